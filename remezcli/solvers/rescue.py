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
from remezcli.solvers.outlook import Outlook, outlook_of
from remezcli.solvers.surplus import NEAR_FLOOR, Shorter, SurplusSearch

_RAISES = (1.0, 10.0, 1e2, 1e3, 1e4, 1e6, 1e8, 1e10)  # of the gaps' limits: steps that a warm start survives
_MOST_FAILURES = 3  # heights at which the exchange may fail before it is given up
_TALLEST_USABLE = 1e4  # a tap over the largest gain: such a filter is of no use, however small its error
_WORTH_A_HIGHER_PEAK = 0.5  # of the level within lower limits
_WORTH_GOING_ON = 0.8  # of the level before a rise: the next would gain less still
_ABOVE_FLOOR = 1.01  # times the floor: a goal that is solved by steps in level stops at the floor itself
_MAY_BE_AT_FLOOR = 2.0  # times the floor: a lower bound that rounding alone could give
_EASY_LEVEL = 1e9  # times the floor: where a goal with limited gaps is sure to be well conditioned


class Optimum(NamedTuple):
    """The taps for a goal, with what had to be done to get them."""

    taps: Array
    solution: Solution
    useful_length: int | None = None  # the length that already reaches rounding level, where the rest is zeros
    gap_limits: tuple[Band, ...] = ()  # held bands that were put in the gaps


def optimum(goal: Goal, settings: Settings, start: Points | None = None, good_enough: float = np.inf) -> Optimum:
    """Find the best filter that float64 can hold. `solution.converged` is false only if nothing worked.

    `start` is the reference of a solution of any length. If the gaps need limits, and the level within the lowest is
    over `good_enough`, they are raised while that pays. A search leaves them low, so that its problem stays the same.
    """
    if goal.floor == 0:  # every gain is zero
        return Optimum(np.zeros(goal.basis.length), Solution.empty(goal.basis)._replace(upper=0.0, converged=True))
    solver = Solver(goal.problem(1.0 if goal.proportional else max(goal.guess, goal.floor)))
    outlook = outlook_of(solver)
    free = _with_free_gaps(goal, solver, outlook, settings, start)
    unrescued = Optimum(goal.basis.taps(free.series), free)
    if (free.converged and free.upper > _ABOVE_FLOOR * goal.floor) or free.lower == np.inf or free.exhausted:
        return unrescued
    if _may_reach_floor(goal, free.lower) and (shorter := SurplusSearch(goal).by_exchange()):
        return _padded(goal, shorter)
    if free.converged and _is_usable(goal, free):
        return unrescued._replace(useful_length=goal.basis.length)

    limited = _LimitedGaps(goal, settings._replace(decide_at=None), free.lower)
    return limited.optimum(outlook, good_enough) or unrescued


def with_limited_gaps(goal: Goal, settings: Settings) -> Optimum | None:
    """Find the best filter within the usual limits on the gaps, with no try for the classical optimum."""
    return _LimitedGaps(goal, settings._replace(decide_at=None), 0.0).lowest()


def _with_free_gaps(goal: Goal, solver: Solver, outlook: Outlook, settings: Settings, start: Points | None) -> Solution:
    """Try for the classical optimum, as hard as the outlook warrants."""
    if (outlook.is_far_too_tall or outlook.is_below_rounding) and not settings.cap_is_final:
        return Solution.empty(goal.basis)._replace(lower=solver.first_level() if goal.proportional else 0.0)
    if outlook.is_too_tall:
        settings = settings._replace(thorough=False)
    if goal.proportional and not goal.needs_program:
        return solver.solve(settings, start)
    return minimise(goal, settings, start)


