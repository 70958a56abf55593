"""Finding the extrema of the weighted error over the continuous bands."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from remezcli.model.problem import Array, Points, Problem
from remezcli.solvers.exchange.interpolation.spectrum import Spectrum

# Ripples crowd toward a band's edge, as the square root of the distance. These probes follow them.
_EDGE_RIPPLES = 2.0
_EDGE_PROBES = (np.arange(28) / 28) ** 2
_NARROW_PROBES = np.sin(np.arange(84) * (np.pi / 168)) ** 2
_AROUND = np.array([[-1], [0], [1]])
_ZOOM = 1 / 32  # of the spacing of the probes, for each finer parabola
_NEAR_DC = 3.0  # in ripples: further out, a sine series is as large as its rounding assumes
_CLEAR_OF_KNOT = 1e-2  # in bins: a parabola through closer points than this would be mostly rounding


class Errors(NamedTuple):
    points: Points
    values: Array

    def take(self, which: Array) -> Errors:
        return Errors(self.points.take(which), self.values[which])


def probes(problem: Problem, bins: int) -> Points:
    """Points that miss no ripple: the multiples of 1/bins, and more toward each edge."""
    zone = _EDGE_RIPPLES / problem.basis.length
    pieces = []
    for index, (low, high) in problem.spans.items():
        if high - low > 2 * zone + 2 / bins:
            inner = np.arange(int((low + zone) * bins + 0.8), int((high - zone) * bins + 1.2)) / bins
            piece = np.concatenate([low + zone * _EDGE_PROBES, inner, high - zone * _EDGE_PROBES[::-1]])
        else:
            piece = np.unique(np.append(np.minimum(low + (high - low) * _NARROW_PROBES, high), high))
        knots = _knots_within(problem, index)
        if len(knots):
            piece = _with_knots(piece, knots, bins)
        pieces.append(piece)
    return Points(np.concatenate(pieces), np.repeat(list(problem.spans), [len(piece) for piece in pieces]))


def _knots_within(problem: Problem, band: int) -> Array:
    low, high = problem.spans[band]
    knots = np.array(problem.bands[band].knots)
    inside: Array = knots[(low < knots) & (knots < high)]
    return inside


def _with_knots(frequencies: Array, knots: Array, bins: int) -> Array:
    """Add the knots to a band's probes, and a middle to each smooth piece that would have only its ends."""
    ends = np.union1d(knots, frequencies[[0, -1]])
    clear = frequencies[np.abs(frequencies - _nearest(ends, frequencies)) * bins > _CLEAR_OF_KNOT]
    is_bare = np.diff(np.searchsorted(clear, ends)) == 0
    return np.unique(np.concatenate([ends, clear, (ends[:-1] + ends[1:])[is_bare] / 2]))


def _nearest(marks: Array, values: Array) -> Array:
    return marks[np.searchsorted((marks[1:] + marks[:-1]) / 2, values)]


def peaks(error: Array, bounds: Array) -> Array:
    """Where the error is a maximum above zero or a minimum below it. `bounds` are the bands' starts, and the end."""
    positive = error > 0
    rising = np.empty(len(error) + 1, bool)
    np.greater(error[1:], error[:-1], out=rising[1:-1])
    from_left, from_right = rising[:-1] == positive, rising[1:] != positive
    from_left[bounds[:-1]] = True
    from_right[bounds[1:] - 1] = True
    return np.flatnonzero(from_left & from_right)


def band_bounds(points: Points) -> Array:
    return np.concatenate([[0], np.flatnonzero(points.band[1:] != points.band[:-1]) + 1, [len(points.band)]])


