"""Choosing the solver for a complex response or a squared error, and the most taps that each takes."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum

import numpy as np

from remezcli.design.job import Job
from remezcli.design.margins import Margin
from remezcli.errors import SolverError
from remezcli.model import phased
from remezcli.model.phased import PhasedProblem, TapSet
from remezcli.model.phasing import is_real_on_the_circle, phased_problem
from remezcli.model.precision import SOLVER_WITHIN
from remezcli.model.problem import Array, Band
from remezcli.model.region import times
from remezcli.solvers.cone.working_set import Fitted
from remezcli.solvers.exchange.gridfree import Settings
from remezcli.spec.keys import MOST_TAPS

_ANY_LENGTH = 1  # a length to pose a target at, where only its kind matters
_QUICK_BY_CONE = 300  # taps with linear phase, which that takes a second for


class Method(Enum):
    """Its value names it in a message."""

    CONE = "a filter of chosen phase"
    EXCHANGE = "a complex filter"
    LEAST_SQUARES = "a least-squares filter"
    CONSTRAINED = "a least-squares filter with limits or caps"
    LAWSON = "lawson"


_MENDS = {
    Method.CONE: "Widen the gaps and use fewer taps, or use linear phase",
    Method.CONSTRAINED: "Use fewer taps, weights alone, or minimax",
    Method.LAWSON: 'Use algorithm = "auto"',
}


def method_of(job: Job, problem: PhasedProblem) -> Method:
    target = job.target
    if target.objective == "least-squares":
        is_held = target.has_limits or target.gap_rule.constraint != "none"
        return Method.CONSTRAINED if is_held else Method.LEAST_SQUARES
    if job.spec.solver.algorithm == "lawson":
        return Method.LAWSON
    return Method.EXCHANGE if is_real_on_the_circle(problem) else Method.CONE


def _narrowed(problem: PhasedProblem) -> PhasedProblem:
    """Give complex taps linear phase if the response wanted has it: no other taps do better."""
    if not is_real_on_the_circle(problem):
        return problem
    return PhasedProblem(problem.length, TapSet.CONJUGATE_SYMMETRIC, problem.bands, problem.pins)


def most_taps(method: Method, problem: PhasedProblem) -> int:
    """Give the longest filter that a method takes. The dense ones count the real numbers that they have to find."""
    tap_set = _narrowed(problem).tap_set
    match method:
        case Method.EXCHANGE:
            return MOST_TAPS
        case Method.LEAST_SQUARES:
            return phased.MOST_LEAST_SQUARES_TAPS
        case Method.CONE:
            return tap_set.taps_for(phased.MOST_CONE_UNKNOWNS)
        case Method.CONSTRAINED:
            return tap_set.taps_for(phased.MOST_CONSTRAINED_UNKNOWNS)
        case Method.LAWSON:
            return tap_set.taps_for(phased.MOST_LAWSON_UNKNOWNS)


def longest(job: Job) -> int:
    """Give the longest filter that a search may try."""
    problem = phased_problem(job.target, _ANY_LENGTH)
    if any(band.delay is not None for band in job.target.bands):
        problem = problem.with_bands((problem.bands[0]._replace(lag=1.0),))  # it is the middle tap's at one length only
    return most_taps(method_of(job, problem), problem)


def refuse_if_too_long(job: Job, length: int, most: int | None = None) -> None:
    """Refuse a length past its method's. With `most`, it is the least that a search is likely to need."""
    problem = phased_problem(job.target, length)
    method = method_of(job, problem)
    needs = f"the limits need at least about {length:,}" if most else f"this has {length:,}"
    most = most or most_taps(method, problem)
    if length > most:
        kind = "complex taps" if problem.tap_set.is_complex else "taps"
        message = f"{method.value} is limited to {most:,} {kind}, and {needs}. {_MENDS.get(method, 'Use fewer taps')}"
        raise job.spec.error("taps", message)


def posed(job: Job, length: int, margin: Margin, gap_limits: Sequence[Band]) -> PhasedProblem:
    """Pose a target with its bands' held limits tightened by the margin."""
    problem = phased_problem(job.target, length, gap_limits)
    count = len(problem.bands) - len(gap_limits)
    tightened = (
        band._replace(weight=times(band.weight, 1 / (1 - margin.of_bands))) if band.held else band
        for band in problem.bands[:count]
    )
    return _narrowed(problem.with_bands((*tightened, *problem.bands[count:])))


def solve(
    job: Job,
    problem: PhasedProblem,
    tolerance: float | None = None,
    decide_at: float | None = None,
    method: Method | None = None,
) -> Fitted:
    """Run the problem's solver, or else `method`. `tolerance` replaces the spec's, for a rough answer."""
    cap, tolerance = job.spec.solver.max_iterations, tolerance or job.spec.solver.tolerance
    match method or method_of(job, problem):
        case Method.LAWSON:
            from remezcli.design.phased.lawson import by_lawson

            return by_lawson(job, problem)
        case Method.LEAST_SQUARES:
            return Fitted(_least_squares(problem), 0.0, np.inf)
        case Method.EXCHANGE:
            fitted = _by_exchange(job, problem, tolerance, decide_at)
        case Method.CONSTRAINED:
            from remezcli.solvers.least_squares.constrained import least_squares_within_limits

            fitted = least_squares_within_limits(problem, tolerance or SOLVER_WITHIN, cap)
        case Method.CONE:
            from remezcli.solvers.cone.minimax import minimise_peak

            fitted = minimise_peak(problem, tolerance or SOLVER_WITHIN, cap, decide_at)
    if fitted.exhausted and cap:
        raise SolverError(
            f"no convergence within max_iterations = {cap} at {problem.length} taps. Raise it, or remove it"
        )
    return fitted


def _least_squares(problem: PhasedProblem) -> Array:
    from remezcli.solvers.least_squares.plain import least_squares

    return least_squares(problem.with_bands(tuple(band for band in problem.bands if not band.held)))


def _by_exchange(job: Job, problem: PhasedProblem, tolerance: float | None, decide_at: float | None) -> Fitted:
    """Run the exchange on the circle.

    It fails where the optimum is below rounding, and least squares then reaches rounding too. It also fails where a
    gap peaks out of float64's reach, which the measurement will show.
    """
    from remezcli.solvers.circle.solve import solve_on_circle

    default, cap = Settings(), job.spec.solver.max_iterations
    settings = Settings(
        tolerance or default.tolerance, cap or default.max_iterations, decide_at, cap_is_final=bool(cap)
    )
    fitted, converged = solve_on_circle(problem, settings)
    if converged or (fitted.exhausted and cap):
        return fitted
    if problem.length <= _QUICK_BY_CONE:
        return solve(job, problem, tolerance, decide_at, Method.CONE)
    return fitted._replace(taps=_least_squares(problem), iterations=())
