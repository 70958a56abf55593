"""The frequency response of any taps, at any frequency, to rounding.

Each FFT bin carries a Taylor series, from one FFT per term. The solver interpolates instead, so a fault in
either shows as a disagreement.
"""

from __future__ import annotations

from functools import cached_property
from math import ceil, log2

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.symmetry import Symmetry, is_exact

_LEAST_OVERSAMPLING = 6  # bins for each ripple, between which a Taylor series converges fast
_TERMS = 12  # half a bin turns the outermost tap by at most π/12, and (π/12)¹²/12! is 2e-16
_FOR_A_LONG_FILTER = 4, 18  # a series on every fourth bin, with more terms: (π/3)¹⁸/18! is 4e-16
_ZERO_POWER = 1e-22  # of the largest: below this, the phase is that of rounding
_BLOCK = 4096  # frequencies at a time, so that their series stay in cache
_BATCH = 1 << 17  # samples transformed at a time


class Response:
    """The signed amplitude of taps that have the given symmetry, or with `Symmetry.NONE` the magnitude.

    Taps that have it only to their precision get their true magnitude, with the sign of their amplitude.
    """

    def __init__(self, taps: Array, symmetry: Symmetry) -> None:
        self.length = len(taps)
        self.size = 1 << max(8, ceil(log2(_LEAST_OVERSAMPLING * self.length)))
        self.signed = symmetry is not Symmetry.NONE
        self._taps, self._is_odd, self._real = taps, symmetry is Symmetry.ODD, is_exact(taps, symmetry)
        self._stride, terms = _FOR_A_LONG_FILTER if self.size > _BATCH else (1, _TERMS)
        self._series = self._taylor_series(self.size // self._stride, terms)

    def _taylor_series(self, size: int, terms: int) -> Array:
        """Give a row for each term, and a column for each of `size` bins up to Nyquist."""
        turn = (np.arange(self.length) - (self.length - 1) / 2) * (2 * np.pi / size)
        undelay = np.exp(1j * np.pi / size * (np.arange(size // 2 + 1) * (self.length - 1) % (2 * size)))
        orders = np.arange(terms)
        quarter_turns = np.array([1, -1j, -1, 1j])[(orders + self._is_odd) % 4, None]
        series = np.empty((terms, size // 2 + 1), float if self._real else complex)
        step, moments = max(1, _BATCH // size), self._taps[None]
        for rows in (slice(first, first + step) for first in range(0, terms, step)):
            factors = turn / orders[max(rows.start, 1) : rows.stop, None]
            moments = np.cumprod(np.vstack([moments[-1], factors]), axis=0)[rows.start > 0 :]
            transform = np.fft.rfft(moments, size)
            transform *= undelay
            transform *= quarter_turns[rows]
            series[rows] = transform.real if self._real else transform
        return series

    @cached_property
    def _on_every_bin(self) -> Array:
        return self._amplitude((self._series if self._stride == 1 else self._taylor_series(self.size, 1))[0])

    def on_bins(self, bins: Array | slice) -> Array:
        """Evaluate it at these multiples of 1/`size`, with no Taylor series."""
        return self._on_every_bin[bins]

    def __call__(self, frequencies: Array) -> Array:
        """Evaluate it at frequencies in cycles per sample."""
        values = np.empty(len(frequencies), self._series.dtype)
        for block in (slice(first, first + _BLOCK) for first in range(0, len(frequencies), _BLOCK)):
            position = frequencies[block] * (self.size // self._stride)
            nearest = np.rint(position)
            terms = self._series.take(nearest.astype(np.intp), axis=1)
            position -= nearest
            total = terms[-1]
            for term in terms[-2::-1]:
                total *= position
                total += term
            values[block] = total
        return self._amplitude(values)

    def _amplitude(self, values: Array) -> Array:
        if self._real:
            return values
        magnitude: Array = np.abs(values)
        return np.copysign(magnitude, values.real) if self.signed else magnitude


def group_delay(taps: Array, size: int) -> Array:
    """Give the group delay in samples, on size/2 + 1 bins from DC to Nyquist. It is NaN at a zero."""
    response = np.fft.rfft(taps, size)
    power = np.abs(response) ** 2
    moment = (np.fft.rfft(taps * np.arange(len(taps)), size) * response.conj()).real
    delay: Array = np.divide(moment, power, out=np.full(len(power), np.nan), where=power > _ZERO_POWER * power.max())
    return delay


def overshoot(taps: Array) -> float:
    """Give the step response's peak over its final value, in percent; infinite if that value is 0."""
    step = np.cumsum(taps)
    return float(100 * ((step / step[-1]).max() - 1)) if step[-1] else np.inf
