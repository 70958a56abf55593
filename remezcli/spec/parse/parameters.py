"""The [parameters] table: named numbers, and the lists that make a bank, whose spec is read for each member."""

import keyword
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from numbers import Real
from typing import Any

import numpy as np

from remezcli.errors import Mistake, SpecError
from remezcli.model.formula import CONSTANTS, FUNCTIONS, parse
from remezcli.model.place import Place
from remezcli.model.precision import tidied
from remezcli.spec.keys import MOST_BANDS_IN_A_BANK, MOST_MEMBERS, MOST_PARAMETERS, RANGE
from remezcli.spec.model import Membership, Spec
from remezcli.spec.parse import values
from remezcli.spec.parse.document import Path
from remezcli.spec.parse.formulas import evaluated, is_formula
from remezcli.spec.parse.tables import Source, Table, folded, value_of
from remezcli.spec.writing import as_mapping

# What the members must agree on to fill one table, and to run in one piece of code.
_SHARED = ("taps", "factor", "multiple_of", "max_taps", "resample", "quantize", "datapath")
_RESERVED = {"fs", "f", "s", "nyquist", "auto", "dc", *CONSTANTS, *FUNCTIONS, *keyword.kwlist}
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,39}")


def with_parameters(raw: Mapping[str, Any], source: Source, build: Callable[[Source], Spec]) -> Spec:
    """Make the spec of one filter, or with lists among the parameters that of a bank. `build` makes each."""
    values, lists = _read_parameters(raw, source)
    if not lists:
        return build(replace(source, names=values[0]))
    first = Membership(0, {name: tuple(each[name] for each in values) for name in lists}, _as_written(raw))

    def member(number: int) -> Spec | tuple[Mistake, ...]:
        own = replace(source, names=dict(values[number]), member=first._replace(number=number))
        try:
            return build(replace(own, mistakes=list(source.mistakes), faulty_bands=set(), notes=[], tables=[]))
        except SpecError as error:
            return error.mistakes

    members: list[Spec] = []
    for number in range(len(values)):
        if not isinstance(found := member(number), Spec):
            # Mistakes that the first and the last member share have nothing to do with the lists.
            is_shared = not number and found == member(len(values) - 1)
            whose = "" if is_shared else f"in {first._replace(number=number)}, "
            raise SpecError(*(each._replace(message=whose + each.message) for each in found))
        members.append(found)
        if len(members[0].bands) * len(values) > MOST_BANDS_IN_A_BANK:
            raise members[0].error("band", f"a bank is limited to {MOST_BANDS_IN_A_BANK:,} bands in all. Split it")
    _check_shared(members)
    first.written.setdefault("name", members[0].name)
    return replace(members[0], bank=tuple(members))


def _check_shared(members: Sequence[Spec]) -> None:
    keys = (*_SHARED, "fs") if members[0].resample else _SHARED
    first = as_mapping(replace(members[0], bands=(), auto_edges=()))
    for member in members[1:]:
        own = as_mapping(replace(member, bands=(), auto_edges=()))
        for key in (key for key in keys if own.get(key) != first.get(key)):
            message = f"it differs in {member.member}, and a bank's members share it. Keep the lists out of it"
            raise member.error(key, message)


def _as_written(raw: Any, keeps_case: bool = False) -> Any:
    """Copy a spec's keys in their usual spelling. The parameters' names are the user's own."""
    if isinstance(raw, Mapping):
        spelt = {key if keeps_case else folded(key): value for key, value in raw.items()}
        return {key: _as_written(value, key == "parameters" and not keeps_case) for key, value in spelt.items()}
    return [_as_written(each) for each in raw] if isinstance(raw, list | tuple) else raw


def _read_parameters(raw: Mapping[str, Any], source: Source) -> tuple[list[dict[str, float]], list[str]]:
    """Work out the parameters, which may be formulas of each other and of fs, in any order.

    Give every one's value for each member, and the names of those that were given as lists.
    """
    key, *others = (key for key in raw if folded(key) == "parameters")
    top = Place(source.file, "", lambda name: source.line((name if name == "fs" else key,)))
    if others or not isinstance(raw[key], Mapping) or len(raw[key]) > MOST_PARAMETERS:
        raise top.error("parameters", f"write one [parameters] table, of up to {MOST_PARAMETERS} lines: name = number")
    written, place = dict(raw[key]), Place(source.file, "parameters", lambda name: source.line((key, name)))
    for name in map(str, written):
        if not _NAME.fullmatch(name):
            raise place.error(name[:60], "a name is a letter, and then up to 39 letters, digits or _. Rename it")
        if name in _RESERVED:
            raise place.error(name, "formulas have their own use for this name. Rename it")
    every = written | ({"fs": fs} if isinstance(fs := value_of(raw, "fs"), str | Real) else {})
    columns: dict[str, list[float]] = {}
    for name in _in_order_of_need(every, place):
        if isinstance(value := every[name], Mapping):
            columns[name] = _range(value, columns, source, (key, name))
            continue
        try:
            columns[name] = _column(value, columns)
        except ValueError as error:
            raise (top if name == "fs" else place).error(name, str(error)) from None
    lists = [name for name, value in written.items() if isinstance(value, list | tuple | Mapping)]
    count = len(columns[lists[0]]) if lists else 1
    for name in (name for name in lists if len(columns[name]) != count):
        message = f"it has {len(columns[name])} values, and {lists[0]} has {count}. Give every list one for each member"
        raise place.error(name, message)
    return [{name: _at(columns[name], member) for name in written} for member in range(count)], lists


def _at(column: list[float], member: int) -> float:
    return column[min(member, len(column) - 1)]  # lists of unequal length are refused afterwards


def _in_order_of_need(written: Mapping[str, object], place: Place) -> list[str]:
    needs = {name: sorted(set(_names_in(value, written)) & written.keys()) for name, value in written.items()}
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        raise place.error(circle[0], f"it depends on itself ({' from '.join(circle)}). Give one a number") from None


def _names_in(value: object, known: Mapping[str, object]) -> Iterator[str]:
    if isinstance(value, Mapping | list | tuple):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _names_in(each, known)
    elif isinstance(value, str) and is_formula(value, known):
        with suppress(ValueError):  # which is reported when it is evaluated
            yield from parse(value).names


def _column(value: object, columns: Mapping[str, list[float]]) -> list[float]:
    """Evaluate a list. A formula of a list becomes one too."""
    if isinstance(value, list | tuple):
        if not 0 < len(value) <= MOST_MEMBERS:
            raise ValueError(f"a bank has 1 to {MOST_MEMBERS:,} members, and this list has {len(value):,}")
        entries = list(value)
    else:
        entries = [value] * max((len(columns.get(name, [0])) for name in _names_in(value, columns)), default=1)
    return [
        values.any_quantity(evaluated(entry, {name: _at(each, member) for name, each in columns.items()}))
        for member, entry in enumerate(entries)
    ]


def _range(raw: Mapping[str, Any], columns: Mapping[str, list[float]], source: Source, path: Path) -> list[float]:
    own = Source(source.file, source.line, names={name: each[0] for name, each in columns.items() if len(each) == 1})
    table = Table(own, raw, RANGE, path, f"parameters, {path[1]}")
    for key in RANGE:
        table.require(key, "Write a range as { from = 100, to = 500, count = 5 }")
    if own.mistakes:
        raise SpecError(*own.mistakes)
    return [tidied(each) for each in np.linspace(table.get("from"), table.get("to"), table.get("count"))]
