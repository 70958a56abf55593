"""C and C++ arrays whose element type is complex by its name."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from remezcli.formats.read.found import Found, SourceText
from remezcli.formats.read.notes import NoImaginaryParts

# The languages' own types, for which a lone number is a whole element. A library's may be a structure of two.
_BUILT_IN = re.compile(r"\b(?:complex|_Complex|__complex__)\b")
_NAMED = re.compile(r"complex|cplx|cpx|\b(?:c(?:u?int|float|double)\d*|(?:c[fsi]|[sf]c)\d+|lv_\d+[fs]c)(?:_t)?\b", re.I)


def is_complex(element_type: str) -> bool:
    return bool(_NAMED.search(element_type))


def with_type_of_parts(declaration: str) -> str:
    """Put int16 for cint16, and float for cfloat."""
    return re.sub(r"\bc(?=(?:u?int|float|double)\d*(?:_t)?\b)", "", declaration)


def as_one_array(source: SourceText, name: str, rows: list[Found], element_type: str, offset: int) -> Found:
    """Join `{re, im}` pairs into complex taps. `rows` is what the initialiser gives when it is read as real."""
    first, last = rows[0], rows[-1]
    if problem := next((row.problem for row in rows if row.problem), None):
        return replace(first, name=name, problem=problem)
    if first.name == name and _BUILT_IN.search(element_type):
        return replace(first, notes=(*first.notes, NoImaginaryParts(name)))
    if first.name == name or any(len(row.values) != 2 or row.name.count("[") != 1 for row in rows):
        message = f"{name} has a complex type, but is not one list of pairs. Write each tap as {{real, imaginary}}"
        return replace(first, name=name, problem=source.error(message, offset))
    return replace(
        first,
        name=name,
        values=np.concatenate([row.values for row in rows]),
        lines=(first.lines[0], last.lines[1]) if first.lines and last.lines else None,
        whole=all(row.whole for row in rows),
        word_bits=max(row.word_bits for row in rows),
        is_complex=True,
    )
