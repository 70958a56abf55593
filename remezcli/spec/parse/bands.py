"""Reading the [[band]] tables."""

from collections.abc import Mapping
from typing import get_args

from remezcli.model.choices import CurveKey, LimitKey
from remezcli.model.figures import figure
from remezcli.model.gains import Edges, Gain, Line, Slope, flat_value, from_decibels
from remezcli.model.methods import MOST_TAPS
from remezcli.model.notes import Note
from remezcli.model.region import Limit, Region, Rolloff
from remezcli.model.structures.base import Structure
from remezcli.model.structures.nyquist import HalfBand
from remezcli.spec.model import AutoEdge
from remezcli.spec.parse.curves import read_curve
from remezcli.spec.parse.tables import Table
from remezcli.spec.parse.values import Duration, in_samples
from remezcli.spec.resolve import is_relative, reference_gain

LIMIT_KEYS: tuple[LimitKey, ...] = get_args(LimitKey)


def read_bands(tables: list[Table], structure: Structure, pulse_gain: float | None) -> tuple[Region, ...]:
    """Read each band that has edges, in order of frequency. Mistakes and "auto" edges go to the tables' source."""
    gains = [_gain(table, structure) for table in tables]
    reference = pulse_gain or reference_gain(structure, filter(None, gains))
    found = []
    for table, gain in zip(tables, gains, strict=True):
        table.require("edges", "Give the band's two frequencies, as in edges = [0, 8000]")
        limit = _limit(table, gain, structure, reference)
        if table.get("rolloff_db_per_octave") and gain and flat_value(gain) != 0:
            table.refuse("rolloff_db_per_octave", "only a stopband rolls off. Set gain = 0, or remove this key")
        if edges := _edges(table, tables):
            found.append((_band(table, edges, gain or Line(0, 0), limit), table))
        if gain is None or not table.is_valid:
            table.source.faulty_bands.add(table.place)
    found.sort(key=lambda each: sorted(each[0].edges))
    for index, (_, table) in enumerate(found):
        table.source.auto_edges += tuple(AutoEdge(index, side) for side in (0, 1) if table.get("edges")[side] == "auto")
    return tuple(band for band, _ in found)


def _band(table: Table, edges: Edges, gain: Gain, limit: Limit | None) -> Region:
    name, rolloff = table.get("name", ""), table.get("rolloff_db_per_octave")
    role = "stopband" if flat_value(gain) == 0 else "passband"  # names a band that a flag gave, which has no number
    return Region(
        edges=edges,
        fs=table.source.rate,
        gain=gain,
        limit=limit,
        weight=table.get("weight", None if limit else (1.0, 1.0)),
        tightening=Rolloff(rolloff) if rolloff else None,
        title=role if table.source.band_labels else name or table.place.label,
        name=name,
        place=table.place,
        phase=_line_or_curve(table, "phase_deg"),
        delay=read_delay(table),
    )


def _edges(table: Table, tables: list[Table]) -> Edges | None:
    """Give a band's edges, if they can be told. One that is "auto" starts at the other."""
    written = table.get("edges")
    if written is None or (not table.source.rate and ("nyquist" in written or "-nyquist" in written)):
        return None
    given = _given_edges(table) or _between_neighbours(table, tables)
    if len(given) == 2 and given[0] == given[1]:
        _refuse_slopes(table)
    return (given[0], given[-1]) if given else None


def _given_edges(table: Table) -> list[float]:
    return [in_hertz(edge, table.source.rate) for edge in table.get("edges", ()) if edge != "auto"]


def _between_neighbours(table: Table, tables: list[Table]) -> list[float]:
    """Find a frequency for a band whose edges are both "auto": midway between the bands written before and after it."""
    at = tables.index(table)
    others = tables[:at] + tables[at + 1 :]
    beside = [_given_edges(each) for each in (others if len(others) == 2 else others[max(at - 1, 0) : at + 1])]
    if len(beside) == 2 and all(beside):
        below, above = sorted(beside)
        return [(below[-1] + above[0]) / 2]
    table.refuse("edges", 'both are "auto", so write this band between its two neighbours, and give their edges')
    return []


