"""A free gain: the one by which some taps are best judged. A design and a check fit it alike."""

from functools import cache

from remezcli.measure.measurement import Measurement
from remezcli.measure.verdict import measure_chain
from remezcli.model.chain import Stage
from remezcli.model.target import Target

_GOLDEN = (5**0.5 - 1) / 2
_SECTIONS = 45  # which leave under a billionth of the gain
_BRACKET = 0.5, 1.5  # of the gain that the highest peak suggests: past these the taps are no filter of this spec


def is_pinned(target: Target) -> bool:
    """Tell whether the taps alone say what their gain is: by an exact point, or by a fixed centre tap."""
    return bool(target.structure.nyquist_factor) or any(point.gain for point in target.points)


def with_fitted_gain(stage: Stage, target: Target) -> Stage:
    """Give a filter the `gain_scale` at which it meets the limits if it can, and has the least error."""

    def at(gain: float) -> Stage:
        return stage._replace(taps=stage.taps._replace(gain_scale=gain))

    taps = stage.coefficients / stage.up
    if factor := target.structure.nyquist_factor:
        return at(float(abs(taps[len(taps) // 2])) * factor or 1.0)
    if at_dc := next((point.gain for point in target.points if not point.frequency), 0.0):
        return at(float(abs(taps.sum() / at_dc)) or 1.0)
    measured = measure_chain([at(1.0)], target)
    highest = max([band.height for band in measured.bands] + [abs(point.reached) for point in measured.points])
    if not highest or not target.largest_gain:
        return at(1.0)
    standing = cache(lambda gain: _standing(measure_chain([at(gain)], target)))
    low, high = (highest / target.largest_gain * share for share in _BRACKET)
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    for _ in range(_SECTIONS):
        if standing(left) < standing(right):
            high, right = right, left
            left = high - _GOLDEN * (high - low)
        else:
            low, left = left, right
            right = low + _GOLDEN * (high - low)
    return at(min(left, right, key=standing))


def _standing(measured: Measurement) -> tuple[float, float, float]:
    """Order gains, the best first. Each term has one valley, and so has their order."""
    off_the_points = sum(abs(point.reached - point.gain) for point in measured.points if not point.met)
    return off_the_points, max(measured.worst_ratio, 1.0), measured.minimised
