"""`remez compare`."""

from __future__ import annotations

import click

from remezcli.cli.options import SpecFlags, json_option, member_number, member_option, print_text, spec_options


@click.command("compare", short_help="Run every algorithm on a spec.")
@spec_options
@member_option
@json_option
def command(flags: SpecFlags, member: int | None, as_json: bool) -> None:
    """Run each algorithm on SPEC: its iterations, time, true error and distance from the optimum.

    All run at the spec's length, or else at the one that a search finds, and none is quantised. Unless the
    spec bounds its transition bands, they are free, as the published algorithms leave them.

    \b
    Example:
      remez compare specs/papers/ahsan_5.toml
    """
    from remezcli import api
    from remezcli.formats.write.record import SCHEMA, dumps
    from remezcli.report.progress import progress

    with progress() as options:
        spec = flags.load()
        best, runs = api.compare(spec, member_number(spec, member), options)
    if as_json:
        record = {"schema": SCHEMA, "name": spec.name, "taps": best.taps, "lower_bound": best.lower_bound}
        print_text(dumps(record | {"algorithms": [run._asdict() for run in runs]}))
    else:
        from remezcli.report.tables import show_comparison

        show_comparison(best, runs)
