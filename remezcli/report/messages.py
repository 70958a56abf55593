"""Labelled messages, written without loading rich."""

import os
import re
import sys
from shutil import get_terminal_size
from textwrap import wrap
from typing import Literal, TextIO

import click

Label = Literal["error", "warning", "miss", "ok", "hint", "note", "working"]

_CLAUSE_END = r"(?<=[.:;]) "
_JOINED = r" (?==|dB|taps|[kMG]?Hz)|(?<==) "  # spaces at which a line is not to break
_COLOURS = {"error": "red", "warning": "yellow", "miss": "red", "ok": "green"}


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that it can neither start a line nor steer a terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def say(kind: Label, text: str, to_stdout: bool = False, indent: str = "") -> None:
    """On one line, however long, so that editors and grep can read it."""
    _write(kind, printable(text), sys.stdout if to_stdout else sys.stderr, indent)


def explain(kind: Label, *texts: str) -> None:
    """Say each as part of a report."""
    for text in texts:
        _write(kind, fitted(kind, text), sys.stderr)


def fitted(kind: Label, text: str) -> str:
    """Break what follows a label into lines of the terminal's width, by clauses where that will do."""
    width = max(get_terminal_size().columns, 40)
    lines = [f"{kind}:"]
    for clause in re.split(_CLAUSE_END, printable(text)):
        fits = lines == [f"{kind}:"] or len(lines[-1]) + len(clause) < width
        clause = f"{lines.pop()} {clause}" if fits else f"  {clause}"
        lines += wrap(re.sub(_JOINED, "\0", clause), width, subsequent_indent="  ", break_on_hyphens=False)
    return "\n".join(lines).replace("\0", " ").removeprefix(f"{kind}:").lstrip(" ")


def _write(kind: Label, text: str, stream: TextIO | None, indent: str = "") -> None:
    if stream is None:
        return
    coloured = stream.isatty() and not os.environ.get("NO_COLOR")
    label = click.style(f"{kind}:", fg=_COLOURS.get(kind, "cyan"), bold=True) if coloured else f"{kind}:"
    click.echo(f"{indent}{label} {text}", file=stream)