def _refuse_slopes(table: Table) -> None:
    """Refuse a line from one value to another, in a band that is one frequency."""
    for key in ("gain", "gain_db", "phase_deg", "weight"):
        ends = table.values.get(key)
        if isinstance(ends, tuple) and ends[0] != ends[1]:
            table.refuse(key, "has two values, and the band is one frequency. Give one value, or widen the band")


def _gain(table: Table, structure: Structure) -> Gain | None:
    key = table.at_most_one("gain", "gain_db", "slope")
    if key is None:
        implied = _implied_gain(table, structure)
        if implied is None and table.is_valid:
            table.refuse("gain", "missing. Add gain = 1 for a passband, or gain = 0 for a stopband")
        return implied if table.is_valid else None
    if key != "slope":
        return _line_or_curve(table, "gain" if key == "gain" else "gain_db")
    if key in table.values and not structure.relative_error:
        table.refuse(key, 'only a differentiator has one. Add kind = "differentiator", or use gain = [start, end]')
    return Slope(table.get(key)) if key in table.values else None


def _implied_gain(table: Table, structure: Structure) -> Gain | None:
    """Give the gain of a band that states none, if its limit or the kind of filter tells."""
    if structure.nyquist_factor:
        return Line(1.0, 1.0) if table.get("edges", (0,))[0] == 0 else Line(0.0, 0.0)
    if "attenuation_db" in table:
        return Line(0.0, 0.0)
    if structure.relative_error:
        return Slope(1.0)
    return Line(1.0, 1.0) if structure.quarter_turn or "ripple_db" in table else None


def _line_or_curve(table: Table, key: CurveKey) -> Gain | None:
    value = table.get(key)
    if isinstance(value, Mapping):
        return read_curve(table, key)
    return None if value is None else Line(value[0], value[1], key == "gain_db")


def in_hertz(frequency: float | str, fs: float) -> float:
    """Put a number for "nyquist" and "-nyquist"."""
    if isinstance(frequency, str):
        return -fs / 2 if frequency.startswith("-") else fs / 2
    return frequency


def read_delay(table: Table) -> float | None:
    """Read a table's delay, in samples at the rate of the bands."""
    delay = in_samples(given := table.get("delay"), table.source.rate)
    if isinstance(given, Duration):
        text = f"the delay of {given.written} is {delay:.12g} samples at {figure(table.source.rate)}"
        table.source.notes.append(Note(text))
    if delay and abs(delay) > MOST_TAPS:
        table.refuse("delay", f"{delay:.12g} samples is longer than any filter. Keep within {MOST_TAPS:,}")
        return None
    return delay


def _limit(table: Table, gain: Gain | None, structure: Structure, reference: float) -> Limit | None:
    key = table.at_most_one(*LIMIT_KEYS)
    if key is None or (value := table.get(key)) is None or gain is None:
        return None
    flat = flat_value(gain)
    relative = is_relative(structure, gain)
    if key == "deviation":
        return Limit(value, relative, key, value)
    if key == "attenuation_db":
        # A half-band filter's two ripples are equal, so its passband may be given by the stopband's attenuation.
        if flat != 0 and not isinstance(structure, HalfBand):
            table.refuse(key, "is for a stopband, and this band's gain is not 0. Use ripple_db or deviation")
        return Limit(reference * from_decibels(-value), False, key, value)
    if flat == 0:
        table.refuse(key, "is relative to the gain, which is 0 here. Use attenuation_db or deviation")
    ratio = from_decibels(value)
    fraction = (ratio - 1) / (ratio + 1)
    if flat is None or relative:
        return Limit(fraction, True, key, value)
    return Limit(abs(flat) * fraction, False, key, value)
