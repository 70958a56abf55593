"""How a WAV file stores its samples. The standard library's `wave` handles no floats."""

from __future__ import annotations

import struct
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array

PCM, FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
# A program that writes to a pipe cannot go back to fill in the size. It leaves 0, or a number near 2^31 or 2^32.
LEAST_PLACEHOLDER, _PLACEHOLDER = 0x7FFF0000, 0xFFFFFFFF
_FIELDS = struct.Struct("<HHIIHH")


def is_wav(data: bytes) -> bool:
    return data[:4] in (b"RIFF", b"RF64") and data[8:12] == b"WAVE"


class WavLayout(NamedTuple):
    """The `fmt ` chunk."""

    tag: int
    channels: int
    rate: int
    bits: int

    @classmethod
    def of(cls, chunk: bytes) -> WavLayout | None:
        if len(chunk) < _FIELDS.size:
            return None
        tag, channels, rate, _, _, bits = _FIELDS.unpack_from(chunk)
        return cls(int.from_bytes(chunk[24:26], "little") if tag == _EXTENSIBLE else tag, channels, rate, bits)

    @property
    def is_known(self) -> bool:
        return self.channels > 0 and self.bits in {PCM: (8, 16, 24, 32), FLOAT: (32, 64)}.get(self.tag, ())

    @property
    def frame_bytes(self) -> int:
        return self.channels * self.bits // 8

    def decode(self, data: bytes) -> Array:
        """Give a row of floats or signed integers for each whole frame."""
        width, count = self.bits // 8, len(data) // self.frame_bytes * self.channels
        if self.tag == FLOAT:
            values = np.frombuffer(data, f"<f{width}", count)
        elif width == 1:
            values = np.frombuffer(data, np.uint8, count).astype(np.int16) - 128
        elif width == 3:
            octets = np.frombuffer(data, np.uint8, count * width).reshape(-1, width)
            values = np.pad(octets, ((0, 0), (1, 0))).view("<i4") >> 8
        else:
            values = np.frombuffer(data, f"<i{width}", count)
        return values.reshape(-1, self.channels)

    def encode(self, frames: Array) -> bytes:
        width = self.bits // 8
        if self.tag == FLOAT:
            return frames.astype(f"<f{width}").tobytes()
        if width == 1:
            return (frames + 128).astype(np.uint8).tobytes()
        if width == 3:
            return np.ascontiguousarray(frames, "<i4").view(np.uint8).reshape(-1, 4)[:, :width].tobytes()
        return frames.astype(f"<i{width}").tobytes()

    def header(self, frames: int | None) -> bytes:
        """Give all that comes before the samples. Its length is the same when their count is not yet known."""
        size = _PLACEHOLDER if frames is None else frames * self.frame_bytes
        fields = _FIELDS.pack(
            self.tag, self.channels, self.rate, self.frame_bytes * self.rate, self.frame_bytes, self.bits
        )
        if self.tag == FLOAT:
            count = min(size // self.frame_bytes, _PLACEHOLDER).to_bytes(4, "little")
            chunks = _opening(b"fmt ", len(fields) + 2) + fields + bytes(2) + _opening(b"fact", 4) + count
        else:
            chunks = _opening(b"fmt ", len(fields)) + fields
        body = b"WAVE" + chunks + _opening(b"data", size)
        return _opening(b"RIFF", len(body) + size + size % 2) + body


def _opening(name: bytes, size: int) -> bytes:
    return name + min(size, _PLACEHOLDER).to_bytes(4, "little")
