"""What a reduction is."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

from remezcli.model.target import Target
from remezcli.solvers.goal import Goal
from remezcli.solvers.loop import Solution
from remezcli.solvers.rescue import Optimum

# From the rewritten goal's solution to the original's. It gives None if a condition that was relaxed is broken.
Undo = Callable[[Optimum], Optimum | None]


class Reduced(NamedTuple):
    """A rewritten goal. Its levels are those of the original."""

    goal: Goal
    undo: Undo
    restriction: float = 0.0  # the fraction by which the rewrite may have raised the least level; 0 if it is exact
    admits: Callable[[Solution], bool] = lambda solution: True  # whether it keeps the conditions that were relaxed


class Reduction(Protocol):
    def accepts(self, target: Target) -> bool:
        """Tell whether this rewrite applies."""

    def apply(self, goal: Goal, target: Target) -> Reduced:
        """Rewrite the goal, whose bands are the target's regions that are not merely checked."""
