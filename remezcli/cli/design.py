"""`remez design`."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from remezcli.cli.options import FILE, SpecFlags, c_type_option, quiet_option, spec_options, strict_option
from remezcli.cli.status import MISSED
from remezcli.formats.write.catalog import (
    FORMATS,
    MEMBER_FIELD,
    STAGE_FIELD,
    naming_path,
)
from remezcli.formats.write.rendering import suited_to
from remezcli.model.chain import MOST_LARGER_TERM
from remezcli.report.messages import Label, explain, say

if TYPE_CHECKING:
    from remezcli.design.bank import Bank
    from remezcli.design.result import Design
    from remezcli.formats.write.destinations import Destinations
    from remezcli.spec.model import Spec

_MOST_MISSES = 12
_MOST_FILES_NAMED = 16
_LEAST_WORTH_A_CASCADE = 200  # taps


class _OutputFlags(NamedTuple):
    """Everything that one run is to write."""

    output: tuple[str, ...]
    format: str | None
    c_type: str
    plot: str | None
    depfile: str | None
    phases: int | None

    def destinations(self, spec: Spec, flags: SpecFlags) -> Destinations:
        """Check them, before any work is done."""
        from remezcli.formats.write.destinations import Destinations, check_paths

        stages = 1 if spec.change else 0
        check_paths(self.output, spec, stages, flags.files)  # which is a better cause than an unknown extension
        paths, chosen = self.output or ("-",), self.format
        if (spec.bank or (spec.change and not spec.change.is_one_stage)) and not (self.output or chosen):
            # CSV holds one array. A person gets the report alone, and a pipe gets them all.
            paths, chosen = () if sys.stdout.isatty() else paths, "json"
        outputs = Destinations.named(paths, chosen, self.c_type, self.phases)
        destinations = Destinations(outputs, list(filter(None, (self.plot, self.depfile))), flags.files)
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

    def contents(self, design: Design | Bank[Design], destinations: Destinations, flags: SpecFlags) -> dict[str, bytes]:
        contents = destinations.contents(design)
        if self.plot:
            from remezcli.report.plot.sheet import picture

            contents[self.plot] = picture(design, self.plot)
        if self.depfile:
            from remezcli.formats.write.depfile import depfile

            targets = [path for path in contents if path != "-"]
            spec = flags.path if flags.path != "-" else None
            contents[self.depfile] = depfile(self.depfile, targets, spec, design.spec.tables)
        return contents


@click.command("design", short_help="Design a filter, and write its coefficients.")
@spec_options
@click.option(
    "-o",
    "--output",
    multiple=True,
    type=FILE,
    metavar="FILE",
    help="Where to write; repeatable. The extension picks the format.",
)
@click.option(
    "--format",
    type=click.Choice(list(FORMATS), case_sensitive=False),
    metavar="FORMAT",
    help=f"One of {', '.join(FORMATS)}.",
)
@click.option(
    "--phases", type=click.IntRange(2, MOST_LARGER_TERM), metavar="N", help="Write a polyphase table of N rows."
)
@c_type_option
@click.option("--plot", type=FILE, metavar="FILE", help="Also draw the filter: PNG, SVG or PDF.")
@click.option("--depfile", type=FILE, metavar="FILE", help="Also write a Make rule on the spec and its tables.")
@click.option("--allow-miss", is_flag=True, help="Write the filter, and exit 0, though it misses a limit.")
@strict_option
@quiet_option
@click.option(
    "-v", "--verbose", is_flag=True, help="Also report linear deviations, each iteration, the proof and what was tried."
)
def command(flags: SpecFlags, allow_miss: bool, strict: bool, quiet: bool, verbose: bool, **where: Any) -> int:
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
    from remezcli import api
    from remezcli.formats.write.files import write_all
    from remezcli.report.progress import progress

    asked = _OutputFlags(**where)
    with progress(not quiet) as options:
        spec = flags.load(list(map(naming_path, asked.output)))
        if asked.format == "cmsis":
            from remezcli.formats.write.cmsis import with_binary_point

            spec = with_binary_point(spec)
        destinations = asked.destinations(spec, flags)
        options.announce("designing")
        result = api.design(spec, suited_to(destinations.outputs, spec, options))
        options.announce("writing")
        is_written = result.met or allow_miss
        result = result.with_each(lambda each: each.noting(*destinations.notes(each, is_written)))
        passed = result.met and not (strict and result.warnings)
        contents = asked.contents(result, destinations, flags) if passed or allow_miss else {}
        options.announce("looking for a cheaper way")
        remarks = [] if quiet else _for_a_reader(result.members[0], asked.phases)
    write_all(contents)
    if not quiet:
        _show(result, verbose)
        for note in (*result.notes, *asked.notes(spec), *remarks):
            explain("note", note)
    _explain_faults(result)
    if not (passed and quiet):
        say(*_verdict(result, passed, list(contents)))
    return 0 if passed or allow_miss else MISSED


def _for_a_reader(design: Design, phases: int | None) -> list[str]:
    """These are for a person at the report, so a quiet run does not pay for them."""
    if phases:
        from remezcli.implement.parts import Part, phases_in_words

        return [" ".join(phases_in_words(Part(design.chain[0], "", design.spec.fs, phases=phases))).rstrip(".")]
    if not design.met or design.stages or design.spec.member or design.taps < _LEAST_WORTH_A_CASCADE:
        return []
    from remezcli.diagnostics.plan_notes import cheaper_as_a_cascade

    return list(map(str, cheaper_as_a_cascade(design)))


def _explain_faults(result: Design | Bank[Design]) -> None:
    from remezcli.diagnostics.wording import every_miss

    for warning in result.warnings:
        explain("warning", warning)
    missed = every_miss(result)
    for miss in missed[:_MOST_MISSES]:
        explain("miss", miss)
    if len(missed) > _MOST_MISSES:
        explain("miss", f"and {len(missed) - _MOST_MISSES} more, which `remez check` lists")
    if result.advice:
        explain("hint", result.advice)


def _show(result: Design | Bank[Design], verbose: bool) -> None:
    from remezcli.design.result import Design

    if isinstance(result, Design):
        from remezcli.report.terminal import show_design

        show_design(result, verbose)
    else:
        from remezcli.report.bank import show_bank

        show_bank(result, verbose)


def _verdict(design: Design | Bank[Design], passed: bool, written: list[str]) -> tuple[Label, str]:
    names = [path for path in written if path != "-"]
    files = ", ".join(names) if len(names) <= _MOST_FILES_NAMED else f"{names[0]} and {len(names) - 1} more files"
    wrote = f" Wrote {files}." if files else ""
    if not passed:
        cause = "a warning counts as a miss (--strict)." if design.met else "the spec is not met."
        if written:
            return "warning", f"{cause} --allow-miss lets it pass.{wrote}"
        return "error", f"{cause} Nothing was written."
    standing = "every limit is met" if design.spec.sets_any_limit else "designed; the spec sets no limits"
    return "ok", f"{standing}.{wrote}"
