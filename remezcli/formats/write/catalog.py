"""The output formats, and which one a file name means."""

import os
from typing import Literal, NamedTuple

from remezcli.errors import bad_file

STAGE_FIELD = "{stage}"  # in a file's name, where a chain's stages each get a file
MEMBER_FIELD = "{member}"  # the same, for a bank's members
BENCH_ENDING = "_tb.v"


class Format(NamedTuple):
    """An output format: its extensions, its writer, and what it can hold."""

    extensions: tuple[str, ...]
    writer: str  # module.function under remezcli, imported when used
    takes: Literal["part", "unit", "circuit", "design"] = "part"  # a `Part`; a `Unit`; a `Circuit`; or all
    taps: Literal["any", "real", "integers"] = "any"  # integers are real too
    holds_phases: bool = False

    @property
    def holds_chains(self) -> bool:
        """Whether one file holds every stage of a chain."""
        return self.takes != "part"

    @property
    def holds_banks(self) -> bool:
        """Whether one file holds every member of a bank."""
        return self.takes in ("unit", "design")

    @property
    def holds_any_ratio(self) -> bool:
        """Whether it holds an interpolated stage, which only our own C runs."""
        return self.holds_banks and self.taps == "any"


FORMATS = {
    "csv": Format((".csv", ".txt"), "formats.write.plain.column", holds_phases=True),
    "csv-row": Format((".csv", ".txt"), "formats.write.plain.row", holds_phases=True),
    "c": Format((".h", ".hpp"), "formats.write.header.plain", "unit", holds_phases=True),
    "cmsis": Format((".h", ".hpp"), "formats.write.cmsis.header", "unit", taps="real"),
    "c-source": Format((".c",), "implement.c.program.source", "unit"),
    "json": Format((".json",), "formats.write.record.document", "design", holds_phases=True),
    "coe": Format((".coe",), "formats.write.hardware.coe", taps="integers"),
    "mem": Format((".mem",), "formats.write.hardware.mem", taps="integers", holds_phases=True),
    "vhdl": Format((".vhd", ".vhdl"), "formats.write.hardware.vhdl", taps="integers"),
    "verilog": Format((".v",), "implement.circuit.file.source", "circuit", taps="integers"),
    "testbench": Format((BENCH_ENDING, ".v"), "implement.circuit.bench.source", "circuit", taps="integers"),
    "wav": Format((".wav",), "formats.write.plain.impulse_response"),
    "npy": Format((".npy",), "formats.write.plain.numpy_array", holds_phases=True),
    "f32": Format((".f32",), "formats.write.plain.raw_float32", holds_phases=True),
}


def format_of(path: str, chosen: str | None, alone: bool) -> str:
    """Name a path's format. `chosen`, from --format, holds for a lone output, or any that it could be."""
    if path.lower().endswith(BENCH_ENDING) and not (chosen and alone):
        return "testbench"
    extension = os.path.splitext(path)[1].lower()
    by_extension = next((name for name, each in FORMATS.items() if extension in each.extensions), None)
    if chosen and (alone or by_extension is None or extension in FORMATS[chosen].extensions):
        return chosen
    if by_extension is None and path != "-" and not path.startswith("/dev/"):
        known = ", ".join(dict.fromkeys(each.extensions[0] for each in FORMATS.values()))
        raise bad_file(path, f"the extension names no format. Use one of {known}, or add --format")
    return by_extension or "csv"


def naming_path(path: str) -> str:
    """Give an output's path without the parts that are no part of the filter's name."""
    path = path.replace(STAGE_FIELD, "").replace(f"_{MEMBER_FIELD}", "").replace(MEMBER_FIELD, "")
    return f"{path[: -len(BENCH_ENDING)]}.v" if path.lower().endswith(BENCH_ENDING) else path


def stage_paths(path: str, stages: int) -> list[str]:
    """Name an output's files, for a chain of so many stages, or with 0 for one filter."""
    if stages and STAGE_FIELD in path:
        return [path.replace(STAGE_FIELD, str(number)) for number in range(1, stages + 1)]
    return [path]


def member_paths(path: str, members: int) -> list[str]:
    """Name an output's files, for a bank of so many members, or with 0 for one filter."""
    if members and MEMBER_FIELD in path:
        return [path.replace(MEMBER_FIELD, str(number)) for number in range(members)]
    return [path]
