"""Functions of frequency, as arrays. Frequencies are in cycles per sample."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import isqrt
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    Array = np.ndarray[Any, np.dtype[Any]]
else:
    Array = np.ndarray
Profile = float | Callable[[Array], Array]

NYQUIST = 0.5
_SPLIT = 2.0**26  # a frequency rounded to a multiple of 1/this, times a half-integer up to 2²⁵, is exact
_CACHED = 1 << 15  # numbers


def sample(profile: Profile, frequencies: Array) -> Array:
    """Evaluate a profile, constant or not, at frequencies in cycles per sample."""
    return profile(frequencies) if callable(profile) else np.full(len(frequencies), profile * 1.0)


def times(profile: Profile, factor: float) -> Profile:
    """Scale a profile. A constant stays a constant."""
    if not callable(profile):
        return profile * factor
    return profile if factor == 1 else lambda frequencies: profile(frequencies) * factor


def folded(frequencies: Array) -> Array:
    """Give the frequencies from 0 to Nyquist that these alias to."""
    distance: Array = np.abs(frequencies - np.rint(frequencies))
    return distance


def turns(frequencies: Array, samples: Array | float) -> Array:
    """Return exp(2πj × frequency × samples), with the whole turns removed before they can cost any precision."""
    coarse = np.rint(frequencies * _SPLIT) / _SPLIT
    whole = np.rint(samples)
    cycles = coarse * whole
    cycles -= np.rint(cycles)
    rest = coarse * (samples - whole) + (frequencies - coarse) * samples
    return np.exp(2j * np.pi * (cycles + rest))


def harmonic_table(frequencies: Array, first: float, count: int) -> Array:
    """Return exp(2πj × frequency × (first + k)), with a row for each frequency and a column for each k < count."""
    stride = isqrt(count) + 1
    column = frequencies[:, None]
    fine, coarse = turns(column, first + np.arange(stride)), turns(column, stride * np.arange(count // stride + 1.0))
    table: Array = (coarse[:, :, None] * fine[:, None, :]).reshape(len(frequencies), coarse.shape[1] * stride)
    return table[:, :count]


def stored_parts(taps: Array) -> Array:
    """Give the numbers that are stored: real taps as they are, and complex ones as real, imaginary, real, ..."""
    return np.ascontiguousarray(taps).view(float) if np.iscomplexobj(taps) else taps


def signed_bits(integers: Array | Sequence[int]) -> int:
    """Count the bits of the narrowest two's complement that holds all these integers."""
    return max(int(np.max(integers)), ~int(np.min(integers))).bit_length() + 1


def in_phases(taps: Array, phases: int) -> Array:
    """Give a polyphase table: row p has taps p, p + phases and so on, with zeros to fill. A tap may be a row itself."""
    filled = np.pad(taps, [(0, -len(taps) % phases), *[(0, 0)] * (taps.ndim - 1)])
    return filled.reshape(-1, phases, *taps.shape[1:]).swapaxes(0, 1)


def blocks(count: int, row_size: int, most: int = _CACHED) -> list[slice]:
    """Cut `count` rows into blocks of about `most` numbers, so that each and its temporaries stay in cache."""
    rows = max(1, most // row_size)
    return [slice(first, min(first + rows, count)) for first in range(0, count, rows)]
