"""Turning a design into the bytes of one output."""

from __future__ import annotations

from importlib import import_module
from typing import NamedTuple

from remezcli.design.result import Design
from remezcli.errors import bad_file
from remezcli.formats.write.catalog import FORMATS
from remezcli.model.choices import FORMAT_BITS
from remezcli.spec.model import Spec

_MOST_WAV_RATE = (1 << 30) - 1  # its byte rate is 32 bits wide


class Output(NamedTuple):
    path: str
    format: str
    c_type: str = "float"

    def is_float32(self, spec: Spec) -> bool:
        return self.format == "wav" or (self.format in ("c", "cmsis") and self.c_type == "float" and not spec.quantize)

    def check(self, spec: Spec) -> None:
        """Refuse, before any work is done, what this format cannot hold."""
        file, quantize = "" if self.path == "-" else self.path, spec.quantize
        if FORMATS[self.format].integers_only and not quantize:
            raise bad_file(file, f"the {self.format} format holds integers. Add --bits 16, or a [quantize] table")
        if self.format == "wav" and not (spec.fs.is_integer() and spec.fs <= _MOST_WAV_RATE):
            raise bad_file(file, f"a WAV file's rate is a whole number of hertz below 2^30, and fs is {spec.fs:g}")
        fractional = (
            quantize and quantize.bits in FORMAT_BITS.values() and quantize.frac_bits == (quantize.bits or 0) - 1
        )
        if self.format == "cmsis" and quantize and not fractional:
            mend = 'Set [quantize] format = "q15" (or q7, q31), or use --bits q15'
            raise bad_file(file, f"CMSIS-DSP's FIR functions take no shift, so the binary point is fixed. {mend}")

    def render(self, design: Design) -> bytes:
        module, function = FORMATS[self.format].writer.split(".")
        writer = getattr(import_module(f"remezcli.formats.write.{module}"), function)
        content: str | bytes = writer(design, self.c_type) if module == "header" else writer(design)
        return content.encode() if isinstance(content, str) else content
