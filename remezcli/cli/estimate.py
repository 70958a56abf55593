"""`remez estimate`."""

from typing import Any

import click

from remezcli import api
from remezcli.cli.inputs import Inputs
from remezcli.cli.options import JSON, SPEC, print_text
from remezcli.report import estimates
from remezcli.report.progress import progress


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
    if as_json:
        print_text(estimates.as_json(spec, result))
    else:
        estimates.show_estimates(spec, result)
