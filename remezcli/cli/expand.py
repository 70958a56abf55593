from __future__ import annotations

from dataclasses import replace

import click

from remezcli.cli.options import SpecFlags, json_option, print_text, spec_options


@click.command("expand", short_help="Print the bands that the solver gets, as a spec.")
@spec_options
@json_option
def command(flags: SpecFlags, as_json: bool) -> None:
    """Print SPEC with every implied band written out, as a spec that designs the same filter.

    Limits become linear, each beside the weight that it gives. Type A and B constraints become bands.

    \b
    Example:
      remez expand specs/ahsan_3.toml --transition A
    """
    from remezcli.design.designer import best_effort
    from remezcli.design.ideal import solver_spec
    from remezcli.formats.write.record import dumps
    from remezcli.report.progress import progress
    from remezcli.spec.expansion import follows_level
    from remezcli.spec.writing import as_mapping, as_toml

    spec = flags.load()
    if spec.auto_edge or (follows_level(spec) and not spec.taps):  # the bands depend on what a search finds
        with progress() as options:
            found = best_effort(spec, options)
        spec = replace(found.spec, taps=found.taps)
    mapping = as_mapping(solver_spec(spec, spec.taps), for_solver=True)
    print_text(dumps(mapping) if as_json else as_toml(mapping))
