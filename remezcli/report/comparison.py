"""The table of `remez compare`."""

import sys
from collections.abc import Sequence

from remezcli.design.comparison import Run
from remezcli.design.result import Design
from remezcli.model.figures import count_of_taps
from remezcli.report.layout import headed, paragraph, row, table
from remezcli.report.screen import Screen


def show_comparison(best: Design, runs: Sequence[Run]) -> None:
    """Print the table of `remez compare`."""
    has_limits, rows = best.target.has_limits, []
    messages: dict[str, list[str]] = {}  # each once, with the algorithms that it is about
    for run in runs:
        if run.message:
            messages.setdefault(run.message, []).append(run.algorithm)
        if run.status != "ok" or run.seconds is None:
            rows.append(row(run.algorithm, "", "", run.status, style="dim"))
            continue
        excess = "no bound" if run.excess is None else f"{100 * run.excess:.4f}%"
        cells = [run.iterations, f"{1e3 * run.seconds:.1f} ms", f"{run.weighted_error:.7g}", excess]
        if has_limits:
            cells.append("met" if run.met else "missed")
        rows.append(row(run.algorithm, *cells))
    of_what = "" if best.squared_error is None else " on the squared error"
    heading = f"{count_of_taps(best.taps)}, lower bound {best.lower_bound:.7g}{of_what}"
    notes = [f"{', '.join(algorithms)}: {message}" for message, algorithms in messages.items()]
    headings = "algorithm", ">iterations", ">time", ">true error", ">above optimum", "limits" if has_limits else ""
    Screen(sys.stdout).show([headed(best.spec.name, heading), table(rows, *headings), paragraph(*notes)])
