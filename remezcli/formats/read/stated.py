"""What a file states beside its lists. A thing that is said twice must agree, since a program may go by either."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import replace

from remezcli.formats.read.found import OUR_MARK, Found, SourceText
from remezcli.formats.read.layouts import in_time_order

_SEARCHED = 200_000  # characters, for the line to name: a file may have thousands of arrays to refuse


def agreed(source: SourceText, found: Found, what: str, stated: float | None, actual: int | None = None) -> Found:
    """Refuse an array if `what`, some of the file's own text, gives another figure than its count, or than `actual`."""
    actual = found.count if actual is None else actual
    if stated in (None, actual):
        return found
    message = f"`{what}` gives {stated:.12g}, and {found.name or 'the list'} has {actual}"
    offset = source.text.find(what, 0, _SEARCHED)
    return source.refuse(found, f"{message}. Fix one, or write the file again", offset if offset >= 0 else None)


def counted(source: SourceText, found: Found, what: str, count: int | None, is_ours: bool) -> Found:
    """Check an array against a count of taps. Other programs may store half, several phases, or zeros after them."""
    if count and not is_ours:
        is_padded = found.count > count and not found.values[count:].any()
        if is_padded or found.count % count == 0 or found.count == (count + 1) // 2:
            return found
    return agreed(source, found, what, count)


def stage_counts(arrays: Iterable[Found]) -> dict[str, int]:
    """Give the number of each chain's last stage, from arrays with names such as `chain_stage2`."""
    counts: dict[str, int] = {}
    for found in arrays:
        if found.factor and (match := re.fullmatch(r"(\w*)_stage(\d{1,2})", found.name)):
            counts[match[1]] = max(counts.get(match[1], 0), int(match[2]))
    return counts


def as_commented(source: SourceText, arrays: list[Found], form: str) -> Iterator[Found]:
    """Give integers the format that a comment states, and check our own arrays against its format and count."""
    (bits, frac_bits), fs = source.stated_format, _commented_fs(source)
    is_alone = source.is_ours and source.text.count(OUR_MARK) == 1  # where files were joined, each has its own comment
    comment = re.split("[Mm]easured as", source.text[:4000])[0]
    for found in arrays:
        if is_alone:
            found = _against_our_count(source, comment, found, form)
            if found.frac_bits is not None:
                found = agreed(source, found, "frac_bits", frac_bits, found.frac_bits)
        if found.whole and bits is not None and (found.bits in (None, bits) or source.is_ours):
            found = replace(found, bits=bits, frac_bits=frac_bits if found.frac_bits is None else found.frac_bits)
        yield replace(found, commented_fs=fs)


def _commented_fs(source: SourceText) -> float | None:
    """Find the sample rate of the spec in our own comment. A chain's is not that of its stages, so it gives none."""
    if not source.is_ours or source.has(r"^[^\w\n]{0,8}\[resample\]"):
        return None
    stated = re.findall(r"^[^\w\n]{1,8}fs = (\d{1,30}(?:\.\d+)?(?:e[-+]?\d\d?)?)\s*$", source.text, re.M)
    rates = set(map(float, stated))  # several, where files were joined
    return rates.pop() if len(rates) == 1 and 0 not in rates else None


def _against_our_count(source: SourceText, comment: str, found: Found, form: str) -> Found:
    """Undo any polyphase table that our comment describes, and compare the count of taps that it gives."""
    table = re.search(r"table: ([1-9]\d{0,5}) rows of \d+, for (\d{1,9})", comment)
    if table and form == "memory image":
        found = in_time_order([found], source.file, int(table[1]), int(table[2]))
    stage = re.search(r"_stage(\d+)$", found.name) or re.search(r"This file holds stage (\d+)", comment)
    start = rf"{stage[1]}: .*? " if stage else ""
    count = re.search(rf"^\W+({start}(\d[\d,]{{0,9}}) taps?)\b", comment, re.M)
    is_trimmed = form == ".coe" and re.search(r'half-band|"halfband"', source.text)  # of the zeros at its ends
    if not count or is_trimmed:
        return found
    return agreed(source, found, count[1], int(count[2].replace(",", "")))


def with_stated_points(source: SourceText, arrays: list[Found]) -> Iterator[Found]:
    """Take the binary point from HDL Coder's comment `sfix16_En15`, where each tap's line has the same one."""
    comments = re.finditer(r"\bsfix\d+_En(\d{1,9})\b", source.text)
    stated = [(source.line(each.start()), int(each[1])) for each in comments]
    for found in arrays:
        first, last = found.lines or (1, 0)
        points = {point for _, point in stated[bisect_left(stated, (first,)) : bisect_left(stated, (last + 1,))]}
        if len(points) > 1 and found.frac_bits is None:
            found = source.refuse(found, f"the entries of {found.name} have different binary points. Give them one")
        yield replace(found, frac_bits=points.pop()) if points and found.frac_bits is None else found
