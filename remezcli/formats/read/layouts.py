"""Arrays that are parts of a whole: of complex taps, of a bank, or of a polyphase table.

Until they are scaled, complex taps are kept as one real array with the two parts of each side by side.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from remezcli.errors import bad_file
from remezcli.formats.read.found import Found, is_mirrored, is_symmetric_filter, words_of
from remezcli.model.arrays import Array

_IMAGINARY = {"im", "imag", "imaginary", "q", "j", "quadrature", "sin", "y"}


def interleaved(real: Array, imaginary: Array) -> Array:
    """Put each real part before its imaginary part, in one array."""
    return np.column_stack([real, imaginary]).ravel()


def joined(parts: Sequence[Found], values: Array, name: str, is_complex: bool = True) -> Found:
    """Make one array, whose numbers are `values`, of several parts. Unless told otherwise, they are of complex taps."""
    first, last = parts[0], parts[-1]
    lines = (first.lines[0], last.lines[1]) if first.lines and last.lines else None
    whole, word_bits = all(part.whole for part in parts), max(part.word_bits for part in parts)
    found = replace(first, name=name, values=values, lines=lines, number=None)
    return replace(found, whole=whole, word_bits=word_bits, is_complex=is_complex)


def paired(arrays: Sequence[Found], is_raw: bool = False) -> Found | None:
    """Find the complex taps that a file may hold without marking them, if its layout is plain."""
    if not arrays or any(found.problem or found.doubt or found.is_complex for found in arrays):
        return None
    titled = [found for found in arrays if found.number and _IMAGINARY.intersection(words_of(found.name))]
    real, imaginary = (arrays[-1], arrays[0]) if titled == [arrays[0]] else (arrays[0], arrays[-1])
    lengths = {found.count for found in arrays}
    # Rows and bare columns are parts of one thing. Arrays and columns with names of their own are separate filters.
    stems = {found.name.rpartition("[")[0] or found.name for found in arrays}
    are_rows = len(stems) == 1 and real.name.endswith("]")
    are_bare = all(found.number and found.name in ("", f"row{found.number}") for found in arrays)
    if (is_raw and real.count % 2 == 0) or ((are_rows or are_bare) and len(arrays) > 2 and lengths == {2}):
        values, layout = np.concatenate([found.values for found in arrays]), "each pair of numbers"
    elif (are_rows or are_bare or len(titled) == 1) and len(arrays) == 2 and len(lengths) == 1:
        values = interleaved(real.values, imaginary.values)
        layout = " and ".join(found.name or f"column or channel {found.number}" for found in (real, imaginary))
    else:
        return None
    found = joined(arrays, values, real.name.partition("[")[0] if are_rows else "")
    return found.noting(f"the spec is complex, so the real and imaginary parts were taken from {layout}")


def looks_interleaved(values: Array) -> bool:
    """Tell whether these are mirrored in pairs only, as the parts of complex taps with linear phase are."""
    are_pairs = len(values) % 2 == 0 and all(is_symmetric_filter(values[start::2]) for start in (0, 1))
    return are_pairs and not is_mirrored(values)


def by_member(arrays: Sequence[Found], count: int, file: str) -> list[list[Found]]:
    """Give each member the arrays that may be its taps: its row of each table that has a row for every member."""
    tables: dict[str, list[Found]] = {}
    for found in arrays:
        if row := re.fullmatch(r"(.*)\[\d+\]", found.name):
            tables.setdefault(row[1], []).append(replace(found, name=row[1]))
    if fitting := [rows for rows in tables.values() if len(rows) == count]:
        return [list(own) for own in zip(*fitting, strict=True)]
    if count == 1:
        return [list(arrays)]
    if len(arrays) == count and not tables:  # the columns or rows of a matrix
        return [[found] for found in arrays]
    present = max(map(len, tables.values()), default=len(arrays))
    remedy = "Give its header or its JSON, or put {member} in the name of the members' own files"
    raise bad_file(file, f"the spec is a bank of {count:,} filters, and this holds {present:,}. {remedy}")


def in_time_order(table: Sequence[Found], file: str, phases: int, length: int | None, by_column: bool = False) -> Found:
    """Put a polyphase table's taps back in order. It is given as its rows, as its columns, or whole and row by row.

    With the filter's `length`, the zeros that fill the table are left off.
    """
    first = next((found for found in table if found.problem), table[0])
    values, parts = np.concatenate([found.values for found in table]), 1 + first.is_complex
    if first.problem or len({found.count for found in table}) > 1 or len(values) % (phases * parts):
        problem = first.problem or bad_file(file, f"the taps do not make a table of {phases} rows. Is that its size?")
        return replace(first, problem=problem)
    if not by_column:
        values = values.reshape(phases, -1, parts).swapaxes(0, 1).ravel()
    if length and not values[length * parts :].any():
        values = values[: length * parts]
    return joined(table, values, table_of(first), first.is_complex)


def table_of(row: Found) -> str:
    """Give a row's name without its last index."""
    return re.sub(r"\[\d+\]$|^row\d+$", "", row.name)
