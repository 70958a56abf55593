"""`remez estimate`."""

from __future__ import annotations

from functools import partial
from typing import Any

import click

from remezcli import api
from remezcli.cli.inputs import Inputs
from remezcli.cli.options import JSON, SPEC, print_text
from remezcli.design.estimates import PlanEstimates
from remezcli.diagnostics.wording import on_recursive
from remezcli.formats.write.chain_record import plan_record
from remezcli.formats.write.record import SCHEMA, bound_record, dumps
from remezcli.report.chain import show_plans
from remezcli.report.progress import progress
from remezcli.report.tables import show_estimates


@click.command("estimate", params=[*SPEC, JSON])
def command(as_json: bool, **flags: Any) -> None:
    """Print the lengths that the classic formulas give for SPEC's limits, beside the one that a search finds.

    The formulas are for a lowpass, and are applied to the hardest transition. For a chain or a cascade, it prints
    the most promising plans.

    \b
    Example:
      remez estimate --fs 1 --pass 0:0.215:0.025 --stop 0.315:0.5:60dB
    """
    with progress() as options:
        spec = Inputs(**flags).spec()
        result = api.estimate(spec, options)
    record: dict[str, Any] = {"schema": SCHEMA, "name": spec.name}
    if isinstance(result, PlanEstimates):
        plans, one_stage, best, recursive = result
        record |= {"one_stage": one_stage and plan_record(one_stage), "plans": list(map(plan_record, plans))}
        record["found"] = best and plan_record(best)
        show = partial(show_plans, spec.name, list(dict.fromkeys(filter(None, [*plans, one_stage]))), best)
    else:
        step, by_formula, searched, recursive = result
        found = searched if searched and searched.met else None
        record |= {"transition": step and step.edges, "estimates": by_formula}
        record |= {"shortest": found and found.taps, "bound": found and bound_record(found)}
        show = partial(show_estimates, spec.name, step, by_formula, searched)
    record["recursive"] = recursive and recursive._asdict()
    if as_json:
        print_text(dumps(record))
    else:
        show(on_recursive(recursive))
