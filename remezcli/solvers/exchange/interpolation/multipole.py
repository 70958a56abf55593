"""The sums of barycentric.py in O(r log r).

cos a − cos b is a product of two sines, of (a − b)/2 and (a + b)/2. With each node mirrored to −ω, the sums become
convolutions round the unit circle: log|2 sin| for the weights and ℓ, and cot for the interpolant. The circle is cut
into equal boxes. A box and its two neighbours are summed directly, with the kernel's singular part alone (log|d| or
1/d). All the rest is smooth: it is moved onto Chebyshev proxies in each box and convolved by FFT.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array, blocks
from remezcli.solvers.exchange.interpolation.barycentric import COINCIDENT
from remezcli.solvers.exchange.interpolation.spectrum import fast_size

_TARGETS_PER_BOX = 32  # a power of two, so that their positions are exact
_PROXIES = 20  # the far field converges as 5.8^−proxies
_FACTORS = 128  # multiplied before a logarithm is taken; many more could underflow where nodes crowd
_MOST_KEPT_BOXES = 2048  # the kernels for more take over 25 MB
_DUMMY = 3.0  # where the padding of a short neighbourhood sits: clear of the box, which spans 0 to 1

_ANGLES = np.pi * (np.arange(_PROXIES) + 0.5) / _PROXIES
_PROXY_AT = (1 - np.cos(_ANGLES)) / 2
_PROXY_WEIGHTS = np.sin(_ANGLES) * (-1.0) ** np.arange(_PROXIES)
_TARGET_AT = (np.arange(_TARGETS_PER_BOX) + 0.5) / _TARGETS_PER_BOX


def _cardinal(positions: Array) -> Array:
    """Evaluate the Lagrange polynomial of each proxy (first axis) at these positions in a box."""
    terms: Array = np.subtract.outer(_PROXY_AT, positions)
    terms += COINCIDENT
    np.divide(_PROXY_WEIGHTS.reshape(-1, *[1] * positions.ndim), terms, out=terms)
    terms /= terms.sum(axis=0)
    return terms


class Boxes:
    """The part that depends on the number of nodes alone: the boxes, and the far field between them."""

    def __init__(self, count: int) -> None:
        self.count = count  # from DC to Nyquist
        self.targets = count * _TARGETS_PER_BOX
        self.to_targets = _cardinal(_TARGET_AT)

    @cached_property
    def log_kernel(self) -> Array:
        """The far field of log|2 sin|, for the weights and ℓ."""
        unit = np.pi / self.count
        return self._kernel(lambda a: np.log(2 * np.abs(np.sin(a))), lambda a: np.log(np.sinc(a / np.pi) * unit))

    @cached_property
    def cot_kernel(self) -> Array:
        """The far field of cot, for the interpolant."""
        unit = np.pi / (2 * self.count)
        return self._kernel(lambda a: unit / np.tan(a), lambda a: unit * _cot_less_pole(a))

    def _kernel(self, far: Callable[[Array], Array], near: Callable[[Array], Array]) -> Array:
        """Tabulate a kernel between all proxies, transformed along the boxes. `near` is `far` less its pole."""
        around = 2 * self.count
        steps = (np.arange(around) + self.count) % around - self.count
        neighbours = [-1, 0, 1]
        offsets = np.subtract.outer(_PROXY_AT, _PROXY_AT).reshape(-1, 1)
        close = near(np.pi / around * (steps[neighbours] + offsets))
        steps[neighbours] = self.count
        kernel = np.empty((len(offsets), self.count + 1), complex)
        for block in blocks(len(offsets), around):
            values = far(np.pi / around * (steps + offsets[block]))
            values[:, neighbours] = close[block]
            kernel[block] = np.fft.rfft(values)
        return kernel.reshape(_PROXIES, _PROXIES, -1)

    def far_field(self, kernel: Array, charges: Array) -> Array:
        """Find the field on the proxies (proxy × box) of these charges on them and of their mirror images."""
        around = np.fft.rfft(np.concatenate([charges, charges[::-1, ::-1]], axis=1))
        return np.fft.irfft(np.einsum("pqk,qk->pk", kernel, around))[:, : self.count]


_kept_boxes = lru_cache(maxsize=2)(Boxes)  # a search asks for the same boxes at length after length


def boxes_for(nodes: int) -> Boxes:
    """Give boxes that suit this many nodes."""
    count = fast_size(-(-nodes // _TARGETS_PER_BOX))
    return _kept_boxes(count) if count <= _MOST_KEPT_BOXES else Boxes(count)


def _cot_less_pole(angle: Array) -> Array:
    """Compute cot a − 1/a by Lambert's continued fraction, which does not cancel."""
    tail = np.full_like(angle, 21.0)
    for odd in range(19, 1, -2):
        tail = odd - angle**2 / tail
    return -angle / tail


class Ghosts(NamedTuple):
    """Copies of the nodes near one end, which stand past an end as the neighbours of its box."""

    nodes: Array  # which are copied
    position: Array
    turn: int = 0  # in boxes, to be added last so that the position keeps its digits


