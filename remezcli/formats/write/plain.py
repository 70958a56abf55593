"""Bare numbers: text that reads back exactly, NumPy's own format, and raw float32."""

from __future__ import annotations

import io

import numpy as np

from remezcli.formats.write.parts import Part


def column(part: Part) -> str:
    if part.is_complex:
        return "".join(f"{real!r},{imaginary!r}\n" for real, imaginary in part.stored.tolist())
    return "\n".join(map(repr, part.stored.tolist())) + "\n"


def row(part: Part) -> str:
    rows = part.stored.T if part.is_complex else [part.stored]
    return "".join(",".join(map(repr, each.tolist())) + "\n" for each in rows)


def numpy_array(part: Part) -> bytes:
    """Write float64, complex128 or, for real quantised taps, int64."""
    stored, content = part.stored, io.BytesIO()
    if part.is_complex:
        stored = stored[:, 0] + 1j * stored[:, 1]
    np.save(content, stored.astype(stored.dtype.newbyteorder("<")), allow_pickle=False)
    return content.getvalue()


def raw_float32(part: Part) -> bytes:
    return part.values.astype("<f4").tobytes()
