"""The shortest filter that meets the limits as it will be written."""

from __future__ import annotations

from dataclasses import replace

from remezcli.design import gap_choice
from remezcli.design.fixed_length import as_written
from remezcli.design.job import Job
from remezcli.design.notes import LongerInFloat32
from remezcli.design.result import Design
from remezcli.design.search.floats import ShortestFloats
from remezcli.errors import RemezError


def shortest_as_written(job: Job) -> Design:
    """Settle the gaps first, and then search that one problem: in float64, and from there with rounding."""
    if job.spec.quantize:
        from remezcli.design.search.quantised import shortest_quantised

        return shortest_quantised(job)
    floats = ShortestFloats(job)
    if not floats.may_cap:
        return _rounded(job, floats.as_asked)
    if floats.is_surely_spoiled(job) and floats.capped:
        return _rounded_and_capped(job, floats.capped)
    free = floats.as_asked
    if not free.measurement.has_gap_peak:
        return _rounded(job, free)
    if (single := _in_float32(job, free)) and (single.met or not free.met):
        return single
    bounded = floats.capped
    if bounded and gap_choice.expected_length(job, bounded) < gap_choice.expected_length(job, free):
        return _rounded_and_capped(job, bounded)
    result = _rounded(job, free)
    # The peak grows with the length, so free gaps can do worse than was expected.
    if bounded and (not result.met or result.taps > bounded.taps):
        other = _rounded_and_capped(job, bounded)
        return other if other.met and (not result.met or other.taps < result.taps) else result
    return result


def _rounded_and_capped(job: Job, shortest: Design) -> Design:
    return gap_choice.with_capping_warning(_rounded(gap_choice.capped(job), shortest))


def _in_float32(job: Job, shortest: Design) -> Design | None:
    try:
        return as_written(job, shortest)
    except RemezError:  # the taps overflow it
        return None


def _rounded(job: Job, shortest: Design) -> Design:
    """Find the first length, from that of the shortest float64 design on, whose written taps meet the limits."""
    single = as_written(job, shortest)
    if single.met or not shortest.met:
        return single
    from remezcli.design.search.rounded import lengthened

    longer = lengthened(gap_choice.held(job) if gap_choice.may_hold(job) else job, shortest)
    if not longer.met:
        return replace(single, shortest=None, lengths_tried=longer.lengths_tried)
    return longer.noting(LongerInFloat32(longer.taps, shortest.taps)) if longer.taps > shortest.taps else longer
