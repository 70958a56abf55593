"""Finding the extrema of the weighted error over the continuous bands."""

from __future__ import annotations

from math import ceil, floor
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.problem import Points, Problem
from remezcli.solvers.exchange.interpolation.spectrum import OVERSAMPLING, REACH, Spectrum

# Ripples crowd toward a band's edge, as the square root of the distance. These probes follow them.
_EDGE_RIPPLES = 2.0
_EDGE_DENSITY = 1.75  # of the density elsewhere, as a mean over that zone
_BESIDE_A_KNOT = 1e-3  # in bins: near enough to show the slope on one side, and far enough for it to beat rounding
_NEAR_DC = 3.0  # in ripples: further out, a sine series is as large as its rounding assumes
_ZOOM = 1 / 32  # of the spacing of the probes, for each finer parabola
_ACROSS_A_PEAK = np.linspace(0, 1, 11)  # from the probe before a peak to the probe after it
_NARROW_ENOUGH = 0.2  # in bins: across so little the error is a parabola
_AROUND = np.array([[-1], [0], [1]])


class Errors(NamedTuple):
    """Weighted errors, each at its point."""

    points: Points
    values: Array

    def take(self, which: Array) -> Errors:
        """Select some, by index or by mask."""
        return Errors(self.points.take(which), self.values[which])


def probes(
    problem: Problem,
    spans: dict[int, tuple[float, float]],
    bins: float,
    per_ripple: float,
    knots: bool,
    edge_ripples: float = _EDGE_RIPPLES,
) -> Points:
    """Place points across these bands: the multiples of 1/bins, and more toward each edge and beside each knot."""
    zone, count = edge_ripples / problem.length, ceil(_EDGE_DENSITY * edge_ripples * per_ripple)
    inward, pieces = zone * (np.arange(count) / count) ** 2, []
    for index, (low, high) in spans.items():
        if high - low > 2 * zone + 2 / bins:
            inner = np.arange(floor((low + zone) * bins + 0.8), floor((high - zone) * bins + 1.2), dtype=float) / bins
            piece = np.concatenate([low + inward, inner, high - inward[::-1]])
        else:  # there is no room between the edge zones
            across = np.sin(np.arange(3 * count) * (np.pi / (6 * count))) ** 2
            piece = np.unique(np.append(np.minimum(low + (high - low) * across, high), high))
        corners = problem.bands[index].knots
        pieces.append(_with_knots(piece, corners, _BESIDE_A_KNOT / bins) if corners and knots else piece)
    return Points(np.concatenate(pieces), np.array(list(spans)).repeat(list(map(len, pieces))))


def _with_knots(frequencies: Array, knots: tuple[float, ...], beside: float) -> Array:
    """Add each knot to a band's probes, between two close ones that keep every parabola on one smooth piece."""
    low, high = frequencies[[0, -1]]
    ends = np.unique(np.clip([low, *knots, high], low, high))
    is_clear = np.searchsorted(ends, frequencies - 2 * beside) == np.searchsorted(ends, frequencies + 2 * beside)
    inset = np.minimum(beside, np.diff(ends) / 3)
    return np.unique(np.concatenate([frequencies[is_clear], ends, ends[:-1] + inset, ends[1:] - inset]))


def peaks(error: Array, bounds: Array) -> Array:
    """Find the error's maxima above zero and its minima below. `bounds` are the bands' starts, and the end."""
    positive = error > 0
    rising = np.empty(len(error) + 1, bool)
    np.greater(error[1:], error[:-1], out=rising[1:-1])
    from_left, from_right = rising[:-1] == positive, rising[1:] != positive
    from_left[bounds[:-1]] = True
    from_right[bounds[1:] - 1] = True
    at: Array = (from_left & from_right).nonzero()[0]
    return at


def band_bounds(points: Points) -> Array:
    """Give the index of each band's first point, and then the number of points."""
    return np.concatenate([[0], np.flatnonzero(points.band[1:] != points.band[:-1]) + 1, [len(points.band)]])


