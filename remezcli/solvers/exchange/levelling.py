"""Solving the levelled system on a reference, as a correction to the best filter so far.

Sampling an interpolant inside a gap magnifies rounding by about 1/δ. A residual is only of size δ, so
interpolating it, and not the gain, brings the harm down to rounding level.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from remezcli.model.precision import EPSILON
from remezcli.model.problem import Array, Points, Problem
from remezcli.solvers.exchange.interpolation.barycentric import MOST_NODES, DirectInterpolant, Interpolant
from remezcli.solvers.exchange.interpolation.spectrum import Sampler, Spectrum, chebyshev_points, fast_size

_MOST_CORRECTIONS = 12


class Amplitude(NamedTuple):
    series: Array
    table: Array


class Levelled(NamedTuple):
    amplitude: Amplitude
    level: float  # the weighted error at the reference's first point
    misfit: float  # how far from level the errors on the reference still are


class System(NamedTuple):
    """A reference and the pins, as interpolation nodes."""

    nodes: Array
    gain: Array
    weight: Array  # infinite at a pin
    factor: Array
    interpolant: Interpolant
    dual: Array  # annihilates every amplitude of the basis, and has Σ|dual|/weight = 1

    def level(self, residual: Array) -> float:
        return -float((self.dual * residual).sum())


class Leveller:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._interpolant: Callable[[Array], Interpolant]
        nodes = problem.basis.terms + 1
        if nodes <= MOST_NODES:
            self._targets = fast_size(nodes)
            self._interpolant = partial(DirectInterpolant, targets=chebyshev_points(self._targets))
        else:
            from remezcli.solvers.exchange.interpolation.multipole import MultipoleInterpolant, boxes_for

            boxes = boxes_for(nodes)
            self._targets = boxes.targets
            self._interpolant = partial(MultipoleInterpolant, boxes=boxes)

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler(self.problem.basis, self._targets)

    def system(self, reference: Points) -> System:
        nodes, gain, weight = _with_pins(self.problem, reference)
        interpolant = self._interpolant(nodes)
        factor = self.problem.basis.factor(nodes)
        dual = interpolant.weights / factor
        return System(nodes, gain, weight, factor, interpolant, dual / np.abs(dual / weight).sum())

    def solve(self, spectrum: Spectrum, reference: Points, base: Amplitude | None, precision: float) -> Levelled:
        """Correct `base` until the errors on the reference are level to `precision` (relative), or to rounding."""
        system = self.system(reference)
        swing = np.sign(system.dual) / system.weight
        free = np.isfinite(system.weight)
        emphasis = np.where(free, system.weight, self.problem.extent[1])
        series = 0.0 if base is None else base.series
        residual = system.gain if base is None else system.gain - spectrum.interpolate(base.table, system.nodes)
        level = step = system.level(residual)
        misfit, smallest = np.inf, np.abs(residual * emphasis).max()
        for _ in range(_MOST_CORRECTIONS):
            samples = system.interpolant.sample((residual + step * swing) / system.factor)
            series = series + self._sampler.series(self._sampler.factor * samples)
            table = spectrum.table(series)
            residual = system.gain - spectrum.interpolate(table, system.nodes)
            step = system.level(residual)
            size = np.abs(residual * emphasis).max()
            if size < smallest:  # the level's own rounding error is in proportion to the residual
                level, smallest = step, size
            before, misfit = misfit, float(np.abs((residual + step * swing) * emphasis).max())
            allowed = precision * abs(level) * free.all()  # pins are to be met to rounding
            if misfit <= allowed + EPSILON * self.problem.scale or not misfit < before / 2:
                break
        assert isinstance(series, np.ndarray)
        return Levelled(Amplitude(series, table), level * float(np.sign(system.dual[free.argmax()])), misfit)


def _with_pins(problem: Problem, reference: Points) -> tuple[Array, Array, Array]:
    """The frequencies, gains and weights of the reference and the pins, in order."""
    gain, weight = problem.target(reference)
    if not problem.pins:
        return reference.frequency, gain, weight
    frequencies, gains = np.array(sorted(problem.pins)).T
    at = np.searchsorted(reference.frequency, frequencies)
    return np.insert(reference.frequency, at, frequencies), np.insert(gain, at, gains), np.insert(weight, at, np.inf)
