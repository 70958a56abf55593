"""`remez check`."""

import os
import sys
from functools import partial
from typing import Any

import click

from remezcli import api
from remezcli.cli.inputs import Inputs, check_standard_input
from remezcli.cli.options import COEFFS, JSON, OVERRIDES, QUIET, STRICT, VERBOSE, argument, option
from remezcli.cli.parallel import in_parallel
from remezcli.cli.spec_files import affected_by, specs_under
from remezcli.design.job import Options
from remezcli.errors import Mistake, RemezError, SpecError, bad_file
from remezcli.formats.write.files import check_outputs, write_all
from remezcli.formats.write.record import SCHEMA, dumps
from remezcli.report.layout import Section, Statement, Topic, paragraph, remarks
from remezcli.report.messages import say
from remezcli.report.outcome import Outcome, outcome_of
from remezcli.report.progress import progress
from remezcli.report.screen import Screen
from remezcli.text.files import label

_LABELS = ("ok", "miss", "error", "error")  # by exit status
_FLAGS = (
    option("--changed", "", "Take any files, and check the specs among them or that read them."),
    option("--junit", "FILE", "Also write the results as JUnit XML."),
    option("-j --jobs", "N", "Specs at a time. Default: every core.", type=click.IntRange(1)),
)
_PATHS = argument("paths", "FILE|FOLDER...", nargs=-1, required=True)


@click.command("check", params=[_PATHS, *OVERRIDES, *COEFFS, *_FLAGS, JSON, STRICT, QUIET, VERBOSE])
def command(
    paths: tuple[str, ...], junit: str | None, jobs: int | None, as_json: bool, quiet: bool, verbose: bool, **flags: Any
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
    screen = Screen(sys.stderr if as_json else sys.stdout, verbose)
    if not specs and not quiet:
        screen.show([paragraph(Statement("no spec reads these files, so there is nothing to check.", label="ok"))])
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
            _print(outcomes[-1], screen, quiet)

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


def _print(outcome: Outcome, screen: Screen, quiet: bool) -> None:
    if outcome.status or outcome.warnings or not quiet:
        misses = [
            Statement(str(Mistake(outcome.file, case.line, "", case.failure)), Topic.MISS, case.urgency)
            for case in outcome.cases
            if case.failure
        ]
        heading = Statement(f"{outcome.file}: {outcome.summary}", label=_LABELS[outcome.status])
        said = remarks(outcome.notes, outcome.warnings, misses, outcome.advice)
        screen.show(screen.fitted([Section((heading, *said), is_outline=True)]))
    for mistake in outcome.errors:
        say("error", str(mistake), indent="  ")
    if os.environ.get("GITHUB_ACTIONS") == "true":
        from remezcli.report.ci import github_annotations

        for line in github_annotations(outcome):
            click.echo(line, screen.stream)
