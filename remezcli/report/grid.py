"""How reports are laid out and printed. Their text is never taken for markup."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from remezcli.report.messages import printable

Report = list[Text | Table | None]  # its paragraphs and tables. Those that are empty or None are left out.


def grid(*headings: str) -> Table:
    """A heading that starts with > makes its column a right-aligned one, which is never cut short."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, caption_justify="left")
    for heading in headings:
        numeric = heading.startswith(">")
        table.add_column(heading.lstrip(">"), justify="right" if numeric else "left", overflow="fold", no_wrap=numeric)
    return table


def add_row(table: Table, *cells: object, style: str = "") -> None:
    """Add a row whose cells are plain text, and never markup."""
    table.add_row(*(Text("\n".join(map(printable, str(cell).split("\n")))) for cell in cells), style=style)


def headed(name: str, *lines: str) -> Text:
    """Give a report's first paragraph."""
    return Text.assemble((printable(name), "bold"), ": ", "\n".join(lines))


def paragraph(lines: Iterable[str]) -> Text:
    """Give a paragraph, which is empty if there are no lines."""
    return Text("\n".join(lines))


def show(report: Report, **settings: Any) -> None:
    """Print to standard output, or as these settings of rich's `Console` say, with a blank line between the parts."""
    console = Console(highlight=False, markup=False, emoji=False, **settings)
    for number, part in enumerate(filter(None, report)):
        console.line(min(number, 1))
        if console.is_terminal:
            console.print(part)
            continue
        with console.capture() as capture:
            console.print(part)
        # A log would keep the spaces that pad each line to the table's width.
        console.out("\n".join(line.rstrip() for line in capture.get().splitlines()), highlight=False)
