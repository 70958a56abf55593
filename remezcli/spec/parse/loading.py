"""From a file, standard input or a mapping to a Spec, or to all of its mistakes at once."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from remezcli.errors import Mistake, SpecError
from remezcli.model.budget import Budget
from remezcli.model.choices import FORMAT_BITS
from remezcli.model.datapath_options import DatapathOptions
from remezcli.model.figures import figure
from remezcli.model.target import Point
from remezcli.spec.keys import DEFAULT_MAX_TAPS, MOST_BANDS, MOST_POINTS, TOP
from remezcli.spec.mixes import is_for_the_planner
from remezcli.spec.model import AutoEdge, Cascade, Membership, Quantize, SolverOptions, Spec, Transition
from remezcli.spec.parse import rules
from remezcli.spec.parse.bands import in_hertz, read_bands, read_delay
from remezcli.spec.parse.banks import with_parameters
from remezcli.spec.parse.document import MOST_BYTES, Document, as_in_toml
from remezcli.spec.parse.parameters import with_settings
from remezcli.spec.parse.pulse import with_pulse
from remezcli.spec.parse.resample import alias_mistakes, at_the_higher_rate, read_resample
from remezcli.spec.parse.tables import Source, Table, folded, read_key, subtables, value_of
from remezcli.spec.parse.values import in_samples
from remezcli.spec.resolve import structure_of
from remezcli.text.files import STANDARD_INPUT, decode, label, read_bytes

SpecSource = Spec | str | os.PathLike[str] | Mapping[str, Any]

DEFAULT_NAME = "filter"
_MOST_MISTAKES = 50
_NO_FS = (
    "Add the sample rate, as in fs = 48000. It has no default, because MATLAB's edges assume fs = 2 and "
    "SciPy's assume fs = 1"
)
_REPLACES = {"taps": ("order", "parity", "multiple_of", "max_taps"), "bits": ("format", "frac_bits")}
_REPLACES["format"] = ("bits", "frac_bits")


def load_spec(source: SpecSource) -> Spec:
    """Read a spec from a TOML file ("-" is standard input), or from a mapping with the same keys. A Spec stands.

    Raises SpecError, which lists every mistake with its line.
    """
    if isinstance(source, Spec):
        return source
    if isinstance(source, Mapping):
        return build_spec(as_in_toml(source), Source("spec"), DEFAULT_NAME, "")
    return read_spec(os.fspath(source))


def read_spec(
    path: str,
    overrides: Mapping[str, Any] | None = None,
    unnamed: str = DEFAULT_NAME,
    settings: Mapping[str, object] | None = None,
) -> Spec:
    """Read a file. `overrides` replace its keys, and `settings` its parameters. `unnamed` names standard input's."""
    document = Document(decode(read_bytes(path, MOST_BYTES, "spec"), label(path), "spec"), label(path))
    name = unnamed if path == STANDARD_INPUT else os.path.splitext(os.path.basename(path))[0]
    source = Source(document.file, document.line)
    source.mistakes += document.mistakes
    return overridden_spec(document.values, source, name, os.path.dirname(path), overrides or {}, settings or {})


def overridden_spec(
    raw: Mapping[str, Any],
    source: Source,
    name: str,
    folder: str,
    overrides: Mapping[str, Any],
    settings: Mapping[str, object],
) -> Spec:
    """Make a Spec of a file's keys, with the command line's in their place."""
    raw = _overridden(raw, overrides)
    return build_spec(with_settings(raw, settings) if settings else raw, source, name, folder)


