"""A filter or a chain as a C file."""

from __future__ import annotations

from remezcli.implement.c.program import Program
from remezcli.implement.c.text import opening_comment
from remezcli.implement.parts import Unit


def program_of(unit: Unit) -> Program:
    """Build the code that runs a unit, for its source file and its header to share."""
    first = unit.parts[0]
    return Program(unit.name, unit.datapath, first.rate / first.stage.phases)


def source(unit: Unit) -> str:
    """Write the C file. It includes no header of ours, so it compiles wherever it is put."""
    program = program_of(unit)
    notes = [*program.usage(), "A header that is written with this file declares its functions.", ""]
    return "\n".join([opening_comment(unit.comment, notes), *program.declarations(), *program.definitions()]) + "\n"
