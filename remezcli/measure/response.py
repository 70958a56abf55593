"""The frequency response of any taps, at any frequency, to rounding.

Each FFT bin carries a Taylor series, from one FFT per term. The solver interpolates instead, so a fault in
either shows as a disagreement.
"""

from __future__ import annotations

from math import ceil, log2

import numpy as np

from remezcli.model.problem import Array

_LEAST_OVERSAMPLING = 6
_TERMS = 12  # half a bin turns the outermost tap by at most π/12, and (π/12)¹²/12! is 2e-16
_BLOCK = 4096
_BATCH = 1 << 17  # samples transformed at a time


def symmetry(taps: Array) -> int:
    """1 if the taps are symmetric, −1 if antisymmetric, else 0."""
    tolerance = 1e-14 * np.abs(taps).max()
    return next((sign for sign in (1, -1) if np.abs(taps - sign * taps[::-1]).max() <= tolerance), 0)


class Response:
    """The signed amplitude where `mirror` is the taps' symmetry (1 or −1); with 0, the magnitude."""

    def __init__(self, taps: Array, mirror: int) -> None:
        length = len(taps)
        self.length = length
        self.size = size = 1 << max(8, ceil(log2(_LEAST_OVERSAMPLING * length)))
        self._signed = bool(mirror)
        turn = (np.arange(length) - (length - 1) / 2) * (2 * np.pi / size)
        undelay = np.exp(1j * np.pi / size * (np.arange(size // 2 + 1) * (length - 1) % (2 * size)))
        orders = np.arange(_TERMS)
        moments = np.cumprod(np.vstack([taps, turn / orders[1:, None]]), axis=0)
        quarter_turns = np.array([1, -1j, -1, 1j])[(orders + (mirror < 0)) % 4, None]
        self._series = np.empty((_TERMS, size // 2 + 1), float if mirror else complex)
        step = max(1, _BATCH // size)
        for rows in (slice(first, first + step) for first in range(0, _TERMS, step)):
            transform = np.fft.rfft(moments[rows], size)
            transform *= undelay
            transform *= quarter_turns[rows]
            self._series[rows] = transform.real if mirror else transform

    def on_bins(self, bins: Array | slice) -> Array:
        values = self._series[0, bins]
        return values if self._signed else np.abs(values)

    def __call__(self, frequencies: Array) -> Array:
        """In cycles per sample."""
        values = np.empty(len(frequencies), self._series.dtype)
        for block in (slice(first, first + _BLOCK) for first in range(0, len(frequencies), _BLOCK)):
            position = frequencies[block] * self.size
            nearest = np.rint(position)
            terms = self._series.take(nearest.astype(np.intp), axis=1)
            position -= nearest
            total = terms[-1]
            for term in terms[-2::-1]:
                total *= position
                total += term
            values[block] = total
        return values if self._signed else np.abs(values)


def group_delay(taps: Array, size: int) -> Array:
    """In samples, on size/2 + 1 bins from DC to Nyquist; NaN at a zero."""
    response = np.fft.rfft(taps, size)
    power = np.abs(response) ** 2
    moment = (np.fft.rfft(taps * np.arange(len(taps)), size) * response.conj()).real
    delay: Array = np.divide(moment, power, out=np.full(len(power), np.nan), where=power > 1e-22 * power.max())
    return delay
