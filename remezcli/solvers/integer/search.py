"""The search for integer taps: descents of rising effort, each told where the ones before went wrong."""

from collections.abc import Callable, Sequence
from enum import Enum
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.problem import Band
from remezcli.model.space import TapSpace
from remezcli.solvers.integer.descent import Descent, DescentPlan
from remezcli.solvers.integer.flips import flipped
from remezcli.solvers.integer.grid import ErrorGrid, ErrorKind
from remezcli.solvers.integer.moves import Moves

MOST_LATTICE_MOVES = 4096  # the lattice takes O(r²) memory and O(r³) time
_MOST_QUICK_MOVES = 300  # past this, a descent takes longer than flipping does
_FAR_FROM_SERVING = 0.25  # of the limits
_FINALISTS = 6  # given back to be measured, since the grid can misjudge the order of close ones
_AGREEING = 3  # full descents that end at the same best taps: in 127 short searches, no later one then did better
_NEAR_ENOUGH = 0.007  # above the float taps' error: whatever more descents could gain is less than the 1% aimed at

_PROBE = DescentPlan(sharpness=2.5, caution=1.0, left_each_time=0.6, last_part=32, beam=48, first_steps=2)

# No one sharpness or caution is best for every filter, so the later descents each have their own.
_MOST_MOVES_AT_ONCE = 70  # up to here one wide beam rounds them all, and mostly finds the best
_PLANS_AT_ONCE = tuple(
    DescentPlan(sharpness, caution, left_each_time=0.0, last_part=_MOST_MOVES_AT_ONCE, beam=6000, first_steps=3)
    for sharpness, caution in ((3.0, 0.15), (2.0, 0.03), (4.0, 0.5), (2.5, 0.01), (3.5, 0.1), (3.0, 1.0))
)
_PLANS_BY_PARTS = tuple(
    DescentPlan(sharpness, caution=1.0, left_each_time=0.75, last_part=40, beam=256, first_steps=4)
    for sharpness in (3.0, 4.0, 2.0, 3.5, 2.5)
)
_MOVES_BY_PARTS = 700  # in all those descents together: the longer the filter, the less they differ by luck

_LEFT_OF_A_PROBE = 0.75  # a full search usually leaves this much of what its first descent added to the error
_LEFT_OF_A_DESCENT = 0.8  # and seldom less than this of what a full descent added
_LUCK = 4.0  # over the root of the length: the fraction by which luck can lower that further
_LEAST_LEFT_BY_LUCK = 0.3  # for the shortest filters


class Effort(Enum):
    """How hard to search."""

    PROBE = "probe"  # one quick descent, which is also the first of a full search
    FULL = "full"


class IntegerProblem(NamedTuple):
    """What to search for. Gains are in LSBs, and frequencies in cycles per sample."""

    space: TapSpace
    ideal: Array  # float taps to search around
    start: Array  # integer taps near the ideal, from `rounded`
    bands: Sequence[Band]  # their largest weighted error is minimised
    bounds: Sequence[Band]  # their weighted errors are kept within 1
    most: int  # taps run from −most − 1 to this
    keep_sum: bool  # whether the taps must sum to what `start` does
    of_no_use_above: float = inf  # an error in the bands: once it is clearly out of reach, no more descents are made
    enough: float = 0.0  # an error at which to stop
    any_that_is_enough: bool = False  # whether that error is all that is wanted, so that a quick way may reach it
    tolerable_cost: float = 0.0  # what flipping may add to the error, for more taps to serve better than the lattice
    most_lattice_moves: int = MOST_LATTICE_MOVES  # past this, flipping has to do
    effort: Effort = Effort.FULL
    error: ErrorKind = "gain"
    progress: Callable[[int, int], None] = lambda descent, most: None  # called as each descent begins, from 1


