"""The second step of the route: running the solver that the table of methods chooses.

Each solver but the default is imported where it is run, as a design needs only one.
"""

import numpy as np

from remezcli.design.job import Job
from remezcli.errors import SolverError, missing_extra
from remezcli.model.methods import CONE, Method, features_of, method_for
from remezcli.model.problem import NO_POINTS, Multipliers, Points, Problem
from remezcli.model.space import TapSpace
from remezcli.model.symmetry import Symmetry
from remezcli.solvers.delta_search import minimise
from remezcli.solvers.loop import Settings, Solution
from remezcli.solvers.optimum import optimum

DEFAULT_GRID_DENSITY = 16  # the Parks-McClellan program's
SINGLE_EXCHANGES_PER_TERM = 50  # it moves one point at a time, so its cap grows with the length
_QUICK_BY_CONE = 300  # complex taps with linear phase, which that takes a second for
# A stage's weights are tables with many corners, on which a finer run can creep for long and gain no tap.
_FOR_A_STAGE = Settings(tolerance=1e-4, max_iterations=60)
_FOR_A_SQUARED_STAGE = Settings(leeway=0.04)  # a coarser tolerance would let |H|² dip below zero


def method_of(job: Job, length: int | None = None) -> Method:
    """Choose the solver for this length, or with None one that serves at every length."""
    method = method_for(features_of(job.target, length), job.spec.solver.algorithm)
    assert method is not None  # a spec with no solver is refused when it is read
    return method


def longest(job: Job, length: int | None = None) -> int:
    """Give the most taps that `method_of` takes. A delay is the middle tap's at one length only."""
    method = method_of(job, length)
    if method.most_unknowns is None:
        return method.most_taps
    structure = job.target.structure
    is_symmetric = structure.is_complex and job.target.wants_linear_phase(length)
    symmetry = Symmetry.EVEN if is_symmetric else structure.symmetry
    return method.most_unknowns * 2 // TapSpace(2, symmetry, is_complex=structure.is_complex).dimension


def refuse_if_too_long(job: Job, length: int, is_estimate: bool = False) -> None:
    """Refuse a length past its solver's. With `is_estimate`, it is the least that a search is likely to need."""
    at = None if is_estimate else length
    if length <= (most := longest(job, at)):
        return
    method, unit = method_of(job, at), "complex taps" if job.target.structure.is_complex else "taps"
    needs = f"the limits need at least about {length:,}" if is_estimate else f"this has {length:,}"
    message = f"{method.title} is limited to {most:,} {unit}, and {needs}. {method.instead}"
    if method.algorithm == "auto":
        raise job.spec.error("taps", message)
    raise job.spec.solver.place.error("algorithm", message)


def settings_of(job: Job, method: Method) -> Settings:
    """Give the solver's tolerance and cap on iterations: the spec's, or else the method's own."""
    if job.terms.limits_suffice and not job.target.structure.magnitude_only:
        return _FOR_A_STAGE
    if job.terms.limits_suffice:  # where another plan may serve, a run that creeps is not worth a rescue
        is_spare = not job.terms.has_no_alternative
        return _FOR_A_SQUARED_STAGE._replace(max_iterations=60, cap_is_final=True) if is_spare else _FOR_A_SQUARED_STAGE
    solver = job.spec.solver
    return Settings(
        tolerance=solver.tolerance or method.tolerance,
        max_iterations=solver.max_iterations or method.max_iterations,
        watch=job.options.watch,
        cap_is_final=solver.max_iterations is not None,
    )


def solve(job: Job, method: Method, problem: Problem, settings: Settings, start: Points | None = None) -> Solution:
    """Run the solver that the method names. Only the default one can use `start`, a similar design's reference."""
    match method.solver:
        case "minimax" if job.terms.limits_suffice and not problem.delta_bands:
            return minimise(problem, settings, start)._replace(converged=True)  # the chain is verified whole
        case "minimax":
            return optimum(problem, settings, start, _good_enough(job))
        case "conic":
            return _within_conditions(job, problem, settings)
        case "cone":
            return minimise(problem, settings._replace(by_program=True))
        case "circle":
            return _on_the_circle(job, problem, settings)
        case "lsqr":
            return _by_lsqr(job, problem)
        case "quadratic":
            from remezcli.solvers.least_squares.constrained import least_squares_within_limits

            return least_squares_within_limits(problem, settings)
        case "gauss-newton":
            from remezcli.solvers.least_squares.log_magnitude import least_log_error

            return least_log_error(problem, settings)
        case "textbook":
            assert job.target.pulse
            return Solution(job.target.pulse.textbook(problem.length), 0.0, np.inf)
        case "published":
            return _as_published(job, problem, settings)


