"""Bounds on the taps that are still to be rounded, from the feasible region of the limits.

The taps that keep every limit fill a convex region. Fixing some of them cuts a slice from it, and the slice's volume is
about the number of ways to finish the rounding. Near the optimum the region is a simplex with a face for each ripple,
so the logarithm of that volume follows Σ log(1 − peak) at the slice's centre. Peaks move, so the barrier here is
instead the integral of π/√(1 − error²), which over one ripple tends to the same. It is called the *crowding*, and is in
nats.

Each slice is centred by Newton steps in a metric that they all share, so a step for thousands of them is two products
of matrices.
"""

from __future__ import annotations

from math import pi
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array, blocks
from remezcli.solvers.integer.grid import LinearErrors
from remezcli.solvers.integer.lattice import cholesky, coarsened, inverse, mean_pivot

_GAIN_SPREAD = 0.08  # a free gain keeps this near the nominal one: about half the way to the next scale tried
_LEAST_SLACK = 0.04  # of 1 − error²: past this the barrier goes on as its Taylor series, so a slice can come back
# Past that, it is at least as steep as with so many dimensions a ripple. With 0, long filters ended 3% over.
_WALL = 2.0
_STEPS = 2  # for each unknown that is fixed; on ten filters the second saved half an adder
_TRUST = 0.1  # the most that one step changes an error, since its curvature does not foresee the wall
_SPARE_DIMENSIONS = 1.0  # so that the barrier still ranks slices when nothing is left free
_FACTOR_BITS = 20  # of each side of a product, which leaves float64 room to sum 8,192 terms exactly
_EFFECT_BITS = 23  # their products have a term for each unknown, so 1,024 at most
_BLOCK = 1 << 14  # errors at a time, so that they and their temporaries stay in cache
_METRIC_FROM = 64  # the best slices, whose mean curvature is the metric
_FIRST_METRICS = 4  # on the way from the float optimum to the centre of the whole region
_RIDGE = 1e-14  # of the diagonal: moves that no limit sees must still cost something


class Slices(NamedTuple):
    """Partial roundings, one a row."""

    unknowns: Array  # integers where they are fixed, and the centre of the slice elsewhere. The gain is last.
    errors: Array  # weighted by the limits of the nominal gain
    crowding: Array

    def take(self, which: Array | slice) -> Slices:
        """Select some rows."""
        return Slices(self.unknowns[which], self.errors[which], self.crowding[which])


class Metric(NamedTuple):
    """The shape that the slices share, in the unknowns that are still `free`."""

    free: Array
    covariance: Array
    newton: Array  # turns the crowding's slopes in the errors into a step

    def drag(self, at: int) -> Array:
        """Find how the centre of a slice moves, as the free unknown at this position is moved by 1."""
        drag: Array = self.covariance[at] / self.covariance[at, at]
        return drag

    def without(self, at: int) -> Metric:
        """Give the same shape, once the free unknown at this position is fixed."""
        drag, kept = self.drag(at), np.delete(np.arange(len(self.free)), at)
        covariance = self.covariance - self.covariance[:, at, None] * drag
        newton = self.newton - self.newton[:, at, None] * drag
        return Metric(self.free[kept], covariance[kept][:, kept], newton[:, kept])


class _Barrier(NamedTuple):
    weights: Array  # of each point
    hardness: float  # multiplies the square term of its series, so that a broken limit is dear however little is free


