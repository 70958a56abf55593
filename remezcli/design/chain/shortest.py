"""The shortest symmetric filter whose weighted error is within an aim."""

from __future__ import annotations

from collections.abc import Callable
from math import log

import numpy as np

from remezcli.model.problem import Array, Band, Basis, Problem
from remezcli.solvers.bracket import Probe, first_enough
from remezcli.solvers.exchange.gridfree import Settings
from remezcli.solvers.exchange.solve import Solver
from remezcli.solvers.loop import Solution

_ROUGH = 1e-3  # how near the optimum a solution is taken, as a fraction of its error
_FINE = 1e-6  # and where that leaves it in doubt whether the aim is met
_MOST_ITERATIONS = 60
_TYPICAL_FALL = log(1e4)  # of the error, over a filter's whole length: the first step of a search assumes it


class LengthSearch:
    """Solves one set of bands at any length, once."""

    def __init__(self, bands: list[Band], aim: float, excess: Callable[[float], float] = float) -> None:
        """`excess` turns an error into a measure of it that falls steadily with the length."""
        self._bands, self._aim, self._excess = tuple(bands), aim, excess
        self._tried: dict[int, Solution] = {}

    def shortest(self, guess: float, most: int, only_even: bool = False, resolution: float = 0.0) -> int | None:
        """Return the least length up to `most` that is enough, or None. Each parity is searched by itself.

        With a `resolution`, lengths that differ by less than that fraction are not told apart.
        """
        start = min(max(round(guess), 2), most)
        slope = _TYPICAL_FALL / start
        if only_even:
            return first_enough(self.probe, range(2, most + 1, 2), guess, slope)
        # An even length has a zero at Nyquist, which a passband near there cannot bear.
        last = self._bands[-1]
        parity = start % 2 if not callable(last.gain) and last.gain == 0 else 1
        step = 1 << max(1, int(resolution * start).bit_length())
        found = first_enough(self.probe, range(2 - parity, most + 1, step), start, slope)
        if step > 2:
            return found
        below = found - 1 if found else most
        return first_enough(self.probe, range(1 + parity, below + 1, 2), below, slope) or found

    def probe(self, length: int) -> Probe:
        solution = self._solved(length)
        error = min(solution.lower, solution.upper) if solution.converged else np.nan
        return Probe(solution.upper <= self._aim, self._excess(error) / self._excess(self._aim))

    def best_taps(self, length: int) -> Array:
        """Return the optimum, whose slack the other stages can use."""
        return Basis(length, antisymmetric=False).taps(self._solved(length).series)

    def _solved(self, length: int) -> Solution:
        if length not in self._tried:
            solver = Solver(Problem(Basis(length, antisymmetric=False), self._bands))
            solution = solver.solve(Settings(_ROUGH, _MOST_ITERATIONS))
            if solution.converged and solution.lower <= self._aim < solution.upper:
                solution = solver.solve(Settings(_FINE, _MOST_ITERATIONS), solution.reference)
            self._tried[length] = solution
        return self._tried[length]
