"""`remez expand`."""

from typing import Any

import click

from remezcli import api
from remezcli.cli.inputs import Inputs, member_number
from remezcli.cli.options import JSON, MEMBER, SPEC, print_text
from remezcli.formats.write.record import dumps
from remezcli.model.figures import span
from remezcli.model.target import Target
from remezcli.report.progress import progress
from remezcli.spec.expansion import expanded, transitions_can_be_bands
from remezcli.spec.writing import as_mapping, as_toml


@click.command("expand", params=[*SPEC, MEMBER, JSON])
def command(member: int | None, as_json: bool, **flags: Any) -> None:
    """Print SPEC with every implied band written out, as a spec that designs the same filter.

    Limits become linear, with their weights where those steer alike. Type A and B constraints become bands, or comments
    where bands would design another filter.

    \b
    Example:
      remez expand specs/papers/ahsan_3.toml --transition A
    """
    with progress() as options:
        spec = Inputs(**flags).spec()
        spec, target, delta = api.expand(spec, member_number(spec, member), options)
    mapping = as_mapping(expanded(spec, delta), for_solver=True)
    comments = "" if transitions_can_be_bands(spec) else _transition_limits(target, delta)
    print_text(dumps(mapping) if as_json else as_toml(mapping) + comments)


def _transition_limits(target: Target, delta: float) -> str:
    lines = []
    for region in target.with_transitions_constrained().regions(delta):
        if region.is_transition and region.limit:
            middle, reach = region.flat_gain or 0.0, region.limit.deviation
            lines.append(f"# {region.title}, {span(region.edges)}: from {middle - reach:.9g} to {middle + reach:.9g}\n")
    return "\n" + "".join(lines) if lines else ""
