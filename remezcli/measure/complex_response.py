"""The complex response of any taps, all round the unit circle, and the peaks of its error."""

from __future__ import annotations

from math import ceil

import numpy as np

from remezcli.measure.peaks import Peaks, find_peaks
from remezcli.measure.response import Derived, bins_for
from remezcli.model.arrays import NYQUIST, Array, sample
from remezcli.model.problem import Band

_LEAST_OVERSAMPLING = 4  # bins for each ripple, between which a Taylor series converges fast
_TERMS = 14  # half a bin turns the outermost tap by at most π/8, and (π/8)¹⁴/14! is 2e-17
_SAMPLES_PER_RIPPLE = 8  # of a real amplitude, so that each lobe shows its peak
# The size of a complex error can run almost flat, with a dip and a peak far closer together than its ripples are.
_SAMPLES_OF_A_SIZE = 32
_TRACED_PER_RIPPLE = 32  # a peak between these samples is missed by 0.1% of itself at most
_BESIDE_A_CORNER = np.array([-1 / 4, 0, 1 / 4])  # in samples: the error may dip just past one, and then rise higher


class CentredResponse:
    """The response less the middle tap's delay. Each FFT bin carries a Taylor series, from one FFT per term."""

    def __init__(self, taps: Array) -> None:
        self.taps = taps
        self.length = length = len(taps)
        self._size = size = bins_for(length, _LEAST_OVERSAMPLING)
        self._turn = (np.arange(length) - (length - 1) / 2) * (2 * np.pi / size)
        self._real = not np.iscomplexobj(taps)
        transform = np.fft.rfft if self._real else np.fft.fft
        moment, self._series = taps, []
        for order in range(_TERMS):
            self._series.append(transform(moment, size))
            moment = moment * self._turn / (order + 1)

    def _nearest_bins(self, frequencies: Array) -> tuple[Array, Array, Array]:
        """Return each frequency's bin, its offset from that, and the turn that centres the bin's value."""
        position = frequencies * self._size
        bins = np.rint(position).astype(np.int64)
        centring = np.exp(1j * np.pi / self._size * (bins * (self.length - 1) % (2 * self._size)))
        return bins, position - bins, centring

    def __call__(self, frequencies: Array) -> Array:
        """Evaluate it at frequencies in cycles per sample."""
        bins, offset, centring = self._nearest_bins(np.abs(frequencies) if self._real else frequencies)
        step = -1j * offset
        total: Array = self._series[-1][bins]
        for term in self._series[-2::-1]:
            total *= step
            total += term[bins]
        total *= centring
        return np.where(frequencies < 0, total.conj(), total) if self._real else total

    def adjoint(self, frequencies: Array, values: Array) -> Array:
        """Return Σ value × exp(2πj × frequency × k), for each tap's distance k from the middle.

        For real taps it is the real part of that, and the frequencies must not be negative.
        """
        bins, offset, centring = self._nearest_bins(frequencies)
        bins %= self._size
        term, power, step = values * centring.conj(), np.ones(self.length), 1j * offset
        count = self._size // 2 + 1 if self._real else self._size
        if self._real:  # irfft counts every bin twice, but for the two ends
            term *= np.where((bins == 0) | (bins == count - 1), 1.0, 0.5)
        transform = np.fft.irfft if self._real else np.fft.ifft
        total = np.zeros(self.length, float if self._real else complex)
        for order in range(_TERMS):
            binned = np.zeros(count, complex)
            np.add.at(binned, bins, term)
            total += power * transform(binned, self._size, norm="forward")[: self.length]
            term, power = term * step, power * self._turn / (order + 1)
        return total


def across_a_band(low: float, high: float, length: int) -> Array:
    """Give frequencies at which to trace a response. They crowd toward the edges, as its ripples do."""
    count = int(_TRACED_PER_RIPPLE * (high - low) * length) + 200
    frequencies: Array = low + (high - low) * np.sin(np.linspace(0, np.pi / 2, count)) ** 2
    return frequencies


def weighted_error(response: CentredResponse, band: Band, frequencies: Array) -> Array:
    """Give weight × (response − wanted), at frequencies in cycles per sample."""
    error: Array = sample(band.weight, frequencies) * (response(frequencies) - band.wanted(frequencies))
    return error


def error_peaks(response: CentredResponse, band: Band, signed: bool = False) -> Peaks:
    """Find the peaks of the weighted error's size; or with `signed`, the extremes of its real part."""
    band = band.clear_of_dc(response.length)
    shift = NYQUIST if band.low < 0 else 0.0  # the peak finder takes no negative frequency

    def error_at(raised: Array) -> Array:
        # The bin below a relative band's edge may be DC, where the weight is infinite.
        error = weighted_error(response, band, np.maximum(raised - shift, band.low if band.relative else -np.inf))
        return error.real if signed else np.abs(error)

    length = max(response.length, ceil(2 * abs(band.lag)))
    size = bins_for(length, _SAMPLES_PER_RIPPLE if signed else _SAMPLES_OF_A_SIZE)
    knots = tuple(np.unique(np.add.outer(band.knots, shift + _BESIDE_A_CORNER / size)).tolist())
    (peaks,) = find_peaks(Derived(error_at, length, size), [Band(band.low + shift, band.high + shift, 0.0, 1.0, knots)])
    frequency = peaks.frequency - shift
    for edge in band[:2]:  # which the shift may have rounded
        frequency[peaks.frequency == edge + shift] = edge
    return peaks._replace(frequency=frequency)
