"""Whether taps meet the exact points, as nearly as their number format lets them."""

from collections.abc import Sequence
from math import prod

import numpy as np

from remezcli.measure.error_function import ErrorFunction
from remezcli.measure.measurement import BandResult, PointResult
from remezcli.model.arrays import turns
from remezcli.model.chain import Stage, at_whole_samples, equivalent_spreads
from remezcli.model.equivalent import propagated
from remezcli.model.precision import FLOAT32_ROUNDOFF, POINT_WITHIN_LSBS
from remezcli.model.symmetry import Symmetry
from remezcli.model.taps import Printed, Taps
from remezcli.model.target import Point, Target

_STANDARD_DEVIATIONS = 4.0  # of the noise of rounding each tap: more is no accident of rounding
_CLEAR_OF_THE_RIPPLE = 0.1  # a point that is not 20 dB nearer its gain than its band is was not aimed at
_RIPPLE_IN_A_TRANSITION = 0.1  # of the largest gain: stands for the ripple where there is no band
_TIE = 1.001  # a gain half-way between two sums may take either


def point_results(
    target: Target, stages: Sequence[Stage], error_function: ErrorFunction, bands: Sequence[BandResult]
) -> tuple[PointResult, ...]:
    """Judge each exact point."""
    results = []
    for point in target.points:
        reached, wanted = error_function.reached(point), point.gain if error_function.signed else abs(point.gain)
        around = (band.deviation for band in bands if band.edges[0] <= point.frequency <= band.edges[1])
        ripple = next(around, _RIPPLE_IN_A_TRANSITION * target.largest_gain)
        allowed = _allowed_in_all(target, stages, error_function, point, ripple)
        results.append(PointResult(point.frequency, point.gain, reached, abs(reached - wanted) <= allowed))
    return tuple(results)


def _allowed_in_all(
    target: Target, stages: Sequence[Stage], error_function: ErrorFunction, point: Point, ripple: float
) -> float:
    """Find how far from its gain a point may be. What one stage's rounding adds passes through the rest of its path."""
    each_stage = [stage.taps.at_unit_gain() for stage in stages] if len(stages) > 1 else [error_function.taps]
    at = np.array([point.frequency / target.fs * target.up / prod(stage.up for stage in at_whole_samples(stages))])
    whole = [stage.taps.at_unit_gain() for stage in at_whole_samples(stages)]
    responses = [
        (taps.values * turns(-at * spread, np.arange(len(taps.values)))).sum(keepdims=True)
        for taps, spread in zip(whole, equivalent_spreads(stages), strict=True)
    ]

    def with_gain(index: int, gain: float) -> complex:
        return complex(propagated(stages, [*responses[:index], np.array([gain]), *responses[index + 1 :]], at)[0])

    rounded = [(index, taps) for index, taps in enumerate(each_stage) if stages[index].kind != "sum"]
    shares = []
    for index, taps in rounded:
        if taps.lsb and point.frequency == 0 and not target.structure.is_complex:
            # Integers are asked for the nearest sum that they can have: in steps of two, if every free tap has a twin.
            has_twins = error_function.signed and error_function.symmetry is not Symmetry.NONE
            in_pairs = has_twins and (len(taps.values) % 2 == 0 or target.structure.nyquist_factor is not None)
            allowed = _TIE * (taps.lsb if in_pairs else taps.lsb / 2)
        else:
            allowed = _allowed(taps, ripple)
        shares.append(allowed * abs(with_gain(index, 1.0) - with_gain(index, 0.0)))
    # Integers can be chosen to make good each other's rounding, and floats are rounded one by one.
    return max(shares) if any(taps.lsb for _, taps in rounded) else sum(shares)


def _allowed(taps: Taps, ripple: float) -> float:
    """Find how far rounding may leave a point from its gain, with the point still plainly there."""
    in_float32 = FLOAT32_ROUNDOFF * float(np.abs(taps.values).sum())
    if not taps.lsb and not isinstance(taps.number_format, Printed):
        return in_float32
    noise = _STANDARD_DEVIATIONS * taps.resolution * (len(taps.values) / 12) ** 0.5
    return max(in_float32, POINT_WITHIN_LSBS * taps.lsb, min(noise, _CLEAR_OF_THE_RIPPLE * ripple))
