"""Solving the equiripple system on a reference, as a correction to the best filter so far.

Sampling an interpolant inside a transition band magnifies rounding by about 1/δ. A residual is only of size δ, so
interpolating it, and not the gain, brings the harm down to rounding level.

A constrained point touches its limit whatever δ is, so the system stays linear. On a poor reference
that would need δ < 0. Then δ is set to zero, and the constrained points go only part of the way to their limits.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.precision import EPSILON, MEASURED_ROUNDING
from remezcli.model.problem import Points, Problem
from remezcli.solvers.exchange.interpolation.barycentric import MOST_NODES, DirectInterpolant
from remezcli.solvers.exchange.interpolation.multipole import MultipoleInterpolant, boxes_for
from remezcli.solvers.exchange.interpolation.spectrum import Sampler, Spectrum, chebyshev_points, fast_size

_MOST_CORRECTIONS = 12  # each at least halves the misfit, and usually gains several digits
DELTA_ROUNDING = 8 * EPSILON  # of the largest gain: the rounding in an amplitude that is evaluated by FFT

Interpolant = DirectInterpolant | MultipoleInterpolant


class Fit(NamedTuple):
    """The filter whose error has one size, and alternates, on a reference."""

    series: Array
    table: Array  # its amplitude on the spectrum's bins
    delta: float
    sign: float  # of the error at the reference's first point
    misfit: float  # how far from equiripple the errors on the reference still are
    merit: float  # see `EquirippleSolver.merit`


class System(NamedTuple):
    """A reference and the exact points, as nodes. The amplitude at each is gain + sign(dual) × step / weight."""

    nodes: Array
    gain: Array  # at a constrained point, the limit that it touches
    weight: Array  # infinite where the amplitude is fixed
    factor: Array
    interpolant: Interpolant
    dual: Array  # annihilates every amplitude of the basis, and has Σ|dual|/weight = 1
    first: int  # the reference's first point among the nodes
    is_slack: bool  # δ is zero, and the step is the fraction of their tolerance that the constrained points use
    uncertainty: float  # how far rounding may have raised δ, past the usual rounding of the problem's scale

    def step(self, residual: Array) -> float:
        """Find the signed δ at which some amplitude fits this residual (Ahsan and Saramäki, 2012, equation 9)."""
        return -float((self.dual * residual).sum())


class EquirippleSolver:
    """Finds the filter whose error is equiripple on a reference, for any reference of one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._interpolant: Callable[[Array], Interpolant]
        nodes = problem.basis.terms + 1
        if nodes <= MOST_NODES:
            self._targets = fast_size(nodes)
            self._interpolant = partial(DirectInterpolant, targets=chebyshev_points(self._targets))
        else:
            boxes = boxes_for(nodes)
            self._targets = boxes.targets
            self._interpolant = partial(MultipoleInterpolant, boxes=boxes)
        self._latest: tuple[Points, System] | None = None

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler(self.problem.basis, self._targets)

    def system(self, reference: Points) -> System:
        """Set up a reference's equations. The latest are kept, as a reference is often judged first and solved next."""
        if self._latest is None or self._latest[0] is not reference:
            self._latest = None  # frees its memory before the next is made
            self._latest = reference, self._system(reference)
        return self._latest[1]

    def _system(self, reference: Points) -> System:
        problem = self.problem
        nodes, constrained, first = reference.frequency, problem.constrained[reference.band], 0
        gain, weight = problem.target(reference)
        if problem.exact_gains:
            frequencies, gains = np.array(sorted(problem.exact_gains)).T
            at = np.searchsorted(nodes, frequencies)
            nodes, gain = np.insert(nodes, at, frequencies), np.insert(gain, at, gains)
            weight, constrained = np.insert(weight, at, np.inf), np.insert(constrained, at, False)
            first = int(np.count_nonzero(at == 0))
        interpolant = self._interpolant(nodes)
        factor = problem.basis.factor(nodes)
        dual = interpolant.weights / factor
        is_slack, uncertainty = False, 0.0
        if problem.has_constraints:
            if (dual * gain).sum() > 0:  # of the two ways to alternate, this gives the higher δ
                dual = -dual
            limits = gain + constrained * np.sign(dual) / weight
            is_slack = bool((dual * limits).sum() > 0 and constrained.any())
            if is_slack:
                weight[~constrained] = np.inf
            else:
                gain, weight[constrained] = limits, np.inf
        # With constrained points alone the sum is zero. δ is then as good as infinite, as it should be.
        total = np.abs(dual / weight).sum() or 1e-100 * np.abs(dual).max()
        dual /= total
        if problem.has_constraints and not is_slack:  # δ may be all that is left of a far larger sum
            uncertainty = MEASURED_ROUNDING * max(float(np.abs(dual * gain).sum()) - 2 * problem.scale, 0.0)
        return System(nodes, gain, weight, factor, interpolant, dual, first, is_slack, uncertainty)

    def merit(self, reference: Points) -> float:
        """Give what the exchange raises: the reference's δ, which is a lower bound on the optimum.

        Where constrained points are slack it is the fraction of their tolerance that they leave, negated.
        """
        system = self.system(reference)
        step = abs(system.step(system.gain))
        return step - system.uncertainty - system.is_slack if np.isfinite(step) else -np.inf

    def rounding(self, series: Array | float) -> float:
        """Estimate the weighted error that rounding adds when this series is evaluated."""
        return EPSILON * self.problem.extent[1] * float(np.sqrt(np.square(series).sum()))

    def correction(self, reference: Points, residual: Array) -> Array:
        """Give the series that makes up this residual on a reference, but for a change of δ."""
        system = self.system(reference)
        return self._through(system, residual + system.step(residual) * np.sign(system.dual) / system.weight)

    def _through(self, system: System, amplitude: Array) -> Array:
        return self._sampler.series(self._sampler.factor * system.interpolant.sample(amplitude / system.factor))

    def solve(self, spectrum: Spectrum, reference: Points, base: Fit | None, precision: float) -> Fit:
        """Correct `base` until the errors on the reference are equiripple to `precision` (relative), or to rounding."""
        problem, system = self.problem, self.system(reference)
        swing = np.sign(system.dual) / system.weight
        emphasis = system.weight
        if problem.exact_gains or problem.has_constraints:
            # A fixed node's misfit counts as it would in the heaviest band.
            emphasis = np.where(np.isfinite(emphasis) & (not system.is_slack), emphasis, problem.extent[1])
        if problem.exact_gains or system.is_slack:
            precision = 0.0
        at_nodes = spectrum.interpolator(system.nodes)
        series = 0.0 if base is None else base.series
        residual = system.gain if base is None else system.gain - at_nodes(base.table)
        delta = step = system.step(residual)
        misfit, smallest, measured_on = np.inf, np.abs(residual * emphasis).max(), series
        for _ in range(_MOST_CORRECTIONS):
            change = residual + step * swing
            # The step has the rounding of the residual, which is far larger than the change. Where a few crowded
            # nodes fix δ, that would be magnified up to 1e13 times at the others, so it is found again.
            change += system.step(change) * swing
            series = series + self._through(system, change)
            table = spectrum.table(series)
            residual = system.gain - at_nodes(table)
            step = system.step(residual)
            size = np.abs(residual * emphasis).max()
            if size < smallest:  # δ's own rounding error is in proportion to the residual
                delta, smallest, measured_on = step, size, series
            before, misfit = misfit, float(np.abs((residual + step * swing) * emphasis).max())
            if misfit <= precision * abs(delta) + EPSILON * problem.scale or not misfit < before / 2:
                break
        assert isinstance(series, np.ndarray)
        sign = float(np.sign(system.dual[system.first]))
        if delta < 0 and not problem.has_constraints:
            delta, sign = -delta, -sign
        uncertainty = system.uncertainty + max(2 * self.rounding(measured_on) - DELTA_ROUNDING * problem.scale, 0.0)
        merit = delta - 1 if system.is_slack else max(delta - uncertainty, 0.0)
        return Fit(series, table, 0.0 if system.is_slack else max(delta, 0.0), sign, misfit, merit)
