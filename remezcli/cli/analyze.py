"""`remez analyze`."""

import os
import shlex
from collections.abc import Sequence
from typing import Any

import click

from remezcli import api
from remezcli.cli.options import HOW_TO_READ, JSON, PLOT, argument, option, print_text
from remezcli.errors import bad_file
from remezcli.formats.read.coefficients import CoefficientFile, WhatWasRead
from remezcli.formats.read.found import Found
from remezcli.formats.write.files import check_outputs, write_all
from remezcli.model.figures import in_full
from remezcli.model.notes import Caution, Note, remarks_of, warnings_of
from remezcli.report import analysis as report
from remezcli.report.progress import progress
from remezcli.report.screen import explain
from remezcli.spec.parse.loading import load_spec
from remezcli.spec.parse.values import sample_rate
from remezcli.text.files import label

_FLAGS = (
    option("--fs", "RATE", "The sample rate: 48k. Default: the file's own, or else 1."),
    JSON,
    option("--spec as_spec", "", "Print a spec that the taps meet."),
)


@click.command("analyze", params=[argument("path", "FILE"), *HOW_TO_READ, *_FLAGS, PLOT])
def command(fs: str | None, as_json: bool, as_spec: bool, plot: str | None, **file: Any) -> None:
    """Find the bands of the taps in FILE, measure them, and say how many taps the same limits would take.

    FILE may be source code, a table, a memory image, another program's export, a WAV file or a NumPy array.

    \b
    Examples:
      remez design specs/anti_alias.toml -q -o old.h
      remez analyze old.h --fs 48k
      remez analyze old.h --fs 48k --spec > old.toml
    """
    if as_json and as_spec:
        raise click.UsageError("--json and --spec both print to standard output. The JSON has the spec in it.")
    try:
        coeffs, asked = CoefficientFile(**file), None if fs is None else sample_rate(fs)
    except ValueError as error:
        raise bad_file("--fs", str(error)) from None
    if plot:
        from remezcli.report.plot.sheet import picture, picture_format

        picture_format(plot)
        check_outputs([plot], [coeffs.path])
    with progress(doing=f"reading {label(coeffs.path)}") as options:
        reading, array = coeffs.read_array()
        rate = asked or array.fs or array.commented_fs or 1.0
        notes = [*reading.notes, *_on_another_rate(array, rate)]
        # A chain's cost does not follow its equivalent filter's length.
        seeks_shorter, name = not (as_spec or array.stages), _name(coeffs, notes)
        analysis, fewer = api.analyze(reading.taps, rate, name, label(coeffs.path), options, seeks_shorter)
        notes += analysis.measured.findings
        if plot:
            options.announce("drawing")
            write_all({plot: picture(api.measure_taps(reading, load_spec(analysis.limits), options), plot)})
    explain(remarks_of(notes), warnings_of(notes))
    if as_spec:
        if reading.taps.lsb == 1 and "frac_bits" not in analysis.limits.get("quantize", ()):
            coeffs = coeffs._replace(frac_bits=0)  # or `check` would not know that they are the taps as they stand
        print_text(report.as_spec(analysis, shlex.join(["remez", "check", "SPEC", "--coeffs", *coeffs.arguments])))
    elif as_json:
        print_text(report.as_json(analysis, fewer, notes))
    else:
        report.show_analysis(analysis, fewer)


def _on_another_rate(array: Found, used: float) -> list[Note]:
    stated = array.fs or array.commented_fs or used
    if stated == used:
        return []
    fact = f"fs = {in_full(stated)}, and --fs {in_full(used)} was used"
    if array.fs:
        return [Caution(f"the file is for {fact}. `remez check` will refuse it against a spec of that rate")]
    return [Note(f"the file's comment says {fact}")]


def _name(coeffs: CoefficientFile, notes: Sequence[Note]) -> str:
    """Name the filter after its array, by which `check` finds that array again, or else after its file."""
    array = next(note.array for note in notes if isinstance(note, WhatWasRead))
    stem = os.path.splitext(os.path.basename(coeffs.path))[0] if coeffs.path != "-" else ""
    is_named = array.isidentifier() and array != "coefficients"  # which is what JSON calls any taps
    return (array if is_named else stem).strip()[:100] or "filter"
