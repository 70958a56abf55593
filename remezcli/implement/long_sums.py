"""A long filter's sums of products by FFT, as exact as if each were summed directly."""

from collections.abc import Callable

import numpy as np

from remezcli.model.arrays import Array
from remezcli.solvers.exchange.interpolation.spectrum import fast_size

_PRODUCTS_FOR_A_SAMPLE = 300  # that take about as long to sum as convolving it by FFT does, as measured
# In the digits that integers are cut into. By Percival (2003), convolving a million such digits errs by far less than
# a half, so rounding makes it exact.
_DIGIT_BITS = 11
_CLEAR_OF_ROUNDING = 2.0**-28  # of the largest sum that a block could have: above this, an FFT is as fine as float32


def is_quicker_by_fft(products: int, samples: int, exact_bits: int) -> bool:
    """Tell whether so many products of a block's samples are. `exact_bits` are those of a sum of integers, or 0."""
    return products > _PRODUCTS_FOR_A_SAMPLE * samples * max(exact_bits // _DIGIT_BITS - 1, 1)


def integer_sums(signals: Array, taps: Array, windows: Array, dtype: type) -> Array:
    """Sum the taps times each signal's windows that start at these places. In `uint64` the sums wrap."""
    size = fast_size(signals.shape[1])
    of_signals, of_taps = ([np.fft.rfft(digit, size) for digit in _digits(each)] for each in (signals, taps))
    sums: Array = np.zeros((len(signals), len(windows)), dtype)
    for place in range(len(of_signals) + len(of_taps) - 1):
        pairs = (
            each * of_taps[place - at].conj() for at, each in enumerate(of_signals) if 0 <= place - at < len(of_taps)
        )
        column = np.rint(np.fft.irfft(sum(pairs), size)[:, windows])
        sums += column.astype(np.int64).astype(dtype) * dtype(1 << place * _DIGIT_BITS)
    return sums


def float_sums(signals: Array, taps: Array, windows: Array, directly: Callable[[slice], Array]) -> Array:
    """Do the same in floats. An FFT errs by its loudest sample, so what is faint beside that is summed `directly`."""
    size = fast_size(signals.shape[1])
    of_signals, of_taps = (np.fft.rfft(each.astype(float), size) for each in (signals, taps))
    sums: Array = np.fft.irfft(of_signals * of_taps.conj(), size)[:, windows]
    least = _CLEAR_OF_ROUNDING * np.abs(taps).sum() * np.abs(signals).max(axis=1, keepdims=True)
    is_faint = (np.abs(sums) < least).any(axis=0)
    for first, end in np.flatnonzero(np.diff(is_faint, prepend=False, append=False)).reshape(-1, 2):
        sums[:, first:end] = directly(slice(first, end))
    return sums


def _digits(integers: Array) -> list[Array]:
    """Cut integers into digits, lowest first. Each has its integer's sign, so no partial sum outgrows the whole."""
    sizes, signs = np.abs(integers).astype(np.int64), np.sign(integers)
    shifts = range(0, int(sizes.max()).bit_length() or 1, _DIGIT_BITS)
    return [signs * (sizes >> shift & (1 << _DIGIT_BITS) - 1) for shift in shifts]
