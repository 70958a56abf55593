"""The logarithmic frequency axis of an equaliser. Frequencies are in cycles per sample."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from remezcli.model.arrays import NYQUIST, Array
from remezcli.model.problem import Band


def lowest_octave(bands: Sequence[Band]) -> float:
    """Find where the octaves start: at the first edge or row above DC, toward which there would be no end of them."""
    return min((each for band in bands for each in (band.low, *band.knots, band.high) if each > 0), default=NYQUIST)


def per_octave(bands: Sequence[Band], frequencies: Array) -> Array:
    """Give the density under which each octave weighs alike. It is level below the lowest."""
    return 1 / np.maximum(frequencies, lowest_octave(bands))
