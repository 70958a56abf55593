"""A signal that is being read."""

from collections.abc import Callable, Iterable, Iterator
from typing import Literal, NamedTuple

from remezcli.formats.signals.logs import LogTable
from remezcli.model.arrays import Array

SignalForm = Literal["wav", "npy", "text", "packed"]


class Signal(NamedTuple):
    """A signal's form and layout, and its numbers as the file has them."""

    form: SignalForm
    columns: int
    blocks: Callable[[int], Iterator[Array]]  # given the most frames in one; each has a row for each frame
    rate: int | None = None  # of audio, whose full scale is 1. In the other forms, a number is the sample itself.
    titles: tuple[str, ...] = ()  # the lines of text that were skipped, above a table's header
    log: LogTable | None = None  # if a table has a header, or columns that are not filtered
    warnings: Callable[[], Iterable[str]] = tuple  # on the frames that have been read
