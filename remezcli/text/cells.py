"""One cell of a table, or one entry of a list: the number that it holds."""

import csv
import io
import re
from typing import NamedTuple

# As in 24 000, 24'000.5, 1.234,5 and 1,234,567. With one comma alone it may as well be a fraction.
GROUPED = re.compile(
    r"[-+]?[0-9]{1,3}(?:(?:[ '\u2019][0-9]{3})+(?:[.,][0-9]+)?"
    r"|(?:\.[0-9]{3})+,[0-9]+|(?:,[0-9]{3})+\.[0-9]+|(?:\.[0-9]{3}){2}|(?:,[0-9]{3}){2,})"
)
_COMPLEX = re.compile(r"\(?[-+\d.eE ]*\d[ij]\)?")
# As in (3.5) and 3.5- for a negative number, $3, 3% and 3.5 V.
_DECORATED = re.compile(r"\([\d.,]+\)|[\d.,]+(?:-| ?%)|-?[$€£] ?-?[\d.,]+|[-+]?\d+[.,]\d+ ?[^\d\s.,:/-]{1,4}")
_NUMBER = re.compile(r"[-+]?(?:(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|nan|inf(?:inity)?)", re.I)
_HEX = re.compile(r"([-+]?)0[xX]([0-9a-fA-F]{1,16})[uUlL]*")
_REFUSED_FORMS = {
    GROUPED: "has its digits in groups. Write it with no separator",
    _COMPLEX: "is complex. Give real numbers",
    _DECORATED: "is not a plain number. Write it as in -12 or 0.5, with any unit in the header",
}
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " "})


class Cell(NamedTuple):
    """A number as it was written."""

    value: float
    whole: bool  # written as an integer
    word_bits: int = 0  # of a bit pattern, such as unsigned hexadecimal, whose sign is its top bit


def plain_typography(text: str) -> str:
    """Replace a word processor's minus signs and spaces, one character for one."""
    return text if text.isascii() else text.translate(_TYPOGRAPHY)


def read_cell(token: str) -> Cell | None:
    """Read a decimal or hexadecimal number, with any suffix that C allows. None if it is not one."""
    if _NUMBER.fullmatch(token):
        return Cell(float(token), token.lstrip("+-").isdigit())
    if match := _HEX.fullmatch(token):
        return Cell(float(int(match[1] + match[2], 16)), True, 0 if match[1] == "-" else 4 * len(match[2]))
    bare = token.rstrip("fFuUlL")
    return read_cell(bare) if bare != token and _NUMBER.fullmatch(bare) else None


def in_table(token: str) -> Cell | None:
    """Read a table's cell, in which a comma is a decimal mark."""
    return read_cell(plain_typography(token).replace(",", "."))


def is_text(token: str) -> bool:
    """Tell whether a table's cell is no number, not even one that is refused for its form."""
    token = plain_typography(token)
    return not (in_table(token) or any(form.fullmatch(token) for form in _REFUSED_FORMS))


def why_unreadable(token: str) -> str:
    """Give the cause and the remedy, for a cell that should be a number."""
    if not token:
        return "a cell is empty here. Fill it, or remove the row"
    causes = (cause for form, cause in _REFUSED_FORMS.items() if form.fullmatch(plain_typography(token)))
    return f'"{token[:40]}" ' + next(causes, "is not a finite number. Fix it, or start its line with #")


def split_cells(line: str, delimiter: str) -> list[str]:
    """Split a line, and leave off the empty cells at its end. A space as the delimiter stands for any white space."""
    line = line.rstrip("; \t")
    if delimiter == " ":
        return [token.strip('"') for token in line.split()]
    if '"' in line and len(line) < csv.field_size_limit():
        lines = io.StringIO(line) if "\n" in line else [line]
        cells = next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
