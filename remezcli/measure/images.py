"""All that one tone leaves in the stopbands of a filter that raises the rate, summed in power."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from math import ceil

import numpy as np

from remezcli.measure.error_function import ErrorFunction
from remezcli.measure.interpolated import InterpolatedError
from remezcli.measure.measurement import BandResult
from remezcli.measure.peaks import find_peaks
from remezcli.model.arrays import NYQUIST, Array, sample
from remezcli.model.images import ToneRange, image_frequencies, tone_ranges
from remezcli.model.problem import Band
from remezcli.model.region import Region, Requirement

_BINS_PER_RIPPLE = 6  # as a `Response` has
_BLOCK = 1 << 18  # images at a time, to bound the memory


def summed_images(error_function: ErrorFunction, bands: Sequence[BandResult], up: int) -> BandResult | None:
    """Find the tone whose images use most of their limits together; None if no tone has two in the stopbands.

    Each image counts by its own band's limit. The result is in the terms of the tightest, and its frequency is the
    tone's.
    """
    judged = [band.region._replace(edges=band.judged or band.edges) for band in bands]
    stopbands = [(band.limit, band) for band in judged if band.is_stopband and band.limit]
    if isinstance(error_function, InterpolatedError) and stopbands:
        used, tone = error_function.worst_tone([band for _, band in stopbands])
    elif ranges := tone_ranges(judged, up):
        used, tone = max(_ImageSum(error_function, tones, up).worst() for tones in ranges)
    else:
        return None
    limit, tightest = min(stopbands, key=lambda pair: pair[0])
    rate = tightest.fs / up
    region = Region(
        (0.0, rate / 2), rate, tightest.gain, limit, requirement=Requirement.VERIFIED, title="a tone's images, summed"
    )
    deviation = used * limit.deviation
    return BandResult(region._replace(place=tightest.place), deviation, tone * rate, used, deviation)


class _ImageSum:
    """The root of the summed squares of a tone's images, each over its limit, as a curve in the tone's frequency."""

    def __init__(self, error_function: ErrorFunction, tones: ToneRange, up: int) -> None:
        self._error_function, self._tones, self._up = error_function, tones, up
        self.length = ceil(len(error_function.taps.values) / up)  # it ripples as one phase of the filter does
        self.size = 1 << (_BINS_PER_RIPPLE * self.length).bit_length()

    def worst(self) -> tuple[float, float]:
        """Find the largest sum, and its tone in cycles per input sample."""
        envelope = self._error_function.envelope and self._envelope
        return find_peaks(self, [Band(self._tones.low, self._tones.high, 0.0, 1.0)], envelope)[0].worst

    def on_bins(self, bins: Array) -> Array:
        """Evaluate it at these multiples of 1/`size`."""
        return self(bins / self.size)

    def __call__(self, frequencies: Array) -> Array:
        return self._summed(frequencies, partial(self._error_function.error, Band(0.0, NYQUIST, 0.0, 1.0)))

    def _envelope(self, frequencies: Array, distance: float) -> Array:
        envelope = self._error_function.envelope
        assert envelope
        return self._summed(frequencies, lambda images: envelope(images, distance / self._up))

    def _summed(self, frequencies: Array, gain: Callable[[Array], Array]) -> Array:
        power = np.zeros(len(frequencies))
        for band, numbers in self._tones.images:
            for block in np.array_split(
                numbers, min(ceil(len(numbers) * len(frequencies) / _BLOCK), len(numbers)) or 1
            ):
                at = image_frequencies(frequencies, block, self._up)
                weighted = sample(band.weight_in_a_sum, at.ravel()) * np.abs(gain(at.ravel()))
                power += (weighted**2).reshape(at.shape).sum(axis=1)
        root: Array = np.sqrt(power)
        return root
