"""Half-band and Nyquist filters."""

import pytest
from oracle import band, design, linear_program, worst_error


def test_halfband_from_its_passband_alone():
    result = design([{"edges": [0, 0.4], "deviation": 1e-3}], kind="halfband")
    taps, centre = result.coefficients, result.taps // 2
    bands = [band(0, 0.4, 1, weight=1e3), band(0.6, 1, 0, weight=1e3)]
    assert result.taps % 4 == 3
    assert taps[1::2].tolist() == [0.5 * (k == centre) for k in range(1, result.taps, 2)]
    assert worst_error(taps, bands) == pytest.approx(linear_program(result.taps, bands, factor=2), rel=5e-4)
    assert worst_error(taps, bands) <= 1 < linear_program(result.taps - 4, bands, factor=2)


@pytest.mark.parametrize(
    ("factor", "taps", "points"), [(3, 41, []), (4, 47, []), (8, 81, [{"frequency": 0, "gain": 1}])]
)
def test_nyquist_filters(factor, taps, points):
    bands = [band(0, 0.7 / factor, 1, weight=1), band(1.3 / factor, 1, 0, weight=2)]
    result = design(bands, kind="nyquist", factor=factor, taps=taps, point=points)
    every_lth = result.coefficients[taps // 2 % factor :: factor]
    assert (
        sorted(every_lth) == [0] * (len(every_lth) - 1) + [1 / factor] and result.coefficients[taps // 2] == 1 / factor
    )
    best = linear_program(taps, bands, points, factor)
    assert worst_error(result.coefficients, bands) == pytest.approx(best, rel=1e-3)
    assert result.lower_bound == pytest.approx(best, rel=1e-3)
