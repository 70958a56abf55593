"""How far inside a limit a design aims when it will use that limit up, so that rounded taps still meet it."""

from typing import NamedTuple

from remezcli.measure.measurement import Measurement
from remezcli.model.precision import FLOAT32_ROUNDOFF, LEAST_CAP_ROOM, ROUNDING_LEVEL
from remezcli.model.region import Region
from remezcli.model.target import Target

_LEAST_OF_A_BAND = 8e-6  # of its limit: several times the solver's tolerance
_MOST_OF_A_BAND = 1e-3  # of its limit: where float32 needs more, float64 taps should not pay for it
_MOST_FOR_FLOAT64 = 0.3  # of a limit that is itself near float64's rounding
_OF_A_TRANSITION = 8 * FLOAT32_ROUNDOFF  # of the largest gain
_OF_A_CONDITION = 4 * FLOAT32_ROUNDOFF  # of the largest gain: half is for the solver, and half for float32
_MOST_OF_A_RIPPLE = 0.25  # a transition band's limit meets its neighbours', and has to leave them most of their room
_LEAST_OF_AN_LSB = 1 / 4  # of integer taps: a smaller change in a condition would round to the same integers
_WIDEST = 0.95  # of a limit: a margin of the whole would leave no tolerance to design to


class Margin(NamedTuple):
    """What each constraint is tightened by."""

    of_bands: float = 0.0  # as a fraction of the limit
    of_transitions: float = 0.0  # as a gain: their limits are wide, and rounding is no larger there than elsewhere
    of_conditions: float = 0.0  # as a gain

    def fraction_of(self, region: Region) -> float:
        """Give a constrained region's margin, as a fraction of its limit."""
        assert region.limit is not None
        return min(self.of_transitions / region.limit.deviation, _WIDEST) if region.is_transition else self.of_bands


NO_MARGIN = Margin()


def band_margin(target: Target) -> float:
    """Find the least fraction of the bands' limits that covers rounding to float32."""
    tightest = _tightest_limit(target)
    in_float32 = min(max(FLOAT32_ROUNDOFF / tightest, _LEAST_OF_A_BAND), _MOST_OF_A_BAND)
    return in_float32 + min(ROUNDING_LEVEL / tightest, _MOST_FOR_FLOAT64)


def first_margin(target: Target) -> Margin:
    """Choose the margin that a design starts with."""
    of_transitions = min(_OF_A_TRANSITION, _MOST_OF_A_RIPPLE * _tightest_limit(target)) * target.largest_gain
    of_bands = band_margin(target) if any(band.keeps_its_limit for band in target.bands) else 0.0
    return Margin(of_bands, of_transitions, _OF_A_CONDITION * target.largest_gain)


def within_the_ripple(margin: Margin, target: Target, delta: float) -> Margin:
    """Narrow the margin of caps that follow the weighted error, so that they stay above the bands' own gain."""
    ripple = delta / max(max(band.weight) for band in target.bands if band.weight)
    if target.passbands:
        ripple = max(ripple, LEAST_CAP_ROOM * target.largest_gain)
    return margin._replace(of_transitions=min(margin.of_transitions, _MOST_OF_A_RIPPLE * ripple))


def widened(margin: Margin, measured: Measurement, lsb: float) -> Margin | None:
    """Widen a margin by what rounding was seen to add. None means that a wider one cannot prevent the miss."""
    missed = [result for result in measured.limited if not result.met]
    constrained = [result for result in missed if result.region.keeps_its_limit]
    in_bands = [result.limit_used - 1 for result in constrained if not result.region.is_transition]
    in_transitions = [result.deviation - (result.limit or 0.0) for result in constrained if result.region.is_transition]
    in_time = [max(result.excess, _LEAST_OF_AN_LSB * lsb) for result in measured.conditions if not result.met]
    only_constrained_limits_miss = bool(in_transitions or in_time) and len(constrained) == len(missed)
    if not in_bands and not only_constrained_limits_miss:
        return None
    wider = Margin(*map(_grown, margin, (in_bands, in_transitions, in_time)))
    return wider if wider.of_bands <= _WIDEST else None


def _grown(margin: float, excesses: list[float]) -> float:
    """Grow a margin by a little more than the excess, since the next design's rounding will fall differently."""
    return max(1.5 * margin, margin + 1.2 * max(excesses)) if excesses else margin


def _tightest_limit(target: Target) -> float:
    """Find the smallest limit as a fraction of the largest gain; 1 with no limits."""
    gain = target.largest_gain or 1.0
    limits = [band.limit for band in target.bands if band.limit]
    return min((limit.deviation if limit.relative else limit.deviation / gain for limit in limits), default=1.0)
