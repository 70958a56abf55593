"""C99 and C++ headers: the plain one, and one laid out for CMSIS-DSP."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from remezcli.design.result import Design
from remezcli.formats.write.c_arrays import HeaderArray, plain_array
from remezcli.formats.write.parts import parts_of
from remezcli.formats.write.preamble import c_comment, identifier

if TYPE_CHECKING:
    from remezcli.formats.write.rendering import Output


def plain(design: Design, output: Output) -> str:
    return _header(design, output, [plain_array(part, output.c_type) for part in parts_of(design)], [])


def cmsis(design: Design, output: Output) -> str:
    from remezcli.formats.write.cmsis import cmsis_array

    arrays = [cmsis_array(plain_array(part, output.c_type)) for part in parts_of(design)]
    notes = ["For CMSIS-DSP: time-reversed, and padded at the end for Helium builds."]
    notes += [note for array in arrays for note in array.notes]
    if design.stages:
        notes.append("Each stage has its own state and block_size, which is a multiple of its DOWN.")
    if design.tap_bits == 32:
        notes.append("arm_fir_q31 wraps on overflow: keep the input below 1 / (sum of |taps|).")
    return _header(design, output, arrays, [*notes, ""])


def _header(design: Design, output: Output, arrays: Sequence[HeaderArray], notes: list[str]) -> str:
    prefix = identifier(design.spec.name).upper()
    blocks = [[f"#ifndef REMEZ_{prefix}_H", f"#define REMEZ_{prefix}_H"]]
    if design.tap_bits:
        blocks.append(["#include <stdint.h>"])
    if design.stages:
        blocks.append([f"#define {prefix}_STAGES {len(design.stages)}"])
    blocks += [array.lines() for array in arrays]
    if output.beside_source:
        from remezcli.formats.write.c_source.file import program_of

        program = program_of(design, output.c_type)
        blocks.append(program.declarations())
        notes = [*notes, *program.usage()]
    number_type = next((array.c_type for array in arrays if array.part.stage.kind != "cic"), arrays[0].c_type)
    body = "\n\n".join("\n".join(block) for block in [*blocks, ["#endif"]])
    return f"{c_comment(design, number_type, notes)}\n{body}\n"
