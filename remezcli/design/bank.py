"""A bank's members together: their one verdict, and what there is to say of them."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic, TypeVar

from remezcli.design.result import Assessment
from remezcli.implement.datapath import Datapath
from remezcli.model.budget import Memory
from remezcli.model.evidence import Shortest
from remezcli.model.notes import Note
from remezcli.spec.model import Spec

Member = TypeVar("Member", bound=Assessment, covariant=True)

_MOST_NAMED = 3  # members, for each kind of note
_FIGURE = r"[-+]?\d\S*( [kMG]?Hz)?"  # notes that differ only in these are of one kind


@dataclass(frozen=True, eq=False)
class Bank(Generic[Member]):
    """A filter for each position in a spec's lists. Designed ones have one length and one number format."""

    spec: Spec
    members: tuple[Member, ...]
    shortest: Shortest | None = None  # of the length at which all meet their limits, if that was searched for
    advice: str = ""
    findings: tuple[Note, ...] = ()  # besides the members' own

    def __repr__(self) -> str:
        standing = "limits met" if self.met else "MISSES its spec"
        return f"<Bank {self.spec.name[:60]!r}: {len(self.members)} members of {self.taps} taps; {standing}>"

    @property
    def met(self) -> bool:
        """Whether every member meets its limits."""
        return all(member.met for member in self.members)

    @property
    def taps(self) -> int:
        """The length of the longest member."""
        return max(member.taps for member in self.members)

    @cached_property
    def memory(self) -> Memory | None:
        """The bytes of the generated C's tables and state, for all the members; None if C cannot hold them."""
        from remezcli.implement.c.program import memory_of  # late: the whole C generator

        is_alike = len({(member.taps, member.frac_bits) for member in self.members}) == 1
        return memory_of(Datapath.of_bank([member.datapath for member in self.members])) if is_alike else None

    @property
    def worst(self) -> Member:
        """The member that uses most of its limits, or with no limits has the largest error."""
        return max(self.members, key=lambda each: (not each.met, each.as_written.worst_ratio, each.weighted_error))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings of the bank and of its members, in words."""
        return self._in_words(is_warning=True)

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes that are not warnings, in words."""
        return self._in_words(is_warning=False)

    def noting(self, *notes: Note) -> Bank[Member]:
        """Give the bank with these notes added."""
        return replace(self, findings=(*self.findings, *notes))

    def with_each(self, changed: Callable[[Member], Member]) -> Bank[Member]:
        """Give the bank with a change made to each member."""
        return replace(self, members=tuple(map(changed, self.members)))

    def _in_words(self, is_warning: bool) -> tuple[str, ...]:
        """Say once what holds for every member, and of the rest a few of each kind."""
        said = [[note for note in each.findings if note.is_warning == is_warning] for each in self.members]
        common = [text for text in map(str, said[0]) if all(text in map(str, notes) for notes in said)]
        by_kind: dict[str, list[str]] = {}
        for member, notes in zip(self.members, said, strict=True):
            for note in (note for note in notes if str(note) not in common):
                by_kind.setdefault(re.sub(_FIGURE, "", str(note)), []).append(f"{member.spec.member}: {note}")
        own = [str(note) for note in self.findings if note.is_warning == is_warning]
        return (*common, *(text for texts in by_kind.values() for text in _first_few(texts)), *own)


def _first_few(texts: Sequence[str]) -> Sequence[str]:
    if len(texts) <= _MOST_NAMED:
        return texts
    return [f"{texts[0]}. There are {len(texts) - 1} more like it, in other members"]
