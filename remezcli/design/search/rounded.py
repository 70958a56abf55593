"""Searching among lengths and widths for taps that meet the limits once they are rounded.

Rounding makes the error jump about from one length to the next, so these searches try, and prove nothing.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from heapq import merge
from itertools import islice
from math import ceil, log2

from remezcli.design.fixed_length import as_written, design_at
from remezcli.design.job import Job
from remezcli.design.result import Design, Trial
from remezcli.errors import SpecError
from remezcli.model.evidence import Shortest
from remezcli.spec.lengths import allowed_lengths

FEWEST_BITS, MOST_BITS = 4, 32
_SPENT = 0.05  # of the limits: once the float error is this small, what remains is rounding, which length only adds to
_TRY_EACH = 6000  # taps in all: up to this much work every length is tried, and past it they are bisected


def shortest_quantised(job: Job, shortest: Design) -> Design:
    """Find the first length whose integers meet the limits, from the shortest float design on."""
    assert job.spec.quantize is not None
    fewest = job.spec.quantize.bits is None
    if not shortest.met:
        return as_written(with_bits(job, MOST_BITS) if fewest else job, shortest)
    if fewest:
        narrowest = fewest_bits(job, lambda each: lengthened(each, shortest, thorough=False))
        job = job.with_settings(quantize=narrowest.spec.quantize)
    return lengthened(job, shortest)


def lengthened(job: Job, shortest: Design, thorough: bool = True) -> Design:
    """Find the first length, from the shortest float design on, whose rounded taps meet; else the nearest miss."""
    ranges = allowed_lengths(job.spec, min(job.spec.max_taps, 4 * shortest.taps + 64))
    lengths = [length for length in merge(*ranges) if length >= shortest.taps]
    probing = job._replace(options=job.options._replace(probing=True))
    designs: dict[int, Design] = {}

    def meets(index: int) -> bool:
        if index not in designs:
            designs[index] = design_at(probing, lengths[index])
        return designs[index].met

    short, index = -1, 0
    while not meets(index):
        if designs[index].unrounded.measurement.worst_ratio < _SPENT or index == len(lengths) - 1:
            break
        short, index = index, min(index + max(1, index // 2, shortest.taps // 50 * (index > 1)), len(lengths) - 1)
    nearest = min(designs, key=lambda at: designs[at].as_written.worst_ratio)
    in_reach = designs[nearest].as_written.worst_ratio < 1.25
    if (
        thorough
        and (in_reach or (job.spec.quantize and job.spec.quantize.method == "round"))
        and sum(lengths[:index]) <= _TRY_EACH
    ):
        index = next(filter(meets, range(index + 1)), index)
    elif thorough and meets(index):
        while index - short > 1:
            middle = (short + index) // 2
            short, index = (short, middle) if meets(middle) else (middle, index)
    if not meets(index):
        index = min(designs, key=lambda at: designs[at].as_written.worst_ratio)
    trials = {trial.taps: trial for trial in shortest.lengths_tried}
    trials |= {each.taps: Trial(each.taps, each.as_written.worst_ratio, each.met) for each in designs.values()}
    found = designs[index]
    return replace(found, lengths_tried=tuple(trials.values()), shortest=what_is_shown(found, shortest))


def what_is_shown(rounded: Design, shortest: Design) -> Shortest | None:
    """Carry the float search's proof over to rounded taps of the same length, which are among its filters.

    Integers need not meet exact points exactly, so with those it does not cover them.
    """
    if not rounded.met:
        return None
    is_covered = rounded.taps == shortest.taps and not (rounded.quantization and rounded.target.points)
    return shortest.shortest if is_covered else Shortest.FOUND


def with_bits(job: Job, bits: int) -> Job:
    assert job.spec.quantize is not None
    return job.with_settings(quantize=job.spec.quantize._replace(bits=bits))


def fewest_bits(job: Job, design: Callable[[Job], Design]) -> Design:
    """Find the narrowest width at which `design` meets the limits; else its miss at the widest."""
    tightest = min(band.limit.deviation for band in job.target.bands if band.limit) / (job.target.largest_gain or 1)
    designs: dict[int, Design | SpecError] = {}

    def meets(bits: int) -> bool:
        if bits not in designs:
            try:
                designs[bits] = design(with_bits(job, bits))
            except SpecError as error:  # a tap does not fit beside the given frac_bits
                designs[bits] = error
        return isinstance(found := designs[bits], Design) and found.met

    bits = min(max(ceil(-log2(tightest)) + 1, FEWEST_BITS), MOST_BITS)
    while not meets(bits) and bits < MOST_BITS:
        found = designs[bits]
        bits = MOST_BITS if isinstance(found, Design) and not found.unrounded.measurement.met else bits + 1
    while meets(bits) and (fewer := next(filter(meets, islice(range(bits - 1, FEWEST_BITS - 1, -1), 2)), None)):
        bits = fewer
    if isinstance(found := designs[bits], SpecError):
        raise found
    return found
