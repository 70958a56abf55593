"""Check results for CI systems: JUnit XML and GitHub annotations."""

import re
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from remezcli.report.layout import printable
from remezcli.report.outcome import Outcome


def junit(outcomes: Sequence[Outcome]) -> bytes:
    """Give the outcomes as JUnit XML: a suite for each spec, and a case for each limit."""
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
