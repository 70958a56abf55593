"""The length whose integers take the fewest adders. The search for integers is a heuristic, so this proves nothing.

A longer filter has more taps to sum, and more room to make them zero or cheap. The two nearly balance over many
lengths, so those are probed, and the best few are then searched in full.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from math import log

import numpy as np

from remezcli.design.job import Job
from remezcli.design.quantize.as_written import design_at
from remezcli.design.quantize.least_error import as_quantized
from remezcli.design.result import Design, Trial
from remezcli.design.search.bisection import between, first_from
from remezcli.design.search.length import shortest_float
from remezcli.design.search.written import shortest_as_written
from remezcli.design.single.optimum import float_design
from remezcli.errors import RemezError
from remezcli.model.methods import ADDER_SEARCH

_FALL = 0.83  # of the float error, from one probe to the next. The best lengths tried used 0.4 to 0.85 of the limits.
_SPENT = 0.02  # of the limits: with the float error this small, only the width stands in the way
# Both counts are divided by the length, to keep the search of a long filter under a minute.
_PROBES_BY_TAPS, _FEWEST_PROBES, _MOST_PROBES = 600, 2, 6  # of each parity
_FINALISTS_BY_TAPS, _MOST_FINALISTS = 400, 3
_MISSES_A_PROBE = 4  # lengths that may miss, for each one that is to meet


def fewest_adders(job: Job) -> Design:
    """Find the filter that meets the limits with the fewest adders, at the spec's length if it has one."""
    return _of_length(job, job.spec.taps) if job.spec.taps else _of_any_length(job)


def _of_any_length(job: Job) -> Design:
    shortest = shortest_float(job.unrounded())
    _refuse_if_too_long(job, shortest.taps, "the limits need")
    longest = min(job.spec.max_taps, ADDER_SEARCH.most_taps)
    probes = [each for lengths in job.lengths(longest) for each in _probes(job, shortest, lengths)]
    finalists = _finalists(probes)
    if not finalists:  # the word may be so narrow that only a search for the least error will do
        bounded = job.for_least_error().with_settings(max_taps=longest)
        finalists = [shortest_as_written(bounded) if shortest.met else shortest]
    found = [_trimmed(job, design_at(job, each.taps)) for each in finalists]
    trials = {trial.taps: trial for trial in finalists[0].lengths_tried}
    trials |= {each.taps: Trial(each.taps, each.as_written.worst_ratio, each.met) for each in (*probes, *found)}
    return replace(_best(found), lengths_tried=tuple(trials.values()))


def _of_length(job: Job, length: int) -> Design:
    """Find the fewest adders at a given length.

    A shorter filter with zeros at its ends has this length too, and a search of its own finds it more surely.
    """
    _refuse_if_too_long(job, length, "this has")
    probes = [_probed(job, length)]
    if probes[0].met:
        opened = job.with_settings(taps=None, max_taps=length, parity="odd" if length % 2 else "even")
        with suppress(RemezError):
            shortest = shortest_float(opened.unrounded())
            probes += [each for lengths in opened.lengths(length - 1) for each in _probes(job, shortest, lengths)]
    return _best(_resized(job, design_at(job, each.taps), length) for each in _finalists(probes) or probes)


def _finalists(probes: list[Design]) -> list[Design]:
    met = sorted((each for each in probes if each.met), key=_size)
    return met[: min(max(_FINALISTS_BY_TAPS // met[0].taps, 1), _MOST_FINALISTS)] if met else []


def _best(designs: Iterable[Design]) -> Design:
    return min(designs, key=lambda each: (not each.met, _size(each)))


def _refuse_if_too_long(job: Job, length: int, verb: str) -> None:
    if length > (most := ADDER_SEARCH.most_taps):
        assert job.spec.quantize is not None
        message = f"{ADDER_SEARCH.title} is limited to {most:,} taps, and {verb} {length:,}. {ADDER_SEARCH.instead}"
        raise job.spec.quantize.place.error("minimize", message)


def _probes(job: Job, shortest: Design, lengths: range) -> Iterator[Design]:
    """Probe lengths whose float errors are evenly spread on a logarithmic scale, until enough of them have met."""
    if not shortest.met:
        return
    wanted = min(max(_PROBES_BY_TAPS // shortest.taps, _FEWEST_PROBES), _MOST_PROBES)
    slope = job.estimate.slope
    apart = -log(_FALL) / slope
    first = shortest.taps + max(apart + log(max(shortest.measurement.worst_ratio, _SPENT)) / slope, 0.0)
    start = max(first_from(lengths, round(first)), shortest.taps)
    spread = between(lengths, start)[:: max(round(apart / lengths.step), 1)]
    with suppress(RemezError):  # a longer filter that cannot be designed ends the search, and what was found stands
        for length in spread[: _MISSES_A_PROBE * wanted]:
            yield (design := _probed(job, length))
            wanted -= design.met
            if not wanted or (not design.met and design.unrounded.measurement.worst_ratio < _SPENT):
                return


def _probed(job: Job, length: int) -> Design:
    return design_at(job.with_settings(taps=length).on_terms(may_give_up=True), length)


def _trimmed(job: Job, design: Design) -> Design:
    """Leave off the zeros at both ends, as far as the spec allows the length."""
    if not design.met:
        return design
    zeros = int(np.argmax(design.chain[0].coefficients != 0))
    lengths = range(design.taps - 2 * zeros, design.taps + 1, 2)
    length = next(each for each in lengths if any(each in allowed for allowed in job.lengths(each)))
    trimmed = _resized(job, design, length)
    return trimmed if trimmed.met else design


def _resized(job: Job, design: Design, length: int) -> Design:
    """Give the same integers more or fewer zeros at both ends, and set them beside the optimum of that length."""
    if length == design.taps:
        return design
    taps, chosen, added = design.chain[0].taps, job.with_target(design.target), (length - design.taps) // 2
    values = np.pad(taps.values, added) if added > 0 else taps.values[-added:added]
    optimum = replace(float_design(chosen, length), useful_length=None)
    return as_quantized(chosen, optimum, taps._replace(values=values))


def _size(design: Design) -> tuple[int, ...]:
    """Order designs by their adders, and then by their bits and their taps."""
    return (design.adders or 0, design.tap_bits or 0, design.taps)
