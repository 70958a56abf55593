"""From a file or a pipe to the blocks that a running filter takes."""

from __future__ import annotations

import io
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from remezcli.errors import SpecError, bad_file
from remezcli.formats.audio import is_audio, is_rarer_audio, open_audio
from remezcli.formats.read.binary import NPY_MARK
from remezcli.formats.signals.binary import read_npy, read_packed
from remezcli.formats.signals.source import Signal
from remezcli.formats.signals.text import NO_SIGNAL, read_text
from remezcli.implement.datapath import Datapath
from remezcli.model.arrays import Array
from remezcli.model.figures import figure
from remezcli.spec.keys import MOST_CHANNELS
from remezcli.spec.model import Spec
from remezcli.text.files import STANDARD_INPUT, as_text, label, unreadable

TEXT_EXTENSIONS = (".txt", ".csv", ".tsv", ".dat")
_HEAD = 1 << 14  # bytes, by which a form and an encoding are told
_LINES_OF_NUMBERS = re.compile(rb"[\d,; \t\r]+\n[\d,;\s]*")
_FEWEST_UNPACKED = 16  # bytes in a row, all 0 or 1, that no modulator would give


@contextmanager
def opened(path: str, spec: Spec, columns: Sequence[str] = ()) -> Iterator[Recording]:
    """Open a signal, and refuse at once one that does not suit the spec. `columns` chooses among a table's."""
    with ExitStack() as stack:
        try:
            if path == STANDARD_INPUT:
                stream: Any = sys.stdin.buffer if sys.stdin else io.BytesIO()
            else:
                stream = stack.enter_context(open(path, "rb"))
            size = os.path.getsize(path) if path != STANDARD_INPUT and os.path.isfile(path) else None
            # Over a buffered stream, `peek` waits until its own buffer is full, even on a pipe.
            stream = stack.enter_context(io.BufferedReader(stream, _HEAD))
            signal = _recognised(stream, path, spec, columns)
        except SpecError:
            raise
        except (OSError, ValueError) as error:
            raise unreadable(path, error, "signal") from None
        if columns and signal.form != "text":
            raise bad_file(label(path), "--column chooses among the columns of a table in text. Leave it out")
        # Text and compressed audio close the stream once they have read it all.
        yield Recording(signal, path, spec, lambda: size and (1.0 if stream.closed else stream.tell() / size))


def audio_rate(path: str) -> int | None:
    """Give the sample rate of an audio file. A pipe gives none, since it can be read only once."""
    with suppress(OSError, SpecError):  # which `opened` then reports
        if os.path.isfile(path):
            with open(path, "rb") as stream:
                if is_audio(stream.peek()):
                    sound, _ = open_audio(stream, path)
                    return int(sound.samplerate)
    return None


def _recognised(stream: io.BufferedReader, path: str, spec: Spec, columns: Sequence[str]) -> Signal:
    file, options, extension = label(path), spec.datapath, os.path.splitext(path)[1].lower()
    head = stream.peek()
    if is_audio(head) and options.input_bits:
        raise bad_file(file, "audio files hold no one-bit stream, and the spec has input_bits = 1. Give its bytes")
    if head.startswith(NPY_MARK):
        return read_npy(stream, file)
    if not is_audio(head):
        is_named_binary = extension in (".wav", ".npy")
        may_be_bytes = extension not in TEXT_EXTENSIONS[:3] and not _LINES_OF_NUMBERS.fullmatch(head)
        if options.input_bits and may_be_bytes and not is_named_binary:
            return read_packed(stream, file, options.channels)
        text = as_text(head if len(head) < _HEAD else _whole_characters(head))
        if text and not is_named_binary:
            return read_text(stream, file, text.encoding, spec, columns)
        if options.input_bits or not is_rarer_audio(head):
            wrong_name = f"it does not begin as a {extension} file does. Is it empty, or of another kind?"
            raise bad_file(file, wrong_name if is_named_binary else NO_SIGNAL)
    sound, blocks = open_audio(stream, file)
    return Signal("wav", sound.channels, blocks, sound.samplerate)


