"""Which taps are free to choose, and plain rounding."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from remezcli.model.problem import Array


def parts(taps: Array) -> Array:
    """The numbers that are stored: real taps as they are, and complex ones as real, imaginary, real, ..."""
    return np.ascontiguousarray(taps).view(float) if np.iscomplexobj(taps) else taps


class Layout(NamedTuple):
    """The taps as `fixed` plus the unknowns. Each unknown is one stored number, or a mirrored pair of them."""

    fixed: Array  # complex if the taps are
    first: Array  # each unknown's place among the taps' `parts`
    mirror: int  # with linear phase, ±1: a tap is this times the conjugate of its twin at the other end. Else 0

    @classmethod
    def free(cls, taps: Array) -> Layout:
        """For taps like these with no symmetry: every stored number is an unknown."""
        return cls(np.zeros_like(taps), np.arange(len(parts(taps))), 0)

    @property
    def is_complex(self) -> bool:
        return bool(np.iscomplexobj(self.fixed))

    @property
    def tap(self) -> Array:
        """The index of each unknown's tap."""
        return self.first // 2 if self.is_complex else self.first

    @property
    def unit(self) -> Array:
        """What each unknown is multiplied by in its tap: 1, or j."""
        return np.where(self.first % 2, 1j, 1) if self.is_complex else np.ones(len(self.first))

    @property
    def places(self) -> Array:
        """How many taps each unknown is in."""
        has_twin = (2 * self.tap != len(self.fixed) - 1) & (self.mirror != 0)
        return np.where(has_twin, 2.0, 1.0)

    def spread(self, unknowns: Array) -> Array:
        """The taps that each row of unknowns adds."""
        taps = np.zeros((*unknowns.shape[:-1], len(self.fixed)), complex if self.is_complex else float)
        parts(taps)[..., self.first] = unknowns
        if self.mirror:
            twins = self.mirror * taps[..., ::-1].conj()
            if len(self.fixed) % 2:
                twins[..., len(self.fixed) // 2] = 0
            taps += twins
        return taps


def rounded(layout: Layout, ideal: Array, total: float | None) -> Array:
    """The nearest whole taps. If they must sum to `total`, the closest calls are rounded the other way.

    Only real taps that are not antisymmetric can be given a total.
    """
    wanted = parts(ideal)[layout.first]
    unknowns = np.rint(wanted)
    if total is not None and len(unknowns):
        places = layout.places
        grain = places.min()
        missing = grain * np.rint((total - layout.fixed.sum() - (places * unknowns).sum()) / grain)
        direction = np.sign(missing)
        closest_first = np.argsort(direction * (unknowns - wanted), kind="stable")
        for k in np.tile(closest_first, 2):
            # Moving a lone centre tap would leave an odd remainder, which no pair can take up.
            strands_one = places[k] < places.max() and missing % 2 == 0
            if places[k] <= abs(missing) and not strands_one:
                unknowns[k] += direction
                missing -= direction * places[k]
    taps: Array = layout.fixed + layout.spread(unknowns)
    return taps


def fits(taps: Array, most: int) -> Array:
    """Whether each row of taps lies in the range from −most − 1 to `most`."""
    stored = parts(taps)
    fitting: Array = (stored.max(axis=-1) <= most) & (stored.min(axis=-1) >= -most - 1)
    return fitting


class Moves:
    """The ways in which whole taps may be changed: one coordinate for each, with the largest taps first.

    If the taps must keep their sum, one unknown has no coordinate, and takes up the changes in all the others.
    """

    def __init__(self, layout: Layout, ideal: Array, keep_sum: bool) -> None:
        self.layout = layout
        centre = (len(layout.fixed) - 1) / 2 if layout.mirror else np.abs(ideal).argmax()
        order = np.argsort(np.abs(layout.tap - centre), kind="stable")
        self._order = order[1:] if keep_sum else order
        self._pivot = order[0]  # the centre tap, if there is one, so that the ratios below are whole
        self._taken_up = np.zeros(len(self._order))
        if keep_sum:
            self._taken_up = -layout.places[self._order] / layout.places[self._pivot]

    def __len__(self) -> int:
        return len(self._order)

    def coordinates(self, change: Array) -> Array:
        """The coordinates of a change in the taps."""
        coordinates: Array = parts(change)[self.layout.first[self._order]]
        return coordinates

    def taps(self, coordinates: Array) -> Array:
        """The change in the taps for each row of coordinates. A short row is the first few."""
        count = coordinates.shape[-1]
        unknowns = np.zeros((*coordinates.shape[:-1], len(self.layout.first)))
        unknowns[..., self._order[:count]] = coordinates
        unknowns[..., self._pivot] += (coordinates * self._taken_up[:count]).sum(axis=-1)
        return self.layout.spread(unknowns)

    def gradient(self, by_unknown: Array, count: int) -> Array:
        """A gradient in the unknowns, as one in the first `count` coordinates."""
        gradient: Array = by_unknown[self._order[:count]] + self._taken_up[:count] * by_unknown[self._pivot]
        return gradient

    def gram(self, lags: Array, count: int) -> Array:
        """The inner products of the first `count` moves, given those of two taps at each distance (`Grid.lags`)."""
        if not self._taken_up.any():
            return self._gram_of_unknowns(lags, self._order[:count])
        gram = self._gram_of_unknowns(lags, np.append(self._order[:count], self._pivot))
        for _ in range(2):  # a side at a time
            gram = (gram[:-1] + self._taken_up[:count, None] * gram[-1]).T
        return gram

    def _gram_of_unknowns(self, lags: Array, which: Array) -> Array:
        """Toeplitz, plus Hankel where the taps have twins."""
        layout, last = self.layout, len(self.layout.fixed) - 1
        tap, unit, places = layout.tap[which], layout.unit[which], layout.places[which]
        both_ways = np.concatenate([lags[:0:-1].conj(), lags])  # lag l is at last + l
        gram = both_ways[last + tap[:, None] - tap] * unit
        if layout.mirror:
            gram += both_ways[tap[:, None] + tap] * (layout.mirror * unit.conj())
            gram *= np.outer(places, places / 2)
        real: Array = (gram * unit.conj()[:, None]).real
        return real
