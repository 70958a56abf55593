"""Which of a file's arrays is meant. Where that is not sure, the user is asked."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from remezcli.errors import bad_file
from remezcli.formats.read.found import Found
from remezcli.formats.read.strays import is_designers_argument

_MOST_LISTED = 12


def chosen(arrays: Sequence[Found], file: str, asked: str | None, usual: Sequence[str]) -> Found:
    """Pick the array that was asked for, or else the only one, or else the one with a `usual` name."""
    if not arrays:
        raise bad_file(file, "there is no array of numbers in it. Is it the right file?")
    labels = _labels(arrays)
    if asked is None:
        candidates = _likely(arrays)
        candidates = [found for found in candidates if found.name in usual] or candidates
    else:
        candidates = [found for found in arrays if asked in (labels[found], found.name, str(found.number))]
        candidates = candidates or [found for found in arrays if found.name.lower() == asked.lower()]
    if not candidates:
        cause = "no array in it seems to be taps" if asked is None else f"it has no array or column {asked}"
        raise bad_file(file, f"{cause}. {_choice(list(labels.values()))}")
    if not all(_is_same(found, candidates[0]) for found in candidates[1:]):
        raise bad_file(file, f"{_why_unclear(candidates)}. {_choice([labels[found] for found in candidates])}")
    if candidates[0].problem:
        raise candidates[0].problem
    return candidates[0]


def _likely(arrays: Sequence[Found]) -> list[Found]:
    """Leave out what lies beside the taps in many files: band edges, buffers of zeros, and lone numbers."""
    named = [found for found in arrays if not is_designers_argument(found)]
    filled = [found for found in named if found.problem or found.values.any()] or named
    if any(found.problem or len(found.values) > 2 for found in filled):
        return [found for found in filled if found.problem or len(found.values) > 1]
    return filled


def _labels(arrays: Sequence[Found]) -> dict[Found, str]:
    """Give each array what `--array` calls it: its name, with its line if another has that name too."""
    counts = Counter(found.label for found in arrays)
    return {
        found: f"{found.label}:{found.lines[0]}" if counts[found.label] > 1 and found.lines else found.label
        for found in arrays
    }


def _is_same(found: Found, other: Found) -> bool:
    readable = not (found.problem or other.problem)
    return readable and found.frac_bits == other.frac_bits and np.array_equal(found.values, other.values)


def _why_unclear(candidates: Sequence[Found]) -> str:
    names = {found.name for found in candidates}
    cause = "it has several arrays or columns"
    if len(names) == 1 and candidates[0].name:
        cause = f"it has {len(candidates)} arrays named {candidates[0].name}"
    if macros := list(dict.fromkeys(found.condition for found in candidates if found.condition)):
        cause += f", and which is compiled depends on {', '.join(macros[:_MOST_LISTED])}"
    return cause


def _choice(labels: Sequence[str]) -> str:
    more = ", ..." if len(labels) > _MOST_LISTED else ""
    return f"Choose with --array: {', '.join(labels[:_MOST_LISTED])}{more}"
