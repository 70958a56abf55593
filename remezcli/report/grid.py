"""A table's lines, as rich draws them."""

from typing import TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from remezcli.report.layout import Section


def drawn(section: Section, stream: TextIO, width: int) -> str:
    """Draw a table in the characters and the colours that a stream takes."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in section.headings:
        numeric = heading.startswith(">")
        table.add_column(
            Text(heading.lstrip(">")), justify="right" if numeric else "left", overflow="fold", no_wrap=numeric
        )
    for line in section.lines:
        table.add_row(*map(Text, line.text.split("\t")), style=line.style)
    console = Console(file=stream, width=width, force_jupyter=False)
    with console.capture() as captured:
        console.print(table)
    return "\n".join(line.rstrip() for line in captured.get().splitlines())
