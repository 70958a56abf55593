"""`remez design`."""

import sys
from collections.abc import Iterator
from math import inf
from typing import Any, NamedTuple

import click

from remezcli import api
from remezcli.cli.inputs import Inputs
from remezcli.cli.options import C_TYPE, PLOT, QUIET, SPEC, STRICT, VERBOSE, choice, option, repeatable
from remezcli.design.bank import Bank
from remezcli.design.result import Design
from remezcli.diagnostics.wording import every_case
from remezcli.errors import MISSED
from remezcli.formats.write.catalog import FORMATS, MEMBER_FIELD, STAGE_FIELD, naming_path
from remezcli.formats.write.cmsis import with_binary_point
from remezcli.formats.write.destinations import Destinations, check_paths
from remezcli.formats.write.files import write_all
from remezcli.implement.parts import Part, phases_in_words
from remezcli.model.chain import MOST_LARGER_TERM
from remezcli.model.figures import counted
from remezcli.report.layout import Statement, Topic, paragraph, remarks
from remezcli.report.progress import progress
from remezcli.report.screen import Screen
from remezcli.spec.model import Spec

_LEAST_WORTH_A_CASCADE = 200  # taps


class _OutputFlags(NamedTuple):
    """Everything that one run is to write."""

    output: tuple[str, ...]
    format: str | None
    c_type: str
    plot: str | None
    depfile: str | None
    phases: int | None

    def destinations(self, spec: Spec, inputs: Inputs) -> Destinations:
        """Check them, before any work is done."""
        stages = 1 if spec.change else 0
        check_paths(self.output, spec, stages, inputs.files)  # which is a better cause than an unknown extension
        paths, chosen = self.output or ("-",), self.format
        if (spec.bank or (spec.change and not spec.change.is_one_stage)) and not (self.output or chosen):
            # CSV holds one array. A person gets the report alone, and a pipe gets them all.
            paths, chosen = () if sys.stdout.isatty() else paths, "json"
        outputs = Destinations.named(paths, chosen, self.c_type, self.phases)
        destinations = Destinations(outputs, list(filter(None, (self.plot, self.depfile))), inputs.files)
        destinations.check(spec, stages)
        if self.depfile and not set(self.output) - {"-"}:
            raise click.UsageError("--depfile names the outputs as Make targets, so it needs -o FILE.")
        if self.plot:
            from remezcli.report.plot.sheet import picture_format

            picture_format(self.plot)
        return destinations

    def notes(self, spec: Spec) -> list[str]:
        """Say what was asked for and has no effect on this spec."""
        notes = []
        if self.c_type == "double" and spec.quantize:
            notes.append("--c-type double has no effect, as the taps are integers")
        if not spec.change and any(STAGE_FIELD in path for path in self.output):
            notes.append(f"one filter has no stages to number, so {STAGE_FIELD} stays in the file's name")
        if not spec.bank and any(MEMBER_FIELD in path for path in self.output):
            notes.append(f"the spec has no lists, and so no members to number: {MEMBER_FIELD} stays in the file's name")
        return notes

    def contents(self, design: Design | Bank[Design], destinations: Destinations, inputs: Inputs) -> dict[str, bytes]:
        contents = destinations.contents(design)
        if self.plot:
            from remezcli.report.plot.sheet import picture

            contents[self.plot] = picture(design, self.plot)
        if self.depfile:
            from remezcli.formats.write.depfile import depfile

            targets = [path for path in contents if path != "-"]
            spec = inputs.path if inputs.path != "-" else None
            contents[self.depfile] = depfile(self.depfile, targets, spec, design.spec.tables)
        return contents


_FLAGS = (
    repeatable("-o --output", "FILE", "Where to write; repeatable. The extension picks the format."),
    choice("--format", FORMATS, f"One of {', '.join(FORMATS)}.", "FORMAT"),
    option("--phases", "N", "Write a polyphase table of N rows.", type=click.IntRange(2, MOST_LARGER_TERM)),
    C_TYPE,
    PLOT,
    option("--depfile", "FILE", "Also write a Make rule on the spec and its tables."),
    option("--allow-miss", "", "Write the filter, and exit 0, though it misses a limit."),
    STRICT,
    QUIET,
    VERBOSE,
)


