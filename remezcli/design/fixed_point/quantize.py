"""Fixed-point taps for a finished float design."""

from __future__ import annotations

from math import floor, inf, log2

import numpy as np

from remezcli.design import gap_choice
from remezcli.design.fixed_point.aims import aims
from remezcli.design.fixed_point.binary_point import Rounding, plain_rounding
from remezcli.design.job import Job
from remezcli.design.posing import most_taps
from remezcli.design.result import Quantization, Unrounded
from remezcli.measure.measurement import BandResult, Measurement
from remezcli.measure.verdict import measure
from remezcli.model.choices import QuantizeMethod
from remezcli.model.precision import POINT_WITHIN_STEPS
from remezcli.model.problem import Array
from remezcli.model.taps import FixedPoint, Taps
from remezcli.solvers.integer.layout import fits, rounded
from remezcli.solvers.integer.nudge import nudged
from remezcli.solvers.integer.search import Effort, Search, best_integers, lucky_share

MOST_OPTIMIZED_UNKNOWNS = 4096  # the lattice takes O(r²) memory and O(r³) time

_CHEAP_ENOUGH = 1.02  # times the float error: from here, more descents gained 0.6% at most on everyday specs
_SURELY_MET = 0.998  # of the limits: the search's grid may miss a peak by 0.12%

# Taps that came through LAPACK are snapped to the coarser of these, which is far above their last bits.
_SNAP_OF_A_STEP = 1 / 16
_SNAP_OF_A_RIPPLE = 1e-5


def quantize(job: Job, unrounded: Unrounded) -> tuple[Quantization, Measurement]:
    """Find the integers for a float design, and measure them. Plain rounding stands unless others do better."""
    assert job.spec.quantize is not None
    rounding = plain_rounding(job.spec, unrounded.coefficients)
    best = rounding.integers
    outcome = plain = _measured(job, rounding, best)

    candidates = []
    if not all(point.met for point in plain.points):
        candidates.append(_nudged_to_the_points(job, unrounded, rounding))
    method: QuantizeMethod = "round"
    if job.spec.quantize.method == "optimize" and len(rounding.layout.first) <= MOST_OPTIMIZED_UNKNOWNS:
        method = "optimize"
        level = _likely_level(job, unrounded, rounding, plain)
        candidates += best_integers(_search(job, unrounded, rounding, plain, level))

    for candidate in candidates:
        result = _measured(job, rounding, candidate)
        if fits(candidate, rounding.most) and _rank(result, plain) < _rank(outcome, plain):
            best, outcome = candidate, result
    integers = best if rounding.layout.is_complex else best.astype(np.int64)
    return Quantization(rounding.bits, rounding.frac_bits, integers, method, plain.weighted_error), outcome


def _measured(job: Job, rounding: Rounding, integers: Array) -> Measurement:
    return measure(Taps.of_integers(integers, FixedPoint(rounding.frac_bits, rounding.bits)), job.target)


def _nudged_to_the_points(job: Job, unrounded: Unrounded, rounding: Rounding) -> Array:
    ideal = _repeatable(job, unrounded, rounding.step)
    frequencies = [frequency for frequency, _ in job.target.pins]
    keep_sum = rounding.total is not None
    # Half of what is allowed, so that a point which snapping or the last bit moves is still met.
    return nudged(rounding.layout, ideal, rounding.integers, frequencies, POINT_WITHIN_STEPS / 2, keep_sum)


def _likely_level(job: Job, unrounded: Unrounded, rounding: Rounding, plain: Measurement) -> float:
    """Foresee the integers' weighted error, where the gaps' limits follow it.

    The guess is on the low side, since integers that did better than it might break their own limits.
    """
    level = unrounded.measurement.weighted_error or plain.weighted_error or 1.0
    if not job.target.follows_level:
        return level
    probed = best_integers(_search(job, unrounded, rounding, plain, level)._replace(effort=Effort.PROBE))
    reached = _measured(job, rounding, probed[0]) if probed else plain
    return level + lucky_share(plain.taps) * max(reached.weighted_error - level, 0.0)


def _search(job: Job, unrounded: Unrounded, rounding: Rounding, plain: Measurement, level: float) -> Search:
    ideal = _repeatable(job, unrounded, rounding.step)
    bands, bounds = aims(job.target, unrounded.coefficients, plain, level, rounding.step)

    def progress(attempt: int, most: int) -> None:
        doing = f"searching for {len(ideal):,} integers of {rounding.bits} bits"
        job.options.announce(f"{doing}: attempt {attempt} of at most {most}")

    return Search(
        layout=rounding.layout,
        ideal=ideal,
        start=rounded(rounding.layout, ideal, rounding.total),
        bands=bands,
        bounds=bounds,
        most=rounding.most,
        keep_sum=rounding.total is not None,
        hopeless=_hopeless(job, unrounded.measurement),
        enough=_enough(job, unrounded.measurement),
        error="complex" if job.target.is_phased else "gain",
        progress=progress,
    )


def _hopeless(job: Job, ideal: Measurement) -> float:
    """Find the error after the first descent past which the limits are out of reach, if a miss will be of no use.

    It is of none in a search for the length or the width, nor with a peak in a gap, which capping will then mend.
    """
    will_be_capped = gap_choice.may_cap(job) and ideal.has_gap_peak and ideal.met
    if job.target.has_weights or not (job.options.probing or will_be_capped):
        return inf
    return ideal.weighted_error + (1 - ideal.weighted_error) / lucky_share(ideal.taps)


def _enough(job: Job, ideal: Measurement) -> float:
    """Find the error at which a spec of limits alone is served: they are met, and there is little left to gain."""
    return 0.0 if job.target.has_weights else min(_CHEAP_ENOUGH * ideal.weighted_error, _SURELY_MET)


def _repeatable(job: Job, unrounded: Unrounded, step: float) -> Array:
    """Give the float taps in steps, without any last bits that LAPACK may round differently on another processor."""
    taps = unrounded.coefficients
    if job.spec.solver.algorithm != "auto" or most_taps(job.target) or job.target.is_phased:
        finest = min(band.deviation for band in unrounded.measurement.bands)
        grain = max(_SNAP_OF_A_STEP * step, 2.0 ** floor(log2(_SNAP_OF_A_RIPPLE * finest or step)))
        taps = np.rint(taps / grain) * grain
    return taps / step


def _rank(result: Measurement, plain: Measurement) -> tuple[bool, bool, float]:
    """Order measurements, the best first. A gain on plain rounding does not count if a gap paid for it."""
    paid = any(
        gap.peak > before.peak and (gap.has_peak or _is_past_constraint(gap.constraint, result))
        for gap, before in zip(result.transitions, plain.transitions, strict=True)
    )
    return paid, not result.met, result.minimised


def _is_past_constraint(constraint: BandResult | None, result: Measurement) -> bool:
    """Tell whether a gap breaks its limit; or, among weights, whether its error is the largest."""
    if constraint is None:
        return False
    if constraint.limit:
        return not constraint.met
    return constraint.weighted_error > max(band.weighted_error for band in result.bands)
