"""A running filter's output as a WAV file, a `.npy` file or text."""

import io
import os
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain

import numpy as np
from numpy.lib import format as npy

from remezcli.errors import bad_file
from remezcli.formats.signals.logs import LogTable
from remezcli.formats.signals.reading import TEXT_EXTENSIONS
from remezcli.formats.signals.source import SignalForm
from remezcli.formats.wav_layout import FLOAT, PCM, WavLayout
from remezcli.formats.write.files import STANDARD_OUTPUT, Streamed
from remezcli.implement.datapath import Datapath
from remezcli.model.arrays import Array

_FORMS: dict[str, SignalForm] = {".wav": "wav", ".npy": "npy", **dict.fromkeys(TEXT_EXTENSIONS, "text")}
_PRINTED = {"integer": "%d", "float": "%.9g", "double": "%.17g"}  # digits enough to read back the same number


def output_form(path: str, input_form: SignalForm) -> SignalForm:
    """Choose an output's form by its extension. A pipe gets WAV from WAV, and otherwise text."""
    if form := _FORMS.get(os.path.splitext(path)[1].lower()):
        return form
    if path != STANDARD_OUTPUT and not path.startswith("/dev/"):
        raise bad_file(path, f"the extension names no kind of signal. Use {', '.join(_FORMS)}")
    return "wav" if input_form == "wav" else "text"


class SignalWriter:
    """Encodes blocks as they come, and counts their frames."""

    def __init__(self, form: SignalForm, datapath: Datapath, rate: float, log: LogTable | None = None) -> None:
        self._form, self._datapath, self._rate, self._log = form, datapath, rate, log
        self._columns = datapath.frame_size
        self._bits = datapath.sample_bits or (32 if datapath.numbers == "float" else 64)
        self._stored = f"<i{2 if self._bits <= 16 else 4}" if datapath.sample_bits else f"<f{self._bits // 8}"
        is_complex = datapath.is_complex and not datapath.sample_bits  # NumPy has no complex integers
        self._element = f"<c{self._bits // 4}" if is_complex else self._stored  # of an array
        elements = datapath.channels if is_complex else self._columns
        self._row = (elements,) if elements > 1 else ()
        self.frames = 0

    def content(self, blocks: Iterator[Array]) -> Streamed:
        """Give the file's bytes, which are encoded as the blocks arrive."""
        encode = {"wav": self._as_wav, "npy": self._as_npy}.get(self._form, self._as_text)
        return encode(map(self._counted, blocks))

    def _counted(self, block: Array) -> Array:
        self.frames += len(block)
        return block

    def _as_text(self, blocks: Iterator[Array]) -> Streamed:
        printed, (up, down) = _PRINTED[self._datapath.numbers], self._datapath.factor
        if self._log:
            step = Fraction(down, up * (8 if self._datapath.is_one_bit else 1))
            return Streamed(self._log.written(blocks, printed, step), bytes)
        line = ",".join([printed] * self._columns) + "\n"
        return Streamed(((line * len(block) % tuple(block.ravel().tolist())).encode() for block in blocks), bytes)

    def _as_wav(self, blocks: Iterator[Array]) -> Streamed:
        """Integers fill whole bytes from the top, so that full scale stays full scale."""
        spare_bits = -self._bits % 8
        tag = PCM if self._datapath.sample_bits else FLOAT
        layout = WavLayout(tag, self._columns, int(self._rate), self._bits + spare_bits)

        def pieces() -> Iterator[bytes]:
            opening = layout.header(None)
            for block in blocks:  # nothing goes down a pipe until the first block has proved valid
                yield opening + layout.encode(block * (1 << spare_bits))
                opening = b""
            yield bytes(self.frames * layout.frame_bytes % 2)  # a chunk is padded to an even length

        return Streamed(pieces(), lambda: layout.header(self.frames))

    def array(self, blocks: Iterator[Array]) -> Array:
        """Give the array that a `.npy` file would hold."""
        whole = np.ascontiguousarray(np.concatenate([block.astype(self._stored) for block in blocks]))
        return whole.view(self._element).reshape(len(whole), *self._row)

    def _as_npy(self, blocks: Iterator[Array]) -> Streamed:
        def header(frames: int) -> bytes:
            """NumPy pads it, so that the count can grow in place."""
            fields = {"descr": self._element, "fortran_order": False, "shape": (frames, *self._row)}
            npy.write_array_header_1_0(text := io.BytesIO(), fields)
            return text.getvalue()

        pieces = chain([header(-1)], (np.asarray(block, self._stored).tobytes() for block in blocks))
        return Streamed(pieces, lambda: header(self.frames))
