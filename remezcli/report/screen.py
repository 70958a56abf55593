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
        shown = {line: line.text if line.topic is Topic.ESSENTIAL else line.brief for line in lines}

        def room_for(texts: list[tuple[Statement, str]], all_or_none: bool = False) -> int:
            """Count how many of these lines, from the first, can have these texts and leave a line for the note."""
            counts = [0, len(texts)] if texts and all_or_none else range(min(len(texts), self.height) + 1)

            def is_too_many(count: int) -> bool:
                return self.room_after(_with_texts(report, shown | dict(texts[:count]))) < 1

            return counts[bisect(counts[1:], False, key=is_too_many)]

        for topic in (Topic.HINT, Topic.WARNING):  # a line of each comes before the whole of any
            starts = [(line, self._cut(line.text, line.label)) for line in lines if line.topic is topic]
            shown.update(starts[: max(room_for(starts), 1)])
        by_urgency = sorted(lines, key=lambda line: -line.urgency)
        for topic in Topic:
            waiting = [(line, line.text) for line in by_urgency if line.topic is topic and shown[line] != line.text]
            shown.update(waiting[: room_for(waiting, topic in _ALL_OR_NONE)])

        *others, last = _with_texts(report, shown)
        if left_out := _left_out(lines, shown):
            note = Statement(self._cut(f"more with -v: {left_out}", "note").replace("\0", " "), label="note")
            at = int(last.is_outline)
            last = last._replace(lines=(*last.lines[:at], note, *last.lines[at:]))
        return [*others, last]

    def _cut(self, text: str, label: str) -> str:
        return shorten(text, self.width - len(f"  {label}: "), placeholder=" ...")

    def _print(self, section: Section) -> str:
        if section.headings:
            return self._table(section)
        margin = "  " if section.is_outline else ""
        width = sys.maxsize if section.is_outline and not self.is_terminal else self.width - len(margin)
        text = "\n".join(self._sentence(line, width) for line in section.lines if line.text)
        return text.replace("\n", f"\n{margin}")

    def _table(self, section: Section) -> str:
        from rich import box, console, table, text  # late: a quiet run draws no table

        grid = table.Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for heading in section.headings:
            title, numeric = text.Text(heading.lstrip(">")), heading.startswith(">")
            grid.add_column(title, justify="right" if numeric else "left", overflow="fold", no_wrap=numeric)
        for line in section.lines:
            grid.add_row(*map(text.Text, line.text.split("\t")), style=line.style)
        printer = console.Console(file=self.stream, width=self.width, force_jupyter=False)
        with printer.capture() as captured:
            printer.print(grid)
        return "\n".join(line.rstrip() for line in captured.get().splitlines())

    def _sentence(self, line: Statement, width: int) -> str:
        label, text = printable(line.label), printable(line.text)
        if line.style:
            return painted(text, self.stream, line.style)
        return with_label_marked(_wrapped(f"{label}: {text}" if label else text, width), label, self.stream)


def explain(notes: Iterable[str], warnings: Iterable[str], misses: Iterable[str] = ()) -> None:
    """Print all of these to standard error."""
    Screen(sys.stderr).show([paragraph(*remarks(notes, warnings, map(Statement, misses)))])


def _with_texts(report: Sequence[Section], texts: dict[Statement, str]) -> list[Section]:
    """Give each line its text, and drop those that have none."""
    return [
        section._replace(lines=tuple(line._replace(text=texts[line]) for line in section.lines if texts[line]))
        for section in report
    ]


def _left_out(lines: Sequence[Statement], shown: dict[Statement, str]) -> str:
    """Name what is not shown in full, in phrases whose spaces are NULs, so that none is cut in two."""
    counts = Counter(
        Topic.UNSEEN_WARNING if line.topic is Topic.WARNING and not shown[line] else line.topic
        for line in lines
        if shown[line] != line.text
    )
    return ", ".join(topic.left_out(counts[topic]).replace(" ", "\0") for topic in Topic if counts[topic])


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
