"""What taps do in time: a step's overshoot, a pulse's interference, and its likeness to the textbook's."""

import numpy as np

from remezcli.measure.measurement import ConditionResult
from remezcli.measure.response import overshoot
from remezcli.model.arrays import Array
from remezcli.model.conditions import Condition, Interference, Overshoot
from remezcli.model.gains import from_decibels, to_decibels
from remezcli.model.methods import MOST_PULSE_TAPS
from remezcli.model.notes import Fault
from remezcli.model.precision import EPSILON, ROUNDING_LEVEL
from remezcli.model.pulses import Pulse
from remezcli.model.taps import Taps
from remezcli.model.target import Target

_UNITS_OFF = 2.0  # in the last place: one from truncating or keeping the sum, and one from the scale that is fitted
_CLOSE = 2e-4  # of the largest tap: for a formula in float32 whose 0/0 was dodged by a nudge


def interference_db(taps: Array, pulse: Pulse) -> float:
    """Give the other symbols' root sum of squares, in dB below a symbol's own sample."""
    own, others = _received(taps, pulse)
    return -to_decibels(max(others / own, EPSILON)) if own > 0 else 0.0


def condition_result(condition: Condition, taps: Array) -> ConditionResult:
    """Measure real taps against a limit on overshoot or on interference."""
    match condition:
        case Overshoot(percent=allowed):
            reached = overshoot(taps)
            excess = (reached - allowed) / 100 * abs(float(taps.sum())) if taps.sum() else condition.gain
            return ConditionResult(condition, reached, excess, excess <= ROUNDING_LEVEL * condition.gain)
        case Interference(decibels=asked, pulse=pulse):
            own, others = _received(taps, pulse)
            reached = interference_db(taps, pulse)
            return ConditionResult(condition, reached, others - from_decibels(-asked) * own, reached >= asked)


def pulse_faults(taps: Taps, target: Target) -> list[Fault]:
    """Compare taps with the textbook's shape, if that is what the target asks. Its exact point judges their scale."""
    assert target.pulse
    if len(taps.values) > MOST_PULSE_TAPS:
        raise target.place.error("pulse", f"limited to {MOST_PULSE_TAPS:,} taps, and these are {len(taps.values):,}")
    if not target.is_textbook:
        return []
    shape, values = target.pulse.textbook(len(taps.values)), taps.values.real
    peak = float(np.abs(values).max())
    off = float(np.abs(values - shape * (shape @ values) / (shape @ shape)).max())
    if off <= max(_UNITS_OFF * taps.resolution, _CLOSE * peak):
        return []
    remedy = "To judge other taps by their interference, add isi_db"
    return [Fault(f"the taps differ from the textbook's pulse by {off / peak:.2%} of its peak. {remedy}")]


def _received(taps: Array, pulse: Pulse) -> tuple[float, float]:
    """Give a symbol's own sample, and the root sum of squares of the others."""
    seen = pulse.reception(taps, pulse.symbol_times(len(taps))) @ taps
    own = len(seen) // 2
    return float(seen[own]), float(np.linalg.norm(np.delete(seen, own)))
