"""The note that says what was read from a coefficient file."""

from dataclasses import dataclass

from remezcli.model.figures import counted
from remezcli.model.notes import Note
from remezcli.model.taps import FixedPoint, Float, NumberFormat


def format_in_words(number_format: NumberFormat) -> str:
    """Name a number format, as in "16-bit integers over 2^15"."""
    if isinstance(number_format, FixedPoint):
        integers = f"{number_format.bits}-bit integers" if number_format.bits else "integers"
        return f"{integers} over 2^{number_format.frac_bits}" if number_format.frac_bits else integers
    if isinstance(number_format, Float):
        return "float32" if number_format is Float.SINGLE else "float64"
    return f"decimals of {counted(number_format.digits, 'digit', zero='0')}"


@dataclass(frozen=True)
class WhatWasRead(Note):
    """How many taps were read, from where, and in which number format."""

    file: str
    form: str
    count: int
    array: str  # empty where the file has one, with no name
    lines: tuple[int, int] | None
    number_format: NumberFormat
    is_complex: bool = False

    def __str__(self) -> str:
        place = f"{self.array} in {self.file}" if self.array else self.file
        if self.lines:
            first, last = self.lines
            place += f", line {first}" if first == last else f", lines {first} to {last}"
        taps = counted(self.count, "complex tap" if self.is_complex else "tap")
        return f"read {taps} from {place} ({self.form}; {format_in_words(self.number_format)})"
