"""Holding taps against a target."""

from __future__ import annotations

from collections.abc import Sequence
from math import hypot

import numpy as np

from remezcli.measure.conditions import point_results, sign_faults
from remezcli.measure.gaps import gap_results
from remezcli.measure.measurement import BandResult, Measurement, PointResult, keeps_held_limits
from remezcli.measure.optimality import Optimality, Prover, Stretch
from remezcli.measure.peaks import Peaks, find_peaks
from remezcli.measure.response import Response
from remezcli.measure.slopes import judged_part, off_the_slopes
from remezcli.model.evidence import Claim
from remezcli.model.precision import EPSILON, MEASURED_ROUNDING
from remezcli.model.problem import Band, Problem, sample
from remezcli.model.region import Duty, Region, Role
from remezcli.model.symmetry import Symmetry, is_exact, symmetry_of
from remezcli.model.taps import Taps
from remezcli.model.target import Target

_LEAST_LEVEL = 1e-300  # stands for an error of zero, by which a gap's limit cannot be divided
_NEGLIGIBLE = 1e-7  # of a ripple: a tenth of the solver's tolerance
_SLOPE_ROUNDING = 16 * EPSILON  # for each tap: a relative error at DC is that of a slope, which sums n × h[n]


def measure(taps: Taps, target: Target, claim: Claim | None = None) -> Measurement:
    """Measure taps over the continuous bands. `claim` is for a solver's own taps."""
    if not target.is_phased and not np.iscomplexobj(taps.values):
        return _measure_amplitude(taps, target, claim or Claim())
    from remezcli.measure.phased.proof import with_squared_error  # late, as most runs have no use for these
    from remezcli.measure.phased.verdict import measure_complex_error

    if target.structure.complex_error or np.iscomplexobj(taps.values):
        measured = measure_complex_error(taps, target, claim)
    else:
        measured = _measure_amplitude(taps, target, Claim())
        taps, _ = _centred(taps, target.structure.symmetry)
    return measured if target.objective == "minimax" else with_squared_error(measured, taps, target, claim or Claim())


def _measure_amplitude(taps: Taps, target: Target, claim: Claim) -> Measurement:
    """Judge taps with the structure's symmetry by their signed amplitude, and others by their magnitude."""
    structure = target.structure
    taps, symmetry = _centred(taps, structure.symmetry)
    response = response_of(taps, target, symmetry)
    regions = target.regions(_level(target, response))
    bands = [judged_band(region, response) for region in regions]
    gaps = [Band(gap.edges[0] / target.fs, gap.edges[1] / target.fs, 0.0, 1.0) for gap in target.gaps]
    in_bands, in_gaps, in_gap_limits = _peaks_of_each(response, bands, gaps, claim.gap_limits)

    results = _band_results(regions, bands, in_bands, response)
    if structure.symmetry is symmetry is Symmetry.ODD and not is_exact(taps.values, symmetry):
        results = _with_in_phase_part(results, taps)
    given, gap_constraints = _bands_and_gaps(results)
    heights = _heights_of_bands(regions, in_bands)
    points = point_results(target, taps, response, [result.deviation for result in given])
    faults = (*structure.faults(taps), *sign_faults(target, response))

    stretches = _stretches(regions, bands, in_bands, claim, in_gap_limits)
    error = max(result.weighted_error for result in results if result.region.duty is Duty.MINIMISE)
    rounding = MEASURED_ROUNDING * float(np.abs(taps.values).sum())
    has_its_form = not faults and _are_within(points, max(rounding, _NEGLIGIBLE * _least_deviation(given)))
    is_symmetric = is_exact(taps.values, symmetry)
    optimality = Optimality()
    if has_its_form and response.signed and is_symmetric and target.objective == "minimax":
        optimality = _proof(Prover(target, len(taps.values), stretches, error), response, claim)
    # A minimax bound is so tight that the least miss of a point can take taps under it.
    keeps_points = target.objective != "minimax" or _are_within(points, rounding)
    keeps_symmetry = structure.magnitude_only or is_symmetric
    keeps_conditions = all((has_its_form, keeps_points, keeps_symmetry, keeps_held_limits(results)))
    return Measurement(
        taps=len(taps.values),
        symmetry=symmetry,
        signed=response.signed,
        bands=tuple(given),
        transitions=gap_results(target, in_gaps, heights, gap_constraints, taps.step),
        points=points,
        faults=faults,
        weighted_error=error,
        rounding=_rounding(target, len(taps.values), stretches, error),
        keeps_conditions=keeps_conditions,
        optimality=optimality,
    )


def _bands_and_gaps(results: Sequence[BandResult]) -> tuple[list[BandResult], list[BandResult]]:
    return [each for each in results if not each.region.is_gap], [each for each in results if each.region.is_gap]


def _are_within(points: Sequence[PointResult], distance: float) -> bool:
    return all(abs(point.reached - point.gain) <= distance for point in points)


def _least_deviation(bands: Sequence[BandResult]) -> float:
    return min(band.deviation for band in bands)


def _heights_of_bands(regions: Sequence[Region], peaks: Sequence[Peaks]) -> list[float]:
    return [found.height for region, found in zip(regions, peaks, strict=True) if not region.is_gap]


