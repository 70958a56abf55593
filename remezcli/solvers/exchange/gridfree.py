"""The default solver's parts: level by correction, locate the extrema off any grid, stop at the optimum."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from remezcli.model.precision import EPSILON, SOLVER_ROUNDING, SOLVER_WITHIN
from remezcli.model.problem import Points
from remezcli.solvers.exchange.extrema import Scanner
from remezcli.solvers.exchange.levelling import Amplitude, Leveller
from remezcli.solvers.exchange.selection import by_ends_and_pairs
from remezcli.solvers.loop import Fit, Solution, Survey, Watcher, exchange

_PATIENCE_IN_NOISE = 4
_PATIENCE = 40  # a misplaced ripple can travel for this long before the level shows any gain
_STILL = 1e-3  # in ripples: a point that shifts by less has not moved


class Settings(NamedTuple):
    tolerance: float = 1e-6
    max_iterations: int = 250
    decide_at: float | None = None  # stop early, once the optimum is known to lie on one side of this
    watch: Watcher | None = None
    cap_is_final: bool = False  # running out of iterations ends the work, with no other attempt


class GridFree:
    """One run of the exchange, from one start."""

    def __init__(self, scanner: Scanner, leveller: Leveller, settings: Settings) -> None:
        self._scanner, self._leveller, self._settings = scanner, leveller, settings
        self._problem = problem = scanner.problem
        self._best: Amplitude | None = None
        self._best_error = problem.scale
        self._best_level, self._best_gap = 0.0, np.inf
        self._stalled = self._count = 0
        self._pinned_error = 0.0
        for frequency, gain in problem.pins:
            point = problem.locate(np.array([frequency]))
            if point.frequency[0] == frequency:
                wanted, weight = problem.target(point)
                self._pinned_error = max(self._pinned_error, float(abs(gain - wanted[0]) * weight[0]))

    def run(self, start: Points) -> Solution:
        settings = self._settings
        return exchange(start, self._level, self._select, self._stop, settings.max_iterations, settings.watch)

    def _level(self, reference: Points) -> Fit:
        # An iterate far from the optimum only has to show where its extrema are.
        precision = self._settings.tolerance / 8 if self._best_gap < self._best_level else 1e-3
        self._fit = self._leveller.solve(self._scanner.spectrum, reference, self._best, precision)
        return Fit(self._fit.amplitude.series.copy, self._fit.level)

    def _select(self, reference: Points, fit: Fit) -> Survey:
        problem, level, misfit = self._problem, abs(fit.level), self._fit.misfit
        if not np.isfinite(misfit):
            return Survey(reference, np.zeros(0), np.inf, 0)
        may_end = max(1.01 * level + 8 * misfit + SOLVER_ROUNDING * problem.scale, 1.01 * self._pinned_error)
        found = self._scanner.extrema(self._fit.amplitude.table, max(may_end, self._settings.decide_at or 0))
        size = np.abs(found.values)
        largest = float(size.max())
        if largest < self._best_error:
            self._best, self._best_error = self._fit.amplitude, largest

        # The old points stay as candidates, at the values they have in theory: enough of them always alternate.
        old = np.full(len(reference.band), (fit.level or 1e-300) * (1 - 1e-9))
        old[1::2] *= -1
        values = found.values
        if problem.pins:
            old *= problem.orientation(reference.frequency[:1])
            values = values * problem.orientation(found.points.frequency)
        trusted = np.abs(values) > (level - 2 * misfit if misfit < level / 8 else level + 2 * misfit)
        frequency = np.concatenate([reference.frequency, found.points.frequency[trusted]])
        band = np.concatenate([reference.band, found.points.band[trusted]])
        values = np.concatenate([old, values[trusted]])
        order = np.lexsort((frequency, band))
        kept = order[by_ends_and_pairs(values[order], len(old))]
        chosen = Points(frequency[kept], band[kept])
        return Survey(chosen, values[kept], largest, _count_moved(reference, chosen, problem.basis.length))

    def _stop(self, fit: Fit, survey: Survey) -> bool | None:
        settings, scale = self._settings, self._problem.scale
        level = max(abs(fit.level), self._pinned_error)
        size = float(np.sqrt(np.square(self._fit.amplitude.series).sum()))
        noise = self._fit.misfit + EPSILON * self._problem.extent[1] * size
        gap = survey.largest - level + noise
        self._count += 1
        rise_that_counts = 2.0 if noise > level / 8 else 1 + 1e-12
        progress = level > self._best_level * rise_that_counts or gap < self._best_gap / 2
        self._stalled = 0 if progress else self._stalled + 1
        self._best_level, self._best_gap = max(level, self._best_level), min(gap, self._best_gap)

        if gap <= settings.tolerance * level + 8 * EPSILON * scale:
            return True
        in_noise = gap < 8 * noise and (self._count > 1 or noise < SOLVER_ROUNDING * scale / 8)
        if gap <= SOLVER_WITHIN * level + SOLVER_ROUNDING * scale and (
            self._stalled >= 2 or (in_noise and noise < 64 * EPSILON * scale)
        ):
            return True
        if settings.decide_at is not None:
            if survey.largest + noise < settings.decide_at and gap < level:
                return True
            if level > settings.decide_at + 8 * EPSILON * scale and (gap < level / 2 or self._count >= 3):
                return True
        if self._stalled >= (_PATIENCE_IN_NOISE if in_noise or noise > level / 8 else _PATIENCE):
            return False
        return None


def _count_moved(old: Points, new: Points, length: int) -> int:
    margin = _STILL / length
    below, above = (old.frequency.searchsorted(new.frequency + shift) for shift in (-margin, margin))
    return int(np.count_nonzero(below == above))
