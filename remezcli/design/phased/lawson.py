"""Running Lawson's algorithm with a spec's settings."""

from __future__ import annotations

import numpy as np

from remezcli.design.job import Job
from remezcli.design.phased.solving import Method, most_taps
from remezcli.design.published import DEFAULT_GRID_DENSITY
from remezcli.errors import SolverError
from remezcli.model.phased import PhasedBand, PhasedProblem, TapSet, at_peaks
from remezcli.model.problem import Points, Problem
from remezcli.solvers.cone.working_set import Fitted
from remezcli.solvers.least_squares.lawson import lawson
from remezcli.solvers.loop import Solution

DEFAULT_TOLERANCE = 1e-4
DEFAULT_MAX_ITERATIONS = 2000
_NOTABLE = 1e-3  # of the largest weight: a lower summit is on its way to zero


def by_lawson(job: Job, problem: PhasedProblem) -> Fitted:
    options, most = job.spec.solver, most_taps(Method.LAWSON, problem)
    if problem.length > most:
        message = f'lawson is too slow for {problem.length:,} taps, and is limited to {most:,}. Use "auto"'
        raise options.place.error("algorithm", message)
    cap = options.max_iterations or DEFAULT_MAX_ITERATIONS
    density, tolerance = options.grid_density or DEFAULT_GRID_DENSITY, options.tolerance or DEFAULT_TOLERANCE
    fitted = lawson(problem, density, tolerance, cap, job.options.watch)
    if fitted.exhausted:
        raise SolverError(
            f"lawson did not converge within max_iterations = {cap} at {problem.length} taps. "
            'Raise max_iterations or tolerance, or use algorithm = "auto"'
        )
    return fitted


def linear_phase_by_lawson(job: Job, problem: Problem) -> Solution:
    """Solve a linear-phase problem. Its reference is where the last weights have gathered."""
    basis = problem.basis
    phase, tap_set = (np.pi / 2, TapSet.ANTISYMMETRIC) if basis.antisymmetric else (0.0, TapSet.SYMMETRIC)
    bands = (at_peaks(PhasedBand(*band[:5], phase=phase), basis.length) for band in problem.bands)
    fitted = by_lawson(job, PhasedProblem(basis.length, tap_set, tuple(bands)))
    assert fitted.multipliers is not None
    points, weights = fitted.multipliers
    apart, rising = np.diff(points.band) != 0, np.diff(weights) > 0
    over_left, over_right = np.append(True, apart | rising), np.append(apart | ~rising, True)
    reference: Points = points.take(over_left & over_right & (weights > _NOTABLE * weights.max()))
    return Solution(basis.series(fitted.taps), reference, fitted.lower, fitted.upper, True, fitted.iterations)
