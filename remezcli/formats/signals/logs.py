"""A filtered table, written back in the layout that it came in, with its other columns beside the filter's output."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from itertools import chain

import numpy as np

from remezcli.model.arrays import Array
from remezcli.text.cells import in_table, plain_typography
from remezcli.text.table import Block

_MORE_DECIMALS = 6  # of a time between two rows, than the rows have


@dataclass
class LogTable:
    """What a table holds besides its samples. Columns count from 0."""

    delimiter: str
    has_decimal_commas: bool
    header: list[str]  # its lines, as they were written
    names: list[str]  # one for each column; empty where the header has none
    filtered: list[int]
    copied: list[int]
    rising: list[int]  # the copied columns of times or row numbers
    _held: dict[int, list[str]] = field(default_factory=dict)  # copied cells that the output has not yet passed
    _read: int = 0  # rows so far

    def called(self, columns: list[int]) -> str:
        """Name some columns, for a message."""
        return ", ".join(self.names[at][:40] or f"column {at + 1}" for at in columns)

    def keep(self, block: Block) -> None:
        """Hold these rows' copied cells, if the table is being written."""
        self._read += len(block.lines)
        for at, cells in self._held.items():
            cells += block.column(at)

    def written(self, blocks: Iterator[Array], printed: str, step: Fraction) -> Iterator[bytes]:
        """Give the table's text, a block at a time. An output frame comes every `step` rows of the input.

        It takes the other columns of the row at or before it, and a time on the line between that row's and the next's.
        """
        self._held = {at: [] for at in self.copied}
        opening, waiting = "".join(f"{line}\n" for line in self.header), np.empty((0, len(self.filtered)))
        (stride, parts), passed, done = step.as_integer_ratio(), 0, 0  # rows dropped, and frames written
        for block in chain(blocks, [None]):
            waiting = waiting if block is None else np.concatenate([waiting, block])
            count = len(waiting) if block is None else min(len(waiting), max((self._read - 1) // step + 1 - done, 0))
            places = range(done * stride - passed * parts, (done + count) * stride - passed * parts, stride)
            columns = {at: self._followed(at, places, parts) for at in self.copied}
            for at, samples in zip(self.filtered, waiting[:count].T.tolist(), strict=True):
                columns[at] = self._marked(f"{printed} " * count % tuple(samples)).split()
            yield (opening + self._as_text([columns[at] for at in sorted(columns)])).encode(errors="surrogateescape")
            opening, waiting, done = "", waiting[count:], done + count
            dropped = max(min(places.stop // parts, self._read - passed - 2), 0)  # two give the slope past the end
            self._held, passed = {at: cells[dropped:] for at, cells in self._held.items()}, passed + dropped

    def _followed(self, at: int, places: range, parts: int) -> list[str]:
        """Give a copied column's cells at these places among the rows held, which count in `parts` of a row."""
        cells = self._held[at]
        if parts == 1 and len(whole := cells[places.start : places.stop : places.step]) == len(places):
            return whole
        last, followed = len(cells) - 1, []
        for row, part in (divmod(place, parts) for place in places):
            if at not in self.rising or not last or not (part or row > last):
                followed.append(cells[min(row, last)])
                continue
            before = min(row, last - 1)
            start, end = _exact(cells[before]), _exact(cells[before + 1])
            decimals = _MORE_DECIMALS - int((end - start).as_tuple().exponent)
            time = start + (end - start) * ((row - before) * parts + part) / parts
            followed.append(self._marked(f"{time:.{max(decimals, 1)}f}".rstrip("0").rstrip(".")))
        return followed

    def _as_text(self, columns: list[list[str]]) -> str:
        """Join the cells. Only if one has a mark in it do they go to the slower writer, which quotes it."""
        text = "\n".join([*map(self.delimiter.join, zip(*columns, strict=True)), ""])
        if text.count(self.delimiter) + text.count("\n") == sum(map(len, columns)) and '"' not in text:
            return text
        quoted = io.StringIO()
        csv.writer(quoted, delimiter=self.delimiter, lineterminator="\n").writerows(zip(*columns, strict=True))
        return quoted.getvalue()

    def _marked(self, number: str) -> str:
        return number.replace(".", ",") if self.has_decimal_commas else number


def _exact(token: str) -> Decimal:
    """Read a time with all its digits: nanoseconds since 1970 have more than a float holds."""
    try:
        return Decimal(plain_typography(token).replace(",", "."))
    except InvalidOperation:  # hexadecimal, say
        cell = in_table(token)
        return Decimal(cell.value if cell else 0)
