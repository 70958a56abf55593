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
from remezcli.solvers.integer.flips import COARSE_BINS, flipped
from remezcli.solvers.integer.grid import BINS_PER_RIPPLE, ErrorGrid, ErrorKind
from remezcli.solvers.integer.moves import Moves

_LEAST_LEFT_BY_FLIPS = 0.2  # of what plain rounding adds to the error: on 20 long filters they left 0.25 to 0.85
_ROUGH_BINS = 4  # for each ripple, on the grid that screens a descent's outcomes
_FINALISTS = 6  # given back to be measured, since the grid can misjudge the order of close ones
_AGREEING = 3  # full descents that end at the same best taps: in 127 short searches, no later one then did better
_NEAR_ENOUGH = 0.007  # above the float taps' error: whatever more descents could gain is less than the 1% aimed at

_PROBE = DescentPlan(sharpness=2.5, caution=1.0, left_each_time=0.5, last_part=40, beam=256, first_steps=2)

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
    keep_sum: bool  # whether the taps, which are then real and not antisymmetric, must sum to what `start` does
    of_no_use_above: float = inf  # an error in the bands: once it is clearly out of reach, no more descents are made
    enough: float = 0.0  # an error at which to stop
    flips_serve_at: float = 0.0  # an error at which flipped taps are kept, and the lattice's time is saved
    effort: Effort = Effort.FULL
    error: ErrorKind = "gain"
    progress: Callable[[int, int], None] = lambda descent, most: None  # called as each descent begins, from 1

    def grid(self, bins: int = BINS_PER_RIPPLE) -> ErrorGrid:
        """Lay a grid over the bands and bounds, with so many bins for each ripple."""
        return ErrorGrid(self.space, self.ideal, self.bands, self.bounds, self.error, bins)


def best_integers(search: IntegerProblem) -> list[Array]:
    """Give the best few sets of integer taps found, best first by the grid; none if no tap is free to move.

    The grid may miss a peak by about 0.1%, so measure them.
    """
    if len(search.space.free) <= search.keep_sum:
        return []
    grid, moves = search.grid(), Moves(search.space, search.ideal, search.keep_sum)
    finalists, ideal_error = search.start[None], grid.band_error(search.ideal)

    def hoped_for(taps: Array, share: float) -> float:
        """Give the error that is left with this share of what the best of these taps add. A broken bound may mend."""
        return ideal_error + share * (grid.band_error(taps) - ideal_error)

    if search.flips_serve_at and hoped_for(search.start, _LEAST_LEFT_BY_FLIPS) <= search.flips_serve_at:
        taps = flipped(search.grid(COARSE_BINS), grid, moves, search.start, search.most, search.enough)
        finalists, scores = grid.ranked(taps[None], 1)
        if scores[0] <= search.flips_serve_at:
            return list(finalists)
    descent = Descent(grid, search.grid(_ROUGH_BINS), moves, search.ideal, search.start, search.most)
    emphasis = np.ones(len(grid.frequency))
    winners: list[Array] = []  # the best of each full descent
    plans = _plans(len(moves), search.effort)
    for number, plan in enumerate(plans, 1):
        search.progress(number, len(plans))
        found, _ = grid.ranked(np.vstack([descent.run(plan, emphasis), search.start]), _FINALISTS)
        finalists, scores = grid.ranked(np.vstack([finalists, found]), _FINALISTS)
        settled = max(scores[0] - ideal_error, descent.noise / 2) <= _NEAR_ENOUGH * scores[0]
        if settled or scores[0] <= search.enough:
            break
        share = lucky_share(len(search.start)) if plan is _PROBE else _LEFT_OF_A_DESCENT
        if number < len(plans) and hoped_for(np.vstack([found, finalists]), share) > search.of_no_use_above:
            break
        if plan is _PROBE:
            continue
        winners.append(found[0])
        if sum(np.array_equal(each, finalists[0]) for each in winners) >= _AGREEING:
            break
        if len(moves) <= _MOST_MOVES_AT_ONCE:
            emphasis = emphasis * _stubbornness(grid, found)
    return list(finalists)


def rounding_noise(search: IntegerProblem) -> float:
    """Estimate the RMS error that a descent adds to the bands, in a small part of the time that one takes."""
    rough, moves = search.grid(_ROUGH_BINS), Moves(search.space, search.ideal, search.keep_sum)
    return Descent(rough, rough, moves, search.ideal, search.start, search.most).noise


def lucky_share(length: int) -> float:
    """Estimate the least fraction of one descent's rounding error that more effort, or a nearby length, may leave."""
    return _LEFT_OF_A_PROBE * max(1 - _LUCK / sqrt(length), _LEAST_LEFT_BY_LUCK)


def _plans(moves: int, effort: Effort) -> tuple[DescentPlan, ...]:
    if effort is Effort.PROBE:
        return (_PROBE,)
    if moves <= _MOST_MOVES_AT_ONCE:
        return _PROBE, *_PLANS_AT_ONCE
    return _PROBE, *_PLANS_BY_PARTS[: max(1, _MOVES_BY_PARTS // moves)]


def _stubbornness(grid: ErrorGrid, found: Array) -> Array:
    """Give a factor above 1 wherever the errors of all these taps are near their largest.

    Most filters gain nothing by it, but one of 125 taps in 21 bits has 9% less error.
    """
    errors = grid.errors(grid.responses(found))
    bands = errors[:, : grid.minimised]
    bands /= np.maximum(bands.max(axis=1, keepdims=True), np.finfo(float).tiny)
    squares = np.minimum(errors, 1.0) ** 2
    factor: Array = 1 + (squares**2).mean(axis=0)
    return factor
