"""What `remez estimate` prints: a table, or JSON."""

import sys
from math import ceil
from typing import Any

from remezcli.design.estimates import LengthEstimates, PlanEstimates
from remezcli.diagnostics.wording import filters_searched
from remezcli.formats.write.record import SCHEMA, bound_record, dumps, plan_record
from remezcli.model.chain import Alternative
from remezcli.model.evidence import Shortest
from remezcli.model.figures import span
from remezcli.report.chain import plan_in_words, plan_table
from remezcli.report.layout import Section, headed, paragraph, row, table
from remezcli.report.screen import Screen
from remezcli.spec.model import Spec

_MOST_PLANS = 5  # the JSON has more
_FORMULA_TITLES = {
    "kaiser": "Kaiser",
    "rorabaugh_narrow": "Rorabaugh, narrow passband",
    "rorabaugh_wide": "Rorabaugh, wide passband",
    "herrmann": "Herrmann",
}


def as_json(spec: Spec, result: LengthEstimates | PlanEstimates) -> str:
    """Give the estimates as JSON."""
    record: dict[str, Any] = {"schema": SCHEMA, "name": spec.name}
    if isinstance(result, PlanEstimates):
        plans, one_stage, best, _ = result
        record |= {"one_stage": one_stage and plan_record(one_stage), "plans": list(map(plan_record, plans))}
        record["found"] = best and plan_record(Alternative.of(best.chain))
    else:
        step, by_formula, searched, _ = result
        found = searched if searched and searched.met else None
        record |= {"transition": step and step.edges, "estimates": by_formula}
        record |= {"shortest": found and found.taps, "bound": found and bound_record(found)}
    return dumps(record | {"recursive": result.recursive and result.recursive._asdict()})


def show_estimates(spec: Spec, result: LengthEstimates | PlanEstimates) -> None:
    """Print the estimates, and say so if a recursive filter would be the better tool."""
    heading, estimates, notes = _of_plans(spec, result) if isinstance(result, PlanEstimates) else _of_lengths(result)
    if elliptic := result.recursive:
        notes.append(
            f"An elliptic (IIR) filter of order {elliptic.order} would meet these limits with {elliptic.order} samples "
            f"of state, and a mean delay of at most {ceil(elliptic.most_mean_delay):,} samples. It would lose linear "
            "phase: its delay is much longer near an edge, which bends a waveform. remez designs none; SciPy's ellip "
            "does."
        )
    Screen(sys.stdout).show([headed(spec.name, heading), estimates, paragraph(*notes)])


def _of_plans(spec: Spec, result: PlanEstimates) -> tuple[str, Section, list[str]]:
    plans: dict[str, Alternative] = {}  # long cascades that differ in a stage or two read alike
    for plan in filter(None, [*result.plans[:_MOST_PLANS], result.one_stage]):
        plans.setdefault(plan_in_words(plan), plan)
    designed = []
    if found := result.found:
        plan, memory = Alternative.of(found.chain), f"{found.memory.total:,}" if found.memory else ""
        costs = f"{plan.multiplies_per_input:.4g}", memory, f"{found.datapath.delay:,.0f}"
        designed.append(row(f"best found: {plan_in_words(plan)}", *costs, style="bold"))
    estimates = plan_table("plan, with its taps", spec, list(plans.values()), *designed)
    note = "The last row was designed and measured." if found else "No plan that was designed meets the limits."
    return "likely plans; multiplies are per input, and delays in input samples", estimates, [note]


def _of_lengths(result: LengthEstimates) -> tuple[str, Section, list[str]]:
    step, by_formula, searched, _ = result
    found = searched if searched and searched.met else None
    rows = [
        row(_FORMULA_TITLES[name], taps, f"{taps - found.taps:+d}" if found else "")
        for name, taps in by_formula.items()
    ]
    title, note = "shortest found", "No design within max_taps was found to meet the limits."
    if found and found.shortest is Shortest.PROVEN:
        title, note = "shortest, proven", f"No shorter {filters_searched(found)} meets the limits."
    elif found:
        note = "That is the first length at which this spec's design meets its limits. A shorter filter may exist."
    elif searched and searched.rounding and searched.unrounded.measurement.met:
        note = f"No integers of {searched.tap_bits} bits were found to meet the limits. Try --bits min."
    rows.append(row(title, found.taps if found else "none", style="bold"))
    notes = [note]
    if searched and not all(band.limit for band in searched.spec.bands):
        notes.append("Bands with no limit do not count. Give each a limit, for a length that serves them too.")
    heading = f"by the transition {span(step.edges)}" if step else "it has no transition that the formulas fit"
    return heading, table(rows, "formula", ">taps", ">off by"), notes
