"""The shortest length, and Type A and B constraints on specs with weights."""

import numpy as np
import pytest
import tomli
from helpers import LOWPASS, SPECS
from oracle import band, design, linear_program, response, worst_error

import remezcli

LIMITS = [band(0, 0.43, 1, deviation=0.025), band(0.63, 1, 0, deviation=0.001)]


def as_weights(bands):
    return [band(*each["edges"], each["gain"], weight=1 / each["deviation"]) for each in bands]


@pytest.mark.parametrize(
    "bands",
    [
        [band(0, 0.8333, 1, deviation=0.0116), band(0.98834, 1, 0, deviation=1e-4)],
        [band(0, 0.27, 1, deviation=0.1), band(0.406, 1, 0, deviation=0.1)],
        [band(0, 0.2, 1, deviation=0.1), band(0.26, 1, 0, deviation=1e-3)],
        [band(0, 0.2, 0, deviation=0.01), band(0.35, 0.5, 1, deviation=0.02), band(0.7, 1, 0, deviation=0.003)],
    ],
)
def test_no_shorter_filter_exists(bands):
    taps = design(bands).coefficients
    assert worst_error(taps, bands) <= 1
    assert all(linear_program(len(taps) - fewer, as_weights(bands)) > 1 for fewer in (1, 2))


def test_a_length_that_seemed_to_meet_and_missed_is_still_proven_short():
    """The first reference of 73 taps is within the limits, and their optimum is not."""
    bands = [band(0, 0.85933, 0, deviation=3.162e-5), band(0.96312, 1, 1, deviation=0.01439)]
    found = design(bands)
    assert (found.taps, found.shortest.value) == (75, "proven") and linear_program(73, as_weights(bands)) > 1


@pytest.mark.parametrize(
    ("keys", "taps"),
    [
        ({}, 24),
        ({"parity": "odd"}, 25),
        ({"parity": "even"}, 24),
        ({"multiple_of": 7}, 28),
        ({"multiple_of": 7, "parity": "odd"}, 35),
    ],
)
def test_parity_and_multiple(keys, taps):
    """Rorabaugh's limits: 23 taps miss them, and 24 and 25 meet them."""
    assert design(LIMITS, **keys).taps == taps


def test_a_budget_too_small_is_a_miss_that_names_the_length():
    with pytest.raises(remezcli.LimitError, match=r"24 taps would meet the limits\. Raise max_taps") as caught:
        design(LIMITS, max_taps=23)
    assert caught.value.design.taps == 23


def test_the_search_and_the_length_that_it_found_give_the_same_taps():
    assert np.array_equal(design(LIMITS).coefficients, design(LIMITS, taps=24).coefficients)


def test_a_limit_beside_a_weight_does_not_steer():
    plain = [band(0, 0.43, 1, weight=1), band(0.63, 1, 0, weight=1)]
    checked = [each | {"weight": 1} for each in LIMITS]
    result = design(checked, taps=24, allow_miss=True)
    assert np.array_equal(result.coefficients, design(plain, taps=24).coefficients)
    assert [each.met for each in result.measurement.bands] == [True, False]
    shortest = design(checked).taps
    assert linear_program(shortest, plain) <= 0.001 < min(linear_program(shortest - fewer, plain) for fewer in (1, 2))


@pytest.mark.parametrize("constraint", ["A", "B"])
def test_transition_limits_follow_the_ripple_reached(constraint):
    bands = [band(0, 0.2, 0), band(0.25, 0.5, 1, weight=2), band(0.68, 1, 0)]
    taps = design(bands, taps=31, transition={"constraint": constraint}).coefficients
    level, gap = worst_error(taps, bands), response(taps, np.linspace(0.5005, 0.6795, 2000)).real
    assert np.abs(gap).max() == pytest.approx(1 + level / 2, rel=1e-4)
    assert gap.min() >= (-level if constraint == "A" else -1 - level / 2) - 1e-5


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("papers/ahsan_4", ["--transition", "A"]),
        ("papers/burrus_bandpass", ["--transition", "B"]),
        ("differentiator", ["--transition", "A"]),
        *((name, []) for name in ("halfband", "held_ripple", "widest_passband", "microphone_eq", "cic_compensator")),
    ],
)
def test_expand_prints_a_spec_that_designs_the_same_filter(name, flags, remez):
    expanded = remez("expand", SPECS / f"{name}.toml", *flags).out
    assert "transition" not in tomli.loads(expanded)
    original = remez("design", SPECS / f"{name}.toml", *flags).taps
    assert remez("design", "-", stdin=expanded).taps == pytest.approx(original, abs=1e-12)


def test_constraints_on_a_filter_with_no_ripple_at_all():
    taps = design([band(0, 0.3, 1), band(0.6, 1, 1)], taps=5, transition={"constraint": "A"}).coefficients
    assert taps == pytest.approx([0, 0, 1, 0, 0], abs=1e-12)


def test_float32_gets_the_length_that_float32_needs(remez):
    spec = LOWPASS.replace("= 60", "= 146")
    double = len(remez("design", spec=spec).taps)
    fixed = remez("design", "--taps", double, "--format", "c", spec=spec)
    assert fixed.status == 1 and "--c-type double" in fixed.err
    assert remez("design", "--taps", double, "--format", "c", "--c-type", "double", spec=spec).status == 0
    searched = remez("design", "-o", "lp.h", spec=spec)
    assert searched.status == 0 and "in float32 the limits take" in searched.err
    assert remez("check", "--coeffs", "lp.h", spec=spec).status == 0


def test_a_search_refuses_a_delay_past_its_longest_filter(remez):
    status, _, err = remez("design", spec="delay = 3000\n" + LOWPASS)
    assert status == 2 and "delay: 3000 samples is past the longest filter" in err
