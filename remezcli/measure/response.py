"""The frequency response of any taps, at any frequency, to rounding.

Each FFT bin carries a Taylor series, from one FFT per term, or in a long filter from the central differences of a
single FFT. The solver interpolates between its own nodes instead, so a fault in either shows as a disagreement.
"""

from functools import cache, cached_property
from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from remezcli.model.arrays import Array, folded, harmonic_table
from remezcli.model.symmetry import Symmetry, is_exact

_LEAST_OVERSAMPLING = 6  # bins for each ripple, between which a Taylor series converges fast
_TERMS = 12  # half a bin turns the outermost tap by at most π/12, and (π/12)¹²/12! is 2e-16
_REACH = 12  # bins on each side, for the differences: their error falls as sin(π/12) to the count of bins, to 4e-16
_BETWEEN_BINS = 1.1  # no ripple that is sampled so finely rises more above its highest bin
_ZERO_POWER = 1e-22  # of the largest: below this, the phase is that of rounding
_BLOCK = 4096  # frequencies at a time, so that their series stay in cache
_LONG = 1 << 17  # bins: a filter that has more is a long one


def bins_for(length: int, per_ripple: int = _LEAST_OVERSAMPLING, least: int = 256) -> int:
    """Choose a power of two, of bins in a whole cycle, that has so many in each ripple of a filter's response."""
    return max(least, 1 << (per_ripple * length - 1).bit_length())


class Response:
    """The signed amplitude of taps that have the given symmetry, or with `Symmetry.NONE` the magnitude.

    Taps that have it only to their precision get their true magnitude, with the sign of their amplitude.
    """

    def __init__(self, taps: Array, symmetry: Symmetry) -> None:
        self.length, self.size = len(taps), bins_for(len(taps))
        self.signed = symmetry is not Symmetry.NONE
        self._taps, self._is_odd, self._real = taps, symmetry is Symmetry.ODD, is_exact(taps, symmetry)
        self._is_long = self.size > _LONG

    @cached_property
    def _series(self) -> Array:
        return self._single_transform() if self._is_long else self._taylor_series()

    def _taylor_series(self) -> Array:
        """Give a row for each term, and a column for each bin up to Nyquist."""
        size, orders = self.size, np.arange(_TERMS)
        turn = (np.arange(self.length) - (self.length - 1) / 2) * (2 * np.pi / size)
        moments = np.cumprod(np.vstack([self._taps, turn / orders[1:, None]]), axis=0)
        series = np.fft.rfft(moments, size)
        series *= np.exp(1j * np.pi / size * (np.arange(size // 2 + 1) * (self.length - 1) % (2 * size)))  # the delay
        series *= np.array([1, -1j, -1, 1j])[(orders + self._is_odd) % 4, None]
        return series.real.copy() if self._real else series

    def _single_transform(self) -> Array:
        """Give a column for each bin up to Nyquist, with the values of the bins about it. The columns share memory."""
        bins = np.pad(np.fft.rfft(self._taps, self.size), _REACH, "reflect")
        bins.imag[:_REACH] *= -1  # past DC and Nyquist they come again, conjugated
        bins.imag[-_REACH:] *= -1
        bins *= harmonic_table(np.array([(self.length - 1) / 2 / self.size]), -_REACH, len(bins))[0]
        values = -1j * bins if self._is_odd else bins
        return sliding_window_view(values.real.copy() if self._real else values, 2 * _REACH + 1).T

    def on_bins(self, bins: Array | slice) -> Array:
        """Evaluate it at these multiples of 1/`size`, with no Taylor series."""
        return self._amplitude(self._series[_REACH if self._is_long else 0][bins])

    def __call__(self, frequencies: Array) -> Array:
        """Evaluate it at frequencies in cycles per sample, from 0 to Nyquist."""
        return self._amplitude(self.centred_at(frequencies))

    def anywhere(self, frequencies: Array) -> Array:
        """Evaluate a magnitude, or the amplitude of symmetric taps, at any frequencies."""
        amplitude = self(folded(frequencies))
        changes_sign = self.signed and self.length % 2 == 0  # with each whole turn, as its delay has half a sample
        return np.where(np.rint(frequencies) % 2, -amplitude, amplitude) if changes_sign else amplitude

    def centred_at(self, frequencies: Array) -> Array:
        """Give the response less the middle tap's delay, which is complex unless the symmetry is exact."""
        if self._is_long and len(frequencies) == 1:  # a plain sum is quicker than a transform
            summed = harmonic_table(-frequencies, (1 - self.length) / 2, self.length) @ self._taps
            summed *= -1j if self._is_odd else 1
            return np.asarray(summed.real if self._real else summed)
        values = np.empty(len(frequencies), self._series.dtype)
        for block in (slice(first, first + _BLOCK) for first in range(0, len(frequencies), _BLOCK)):
            position = frequencies[block] * self.size
            nearest = np.rint(position)
            bins = nearest.astype(np.intp)
            terms = _differences() @ self._series[:, bins] if self._is_long else self._series.take(bins, axis=1)
            position -= nearest
            total = terms[-1]
            for term in terms[-2::-1]:
                total *= position
                total += term
            values[block] = total
        return values

    def envelope(self, frequencies: Array, distance: float) -> Array:
        """Bound its size within a distance of each frequency, in cycles per sample."""
        reach = min(ceil(distance * self.size) + 1, self.size // 2)
        highest = np.pad(np.abs(self.on_bins(slice(None))), reach, "reflect")
        width = 1  # of the windows whose largest values `highest` has, which doubles until it spans the reach both ways
        while (step := min(width, 2 * reach + 1 - width)) > 0:
            highest, width = np.maximum(highest[:-step], highest[step:]), width + step
        bound: Array = _BETWEEN_BINS * highest[np.rint(folded(frequencies) * self.size).astype(np.intp)]
        return bound

    def _amplitude(self, values: Array) -> Array:
        if self._real:
            return values
        magnitude: Array = np.abs(values)
        return np.copysign(magnitude, values.real) if self.signed else magnitude


@cache
def _differences() -> Array:
    """Give the matrix from a bin's neighbours to its Taylor series: each column is a Lagrange polynomial."""
    offsets = np.arange(-_REACH, _REACH + 1.0)
    others = (offsets[offsets != each] for each in offsets)
    columns = [np.poly(roots)[::-1] / np.prod(each - roots) for each, roots in zip(offsets, others, strict=True)]
    return np.array(columns).T[:_TERMS]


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
