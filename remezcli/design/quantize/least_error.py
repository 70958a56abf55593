"""Fixed-point taps for a finished float design."""

from math import floor, inf, log2
from typing import NamedTuple

import numpy as np

from remezcli.design.job import Job
from remezcli.design.quantize.aims import aims, error_kind
from remezcli.design.quantize.binary_point import Rounding, asked_of, plain_rounding
from remezcli.design.result import RoundingRecord, Unrounded
from remezcli.design.single.formulation import formulate
from remezcli.design.single.margins import NO_MARGIN
from remezcli.design.single.solving import method_of
from remezcli.measure.measurement import BandResult, Measurement
from remezcli.measure.verdict import measure_chain
from remezcli.model.arrays import Array
from remezcli.model.chain import Stage
from remezcli.model.methods import EXCHANGE, MOST_OPTIMIZED_UNKNOWNS
from remezcli.model.precision import POINT_WITHIN_LSBS
from remezcli.model.taps import FixedPoint, Taps
from remezcli.solvers.integer.moves import fits, rounded
from remezcli.solvers.integer.nudge import nudged
from remezcli.solvers.integer.search import MOST_LATTICE_MOVES, Effort, IntegerProblem, best_integers, lucky_share

_MOST_QUICK_LATTICE = 1000  # unknowns, which take it about two seconds
_MOST_FOR_LEAST_ERROR = 600  # unknowns: past this, a descent takes seconds, so flipping is tried first
# Of the limits. Where flipping adds less, as in a notch, a search for the length takes about 2% more taps instead.
_TOLERABLE_COST = 0.25
_CHEAP_ENOUGH_IF_LONG = 1.5  # times the float error, which is the room that such a search leaves
_NEARLY_ALL = 0.9  # of the frequencies
_CHEAP_ENOUGH = 1.02  # times the float error: from here, more descents gained 0.6% at most on everyday specs
_SURELY_MET = 0.998  # of the limits: the search's grid may miss a peak by 0.12%

# Taps that came through LAPACK are snapped to the coarser of these, which is far above their last bits.
_SNAP_OF_AN_LSB = 1 / 16
_SNAP_OF_A_RIPPLE = 1e-5


class Quantized(NamedTuple):
    """A stage in integers, with how they were found and their measurement."""

    stage: Stage
    record: RoundingRecord
    measurement: Measurement


def quantize(
    job: Job, unrounded: Unrounded, rounding: Rounding | None = None, effort: Effort = Effort.FULL
) -> Quantized:
    """Find and measure the integers of least error at one scale. Plain rounding stands unless others do better."""
    rounding = rounding or plain_rounding(job, unrounded.coefficients)
    best = rounding.integers
    outcome = plain = _measured(job, rounding, best)
    candidates = []
    if not all(point.met for point in plain.points):
        candidates.append(_nudged_to_the_points(job, unrounded, rounding))
    method, is_served = asked_of(job).method, job.terms.limits_suffice and plain.met
    if method == "optimize" and job.target.objective == "decibels":
        from remezcli.solvers.integer.shaping import noise_shaped  # late: only an equaliser needs it

        problem = formulate(job.target, len(best), NO_MARGIN).problem
        candidates += noise_shaped(problem, unrounded.coefficients / rounding.lsb)
    elif is_served or len(rounding.space.free) > MOST_OPTIMIZED_UNKNOWNS or _is_noise_in_vain(job):
        method = "round"
    elif method == "optimize":
        delta = _likely_delta(job, unrounded, rounding, plain)
        found = best_integers(integer_problem(job, unrounded, rounding, plain, delta)._replace(effort=effort))
        candidates += found[:1] if effort is Effort.PROBE else found
    for candidate in candidates:
        result = _measured(job, rounding, candidate)
        if fits(candidate, rounding.most) and rank(result, plain) < rank(outcome, plain):
            best, outcome = candidate, result
    integers = best if rounding.space.is_complex else best.astype(np.int64)
    return Quantized(rounded_stage(job, rounding, integers), RoundingRecord(method, plain.weighted_error), outcome)


def _is_noise_in_vain(job: Job) -> bool:
    """Tell whether a tone's images gather the rounding error from nearly every frequency.

    A search only moves that error about, and by Parseval's theorem plain rounding has the least of it in all.
    """
    target = job.target
    summed = sum(band.edges[1] - band.edges[0] for band in target.bands if band.image_weight)
    return summed > _NEARLY_ALL * target.nyquist


def rounded_stage(job: Job, rounding: Rounding, integers: Array) -> Stage:
    """Make the job's stage from integers, in the format and at the gain of a rounding."""
    taps = Taps.of_integers(integers, FixedPoint(rounding.frac_bits, rounding.bits))
    return job.as_stage(taps._replace(gain_scale=rounding.gain_scale))


def _measured(job: Job, rounding: Rounding, integers: Array) -> Measurement:
    return measure_chain([rounded_stage(job, rounding, integers)], job.target)


