"""A gain written as a curve: `{ table = ... }`, `{ points = ... }`, CIC or inverse sinc."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from remezcli.errors import SpecError, bad_file
from remezcli.model.gains import Gain, InverseCic, InverseSinc, Polyline
from remezcli.model.problem import Array
from remezcli.spec.keys import CURVE, MOST_CURVE_POINTS
from remezcli.spec.parse import values
from remezcli.spec.parse.columns import Columns, read_columns
from remezcli.spec.parse.tables import Table
from remezcli.spec.parse.text import decode, read_bytes

MOST_TABLE_BYTES = 8 << 20
_FREQUENCY_UNITS = {"khz": 1e3, "mhz": 1e6, "ghz": 1e9}


def read_curve(band: Table, key: str, raw: Mapping[str, Any], folder: str, files: list[str]) -> Gain | None:
    """None after a mistake. Each table that is read joins `files`."""
    curve = Table(band.source, raw, CURVE, (*band.path, band.spellings[key]), f"{band.place.label}, {key}")
    form = curve.at_most_one("table", "points", "cic_stages", "inverse_sinc")
    if form == "cic_stages":
        curve.require("cic_ratio", "Give the CIC filter's rate change, as in cic_ratio = 16")
    elif curve.sound and (form is None or "cic_ratio" in curve or "cic_delay" in curve):
        curve.refuse("", "give table, points, inverse_sinc, or cic_stages with cic_ratio")
    in_decibels = key == "gain_db"
    if in_decibels and form in ("cic_stages", "inverse_sinc"):
        curve.refuse(form, "this curve is not in dB. Write gain, not gain_db")
    if not curve.sound:
        return None
    if form == "cic_stages":
        return InverseCic(curve.get("cic_stages"), curve.get("cic_ratio"), curve.get("cic_delay", 1))
    if form == "inverse_sinc":
        return InverseSinc(curve.get("inverse_sinc"))
    try:
        if form == "table":
            files.append(os.path.join(folder, curve.get("table")))
            return _read_table(files[-1], in_decibels)
        read = values.decibels if in_decibels else values.number
        return _polyline(np.array([(f, read(gain)) for f, gain in curve.get("points")]), in_decibels)
    except ValueError as error:
        curve.refuse(str(form), str(error.mistakes[0] if isinstance(error, SpecError) else error))
    return None


def _read_table(path: str, in_decibels: bool) -> Polyline:
    text = decode(read_bytes(path if path != "-" else "./-", MOST_TABLE_BYTES, "table"), path, "table")
    if text.count("\n") > 2 * MOST_CURVE_POINTS:
        raise bad_file(path, f"it has more than {MOST_CURVE_POINTS:,} rows, the limit. Thin them out")
    columns = read_columns(text, path, one_column_likely=False)
    for row, line in zip(columns.rows, columns.lines, strict=True):
        if len(row) < 2 or len(row) != len(columns.rows[0]):
            raise bad_file(path, "each row needs a frequency and a gain, and as many columns as the first", line)
    names = _column_names(text, columns)
    if len(columns.rows[0]) > 2 and not any(names):
        message = "it has more than two columns, and no header. Add one; and write no comma inside a number"
        raise bad_file(path, message)
    frequency = next((column for column, name in enumerate(names) if re.search("freq|hz", name)), 0)
    others = [column for column in range(len(names)) if column != frequency]
    gain = next((column for column in others if re.search("gain|mag|ampl|db", names[column])), others[0])
    unit = next((scale for word, scale in _FREQUENCY_UNITS.items() if word in names[frequency]), 1.0)
    in_decibels = in_decibels or bool(re.search(r"(?<![a-z])db", names[gain]))
    return _polyline(np.array([(row[frequency].value * unit, row[gain].value) for row in columns.rows]), in_decibels)


def _column_names(text: str, columns: Columns) -> list[str]:
    """From the two lines above the numbers, as written: the names may be in a comment, with units below them."""
    width = len(columns.rows[0])
    names = [""] * width
    above = [line.lower() for line in text.split("\n")[: columns.lines[0] - 1] if line.strip(" \t,;")]
    for line in reversed(above[-2:]):
        cells = [cell for cell in re.split(r"[,;\t]", line) if cell.strip()]
        cells = cells if len(cells) > 1 else re.findall(r"[^\s#*%/]+(?:\s*[(\[]\w+[)\]])?", line)
        cells = [cell for column, cell in enumerate(cells) if column not in columns.text_columns]
        if len(cells) != width:
            break
        names = [f"{cell} {name}" for cell, name in zip(cells, names, strict=True)]
    return names


def _polyline(points: Array, in_decibels: bool) -> Polyline:
    if not 2 <= len(points) <= MOST_CURVE_POINTS:
        raise ValueError(f"a curve needs 2 to {MOST_CURVE_POINTS:,} points, and this has {len(points):,}")
    points = np.unique(points, axis=0)
    frequencies, gains = points[:, 0].copy(), points[:, 1].copy()
    if (repeated := frequencies[1:][np.diff(frequencies) == 0]).size:
        raise ValueError(f"frequency {repeated[0]:g} has two different gains. Keep one")
    (values.decibels if in_decibels else values.number)(float(np.abs(gains).max()))
    return Polyline(frequencies, gains, in_decibels)
