"""No unverified result gets out, and each fallback gives the optimum when the solver before it fails.

Real failures are rare and depend on the last bit, so here a solver is made to fail. What then comes out is judged by
the alternation theorem, or by SciPy's linear programming.
"""

from pathlib import Path

import numpy as np
import pytest
from helpers import LOWPASS, words
from oracle import CLASSICAL, band, classical, dense, design, is_optimal, linear_program, magnitude, worst_error
from phase_oracle import deviations, least_peak

import remezcli
from remezcli.design.single import attempts
from remezcli.model.methods import CIRCLE, CONE
from remezcli.solvers import optimum, rescue
from remezcli.solvers.circle import solve as circle
from remezcli.solvers.loop import Solution
from remezcli.solvers.surplus import SurplusSearch
from remezcli.spec.writing import as_toml

BANDS = [band(0, 0.3, 1, weight=1), band(0.45, 1, 0, weight=3)]
ONE_SIDED = [band(-1, 0.1, 0, weight=1), band(0.25, 0.5, 1, weight=1), band(0.65, 1, 0, weight=2)]
UNEVEN = [band(0, 0.2, 0, weight=1), band(0.25, 0.5, 1, weight=1), band(0.75, 1, 0, weight=1)]
COMPLEX = {"complex": True}


@pytest.fixture
def spoil(monkeypatch):
    """Pass the solutions that `when` picks through `change`. Gives the list of those that were."""

    def install(change, when=lambda method, problem: True):
        solve, spoiled = attempts.solve, []

        def spoiling(job, method, problem, *arguments, **keys):
            solution = solve(job, method, problem, *arguments, **keys)
            if not when(method, problem):
                return solution
            spoiled.append(solution)
            return change(solution)

        monkeypatch.setattr(attempts, "solve", spoiling)
        return spoiled

    return install


def scaled(by):
    return lambda solution: solution._replace(taps=solution.taps * by)


def failed(problem, *_, **__):
    return Solution.empty(problem.length)


def assert_least_complex_error(taps, bands):
    lower, upper = least_peak(len(taps), bands, COMPLEX)
    assert lower <= max(deviations(taps, bands, COMPLEX) * [each["weight"] for each in bands]) <= 1.001 * upper


@pytest.mark.parametrize("keys", [{}, {"delay": 10}, {"phase": "minimum"}, COMPLEX], ids=str)
def test_taps_that_are_not_the_optimum_are_refused_whatever_their_solver_says(spoil, keys):
    bands = ONE_SIDED if keys is COMPLEX else BANDS
    spoiled = spoil(scaled(1.05))
    with pytest.raises(remezcli.SolverError, match="is proven, so they were not written"):
        classical(bands, taps=31, **keys)
    assert all(each.converged for each in spoiled)


def test_least_squares_taps_that_are_far_from_their_bound_are_refused(spoil):
    spoil(scaled(1.05))
    with pytest.raises(remezcli.SolverError, match="not written"):
        classical(BANDS, taps=31, objective="least-squares")


def test_taps_that_miss_an_exact_point_are_refused(spoil):
    """They are nearer the optimum than its tolerance, so only the point can tell."""
    spoil(scaled(1 + 1e-7))
    with pytest.raises(remezcli.SolverError, match="not written"):
        design(BANDS, taps=31, point=[{"frequency": 0, "gain": 1}])


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (scaled(1.0001), "so they were not written"),
        (scaled(np.nan), "could be verified"),
        (lambda solution: solution._replace(converged=False), "could be verified"),
    ],
    ids=["a little off", "not finite", "not converged"],
)
def test_a_refusal_is_exit_3_and_writes_nothing_even_if_a_miss_is_allowed(remez, spoil, change, says):
    Path("f.csv").write_text("as it was")
    spoil(change)
    result = remez("design", "--allow-miss", "-o", "f.csv", "-o", "-", spec="taps = 41\n" + LOWPASS)
    assert (result.status, result.out) == (3, "") and says in words(result.err)
    assert Path("f.csv").read_text() == "as it was"


def test_a_cap_on_iterations_is_final(remez):
    result = remez(
        "design", spec=as_toml({"fs": 2, "taps": 101, "band": UNEVEN, "solver": {"max_iterations": 1}} | CLASSICAL)
    )
    assert (result.status, result.out) == (3, "") and "max_iterations = 1" in words(result.err)


