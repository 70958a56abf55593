"""What a run has to say besides its taps."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True)
class Note:
    """Information that is no fault, which `--strict` does not count."""

    text: str  # a sentence, with no capital at its start and no full stop at its end
    is_warning: ClassVar[bool] = False

    def __str__(self) -> str:
        return self.text


class Caution(Note):
    """A warning: something that is probably not what the user wants. `--strict` counts it as a miss."""

    is_warning = True


def warnings_of(notes: Iterable[Note]) -> tuple[str, ...]:
    """Put the warnings among these notes into words."""
    return tuple(str(note) for note in notes if note.is_warning)


def remarks_of(notes: Iterable[Note]) -> tuple[str, ...]:
    """Put the notes that are not warnings into words."""
    return tuple(str(note) for note in notes if not note.is_warning)


@dataclass(frozen=True)
class Fault:
    """A miss other than of a band's limit, as its sentence for the user."""

    text: str
    is_structural: bool = True  # the taps are not a filter of the spec's kind, so no solver gives them

    def __str__(self) -> str:
        return self.text
