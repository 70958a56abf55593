"""An impulse response as a WAV file. The standard library's `wave` handles no floats."""

from __future__ import annotations

import struct

from remezcli.errors import bad_file
from remezcli.formats.write.parts import Part
from remezcli.formats.write.plain import raw_float32

_FLOAT = 3  # the format tag of IEEE floats


def check_rate(rate: float, channels: int, file: str, name: str) -> None:
    bits = 31 - channels  # the rate in bytes has 32
    if not (rate.is_integer() and rate < 1 << bits):
        raise bad_file(file, f"a WAV file's rate is a whole number of hertz below 2^{bits}, and {name} is {rate:g}")


def _chunk(tag: bytes, body: bytes) -> bytes:
    return tag + struct.pack("<I", len(body)) + body


def impulse_response(part: Part) -> bytes:
    """Complex taps take two channels."""
    channels = 2 if part.is_complex else 1
    check_rate(part.rate, channels, "", f"stage {part.number}'s" if part.number else "fs")
    rate, frame = int(part.rate), 4 * channels
    layout = _chunk(b"fmt ", struct.pack("<HHIIHHH", _FLOAT, channels, rate, frame * rate, frame, 32, 0))
    count = _chunk(b"fact", struct.pack("<I", len(part.values)))
    return _chunk(b"RIFF", b"WAVE" + layout + count + _chunk(b"data", raw_float32(part)))
