"""The shortest filter that meets the limits as it will be written."""

from __future__ import annotations

from dataclasses import replace

from remezcli.design import gap_choice
from remezcli.design.estimate import estimated_length
from remezcli.design.fixed_length import as_written
from remezcli.design.job import Job
from remezcli.design.notes import LongerInFloat32
from remezcli.design.result import Design
from remezcli.design.search.length import is_far_too_long, shortest_float
from remezcli.errors import RemezError


def shortest_as_written(job: Job) -> Design:
    """Settle the gaps first, and then search that one problem: in float64, and from there with rounding."""
    if gap_choice.may_hold(job) and job.spec.quantize:
        job = gap_choice.held(job)
    if not gap_choice.may_cap(job) or is_far_too_long(job):
        return _rounded(job, shortest_float(job.unrounded()))
    if gap_choice.is_surely_spoiled(job, _likely_length(job)) and (bounded := _shortest_capped(job)):
        return _rounded_and_capped(job, bounded)
    free = shortest_float(job.unrounded())
    if not free.measurement.has_gap_peak:
        return _rounded(job, free)
    if not job.spec.quantize and (single := _in_float32(job, free)) and (single.met or not free.met):
        return single
    bounded = _shortest_capped(job)
    if bounded and gap_choice.expected_length(job, bounded) < gap_choice.expected_length(job, free):
        return _rounded_and_capped(job, bounded)
    result = _rounded(job, free)
    # The peak grows with the length, so free gaps can do worse than was expected.
    if bounded and not job.spec.quantize and (not result.met or result.taps > bounded.taps):
        other = _rounded_and_capped(job, bounded)
        return other if other.met and (not result.met or other.taps < result.taps) else result
    return result


def _likely_length(job: Job) -> int:
    """Give an odd length near the estimate, at which the gaps' peaks can be foreseen."""
    least = job.target.structure.least_length(1, [frequency for frequency, _ in job.target.pins])
    return max(int(estimated_length(job.target, job.spec.parity).taps) | 1, least)


def _shortest_capped(job: Job) -> Design | None:
    """Search with the gaps capped, in float64; None if that meets the limits at no length."""
    try:
        found = shortest_float(gap_choice.capped(job).unrounded())
    except RemezError:
        return None
    return found if found.met else None


def _rounded_and_capped(job: Job, shortest: Design) -> Design:
    return gap_choice.with_capping_warning(_rounded(gap_choice.capped(job), shortest))


def _in_float32(job: Job, shortest: Design) -> Design | None:
    try:
        return as_written(job, shortest)
    except RemezError:  # the taps overflow it
        return None


def _rounded(job: Job, shortest: Design) -> Design:
    """Find the first length, from that of the shortest float64 design on, whose rounded taps meet the limits."""
    if job.spec.quantize:
        from remezcli.design.search.rounded import shortest_quantised

        return shortest_quantised(job, shortest)
    single = as_written(job, shortest)
    if single.met or not shortest.met:
        return single
    from remezcli.design.search.rounded import lengthened

    longer = lengthened(gap_choice.held(job) if gap_choice.may_hold(job) else job, shortest)
    if not longer.met:
        return replace(single, shortest=None, lengths_tried=longer.lengths_tried)
    return longer.noting(LongerInFloat32(longer.taps, shortest.taps)) if longer.taps > shortest.taps else longer
