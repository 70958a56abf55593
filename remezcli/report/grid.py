"""How reports are laid out and printed. Their text is never taken for markup."""

from collections.abc import Iterable
from enum import Enum, auto
from typing import Any

from rich import box
from rich.console import Console
from rich.segment import Segment, SegmentLines
from rich.table import Table
from rich.text import Text

from remezcli.report.messages import printable

Report = list[Text | Table | None]  # its paragraphs and tables. Those that are empty or None are left out.


class Detail(Enum):
    """How much a design's report says."""

    BRIEF = auto()  # where the usual report would pass one screen
    USUAL = auto()
    VERBOSE = auto()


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


def plain_console(**settings: Any) -> Console:
    """Give a console that takes text as it stands: on standard output, or as these settings of rich's say."""
    return Console(highlight=False, markup=False, emoji=False, **settings)


def rendered(report: Report, console: Console) -> list[list[Segment]]:
    """Break a report into the console's lines, with a blank one between its parts."""
    return [line for part in report if part for line in ([], *console.render_lines(part, pad=False))][1:]


def show(report: Report, console: Console | None = None) -> None:
    """Print a report, by default to standard output."""
    console = console or plain_console()
    show_lines(rendered(report, console), console)


def show_lines(lines: list[list[Segment]], console: Console) -> None:
    """Print rendered lines. A log gets them without the spaces that pad each to its table's width."""
    if console.is_terminal:
        console.print(SegmentLines(lines, new_lines=True))
    else:
        console.out("\n".join("".join(piece.text for piece in line).rstrip() for line in lines))
