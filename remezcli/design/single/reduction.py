"""A problem as a solver is given it, with the way back to the filter that was asked for."""

from collections.abc import Callable
from typing import NamedTuple

from remezcli.model.problem import Problem
from remezcli.solvers.loop import Solution


class Formulation(NamedTuple):
    """A problem for a solver, and the way back to taps. Its δ is on the scale of the original's."""

    problem: Problem
    undo: Callable[[Solution], Solution] = lambda solution: solution  # from its solution to the original's
    restriction: float = 0.0  # the fraction by which the rewrite may have raised the least δ; 0 if it is exact
