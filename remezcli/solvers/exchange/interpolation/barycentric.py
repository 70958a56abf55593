"""Polynomial interpolation in cos ω by direct sums, in O(r²).

This is the first barycentric form, ℓ(x) Σ wⱼyⱼ/(x − xⱼ). In a transition band the second form divides by a sum that
cancels, which magnifies every error in the weights; here such errors only perturb the data (Higham, 2004).
"""

from functools import cached_property

import numpy as np

from remezcli.model.arrays import Array

MOST_NODES = 320  # products of more differences could overflow, and the multipole sums are faster by then
COINCIDENT = 1e-40  # stands for a zero difference, which then cancels between ℓ and the sum


def abscissa(frequencies: Array) -> Array:
    """Give 2 − 2 cos ω. It is exact near DC, and its interval has capacity 1, so that products stay near 1."""
    x: Array = 4 * np.sin(np.pi * frequencies) ** 2
    return x


class DirectInterpolant:
    """The polynomials through given nodes, sampled at fixed targets. Both are in cycles per sample."""

    def __init__(self, nodes: Array, targets: Array) -> None:
        self._x = x = abscissa(nodes)
        self._targets = targets
        differences = x - x[:, None]
        differences.ravel()[:: len(x) + 1] = 1.0
        self.weights = 1 / differences.prod(axis=0)  # barycentric, to a common factor

    @cached_property
    def _at_targets(self) -> tuple[Array, Array]:
        """ℓ, and the reciprocal of the distance from each node (a row)."""
        differences = abscissa(self._targets) - self._x[:, None]
        node_polynomial = differences.prod(axis=0)
        if np.count_nonzero(node_polynomial) < len(node_polynomial):
            differences[differences == 0] = COINCIDENT
            node_polynomial = differences.prod(axis=0)
        return node_polynomial, np.divide(1.0, differences, out=differences)

    def sample(self, values: Array) -> Array:
        """Evaluate at the targets the polynomial that has these values at the nodes."""
        node_polynomial, reciprocals = self._at_targets
        samples: Array = node_polynomial * np.einsum("j,jt->t", self.weights * values, reciprocals)
        return samples
