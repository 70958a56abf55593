"""One array of a header, with the macros that describe it."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from remezcli.formats.write.c_names import is_library_name
from remezcli.implement.c.text import array, integer_type, literals
from remezcli.implement.parts import Part, Unit
from remezcli.model.arrays import Array

# What follows the filter's name in the generated C.
_OUR_OWN_NAMES = re.compile(
    r"state|channel|init\w*|process|select|trim|reset|vector|load|copy\w*|dot\w*|long_sum"
    r"|(row|run|runs|stage|taps|outputs|floor|saturate)[\d_]*"
)


class HeaderArray(NamedTuple):
    """An array of taps in a C header, with its macros."""

    part: Part
    c_type: str
    values: Array
    macros: dict[str, int]  # each name follows the prefix
    sizes: tuple[str, ...]  # its dimensions, in terms of the macros
    notes: tuple[str, ...] = ()  # for the header's comment
    formulas: tuple[str, ...] = ()  # macros that take an argument, each with its name and its text

    @property
    def prefix(self) -> str:
        """What the names of its macros start with."""
        return self.part.name.upper()

    @property
    def name(self) -> str:
        """Its name in C. Only this gives way to a name of the C library, so the macros keep theirs."""
        name = self.part.name
        return f"fir_{name}" if is_library_name(name) else name

    def lines(self) -> list[str]:
        """Write its macros and its definition."""
        macros = [
            f"#define {self.prefix}_{key} {f'({value})' if value < 0 else value}" for key, value in self.macros.items()
        ]
        macros += [f"#define {self.prefix}_{formula}" for formula in self.formulas]
        declarator = self.name + "".join(f"[{size}]" for size in self.sizes)
        return [*macros, "", *array(self.c_type, declarator, literals(self.values, self.c_type))]


def plain_array(part: Part, unit: Unit) -> HeaderArray:
    """Lay out taps in their own order or by phase, with the two parts of a complex one side by side."""
    stage, prefix = part.stage, part.name.upper()
    values: Array = part.stored.ravel()
    macros = {"UP": stage.up, "DOWN": stage.down} if part.number else {}
    if stage.ratio:
        macros["INTERPOLATED_PHASES"] = stage.phases
    for term in stage.inputs or ():
        macros |= {"FROM": term.source, "DELAY": term.delay}
    if part.number and unit.datapath.factor == (1, 1) and not unit.datapath.stages[-1].stage.ratio:
        macros["SPREAD"] = stage.spread
    macros["TAPS"] = len(stage.coefficients)
    sizes = [f"{prefix}_TAPS"]
    if part.phases:
        table = part.laid_out(part.stored)
        macros |= {"PHASES": part.phases, "PHASE_TAPS": table.shape[1]}
        values, sizes = table.reshape(part.phases, -1), [f"{prefix}_PHASES", f"{prefix}_PHASE_TAPS"]
    if part.is_complex:
        macros["COMPLEX"] = 1
        sizes[-1] = f"2 * {sizes[-1]}"
    if stage.cic_stages:
        macros["CIC_STAGES"] = stage.cic_stages
    if not part.fixed_point:
        values = values.astype(np.float32 if unit.c_type == "float" else float)
        return HeaderArray(part, unit.c_type, values, macros, tuple(sizes))
    frac_bits, bits = part.fixed_point
    assert bits and unit.tap_bits
    macros["FRAC_BITS"] = frac_bits
    if stage.cic_stages and (widths := unit.datapath.stages[(part.number or 1) - 1].widths):
        macros["REGISTER_BITS"] = widths.accumulator_bits
    return HeaderArray(part, integer_type(bits), values, macros, tuple(sizes))


def list_array(unit: Unit, key: str) -> list[str]:
    """Define the array of a parameter that has a value for each member of a bank."""
    name = f"{unit.name}_{key}"
    is_taken = _OUR_OWN_NAMES.fullmatch(key) or name.isupper() or is_library_name(name)
    values = np.array(unit.lists[key], np.float32 if unit.c_type == "float" else float)
    declarator = f"{name}{'_list' if is_taken else ''}[{unit.name.upper()}_MEMBERS]"
    return array(unit.c_type, declarator, literals(values, unit.c_type))
