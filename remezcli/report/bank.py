"""A bank's part of the report: a row for each member."""

from rich.table import Table

from remezcli.design.bank import Bank
from remezcli.design.result import Design
from remezcli.diagnostics import wording
from remezcli.model.gains import to_decibels
from remezcli.report.grid import Detail, add_row, grid

_MOST_MEMBERS, _MOST_IN_BRIEF = 6, 2


def member_table(bank: Bank[Design], detail: Detail) -> Table:
    """Tabulate the worst members, or in a verbose report all of them."""
    assert bank.spec.member
    lists = bank.spec.member.lists
    table = grid(">member", *(f">{name}" for name in lists), ">weighted error", ">above its optimum", ">margin")
    members, most = dict(enumerate(bank.members)), _MOST_IN_BRIEF if detail is Detail.BRIEF else _MOST_MEMBERS
    if len(members) > most + 1 and detail is not Detail.VERBOSE:
        worst_first = sorted(members, key=lambda at: (members[at].met, -members[at].as_written.minimised))
        table.caption = f"The {most} worst of {len(members):,} members; -v lists them all."
        members = {at: members[at] for at in sorted(worst_first[:most])}
    for number, member in members.items():
        measured = member.as_written
        bound = measured.applicable(member.optimum_bound).value
        margin = f"{-to_decibels(measured.worst_ratio):+.3g} dB" if member.target.has_limits else ""
        cells = [
            *(f"{values[number]:,.9g}" for values in lists.values()),
            f"{measured.weighted_error:.6g}",
            wording.excess(measured.minimised, bound) if bound else "",
            margin if member.met else f"MISS {margin}",
        ]
        add_row(table, number, *cells, style="" if member.met else "red")
    return table
