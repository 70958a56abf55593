"""VHDL: an array's aggregate, numbered constants, assignments to its elements, or a ROM written as a `case`."""

import re
import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from remezcli.formats.read.found import TOO_MANY, Found, SourceText, blanked
from remezcli.formats.read.languages import expressions, lists
from remezcli.formats.read.languages.expressions import DECIMAL, Evaluator, Function, Grammar, NotConstant
from remezcli.formats.read.languages.lists import Entry, Item, bracketed, split, with_declared_size
from remezcli.formats.read.stated import agreed, counted, with_stated_points
from remezcli.model.arrays import Array
from remezcli.model.methods import MOST_TAPS
from remezcli.model.taps import Float
from remezcli.text.cells import Cell

_COMMENTS = re.compile(r"--[^\n]*|/\*.*?(?:\*/|\Z)", re.S)
_DECLARATION = re.compile(r"\b(\w+)\s*:(?!=)\s*([^;:]{1,200}?)\s*:=\s*")
_ARRAY_TYPE = re.compile(r"\btype\s+(\w+)\s+is\s+array\s*\(([^;]{1,200}?)\)\s*of\s+([^;]{1,200});", re.I)
_ELEMENT = re.compile(r"\b(\w+)\s*(?:\(([^();]{1,40})\))?\s*<=([^;]{1,200});")
_CHOICE = re.compile(r"\bwhen\s+([^;=]{1,200}?)\s*=>\s*(\w+)\s*[<:]=([^;]{1,200});", re.I)
_LONE_ELEMENT = re.compile(r"\(\s*0\s*=>\s*to_signed\b", re.I)  # VHDL has no positional aggregate of one
_RANGE = re.compile(r"(?:\w+\s+range\s)?(.+?)\s(to|downto)\s(.+)", re.I | re.S)
_DIGIT_BITS = {"": 1, "b": 1, "o": 3, "x": 4}


def _read_literal(text: str) -> Cell:
    if string := re.fullmatch(r'(\d{0,4})([us]?)([box]?)"(\w+)"', text):
        size, sign, base, digits = string.groups()
        digits = digits.replace("_", "")
        cell = Cell(int(digits, 2 ** _DIGIT_BITS[base]), True, len(digits) * _DIGIT_BITS[base])
        if sign == "s":
            return expressions.signed(cell, cell.word_bits)
        return cell._replace(word_bits=int(size or cell.word_bits))
    if based := re.fullmatch(r"(\d+)#(\w+)#", text):
        return Cell(int(based[2].replace("_", ""), int(based[1])), True)
    return expressions.read_number(text)


def _to_word(cell: Cell, width: Cell | None = None) -> Cell:
    """Make the bit pattern of `to_signed(value, width)`."""
    if width is None:
        return cell
    bits = int(width.value)
    return Cell(int(expressions.signed(cell, bits).value) % 2**bits, True, bits)


def _to_fixed(cell: Cell, high: Cell, low: Cell) -> Cell:
    """Round a real number as `to_sfixed(value, high, low)` does."""
    lsb, limit = 2.0**low.value, 2.0**high.value
    return Cell(max(-limit, min(limit - lsb, round(cell.value / lsb) * lsb)), False)


_FUNCTIONS: dict[str, Function] = {
    **dict.fromkeys(("signed", "std_logic_vector", "std_ulogic_vector"), expressions.unchanged),
    **dict.fromkeys(("to_signed", "conv_signed", "conv_std_logic_vector"), _to_word),
    **dict.fromkeys(("to_unsigned", "conv_unsigned"), lambda cell, width=None: cell),
    **dict.fromkeys(("integer", "round"), expressions.rounded),
    "real": expressions.as_real,
    "to_sfixed": _to_fixed,
}
_LITERAL = re.compile(rf'\d*[us]?[box]?"[\da-f_]+"|\d+#\w+#|{DECIMAL}')
_GRAMMAR = Grammar(_LITERAL, _read_literal, _FUNCTIONS, integer_division=True, power="**", joins_words=True)


def read(source: SourceText) -> list[Found]:
    """Find the arrays, with the width and the binary point that the file gives each."""
    return _VhdlReader(source).arrays()


