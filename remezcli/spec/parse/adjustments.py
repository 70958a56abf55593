"""What a curve's keys do to its gains: `smooth_octaves`, `invert`, `offset_db` and `max_db`, in that order.

Points are rows of a frequency and a gain, which straight lines join. Each step adds the rows that its result needs.
"""

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.gains import from_decibels
from remezcli.spec.keys import MOST_CURVE_POINTS
from remezcli.spec.parse.tables import Table

_INVERSE_RATIO = 1.02  # between the gains of neighbouring points: a line then follows 1/gain to 0.001 dB
_ROWS_IN_A_WINDOW = 16  # lines through so many follow a smoothed step to 1/64 of its height


def adjusted(points: Array, curve: Table, is_logarithmic: bool) -> Array:
    """Apply the curve's keys. Decibels and phases are logarithms of a response, which add. Raises ValueError."""
    if "smooth_octaves" in curve:
        points = _smoothed(points, curve.get("smooth_octaves"), is_logarithmic)
    if curve.get("invert"):
        points = _negated(points) if is_logarithmic else _reciprocal(points)
    offset = curve.get("offset_db", 0.0)
    gains = points[:, 1] + offset if is_logarithmic else points[:, 1] * from_decibels(offset)
    points = np.column_stack([points[:, 0], gains])
    if "max_db" not in curve:
        return points
    if is_logarithmic:
        return _clipped(points, curve.get("max_db"))
    ceiling = from_decibels(curve.get("max_db"))
    return _negated(_clipped(_negated(_clipped(points, ceiling)), ceiling))


def _negated(points: Array) -> Array:
    """Change the sign of each value."""
    return np.column_stack([points[:, 0], 0.0 - points[:, 1]])  # with no −0


def _with_rows_at(points: Array, frequencies: Array) -> Array:
    """Add rows on the lines, if the curve has room for them."""
    finer = np.union1d(points[:, 0], frequencies)
    return points if len(finer) > MOST_CURVE_POINTS else np.column_stack([finer, np.interp(finer, *points.T)])


def _smoothed(points: Array, octaves: float, in_decibels: bool) -> Array:
    """Take the mean in dB over a window of so many octaves about each row. The table's ends cut the window short."""
    if points[0, 0] < 0:
        raise ValueError("smooth_octaves takes no negative frequencies. Remove it, or those rows")
    if not in_decibels and points[:, 1].min() <= 0:
        raise ValueError(
            "the gain reaches 0, which smooth_octaves cannot take in dB. If the values are dB, write gain_db"
        )
    half = 2.0 ** (octaves / 2)
    above_dc = points[points[:, 0] > 0, 0]
    places = np.log2(above_dc) * (_ROWS_IN_A_WINDOW / octaves)
    lattice = np.arange(np.ceil(places[0]), places[-1])[:MOST_CURVE_POINTS]
    is_sparse = np.diff(places)[np.searchsorted(places, lattice, side="right") - 1] > 1
    points = _with_rows_at(
        points, np.clip(2.0 ** (lattice[is_sparse] * octaves / _ROWS_IN_A_WINDOW), *above_dc[[0, -1]])
    )

    frequencies, levels = points[:, 0], points[:, 1] if in_decibels else 20 * np.log10(points[:, 1])
    inside = frequencies > 0
    windows = np.clip(frequencies[inside] * [[1 / half], [half]], frequencies[0], frequencies[-1])
    cuts = np.union1d(frequencies[inside], windows)
    on_cuts, widths = np.interp(cuts, frequencies, levels), np.log1p(np.diff(cuts) / cuts[:-1])
    # ∫ level d(log f) along a straight line, which the rise adds to by this share of itself.
    shares = 1 - cuts[:-1] * widths / np.diff(cuts)
    integral = np.append(0.0, np.cumsum(on_cuts[:-1] * widths + np.diff(on_cuts) * shares))
    below, above = integral[np.searchsorted(cuts, windows)]
    means = np.append(levels[~inside], (above - below) / np.log(windows[1] / windows[0]))
    return np.column_stack([frequencies, means if in_decibels else from_decibels(means)])


def _reciprocal(points: Array) -> Array:
    """Follow 1/gain between the points as well as at them, where it is no straight line."""
    frequencies, gains = points.T
    if (gains * gains[0] <= 0).any():
        raise ValueError("the gain reaches 0, which invert cannot undo. If the values are dB, write gain_db")
    counts = np.ceil(np.abs(np.diff(np.log(np.abs(gains)))) / np.log(_INVERSE_RATIO)).astype(int)
    parts = [frequencies]
    for index in np.flatnonzero(counts > 1) if counts.sum() + len(points) < MOST_CURVE_POINTS else ():
        (low, first), (high, last) = points[index : index + 2]
        between = np.geomspace(first, last, counts[index] + 1)[1:-1]
        parts.append(low + (high - low) * (between - first) / (last - first))
    frequencies, gains = _with_rows_at(points, np.concatenate(parts)).T
    return np.column_stack([frequencies, 1 / gains])


def _clipped(points: Array, ceiling: float) -> Array:
    """Cut the curve off at a ceiling, with a row wherever it crosses that."""
    frequencies, over = points[:, 0], points[:, 1] - ceiling
    at = np.flatnonzero(over[:-1] * over[1:] < 0)
    crossings = frequencies[at] + np.diff(frequencies)[at] * over[at] / (over[at] - over[at + 1])
    frequencies, gains = _with_rows_at(points, crossings).T
    return np.column_stack([frequencies, np.minimum(gains, ceiling)])
