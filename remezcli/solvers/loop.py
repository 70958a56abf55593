"""What solvers take and give, and the exchange loop that most of them run with parts of their own."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.problem import NO_POINTS, Band, Multipliers, Points, Problem
from remezcli.model.series import Basis


class Iteration(NamedTuple):
    """One iteration's weighted errors, and how many points of the reference it moved."""

    levelled: float  # δ on the reference, which bounds the optimum from below
    largest: float
    moved: int

    @property
    def gap(self) -> float:
        """The duality gap, as a fraction of the largest error."""
        return max(0.0, 1 - self.levelled / self.largest) if self.largest else 0.0


class Iterate(NamedTuple):
    """One step of an exchange: the fit on a reference, and the next reference that its error gives."""

    series: Callable[[], Array]  # some methods form it only when asked
    iteration: Iteration
    reference: Points
    converged: bool = False  # or it has answered `Settings.decide_at`
    failed: bool = False


class Solution(NamedTuple):
    """What any solver gives: taps, and the bounds between which it takes the optimum to lie."""

    taps: Array
    lower: float  # infinite if the constraints, or the equalities, are proven out of reach
    upper: float
    converged: bool = True
    iterations: tuple[Iteration, ...] = ()
    reference: Points = NO_POINTS  # an exchange's last
    multipliers: Multipliers | None = None  # of the error with no weight, or of its square if it may be complex
    exhausted: bool = False  # it ran out of iterations
    constrained: float = 0.0  # the constrained bands' largest weighted error, from a solver that may leave it over 1
    useful_length: int | None = None  # the length that already reaches rounding level, where the rest is zeros
    transition_limits: tuple[Band, ...] = ()  # constrained bands that the solver put in the transition bands

    @classmethod
    def empty(cls, length: int) -> Solution:
        """Make the solution of a run that found nothing."""
        return cls(np.zeros(length), 0.0, np.inf, converged=False)

    def in_units_of(self, delta: float) -> Solution:
        """Multiply every error by `delta`."""
        steps = tuple(Iteration(low * delta, high * delta, moved) for low, high, moved in self.iterations)
        return self._replace(lower=self.lower * delta, upper=self.upper * delta, iterations=steps)


class Formulation(NamedTuple):
    """A problem for a solver, and the way back to the taps that were asked for. Its δ is on the original's scale."""

    problem: Problem
    undo: Callable[[Solution], Solution] = lambda solution: solution  # from its solution to the original's
    restriction: float = 0.0  # the fraction by which the rewrite may have raised the least δ; 0 if it is exact


class Certificate(NamedTuple):
    """A dual solution: on the reference, Σ dual × (gain − amplitude) + offset is the same for every filter."""

    dual: Array
    amplitude: Array
    offset: float = 0.0


Watcher = Callable[[Iteration, Callable[[], Array]], None]  # is told of each iteration, and can ask for its series


class Settings(NamedTuple):
    """How closely to solve, and how hard to try."""

    tolerance: float = 1e-6  # of δ
    max_iterations: int = 250
    leeway: float = 0.0  # of δ: where it is found by steps, they may end this far above the least
    decide_at: float | None = None  # stop early, once the optimum is known to lie on one side of this
    watch: Watcher | None = None
    cap_is_final: bool = False  # running out of iterations ends the work, with no other attempt
    by_program: bool = False  # solve by linear programming, though the exchange would apply


class MinimaxSolver(Protocol):
    """Minimises δ over one problem's bands, as they stand."""

    problem: Problem

    def solve(self, settings: Settings, start: Points | None = None) -> Solution:
        """Solve, from the reference of a similar solution if there is one."""

    def certificate(self, solution: Solution) -> Certificate:
        """Give the dual solution on a solution's reference."""


def exchange(basis: Basis, reference: Points, step_from: Callable[[Points], Iterate], settings: Settings) -> Solution:
    """Step from one reference to the next. A run that does not converge gives its fit with the least error."""
    history: list[Iteration] = []
    best = None
    for _ in range(settings.max_iterations):
        step = step_from(reference)
        history.append(step.iteration)
        if settings.watch:
            settings.watch(step.iteration, step.series)
        if best is None or step.converged or step.iteration.largest < best.iteration.largest:
            best = step
        reference = step.reference
        if has_ended := step.converged or step.failed:
            break
    assert best is not None
    lower = max((each.levelled for each in history if np.isfinite(each.levelled)), default=0.0)
    taps, upper = basis.taps(best.series()), best.iteration.largest
    return Solution(taps, lower, upper, step.converged, tuple(history), reference, exhausted=not has_ended)
