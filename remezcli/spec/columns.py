"""Rows of numbers from CSV and its relatives, as spreadsheets, scripts and instruments write them."""

from __future__ import annotations

import csv
import re
from math import isfinite
from typing import NamedTuple

from remezcli.errors import bad_file
from remezcli.spec.values import shown

_BLOCK_COMMENT = re.compile(r"/\*.*?(?:\*/|\Z)", re.DOTALL)
_LINE_COMMENT = re.compile(r"(?:#|//|^[ \t]*(?:[%*!]|;[ \t]*[A-Za-z]|--[ \t])|[ \t]%[ \t]).*", re.M)
_NUMBER = re.compile(r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|nan|inf(?:inity)?)", re.I)
_HEX = re.compile(r"([-+]?)0[xX]([0-9a-fA-F]{1,16})[uUlL]*")
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+(?:,[0-9]+)?(?:[eE][-+]?[0-9]+)?")
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " "})


class Cell(NamedTuple):
    value: float
    whole: bool  # written as an integer
    hex_digits: int = 0  # of an unsigned hexadecimal, whose sign is in its top bit


class Columns(NamedTuple):
    header: list[str]  # the cells of the last line above the numbers
    rows: list[list[Cell]]
    lines: list[int]
    wrapped: bool  # lines end in a comma, so the rows are one long list


def without_comments(text: str) -> str:
    """With every line still on its own line number."""
    text = _BLOCK_COMMENT.sub(lambda match: "\n" * match[0].count("\n") or " ", text.translate(_TYPOGRAPHY))
    return _LINE_COMMENT.sub("", text)


def read_cell(token: str) -> Cell | None:
    if _NUMBER.fullmatch(token):
        return Cell(float(token), token.lstrip("+-").isdigit())
    if match := _HEX.fullmatch(token):
        return Cell(float(int(match[1] + match[2], 16)), True, 0 if match[1] == "-" else len(match[2]))
    bare = token.rstrip("fFuUlL")
    return read_cell(bare) if bare != token and _NUMBER.fullmatch(bare) else None


def read_columns(text: str, file: str, one_column_likely: bool) -> Columns:
    """Titles may stand above the numbers. Below them, anything that is not a number is an error, never skipped."""
    numbered = [
        (n, line.strip()) for n, line in enumerate(without_comments(text).split("\n"), 1) if line.strip(' \t,;"')
    ]
    data = [line for _, line in numbered if re.match(r'[\s";,]*[-+.\d]', line) and not re.search(r"[g-tyzG-TYZ]", line)]
    delimiter = _delimiter(data, file, one_column_likely)
    header: list[str] = []
    rows, lines = [], []
    for number, line in numbered:
        tokens = _split(line, delimiter)
        decimal_commas = delimiter != "," or '"' in line
        cells = [read_cell(token.replace(",", ".") if decimal_commas else token) for token in tokens]
        good = [cell for cell in cells if cell]
        if len(good) == len(cells) and all(isfinite(cell.value) for cell in good):
            rows.append(good)
            lines.append(number)
        elif rows or len(good) == len(cells) or (line in data and len(good) > 1) or _mistyped(tokens):
            bad = next(t for t, cell in zip(tokens, cells, strict=True) if not cell or not isfinite(cell.value))
            raise bad_file(file, f"{shown(bad)} is not a finite number. Mend it, or start its line with #", number)
        else:
            header = tokens
    if not rows:
        raise bad_file(file, "there are no numbers in it. Give one row a line, with commas between columns")
    return Columns(header, rows, lines, len(data) > 1 and all(line.endswith(",") for line in data[:-1]) and not header)


def _mistyped(tokens: list[str]) -> bool:
    """A first row that starts as a number does is a damaged row, and not a title."""
    return bool(re.fullmatch(r"[-+]?\d*[.,]\d\S*", tokens[0])) and len(tokens) <= 2


def _delimiter(data: list[str], file: str, one_column_likely: bool) -> str:
    """A comma, unless commas are decimal marks; a space stands for any white space."""
    sample = [line.rstrip(";") for line in data[:2000]]
    if any(";" in line for line in sample):
        return ";"
    if any(re.search(r"\d\"?\t+\"?[-+.\d]", line) for line in sample):
        return "\t"
    if not any("," in line for line in sample):
        return " "
    if all(all(map(_DECIMAL_COMMA.fullmatch, line.split())) for line in sample):
        plainly_decimal = any(re.search(r"-0,|,0\d|\d \S", line) for line in sample)
        if plainly_decimal and (one_column_likely or " " in sample[0]):
            return " "
        firsts = [line.split(",")[0] for line in sample]
        counted = firsts in ([str(n + start) for n in range(len(firsts))] for start in (0, 1))
        if one_column_likely and not counted:
            if set(firsts) == {"0"} or data[0].endswith(";"):
                return " "
            message = f"{shown(sample[0])} is ambiguous: one number with a decimal comma, or two. Use decimal points"
            raise bad_file(file, message)
    return ","


def _split(line: str, delimiter: str) -> list[str]:
    line = line.rstrip(";")
    if delimiter == " ":
        return [token.strip('"') for token in line.split()]
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    while cells and not cells[0]:
        cells.pop(0)
    return cells or [line]
