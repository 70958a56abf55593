"""The default solver: the grid-free exchange, from one start after another."""

from collections.abc import Iterator
from functools import cached_property
from math import log10

import numpy as np

from remezcli.model.precision import MEASURED_ROUNDING, ROUNDING_LEVEL
from remezcli.model.problem import Points, Problem
from remezcli.solvers.exchange.equiripple import EquirippleSolver
from remezcli.solvers.exchange.extrema import Scanner
from remezcli.solvers.exchange.gridfree import GridFree
from remezcli.solvers.exchange.starts.equilibrium import equilibrium_reference
from remezcli.solvers.exchange.starts.leja import leja_reference
from remezcli.solvers.exchange.starts.potential import DELTA_WITHOUT_STEPS, Potential
from remezcli.solvers.loop import Certificate, Iteration, Settings, Solution

_EXTENSION = 4  # times the cap on iterations, for a run that is still making progress
_MOST_WORK = 1e8  # terms × probes, for a start from Leja points: under a second


class Solver:
    """Solves one problem. What it works out along the way is kept, for the next question about that problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.equiripple = EquirippleSolver(problem)

    @cached_property
    def scanner(self) -> Scanner:
        """Finds the extrema of this problem's error."""
        return Scanner(self.problem)

    @cached_property
    def potential(self) -> Potential:
        """The equilibrium measure of this problem's bands."""
        with np.errstate(all="ignore"):
            return Potential(self.problem)

    def first_delta(self) -> float:
        """Give a lower bound on the optimum, and usually a close one, for less than an iteration costs."""
        with np.errstate(all="ignore"):
            delta = self.equiripple.merit(self._equilibrium) if self._is_usable(self._equilibrium) else 0.0
        return max(delta - ROUNDING_LEVEL * self.problem.scale, 0.0)

    def solve(self, settings: Settings, start: Points | None = None) -> Solution:
        """Give the first run that converges; failing that the best, with the highest lower bound of any."""
        history: tuple[Iteration, ...] = ()
        best = Solution.empty(self.problem.length)
        if not settings.cap_is_final and not settings.decide_at:
            settings = settings._replace(max_iterations=_EXTENSION * settings.max_iterations)
        with np.errstate(all="ignore"):  # a very poor reference overflows, and the loop sees that in its error
            for reference in filter(self._is_usable, self.starts(start)):
                run = GridFree(self.scanner, self.equiripple, settings).run(reference)
                history += run.iterations
                lower = max(best.lower, run.lower)
                best = (run if run.converged or run.upper < best.upper else best)._replace(lower=lower)
                if run.converged or lower == np.inf or (run.exhausted and settings.cap_is_final):
                    return best._replace(iterations=history, exhausted=run.exhausted)
                if best.upper < MEASURED_ROUNDING * self.problem.scale and not self.potential.has_steps:
                    break  # any other start would end in the same noise
        return best._replace(iterations=history, exhausted=False)

    def certificate(self, solution: Solution) -> Certificate:
        """Give the dual solution on a solution's reference, from which bounds for other weights follow."""
        with np.errstate(all="ignore"):
            system = self.equiripple.system(solution.reference)
        # The dual sum ignores any amplitude, and taking this one away keeps it from cancelling.
        spectrum = self.scanner.spectrum
        basis = self.problem.basis
        series = basis.series(solution.taps) if solution.converged else np.zeros(basis.terms)
        amplitude = spectrum.interpolate(spectrum.table(series), system.nodes)
        free = ~np.isin(system.nodes, [frequency for frequency, _ in self.problem.exact_gains])
        at_exact_points = float((system.dual * (system.gain - amplitude))[~free].sum())
        return Certificate(system.dual[free], amplitude[free], at_exact_points)

    def _is_usable(self, reference: Points) -> bool:
        return len(reference.band) == self.problem.reference_size and bool(np.isfinite(reference.frequency).all())

    def starts(self, given: Points | None) -> Iterator[Points]:
        """Give first references: the likeliest first, and last the one that assumes least, if its cost allows."""
        if given is not None:
            yield self.problem.locate(given.frequency)
        yield self._equilibrium
        yield from self._at_assumed_deltas()
        if self.problem.basis.terms * len(self.scanner.gain) <= _MOST_WORK:
            yield leja_reference(self.scanner, self._guess_delta())

    @cached_property
    def _equilibrium(self) -> Points:
        return equilibrium_reference(self.problem, self.potential)

    def _at_assumed_deltas(self) -> Iterator[Points]:
        """Give a start for each decade of δ, where a smooth curve may set it, which nothing foresees.

        δ decides how many ripples the constrained bands take. A start seldom converges unless it assumes from ten times
        the optimum down to a thousandth of it. The values of δ nearest 1 come first, as that is where limits are met.
        """
        problem = self.problem
        if not problem.has_constraints or not any(callable(band.gain) for band in problem.bands) or not problem.scale:
            return
        lowest, highest = (round(log10(share * problem.scale)) for share in (ROUNDING_LEVEL, DELTA_WITHOUT_STEPS))
        for decade in sorted(range(lowest, highest + 1), key=abs):
            if 10.0**decade != self.potential.delta:  # which the first start assumed
                yield equilibrium_reference(problem, Potential(problem, assumed=10.0**decade))

    def _guess_delta(self) -> float:
        """Guess the optimum, for weighing constrained bands against the others."""
        delta = max(self.potential.delta, self.first_delta())
        return min(max(delta, ROUNDING_LEVEL * self.problem.scale), self.problem.scale)
