"""How high the response rises in each transition band."""

from collections.abc import Sequence
from math import sqrt

from remezcli.measure.measurement import BandResult, TransitionResult
from remezcli.measure.peaks import Peaks
from remezcli.model.region import Requirement
from remezcli.model.taps import Taps
from remezcli.model.target import Target
from remezcli.model.transitions import cap

_SILENT = 1e-9  # of the largest magnitude: below this a transition band has no peak, however quiet its neighbours are


def transition_results(
    target: Target, peaks: Sequence[Peaks], results: Sequence[BandResult], taps: Taps
) -> tuple[TransitionResult, ...]:
    """Set each transition band's highest peak beside its ceiling. `results` are those of the target's regions."""
    bands = [result for result in results if not result.region.is_transition]
    delta = max((band.weighted_error for band in bands if band.region.weight), default=1.0)
    silent = _SILENT * max(band.height for band in bands)
    found = []
    for transition, in_transition in zip(target.transitions, peaks, strict=True):
        (low, high), (peak, where) = transition.edges, in_transition.worst
        beside = {band.edges for band in transition.neighbours}
        heights = [band.height for band in bands if band.edges in beside]
        height = neighbours = max(silent, target.exact_gain_in(transition), *heights)
        if not any(band.limit for band in transition.neighbours):  # they may be down in the noise of rounding the taps
            height = max(height, taps.resolution * sqrt(len(taps.values)) / 2)
        # A pulse's passband is no band, and its ripple is its formula's own.
        ceiling = target.ceiling_in(transition, delta, max(height, peak) if target.pulse else height)
        constraint = next((each for each in results if each.region.is_transition and low <= each.edges[0] < high), None)
        if constraint is None and target.transition_rule.by_default:
            region = cap(transition, target.fs, ceiling)
            region = region._replace(requirement=Requirement.VERIFIED, title="transition band")
            constraint = BandResult(region, peak, where * target.fs, peak / (ceiling or 1.0), peak)
        found.append(TransitionResult(transition.edges, peak, where * target.fs, neighbours, ceiling, constraint))
    return tuple(found)
