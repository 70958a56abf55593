"""The tables of `remez compare` and `remez estimate`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from remezcli.design.comparison import Run
from remezcli.design.result import Design
from remezcli.report.grid import add_row, grid
from remezcli.report.messages import printable

_FORMULA_TITLES = {
    "kaiser": "Kaiser",
    "rorabaugh_narrow": "Rorabaugh, narrow passband",
    "rorabaugh_wide": "Rorabaugh, wide passband",
    "herrmann": "Herrmann",
}


def _show(name: str, heading: str, table: Table, notes: Sequence[str] = ()) -> None:
    console = Console(highlight=False, markup=False, emoji=False)
    console.print(Text.assemble((printable(name), "bold"), f": {heading}\n"))
    console.print(table)
    if notes:
        console.print(Text("\n" + "\n".join(notes)))


def show_comparison(best: Design, runs: Sequence[Run]) -> None:
    table = grid("algorithm", ">iterations", ">time", ">true error", ">above optimum", "limits" * best.spec.has_limits)
    for run in runs:
        if run.status != "ok" or run.seconds is None:
            add_row(table, run.algorithm, "", "", run.status, style="dim")
            continue
        excess = "rounding" if run.excess is None else f"{100 * run.excess:.4f}%"
        verdict = ("met" if run.met else "missed") * best.spec.has_limits
        add_row(
            table,
            run.algorithm,
            run.iterations,
            f"{1e3 * run.seconds:.1f} ms",
            f"{run.weighted_error:.7g}",
            excess,
            verdict,
        )
    notes = [f"{run.algorithm}: {run.message}" for run in runs if run.message]
    _show(best.spec.name, f"{best.taps} taps, lower bound {best.lower_bound:.7g}", table, notes)


def show_estimates(name: str, heading: str, estimates: Mapping[str, int], shortest: int | None) -> None:
    table = grid("formula", ">taps", ">off by")
    for formula, length in estimates.items():
        add_row(table, _FORMULA_TITLES[formula], length, f"{length - shortest:+d}" if shortest else "")
    add_row(table, "true shortest", shortest or "past max_taps", style="bold")
    _show(name, heading, table)
