"""The Nyquist, or L-th band, filter, and the half-band filter among them."""

from collections.abc import Sequence

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.figures import in_full
from remezcli.model.gains import Edges, Line
from remezcli.model.notes import Fault
from remezcli.model.precision import FLOAT32_ROUNDOFF
from remezcli.model.region import Limit, Region, Requirement, Role
from remezcli.model.structures.base import LengthClass, Objection, Structure
from remezcli.model.taps import Taps

_MIRROR_TOLERANCE = 1e-14  # of fs: edges typed as decimals mirror each other only to rounding


class Nyquist(Structure):
    """A lowpass whose centre tap is 1/L and whose every L-th tap from it is zero. Its cutoff is fs/(2L)."""

    kind = "nyquist"
    title = "a Nyquist filter"
    fixed_gain = 1.0
    takes_factor = True
    length_classes = (LengthClass(2, 1),)
    length_rule = "a Nyquist filter has a centre tap, so its length is odd"

    nyquist_factor: int

    def __init__(self, factor: int | None = None) -> None:
        self.nyquist_factor = factor or 2

    def least_length(self, parity: int, exact_at: Sequence[float]) -> int:
        """Give a length that is sure to have a free tap for each exact point."""
        return 3 + 4 * len(exact_at)  # at worst, every other pair of taps is fixed

    def objection_to(self, edges: Edges, gains: Array, fs: float) -> Objection | None:
        """Refuse a gain other than 1 or 0, and a band on the wrong side of the cutoff."""
        cutoff = fs / 2 / self.nyquist_factor
        if not gains.any():
            message = f"{self.title}'s stopband must start above its cutoff, {in_full(cutoff)}"
            return None if edges[0] > cutoff else Objection("edges", message)
        if (gains == 1).all():
            message = f"{self.title}'s passband must end below its cutoff, {in_full(cutoff)}"
            return None if edges[1] < cutoff else Objection("edges", message)
        return Objection("gain", f"{self.title} has gains of 1 and 0 only. Scale it afterwards")

    def with_implied_bands(self, bands: tuple[Region, ...]) -> tuple[Region, ...]:
        """Mirror a lone side of the cutoff onto the other, with the same limit."""
        fs = bands[0].fs
        twice_cutoff = fs / self.nyquist_factor
        if not any(band.is_stopband for band in bands):
            edges = (twice_cutoff - bands[-1].edges[1], fs / 2)
            return (*bands, _mirrored(bands[-1], edges, 0.0, "mirrored stopband"))
        if all(band.is_stopband for band in bands) and self.is_half_band and not bands[0].tightening:
            edges = (0.0, twice_cutoff - bands[0].edges[0])
            return (_mirrored(bands[0], edges, 1.0, "mirrored passband"), *bands)
        return bands  # with stopbands alone, the passband is whatever they leave

    def faults(self, taps: Taps) -> list[Fault]:
        """Require the exact zeros, and a centre tap of 1/L to float32's precision."""
        length, factor = len(taps.values), self.nyquist_factor
        if length % 2:
            every_lth = taps.values[length // 2 % factor :: factor]
            centre_is_right = abs(taps.values[length // 2] * factor - 1) <= FLOAT32_ROUNDOFF
            if centre_is_right and np.count_nonzero(every_lth) == 1:
                return []
        return [Fault(f"the centre tap is not 1/{factor} with exact zeros at every multiple of {factor} from it")]


def _mirrored(band: Region, edges: Edges, gain: float, title: str) -> Region:
    limit = Limit(band.limit.deviation, relative=False) if band.limit else None
    return band._replace(edges=edges, gain=Line(gain, gain), limit=limit, role=Role.MIRROR, title=title, name="")


class HalfBand(Nyquist):
    """A Nyquist filter with L = 2, whose end taps are not among the zeros."""

    kind = "halfband"
    title = "a half-band filter"
    takes_factor = False
    length_classes = (LengthClass(4, 3),)
    length_rule = "a half-band filter has 4k + 3 taps"


def mirror_each_other(bands: Sequence[Region]) -> bool:
    """Tell whether these are two evenly weighted bands that mirror each other about a quarter of the rate.

    With L = 2 the amplitudes at mirrored frequencies sum to 1, so each band's error is then the other's, negated.
    """
    if len(bands) != 2 or any(
        band.requirement is not Requirement.OBJECTIVE or callable(band.error_weight) for band in bands
    ):
        return False
    passband, stopband = bands
    sums = (passband.edges[0] + stopband.edges[1], passband.edges[1] + stopband.edges[0])
    return all(abs(each - passband.fs / 2) <= _MIRROR_TOLERANCE * passband.fs for each in sums)
