"""Fixed-point taps for a finished float design."""

from dataclasses import replace
from math import floor, inf, log2

import numpy as np

from remezcli.design.job import Job
from remezcli.design.quantize.aims import aims, error_kind
from remezcli.design.quantize.binary_point import Rounding, asked_of, plain_rounding, rounding_at
from remezcli.design.result import Design, RoundingRecord, Unrounded
from remezcli.design.single.formulation import formulate
from remezcli.design.single.margins import NO_MARGIN
from remezcli.design.single.solving import method_of
from remezcli.measure.measurement import BandResult, Measurement
from remezcli.measure.verdict import measure_chain
from remezcli.model.arrays import Array
from remezcli.model.formulation import tap_space
from remezcli.model.methods import EXCHANGE, MOST_OPTIMIZED_UNKNOWNS
from remezcli.model.precision import POINT_WITHIN_LSBS
from remezcli.model.taps import FixedPoint, Taps
from remezcli.solvers.integer.moves import fits, rounded
from remezcli.solvers.integer.nudge import nudged
from remezcli.solvers.integer.search import Effort, IntegerProblem, best_integers, lucky_share, rounding_noise

# In unknowns. The lattice takes O(r²) memory, and without linear phase O(r³) time.
_MOST_IN_A_LATTICE, _MOST_IN_A_TRIAL = 4096, 1000
_MOST_QUICK = 300  # past this, a descent takes longer than flipping does
_MOST_FOR_LEAST_ERROR = 600  # and past this, so much longer that a little more error is accepted
_CHEAP_ENOUGH_IF_LONG = 1.5  # times the float error, which is the room that such a search leaves
_COST_IN_NOISES = 0.75  # on 20 long filters it was mostly 0.6 to 1, and more only with far too few bits
_NEARLY_ALL = 0.9  # of the frequencies
_CHEAP_ENOUGH = 1.02  # times the float error: from here, more descents gained 0.6% at most on everyday specs
_SURELY_MET, _SURELY_MISSED = 0.998, 1.01  # of the limits: the search's grid may miss a peak by 0.12%

# Taps that came through LAPACK are snapped to the coarser of these, which is far above their last bits.
_SNAP_OF_AN_LSB = 1 / 16
_SNAP_OF_A_RIPPLE = 1e-5


def quantize(job: Job, design: Design, rounding: Rounding | None = None, effort: Effort = Effort.FULL) -> Design:
    """Give a float64 design the integers of least error at one scale. Plain rounding stands unless others do better."""
    unrounded = design.unrounded
    rounding = rounding or plain_rounding(job, unrounded.coefficients)
    best = with_taps(job, design, rounding.stored(rounding.integers))
    plain, candidates = best.measurement, []
    method, is_served = asked_of(job).method, job.terms.limits_suffice and plain.met
    if method == "optimize" and job.target.objective == "decibels":
        from remezcli.solvers.integer.shaping import noise_shaped  # late: only an equaliser needs it

        problem = formulate(job.target, design.taps, NO_MARGIN).problem
        candidates += noise_shaped(problem, unrounded.coefficients / rounding.lsb)
    elif is_served or len(rounding.space.free) > MOST_OPTIMIZED_UNKNOWNS or _is_noise_in_vain(job):
        method = "round"
    elif method == "optimize":
        effort = Effort.PROBE if job.terms.is_one_of_many and job.target.has_weights else effort
        delta = _likely_delta(job, design, rounding, plain)
        found = best_integers(integer_problem(job, unrounded, rounding, plain, delta)._replace(effort=effort))
        candidates += found[:1] if effort is Effort.PROBE else found
    if not all(point.met for point in plain.points):
        candidates.append(_nudged_to_the_points(job, unrounded, rounding))
    for integers in (each for each in candidates if fits(each, rounding.most)):
        tried = with_taps(job, design, rounding.stored(integers))
        if rank(tried.measurement, plain) < rank(best.measurement, plain):
            best = tried
            if job.target.objective == "minimax" and (best.met or best.measurement.worst_ratio > _SURELY_MISSED):
                break  # the search has put them in order, as nearly as its grid can
    return replace(best, rounding=RoundingRecord(method, plain.weighted_error))


def with_taps(job: Job, design: Design, taps: Taps) -> Design:
    """Give a design other taps, and measure them."""
    stage = job.as_stage(taps)
    return replace(design, chain=(stage,), measurement=measure_chain([stage], job.target))


def as_quantized(job: Job, design: Design, taps: Taps) -> Design:
    """Give a float64 design the integers that a search gave, beside its own plain rounding to the same format."""
    assert isinstance(taps.number_format, FixedPoint) and taps.number_format.bits
    frac_bits, bits = taps.number_format.frac_bits, taps.number_format.bits
    rounding = rounding_at(job, design.unrounded.coefficients, bits, frac_bits, taps.gain_scale)
    plain = with_taps(job, design, rounding.stored(rounding.integers))
    return replace(with_taps(job, design, taps), rounding=RoundingRecord("optimize", plain.weighted_error))


def foreseen_cost(job: Job, unrounded: Unrounded) -> float:
    """Estimate what share of its limits a long filter's integers will add to its error; 0 if that cannot be told."""
    is_long = _MOST_QUICK < len(tap_space(job.target, len(unrounded.coefficients)).free) <= _MOST_IN_A_LATTICE
    if not is_long or job.target.has_weights or job.spec.has_free_gain or job.terms.limits_suffice:
        return 0.0
    rounding = plain_rounding(job, unrounded.coefficients)
    return _COST_IN_NOISES * rounding_noise(integer_problem(job, unrounded, rounding, unrounded.measurement))


