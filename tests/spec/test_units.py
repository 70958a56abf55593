"""Quantities with units, and keys that change nothing."""

import pytest
from oracle import band, design

import remezcli

BANDS = [band(0, 400, 1), band(700, 4000, 0)]


def loaded(**keys):
    return remezcli.load_spec({"fs": 8000, "taps": 61, "band": BANDS} | keys)


@pytest.mark.parametrize("time", ["3 ms", "3000us", "3000 µs", "0.003 s", "3e6 ns"])
def test_a_delay_may_be_a_time(time):
    assert loaded(delay=time).delay == 24
    assert loaded(band=[BANDS[0] | {"delay": time}, BANDS[1]]).bands[0].delay == 24


@pytest.mark.parametrize(
    ("keys", "mend"),
    [
        ({"deviation": "1%"}, "Write 0.01"),
        ({"weight": "2k"}, "Write 2000"),
        ({"phase_deg": "3.14159265358979 rad"}, "degrees: 180"),
        ({"delay": "2 m"}, "Convert it to samples"),
        ({"delay": "1000 s"}, "longer than any filter"),
    ],
)
def test_a_unit_is_never_just_to_be_dropped(keys, mend):
    with pytest.raises(remezcli.SpecError, match=mend):
        loaded(band=[BANDS[0] | keys, BANDS[1]])


@pytest.mark.parametrize("keys", [{}, {"delay": 12}, {"objective": "least-squares"}])
def test_rounding_beside_zero_is_no_jump(keys):
    def falling_to(end):
        return design([band(0, 0.3, [1, end]), band(0.3, 1, 0)], taps=31, **keys).weighted_error

    assert falling_to(6.123e-17) == pytest.approx(falling_to(0), rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "idle"),
    [
        ({"band": [BANDS[0], BANDS[1] | {"delay": 3}]}, "the delay of band 2"),
        ({"band": [BANDS[0], BANDS[1] | {"phase_deg": 3}]}, "the phase_deg of band 2"),
        ({"delay": 9, "band": [BANDS[0] | {"delay": 20}, BANDS[1]]}, "the delay at the top"),
        ({"transition": {"alpha": 0.01}}, "alpha"),
        ({"transition": {"constraint": "capped"}, "band": [band(0, 4000, [1, 0.5])]}, 'constraint = "capped"'),
    ],
)
def test_a_key_with_no_effect_gets_a_note(keys, idle):
    designed = remezcli.design_filter(loaded(**keys))
    assert [note.partition(" has no effect")[0] for note in designed.notes] == [idle]
