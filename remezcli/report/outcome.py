"""What `remez check` found for one spec, in a form that crosses between processes."""

from __future__ import annotations

from typing import Any, NamedTuple

from remezcli.design import findings
from remezcli.design.result import Design
from remezcli.errors import Mistake
from remezcli.formats.write import record


class Case(NamedTuple):
    """One thing that was checked: a band, mostly."""

    title: str
    file: str
    line: int | None
    failure: str = ""


class Outcome(NamedTuple):
    file: str
    status: int  # as an exit code
    summary: str
    cases: tuple[Case, ...] = ()
    errors: tuple[Mistake, ...] = ()
    warnings: tuple[str, ...] = ()
    advice: str = ""
    details: dict[str, Any] | None = None

    def as_record(self) -> dict[str, Any]:
        return {
            "file": self.file,
            "status": self.status,
            **(self.details or {"met": False}),
            "misses": [case.failure for case in self.cases if case.failure],
            "advice": self.advice,
            "errors": [mistake._asdict() for mistake in self.errors],
        }


def outcome_of(file: str, design: Design, strict: bool) -> Outcome:
    spec, measured = design.spec, design.measurement
    constraints = [gap.constraint for gap in measured.transitions if gap.constraint and gap.constraint.limit]
    cases = [
        Case(
            f"{findings.title(result.band)} ({findings.span(result.edges)})",
            file,
            result.band.place.line_of(""),
            "" if result.met else findings.miss(spec, result),
        )
        for result in (*measured.bands, *constraints)
    ]
    cases += [Case("taps", file, None, miss) for miss in findings.other_misses(measured)]
    if strict and design.warnings:
        cases.append(Case("warnings", file, None, "--strict counts a warning as a miss"))
    parts = [f"{design.taps} taps" + (f" of {design.quantization.bits} bits" if design.quantization else "")]
    if measured.limited:
        parts.append(f"margin {100 * (1 - measured.worst_ratio):+.3g}%")
    else:
        parts.append(f"no limits, weighted error {measured.weighted_error:.6g}")
    summary = ", ".join([*parts, findings.distance(design, measured)])
    status = int(any(case.failure for case in cases))
    return Outcome(file, status, summary, tuple(cases), (), design.warnings, design.advice, record.findings(design))
