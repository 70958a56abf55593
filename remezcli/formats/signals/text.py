"""Samples from a table with one frame a row, such as a logger's. Beside them may be times, row numbers and text."""

import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from math import isfinite
from typing import BinaryIO

import numpy as np

from remezcli.errors import bad_file
from remezcli.formats.signals.clocks import Clock, seconds_of, units_of
from remezcli.formats.signals.logs import LogTable
from remezcli.formats.signals.source import Signal
from remezcli.model.arrays import Array
from remezcli.model.figures import counted
from remezcli.spec.model import Spec
from remezcli.text.cells import in_table
from remezcli.text.table import Block, Expected, TextTable, uncommented

NO_SIGNAL = "this is no audio file, .npy file, or text with one frame a line. Convert it to one"
_LONGEST_LINE = 1 << 16  # characters: a file with no line breaks is not to be read whole
_MOST_NAMED = 20  # columns, in a message
_UNIT = r"(?:[ _/]*(?:in )?[(\[]?(?:[mµμun]?s|secs?|seconds?|min|h|utc|local)[)\]]?)?"
# The names of a clock, which may stand still, wrap around or run backwards; and of what is an axis if it never falls.
_CLOCK = re.compile(rf"(?:date|time|date.?time|time.?stamp|zeit|datum|epoch|year|month|day|hour|minute|second){_UNIT}")
_RISING_AXIS = re.compile(
    rf"(?:ts|#|idx?|no|nr|row|[mµμun]s|secs?|seconds|millis|micros|ticks?|seq|sample|frame)\.?{_UNIT}"
    r"|.*(?:time|zeit|elapsed|index|counter|sequence|number|(?:sample|frame|packet|record)[ _]?(?:#|n[or]|num|id)).*"
)
_FIRST_AXIS = re.compile(rf"[tnik]{_UNIT}")  # in another column, T is as likely a temperature
_SUMMARY = re.compile(r"(?!NaT|NaN|null)[^\W\d]{3}\D*$")  # as in Total, or Std. dev.
_WRAPS = 0.1  # of a clock's steps: months wrap in one of 12
_FEWEST_EVEN, _FEWEST_JITTERED = 3, 16  # rows: fewer may rise so by chance
_EVEN_WITHIN, _JITTER = 0.01, 0.1  # of a step, for each step; and of the sample period, for their mean


def read_text(stream: BinaryIO, file: str, encoding: str, spec: Spec, chosen: Sequence[str] = ()) -> Signal:
    """Read a table's layout, and choose the columns to filter, unless the user has `chosen` them."""
    asked = spec.datapath.channels * (2 if spec.is_complex else 1)
    is_wide = max(asked, len(chosen)) > 1
    expected: Expected = "several columns" if is_wide else "integers" if spec.quantize else "anything"
    table = TextTable(chain.from_iterable(_lines(stream, encoding, file)), file, expected, has_labels=True)
    header = table.header[-1:] if table.header and table.header[0].is_words else table.header
    names = [" ".join(line.names[at] for line in header).strip() for at in range(table.width)]
    filtered = sorted({_column(name, names, table, file) for name in chosen})
    if filtered:  # the others are copied, whatever they hold
        table.read_only([at for at in table.columns if at in filtered or _rises(table, at)])
    first = dict(zip(table.columns, _values(table, table.sample, file).T, strict=True))
    axes = {at: first[at] for at in _axes(names, first, spec.fs, asked) if table.width > 1 and at not in filtered}
    if not (filtered := filtered or [at for at in table.columns if at not in axes]):
        cause = "its only numbers are times or row numbers. Is the signal's column empty, or text?"
        raise bad_file(file, f"{cause} If not, choose it with --column")
    copied = [at for at in range(table.width) if at not in filtered]
    # Where the output is only numbers, a comment above them that is parted by spaces is not known to be a header.
    kept = [line.text for line in header if copied or not (line.is_comment and line.is_words)]
    if not header and copied:  # a date and a time are two cells, under one name
        kept = table.above[-1:]
    rising = [at for at, times in axes.items() if (np.diff(times) > 0).all()]
    log = LogTable(table.delimiter, table.has_decimal_commas, kept, names, filtered, copied, rising)
    clocks = _clocks(table, log, axes, spec.fs)
    finest = max(clocks, key=lambda at: len(clocks[at].ticks), default=None)

    def blocks(frames: int) -> Iterator[Array]:
        for block in table.blocks(frames):
            values = _values(table, block, file)
            log.keep(block)
            if finest is not None:
                times = values[:, table.columns.index(finest)] if finest in axes else seconds_of(block.column(finest))
                for row in np.flatnonzero(np.isnan(times)).tolist():
                    if _SUMMARY.match(stamp := block.column(finest)[row]):
                        cause = f'"{stamp[:40]}" is no time, so this row seems to be no sample'
                        raise bad_file(file, f"{cause}. Remove it, or start its line with #", block.lines[row])
                clocks[finest].follow(times, block.lines)
            yield values[:, list(map(table.columns.index, filtered))]

    def warnings() -> Iterator[str]:
        rates = [clock.on_another_rate(spec.fs) for clock in clocks.values()]
        gaps = None if finest is None else clocks[finest].on_gaps()
        return filter(None, [*(rates[:1] if all(rates) else ()), gaps])  # one clock at the spec's rate is enough

    titles = tuple(text for text in table.above if text not in kept and uncommented(text).strip())
    return Signal("text", len(filtered), blocks, None, titles, log if kept or copied else None, warnings)


