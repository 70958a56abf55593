"""How a spec fared, in words: for `remez check`, in a form that crosses between processes."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from remezcli.design.bank import Bank
from remezcli.design.result import Assessment, Design
from remezcli.diagnostics import wording
from remezcli.diagnostics.wording import Case
from remezcli.errors import MISSED, Mistake
from remezcli.formats.write import record
from remezcli.model.chain import multiplies_per_input
from remezcli.model.figures import count_of_taps, counted
from remezcli.model.gains import to_decibels
from remezcli.report.layout import Statement, Topic


class Outcome(NamedTuple):
    """One spec's result, in words."""

    file: str
    status: int  # as an exit code
    summary: str
    cases: tuple[Case, ...] = ()
    errors: tuple[Mistake, ...] = ()
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    advice: str = ""
    details: dict[str, Any] | None = None

    def as_record(self) -> dict[str, Any]:
        """Give it as an entry of `check --json`."""
        return {
            "file": self.file,
            "status": self.status,
            **(self.details or {"met": False}),
            "misses": [case.failure for case in self.cases if case.failure],
            "advice": self.advice,
            "errors": [mistake._asdict() for mistake in self.errors],
        }


def outcome_of(file: str, result: Assessment | Bank[Assessment], strict: bool) -> Outcome:
    """Put a result into words. With `strict`, a warning is a miss."""
    cases = [
        case._replace(title=whose + case.title, failure=case.failure and whose + case.failure)
        for member, whose in zip(result.members, map(wording.whose, result.members), strict=True)
        for case in wording.cases(member.target, member.measurement)
    ]
    if strict and result.warnings:
        cases.append(Case("warnings", None, "--strict counts a warning as a miss"))
    if isinstance(result, Assessment):
        summary, details = _summary(result), record.findings(result)
    else:
        worst = result.worst
        summary = f"{counted(len(result.members), 'member')}; the worst is {worst.spec.member}: {_summary(worst)}"
        details = record.of_bank(result, record.findings)
    status = MISSED if any(case.failure for case in cases) else 0
    advice = result.advice if isinstance(result, Design | Bank) else ""
    return Outcome(file, status, summary, tuple(cases), (), result.warnings, result.notes, advice, details)


def _summary(result: Assessment) -> str:
    if result.stages:
        cost = f"{multiplies_per_input(result.stages):.5g} multiplies for each input sample"
        size = f"{wording.describe_chain(result)}, {cost}"
    else:
        size = count_of_taps(result.taps) + (f" of {result.tap_bits} bits" if result.tap_bits else "")
    if result.adders is not None:
        size += f", {result.adders} adders"
    if result.spec.has_free_gain:
        size += f", gain scaled by {result.gain_scale:.6g}"
    measured = result.measurement
    standing = f"margin {-to_decibels(measured.worst_ratio):+.3g} dB"
    if result.spec.is_planned:  # it has no optimum of its length to be set beside
        return f"{size}, {standing}"
    if measured.log_error:
        return f"{size}, no limits, {wording.on_error(result, measured)}"
    if not result.target.has_limits:
        standing = f"{'' if measured.conditions else 'no limits, '}weighted error {measured.weighted_error:.6g}"
    for words in map(wording.in_time, measured.conditions):
        standing = f"{words.title} {words.reached}, {standing}"
    distance = wording.distance(result, measured)
    is_a_multiple = distance[0].isdigit() and result.target.has_limits  # which would seem to be of the margin
    return f"{size}, {standing}, {'with an error ' * is_a_multiple}{distance}"


def miss_lines(result: Assessment | Bank[Assessment], is_tabled: bool = False) -> Iterator[Statement]:
    """Give every miss in words. Under a design's tables, most repeat what those have marked."""
    worst = result.worst if isinstance(result, Bank) else result
    for member in result.members:
        for case in (case for case in wording.cases(member.target, member.as_written) if case.failure):
            topic = Topic.REPEAT if is_tabled else Topic.MISS
            if is_tabled and member is worst and case.urgency >= member.as_written.worst_ratio:
                topic = Topic.DETAIL if case.has_a_row else Topic.MISS
            yield Statement(wording.whose(member) + case.failure, topic, case.urgency)
