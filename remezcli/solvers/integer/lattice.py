"""Near vectors in a lattice: LLL reduction, then a breadth-first nearest-plane search.

The search is chaotic in the last bit, and BLAS rounds differently on each kernel. So nothing here uses it, but for
products of whole numbers, which are exact.
"""

from __future__ import annotations

import numpy as np

from remezcli.model.problem import Array

_LOVASZ = 0.99
_SWEEPS_BETWEEN_REDUCTIONS = 6
_LARGEST_ENTRY = 2.0**30  # of the change of basis, so that products with it stay exact


def cholesky(gram: Array) -> Array:
    """Upper triangular R with RᵀR = gram."""
    triangle = np.zeros_like(gram)
    for k in range(len(gram)):
        row = gram[k, k:] - np.einsum("i,ij->j", triangle[:k, k], triangle[:k, k:])
        triangle[k, k:] = row / np.sqrt(max(row[0], 1e-15 * gram[k, k]))
    return triangle


class Lattice:
    """The columns of `triangle` are a basis; those of `vectors` are the same basis in the caller's coordinates."""

    def __init__(self, triangle: Array, vectors: Array, target: Array) -> None:
        self._size = size = len(triangle)
        # One row for each basis vector, and a last for the target, which turns with them.
        self._rows = np.zeros((size + 1, size + len(vectors)))
        self._rows[:size] = np.vstack([triangle, vectors]).T
        self._rows[size, :size] = np.einsum("ij,j->i", triangle, target)

    @property
    def vectors(self) -> Array:
        """One a row."""
        return self._rows[: self._size, self._size :]

    def reduce(self, most_sweeps: int) -> None:
        """LLL, with all the even pairs of neighbours swapped at once and then all the odd."""
        calm = 0
        for sweep in range(most_sweeps):
            calm = 0 if self._swap_pairs(np.arange(1 + sweep % 2, self._size, 2)) else calm + 1
            if calm == 2:
                break
            if sweep % _SWEEPS_BETWEEN_REDUCTIONS == 0:
                self._shorten()
                if np.abs(self.vectors).max() > _LARGEST_ENTRY:
                    break
        self._shorten()

    def _swap_pairs(self, upper: Array) -> bool:
        rows, lower = self._rows, upper - 1
        pivot = rows[lower, lower]
        multiple = np.rint(rows[upper, lower] / pivot)
        along, across = rows[upper, lower] - multiple * pivot, rows[upper, upper]
        swap = along**2 + across**2 < _LOVASZ * pivot**2
        if not swap.any():
            return False
        upper, lower, along, across = upper[swap], lower[swap], along[swap], across[swap]
        rows[lower], rows[upper] = rows[upper] - multiple[swap, None] * rows[lower], rows[lower]
        length = np.sqrt(along**2 + across**2)
        cosine, sine = along / length, across / length
        first, second = rows[:, lower], rows[:, upper]
        rows[:, lower], rows[:, upper] = cosine * first + sine * second, cosine * second - sine * first
        rows[lower, upper] = 0.0
        return True

    def _shorten(self) -> None:
        rows = self._rows[: self._size]
        for k in range(self._size - 2, -1, -1):
            multiples = np.rint(rows[k + 1 :, k] / rows[k, k])
            if len(which := multiples.nonzero()[0]):
                rows[which + (k + 1)] -= multiples[which, None] * rows[k]

    def nearest(self, count: int) -> Array:
        """About the `count` vectors nearest the target, one a row, in the caller's coordinates."""
        size, rows = self._size, self._rows
        residual, distance = rows[size:, :size], np.zeros(1)
        trail = []
        for k in range(size - 1, -1, -1):
            centre = residual[:, k] / rows[k, k]
            choices = np.rint(centre) + np.array([[0.0], [-1.0], [1.0]])
            distances = (distance + ((choices - centre) * rows[k, k]) ** 2).ravel()
            kept = np.arange(len(distances))
            if len(distances) > count:
                kept = np.flatnonzero(distances <= np.partition(distances, count - 1)[count - 1])[: 2 * count]
            parent, choice, distance = kept % len(centre), choices.ravel()[kept], distances[kept]
            residual = residual[parent, :k] - choice[:, None] * rows[k, :k]
            trail.append((parent, choice))
        coordinates, at = np.empty((len(distance), size)), np.arange(len(distance))
        for k, (parent, choice) in enumerate(reversed(trail)):
            coordinates[:, k], at = choice[at], parent[at]
        found: Array = coordinates @ self.vectors
        return found
