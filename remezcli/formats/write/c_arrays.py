"""One array of a header, with the macros that describe it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from remezcli.formats.write.c_names import is_library_name
from remezcli.formats.write.c_text import array, integer_type, literal
from remezcli.formats.write.parts import Part, Unit
from remezcli.model.arrays import Array


class HeaderArray(NamedTuple):
    part: Part
    c_type: str
    values: Array
    macros: dict[str, int]  # each name follows the prefix
    size: str  # the array's, in terms of the macros
    notes: tuple[str, ...] = ()  # for the header's comment
    formulas: tuple[str, ...] = ()  # macros that take an argument, each with its name and its text

    @property
    def prefix(self) -> str:
        return self.part.name.upper()

    @property
    def name(self) -> str:
        """The array alone gives way to a name of the C library, so code that uses the macros is not disturbed."""
        name = self.part.name
        return f"fir_{name}" if is_library_name(name) else name

    def lines(self) -> list[str]:
        macros = [
            f"#define {self.prefix}_{key} {f'({value})' if value < 0 else value}" for key, value in self.macros.items()
        ]
        macros += [f"#define {self.prefix}_{formula}" for formula in self.formulas]
        items = [literal(value, self.c_type) for value in self.values.tolist()]
        return [*macros, "", *array(self.c_type, f"{self.name}[{self.size}]", items)]


def plain_array(part: Part, unit: Unit) -> HeaderArray:
    """Lay out taps in their own order, with the two parts of a complex one side by side."""
    stage, values = part.stage, part.stored.ravel()
    macros = {"UP": stage.up, "DOWN": stage.down} if part.number else {}
    if part.number and unit.datapath.factor == (1, 1):
        macros["SPREAD"] = stage.spread
    macros["TAPS"] = len(stage.coefficients)
    size = f"{part.name.upper()}_TAPS"
    if part.is_complex:
        macros["COMPLEX"] = 1
        size = f"2 * {size}"
    if stage.cic_stages:
        macros["CIC_STAGES"] = stage.cic_stages
    if not part.fixed_point:
        values = values.astype(np.float32 if unit.c_type == "float" else float)
        return HeaderArray(part, unit.c_type, values, macros, size)
    frac_bits, bits = part.fixed_point
    assert bits and unit.tap_bits
    macros["FRAC_BITS"] = frac_bits
    if stage.cic_stages and (widths := unit.datapath.stages[(part.number or 1) - 1].widths):
        macros["REGISTER_BITS"] = widths.accumulator_bits
    return HeaderArray(part, integer_type(bits), values, macros, size)
