"""The output formats, and which one a file name means."""

from __future__ import annotations

import os
from typing import NamedTuple

from remezcli.errors import bad_file


class Format(NamedTuple):
    extensions: tuple[str, ...]
    writer: str  # module.function in this package, imported when used
    integers_only: bool = False


FORMATS = {
    "csv": Format((".csv", ".txt"), "plain.column"),
    "csv-row": Format((".csv", ".txt"), "plain.row"),
    "c": Format((".h", ".hpp"), "header.plain"),
    "cmsis": Format((".h", ".hpp"), "header.cmsis"),
    "json": Format((".json",), "record.document"),
    "coe": Format((".coe",), "hardware.coe", integers_only=True),
    "mem": Format((".mem",), "hardware.mem", integers_only=True),
    "vhdl": Format((".vhd", ".vhdl"), "hardware.vhdl", integers_only=True),
    "wav": Format((".wav",), "wav.impulse_response"),
}


def format_of(path: str, chosen: str | None, alone: bool) -> str:
    """`chosen` (from --format) holds for a lone output, and among several for those that it could be."""
    extension = os.path.splitext(path)[1].lower()
    by_extension = next((name for name, each in FORMATS.items() if extension in each.extensions), None)
    if chosen and (alone or by_extension is None or extension in FORMATS[chosen].extensions):
        return chosen
    if by_extension is None and path != "-" and not path.startswith("/dev/"):
        known = ", ".join(dict.fromkeys(each.extensions[0] for each in FORMATS.values()))
        raise bad_file(path, f"the extension names no format. Use one of {known}, or add --format")
    return by_extension or "csv"
