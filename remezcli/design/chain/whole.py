"""The largest errors of a whole chain, quickly enough to steer the search by.

The response is the product of the stages' short, periodic ones, so the long equivalent filter is never formed. The
verdict does form it, and so checks this.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import lcm

import numpy as np

from remezcli.design.chain.bands import Rest
from remezcli.design.chain.filters import StageFilter
from remezcli.model.problem import Array, Band, sample
from remezcli.solvers.exchange.interpolation.spectrum import fast_size

_BINS_PER_RIPPLE = 8
_EDGE_BINS = 24 * (np.arange(48) / 48) ** 2  # ripples crowd toward an edge, as the square root of the distance
_WORTH_CLIMBING = 0.5  # of a band's largest error on the bins: a lower peak cannot rise past it between them
_HALVINGS = 9  # of the step in the climb to a peak, which then misses its height by under a millionth


def largest_errors(filters: Sequence[StageFilter], bands: Sequence[Band]) -> list[float]:
    """Return the largest weighted error of the filters' product in each band."""
    chain = Rest(filters)
    period = lcm(*(each.slot.spread for each in filters))
    size = period * fast_size(max(_BINS_PER_RIPPLE * chain.span, 1024) // period + 1)
    magnitude = np.ones(size // 2 + 1)
    for each in filters:
        half = np.abs(np.fft.rfft(each.taps, size // each.slot.spread))
        magnitude *= np.resize(np.concatenate([half, half[-2:0:-1]]), len(magnitude))
    return [_largest_error(chain, band, magnitude) for band in bands]


def _largest_error(chain: Rest, band: Band, magnitude: Array) -> float:
    def error(frequencies: Array) -> Array:
        size: Array = sample(band.weight, frequencies) * np.abs(chain(frequencies) - sample(band.gain, frequencies))
        return size

    step = 0.5 / (len(magnitude) - 1)
    first, last = int(band.low / step) + 1, int(np.ceil(band.high / step))
    bins = np.arange(first, last) * step
    on_bins = sample(band.weight, bins) * np.abs(magnitude[first:last] - np.abs(sample(band.gain, bins)))
    padded = np.pad(on_bins, 1)
    is_peak = (on_bins >= padded[:-2]) & (on_bins > padded[2:]) & (on_bins >= _WORTH_CLIMBING * padded.max())
    edges = [band.low + step * _EDGE_BINS, band.high - step * _EDGE_BINS, np.array(band.knots)]
    where = np.clip(np.concatenate([bins[is_peak], *edges]), band.low, band.high)
    height = error(where)
    for _ in range(_HALVINGS):
        step /= 2
        for beside in np.clip([where - step, where + step], band.low, band.high):
            there = error(beside)
            where, height = np.where(there > height, beside, where), np.maximum(there, height)
    return float(height.max())
