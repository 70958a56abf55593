"""Which of a file's arrays is meant. Where that is not sure, the user is asked."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from remezcli.errors import bad_file
from remezcli.formats.read.found import Found, is_symmetric_filter, words_of
from remezcli.formats.read.layouts import paired

_MOST_LISTED = 12  # names in one message
_LEAST_SURE = 5  # taps: a shorter list may be symmetric by chance
_NOT_TAPS = re.compile(r"(?:band_)?edges|bands|freq(?:s|uencies)?|desired|cut_?offs?(?:_\w+)?|w[nps]|fc", re.I)
_TAPS = re.compile(r"h|b|taps|co?eff?\w*|fir|filter|kernel|ir|impulse|num|[lhb]pf?|(?:low|high|band)pass")


def chosen(arrays: Sequence[Found], file: str, asked: str | None, usual: Sequence[str]) -> Found:
    """Pick the array that was asked for, or else the only one, or else the one with a `usual` name."""
    if not arrays:
        raise bad_file(file, "there is no array of numbers in it. Is it the right file?")
    labels = _labels(arrays)
    if asked is None:
        likely = _likely(arrays)
        named = [found for found in likely if found.name in usual and not found.is_loose]
        candidates = named or _owned(likely, usual) or likely
    else:
        candidates = (
            [found for found in arrays if asked in (labels[found], found.name, str(found.number))]
            or [found for found in arrays if asked in _longer_names(found)]
            or _likely(_owned(arrays, [asked]))
            or [found for found in arrays if found.name.lower() == asked.lower()]
        )
    if not candidates:
        cause = "no array in it seems to be taps" if asked is None else f"it has no array or column {asked}"
        raise bad_file(file, f"{cause}. {_choice(list(labels.values()))}")
    if all(found.problem for found in candidates) and any(found.is_loose for found in candidates):
        candidates = [max(candidates, key=lambda found: is_named_as_taps(found.name))]
    if not all(_is_same(found, candidates[0]) for found in candidates[1:]):
        raise bad_file(file, f"{_why_unclear(candidates)}. {_choice([labels[found] for found in candidates])}")
    if candidates[0].problem:
        raise candidates[0].problem
    if candidates[0].doubt and asked != (by_line := _longer_names(candidates[0])[1]):
        raise bad_file(file, f"{candidates[0].doubt}. To take the list as it is written, give --array {by_line}")
    return candidates[0]


def rows_of(arrays: Sequence[Found], asked: str) -> list[Found]:
    """Give the rows of the table that has this name, or that is in the structure of this name."""
    rows = [found for found in arrays if asked in (name.rpartition("[")[0] for name in _longer_names(found))]
    return rows or _owned(arrays, [asked])


def is_named_as_taps(name: str) -> bool:
    """Tell whether a name has a word that is usual for taps, such as h or coeffs."""
    return any(map(_TAPS.fullmatch, words_of(name)))


def _likely(arrays: Sequence[Found]) -> list[Found]:
    """Leave out what lies beside the taps in many files: band edges, buffers of zeros, and lone numbers."""
    named = _without_weak_rivals([found for found in arrays if not _NOT_TAPS.fullmatch(found.name)])
    filled = [found for found in named if found.problem or found.values.any()] or named
    if any(found.problem or len(found.values) > 2 for found in filled):
        return [found for found in filled if found.problem or len(found.values) > 1]
    return filled


def _without_weak_rivals(arrays: list[Found]) -> list[Found]:
    """Leave out calls' arguments and results if a declared list is plainly taps, or if nothing looks like taps."""
    declared = [found for found in arrays if not found.is_loose and (found.problem or found.values.any())]
    wins_by_shape = any(map(_is_shaped, declared)) and not any(each.is_loose and _is_shaped(each) for each in arrays)
    if wins_by_shape or any(is_named_as_taps(found.name) for found in declared):
        return declared
    if any(each.problem or is_named_as_taps(each.name) or _is_shaped(each, 3) for each in arrays):
        return arrays
    return [found for found in arrays if not found.is_loose]


def _is_shaped(found: Found, least: int = _LEAST_SURE) -> bool:
    return found.count >= least and is_symmetric_filter(found.values)


def _owned(arrays: Sequence[Found], owners: Sequence[str]) -> list[Found]:
    return [found for found in arrays if any(f".{owner}." in f".{found.owner}." for owner in owners if owner)]


def _longer_names(found: Found) -> tuple[str, str]:
    return f"{found.owner}.{found.label}".lstrip("."), f"{found.label}:{found.lines[0]}" if found.lines else found.label


def _labels(arrays: Sequence[Found]) -> dict[Found, str]:
    """Give each array what `--array` calls it: its name, with its owner or its line if another has that name too."""
    names = {found: (found.label, *_longer_names(found)) for found in arrays}
    counts = Counter(name for each in names.values() for name in set(each))
    return {found: next((name for name in each if counts[name] == 1), each[-1]) for found, each in names.items()}


def _is_same(one: Found, other: Found) -> bool:
    readable = not (one.problem or other.problem)
    return readable and one.frac_bits == other.frac_bits and np.array_equal(one.values, other.values)


def _why_unclear(candidates: Sequence[Found]) -> str:
    cause = "it has several arrays or columns"
    if len({found.name for found in candidates}) == 1 and candidates[0].name:
        cause = f"it has {len(candidates)} arrays named {candidates[0].name}"
    if paired(candidates):
        cause += ". If they are the parts of complex taps, save those as a complex .npy, or use a complex spec"
    if computed := next((found.problem for found in candidates if found.is_loose and found.problem), None):
        cause += f", and the taps may be none of them ({computed})"
    if macros := list(dict.fromkeys(found.condition for found in candidates if found.condition)):
        cause += f", and which is compiled depends on {', '.join(macros[:_MOST_LISTED])}"
    return cause


def _choice(labels: Sequence[str]) -> str:
    return f"Choose with --array: {', '.join(labels[:_MOST_LISTED])}{', ...' * (len(labels) > _MOST_LISTED)}"
