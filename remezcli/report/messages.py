"""One-line messages. They are never wrapped, so that editors and grep can read them, and they do not load rich."""

from __future__ import annotations

import os
import sys

import click

_COLOURS = {"error": "red", "warning": "yellow", "miss": "red", "ok": "green", "hint": "cyan"}


def printable(text: str) -> str:
    """Users' text with its control characters spelt out, so that it can neither start a line nor steer a terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def say(kind: str, text: str, to_stdout: bool = False, indent: str = "") -> None:
    stream = sys.stdout if to_stdout else sys.stderr
    if stream is None:
        return
    coloured = stream.isatty() and not os.environ.get("NO_COLOR")
    label = click.style(f"{kind}:", fg=_COLOURS[kind], bold=True) if coloured else f"{kind}:"
    click.echo(f"{indent}{label} {printable(text)}", file=stream)