def _good_enough(job: Job) -> float:
    """Give the weighted error at which a higher peak in a transition band would buy nothing that was asked for."""
    if not job.spec.taps or job.is_rounded or not job.target.transition_rule.is_free:
        return np.inf
    return 0.0 if job.target.has_weights else 1.0


def _within_conditions(job: Job, problem: Problem, settings: Settings) -> Solution:
    """Run the conic program, unless the optimum with no conditions keeps them. A pulse's never does."""
    space = problem.space
    if not job.target.pulse:
        relaxed = Problem(space.without_conditions(), problem.bands, problem.delta_bands, problem.floor)
        free = optimum(relaxed, Settings(settings.tolerance))
        if free.converged and all(each.about(free.taps).slack(free.taps) >= 0 for each in space.conditions):
            return free
    return minimise(problem, settings)


def _by_lsqr(job: Job, problem: Problem) -> Solution:
    from remezcli.solvers.least_squares.plain import least_squares, with_ends_held

    minimised = problem.with_bands(tuple(band for band in problem.bands if not band.constrained))
    is_held = job.target.holds_its_ends and problem.has_constraints
    return Solution(
        least_squares(with_ends_held(minimised) if is_held else minimised),
        0.0,
        np.inf,
        multipliers=Multipliers(NO_POINTS, np.zeros(0)),
    )


def _on_the_circle(job: Job, problem: Problem, settings: Settings) -> Solution:
    """Run the exchange on the circle.

    It fails where the optimum is below rounding, and least squares then reaches rounding too. It also fails where a
    transition band peaks out of float64's reach, which the measurement will show.
    """
    from remezcli.solvers.circle.solve import solve_on_circle

    solution = solve_on_circle(problem, settings)
    if solution.converged or (solution.exhausted and settings.cap_is_final):
        return solution
    if problem.length <= _QUICK_BY_CONE:
        return minimise(problem, settings_of(job, CONE)._replace(decide_at=settings.decide_at, by_program=True))
    return solution._replace(taps=_by_lsqr(job, problem).taps, converged=True, iterations=(), exhausted=False)


def _as_published(job: Job, problem: Problem, settings: Settings) -> Solution:
    """Run a published algorithm, or raise the error that says why it failed. None falls back on another."""
    options = job.spec.solver
    name, density = options.algorithm, options.grid_density or DEFAULT_GRID_DENSITY
    if name == "single" and not options.max_iterations:
        cap = max(settings.max_iterations, SINGLE_EXCHANGES_PER_TERM * problem.basis.terms)
        settings = settings._replace(max_iterations=cap)
    if name == "lawson":
        from remezcli.solvers.least_squares.lawson import lawson

        solution = lawson(problem, density, settings)
    elif name == "lp":
        try:
            from remezcli.solvers.published.highs import by_simplex
        except ImportError:
            raise missing_extra('algorithm "lp"', "highspy", "lp") from None
        solution = by_simplex(problem, settings)
    else:
        from remezcli.solvers.published.methods import GRID_METHODS, solve_on_grid

        method = GRID_METHODS[name] if job.options.snap_samples else GRID_METHODS[name]._replace(finish=None)
        solution = solve_on_grid(problem, method, density, options.stop or "unchanged", settings)
    if solution.exhausted:
        raise SolverError(
            f"{name} did not converge within max_iterations = {settings.max_iterations} at {problem.length} taps. "
            f'Raise max_iterations{" or tolerance" if name == "lawson" else ""}, or use algorithm = "auto"'
        )
    if not solution.converged:
        raise SolverError(
            f"{name} lost its accuracy to rounding at {problem.length} taps, in iteration {len(solution.iterations)}. "
            'Use algorithm = "auto"'
        )
    return solution
