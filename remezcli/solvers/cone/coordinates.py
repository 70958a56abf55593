"""Unknowns in which a filter's weighted response is orthonormal on the bands.

In terms of the taps, a filter with an error of δ has normal equations with a condition of 1/δ² or worse, since little
constrains the response in the transition bands. In these coordinates the condition is 1, and they are found by QR,
which loses only 1/δ.
"""

from functools import cached_property

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.precision import EPSILON
from remezcli.model.problem import Points, Problem
from remezcli.model.space import AffinePart

_RIDGE = 8 * EPSILON  # a tap of size 1 counts as this much error, which is about what its rounding costs


class _OrthonormalPart:
    """The real or the imaginary part of the response, whose `coefficients` move along `directions`."""

    def __init__(
        self, affine: AffinePart, frequencies: Array, weight: Array, wanted: Array, others: Array | None
    ) -> None:
        self.series = affine.series
        terms = affine.series.matrix(frequencies) * weight[:, None]
        matrix, residual = affine.along(terms), weight * wanted - terms @ affine.origin
        count = matrix.shape[1]
        self.ridge = _RIDGE * float(np.linalg.norm(matrix, axis=0).max(initial=np.finfo(float).tiny ** 0.25))
        unaimed = np.vstack([self.ridge * np.eye(count), *([affine.along(others)] if others is not None else [])])
        stacked = np.block([[matrix, residual[:, None]], [unaimed, np.zeros((len(unaimed), 1))]])
        triangle = np.asarray(np.linalg.qr(stacked, mode="r"))
        self.directions = affine.to_terms(np.linalg.inv(triangle[:count, :count]))
        fit = np.linalg.solve(triangle[:count, :count], triangle[:count, count])
        self.coefficients = affine.origin + affine.to_terms(fit)


class Coordinates:
    """A filter that moves in those coordinates.

    It starts from the nearest to `taps`, or else with the least Σ|emphasis × weighted error|² on the points. `others`
    are more rows to be orthonormal on, with a column for each of a real filter's symmetric taps.
    """

    def __init__(
        self, problem: Problem, points: Points, emphasis: Array, taps: Array | None = None, others: Array | None = None
    ) -> None:
        self._problem, self._parts = problem, []
        # 1 if the centred response has a real part, and j if it has an imaginary one.
        self._units = [
            unit for unit, part in zip((1, 1j), problem.space.parts, strict=True) if part.cosines or part.sines
        ]
        wanted, weight = problem.responses(points)
        others = others @ problem.basis.tap_matrix() if others is not None and len(others) else None
        for unit in self._units:
            affine = problem.space.affine_parts[unit == 1j]
            part = _OrthonormalPart(affine, points.frequency, weight * emphasis, (wanted / unit).real, others)
            if taps is not None:
                change = affine.along(affine.series.coefficients(taps / unit) - affine.origin)
                part.coefficients = affine.origin + affine.to_terms(change)
            self._parts.append(part)
        self.offset = np.zeros(sum(part.directions.shape[1] for part in self._parts))  # from the start

    @property
    def taps(self) -> Array:
        """The filter's present taps."""
        parts = np.array([part.series.taps(part.coefficients) for part in self._parts])
        return self._problem.space.nearest(self._units @ parts)

    @cached_property
    def tap_moves(self) -> Array:
        """How each unknown moves the taps, if conditions on them call for that."""
        problem = self._problem
        if not problem.space.conditions:
            return np.zeros((problem.length, len(self.offset)))
        return np.asarray(problem.basis.tap_matrix() @ self._parts[0].directions)

    def parts(self, values: Array) -> Array:
        """Split complex values into a row for each part that the response has."""
        return np.array([(values / unit).real for unit in self._units])

    def rows(self, frequencies: Array, weight: Array) -> list[Array]:
        """Return how each part's unknowns move it at these frequencies, times `weight`."""
        return [(part.series.matrix(frequencies) @ part.directions) * weight[:, None] for part in self._parts]

    def move(self, change: Array) -> None:
        """Add this change to the unknowns."""
        for part, own in zip(self._parts, np.split(change, [self._parts[0].directions.shape[1]]), strict=False):
            part.coefficients = part.coefficients + part.directions @ own
        self.offset = self.offset + change

    def rounding_cost(self) -> tuple[Array, Array]:
        """Return the curvature and the slope, in the unknowns, of half the squared error that rounding adds."""
        curvature, slopes, first = np.zeros((len(self.offset),) * 2), [], 0
        for part in self._parts:
            noise = part.ridge * part.directions
            block = slice(first, first + noise.shape[1])
            curvature[block, block] = noise.T @ noise
            slopes.append(part.ridge * part.coefficients @ noise)
            first = block.stop
        return curvature, np.concatenate(slopes)
