"""A spec with parameters, which is read once for each member of its bank."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from remezcli.errors import Mistake, SpecError
from remezcli.spec.keys import MOST_BANDS_IN_A_BANK
from remezcli.spec.model import Membership, Spec
from remezcli.spec.parse.parameters import read_parameters
from remezcli.spec.parse.tables import Source, folded
from remezcli.spec.writing import as_mapping

# What the members must agree on to fill one table, and to run in one piece of code.
_SHARED = ("taps", "factor", "multiple_of", "max_taps", "resample", "quantize", "datapath")


def with_parameters(raw: Mapping[str, Any], source: Source, build: Callable[[Source], Spec]) -> Spec:
    """Make the spec of one filter, or with lists among the parameters that of a bank. `build` makes each."""
    values, lists = read_parameters(raw, source)
    if not lists:
        return build(replace(source, names=values[0]))
    first = Membership(0, {name: tuple(each[name] for each in values) for name in lists}, _as_written(raw))

    def member(number: int) -> Spec | tuple[Mistake, ...]:
        own = replace(source, names=dict(values[number]), member=first._replace(number=number))
        try:
            return build(replace(own, mistakes=list(source.mistakes), notes=[], tables=[]))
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
