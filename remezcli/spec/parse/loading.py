"""From a file, standard input or a mapping to a Spec, or to all of its mistakes at once."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial
from typing import Any

from remezcli.errors import Mistake, SpecError
from remezcli.model.budget import Budget
from remezcli.model.choices import FORMAT_BITS
from remezcli.model.datapath_options import DatapathOptions
from remezcli.model.figures import figure
from remezcli.model.target import Point
from remezcli.spec.keys import TOP
from remezcli.spec.mixes import is_for_the_planner
from remezcli.spec.model import Cascade, Quantize, SolverOptions, Spec, Transition
from remezcli.spec.parse import rules
from remezcli.spec.parse.bands import in_hertz, read_bands, read_delay
from remezcli.spec.parse.document import MOST_BYTES, Document, as_in_toml
from remezcli.spec.parse.parameters import with_parameters
from remezcli.spec.parse.pulse import with_pulse
from remezcli.spec.parse.resample import alias_mistakes, read_resample
from remezcli.spec.parse.tables import DEFAULT_NAME, Source, Table, folded, read_key, value_of
from remezcli.spec.parse.values import in_samples
from remezcli.spec.resolve import structure_of
from remezcli.text.files import STANDARD_INPUT, decode, label, read_bytes

SpecSource = Spec | str | os.PathLike[str] | Mapping[str, Any]

_MOST_MISTAKES = 50
_NO_FS = (
    "Add the sample rate, as in fs = 48000. It has no default, because MATLAB's edges assume fs = 2 and "
    "SciPy's assume fs = 1"
)
_ADD_BANDS = "Add a [[band]] table with edges and gain for each band"


def load_spec(source: SpecSource) -> Spec:
    """Read a spec from a TOML file ("-" is standard input), or from a mapping with the same keys. A Spec stands.

    Raises SpecError, which lists every mistake with its line.
    """
    if isinstance(source, Spec):
        return source
    if isinstance(source, Mapping):
        return build_spec(as_in_toml(source), Source("spec"))
    return build_spec(*read_keys(os.fspath(source)))


def read_keys(path: str, unnamed: str = DEFAULT_NAME) -> tuple[Mapping[str, Any], Source]:
    """Read a file's keys as they stand. `unnamed` names standard input's filter."""
    document = Document(decode(read_bytes(path, MOST_BYTES, "spec"), label(path), "spec"), label(path))
    name = unnamed if path == STANDARD_INPUT else os.path.splitext(os.path.basename(path))[0]
    return document.values, Source(document.file, document.line, name, os.path.dirname(path), document.mistakes)


def build_spec(raw: Mapping[str, Any], source: Source) -> Spec:
    """Check a mapping of keys, and make it a Spec."""
    if any(folded(key) == "parameters" for key in raw):
        return with_parameters(raw, source, partial(_one_filter, raw))
    return _one_filter(raw, source)


def _one_filter(raw: Mapping[str, Any], source: Source) -> Spec:
    """Make the Spec of one filter, whose parameters' values are in `source`."""
    parameters = dict(source.names)
    with suppress(ValueError):  # which the table then reports
        source.names["fs"] = read_key(TOP["fs"], value_of(raw, "fs"), parameters)
    top = Table(source, raw, TOP)
    top.require("fs", _NO_FS)
    top.at_most_one("taps", "order")
    fs, is_pulse = top.get("fs", 0.0), value_of(raw, "pulse") is not None
    source.rate, source.is_complex = fs, top.get("complex", False)
    resample = None
    for table in top.subtables("resample"):
        resample = read_resample(table, fs, "taps" in top or "order" in top or is_pulse)
        source.rate = fs * resample.change.axis_up if resample else 0.0
        source.faster_rate = resample and max(fs, resample.to)

    band_tables = top.subtables("band")
    if not is_pulse:
        top.require("band", f"{_ADD_BANDS}; `remez init lowpass` shows how")
    if "band" in top and not band_tables and top.is_valid:
        top.refuse("band", f"the list is empty. {_ADD_BANDS}")
    chosen = "delay" in top or any("delay" in table or "phase_deg" in table for table in band_tables)
    kind, phase = top.get("kind", "multiband"), top.get("phase", "linear")
    structure = structure_of(kind, phase, top.get("factor"), chosen, source.is_complex)
    points = _points(top)
    pulse_gain = next((point.gain for point in points if is_pulse and point.frequency == 0), None)
    bands = read_bands(band_tables, structure, pulse_gain)

    given = {field.name: top.values[field.name] for field in fields(Spec) if field.name in top.values}
    given |= {"fs": fs if source.rate else 0.0, "delay": read_delay(top)}  # with no rate, no edge is judged
    given |= {"taps": top.get("taps", top.get("order", -1) + 1) or None, "name": top.get("name", source.name)}
    for name, record in (("transition", Transition), ("cascade", Cascade), ("solver", SolverOptions)):
        for table in top.subtables(name):
            given[name] = record(**table.values, place=table.place)
    spec = Spec(
        **given,
        structure=structure,
        bands=bands,
        points=points,
        is_complex=source.is_complex,
        gives_max_taps="max_taps" in top,
        gives_objective="objective" in top,
        resample=resample,
        quantize=next(map(_quantize, top.subtables("quantize")), None),
        budget=Budget(top.get("max_memory"), in_samples(top.get("max_delay"), fs)),
        auto_edges=source.auto_edges,
        cutoffs=source.cutoffs,
        parameters=parameters,
        member=source.member,
        tables=tuple(dict.fromkeys(source.tables)),
        notes=tuple(source.notes),
        place=top.place,
    )
    for table in top.subtables("datapath"):
        spec = replace(spec, datapath=_datapath(table, spec, top))
    for table in top.subtables("pulse"):
        spec = with_pulse(spec, table, top)
    return _checked(spec, top)


def _checked(spec: Spec, top: Table) -> Spec:
    """Raise the mistakes, in the order of their lines; or settle whether the planner takes a change of rate."""
    mistakes = sorted([*top.source.mistakes, *rules.mistakes(spec, top)], key=lambda each: each.line or 0)
    if len(mistakes) > _MOST_MISTAKES:
        mistakes[_MOST_MISTAKES:] = [Mistake(spec.place.file, None, "", f"and {len(mistakes) - _MOST_MISTAKES} more")]
    if mistakes := mistakes or list(alias_mistakes(spec)):
        raise SpecError(*mistakes)
    return replace(spec, resample=spec.resample and spec.resample._replace(is_planned=is_for_the_planner(spec)))


def _points(top: Table) -> tuple[Point, ...]:
    points, fs = [], top.source.rate
    for table in top.subtables("point"):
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
    if options.clock and (objection := _against_clock(options.clock, spec, options.channels, "quantize" in top)):
        table.refuse("clock", objection)
    if table.is_valid and spec.quantize:
        try:
            options.widths(spec.quantize.bits or 1)
        except SpecError as error:
            table.source.mistakes += error.mistakes
    return options


def _against_clock(clock: float, spec: Spec, channels: int, is_quantized: bool) -> str | None:
    if not is_quantized:
        return "it is for Verilog, which needs integer taps. Add --bits 16 or a [quantize] table, or remove this"
    if spec.is_complex:
        return "it is for Verilog, which does not take complex taps. Remove it"
    if channels > 1:
        return "it is for Verilog, which filters one channel. Remove channels, and give each its own instance"
    if clock < (fastest := max(spec.fs, spec.resample.to if spec.resample else 0)):
        cause = f"{figure(clock)} is slower than the samples, and each sample takes a clock"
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
