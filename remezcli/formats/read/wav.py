"""An impulse response from a WAV file. The standard library's `wave` handles no floats."""

from __future__ import annotations

import struct

import numpy as np

from remezcli.errors import bad_file
from remezcli.model.problem import Array

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE


def read_wav(data: bytes, file: str) -> tuple[Array, int, float]:
    """The taps, the sample rate, and the spacing of integer samples (0 for floats)."""
    chunks, at = {}, 12
    while at + 8 <= len(data):
        size = int.from_bytes(data[at + 4 : at + 8], "little")
        if at + 8 + size <= len(data):
            chunks[data[at : at + 4]] = data[at + 8 : at + 8 + size]
        at += 8 + size + size % 2
    layout, samples = chunks.get(b"fmt ", b""), chunks.get(b"data", b"")
    if len(layout) < 16 or not samples:
        raise bad_file(file, "this WAV file is cut short, or has no samples. Write it again")
    tag, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", layout)
    tag = int.from_bytes(layout[24:26], "little") if tag == _EXTENSIBLE else tag
    width = bits // 8
    if channels != 1 or (tag, bits) not in ((_PCM, 16), (_PCM, 24), (_PCM, 32), (_FLOAT, 32), (_FLOAT, 64)):
        raise bad_file(file, f"a WAV file of {channels} channels and {bits} bits. Convert it to mono 32-bit float")
    if tag == _FLOAT:
        return np.frombuffer(samples, f"<f{width}", len(samples) // width).astype(float), rate, 0.0
    octets = np.frombuffer(samples, np.uint8, len(samples) // width * width).reshape(-1, width)
    return np.pad(octets, ((0, 0), (4 - width, 0))).view("<i4").ravel() / 2.0**31, rate, 2.0 ** (1 - bits)
