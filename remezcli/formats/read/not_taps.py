"""Lists that are not one FIR filter's taps. An IIR filter's numerator alone would be judged as some other filter."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from remezcli.errors import SpecError, bad_file
from remezcli.formats.read.found import Found, SourceText, are_whole, is_mirrored, is_symmetric_filter, words_of
from remezcli.model.arrays import Array

_PARTNERS = {"a": "b", "den": "num", "denom": "num", "denominator": "numerator", "feedback": "feedforward"}
_RECURSIVE_WORDS = {"iir", "sos", "biquad", "biquads", "butter", "butterworth", "den", "denom", "denominator"}
_SECTION = 6  # b0, b1, b2, a0, a1, a2
_PRINTED = 3e-4  # the most that rounding to four decimals moves a sum of six coefficients
_MOST_STRAYS = 8  # settings at the head of a list
_FAR_ABOVE = 100  # times the largest of the fractions that follow


def iir_error(file: str, evidence: str) -> SpecError:
    """Give the error for an IIR filter; `evidence` says what shows it to be one."""
    remedy = "Only FIR taps can be judged: give its impulse response instead"
    return bad_file(file, f"this is an IIR filter, with feedback ({evidence}). {remedy}")


def is_sections(rows: Array) -> bool:
    """Tell whether these rows are stable second-order sections, each with a0 = 1."""
    if rows.shape[1] != _SECTION or (rows[:, 3] != 1).any() or is_mirrored(rows.ravel()):
        return False
    a1, a2 = rows[:, 4:].T
    is_stable = bool(((np.abs(a2) <= 1) & (np.abs(a1) <= 1 + a2 + _PRINTED)).all())  # the stability triangle
    return is_stable and (len(rows) > 1 or _is_biquad(*rows[0]))


def _is_biquad(b0: float, b1: float, b2: float, a0: float, a1: float, a2: float) -> bool:
    """Tell one section from six taps that are scaled to a peak of 1, by what the usual designs have in common.

    A lowpass, highpass, bandpass or notch has its zeros on the unit circle. A shelf, a peak or an allpass has a gain
    of 1 at DC or at Nyquist.
    """
    if 0 <= b0 < b1 < b2 <= a0 >= a1 > a2 >= 0:  # one lobe
        return False
    differences = (abs(b0) - abs(b2), abs(b2) + abs(a2), *(b0 - a0 + z * (b1 - a1) + b2 - a2 for z in (1, -1)))
    return min(map(abs, differences)) <= _PRINTED


def marked(source: SourceText, arrays: list[Found]) -> list[Found]:
    """Give each array that is not taps its refusal. Raise that if all of them are parts of an IIR filter."""
    if source.mentions("discrete-time iir filter") and not source.mentions("discrete-time fir filter"):
        raise iir_error(source.file, "its comment says so")
    speaks_of_biquads = source.mentions("biquad") and not source.has(r"(?<![a-z])fir(?!st|m)|\btaps\b")
    evidence = {found: _evidence_alone(found, speaks_of_biquads) for found in arrays}
    doubted = {}
    for numerator, denominator, is_sure in _fractions(arrays):
        if is_sure:
            evidence[numerator] = evidence[denominator] = f"{numerator.name} over {denominator.name}"
        else:
            doubt = f"{denominator.name} starts with 1, as an IIR filter's denominator does, so this may be no FIR"
            doubted[numerator] = replace(numerator, doubt=doubt)
    if arrays and all(evidence.values()):
        raise iir_error(source.file, evidence[arrays[0]])
    return [_refused(source.file, doubted.get(found, found), evidence[found]) for found in arrays]


def _refused(file: str, found: Found, evidence_of_iir: str) -> Found:
    if evidence_of_iir:
        return replace(found, problem=iir_error(file, evidence_of_iir))
    cause = "" if found.problem else _why_not_taps(found)
    return replace(found, problem=bad_file(file, cause, found.lines and found.lines[0])) if cause else found


def _fractions(arrays: Sequence[Found]) -> Iterator[tuple[Found, Found, bool]]:
    """Pair each numerator with what may be its denominator, by their names, and tell whether it surely is."""
    by_words = {words_of(found.name): found for found in arrays if not found.problem}
    for words, denominator in by_words.items():
        numerator = by_words.get(tuple(_PARTNERS.get(word, word) for word in words), denominator)
        if numerator is denominator or np.count_nonzero(denominator.values) < 2:
            continue
        is_named = "a" not in words
        if is_named or (denominator.values[0] == 1 and not is_mirrored(denominator.values)):
            yield numerator, denominator, is_named or len(numerator.values) == len(denominator.values)


def _evidence_alone(found: Found, speaks_of_biquads: bool) -> str:
    if found.problem or np.count_nonzero(found.values) < 2:
        return ""
    words = set(words_of(found.name))
    if words & _RECURSIVE_WORDS and "fir" not in words and not is_mirrored(found.values):
        return f"by the name {found.name}"
    if speaks_of_biquads and len(found.values) % (_SECTION - 1) == 0 and not is_mirrored(found.values):
        return "it speaks of biquads, and its numbers come in fives"  # with a0 left out, as CMSIS-DSP has them
    count, extra = divmod(len(found.values), _SECTION)
    if not extra and not found.whole and is_sections(found.values.reshape(count, _SECTION)):
        return "its numbers come in sixes with 1 as the fourth, as second-order sections do"
    return ""


def _why_not_taps(found: Found) -> str:
    """Say if a list starts with settings, or holds the bytes of wider taps."""
    values = found.values
    if found.is_complex or is_symmetric_filter(values) or not np.isfinite(values).all():
        return ""
    for count in range(min(_MOST_STRAYS, len(values) - 3), 0, -1):
        if _are_settings(values[:count], values[count:]):
            numbers = ", ".join(f"{value:.12g}" for value in values[:count])
            return f"the list seems to start with settings ({numbers}), and not with taps. Take them out of a copy"
    if found.bits == 8 and found.unsigned and len(values) % 2 == 0:
        high, low = values.reshape(-1, 2).T
        if is_symmetric_filter(256 * high + low):
            return f"{found.name or 'the list'} seems to hold the bytes of 16-bit taps. Write each tap as one number"
    return ""


def _are_settings(head: Array, rest: Array) -> bool:
    """Tell whether whole numbers at the head of a list are a rate, a count or the like."""
    if not (head.all() and are_whole(head)):
        return False
    largest, has_fractions = np.abs(rest).max(), not are_whole(rest)
    if is_symmetric_filter(rest) and np.count_nonzero(rest) > 4:
        # A symmetric filter with one end cut off is common, so the head must be unlike its other taps.
        is_count = has_fractions and len(rest) in head
        return bool(head.min() > 1 and (is_count or head.max() > largest))
    return bool(has_fractions and rest[0] != np.rint(rest[0]) and head.min() > 1 and head.max() > _FAR_ABOVE * largest)
