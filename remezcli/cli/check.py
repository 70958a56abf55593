"""`remez check`."""

import os
from functools import partial
from typing import Any

import click

from remezcli import api
from remezcli.cli.inputs import Inputs, check_standard_input
from remezcli.cli.options import COEFFS, JSON, OVERRIDES, QUIET, STRICT, argument, option
from remezcli.cli.parallel import in_parallel
from remezcli.cli.spec_files import affected_by, specs_under
from remezcli.design.job import Options
from remezcli.errors import Mistake, RemezError, SpecError, bad_file
from remezcli.formats.write.files import check_outputs, write_all
from remezcli.formats.write.record import SCHEMA, dumps
from remezcli.report.messages import Label, say
from remezcli.report.outcome import Outcome, outcome_of
from remezcli.report.progress import progress
from remezcli.text.files import label

_LABELS: tuple[Label, ...] = ("ok", "miss", "error", "error")  # by exit status
_FLAGS = (
    option("--changed", "", "Take any files, and check the specs among them or that read them."),
    option("--junit", "FILE", "Also write the results as JUnit XML."),
    option("-j --jobs", "N", "Specs at a time. Default: every core.", type=click.IntRange(1)),
)
_PATHS = argument("paths", "FILE|FOLDER...", nargs=-1, required=True)


@click.command("check", params=[_PATHS, *OVERRIDES, *COEFFS, *_FLAGS, JSON, STRICT, QUIET])
def command(
    paths: tuple[str, ...], junit: str | None, jobs: int | None, as_json: bool, quiet: bool, **flags: Any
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
    specs = [spec for path in paths for spec in specs_under(path)]
    specs = list(dict.fromkeys(affected_by(specs) if flags["changed"] else specs))
    if not specs and not quiet:
        say("ok", "no spec reads these files, so there is nothing to check.", to_stdout=not as_json)
    coeffs = Inputs(**flags).coeffs
    inputs = [*specs, *([coeffs.path] * len(specs) if coeffs else [])]  # the taps are read for each spec
    check_standard_input(inputs)
    check_outputs([junit] if junit else [], inputs)
    outcomes = []
    with in_parallel(partial(_check, flags), specs, 1 if "-" in inputs else jobs) as results:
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


def _check(flags: dict[str, Any], path: str) -> Outcome:
    file, inputs = label(path), Inputs(path, **flags)
    try:
        if os.path.isdir(path):
            cause = "there is no spec (a .toml file) in this folder, so nothing was checked"
            raise bad_file(path, f"{cause}. Is it the right one?")
        spec, coeffs = inputs.spec(), inputs.coeffs
        result = api.check_taps(coeffs.read_all(spec), spec, Options()) if coeffs else api.check(spec)
    except SpecError as error:
        return Outcome(file, error.status, "bad input", errors=error.mistakes)
    except RemezError as error:
        return Outcome(file, error.status, "the solver failed", errors=(Mistake(file, None, "", str(error)),))
    return outcome_of(file, result, flags["strict"])


def _print(outcome: Outcome, to_stdout: bool, quiet: bool) -> None:
    faults: list[tuple[Label, object]] = [("error", mistake) for mistake in outcome.errors]
    faults += [("warning", warning) for warning in outcome.warnings]
    faults += [("miss", Mistake(outcome.file, case.line, "", case.failure)) for case in outcome.cases if case.failure]
    faults += [("hint", outcome.advice)] if outcome.advice else []
    if faults or not quiet:
        say(_LABELS[outcome.status], f"{outcome.file}: {outcome.summary}", to_stdout)
        for note in outcome.notes:
            say("note", note, to_stdout, indent="  ")
    for kind, text in faults:
        say(kind, str(text), to_stdout and kind != "error", indent="  ")
    if os.environ.get("GITHUB_ACTIONS") == "true":
        from remezcli.report.ci import github_annotations

        for line in github_annotations(outcome):
            click.echo(line, err=not to_stdout)
