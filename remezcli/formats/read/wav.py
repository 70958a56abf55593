"""An impulse response from a WAV file."""

from __future__ import annotations

import numpy as np

from remezcli.errors import bad_file
from remezcli.formats.read.found import Found
from remezcli.formats.wav_layout import FLOAT, LEAST_PLACEHOLDER, WavLayout
from remezcli.model.taps import Float


def read(data: bytes, file: str) -> list[Found]:
    """Read each channel."""
    chunks = _chunks(data)
    layout, samples = WavLayout.of(chunks.get(b"fmt ", b"")), chunks.get(b"data", b"")
    if not layout or not samples:
        raise bad_file(file, "this WAV file is cut short, or has no samples. Write it again")
    tag, channels, rate, bits = layout
    if not layout.is_known or bits == 8:
        raise bad_file(file, f"a WAV file of {channels} channels and {bits} bits. Convert it to mono 32-bit float")
    with np.errstate(all="ignore"):
        values = layout.decode(samples).astype(float)
    arrays = []
    for number, channel in enumerate(values.T, 1):
        if tag == FLOAT:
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
        if name == b"data" and (size >= LEAST_PLACEHOLDER or (size == 0 and riff_size != len(data) - 8)):
            size = len(data) - at - 8
        if at + 8 + size <= len(data):
            chunks[name] = data[at + 8 : at + 8 + size]
        at += 8 + size + size % 2
    return chunks
