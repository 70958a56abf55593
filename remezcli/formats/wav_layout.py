"""Writing a WAV file, which libsndfile cannot do to a pipe."""

import struct
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array

PCM, FLOAT = 1, 3
_PLACEHOLDER = 0xFFFFFFFF  # for a size that is not yet known, or too large
_FIELDS = struct.Struct("<HHIIHH")


class WavLayout(NamedTuple):
    """The `fmt ` chunk."""

    tag: int
    channels: int
    rate: int
    bits: int

    @property
    def frame_bytes(self) -> int:
        """The bytes that one sample of every channel takes."""
        return self.channels * self.bits // 8

    def encode(self, frames: Array) -> bytes:
        """Give the bytes of these floats or signed integers, which have a row for each frame."""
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
