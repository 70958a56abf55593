"""A usable filter for every goal, including those whose optimum float64 cannot hold.

The optimum can be out of reach in two ways. Its error can lie below rounding: then a shorter filter, padded with
zeros, is as good. Or its peak in a gap, and so its taps, can be too large to cancel in the bands: then the gaps
are given limits. Both are foreseen where they are clear, and otherwise found by trying.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from remezcli.model.precision import EPSILON, LENIENT_WITHIN, OPTIMAL_WITHIN, ROUNDING_LEVEL
from remezcli.model.problem import Array, Band, Points
from remezcli.solvers.exchange.gridfree import Settings
from remezcli.solvers.exchange.solve import Solver
from remezcli.solvers.gap_limits import limits_for_gaps, within
from remezcli.solvers.goal import MOST_LINEAR_PROGRAM_TAPS, Goal, minimise
from remezcli.solvers.loop import Solution
from remezcli.solvers.outlook import outlook_of
from remezcli.solvers.surplus import NEAR_FLOOR, shortest_at_rounding_level

_RAISES = (1.0, 10.0, 1e2, 1e3, 1e4, 1e6, 1e8, 1e10)  # of the gaps' limits: steps that a warm start survives
_MOST_FAILURES = 3  # heights at which the exchange may fail before it is given up
_TALLEST_USABLE = 1e4  # a tap over the largest gain: such a filter is of no use, however small its error
_ABOVE_FLOOR = 1.01  # times the floor: a goal that is solved by steps in level stops at the floor itself
_MAY_BE_AT_FLOOR = 2.0  # times the floor: a lower bound that rounding alone could give
_EASY_LEVEL = 1e9  # times the floor: where a goal with limited gaps is sure to be well conditioned


class Optimum(NamedTuple):
    taps: Array
    solution: Solution
    useful_length: int | None = None  # the length that already reaches rounding level, where the rest is zeros
    gap_limits: tuple[Band, ...] = ()  # held bands that were put in the gaps


def optimum(goal: Goal, settings: Settings, start: Points | None = None) -> Optimum:
    """Find the best filter that float64 can hold. `solution.converged` is false only if nothing worked.

    `start` is the reference of a solution of any length.
    """
    if goal.floor == 0:  # every gain is zero
        return Optimum(np.zeros(goal.basis.length), Solution.empty(goal.basis)._replace(upper=0.0, converged=True))
    solver = Solver(goal.problem(1.0 if goal.proportional else max(goal.guess, goal.floor)))
    outlook = outlook_of(solver)
    if (outlook.is_too_tall or outlook.is_below_rounding) and not settings.cap_is_final:
        free = Solution.empty(goal.basis)._replace(lower=solver.first_level() if goal.proportional else 0.0)
    elif goal.proportional and not goal.needs_program:
        free = solver.solve(settings, start)
    else:
        free = minimise(goal, settings, start)
    unrescued = Optimum(goal.basis.taps(free.series), free)
    if (free.converged and free.upper > _ABOVE_FLOOR * goal.floor) or free.lower == np.inf or free.exhausted:
        return unrescued
    if shorter := _padded(goal, free.lower):
        return shorter
    if free.converged and np.abs(free.series).max() < _TALLEST_USABLE * solver.problem.extent[0]:
        return unrescued._replace(useful_length=goal.basis.length)

    settings = settings._replace(decide_at=None)
    limited = _with_limited_gaps(goal, settings, free.lower)
    if limited and limited.gap_limits and not limited.useful_length and not outlook.is_too_tall:
        return _with_limits_lifted(goal, settings, limited.solution) or limited
    return limited or unrescued


def _padded(goal: Goal, lower: float, limits: tuple[Band, ...] = ()) -> Optimum | None:
    """Look for a shorter filter whose error is at rounding level, unless `lower` rules one out."""
    found = shortest_at_rounding_level(within(goal, limits)) if lower <= _MAY_BE_AT_FLOOR * goal.floor else None
    if found is None:
        return None
    length, solution = found
    taps = goal.with_length(length).basis.taps(solution.series)
    return Optimum(np.pad(taps, (goal.basis.length - length) // 2), solution, length, limits)


def _with_limited_gaps(goal: Goal, settings: Settings, lower: float) -> Optimum | None:
    """Solve within the usual limits, or if no filter is found that keeps them, within the lowest that one does.

    Where a few points fix the level, the rest of the reference drifts, and the exchange can end in noise. An
    interior-point method needs no reference, but costs O(r³), so it comes last.
    """
    lenient = settings._replace(tolerance=max(settings.tolerance, LENIENT_WITHIN))
    attempts = [(goal, settings), (goal, lenient)]
    if goal.basis.length <= MOST_LINEAR_PROGRAM_TAPS and not goal.needs_program:
        attempts.append((goal._replace(by_program=True), lenient))
    for posed, how in attempts:
        failures = 0
        for raised_by in _RAISES:
            limits = limits_for_gaps(goal, raised_by)
            found = _within_limits(posed, how, limits, lower)
            if found.solution.converged:
                return found
            failures += found.solution.lower < np.inf
            if failures == _MOST_FAILURES or not limits:
                break
    return None


def _within_limits(goal: Goal, settings: Settings, limits: tuple[Band, ...], lower: float) -> Optimum:
    """Solve with these limits on the gaps. `lower` is a bound on the level with none."""
    limited = within(goal, limits)._replace(guess=max(lower, _EASY_LEVEL * goal.floor))
    is_long = outlook_of(Solver(limited.problem(goal.floor))).is_below_rounding
    if is_long and (shorter := _padded(goal, lower, limits)):
        return shorter
    solution = minimise(limited, settings)
    is_at_floor = solution.upper <= NEAR_FLOOR * goal.floor
    may_be_long = not is_long and (is_at_floor or not solution.converged)
    if may_be_long and (shorter := _padded(goal, max(lower, solution.lower), limits)):
        return shorter
    taps = goal.basis.taps(solution.series)
    if is_at_floor:
        return Optimum(taps, solution._replace(converged=True), goal.basis.length, limits)
    if _touches(limited, limits, solution):
        return Optimum(taps, solution, None, limits)
    return Optimum(taps, _without_limits(limited, limits, solution))


def _with_limits_lifted(goal: Goal, settings: Settings, limited: Solution) -> Optimum | None:
    """Raise the gaps' limits until none is touched. That can walk to an optimum which a start from cold missed."""
    solution, largest_rounding = limited, EPSILON * goal.floor / ROUNDING_LEVEL
    for raised_by in _RAISES[1:]:
        limits = limits_for_gaps(goal, raised_by)
        raised = within(goal, limits)._replace(guess=solution.upper)
        solution = minimise(raised, settings._replace(thorough=False), solution.reference)
        if not solution.converged or solution.upper <= NEAR_FLOOR * goal.floor:
            return None
        if not _touches(raised, limits, solution):
            return Optimum(goal.basis.taps(solution.series), _without_limits(raised, limits, solution))
        if raised_by * largest_rounding > OPTIMAL_WITHIN * solution.upper + 10 * goal.floor:
            return None  # taps any larger would round by more than an optimum may be missed by
    return None


def _touches(limited: Goal, limits: tuple[Band, ...], solution: Solution) -> bool:
    """Tell whether a solution's reference has a point on these limits. If not, they cost it nothing."""
    if not solution.converged:
        return True
    bands = limited.bands_at(solution.upper)
    return any(bands[index] in limits for index in np.unique(solution.reference.band))


def _without_limits(limited: Goal, limits: tuple[Band, ...], solution: Solution) -> Solution:
    """Number the bands of a reference that does not touch the limits as the goal without them does."""
    own_before = np.cumsum([band not in limits for band in limited.bands_at(solution.upper)]) - 1
    return solution._replace(reference=Points(solution.reference.frequency, own_before[solution.reference.band]))
