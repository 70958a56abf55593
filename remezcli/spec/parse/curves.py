"""A gain or a phase written as a curve: a formula, a table, points, CIC or inverse sinc."""

from __future__ import annotations

import os
import re
from typing import TYPE_CHECKING

import numpy as np

from remezcli.errors import bad_file
from remezcli.model.arrays import Array
from remezcli.model.choices import CurveKey
from remezcli.model.figures import in_full
from remezcli.model.formula_survey import surveyed
from remezcli.model.gains import Edges, Gain, InverseCic, InverseSinc, Line, Polyline, from_decibels
from remezcli.model.notes import Note
from remezcli.spec.keys import CURVE, MOST_CURVE_POINTS
from remezcli.spec.parse import values
from remezcli.spec.parse.adjustments import adjusted
from remezcli.spec.parse.tables import Table

if TYPE_CHECKING:
    from remezcli.spec.parse.curve_tables import CurveTable

_OF_A_GAIN = ("smooth_octaves", "offset_db", "max_db")
_ADJUSTMENTS = (*_OF_A_GAIN, "invert", "extend")
_READERS = {"gain": values.number, "gain_db": values.decibels, "phase_deg": values.degrees}
_NEGLIGIBLE = 0.05  # of the largest value: a linear gain may dip so far under zero, as a measured null does
_LEAST_WRAP = 180.0  # degrees between two rows
_SOUND_LEVELS = (40, 140)  # dB SPL


def read_curve(band: Table, key: CurveKey) -> Gain | None:
    """Read the curve under a band's `key`; None after a mistake."""
    curve = Table(band.source, band.get(key), CURVE, (*band.path, band.spellings[key]), f"{band.place.label}, {key}")
    form = _form(curve, key)
    if not curve.is_valid:
        return None
    rate = band.source.faster_rate  # a CIC filter or a hold stands at a chain's faster end
    if form == "cic_stages":
        return InverseCic(curve.get("cic_stages"), curve.get("cic_ratio"), curve.get("cic_delay", 1), rate)
    if form == "inverse_sinc":
        return InverseSinc(curve.get("inverse_sinc"), rate)
    try:
        return _formula(curve, band, key) if form == "formula" else _polyline(curve, band, key)
    except ValueError as error:
        curve.refuse(str(form), str(error))
        return None


def _polyline(curve: Table, band: Table, key: CurveKey) -> Polyline:
    if "table" in curve:
        given, in_decibels = _from_table(curve, key)
    else:
        points = np.array([(frequency, _READERS[key](value)) for frequency, value in curve.get("points")])
        given, in_decibels = _in_order(points), key == "gain_db"
    _check_range(given, in_decibels)
    points, measured = adjusted(given, curve, is_logarithmic=in_decibels or key == "phase_deg"), None
    if curve.get("invert") and key != "phase_deg":
        offset = curve.get("offset_db", 0.0)
        levels = given[:, 1] - offset if in_decibels else given[:, 1] / from_decibels(offset)
        measured = Polyline(given[:, 0].copy(), levels, in_decibels)
    _check_range(points, in_decibels)
    if curve.get("extend"):  # hold the first and last values out to the band's edges
        low, high = _reach(band)
        before = [(low, points[0, 1])] if low < points[0, 0] else []
        after = [(high, points[-1, 1])] if high > points[-1, 0] else []
        points = np.array([*before, *points, *after])
    return Polyline(points[:, 0].copy(), points[:, 1].copy(), in_decibels, measured)


def _formula(curve: Table, band: Table, key: CurveKey) -> Gain | None:
    if not band.source.rate or "edges" not in band.values:
        return None
    low, high = sorted(_reach(band))
    found = surveyed(curve.get("formula"), curve.source.names, key, (low, high))
    if found.formula.names & {"f", "s"}:
        return found
    constant = float(found.values(np.zeros(1))[0])
    return Line(constant, constant)


def _form(curve: Table, key: str) -> str | None:
    """Find which kind of curve this is, and refuse the keys that do not go with it."""
    form = curve.at_most_one("formula", "table", "points", "cic_stages", "inverse_sinc")
    if form == "cic_stages":
        curve.require("cic_ratio", "Give the CIC filter's rate change, as in cic_ratio = 16")
    elif curve.is_valid and (form is None or "cic_ratio" in curve or "cic_delay" in curve):
        curve.refuse("", "give formula, table, points, inverse_sinc, or cic_stages with cic_ratio")
    if form in ("cic_stages", "inverse_sinc") and key != "gain":
        what = "is not in dB" if key == "gain_db" else "has no phase"
        curve.refuse(form, f"this curve {what}. Write gain, not {key}")
    for adjustment in (each for each in _ADJUSTMENTS if each in curve):
        if form in ("formula", "cic_stages", "inverse_sinc"):
            curve.refuse(adjustment, f"is for a table or for points, and not for {form}. Remove it")
        elif key == "phase_deg" and adjustment in _OF_A_GAIN:
            curve.refuse(adjustment, "is for a gain, and not for a phase. Remove it")
    if form and form != "table" and "column" in curve:
        curve.refuse("column", "only a table has columns. Remove it")
    return form


