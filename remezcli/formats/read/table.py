"""Bare numbers: a row, a column, a wrapped list, or a table with a filter in each column."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import mode

import numpy as np

from remezcli.errors import bad_file
from remezcli.formats.read.found import Found, SourceText, is_index, is_mirrored, is_symmetric_filter, spaces
from remezcli.formats.read.not_taps import iir_error, is_sections
from remezcli.model.arrays import Array
from remezcli.model.figures import counted
from remezcli.model.methods import MOST_TAPS
from remezcli.text.cells import read_cell
from remezcli.text.table import TextTable, without_block_comments

# A name with numbers after it, and then nothing but more numbers.
_LABEL = re.compile(r"^[ \t]*[A-Za-z_][\w ]{0,40}[:=](?=[ \t]*[-+]?[\d.][-+\d.eE,;\s]*\Z)", re.M)
_MOST_COLUMNS, _TITLE_WORDS = 3, 1000  # at the greatest length: an index and two parts, under some titles
_EVEN_WITHIN = 0.01  # of a step: times are printed to a few digits
ALL_BLOCKS = "all"  # what `--array` calls a column whole, where blank lines or comments break it up


def read(source: SourceText) -> list[Found]:
    """Read the numbers. Those after a label may be taps, as in `h = 0.1, 0.2`, or a title's, as in `N = 9`."""
    source.limit(source.text, MOST_TAPS * _words_for_each_tap(source.text) + _TITLE_WORDS)
    if not (label := _LABEL.search(source.text)):
        return _read_table(source)
    beside, _, below = source.text[label.end() :].partition("\n")
    unlabelled = replace(source, text=spaces(source.text[: label.end()]) + source.text[label.end() :])
    has_several = len(re.findall(r"\.\d", beside)) > 1 or beside.count(",") > 1
    if has_several and (not below.strip() or beside.rstrip().endswith(",")):
        return _read_table(unlabelled)
    arrays = _read_table(source)
    if len(arrays) == 1 and not is_symmetric_filter(arrays[0].values):
        first = [cell.value for word in re.split(r"[\s,;]+", beside) if (cell := read_cell(word))]
        if has_several or is_symmetric_filter(np.append(first, arrays[0].values)):
            raise source.error("the numbers after this label may be taps. Put it on a line of its own", label.start())
    return arrays


def _words_for_each_tap(text: str) -> int:
    """Count the columns near the end, without parsing the file."""
    lines = text[-20_000:].strip().split("\n")[1:-1]  # the first may be cut, and the last short
    width = max((len(re.findall(r"[^\s,;]+", line)) for line in lines), default=1)
    is_wrapped_list = width > _MOST_COLUMNS and lines[-1].rstrip().endswith(",")
    return 1 if is_wrapped_list else min(max(width, 1), _MOST_COLUMNS)


def _read_table(source: SourceText) -> list[Found]:
    table = TextTable(without_block_comments(source.text), source.file, "one column")
    cells, widths, lines = map(np.concatenate, zip(*_blocks_of(table), strict=True))
    flat = _found("", cells, lines)
    if widths.max() == 1:
        return _in_blocks(_column_checked(source, table, cells, lines), cells, lines)
    if not np.ptp(widths):
        return _rectangle(source, table, cells.reshape(len(lines), widths[0], -1), lines, flat)
    is_filled = not np.ptp(widths[:-1]) and (is_mirrored(flat.values) or widths[0] > max(widths[-1], 2))
    indexed = len(lines) > 3 and is_index(flat.values[np.cumsum(widths) - widths])
    if (table.is_wrapped or is_filled) and not indexed:
        return [flat]
    usual = mode(widths.tolist())
    cause = f"this row does not have the {counted(usual, 'number')} that others have"
    raise bad_file(source.file, f"{cause}. Fill it, or give one tap a line", int(lines[widths != usual][0]))


def _blocks_of(table: TextTable) -> Iterator[tuple[Array, Array, Sequence[int]]]:
    """Give each block's numbers, with a row for the fields of each `Cell`; and its rows' widths and lines."""
    for block in table.blocks():
        if (values := table.plain_values(block)) is not None:
            are_whole = block.by_rows(np.array([token.lstrip("+-").isdigit() for token in block.tokens()]))
            cells = np.column_stack([values.ravel(), are_whole.ravel(), np.zeros(values.size)])
            yield cells, np.full(*values.shape), block.lines
        else:
            rows = list(map(table.read, block.rows()))
            yield np.array([cell for row in rows for cell in row]), np.array(list(map(len, rows))), block.lines


