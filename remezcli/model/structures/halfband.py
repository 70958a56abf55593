"""The half-band filter."""

from __future__ import annotations

from collections.abc import Sequence

from remezcli.model.region import Duty, Region
from remezcli.model.structures.base import LengthClass
from remezcli.model.structures.nyquist import Nyquist

_MIRROR_TOLERANCE = 1e-14  # of fs: edges typed as decimals mirror each other only to rounding


class HalfBand(Nyquist):
    """A Nyquist filter with L = 2, whose end taps are not among the zeros."""

    kind = "halfband"
    title = "a half-band filter"
    takes_factor = False
    length_classes = (LengthClass(4, 3),)
    length_rule = "a half-band filter has 4k + 3 taps"

    def __init__(self, factor: int | None = None) -> None:
        super().__init__(2)


def mirror_each_other(bands: Sequence[Region]) -> bool:
    """Tell whether these are two evenly weighted bands that mirror each other about a quarter of the rate.

    With L = 2 the amplitudes at mirrored frequencies sum to 1, so each band's error is then the other's, negated.
    """
    if len(bands) != 2 or any(band.duty is not Duty.MINIMISE or callable(band.error_weight) for band in bands):
        return False
    passband, stopband = bands
    sums = (passband.edges[0] + stopband.edges[1], passband.edges[1] + stopband.edges[0])
    return all(abs(each - passband.fs / 2) <= _MIRROR_TOLERANCE * passband.fs for each in sums)
