"""The two ways that source code spells an array: a list in brackets, or one statement for each entry."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from remezcli.errors import SpecError
from remezcli.formats.read.found import Found, SourceText, is_index, is_mirrored
from remezcli.formats.read.languages.expressions import NotConstant
from remezcli.model.arrays import Array
from remezcli.spec.parse.values import shown
from remezcli.text.cells import Cell

Evaluate = Callable[[str], Cell]

_BRACKET = re.compile(r"[(\[{}\])]")
_NUMERAL = re.compile(r"(?<![\w\[])\d|'\w?[hdb]\w|\"[\da-f_]+\"", re.I)
_ITEMS_SAMPLED = 64  # enough to tell a list of numbers from a list of other things
_MOST_NESTED = 64  # brackets, as many as C promises: the text inside is read once for each
_DEEPEST = 4  # lists within lists: a table of sets of phases of taps has three


class Item(NamedTuple):
    """A stretch of code, and where in the file it starts."""

    text: str
    offset: int

    @classmethod
    def of(cls, match: re.Match[str], group: int) -> "Item":
        """Take what a group matched, without the white space at its ends."""
        return cls(match[group], match.start(group)).stripped()

    @property
    def end(self) -> int:
        """The offset just past its last character."""
        return self.offset + len(self.text)

    @property
    def inside(self) -> "Item":
        """Without its first and last characters, which are brackets."""
        return Item(self.text[1:-1], self.offset + 1)

    def stripped(self) -> "Item":
        """Take the white space off its ends, and move its offset to match."""
        return Item(self.text.strip(), self.end - len(self.text.lstrip()))


def bracketed(source: SourceText, code: str, start: int) -> Item:
    """Take the code from the bracket at `start` to the one that closes it."""
    depth = 0
    for match in _BRACKET.finditer(code, start):
        depth += 1 if match[0] in "([{" else -1
        if depth > _MOST_NESTED:
            raise source.error(f"brackets nest more than {_MOST_NESTED} deep here. Keep only the taps in a copy", start)
        if depth == 0:
            return Item(code[start : match.end()], start)
    raise source.error(f"this {code[start]} is never closed. Is the file cut short?", start)


def split(body: Item, separator: str = ",") -> list[Item]:
    """Split at each match of `separator` that is outside brackets. A separator may follow the last item."""
    items, depth, start = [], 0, 0
    for match in re.finditer(rf"([(\[{{])|([}}\])])|{separator}", body.text):
        if match[1] or match[2]:
            depth += 1 if match[1] else -1
        elif depth == 0:
            items.append(Item(body.text[start : match.start()], body.offset + start).stripped())
            start = match.end()
    last = Item(body.text[start:], body.offset + start).stripped()
    return [*items, last] if last.text else items


def sections(code: str, heading: str) -> list[tuple[str, Item]]:
    """Give what each match of `heading` has in its first group, with the text from there to the next match."""
    heads = list(re.finditer(heading, code, re.M))
    ends = [*(head.start() for head in heads[1:]), len(code)]
    return [(head[1], Item(code[head.end() : end], head.end())) for head, end in zip(heads, ends, strict=False)]


def _not_a_number(source: SourceText, item: Item, error: NotConstant) -> SpecError:
    """Give the error for an entry that cannot be worked out, with its likeliest cause."""
    text = " ".join(item.text[:200].split())
    if not text:
        return source.error("an entry is missing between two commas. Write its value", item.offset)
    if text == "...":
        return source.error("... stands for taps that were left out in printing. Save them all", item.offset)
    if re.search(r"[\d.][ij]\b|complex|^\([^(),]+,[^(),]+\)$", text, re.I):
        return source.error(f"{shown(text)} is complex. Save complex taps as .npy, or in two columns", item.offset)
    if name := str(error):
        cause = f"the expression {shown(text)} uses {name[:60]}, which has no one value in this file"
    else:
        cause = f"{shown(text)} is not a finite number, or an expression of constants"
    return source.error(f"{cause}. Write its value out", item.offset)


def flat_array(source: SourceText, name: str, items: Sequence[Item], evaluate: Evaluate) -> Found | None:
    """Work out each item. None if this is a list of something other than numbers."""
    if not items:
        return None
    lines = source.lines(items[0].offset, items[-1].end)
    cells = []
    for item in items:
        try:
            cells.append(evaluate(item.text))
        except NotConstant as error:
            sample = items[:_ITEMS_SAMPLED]
            if 2 * sum(bool(_NUMERAL.search(each.text)) for each in sample) <= len(sample):
                return None
            return Found(name, lines=lines, problem=_not_a_number(source, item, error))
    return Found.of_cells(name, cells, lines)


def nested_arrays(
    source: SourceText,
    name: str,
    body: Item,
    evaluate: Evaluate,
    row: str,
    items_of: Callable[[Item], list[Item]] = split,
) -> list[Found]:
    """Read a list, or each row of a list of lists as `name[0]` and so on. An item that matches `row` is a row."""
    opening = re.compile(row)

    def row_inside(item: Item) -> Item | None:
        if not (match := opening.match(item.text)):
            return None
        start = match.end() - 1
        inner = bracketed(source, item.text, start)
        return Item(inner.text, item.offset + start).inside if inner.end == len(item.text) else None

    def arrays(label: str, within: Item, depth: int) -> Iterator[Found | None]:
        items = items_of(within)
        rows = [inner for item in items if (inner := row_inside(item))] if depth < _DEEPEST else []
        if not rows:
            yield flat_array(source, label, items, evaluate)
        elif len(rows) == 1:
            yield from arrays(label, rows[0], depth + 1)
        elif len(rows) == len(items) and all(len(items_of(each)) == 1 and not row_inside(each) for each in rows):
            yield flat_array(source, label, rows, evaluate)  # a column
        else:
            for index, each in enumerate(rows):
                yield from arrays(f"{label}[{index}]", each, depth + 1)

    return [found for found in arrays(name, body, 0) if found]


def with_declared_size(source: SourceText, found: Found, size: int | None, offset: int) -> Found:
    """Refuse an array that has more or fewer entries than it is declared with."""
    if size in (None, found.count) or not found.values.any():
        return found
    message = f"{found.name} is declared with {size} entries and has {found.count}. Fix one or the other"
    return source.refuse(found, message, offset)


def with_index_descending(found: Found) -> Found:
    """Put in the order of its index a list that was written from the highest."""
    if not is_mirrored(found.values):
        found = found.noting("the array's index runs down, so the last value written was taken for the first tap")
    return replace(found, values=found.values[::-1])


class Entry(NamedTuple):
    """A statement that gives one entry of an array its value."""

    name: str
    position: int | Array | None  # None if it is not a constant
    value: Item


def indexed_arrays(source: SourceText, entries: Iterable[Entry], evaluate: Evaluate) -> list[Found]:
    """Gather entries into arrays. Names that are only cleared, counted through or given signals are left out."""
    by_name = defaultdict(list)
    for entry in entries:
        by_name[entry.name].append(entry)
    arrays = (_indexed_array(source, name, group, evaluate) for name, group in by_name.items())
    return [found for found in arrays if found]


def _indexed_array(source: SourceText, name: str, entries: list[Entry], evaluate: Evaluate) -> Found | None:
    cells, places, offsets, problems = [], [], [], []
    has_constants = False
    for _, index, value in entries:
        try:
            cell = evaluate(value.text)
        except NotConstant as error:
            problems.append(_not_a_number(source, value, error))
            continue
        has_constants |= bool(cell.value)
        if index is None and cell.value:
            problems.append(source.error(f"this entry of {name} has no constant index. Write it out", value.offset))
        if index is not None and np.size(index):
            cells.append(cell)
            places.append(np.array(index, float, ndmin=1))
            offsets.append(value.offset)
    if not cells or not has_constants:
        return None
    lines = source.lines(min(entry.value.offset for entry in entries), max(entry.value.end for entry in entries))
    found, owners = Found.of_cells(name, cells, lines), np.repeat(np.arange(len(cells)), list(map(len, places)))
    indices, firsts, ranks = np.unique(np.concatenate(places), return_index=True, return_inverse=True)
    given, found = found.values[owners], replace(found, values=found.values[owners[firsts]])
    for at in np.flatnonzero(given != found.values[ranks])[:1]:
        message = f"entry {indices[ranks[at]]:.0f} of {name} is given a second value here. Keep one set in the file"
        problems.append(source.error(message, offsets[owners[at]]))
    if len(indices) < 2 or (found.whole and is_index(found.values) and not problems):  # the states of a machine, say
        return None
    # Indices may count from 0, from 1, or about a centre.
    wanted = np.arange(len(indices)) + (indices[0] if indices[0] in (1, -indices[-1]) else min(indices[0], 0))
    if len(missing := wanted[wanted != indices]) and not problems:
        return source.refuse(found, f"{name} has no entry {missing[0]:.0f}. Give zeros too", entries[0].value.offset)
    return replace(found, problem=problems[0]) if problems else found


def assigned_entries(statements: Iterable[re.Match[str]], index: Callable[[str], int | None]) -> Iterator[Entry]:
    """Read `h[3] = x`, and `h3 = x` as the same. The groups are the name, any index, and the value."""
    for match in statements:
        if match[2]:
            yield Entry(match[1], index(match[2]), Item.of(match, 3))
        else:
            yield from numbered_entry(match[1], Item.of(match, 3))


def chosen_entries(branches: Iterable[re.Match[str]], index: Callable[[str], int | None]) -> Iterator[Entry]:
    """Read a ROM that is written as a `case`. The groups are a branch's choices, the name, and the value."""
    for match in branches:
        yield from (Entry(match[2], index(each.text), Item.of(match, 3)) for each in split(Item.of(match, 1), "[,|]"))


def numbered_entry(name: str, value: Item) -> list[Entry]:
    """Take `coeff3` for entry 3 of `coeff`. A name with no number gives nothing."""
    match = re.fullmatch(r"(?=\w*[A-Za-z])(\w+?)_?(\d{1,7})", name)
    return [Entry(match[1], int(match[2]), value)] if match else []
