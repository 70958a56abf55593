"""What solvers take and give, and the exchange loop that most of them run with parts of their own."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum, auto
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


class Fit(NamedTuple):
    """The filter whose error has one size, and alternates, on a reference."""

    series: Callable[[], Array]  # some methods form it only when asked
    delta: float  # the error at the first point


class Survey(NamedTuple):
    """What a fit's error gives as the next reference."""

    reference: Points
    errors: Array  # on it
    largest: float  # anywhere
    moved: int


class Stop(Enum):
    """Why a run of the exchange ends."""

    CONVERGED = auto()
    DECIDED = auto()  # the optimum is known to lie on one side of the threshold that was asked about
    INFEASIBLE = auto()  # the constraints are out of reach
    STALLED = auto()
    OVERFLOWED = auto()

    @property
    def is_success(self) -> bool:
        """Whether the run answered what it was asked."""
        return self in (Stop.CONVERGED, Stop.DECIDED)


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

    def with_band_numbers(self, numbers: Array) -> Solution:
        """Renumber the bands of its points: band k becomes `numbers[k]`."""
        reference = self.reference._replace(band=numbers[self.reference.band])
        multipliers = self.multipliers and self.multipliers._replace(points=reference)  # a program's are on that
        return self._replace(reference=reference, multipliers=multipliers)

    def in_units_of(self, delta: float) -> Solution:
        """Multiply every error by `delta`."""
        steps = tuple(Iteration(low * delta, high * delta, moved) for low, high, moved in self.iterations)
        return self._replace(lower=self.lower * delta, upper=self.upper * delta, iterations=steps)


class Certificate(NamedTuple):
    """A dual solution: on the reference, Σ dual × (gain − amplitude) + offset is the same for every filter."""

    dual: Array
    amplitude: Array
    offset: float = 0.0


class Watcher(Protocol):
    """Is told of each iteration, and can ask for that iterate's series."""

    def __call__(self, iteration: Iteration, series: Callable[[], Array], /) -> None: ...


class Settings(NamedTuple):
    """How closely to solve, and how hard to try."""

    tolerance: float = 1e-6  # of δ
    max_iterations: int = 250
    leeway: float = 0.0  # of δ: where it is found by steps, they may end this far above the least
    decide_at: float | None = None  # stop early, once the optimum is known to lie on one side of this
    watch: Watcher | None = None
    cap_is_final: bool = False  # running out of iterations ends the work, with no other attempt
    thorough: bool = True  # if the usual starts fail, try the costly ones too
    by_program: bool = False  # solve by linear programming, though the exchange would apply


class MinimaxSolver(Protocol):
    """Minimises δ over one problem's bands, as they stand."""

    problem: Problem

    def solve(self, settings: Settings, start: Points | None = None) -> Solution:
        """Solve, from the reference of a similar solution if there is one."""

    def certificate(self, solution: Solution) -> Certificate:
        """Give the dual solution on a solution's reference."""


def exchange(
    basis: Basis,
    reference: Points,
    fit_on: Callable[[Points], Fit],
    select: Callable[[Points, Fit], Survey],
    stop: Callable[[Fit, Survey], Stop | None],
    settings: Settings,
) -> Solution:
    """Fit a reference, select the next, and repeat. `stop` gives the reason to end, or None to go on."""
    history: list[Iteration] = []
    best: tuple[Fit, Survey] | None = None
    reason = None
    while reason is None and len(history) < settings.max_iterations:
        fit = fit_on(reference)
        survey = select(reference, fit)
        history.append(Iteration(abs(fit.delta), survey.largest, survey.moved))
        if settings.watch:
            settings.watch(history[-1], fit.series)
        reason = stop(fit, survey) if np.isfinite(survey.largest) else Stop.OVERFLOWED
        if best is None or (reason and reason.is_success) or survey.largest < best[1].largest:
            best = fit, survey
        reference = survey.reference
    assert best is not None
    lower = max((step.levelled for step in history if np.isfinite(step.levelled)), default=0.0)
    converged = reason is not None and reason.is_success
    return Solution(
        basis.taps(best[0].series()),
        lower,
        best[1].largest,
        converged,
        tuple(history),
        reference,
        exhausted=reason is None,
    )
