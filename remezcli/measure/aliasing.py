"""What a change of rate can fold onto the passbands, or copy out of them, through the gaps between the bands."""

from __future__ import annotations

from math import ceil, floor
from typing import NamedTuple

from remezcli.measure.peaks import find_peaks
from remezcli.measure.response import Response
from remezcli.model.arrays import Array
from remezcli.model.gains import Edges, to_decibels
from remezcli.model.problem import Band
from remezcli.model.symmetry import Symmetry
from remezcli.model.target import Target

_MOST_IMAGES = 64  # of each passband in one gap, from its low end, where the response is highest
_SLIVER = 1e-9  # of the rate: a narrower overlap is only rounding in the edges


class Leak(NamedTuple):
    """A stretch in a gap that is an image of a passband. Frequencies are in the unit of `fs`."""

    edges: Edges
    frequency: float  # where the gain in it is highest
    gain: float
    partner: float  # the frequency in the passband that this one is an image of

    @property
    def level_db(self) -> float:
        """The gain to a tenth of a decibel, with no sign on a zero."""
        return round(to_decibels(self.gain), 1) + 0.0


def worst_leak(taps: Array, target: Target, rate: float) -> Leak | None:
    """Find the loudest of the passbands' images about the multiples of a rate that no stopband covers.

    One that is as quiet as some stopband must be is no leak.
    """
    stretches = _uncovered_images(target, rate)
    if not stretches:
        return None
    bands = [Band(low / target.fs, high / target.fs, 0.0, 1.0) for low, high in stretches]
    peaks = [each.worst for each in find_peaks(Response(taps, Symmetry.NONE), bands)]
    (gain, where), edges = max(zip(peaks, stretches, strict=True))
    limits = [band.limit.deviation for band in target.bands if band.is_stopband and band.limit]
    if gain <= max(limits, default=0.0):
        return None
    frequency = float(f"{where * target.fs:.6g}")
    return Leak(edges, frequency, gain, abs(frequency - rate * round(frequency / rate)))


def _uncovered_images(target: Target, rate: float) -> list[Edges]:
    stretches = []
    for gap in target.gaps:
        start, end = gap.edges
        first = max(floor(start / rate), 1)
        for multiple in range(first, min(ceil(end / rate), first + _MOST_IMAGES) + 1):
            for low, high in (band.edges for band in target.bands if not band.is_stopband):
                centre = multiple * rate
                for image in ((centre - high, centre - low), (centre + low, centre + high)):
                    overlap = max(image[0], start), min(image[1], end)
                    if overlap[1] - overlap[0] > _SLIVER * rate:
                        stretches.append(overlap)
    return stretches
