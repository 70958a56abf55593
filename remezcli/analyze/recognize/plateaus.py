"""Sorting the extrema of a magnitude response into stopbands, flat passbands and curves.

A *swing* is the change from one extremum to the next. Within a band the swings are small and about 1/length wide; a
transition is one large swing. A *lobe* is a maximum in a stopband.
"""

from enum import Enum
from itertools import groupby, islice, pairwise
from typing import NamedTuple

import numpy as np

from remezcli.analyze.recognize.profile import Profile, runs
from remezcli.model.arrays import Array

# Fractions of the passband's level.
_HIGHEST_LOBE = 0.35  # the mean of three samples has a lobe of a third
_HIGHEST_LAST_LOBE = 0.55  # a short Savitzky-Golay smoother's only lobe is from 0.37 to about a half
_HIGHEST_SHOULDER = 0.1  # −20 dB, for a stopband with no nulls: a triangular window's starts at −26 dB
_QUIET = 0.06  # −24 dB: anything under this is stopband, however level
_DEEPEST_LONE_DIP = 0.01  # −40 dB: a single dip that is shallower is part of a curve
_TRANSITION_PEAK = 1.5  # a lone peak so high, beside a rippling passband, is no band of its own

# Fractions of the higher of two extrema.
_MOST_RIPPLE = 0.3  # 3 dB
_MOST_EVEN_RIPPLE = 0.7  # 10 dB, where the ripples are alike and there is a stopband
_LEAST_STEP = 0.06  # 0.5 dB: a smaller change of level is ripple
_LEAST_SLOPE = 0.02  # over a swing too wide to be a ripple

_DEEPEST_PASSBAND = 1e-6  # of the largest magnitude
NO_RIPPLE = 1e-10  # of the largest magnitude: a smaller ripple is rounding, or as good as none
_STANDS_OUT = 6.0  # times the swings about it; the ripples of a truncated sinc differ by under 3
_WIDEST_RIPPLE = 4.0  # times the usual width, which is 1/length where there are too few swings to tell
# Times 1/length. Where no swing is narrower, the swings were asked for, as a droop's correction is.
_WIDEST_LARGE_RIPPLE = 1.8
_WIDEST_STEP = 32.0  # times 1/length: a window for 200 dB needs 14, so a wider change of level is a slope
_MOST_DRIFT = 2.5  # times the largest swing: the noise of rounded taps wanders less far
_FEWEST_SWINGS = 4  # that show a plateau, and not chance
_EQUAL_LOBES = 0.03  # in log: a grid method's lobes differ by less
_LOBE_STEP = 2.0  # 6 dB: lobes that differ by less are of one level
_MOST_BANDS = 40  # more are the dips of a measured response, and no design's


class Kind(Enum):
    """The values are the JSON's."""

    STOP = "stop"
    PASS = "pass"
    CURVE = "curve"
    SLOPE = "slope"  # a differentiator's passband


class Plateau(NamedTuple):
    """A run of extrema that make up one band."""

    kind: Kind
    extrema: range


def plateaus(profile: Profile) -> list[Plateau]:
    """Find the bands, in order. What has no clear bands is one curve."""
    heights = profile.heights
    flats = [range(run.start, run.stop + 1) for run in runs(_relative_swings(heights) < _MOST_RIPPLE, _FEWEST_SWINGS)]
    level = _passband_level(profile, flats)
    is_low = heights < _HIGHEST_LOBE * level
    for run in flats:
        if is_low[run.start : run.stop].any() and _is_quiet_passband(heights[run.start : run.stop] / level):
            is_low[run.start : run.stop] = False
    ends_in_its_only_lobe = len(heights) > 2 and heights[-2] < _DEEPEST_LONE_DIP * level and not is_low[:-2].any()
    if ends_in_its_only_lobe:
        is_low[-1] |= heights[-1] < _HIGHEST_LAST_LOBE * heights[-3]
    # A lone dip must be deep.
    is_low &= (np.convolve(is_low, [1, 0, 1])[1:-1] > 0) | (heights / level < _DEEPEST_LONE_DIP)
    candidates = (run for run in runs(is_low) if _is_stopband(heights[run.start : run.stop] / level))
    stopbands = list(islice(candidates, _MOST_BANDS + 1))
    whole = [Plateau(Kind.CURVE, range(len(heights)))]
    if len(stopbands) > _MOST_BANDS:
        return whole

    found = []
    for below, above in pairwise([range(0), *stopbands, range(len(heights), 0)]):
        if between := range(below.stop, above.start):
            found += _passbands(profile, between)
        if above:
            found += [Plateau(Kind.STOP, part) for part in _stopbands(heights, above)]
    found = _without_transition_peaks(found, heights, level)
    return found if len(found) <= _MOST_BANDS and any(each.kind is not Kind.STOP for each in found) else whole


