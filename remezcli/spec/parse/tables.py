"""Reading one TOML table against its keys, and keeping every mistake."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from remezcli.errors import Mistake
from remezcli.model.notes import Note
from remezcli.model.place import Place
from remezcli.spec.keys import LISTS, MOST_IN_A_LIST, SYNONYMS, TABLES, TOP, Key, too_many
from remezcli.spec.model import AutoEdge, Membership
from remezcli.spec.parse.document import Path
from remezcli.spec.parse.formulas import evaluated
from remezcli.spec.parse.values import nearest, shown

KeyName = TypeVar("KeyName", bound=str)

DEFAULT_NAME = "filter"
_HOMES = {
    "at the top of the file, above the first [table]": TOP,
    **{f"in [[{name}]]": keys for name, keys in LISTS.items()},
    **{f"in [{name}]": keys for name, keys in TABLES.items()},
}
_MOST_GUESSES = 100  # each compares a key with every known one, and a wrong file may have thousands
_CUTOFF_WORDS = ("cutoff", "lowpass", "highpass", "bandpass", "bandstop")
_TABLE_NAMES = (*LISTS, *TABLES, "parameters")


def folded(key: object) -> str:
    """Give a key's usual spelling: in lower case, with underscores."""
    return str(key).strip().lower().replace("-", "_").replace(" ", "_")


def value_of(raw: Mapping[Any, Any], key: str) -> Any:
    """Find a key's value, however it is spelt; None if it is not there."""
    return next((value for spelling, value in raw.items() if folded(spelling) == key), None)


def read_key(key: Key, value: object, names: Mapping[str, float]) -> Any:
    """Read a value, in which any number may be a formula of these names."""
    return key.read(evaluated(value, names, key.words))


@dataclass
class Source:
    """Where a spec came from, and what has been learnt of it so far."""

    file: str
    line: Callable[[Path], int | None] = lambda path: None
    name: str = DEFAULT_NAME  # for a spec that gives none
    folder: str = ""  # that its tables are found from
    mistakes: list[Mistake] = field(default_factory=list)
    faulty_bands: set[Place] = field(default_factory=set)  # those that have a mistake of their own
    notes: list[Note] = field(default_factory=list)
    tables: list[str] = field(default_factory=list)  # the files that its curves came from
    names: dict[str, float] = field(default_factory=dict)  # that formulas may use
    member: Membership | None = None
    rate: float = 0.0  # at which its bands are given; 0 after a mistake in the rates
    faster_rate: float | None = None  # of a chain's two ends
    is_complex: bool = False  # its frequencies run from −fs/2
    band_labels: Sequence[str] = ()  # for bands that flags gave, which have no number
    cutoffs: tuple[float, ...] = ()  # that flags gave
    auto_edges: tuple[AutoEdge, ...] = ()


class Table:
    """The keys that were given, in lower case, and the values of those that were readable."""

    def __init__(
        self, source: Source, raw: Mapping[Any, Any], keys: Mapping[str, Key], path: Path = (), label: str = ""
    ) -> None:
        self.source, self.raw, self.path = source, raw, path
        self.values: dict[str, Any] = {}
        self.spellings: dict[str, str] = {}
        spellings, line = self.spellings, source.line
        self.place = Place(source.file, label, lambda key: line((*path, spellings.get(key, key))))
        self.is_valid = True
        self._misspelt: set[str] = set()
        for spelling, value in raw.items():
            key = folded(spelling)
            if key in self.spellings:
                self.refuse(str(spelling), f"given twice, as {self.spellings[key]} too. Remove one")
            elif key in keys:
                self.spellings[key] = spelling
                try:
                    self.values[key] = read_key(keys[key], value, source.names)
                except ValueError as error:
                    self.refuse(key, str(error))
            elif path or key not in _TABLE_NAMES:
                self._unknown(str(spelling), [*keys, *(() if path else _TABLE_NAMES)])

    def __contains__(self, key: str) -> bool:
        return key in self.spellings

    def get(self, key: str, default: Any = None) -> Any:
        """Give a key's value, or the default if it is absent or unreadable."""
        return self.values.get(key, default)

    def refuse(self, key: str, message: str) -> None:
        """Record a mistake at a key's line, and mark the table as invalid."""
        mistake = self.place.mistake(key, message)
        self.source.mistakes.append(mistake._replace(key=mistake.key[:120]))
        self.is_valid = False

    def require(self, key: str, remedy: str) -> None:
        """Record a mistake if a key is missing, unless it was reported as misspelt."""
        if key not in self and key not in self._misspelt:
            self.refuse(key, f"missing. {remedy}")

    def at_most_one(self, *keys: KeyName) -> KeyName | None:
        """Give the first of these keys that is present, and record a mistake if another is too."""
        given = [key for key in keys if key in self]
        if len(given) > 1:
            self.refuse(given[1], f"conflicts with {given[0]}. Keep one of them")
        return given[0] if given else None

    def subtables(self, name: str) -> list[Table]:
        """Read every [[name]] of the spec, or its one [name]."""
        is_list, most = name in LISTS, MOST_IN_A_LIST.get(name, 1)
        header, other = (f"[[{name}]]", f"[{name}]") if is_list else (f"[{name}]", f"[[{name}]]")
        found: list[tuple[Path, Any]] = []
        for spelling, value in (each for each in self.raw.items() if folded(each[0]) == name):
            self.spellings[name] = spelling
            many = isinstance(value, list | tuple)
            if many != is_list and (many or isinstance(value, Mapping)):
                self.refuse(name, f"write {header}, not {other}")
            found += [((spelling, index), each) for index, each in enumerate(value)] if many else [((spelling,), value)]
        if len(found) > most:
            self.refuse(name, too_many(len(found), most) if is_list else "given more than once. Keep one")
            return []
        tables, keys, labels = [], (LISTS | TABLES)[name], self.source.band_labels if name == "band" else ()
        for index, (path, value) in enumerate(found):
            if isinstance(value, Mapping):
                label = labels[index] if labels else f"{name} {index + 1}" if is_list else name
                tables.append(Table(self.source, value, keys, path, label))
            else:
                remedy = f"Write {header}, with {next(iter(keys))} = ... under it"
                self.refuse(name, f"{shown(value)} is not a table. {remedy}")
        return tables

    def _unknown(self, spelling: str, known: list[str]) -> None:
        key, remedy = folded(spelling), f"Known: {', '.join(known)}"
        if home := next((home for home, keys in _HOMES.items() if key in keys), None):
            remedy = f"It belongs {home}"
        elif key in _CUTOFF_WORDS:
            remedy = "A spec has bands. To write them from a cutoff: remez expand --fs 48k --lowpass 8k"
        elif len(self.source.mistakes) < _MOST_GUESSES:
            guess = SYNONYMS[key] if SYNONYMS.get(key) in known else nearest(key, known)
            if guess:
                self._misspelt.add(guess)
                remedy = f"Did you mean {guess}?"
        self.refuse(spelling, f"not a key here. {remedy}")
