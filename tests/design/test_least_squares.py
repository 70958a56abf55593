"""Limits on a least-squares filter: how far they are judged, and what is said of them."""

import numpy as np
import pytest
import scipy.signal
from helpers import SPECS, words
from oracle import band, magnitude, spec_of

import remezcli
from remezcli.design.job import Job, Options
from remezcli.design.quantize.as_written import design_at
from remezcli.design.single import attempts

CUTOFF = SPECS / "constrained_least_squares.toml"


def test_the_report_says_how_far_a_limit_beside_a_jump_was_judged():
    result = remezcli.design_filter(remezcli.load_spec(CUTOFF))
    frequencies = np.linspace(0, 0.3, 3001)
    gain = magnitude(result.coefficients, frequencies)
    last_peak = frequencies[np.flatnonzero(np.diff(gain) > 0)[-1] + 1]
    assert result.measurement.bands[0].judged == pytest.approx((0, last_peak), abs=2e-4)
    assert f"band 1 was judged from 0 to {last_peak:.2f}" in result.notes[0] and not result.warnings


def test_a_band_that_is_all_transition_is_a_miss(remez):
    status, _, err = remez("design", CUTOFF, "--taps", 5)
    assert status == 1 and "the transition takes up all of band 1" in words(err)


def test_existing_taps_that_are_all_transition_miss_too(remez):
    np.savetxt("smooth.csv", np.pad([0.25, 0.5, 0.25], 29))
    result = remez("check", CUTOFF, "--coeffs", "smooth.csv")
    assert result.status == 1 and "the transition takes up all of band 2" in result.out


def test_limits_that_least_squares_cannot_keep_are_not_tightened():
    bands = [band(0, 0.3, 1, deviation=0.03), band(0.5, 1, 0, deviation=0.03)]
    activities = []
    spec = spec_of(bands, taps=15, objective="least-squares", quantize={"bits": 12, "method": "round"})
    assert not design_at(Job.of(spec, Options(announce=activities.append)), 15).met
    assert activities.count("designing 15 taps") == 1


def test_caps_are_kept_where_the_free_optimum_peaks_out_of_float64s_reach():
    edges, gains, weights = [0.24, 0.29, 0.294, 0.36, 0.39, 0.9], [0, 0, 1, 1, 1, 0.5], [1, 5, 7]
    bands = [{"edges": edges[at : at + 2], "gain": gains[at : at + 2], "weight": weights[at // 2]} for at in (0, 2, 4)]
    design = remezcli.design_filter({"fs": 2, "taps": 301, "objective": "least-squares", "band": bands})
    # SciPy's filter, with bands in place of the caps, is one of those that the optimum must beat.
    whole = [0, 0.29, 0.294, 0.39, 0.39, 0.9, 0.9, 1], [0, 0, 1, 1, 1, 0.5, 0.5, 0.5]
    other = remezcli.measure_filter(scipy.signal.firls(301, *whole, weight=[1, 25, 49, 1]), design.spec)
    assert other.met and design.squared_error < other.squared_error
    assert design.squared_error < 1.001 * design.lower_bound


@pytest.mark.parametrize(("solver", "limit"), [("lsqr", {}), ("quadratic", {"deviation": 0.2})])
def test_taps_that_are_not_the_least_are_refused(solver, limit, monkeypatch):
    solve = attempts.solve

    def spoilt(job, method, *arguments, **keys):
        assert method.solver == solver
        solution = solve(job, method, *arguments, **keys)
        return solution._replace(taps=1.01 * solution.taps)

    monkeypatch.setattr(attempts, "solve", spoilt)
    bands = [{"edges": [0, 0.4], "gain": 1, **limit}, {"edges": [0.5, 1], "gain": 0}]
    with pytest.raises(remezcli.SolverError, match="is proven"):
        remezcli.design_filter({"fs": 2, "taps": 31, "objective": "least-squares", "band": bands})
