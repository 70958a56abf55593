"""A bank's part of the report: a row for each member."""

from remezcli.design.bank import Bank
from remezcli.design.result import Design
from remezcli.diagnostics import wording
from remezcli.model.gains import to_decibels
from remezcli.report.layout import Section, Topic, row, table


def member_table(bank: Bank[Design]) -> Section:
    """Tabulate the members. Where a screen has no room for them all, the worst stay."""
    assert bank.spec.member
    lists, rows = bank.spec.member.lists, []
    for number, member in enumerate(bank.members):
        measured = member.as_written
        bound = measured.applicable(member.optimum_bound).value
        margin = f"{-to_decibels(measured.worst_ratio):+.3g} dB" if member.target.has_limits else ""
        cells = [
            *(f"{values[number]:,.9g}" for values in lists.values()),
            f"{measured.weighted_error:.6g}",
            wording.excess(measured.minimised, bound) if bound else "",
            margin if member.met else f"MISS {margin}",
        ]
        topic, style = (Topic.MEMBER, "") if member.met else (Topic.MISSED_MEMBER, "red")
        rows.append(row(number, *cells, topic=topic, urgency=measured.worst_ratio or measured.minimised, style=style))
    return table(rows, ">member", *(f">{name}" for name in lists), ">weighted error", ">above its optimum", ">margin")
