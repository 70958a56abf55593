"""Labelled messages of one line, and their colours."""

import os
import sys
from typing import TextIO

import click

from remezcli.report.layout import printable

_COLOURS = {"error": "red", "warning": "yellow", "miss": "red", "ok": "green"}
_COLOURS |= dict.fromkeys(("hint", "note", "working"), "cyan")


def say(label: str, text: str, indent: str = "") -> None:
    """Say it to standard error on one line, however long, so that editors and grep can read it."""
    if sys.stderr:
        click.echo(with_label_marked(f"{indent}{label}: {printable(text)}", label, sys.stderr), err=True)


def with_label_marked(text: str, label: str, stream: TextIO) -> str:
    """Make the label that a text starts with stand out."""
    return text.replace(label, painted(label, stream, _COLOURS.get(label), bold=True), 1) if label else text


def painted(text: str, stream: TextIO, colour: str | None, bold: bool | None = None) -> str:
    """Colour a text, if it is going to a terminal."""
    return click.style(text, colour, bold=bold) if stream.isatty() and not os.environ.get("NO_COLOR") else text
