"""The shortest textbook pulse that meets the limits. Its stopband rises and falls with its length, so each is tried."""

from dataclasses import replace

from remezcli.design.job import Job
from remezcli.design.quantize.as_written import design_at
from remezcli.design.result import Design, Trial
from remezcli.design.single.solving import longest
from remezcli.model.evidence import Shortest

MOST_SYMBOLS = 100  # a root-raised cosine's stopband gains only 6 dB from each doubling of its span
_TRIED_IN_A_SYMBOL = 4  # lengths, at the least


def shortest_textbook(job: Job) -> Design:
    """Give the first length that meets the limits, or else the nearest miss."""
    assert job.target.pulse
    symbol = job.target.pulse.samples_per_symbol
    ranges = job.lengths(min(job.spec.max_taps, longest(job)))
    lengths = sorted(length for each in ranges for length in each)
    lengths = [length for length in lengths if length <= MOST_SYMBOLS * symbol + lengths[0]]
    tried: list[Design] = []
    for length in lengths[:: max(int(symbol / _TRIED_IN_A_SYMBOL / job.spec.multiple_of), 1)]:
        tried.append(design_at(job, length))
        if tried[-1].met:
            break
    best = min(tried, key=lambda each: (not each.met, each.measurement.worst_ratio))
    trials = tuple(Trial(each.taps, each.measurement.worst_ratio, each.met) for each in tried)
    return replace(best, lengths_tried=trials, shortest=Shortest.FOUND if best.met else None)
