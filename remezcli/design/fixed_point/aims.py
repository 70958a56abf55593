"""What the search for integers aims at: a target's regions, gaps and points, in steps of the integers."""

from __future__ import annotations

from remezcli.measure.measurement import Measurement
from remezcli.model.gains import from_decibels
from remezcli.model.precision import GAP_PEAK_DB, POINT_WITHIN_STEPS
from remezcli.model.problem import Array, Band
from remezcli.model.region import Duty, times
from remezcli.model.target import Target
from remezcli.solvers.goal import scaled

_ROOM_OVER_A_PEAK = 1.001  # a peak that plain rounding has may stay, and may be seen a little higher on the grid


def aims(target: Target, ideal: Array, plain: Measurement, level: float, step: float) -> tuple[list[Band], list[Band]]:
    """Give the bands whose error is minimised, and the bounds, whose error must stay within 1.

    `plain` is the measurement of the plainly rounded taps. Gaps whose limits follow the weighted error get those of
    `level`.
    """
    if target.is_phased:
        from remezcli.design.phased.integers import phased_targets

        bands, bounds = phased_targets(target, ideal, level, step)
    else:
        bands, bounds = _amplitude_aims(target, level, step)
    for gap in plain.transitions:
        ceiling = max(gap.neighbours * from_decibels(GAP_PEAK_DB), _ROOM_OVER_A_PEAK * gap.peak, step)
        bounds.append(Band(gap.edges[0] / target.fs, gap.edges[1] / target.fs, 0.0, 1 / ceiling))
    sign = 1.0 if target.is_phased else target.structure.sign  # a complex response has its sign in it
    return [_in_steps(band, step, sign) for band in bands], [_in_steps(band, step, sign) for band in bounds]


def _amplitude_aims(target: Target, level: float, step: float) -> tuple[list[Band], list[Band]]:
    bands: list[Band] = []
    bounds: list[Band] = []
    for region in target.regions(level):
        band = region.as_band()._replace(held=False)
        if region.duty is Duty.HOLD:
            bounds.append(band)
        elif region.is_gap and target.follows_level:
            bounds += scaled((band,), level)
        else:
            bands.append(band)
    for frequency, gain in target.pins:
        bounds.append(Band(frequency, frequency, gain, 1 / (POINT_WITHIN_STEPS * step)))
    return bands, bounds


def _in_steps(band: Band, step: float, sign: float) -> Band:
    return band._replace(gain=times(band.gain, sign / step), weight=times(band.weight, step))
