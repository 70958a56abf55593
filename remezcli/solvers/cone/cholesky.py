"""Solving with one Cholesky factor many times. NumPy has the factor, but no triangular solver."""

import numpy as np

from remezcli.model.arrays import Array

_BLOCK = 48  # rows: blocks this small are cheap to invert, and large enough to hide Python's overhead
_NUDGES = (1e-14, 1e-11, 1e-8)  # of the diagonal, tried in turn where rounding has made the matrix indefinite


class Cholesky:
    """A positive definite matrix, given by its lower triangle, whose diagonal is overwritten."""

    def __init__(self, matrix: Array) -> None:
        self._lower = _factor(matrix)
        self._blocks = [slice(first, first + _BLOCK) for first in range(0, len(matrix), _BLOCK)]
        self._inverses = [np.linalg.inv(self._lower[block, block]) for block in self._blocks]

    def solve(self, values: Array) -> Array:
        """Find the x with matrix @ x = values."""
        lower, result = self._lower, values.copy()
        for block, inverse in zip(self._blocks, self._inverses, strict=True):
            result[block] = inverse @ (result[block] - lower[block, : block.start] @ result[: block.start])
        for block, inverse in zip(self._blocks[::-1], self._inverses[::-1], strict=True):
            result[block] = (result[block] - result[block.stop :] @ lower[block.stop :, block]) @ inverse
        return result


def _factor(matrix: Array) -> Array:
    diagonal = matrix.diagonal().copy()
    for nudge in _NUDGES:
        np.fill_diagonal(matrix, diagonal * (1 + nudge))
        try:
            return np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            continue
    raise np.linalg.LinAlgError("the matrix is not positive definite")
