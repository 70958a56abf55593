"""Traces across each passband: of its gain, its group delay and its phase error."""

from math import inf
from typing import NamedTuple

import numpy as np

from remezcli.measure.complex_response import CentredResponse
from remezcli.model.arrays import Array, sample
from remezcli.model.formulation import formulated_band
from remezcli.model.gains import to_decibels
from remezcli.model.precision import ROUNDING_LEVEL, ZERO_CLEARANCE
from remezcli.model.region import Region
from remezcli.model.target import Target

_TRACED_PER_RIPPLE = 32  # a peak between these samples is missed by 0.1% of itself at most
_DECIMALS = 9  # of samples and of degrees: the rest is rounding, which would hide that a phase is exactly linear
_FAINT = 0.01  # of a band's largest gain: where its gain falls lower, a small error has any phase at all


class PhaseTrace(NamedTuple):
    """Samples across one passband."""

    region: Region
    frequency: Array  # in the unit of fs
    delay: Array  # in samples
    error: Array  # in degrees

    @property
    def largest_error(self) -> float:
        """The largest size of the phase error, in degrees."""
        return float(np.abs(self.error).max())


def gain_range(taps: Array, region: Region, edges: tuple[float, float]) -> tuple[float, float] | None:
    """Give the least and the most of magnitude over gain between these edges, in dB; None if the gain reaches 0.

    The least is −inf where the response passes through zero.
    """
    low, high = np.divide(edges, region.fs)
    if region.relative:  # a slope's zero at DC cancels against the filter's own
        low = max(low, min(ZERO_CLEARANCE / len(taps), high))
    across = _across_a_band(low, high, len(taps))
    frequency = np.union1d(across, [knot for knot in region.as_band().knots if low < knot < high])
    wanted = sample(region.wanted, frequency)
    noise = ROUNDING_LEVEL * np.abs(wanted).max() * (not region.relative)
    if wanted.min() <= noise and -noise <= wanted.max():
        return None
    reached = CentredResponse(taps)(frequency)
    ratio = np.abs(reached / wanted)
    changes_sign = ((reached[1:] * reached[:-1].conj()).real < 0).any()
    return -inf if changes_sign else to_decibels(float(ratio.min())), to_decibels(float(ratio.max()))


def phase_traces(taps: Array, target: Target) -> list[PhaseTrace]:
    """Trace the group delay and the phase error across each passband, where its gain is not faint."""
    length, middle = len(taps), (len(taps) - 1) / 2
    response, moment = CentredResponse(taps), CentredResponse(taps * (np.arange(length) - middle))
    traces = []
    for region in target.bands:
        band = formulated_band(target, region, length)
        frequency = _across_a_band(band.low, band.high, length)
        wanted, reached = band.wanted(frequency), response(frequency)
        clear = (np.abs(wanted) > _FAINT * np.abs(wanted).max()) & (reached != 0)
        if np.count_nonzero(clear) > 1:
            delay = np.round(middle + (moment(frequency[clear]) / reached[clear]).real, _DECIMALS)
            error = np.round(np.degrees(np.angle(reached[clear] / wanted[clear])), _DECIMALS)
            traces.append(PhaseTrace(region, frequency[clear] * target.fs, delay, error))
    return traces


def delay_spread(taps: Array, target: Target) -> tuple[float, float, float] | None:
    """Give the least, the mean and the most delay over all the passbands; None if there is none."""
    traces = phase_traces(taps, target)
    if not traces:
        return None
    delays = np.concatenate([trace.delay for trace in traces])
    shares = np.concatenate([np.gradient(trace.frequency) for trace in traces])
    return float(delays.min()), float(np.average(delays, weights=shares if shares.any() else None)), float(delays.max())


def _across_a_band(low: float, high: float, length: int) -> Array:
    """Give frequencies at which to trace a response. They crowd toward the edges, as its ripples do."""
    count = int(_TRACED_PER_RIPPLE * (high - low) * length) + 200
    frequencies: Array = low + (high - low) * np.sin(np.linspace(0, np.pi / 2, count)) ** 2
    return frequencies
