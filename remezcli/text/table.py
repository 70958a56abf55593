"""Tables of taps, gains and signals, as spreadsheets, scripts and instruments write them.

The first lines settle the layout: the delimiter, the header, and which columns are text. The rows are then read a
block at a time, so a table may be of any length.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, dropwhile, islice, pairwise
from math import isfinite
from typing import Literal, NamedTuple

import numpy as np

from remezcli.errors import bad_file
from remezcli.model.arrays import Array
from remezcli.text.cells import GROUPED, Cell, in_table, is_text, plain_typography, split_cells, why_unreadable

# What the caller expects, which settles whether 1,5 is one number or two.
Expected = Literal["one column", "several columns", "integers", "anything"]

_LINES_SAMPLED = 2000
_HEADER_LINES = 2  # names, and units under them
_LINES_IN_A_CELL = 20  # a quote that stays open for longer is a stray one
_BLOCK_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)", re.DOTALL)
_MAY_HAVE_COMMENT = re.compile(r"[#%*!`~]|//|--|^[ \t]*;")
# The first group is kept: a cell in quotes, or one that starts with a letter, has no comment inside it. Nor is a
# spreadsheet's error, such as #DIV/0!, a comment.
_COMMENT = re.compile(
    r'("[^"]*"|(?<![^,;\t]) *[^\W\d][^,;\t]*)'
    r"|(?:#(?![A-Z/0]+[!?]|N/A)|//|^[ \t]*(?:[%*!]|;[ \t]*[A-Za-z][^;]*$|--[ \t]|```|~~~)|[ \t]%[ \t]).*"
)
_SPECIAL = (*'"#%*!`~\0\x1a', "//", "--")  # each may begin a quote or a comment
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+(?:,[0-9]+)?(?:[eE][-+]?[0-9]+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"(?:[^"]|"")*$')
_QUOTED_CELL = re.compile(r'(?<![^,;\t]) *"(?:[^"]|"")*" *(?![^,;\t])')
_DATE = re.compile(r"\d[-/:.]\d")
_NAME_PADDING = " \t\"'#*%/!"
_WORD = re.compile(r'"[^"]*"|[^\s#*%/!]\S*(?:\s*[(\[][^)\]]*[)\]])?')  # with a unit in brackets after it


class Row(NamedTuple):
    """A line of a table, split into cells."""

    line: int
    cells: list[str]  # as they were written
    numbers: list[str]  # those in the columns of numbers


class Block(NamedTuple):
    """Successive rows. Full ones are kept by columns: to make a `Row` of each takes longer than to read its numbers."""

    lines: Sequence[int]
    columns: list[list[str]]  # all of them, if every row is full
    numbers: list[list[str]]  # the columns of numbers among those
    others: Sequence[Row]  # the rows, if some are not full
    digits: str  # all of `tokens`, with a NUL between each two

    def rows(self) -> Iterator[Row]:
        """Give the rows one by one."""
        cells, numbers = (map(list, zip(*each, strict=True)) for each in (self.columns, self.numbers))
        return chain(map(Row, self.lines, cells, numbers), self.others)

    def column(self, at: int) -> list[str]:
        """Give the cells of one column, from 0."""
        return self.columns[at] if self.columns else ["".join(row.cells[at : at + 1]) for row in self.others]

    def tokens(self) -> Iterator[str]:
        """Give every cell that should be a number: by columns if every row is full, and else by rows."""
        return chain.from_iterable(self.numbers or [row.numbers for row in self.others])

    def first_row_with(self, mark: str) -> Row:
        """Find the first row that has this character among its numbers."""
        return next(row for row in self.rows() if mark in "".join(row.numbers))

    def by_rows(self, values: Array) -> Array:
        """Give a row for each row, from a value for each of `tokens`."""
        return values.reshape(len(self.lines), -1, order="C" if self.others else "F")


class Heading(NamedTuple):
    """A line of the header."""

    text: str
    is_comment: bool
    names: list[str]  # one for each column
    is_words: bool  # only spaces part the names, so it may be a title of as many words


def without_block_comments(text: str) -> list[str]:
    """Split text into lines, with /* ... */ taken out and every line still at its own number."""
    return _BLOCK_COMMENT.sub(lambda match: "\n" * match[0].count("\n") or " ", text).split("\n")


def uncommented(line: str) -> str:
    """Take the comment off a line."""
    return _COMMENT.sub(r"\1", line) if _MAY_HAVE_COMMENT.search(line) else line


class TextTable:
    """Rows of numbers, with any titles and header above them and any columns of text beside them.

    Where only spaces part the cells, words among the numbers are an error unless `has_labels`: they may be units.
    """

    def __init__(self, lines: Iterable[str], file: str, expected: Expected, has_labels: bool = False) -> None:
        self._file, self._unread = file, iter(lines)
        opening: list[tuple[int, str]] = []  # each line's number, and its text
        while not any(_filled(opening[-_LINES_SAMPLED:])) and (more := self._next_lines(_LINES_SAMPLED)):
            opening = [*opening[-_LINES_SAMPLED:], *enumerate(more, opening[-1][0] + 1 if opening else 1)]
        sample = list(_filled(opening))
        self.delimiter = _delimiter([text for _, text in sample], file, expected)
        split = [split_cells(text, self.delimiter) for _, text in sample]
        usual = _usual_row(split)
        self.width = len(usual)
        self.text_columns = {at for at, text in enumerate(usual) if text and (has_labels or self.delimiter != " ")}
        first = self._first_row(split)
        self.width = max(self.width, len(split[first]))
        self._start = sample[first][0]
        self.above = [text for number, text in opening if number < self._start and text.strip(' \t,;"`')]
        self.header = self._header(split[first:])
        if self.header and len(self.header[-1].names) > self.width:  # columns that are mostly empty, such as remarks
            self.text_columns |= set(range(self.width, len(self.header[-1].names)))
            self.width = len(self.header[-1].names)
        self.columns = [at for at in range(self.width) if at not in self.text_columns]  # of numbers, from 0
        self._opening = [text for number, text in opening if number >= self._start]
        self.read_only(self.columns)
        ends = [text.rstrip().endswith(",") for _, text in sample[first:-1]]
        self.is_wrapped = bool(ends) and all(ends) and not first  # so the rows are one long list
        self._unread = chain(self._opening, self._unread)

    def read_only(self, columns: list[int]) -> None:
        """Take all but these columns for text, whatever they hold."""
        self.columns, self.text_columns = columns, self.text_columns | set(self.columns).difference(columns)
        self.sample = self._block(self._start, self._opening)
        self.has_decimal_commas = "," in self.sample.digits

    def rows(self) -> Iterator[Row]:
        """Give each row, once."""
        return chain.from_iterable(block.rows() for block in self.blocks())

    def blocks(self, most: int = _LINES_SAMPLED) -> Iterator[Block]:
        """Give each row once, in blocks of up to `most`. Raise SpecError if commas in numbers may mark thousands."""
        first_with: dict[str, Block] = {}  # a point in a number, and a comma
        is_decimal, start = self.delimiter == ";", self._start
        while texts := self._next_lines(min(most, _LINES_SAMPLED)):
            block = self._block(start, texts)
            start += len(texts)
            first_with = {mark: block for mark in ".," if mark in block.digits} | first_with
            if len(first_with) == 2:
                row = max(each.first_row_with(mark) for mark, each in first_with.items())
                self.read(row)  # a cell that is no number at all is the better cause
                cause = "numbers with points and with commas are mixed, so one mark may be for thousands"
                raise bad_file(self._file, f"{cause}. Use points alone", row.line)
            if "," in block.digits and not is_decimal:
                tokens = (plain_typography(token) for token in block.tokens() if "," in token)
                is_decimal = not all(map(_THOUSANDS.fullmatch, tokens))
            if block.lines:
                yield block
        if "," in first_with and not is_decimal:
            row = first_with[","].first_row_with(",")
            token = next(token for token in row.numbers if "," in token)
            cause = f'"{token}" is ambiguous: a comma may mark thousands or decimals'
            raise bad_file(self._file, f"{cause}. Use no comma, or a point", row.line)

    def read(self, row: Row) -> list[Cell]:
        """Read a row's numbers, or raise SpecError for the first that is not a finite one."""
        cells = []
        for token in row.numbers or row.cells:
            if not (cell := in_table(token)) or not isfinite(cell.value):
                raise bad_file(self._file, why_unreadable(token), row.line)
            cells.append(cell)
        return cells

    def plain_values(self, block: Block) -> Array | None:
        """Give a row of floats for each row, many times as fast as `read`. None unless all are full and plain."""
        tokens = block.digits.replace(",", ".").split("\0") if "," in block.digits else block.tokens()
        is_full = all(len(row.numbers) == len(self.columns) for row in block.others)
        if is_full and block.digits.isascii() and "_" not in block.digits:  # `float` takes 48_00 for a number
            with suppress(ValueError):
                values = np.fromiter(map(float, tokens), float)
                return block.by_rows(values) if np.isfinite(values).all() else None
        return None

    def _next_lines(self, count: int) -> list[str]:
        """Take so many lines, and any more that a cell in quotes runs on to."""
        texts = list(islice(self._unread, count))
        return list(_with_cells_joined(iter(texts), self._unread)) if '"' in "".join(texts) else texts

    def _block(self, start: int, texts: list[str]) -> Block:
        """Split the lines from number `start` on. Full rows are spared the slow search for comments and quotes."""
        if (columns := self._full_columns(texts)) and all(all(columns[at]) for at in self.columns):
            numbers = [columns[at] for at in self.columns]
            return Block(range(start, start + len(texts)), columns, numbers, (), "\0".join(map("\0".join, numbers)))
        split = ((number, split_cells(text, self.delimiter)) for number, text in _filled(enumerate(texts, start)))
        rows = [Row(number, cells, self._numbers(cells)) for number, cells in split]
        return Block([row.line for row in rows], [], [], rows, "\0".join("\0".join(row.numbers) for row in rows))

    def _full_columns(self, texts: Sequence[str]) -> list[list[str]]:
        """Split lines that each have a cell for every column, and no quote or comment. Give nothing for any others."""
        mark, joined = None if self.delimiter == " " else self.delimiter, "\n" + "\n".join(texts)
        if not self.columns or any(each in joined for each in (*_SPECIAL, "\n;" if mark == ";" else ";")):
            return []
        # Each line's end becomes a cell of its own, which shows whether the lines are of one width.
        cells = (joined[1:] + "\n").replace("\n", f"{self.delimiter}\0{self.delimiter}").split(mark)
        step = self.width + 1
        if len(cells) != step * len(texts) + bool(mark) or set(cells[self.width :: step]) != {"\0"}:
            return []
        columns = [cells[at : step * len(texts) : step] for at in range(self.width)]
        is_padded = mark and (" " in joined or "\t" in joined or not joined.isascii())
        return [list(map(str.strip, column)) for column in columns] if is_padded else columns

    def _numbers(self, cells: list[str]) -> list[str]:
        if self.text_columns:
            cells = [cell for at, cell in enumerate(cells) if at not in self.text_columns]
        return cells if not cells or cells[0] else list(dropwhile(lambda cell: not cell, cells))

    def _first_row(self, split: list[list[str]]) -> int:
        """Find where the numbers start. A damaged row counts, so that it is reported and not taken for a title."""
        last = split[-1] if split else []
        dates = [at for at in self.text_columns if at < len(last) and _DATE.search(last[at])]
        start, is_under_header = None, False
        for index, cells in enumerate(split):
            tokens = self._numbers(cells) or cells
            numbers = [in_table(token) for token in tokens]
            is_pandas_header = last[:1] != [""] and cells == ["", *map(str, range(len(last) - 1))]
            if is_pandas_header or any(not re.search(r"\d", "".join(cells[at : at + 1]) or "0") for at in dates):
                start = None
            elif all(numbers) or _starts_as_a_row(tokens, numbers, self.delimiter):
                return index if start is None else start
            elif self.delimiter != " " and any(cell and (is_under_header or not cell.whole) for cell in numbers):
                start = index if start is None else start  # a damaged row, unless a header follows: then a setting
            else:
                start, is_under_header = None, len(cells) == self.width and not any(numbers)
        if start is None:
            raise bad_file(self._file, "there are no rows of plain numbers in it. Give one row a line")
        return start

    def _header(self, rows: list[list[str]]) -> list[Heading]:
        """Take the lines just above the rows that have a name for each column. They may be comments."""
        has_row_names = 0 in self.text_columns or [cells[:1] for cells in rows[:2]] in ([["0"], ["1"]], [["1"], ["2"]])
        header: list[Heading] = []
        for text in reversed(self.above[-_HEADER_LINES:]):
            own = split_cells(text, self.delimiter) if self.delimiter != " " else []
            names = own if len(own) > 1 else re.split(r"[,;\t]", text.strip(",; \t"))
            if is_words := names is not own and 1 in (len(names), self.width):
                phrases = re.split(r"(?<=[)\]]) +| {2,}", text.strip(_NAME_PADDING))
                names = [text] if self.width == 1 else phrases if len(phrases) == self.width else _WORD.findall(text)
                if self.width > 1 and ("=" in text or "in" in names or any(map(in_table, names))):
                    break
            elif names is own and len(names) == self.width - 1 and has_row_names:  # which R gives no heading
                names = ["", *names]
            elif names is own and self.text_columns.issuperset(range(len(names), self.width)):
                names += [""] * (self.width - len(names))
            if header and (len(names) != len(header[0].names) or any(map(in_table, names))):
                break
            if len(names) < self.width or (len(names) > self.width and names is not own):
                break
            names = [name.strip(_NAME_PADDING) or name.strip() for name in names]
            header.insert(0, Heading(text, not uncommented(text).strip(), names, is_words))
        return header