def _found(name: str, cells: Array, lines: Array, number: int | None = None) -> Found:
    return Found.of_cells(name, cells, (int(lines[0]), int(lines[-1])), number=number)


def _column_checked(source: SourceText, table: TextTable, cells: Array, lines: Array) -> Found:
    """Leave out a count that heads a column, and refuse decimals that may be hexadecimal."""
    found = _found("", cells, lines)
    first, rest = found.values[0], found.values[1:]
    if len(rest) > 2 and is_index(found.values) and (first == 0 or table.text_columns):
        raise bad_file(source.file, "its only numbers count up in ones, as an index does. Is a column missing?")
    if len(rest) > 2 and first == len(rest):
        others = _found("", cells[1:], lines[1:])
        is_unlike_the_rest = not others.whole and np.abs(rest).max() <= first / 2
        if is_unlike_the_rest or (is_mirrored(rest) and np.ptp(rest) > 0):
            note = f"the first number, {len(rest)}, is the count of the others, and was not taken for a tap"
            return others.noting(note)
    if source.radix or found.word_bits or source.has(r"^[ \t]*(?:[-+]|\d*[.,])\d"):
        return found
    # Leading zeros, a lone E among the digits, or only 0 and 1.
    if source.has(r"^(?:0\d+|\d+e\d+)$") or (source.has(r"^[01]{5,}$") and not source.has(r"^\d*[2-9]")):
        raise source.error("its numbers look like hex or binary words. Say which with --format hex, binary or decimal")
    return found


def _in_blocks(found: Found, cells: Array, lines: Array) -> list[Found]:
    """Part a column at its blank and comment lines, unless it is plainly one filter."""
    cells, lines = cells[-found.count :], lines[-found.count :]
    breaks = np.flatnonzero(np.diff(lines) > 1) + 1
    if not 0 < len(breaks) <= found.count / 3:  # with more, it is only spaced out
        return [found]
    parts = zip(np.split(cells, breaks), np.split(lines, breaks), strict=True)
    blocks = [_found(f"block{number}", *part) for number, part in enumerate(parts, 1)]
    if all(is_symmetric_filter(block.values) for block in blocks):
        return blocks
    return [found] if is_mirrored(found.values) else [*blocks, replace(found, name=ALL_BLOCKS)]


def _rectangle(source: SourceText, table: TextTable, cells: Array, lines: Array, flat: Found) -> list[Found]:
    """Read rows of one length as one wrapped list, as a filter in each row, or as one in each column."""
    grid = cells[:, :, 0]
    names = [table.header[-1].names[at] if table.header else "" for at in table.columns]
    if is_sections(grid) or {"b0", "a1"} <= {name.lower() for name in names}:
        raise iir_error(source.file, "its rows are second-order sections")
    if len(grid) == 2 < grid.shape[1]:
        if is_index(grid[0]):
            return [_found("", cells[1], lines[1:])]
        may_be_recursive = grid[1, 0] == 1 and grid[0, 0] != 0 and not table.is_wrapped
        if may_be_recursive and not (is_mirrored(grid[1]) or is_mirrored(flat.values)):
            raise iir_error(source.file, "its second row starts with 1, as a denominator does")
    has_columns = len(grid) > 2 and (is_index(grid[:, 0]) or all(map(is_mirrored, grid.T)))
    if not has_columns and (len(grid) == 1 or table.is_wrapped or is_mirrored(flat.values)):
        return [flat]
    if not has_columns and grid.shape[1] > 2 and all(map(is_mirrored, grid)):
        return [_found(f"row{at + 1}", row, lines[at : at + 1], at + 1) for at, row in enumerate(cells)]

    if any(re.match(r"freq|hz\b", name, re.I) for name in names):
        raise bad_file(source.file, "this is a table of frequencies, not of taps. Use it as a band's gain table")
    columns = [
        _found(name if names.count(name) == 1 else "", column, lines, at + 1)
        for name, column, at in zip(names, cells.swapaxes(0, 1), table.columns, strict=False)
    ]
    steps = np.diff(grid[:, 0])
    if len(steps) > 2 and np.ptp(steps) < _EVEN_WITHIN * steps.min() and source.has(r"\btime|\bsec|sample rate"):
        columns = columns[1:]  # the times of the samples
    return [found for found in columns if not is_index(found.values)]
