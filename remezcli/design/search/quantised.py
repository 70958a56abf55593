"""The shortest filter whose integers meet the limits, with whichever gaps make it so."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial
from math import inf

from remezcli.design import gap_choice
from remezcli.design.fixed_length import as_written, design_at
from remezcli.design.job import Job
from remezcli.design.result import Design
from remezcli.design.search.bits import fewest_bits
from remezcli.design.search.floats import ShortestFloats
from remezcli.design.search.rounded import lengthened
from remezcli.errors import RemezError
from remezcli.model.evidence import Shortest


def shortest_quantised(job: Job) -> Design:
    """Find the shortest filter of the spec's width, or of the fewest bits; else the nearest miss."""
    if gap_choice.may_hold(job):
        job = gap_choice.held(job)
    search = partial(_at_its_width, floats=ShortestFloats(job))
    assert job.spec.quantize is not None
    found = search(job) if job.spec.quantize.bits else fewest_bits(job, search)
    if found.met or not found.unrounded.measurement.met:
        return found
    # The nearest miss may have been given up on early.
    again = _as_if_given(job.with_settings(quantize=found.spec.quantize), found)
    return replace(again, lengths_tried=found.lengths_tried, shortest=Shortest.FOUND if again.met else None)


def _at_its_width(job: Job, floats: ShortestFloats) -> Design:
    """Search with the gaps that promise more, and then with the others for anything shorter."""
    if not floats.may_cap:
        return _search(job, floats.as_asked)
    if floats.is_surely_spoiled(job) and floats.capped:
        return _search(job, floats.capped)
    free = floats.as_asked
    if free.measurement.has_gap_peak and floats.capped:
        expected = gap_choice.expected_length(job, free)
        if gap_choice.expected_length(job, floats.capped) < expected:
            found = _search(job, floats.capped)
            return _shorter(job, found, free) if expected < inf else found
    found = _search(job, free)
    # A peak grows with the length. One gap alone has none unless it had one from the start.
    may_have_peaked = found.unrounded.measurement.has_gap_peak if found.met else len(job.target.gaps) > 1
    if (free.measurement.has_gap_peak or may_have_peaked) and floats.capped:
        return _shorter(job, found, floats.capped)
    return found


def _search(job: Job, shortest: Design, longest: int | None = None) -> Design:
    """Search upward from a float design, with its gaps."""
    if not shortest.met:
        return as_written(job, shortest)
    return lengthened(job.with_target(shortest.target), shortest, partial(_as_if_given, job), longest)


def _shorter(job: Job, found: Design, start: Design) -> Design:
    """Give what a search from `start` finds, if that is shorter than `found` or nearer the limits."""
    longest = found.taps - 1 if found.met else job.spec.max_taps
    if start.met and start.taps <= longest:
        with suppress(RemezError):  # as when a peak makes a tap too large for its format
            other = _search(job, start, longest)
            is_nearer = not found.met and other.as_written.worst_ratio < found.as_written.worst_ratio
            return other if other.met or is_nearer else found
    return found


def _as_if_given(job: Job, tried: Design) -> Design:
    """Design a length that was tried as `taps = N` would: that chooses the gaps anew, and gives up on nothing."""

    def design(chosen: Job) -> Design:
        if tried.met and chosen.target.gap_rule == tried.target.gap_rule:
            return tried
        return design_at(chosen, tried.taps)

    return replace(gap_choice.at_given_length(job.with_settings(taps=tried.taps), design), spec=job.spec)