def _with_cells_joined(lines: Iterator[str], following: Iterator[str]) -> Iterator[str]:
    """Join the lines that a spreadsheet's cell in quotes runs over. Empty ones follow, to keep the count."""
    for first in lines:
        if first.count('"') % 2 == 0 or not _OPEN_QUOTE.search(first):
            yield first
            continue
        spanned = [first]
        for line in islice(chain(lines, following), _LINES_IN_A_CELL):
            spanned.append(line)
            if line.count('"') % 2:
                break
        joined = "\n".join(spanned)
        is_stray = "\n" in _QUOTED_CELL.sub("", joined)
        yield from spanned if is_stray else [joined] + [""] * (len(spanned) - 1)


def _filled(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Leave out comments and empty rows, on which spreadsheets leave their separators."""
    return ((number, text) for number, line in lines if (text := uncommented(line)).strip(' \t,;"\x1a'))


def _usual_row(rows: list[list[str]]) -> tuple[bool, ...]:
    """Tell, for each column of the commonest kind of row, whether it is text or empty."""
    patterns = Counter(tuple(map(is_text, cells)) for cells in reversed(rows[-max(len(rows) // 2, 50) :]))
    usual, count = next((each for each in patterns.most_common() if not all(each[0])), ((), 0))
    return usual if count > 1 else (False,) * len(usual)


def _starts_as_a_row(tokens: list[str], numbers: list[Cell | None], delimiter: str) -> bool:
    if delimiter != " " and (numbers[0] or any(GROUPED.fullmatch(plain_typography(token)) for token in tokens)):
        return True
    return bool(re.fullmatch(r"[-+]?\d*[.,]\d\S*|#[A-Z/0]+[!?]|#?N/A", tokens[0])) and len(tokens) <= 2


def _delimiter(sample: list[str], file: str, expected: Expected) -> str:
    """A comma, unless commas are decimal marks; a space stands for any white space."""
    lines = [plain_typography(text.strip()) for text in sample]
    with_digits = [line for line in lines if re.search(r"\d", line)]
    data = [line for line in with_digits if not re.search(r"[g-tyzG-TYZ]", line)]  # letters that no number has
    if data[-1:] != with_digits[-1:] and 2 * len(data) < len(with_digits):
        data = with_digits[len(with_digits) // 2 :]
    bare = [re.sub(r'"[^"]*"', '"0"', line).rstrip(";") for line in data]
    for mark in ";\t":
        if 0 < len(bare) <= 2 * sum(mark in line and not re.search(f",{mark}", line) for line in bare):
            is_aligned = mark == "\t" and len({line.count(mark) for line in bare}) > 1
            return " " if is_aligned and len({len(line.split()) for line in bare}) == 1 else mark
    if not any("," in line for line in data):
        return " "
    could_be_decimal = all(all(map(_DECIMAL_COMMA.fullmatch, line.rstrip(";").split())) for line in data)
    heading = "".join(lines[: lines.index(data[0])][-1:])
    return " " if could_be_decimal and _has_decimal_commas(data, heading, file, expected) else ","


def _has_decimal_commas(data: list[str], heading: str, file: str, expected: Expected) -> bool:
    """Decide between 1,5 as one number and as two. `heading` is the line above the data."""
    if re.fullmatch(r"[^,]*,\S[^,]*|\w+, \w+", heading):  # two names, where a title would be prose
        return False
    plainly_decimal = any(re.search(r"-0,|,0\d|\d \S", line) for line in data)
    if plainly_decimal and (expected != "several columns" or " " in data[0]):
        return True
    firsts = [re.split("[,;eE ]", line)[0][:20] for line in data]
    steps = {int(b) - int(a) for a, b in pairwise(firsts)}
    is_counted = steps == {1} or (len(steps) == 1 and min(steps) > 0 and len(data) > 3)
    if is_counted or expected in ("several columns", "integers"):
        return False
    if data[0].endswith(";") or heading.isidentifier() or (set(firsts) == {"0"} and expected == "one column"):
        return True
    cause = f'"{data[0][:40]}" is ambiguous: one number with a decimal comma, or two'
    raise bad_file(file, f"{cause}. Use decimal points, or name the two columns in a header")
