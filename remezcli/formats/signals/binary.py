"""Samples from a `.npy` file, an array or bare bytes."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

import numpy as np

from remezcli.errors import bad_file
from remezcli.formats.audio import cut_short
from remezcli.formats.read.binary import npy_header
from remezcli.formats.signals.source import Signal
from remezcli.model.arrays import Array


def _pieces(stream: BinaryIO, file: str, size: int | None, most: int, unit: int = 1) -> Iterator[bytes]:
    """Read `size` bytes, or all that are left, in pieces that each hold whole units."""
    while size != 0:
        wanted = most * unit if size is None else min(most * unit, size)
        piece = stream.read(wanted)
        if len(piece) % unit or (size and len(piece) < wanted):
            raise cut_short(file)
        if not piece:
            return
        size = size and size - len(piece)
        yield piece


def read_npy(stream: BinaryIO, file: str) -> Signal:
    """Read an array with a row for each frame. A complex number takes two columns."""
    shape, by_columns, dtype = npy_header(stream, file)
    if len(shape) not in (1, 2) or min(shape) < 1:
        raise bad_file(file, f"its array has the shape {shape}. Save a row for each frame, and a column for a channel")
    count, channels = (*shape, 1)[:2]
    if by_columns and channels > 1 and not stream.seekable():
        raise bad_file(file, "its array is in Fortran order, which a pipe cannot give by frames. Name the file")

    def rows(frames: int) -> Iterator[Array]:
        for piece in _pieces(stream, file, count * channels * dtype.itemsize, frames, channels * dtype.itemsize):
            yield np.frombuffer(piece, dtype).reshape(-1, channels)

    def gathered_rows(frames: int) -> Iterator[Array]:
        start = stream.tell()
        for first in range(0, count, frames):
            columns = []
            for channel in range(channels):
                stream.seek(start + (channel * count + first) * dtype.itemsize)
                (piece,) = _pieces(stream, file, min(frames, count - first) * dtype.itemsize, frames, dtype.itemsize)
                columns.append(np.frombuffer(piece, dtype))
            yield np.column_stack(columns)

    def blocks(frames: int) -> Iterator[Array]:
        for block in (gathered_rows if by_columns and channels > 1 else rows)(frames):
            yield _in_real_columns(block)

    return Signal("npy", channels * (2 if dtype.kind == "c" else 1), blocks)


def of_array(array: Array, name: str) -> Signal:
    """Take an array in memory as `read_npy` would its file."""
    if array.dtype.kind not in "iufc" or array.ndim not in (1, 2) or not array.size:
        raise bad_file(name, "must be an array of numbers, with a row for each frame and a column for each channel")
    table = array.reshape(len(array), -1)

    def blocks(frames: int) -> Iterator[Array]:
        return (_in_real_columns(table[first : first + frames]) for first in range(0, len(table), frames))

    return Signal("npy", _in_real_columns(table[:1]).shape[1], blocks)


def _in_real_columns(block: Array) -> Array:
    return np.stack([block.real, block.imag], axis=2).reshape(len(block), -1) if block.dtype.kind == "c" else block


def read_packed(stream: BinaryIO, file: str, channels: int) -> Signal:
    """Read one-bit samples, eight in a byte. A frame has a byte of each channel."""
    pieces = partial(_pieces, stream, file, None, unit=channels)
    return Signal(
        "packed", channels, lambda most: (np.frombuffer(each, np.uint8).reshape(-1, channels) for each in pieces(most))
    )