def _column(asked: str, names: list[str], table: TextTable, file: str) -> int:
    """Find a column: by its name, by that without its case or its unit, or else by its number."""
    plain = [name.casefold() for name in names]
    bare = [re.sub(r"\s*[(\[].*", "", name) for name in plain]
    in_lines = [[name.casefold() for name in line.names] for line in table.header]
    spellings = [(asked, names), *((asked.strip().casefold(), each) for each in (plain, bare, *in_lines))]
    for wanted, known in [*spellings, (asked, [str(at + 1) for at in range(len(names))])]:
        found = [at for at, name in enumerate(known) if name == wanted]
        if len(found) > 1:
            raise bad_file(file, f"--column {asked}: several have that name. Give its number, such as {found[0] + 1}")
        if found and found[0] not in table.columns:
            raise bad_file(file, f"--column {asked}: it holds text, or is mostly empty. Choose a column of numbers")
        if found:
            return found[0]
    choices = ", ".join(names[at][:40] or str(at + 1) for at in table.columns[:_MOST_NAMED])
    raise bad_file(file, f"--column {asked}: there is no such column. Those of numbers are {choices}")


def _rises(table: TextTable, at: int) -> bool:
    cells = list(map(in_table, table.sample.column(at)))
    steps = np.diff([cell.value if cell and isfinite(cell.value) else np.nan for cell in cells])
    return bool((steps >= 0).all() and steps.any())


def _clocks(table: TextTable, log: LogTable, axes: dict[int, Array], fs: float) -> dict[int, Clock]:
    """Find the columns of times that advance: among the axes, and among the text."""
    found = {at: (times, units) for at, times in axes.items() if (units := units_of(log.names[at], times))}
    for at in (at for at in log.copied if at not in table.columns):
        if np.isfinite(seconds := seconds_of(table.sample.column(at)))[:-1].all():  # the last may be a total
            found[at] = seconds[np.isfinite(seconds)], ["s"]
    return {at: Clock(log.called([at]), *clock, fs) for at, clock in found.items() if (np.diff(clock[0]) > 0).any()}


def _lines(stream: BinaryIO, encoding: str, file: str) -> Iterator[list[str]]:
    """Decode the stream, some lines at a time. Bytes that turn out not to fit go through to the output unchanged."""
    text = io.TextIOWrapper(stream, encoding, "replace" if "16" in encoding else "surrogateescape")
    while piece := text.read(io.DEFAULT_BUFFER_SIZE):
        piece += (line_end := text.readline(_LONGEST_LINE))
        if "\0" in piece or len(line_end) == _LONGEST_LINE:
            raise bad_file(file, NO_SIGNAL)
        lines = piece.removesuffix("\n").split("\n")
        has_marks = "\ufeff" in piece or "\x1a" in piece
        yield [line.lstrip("\ufeff").rstrip("\x1a") for line in lines] if has_marks else lines


def _values(table: TextTable, block: Block, file: str) -> Array:
    """Give a row of floats for each row."""
    if (values := table.plain_values(block)) is not None:
        return values
    numbers = []
    for row in block.rows():
        numbers.append([cell.value for cell in table.read(row)])
        if len(row.numbers) != len(table.columns):
            message = f"this line does not have the {counted(len(table.columns), 'number')} that others have"
            raise bad_file(file, f"{message}. Fill any empty cell, or remove the line", row.line)
    return np.array(numbers)


def _axes(names: list[str], first: dict[int, Array], fs: float, asked: int) -> list[int]:
    """Find the columns of times and row numbers: by their names, and by how they rise in the `first` rows.

    A ramp is also a test signal, so one with no such name is filtered if fewer than `asked` columns would be left.
    """
    with np.errstate(all="ignore"):
        steps, lead = {at: np.diff(values) for at, values in first.items()}, min(first)
        named = [at for at in first if _is_named_as_axis(names[at].lower(), steps[at], at == lead)]
        unnamed = [at for at in first if at not in named and _counts(steps[at], at == lead, fs)]
    for axes in (named + unnamed, named or unnamed[:1]):
        if len(first) - len(axes) >= asked:
            return axes
    return named


def _is_named_as_axis(name: str, steps: Array, is_first: bool) -> bool:
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if _CLOCK.fullmatch(name):  # a time that goes both ways is a measured one, such as a latency
        return bool(min(rises, falls) <= max(_WRAPS * len(steps), 1))
    is_named = _RISING_AXIS.fullmatch(name) or (is_first and _FIRST_AXIS.fullmatch(name))
    return bool(is_named and not falls and (rises or not len(steps)))


def _counts(steps: Array, is_first: bool, fs: float) -> bool:
    """Tell whether steps are those of row numbers, or of a clock in seconds, ms, µs or ns.

    The first column is where a clock is expected, so there it may jitter, or have any even step.
    """
    if len(steps) + 1 < _FEWEST_EVEN or steps.min() < 0 or not steps.any():
        return False
    is_even = np.ptp(steps) <= _EVEN_WITHIN * steps.mean()
    typical = [steps.mean(), np.median(steps)]  # the mean passes over times that were rounded, and the median over gaps
    is_period = np.abs(np.outer(typical, fs / 1000.0 ** np.arange(4)) - 1).min() <= _JITTER
    if is_first and len(steps) + 1 >= _FEWEST_JITTERED:
        return bool(is_even or is_period)
    return bool((steps == 1).all() or (is_even and is_period))
