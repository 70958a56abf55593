"""A usable filter for every goal, including those whose optimum float64 cannot hold.

The optimum can be out of reach in two ways. Its error can lie below rounding: then a shorter filter, padded with
zeros, is as good. Or its peak in a gap, and so its taps, can be too large to cancel in the bands: then the gaps
are fenced.
"""

from __future__ import annotations

from itertools import pairwise
from math import pi
from typing import NamedTuple

import numpy as np

from remezcli.model.precision import EPSILON, LENIENT_WITHIN, ROUNDING_LEVEL
from remezcli.model.problem import Array, Band, Basis, Points
from remezcli.solvers.bracket import Probe, first_enough
from remezcli.solvers.exchange.gridfree import Settings
from remezcli.solvers.fences import fences_for, within
from remezcli.solvers.goal import MOST_LINEAR_PROGRAM_TAPS, Goal, minimise
from remezcli.solvers.loop import Solution

_HEIGHTS = (1.05, 10.0, 1e2, 1e3, 1e4, 1e6, 1e8, 1e10)  # of a fence, over the gain beside it
_TALLEST_USABLE = 1e4
_MOST_FAILURES = 3
_NEAR_FLOOR = 4.0
_EASY_LEVEL = 1e9  # times the floor: where a fenced goal is sure to be well conditioned


class Optimum(NamedTuple):
    taps: Array
    solution: Solution
    enough: int | None = None  # the length that already reaches rounding level, where the rest is zeros
    fences: tuple[Band, ...] = ()  # bands put in the gaps, with their weighted error held at 1


def optimum(goal: Goal, settings: Settings, start: Points | None = None) -> Optimum:
    """`solution.converged` is false only if nothing worked."""
    if goal.floor == 0:  # every gain is zero
        return Optimum(np.zeros(goal.basis.length), Solution.empty(goal.basis)._replace(upper=0.0, converged=True))
    free = minimise(goal, settings, start)
    unrescued = Optimum(goal.basis.taps(free.series), free)
    if (free.converged and free.upper > 1.01 * goal.floor) or free.lower == np.inf or free.exhausted:
        return unrescued
    if free.lower <= 2 * goal.floor and (shorter := _shorter(goal)):
        return shorter
    if free.converged and np.abs(free.series).max() < _TALLEST_USABLE * goal.problem(goal.floor).extent[0]:
        return unrescued._replace(enough=goal.basis.length)
    return _Fencing(goal, free.lower).optimum(settings) or unrescued


class _Fencing:
    def __init__(self, goal: Goal, lower: float) -> None:
        self._goal = goal
        self._bounds = dict.fromkeys(_HEIGHTS, lower)  # on the level, within fences of each height

    def optimum(self, settings: Settings) -> Optimum | None:
        """Where a few points fix the level, the rest of the reference drifts, and the exchange ends in noise or
        worse. A looser tolerance mends the first, and an interior-point method the second."""
        lenient = settings._replace(tolerance=max(settings.tolerance, LENIENT_WITHIN))
        found = self._climb(self._goal, settings) or self._climb(self._goal, lenient)
        if found or self._goal.basis.length > MOST_LINEAR_PROGRAM_TAPS:
            return found
        return self._climb(self._goal._replace(by_program=True), lenient)

    def _climb(self, goal: Goal, settings: Settings) -> Optimum | None:
        """Fence low, then ever higher. That may walk to the true optimum, where a start from cold had failed."""
        chosen: Optimum | None = None
        level, start, worthwhile, failures = 0.0, None, True, 0
        for height in [height for height, bound in self._bounds.items() if bound < np.inf]:
            fences = fences_for(goal, height)
            fenced = within(goal, fences)._replace(guess=level or max(self._bounds[height], _EASY_LEVEL * goal.floor))
            solution = minimise(fenced, settings, start)
            self._bounds[height] = max(self._bounds[height], solution.lower)
            found = Optimum(goal.basis.taps(solution.series), solution, None, fences)
            if solution.upper <= _NEAR_FLOOR * goal.floor:
                whole = found._replace(solution=solution._replace(converged=True), enough=goal.basis.length)
                return (_shorter(fenced._replace(by_program=False)) or whole)._replace(fences=fences)
            if not solution.converged:
                failures += solution.lower < np.inf
                if chosen or failures == _MOST_FAILURES:
                    break
                continue
            if settings.tolerance >= LENIENT_WITHIN:
                return found
            bands = fenced.bands_at(solution.upper)
            if not any(bands[index] in fences for index in np.unique(solution.reference.band)):
                return found._replace(fences=())
            worthwhile = worthwhile and height <= _TALLEST_USABLE and (not chosen or solution.upper < level / 2)
            if worthwhile or not chosen:
                chosen = found
            level, start = solution.upper, solution.reference
            if height * EPSILON * goal.floor / ROUNDING_LEVEL > 1e-4 * level + 10 * goal.floor:
                break  # taps any larger would round by more than an optimum may be missed by
        return chosen


def _shorter(goal: Goal) -> Optimum | None:
    """The shortest filter of this parity that reaches rounding level, padded to the goal's length."""
    reached: dict[int, Solution] = {}

    def probe(length: int) -> Probe:
        solution = goal.with_length(length).solver(goal.floor).solve(Settings(1e-3, 100, decide_at=1.0))
        if solution.upper <= 1 or (goal.proportional and solution.converged and solution.upper <= 2):
            reached[length] = solution
            return Probe(True, solution.lower if solution.lower > 0.1 else np.nan)
        return Probe(solution.lower <= 1, solution.lower if solution.lower > 1 else np.nan)

    length, antisymmetric = goal.basis
    problem = goal.problem(goal.floor)
    lengths = range(length - 2 * (goal.basis.terms - max(1, len(problem.pins))), length + 1, 2)
    middles = Points(np.mean(list(problem.spans.values()), axis=1), np.array(list(problem.spans)))
    solid = [problem.bands[index] for index in middles.band[problem.target(middles)[1] * problem.extent[0] > 1e3]]
    slope = pi / 2 * min((b.low - a.high for a, b in pairwise(solid) if b.low > a.high), default=0.25)
    first_enough(probe, lengths, min(25 / slope, 0.7 * length), slope)
    if not reached:
        return None
    enough = min(reached)
    rough = reached[enough]
    polished = goal.with_length(enough).solver(goal.floor).solve(Settings(1e-3, 20), rough.reference)
    solution = min(rough, polished, key=lambda each: each.upper).in_levels(goal.floor)
    solution = solution._replace(lower=0.0, converged=True)
    return Optimum(np.pad(Basis(enough, antisymmetric).taps(solution.series), (length - enough) // 2), solution, enough)