def _nudged_to_the_points(job: Job, unrounded: Unrounded, rounding: Rounding) -> Array:
    ideal = _repeatable(job, unrounded, rounding.lsb)
    frequencies = job.target.exact_frequencies
    keep_sum = rounding.total is not None
    # Half of what is allowed, so that a point which snapping or the last bit moves is still met.
    return nudged(rounding.space, ideal, rounding.integers, frequencies, POINT_WITHIN_LSBS / 2, keep_sum)


def _likely_delta(job: Job, unrounded: Unrounded, rounding: Rounding, plain: Measurement) -> float:
    """Foresee the integers' weighted error, where the transition bands' limits follow it.

    The guess is on the low side, since integers that did better than it might break their own limits.
    """
    delta = unrounded.measurement.weighted_error or plain.weighted_error or 1.0
    if not job.target.follows_delta:
        return delta
    probed = best_integers(integer_problem(job, unrounded, rounding, plain, delta)._replace(effort=Effort.PROBE))
    reached = _measured(job, rounding, probed[0]) if probed else plain
    return delta + lucky_share(plain.taps) * max(reached.weighted_error - delta, 0.0)


def integer_problem(
    job: Job, unrounded: Unrounded, rounding: Rounding, plain: Measurement, delta: float
) -> IntegerProblem:
    """State the search at one scale. The transition bands may rise as high as they do in `plain`."""
    ideal = _repeatable(job, unrounded, rounding.lsb)
    bands, bounds = aims(job.target, unrounded.coefficients, plain, delta, rounding.lsb)

    def progress(attempt: int, most: int) -> None:
        doing = f"searching for {len(ideal):,} integers of {rounding.bits} bits"
        job.options.announce(f"{doing}: attempt {attempt} of at most {most}")

    is_long = len(rounding.space.free) > _MOST_FOR_LEAST_ERROR and not job.target.has_weights
    return IntegerProblem(
        space=rounding.space,
        ideal=ideal,
        start=rounded(rounding.space, ideal, rounding.total),
        bands=bands,
        bounds=bounds,
        most=rounding.most,
        keep_sum=rounding.total is not None,
        of_no_use_above=1.0 if job.terms.may_give_up and not job.target.has_weights else inf,
        enough=_enough(job, unrounded.measurement, _CHEAP_ENOUGH_IF_LONG if is_long else _CHEAP_ENOUGH),
        any_that_is_enough=job.terms.limits_suffice or is_long,
        tolerable_cost=_TOLERABLE_COST if is_long and job.terms.may_give_up else 0.0,
        most_lattice_moves=_most_lattice_moves(job),
        error=error_kind(job.target),
        progress=progress,
    )


def _most_lattice_moves(job: Job) -> int:
    """Give the most unknowns for which the lattice search is run.

    A long stage gains more from a few more taps, or from another plan, than from the lattice's time. So it gets the
    lattice only as a last resort: if it is the whole chain, and no length has met the limits.
    """
    is_last_resort = job.terms.has_no_alternative and not job.terms.may_give_up
    return _MOST_QUICK_LATTICE if job.terms.limits_suffice and not is_last_resort else MOST_LATTICE_MOVES


def _enough(job: Job, ideal: Measurement, cheap_enough: float) -> float:
    """Find the error at which a spec of limits alone is served: they are met, and there is little left to gain."""
    if job.terms.limits_suffice or (job.terms.is_one_of_many and not job.target.has_weights):
        return _SURELY_MET
    return 0.0 if job.target.has_weights else min(cheap_enough * ideal.weighted_error, _SURELY_MET)


def _repeatable(job: Job, unrounded: Unrounded, lsb: float) -> Array:
    """Give the float taps in LSBs, without any last bits that LAPACK may round differently on another processor."""
    in_lsbs: Array = unrounded.coefficients / lsb
    if method_of(job, len(in_lsbs)) is EXCHANGE:
        return in_lsbs
    finest = min(band.deviation for band in unrounded.measurement.bands) / lsb
    grain = max(_SNAP_OF_AN_LSB, 2.0 ** floor(log2(_SNAP_OF_A_RIPPLE * finest or 1.0)))
    snapped: Array = np.rint(in_lsbs / grain) * grain
    return snapped


def rank(result: Measurement, plain: Measurement) -> tuple[bool, bool, float, float]:
    """Order measurements, the best first. A gain on plain rounding does not count if a transition band paid for it."""
    paid = any(
        transition.peak > before.peak and _is_past_constraint(transition.constraint, result)
        for transition, before in zip(result.transitions, plain.transitions, strict=True)
    )
    in_time = max((each.excess for each in result.conditions if not each.met), default=0.0)
    return paid, not result.met, in_time, result.minimised


def _is_past_constraint(constraint: BandResult | None, result: Measurement) -> bool:
    """Tell whether a transition band breaks its limit; or, among weights, whether its error is the largest."""
    if constraint is None:
        return False
    if constraint.limit:
        return not constraint.met
    return constraint.weighted_error > max(band.weighted_error for band in result.bands)
