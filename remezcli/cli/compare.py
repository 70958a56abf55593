"""`remez compare`."""

from typing import Any

import click

from remezcli import api
from remezcli.cli.inputs import Inputs, member_number
from remezcli.cli.options import JSON, MEMBER, SPEC, print_text
from remezcli.formats.write.record import SCHEMA, dumps
from remezcli.report.comparison import show_comparison
from remezcli.report.progress import progress


@click.command("compare", params=[*SPEC, MEMBER, JSON])
def command(member: int | None, as_json: bool, **flags: Any) -> None:
    """Run each algorithm on SPEC: its iterations, time, true error and distance from the optimum.

    All run at the spec's length, or else at the one that a search finds, and none is quantised. Unless the
    spec bounds its transition bands, they are free, as the published algorithms leave them.

    \b
    Example:
      remez compare specs/papers/ahsan_5.toml
    """
    with progress() as options:
        spec = Inputs(**flags).spec()
        best, runs = api.compare(spec, member_number(spec, member), options)
    if as_json:
        record = {"schema": SCHEMA, "name": spec.name, "taps": best.taps, "lower_bound": best.lower_bound}
        print_text(dumps(record | {"algorithms": [run._asdict() for run in runs]}))
    else:
        show_comparison(best, runs)
