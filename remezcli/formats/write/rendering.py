"""Turning a design into the bytes of one output."""

from __future__ import annotations

from importlib import import_module
from typing import NamedTuple

from remezcli.design.result import Design
from remezcli.errors import bad_file
from remezcli.formats.write.catalog import FORMATS, STAGE_FIELD, stage_paths
from remezcli.formats.write.parts import parts_of
from remezcli.spec.model import Spec


class Output(NamedTuple):
    path: str
    format: str
    c_type: str = "float"
    beside_source: bool = False  # C source is written too, so a header declares its functions

    def is_float32(self, spec: Spec) -> bool:
        if self.format in ("c", "cmsis", "c-source"):
            return self.c_type == "float" and not spec.quantize
        return self.format in ("wav", "f32")

    def check(self, spec: Spec) -> None:
        """Refuse, before any work is done, what this format cannot hold."""
        file = "" if self.path == "-" else self.path
        if objection := self._objection(spec):
            raise bad_file(file, objection)
        if self.format == "wav" and not spec.resample:
            from remezcli.formats.write.wav import check_rate

            check_rate(spec.fs, 1, file, "fs")

    def render(self, design: Design) -> dict[str, bytes]:
        """Give the content of each file. There are several where a chain's stages each have their own."""
        form = FORMATS[self.format]
        module, _, function = form.writer.rpartition(".")
        writer = getattr(import_module(f"remezcli.formats.write.{module}"), function)
        contents: dict[str, str | bytes]
        if form.holds_chains:
            contents = {self.path: writer(design, self)}
        else:
            paths = stage_paths(self.path, len(design.stages))
            contents = dict(zip(paths, map(writer, parts_of(design)), strict=True))
        return {path: each.encode() if isinstance(each, str) else each for path, each in contents.items()}

    def _objection(self, spec: Spec) -> str | None:
        form = FORMATS[self.format]
        if form.real_only and getattr(spec.structure, "is_complex", False):
            return f"the {self.format} format does not hold complex taps. Use csv, c, json, npy, f32 or wav"
        if form.integers_only and not spec.quantize:
            return f"the {self.format} format holds integers. Add --bits 16, or a [quantize] table"
        if spec.resample and form.holds_chains and STAGE_FIELD in self.path:
            return f"the {self.format} format holds every stage in one file. Take {STAGE_FIELD} out of its name"
        if spec.resample and not (form.holds_chains or STAGE_FIELD in self.path or spec.resample.change.is_one_stage):
            return (
                f"the {self.format} format holds one array, and a chain has one for each stage. Put {STAGE_FIELD} in "
                f"the name, as in -o 'taps{STAGE_FIELD}{form.extensions[0]}', or write a .h, .c or .json file"
            )
        if self.format == "cmsis":
            from remezcli.formats.write.cmsis import objection

            return objection(spec, self.c_type)
        return None
