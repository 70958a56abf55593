"""Bare numbers: a row, a column, a wrapped list, or a table with a filter in each column."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from remezcli.errors import bad_file
from remezcli.formats.read.found import Found, Source, is_index, is_mirrored
from remezcli.formats.read.notes import CountSkipped, RadixInDoubt
from remezcli.formats.read.recursive import is_sections, refusal
from remezcli.spec.parse.columns import Columns, read_columns


def read(source: Source) -> list[Found]:
    table = read_columns(source.text, source.file, one_column_likely=True)
    rows, lines = table.rows, (table.lines[0], table.lines[-1])
    widths = [len(row) for row in rows]
    flat = Found.of_cells("", [cell for row in rows for cell in row], lines)
    if max(widths) == 1:
        return [_column_checked(source, table, flat)]
    if len(set(widths)) == 1:
        return _rectangle(source, table, flat)
    is_filled = len(set(widths[:-1])) == 1 and (is_mirrored(flat.values) or widths[0] > max(widths[-1], 2))
    indexed = len(rows) > 3 and is_index(np.array([row[0].value for row in rows], float))
    if (table.wrapped or is_filled) and not indexed:
        return [flat]
    line = next(line for line, width in zip(table.lines, widths, strict=True) if width != widths[0])
    raise bad_file(
        source.file, f"this row does not have the {widths[0]} numbers of the first. Give one tap a line", line
    )


def _column_checked(source: Source, table: Columns, found: Found) -> Found:
    """Leave out a count that heads a column, and warn of decimals that may be hexadecimal."""
    first, rest = table.rows[0][0], found.values[1:]
    if len(rest) > 2 and first.value == len(rest):
        others = Found.of_cells("", [row[0] for row in table.rows[1:]], (table.lines[1], table.lines[-1]))
        if (is_mirrored(rest) and np.ptp(rest) > 0) or (not others.whole and np.abs(rest).max() <= first.value / 2):
            return replace(others, notes=(CountSkipped(len(rest)),))
    if found.whole and not found.word_bits and source.has(r"^0\d+$") and not source.has(r"^[-+]"):
        return replace(found, notes=(RadixInDoubt(10),))
    return found


def _rectangle(source: Source, table: Columns, flat: Found) -> list[Found]:
    grid = flat.values.reshape(len(table.rows), -1)
    header = [name.lower() for name in table.header]
    if is_sections(grid.tolist()) or {"b0", "a1"} <= set(header):
        raise refusal(source.file, "its rows are second-order sections")
    if len(grid) == 1:
        return [flat]
    if len(grid) == 2 and grid.shape[1] > 2 and is_index(grid[0]):
        return [Found.of_cells("", table.rows[1], (table.lines[1], table.lines[1]))]
    indexed = len(grid) > 2 and is_index(grid[:, 0])
    filters = len(grid) > 2 and all(is_mirrored(column) for column in grid.T)
    if not indexed and not filters and (table.wrapped or is_mirrored(flat.values)):
        return [flat]
    if not indexed and not filters and grid.shape[1] > 2 and all(map(is_mirrored, grid)):
        rows = enumerate(zip(table.rows, table.lines, strict=True), 1)
        return [Found.of_cells(f"row{number}", row, (line, line)) for number, (row, line) in rows]
    width = grid.shape[1]
    names = [*[""] * (width - len(header)), *table.header] if len(header) <= width else [""] * width
    columns = [
        Found.of_cells(name if names.count(name) == 1 else "", column, flat.lines, number=number)
        for name, column, number in zip(names, zip(*table.rows, strict=True), table.numbers, strict=False)
    ]
    columns = [found for found in columns if not is_index(found.values)]
    if any(re.match(r"freq|hz\b", name) for name in header):
        raise bad_file(source.file, "this is a table of frequencies, not of taps. Use it as a band's gain table")
    return columns
