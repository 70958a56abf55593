"""`remez run`."""

from collections.abc import Iterator
from typing import Any

import click

from remezcli import api
from remezcli.analyze.stored import datapath_of
from remezcli.cli.inputs import Inputs, check_standard_input, member_number
from remezcli.cli.options import C_TYPE, COEFFS, INLINE, MEMBER, OVERRIDES, QUIET, argument, option, repeatable
from remezcli.diagnostics.wording import every_miss
from remezcli.formats.signals.filtering import Filtering
from remezcli.formats.signals.reading import audio_rate, opened
from remezcli.formats.signals.source import Signal
from remezcli.formats.signals.writing import SignalWriter, output_form
from remezcli.formats.write.files import check_outputs, write_all
from remezcli.formats.write.plain import check_rate
from remezcli.model.figures import counted, figure
from remezcli.report.messages import say
from remezcli.report.progress import progress
from remezcli.report.screen import explain

_FLAGS = (
    argument("files", "[SPEC] INPUT", nargs=-1),
    option("-o --output", "FILE", "WAV, .npy or text; - is a pipe.", required=True),
    repeatable("--column", "NAME", "Filter only this column, by name or from 1; repeatable."),
    option("--align", "", "Take out the delay, and extend the signal so that its ends do not ring."),
)


@click.command("run", params=[*_FLAGS, *INLINE, *OVERRIDES, *COEFFS, MEMBER, C_TYPE, QUIET])
def command(
    files: tuple[str, ...],
    output: str,
    column: tuple[str, ...],
    align: bool,
    member: int | None,
    c_type: str,
    quiet: bool,
    **flags: Any,
) -> None:
    """Filter INPUT, of any length, as the generated C would: with the same integers, or in the same float type.

    INPUT is an audio file, .npy, or a table with one frame a line; - is a pipe. A table keeps its header, and its
    columns of times, dates, row numbers and text are copied.

    \b
    Examples:
      seq 0 100 30000 > ramp.txt
      remez run --fs 100 --lowpass 5 --align ramp.txt -o smooth.txt
      remez run specs/anti_alias.toml --bits q15 ramp.txt -o filtered.wav
    """
    inputs = Inputs(files[0] if files[1:] else None, **flags)
    if len(files) not in (1, 2) or not (inputs.path or inputs.given):
        example = "as in --fs 48k --lowpass 8k"
        raise click.UsageError(f"Give a SPEC file and the INPUT signal, or flags and INPUT, {example}.")
    source, coeffs = files[-1], inputs.coeffs
    check_standard_input([*inputs.files, source])
    with progress(not quiet):
        whole = inputs.spec(fs=audio_rate(source))
    number = member_number(whole, member)
    spec = whole.members[number]
    check_outputs([output], [*inputs.files, source, *spec.tables])
    rate = spec.resample.to if spec.resample else spec.fs
    with opened(source, spec, column) as recording, progress(not quiet, "preparing the filter") as options:
        form = output_form(output, recording.signal.form)
        if form == "wav":
            check_rate(rate, recording.signal.columns, output, "the output's", 8)
        options = options._replace(float32=c_type == "float" and not spec.quantize)
        if coeffs:
            result = api.measure_taps(coeffs.read_all(whole)[number], spec, options)
        else:
            result = api.design(whole, options).members[number]
        datapath = datapath_of(result) if coeffs else result.datapath
        run = Filtering(recording, result, datapath.with_c_type(c_type), align)
        writer = SignalWriter(form, run.datapath, rate, recording.signal.log)
        write_all({output: writer.content(run.blocks(options.announce))})
    notes = [*(result.notes if coeffs else ()), *_on_the_table(recording.signal, form == "text"), *run.notes()]
    explain(() if quiet else notes, [*result.warnings, *run.warnings()], every_miss(result))
    if not quiet:
        say("ok", _summary(run, writer.frames, output))


def _on_the_table(signal: Signal, is_written_as_text: bool) -> Iterator[str]:
    if signal.titles:
        yield f'{counted(len(signal.titles), "line")} above the table, from "{signal.titles[0][:40]}", passed over'
    if (log := signal.log) and log.copied:
        others = f"{'copied' if is_written_as_text else 'left out'} {log.called(log.copied)}"
        yield f"filtered {log.called(log.filtered)}, and {others}"


def _summary(run: Filtering, written: int, output: str) -> str:
    recording, datapath, clipped = run.recording, run.datapath, sum(run.model.clipped)
    numbers = f"{datapath.sample_bits}-bit integers" if datapath.sample_bits else datapath.numbers
    read = f"{counted(recording.frames, 'frame')} of {counted(datapath.channels, 'channel')}"
    rate = f"at {figure(recording.signal.rate)}, " if recording.signal.rate else ""
    clipping = f"; {counted(clipped, 'sample', zero='0')} clipped" if datapath.sample_bits else ""
    place = "" if output == "-" else f" to {output}"
    return f"{rate}filtered {read} in {numbers}{clipping}. Wrote {counted(written, 'frame')}{place}."
