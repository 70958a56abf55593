"""Unknowns in which a filter's weighted response is orthonormal on the bands.

In terms of the taps, a filter with an error of δ has normal equations with a condition of 1/δ² or worse, since little
constrains the response in the transition bands. In these coordinates the condition is 1, and they are found by QR,
which loses only 1/δ.
"""

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.precision import EPSILON
from remezcli.model.problem import Points, Problem
from remezcli.model.space import AffinePart
from remezcli.solvers.cone.interior import Rows

_RIDGE = 8 * EPSILON  # a tap of size 1 counts as this much error, which is about what its rounding costs


class _OrthonormalPart:
    """The real or the imaginary part: coefficients = `fitted` + `directions` @ unknowns."""

    def __init__(self, affine: AffinePart, frequencies: Array, weight: Array, wanted: Array) -> None:
        self.series = affine.series
        terms = affine.series.matrix(frequencies) * weight[:, None]
        matrix, residual = affine.along(terms), weight * wanted - terms @ affine.origin
        count = matrix.shape[1]
        self.ridge = _RIDGE * float(np.linalg.norm(matrix, axis=0).max(initial=np.finfo(float).tiny ** 0.25))
        stacked = np.block([[matrix, residual[:, None]], [self.ridge * np.eye(count), np.zeros((count, 1))]])
        triangle = np.asarray(np.linalg.qr(stacked, mode="r"))
        directions = np.linalg.inv(triangle[:count, :count])
        fit = np.linalg.solve(triangle[:count, :count], triangle[:count, count])
        self.directions = affine.to_terms(directions)
        self.fitted = affine.origin + affine.to_terms(fit)


class Coordinates:
    """A filter that moves in those coordinates.

    It starts from `taps`, or else with the least Σ|emphasis × weighted error|² on the points.
    """

    def __init__(self, problem: Problem, points: Points, emphasis: Array, taps: Array | None = None) -> None:
        self._problem = problem
        wanted, weight = problem.responses(points)
        parts = zip(problem.space.affine_parts, (wanted.real, wanted.imag), strict=True)
        self._parts = [_OrthonormalPart(affine, points.frequency, weight * emphasis, part) for affine, part in parts]
        self._coefficients = [part.fitted for part in self._parts]
        if taps is not None:
            self._coefficients = [
                problem.space.parts[0].coefficients(taps),
                problem.space.parts[1].coefficients(-1j * taps),
            ]
        self.offset = np.zeros(sum(part.directions.shape[1] for part in self._parts))  # from the start

    @property
    def taps(self) -> Array:
        """The filter's present taps."""
        real, imaginary = (part.series.taps(each) for part, each in zip(self._parts, self._coefficients, strict=True))
        return self._problem.space.nearest(real + 1j * imaginary)

    def rows(self, frequencies: Array, weight: Array) -> Rows:
        """Return how each unknown moves the response at these frequencies, times `weight`."""
        return Rows(*((part.series.matrix(frequencies) @ part.directions) * weight[:, None] for part in self._parts))

    def move(self, change: Array) -> None:
        """Add this change to the unknowns."""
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
