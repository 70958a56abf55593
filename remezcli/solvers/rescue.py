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
from remezcli.solvers.loop import Settings, Solution
from remezcli.solvers.outlook import Outlook, foresee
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
    limited = LimitedTransitions(problem, settings, free.lower)
    if _may_reach_floor(problem, free.lower) and (shorter := limited.free_surplus.by_exchange()):
        return shorter
    if free.converged and _is_usable(problem, free):
        return free._replace(useful_length=problem.length)
    return limited.optimum(outlook, good_enough) or free


class LimitedTransitions:
    """Solves a problem with limits on its transition bands. `lower` is a bound on its δ with none."""

    def __init__(self, problem: Problem, settings: Settings, lower: float = 0.0) -> None:
        self._problem, self._settings, self._lower = problem, settings._replace(decide_at=None), lower
        self.free_surplus = SurplusSearch(problem)
        self._tried_least_squares = False

    def optimum(self, outlook: Outlook, good_enough: float) -> Solution | None:
        """Solve within the lowest limits, and then raise them.

        That can walk to an optimum which a start from cold missed, and which they do not touch. Failing that, while
        the taps stay of use and the error is over `good_enough`, each result that halves it is kept.
        """
        found = self.lowest()
        if not found or not found.transition_limits or found.useful_length:
            return found
        problem, settings, solution = self._problem, self._settings, found
        may_be_free, pays = not outlook.is_far_too_tall or outlook.is_below_rounding, True
        for raised_by in _RAISES[1:]:
            pays = pays and raised_by <= _TALLEST_USABLE and found.upper > good_enough
            if not may_be_free and not pays:
                break
            limits, delta = limits_for_transitions(problem, raised_by), solution.upper
            solution = minimise(problem.within(limits), settings, solution.reference, guess=delta)
            raised = self._result(limits, solution)
            if not raised.converged or (raised.useful_length and not _is_usable(problem, raised)):
                break
            if raised.useful_length or not raised.transition_limits:
                return raised
            pays = pays and raised.upper <= _WORTH_GOING_ON * delta
            if pays and raised.upper <= _WORTH_A_HIGHER_PEAK * found.upper:
                found = raised
            rounding = raised_by * EPSILON * problem.floor / ROUNDING_LEVEL  # of a response that reaches these limits
            may_be_free = may_be_free and rounding <= OPTIMAL_WITHIN * raised.upper + NEAR_FLOOR * problem.floor
        return found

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

    def _from_cold(self, settings: Settings, limits: tuple[Band, ...]) -> Solution:
        problem, limited = self._problem, self._problem.within(limits)
        surplus = SurplusSearch(limited) if limits else self.free_surplus
        may_reach_floor = _may_reach_floor(problem, self._lower)
        is_long = may_reach_floor and foresee(limited.at(problem.floor)).is_below_rounding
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
        shorter = self.free_surplus.by_program(too_short)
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
        return solution._replace(reference=problem.locate(solution.reference.frequency))


def _may_reach_floor(problem: Problem, lower: float) -> bool:
    return lower <= _MAY_BE_AT_FLOOR * problem.floor


def _is_usable(problem: Problem, solution: Solution) -> bool:
    return bool(2 * np.abs(solution.taps).max() < _TALLEST_USABLE * problem.at(problem.floor).extent[0])
