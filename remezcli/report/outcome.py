"""What `remez check` found for one spec, in a form that crosses between processes."""

from __future__ import annotations

from typing import Any, NamedTuple

from remezcli.design.bank import Bank
from remezcli.design.result import Assessment, Design
from remezcli.diagnostics import wording
from remezcli.errors import Mistake
from remezcli.formats.write import record
from remezcli.measure.measurement import BandResult, ConditionResult
from remezcli.model.chain import multiplies_per_input
from remezcli.model.figures import count_of_taps, percent, span


class Case(NamedTuple):
    """One thing that was checked: a band, mostly."""

    title: str
    file: str
    line: int | None
    failure: str = ""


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
    cases = [case for member in result.members for case in _cases(file, member)]
    if strict and result.warnings:
        cases.append(Case("warnings", file, None, "--strict counts a warning as a miss"))
    return Outcome(
        file=file,
        status=int(any(case.failure for case in cases)),
        summary=_summary(result) if isinstance(result, Assessment) else _bank_summary(result),
        cases=tuple(cases),
        warnings=result.warnings,
        notes=result.notes,
        advice=result.advice if isinstance(result, Design | Bank) else "",
        details=record.findings(result) if isinstance(result, Assessment) else record.of_bank(result, record.findings),
    )


def _cases(file: str, result: Assessment) -> list[Case]:
    measured, whose = result.measurement, wording.whose(result)
    implied = [each for each in measured.limited if each.region.is_transition or each is measured.images]
    cases = [_case(file, result, each) for each in (*measured.bands, *implied)]
    cases += [_case_in_time(file, each) for each in measured.conditions]
    cases += [Case("taps", file, None, miss) for miss in wording.other_misses(measured)]
    return [case._replace(title=whose + case.title, failure=case.failure and whose + case.failure) for case in cases]


def _bank_summary(bank: Bank[Assessment]) -> str:
    return f"{len(bank.members):,} members; the worst is {bank.worst.spec.member}: {_summary(bank.worst)}"


def _case(file: str, result: Assessment, band: BandResult) -> Case:
    failure = "" if band.met else wording.miss(result.target, band)
    return Case(f"{band.region.title} ({span(band.edges)})", file, band.region.place.line_of(""), failure)


def _case_in_time(file: str, result: ConditionResult) -> Case:
    words, failure = wording.in_time(result), "" if result.met else wording.miss_in_time(result)
    return Case(words.title, file, result.condition.place.line_of(words.key), failure)


def _margin(result: Assessment) -> str:
    return f"margin {percent(1 - result.measurement.worst_ratio, '+')}"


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
    if result.spec.is_planned:  # it has no optimum of its length to be set beside
        return f"{size}, {_margin(result)}"
    measured = result.measurement
    if measured.log_error:
        return f"{size}, no limits, {wording.on_error(result, measured)}"
    if result.target.has_limits:
        standing = _margin(result)
    else:
        standing = f"{'' if measured.conditions else 'no limits, '}weighted error {measured.weighted_error:.6g}"
    for words in map(wording.in_time, measured.conditions):
        standing = f"{words.title} {words.reached}, {standing}"
    return f"{size}, {standing}, {wording.distance(result, measured)}"
