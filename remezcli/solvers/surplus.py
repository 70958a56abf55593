"""A filter for a goal that has more taps than it can use: a shorter one already has an error at rounding level."""

from __future__ import annotations

from contextlib import suppress
from itertools import pairwise
from math import nan, pi
from typing import NamedTuple

import numpy as np

from remezcli.model.problem import Points, Problem
from remezcli.solvers.bracket import Probe, first_enough
from remezcli.solvers.exchange.gridfree import Settings
from remezcli.solvers.exchange.solve import Solver
from remezcli.solvers.goal import MOST_LINEAR_PROGRAM_TAPS, Goal
from remezcli.solvers.loop import Solution
from remezcli.solvers.outlook import outlook_of

# Errors here are in floors: the goal's level of rounding is 1.
NEAR_FLOOR = 4.0  # the exchange may stop three above its level, so an error this small is as good as the floor
_FAR_FROM_FLOOR = 100.0  # a foreseen error that is seldom in truth under the floor
_LEAST_TELLING = 0.1  # a lower level is mostly rounding, and says nothing of how the error falls with length
_NEPERS_TO_FLOOR = 25.0  # how far a lowpass filter's error falls, from a few taps to rounding level
_TIGHT = 1e3  # gain over tolerance: a looser band hardly narrows a gap
_GROWTH = 1.25  # from one length to the next that a linear program tries: the last then costs half of the total

_TOLERANCE = 1e-3  # no finer one can be met at rounding level
_DECIDING = Settings(_TOLERANCE, max_iterations=100, decide_at=1.0, thorough=False)
_POLISHING = Settings(_TOLERANCE, max_iterations=20, thorough=False)
_BY_PROGRAM = Settings(tolerance=0.1, max_iterations=3, decide_at=1.0)


class Shorter(NamedTuple):
    """A filter whose error is at rounding level."""

    length: int
    solution: Solution


class _TooTall(Exception):
    """A length that is too short to reach rounding level already peaks too high in a gap."""


class SurplusSearch:
    """Looks for a filter of the goal's parity, and no longer, whose error is at rounding level."""

    def __init__(self, goal: Goal) -> None:
        self._goal = goal
        problem, longest = goal.problem(goal.floor), goal.basis.length
        self._lengths = range(longest - 2 * (goal.basis.terms - max(1, len(problem.pins))), longest + 1, 2)
        self._slope = pi * _narrowest_gap(problem) / 2  # nepers a tap
        self._reached: dict[int, Solution] = {}
        self.too_short = 0  # the longest length that is proven so

    def by_exchange(self) -> Shorter | None:
        """Find the shortest one."""
        goal = self._goal
        guess = min(_NEPERS_TO_FLOOR / self._slope, 0.7 * goal.basis.length)
        with suppress(_TooTall):
            first_enough(self._probe, self._lengths, guess, self._slope)
        if not self._reached:
            return None
        length = min(self._reached)
        rough = self._reached[length]
        polished = goal.with_length(length).solve_at(goal.floor, _POLISHING, rough.reference)
        return self._shorter(length, min(rough, polished, key=lambda each: each.upper))

    def by_program(self, longer_than: int) -> Shorter | None:
        """Find a fairly short one, where the exchange ends in noise.

        With taps to spare, the least-squares fit that starts a linear program is already at the floor, and of all
        such filters it has the smallest taps.
        """
        goal, tried = self._goal._replace(by_program=True), longer_than
        lengths = range(self._lengths.start, min(self._lengths.stop, MOST_LINEAR_PROGRAM_TAPS + 1), 2)
        while lengths and tried < lengths[-1]:
            tried = next((length for length in lengths if length > _GROWTH * tried), lengths[-1])
            solver = goal.with_length(tried).solver(goal.floor)
            solution = solver.solve(_BY_PROGRAM)
            if solution.upper <= (NEAR_FLOOR if goal.proportional and not solver.problem.has_held else 1):
                return self._shorter(tried, solution)
        return None

    def _shorter(self, length: int, solution: Solution) -> Shorter:
        in_levels = solution.in_levels(self._goal.floor)
        return Shorter(length, in_levels._replace(lower=0.0, converged=True, multipliers=None))

    def _probe(self, length: int) -> Probe:
        goal = self._goal.with_length(length)
        solver = Solver(goal.problem(goal.floor))
        outlook = outlook_of(solver)
        if outlook.is_too_tall and outlook.level > _FAR_FROM_FLOOR:
            raise _TooTall
        if outlook.is_too_tall or outlook.is_below_rounding:
            return Probe(True, min(outlook.level, 0.5) or nan)
        solution = (goal.solver(goal.floor) if goal.needs_program else solver).solve(_DECIDING)
        if solution.lower > 1:
            self.too_short = max(self.too_short, length)
            return Probe(False, solution.lower)
        # Limits that follow the level are broken by any error above it.
        if solution.upper > (NEAR_FLOOR if goal.proportional else 1):
            return Probe(True, nan)
        self._reached[length] = solution
        return Probe(True, solution.lower if solution.lower > _LEAST_TELLING else nan)


def _narrowest_gap(problem: Problem) -> float:
    """Find the width of the gap that sets how fast the error falls with length."""
    middles = Points(np.mean(list(problem.spans.values()), axis=1), np.array(list(problem.spans)))
    tight = [problem.bands[index] for index in middles.band[problem.target(middles)[1] * problem.extent[0] > _TIGHT]]
    return min((above.low - below.high for below, above in pairwise(tight) if above.low > below.high), default=0.25)
