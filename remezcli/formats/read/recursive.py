"""Telling an IIR filter's coefficients from taps. Its numerator alone would be judged as some other filter."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from remezcli.errors import SpecError, bad_file
from remezcli.formats.read.found import Found, SourceText, is_mirrored, words_of
from remezcli.model.arrays import Array

_PARTNERS = {"a": "b", "den": "num", "denom": "num", "denominator": "numerator", "feedback": "feedforward"}
_RECURSIVE_WORDS = {"iir", "sos", "biquad", "biquads", "butter", "butterworth", "den", "denom", "denominator"}
_SECTION = 6  # b0, b1, b2, a0, a1, a2
_PRINTED = 3e-4  # the most that rounding to four decimals moves a sum of six coefficients


def refusal(file: str, evidence: str) -> SpecError:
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
    """Give each array that is part of an IIR filter its refusal, and raise that if there is no other array."""
    if source.mentions("discrete-time iir filter") and not source.mentions("discrete-time fir filter"):
        raise refusal(source.file, "its comment says so")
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
        raise refusal(source.file, evidence[arrays[0]])
    refused = {found: replace(found, problem=refusal(source.file, why)) for found, why in evidence.items() if why}
    return [refused.get(found) or doubted.get(found, found) for found in arrays]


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
