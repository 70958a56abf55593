"""Where the binary point of stored numbers is, and hints that it may be elsewhere."""

from dataclasses import replace
from math import ceil

import numpy as np

from remezcli.errors import bad_file
from remezcli.formats.read.found import Found, are_whole
from remezcli.formats.read.numbers import float_taps
from remezcli.model.arrays import Array
from remezcli.model.taps import FixedPoint, Taps
from remezcli.spec.model import Spec

_PLAINLY_INTEGERS = 64  # times the gain: whole numbers so large are integers that a script printed as floats
_NEAR_A_POWER = 0.15  # octaves, about 1 dB: the ripple that may lie on top of a power of two
_FIT_TOLERANCE = 0.01  # octaves, by which a fitted gain of 1 may seem to be more
_LEAST_POWER_ALONE = 5  # with no spec, a gain up to 16 may well be an interpolator's
_MOST_MISFIT = 0.2  # rms, of the gain: taps that are further from the spec's shape are some other filter
_LEAST_GRID = 1 << 14  # points of the FFT, so that a short filter's narrow band still has bins in it
_PLACES_IN_A_BAND = np.linspace(0.1, 0.9, 9)


def scaled(found: Found, file: str, spec: Spec | None) -> tuple[Taps, Found]:
    """Give the taps, with their binary point where the array or else the spec says; and the array, with its notes."""
    is_fixed_point = _is_fixed_point(found, spec)
    if not is_fixed_point:
        taps = float_taps(replace(found, values=found.values * 2.0 ** -(found.frac_bits or 0)))
        taps = taps._replace(values=_of_taps(found, taps.values))
    else:
        if found.frac_bits is None and spec and found.values.any():
            found = _with_the_point_of(spec, found, file)
        taps = Taps.of_integers(_of_taps(found, found.values), FixedPoint(found.frac_bits or 0, found.bits))

    octaves = _gain_in_octaves(taps.values, spec, must_fit=True)
    if octaves is None or not (power := round(octaves)) or (spec and spec.has_free_gain):
        return taps, found
    is_near = abs(octaves - power) <= _NEAR_A_POWER and (spec is not None or abs(power) >= _LEAST_POWER_ALONE)
    if is_near or (is_fixed_point and found.frac_bits is None):  # bare integers need not be near a power of two
        remedy = f"If they are, add --frac-bits {(found.frac_bits or 0) + power}"
        found = found.noting(f"the taps look scaled by 2^{power}. {remedy}")
    return taps, found


def _is_fixed_point(found: Found, spec: Spec | None) -> bool:
    """Tell integers that stand for taps from floats that happen to be whole."""
    is_large = np.abs(found.values).max() > _PLAINLY_INTEGERS * (spec.largest_gain if spec else 1.0)
    look_it = is_large and found.frac_bits is None and not found.floats
    return are_whole(found.values) and bool(found.whole or found.frac_bits or look_it)


def _with_the_point_of(spec: Spec, found: Found, file: str) -> Found:
    if spec.quantize and spec.quantize.frac_bits is not None:
        return replace(found, frac_bits=spec.quantize.frac_bits)
    octaves = _gain_in_octaves(_of_taps(found, found.values), spec)
    if not spec.quantize or octaves is None:
        likely = "15 for q15" if octaves is None else f"{round(octaves)} fits the spec's gain"
        remedy = f"Give their scale with --frac-bits ({likely}; 0 if they are the taps as they stand)"
        raise bad_file(file, f"its numbers are integers, and nothing says where their point is. {remedy}")
    # A design leaves a free gain between a half and 1.
    frac_bits = ceil(octaves - _FIT_TOLERANCE) if spec.has_free_gain else round(octaves)
    return replace(found, frac_bits=frac_bits).noting(
        f"nothing says where the integers' binary point is, so frac_bits = {frac_bits} was inferred from the "
        "spec's gains. To check their scale too, set frac_bits in [quantize]"
    )


def _of_taps(found: Found, values: Array) -> Array:
    """Give one value for each tap, from values that are laid out as the array's are."""
    return np.ascontiguousarray(values, float).view(complex) if found.is_complex else values


def _gain_in_octaves(values: Array, spec: Spec | None, must_fit: bool = False) -> float | None:
    """Give log2 of the taps' gain over the spec's; with no spec, of their peak gain. None if either has no gain.

    With `must_fit`, also None for taps that lack the spec's shape, which no scale mends.
    """
    size = max(_LEAST_GRID, 1 << (2 * len(values) - 1).bit_length())
    magnitude = np.abs(np.fft.fft(values, size) if np.iscomplexobj(values) else np.fft.rfft(values, size))
    if spec is None:
        return float(np.log2(magnitude.max())) if magnitude.any() else None
    fs = spec.filter_rate
    magnitude *= spec.fs / fs  # a filter that raises the rate carries a gain of its `up`
    places = [band.edges[0] + _PLACES_IN_A_BAND * (band.edges[1] - band.edges[0]) for band in spec.bands]
    wanted = [band.gain.at(each, band.edges, fs) for band, each in zip(spec.bands, places, strict=True)]
    gains = np.abs(np.concatenate([*wanted, [point.gain for point in spec.points]]))
    bins = np.rint(np.concatenate([*places, [point.frequency for point in spec.points]]) / fs * size).astype(np.intp)
    magnitudes = magnitude[bins if np.iscomplexobj(values) else np.abs(bins)]
    if not gains @ magnitudes:
        return None
    factor = gains @ magnitudes / (gains @ gains)  # which fits best, by least squares
    misfit = np.linalg.norm(magnitudes / factor - gains) / np.linalg.norm(gains)
    return None if must_fit and misfit > _MOST_MISFIT else float(np.log2(factor))
