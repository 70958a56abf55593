"""Trigonometric interpolation round the whole circle, in the first barycentric form.

With ℓ(ω) = ∏ 2 sin((ω − ωⱼ)/2), the interpolant is ℓ(ω) Σ wⱼyⱼ cot((ω − ωⱼ)/2). These are the sums of the real
exchange, without the nodes' mirror images. Nodes are in half turns, from 0 to 0.5, as `unrolled` has them.
"""

import numpy as np

from remezcli.model.arrays import Array
from remezcli.solvers.exchange.interpolation.multipole import Boxes, Ghosts, MultipoleInterpolant


class CircleBoxes(Boxes):
    """The same boxes and kernels, with nodes of their own on both halves of the circle."""

    def __init__(self, half: Boxes) -> None:
        super().__init__(2 * half.count)
        self.log_kernel, self.cot_kernel = half.log_kernel, half.cot_kernel

    def far_field(self, kernel: Array, charges: Array) -> Array:
        """Find the field on the proxies of these charges, which have no mirror images."""
        return np.fft.irfft(np.einsum("pqk,qk->pk", kernel, np.fft.rfft(charges)))


class MultipoleCircleInterpolant(MultipoleInterpolant):
    """The multipole sums round the circle, where the first and the last box are neighbours."""

    def _placed(self, position: Array) -> Array:
        return position

    def _ghosts(self, in_first_box: Array, in_last_box: Array) -> tuple[Ghosts, Ghosts]:
        turn, position = self._boxes.count, self._position
        return Ghosts(in_last_box, position[in_last_box], -turn), Ghosts(in_first_box, position[in_first_box], turn)

    def _own_logs(self) -> float:
        return 0.0

    def _divisor(self, targets: Array) -> float:
        return 1.0
