"""Binary arrays: NumPy's `.npy`, audio files, and raw little-endian float32."""

import io
import math
import warnings
from dataclasses import replace
from itertools import islice
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from remezcli.errors import bad_file
from remezcli.formats.audio import SAMPLE_BITS, open_audio
from remezcli.formats.read.found import TOO_MANY, Found
from remezcli.formats.read.not_taps import iir_error, is_sections
from remezcli.formats.read.numbers import looks_like_taps
from remezcli.model.arrays import stored_parts
from remezcli.model.methods import MOST_TAPS
from remezcli.model.taps import Float

NPY_MARK = b"\x93NUMPY"
_MOST_NUMBERS = 16 * MOST_TAPS  # in a matrix: 256 MiB as float64
_FRAMES_AT_ONCE = 1 << 16
_SMALLEST_RAW, _LARGEST_RAW = 1e-20, 1e15  # bytes of any other kind, taken as float32, soon leave this range


def read_npy(data: bytes, file: str) -> list[Found]:
    """Read a vector, or each filter of a matrix."""
    shape, fortran_order, dtype = npy_header(stream := io.BytesIO(data), file)
    count, is_complex = math.prod(shape), dtype.kind == "c"
    if min(shape, default=1) < 1 or len(data) - stream.tell() != count * dtype.itemsize:
        raise bad_file(file, f"its size does not fit its shape, {shape}. Save one array, again")
    if max(shape, default=1) > MOST_TAPS or count > _MOST_NUMBERS:
        raise bad_file(file, TOO_MANY)
    with np.errstate(all="ignore"):
        values = np.frombuffer(stream.read(), dtype).astype(complex if is_complex else float)
    values = values.reshape(shape, order="F" if fortran_order else "C").squeeze()
    if values.ndim > 2:
        raise bad_file(file, f"its array has the shape {values.shape}. Save one filter's taps")
    if values.ndim == 2 and not is_complex and is_sections(values):
        raise iir_error(file, "its rows are second-order sections")
    whole, bits = dtype.kind in "iu", (4 if is_complex else 8) * dtype.itemsize
    filters = np.atleast_2d(values)
    width = bits if whole and bits < 64 else None  # 64 is NumPy's default, and says nothing of the taps
    floats = Float.SINGLE if not whole and bits <= 32 else None
    blank = Found("", is_complex=is_complex, whole=whole, unsigned=dtype.kind == "u", bits=width, floats=floats)
    return [
        replace(blank, values=stored_parts(each), number=number)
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


def read_float32(data: bytes, file: str) -> list[Found]:
    """Read bare little-endian float32, and refuse bytes that look like anything else."""
    if len(data) % 4 or not data:
        raise bad_file(file, f"it has {len(data):,} bytes, and float32 has four for each tap. Is it the right file?")
    if len(data) > 8 * MOST_TAPS:  # a complex tap has eight
        raise bad_file(file, TOO_MANY)
    with np.errstate(all="ignore"):
        values = np.frombuffer(data, "<f4").astype(float)
    is_text = len(data) > 8 and not data.translate(None, bytes(range(32, 127)) + b"\t\r\n")
    # The low halves of float64 numbers are noise, with exponents of every size.
    has_noise = bool(((np.abs(values[::2]) < _SMALLEST_RAW) & (values[::2] != 0)).any())
    is_double = has_noise and len(data) % 8 == 0 and looks_like_taps(np.frombuffer(data, "<f8"))
    if is_text or is_double or not np.abs(values).max() < _LARGEST_RAW:
        raise bad_file(file, "these bytes are not taps in little-endian float32. Is it text, float64 or big-endian?")
    return [Found("", values, floats=Float.SINGLE)]


def read_impulse_response(data: bytes, file: str) -> tuple[str, list[Found]]:
    """Name an audio file's format, and read each of its channels."""
    sound, read_blocks = open_audio(io.BufferedReader(io.BytesIO(data)), file)
    bits = SAMPLE_BITS.get(sound.subtype, 0)
    if bits <= 8:
        raise bad_file(file, f"its samples are {sound.subtype_info}, too coarse for taps. Convert it to 32-bit float")
    blocks = list(islice(read_blocks(_FRAMES_AT_ONCE), MOST_TAPS // _FRAMES_AT_ONCE + 1))
    if not 0 < sum(map(len, blocks)) <= MOST_TAPS:
        raise bad_file(file, TOO_MANY if blocks else "it has no samples. Is it the right file?")
    values = np.concatenate(blocks)
    if sound.subtype.startswith("PCM"):
        values *= 2.0 ** (bits - 1)
        blank = Found("", fs=sound.samplerate, whole=True, bits=bits, frac_bits=bits - 1)
    else:
        blank = Found("", fs=sound.samplerate, floats=Float.SINGLE if bits == 32 else Float.DOUBLE)
    channels = [replace(blank, values=each, number=number) for number, each in enumerate(values.T, 1)]
    return sound.format.replace("WAVEX", "WAV"), channels
