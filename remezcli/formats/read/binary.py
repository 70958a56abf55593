"""Binary arrays: NumPy's `.npy`, and raw little-endian float32."""

from __future__ import annotations

import io
import math
import warnings
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from remezcli.errors import bad_file
from remezcli.formats.read.found import Found
from remezcli.formats.read.pairs import interleaved
from remezcli.formats.read.recursive import is_sections, refusal
from remezcli.formats.read.words import looks_like_taps
from remezcli.model.arrays import Array
from remezcli.model.taps import Float

NPY_MARK = b"\x93NUMPY"
_SMALLEST_RAW, _LARGEST_RAW = 1e-20, 1e15  # bytes of any other kind, taken as float32, soon leave this range


def read_npy(data: bytes, file: str) -> list[Found]:
    """Read a vector, or each filter of a matrix."""
    values, dtype = _npy_array(data, file)
    is_complex = dtype.kind == "c"
    if values.ndim > 2:
        raise bad_file(file, f"its array has the shape {values.shape}. Save one filter's taps")
    if values.ndim == 2 and not is_complex and is_sections(values.tolist()):
        raise refusal(file, "its rows are second-order sections")
    whole, bits = dtype.kind in "iu", (4 if is_complex else 8) * dtype.itemsize
    filters = np.atleast_2d(values)
    return [
        Found(
            "",
            interleaved(each.real, each.imag) if is_complex else each,
            is_complex=is_complex,
            number=number,
            whole=whole,
            unsigned=dtype.kind == "u",
            bits=bits if whole and bits < 64 else None,
            floats=Float.SINGLE if not whole and bits <= 32 else None,
        )
        for number, each in enumerate(filters.T if len(filters) > filters.shape[1] else filters, 1)
    ]


def npy_header(stream: BinaryIO, file: str) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """Read the shape, whether it is in Fortran order, and the type. Without `numpy.load`, nothing can be unpickled."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            read_header = npy.read_array_header_1_0 if npy.read_magic(stream)[0] == 1 else npy.read_array_header_2_0
            shape, fortran_order, dtype = read_header(stream)
    except Exception:  # NumPy's parser raises errors of many classes
        raise bad_file(file, "this .npy file's header is damaged. Save it again") from None
    if dtype.hasobject:
        raise bad_file(file, "it holds pickled objects, which are never loaded. Save an array of numbers")
    if dtype.kind not in "fiuc":
        raise bad_file(file, f"it holds values of type {dtype}. Save an array of numbers")
    return shape, fortran_order, dtype


def _npy_array(data: bytes, file: str) -> tuple[Array, np.dtype[Any]]:
    stream = io.BytesIO(data)
    shape, fortran_order, dtype = npy_header(stream, file)
    count = math.prod(shape)
    if min(shape, default=1) < 1 or len(data) - stream.tell() != count * dtype.itemsize:
        raise bad_file(file, f"its size does not fit its shape, {shape}. Save one array, again")
    with np.errstate(all="ignore"):
        values = np.frombuffer(data, dtype, count, stream.tell()).astype(complex if dtype.kind == "c" else float)
    return values.reshape(shape, order="F" if fortran_order else "C").squeeze(), dtype


def read_float32(data: bytes, file: str) -> list[Found]:
    if len(data) % 4 or not data:
        raise bad_file(
            file, f"it has {len(data):,} bytes, and raw float32 has four for each tap. Is it the right file?"
        )
    with np.errstate(all="ignore"):
        values = np.frombuffer(data, "<f4").astype(float)
    is_text = len(data) > 8 and not data.translate(None, bytes(range(32, 127)) + b"\t\r\n")
    # The low halves of float64 numbers are noise, with exponents of every size.
    has_noise = bool(((np.abs(values[::2]) < _SMALLEST_RAW) & (values[::2] != 0)).any())
    is_double = has_noise and len(data) % 8 == 0 and looks_like_taps(np.frombuffer(data, "<f8"))
    if is_text or is_double or not np.abs(values).max() < _LARGEST_RAW:
        raise bad_file(file, "these bytes are not taps in little-endian float32. Is it text, float64 or big-endian?")
    return [Found("", values, floats=Float.SINGLE)]
