"""One run of the default solver: fit by correction, locate the extrema off any grid, and exchange."""

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.precision import SOLVER_ROUNDING
from remezcli.model.problem import Points
from remezcli.solvers.exchange.constraints import ConstrainedErrors
from remezcli.solvers.exchange.equiripple import EquirippleSolver, Fit
from remezcli.solvers.exchange.extrema import Errors, Scanner
from remezcli.solvers.exchange.progress import CLEAR_OF_NOISE, Progress
from remezcli.solvers.exchange.selection import by_ends_and_pairs, with_few_new_lobes
from remezcli.solvers.loop import Iterate, Iteration, Settings, Solution, exchange

_STILL = 1e-3  # in ripples: a point that shifts by less has not moved
_ROUGH = 1e-3  # of δ: an iterate far from the optimum only has to show where its extrema are
_FIT_SHARE = 1 / 8  # of the tolerance: the rest is for the peaks beside the reference
_NEAR_THE_END = 1.01  # times δ: an iterate under this may be the last, so its extrema are polished
_JUST_UNDER = 1 - 1e-9  # an old point loses a tie with the peak beside it
_LEAST_DELTA = 1e-300  # stands for a δ of zero, which has no sign


class GridFree:
    """One run of the exchange, from one start."""

    def __init__(self, scanner: Scanner, equiripple: EquirippleSolver, settings: Settings) -> None:
        self._scanner, self._equiripple, self._settings = scanner, equiripple, settings
        self._problem = problem = scanner.problem
        self._progress = Progress(problem, settings.tolerance, settings.decide_at)
        self._constrained = ConstrainedErrors(problem) if problem.has_constraints else None
        self._best: Fit | None = None  # each iterate is found as a correction to it
        self._best_error = problem.scale
        self._last_error = 0.0
        self._new_lobes = 1  # that may join the reference at once: more while the error falls
        # Only smooth ripples of one kind move as foreseen, and a run that only decides ends sooner anyway.
        self._may_look_ahead = not (
            scanner.has_knots or problem.has_constraints or problem.exact_gains or settings.decide_at
        )

    def run(self, start: Points) -> Solution:
        """Iterate from this reference until a stopping rule is met."""
        solution = exchange(self._problem.basis, start, self._step_from, self._settings)
        return solution._replace(lower=np.inf) if self._progress.is_infeasible() else solution

    def _step_from(self, reference: Points) -> Iterate:
        progress = self._progress
        precision = _FIT_SHARE * self._settings.tolerance if progress.has_come_close() else _ROUGH
        fit = self._equiripple.solve(self._scanner.spectrum, reference, self._best, precision)
        levelled, delta, misfit = max(fit.merit, 0.0), fit.delta, fit.misfit
        found = self._extrema(fit)
        size = np.abs(found.values)
        largest = float(size.max())
        if not np.isfinite(largest + misfit):
            return Iterate(fit.series.copy, Iteration(levelled, np.inf, 0), reference, failed=True)
        if largest < self._best_error:
            self._best, self._best_error = fit, largest
        self._new_lobes = min(2 * self._new_lobes, len(size)) if largest < self._last_error else 1
        self._last_error = largest

        # A peak may be under δ by the misfit alone, unless that is so large that only clear peaks count.
        is_high = size > (delta - 2 * misfit if CLEAR_OF_NOISE * misfit < delta else delta + 2 * misfit)
        chosen, errors = self._exchanged(fit, reference, found.take(is_high))
        if self._may_look_ahead and self._is_two_steps_away(fit, largest):
            self._may_look_ahead = False  # δ is sure to rise only at the peaks themselves
            chosen = self._ahead(fit, reference, chosen, errors)
        iteration = Iteration(levelled, largest, _count_moved(reference, chosen, self._problem.length))
        progress.note(fit, largest, self._equiripple.rounding(fit.series))
        return Iterate(fit.series.copy, iteration, chosen, progress.has_converged(), progress.has_failed())

    def _extrema(self, fit: Fit) -> Errors:
        """Find the peaks of a fit's error, with the constrained ones on the scale of δ."""
        delta = max(fit.delta, self._problem.forced_error)
        near = 1 + 2 * self._settings.tolerance**0.5 if self._may_look_ahead else _NEAR_THE_END  # `_ahead` polishes
        may_end = near * delta + CLEAR_OF_NOISE * fit.misfit + SOLVER_ROUNDING * self._problem.scale
        found = self._scanner.extrema(fit.table, max(may_end, self._settings.decide_at or 0))
        return self._constrained.rescaled(found, fit.delta) if self._constrained else found

    def _exchanged(self, fit: Fit, reference: Points, peaks: Errors) -> tuple[Points, Array]:
        """Choose the next reference from the peaks and the old points, and give the errors on it.

        The old points take part at the values that they have in theory, so enough candidates always alternate.
        """
        problem, count = self._problem, len(reference.band)
        old = np.full(count, fit.sign * (fit.delta or _LEAST_DELTA) * _JUST_UNDER)
        old[1::2] *= -1
        new = peaks.values
        if problem.exact_gains:
            old *= problem.space.orientation(reference.frequency[:1])
            new = new * problem.space.orientation(peaks.points.frequency)
        if len(new) == count and (new / old).min() > 1:  # each point has the peak beside it, and there is no other
            return peaks.points, new
        frequency = np.concatenate([reference.frequency, peaks.points.frequency])
        band = np.concatenate([reference.band, peaks.points.band])
        values = np.concatenate([old, new])
        kept = np.lexsort((frequency, band))
        kept = kept[with_few_new_lobes(values[kept], kept < count, self._new_lobes)]
        if len(kept) > count:
            kept = kept[by_ends_and_pairs(values[kept], count)]
        return Points(frequency[kept], band[kept]), values[kept]

    def _is_two_steps_away(self, fit: Fit, largest: float) -> bool:
        """Tell whether half the relative excess would be within the tolerance if cubed, and not if only squared."""
        delta, tolerance = fit.delta, self._settings.tolerance
        least = max(delta * tolerance ** (1 / 2), CLEAR_OF_NOISE * fit.misfit)
        return bool(least < (largest - delta) / 2 < delta * tolerance ** (1 / 3))

    def _ahead(self, fit: Fit, reference: Points, peaks: Points, errors: Array) -> Points:
        """Move the peaks to where the next equiripple fit will leave them.

        The correction is found on the old reference, whose equations are at hand. The excess is then about cubed by
        the next iteration, where it would be squared.
        """
        if len(peaks.band) != len(reference.band) or (peaks.band != reference.band).any():
            return peaks
        correction = self._equiripple.correction(reference, -errors / self._problem.target(peaks)[1])
        table = fit.table + self._scanner.spectrum.table(correction)
        frequency, inner = peaks.frequency.copy(), peaks.take(slice(1, -1))
        reach = (peaks.band[2:] == peaks.band[:-2]) / 8  # of the way to each neighbour; a band's ends stay
        where = inner.frequency + reach * (np.array([frequency[:-2], frequency[2:]]) - inner.frequency)
        frequency[1:-1] = self._scanner.polished(table, inner, where)
        return Points(frequency, peaks.band)


def _count_moved(old: Points, new: Points, length: int) -> int:
    find, margin = old.frequency.searchsorted, _STILL / length
    return int(np.count_nonzero(find(new.frequency - margin) == find(new.frequency + margin)))
