"""The exchange loop, which every algorithm here runs with parts of its own."""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np

from remezcli.model.problem import Array, Basis, Points


class Iteration(NamedTuple):
    """One step's errors: `levelled` on the reference, which bounds the optimum from below, and the `largest`."""

    levelled: float
    largest: float
    moved: int

    @property
    def gap(self) -> float:
        return max(0.0, 1 - self.levelled / self.largest) if self.largest else 0.0


class Fit(NamedTuple):
    """The filter whose error has one size, and alternates, on a reference."""

    series: Callable[[], Array]  # some methods form it only when asked
    level: float  # the error at the first point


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
    HOPELESS = auto()  # the held limits are out of reach
    STALLED = auto()
    OVERFLOWED = auto()

    @property
    def is_success(self) -> bool:
        return self in (Stop.CONVERGED, Stop.DECIDED)


class Solution(NamedTuple):
    """A filter, its last reference, and the bounds between which the optimum's error lies."""

    series: Array
    reference: Points
    lower: float
    upper: float
    converged: bool
    iterations: tuple[Iteration, ...]
    exhausted: bool = False  # it ran out of iterations
    multipliers: Array | None = None  # a linear program's dual solution, on the reference

    @classmethod
    def empty(cls, basis: Basis) -> Solution:
        return cls(np.zeros(basis.terms), Points(np.zeros(0), np.zeros(0, int)), 0.0, np.inf, False, ())

    def in_levels(self, level: float) -> Solution:
        """Multiply every error by `level`."""
        steps = tuple(Iteration(low * level, high * level, moved) for low, high, moved in self.iterations)
        return self._replace(lower=self.lower * level, upper=self.upper * level, iterations=steps)


class Certificate(NamedTuple):
    """On a solution's reference: Σ dual × (gain − amplitude) + offset is the same for every filter's amplitude."""

    dual: Array
    amplitude: Array
    offset: float = 0.0


class Watcher(Protocol):
    def __call__(self, iteration: Iteration, series: Callable[[], Array], /) -> None: ...


def exchange(
    reference: Points,
    level: Callable[[Points], Fit],
    select: Callable[[Points, Fit], Survey],
    stop: Callable[[Fit, Survey], Stop | None],
    max_iterations: int,
    watch: Watcher | None = None,
) -> Solution:
    """Level, select and repeat. `stop` gives the reason to end, or None to go on."""
    history: list[Iteration] = []
    best: tuple[Fit, Survey] | None = None
    reason = None
    while reason is None and len(history) < max_iterations:
        fit = level(reference)
        survey = select(reference, fit)
        history.append(Iteration(abs(fit.level), survey.largest, survey.moved))
        if watch:
            watch(history[-1], fit.series)
        reason = stop(fit, survey) if np.isfinite(survey.largest) else Stop.OVERFLOWED
        if best is None or (reason and reason.is_success) or survey.largest < best[1].largest:
            best = fit, survey
        reference = survey.reference
    assert best is not None
    lower = max((step.levelled for step in history if np.isfinite(step.levelled)), default=0.0)
    converged = reason is not None and reason.is_success
    return Solution(best[0].series(), reference, lower, best[1].largest, converged, tuple(history), reason is None)
