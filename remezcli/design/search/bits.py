"""The fewest bits whose integers meet the limits. The search for integers is a heuristic, so this proves nothing."""

from collections.abc import Callable
from math import ceil, log2

from remezcli.design.job import Job
from remezcli.design.quantize.as_written import design_at, written_ratio
from remezcli.design.result import Design
from remezcli.errors import SpecError
from remezcli.model.target import Target
from remezcli.spec.keys import FEWEST_BITS, MOST_BITS

_NARROWER_TRIED = 2  # widths below one that meets: luck can let a narrower one meet where the next does not
_MOST_BITS_SKIPPED = 4  # a float design with almost no margin would send the search to the widest at once


def with_bits(job: Job, bits: int) -> Job:
    """Give the same job with taps of this width."""
    assert job.spec.quantize is not None
    return job.with_settings(quantize=job.spec.quantize._replace(bits=bits))


def fewest_bits_at(job: Job, length: int, fewest: int = FEWEST_BITS) -> Design:
    """Find the narrowest width, from `fewest` up, that meets the limits at one length."""
    probing = job.with_settings(taps=length).on_terms(may_give_up=True, fewest_bits=fewest)
    return fewest_bits(probing, lambda each: design_at(each, length))


def fewest_bits(job: Job, design: Callable[[Job], Design]) -> Design:
    """Find the narrowest width at which `design` meets the limits; else its miss at the widest."""
    designs: dict[int, Design | SpecError] = {}
    fewest, is_length_fixed = job.terms.fewest_bits, bool(job.spec.taps)

    def meets(bits: int) -> bool:
        if bits not in designs:
            try:
                designs[bits] = design(with_bits(job, bits))
            except SpecError as error:  # a tap does not fit beside the given frac_bits
                designs[bits] = error
        return isinstance(found := designs[bits], Design) and found.met

    bits = min(max(_first_width(job.target), fewest), MOST_BITS)
    while not meets(bits) and bits < MOST_BITS:
        bits = min(bits + max(_bits_lacking(designs[bits], is_length_fixed), 1), MOST_BITS)
    while meets(bits):
        leap = max(bits + _bits_lacking(designs[bits], is_length_fixed), fewest)
        narrower = [leap] * (leap < bits) + [*range(bits - 1, fewest - 1, -1)[:_NARROWER_TRIED]]
        if (fewer := next(filter(meets, narrower), None)) is None:
            break
        bits = fewer
    if isinstance(found := designs[bits], SpecError):
        raise found
    return found


def _first_width(target: Target) -> int:
    """Choose the width whose LSB is about the tightest limit. Exact points alone may be what was missed."""
    gain = target.largest_gain or 1.0
    tightest = min((band.limit.deviation for band in target.bands if band.limit), default=gain)
    return ceil(log2(gain / tightest)) + 1


def _bits_lacking(found: Design | SpecError, is_length_fixed: bool) -> int:
    """Estimate how many more bits a miss needs, or fewer would do, on the near side. Each halves rounding's cost."""
    if isinstance(found, SpecError):
        return 1
    unrounded = found.unrounded.measurement
    if not unrounded.met:
        return MOST_BITS
    asked, used = found.spec.quantize, found.rounding and found.chain[0].quantization
    if not found.met and asked and used and used.bits and asked.frac_bits is not None:
        # More bits then add only range, which may be ample already.
        return MOST_BITS if abs(used.integers).max() < 2 ** (used.bits - 2) else 1
    cost = written_ratio(found) - unrounded.worst_ratio
    room = 1 - unrounded.worst_ratio if is_length_fixed or found.met else 1.0
    bits = int(log2(cost / room)) if min(cost, room) > 0 else 0
    return min(max(bits, -_MOST_BITS_SKIPPED), _MOST_BITS_SKIPPED)