class FeasibleRegion:
    """The unknowns whose errors are all within 1. `ideal` are those of the float taps, at the nominal gain."""

    def __init__(self, linear: LinearErrors, ideal: Array, is_gain_free: bool) -> None:
        self.is_gain_free, self._share = is_gain_free, linear.share
        self._unit = float(np.abs(ideal).sum()) or 1.0  # of the gain, whose effects are then like those of a tap
        self._effects = np.vstack([linear.effects, linear.offsets / self._unit])
        self._coarse = coarsened(self._effects, _EFFECT_BITS)
        self._gain_stiffness = 1 / (_GAIN_SPREAD * self._unit) ** 2

        unknowns, free = np.append(ideal, self._unit)[None], np.arange(len(ideal) + is_gain_free)
        self.whole = Slices(unknowns, np.einsum("ni,if->nf", unknowns, self._effects), np.zeros(1))
        for _ in range(_FIRST_METRICS):
            self.shape = self.metric(self.whole, free)
            self.whole = self.centred(self.whole, self.shape)

    @property
    def leeway(self) -> float:
        """In LSBs: the geometric mean of how far each unknown can move, once those before it are fixed."""
        count = len(self._effects) - 1
        return mean_pivot(cholesky(self.shape.covariance[:count, :count]))

    def gains(self, slices: Slices) -> Array:
        """Give each slice's gain, over the nominal one."""
        gains: Array = slices.unknowns[:, -1] / self._unit
        return gains

    def metric(self, slices: Slices, free: Array) -> Metric:
        """Find the shape of the first slices, which are to be the best."""
        best = slices.take(slice(_METRIC_FROM))
        curvature = self._derivatives(best, self._barrier(free))[1].mean(axis=0)
        effects, felt = self._effects[free], self._effects[free]
        if self.is_gain_free:
            felt[-1] -= (best.errors / best.unknowns[:, -1:]).mean(axis=0)
        gram = np.einsum("if,jf->ij", felt * curvature, felt)
        gram[np.diag_indices_from(gram)] *= 1 + _RIDGE
        if self.is_gain_free:
            gram[-1, -1] += self._gain_stiffness
        covariance = inverse(gram)
        return Metric(free, covariance, np.einsum("if,ij->fj", effects, covariance))

    def fix(self, slices: Slices, metric: Metric, at: int, values: Array) -> None:
        """Give one free unknown a value in each slice, in place. The others follow it."""
        unknown, drag = metric.free[at], metric.drag(at)
        change = (values - slices.unknowns[:, unknown])[:, None]
        slices.unknowns[:, metric.free] += change * drag
        slices.unknowns[:, unknown] = values
        slices.errors[...] += change * np.einsum("i,if->f", drag, self._effects[metric.free])

    def centred(self, slices: Slices, metric: Metric) -> Slices:
        """Move the free unknowns of each slice toward its centre, in place, and find its crowding there."""
        crowding, barrier = np.empty(len(slices.errors)), self._barrier(metric.free)
        coarse, effects = metric._replace(newton=coarsened(metric.newton, _FACTOR_BITS)), self._coarse[metric.free]
        for rows in blocks(len(crowding), len(self._share), _BLOCK):
            block = slices.take(rows)
            for _ in range(_STEPS if len(metric.free) else 0):
                self._step(block, coarse, effects, barrier)
            crowding[rows] = self._crowding(block, barrier)
        return slices._replace(crowding=crowding)

    def _step(self, slices: Slices, metric: Metric, effects: Array, barrier: _Barrier) -> None:
        """Step in the direction that the shared metric gives, as far as each slice's own curvature says."""
        slopes, curvature = self._derivatives(slices, barrier)
        step, gains = coarsened(slopes.T, _FACTOR_BITS).T @ metric.newton, slices.unknowns[:, -1]
        if self.is_gain_free:  # the limits grow with the gain, as if the errors shrank
            pull = (gains - self._unit) * self._gain_stiffness - np.einsum("nf,nf->n", slopes, slices.errors) / gains
            step += pull[:, None] * metric.covariance[-1]
        step = coarsened(step.T, _FACTOR_BITS).T
        effect = felt = step @ effects
        descent, bend = np.einsum("nf,nf->n", slopes, effect), np.full(len(step), np.finfo(float).tiny)
        if self.is_gain_free:
            felt = effect - slices.errors * (step[:, -1] / gains)[:, None]
            descent += pull * step[:, -1]
            bend += step[:, -1] ** 2 * self._gain_stiffness
        curvature *= felt
        length = descent / (bend + np.einsum("nf,nf->n", curvature, felt))
        length /= np.maximum(np.abs(length) * np.abs(felt).max(axis=1) / _TRUST, 1)
        slices.unknowns[:, metric.free] -= length[:, None] * step
        effect *= length[:, None]
        slices.errors[...] -= effect

    def _barrier(self, free: Array) -> _Barrier:
        """Weigh the points. A slice of k dimensions has a volume that goes as the k-th power of the slack."""
        per_ripple = (len(free) + _SPARE_DIMENSIONS) / float(self._share.sum())
        return _Barrier(pi * per_ripple * self._share, max(_WALL / per_ripple, 1.0))

    def _squares(self, slices: Slices) -> Array:
        """Give the squared errors, against the limits of each slice's own gain."""
        squares: Array = slices.errors * slices.errors
        if self.is_gain_free:
            squares *= 1 / self.gains(slices)[:, None] ** 2
        return squares

    def _crowding(self, slices: Slices, barrier: _Barrier) -> Array:
        squares = self._squares(slices)
        slack = np.maximum(1 - squares, _LEAST_SLACK)
        past = (squares + slack - 1) / slack
        heights = (1 + past * (0.5 + 0.375 * barrier.hardness * past)) / np.sqrt(slack)
        off_nominal = (self.gains(slices) - 1) / _GAIN_SPREAD
        crowding: Array = np.einsum("nf,f->n", heights, barrier.weights) + off_nominal**2 / 2
        return crowding

    def _derivatives(self, slices: Slices, barrier: _Barrier) -> tuple[Array, Array]:
        """Give the crowding's first and second derivatives in each error."""
        squares = self._squares(slices)
        reciprocal = 1 / np.maximum(1 - squares, _LEAST_SLACK)
        stiffness = np.sqrt(reciprocal) * reciprocal * barrier.weights
        if self.is_gain_free:
            stiffness *= 1 / self.gains(slices)[:, None] ** 2
        past = np.maximum(squares - (1 - _LEAST_SLACK), 0)
        growth = 1 + 1.5 * barrier.hardness / _LEAST_SLACK * past
        curvature = stiffness * (growth + squares * reciprocal * np.where(past, 3 * barrier.hardness, 3.0))
        stiffness *= growth
        return stiffness * slices.errors, curvature
