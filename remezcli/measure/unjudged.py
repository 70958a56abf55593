"""Misses that no band's limit would catch."""

from collections.abc import Sequence

from remezcli.measure.measurement import BandResult
from remezcli.model.figures import span
from remezcli.model.gains import from_decibels, to_decibels
from remezcli.model.notes import Fault
from remezcli.model.target import Target

_JUST_OVER = from_decibels(0.05)  # a flat response, as of one tap, is no higher in one band than in another


def _loud_stopband(band: BandResult, passband: float) -> Fault:
    above = to_decibels(band.height / passband)
    text = (
        f"{band.region.title} ({span(band.edges)}) is a stopband, and it rises {above:.1f} dB above the passband. "
        "Give it a limit, use more taps, or ask less of the other bands"
    )
    return Fault(text, is_structural=False)


def _all_slope(band: BandResult) -> Fault:
    text = (
        f"the transition takes up all of {band.region.title} ({span(band.edges)}), so none of it keeps "
        "its limit. Use more taps, or leave a transition band between the bands"
    )
    return Fault(text, is_structural=False)


def unjudged_faults(target: Target, bands: Sequence[BandResult]) -> list[Fault]:
    """Find each band whose limit went unused, and the loudest stopband if it has none and outdoes the passbands."""
    faults = [_all_slope(band) for band in bands if band.limit and _is_all_slope(band)]
    passband = max((band.height for band in bands if not band.region.is_stopband), default=0.0)
    # Where the response jumps, a stopband starts halfway up the slope, and is let be.
    free = [band for band in bands if band.region.is_stopband and not band.limit and not band.judged]
    loudest = max(free, key=lambda band: band.height, default=None)
    if loudest and loudest.height > passband * _JUST_OVER > 0 and not target.transition_rule.is_free:
        faults.append(_loud_stopband(loudest, passband))
    return faults


def _is_all_slope(band: BandResult) -> bool:
    """Tell whether the slopes into its jumps leave only a single frequency of a wider band to be judged."""
    return band.judged is not None and band.judged[0] == band.judged[1] and band.judged != band.edges
