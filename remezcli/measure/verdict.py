"""Taps measured against a target. Every verdict is made here, on a filter or a chain, designed or read from a file."""

from collections.abc import Sequence
from math import hypot

import numpy as np

from remezcli.measure.error_function import ErrorFunction, error_function_of
from remezcli.measure.images import summed_images
from remezcli.measure.measurement import BandResult, ConditionResult, Measurement, Optimality, PointResult
from remezcli.measure.optimality import MeasuredBand, Prover
from remezcli.measure.peaks import Peaks, find_peaks
from remezcli.measure.points import point_results
from remezcli.measure.transitions import transition_results
from remezcli.measure.unjudged import unjudged_faults
from remezcli.model.arrays import sample
from remezcli.model.chain import Stage, is_series
from remezcli.model.evidence import Claim
from remezcli.model.notes import Fault
from remezcli.model.precision import EPSILON, MEASURED_ROUNDING
from remezcli.model.problem import Band, Problem
from remezcli.model.region import Region, Requirement, Role
from remezcli.model.taps import Taps
from remezcli.model.target import Target

_LEAST_DELTA = 1e-300  # stands for an error of zero, by which a transition band's limit cannot be divided
_NEGLIGIBLE = 1e-7  # of a ripple: a tenth of the solver's tolerance
_SLOPE_ROUNDING = 16 * EPSILON  # for each tap: a relative error at DC is that of a slope, which sums n × h[n]


def measure(taps: Taps, target: Target, claim: Claim | None = None) -> Measurement:
    """Measure one filter as it stands, whatever change of rate it may serve."""
    return measure_chain([Stage(taps._replace(up=1, down=1))], target, claim)


def measure_chain(stages: Sequence[Stage], target: Target, claim: Claim | None = None) -> Measurement:
    """Measure stages over the continuous bands. `claim` is for a solver's taps."""
    claim = claim or Claim()
    error_function = error_function_of(stages, target)
    delta = _delta(target, error_function)
    regions = target.regions(delta)
    bands = [error_function.band(region) for region in regions]
    transitions = [Band(each.edges[0] / target.fs, each.edges[1] / target.fs, 0.0, 1.0) for each in target.transitions]
    in_bands, in_transitions, in_transition_limits = _peaks_of_each(
        error_function, bands, transitions, claim.transition_limits
    )

    results = [_band_result(error_function, *each) for each in zip(regions, bands, in_bands, strict=True)]
    given = [result for result in results if not result.region.is_transition]
    points = point_results(target, stages, error_function, given)
    faults = (*_structural_faults(stages, error_function, target), *error_function.faults())
    in_time: tuple[ConditionResult, ...] = ()
    if target.conditions or target.pulse:
        from remezcli.measure.time_domain import condition_result, pulse_faults  # late: it loads the pulses

        faults += tuple(pulse_faults(error_function.taps, target) if target.pulse else ())
        in_time = tuple(condition_result(condition, error_function.taps.values.real) for condition in target.conditions)
    error = max(result.weighted_error for result in results if result.region.requirement is Requirement.OBJECTIVE)

    if claim.delta:  # the proof is about the filters under the caps that the design had
        regions = target.regions(claim.delta)
        bands = [error_function.band(region) for region in regions]
        in_bands = error_function.peaks(bands)
    steering = [
        MeasuredBand(band, found, region.is_transition, claim.transition_margin)
        for region, band, found in zip(regions, bands, in_bands, strict=True)
        if region.requirement is not Requirement.VERIFIED
    ]
    added = [MeasuredBand(*each, True) for each in zip(claim.transition_limits, in_transition_limits, strict=True)]
    prover = Prover(target, error_function, steering + added, error)

    # A solver rounds at the size of the gains, even where its taps come out near zero.
    rounding = MEASURED_ROUNDING * max(float(np.abs(error_function.taps.values).sum()), target.largest_gain)
    negligible = max(rounding, _NEGLIGIBLE * min(result.deviation for result in given))
    has_its_form = not faults and _are_within(points, negligible)
    is_minimax = target.objective == "minimax"
    # A minimax bound is so tight that the least miss of a point can take taps under it.
    keeps_points = not is_minimax or _are_within(points, rounding)
    constrained = [band for band in results if band.region.keeps_its_limit]
    keeps_constraints = all(each.met for each in constrained) and all(each.met for each in in_time)
    measured = Measurement(
        taps=len(error_function.taps.values),
        symmetry=error_function.symmetry,
        signed=error_function.signed,
        bands=tuple(given),
        transitions=transition_results(target, in_transitions, results, error_function.taps),
        points=points,
        faults=(*faults, *unjudged_faults(target, given)),
        weighted_error=error,
        rounding=_rounding(target, prover.problem, error),
        is_feasible=has_its_form and keeps_points and error_function.keeps_symmetry and keeps_constraints,
        optimality=prover.prove(claim.multipliers) if has_its_form and is_minimax else Optimality(),
        conditions=in_time,
        images=summed_images(error_function, given, target.up),
    )
    if is_minimax:
        return measured
    from remezcli.measure.log_error import with_log_error  # late: these load numpy.polynomial
    from remezcli.measure.squared_error import with_squared_error

    if target.objective == "decibels":
        return with_log_error(measured, error_function.taps.values, target)
    return with_squared_error(measured, error_function.taps, target, claim._replace(delta=claim.delta or delta))


