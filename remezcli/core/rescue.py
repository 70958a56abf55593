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

from remezcli.core.bracket import Probe, first_enough
from remezcli.core.goal import Goal, minimise
from remezcli.core.gridfree import Settings
from remezcli.core.loop import Solution
from remezcli.core.problem import EPSILON, NYQUIST, Array, Band, Basis, sample
from remezcli.core.solve import ROUNDING_LEVEL

_HEIGHTS = (1.05, 10.0, 1e2, 1e3, 1e4, 1e6, 1e8, 1e10)  # of a fence, over the gain beside it
_TALLEST_USABLE = 1e4
_NEAR_FLOOR = 4.0
_NARROWEST_FENCED = 0.1  # in ripples
_EASY_LEVEL = 1e9  # times the floor: where a fenced goal is sure to be well conditioned


class Optimum(NamedTuple):
    taps: Array
    solution: Solution
    enough: int | None = None  # the length that already reaches rounding level, where the rest is zeros
    fences: tuple[Band, ...] = ()  # bands put in the gaps, with their weighted error held at 1


def optimum(goal: Goal, settings: Settings) -> Optimum:
    """`solution.converged` is false only if nothing worked."""
    if goal.floor == 0:  # every gain is zero
        return Optimum(np.zeros(goal.basis.length), Solution.empty(goal.basis)._replace(upper=0.0, converged=True))
    free = minimise(goal, settings)
    unrescued = Optimum(goal.basis.taps(free.series), free)
    if (free.converged and free.upper > 1.01 * goal.floor) or free.lower == np.inf or free.exhausted:
        return unrescued
    if free.lower <= 2 * goal.floor and (shorter := _shorter(goal)):
        return shorter
    if free.converged and np.abs(free.series).max() < _TALLEST_USABLE * goal.problem(goal.floor).extent[0]:
        return unrescued._replace(enough=goal.basis.length)
    return _fenced_optimum(goal, settings, free.lower) or unrescued


def _fenced_optimum(goal: Goal, settings: Settings, lower: float) -> Optimum | None:
    """Fence the gaps low, then ever higher. That may walk to the true optimum, where a start from cold had failed."""
    chosen: Optimum | None = None
    level, start, worthwhile = max(lower, _EASY_LEVEL * goal.floor), None, True
    for height in _HEIGHTS:
        fences = _fences(goal, height)
        fenced = _within(goal, fences)._replace(guess=level)
        solution = minimise(fenced, settings, start)
        if solution.upper <= _NEAR_FLOOR * goal.floor:
            whole = Optimum(goal.basis.taps(solution.series), solution._replace(converged=True), goal.basis.length)
            return (_shorter(fenced) or whole)._replace(fences=fences)
        if not solution.converged:
            if chosen:
                break
            continue
        found = Optimum(goal.basis.taps(solution.series), solution, None, fences)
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


def _within(goal: Goal, fences: tuple[Band, ...]) -> Goal:
    def bands_at(level: float) -> tuple[Band, ...]:
        return tuple(sorted(goal.bands_at(level) + fences, key=lambda band: band[:2]))

    return goal._replace(bands_at=bands_at, proportional=False)


def _fences(goal: Goal, height: float) -> tuple[Band, ...]:
    """Each gap's gain runs straight from one neighbour's to the other's, and may stray until it reaches a ceiling.

    A fence whose gain stepped at its ends would fix the error there, and leave the exchange nothing to climb.
    """
    problem = goal.problem(goal.floor)
    largest = problem.extent[0]
    posts = [(0.0, 0.0)]
    for band in problem.bands:
        posts += zip(band[:2], sample(band.gain, np.array(band[:2])).tolist(), strict=True)
    posts.append((NYQUIST, 0.0))

    def fence(low: float, start: float, high: float, end: float) -> Band:
        inside = [pin for pin in sorted(goal.pins) if low < pin[0] < high]
        at, gains = np.array([(low, start), *inside, (high, end)]).T
        beside = np.abs(gains).max()
        ceiling = height * (beside if beside > largest / 100 else largest)

        def line(frequencies: Array) -> Array:
            return np.interp(frequencies, at, gains)

        return Band(low, high, line, lambda f: 1 / (ceiling - np.abs(line(f))))

    gaps = zip(posts[::2], posts[1::2], strict=True)
    return tuple(fence(*a, *b) for a, b in gaps if (b[0] - a[0]) * goal.basis.length > _NARROWEST_FENCED)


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
    solid = [band for band in problem.bands if sample(band.weight, np.array([sum(band[:2]) / 2])) > 1e3]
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