def _stretches(
    regions: Sequence[Region], bands: Sequence[Band], peaks: list[Peaks], claim: Claim, in_gap_limits: list[Peaks]
) -> list[Stretch]:
    """Gather what the proof may use: the regions that steer the design, and any gap limits of the solver's own."""
    steering = [
        Stretch(band, found, region.is_gap, claim.gap_margin)
        for region, band, found in zip(regions, bands, peaks, strict=True)
        if region.duty is not Duty.CHECK
    ]
    return steering + [Stretch(band, found, True) for band, found in zip(claim.gap_limits, in_gap_limits, strict=True)]


def _proof(prover: Prover, response: Response, claim: Claim) -> Optimality:
    return prover.by_duality(response, claim.dual_solution) if claim.dual_solution else prover.by_alternation()


def response_of(taps: Taps, target: Target, symmetry: Symmetry) -> Response:
    """Give the response by which taps of this symmetry are judged."""
    structure = target.structure
    return Response(structure.sign * taps.values, symmetry if symmetry is structure.symmetry else Symmetry.NONE)


def judged_band(region: Region, response: Response) -> Band:
    """Give a region as a band whose gain can be compared with this response: a magnitude has no sign."""
    band = region.as_band()
    if response.signed:
        return band
    gain = band.gain
    return band._replace(gain=(lambda frequencies: np.abs(gain(frequencies))) if callable(gain) else abs(gain))


def _centred(taps: Taps, expected: Symmetry) -> tuple[Taps, Symmetry]:
    """Find the taps' symmetry, and drop any padding of zeros that hides it."""
    if expected is Symmetry.NONE:
        return taps, Symmetry.NONE
    symmetry = symmetry_of(taps, expected)
    if symmetry is Symmetry.NONE:
        trimmed = taps._replace(values=np.trim_zeros(taps.values))
        if hidden := symmetry_of(trimmed, expected):
            return trimmed, hidden
    return taps, symmetry


def _level(target: Target, response: Response) -> float:
    """Find the weighted error that the gaps' limits follow, if they do."""
    if not target.follows_level:
        return 1.0
    regions = [band for band in target.bands if band.weight]
    weighted = [judged_band(band, response) for band in regions]
    found = zip(regions, weighted, find_peaks(response, weighted), strict=True)
    return max(_LEAST_LEVEL, *(_judged(*each, response).worst[0] for each in found))


def _peaks_of_each(response: Response, *groups: Sequence[Band]) -> list[list[Peaks]]:
    """Find the peaks of several groups of bands in one pass, which costs little more than one group."""
    found = iter(find_peaks(response, [band for group in groups for band in group]))
    return [[next(found) for _ in group] for group in groups]


def _band_results(
    regions: Sequence[Region], bands: Sequence[Band], peaks: Sequence[Peaks], response: Response
) -> list[BandResult]:
    results = []
    for region, band, found in zip(regions, bands, peaks, strict=True):
        judged = _judged(region, band, found, response)
        weighted = judged.worst[0]
        if weight := region.weight_of_deviation:
            deviation = weighted / weight
        else:
            plain = band._replace(weight=region.deviation_weight)
            judged = _judged(region, plain, find_peaks(response, [plain])[0], response)
            deviation = judged.worst[0]
        where = judged.worst[1] * region.fs
        results.append(BandResult(region, deviation, where, weighted, judged_part(region, judged)))
    return results


def _judged(region: Region, band: Band, peaks: Peaks, response: Response) -> Peaks:
    """Keep the peaks of the error that are judged."""
    return off_the_slopes(region, peaks, lambda f: sample(band.weight, f) * (response(f) - sample(band.gain, f)))


def _with_in_phase_part(results: list[BandResult], taps: Taps) -> list[BandResult]:
    """Count against each band what nearly antisymmetric taps pass without the 90° shift.

    That part is at right angles to the rest of the error. Their two peaks are taken to coincide, which is the worst.
    """
    leak = Response((taps.values + taps.values[::-1]) / 2, Symmetry.EVEN)
    counted = []
    for result in results:
        region = result.region
        if region.role is Role.GIVEN and not region.is_stopband:  # elsewhere the magnitude has counted it
            band = region.as_band()._replace(gain=0.0)
            weighted, plain = find_peaks(leak, [band, band._replace(weight=region.deviation_weight)])
            result = result._replace(
                deviation=hypot(result.deviation, plain.worst[0]),
                weighted_error=hypot(result.weighted_error, weighted.worst[0]),
            )
        counted.append(result)
    return counted


def _rounding(target: Target, length: int, stretches: Sequence[Stretch], error: float) -> float:
    """Find how much of the weighted error float64 rounding can account for."""
    structure = target.structure
    minimised = Problem(
        structure.basis(length), tuple(each.band for each in stretches if not each.band.held), target.pins
    )
    if not minimised.spans:
        return 0.0
    gain, weight = minimised.extent
    gain = max(gain, target.largest_gain, structure.fixed_gain or 0.0)
    for band in (each.band for each in stretches if each.band.held):
        # Rounding by some fraction of a held limit moves the error of the others by as large a fraction.
        middle = np.array([(band.low + band.high) / 2])
        weight = max(weight, error * float(sample(band.weight, middle)[0]))
    return gain * weight * (MEASURED_ROUNDING + (_SLOPE_ROUNDING * length if structure.relative_error else 0.0))
