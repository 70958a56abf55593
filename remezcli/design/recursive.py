"""The elliptic filter that would meet a spec's limits. We design none, but say when one is the better tool."""

from itertools import pairwise
from math import ceil, isclose, pi, sqrt, tan
from typing import NamedTuple

from remezcli.model.problem import tightest_limit
from remezcli.model.structures.base import Multiband
from remezcli.model.structures.minimum_phase import MinimumPhase
from remezcli.model.target import Target

_SMALL_FRACTION = 0.25  # of the delay and of the samples kept


class Elliptic(NamedTuple):
    """What a recursive filter would take."""

    order: int  # which is also the samples that it keeps
    most_mean_delay: float  # over the passbands, in samples


def better_recursive(target: Target, taps: int) -> Elliptic | None:
    """Give the elliptic filter, if it has a small fraction of the delay and the memory of so many taps.

    Each pole, with its zero on the unit circle, adds a delay that is never negative and has a mean of half a sample
    from DC to Nyquist. At the most, all of that falls in the passbands.
    """
    order = elliptic_order(target)
    if order is None:
        return None
    delay = order / 2 * target.nyquist / sum(band.edges[1] - band.edges[0] for band in target.passbands)
    is_better = order <= _SMALL_FRACTION * taps and delay <= _SMALL_FRACTION * (taps - 1) / 2
    return Elliptic(order, delay) if is_better else None


def elliptic_order(target: Target) -> int | None:
    """Solve the degree equation for a lowpass, highpass, bandpass or bandstop; None for any other spec."""
    bands = target.bands
    is_classical = all(band.limit and band.flat_gain is not None and not band.tightening for band in bands)
    alternates = all(below.is_stopband != above.is_stopband for below, above in pairwise(bands))
    gains = {band.flat_gain for band in target.passbands}
    if not (is_classical and alternates and len(bands) in (2, 3) and len(gains) == 1):
        return None
    if type(target.structure) not in (Multiband, MinimumPhase) or target.up > 1 or target.conditions:
        return None
    gain = abs(gains.pop() or 1.0)
    ripple = min(tightest_limit(band.as_band()) for band in target.passbands) / gain
    floor = min(tightest_limit(band.as_band()) for band in bands if band.is_stopband) / gain
    if ripple + floor >= 1:
        return None
    discrimination = sqrt((((1 + ripple) / (1 - ripple)) ** 2 - 1) / (((1 + ripple) / floor) ** 2 - 1))
    # The bilinear transform's frequencies, of the edges beside the transition bands.
    low, *inner, high = (tan(pi * edge / target.fs) for edge in [e for band in bands for e in band.edges][1:-1])
    selectivity = low / high
    if inner:  # the prototype is centred on the middle band, and the nearer outer edge sets its selectivity
        width, centre_squared = inner[1] - inner[0], inner[0] * inner[1]
        selectivity = max(width * edge / abs(edge**2 - centre_squared) for edge in (low, high))
    if not 0 < selectivity < 1:
        return None
    return ceil(_period_ratio(selectivity) / _period_ratio(discrimination)) * (len(bands) - 1)


def _period_ratio(modulus: float) -> float:
    """Give K/K', the ratio of the complete elliptic integrals, by Gauss's arithmetic-geometric mean."""

    def mean_with_one(geometric: float) -> float:
        arithmetic = 1.0
        while not isclose(arithmetic, geometric):
            arithmetic, geometric = (arithmetic + geometric) / 2, sqrt(arithmetic * geometric)
        return arithmetic

    return mean_with_one(modulus) / mean_with_one(sqrt(1 - modulus**2))
