"""A usable filter for every problem, including those whose optimum float64 cannot hold.

The optimum can be out of reach in two ways. Its error can lie below rounding: then a shorter filter, padded with zeros,
is as good. Or its peak in a transition band, and so its taps, can be too large to cancel in the bands: then the
transition bands are given limits. Both are foreseen where they are clear, and otherwise found by trying.
"""

import numpy as np

from remezcli.model.methods import LINEAR_PROGRAM
from remezcli.model.precision import EPSILON, LENIENT_WITHIN, OPTIMAL_WITHIN, ROUNDING_LEVEL
from remezcli.model.problem import Band, Problem
from remezcli.solvers.delta_search import minimise, needs_program
from remezcli.solvers.exchange.solve import Solver
from remezcli.solvers.loop import Settings, Solution
from remezcli.solvers.outlook import Outlook, outlook_of
from remezcli.solvers.surplus import NEAR_FLOOR, SurplusSearch
from remezcli.solvers.transition_limits import limits_for_transitions

_RAISES = (1.0, 10.0, 1e2, 1e3, 1e4, 1e6, 1e8, 1e10)  # times the usual limits: steps that a warm start survives
_MOST_FAILURES = 3  # heights at which the exchange may fail before it is given up
_TALLEST_USABLE = 1e4  # a tap over the largest gain: such a filter is of no use, however small its error
_WORTH_A_HIGHER_PEAK = 0.5  # of the δ within lower limits
# Of the δ before a rise. Always going on lowered δ in 18 of 500 random designs, and took 27% longer over them all.
_WORTH_GOING_ON = 0.8
_MAY_BE_AT_FLOOR = 2.0  # times the floor: a lower bound that rounding alone could give
_EASY_DELTA = 1e9  # times the floor: where a problem with limited transition bands is sure to be well conditioned


def rescued(problem: Problem, settings: Settings, free: Solution, outlook: Outlook, good_enough: float) -> Solution:
    """Go on from a run with free transition bands that failed, or that ended at rounding level."""
    if _may_reach_floor(problem, free.lower) and (shorter := SurplusSearch(problem).by_exchange()):
        return shorter
    if free.converged and _is_usable(problem, free):
        return free._replace(useful_length=problem.length)
    limited = _LimitedTransitions(problem, settings._replace(decide_at=None), free.lower)
    return limited.optimum(outlook, good_enough) or free


def with_limited_transitions(problem: Problem, settings: Settings) -> Solution | None:
    """Find the best filter within the usual limits on the transition bands, with no try for the classical optimum."""
    return _LimitedTransitions(problem, settings._replace(decide_at=None), 0.0).lowest()