class Scanner:
    """The weighted error of any series, at given points or at its extrema."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        first = next(iter(problem.spans))
        near_dc = problem.spans[first][0] * problem.basis.length < _NEAR_DC
        relative_at_dc = problem.basis.antisymmetric and near_dc and problem.bands[first].relative
        self.spectrum = Spectrum(problem.basis, relative_at_dc)
        self.probes = probes(problem, self.spectrum.size)
        self.gain, self.weight = problem.target(self.probes)
        bins = np.rint(self.probes.frequency * self.spectrum.size)
        self._slots = Spectrum.slots(bins.astype(np.intp))
        self._between = np.flatnonzero(bins / self.spectrum.size != self.probes.frequency)
        self._between_at = self.spectrum.stencil(self.probes.frequency[self._between])
        self.bounds = band_bounds(self.probes)
        knots = [_knots_within(problem, index) for index in problem.spans if problem.bands[index].knots]
        self._knots = np.searchsorted(self.probes.frequency, np.concatenate(knots)) if knots else np.zeros(0, int)

    def error(self, table: Array, points: Points) -> Array:
        gain, weight = self.problem.target(points)
        error: Array = weight * (self.spectrum.interpolate(table, points.frequency) - gain)
        return error

    def on_probes(self, table: Array) -> Array:
        error = table.take(self._slots)
        error[self._between] = self._between_at.apply(table)
        error -= self.gain
        error *= self.weight
        return error

    def extrema(self, table: Array, polish_below: float = np.inf) -> Errors:
        """Each peak moved to its parabola's vertex, then by a finer parabola if all are under `polish_below`."""
        error = self.on_probes(table)
        at, around = self._brackets(error)
        found = Errors(self.probes.take(at), error[at])
        where = self.probes.frequency[around]
        vertex = np.minimum(np.maximum(_vertex(where, error[around]), where[0]), where[2])

        def polish(which: Array | slice, zoom: float) -> None:
            low, high = where[0, which], where[2, which]
            near = np.minimum(np.maximum(vertex[which] + _AROUND * zoom * (high - low), low), high)
            close = self.error(table, Points(near.T.ravel(), found.points.band[which].repeat(3)))
            vertex[which] = np.minimum(np.maximum(_vertex(near, close.reshape(-1, 3).T), low), high)

        held = self.problem.held[found.points.band]
        near_the_end = np.abs(found.values[~held]).max() < polish_below
        if near_the_end:
            polish(slice(None), _ZOOM)
        if self.problem.has_held and held.any():
            polish(held, _ZOOM**2 if near_the_end else _ZOOM)
        values = self.error(table, Points(vertex, found.points.band))
        better = (values - found.values) * found.values > 0
        frequency = np.where(better, vertex, found.points.frequency)
        return Errors(Points(frequency, found.points.band), np.where(better, values, found.values))

    def _brackets(self, error: Array) -> tuple[Array, Array]:
        """Find the probes at or beside which the error peaks, each with three probes on which it is smooth."""
        if not len(self._knots):
            at = peaks(error, self.bounds)
            return at, _around(at, self.bounds)
        # A knot ends one smooth piece and starts the next, so it is listed twice.
        listed = np.insert(np.arange(len(error)), self._knots, self._knots)
        bounds = np.union1d(np.searchsorted(listed, self.bounds), np.searchsorted(listed, self._knots) + 1)
        in_pieces = peaks(error[listed], bounds)
        at, around = listed[in_pieces], listed[_around(in_pieces, bounds)]
        where = self.probes.frequency[around]
        vertex = _vertex(where, error[around])
        is_peak = np.zeros(len(error), bool)
        is_peak[peaks(error, self.bounds)] = True
        kept = is_peak[at] | ((where[0] < vertex) & (vertex < where[2]))
        return at[kept], around[:, kept]


def _around(at: Array, bounds: Array) -> Array:
    """Give three neighbouring indices for each of these (a column each), all between the same two bounds."""
    piece = bounds.searchsorted(at, side="right")
    first, last = bounds[piece - 1], bounds[piece] - 1
    around: Array = np.maximum(np.minimum(np.maximum(at, first + 1), last - 1) + _AROUND, first)
    return around


def _vertex(x: Array, y: Array) -> Array:
    """The turning point of the parabola through each column of three points; the middle one if there is none."""
    left, right = x[0] - x[1], x[2] - x[1]
    a, b = (y[0] - y[1]) * right, (y[2] - y[1]) * left
    bend = a - b
    vertex: Array = x[1] + np.divide(a * right - b * left, 2 * bend, out=np.zeros(len(bend)), where=bend != 0)
    np.copyto(vertex, x[1], where=~np.isfinite(vertex))  # the error on a hopeless reference overflows
    return vertex
