"""`remez check`."""

from __future__ import annotations

import os
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import click

from remezcli.cli import options
from remezcli.cli.options import FILE, SpecFlags
from remezcli.cli.parallel import in_parallel
from remezcli.cli.reading import coefficient_options
from remezcli.cli.spec_files import affected_by, specs_under
from remezcli.cli.status import BAD_INPUT, status_of
from remezcli.errors import Mistake, RemezError, SpecError, bad_file
from remezcli.report.messages import Label, say

if TYPE_CHECKING:
    from remezcli.formats.read.coefficients import CoefficientFile
    from remezcli.report.outcome import Outcome

_LABELS: tuple[Label, ...] = ("ok", "miss", "error", "error")  # by exit status


@click.command("check", short_help="Check specs, generated files, or any taps against a spec.")
@click.argument("paths", metavar="FILE|FOLDER...", nargs=-1, required=True, type=FILE)
@options.override_options
@coefficient_options
@click.option("--changed", is_flag=True, help="Take any files, and check the specs among them or that read them.")
@click.option("--junit", type=FILE, metavar="FILE", help="Also write the results as JUnit XML.")
@click.option("-j", "--jobs", type=click.IntRange(1), metavar="N", help="Specs at a time. Default: every core.")
@options.json_option
@options.strict_option
@options.quiet_option
def command(
    paths: tuple[str, ...],
    flags: SpecFlags,
    coeffs: CoefficientFile | None,
    changed: bool,
    junit: str | None,
    jobs: int | None,
    as_json: bool,
    strict: bool,
    quiet: bool,
) -> int:
    """Design each spec and hold it to its limits; with --coeffs, judge existing taps instead.

    A generated file's taps are judged against the spec inside it. A folder stands for every .toml file under it.
    The exit status is the worst of them all.

    \b
    Examples:
      remez check specs --junit report.xml
      remez check anti_alias.h anti_alias.json
      remez check specs/anti_alias.toml --coeffs anti_alias.h
    """
    from remezcli.formats.write.files import check_outputs, write_all
    from remezcli.formats.write.record import SCHEMA, dumps
    from remezcli.report.progress import progress

    specs = [spec for path in paths for spec in specs_under(path)]
    specs = list(dict.fromkeys(affected_by(specs) if changed else specs))
    if not specs and not quiet:
        say("ok", "no spec reads these files, so there is nothing to check.", to_stdout=not as_json)
    inputs = [*specs, *([coeffs.path] if coeffs else [])]
    if inputs.count("-") > 1 or (coeffs and coeffs.path == "-" and len(specs) > 1):
        raise click.UsageError("Standard input can be read only once. Give the others as files.")
    check_outputs([junit] if junit else [], inputs)
    outcomes = []
    with in_parallel(partial(_check, flags, coeffs, strict), specs, 1 if "-" in inputs else jobs) as results:
        for number, spec in enumerate(specs, 1):
            with progress(not quiet) as shown:
                shown.announce(f"checking {spec} ({number} of {len(specs)})")
                outcomes.append(next(results))
            _print(outcomes[-1], not as_json, quiet)

    status = max((outcome.status for outcome in outcomes), default=0)
    contents = {}
    if junit:
        from remezcli.report import ci

        contents[junit] = ci.junit(outcomes)
    if as_json:
        records = [outcome.as_record() for outcome in outcomes]
        contents["-"] = dumps({"schema": SCHEMA, "status": status, "specs": records}).encode()
    write_all(contents)
    return status


def _check(flags: SpecFlags, coeffs: CoefficientFile | None, strict: bool, path: str) -> Outcome:
    from remezcli import api
    from remezcli.design.job import Options
    from remezcli.report.outcome import Outcome, outcome_of
    from remezcli.text.files import label

    try:
        if os.path.isdir(path):
            raise bad_file(
                path, "there is no spec (a .toml file) in this folder, so nothing was checked. Is it the right one?"
            )
        flags = flags._replace(path=path)
        spec, coeffs = flags.load(), coeffs or flags.own_taps
        result = api.check_taps(coeffs.read_all(spec), spec, Options()) if coeffs else api.check(spec)
    except RemezError as error:
        status = status_of(error)
        mistakes = error.mistakes if isinstance(error, SpecError) else (Mistake(label(path), None, "", str(error)),)
        return Outcome(
            label(path), status, "bad input" if status == BAD_INPUT else "the solver failed", errors=mistakes
        )
    return outcome_of(label(path), result, strict)


def _faults(outcome: Outcome) -> Iterator[tuple[Label, str]]:
    for mistake in outcome.errors:
        yield "error", str(mistake)
    for warning in outcome.warnings:
        yield "warning", warning
    for case in outcome.cases:
        if case.failure:
            yield "miss", str(Mistake(case.file, case.line, "", case.failure))
    if outcome.advice:
        yield "hint", outcome.advice


def _print(outcome: Outcome, to_stdout: bool, quiet: bool) -> None:
    faults = list(_faults(outcome))
    if faults or not quiet:
        say(_LABELS[outcome.status], f"{outcome.file}: {outcome.summary}", to_stdout)
        for note in outcome.notes:
            say("note", note, to_stdout, indent="  ")
    for label, text in faults:
        say(label, text, to_stdout and label != "error", indent="  ")
    if os.environ.get("GITHUB_ACTIONS") == "true":
        from remezcli.report.ci import github_annotations

        for line in github_annotations(outcome):
            click.echo(line, err=not to_stdout)
