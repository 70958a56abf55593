"""Arrays that are rows of a larger one: the members of a bank, and the phases of a polyphase table."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from remezcli.errors import bad_file
from remezcli.formats.read.found import Found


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
    whole, word_bits = all(found.whole for found in table), max(found.word_bits for found in table)
    return replace(first, name=table_of(first), values=values, whole=whole, word_bits=word_bits, number=None)


def table_of(row: Found) -> str:
    """Give a row's name without its last index."""
    return re.sub(r"\[\d+\]$|^row\d+$", "", row.name)