class _LimitedGaps:
    """Solves a goal with limits on its gaps. `lower` is a bound on its level with none."""

    def __init__(self, goal: Goal, settings: Settings, lower: float) -> None:
        self._goal, self._settings, self._lower = goal, settings, lower
        self._tried_least_squares = False

    def optimum(self, outlook: Outlook, good_enough: float) -> Optimum | None:
        """Give the filter within the lowest limits, or the one with none if raising them can walk to it."""
        limited = self.lowest()
        if limited is None or not limited.gap_limits or limited.useful_length:
            return limited
        may_be_free = not outlook.is_far_too_tall or outlook.is_below_rounding
        if may_be_free and (free := self._lifted(limited.solution)):
            return free
        return self._raised(limited, good_enough)

    def lowest(self) -> Optimum | None:
        """Solve within the usual limits, or if no filter is found that keeps them, within the lowest that one does.

        Where a few points fix the level, the rest of the reference drifts, and the exchange can end in noise. A looser
        tolerance mends that as a rule. An interior-point method needs no reference, but costs O(r³), so it is last.
        """
        goal, settings = self._goal, self._settings
        lenient = settings._replace(tolerance=max(settings.tolerance, LENIENT_WITHIN))
        attempts = [(goal, settings), (goal, lenient)]
        if goal.basis.length <= MOST_LINEAR_PROGRAM_TAPS and not goal.needs_program:
            attempts.append((goal._replace(by_program=True), lenient))
        for posed, how in attempts:
            failures = 0
            for raised_by in _RAISES:
                limits = limits_for_gaps(goal, raised_by)
                found = self._from_cold(posed, how, limits)
                if found.solution.converged:
                    return found
                failures += found.solution.lower < np.inf
                if failures == _MOST_FAILURES or not limits:
                    break
        return None

    def _lifted(self, solution: Solution) -> Optimum | None:
        """Raise the limits until they cost nothing. That can walk to an optimum which a start from cold missed."""
        goal, settings = self._goal, self._settings._replace(thorough=False)
        rounding = EPSILON * goal.floor / ROUNDING_LEVEL  # of a response as large as the gain
        for raised_by in _RAISES[1:]:
            limits = limits_for_gaps(goal, raised_by)
            solution = minimise(within(goal, limits)._replace(guess=solution.upper), settings, solution.reference)
            if solution.upper <= NEAR_FLOOR * goal.floor:
                return self._result(limits, solution) if _is_usable(goal, solution) else None
            if not solution.converged:
                return None
            if not (found := self._result(limits, solution)).gap_limits:
                return found
            if raised_by * rounding > OPTIMAL_WITHIN * solution.upper + NEAR_FLOOR * goal.floor:
                return None  # taps any larger would round by more than an optimum may be missed by
        return None

    def _raised(self, found: Optimum, good_enough: float) -> Optimum:
        """Raise the limits tenfold at a time while the taps stay of use, and keep each result that halves the error."""
        goal, settings, solution = self._goal, self._settings._replace(thorough=False), found.solution
        for raised_by in (each for each in _RAISES[1:] if each <= _TALLEST_USABLE):
            if found.solution.upper <= good_enough or not found.gap_limits or found.useful_length:
                break
            limits, level = limits_for_gaps(goal, raised_by), solution.upper
            solution = minimise(within(goal, limits)._replace(guess=level), settings, solution.reference)
            if not solution.converged or solution.upper > _WORTH_GOING_ON * level:
                break
            if solution.upper <= _WORTH_A_HIGHER_PEAK * found.solution.upper:
                found = self._result(limits, solution)
        return found

    def _from_cold(self, goal: Goal, settings: Settings, limits: tuple[Band, ...]) -> Optimum:
        limited = within(goal, limits)._replace(guess=max(self._lower, _EASY_LEVEL * goal.floor))
        surplus = SurplusSearch(within(self._goal, limits))
        may_reach_floor = _may_reach_floor(goal, self._lower)
        is_long = may_reach_floor and outlook_of(Solver(limited.problem(goal.floor))).is_below_rounding
        if is_long and (shorter := surplus.by_exchange()):
            return _padded(goal, shorter, limits)
        solution = minimise(limited, settings)
        found = self._result(limits, solution)
        is_solved = found.solution.converged and not found.useful_length
        if is_solved or not may_reach_floor or not _may_reach_floor(goal, solution.lower):
            return found
        if not is_long and (shorter := surplus.by_exchange()):
            return _padded(goal, shorter, limits)
        return found if found.useful_length else self._by_least_squares(surplus.too_short) or found

    def _by_least_squares(self, too_short: int) -> Optimum | None:
        """Reach rounding level with no limits and no reference. That does not depend on the limits, so try once."""
        if self._tried_least_squares:
            return None
        self._tried_least_squares = True
        shorter = SurplusSearch(self._goal).by_program(too_short)
        return _padded(self._goal, shorter) if shorter and _is_usable(self._goal, shorter.solution) else None

    def _result(self, limits: tuple[Band, ...], solution: Solution) -> Optimum:
        """Make a solution within these limits a result. Limits that its reference does not touch cost it nothing."""
        goal = self._goal
        taps = goal.basis.taps(solution.series)
        if solution.upper <= NEAR_FLOOR * goal.floor:
            return Optimum(taps, solution._replace(converged=True), goal.basis.length, limits)
        if not solution.converged:
            return Optimum(taps, solution, None, limits)
        is_limit = np.array([band in limits for band in within(goal, limits).bands_at(solution.upper)])
        frequency, band = solution.reference
        if is_limit[band].any():
            return Optimum(taps, solution, None, limits)
        return Optimum(taps, solution._replace(reference=Points(frequency, band - np.cumsum(is_limit)[band])))


def _may_reach_floor(goal: Goal, lower: float) -> bool:
    return lower <= _MAY_BE_AT_FLOOR * goal.floor


def _is_usable(goal: Goal, solution: Solution) -> bool:
    return bool(np.abs(solution.series).max() < _TALLEST_USABLE * goal.problem(goal.floor).extent[0])


def _padded(goal: Goal, shorter: Shorter, limits: tuple[Band, ...] = ()) -> Optimum:
    taps = goal.with_length(shorter.length).basis.taps(shorter.solution.series)
    return Optimum(np.pad(taps, (goal.basis.length - shorter.length) // 2), shorter.solution, shorter.length, limits)
