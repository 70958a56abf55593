"""The tables of `remez compare` and `remez estimate`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from remezcli.design.comparison import Run
from remezcli.design.length_formulas import Step
from remezcli.design.result import Design
from remezcli.diagnostics.wording import filters_searched
from remezcli.model.evidence import Shortest
from remezcli.model.figures import span
from remezcli.report.grid import add_row, grid, headed, paragraph, show

_FORMULA_TITLES = {
    "kaiser": "Kaiser",
    "rorabaugh_narrow": "Rorabaugh, narrow passband",
    "rorabaugh_wide": "Rorabaugh, wide passband",
    "herrmann": "Herrmann",
}


def show_comparison(best: Design, runs: Sequence[Run]) -> None:
    """Print the table of `remez compare`."""
    has_limits = best.target.has_limits
    table = grid("algorithm", ">iterations", ">time", ">true error", ">above optimum", "limits" if has_limits else "")
    for run in runs:
        if run.status != "ok" or run.seconds is None:
            add_row(table, run.algorithm, "", "", run.status, style="dim")
            continue
        excess = "no bound" if run.excess is None else f"{100 * run.excess:.4f}%"
        cells = [run.iterations, f"{1e3 * run.seconds:.1f} ms", f"{run.weighted_error:.7g}", excess]
        if has_limits:
            cells.append("met" if run.met else "missed")
        add_row(table, run.algorithm, *cells)
    of_what = "" if best.squared_error is None else " on the squared error"
    heading = f"{best.taps} taps, lower bound {best.lower_bound:.7g}{of_what}"
    show([headed(best.spec.name, heading), table, paragraph(_messages(runs))])


def _messages(runs: Sequence[Run]) -> list[str]:
    """Give each message once, after the names of the algorithms that it is about."""
    names: dict[str, list[str]] = {}
    for run in runs:
        if run.message:
            names.setdefault(run.message, []).append(run.algorithm)
    return [f"{', '.join(algorithms)}: {message}" for message, algorithms in names.items()]


def show_estimates(
    name: str, step: Step | None, estimates: Mapping[str, int], searched: Design | None, remarks: list[str]
) -> None:
    """`searched` is where the search for a length ended, be it in a miss; None if it would have been too long."""
    found = searched if searched and searched.met else None
    table = grid("formula", ">taps", ">off by")
    for formula, length in estimates.items():
        add_row(table, _FORMULA_TITLES[formula], length, f"{length - found.taps:+d}" if found else "")
    if found and found.shortest is Shortest.PROVEN:
        add_row(table, "shortest, proven", found.taps, style="bold")
        notes = [f"No shorter {filters_searched(found)} meets the limits."]
    elif found:
        add_row(table, "shortest found", found.taps, style="bold")
        notes = ["That is the first length at which this spec's design meets its limits. A shorter filter may exist."]
    else:
        add_row(table, "shortest found", "none", style="bold")
        notes = [_why_none(searched)]
    if searched and not all(band.limit for band in searched.spec.bands):
        notes.append("Bands with no limit do not count. Give each a limit, for a length that serves them too.")
    heading = f"by the transition {span(step.edges)}" if step else "it has no transition that the formulas fit"
    show([headed(name, heading), table, paragraph(notes + remarks)])


def _why_none(missed: Design | None) -> str:
    if missed and missed.rounding and missed.unrounded.measurement.met:
        return f"No integers of {missed.tap_bits} bits were found to meet the limits. Try --bits min."
    return "No design within max_taps was found to meet the limits."
