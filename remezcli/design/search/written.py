"""The shortest filter that meets the limits as it will be written: in float64, in float32 or in integers."""

from dataclasses import replace
from functools import partial

from remezcli.design.job import Job
from remezcli.design.quantize.as_written import LONG_IN_INTEGERS, as_written, design_at, written_ratio
from remezcli.design.result import Design
from remezcli.design.search.bits import fewest_bits
from remezcli.design.search.length import shortest_float
from remezcli.model.evidence import Shortest

_FAR_OVER = 1.3  # times the limits: more effort gains a long filter about 10%


def shortest_as_written(job: Job) -> Design:
    """Find the shortest filter of the spec's number format, or of the fewest bits; else the nearest miss."""
    in_its_format = partial(_searched_upward, shortest_float(job.unrounded()))
    if not job.spec.quantize:
        return in_its_format(job)
    found = in_its_format(job) if job.spec.quantize.bits else fewest_bits(job, in_its_format)
    is_hopeless = found.taps > LONG_IN_INTEGERS and written_ratio(found) > _FAR_OVER
    if found.met or is_hopeless or not found.unrounded.measurement.met:
        return found
    # The nearest miss may have been given up on early.
    again = design_at(job.with_settings(quantize=found.spec.quantize, taps=found.taps), found.taps)
    shortest = Shortest.FOUND if again.met else None
    return replace(again, spec=found.spec, lengths_tried=found.lengths_tried, shortest=shortest)


def _searched_upward(shortest: Design, job: Job) -> Design:
    """Find the first length, from that of the shortest float64 design on, whose written taps meet the limits."""
    if not shortest.met or not job.spec.quantize:
        written = as_written(job, shortest)
        if written.met or not shortest.met:
            return written
    from remezcli.design.search.rounded import RoundedSearch  # late: it loads the integer search

    longer = RoundedSearch(job.with_transitions_constrained(), shortest).result()
    if job.spec.quantize:
        return longer
    if not longer.met:
        return replace(written, shortest=None, lengths_tried=longer.lengths_tried)
    return replace(longer, length_in_float64=shortest.taps) if longer.taps > shortest.taps else longer
