from __future__ import annotations

from dataclasses import replace
from math import ceil

import click

from remezcli.cli.options import SpecFlags, json_option, print_text, spec_options


@click.command("estimate", short_help="Set the formulas' lengths beside the true shortest.")
@spec_options
@json_option
def command(flags: SpecFlags, as_json: bool) -> None:
    """Print the lengths that the classic formulas give for SPEC's limits, beside the true shortest.

    The formulas are for a lowpass, and are applied to the hardest transition.

    \b
    Example:
      remez estimate --fs 1 --pass 0:0.215:0.025 --stop 0.315:0.5:60dB
    """
    from remezcli.design.designer import best_effort
    from remezcli.design.estimate import FORMULAS, hardest_step
    from remezcli.design.findings import span
    from remezcli.design.search.length import is_far_too_long
    from remezcli.formats.write.record import SCHEMA, dumps
    from remezcli.report.progress import progress

    spec = replace(flags.load(), taps=None)
    if not spec.has_limits:
        raise spec.error(
            "band", "a length is estimated from limits. Give each band ripple_db, attenuation_db or deviation"
        )
    if spec.auto_edge:
        raise spec.error("band", 'a length is estimated from the edges. Give the "auto" edge a frequency')
    step = hardest_step(spec)
    estimates = {name: max(ceil(formula(step)), 1) for name, formula in FORMULAS.items()} if step else {}
    with progress() as options:
        found = None if is_far_too_long(spec) else best_effort(spec, options)
    shortest = found.taps if found and found.met else None
    if as_json:
        record = {"schema": SCHEMA, "name": spec.name, "transition": step and step.edges}
        print_text(dumps(record | {"estimates": estimates, "shortest": shortest}))
    else:
        from remezcli.report.tables import show_estimates

        heading = f"by the transition {span(step.edges)}" if step else "it has no transition that the formulas fit"
        show_estimates(spec.name, heading, estimates, shortest)