def rippled_passbands(profile: Profile, may_be_uneven: bool) -> list[bool]:
    """Tell whether each band passes, in a response whose passbands ripple too slowly to be found as flat bands.

    A Chebyshev or an elliptic filter's do. The list is empty unless there is a stopband, and each passband has ripples
    that are alike or, with `may_be_uneven`, within 3 dB.
    """
    heights = profile.heights / profile.heights.max()
    is_high = heights >= _HIGHEST_LOBE

    def ripples(extrema: range) -> bool:
        each, widths = profile.swings(extrema)
        turns_back = np.abs(np.diff(each)).sum() > 1.5 * np.ptp(each)  # at least half way, which a slope does not
        is_level = _are_alike(each) or (may_be_uneven and np.ptp(each) < _MOST_RIPPLE * each.max())
        return bool(is_level and (turns_back or widths.sum() < _WIDEST_RIPPLE))

    floors = (heights[run.start : run.stop].min() < _HIGHEST_SHOULDER for run in runs(~is_high))
    passbands = list(islice(runs(is_high, least=2), _MOST_BANDS + 1))
    if is_high.all() or not 0 < len(passbands) <= _MOST_BANDS:
        return []
    return [bool(passes) for passes, _ in groupby(is_high)] if all(map(ripples, passbands)) and all(floors) else []


def _are_alike(heights: Array) -> bool:
    """Tell whether most swings span most of these extrema' range, as ripples about one level do."""
    return bool(np.median(np.abs(np.diff(heights))) > np.ptp(heights) / 2)


def _relative_swings(heights: Array) -> Array:
    swings: Array = np.abs(np.diff(heights)) / np.maximum(np.maximum(heights[1:], heights[:-1]), np.finfo(float).tiny)
    return swings


def _passband_level(profile: Profile, flats: list[range]) -> float:
    """Take the peak, unless it is lone and narrower than a flat stretch below it, as one between bands is."""
    heights = profile.heights
    at_peak, peak = int(heights.argmax()), float(heights.max())
    if any(at_peak in run for run in flats):
        return peak
    flats = [run for run in flats if heights[run.start] > _DEEPEST_PASSBAND * peak]
    peak_width = np.count_nonzero(profile.magnitude > peak / 2)
    wide = [run for run in flats if profile.extrema[run[-1]] - profile.extrema[run[0]] > peak_width]
    ripples = [heights[run.start : run.stop] for run in wide]
    levels = [each.max() for each in ripples if np.ptp(each) < _MOST_RIPPLE * each.max()]
    return float(max(levels, default=peak))


def _is_quiet_passband(heights: Array) -> bool:
    """Tell a level band from a stopband that only falls slowly. The heights are fractions of the passband's level."""
    return bool(heights.min() > _QUIET and np.ptp(heights) < _MOST_RIPPLE * heights.max())


def _is_stopband(heights: Array) -> bool:
    """Tell a stopband from the low part of a curve. The heights are fractions of the passband's level."""
    return bool(heights.max() < _HIGHEST_SHOULDER or np.median(_relative_swings(heights)) > 2 * _MOST_RIPPLE)


def _stopbands(heights: Array, extrema: range) -> list[range]:
    """Leave out a bump in the transition band beside an equiripple stopband, and part it where its level steps."""
    if len(extrema) < 2:
        return [extrema]
    lobes = extrema[int(heights[extrema[1]] > heights[extrema[0]]) :: 2]
    sizes = heights[lobes.start : lobes.stop : 2]
    if len(lobes) <= _FEWEST_SWINGS or sizes.max() < NO_RIPPLE * heights.max():
        return [extrema]
    inner = sizes[1:-1]
    if inner.max() < _LOBE_STEP * np.median(inner):
        start = lobes[0] + 1 if extrema.start and sizes[0] > _STANDS_OUT * inner.max() else extrema.start
        stop = lobes[-1] if extrema.stop < len(heights) and sizes[-1] > _STANDS_OUT * inner.max() else extrema.stop
        return [range(start, stop)]
    level_runs = runs(np.abs(np.diff(np.log(sizes))) < _EQUAL_LOBES, least=2)
    parts, start = [], extrema.start
    for before, after in pairwise(level_runs):
        ratio = sizes[before.stop] / sizes[after.start]
        if after.start - before.stop <= _FEWEST_SWINGS and not 1 / _LOBE_STEP < ratio < _LOBE_STEP:
            parts.append(range(start, lobes[before.stop] + 2))
            start = lobes[after.start] - 1
    return [*parts, range(start, extrema.stop)]


