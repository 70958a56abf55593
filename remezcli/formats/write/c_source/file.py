"""A design as a C file."""

from __future__ import annotations

from typing import TYPE_CHECKING

from remezcli.design.result import Design
from remezcli.formats.write.c_source.program import Program
from remezcli.formats.write.parts import parts_of
from remezcli.formats.write.preamble import c_comment, identifier

if TYPE_CHECKING:
    from remezcli.formats.write.rendering import Output


def program_of(design: Design, c_type: str) -> Program:
    return Program(identifier(design.spec.name), [part.stage for part in parts_of(design)], c_type, design.tap_bits)


def source(design: Design, output: Output) -> str:
    """The file includes no header of ours, so it compiles wherever it is put."""
    program = program_of(design, output.c_type)
    notes = [*program.usage(), "A header that is written with this file declares its functions.", ""]
    comment = c_comment(design, "integers" if design.tap_bits else output.c_type, notes)
    return "\n".join([comment, *program.declarations(), *program.definitions()]) + "\n"
