"""A target at one length, as the complex response that it wants."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from remezcli.model.gains import corners, flat_value
from remezcli.model.phased import PhasedBand, PhasedProblem, TapSet, at_peaks, turns
from remezcli.model.problem import Band, Profile
from remezcli.model.region import Duty, Region, times
from remezcli.model.symmetry import Symmetry
from remezcli.model.target import Point, Target


def tap_set_of(target: Target) -> TapSet:
    structure = target.structure
    if structure.is_complex:
        return TapSet.COMPLEX
    by_symmetry = {Symmetry.EVEN: TapSet.SYMMETRIC, Symmetry.ODD: TapSet.ANTISYMMETRIC, Symmetry.NONE: TapSet.REAL}
    return by_symmetry[structure.symmetry]


def phased_band(target: Target, region: Region, length: int) -> PhasedBand:
    """Give a region as the response that it wants of a filter of this length."""
    band = region.as_band()
    phased = PhasedBand(band.low, band.high, band.gain, band.weight, band.knots, held=band.held)
    if region.flat_gain == 0:
        return phased
    if target.structure.symmetry is Symmetry.ODD:
        return phased._replace(gain=times(band.gain, target.structure.sign), phase=np.pi / 2)
    if region.delay is not None:
        phased = phased._replace(lag=region.delay - (length - 1) / 2)
    if region.phase is not None:
        knots = np.union1d(band.knots, corners(region.phase, region.edges) / region.fs)
        phased = phased._replace(phase=_radians(region), knots=tuple(knots.tolist()))
    return phased


def _radians(region: Region) -> Profile:
    phase = region.phase
    assert phase is not None
    if (flat := flat_value(phase)) is not None:
        return float(np.radians(flat % 360))
    return lambda frequencies: np.radians(phase.at(frequencies * region.fs, region.edges, region.fs))


def _passband_at(target: Target, point: Point) -> Region | None:
    passbands = (band for band in target.bands if band.flat_gain != 0)
    return next((band for band in passbands if band.edges[0] <= point.frequency <= band.edges[1]), None)


def point_delay(target: Target, point: Point) -> float | None:
    """Give the delay that goes with an exact point's gain; None is the middle tap's."""
    region = _passband_at(target, point)
    return region.delay if region else target.delay


def phase_at_point(target: Target, point: Point, length: int) -> complex:
    """Give the centred phase that goes with an exact point's gain: its band's, or outside any passband the spec's."""
    frequency = np.array([point.frequency / target.fs])
    if region := _passband_at(target, point):
        unit = phased_band(target, region, length)._replace(gain=target.structure.sign)
        return complex(unit.wanted(frequency)[0])
    if target.structure.symmetry is Symmetry.ODD:
        return 1j * target.structure.sign
    return 1.0 if target.delay is None else complex(turns(frequency, (length - 1) / 2 - target.delay)[0])


def phased_problem(target: Target, length: int, gap_limits: Sequence[Band] = ()) -> PhasedProblem:
    """Pose a target. Its own bands come first, then the limits of least squares, and last the `gap_limits`."""
    regions = [region for region in target.bands if region.duty is not Duty.CHECK]
    bands = [phased_band(target, region, length) for region in regions]
    if target.objective == "minimax":
        bands = [at_peaks(band, length) for band in bands]
    for region in regions:
        if region.constrained:
            limit = phased_band(target, region._replace(weight=None, duty=Duty.HOLD), length)
            bands.append(at_peaks(limit, length)._replace(jumps=region.jumps))
    bands += [PhasedBand(limit.low, limit.high, 0.0, limit.weight, held=True) for limit in gap_limits]
    pins = [
        (point.frequency / target.fs, point.gain * phase_at_point(target, point, length)) for point in target.points
    ]
    return PhasedProblem(length, tap_set_of(target), tuple(bands), tuple(pins))


def is_real_on_the_circle(problem: PhasedProblem) -> bool:
    """Tell whether complex taps are to have linear phase. Their error is then real, and alternates."""
    plain = not any(callable(band.phase) or band.phase or band.lag for band in problem.bands)
    return plain and problem.tap_set.is_complex and not any(response.imag for _, response in problem.pins)