def _is_noise_in_vain(job: Job) -> bool:
    """Tell whether a tone's images gather the rounding error from nearly every frequency.

    A search only moves that error about, and by Parseval's theorem plain rounding has the least of it in all.
    """
    target = job.target
    summed = sum(band.edges[1] - band.edges[0] for band in target.bands if band.image_weight)
    return summed > _NEARLY_ALL * target.nyquist


def _nudged_to_the_points(job: Job, unrounded: Unrounded, rounding: Rounding) -> Array:
    ideal = _repeatable(job, unrounded, rounding.lsb)
    frequencies = job.target.exact_frequencies
    keep_sum = rounding.total is not None
    # Half of what is allowed, so that a point which snapping or the last bit moves is still met.
    return nudged(rounding.space, ideal, rounding.integers, frequencies, POINT_WITHIN_LSBS / 2, keep_sum)


def _likely_delta(job: Job, design: Design, rounding: Rounding, plain: Measurement) -> float:
    """Foresee the integers' weighted error, where the transition bands' limits follow it.

    The guess is on the low side, since integers that did better than it might break their own limits. With the float
    taps' error in its place, coarse integers had up to 11% more.
    """
    delta = design.unrounded.measurement.weighted_error or plain.weighted_error or 1.0
    if not job.target.follows_delta:
        return delta
    probed = best_integers(integer_problem(job, design.unrounded, rounding, plain, delta)._replace(effort=Effort.PROBE))
    reached = with_taps(job, design, rounding.stored(probed[0])) if probed else plain
    return delta + lucky_share(plain.taps) * max(reached.weighted_error - delta, 0.0)


def integer_problem(
    job: Job, unrounded: Unrounded, rounding: Rounding, plain: Measurement, delta: float = 1.0
) -> IntegerProblem:
    """State the search at one scale. The transition bands may rise as high as they do in `plain`."""
    ideal = _repeatable(job, unrounded, rounding.lsb)
    bands, bounds = aims(job.target, unrounded.coefficients, plain, delta, rounding.lsb)

    def progress(attempt: int, most: int) -> None:
        doing = f"searching for {len(ideal):,} integers of {rounding.bits} bits"
        job.options.announce(f"{doing}: attempt {attempt} of at most {most}")

    enough, flips_serve_at = _errors_that_serve(job, unrounded.measurement.weighted_error, len(rounding.space.free))
    return IntegerProblem(
        space=rounding.space,
        ideal=ideal,
        start=rounded(rounding.space, ideal, rounding.total),
        bands=bands,
        bounds=bounds,
        most=rounding.most,
        keep_sum=rounding.total is not None,
        of_no_use_above=1.0 if job.terms.may_give_up and not job.target.has_weights else inf,
        enough=enough,
        flips_serve_at=flips_serve_at,
        error=error_kind(job.target),
        progress=progress,
    )


def _errors_that_serve(job: Job, float_error: float, unknowns: int) -> tuple[float, float]:
    """Give the error at which a search may stop, and that at which flipped taps save it the lattice's time.

    A long stage gains more from a few more taps, or from another plan, than from that time. So it gets the lattice
    only as a last resort: if it is the whole chain, and no length has met the limits.
    """
    terms, has_weights = job.terms, job.target.has_weights
    is_long = unknowns > _MOST_FOR_LEAST_ERROR and not has_weights
    enough = min((_CHEAP_ENOUGH_IF_LONG if is_long else _CHEAP_ENOUGH) * float_error, _SURELY_MET)
    if terms.limits_suffice or (terms.is_one_of_many and not has_weights):
        enough = _SURELY_MET
    elif has_weights:
        enough = 0.0
    is_last_resort = terms.has_no_alternative and not terms.may_give_up
    if unknowns > (_MOST_IN_A_TRIAL if terms.limits_suffice and not is_last_resort else _MOST_IN_A_LATTICE):
        return enough, inf
    return enough, enough if is_long or (terms.limits_suffice and unknowns > _MOST_QUICK) else 0.0


def _repeatable(job: Job, unrounded: Unrounded, lsb: float) -> Array:
    """Give the float taps in LSBs, without any last bits that LAPACK may round differently on another processor."""
    in_lsbs: Array = unrounded.coefficients / lsb
    if method_of(job, len(in_lsbs)) is EXCHANGE:
        return in_lsbs
    finest = min(band.deviation for band in unrounded.measurement.bands) / lsb
    grain = max(_SNAP_OF_AN_LSB, 2.0 ** floor(log2(_SNAP_OF_A_RIPPLE * finest or 1.0)))
    snapped: Array = np.rint(in_lsbs / grain) * grain
    return snapped


def rank(result: Measurement, plain: Measurement) -> tuple[bool, bool, float, float, float]:
    """Order measurements, the best first. A gain on plain rounding does not count if a transition band paid for it.

    Of two misses, one that keeps the bands' limits is the better, as a margin can mend a limit in time.
    """
    paid = any(
        transition.peak > before.peak and _is_past_constraint(transition.constraint, result)
        for transition, before in zip(result.transitions, plain.transitions, strict=True)
    )
    in_time = max((each.excess for each in result.conditions if not each.met), default=0.0)
    return paid, not result.met, max(result.worst_ratio, 1.0), in_time, result.minimised


def _is_past_constraint(constraint: BandResult | None, result: Measurement) -> bool:
    """Tell whether a transition band breaks its limit; or, among weights, whether its error is the largest."""
    if constraint is None:
        return False
    if constraint.limit:
        return not constraint.met
    return constraint.weighted_error > max(band.weighted_error for band in result.bands)