@click.command("design", params=[*SPEC, *_FLAGS])
def command(allow_miss: bool, strict: bool, quiet: bool, verbose: bool, **flags: Any) -> int:
    """Design the optimal filter for SPEC or for the flags, measure it as written, and write it.

    Coefficients go to standard output as CSV, or to each -o file. The report goes to standard error. If a limit is
    missed, nothing is written.

    \b
    Examples:
      remez design --fs 48k --lowpass 8k --taps 63
      remez design --fs 1k --bandstop 45:55 --width 2 --attenuation 50 --phase minimum -o notch.h
      remez design specs/anti_alias.toml -o anti_alias.h -o anti_alias.json
      remez design --fs 384k --to 48k --pass 0:20k:0.1dB --stop 28k:nyquist:80dB -o down.c -o down.h
      remez design --fs 48k --highpass 2k --bits 16 --clock 12M -o hp.v -o hp_tb.v
    """
    asked = _OutputFlags(*map(flags.pop, _OutputFlags._fields))
    inputs = Inputs(**flags)
    with progress(not quiet) as options:
        spec = inputs.spec(list(map(naming_path, asked.output)))
        if asked.format == "cmsis":
            spec = with_binary_point(spec)
        destinations = asked.destinations(spec, inputs)
        options.announce("designing")
        result = api.design(spec, destinations.suited(spec, options))
        options.announce("writing")
        is_written = result.met or allow_miss
        result = result.with_each(lambda each: each.noting(*destinations.notes(each, is_written)))
        passed = result.met and not (strict and result.warnings)
        contents = asked.contents(result, destinations, inputs) if passed or allow_miss else {}
        options.announce("looking for a cheaper way")
        notes = [] if quiet else [*result.notes, *asked.notes(spec), *_for_a_reader(result.members[0], asked.phases)]
    write_all(contents)
    verdict = [] if passed and quiet else [_verdict(result, passed, list(contents))]
    said = paragraph(*remarks(notes, result.warnings, _misses(result, is_tabled=not quiet), result.advice), *verdict)
    if quiet:
        screen = Screen(sys.stderr, verbose)
        screen.show(screen.fitted([said]))
    else:
        from remezcli.report.terminal import show_design  # late: a quiet run has no use for it

        show_design(result, said, verbose)
    return 0 if passed or allow_miss else MISSED


def _for_a_reader(design: Design, phases: int | None) -> list[str]:
    """These are for a person at the report, so a quiet run does not pay for them."""
    if phases:
        return [" ".join(phases_in_words(Part(design.chain[0], "", design.spec.fs, phases=phases))).rstrip(".")]
    if not design.met or design.stages or design.spec.member or design.taps < _LEAST_WORTH_A_CASCADE:
        return []
    from remezcli.diagnostics.plan_notes import cheaper_as_a_cascade

    return list(map(str, cheaper_as_a_cascade(design)))


def _misses(result: Design | Bank[Design], is_tabled: bool) -> Iterator[Statement]:
    """Give every miss in words. Of those that the report's tables mark, only the worst is worth much room."""
    missed = [case for case in every_case(result) if case.failure]
    worst = max((case for case in missed if case.has_a_row), key=lambda case: case.urgency, default=None)
    for case in missed:
        if_tabled = Topic.RESULT if case is worst else Topic.REPEAT
        yield Statement(case.failure, if_tabled if is_tabled and case.has_a_row else Topic.MISS, case.urgency)


def _verdict(design: Design | Bank[Design], passed: bool, written: list[str]) -> Statement:
    cause = "a warning counts as a miss (--strict)." if design.met else "the spec is not met."
    standing = "every limit is met." if design.spec.sets_any_limit else "designed; the spec sets no limits."
    if passed:
        label, text = "ok", standing
    elif written:
        label, text = "warning", f"{cause} --allow-miss lets it pass."
    else:
        label, text = "error", f"{cause} Nothing was written."
    if not (names := [path for path in written if path != "-"]):
        return Statement(text, label=label)
    brief = f"{text} Wrote {counted(len(names), 'file')}."
    return Statement(f"{text} Wrote {', '.join(names)}.", Topic.DETAIL, inf, label, brief=brief)
