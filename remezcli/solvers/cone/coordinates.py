"""Unknowns in which a filter's weighted response is orthonormal on the bands.

In terms of the taps, a filter with an error of δ has normal equations with a condition of 1/δ² or worse, since little
holds the response in the gaps. In these coordinates the condition is 1, and they are found by QR, which loses only 1/δ.
"""

from __future__ import annotations

import numpy as np

from remezcli.model.phased import PhasedProblem, Series
from remezcli.model.precision import EPSILON
from remezcli.model.problem import Array, Points
from remezcli.solvers.cone.interior import Rows

_RIDGE = 8 * EPSILON  # a tap of size 1 counts as this much error, which is about what its rounding costs
_DEPENDENT = 1e-12  # a pin's row this near to the others' span adds no constraint


class _Part:
    """The real or the imaginary part: coefficients = `fitted` + `directions` @ unknowns."""

    def __init__(self, series: Series, frequencies: Array, weight: Array, wanted: Array, pins: Array) -> None:
        self.series = series
        matrix = series.matrix(frequencies) * weight[:, None]
        pinned, freedoms = _through_pins(series, pins)
        residual = weight * wanted - matrix @ pinned
        if freedoms is not None:
            matrix = matrix @ freedoms
        count = matrix.shape[1]
        self.ridge = _RIDGE * float(np.linalg.norm(matrix, axis=0).max(initial=np.finfo(float).tiny ** 0.25))
        stacked = np.block([[matrix, residual[:, None]], [self.ridge * np.eye(count), np.zeros((count, 1))]])
        triangle = np.asarray(np.linalg.qr(stacked, mode="r"))
        directions = np.linalg.inv(triangle[:count, :count])
        fit = np.linalg.solve(triangle[:count, :count], triangle[:count, count])
        self.directions = directions if freedoms is None else freedoms @ directions
        self.fitted = pinned + (fit if freedoms is None else freedoms @ fit)


def _through_pins(series: Series, pins: Array) -> tuple[Array, Array | None]:
    """Return the least coefficients that meet the pins (frequency, value), and a basis of changes that keep them."""
    if not len(pins) or not series.terms:
        return np.zeros(series.terms), None
    left, singular, right = np.linalg.svd(series.matrix(pins[:, 0]))
    rank = np.count_nonzero(singular > _DEPENDENT * series.terms**0.5)
    return (pins[:, 1] @ left[:, :rank] / singular[:rank]) @ right[:rank], right[rank:].T


class Coordinates:
    """A filter that moves in those coordinates.

    It starts from `taps`, or else with the least Σ|emphasis × weighted error|² on the points.
    """

    def __init__(self, problem: PhasedProblem, points: Points, emphasis: Array, taps: Array | None = None) -> None:
        self._problem = problem
        wanted, weight = problem.target(points)
        self._parts = []
        for series, part in zip(problem.parts, (np.real, np.imag), strict=True):
            pins = np.array([(frequency, part(response)) for frequency, response in problem.pins])
            self._parts.append(_Part(series, points.frequency, weight * emphasis, part(wanted), pins))
        self._coefficients = [part.fitted for part in self._parts]
        if taps is not None:
            self._coefficients = [problem.parts[0].coefficients(taps), problem.parts[1].coefficients(-1j * taps)]
        self.offset = np.zeros(sum(part.directions.shape[1] for part in self._parts))  # from the start

    @property
    def taps(self) -> Array:
        real, imaginary = (part.series.taps(each) for part, each in zip(self._parts, self._coefficients, strict=True))
        return self._problem.tap_set.nearest(real + 1j * imaginary)

    def rows(self, frequencies: Array, weight: Array) -> Rows:
        """Return how each unknown moves the response at these frequencies, times `weight`."""
        return Rows(*((part.series.matrix(frequencies) @ part.directions) * weight[:, None] for part in self._parts))

    def move(self, change: Array) -> None:
        changes = np.split(change, [self._parts[0].directions.shape[1]])
        for index, part in enumerate(self._parts):
            self._coefficients[index] = self._coefficients[index] + part.directions @ changes[index]
        self.offset = self.offset + change

    def rounding_cost(self) -> tuple[Array, Array]:
        """Return the curvature and the slope, in the unknowns, of half the squared error that rounding adds."""
        curvature, slopes, first = np.zeros((len(self.offset),) * 2), [], 0
        for part, coefficients in zip(self._parts, self._coefficients, strict=True):
            noise = part.ridge * part.directions
            block = slice(first, first + noise.shape[1])
            curvature[block, block] = noise.T @ noise
            slopes.append(part.ridge * coefficients @ noise)
            first = block.stop
        return curvature, np.concatenate(slopes)
