"""The report of a bank: a row for each member, and the verdict on them all."""

from __future__ import annotations

from collections.abc import Iterator

from rich.table import Table
from rich.text import Text

from remezcli.design.bank import Bank
from remezcli.design.result import Design
from remezcli.diagnostics import wording
from remezcli.model.gains import to_decibels
from remezcli.report.band_table import band_table
from remezcli.report.grid import add_row, grid
from remezcli.report.messages import printable
from remezcli.report.terminal import headed, on_cost, on_limits, on_shortest, show_report

_MOST_MEMBERS = 6  # so that the report is one screen


def show_bank(bank: Bank[Design], verbose: bool) -> None:
    """Print the report of a bank, with the bands of its worst member."""
    first, worst = bank.members[0], bank.worst
    bits = f", in {first.tap_bits} bits, {first.frac_bits} fractional" if first.rounding else ""
    heading = f"a bank of {len(bank.members):,}{bits}\nEach: {wording.describe(first.target, first.as_written)}"
    bands = band_table(worst.target, worst.as_written, worst.written_coefficients, verbose)
    bands.title, bands.title_justify = Text(printable(f"The worst is {worst.spec.member}:")), "left"
    show_report(
        [headed(bank.spec.name, heading), Text("\n".join(_verdict_lines(bank))), _members(bank, verbose), bands]
    )


def _members(bank: Bank[Design], verbose: bool) -> Table:
    assert bank.spec.member
    lists = bank.spec.member.lists
    table = grid(">member", *(f">{name}" for name in lists), ">weighted error", ">above its bound", ">margin")
    members = dict(enumerate(bank.members))
    if len(members) > _MOST_MEMBERS + 1 and not verbose:
        worst_first = sorted(members, key=lambda at: (members[at].met, -members[at].as_written.minimised))
        table.caption = f"The {_MOST_MEMBERS} worst of {len(members):,} members; -v lists them all."
        members = {at: members[at] for at in sorted(worst_first[:_MOST_MEMBERS])}
    for number, member in members.items():
        measured = member.as_written
        bound = measured.applicable(member.optimum_bound).value
        margin = f"{-to_decibels(measured.worst_ratio):+.3g} dB" if member.target.has_limits else ""
        cells = [
            *(f"{values[number]:.6g}" for values in lists.values()),
            f"{measured.weighted_error:.6g}",
            wording.excess(measured.minimised, bound) if bound else "",
            margin if member.met else f"MISS {margin}",
        ]
        add_row(table, number, *cells, style="" if member.met else "red")
    return table


def _verdict_lines(bank: Bank[Design]) -> Iterator[str]:
    yield on_limits(bank.worst)
    if not bank.worst.stages:
        yield on_cost(max(bank.members, key=lambda member: member.chain[0].multiplies), bank.memory)
    if bank.shortest:
        yield on_shortest(bank.worst, bank.shortest)