def test_large_taps_that_are_not_verified_give_way_to_bounded_transition_bands(spoil):
    free = classical(UNEVEN, taps=101).coefficients
    assert np.abs(free).max() > 100
    spoil(scaled(1.01))
    result = classical(UNEVEN, taps=101)
    assert "bounded" in result.warnings[0] and magnitude(result.coefficients, dense(0, 1, 101, 16)).max() < 1.1
    # A stopband from 0.55 would bound it too, and ask more.
    tighter = linear_program(101, [*UNEVEN[:2], band(0.55, 1, 0, weight=1)])
    assert worst_error(free, UNEVEN) < worst_error(result.coefficients, UNEVEN) <= tighter


@pytest.mark.parametrize("keys", [CLASSICAL, {"transition": {"constraint": "capped"}}], ids=["free", "capped"])
def test_the_cone_program_takes_over_when_the_circle_s_taps_are_not_verified(spoil, keys):
    spoiled = spoil(scaled(1.01), lambda method, _: method is CIRCLE)
    bands = [band(*each["edges"], each["gain"], deviation=0.1 / each["weight"]) for each in ONE_SIDED]
    assert_least_complex_error(design(bands, taps=21, **COMPLEX, **keys).coefficients, ONE_SIDED)
    assert spoiled


def test_the_cone_program_is_tried_again_under_a_high_ceiling(spoil):
    spoiled = spoil(scaled(1.01), lambda method, problem: method is CONE and len(problem.bands) == len(BANDS))
    taps = classical(BANDS, taps=21, delay=7).coefficients
    lower, upper = least_peak(21, BANDS, {"delay": 7})
    assert len(spoiled) == 1 and lower <= max(deviations(taps, BANDS, {"delay": 7}) * [1, 3]) <= 1.001 * upper


def test_a_short_complex_filter_goes_to_the_cone_program_if_the_circle_fails(monkeypatch):
    monkeypatch.setattr(circle, "solve_on_circle", failed)
    assert_least_complex_error(classical(ONE_SIDED, taps=21, **COMPLEX).coefficients, ONE_SIDED)


def test_a_long_complex_filter_whose_optimum_is_below_rounding_comes_from_least_squares(monkeypatch):
    monkeypatch.setattr(circle, "solve_on_circle", failed)
    assert deviations(classical(ONE_SIDED, taps=401, **COMPLEX).coefficients, ONE_SIDED, COMPLEX).max() < 1e-12


def test_raising_the_limits_walks_to_an_optimum_that_a_cold_start_missed(monkeypatch):
    monkeypatch.setattr(optimum, "_with_free_transitions", failed)
    result = classical(UNEVEN, taps=61)
    assert is_optimal(result.coefficients, UNEVEN) and not result.warnings
    assert magnitude(result.coefficients, dense(0.5, 0.75, 61)).max() > 100


@pytest.mark.parametrize(
    "serves",
    [lambda settings: settings.tolerance >= 1e-3, lambda settings: settings.by_program],
    ids=["a looser tolerance", "the linear program"],
)
def test_a_rescue_goes_on_to_surer_settings(monkeypatch, serves):
    minimise, tried = rescue.minimise, []

    def only_so(problem, settings, *arguments, **keys):
        tried.append(serves(settings))
        return (minimise if tried[-1] else failed)(problem, settings, *arguments, **keys)

    bands = [band(0, 0.05, 0, weight=1), band(0.1, 0.2, 1, weight=1), band(0.9, 1, 0, weight=1)]
    monkeypatch.setattr(rescue, "minimise", only_so)
    result = classical(bands, taps=81)
    assert "bounded" in result.warnings[0]
    assert worst_error(result.coefficients, bands) <= linear_program(81, [*bands[:2], band(0.25, 1, 0, weight=1)])
    assert not tried[0] and any(tried)


def test_a_rescue_that_finds_nothing_is_an_error(monkeypatch):
    monkeypatch.setattr(optimum, "_with_free_transitions", failed)
    monkeypatch.setattr(rescue, "minimise", failed)
    with pytest.raises(remezcli.SolverError, match="no result for 31 taps could be verified"):
        classical(BANDS, taps=31)


def test_surplus_taps_reach_rounding_level_without_the_exchange(monkeypatch):
    bands = [band(0, 0.2, 1), band(0.8, 1, 0)]
    monkeypatch.setattr(optimum, "_with_free_transitions", failed)
    monkeypatch.setattr(rescue, "minimise", failed)
    monkeypatch.setattr(SurplusSearch, "by_exchange", lambda _: None)
    result = classical(bands, taps=101)
    assert worst_error(result.coefficients, bands) < 1e-12 and "more than this spec can use" in result.warnings[0]
