"""A magnitude response on a dense grid, with its turning points. Frequencies are in cycles per sample."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import NYQUIST, Array

_BINS_A_TAP = 64  # the top of a ripple is then found to about 0.1%
_LEAST_BINS, _MOST_BINS = 1 << 16, 1 << 22
_LEAST_BINS_A_TAP = 4  # for files so long that _MOST_BINS would step over ripples
_NOISE = 1e-12  # of the largest magnitude: a smaller turn is the FFT's rounding


class Profile(NamedTuple):
    """Maxima and minima alternate along `turns`, which starts at DC and ends at Nyquist."""

    magnitude: Array
    turns: Array  # indices into `magnitude`
    length: int  # of the taps, less any zeros at their ends

    @classmethod
    def of_taps(cls, taps: Array) -> Profile:
        length = len(np.trim_zeros(taps))
        bins = max(_LEAST_BINS, min(_BINS_A_TAP * len(taps), _MOST_BINS), _LEAST_BINS_A_TAP * len(taps))
        return cls.of_magnitude(np.abs(np.fft.rfft(taps, 1 << (bins - 1).bit_length())), length)

    @classmethod
    def of_magnitude(cls, magnitude: Array, length: int) -> Profile:
        steps = np.diff(np.rint(magnitude / magnitude.max() / _NOISE))
        moves = np.flatnonzero(steps)
        rises = steps[moves] > 0
        inner = moves[1:][rises[1:] != rises[:-1]]
        return cls(magnitude, np.concatenate([[0], inner, [len(steps)]]), length)

    @property
    def spacing(self) -> float:
        return NYQUIST / (len(self.magnitude) - 1)

    @property
    def heights(self) -> Array:
        """The magnitude at each turn."""
        heights: Array = self.magnitude[self.turns]
        return heights

    def frequency(self, turn: int) -> float:
        return float(self.turns[turn]) * self.spacing

    def per_radian(self) -> Profile:
        """Divide by ω, which makes a differentiator's passband flat."""
        slopes = self.magnitude[1:] / (2 * np.pi * self.spacing * np.arange(1, len(self.magnitude)))
        return Profile.of_magnitude(np.append(slopes[0], slopes), self.length)

    def crossing(self, turn: int, neighbour: int, level: float) -> float:
        """Find where the magnitude passes a level between two adjacent turns, or else the turn nearer to it."""
        first, last = sorted((self.turns[turn], self.turns[neighbour]))
        bins = np.arange(first, last + 1)
        if self.magnitude[first] > self.magnitude[last]:
            bins = bins[::-1]
        return float(np.interp(level, self.magnitude[bins], bins)) * self.spacing

    def crossings(self, level: float) -> Array:
        """Find every frequency at which the magnitude passes a level."""
        above = self.magnitude > level
        bins = np.flatnonzero(above[1:] != above[:-1])
        before, after = self.magnitude[bins], self.magnitude[bins + 1]
        frequencies: Array = (bins + (level - before) / (after - before)) * self.spacing
        return frequencies


def runs(mask: Array) -> list[range]:
    """List the runs of true values."""
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return [range(start, stop) for start, stop in zip(changes[::2], changes[1::2], strict=True)]
