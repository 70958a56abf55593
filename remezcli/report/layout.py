"""A report before it is printed: paragraphs and tables, of lines that each have a topic."""

from collections.abc import Iterable
from enum import Enum
from typing import NamedTuple


class Topic(Enum):
    """What a line is about. Where a screen is too small for them all, the first of these get the room.

    Each value is what the report calls the lines that it has left out.
    """

    ESSENTIAL = ""  # never left out
    UNSEEN_WARNING = "{count} warning{s}"  # what a warning counts as, if not even its start has room
    WARNING = "warnings in full"
    HINT = "the whole hint"
    MISS = "{count} more miss{es}"
    MISSED_MEMBER = "{count} missed member{s}"
    RESULT = "other results"
    BAND = "{count} band{s}"
    NOTE = "{count} note{s}"
    PATH = "the paths"
    STAGE = "the table of stages"
    DETAIL = "details"
    MEMBER = "{count} member{s}"
    TRANSITION = "{count} transition band{s}"
    REPEAT = "each miss in words"  # which a table has marked
    ASIDE = "lesser figures"

    def left_out(self, count: int) -> str:
        """Name so many lines of this topic."""
        return self.value.format(count=f"{count:,}", s="s" * (count > 1), es="es" * (count > 1))


class Statement(NamedTuple):
    """A sentence, or a table's row with tabs between its cells. It is plain text, and never markup."""

    text: str
    topic: Topic = Topic.ESSENTIAL
    urgency: float = 0.0  # within a topic, the highest get the room
    label: str = ""  # "note", "miss" and so on, or a filter's name
    style: str = ""  # a colour; or for a row, any style of rich's
    brief: str = ""  # what stands in its place if it has no room


class Section(NamedTuple):
    """A paragraph, or with headings a table. A heading that starts with > is of figures, which are never cut."""

    lines: tuple[Statement, ...]
    headings: tuple[str, ...] = ()
    is_outline: bool = False  # the lines under the first are indented, and in a log none is broken, for grep's sake


def printable(text: str) -> str:
    """Spell out the control characters in users' text, so that it can neither start a line nor steer a terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def row(*cells: object, topic: Topic = Topic.ESSENTIAL, urgency: float = 0.0, style: str = "") -> Statement:
    """Give a row of a table. Users' text in it must already be `printable`."""
    return Statement("\t".join(map(str, cells)), topic, urgency, style=style)


def table(rows: Iterable[Statement], *headings: str) -> Section:
    """Give a table, which is left out if it has no rows."""
    return Section(tuple(rows), headings)


def paragraph(*lines: str | Statement) -> Section:
    """Give a paragraph. A line with no topic is essential."""
    return Section(tuple(Statement(line) if isinstance(line, str) else line for line in lines))


def headed(name: str, first: str, *lines: str | Statement) -> Section:
    """Give a report's first paragraph."""
    return paragraph(Statement(first, label=name), *lines)


def remarks(
    notes: Iterable[str], warnings: Iterable[str], misses: Iterable[Statement], hint: str = ""
) -> list[Statement]:
    """Label what is to be said of a filter, in the order in which it is printed."""
    return [
        *(Statement(text, Topic.NOTE, label="note") for text in notes),
        *(Statement(text, Topic.WARNING, label="warning") for text in warnings),
        *(line._replace(label="miss") for line in misses),
        *([Statement(hint, Topic.HINT, label="hint")] if hint else []),
    ]
