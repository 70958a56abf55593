"""The default solver: the grid-free exchange, from one start after another."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from remezcli.model.precision import ROUNDING_LEVEL
from remezcli.model.problem import Array, Points, Problem
from remezcli.solvers.exchange.extrema import Scanner
from remezcli.solvers.exchange.gridfree import GridFree, Settings
from remezcli.solvers.exchange.levelling import Leveller
from remezcli.solvers.exchange.starts.equilibrium import Equilibrium
from remezcli.solvers.exchange.starts.potential import Potential
from remezcli.solvers.exchange.starts.scaling import fits, scaled_reference
from remezcli.solvers.loop import Certificate, Iteration, Solution

_LEAST_SQUARES_FIRST = 160  # terms; with more, it costs more than the iterations that it saves
_LEAST_SQUARES_CAREFUL = 400
_LEAST_SQUARES_EVER = 4000
_MOVES = 3
_MOST_RESUMPTIONS = 4


class Solver:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.leveller = Leveller(problem)

    @cached_property
    def scanner(self) -> Scanner:
        return Scanner(self.problem)

    @cached_property
    def potential(self) -> Potential:
        with np.errstate(all="ignore"):
            return Potential(self.problem)

    def first_level(self) -> float:
        """A lower bound on the optimum, and usually a close one, for less than an iteration costs."""
        with np.errstate(all="ignore"):
            reference = next(self._starts(None), None)
            level = 0.0 if reference is None else self.leveller.merit(reference)
        return max(level - ROUNDING_LEVEL * self.problem.scale, 0.0)

    def solve(self, settings: Settings, start: Points | None = None) -> Solution:
        """The first run that converges; failing that the best, with the highest lower bound of any."""
        history: tuple[Iteration, ...] = ()
        best = Solution.empty(self.problem.basis)
        with np.errstate(all="ignore"):  # a hopeless reference overflows, and the loop sees that in its error
            for reference in self._starts(start):
                if len(reference.band) != self.problem.reference_size or not np.isfinite(reference.frequency).all():
                    continue
                for _ in range(1 if settings.cap_is_final or settings.decide_at else _MOST_RESUMPTIONS):
                    run = GridFree(self.scanner, self.leveller, settings).run(reference)
                    history, reference = history + run.iterations, run.reference
                    if not run.exhausted:
                        break
                lower = max(best.lower, run.lower)
                best = (run if run.converged or run.upper < best.upper else best)._replace(lower=lower)
                if run.converged or lower == np.inf or (run.exhausted and settings.cap_is_final):
                    return best._replace(iterations=history, exhausted=run.exhausted)
        return best._replace(iterations=history, exhausted=False)

    def certificate(self, solution: Solution) -> Certificate:
        with np.errstate(all="ignore"):
            system = self.leveller.system(solution.reference)
        # The dual sum ignores any amplitude, and taking this one away keeps it from cancelling.
        spectrum = self.scanner.spectrum
        series = solution.series if solution.converged else np.zeros_like(solution.series)
        amplitude = spectrum.interpolate(spectrum.table(series), system.nodes)
        free = ~np.isin(system.nodes, [frequency for frequency, _ in self.problem.pins])
        at_pins = float((system.dual * (system.gain - amplitude))[~free].sum())
        return Certificate(system.dual[free], amplitude[free], at_pins)

    def _starts(self, given: Points | None) -> Iterator[Points]:
        problem = self.problem
        if given is not None and fits(problem, given):
            yield given
            given = None
        if len(problem.spans) < problem.reference_size and all(low == high for low, high in problem.spans.values()):
            return
        terms = problem.basis.terms
        if given is not None and (scaled := scaled_reference(problem, given)):
            cold = self.leveller.merit(self._best_sharing)
            if self.leveller.merit(scaled) > cold:
                yield scaled
        if (
            not problem.has_held
            and len(problem.spans) > 2
            and terms <= _LEAST_SQUARES_FIRST
            and self._quick_least_squares
        ):
            yield self._quick_least_squares
        yield self._best_sharing
        if terms <= _LEAST_SQUARES_EVER and (reference := self._least_squares(terms <= _LEAST_SQUARES_CAREFUL)):
            yield reference
        yield self._evenly_spaced()

    def _evenly_spaced(self) -> Points:
        """Poor where there are wide gaps, and hard to upset where there are none."""
        low, high = np.array(list(self.problem.spans.values())).T
        reach = np.cumsum(high - low)
        along = (np.arange(self.problem.basis.terms + 1) + 0.5) * (reach[-1] / (self.problem.basis.terms + 1))
        span = np.minimum(np.searchsorted(reach, along), len(reach) - 1)
        return self.problem.without_pins(self.problem.locate(high[span] - (reach[span] - along)))

    def _least_squares(self, careful: bool) -> Points | None:
        from remezcli.solvers.exchange.starts.least_squares import least_squares_reference

        return least_squares_reference(self.scanner, careful)

    @cached_property
    def _quick_least_squares(self) -> Points | None:
        return self._least_squares(careful=False)

    @cached_property
    def _best_sharing(self) -> Points:
        """Any reference bounds the optimum from below, so move points between bands while that bound rises."""
        equilibrium = Equilibrium(self.problem, self.potential)
        counts = equilibrium.counts
        if len(counts) <= 2 or self.problem.has_held:
            return equilibrium.place(counts)

        def judged(counts: Array) -> tuple[float, Array, Array]:
            system = self.leveller.system(equilibrium.place(counts))
            level = abs(system.step(system.gain))
            shares = np.split(np.abs(system.dual / system.weight), np.cumsum(counts)[:-1])
            crowding = [share[len(share) // 2] if len(share) else 0.0 for share in shares]
            return (level if np.isfinite(level) else 0.0), counts, np.argsort(crowding, kind="stable")

        level, counts, order = judged(counts)
        runs = np.arange(len(counts))
        while level > ROUNDING_LEVEL * self.problem.scale / 100:
            moves = [
                judged(counts - (runs == giver) + (runs == taker))
                for giver in order[::-1][:_MOVES]
                for taker in order[:_MOVES]
                if giver != taker and counts[giver] and equilibrium.stretches[taker]
            ]
            best = max(moves, key=lambda move: move[0], default=None)
            if best is None or best[0] <= level * 1.001:
                break
            level, counts, order = best
        return equilibrium.place(counts)
