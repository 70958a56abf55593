"""What `remez check` found for one spec, in a form that crosses between processes."""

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
    cases = list(wording.every_case(result))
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
    measured, target = result.measurement, result.target
    if result.stages:
        facts = [wording.describe_chain(result), f"{multiplies_per_input(result.stages):.5g} multiplies per input"]
    else:
        facts = [count_of_taps(result.taps) + (f" of {result.tap_bits} bits" if result.tap_bits else "")]
    if result.adders is not None:
        facts.append(f"{result.adders} adders")
    if result.spec.has_free_gain:
        facts.append(f"gain scaled by {result.gain_scale:.6g}")
    facts += [f"{words.title} {words.reached}" for words in map(wording.in_time, measured.conditions)]
    if target.has_limits:
        facts.append(f"margin {-to_decibels(measured.worst_ratio):+.3g} dB")
    elif not measured.conditions:
        facts.append("no limits")
    if not result.spec.is_planned:  # a chain has no optimum of its length to be set beside
        facts.append(wording.on_error(result, measured))
    return ", ".join(facts)
