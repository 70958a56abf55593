"""Trigonometric interpolation round the whole circle, in the first barycentric form.

With ℓ(ω) = ∏ 2 sin((ω − ωⱼ)/2), the interpolant is ℓ(ω) Σ wⱼyⱼ cot((ω − ωⱼ)/2). These are the sums of the real
exchange, without the nodes' mirror images. Nodes are in half turns, from 0 to 0.5, as `unrolled` has them.
"""

from functools import cached_property

import numpy as np

from remezcli.model.arrays import Array
from remezcli.solvers.exchange.interpolation.barycentric import COINCIDENT
from remezcli.solvers.exchange.interpolation.multipole import Boxes, Ghosts, MultipoleInterpolant


class DirectCircleInterpolant:
    """An `Interpolant` by direct sums, in O(r²). It is sampled in the middles of `targets` equal arcs."""

    def __init__(self, nodes: Array, targets: int) -> None:
        chords = 2 * np.sin(2 * np.pi * (nodes - nodes[:, None]))
        np.fill_diagonal(chords, 1.0)
        self.weights = 1 / chords.prod(axis=0)
        self._angles = 2 * np.pi * ((np.arange(targets) + 0.5) / (2 * targets) - nodes[:, None])

    @cached_property
    def _cardinals(self) -> Array:
        chords = 2 * np.sin(self._angles) + COINCIDENT
        cardinals: Array = chords.prod(axis=0) * np.cos(self._angles) / chords
        return cardinals

    def sample(self, values: Array) -> Array:
        """Evaluate at the targets the interpolant that has these values at the nodes."""
        samples: Array = (self.weights * values) @ self._cardinals
        return samples


class CircleBoxes(Boxes):
    """The same boxes and kernels, with nodes of their own on both halves of the circle."""

    def __init__(self, half: Boxes) -> None:
        super().__init__(2 * half.count)
        self.log_kernel, self.cot_kernel = half.log_kernel, half.cot_kernel

    def far_field(self, kernel: Array, charges: Array) -> Array:
        """Find the field on the proxies of these charges, which have no mirror images."""
        return np.fft.irfft(np.einsum("pqk,qk->pk", kernel, np.fft.rfft(charges)))


class MultipoleCircleInterpolant(MultipoleInterpolant):
    """An `Interpolant` by multipole sums, in O(r log r). The first and the last box are neighbours."""

    def _placed(self, position: Array) -> Array:
        return position

    def _ghosts(self, in_first_box: Array, in_last_box: Array) -> tuple[Ghosts, Ghosts]:
        turn, position = self._boxes.count, self._position
        return Ghosts(in_last_box, position[in_last_box], -turn), Ghosts(in_first_box, position[in_first_box], turn)

    def _own_logs(self) -> float:
        return 0.0

    def _divisor(self, targets: Array) -> float:
        return 1.0
