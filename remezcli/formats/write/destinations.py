"""The files that one design is written to, for the command and for Python."""

from collections.abc import Sequence
from typing import NamedTuple

from remezcli.design.bank import Bank
from remezcli.design.job import Options
from remezcli.design.result import Design
from remezcli.formats.write.catalog import format_of, member_paths, stage_paths
from remezcli.formats.write.cmsis import cmsis_warnings
from remezcli.formats.write.files import check_outputs
from remezcli.formats.write.rendering import Output
from remezcli.implement.parts import CircuitSummary
from remezcli.model.notes import Note
from remezcli.spec.model import Spec


def check_paths(paths: Sequence[str], spec: Spec, stages: int, inputs: Sequence[str]) -> None:
    """Refuse a path whose file, for any member or stage, cannot be written, or would replace an input or a table."""
    of_members = [path for named in paths for path in member_paths(named, len(spec.bank))]
    check_outputs([path for named in of_members for path in stage_paths(named, stages)], [*inputs, *spec.tables])


class Destinations(NamedTuple):
    """Outputs that are written together."""

    outputs: Sequence[Output]
    others: Sequence[str] = ()  # the paths of any picture or Make rule
    inputs: Sequence[str] = ()

    @staticmethod
    def named(paths: Sequence[str], chosen: str | None, c_type: str, phases: int | None) -> list[Output]:
        """Give each path the format that its extension names, or the one `chosen`."""
        formats = [format_of(path, chosen, len(paths) == 1) for path in paths]
        named = zip(paths, formats, strict=True)
        return [Output(path, name, c_type, "c-source" in formats, phases) for path, name in named]

    def check(self, spec: Spec, stages: int) -> None:
        """Refuse a path that cannot be written, or a format that cannot hold a filter of so many stages."""
        check_paths([*(output.path for output in self.outputs), *self.others], spec, stages, self.inputs)
        for output in self.outputs:
            output.check(spec)

    def suited(self, spec: Spec, options: Options) -> Options:
        """Ask for a design that the outputs can hold. Files of one stage each do not say how the stages are joined."""
        in_float32 = [output.format for output in self.outputs if output.is_float32(spec)]
        return options._replace(
            float32=bool(in_float32),
            sums_in_float="c-source" in in_float32,
            may_branch=not self.outputs or any(output.form.holds_chains for output in self.outputs),
            may_interpolate=all(output.form.holds_any_ratio for output in self.outputs),
        )

    def notes(self, design: Design, is_written: bool) -> list[Note]:
        """Find what there is to say of running the filter from these files."""
        notes: list[Note] = []
        clock = design.spec.datapath.clock
        if is_written and (clock or any(each.form.takes == "circuit" for each in self.outputs)):
            could_share = any(stage.cost.multipliers > 1 for stage in design.circuit.stages)
            hint = ". With a faster clock in [datapath] (--clock), the taps share fewer multipliers"
            notes.append(CircuitSummary(design.circuit.in_words() + (hint if could_share and not clock else "")))
        return notes + cmsis_warnings(design) if any(each.format == "cmsis" for each in self.outputs) else notes

    def contents(self, design: Design | Bank[Design]) -> dict[str, bytes]:
        """Give the bytes of each file."""
        if stages := design.members[0].stages:  # only now is it known how many files there are
            self.check(design.spec, len(stages))
        return {path: each for output in self.outputs for path, each in output.render(design).items()}
