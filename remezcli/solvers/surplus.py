"""A filter for a goal that has more taps than it can use: a shorter one already has an error at rounding level."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from itertools import pairwise
from math import nan, pi

import numpy as np

from remezcli.model.problem import Points, Problem
from remezcli.solvers.bracket import Probe, first_enough
from remezcli.solvers.exchange.gridfree import Settings
from remezcli.solvers.exchange.solve import Solver
from remezcli.solvers.goal import Goal
from remezcli.solvers.loop import Solution
from remezcli.solvers.outlook import outlook_of

# Errors here are in floors: the goal's level of rounding is 1.
NEAR_FLOOR = 4.0  # the exchange may stop three above its level, so an error this small is as good as the floor
_FAR_FROM_FLOOR = 100.0  # a foreseen error that is seldom in truth under the floor
_LEAST_TELLING = 0.1  # a lower level is mostly rounding, and says nothing of how the error falls with length
_NEPERS_TO_FLOOR = 25.0  # how far a lowpass filter's error falls, from a few taps to rounding level
_TIGHT = 1e3  # gain over tolerance: a looser band hardly narrows a gap

_TOLERANCE = 1e-3  # no finer one can be met at rounding level
_DECIDING = Settings(_TOLERANCE, max_iterations=100, decide_at=1.0, thorough=False)
_POLISHING = Settings(_TOLERANCE, max_iterations=20, thorough=False)


class _TooTall(Exception):
    """A length that is too short to reach rounding level already peaks too high in a gap."""


def shortest_at_rounding_level(goal: Goal) -> tuple[int, Solution] | None:
    """Find the shortest filter of the goal's parity, and no longer, whose error is at rounding level."""
    reached: dict[int, Solution] = {}
    foreseen: set[int] = set()  # lengths taken to be more than enough, with no exchange

    def probe(length: int, foresee: bool) -> Probe:
        solver = Solver(goal.with_length(length).problem(goal.floor))
        outlook = outlook_of(solver)
        if outlook.is_too_tall and outlook.level > _FAR_FROM_FLOOR:
            raise _TooTall
        if outlook.is_too_tall or (outlook.is_below_rounding and foresee):
            if not outlook.is_too_tall:
                foreseen.add(length)
            return Probe(True, min(outlook.level, 0.5) or nan)
        solution = (goal.with_length(length).solver(goal.floor) if goal.needs_program else solver).solve(_DECIDING)
        # Limits that follow the level are broken by any error above it.
        if solution.upper <= (NEAR_FLOOR if goal.proportional and solution.converged else 1):
            reached[length] = solution
            return Probe(True, solution.lower if solution.lower > _LEAST_TELLING else nan)
        return Probe(solution.lower <= 1, solution.lower if solution.lower > 1 else nan)

    problem, longest = goal.problem(goal.floor), goal.basis.length
    lengths = range(longest - 2 * (goal.basis.terms - max(1, len(problem.pins))), longest + 1, 2)
    slope = pi * _narrowest_gap(problem) / 2  # nepers a tap
    with suppress(_TooTall):
        guess = min(_NEPERS_TO_FLOOR / slope, 0.7 * longest)
        found = first_enough(partial(probe, foresee=True), lengths, guess, slope)
        if found is not None and found in foreseen:  # and one length shorter is too short, so the foresight was wrong
            first_enough(partial(probe, foresee=False), range(found, longest + 1, 2), found, slope)
    if not reached:
        return None
    length = min(reached)
    polished = goal.with_length(length).solve_at(goal.floor, _POLISHING, reached[length].reference)
    solution = min(reached[length], polished, key=lambda each: each.upper)
    return length, solution.in_levels(goal.floor)._replace(lower=0.0, converged=True)


def _narrowest_gap(problem: Problem) -> float:
    """Find the width of the gap that sets how fast the error falls with length."""
    middles = Points(np.mean(list(problem.spans.values()), axis=1), np.array(list(problem.spans)))
    tight = [problem.bands[index] for index in middles.band[problem.target(middles)[1] * problem.extent[0] > _TIGHT]]
    return min((above.low - below.high for below, above in pairwise(tight) if above.low > below.high), default=0.25)
