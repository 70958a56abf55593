"""The default solver's parts: level by correction, locate the extrema off any grid, stop at the optimum."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from remezcli.model.precision import EPSILON, SOLVER_ROUNDING, SOLVER_WITHIN
from remezcli.model.problem import Array, Points, Problem
from remezcli.solvers.exchange.extrema import Errors, Scanner
from remezcli.solvers.exchange.levelling import Amplitude, Leveller
from remezcli.solvers.exchange.selection import by_ends_and_pairs
from remezcli.solvers.loop import Fit, Solution, Survey, Watcher, exchange

# Held limits that leave the other bands an error of this many times the problem's scale count as out of reach:
# the filter would be a thousand times louder there than any band asks for.
HOPELESS = 1e3

_PATIENCE_IN_NOISE = 4
_PATIENCE = 40  # a misplaced ripple can travel for this long before the level shows any gain
_STILL = 1e-3  # in ripples: a point that shifts by less has not moved
_ROUGH = 1e-3  # an iterate far from the optimum only has to show where its extrema are
_NEAR_THE_END = 1.01  # times the level: an iterate under this may be the last, so its extrema are polished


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
        self._best_level, self._best_merit, self._best_gap = 0.0, -np.inf, np.inf
        self._stalled = self._count = 0
        self._pinned_error = _error_at_pins(problem)

    def run(self, start: Points) -> Solution:
        settings = self._settings
        solution = exchange(start, self._level, self._select, self._stop, settings.max_iterations, settings.watch)
        return solution._replace(lower=np.inf) if self._is_hopeless() else solution

    def _level(self, reference: Points) -> Fit:
        precision = self._settings.tolerance / 8 if self._best_gap < self._best_level else _ROUGH
        self._fit = self._leveller.solve(self._scanner.spectrum, reference, self._best, precision)
        return Fit(self._fit.amplitude.series.copy, max(self._fit.merit, 0.0))

    def _select(self, reference: Points, fit: Fit) -> Survey:
        problem, level, misfit = self._problem, self._fit.level, self._fit.misfit
        if not np.isfinite(misfit):
            return Survey(reference, np.zeros(0), np.inf, 0)
        may_end = _NEAR_THE_END * max(level, self._pinned_error) + 8 * misfit + SOLVER_ROUNDING * problem.scale
        found = self._scanner.extrema(self._fit.amplitude.table, max(may_end, self._settings.decide_at or 0))
        size = self._sizes(found, level)
        largest = float(size.max())
        if largest < self._best_error:
            self._best, self._best_error = self._fit.amplitude, largest

        # The old points stay as candidates, at the values they have in theory: enough of them always alternate.
        old = np.full(len(reference.band), self._fit.sign * (level or 1e-300) * (1 - 1e-9))
        old[1::2] *= -1
        values = np.copysign(size, found.values)
        if problem.pins:
            old *= problem.orientation(reference.frequency[:1])
            values *= problem.orientation(found.points.frequency)
        trusted = size > (level - 2 * misfit if misfit < level / 8 else level + 2 * misfit)
        frequency = np.concatenate([reference.frequency, found.points.frequency[trusted]])
        band = np.concatenate([reference.band, found.points.band[trusted]])
        values = np.concatenate([old, values[trusted]])
        order = np.lexsort((frequency, band))
        kept = order[by_ends_and_pairs(values[order], len(old))]
        chosen = Points(frequency[kept], band[kept])
        return Survey(chosen, values[kept], largest, _count_moved(reference, chosen, problem.basis.length))

    def _sizes(self, found: Errors, level: float) -> Array:
        """Each extremum's error. A held one counts as the level, plus its excess over its limit.

        The excess is weighted at least as the heaviest minimised band is. A gap's limit is often that of the band
        beside it, and an excess that is nothing to the gap's tolerance may be much to the band's.
        """
        problem, size = self._problem, np.abs(found.values)
        if problem.has_held:
            held = problem.held[found.points.band]
            weight = problem.target(found.points.take(held))[1]
            size[held] = level + (size[held] - 1) * np.maximum(problem.extent[1] / weight, level)
        return size

    def _stop(self, fit: Fit, survey: Survey) -> bool | None:
        level = max(self._fit.level, self._pinned_error)
        size = float(np.sqrt(np.square(self._fit.amplitude.series).sum()))
        noise = self._fit.misfit + EPSILON * self._problem.extent[1] * size
        gap = survey.largest - level + noise
        self._note_progress(level, gap, noise)
        if self._is_hopeless():
            return False
        if self._is_optimal(level, gap, noise) or self._is_decided(level, gap):
            return True
        in_noise = self._is_in_noise(gap, noise) or noise > level / 8
        return False if self._stalled >= (_PATIENCE_IN_NOISE if in_noise else _PATIENCE) else None

    def _note_progress(self, level: float, gap: float, noise: float) -> None:
        rise_that_counts = 2.0 if noise > level / 8 else 1 + 1e-12
        level_rose = level > self._best_level * rise_that_counts
        slack_fell = self._best_merit < self._fit.merit < 0
        self._count += 1
        self._stalled = 0 if level_rose or slack_fell or gap < self._best_gap / 2 else self._stalled + 1
        self._best_level = max(level, self._best_level)
        self._best_merit = max(self._best_merit, self._fit.merit)
        self._best_gap = min(gap, self._best_gap)

    def _is_hopeless(self) -> bool:
        return self._problem.has_held and self._fit.merit > HOPELESS * self._problem.scale

    def _is_in_noise(self, gap: float, noise: float) -> bool:
        """A first iterate's noise is mostly that of having no filter to correct, unless it is small anyway."""
        return gap < 8 * noise and (self._count > 1 or noise < SOLVER_ROUNDING * self._problem.scale / 8)

    def _is_optimal(self, level: float, gap: float, noise: float) -> bool:
        """Within the tolerance; or within what is promised, where rounding allows no better."""
        scale = self._problem.scale
        if gap <= self._settings.tolerance * level + 8 * EPSILON * scale:
            return True
        # Where a pin sets the error, points close in on it from both sides, and each step adds to the noise.
        at_the_limit = self._stalled >= 2 or level == self._pinned_error > 0
        at_the_limit = at_the_limit or (self._is_in_noise(gap, noise) and noise < 64 * EPSILON * scale)
        return at_the_limit and gap <= SOLVER_WITHIN * level + SOLVER_ROUNDING * scale

    def _is_decided(self, level: float, gap: float) -> bool:
        """Whether the optimum is known to lie on one side of `decide_at`, and its size is roughly known too."""
        threshold = self._settings.decide_at
        if threshold is None:
            return False
        if max(self._fit.merit, self._pinned_error) > threshold + 8 * EPSILON * self._problem.scale:
            return gap < level / 2 or self._count >= 3
        # An iterate is a little over its held limits, and mending that costs the other bands a few times as much.
        reach = 4 * gap if self._problem.has_held else gap
        return level + reach < threshold and gap < level


def _error_at_pins(problem: Problem) -> float:
    """The largest weighted error that the pins force on the minimised bands."""
    largest = 0.0
    for frequency, gain in problem.pins:
        point = problem.locate(np.array([frequency]))
        if point.frequency[0] == frequency and not problem.held[point.band[0]]:
            wanted, weight = problem.target(point)
            largest = max(largest, float(abs(gain - wanted[0]) * weight[0]))
    return largest


def _count_moved(old: Points, new: Points, length: int) -> int:
    margin = _STILL / length
    below, above = (old.frequency.searchsorted(new.frequency + shift) for shift in (-margin, margin))
    return int(np.count_nonzero(below == above))
