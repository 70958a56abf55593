"""Samples from a `.npy` file, an array or bare bytes."""

from collections.abc import Iterator
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from remezcli.errors import bad_file
from remezcli.formats.audio import cut_short
from remezcli.formats.read.binary import npy_header
from remezcli.formats.signals.source import Signal
from remezcli.model.arrays import Array


def _rows(stream: BinaryIO, file: str, row: np.dtype[Any], count: int | None, most: int) -> Iterator[Array]:
    """Read `count` rows of this type, or all that are left, in blocks of up to `most`."""
    while wanted := most if count is None else min(most, count):
        piece = stream.read(wanted * row.itemsize)
        if len(piece) % row.itemsize or (count and len(piece) < wanted * row.itemsize):
            raise cut_short(file)
        if not piece:
            return
        count = count and count - wanted
        yield np.frombuffer(piece, row)


def read_npy(stream: BinaryIO, file: str) -> Signal:
    """Read an array with a row for each frame. A complex number takes two columns."""
    shape, by_columns, dtype = npy_header(stream, file)
    if len(shape) not in (1, 2) or min(shape) < 1:
        raise bad_file(file, f"its array has the shape {shape}. Save a row for each frame, and a column for a channel")
    count, channels = (*shape, 1)[:2]
    if by_columns and channels > 1:
        if not stream.seekable():
            raise bad_file(file, "its array is in Fortran order, which a pipe cannot give by frames. Name the file")
        return of_array(np.memmap(stream, dtype, "r", stream.tell(), shape, "F"), file)
    part, columns = np.zeros(0, dtype).real.dtype, channels * (2 if dtype.kind == "c" else 1)
    return Signal("npy", columns, partial(_rows, stream, file, np.dtype((part, (columns,))), count))


def of_array(array: Array, name: str) -> Signal:
    """Take an array in memory as `read_npy` would its file."""
    if array.dtype.kind not in "iufc" or array.ndim not in (1, 2) or not array.size:
        raise bad_file(name, "must be an array of numbers, with a row for each frame and a column for each channel")
    table = array.reshape(len(array), -1)

    def blocks(frames: int) -> Iterator[Array]:
        return (_in_real_columns(table[first : first + frames]) for first in range(0, len(table), frames))

    return Signal("npy", _in_real_columns(table[:1]).shape[1], blocks)


def _in_real_columns(block: Array) -> Array:
    return np.ascontiguousarray(block).view(block.real.dtype)


def read_packed(stream: BinaryIO, file: str, channels: int) -> Signal:
    """Read one-bit samples, eight in a byte. A frame has a byte of each channel."""
    return Signal("packed", channels, partial(_rows, stream, file, np.dtype((np.uint8, (channels,))), None))