def best_integers(search: IntegerProblem) -> list[Array]:
    """Give the best few sets of integer taps found, best first by the grid; none if no tap is free to move.

    The grid may miss a peak by about 0.1%, so measure them.
    """
    if search.keep_sum and (search.space.is_complex or search.space.symmetry < 0):
        raise ValueError("only real taps that are not antisymmetric can keep their sum")
    if len(search.space.free) <= search.keep_sum:
        return []
    grid = ErrorGrid(search.space, search.ideal, search.bands, search.bounds, search.error)
    moves = Moves(search.space, search.ideal, search.keep_sum)
    finalists = search.start[None]
    if len(moves) > search.most_lattice_moves or (search.any_that_is_enough and len(moves) > _MOST_QUICK_MOVES):
        ideal_error, is_last = _least_band_error(grid, search.ideal[None]), len(moves) > search.most_lattice_moves
        serving = max(search.enough, ideal_error + search.tolerable_cost)
        hopeless = inf if is_last else serving + _FAR_FROM_SERVING
        taps = flipped(grid, moves, search.start, search.most, search.enough, hopeless)
        finalists, scores = grid.ranked(taps[None], 1)
        if is_last or scores[0] <= serving:
            return list(finalists)
    descent = Descent(grid, moves, search.ideal, search.start, search.most)
    emphasis = np.ones(len(grid.frequency))
    winners: list[Array] = []  # the best of each full descent
    plans = _plans(len(moves), search.effort)
    for number, plan in enumerate(plans, 1):
        search.progress(number, len(plans))
        found, _ = grid.ranked(np.vstack([descent.run(plan, emphasis), search.start]), _FINALISTS)
        finalists, scores = grid.ranked(_distinct(np.vstack([finalists, found])), _FINALISTS)
        settled = max(scores[0] - descent.ideal_error, descent.noise / 2) <= _NEAR_ENOUGH * scores[0]
        if settled or scores[0] <= search.enough:
            break
        share = lucky_share(len(search.start)) if plan is _PROBE else _LEFT_OF_A_DESCENT
        added = _least_band_error(grid, np.vstack([found, finalists])) - descent.ideal_error
        if descent.ideal_error + share * added > search.of_no_use_above:
            break
        if plan is _PROBE:
            continue
        winners.append(found[0])
        if sum(np.array_equal(each, finalists[0]) for each in winners) >= _AGREEING:
            break
        if len(moves) <= _MOST_MOVES_AT_ONCE:
            emphasis = emphasis * _stubbornness(grid, found)
    return list(finalists)


def lucky_share(length: int) -> float:
    """Estimate the least fraction of one descent's rounding error that more effort, or a nearby length, may leave."""
    return _LEFT_OF_A_PROBE * max(1 - _LUCK / sqrt(length), _LEAST_LEFT_BY_LUCK)


def _plans(moves: int, effort: Effort) -> tuple[DescentPlan, ...]:
    if effort is Effort.PROBE:
        return (_PROBE,)
    if moves <= _MOST_MOVES_AT_ONCE:
        return _PROBE, *_PLANS_AT_ONCE
    return _PROBE, *_PLANS_BY_PARTS[: max(1, _MOVES_BY_PARTS // moves)]


def _least_band_error(grid: ErrorGrid, found: Array) -> float:
    """Bounds aside, since a later descent may well keep one that these taps just break."""
    return float(grid.errors(grid.responses(found))[:, : grid.minimised].max(axis=1).min())


def _stubbornness(grid: ErrorGrid, found: Array) -> Array:
    """Give a factor above 1 wherever the errors of all these taps are near their largest."""
    errors = grid.errors(grid.responses(found))
    bands = errors[:, : grid.minimised]
    bands /= np.maximum(bands.max(axis=1, keepdims=True), np.finfo(float).tiny)
    squares = np.minimum(errors, 1.0) ** 2
    factor: Array = 1 + (squares**2).mean(axis=0)
    return factor


def _distinct(taps: Array) -> Array:
    return np.array(list({(row + 0.0).tobytes(): row for row in taps}.values()))
