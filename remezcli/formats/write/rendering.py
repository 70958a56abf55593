"""One output: what it can hold, and a design as its bytes."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from importlib import import_module
from typing import NamedTuple

from remezcli.design.bank import Bank
from remezcli.design.result import Design
from remezcli.errors import bad_file
from remezcli.formats.write.c_names import identifier
from remezcli.formats.write.catalog import FORMATS, MEMBER_FIELD, STAGE_FIELD, Format, member_paths, stage_paths
from remezcli.formats.write.cmsis import objection
from remezcli.formats.write.plain import check_rate
from remezcli.formats.write.preamble import bank_comment_lines, comment_lines
from remezcli.implement.c.text import integer_type
from remezcli.implement.datapath import Datapath
from remezcli.implement.parts import Part, Unit
from remezcli.model.chain import rates
from remezcli.spec.model import Spec

_NOT_INTERPOLATED = (
    "the {} format cannot hold an interpolated stage, which this change of rate has. Write a .c, .h or .json file, or "
    "use a ratio of small whole numbers with no trim_ppm"
)


class Output(NamedTuple):
    """One output that was asked for: its path, its format, and that format's options."""

    path: str
    format: str
    c_type: str = "float"
    beside_source: bool = False  # C source is written too, so a header declares its functions
    phases: int | None = None  # the rows of a polyphase table

    @property
    def form(self) -> Format:
        """Its format's row in the catalogue."""
        return FORMATS[self.format]

    def is_float32(self, spec: Spec) -> bool:
        """Tell whether this output rounds the taps to float32."""
        if self.form.takes == "unit":
            return self.c_type == "float" and not spec.quantize
        return self.format in ("wav", "f32")

    def check(self, spec: Spec) -> None:
        """Refuse, before any work is done, what this format cannot hold."""
        file = "" if self.path == "-" else self.path
        if objection := (self.phases and self._objection_to_phases(spec)) or self._objection(spec):
            raise bad_file(file, objection)
        if self.format == "wav" and not spec.resample:
            for member in spec.members:
                check_rate(member.fs, 1, file, "fs")
        if self.form.takes == "circuit" and spec.change and (factors := spec.change.known_factors):
            from remezcli.implement.circuit.circuit import clock_for  # the whole circuit model

            clock_for(factors, spec.fs, spec.datapath, spec.minimizes_adders)

    def render(self, result: Design | Bank[Design]) -> dict[str, bytes]:
        """Give the content of each file. A chain's stages, or a bank's members, may each have their own."""
        if result.spec.bank and MEMBER_FIELD in self.path:
            named = zip(member_paths(self.path, len(result.members)), map(_on_its_own, result.members), strict=True)
            return {path: each for own, one in named for path, each in self._replace(path=own).render(one).items()}
        if result.members[0].chain[-1].ratio and not self.form.holds_any_ratio:
            raise bad_file(self.path, _NOT_INTERPOLATED.format(self.format))
        module, _, function = self.form.writer.rpartition(".")
        writer = getattr(import_module(f"remezcli.{module}"), function)
        paths = stage_paths(self.path, len(result.members[0].stages))
        contents = zip(paths, self._written(result, writer), strict=True)
        return {path: each.encode() if isinstance(each, str) else each for path, each in contents}

    def _written(self, result: Design | Bank[Design], writer: Callable[..., str | bytes]) -> Iterable[str | bytes]:
        """Give the writer what it takes, for each file."""
        first = result.members[0]
        if self.form.takes == "design":
            return [writer(result, self.phases)]
        if self.form.takes == "unit":
            return [writer(self._unit(result))]
        if self.form.takes == "circuit":
            return [writer(first.circuit, identifier(first.spec.name), comment_lines(first, "integers"))]
        parts = _parts(first, self.phases)
        if self.form.taps == "integers":  # these are for FPGA tools, which allow a comment
            comment = partial(comment_lines, first, "integers", trims_half_bands=self.format == "coe")
            parts = [part._replace(comment=comment(part.number)) for part in parts]
        return map(writer, parts)

    def _unit(self, result: Design | Bank[Design]) -> Unit:
        first, datapaths = result.members[0], [each.datapath.with_c_type(self.c_type) for each in result.members]
        unit = Unit(
            name=identifier(first.spec.name),
            parts=[part for each in result.members for part in _parts(each, self.phases)],
            datapath=datapaths[0],
            fs=first.spec.fs,
            c_type=self.c_type,
            tap_bits=first.tap_bits,
            multiple_of=first.spec.multiple_of,
            declares_functions=self.beside_source,
        )
        number_type = integer_type(first.tap_bits) if first.tap_bits else self.c_type
        if isinstance(result, Design):
            return unit._replace(comment=comment_lines(result, number_type))
        assert result.spec.member
        comment = bank_comment_lines(result, number_type)
        return unit._replace(datapath=Datapath.of_bank(datapaths), comment=comment, lists=result.spec.member.lists)

    def _objection_to_phases(self, spec: Spec) -> str | None:
        if spec.change and spec.change.needs_interpolation:
            return "--phases does not lay out an interpolated stage, which has its own. Leave out --phases"
        if spec.cascade:
            return "--phases lays out one filter, and a cascade is several. Leave out --phases, or the cascade"
        if (change := spec.change) and not change.is_one_stage:
            how = "in place of factors" if change.factors else "or with no spec file, --taps N"
            remedy = f"Use max_stages = 1 in [resample], {how}"
            return f"--phases lays out one filter, and this may have several stages. {remedy}"
        if not self.form.holds_phases:
            others = self._formats_for(spec)
            return f"the {self.format} format has an order of its own. Leave out --phases, or use one of {others}"
        return None

    def _formats_for(self, spec: Spec) -> str:
        """Name the formats that take this spec's kind of taps, and any --phases."""
        kinds = ("any",) if spec.is_complex else ("any", "real", "integers") if spec.quantize else ("any", "real")
        suited = (name for name, form in FORMATS.items() if form.taps in kinds)
        return ", ".join(name for name in suited if FORMATS[name].holds_phases or not self.phases)

    def _objection(self, spec: Spec) -> str | None:
        form = self.form
        if form.taps != "any" and spec.is_complex:
            return f"the {self.format} format does not hold complex taps. Use one of {self._formats_for(spec)}"
        if spec.change and spec.change.needs_interpolation and not form.holds_any_ratio:
            return _NOT_INTERPOLATED.format(self.format)
        if spec.budget.memory and self.c_type == "double" and not spec.quantize:
            return "max_memory counts the bytes of float, and not of double. Leave out --c-type, or max_memory"
        if form.taps == "integers" and not spec.quantize:
            return f"the {self.format} format holds integers. Add --bits 16, or a [quantize] table"
        if form.takes == "circuit" and spec.datapath.channels > 1:
            return "the Verilog filters one channel. Remove channels from [datapath], and give each its own instance"
        if spec.change and form.holds_chains and STAGE_FIELD in self.path:
            return f"the {self.format} format holds every stage in one file. Take {STAGE_FIELD} out of its name"
        if spec.change and not (form.holds_chains or STAGE_FIELD in self.path or spec.change.is_one_stage):
            return (
                f"the {self.format} format holds one array, and a chain has one for each stage. Put {STAGE_FIELD} in "
                f"the name, as in -o 'taps{STAGE_FIELD}{form.extensions[0]}', or write a .h, .c or .json file"
            )
        if spec.bank and not form.holds_banks and MEMBER_FIELD not in self.path:
            return (
                f"the {self.format} format holds one filter, and this is a bank. Put {MEMBER_FIELD} in the name, as in "
                f"-o 'taps_{MEMBER_FIELD}{form.extensions[0]}', or write a .h, .c or .json file"
            )
        return objection(spec, self.c_type) if self.format == "cmsis" else None


def _on_its_own(member: Design) -> Design:
    """Name a member apart from the others, so that their files can be in one program."""
    assert member.spec.member
    return replace(member, spec=replace(member.spec, name=f"{member.spec.name}_{member.spec.member.number}"))


def _parts(design: Design, phases: int | None) -> list[Part]:
    spec, name = design.spec, identifier(design.spec.name)
    if not design.stages:
        return [Part(design.chain[0], name, spec.fs, phases=phases)]
    fs, inputs = Fraction(spec.fs), rates([stage.factor for stage in design.stages])
    return [
        Part(stage, f"{name}_stage{number}", float(fs * inputs[number - 1] * stage.phases), number, phases=phases)
        for number, stage in enumerate(design.stages, 1)
    ]
