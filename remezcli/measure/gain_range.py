"""How far above and below its gain the magnitude lies across a passband."""

from __future__ import annotations

from math import inf

import numpy as np

from remezcli.measure.complex_response import CentredResponse, across_a_band
from remezcli.model.arrays import Array, sample
from remezcli.model.gains import to_decibels
from remezcli.model.precision import ROUNDING_LEVEL, ZERO_CLEARANCE
from remezcli.model.region import Region


def gain_range(taps: Array, region: Region, edges: tuple[float, float]) -> tuple[float, float] | None:
    """Give the least and the most of magnitude over gain between these edges, in dB; None if the gain reaches 0.

    The least is −inf where the response passes through zero.
    """
    low, high = np.divide(edges, region.fs)
    if region.relative:  # a slope's zero at DC cancels against the filter's own
        low = max(low, min(ZERO_CLEARANCE / len(taps), high))
    across = across_a_band(low, high, len(taps))
    frequency = np.union1d(across, [knot for knot in region.as_band().knots if low < knot < high])
    wanted = sample(region.wanted, frequency)
    noise = ROUNDING_LEVEL * np.abs(wanted).max() * (not region.relative)
    if wanted.min() <= noise and -noise <= wanted.max():
        return None
    reached = CentredResponse(taps)(frequency)
    ratio = np.abs(reached / wanted)
    changes_sign = ((reached[1:] * reached[:-1].conj()).real < 0).any()
    return -inf if changes_sign else to_decibels(float(ratio.min())), to_decibels(float(ratio.max()))
