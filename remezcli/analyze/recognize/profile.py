"""A magnitude response on a dense grid, with its extrema. Frequencies are in cycles per sample."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import NYQUIST, Array
from remezcli.model.gains import Edges

_BINS_A_TAP = 64  # the top of a ripple is then found to about 0.1%
_LEAST_BINS, _MOST_BINS = 1 << 16, 1 << 22
_LEAST_BINS_A_TAP = 4  # for files so long that _MOST_BINS would step over ripples
_NOISE = 1e-12  # of the largest magnitude: a smaller extremum is the FFT's rounding


class Profile(NamedTuple):
    """Maxima and minima alternate along `extrema`, which runs from DC to Nyquist, or for complex taps once round."""

    magnitude: Array
    extrema: Array  # indices into `magnitude`
    length: int  # of the taps, less any zeros at their ends
    ends: Edges = (0.0, NYQUIST)

    @classmethod
    def of_taps(cls, taps: Array) -> Profile:
        """Sample the magnitude response of real or complex taps."""
        length = len(np.trim_zeros(taps))
        bins = max(_LEAST_BINS, min(_BINS_A_TAP * len(taps), _MOST_BINS), _LEAST_BINS_A_TAP * len(taps))
        size = 1 << (bins - 1).bit_length()
        if not np.iscomplexobj(taps):
            return cls.of_magnitude(np.abs(np.fft.rfft(taps, size)), length)
        magnitude = np.abs(np.fft.fft(taps, size))
        cut = _quietest_dip(cls.of_magnitude(magnitude, length))
        once_round = np.append(magnitude[cut:], magnitude[: cut + 1])
        return cls.of_magnitude(once_round, length)._replace(ends=(cut / size - 1, cut / size))

    @classmethod
    def of_magnitude(cls, magnitude: Array, length: int) -> Profile:
        """Find the extrema of a sampled magnitude, which is that of `length` taps."""
        steps = np.diff(np.rint(magnitude / magnitude.max() / _NOISE))
        moves = np.flatnonzero(steps)
        rises = steps[moves] > 0
        inner = moves[1:][rises[1:] != rises[:-1]]
        return cls(magnitude, np.concatenate([[0], inner, [len(steps)]]), length)

    @property
    def spacing(self) -> float:
        """The distance between samples, in cycles per sample."""
        return (self.ends[1] - self.ends[0]) / (len(self.magnitude) - 1)

    @property
    def heights(self) -> Array:
        """The magnitude at each extremum."""
        heights: Array = self.magnitude[self.extrema]
        return heights

    def swings(self, extrema: range) -> tuple[Array, Array]:
        """Give the heights of some extrema, and the widths between them in units of 1/length."""
        bins = self.extrema[extrema.start : extrema.stop]
        return self.magnitude[bins], np.diff(bins) * self.spacing * self.length

    def frequency(self, extremum: int) -> float:
        """Give the frequency of a numbered extremum, in cycles per sample."""
        return self.ends[0] + float(self.extrema[extremum]) * self.spacing

    def per_radian(self) -> Profile:
        """Divide by ω, which makes a differentiator's passband flat."""
        slopes = self.magnitude[1:] / (2 * np.pi * self.spacing * np.arange(1, len(self.magnitude)))
        return Profile.of_magnitude(np.append(slopes[0], slopes), self.length)

    def crossing(self, extremum: int, neighbour: int, level: float) -> float:
        """Find where the magnitude passes a level between two adjacent extrema, or else the extremum nearer to it."""
        first, last = sorted((self.extrema[extremum], self.extrema[neighbour]))
        bins = np.arange(first, last + 1)
        if self.magnitude[first] > self.magnitude[last]:
            bins = bins[::-1]
        return self.ends[0] + float(np.interp(level, self.magnitude[bins], bins)) * self.spacing

    def crossings(self, level: float) -> Array:
        """Find every frequency at which the magnitude passes a level."""
        above = self.magnitude > level
        bins = np.flatnonzero(above[1:] != above[:-1])
        before, after = self.magnitude[bins], self.magnitude[bins + 1]
        frequencies: Array = self.ends[0] + (bins + (level - before) / (after - before)) * self.spacing
        return frequencies


def _quietest_dip(circle: Profile) -> int:
    """Find the bin at which to cut the circle: the extremum that is furthest into a stopband, or else the lowest."""
    magnitude, extrema = circle.magnitude, circle.extrema[1:-1]
    loud = np.flatnonzero(magnitude > magnitude.max() / 2)
    loud = np.concatenate([loud[-1:] - len(magnitude), loud, loud[:1] + len(magnitude)])
    dips = np.append(extrema[magnitude[extrema] < magnitude[extrema - 1]], magnitude.argmin())
    after = np.searchsorted(loud, dips)
    distances = np.minimum(loud[after] - dips, dips - loud[after - 1])
    return int(dips[distances.argmax() if distances.any() else -1])


def significant(taps: Array) -> Array:
    """Tell which taps are not zero. A sinc's zeros, computed in floats, are zero only to rounding."""
    is_significant: Array = np.abs(taps) > _NOISE * np.abs(taps).max()
    return is_significant


def wrapped(cycles: Array) -> Array:
    """Give the same frequencies from −0.5 to 0.5."""
    within: Array = cycles - np.rint(cycles)
    return within


def runs(mask: Array, least: int = 1) -> Iterator[range]:
    """Give the runs of at least so many true values. A long filter can have a million, so each is made when asked."""
    ends = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return map(range, *ends[ends[:, 1] - ends[:, 0] >= least].T.tolist())
