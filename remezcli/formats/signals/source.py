"""A signal that is being read."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

from remezcli.model.arrays import Array

SignalForm = Literal["wav", "npy", "text", "packed"]


class Signal(NamedTuple):
    form: SignalForm
    columns: int
    blocks: Callable[[int], Iterator[Array]]  # given the most frames in one; each has a row for each frame
    rate: int | None = None
    full_scale: int | None = None  # a WAV file's. In the other forms, a number is the sample itself.
    headings: tuple[str, ...] = ()  # the lines of text that were skipped, above the first frame
