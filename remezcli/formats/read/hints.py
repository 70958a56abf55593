"""Signs that taps are not what their file seems to say: scaled by a power of two, or only half there."""

from __future__ import annotations

import numpy as np

from remezcli.formats.read.found import is_mirrored
from remezcli.model.arrays import Array
from remezcli.spec.model import Spec

_LEAST_GRID = 1 << 14
_PLACES_IN_A_BAND = np.linspace(0.1, 0.9, 9)


def gain_in_octaves(values: Array, spec: Spec | None) -> float | None:
    """Give log2 of the taps' gain over the spec's; with no spec, of their peak gain. None if either has no gain."""
    size = max(_LEAST_GRID, 1 << (2 * len(values) - 1).bit_length())
    magnitude = np.abs(np.fft.fft(values, size) if np.iscomplexobj(values) else np.fft.rfft(values, size))
    if spec is None:
        return float(np.log2(magnitude.max())) if magnitude.any() else None
    fs = spec.filter_rate
    magnitude *= spec.fs / fs  # a filter that raises the rate carries a gain of its `up`

    def magnitude_at(frequencies: Array) -> Array:
        bins = np.rint(frequencies / fs * size).astype(np.intp)
        at: Array = magnitude[bins if np.iscomplexobj(values) else np.abs(bins)]
        return at

    reached, wanted = [], []
    for band in spec.bands:
        frequencies = band.edges[0] + _PLACES_IN_A_BAND * (band.edges[1] - band.edges[0])
        wanted.append(np.abs(band.gain.at(frequencies, band.edges, fs)))
        reached.append(magnitude_at(frequencies))
    wanted.append(np.array([abs(point.gain) for point in spec.points]))
    reached.append(magnitude_at(np.array([point.frequency for point in spec.points])))
    gains, magnitudes = np.concatenate(wanted), np.concatenate(reached)
    if not gains @ magnitudes:
        return None
    return float(np.log2(gains @ magnitudes / (gains @ gains)))  # the factor that fits best, by least squares


def looks_half_stored(values: Array) -> bool:
    """Tell whether the taps rise to their end, as a symmetric filter's do to its centre."""
    sizes = np.abs(values)
    return len(values) > 2 and sizes[-1] == sizes.max() > 2 * sizes[0] and not is_mirrored(values)
