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
from remezcli.model.problem import Band
from remezcli.model.region import times
from remezcli.solvers.cone.working_set import Fitted
from remezcli.solvers.exchange.gridfree import Settings
from remezcli.spec.keys import MOST_TAPS

_ANY_LENGTH = 1  # a length to pose a target at, where only its kind matters


class Method(Enum):
    """Its value names it in a message."""

    CONE = "a chosen phase"
    EXCHANGE = "complex linear phase"
    LEAST_SQUARES = "least squares"
    CONSTRAINED = "least squares with limits"
    LAWSON = "lawson"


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
    problem = phased_problem(job.target, length)
    method = method_of(job, problem)
    most = most or most_taps(method, problem)
    if length > most:
        mends = {Method.CONE: "or use linear phase", Method.CONSTRAINED: "remove the limits, or use minimax"}
        mend = (
            'Use algorithm = "auto"'
            if method is Method.LAWSON
            else f"Use fewer taps, {mends.get(method, 'or minimax')}"
        )
        raise job.spec.error(
            "taps", f"{method.value} is limited to {most:,} such taps, and this needs {length:,}. {mend}"
        )


def posed(job: Job, length: int, margin: Margin, gap_limits: Sequence[Band]) -> PhasedProblem:
    """Pose a target with its bands' held limits tightened by the margin."""
    problem = phased_problem(job.target, length, gap_limits)
    count = len(problem.bands) - len(gap_limits)
    tightened = (
        band._replace(weight=times(band.weight, 1 / (1 - margin.of_bands))) if band.held else band
        for band in problem.bands[:count]
    )
    return _narrowed(problem.with_bands((*tightened, *problem.bands[count:])))


def solve(job: Job, problem: PhasedProblem, tolerance: float | None = None, decide_at: float | None = None) -> Fitted:
    """Run the problem's solver. `tolerance` replaces the spec's, for a rough answer."""
    options = job.spec.solver
    tolerance = tolerance or options.tolerance
    method = method_of(job, problem)
    if method is Method.LAWSON:
        from remezcli.design.phased.lawson import by_lawson

        return by_lawson(job, problem)
    if method is Method.LEAST_SQUARES and not problem.held.any():
        from remezcli.solvers.least_squares.plain import least_squares

        return Fitted(least_squares(problem), 0.0, np.inf)
    if method is Method.EXCHANGE and (fitted := _by_exchange(job, problem, tolerance, decide_at)):
        return fitted
    if method in (Method.LEAST_SQUARES, Method.CONSTRAINED):
        from remezcli.solvers.least_squares.constrained import least_squares_within_limits

        fitted = least_squares_within_limits(problem, tolerance or SOLVER_WITHIN, options.max_iterations)
    else:
        from remezcli.solvers.cone.minimax import minimise_peak

        fitted = minimise_peak(problem, tolerance or SOLVER_WITHIN, options.max_iterations, decide_at)
    if fitted.exhausted and options.max_iterations:
        raise _out_of_iterations(options.max_iterations, problem.length)
    return fitted


def _by_exchange(job: Job, problem: PhasedProblem, tolerance: float | None, decide_at: float | None) -> Fitted | None:
    """Run the exchange on the circle. None means that it failed, and that the cone program can take its place."""
    from remezcli.solvers.circle.solve import solve_on_circle

    default, cap = Settings(), job.spec.solver.max_iterations
    settings = Settings(
        tolerance or default.tolerance, cap or default.max_iterations, decide_at, cap_is_final=bool(cap)
    )
    fitted, converged = solve_on_circle(problem, settings)
    if fitted.exhausted and cap:
        raise _out_of_iterations(cap, problem.length)
    return fitted if converged or problem.length > most_taps(Method.CONE, problem) else None


def _out_of_iterations(cap: int, length: int) -> SolverError:
    return SolverError(f"no convergence within max_iterations = {cap} at {length} taps. Raise it, or remove it")
