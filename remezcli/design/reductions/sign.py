"""A filter whose amplitude is the negative of its gain, as a Hilbert transformer's is."""

from __future__ import annotations

from remezcli.design.reductions.base import Reduced
from remezcli.model.target import Target
from remezcli.solvers.goal import Goal
from remezcli.solvers.rescue import Optimum


class Negation:
    """The best filter for −g is the negative of the best for g."""

    def accepts(self, target: Target) -> bool:
        return target.structure.sign < 0

    def apply(self, goal: Goal, target: Target) -> Reduced:
        def undo(found: Optimum) -> Optimum:
            return found._replace(taps=0.0 - found.taps)  # a subtraction leaves no −0.0

        return Reduced(goal, undo)
