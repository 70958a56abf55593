"""From a spec to a design, whichever of its length, edge and width are left open."""

from __future__ import annotations

from dataclasses import replace

from remezcli.design.fixed_length import as_written, design_at
from remezcli.design.gap_notes import peak_warnings
from remezcli.design.job import Job
from remezcli.design.notes import BelowTheBound, LongerInFloat32, OnlyRounded, notes_on_spec, unused_settings
from remezcli.design.result import Design
from remezcli.model.notes import Note


def design(job: Job) -> Design:
    """Design a filter, with all its warnings and notes, and after a miss with advice."""
    result = best_effort(job)
    before = (*notes_on_spec(job.spec, result.target), *unused_settings(job.spec))
    result = replace(result, findings=(*before, *result.findings, *_notes_on_result(job, result)))
    if result.met:
        return result
    from remezcli.design.advice import advice

    return replace(result, advice=advice(job, result, best_effort))


def best_effort(job: Job) -> Design:
    """Find the design that meets the limits, or else the nearest to doing so."""
    spec = job.spec
    if spec.auto_edge:
        from remezcli.design.search.edge import free_edge

        return free_edge(job)
    if not spec.taps:
        return _shortest(job)
    length = spec.taps
    if spec.quantize and spec.quantize.bits is None:
        from remezcli.design.search.rounded import fewest_bits

        return fewest_bits(job, lambda each: design_at(each, length))
    return design_at(job, length)


def _shortest(job: Job) -> Design:
    """Find the shortest float64 filter, and from there the first length that still meets the limits once rounded."""
    from remezcli.design.search.length import shortest_float

    shortest = shortest_float(job.unrounded())
    if job.spec.quantize:
        from remezcli.design.search.rounded import shortest_quantised

        return shortest_quantised(job, shortest)
    single = as_written(job, shortest)
    if single.met or not shortest.met:
        return single
    from remezcli.design.search.rounded import lengthened

    longer = lengthened(job, shortest)
    if not longer.met:
        return replace(single, shortest=None, lengths_tried=longer.lengths_tried)
    return longer.noting(LongerInFloat32(longer.taps, shortest.taps)) if longer.taps > shortest.taps else longer


def _notes_on_result(job: Job, result: Design) -> list[Note]:
    notes = peak_warnings(result.as_written)
    asked, used = job.spec.quantize, result.quantization
    if asked and used and used.method != asked.method:
        notes.append(OnlyRounded())
    if (
        result.as_written.applicable(result.optimum_bound) != result.optimum_bound
        or result.bound != result.optimum_bound
    ):
        notes.append(BelowTheBound(result.optimum_bound))
    return notes