def _passbands(profile: Profile, extrema: range) -> list[Plateau]:
    """Take what lies between two stopbands for one or more flat bands, or else for a curve."""
    heights, widths = profile.swings(extrema)
    cuts = [extrema.start, *(extrema.start + 1 + _steps(heights)).tolist(), extrema.stop]
    groups = [range(start, stop) for start, stop in pairwise(cuts)]
    if max(map(len, groups)) > 2:  # then a lone peak on the way down to a stopband is in the transition band
        if len(groups[0]) == 1 and extrema.start > 0:
            groups = groups[1:]
        if len(groups[-1]) == 1 and extrema.stop < len(profile.extrema):
            groups = groups[:-1]
    are_flat = len(extrema) == 1 or all(_is_flat(profile, group) for group in groups)
    are_flat &= all(widths[group.stop - 1 - extrema.start] < _WIDEST_STEP for group in groups[:-1])
    if not (are_flat and len(groups) == 1) and _ripples_evenly(profile, extrema):
        return [Plateau(Kind.PASS, extrema)]
    return [Plateau(Kind.PASS, group) for group in groups] if are_flat else [Plateau(Kind.CURVE, extrema)]


def _ripples_evenly(profile: Profile, extrema: range) -> bool:
    """Tell large ripples beside a stopband from a curve: they are as narrow as the length allows, and alike."""
    heights, widths = profile.swings(extrema)
    if len(extrema) == len(profile.extrema) or np.ptp(heights) > _MOST_EVEN_RIPPLE * heights.max():
        return False
    return bool(_are_alike(heights) and widths.min() < _WIDEST_LARGE_RIPPLE and widths.max() < _WIDEST_RIPPLE)


def _steps(heights: Array) -> Array:
    """Find the swings that are changes of level, and no ripples."""
    swings, relative = np.abs(np.diff(heights)), _relative_swings(heights)
    if len(swings) <= _FEWEST_SWINGS:
        return np.flatnonzero(relative > _MOST_RIPPLE)
    padded = np.pad(swings, 2, constant_values=np.inf)
    quieter_side = np.minimum(np.maximum(padded[:-4], padded[1:-3]), np.maximum(padded[3:-1], padded[4:]))
    stands_out = swings > _STANDS_OUT * np.maximum(quieter_side, np.median(swings))
    return np.flatnonzero((relative > _MOST_RIPPLE) | (stands_out & (relative > _LEAST_STEP)))


def _is_flat(profile: Profile, extrema: range) -> bool:
    """Tell ripples about one level from a slope, which has wide swings, or drifts further than any one swing."""
    if len(extrema) == 1:
        return False
    heights, widths = profile.swings(extrema)
    is_wide = widths > _WIDEST_RIPPLE * (np.median(widths) if len(widths) > 2 * _FEWEST_SWINGS else 1.0)
    drifts = np.ptp(heights) > max(_MOST_DRIFT * np.abs(np.diff(heights)).max(), _LEAST_STEP * heights.max())
    return not drifts and not (is_wide & (_relative_swings(heights) > _LEAST_SLOPE)).any()


def _without_transition_peaks(found: list[Plateau], heights: Array, level: float) -> list[Plateau]:
    """Drop each lone peak far above the passbands, and the null that parts it from one."""
    lone = [each.extrema.start for each in found if len(each.extrema) == 1]
    peaks = [extremum for extremum in lone if heights[extremum] > _TRANSITION_PEAK * level]
    dropped = {extremum + step for extremum in peaks for step in (-1, 0, 1)}
    return [each for each in found if len(each.extrema) > 1 or each.extrema.start not in dropped]
