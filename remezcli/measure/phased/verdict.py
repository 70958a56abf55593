"""Holding taps against a target whose error is complex."""

from __future__ import annotations

from functools import partial

import numpy as np

from remezcli.measure.conditions import allowed_at_point
from remezcli.measure.gaps import gap_results
from remezcli.measure.measurement import BandResult, GapResult, Measurement, PointResult, keeps_held_limits
from remezcli.measure.peaks import Peaks
from remezcli.measure.phased.faults import orientation_faults
from remezcli.measure.phased.proof import prove_peak
from remezcli.measure.phased.response import CentredResponse, error_peaks, weighted_error
from remezcli.measure.slopes import judged_part, off_the_slopes
from remezcli.model.evidence import Claim
from remezcli.model.phased import PhasedBand, PhasedProblem
from remezcli.model.phasing import is_real_on_the_circle, phase_at_point, phased_band, phased_problem
from remezcli.model.precision import EPSILON, MEASURED_ROUNDING
from remezcli.model.region import Duty, Region
from remezcli.model.symmetry import Symmetry
from remezcli.model.taps import Taps
from remezcli.model.target import Target

_LEAST_LEVEL = 1e-300  # stands for an error of zero, by which a gap's limit cannot be divided
_HEIGHTS_PER_RIPPLE = 4  # a band's height is only set beside a gap's peak, with half a decibel to spare


def measure_complex_error(taps: Taps, target: Target, claim: Claim | None) -> Measurement:
    """Measure taps by the size of their complex difference from what each band wants."""
    length, response = len(taps.values), CentredResponse(taps.values)
    problem = phased_problem(target, length)
    # Where the error is real, its signed extremes give both its size and the proof.
    signed = is_real_on_the_circle(problem) and np.array_equal(taps.values, taps.values[::-1].conj())
    peaks = [error_peaks(response, phased_band(target, region, length), signed) for region in target.bands]
    bands = [_result(target, region, response, found) for region, found in zip(target.bands, peaks, strict=True)]
    gaps = _gap_results(target, taps, response, bands, signed)
    limited = [*bands, *(gap.constraint for gap in gaps if gap.constraint)]
    points = _point_results(target, taps, response, [result.deviation for result in bands])
    error = max(result.weighted_error for result in bands if result.region.duty is Duty.MINIMISE)
    # The solver rounds at the size of the gains, even where its taps come out near zero.
    rounding = MEASURED_ROUNDING * max(float(np.abs(taps.values).sum()), target.largest_gain)
    points_are_exact = all(abs(point.reached - point.gain) <= rounding for point in points)
    faults = orientation_faults(taps, problem, response) if claim is None else ()
    designed = [found for region, found in zip(target.bands, peaks, strict=True) if region.duty is not Duty.CHECK]
    return Measurement(
        taps=length,
        symmetry=Symmetry.NONE,
        signed=True,
        bands=tuple(bands),
        transitions=gaps,
        points=points,
        faults=faults,
        weighted_error=error,
        rounding=_rounding(problem, error),
        keeps_conditions=points_are_exact and not faults and keeps_held_limits(limited),
        optimality=prove_peak(target, response, claim or Claim(), designed, signed, points_are_exact),
    )


def _result(target: Target, region: Region, response: CentredResponse, found: Peaks) -> BandResult:
    band = phased_band(target, region, response.length)
    judged = off_the_slopes(region, found, partial(weighted_error, response, band))
    weighted, where = judged.worst
    if weight := region.weight_of_deviation:
        return BandResult(region, weighted / weight, where * region.fs, weighted, judged_part(region, judged))
    band = band._replace(weight=region.deviation_weight)
    judged = off_the_slopes(region, error_peaks(response, band), partial(weighted_error, response, band))
    deviation, where = judged.worst
    return BandResult(region, deviation, where * region.fs, weighted, judged_part(region, judged))


def _gap_results(
    target: Target, taps: Taps, response: CentredResponse, bands: list[BandResult], signed: bool
) -> tuple[GapResult, ...]:
    level = max([_LEAST_LEVEL, *(result.weighted_error for result in bands if result.region.weight)])
    gaps = [PhasedBand(gap.edges[0] / target.fs, gap.edges[1] / target.fs, 0.0, 1.0) for gap in target.gaps]
    in_gaps = [error_peaks(response, gap, signed) for gap in gaps]
    caps = [region for region in target.regions(level) if region.is_gap]
    capped = [_cap_result(region, found) for region, found in zip(caps, in_gaps, strict=False)]
    return gap_results(target, in_gaps, [_height(response, region) for region in target.bands], capped, taps.step)


def _cap_result(region: Region, found: Peaks) -> BandResult:
    assert region.limit is not None
    peak, where = found.worst
    return BandResult(region, peak, where * region.fs, peak / region.limit.deviation)


def _height(response: CentredResponse, region: Region) -> float:
    low, high = (edge / region.fs for edge in region.edges)
    count = int(_HEIGHTS_PER_RIPPLE * (high - low) * response.length) + 32
    return float(np.abs(response(np.linspace(low, high, count))).max())


def _point_results(
    target: Target, taps: Taps, response: CentredResponse, ripples: list[float]
) -> tuple[PointResult, ...]:
    """Judge each exact point by its response with the wanted phase taken out."""
    results = []
    for point in target.points:
        value = complex(response(np.array([point.frequency / target.fs]))[0])
        value /= phase_at_point(target, point, response.length)
        met = abs(value - point.gain) <= allowed_at_point(target, taps, point, ripples, has_twins=False)
        results.append(PointResult(point.frequency, point.gain, value, met))
    return tuple(results)


def _rounding(problem: PhasedProblem, error: float) -> float:
    """Find how much of the weighted error float64 rounding can account for."""
    # Rounding by some fraction of a held limit moves the error of the others by as large a fraction.
    weight = float((problem.largest_weights * np.where(problem.held, error, 1.0)).max())
    lag = max(abs(band.lag) for band in problem.bands)  # a frequency's last bit turns the response by this many
    return problem.largest_gain * weight * (MEASURED_ROUNDING + 2 * np.pi * EPSILON * lag)