class _LimitedTransitions:
    """Solves a problem with limits on its transition bands. `lower` is a bound on its δ with none."""

    def __init__(self, problem: Problem, settings: Settings, lower: float) -> None:
        self._problem, self._settings, self._lower = problem, settings, lower
        self._tried_least_squares = False

    def optimum(self, outlook: Outlook, good_enough: float) -> Solution | None:
        """Give the filter within the lowest limits, or the one with none if raising them can walk to it."""
        limited = self.lowest()
        if limited is None or not limited.transition_limits or limited.useful_length:
            return limited
        may_be_free = not outlook.is_far_too_tall or outlook.is_below_rounding
        if may_be_free and (free := self._lifted(limited)):
            return free
        return self._raised(limited, good_enough)

    def lowest(self) -> Solution | None:
        """Solve within the usual limits, or if no filter is found that keeps them, within the lowest that one does.

        Where a few points fix δ, the rest of the reference drifts, and the exchange can end in noise. A looser
        tolerance helps as a rule. An interior-point method needs no reference, but costs O(r³), so it is last.
        """
        problem, settings = self._problem, self._settings
        lenient = settings._replace(tolerance=max(settings.tolerance, LENIENT_WITHIN))
        attempts = [settings, lenient]
        if problem.length <= LINEAR_PROGRAM.most_taps and not needs_program(problem, settings):
            attempts.append(lenient._replace(by_program=True))
        for how in attempts:
            failures = 0
            for raised_by in _RAISES:
                limits = limits_for_transitions(problem, raised_by)
                found = self._from_cold(how, limits)
                if found.converged:
                    return found
                failures += found.lower < np.inf
                if failures == _MOST_FAILURES or not limits:
                    break
        return None

    def _lifted(self, solution: Solution) -> Solution | None:
        """Raise the limits until they cost nothing. That can walk to an optimum which a start from cold missed."""
        problem, settings = self._problem, self._settings._replace(thorough=False)
        rounding = EPSILON * problem.floor / ROUNDING_LEVEL  # of a response as large as the gain
        for raised_by in _RAISES[1:]:
            limits = limits_for_transitions(problem, raised_by)
            solution = minimise(problem.within(limits), settings, solution.reference, guess=solution.upper)
            if solution.upper <= NEAR_FLOOR * problem.floor:
                return self._result(limits, solution) if _is_usable(problem, solution) else None
            if not solution.converged:
                return None
            if not (found := self._result(limits, solution)).transition_limits:
                return found
            if raised_by * rounding > OPTIMAL_WITHIN * solution.upper + NEAR_FLOOR * problem.floor:
                return None  # taps any larger would round by more than an optimum may be missed by
        return None

    def _raised(self, found: Solution, good_enough: float) -> Solution:
        """Raise the limits tenfold at a time while the taps stay of use, and keep each result that halves the error."""
        problem, settings, solution = self._problem, self._settings._replace(thorough=False), found
        for raised_by in (each for each in _RAISES[1:] if each <= _TALLEST_USABLE):
            if found.upper <= good_enough or not found.transition_limits or found.useful_length:
                break
            limits, delta = limits_for_transitions(problem, raised_by), solution.upper
            solution = minimise(problem.within(limits), settings, solution.reference, guess=delta)
            if not solution.converged or solution.upper > _WORTH_GOING_ON * delta:
                break
            if solution.upper <= _WORTH_A_HIGHER_PEAK * found.upper:
                found = self._result(limits, solution)
        return found

    def _from_cold(self, settings: Settings, limits: tuple[Band, ...]) -> Solution:
        problem, limited = self._problem, self._problem.within(limits)
        surplus = SurplusSearch(limited)
        may_reach_floor = _may_reach_floor(problem, self._lower)
        is_long = may_reach_floor and outlook_of(Solver(limited.at(problem.floor))).is_below_rounding
        if is_long and (shorter := surplus.by_exchange()):
            return shorter._replace(transition_limits=limits)
        solution = minimise(limited, settings, guess=max(self._lower, _EASY_DELTA * problem.floor))
        found = self._result(limits, solution)
        is_solved = found.converged and not found.useful_length
        if is_solved or not may_reach_floor or not _may_reach_floor(problem, solution.lower):
            return found
        if not is_long and (shorter := surplus.by_exchange()):
            return shorter._replace(transition_limits=limits)
        return found if found.useful_length else self._by_least_squares(surplus.too_short) or found

    def _by_least_squares(self, too_short: int) -> Solution | None:
        """Reach rounding level with no limits and no reference. That does not depend on the limits, so try once."""
        if self._tried_least_squares:
            return None
        self._tried_least_squares = True
        shorter = SurplusSearch(self._problem).by_program(too_short)
        return shorter if shorter and _is_usable(self._problem, shorter) else None

    def _result(self, limits: tuple[Band, ...], solution: Solution) -> Solution:
        """Record the limits of a solution, unless its reference does not touch them: then they cost it nothing."""
        problem, limited = self._problem, solution._replace(transition_limits=limits)
        if solution.upper <= NEAR_FLOOR * problem.floor:
            return limited._replace(converged=True, useful_length=problem.length)
        if not solution.converged:
            return limited
        is_limit = np.array([band in limits for band in problem.within(limits).at(solution.upper).bands])
        if is_limit[solution.reference.band].any():
            return limited
        return solution.with_band_numbers(np.arange(len(is_limit)) - np.cumsum(is_limit))


def _may_reach_floor(problem: Problem, lower: float) -> bool:
    return lower <= _MAY_BE_AT_FLOOR * problem.floor


def _is_usable(problem: Problem, solution: Solution) -> bool:
    return bool(2 * np.abs(solution.taps).max() < _TALLEST_USABLE * problem.at(problem.floor).extent[0])
