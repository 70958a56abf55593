"""From the numbers that a file stores to taps: their signs and their precision."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from remezcli.errors import bad_file
from remezcli.formats.read.found import Found, are_whole
from remezcli.model.arrays import Array
from remezcli.model.taps import FixedPoint, Float, Printed, Taps

_FLOAT32_DIGITS = 7  # text with more digits than this is finer than the float32 that it becomes
_NEAR_THE_TOP = 15 / 16  # of 2^bits: where the words of small negative taps lie
_NARROWEST_WORD = 6  # bits: smaller numbers are not taken for two's complement words
_WIDEST_WORD = 128
_USUAL_WORD = 16  # the least width of a word that is written without its leading zeros
# Floats are taken for fixed point only within these.
_FEWEST_LSBS = 64  # in the largest tap, so that 0.25 and 0.5 stay floats
_MOST_BITS = {Float.SINGLE: 20, Float.DOUBLE: 32}  # of 24 and 53: the rest would not be zero in every tap by chance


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
    found = Found(found.name, floats.astype(float), found.lines, found.number, floats=kind, notes=found.notes)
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
