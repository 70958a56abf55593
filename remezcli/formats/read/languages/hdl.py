"""What VHDL and Verilog share: taps kept as constants with numbered names, as MATLAB's HDL Coder writes them."""

from __future__ import annotations

import re
from dataclasses import replace

from remezcli.formats.read.found import Found, SourceText
from remezcli.formats.read.languages.lists import Entry, Item


def numbered_entry(name: str, value: Item) -> list[Entry]:
    """Take `coeff3` for entry 3 of `coeff`. A name with no number gives nothing."""
    match = re.fullmatch(r"(\w*?[A-Za-z]\w*?)_?(\d{1,7})", name) if len(name) < 200 else None
    return [Entry(match[1], int(match[2]), value)] if match else []


def with_stated_point(source: SourceText, found: Found) -> Found:
    """Take the binary point from the comment `sfix16_En15`, where each tap's line has the same one."""
    first, last = found.lines or (1, 0)
    points = re.findall(r"\bsfix\d+_En(\d{1,3})\b", "\n".join(source.text.split("\n", last)[first - 1 : last]))
    if len(set(points)) > 1:
        return replace(found, problem=source.error(f"the entries of {found.name} have different binary points"))
    return replace(found, frac_bits=int(points[0])) if points else found
