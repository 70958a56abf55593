"""Running a published algorithm. None falls back on another: a failure is an error."""

from __future__ import annotations

from remezcli.design.job import Job
from remezcli.errors import SolverError, SpecError, missing_extra
from remezcli.model.problem import Problem
from remezcli.solvers.exchange.gridfree import Settings
from remezcli.solvers.loop import Solution
from remezcli.solvers.published.methods import METHODS, GridTooCoarse, solve_on_grid

DEFAULT_GRID_DENSITY = 16
DEFAULT_FLATNESS = 0.01
SINGLE_EXCHANGES_PER_TERM = 50
# Past these, a run takes many minutes or gigabytes.
MOST_TAPS = {"vicinity": 32768, "multiple": 32768, "largest": 32768, "direct": 8192, "opremez": 4096}
MOST_TAPS |= {"single": 2048, "lp": 2048}


def published_solution(job: Job, problem: Problem, settings: Settings) -> Solution:
    """Solve by the spec's algorithm."""
    options, length = job.spec.solver, problem.basis.length
    name = options.algorithm
    if name == "lawson":
        from remezcli.design.phased.lawson import linear_phase_by_lawson

        return linear_phase_by_lawson(job, problem)
    if length > MOST_TAPS[name]:
        message = f'{name} is too slow for {length:,} taps, and is limited to {MOST_TAPS[name]:,}. Use "auto"'
        raise SpecError(options.place.mistake("algorithm", message))
    if name == "single" and not options.max_iterations:
        cap = max(settings.max_iterations, SINGLE_EXCHANGES_PER_TERM * problem.basis.terms)
        settings = settings._replace(max_iterations=cap)
    solution = _linear_program(problem, settings) if name == "lp" else _on_grid(job, problem, settings)
    if solution.exhausted:
        raise SolverError(
            f"{name} did not converge within max_iterations = {settings.max_iterations} at {length} taps. "
            'Raise max_iterations, or use algorithm = "auto"'
        )
    if not solution.converged:
        raise SolverError(
            f"{name} lost its accuracy to rounding at {length} taps, in iteration {len(solution.iterations)}. "
            'Use algorithm = "auto"'
        )
    return solution


def _on_grid(job: Job, problem: Problem, settings: Settings) -> Solution:
    options = job.spec.solver
    method = METHODS[options.algorithm]
    if not job.options.snap_samples:
        method = method._replace(finish=None)
    settings = settings._replace(tolerance=options.tolerance or DEFAULT_FLATNESS)
    density = options.grid_density or DEFAULT_GRID_DENSITY
    try:
        return solve_on_grid(problem, method, density, options.stop or "unchanged", settings)
    except GridTooCoarse:
        message = f"at grid_density = {density} the bands hold fewer grid points than the filter has terms"
        raise SolverError(f'{message}. Raise grid_density, or use algorithm = "auto"') from None


def _linear_program(problem: Problem, settings: Settings) -> Solution:
    from remezcli.solvers.linear_program.cutting import LinearSolver

    try:
        from remezcli.solvers.published.highs import simplex
    except ImportError:
        raise missing_extra('algorithm "lp"', "highspy", "lp") from None
    return LinearSolver(problem, simplex).solve(settings)
