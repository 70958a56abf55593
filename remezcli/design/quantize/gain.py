"""A free gain: the one by which some taps are best judged. A design and a check fit it alike."""

from collections.abc import Callable
from functools import cache

import numpy as np

from remezcli.measure.measurement import Measurement
from remezcli.measure.verdict import measure_chain
from remezcli.model.arrays import Array, sample, turns
from remezcli.model.chain import Stage
from remezcli.model.target import Target

_INNER_SAMPLES = np.array([0.2, 0.35, 0.5, 0.65, 0.8])  # of a band
_GOLDEN = (5**0.5 - 1) / 2
_SECTIONS = 28  # which leave about a millionth of the ripple
_WIDEST = 0.5  # of the first guess: taps that need more are no filter of this spec at any gain


def is_pinned(target: Target) -> bool:
    """Tell whether the taps alone say what their gain is: by an exact point, or by a fixed centre tap."""
    return bool(target.structure.nyquist_factor) or any(point.gain for point in target.points)


def with_fitted_gain(stage: Stage, target: Target) -> Stage:
    """Give a filter the `gain_scale` at which it meets the limits if it can, and has the least error."""

    def at(gain: float) -> Stage:
        return stage._replace(taps=stage.taps._replace(gain_scale=gain))

    @cache
    def measured(gain: float) -> Measurement:
        return measure_chain([at(gain)], target)

    taps = stage.coefficients / stage.up
    if factor := target.structure.nyquist_factor:
        return at(float(abs(taps[len(taps) // 2])) * factor or 1.0)
    point = next((point for point in target.points if point.gain), None)
    if point and not point.frequency:
        return at(float(abs(taps.sum() / point.gain)) or 1.0)
    frequencies, gains = (np.array([point.frequency / target.fs]), np.array([point.gain])) if point else _passed(target)
    reached = sum(float(abs(np.sum(taps * turns(each, np.arange(len(taps)))))) for each in frequencies[:, None])
    if not reached:
        return at(1.0)
    guess = reached / float(np.abs(gains).sum())
    reach = guess * _reach(measured(guess))
    return at(_least(lambda gain: _standing(measured(gain)), guess, reach))


def _passed(target: Target) -> tuple[Array, Array]:
    """Give a few frequencies in each passband, and the gain that is wanted at each."""
    bands = [region.as_band() for region in target.passbands]
    inside = [band.low + (band.high - band.low) * _INNER_SAMPLES for band in bands]
    gains = [sample(band.gain, each) for band, each in zip(bands, inside, strict=True)]
    return np.ravel(inside), np.ravel(gains)


def _reach(measured: Measurement) -> float:
    """Find the relative change of gain past which some passband is worse than any band is now."""
    reach = _WIDEST
    for band in measured.bands:
        if band.region.is_stopband or not band.height or not band.weighted_error:
            continue
        ripple = band.deviation / (1.0 if band.region.deviation_is_relative else band.height)
        to_the_worst = measured.weighted_error / band.weighted_error
        to_the_limit = measured.worst_ratio / band.limit_used if band.limit_used else 1.0
        reach = min(reach, ripple * (1 + max(to_the_worst, to_the_limit)))
    return reach


def _standing(measured: Measurement) -> tuple[float, float, float]:
    """Order gains, the best first. Each term has one valley, and so has their order."""
    off_the_points = sum(abs(point.reached - point.gain) for point in measured.points if not point.met)
    return off_the_points, max(measured.worst_ratio, 1.0), measured.minimised


def _least(standing: Callable[[float], tuple[float, ...]], guess: float, reach: float) -> float:
    """Search by golden sections. The guess stands unless something near it is better."""
    low, high = guess - reach, guess + reach
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    for _ in range(_SECTIONS):
        if standing(left) < standing(right):
            high, right = right, left
            left = high - _GOLDEN * (high - low)
        else:
            low, left = left, right
            right = low + _GOLDEN * (high - low)
    return min(guess, left, right, key=standing)
