"""What `remez check` found for each spec: in words, and as JSON, JUnit XML and GitHub annotations."""

import re
from collections.abc import Iterator, Sequence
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
from remezcli.report.layout import printable


class Outcome(NamedTuple):
    """One spec's result, in words, which can cross between processes."""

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


def as_junit(outcomes: Sequence[Outcome]) -> bytes:
    """Give the outcomes as JUnit XML: a suite for each spec, and a case for each limit."""
    from xml.etree.ElementTree import Element, SubElement, indent, tostring  # late: few runs ask for it

    root = Element("testsuites", name="remez")
    for outcome in outcomes:
        file = printable(outcome.file)
        suite = SubElement(root, "testsuite", name=file)
        for case in outcome.cases:
            test = SubElement(suite, "testcase", name=printable(case.title), classname=_class_name(file), file=file)
            test.attrib |= {"line": str(case.line)} if case.line else {}
            if case.failure:
                failure = SubElement(test, "failure", message=printable(case.failure))
                failure.text = printable(f"{case.failure}. {outcome.advice}".strip())
        if outcome.errors:
            messages = [printable(str(mistake)) for mistake in outcome.errors]
            test = SubElement(suite, "testcase", name="spec", classname=_class_name(file), file=file)
            SubElement(test, "error", message=messages[0]).text = "\n".join(messages)
        said = (outcome.summary, *outcome.notes, *outcome.warnings)
        SubElement(suite, "system-out").text = "\n".join(map(printable, said))
    for element in (root, *root):
        for count, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error")):
            element.set(count, str(len(element.findall(f".//{tag}"))))
    indent(root)
    document: bytes = tostring(root, encoding="utf-8", xml_declaration=True)
    return document + b"\n"


def _class_name(file: str) -> str:
    """Turn specs/lp.toml into specs.lp. Jenkins shows what follows the last dot as the class, the rest as a package."""
    parts = re.split(r"[/\\]", re.sub(r"(?i)\.toml$", "", file))
    return ".".join(part.replace(".", "_") for part in parts if part.strip(".")) or "spec"


def github_annotations(outcome: Outcome) -> Iterator[str]:
    """Give a GitHub workflow command for each miss, mistake and warning."""
    for case in outcome.cases:
        if case.failure:
            yield _annotation("error", outcome.file, case.line, case.title, f"{case.failure}. {outcome.advice}".strip())
    for mistake in outcome.errors:
        yield _annotation("error", mistake.file or outcome.file, mistake.line, mistake.key or "remez", mistake.message)
    for warning in outcome.warnings:
        yield _annotation("warning", outcome.file, None, "remez", warning)


def _annotation(level: str, file: str, line: int | None, title: str, message: str) -> str:
    def encoded(text: str, special: str = "") -> str:
        return printable("".join(f"%{ord(letter):02X}" if letter in "%\r\n" + special else letter for letter in text))

    place = f"file={encoded(file, ':,')}" + (f",line={line}" if line else "")
    return f"::{level} {place},title={encoded(title, ':,')}::{encoded(message)}"
