"""From the numbers that a file stores to taps: their signs, their precision and their binary point."""

from collections.abc import Iterable
from dataclasses import replace
from math import ceil

import numpy as np

from remezcli.errors import bad_file
from remezcli.formats.read.found import Found, are_whole
from remezcli.model.arrays import Array
from remezcli.model.taps import FixedPoint, Float, Printed, Taps
from remezcli.spec.model import Spec

_FLOAT32_DIGITS = 7  # text with more digits than this is finer than the float32 that it becomes
_NEAR_THE_TOP = 15 / 16  # of 2^bits: where the words of small negative taps lie
_NARROWEST_WORD = 6  # bits: smaller numbers are not taken for two's complement words
_WIDEST_WORD = 128
_USUAL_WORD = 16  # the least width of a word that is written without its leading zeros
# Floats are taken for fixed point only within these.
_FEWEST_LSBS = 64  # in the largest tap, so that 0.25 and 0.5 stay floats
_MOST_BITS = {Float.SINGLE: 20, Float.DOUBLE: 32}  # of 24 and 53: the rest would not be zero in every tap by chance
_PLAINLY_INTEGERS = 64  # times the gain: whole numbers so large are integers that a script printed as floats
_NEAR_A_POWER = 0.15  # octaves, about 1 dB: the ripple that may lie on top of a power of two
_FIT_TOLERANCE = 0.01  # octaves, by which a fitted gain of 1 may seem to be more
_LEAST_POWER_ALONE = 5  # with no spec, a gain up to 16 may well be an interpolator's
_MOST_MISFIT = 0.2  # rms, of the gain: taps that are further from the spec's shape are some other filter
_LEAST_GRID = 1 << 14  # points of the FFT, so that a short filter's narrow band still has bins in it
_PLACES_IN_A_BAND = np.linspace(0.1, 0.9, 9)


def looks_like_taps(floats: Array) -> bool:
    """Tell whether words make sense as IEEE floats. Small integers of either sign give vanishing or huge ones."""
    sizes = np.abs(floats[floats != 0]) if np.isfinite(floats).all() else np.zeros(0)
    return len(sizes) > 2 and bool(sizes.max() < 1e6 and np.quantile(sizes, 0.6) > 1e-9 and sizes.min() > 1e-37)


def as_float_patterns(found: Found, bits: int, exact: Iterable[float] = ()) -> Found:
    """Reread words as IEEE floats, if that is what they look like. Those too wide for `values` are given `exact`."""
    if found.word_bits != bits or not found.padded or (found.values < 0).any():
        return found
    floats = np.array(list(exact) or found.values, f"u{bits // 8}").view(f"f{bits // 8}")
    if not looks_like_taps(floats):
        return found
    kind, remedy = (Float.SINGLE, ". If they are integers, give --frac-bits") if bits == 32 else (Float.DOUBLE, "")
    found = replace(found, values=floats.astype(float), floats=kind, whole=False, word_bits=0, bits=None)
    return found.noting(f"the words were read as the bits of IEEE float{bits} numbers, which they look like{remedy}")


def with_signs(found: Found, file: str, expected_bits: int | None) -> Found:
    """Turn the words of two's complement into signed integers. `expected_bits` is the spec's width."""
    if not found.whole or not (found.word_bits or found.unsigned):
        return found
    largest = float(found.values.max())
    bits = _width_of_patterns(found, expected_bits) if found.word_bits else _evident_width(found.values)
    if bits is None:
        return found
    if bits > _WIDEST_WORD:
        raise bad_file(file, f"its words are wider than {_WIDEST_WORD} bits. Give one tap in each")
    if largest >= 2**bits:
        raise bad_file(file, f"it has values wider than the {bits} bits that it states. Fix one or the other")
    if largest >= 2 ** (bits - 1) and (found.unsigned or found.bits != bits):
        found = found.noting(
            f"the words are unsigned as written, and were read as {bits}-bit two's complement, so the largest are "
            "negative taps. If they are positive, write them in decimal, in a wider signed type"
        )
    return replace(found, values=_wrapped(found.values, bits), bits=bits)


def _width_of_patterns(found: Found, expected_bits: int | None) -> int:
    """Take the width from the file, the spec, the values or the count of digits, in that order."""
    if found.bits:
        return found.bits
    if expected_bits and float(found.values.max()) < 2**expected_bits:
        return expected_bits
    return _evident_width(found.values) or (found.word_bits if found.padded else max(found.word_bits, _USUAL_WORD))


def _wrapped(values: Array, bits: int) -> Array:
    return np.where(values >= 2.0 ** (bits - 1), values - 2.0**bits, values)


def _evident_width(values: Array) -> int | None:
    """Find the width that small negative taps betray: unsigned, they leap to just under a power of two."""
    bits = int(values.max()).bit_length()
    if values.min() < 0 or bits < _NARROWEST_WORD:
        return None
    has_high_ends = min(values[0], values[-1]) >= 2 ** (bits - 1) > values[len(values) // 2]
    is_alone = np.count_nonzero(values >= 2 ** (bits - 1)) < 2  # one large word is more likely a centre tap
    if is_alone or (values.max() < _NEAR_THE_TOP * 2**bits and not has_high_ends):
        return None
    wrapped = _wrapped(values, bits)
    if wrapped[0] == wrapped[-1] == np.abs(wrapped).max():  # a filter does not peak at both ends: these are a plateau
        return None
    unsigned, signed = (np.abs(np.diff(each, prepend=0, append=0)).sum() for each in (values, wrapped))
    return bits if signed < unsigned / 2 else None


def float_taps(found: Found) -> Taps:
    """Give real numbers the coarsest format that they have been through."""
    taps = Taps.of_floats(found.values)
    if found.floats is Float.SINGLE:
        is_coarser = isinstance(taps.number_format, Printed) and taps.number_format.digits <= _FLOAT32_DIGITS
        with np.errstate(over="ignore"):
            taps = taps if is_coarser else taps.in_single_precision()
    frac_bits = _exact_frac_bits(taps)
    return taps if frac_bits is None else Taps(taps.values, FixedPoint(frac_bits))


def _exact_frac_bits(taps: Taps) -> int | None:
    """Find the fractional bits of floats that are integers over a power of two."""
    largest = float(np.abs(taps.values).max())
    if not 2.0**-64 < largest < 2.0**64:
        return None
    bits = _MOST_BITS[Float.SINGLE if taps.number_format is Float.SINGLE else Float.DOUBLE]
    finest = bits - int(np.frexp(largest)[1])
    in_lsbs = taps.values * 2.0**finest
    if not are_whole(in_lsbs):
        return None
    used = int(np.bitwise_or.reduce(np.abs(in_lsbs).astype(np.int64)))
    trailing_zeros = (used & -used).bit_length() - 1
    frac_bits = finest - trailing_zeros
    return frac_bits if largest * 2.0**frac_bits >= _FEWEST_LSBS and frac_bits > 0 else None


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
