"""The symmetry of taps, judged to their own precision."""

from enum import IntEnum

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.precision import EPSILON
from remezcli.model.taps import Taps

_UNITS_APART = 1.5  # in the last place: twins that were rounded or truncated on their own can be one apart
_COMPUTED = EPSILON**0.5  # of the largest tap: float64 taps that a solver gave can have lost half their digits
_COARSEST = 1 / 32  # of the largest tap: with coarser numbers, one unit apart is a different filter
_EXACT = 1e-14  # of the largest tap: a difference that the measurement's own rounding would hide


class Symmetry(IntEnum):
    """The sign with which each tap's twin at the other end repeats it."""

    EVEN = 1
    ODD = -1
    NONE = 0


def symmetry_of(taps: Taps, expected: Symmetry = Symmetry.EVEN) -> Symmetry:
    """Find the symmetry that taps have to within their precision. Taps that are all zero have the expected one."""
    largest = float(np.abs(taps.values).max())
    if not largest:
        return expected
    tolerance = _UNITS_APART * taps.resolution
    if tolerance > _COARSEST * largest:
        tolerance = 0.0
    for symmetry in (Symmetry.EVEN, Symmetry.ODD):
        if _asymmetry(taps.values, symmetry) <= max(tolerance, _COMPUTED * largest):
            return symmetry
    return Symmetry.NONE


def is_exact(values: Array, symmetry: Symmetry) -> bool:
    """Tell whether taps have this symmetry so nearly that their response has no other part worth measuring."""
    return symmetry is not Symmetry.NONE and _asymmetry(values, symmetry) <= _EXACT * float(np.abs(values).max())


def _asymmetry(values: Array, symmetry: Symmetry) -> float:
    return float(np.abs(values - symmetry * values[::-1]).max())