def _overridden(raw: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    if "taps" in overrides and isinstance(pulse := value_of(raw, "pulse"), dict):
        raw = {key: value for key, value in raw.items() if value is not pulse}
        raw = {**raw, "pulse": {key: value for key, value in pulse.items() if folded(key) != "span"}}
    replaced = {*overrides, *(other for key in overrides for other in _REPLACES.get(key, ()))}
    merged = {key: value for key, value in raw.items() if folded(key) not in replaced}
    for key, value in overrides.items():
        old = value_of(raw, key)
        merged[key] = _overridden(old, value) if isinstance(old, dict) and isinstance(value, dict) else value
    return merged


def build_spec(raw: Mapping[str, Any], source: Source, default_name: str, folder: str) -> Spec:
    """Check a mapping of keys, and make it a Spec. Gain tables are found from `folder`."""
    if not any(folded(key) == "parameters" for key in raw):
        return build_member(raw, source, default_name, folder)
    return with_parameters(raw, source, partial(build_member, raw, default_name=default_name, folder=folder))


def build_member(
    raw: Mapping[str, Any], source: Source, default_name: str, folder: str, member: Membership | None = None
) -> Spec:
    """Make the Spec of one filter, whose parameters' values are in `source`."""
    parameters = dict(source.names)
    with suppress(ValueError):  # which the table then reports
        source.names["fs"] = read_key(TOP["fs"], value_of(raw, "fs"), parameters)
    top = Table(source, raw, TOP)
    source.is_complex = top.get("complex", False)
    top.require("fs", _NO_FS)
    fs, phase = top.get("fs"), top.get("phase", "linear")
    top.at_most_one("taps", "order")

    is_pulse = value_of(raw, "pulse") is not None
    resample, filter_rate = None, fs
    for table in subtables(top, raw, "resample", 1):
        resample = read_resample(table, fs, "taps" in top or "order" in top or is_pulse)
        filter_rate = resample and fs * resample.change.axis_up

    files: list[str] = []
    band_tables = _band_tables(top, raw, is_pulse)
    chosen = "delay" in top or any("delay" in table or "phase_deg" in table for table in band_tables)
    structure = structure_of(top.get("kind", "multiband"), phase, top.get("factor"), chosen, top.get("complex", False))
    points = _points(subtables(top, raw, "point", MOST_POINTS), filter_rate)
    pulse_gain = next((point.gain for point in points if is_pulse and point.frequency == 0), None)
    bands = read_bands(band_tables, filter_rate, structure, folder, files, pulse_gain)

    if resample:
        bands = [(at_the_higher_rate(band, fs, resample), free) for band, free in bands]
    spec = Spec(
        name=top.get("name", default_name),
        fs=fs if filter_rate else 0.0,  # without it, no edge is judged
        resample=resample,
        bands=tuple(band for band, _ in bands),
        taps=top.get("taps", top.get("order", -1) + 1) or None,
        structure=structure,
        kind=structure.kind,
        factor=top.get("factor"),
        parity=top.get("parity", "any"),
        multiple_of=top.get("multiple_of", 1),
        max_taps=top.get("max_taps", DEFAULT_MAX_TAPS),
        gives_max_taps="max_taps" in top,
        phase=phase,
        delay=read_delay(top, filter_rate),
        is_complex=top.get("complex", False),
        objective=top.get("objective", "minimax"),
        gives_objective="objective" in top,
        points=points,
        overshoot_percent=top.get("overshoot_percent"),
        budget=Budget(top.get("max_memory"), in_samples(top.get("max_delay"), fs)),
        auto_edges=source.auto_edges
        or tuple(AutoEdge(at, side) for at, (_, free) in enumerate(bands) for side in free),
        parameters=parameters,
        member=member,
        tables=tuple(dict.fromkeys(files)),
        notes=tuple(source.notes),
        place=top.place,
    )
    spec = _with_option_tables(spec, top, raw)

    unreadable = {key for key in top.spellings if key in TOP and key not in top.values}
    complete = len(bands) == len(band_tables) and bool(spec.bands) and not source.mistakes
    source.mistakes += rules.mistakes(spec, set(top.spellings), unreadable, complete)
    if source.mistakes:
        raise SpecError(*_in_order(source))
    if not resample:
        return spec
    if unfiltered := list(alias_mistakes(spec)):
        raise SpecError(*unfiltered)
    return replace(spec, resample=resample._replace(is_planned=is_for_the_planner(spec)))


def _band_tables(top: Table, raw: Mapping[str, Any], is_pulse: bool) -> list[Table]:
    tables = subtables(top, raw, "band", MOST_BANDS)
    if not is_pulse:
        top.require("band", "Add a [[band]] table with edges and gain for each band; `remez init lowpass` shows how")
    if "band" in top and not tables and top.is_valid:
        top.refuse("band", "the list is empty. Add a [[band]] table with edges and gain for each band")
    return tables


def _with_option_tables(spec: Spec, top: Table, raw: Mapping[str, Any]) -> Spec:
    for table in subtables(top, raw, "transition", 1):
        spec = replace(spec, transition=Transition(**table.values, place=table.place))
    for table in subtables(top, raw, "cascade", 1):
        spec = replace(spec, cascade=Cascade(**table.values, place=table.place))
    for table in subtables(top, raw, "quantize", 1):
        spec = replace(spec, quantize=_quantize(table))
    for table in subtables(top, raw, "datapath", 1):
        spec = replace(spec, datapath=_datapath(table, spec, top))
    for table in subtables(top, raw, "solver", 1):
        spec = replace(spec, solver=SolverOptions(**table.values, place=table.place))
    for table in subtables(top, raw, "pulse", 1):
        spec = with_pulse(spec, table, top)
    return spec


def _in_order(source: Source) -> list[Mistake]:
    mistakes = sorted(source.mistakes, key=lambda mistake: mistake.line or 0)
    if len(mistakes) <= _MOST_MISTAKES:
        return mistakes
    return [*mistakes[:_MOST_MISTAKES], Mistake(source.file, None, "", f"and {len(mistakes) - _MOST_MISTAKES} more")]


def _points(tables: list[Table], fs: float | None) -> tuple[Point, ...]:
    points = []
    for table in tables:
        table.require("frequency", "Say where the gain is to be exact, as in frequency = 0")
        table.require("gain", "Give the exact gain, as in gain = 1")
        if table.is_valid and fs:
            points.append(Point(in_hertz(table.get("frequency"), fs), table.get("gain"), table.place))
    return tuple(sorted(points, key=lambda point: point.frequency))


def _datapath(table: Table, spec: Spec, top: Table) -> DatapathOptions:
    """Read [datapath], and refuse each key that would have nothing to act on."""
    options = DatapathOptions(**table.values, place=table.place)
    for key in ("sample_bits", "inner_bits"):
        if key in table and "quantize" not in top:
            table.refuse(key, "float taps run on float samples. Add --bits 16 or a [quantize] table, or remove this")
    if "inner_bits" in table and "resample" not in top and "cascade" not in top:
        table.refuse("inner_bits", "it is the width between stages, and this is one filter. Remove it")
    if "bit_order" in table and "input_bits" not in table:
        table.refuse("bit_order", "it orders a packed one-bit stream. Add input_bits = 1, or remove this")
    if "input_bits" in table and spec.is_complex:
        table.refuse("input_bits", "one-bit input is real, and complex taps take complex samples. Remove one of them")
    if objection := _against_clock(options, spec, "quantize" in top):
        table.refuse("clock", objection)
    if table.is_valid and spec.quantize:
        try:
            options.widths(spec.quantize.bits or 1)
        except SpecError as error:
            table.source.mistakes += error.mistakes
    return options


def _against_clock(options: DatapathOptions, spec: Spec, is_quantized: bool) -> str | None:
    if not options.clock:
        return None
    if not is_quantized:
        return "it is for Verilog, which needs integer taps. Add --bits 16 or a [quantize] table, or remove this"
    if spec.is_complex:
        return "it is for Verilog, which does not take complex taps. Remove it"
    if options.channels > 1:
        return "it is for Verilog, which filters one channel. Remove channels, and give each its own instance"
    if options.clock < (fastest := max(spec.fs, spec.resample.to if spec.resample else 0)):
        cause = f"{figure(options.clock)} is slower than the samples, and a port moves one in a clock at most"
        return f"{cause}. Raise it to {figure(fastest)} or more"
    return None


def _quantize(table: Table) -> Quantize | None:
    if table.is_valid and not table.at_most_one("format", "bits") and table.get("minimize") != "adders":
        table.refuse("bits", 'missing. Give a width, as in bits = 16, or a format, as in format = "q15"')
    if "bits" not in table:
        table.at_most_one("format", "frac_bits")
    if not table.is_valid:
        return None
    bits = FORMAT_BITS.get(table.get("format"), table.get("bits"))
    frac_bits = bits - 1 if "format" in table else table.get("frac_bits")
    choices = {key: value for key, value in table.values.items() if key not in ("format", "bits", "frac_bits")}
    return Quantize(None if bits == "min" else bits, frac_bits, **choices, place=table.place)
