"""C99 headers, plain and for CMSIS-DSP."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import floor

import numpy as np

from remezcli.formats.write.c_arrays import HeaderArray, list_array, plain_array
from remezcli.formats.write.cmsis import cmsis_array, safe_input
from remezcli.implement.c.text import opening_comment, remark, without_warning
from remezcli.implement.parts import Part, Unit, phases_in_words
from remezcli.model.chain import Term


def plain(unit: Unit) -> str:
    """Write a header with the taps in time order, or as a polyphase table."""
    notes = ["Each tap is two numbers: its real part, then its imaginary part.", ""] if unit.parts[0].is_complex else []
    if table := phases_in_words(unit.parts[0]):
        notes += [*table, ""]
    return _header(unit, _arrays(unit, plain_array), notes)


def cmsis(unit: Unit) -> str:
    """Write a header with the taps reversed and padded, as CMSIS-DSP's kernels take them."""
    arrays = _arrays(unit, cmsis_array)
    notes = ["For CMSIS-DSP: time-reversed, and padded at the end for Helium builds."]
    notes += [note for array in arrays for note in array.notes]
    prefix, macros = unit.name.upper(), []
    if unit.is_chain:
        notes.append("Each stage has its own state and block_size, which is a multiple of its DOWN.")
        notes.append("That state is a zeroed array of the stage's STATE_SIZE(block_size) samples, in any build.")
    else:
        notes.append(f"The state is a zeroed array of {prefix}_STATE_SIZE(block_size) samples, in any build.")
    if unit.tap_bits:
        safe = min(map(safe_input, unit.members or [unit]))
        overflow = "can wrap" if unit.tap_bits == 32 else "can saturate"
        fraction = floor(1e4 * safe / 2 ** (unit.tap_bits - 1)) / 1e4
        notes.append(f"The output {overflow} unless the input stays within {fraction} of full scale,")
        notes.append(f"which is the sample {prefix}_CMSIS_SAFE_INPUT.")
        macros.append(f"#define {prefix}_CMSIS_SAFE_INPUT {safe}")
    return _header(unit, arrays, [*notes, ""], macros)


def _arrays(unit: Unit, lay_out: Callable[[Part, Unit], HeaderArray]) -> list[HeaderArray]:
    """Give an array for each stage. A bank's has a row for each member."""
    arrays = [lay_out(part, unit) for part in unit.parts]
    if not unit.members:
        return arrays
    values = np.array([lay_out(member.parts[0], member).values for member in unit.members])
    return [arrays[0]._replace(values=values, sizes=(f"{unit.name.upper()}_MEMBERS", *arrays[0].sizes))]


def _header(unit: Unit, arrays: Sequence[HeaderArray], notes: list[str], macros: Sequence[str] = ()) -> str:
    prefix = unit.name.upper()
    blocks = [[f"#ifndef REMEZ_{prefix}_H", f"#define REMEZ_{prefix}_H"]]
    if unit.tap_bits:
        blocks.append(["#include <stdint.h>"])
    if unit.is_chain:
        blocks.append([f"#define {prefix}_STAGES {len(arrays)}"])
    if (last := unit.datapath.stages[-1].stage).kind == "sum" and last.inputs:
        blocks.append(_path_macros(prefix, last.inputs))
    if unit.members:
        blocks.append([f"#define {prefix}_MEMBERS {len(unit.members)}"])
    if macros:
        blocks.append(list(macros))
    tables = [*(list_array(unit, key) for key in unit.lists if unit.members), *(array.lines() for array in arrays)]
    lines = [line for table in tables for line in ("", *table)]
    reason, compilers = "not every file needs the taps", "defined(__clang__) || (defined(__GNUC__) && __GNUC__ >= 6)"
    blocks.append(without_warning("-Wunused-const-variable", reason, compilers, lines)[1:])
    if unit.declares_functions:
        from remezcli.implement.c.file import program_of  # the whole C generator

        program = program_of(unit)
        blocks.append(program.declarations())
        notes = [*notes, *program.usage()]
    body = "\n\n".join("\n".join(block) for block in [*blocks, ["#endif"]])
    return f"{opening_comment(unit.comment, notes)}\n{body}\n"


def _path_macros(prefix: str, terms: Sequence[Term]) -> list[str]:
    comment = (
        "The output is the sum of these paths. FROM is 0 for the input, or a stage's number, and DELAY is in samples. "
        "A stage with no FROM of its own takes the one before it."
    )
    lines = [*remark(comment), f"#define {prefix}_PATHS {len(terms)}"]
    for number, term in enumerate(terms, 1):
        values = {"FROM": term.source, "DELAY": term.delay, "SIGN": "(-1)" if term.sign < 0 else 1}
        lines += [f"#define {prefix}_PATH{number}_{key} {value}" for key, value in values.items()]
    return lines
