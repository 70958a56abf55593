"""What to do about the gaps when the taps will be rounded.

A peak in a gap makes the taps large, and rounding errors grow with them. So where the spec leaves the gaps free and a
peak spoils the taps as written, the gaps are capped. Type A and B bands have a fault of their own: they sit almost at
their limits, so minimising their error leaves the real bands no margin for rounding. They are held instead.
"""

from __future__ import annotations

from collections.abc import Callable
from math import inf, log

import numpy as np

from remezcli.design.estimate import estimated_length
from remezcli.design.gap_notes import GapsCapped
from remezcli.design.job import Job
from remezcli.design.margins import NO_MARGIN
from remezcli.design.posing import pose
from remezcli.design.result import Design
from remezcli.errors import RemezError
from remezcli.measure.verdict import measure
from remezcli.model.precision import FLOAT32_ROUNDOFF
from remezcli.model.taps import Taps
from remezcli.solvers.outlook import foresee

Designer = Callable[[Job], Design]

_WORTH_CAPPING = 1.05  # times the capped filter's error: with no limits, a smaller loss leaves the classical optimum
_FAR_MISS = 1.25  # times the limits: the solver's own, looser bound on the gaps would not mend a miss this large
_SURE_PEAK = 300.0  # times the gain: a foreseen peak is seldom out by more than ten times
_SURELY_SPOILED = 30.0  # foreseen rounding over the error allowed, for the same reason
_PEAK_IN_INTEGERS = 0.1  # the noise of rounding, over the peak and the relative step: a peak is a narrow lobe
_SEARCH_GAIN = 2.5  # by which the search for integers usually cuts the cost of rounding them


def capped(job: Job) -> Job:
    return job.with_target(job.target.with_gaps("capped"))


def held(job: Job) -> Job:
    return job.with_target(job.target.with_gaps_held())


def may_cap(job: Job) -> bool:
    """Tell whether the gaps may be capped unasked."""
    return _may_choose(job) and job.spec.transition.constraint is None and job.target.gap_rule.constraint == "none"


def may_hold(job: Job) -> bool:
    """Tell whether there are Type A or B bands with fixed limits, whose error is being minimised."""
    target = job.target
    is_a_or_b = target.gap_rule.constraint in ("A", "B")
    return _may_choose(job) and is_a_or_b and not target.has_weights and not target.holds_gaps


def at_given_length(job: Job, designer: Designer) -> Design:
    """Design for a spec that gives the length, with whichever gaps serve the rounded taps."""
    if may_hold(job):
        if job.spec.quantize:
            return designer(held(job))
        classical = designer(job)
        if classical.met or not classical.measurement.met:
            return classical
        return _better(classical, _attempt(held(job), designer))
    if not may_cap(job):
        return designer(job)
    if job.spec.taps and not job.spec.auto_edge and is_surely_spoiled(job, job.spec.taps):
        bounded = _attempt(capped(job), designer)
        if bounded and (bounded.met or bounded.as_written.worst_ratio > _FAR_MISS):
            return with_capping_warning(bounded)
    return _free_unless_spoiled(job, designer)


def is_surely_spoiled(job: Job, length: int) -> bool:
    """Foresee, with no design, a peak so high that rounding must swamp the bands."""
    if job.target.is_phased:  # what is foreseen is the exchange's peak
        return False
    goal = pose(job.target, length, NO_MARGIN, relaxed=True).goal
    if job.target.structure.magnitude_only or not goal.floor:  # minimum phase bounds such a peak as a rule
        return False
    problem = goal.problem(1.0)
    outlook = foresee(problem)
    height = max((peak.height for peak in outlook.peaks), default=0.0)
    quantize = job.spec.quantize
    roundoff = _PEAK_IN_INTEGERS * 2.0 ** (1 - (quantize.bits or 32)) if quantize else FLOAT32_ROUNDOFF
    allowed = outlook.level if job.target.has_weights else max(outlook.level, 1.0)
    is_tall = height > _SURE_PEAK * job.target.largest_gain
    return is_tall and roundoff * height * problem.extent[1] > _SURELY_SPOILED * allowed


def expected_length(job: Job, shortest: Design) -> float:
    """Estimate the length at which rounded taps will meet the limits, from the shortest float64 design."""
    values, quantize = shortest.coefficients, job.spec.quantize
    if not shortest.met:
        return inf
    if quantize:
        most_that_fit = (quantize.bits or 32) - 1 - int(np.frexp(np.abs(values).max())[1])
        frac_bits = most_that_fit if quantize.frac_bits is None else quantize.frac_bits
        if frac_bits > most_that_fit:
            return inf
        rounded = np.rint(values * 2.0**frac_bits) * 2.0**-frac_bits
    else:
        rounded = shortest.filter.in_single_precision().values
    if not np.isfinite(rounded).all():
        return inf
    # Rounding uses up a share of the limits, and the float design has to shrink to the rest.
    share = measure(Taps(rounded), shortest.target.with_gaps("none")).worst_ratio - shortest.measurement.worst_ratio
    share = max(share, 0.0) / (_SEARCH_GAIN if quantize and quantize.method == "optimize" else 1)
    slope = estimated_length(job.target, job.spec.parity).slope
    return shortest.taps - log(1 - share) / slope if share < 1 else _out_of_reach(shortest.taps, share)


def with_capping_warning(design: Design) -> Design:
    quantization = design.quantization
    return design.noting(GapsCapped(quantization.bits if quantization else None))


def _out_of_reach(length: int, share: float) -> float:
    """Rank a design whose rounding alone seems to use up the limits: after any other, and by how far it does."""
    return length * 1e3 * share


def _may_choose(job: Job) -> bool:
    """Tell whether the taps are rounded, and there are gaps. A published algorithm is run just as it was asked for."""
    return job.is_rounded and bool(job.target.gaps) and job.spec.solver.algorithm == "auto"


def _free_unless_spoiled(job: Job, designer: Designer) -> Design:
    try:
        free = designer(job)
    except RemezError:  # as when a peak makes a tap too large for its format
        if bounded := _attempt(capped(job), designer):
            return with_capping_warning(bounded)
        raise
    unrounded = free.unrounded.measurement
    if not unrounded.has_gap_peak or (free.met and job.target.has_limits):
        return free
    if free.as_written.weighted_error <= _WORTH_CAPPING * unrounded.weighted_error and not unrounded.met:
        return free  # it misses, and rounding is not why
    if free.met and free.as_written.weighted_error <= _WORTH_CAPPING * unrounded.weighted_error:
        return free
    better = _better(free, _attempt(capped(job), designer))
    return free if better is free else with_capping_warning(better)


def _attempt(job: Job, designer: Designer) -> Design | None:
    """Design with gaps that the spec did not ask for. If that fails, the spec's own design and its errors stand."""
    try:
        return designer(job)
    except RemezError:
        return None


def _better(asked: Design, other: Design | None) -> Design:
    """Keep the design that was asked for, unless the other alone meets the limits or is clearly nearer the gains."""
    if other is None or asked.met != other.met:
        return other if other and other.met else asked
    return other if _band_error(asked) > _WORTH_CAPPING * _band_error(other) else asked


def _band_error(design: Design) -> float:
    return max(band.weighted_error for band in design.as_written.bands)
