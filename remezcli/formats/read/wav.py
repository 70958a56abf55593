"""An impulse response from a WAV file. The standard library's `wave` handles no floats."""

from __future__ import annotations

import struct

import numpy as np

from remezcli.errors import bad_file
from remezcli.formats.read.found import Found
from remezcli.model.taps import Float

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
# A program that writes to a pipe cannot go back to fill in the size. It leaves 0, or a number near 2^31 or 2^32.
_LEAST_PLACEHOLDER = 0x7FFF0000


def is_wav(data: bytes) -> bool:
    return data[:4] in (b"RIFF", b"RF64") and data[8:12] == b"WAVE"


def read(data: bytes, file: str) -> list[Found]:
    """Read each channel."""
    chunks = _chunks(data)
    layout, samples = chunks.get(b"fmt ", b""), chunks.get(b"data", b"")
    if len(layout) < 16 or not samples:
        raise bad_file(file, "this WAV file is cut short, or has no samples. Write it again")
    tag, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", layout)
    tag = int.from_bytes(layout[24:26], "little") if tag == _EXTENSIBLE else tag
    if not channels or (tag, bits) not in ((_PCM, 16), (_PCM, 24), (_PCM, 32), (_FLOAT, 32), (_FLOAT, 64)):
        raise bad_file(file, f"a WAV file of {channels} channels and {bits} bits. Convert it to mono 32-bit float")
    width = bits // 8
    count = len(samples) // (width * channels) * channels
    if tag == _FLOAT:
        with np.errstate(all="ignore"):
            values = np.frombuffer(samples, f"<f{width}", count).astype(float)
    else:
        octets = np.frombuffer(samples, np.uint8, count * width).reshape(-1, width)
        values = (np.pad(octets, ((0, 0), (4 - width, 0))).view("<i4").ravel() >> (32 - bits)).astype(float)
    arrays = []
    for number, channel in enumerate(values.reshape(-1, channels).T, 1):
        if tag == _FLOAT:
            arrays.append(
                Found("", channel, number=number, fs=rate, floats=Float.SINGLE if bits == 32 else Float.DOUBLE)
            )
        else:
            arrays.append(Found("", channel, number=number, fs=rate, whole=True, bits=bits, frac_bits=bits - 1))
    return arrays


def _chunks(data: bytes) -> dict[bytes, bytes]:
    chunks, at = {}, 12
    while at + 8 <= len(data):
        name, size = data[at : at + 4], int.from_bytes(data[at + 4 : at + 8], "little")
        riff_size = int.from_bytes(data[4:8], "little")
        if name == b"data" and (size >= _LEAST_PLACEHOLDER or (size == 0 and riff_size != len(data) - 8)):
            size = len(data) - at - 8
        if at + 8 + size <= len(data):
            chunks[name] = data[at + 8 : at + 8 + size]
        at += 8 + size + size % 2
    return chunks
