"""The measurement, on taps whose answer is known."""

import numpy as np
import pytest
import scipy.signal
from oracle import band, design, linear_program, response, spec_of, worst_error

import remezcli
from remezcli.measure.bound import annihilating, duality_bound

LOWPASS = [band(0, 0.3, 1, weight=1), band(0.4, 1, 0, weight=10)]


def test_a_peak_between_any_grids_points_is_found():
    """The amplitude cos(1000 ω) has its only peak in this band, of exactly 1, at 0.302."""
    taps = np.zeros(2001)
    taps[[0, -1]] = 0.5
    found = remezcli.measure_filter(taps, spec_of([band(0.30161, 0.30237, 0), band(0.9, 1, 1)], taps=2001)).bands[0]
    assert (found.deviation, found.frequency) == pytest.approx((1, 0.302), abs=1e-9)


@pytest.mark.parametrize("length", [30_000, 30_001, 300_000])
@pytest.mark.parametrize(("last", "keys"), [(1, {}), (-1, {"kind": "hilbert"}), (0.5, {"phase": "any"})])
def test_a_long_filter_is_measured_to_rounding(length, last, keys):
    """Two taps, as far apart as they can be, ripple fastest. Their gain peaks at the sum of their sizes."""
    taps = np.zeros(length)
    taps[[0, -1]] = 1, last
    spec = spec_of([band(0.1, 0.2, 1), band(0.99, 1, 0)], taps=10, **keys)
    assert remezcli.measure_filter(taps, spec).bands[1].deviation == pytest.approx(1 + abs(last), abs=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_any_taps_measure_as_a_direct_sum_does(seed):
    taps = np.random.default_rng(seed).normal(size=30 + seed)
    taps += taps[::-1]
    assert remezcli.measure_filter(taps, spec_of(LOWPASS, taps=9)).weighted_error == pytest.approx(
        worst_error(taps, LOWPASS), rel=2e-4
    )


def test_a_grid_design_is_bracketed():
    taps = scipy.signal.remez(51, [0, 0.3, 0.4, 1], [1, 0], weight=[1, 10], fs=2, grid_density=4)
    measured = remezcli.measure_filter(taps, spec_of(LOWPASS, taps=51))
    assert 0 < measured.lower_bound < linear_program(51, LOWPASS) < measured.weighted_error / 1.01
    assert not measured.optimal


def test_taps_without_linear_phase_are_judged_by_magnitude():
    taps = np.array([1, 0.5])  # |H| falls from 1.5 at DC to 0.5 at Nyquist
    measured = remezcli.measure_filter(taps, spec_of([band(0, 0.5, 1.5), band(0.9, 1, 0)], taps=3))
    assert (measured.type, measured.lower_bound) == (None, 0)
    expected = [1.5 - np.sqrt(1.25), np.abs(response(taps, [0.9]))[0]]
    assert [each.deviation for each in measured.bands] == pytest.approx(expected)


def test_a_wrong_sign_or_symmetry_or_structure_is_a_miss():
    hilbert = design([band(0.1, 0.9, 1, deviation=0.01)], kind="hilbert")
    assert "opposite sign" in str(remezcli.measure_filter(-hilbert.coefficients, hilbert.spec).faults[0])
    assert "symmetric" in str(remezcli.measure_filter([0, 1, 0], hilbert.spec).faults[0])
    halfband = design([{"edges": [0, 0.3], "deviation": 0.01}], kind="halfband")
    assert not remezcli.measure_filter(halfband.coefficients + 1e-9, halfband.spec).met


def test_false_multipliers_prove_nothing_false():
    """The best constant for errors of 3, 1 and −1 leaves 2."""
    errors, constant = np.array([3.0, 1.0, -1.0]), np.ones((3, 1))

    def bound(claimed):
        return duality_bound(errors, annihilating(claimed, constant), np.zeros(3))

    assert bound(np.array([0.5, 0, -0.5])) == pytest.approx(2)
    assert all(bound(claimed) <= 2 + 1e-12 for claimed in np.random.default_rng(0).normal(size=(50, 3)))


@pytest.mark.parametrize("taps", [[], [[1, 2]], [np.nan], [1j], ["a"], [[1], [1, 2]]], ids=str)
def test_what_is_not_taps_is_refused(taps):
    with pytest.raises(remezcli.SpecError, match="finite real numbers"):
        remezcli.measure_filter(taps, spec_of(LOWPASS, taps=9))
