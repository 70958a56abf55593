"""A Spec as a mapping, and as TOML, that loads as the same spec."""

import re
from copy import deepcopy
from typing import Any, NamedTuple

from remezcli.model.gains import Computed
from remezcli.model.region import Region, Rolloff
from remezcli.spec.keys import RESAMPLE, TOP
from remezcli.spec.model import Resample, Spec
from remezcli.spec.resolve import is_relative


def as_mapping(spec: Spec, for_solver: bool = False) -> dict[str, Any]:
    """Give a spec's keys. With `for_solver`, limits are linear, and each stands beside the weight that it gives.

    A bank's are given as they were written.
    """
    if spec.bank and spec.member:
        return deepcopy(spec.member.written)
    derived = {
        "kind": None if spec.kind == "multiband" else spec.kind,
        "factor": spec.factor if spec.structure.takes_factor else None,
        "max_memory": spec.budget.memory,
        "max_delay": spec.budget.delay,
        "complex": spec.is_complex or None,
    }
    stated = {"max_taps": spec.gives_max_taps, "objective": spec.gives_objective}  # their defaults then mean more
    mapping: dict[str, Any] = {}
    for key in TOP:
        value = derived.get(key, getattr(spec, key, None))
        if value is not None and (value != getattr(Spec, key, None) or stated.get(key)):
            mapping[key] = value
    weighted = for_solver and _weights_can_stand_in(spec)
    if spec.parameters:
        mapping["parameters"] = dict(spec.parameters)
    if spec.resample:
        mapping["resample"] = _resample(spec.resample)
    if spec.cascade:
        mapping["cascade"] = _settings(spec.cascade)
    if spec.pulse:
        mapping["pulse"] = _settings(spec.pulse)
    mapping["band"] = [_band(spec, band, for_solver, weighted) for band in spec.bands]
    for edge in spec.auto_edges:
        mapping["band"][edge.band]["edges"][edge.side] = "auto"
    if spec.points:
        mapping["point"] = [{"frequency": point.frequency, "gain": point.gain} for point in spec.points]
    for name in ("transition", "quantize", "datapath", "solver"):
        if (table := getattr(spec, name)) and (given := _settings(table)):
            mapping[name] = given
    return mapping


def _resample(resample: Resample) -> dict[str, Any]:
    change = resample.change
    table = _settings(change) | {"to": resample.to}
    if change.factors:  # a whole number goes the way that the whole chain does
        against = 1 if change.up > change.down else 0
        table["factors"] = [max(each) if each[against] == 1 else f"{each.up}/{each.down}" for each in change.factors]
    return {key: table[key] for key in RESAMPLE if key in table}


def _settings(table: NamedTuple) -> dict[str, Any]:
    """The keys that differ from their defaults. Only `bits` has none, and None there is "min"."""
    fields = {key: value for key, value in table._asdict().items() if key != "place"}
    changed = {key: value for key, value in fields.items() if value != table._field_defaults.get(key, ())}
    return {key: "min" if value is None else value for key, value in changed.items()}


def _band(spec: Spec, band: Region, for_solver: bool, weighted: bool) -> dict[str, Any]:
    assert not isinstance(band.gain, Computed)
    mapping: dict[str, Any] = {"name": band.name} if band.name else {}
    mapping |= {"edges": list(band.edges), **band.gain.as_keys()}
    if band.delay is not None:
        mapping["delay"] = band.delay
    if band.phase is not None:
        mapping["phase_deg"] = band.phase.as_keys()["gain"]
    weight = band.weight
    if band.limit:
        plain = band.limit.relative == is_relative(spec.structure, band.gain)
        if plain and (for_solver or band.limit.key == "deviation"):
            mapping["deviation"] = band.limit.deviation
        else:
            mapping[band.limit.key] = band.limit.written
        if weighted:
            weight = (1 / band.limit.deviation,) * 2
    if weight:
        mapping["weight"] = weight[0] if weight[0] == weight[1] else list(weight)
    if isinstance(band.tightening, Rolloff):
        mapping["rolloff_db_per_octave"] = band.tightening.db_per_octave
    return mapping


def _weights_can_stand_in(spec: Spec) -> bool:
    """Tell whether each band's limit, given as a weight too, steers the design just as it does alone."""
    if spec.change:  # which takes no weights
        return False
    if spec.quantize:  # beside weights, the search for integers goes on past the first that meet the limits
        return False
    if spec.transition.constraint not in (None, "none"):  # beside weights, its bounds follow the ripple
        return False
    if spec.objective == "least-squares":  # where a limit is a constraint, and steers nothing else
        return False
    return all(
        band.weight is None and band.limit and band.limit.relative == is_relative(spec.structure, band.gain)
        for band in spec.bands
    )


def as_toml(mapping: dict[str, Any]) -> str:
    """Write the mapping from `as_mapping` as TOML, in printable ASCII."""
    lines = []
    for key, value in sorted(mapping.items(), key=lambda item: isinstance(item[1], dict | list)):  # tables come last
        if isinstance(value, dict | list):
            for table in value if isinstance(value, list) else [value]:
                lines += ["", f"[[{key}]]" if isinstance(value, list) else f"[{key}]"]
                lines += [f"{name} = {inline(each)}" for name, each in table.items()]
        else:
            lines.append(f"{key} = {inline(value)}")
    return "\n".join(lines) + "\n"


def inline(value: Any) -> str:
    """Write one TOML value, in printable ASCII."""
    if isinstance(value, str):
        return '"' + re.sub(r'[^ -~]|["\\]', _escaped, value) + '"'
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{key} = {inline(each)}' for key, each in value.items())} }}"
    return str(value).removesuffix(".0")


def _escaped(match: re.Match[str]) -> str:
    code = ord(match[0])
    code = 0xFFFD if 0xD800 <= code <= 0xDFFF else code  # from a file name that is not valid UTF-8
    return "\\" + match[0] if match[0] in '"\\' else f"\\u{code:04X}" if code <= 0xFFFF else f"\\U{code:08X}"
