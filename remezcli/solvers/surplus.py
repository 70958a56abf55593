"""A filter for a problem that has more taps than it can use: a shorter one already has an error at rounding level."""

from contextlib import suppress
from functools import cache
from itertools import pairwise
from math import nan, pi

import numpy as np

from remezcli.model.methods import LINEAR_PROGRAM
from remezcli.model.problem import Points, Problem
from remezcli.solvers.bracket import Probe, first_enough
from remezcli.solvers.delta_search import solver_for
from remezcli.solvers.exchange.solve import Solver
from remezcli.solvers.loop import MinimaxSolver, Settings, Solution
from remezcli.solvers.outlook import outlook_of

# Errors here are in floors: the problem's rounding level is 1.
NEAR_FLOOR = 4.0  # the exchange may stop three above its δ, so an error this small is as good as the floor
_FAR_FROM_FLOOR = 100.0  # a foreseen error that is seldom in truth under the floor
_NEARLY_THERE = 10.0  # times the error that would do
_NEPERS_TO_FLOOR = 25.0  # how far a lowpass filter's error falls, from a few taps to rounding level
_TIGHT = 1e3  # gain over tolerance: a looser band hardly narrows a transition band
_GROWTH = 1.25  # from one length to the next that a linear program tries: the last then costs half of the total

_TOLERANCE = 1e-3  # no finer one can be met at rounding level
_DECIDING = Settings(_TOLERANCE, max_iterations=100, decide_at=1.0)
_POLISHING = Settings(_TOLERANCE, max_iterations=20)
_BY_PROGRAM = Settings(tolerance=0.1, max_iterations=3, decide_at=1.0, by_program=True)


class _TooTall(Exception):
    """A length that is too short to reach rounding level already peaks too high in a transition band."""


class SurplusSearch:
    """Looks for a filter of the problem's parity, and no longer, whose error is at rounding level."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        longest = problem.length
        self._lengths = range(longest - 2 * (problem.basis.terms - max(1, len(problem.exact_gains))), longest + 1, 2)
        self._slope = pi * _narrowest_transition(problem.at(problem.floor)) / 2  # nepers a tap
        self._reached: dict[int, Solution] = {}
        self._probed = cache(self._probe)  # a rescue may ask more than once
        self.too_short = 0  # the longest length that is proven so

    def by_exchange(self) -> Solution | None:
        """Find the shortest such filter by the exchange, and pad it with zeros; None if none is found."""
        with suppress(_TooTall):
            first_enough(self._probed, self._lengths, _NEPERS_TO_FLOOR / self._slope, self._slope)
        if not self._reached:
            return None
        length = min(self._reached)
        rough = self._reached[length]
        polished = self._solver(length, _POLISHING).solve(_POLISHING, rough.reference)
        return self._padded(min(rough, polished, key=lambda each: each.upper))

    def by_program(self, longer_than: int) -> Solution | None:
        """Find a fairly short one, where the exchange ends in noise.

        With taps to spare, the least-squares fit that starts a linear program is already at the floor, and of all
        such filters it has the smallest taps.
        """
        tried = longer_than
        lengths = range(self._lengths.start, min(self._lengths.stop, LINEAR_PROGRAM.most_taps + 1), 2)
        while lengths and tried < lengths[-1]:
            tried = next((length for length in lengths if length > _GROWTH * tried), lengths[-1])
            solver = self._solver(tried, _BY_PROGRAM)
            solution = solver.solve(_BY_PROGRAM)
            if solution.constrained <= 1 and solution.upper <= (1 if self._problem.delta_bands else NEAR_FLOOR):
                return self._padded(solution)
        return None

    def _padded(self, solution: Solution) -> Solution:
        """Make a solution at rounding level one of the whole length, with zeros at both ends."""
        length = len(solution.taps)
        taps = np.pad(solution.taps, (self._problem.length - length) // 2)
        # Where the tolerances follow δ, keeping them shows only that δ is the floor.
        upper = max(solution.upper, 1.0) if self._problem.delta_bands else solution.upper
        scaled = solution._replace(upper=upper).in_units_of(self._problem.floor)
        return scaled._replace(taps=taps, lower=0.0, converged=True, multipliers=None, useful_length=length)

    def _solver(self, length: int, settings: Settings) -> MinimaxSolver:
        return solver_for(self._problem.with_length(length).at(self._problem.floor), settings)

    def _probe(self, length: int) -> Probe:
        solver = self._solver(length, _DECIDING)
        outlook = outlook_of(solver if isinstance(solver, Solver) else Solver(solver.problem))
        if outlook.is_too_tall and outlook.delta > _FAR_FROM_FLOOR:
            raise _TooTall
        # Beside nulls the foreseen error is far too low, and so a length near one that was short is solved.
        if outlook.is_too_tall or (outlook.is_below_rounding and length > _GROWTH * self.too_short):
            return Probe(True, min(outlook.delta, 0.5) or nan)
        solution = solver.solve(_DECIDING)
        if solution.lower > 1:
            self.too_short = max(self.too_short, length)
            return Probe(False, solution.lower)
        # Limits that follow δ are broken by any error above it.
        if (excess := solution.upper / (1 if self._problem.delta_bands else NEAR_FLOOR)) > 1:
            # A smooth curve's exchange ends in noise just short of the floor, and a few more taps then reach it.
            is_short = excess < _NEARLY_THERE and isinstance(solver, Solver) and not solver.potential.has_steps
            return Probe(False, excess) if is_short else Probe(True, nan)
        self._reached[length] = solution
        return Probe(True, solution.lower)


def _narrowest_transition(problem: Problem) -> float:
    """Find the width of the transition band that sets how fast the error falls with length."""
    middles = Points(np.mean(list(problem.spans.values()), axis=1), np.array(list(problem.spans)))
    tight = [problem.bands[index] for index in middles.band[problem.target(middles)[1] * problem.extent[0] > _TIGHT]]
    return min((above.low - below.high for below, above in pairwise(tight) if above.low > below.high), default=0.25)