class Scanner:
    """The weighted error of any series, at given points or at its extrema."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        first = next(iter(problem.spans))
        near_dc = problem.spans[first][0] * problem.length < _NEAR_DC
        relative_at_dc = problem.basis.antisymmetric and near_dc and problem.bands[first].relative
        self.spectrum = Spectrum(problem.basis, relative_at_dc)
        self.probes = probes(problem, problem.spans, self.spectrum.size, OVERSAMPLING, knots=True)
        self.gain, self.weight = problem.target(self.probes)
        bins = np.rint(self.probes.frequency * self.spectrum.size)
        self._slots = bins.astype(np.intp) + REACH  # where those bins are in a table
        self._between = (bins / self.spectrum.size != self.probes.frequency).nonzero()[0]
        self._between_at = self.spectrum.stencil(self.probes.frequency[self._between])
        self.bounds = band_bounds(self.probes)
        self.has_knots = any(band.knots for band in problem.bands)

    def error(self, table: Array, points: Points) -> Array:
        """Evaluate the weighted error at these points, from a table of the amplitude."""
        gain, weight = self.problem.target(points)
        error: Array = weight * (self.spectrum.interpolate(table, points.frequency) - gain)
        return error

    def on_probes(self, table: Array) -> Array:
        """Evaluate the weighted error at every probe, from a table of the amplitude."""
        error: Array = table.take(self._slots)
        error[self._between] = self._between_at.apply(table)
        error -= self.gain
        error *= self.weight
        return error

    def extrema(self, table: Array, polish_below: float = np.inf) -> Errors:
        """Find the peaks, each at its parabola's vertex, and by a finer parabola if all are under `polish_below`."""
        error = self.on_probes(table)
        at = peaks(error, self.bounds)
        around = _around(at, self.bounds)
        found = Errors(self.probes.take(at), error[at])
        band = found.points.band
        constrained = self.problem.constrained[band]
        minimised = found.values[~constrained] if self.problem.has_constraints else found.values
        near_the_end = np.abs(minimised).max() < polish_below
        where, heights = self.probes.frequency[around], error[around]
        if near_the_end and self.has_knots:
            self._narrow(table, found, where, heights)
        vertex = _clipped(parabola_vertex(where, heights), where)
        if near_the_end:
            vertex = self.polished(table, Points(vertex, band), where)
        if self.problem.has_constraints and constrained.any():
            # A trough of a squared magnitude beside a deep stopband is lopsided, and takes a further step to find.
            for zoom in (_ZOOM**2, _ZOOM**2) if near_the_end else (_ZOOM,):
                rough = Points(vertex[constrained], band[constrained])
                vertex[constrained] = self.polished(table, rough, where[:, constrained], zoom)
        values = self.error(table, Points(vertex, band))
        better = (values - found.values) * found.values > 0
        frequency = np.where(better, vertex, found.points.frequency)
        return Errors(Points(frequency, band), np.where(better, values, found.values))

    def polished(self, table: Array, rough: Points, where: Array, zoom: float = _ZOOM) -> Array:
        """Find each peak again, by a parabola through three points near it, within its column of `where`."""
        low, high = where[0], where[-1]
        step = zoom * (high - low)
        middle = np.minimum(np.maximum(rough.frequency, low + step), high - step)
        near = np.empty(3 * len(middle))
        near[::3], near[1::3], near[2::3] = middle - step, middle, middle + step
        error = self.error(table, Points(near, rough.band.repeat(3)))
        before, after = error[::3] - error[1::3], error[2::3] - error[1::3]
        return _clipped(_shifted(middle, step * (before - after), before + after), where)

    def _narrow(self, table: Array, found: Errors, where: Array, heights: Array) -> None:
        """Replace the three points about each peak, and the errors there, by closer ones.

        Near a corner the error can turn twice within a probe's spacing, and a parabola through the probes misleads.
        """
        wide = np.flatnonzero((where[2] - where[0]) * self.spectrum.size > _NARROW_ENOUGH)
        across = where[0, wide, None] + (where[2] - where[0])[wide, None] * _ACROSS_A_PEAK
        errors = self.error(table, Points(across.ravel(), found.points.band[wide].repeat(len(_ACROSS_A_PEAK))))
        errors = errors.reshape(across.shape)
        highest = (errors * np.sign(found.values[wide, None]))[:, 1:-1].argmax(axis=1) + 1
        chosen = np.arange(len(wide)), highest + _AROUND
        where[:, wide], heights[:, wide] = across[chosen], errors[chosen]


def _around(at: Array, bounds: Array) -> Array:
    """Give three neighbouring indices for each of these (a column each), all between the same two bounds."""
    piece = bounds.searchsorted(at, side="right")
    first, stop = bounds[piece - 1], bounds[piece]
    around: Array = np.maximum(np.minimum(np.maximum(at, first + 1), stop - 2) + _AROUND, first)
    return around


def parabola_vertex(x: Array, y: Array) -> Array:
    """Find the turning point of the parabola through each column of three points, or else the middle one."""
    left, right = x[0] - x[1], x[2] - x[1]
    a, b = (y[0] - y[1]) * right, (y[2] - y[1]) * left
    return _shifted(x[1], a * right - b * left, a - b)


def _shifted(middle: Array, tilt: Array, bend: Array) -> Array:
    """Move by tilt / (2 × bend), or not at all on a straight line."""
    vertex: Array = middle + tilt / np.where(bend, bend + bend, np.inf)
    return vertex


def _clipped(frequencies: Array, probes: Array) -> Array:
    """Keep each within its column's outer probes. Unlike np.clip, this holds where the error overflowed to NaN."""
    inside: Array = np.fmin(np.fmax(frequencies, probes[0]), probes[-1])
    return inside