def _whole_characters(head: bytes) -> bytes:
    """Cut bytes back to an ASCII one, at a multiple of four, where a character of any encoding ends."""
    return next((head[:end] for end in range(len(head), 0, -4) if head[end - 1] < 0x80), head)


class Recording:
    """A signal on its way into a filter."""

    def __init__(
        self, signal: Signal, path: str, spec: Spec, share_read: Callable[[], float | None] = lambda: None
    ) -> None:
        self.signal, self._path, self._file = signal, path, label(path)
        self.share_read = share_read  # of the file, from 0 to 1; None for a pipe
        self.channels = self._channels(spec)
        self.frames = 0  # so far
        self.clipped = 0  # samples past full scale, in a WAV file of floats
        if self.signal.rate is not None and self.signal.rate != spec.fs:
            rates = f"its rate is {figure(self.signal.rate)}, and the spec has fs = {figure(spec.fs)}"
            raise bad_file(self._file, f"{rates}. Change fs, or resample the file")

    def blocks(self, datapath: Datapath, frames: int) -> Iterator[Array]:
        """Give the samples as this datapath takes them, at most `frames` at a time."""
        try:
            for block in self.signal.blocks(frames):
                yield self._as_samples(block, datapath)
                self.frames += len(block)
        except OSError as error:
            raise unreadable(self._path, error, "signal") from None
        if not self.frames:
            raise bad_file(self._file, "it has no samples. Is it the right file?")

    def _channels(self, spec: Spec) -> int:
        """A filter of one channel runs on each channel of a recording."""
        columns, asked = self.signal.columns, spec.datapath.channels
        channels, unpaired = divmod(columns, 2 if spec.is_complex else 1)
        if unpaired:
            raise bad_file(self._file, "complex taps take two columns for each channel: real, then imaginary")
        if channels > MOST_CHANNELS:
            raise bad_file(self._file, f"it has {columns:,} columns. Give a row for each frame: is it transposed?")
        if asked not in (1, channels):
            raise bad_file(self._file, f"the spec has channels = {asked}, and this has {channels}. Change one of them")
        return channels

    def _as_samples(self, block: Array, datapath: Datapath) -> Array:
        """Scale an audio file's samples, and check any others against what the generated code takes."""
        with np.errstate(all="ignore"):
            values: Array = block.astype(float)
        largest = np.finfo(np.float32 if datapath.numbers == "float" else float).max
        self._require(np.abs(values) <= largest, values, "is no finite sample. Fix it")
        if datapath.is_one_bit:
            is_byte = (values == np.rint(values)) & (values >= 0) & (values <= 255)
            self._require(is_byte, values, "is no byte, and one-bit input has eight samples in each. Give 0 to 255")
            if not self.frames and len(values) >= _FEWEST_UNPACKED and values.max() == 1:
                raise bad_file(self._file, "it begins with only 0 and 1. Pack eight samples into each byte")
            return values
        if not datapath.sample_bits:
            return values
        least, most = -datapath.full_scale - 1, datapath.full_scale
        if self.signal.form == "wav":
            values[:] = np.floor(values * -least + 0.5)
            self.clipped += int(np.count_nonzero((values < least) | (values > most + 1)))
            return values.clip(least, most)
        remedy = f"the filter takes integers from {least} to {most}. Scale the signal and round it, or use float taps"
        self._require(values == np.rint(values), values, f"is not whole, and {remedy}")
        self._require((values >= least) & (values <= most), values, f"is too large, and {remedy}")
        return values

    def _require(self, is_valid: Array, values: Array, fault: str) -> None:
        if not is_valid.all():
            row, column = np.argwhere(~is_valid)[0]
            raise bad_file(self._file, f"in frame {self.frames + row + 1:,}, {values[row, column]:.12g} {fault}")
