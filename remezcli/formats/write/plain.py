"""Bare numbers: text that reads back exactly, NumPy's own format, and float32, raw or as a WAV file."""

import io

import numpy as np

from remezcli.errors import bad_file
from remezcli.formats.wav_layout import FLOAT, WavLayout
from remezcli.implement.parts import Part
from remezcli.model.arrays import Array
from remezcli.model.figures import figure


def column(part: Part) -> str:
    """Write a tap on each line, or in a polyphase table a phase on each."""
    rows = part.laid_out(part.stored)
    return _lines(rows.reshape(len(rows), -1))


def row(part: Part) -> str:
    """Write the taps on one line, with any imaginary parts on a second. A polyphase table keeps its rows."""
    return column(part) if part.phases else _lines(np.atleast_2d(part.stored.T))


def _lines(rows: Array) -> str:
    return "".join(",".join(map(repr, each)) + "\n" for each in rows.tolist())


def numpy_array(part: Part) -> bytes:
    """Write float64, complex128 or, for real quantised taps, int64."""
    stored, content = part.laid_out(part.stored), io.BytesIO()
    if part.is_complex:
        stored = stored[..., 0] + 1j * stored[..., 1]
    np.save(content, stored.astype(stored.dtype.newbyteorder("<"), order="C"), allow_pickle=False)
    return content.getvalue()


def raw_float32(part: Part) -> bytes:
    """Write the taps' values as little-endian float32, with no header."""
    return part.laid_out(part.values).astype("<f4").tobytes()


def impulse_response(part: Part) -> bytes:
    """Write the taps as a WAV file of float32. Complex ones take two channels."""
    channels = 2 if part.is_complex else 1
    check_rate(part.rate, channels, "", f"stage {part.number}'s" if part.number else "fs")
    return WavLayout(FLOAT, channels, int(part.rate), 32).header(len(part.values)) + raw_float32(part)


def check_rate(rate: float, channels: int, file: str, name: str, sample_bytes: int = 4) -> None:
    """Refuse a sample rate, in hertz, that a WAV header cannot hold. `name` is what the message calls it."""
    bits = 32 - (channels * sample_bytes - 1).bit_length()  # the rate in bytes has 32
    if not (rate.is_integer() and rate < 1 << bits):
        cause = f"a WAV file's rate is a whole number of hertz below 2^{bits}"
        raise bad_file(file, f"{cause}, and {name} is {figure(rate)}")