class _VhdlReader:
    def __init__(self, source: SourceText) -> None:
        self._source, self._code = source, blanked(source.text, _COMMENTS)
        self._types = {name.lower(): (span, of.strip().lower()) for name, span, of in _ARRAY_TYPE.findall(self._code)}
        self._aggregates: list[tuple[str, str, Item]] = []
        self._scalars: list[tuple[str, Item]] = []
        self._places_left = 2 * MOST_TAPS  # for ranges and `others` to fill: a few bytes can ask for millions
        value = Item("", 0)
        while match := _DECLARATION.search(self._code, value.end):
            value = self._value_at(match.end())
            has_several = value.text.startswith("(") and "," in value.text and len(split(value.inside)) > 1
            if has_several or _LONE_ELEMENT.match(value.text):
                self._aggregates.append((match[1], match[2], value))
            else:
                self._scalars.append((match[1], value))
        constants = expressions.constants((name.lower(), value.text.lower()) for name, value in self._scalars)
        self._evaluator = Evaluator(_GRAMMAR, constants)

    def arrays(self) -> list[Found]:
        arrays = [found for each in self._aggregates for found in self._aggregate(*each)]
        entries = [entry for each in self._scalars for entry in lists.numbered_entry(*each)]
        entries += lists.assigned_entries(_ELEMENT.finditer(self._code), self._integer)
        entries += lists.chosen_entries(_CHOICE.finditer(self._code), self._integer)
        arrays += lists.indexed_arrays(self._source, entries, self._evaluate)
        return list(with_stated_points(self._source, [self._described(found) for found in arrays]))

    def _value_at(self, start: int) -> Item:
        """Take the text up to the semicolon, or to the parenthesis that closes a list of generics."""
        depth = 0
        for match in re.compile("[();]").finditer(self._code, start):
            depth += (match[0] == "(") - (match[0] == ")")
            if match[0] == ";" or depth < 0:
                return Item(self._code[start : match.start()], start).stripped()
        return Item(self._code[start:], start).stripped()

    def _evaluate(self, text: str) -> Cell:
        text = text.lower().replace("'(", "(")
        if re.fullmatch(r"\(\s*others\s*=>\s*'0'\s*\)", text):
            return Cell(0, True)
        try:
            return self._evaluator(text)
        except NotConstant:
            # A width from another file changes no value that fits it.
            return self._evaluator(re.sub(r",\s*(?:\d+\s*[+*]\s*)?[a-z][\w']*\s*(?:[-+*]\s*\w+\s*)*\)", ")", text))

    def _integer(self, text: str) -> int | None:
        return self._evaluator.integer(text.lower())

    def _indices(self, text: str) -> range | None:
        """List the indices of `0 to 6` or `6 downto 0`, from left to right."""
        span = _RANGE.fullmatch(text.strip())
        left, right = (self._integer(span[1]), self._integer(span[3])) if span else (None, None)
        if not span or left is None or right is None or abs(left - right) > sys.maxsize // 2:
            return None
        return range(left, right + 1) if span[2].lower() == "to" else range(left, right - 1, -1)

    def _aggregate(self, name: str, declared: str, value: Item) -> Iterator[Found]:
        type_name, _, constraint = declared.partition("(")
        span, element = self._types.get(type_name.strip().lower(), ("", ""))
        if constraint:
            span = re.split(r"\)\s*\(", constraint)[0].strip().removesuffix(")")
        body = bracketed(self._source, self._code, value.offset)
        items = split(body.inside)
        if all(item.text.startswith("(") and len(split(item.inside)) > 1 for item in items):
            for index, row in enumerate(items):
                yield from self._aggregate(f"{name}[{index}]", element, row)
            return
        indices = self._indices(span)
        if len(items) == 1 and _LONE_ELEMENT.match(value.text):
            items = split(items[0], "=>")[1:]
        if any(len(split(item, "=>")) == 2 for item in (items[0], items[-1])):
            arrays = lists.indexed_arrays(self._source, self._associations(name, items, indices), self._evaluate)
        elif found := lists.flat_array(self._source, name, items, self._evaluate):
            arrays = [lists.with_index_descending(found) if re.search(r"\bdownto\b", span, re.I) else found]
        else:
            return
        for found in (self._of_type(each, element) for each in arrays):
            yield with_declared_size(self._source, found, len(indices) if indices else None, value.offset)

    def _of_type(self, found: Found, element: str) -> Found:
        """Add what the elements' type says: that they are floats, or where an `sfixed` has its point."""
        floats = Float.DOUBLE if element == "real" else None
        found = replace(found, floats=floats, unsigned=element.startswith("unsigned"))
        fixed = re.match(r"sfixed\s*\((.+)\)", element)
        places = self._indices(fixed[1]) if fixed else None
        return replace(found, frac_bits=-places[-1]) if places and found.word_bits else found

    def _associations(self, name: str, items: list[Item], indices: range | None) -> Iterator[Entry]:
        """Read `0 => a, 1 | 5 => b, others => c`, with any values by position before them."""
        given: list[Array] = [np.zeros(0)]
        for position, item in enumerate(items):
            *choices, value = split(item, "=>") or [item]
            for choice in choices[0].text.lower().split("|") if choices else [""]:
                if not choice:
                    places = indices[position : position + 1] if indices else None
                elif (index := self._integer(choice)) is not None:
                    places = range(index, index + 1)
                else:
                    places = indices if choice == "others" else self._indices(choice)
                    self._places_left -= len(places or ())
                    if self._places_left < 0 or len(places or ()) > MOST_TAPS:
                        raise self._source.error(TOO_MANY, item.offset)
                if not places:
                    yield Entry(name, None, value)
                    continue
                fresh = float(places.start) + places.step * np.arange(len(places))
                given.append(fresh[~np.isin(fresh, np.concatenate(given))] if choice == "others" else fresh)
                yield Entry(name, given[-1], value)

    def _described(self, found: Found) -> Found:
        """Add the width of the words, and check our own array against the constants beside it."""
        found = replace(found, bits=found.word_bits or None)
        prefix, is_named = re.subn("coefficients$", "", found.name, flags=re.I)
        if not is_named:
            return found
        found = counted(self._source, found, f"{prefix}TAPS", self._integer(f"{prefix}TAPS"), self._source.is_ours)
        found = agreed(self._source, found, f"{prefix}BITS", found.bits and self._integer(f"{prefix}BITS"), found.bits)
        frac_bits = self._integer(f"{prefix}FRAC_BITS")
        return found if frac_bits is None else replace(found, frac_bits=frac_bits)
