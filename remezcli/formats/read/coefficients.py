"""Existing taps, from our files or other tools'. What a file leaves unclear is asked for, never guessed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from remezcli.design.designer import best_effort
from remezcli.design.result import Options
from remezcli.errors import bad_file
from remezcli.formats.read.arrays import Found, find_arrays
from remezcli.formats.read.wav import read_wav
from remezcli.formats.write.preamble import identifier
from remezcli.model.problem import Array
from remezcli.model.taps import FixedPoint, Reading, Taps
from remezcli.spec.keys import MOST_TAPS
from remezcli.spec.model import Spec
from remezcli.spec.parse.text import decode, label, read_bytes

MOST_BYTES = 128 << 20


class CoefficientFile(NamedTuple):
    path: str
    array: str | None = None
    frac_bits: int | None = None

    def read(self, spec: Spec) -> Reading:
        """Read the taps that are to be judged against this spec."""
        file, data = label(self.path), read_bytes(self.path, MOST_BYTES, "coefficient file")
        fs: float | None
        if data[:4] == b"RIFF" and data[8:12] == b"WAVE":
            taps, fs, step = read_wav(data, file)
        else:
            text = decode(data, file, "coefficient file")
            if max(text.count("\n"), text.count(",") // 3) > MOST_TAPS + 100_000:
                raise bad_file(file, f"it has more than {MOST_TAPS:,} taps, the limit. Is it the right file?")
            found = self._chosen(find_arrays(text, file), spec)
            fs, (taps, step) = found.fs, self._scaled(found, spec)
        if not 0 < len(taps) <= MOST_TAPS or not np.abs(taps).max() < 1e100:
            raise bad_file(file, f"it needs 1 to {MOST_TAPS:,} taps, all finite. Is it the right file?")
        if fs is not None and fs != spec.fs:
            raise bad_file(file, f"it is for fs = {fs:g}, and the spec has fs = {spec.fs:g}. Is it the right file?")
        return Reading(Taps(taps, FixedPoint(round(-np.log2(step)))) if step else Taps.of_floats(taps))

    def _chosen(self, arrays: dict[str, Found], spec: Spec) -> Found:
        names = list(arrays)
        if not names:
            raise bad_file(label(self.path), "there is no array of numbers in it. Is it the right file?")
        name = self.array or (names[0] if len(names) == 1 else identifier(spec.name))
        if name in arrays:
            return arrays[name]
        listed = ", ".join(names[:12]) + ", ..." * (len(names) > 12)
        cause = f"it has no array or column {name}" if self.array else "it has several arrays or columns"
        raise bad_file(label(self.path), f"{cause}. Choose with --array: {listed}")

    def _scaled(self, found: Found, spec: Spec) -> tuple[Array, float]:
        values = np.array([cell.value for cell in found.cells], float)
        frac_bits = found.frac_bits if self.frac_bits is None else self.frac_bits
        whole = all(cell.whole for cell in found.cells)
        if not whole and frac_bits is None and np.abs(values).max() > 64 * spec.largest_gain:
            whole = bool((values == np.rint(values)).all())  # integers that a script printed as floats
        if not whole and not frac_bits:
            return values, 0.0
        if digits := max((cell.hex_digits for cell in found.cells), default=0):
            bits = found.bits or (spec.quantize and spec.quantize.bits) or 4 * digits
            if values.max() >= 2**bits:
                raise bad_file(label(self.path), f"it has values wider than {bits} bits. Check [quantize] bits")
            values -= 2.0**bits * (values >= 2 ** (bits - 1))
        if frac_bits is None:
            frac_bits = self._binary_point(spec) if values.any() else 0
        return values * 2.0**-frac_bits, 2.0**-frac_bits if frac_bits else 0.0

    def _binary_point(self, spec: Spec) -> int:
        if not spec.quantize:
            mend = "Give their scale with --frac-bits (15 for q15; 0 if they are the taps as they stand)"
            raise bad_file(label(self.path), f"its numbers are integers, and nothing says where their point is. {mend}")
        if spec.quantize.frac_bits is not None:
            return spec.quantize.frac_bits
        quantization = best_effort(spec, Options()).quantization
        assert quantization is not None
        return quantization.frac_bits
