"""Trigonometric interpolation round the whole circle, in the first barycentric form.

With ℓ(ω) = ∏ 2 sin((ω − ωⱼ)/2), the interpolant is ℓ(ω) Σ wⱼyⱼ cot((ω − ωⱼ)/2). These are the sums of the real
exchange, without the nodes' mirror images. Nodes are in half turns, from 0 to 0.5, as `unrolled` has them.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from remezcli.model.arrays import Array
from remezcli.solvers.exchange.interpolation.barycentric import COINCIDENT
from remezcli.solvers.exchange.interpolation.multipole import (
    _DUMMY,
    _TARGET_AT,
    Boxes,
    MultipoleInterpolant,
    _cardinal,
    _ranges,
)


class DirectCircleInterpolant:
    """By direct sums, in O(r²). It is sampled in the middles of `targets` equal arcs."""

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
        samples: Array = (self.weights * values) @ self._cardinals
        return samples


class CircleBoxes(Boxes):
    """The same boxes and kernels, with nodes of their own on both halves of the circle."""

    def __init__(self, half: Boxes) -> None:
        super().__init__(2 * half.count)
        self.log_kernel, self.cot_kernel = half.log_kernel, half.cot_kernel

    def far_field(self, kernel: Array, charges: Array) -> Array:
        return np.fft.irfft(np.einsum("pqk,qk->pk", kernel, np.fft.rfft(charges)))


class MultipoleCircleInterpolant(MultipoleInterpolant):
    """By the multipole sums, in O(r log r). The first and the last box are neighbours."""

    def __init__(self, nodes: Array, boxes: CircleBoxes) -> None:
        self._boxes = boxes
        count = boxes.count
        self._position = position = nodes * (2 * count)
        box = np.minimum(position.astype(np.intp), count - 1)
        starts = np.searchsorted(box, np.arange(count + 1))

        self._members, present = _ranges(starts[:-1], starts[1:], len(nodes))
        inside = np.where(present, np.append(position - box, 0)[self._members], 0.5)
        self._cardinals = _cardinal(inside.T) * present.T

        before, after = np.arange(starts[-2], len(nodes)), np.arange(starts[1])
        source = np.concatenate([before, np.arange(len(nodes)), after, [len(nodes)]])
        turned = np.concatenate([np.full(len(before), -count), np.zeros(len(nodes)), np.full(len(after) + 1, count)])
        bounds = np.concatenate([[0], starts + len(before), [len(source) - 1]])
        window, used = _ranges(bounds[:-3], bounds[3:], len(source) - 1)
        self._neighbours = source[window]
        placed = np.append(position, 0)[self._neighbours] + (turned[window] - np.arange(count))
        self._neighbour_at = np.where(used, placed, _DUMMY)
        self._padding = (~used).sum(axis=0)[:, None]

        self._far_logs = boxes.far_field(boxes.log_kernel, self._cardinals.sum(axis=2))
        at_nodes = self._near_logs(inside.T, zero=1.0) + np.einsum("pb,pbm->bm", self._far_logs, self._cardinals)
        logs = at_nodes[present.T]
        self._least_log = logs.min()
        self.weights = np.exp(self._least_log - logs)
        self.weights[1::2] *= -1

    @cached_property
    def _scale(self) -> Array:
        """ℓ at the targets."""
        boxes = self._boxes
        logs = self._near_logs(_TARGET_AT, zero=COINCIDENT) + np.einsum("pb,pm->bm", self._far_logs, boxes.to_targets)
        targets = (np.arange(boxes.count)[:, None] + _TARGET_AT).ravel()
        signs = 2 * (np.searchsorted(self._position, targets, side="right") & 1) - 1
        scale: Array = np.exp(logs.ravel() - self._least_log) * signs
        return scale