class MultipoleInterpolant:
    """What a `DirectInterpolant` gives, by multipole sums.

    Positions are in boxes. Each node has a mirror image at −ω; a subclass may join the ends in another way.
    """

    def __init__(self, nodes: Array, boxes: Boxes) -> None:
        self._boxes = boxes
        count = boxes.count
        self._position = position = self._placed(nodes * (2 * count))
        box = np.minimum(position.astype(np.intp), count - 1)
        starts = np.searchsorted(box, np.arange(count + 1))

        self._members, present = _ranges(starts[:-1], starts[1:], len(nodes))
        inside = np.where(present, np.append(position - box, 0)[self._members], 0.5)
        self._cardinals = _cardinal(inside.T) * present.T

        self._find_neighbours(starts)

        self._far_logs = boxes.far_field(boxes.log_kernel, self._cardinals.sum(axis=2))
        at_nodes = self._near_logs(inside.T, zero=1.0) + np.einsum("pb,pbm->bm", self._far_logs, self._cardinals)
        logs = at_nodes[present.T] - self._own_logs()
        self._least_log = logs.min()
        self.weights = np.exp(self._least_log - logs)
        self.weights[1::2] *= -1

    def _placed(self, position: Array) -> Array:
        """Round each as its mirror image past Nyquist will be, or a node close to Nyquist would get a wrong weight."""
        count = self._boxes.count
        return np.where(position > count - 1, 2 * count - (2 * count - position), position)

    def _ghosts(self, in_first_box: Array, in_last_box: Array) -> tuple[Ghosts, Ghosts]:
        """Give what lies below the first box, and above the last."""
        below, above, position = in_first_box[::-1], in_last_box[::-1], self._position
        return Ghosts(below, -position[below]), Ghosts(above, 2 * self._boxes.count - position[above])

    def _own_logs(self) -> Array | float:
        """Give the factors of each node itself, which do not belong in its weight. The sums skipped only log 0."""
        unit, position = np.pi / self._boxes.count, self._position
        own_mirror = 2 * np.sin(unit * np.minimum(position, self._boxes.count - position))
        logs: Array = np.log(unit * np.where(own_mirror > 0, own_mirror, unit))
        return logs

    def _divisor(self, targets: Array) -> Array | float:
        """Give what turns the sum of cotangents into the barycentric sum."""
        unit = np.pi / self._boxes.count
        divisor: Array = 2 * unit * np.sin(unit * np.minimum(targets, self._boxes.count - targets))
        return divisor

    def _find_neighbours(self, starts: Array) -> None:
        """List the nodes in and beside each box (a column), and where they lie from its start."""
        every = np.arange(len(self._position))
        below, above = self._ghosts(every[: starts[1]], every[starts[-2] :])
        source = np.concatenate([below.nodes, every, above.nodes, [len(every)]])
        placed = np.concatenate([below.position, self._position, above.position, [0]])
        turns = np.repeat([below.turn, 0, above.turn], [len(below.nodes), len(every), len(above.nodes) + 1])
        bounds = np.concatenate([[0], starts + len(below.nodes), [len(source) - 1]])
        window, used = _ranges(bounds[:-3], bounds[3:], len(source) - 1)
        self._neighbours = source[window]
        self._neighbour_at = np.where(used, placed[window] + (turns[window] - np.arange(self._boxes.count)), _DUMMY)
        self._padding = (~used).sum(axis=0)[:, None]

    @cached_property
    def _scale(self) -> Array:
        """ℓ at the targets, over the divisor."""
        boxes = self._boxes
        logs = self._near_logs(_TARGET_AT, zero=COINCIDENT) + np.einsum("pb,pm->bm", self._far_logs, boxes.to_targets)
        targets = (np.arange(boxes.count)[:, None] + _TARGET_AT).ravel()
        signs = 2 * (np.searchsorted(self._position, targets, side="right") & 1) - 1
        scale: Array = np.exp(logs.ravel() - self._least_log) * signs / self._divisor(targets)
        return scale

    def _near_differences(self, positions: Array) -> Iterator[tuple[slice, Array]]:
        """Give the distances to near nodes, in blocks of (neighbour × box × position in the box)."""
        for block in blocks(self._boxes.count, len(self._neighbours) * positions.shape[-1]):
            yield block, (positions[block] if positions.ndim == 2 else positions) - self._neighbour_at[:, block, None]

    def _near_logs(self, positions: Array, zero: float) -> Array:
        logs = np.zeros((self._boxes.count, positions.shape[-1]))
        for block, differences in self._near_differences(positions):
            np.copyto(differences, zero, where=differences == 0)
            for first in range(0, len(differences), _FACTORS):
                logs[block] += np.log(np.abs(differences[first : first + _FACTORS].prod(axis=0)))
        logs -= self._padding * np.log(_DUMMY - positions)
        return logs

    def sample(self, values: Array) -> Array:
        """Evaluate at the boxes' targets the polynomial that has these values at the nodes."""
        boxes = self._boxes
        charges = np.append(self.weights * values, 0.0)
        far = boxes.far_field(boxes.cot_kernel, np.einsum("pbm,mb->pb", self._cardinals, charges[self._members]))
        sums = np.einsum("pb,pm->bm", far, boxes.to_targets)
        nearby = charges[self._neighbours]
        for block, differences in self._near_differences(_TARGET_AT):
            differences += COINCIDENT
            sums[block] += np.divide(nearby[:, block, None], differences, out=differences).sum(axis=0)
        samples: Array = self._scale * sums.ravel()
        return samples


def _ranges(starts: Array, stops: Array, filler: int) -> tuple[Array, Array]:
    """Give each range as a column, padded with `filler`, and which entries are not padding."""
    indices = starts + np.arange((stops - starts).max())[:, None]
    real = indices < stops
    return np.where(real, indices, filler), real
