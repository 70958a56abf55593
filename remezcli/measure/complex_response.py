"""The complex response of any taps, all round the unit circle, and the peaks of its error."""

from functools import cached_property
from math import ceil

import numpy as np

from remezcli.measure.peaks import Derived, Peaks, find_peaks
from remezcli.measure.response import Response, bins_for
from remezcli.model.arrays import NYQUIST, Array, sample
from remezcli.model.problem import Band
from remezcli.model.symmetry import Symmetry

_SAMPLES_PER_RIPPLE = 8  # of a real amplitude, so that each lobe shows its peak
# The size of a complex error can run almost flat, with a dip and a peak far closer together than its ripples are.
_SAMPLES_OF_A_SIZE = 32
_MANY_BINS = 1 << 15  # fewer take milliseconds either way
_BESIDE_A_CORNER = np.array([-1 / 4, 0, 1 / 4])  # in samples: the error may dip just past one, and then rise higher


class CentredResponse:
    """The response less the middle tap's delay, from those of the taps' real and imaginary parts."""

    def __init__(self, taps: Array) -> None:
        self.taps, self.length = taps, len(taps)
        self._real, self._imaginary = Response(taps.real, Symmetry.NONE), Response(taps.imag, Symmetry.NONE)

    def __call__(self, frequencies: Array) -> Array:
        """Evaluate it at frequencies in cycles per sample. Very many that are on an FFT's bins come from that."""
        size = bins_for(self.length, _SAMPLES_OF_A_SIZE)
        bins = (frequencies * size).astype(np.intp)
        is_between = bins != frequencies * size
        if np.count_nonzero(~is_between) < max(_MANY_BINS, size // _SAMPLES_OF_A_SIZE):
            return self._by_series(frequencies)
        values: Array = self._transform.take(bins, mode="wrap")
        if not self.length % 2:
            values *= np.exp(-1j * np.pi * frequencies)  # half a sample
        values[is_between] = self._by_series(frequencies[is_between])
        return values

    @cached_property
    def _transform(self) -> Array:
        padded = np.pad(self.taps, (0, bins_for(self.length, _SAMPLES_OF_A_SIZE) - self.length))
        return np.fft.fft(np.roll(padded, -(self.length // 2)))

    def _by_series(self, frequencies: Array) -> Array:
        whole = np.rint(frequencies)
        within = frequencies - whole

        def of(part: Response) -> Array:
            values = part.centred_at(np.abs(within))
            return np.where(within < 0, values.conj(), values)

        total = of(self._real) + 1j * of(self._imaginary) if np.iscomplexobj(self.taps) else of(self._real)
        return total if self.length % 2 else np.where(whole % 2, -total, total)  # its delay has half a sample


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