def _from_table(curve: Table, key: CurveKey) -> tuple[Array, bool]:
    """Read a file's points, and tell whether they are in dB, which a table may say for itself."""
    from remezcli.spec.parse.curve_tables import GAIN, PHASE, read_table  # late: most specs have no table

    path = os.path.join(curve.source.folder, curve.get("table"))
    table = read_table(path, curve.get("column"), PHASE if key == "phase_deg" else GAIN)
    curve.source.tables.append(path)
    curve.source.notes += table.notes
    if key == "phase_deg":
        points = _in_order(table.points)
        # An instrument keeps its phase within one turn, and a line across each leap would be no response's.
        if np.abs(points[:, 1]).max() <= 180 and np.abs(np.diff(points[:, 1])).max() > _LEAST_WRAP:
            points[:, 1] = np.unwrap(points[:, 1], period=360)
            curve.source.notes.append(Note(f"the phase in {path} wraps around at 180 degrees, and was unwrapped"))
        return points, False
    in_decibels = _is_in_decibels(table, path, key == "gain_db")
    is_positive = table.points[:, 1].max() > -table.points[:, 1].min()  # a loss in negative decibels is already a gain
    if re.search(r"atten|(?<![a-z])loss", table.name) and is_positive and "invert" not in curve:
        raise bad_file(path, "it gives a loss. Add invert = true to have that loss, or invert = false to undo it")
    return _in_order(table.points), in_decibels


def _is_in_decibels(table: CurveTable, path: str, is_under_gain_db: bool) -> bool:
    """Go by the table's own word, or else by the key. Refuse a table that the key seems to be wrong about."""
    if table.unit == "linear" and is_under_gain_db:
        raise bad_file(path, "it calls its gains linear, and gain_db takes decibels. Write gain")
    if table.unit is None and not is_under_gain_db and _looks_like_decibels(table.points):
        cause = f"its values run from {table.points[:, 1].min():g} to {table.points[:, 1].max():g}, as decibels would"
        remedy = 'Write gain_db in place of gain; or, if they are factors, head their column "gain (linear)"'
        raise bad_file(path, f"{cause}. {remedy}")
    return table.unit == "dB" or (table.unit is None and is_under_gain_db)


def _looks_like_decibels(points: Array) -> bool:
    """Tell by negative values, by levels of sound, or by a calibration's 0 at 1 kHz."""
    frequencies, gains = points.T
    is_calibration = gains[frequencies == 1000].tolist() == [0] and np.count_nonzero(gains) == len(gains) - 1 > 3
    is_sound_level = _SOUND_LEVELS[0] <= gains.min() and gains.max() <= _SOUND_LEVELS[1]
    return bool(gains.min() < -_NEGLIGIBLE * np.abs(gains).max() or is_calibration or is_sound_level)


def _in_order(points: Array) -> Array:
    """Sort a curve's points by frequency, and refuse any that do not make one curve."""
    if not 2 <= len(points) <= MOST_CURVE_POINTS:
        raise ValueError(f"a curve needs 2 to {MOST_CURVE_POINTS:,} points, and this has {len(points):,}")
    points = np.unique(points, axis=0)
    if (repeated := points[1:, 0][np.diff(points[:, 0]) == 0]).size:
        raise ValueError(f"frequency {in_full(repeated[0])} has two different gains. Keep one")
    return points


def _check_range(points: Array, in_decibels: bool) -> None:
    """Raise ValueError if the largest value is one that no key would take."""
    read = values.decibels if in_decibels else values.number
    read(float(np.abs(points[:, 1]).max()))


def _reach(band: Table) -> Edges:
    """Give a band's edges. An "auto" one is put as far as it could move."""
    (low, high), fs = band.get("edges", (0.0, 0.0)), band.source.rate
    low = {"auto": -fs / 2 if band.source.is_complex else 0.0, "-nyquist": -fs / 2, "nyquist": fs / 2}.get(low, low)
    return low, fs / 2 if isinstance(high, str) else high