def _structural_faults(stages: Sequence[Stage], error_function: ErrorFunction, target: Target) -> list[Fault]:
    """Check each stage against the structure. A CIC filter has linear phase and minimum phase both."""
    if np.iscomplexobj(error_function.taps.values):
        return []
    each_stage = [stage.taps for stage in stages if stage.kind != "cic"]
    if len(stages) == 1 or not is_series(stages):  # a sum keeps no structure of its terms
        each_stage = [error_function.taps]
    return next(filter(None, map(target.structure.faults, each_stage)), [])


def _are_within(points: Sequence[PointResult], distance: float) -> bool:
    return all(abs(point.reached - point.gain) <= distance for point in points)


def _delta(target: Target, error_function: ErrorFunction) -> float:
    """Find the weighted error that the transition bands' limits follow, if they do."""
    if not target.follows_delta:
        return 1.0
    regions = [band for band in target.bands if band.weight]
    bands = [error_function.band(region) for region in regions]
    found = zip(regions, bands, error_function.peaks(bands), strict=True)
    return max(_LEAST_DELTA, *(_judged(error_function, *each).worst[0] for each in found))


def _peaks_of_each(error_function: ErrorFunction, *groups: Sequence[Band]) -> list[list[Peaks]]:
    """Find the peaks of several groups of bands in one pass, which costs little more than one group."""
    found = iter(error_function.peaks([band for group in groups for band in group]))
    return [[next(found) for _ in group] for group in groups]


def _band_result(error_function: ErrorFunction, region: Region, band: Band, found: Peaks) -> BandResult:
    judged = _judged(error_function, region, band, found)
    weighted = judged.worst[0]
    if weight := region.weight_of_deviation:
        deviation = weighted / weight
    else:
        is_relative = region.deviation_is_relative and region.flat_gain is None
        plain = band._replace(weight=region.deviation_weight, relative=is_relative)
        judged = _judged(error_function, region, plain, error_function.peaks([plain])[0])
        deviation = judged.worst[0]
    if error_function.in_phase_part and region.role is Role.GIVEN and not region.is_stopband:
        # It is at right angles to the rest of the error, and the worst is that their peaks coincide. Elsewhere the
        # magnitude has counted it.
        silent = region.as_band()._replace(gain=0.0)
        leaks = find_peaks(error_function.in_phase_part, [silent, silent._replace(weight=region.deviation_weight)])
        weighted, deviation = hypot(weighted, leaks[0].worst[0]), hypot(deviation, leaks[1].worst[0])
    part = None
    if any(region.jumps):
        low = float(judged.frequency.min()) * region.fs if region.jumps[0] else region.edges[0]
        part = low, float(judged.frequency.max()) * region.fs if region.jumps[1] else region.edges[1]
    return BandResult(region, deviation, judged.worst[1] * region.fs, weighted, found.height, part)


def _judged(error_function: ErrorFunction, region: Region, band: Band, peaks: Peaks) -> Peaks:
    """Drop the error at each edge where the response jumps, as least squares lets it between bands that touch.

    What is left runs as far as the last peak before the slope. A band that is all slope is judged at the point that is
    furthest from its jumps.
    """
    if not any(region.jumps):
        return peaks
    edges, jumps = np.divide(region.edges, region.fs), np.array(region.jumps)
    kept = np.abs(peaks.frequency[:, None] - edges[jumps]).min(axis=1) > EPSILON
    if kept.any():
        return peaks._replace(frequency=peaks.frequency[kept], error=peaks.error[kept])
    furthest = edges.mean(keepdims=True) if jumps.all() else edges[~jumps]
    return peaks._replace(frequency=furthest, error=error_function.error(band, furthest))


def _rounding(target: Target, problem: Problem, error: float) -> float:
    """Find how much of the weighted error float64 rounding can account for."""
    if all(problem.bands[index].constrained for index in problem.spans):
        return 0.0
    weight = problem.extent[1]
    for band in (band for band in problem.bands if band.constrained):
        # Rounding by some fraction of a constraint moves the error of the others by as large a fraction.
        middle = np.array([(band.low + band.high) / 2])
        weight = max(weight, error * float(sample(band.weight, middle)[0]))
    of_a_slope = _SLOPE_ROUNDING * problem.length if target.structure.relative_error else 0.0
    of_a_lag = 2 * np.pi * EPSILON * max(abs(band.lag) for band in problem.bands)  # from a frequency's last bit
    return max(problem.extent[0], target.largest_gain) * weight * (MEASURED_ROUNDING + of_a_slope + of_a_lag)


def measured_in_float32(chain: Sequence[Stage], target: Target) -> Measurement | None:
    """Measure stages as a C header holds them; None if a tap is too large for that."""
    if not all(np.abs(stage.coefficients).max() < float(np.finfo(np.float32).max) for stage in chain):
        return None
    return measure_chain([stage.in_single_precision() for stage in chain], target)
