"""The grid algorithms, put together from their parts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from remezcli.errors import SolverError
from remezcli.model.arrays import Array
from remezcli.model.choices import StoppingRule
from remezcli.model.precision import SOLVER_ROUNDING
from remezcli.model.problem import Points, Problem
from remezcli.solvers.exchange.interpolation.spectrum import Spectrum
from remezcli.solvers.loop import Iterate, Iteration, Settings, Solution, exchange
from remezcli.solvers.published import grids, searches, systems
from remezcli.solvers.published.legacy import with_snapped_samples

_REPRODUCED = 1.01  # the taps' error on the grid, over the error that the exchange saw


class GridMethod(NamedTuple):
    """A published algorithm: its grid, its fit on a reference, its search for the next, and any last step."""

    grid: Callable[[Problem, int], grids.Grid]
    system: Callable[[Problem, grids.Grid, Spectrum, Array], systems.Solved]
    search: Callable[[grids.Grid, Array, Array], Array]
    finish: Callable[[Problem, Array, Points, float], Array] | None = None


GRID_METHODS = {
    "vicinity": GridMethod(grids.parks_mcclellan, systems.by_interpolation, searches.vicinity, with_snapped_samples),
    "multiple": GridMethod(grids.parks_mcclellan, systems.by_interpolation, searches.multiple),
    "largest": GridMethod(grids.rorabaugh, systems.by_interpolation, searches.largest),
    "opremez": GridMethod(grids.parks_mcclellan, systems.by_projection, searches.multiple),
    "direct": GridMethod(grids.parks_mcclellan, systems.by_elimination, searches.multiple),
    "single": GridMethod(grids.parks_mcclellan, systems.by_interpolation, searches.single),
}


def solve_on_grid(
    problem: Problem, method: GridMethod, density: int, stop: StoppingRule, settings: Settings
) -> Solution:
    """Run a published algorithm, on a grid of `density` points for each term.

    It has converged only if the stopping rule was met, and the taps have the error that the exchange says they have.
    """
    if not problem.spans or len((grid := method.grid(problem, density)).gain) <= problem.basis.terms:
        message = f"at grid_density = {density} the bands hold fewer grid points than the filter has terms"
        raise SolverError(f'{message}. Raise grid_density, or use algorithm = "auto"')
    spectrum, rounding = Spectrum(problem.basis), SOLVER_ROUNDING * problem.scale

    def step_from(reference: Points) -> Iterate:
        trial = np.searchsorted(grid.points.frequency, reference.frequency)
        delta, errors, series = method.system(problem, grid, spectrum, trial)
        levelled, worst = abs(delta), float(np.abs(errors).max())
        if worst <= levelled * (1 + 1e-12) + rounding / 100:  # any move would be among equals
            return Iterate(series, Iteration(levelled, worst, 0), reference, converged=True)
        search = method.search if delta else searches.nearest
        if not np.isfinite(worst) or len(real := search(grid, errors, trial)) != len(trial):
            return Iterate(series, Iteration(levelled, np.inf, 0), reference, failed=True)
        moved = len(np.setdiff1d(real, trial))
        # Antoniou's Q is the spread of the errors on the reference, over the largest (Rorabaugh, section 13.4).
        is_flat = stop == "flatness" and 1 - float(np.abs(errors[real]).min()) / worst <= settings.tolerance
        return Iterate(
            series, Iteration(levelled, worst, moved), grid.points.take(real), converged=is_flat or not moved
        )

    with np.errstate(all="ignore"):
        solution = exchange(problem.basis, grid.points.take(grid.start), step_from, settings)
        if not solution.converged:
            return solution
        series = problem.basis.series(solution.taps)
        finished = method.finish(problem, series, solution.reference, solution.lower) if method.finish else series
        errors = grid.weight * (spectrum.interpolate(spectrum.table(series), grid.points.frequency) - grid.gain)
    expected = solution.iterations[-1].levelled
    if stop == "flatness":  # that rule ends with the largest error still above δ
        expected = max(expected / (1 - settings.tolerance), solution.upper)
    is_reproduced = bool(np.abs(errors).max() <= _REPRODUCED * expected + rounding)
    return solution._replace(taps=problem.basis.taps(finished), converged=is_reproduced)
