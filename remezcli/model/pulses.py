"""The textbook pulses, and what a receiver sees of taps that shape one.

Times are in symbols from the centre, and each formula has an area of 1.
"""

from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from remezcli.model.arrays import Array
from remezcli.model.choices import Partner, PulseShape

_GAUSSIAN_STOP = (60 / (10 * np.log10(2))) ** 0.5  # times its 3 dB point, a Gaussian is 60 dB down
# Symbols past the taps' ends that count as interference. A root-raised cosine's tail falls as 1/(rolloff × t²).
_IDEAL_TAIL, _TAIL_BY_ROLLOFF, _SINC_TAIL = 150, 10, 32


def raised_cosine(time: Array, rolloff: float) -> Array:
    """Give sinc(t) cos(πβt) / (1 − (2βt)²), which is zero at every other symbol."""
    # As a sum of sincs, the quotient has no 0/0 at t = 1/(2β).
    return np.sinc(time) * np.pi / 4 * (np.sinc(rolloff * time + 0.5) + np.sinc(rolloff * time - 0.5))


def root_raised_cosine(time: Array, rolloff: float) -> Array:
    """Give (sin(π(1 − β)t) + 4βt cos(π(1 + β)t)) / (πt (1 − (4βt)²)). Convolved with itself, it is a raised cosine."""
    # The transforms of the spectrum's flat part and of its two skirts, which have no 0/0 at t = 0 or 1/(4β).
    flat = (1 - rolloff) * np.sinc((1 - rolloff) * time)
    skirts = sum(np.sinc(rolloff * time + quarter) * np.cos(np.pi * (time + quarter)) for quarter in (0.25, -0.25))
    return flat + rolloff * skirts


def gaussian(time: Array, bt: float) -> Array:
    """Give the Gaussian whose response is 3 dB down at `bt` times the symbol rate."""
    deviation = np.sqrt(np.log(2)) / (2 * np.pi * bt)
    pulse: Array = np.exp(-0.5 * (time / deviation) ** 2) / (deviation * np.sqrt(2 * np.pi))
    return pulse


class Pulse(NamedTuple):
    """A pulse at some rate, with the filter at the link's other end."""

    shape: PulseShape
    samples_per_symbol: float
    rolloff: float = 0.0
    bt: float = 0.0
    partner: Partner = "ideal"
    gain: float = 1.0  # at DC

    @property
    def stop_edge(self) -> float:
        """Where its stopband starts, in cycles per sample. A Gaussian's starts where it is 60 dB down."""
        in_symbol_rates = _GAUSSIAN_STOP * self.bt if self.shape == "gaussian" else (1 + self.rolloff) / 2
        return float(in_symbol_rates / self.samples_per_symbol)

    def formula(self, time: Array) -> Array:
        """Evaluate the textbook pulse at times in symbols from its centre."""
        match self.shape:
            case "root-raised-cosine":
                return root_raised_cosine(time, self.rolloff)
            case "raised-cosine":
                return raised_cosine(time, self.rolloff)
            case "gaussian":
                return gaussian(time, self.bt)

    def textbook(self, length: int) -> Array:
        """Give the formula's samples, scaled to the gain at DC."""
        samples = self.formula(np.abs(self._tap_times(length)))
        if not samples.sum() > 0:  # the pulse is so narrow that it lies between two taps
            samples = np.ones(length)
        return np.asarray(samples * (self.gain / samples.sum()))

    def symbol_times(self, length: int) -> Array:
        """List the instants at which one symbol through these taps is seen. Its own is the middle one."""
        half_span = (length - 1) / 2 / self.samples_per_symbol
        if self.partner == "twin":
            reach = 2 * half_span + _SINC_TAIL
        else:
            reach = half_span + max(_IDEAL_TAIL, _TAIL_BY_ROLLOFF / (self.rolloff or 1))
        return np.arange(-ceil(reach), ceil(reach) + 1.0)

    def reception(self, taps: Array, times: Array) -> Array:
        """Give the matrix that takes taps to what is seen at these times, where its own symbol is about 1.

        A raised cosine is the response of the whole link, so nothing filters it again. A twin is made from `taps`,
        which otherwise give only the length. Between samples, a signal is their band-limited interpolation.
        """
        length, rate = len(taps), self.samples_per_symbol
        if self.partner == "twin":
            shifted = sliding_window_view(np.pad(taps, length - 1), length)  # a row for each lag
            return np.asarray(self.by_lag(length, times) @ shifted)
        delays = times[:, None] - self._tap_times(length)
        return rate * np.sinc(delays * rate) if self.shape == "raised-cosine" else self.formula(delays)

    def by_lag(self, length: int, times: Array) -> Array:
        """Give the matrix that takes twin taps' autocorrelation to what is seen at these times."""
        rate = self.samples_per_symbol
        return np.asarray(np.sinc(times[:, None] * rate - np.arange(1 - length, length)) * (rate / self.gain))

    def _tap_times(self, length: int) -> Array:
        return (np.arange(length) - (length - 1) / 2) / self.samples_per_symbol
