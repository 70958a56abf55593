"""The best filter that float64 can hold: the classical optimum, or where that is out of reach, a rescue."""

import numpy as np

from remezcli.model.problem import Points, Problem
from remezcli.solvers.delta_search import minimise, needs_program
from remezcli.solvers.exchange.solve import Solver
from remezcli.solvers.loop import Settings, Solution
from remezcli.solvers.outlook import Outlook, outlook_of
from remezcli.solvers.rescue import rescued
from remezcli.solvers.surplus import SurplusSearch

_ABOVE_FLOOR = 1.01  # times the floor: a problem that is solved by steps in δ stops at the floor itself
_GLANCE = Settings(max_iterations=4, cap_is_final=True)


def optimum(problem: Problem, settings: Settings, start: Points | None = None, good_enough: float = np.inf) -> Solution:
    """Find the best filter that float64 can hold. It is not `converged` only if nothing worked.

    `start` is the reference of a similar solution. If the transition bands need limits, and the δ within the lowest is
    over `good_enough`, they are raised while that pays. A search leaves them low, so that its problem stays the same.
    """
    if problem.floor == 0:  # every gain is zero
        return Solution(np.zeros(problem.length), 0.0, 0.0)
    solver = Solver(problem.at(max(problem.delta_bands.guess, problem.floor)) if problem.delta_bands else problem)
    outlook = outlook_of(solver)
    # A smooth curve's error is not foreseen. Where a glance shows none, every start would fail, and slowly.
    is_smooth = not (solver.potential.has_steps or settings.cap_is_final or needs_program(problem, settings))
    seems_exact = is_smooth and not solver.first_delta() and solver.solve(_GLANCE).lower <= solver.problem.floor
    if seems_exact and (shorter := SurplusSearch(problem).by_exchange()):
        return shorter
    free = _with_free_transitions(problem, solver, outlook, settings, start)
    is_optimum = free.converged and free.upper > _ABOVE_FLOOR * problem.floor
    is_past_rescue = free.lower == np.inf or free.exhausted
    if is_optimum or is_past_rescue:
        return free
    return rescued(problem, settings, free, outlook, good_enough)


def _with_free_transitions(
    problem: Problem, solver: Solver, outlook: Outlook, settings: Settings, start: Points | None
) -> Solution:
    """Try for the classical optimum, unless it is foreseen to be far out of reach."""
    if (outlook.is_far_too_tall or outlook.is_below_rounding) and not settings.cap_is_final:
        return Solution.empty(problem.length)._replace(lower=0.0 if problem.delta_bands else solver.first_delta())
    if not problem.delta_bands and not needs_program(problem, settings):
        return solver.solve(settings, start)
    return minimise(problem, settings, start)
