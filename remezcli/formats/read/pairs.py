"""Complex taps. Until they are scaled, they are kept as one real array with the two parts of each side by side."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from remezcli.formats.read.found import Found
from remezcli.formats.read.notes import TakenForPairs
from remezcli.model.arrays import Array


def interleaved(real: Array, imaginary: Array) -> Array:
    return np.column_stack([real, imaginary]).ravel()


def as_complex(values: Array) -> Array:
    return np.ascontiguousarray(values, float).view(complex)


def paired(arrays: Sequence[Found], is_raw: bool) -> Found | None:
    """Find the complex taps that a spec expects in a file that does not mark them, if its layout is plain."""
    if not arrays or any(found.problem or found.is_complex for found in arrays):
        return None
    first, last = arrays[0], arrays[-1]
    lengths = {len(found.values) for found in arrays}
    are_parts = all(map(_is_part, arrays))
    if is_raw and len(first.values) % 2 == 0:
        values, layout = first.values, "each pair of numbers"
    elif are_parts and len(arrays) > 2 and lengths == {2}:
        values, layout = np.concatenate([found.values for found in arrays]), "each pair of numbers"
    elif are_parts and len(arrays) == 2 and len(lengths) == 1:
        values, layout = interleaved(first.values, last.values), f"{_title(first)} and {_title(last)}"
    else:
        return None
    return replace(
        first,
        name=first.name.partition("[")[0] if first.name.endswith("]") else "",
        values=values,
        lines=(first.lines[0], last.lines[1]) if first.lines and last.lines else None,
        whole=all(found.whole for found in arrays),
        is_complex=True,
        notes=(*first.notes, TakenForPairs(layout)),
    )


def _is_part(found: Found) -> bool:
    """Columns, channels and rows have a number or an index. Arrays with names of their own are separate filters."""
    return bool(found.number) or found.name.startswith("row") or found.name.endswith("]")


def _title(found: Found) -> str:
    return found.name or f"column or channel {found.number}"
