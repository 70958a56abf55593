"""C99 headers: the taps as arrays, with the macros that describe them."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from remezcli.formats.write.c_names import is_library_name
from remezcli.implement.c.text import array, integer_type, opening_comment, remark, without_warning
from remezcli.implement.parts import Part, Unit, phases_in_words
from remezcli.model.arrays import Array
from remezcli.model.chain import Term

# What follows the filter's name in the generated C.
_OUR_OWN_NAMES = re.compile(
    r"state|channel|init\w*|process|select|trim|reset|vector|load|copy\w*|dot\w*|long_sum(_to)?"
    r"|(row|run|runs|stage|taps|outputs|floor|saturate)[\d_]*"
)


class HeaderArray(NamedTuple):
    """An array of taps in a C header, with its macros."""

    part: Part
    c_type: str
    values: Array
    macros: dict[str, int | str]  # each name follows the prefix
    sizes: list[str]  # its dimensions, in terms of the macros

    @property
    def prefix(self) -> str:
        """What the names of its macros start with."""
        return self.part.name.upper()

    @property
    def name(self) -> str:
        """Its name in C. Only this gives way to a name of the C library, so the macros keep theirs."""
        name = self.part.name
        return f"fir_{name}" if is_library_name(name) else name


def plain(unit: Unit) -> str:
    """Write a header with the taps in time order, or as a polyphase table."""
    notes = ["Each tap is two numbers: its real part, then its imaginary part.", ""] if unit.parts[0].is_complex else []
    if table := phases_in_words(unit.parts[0]):
        notes += [*table, ""]
    return header_of(unit, [plain_array(part, unit) for part in unit.parts], notes)


def plain_array(part: Part, unit: Unit) -> HeaderArray:
    """Lay out taps in their own order or by phase, with the two parts of a complex one side by side."""
    stage, prefix = part.stage, part.name.upper()
    macros: dict[str, int | str] = {"UP": stage.up, "DOWN": stage.down} if part.number else {}
    if stage.ratio:
        macros["INTERPOLATED_PHASES"] = stage.phases
    for term in stage.inputs or ():
        macros |= {"FROM": term.source, "DELAY": term.delay}
    if part.number and unit.datapath.factor == (1, 1) and not unit.datapath.chain[-1].ratio:
        macros["SPREAD"] = stage.spread
    macros["TAPS"] = len(stage.coefficients)
    values: Array = part.stored.ravel()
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
    if not stage.quantization:
        return HeaderArray(part, unit.c_type, values, macros, sizes)
    bits, macros["FRAC_BITS"] = part.widths
    if stage.cic_stages and (widths := unit.datapath.stages[(part.number or 1) - 1].widths):
        macros["REGISTER_BITS"] = widths.accumulator_bits
    return HeaderArray(part, integer_type(bits), values, macros, sizes)


def header_of(unit: Unit, arrays: Sequence[HeaderArray], notes: Sequence[str], macros: Sequence[str] = ()) -> str:
    """Write a header around an array for each of the unit's parts. A bank's become the rows of one."""
    prefix = unit.name.upper()
    blocks = [[f"#ifndef REMEZ_{prefix}_H", f"#define REMEZ_{prefix}_H"]]
    if unit.tap_bits:
        blocks.append(["#include <stdint.h>"])
    if unit.is_chain:
        blocks.append([f"#define {prefix}_STAGES {len(arrays)}"])
    if (last := unit.datapath.chain[-1]).kind == "sum" and last.inputs:
        blocks.append(_path_macros(prefix, last.inputs))
    if unit.datapath.members:
        blocks.append([f"#define {prefix}_MEMBERS {len(arrays)}"])
        rows = np.array([each.values for each in arrays])
        arrays = [arrays[0]._replace(values=rows, sizes=[f"{prefix}_MEMBERS", *arrays[0].sizes])]
    if macros:
        blocks.append(list(macros))
    tables = [line for key in unit.lists for line in ("", *_list_array(unit, key))]
    for each in arrays:
        tables += ["", *_defines(each.prefix, each.macros), "", *array(each.c_type, each.name, each.sizes, each.values)]
    reason, compilers = "not every file needs the taps", "defined(__clang__) || (defined(__GNUC__) && __GNUC__ >= 6)"
    blocks.append(without_warning("-Wunused-const-variable", reason, compilers, tables)[1:])
    if unit.declares_functions:
        from remezcli.implement.c.program import Program  # the whole C generator

        program = Program(unit.name, unit.datapath, unit.fs)
        blocks.append(program.declarations())
        notes = [*notes, *program.usage()]
    body = "\n\n".join("\n".join(block) for block in [*blocks, ["#endif"]])
    return f"{opening_comment(unit.comment, notes)}\n{body}\n"


def _defines(prefix: str, macros: Mapping[str, int | str]) -> list[str]:
    """Define macros. A formula or a negative number is put in brackets."""
    texts = {key: value if str(value).isdigit() else f"({value})" for key, value in macros.items()}
    return [f"#define {prefix}_{key} {text}" for key, text in texts.items()]


def _list_array(unit: Unit, key: str) -> list[str]:
    """Define the array of a parameter that has a value for each member of a bank."""
    name = f"{unit.name}_{key}"
    if _OUR_OWN_NAMES.fullmatch(key) or name.isupper() or is_library_name(name):
        name += "_list"
    return array(unit.c_type, name, [f"{unit.name.upper()}_MEMBERS"], np.array(unit.lists[key], float))


def _path_macros(prefix: str, terms: Sequence[Term]) -> list[str]:
    comment = (
        "The output is the sum of these paths. FROM is 0 for the input, or a stage's number, and DELAY is in samples. "
        "A stage with no FROM of its own takes the one before it."
    )
    lines = [*remark(comment), f"#define {prefix}_PATHS {len(terms)}"]
    for number, term in enumerate(terms, 1):
        lines += _defines(f"{prefix}_PATH{number}", {"FROM": term.source, "DELAY": term.delay, "SIGN": term.sign})
    return lines
