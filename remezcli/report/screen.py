"""Printing a report, and choosing what of it fits one screen."""

import io
import os
import re
import sys
from bisect import bisect
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache, partial
from math import ceil
from shutil import get_terminal_size
from textwrap import shorten, wrap
from typing import TextIO

import click

from remezcli.report.layout import Section, Statement, Topic, paragraph, printable, remarks
from remezcli.report.messages import painted, with_label_marked

_PAGE = 24  # lines: a screen in a log, and the least that a terminal is taken to have
_USUAL_WIDTH, _NARROWEST = 80, 40  # columns
_CLAUSE_END = r"(?<=[.:;]) "
_JOINED = r" (?==|dB|taps|[kMG]?Hz)|(?<==) "  # spaces at which a line is not to break
_ALL_OR_NONE = (Topic.PATH, Topic.STAGE, Topic.TRANSITION)


class Screen:
    """A stream, and the size of its terminal. A `verbose` one has room for anything."""

    def __init__(self, stream: TextIO | None, verbose: bool = False) -> None:
        self.stream = stream or io.StringIO()  # a stream that was closed before the run is None
        self.is_terminal = self.stream.isatty()
        columns, lines = get_terminal_size().columns, 0
        with suppress(OSError):  # which a log gives
            columns, lines = os.get_terminal_size(self.stream.fileno())
        self.width = max(columns or _USUAL_WIDTH, _NARROWEST)
        self.height = sys.maxsize if verbose else max(lines, _PAGE) - self.is_terminal  # the prompt takes a line
        self._printed = cache(self._print)

    def text(self, report: Sequence[Section]) -> str:
        """Give a report as it is printed, with a blank line between its sections."""
        return "\n\n".join(filter(None, (self._printed(section) for section in report if section.lines)))

    def show(self, report: Sequence[Section]) -> None:
        """Print a report."""
        if text := self.text(report):
            click.echo(text, self.stream, color=True)

    def room_after(self, report: Sequence[Section]) -> int:
        """Count the lines of the screen that a report leaves. It is negative if the report does not fit."""
        if (room := self.height - sum(bool(line.text) for section in report for line in section.lines)) < 0:
            return room  # without laying out what may be thousands of rows
        lines = click.unstyle(self.text(report)).splitlines()
        return self.height - sum(ceil(len(line) / self.width) or 1 for line in lines)

    def fitted(self, report: Sequence[Section]) -> list[Section]:
        """Keep the most informative lines that fit. A note near the start of the last section counts the others."""
        if self.room_after(report) >= 0:
            return list(report)
        lines = [line for section in report for line in section.lines]
        kept = {line for line in lines if line.topic is Topic.ESSENTIAL}

        def leaves_no_room_for_the_note(more: list[Statement]) -> bool:
            return self.room_after([self._with_only(kept.union(more), section) for section in report]) < 1

        by_urgency = sorted((line for line in lines if line not in kept), key=lambda line: -line.urgency)
        for topic in Topic:
            waiting = [line for line in by_urgency if line.topic is topic]
            counts = [len(waiting)] if topic in _ALL_OR_NONE else range(1, min(len(waiting), self.height) + 1)
            choices = [waiting[:count] for count in counts]
            kept.update(*choices[: bisect(choices, False, key=leaves_no_room_for_the_note)])
        counted = Counter(line.topic for line in lines if line not in kept and self._in_brief(line) != line)
        left_out = ", ".join(topic.left_out(counted[topic]).replace(" ", "\0") for topic in Topic if counted[topic])
        note = Statement(self._cut(f"more with -v: {left_out}", "note").replace("\0", " "), label="note")
        *others, last = (self._with_only(kept, section) for section in report)
        at = int(last.is_outline)
        return [*others, last._replace(lines=(*last.lines[:at], note, *last.lines[at:])) if left_out else last]

    def _with_only(self, kept: set[Statement], section: Section) -> Section:
        lines = (line if line in kept else self._in_brief(line) for line in section.lines)
        return section._replace(lines=tuple(line for line in lines if line.text))

    def _in_brief(self, line: Statement) -> Statement:
        """Give what is printed of a line that has no room, which is mostly nothing."""
        is_cut = line.topic in (Topic.WARNING, Topic.HINT)
        return line._replace(text=self._cut(line.text, line.label) if is_cut else line.brief)

    def _cut(self, text: str, label: str) -> str:
        return shorten(text, self.width - len(f"  {label}: "), placeholder=" ...")

    def _print(self, section: Section) -> str:
        if section.headings:
            from remezcli.report.grid import drawn  # late: it loads rich

            return drawn(section, self.stream, self.width)
        margin = "  " if section.is_outline else ""
        width = sys.maxsize if section.is_outline and not self.is_terminal else self.width - len(margin)
        text = "\n".join(self._sentence(line, width) for line in section.lines if line.text)
        return text.replace("\n", f"\n{margin}")

    def _sentence(self, line: Statement, width: int) -> str:
        label, text = printable(line.label), printable(line.text)
        if line.style:
            return painted(text, self.stream, line.style)
        return with_label_marked(_wrapped(f"{label}: {text}" if label else text, width), label, self.stream)


def explain(notes: Iterable[str], warnings: Iterable[str], misses: Iterable[str] = ()) -> None:
    """Print all of these to standard error."""
    Screen(sys.stderr).show([paragraph(*remarks(notes, warnings, map(Statement, misses)))])


def _wrapped(text: str, width: int) -> str:
    """Break a sentence into lines: between its clauses, if that takes no more of them. A long path stays whole."""
    broken = partial(wrap, width=width, subsequent_indent="  ", break_on_hyphens=False, break_long_words=False)
    text = re.sub(_JOINED, "\0", text)
    lines: list[str] = []
    for clause in re.split(_CLAUSE_END, text):
        if lines:
            is_full = len(lines[-1]) > width // 4 and len(lines[-1]) + len(clause) >= width
            clause = f"  {clause}" if is_full else f"{lines.pop()} {clause}"
        lines += broken(clause)
    filled = broken(text)
    return "\n".join(filled if len(filled) < len(lines) else lines).replace("\0", " ")
