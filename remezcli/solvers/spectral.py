"""The minimum-phase filter with a given squared magnitude, by the real cepstrum.

A zero at a distance d from the unit circle adds a tail to the cepstrum that decays as exp(−d n), and the tail has to
die within the FFT. So the zeros nearest the circle are first located and divided out, and are put back exactly.
"""

from math import factorial
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import NYQUIST, Array

_MOST_BINS = 1 << 24  # an FFT of this size takes some 400 MB
_LEAST_LIFT = 4e-4  # of a stopband's squared tolerance; it costs the bound as much
_DECAY_LENGTHS = 40  # within the FFT, of the tail of a zero that was lifted
_ROUNDING_OF_SUM = 1e-15  # of the sum of the |terms|: no trough is known better than this
_CLEARANCE = 1.5  # a trough below zero ends half as far above it
_QUIETEST = 1e-17  # of the largest power: stands for zero under the logarithm

# A zero's depth is its distance from the circle times the length. Dividing out costs O(zeros × bins), so a filter
# with very many keeps all but the shallowest, and takes a longer FFT. Each pair is a depth, and bins a tap.
_DIVIDE_OUT_ALL = (1.0, 16)
_DIVIDE_OUT_FEW = (0.02, 256)
_MOST_DIVISIONS = 3e8  # zeros times bins
_TROUGH_OVERSAMPLING = 32  # bins a tap: troughs crowd toward a band's edge
_FAR_OFF = 100.0  # times the tolerance
_MOST_TROUGH_BINS = 1 << 21  # a search for troughs then takes about a second
_TAYLOR_TERMS = 16  # enough for rounding level a depth of 1 from a bin
_NEWTON_STEPS = 6  # each doubles the digits of a zero
_ROOT_ACCURACY = 1e-3  # of a zero's depth: a last step any longer has not converged
_BLOCK = 8  # factors multiplied before a logarithm is taken


class _Troughs(NamedTuple):
    angles: Array  # in radians per sample
    series: Array  # a column for each: its Taylor series in length × (ω − angle), highest order first
    at_an_end: Array


def lift_for(length: int) -> float:
    """Find how far above zero the squared magnitude must stay, as a fraction of its ripple.

    That keeps its troughs clear of rounding, and lets the tails of zeros that are not divided out die.
    """
    return min(max(_LEAST_LIFT, (_DECAY_LENGTHS * length / _MOST_BINS) ** 2), 0.25)


def minimum_phase_factor(squared: Array, tolerance: float) -> Array:
    """Factor the cosine series of |H|², which has as many terms as H has taps.

    A stopband far narrower than a ripple can hold two troughs within a bin, of which one is then missed. So a factor
    that is far from `tolerance` is found again, with the troughs sought on finer bins.
    """
    bins = _TROUGH_OVERSAMPLING * len(squared)
    best = _factor_within(*_made_positive(squared, bins), tolerance)
    while best[1] > _FAR_OFF * tolerance and (bins := bins * _TROUGH_OVERSAMPLING) < _MOST_TROUGH_BINS:
        best = min(best, _factor_within(*_made_positive(squared, bins), tolerance), key=lambda each: each[1])
    return best[0]


def _factor_within(squared: Array, troughs: _Troughs, tolerance: float) -> tuple[Array, float]:
    """Grow the FFT until the factor's magnitude is right to `tolerance`, or until that stops helping."""
    length = len(squared)
    depth, oversampling = _DIVIDE_OUT_ALL
    zeros = _zeros_under(troughs, length, depth)
    if len(zeros) * oversampling * length > _MOST_DIVISIONS:
        depth, oversampling = _DIVIDE_OUT_FEW
        zeros = zeros[zeros.imag * length < depth]
    size = max(min(1 << (oversampling * length).bit_length(), _MOST_BINS), 1 << (8 * length).bit_length())
    last_error = np.inf
    while True:
        taps, error = _factor(squared, zeros, size)
        if error <= tolerance or error > last_error / 2 or size >= _MOST_BINS:
            return taps, error
        last_error = error
        size = min(4 * size, _MOST_BINS)


def _made_positive(squared: Array, size: int) -> tuple[Array, _Troughs]:
    """Raise the troughs that the exchange left just below zero, and give the new series with its troughs.

    One between tall lobes in a transition band can be deeper than a stopband is high, so each is raised where it lies,
    by a Fejér kernel: a narrow bump that is nowhere negative. What is then left is rounding, and is added everywhere.
    """
    length, rounding = len(squared), _ROUNDING_OF_SUM * float(np.abs(squared).sum())
    troughs = _troughs(squared, size)
    deep = troughs.series[-1] < -rounding
    if deep.any():
        bins = np.rint(troughs.angles[deep] * size / (2 * np.pi)).astype(np.int64)
        heights = np.bincount(bins % size, -_CLEARANCE * troughs.series[-1][deep], size)
        kernel = 4 * (1 - np.arange(length) / length) / length
        kernel[0] /= 2
        squared = squared + kernel * np.fft.rfft(heights)[:length].real
        troughs = _troughs(squared, size)
    rise = max(rounding - _CLEARANCE * float(troughs.series[-1].min(initial=np.inf)), 0.0)
    troughs.series[-1] += rise
    return np.concatenate([squared[:1] + rise, squared[1:]]), troughs


def _factor(squared: Array, zeros: Array, size: int) -> tuple[Array, float]:
    """Give the factor from an FFT of this size, and the largest error of its magnitude.

    The bins are shifted by a half, so that none falls on a zero at DC or at Nyquist.
    """
    length, half = len(squared), size // 2
    shift = np.exp(-1j * np.pi * np.arange(size) / size)
    power = np.fft.fft(squared * shift[:length], size)[:half].real
    magnitude = np.sqrt(np.maximum(power, _QUIETEST * power.max()))
    known = _log_response(zeros, (np.arange(half) + 0.5) * (2 * np.pi / size))
    smooth = np.log(magnitude) - known.real
    cepstrum = np.fft.ifft(np.concatenate([smooth, smooth[::-1]]))
    cepstrum[1:half] *= 2
    cepstrum[half:] = 0
    response = np.exp(np.fft.fft(cepstrum)[:half] + known)
    taps: Array = (np.fft.ifft(np.concatenate([response, response[::-1].conj()]))[:length] / shift[:length]).real
    return taps, float(np.abs(np.abs(np.fft.fft(taps * shift[:length], size)[:half]) - magnitude).max())


def _troughs(squared: Array, least_size: int) -> _Troughs:
    """Locate the troughs of a cosine series, by Newton's method on its Taylor series about the nearest bins."""
    length = len(squared)
    size = 1 << least_size.bit_length()
    power = np.fft.rfft(squared, size).real
    mirrored = np.concatenate([power[1:2], power, power[-2:-1]])
    bins = np.flatnonzero((power < mirrored[:-2]) & (power <= mirrored[2:]))
    harmonics = np.arange(length) / length
    rows = [
        (np.fft.rfft(squared * harmonics**order, size)[bins] * (-1j) ** order).real / factorial(order)
        for order in reversed(range(_TAYLOR_TERMS))
    ]
    series = np.array(rows)
    slope = _derivative(series)
    curvature = _derivative(slope)
    at_an_end = (bins == 0) | (bins == size // 2)
    x = np.zeros(len(bins))
    with np.errstate(all="ignore"):  # a trough that is only rounding has no curvature, and is dropped
        for _ in range(_NEWTON_STEPS):
            x = np.where(at_an_end, 0.0, x - np.polyval(slope, x) / np.polyval(curvature, x))
    real = np.abs(x) <= length * (2 * np.pi / size)
    # About the trough itself, so that a zero very near the circle keeps its relative accuracy.
    series = _shifted(series[:, real], x[real])
    series[-2] = 0
    return _Troughs(bins[real] * (2 * np.pi / size) + x[real] / length, series, at_an_end[real])


def _zeros_under(troughs: _Troughs, length: int, depth: float) -> Array:
    """Locate the zeros of |H|² that lie under its troughs, as complex frequencies θ + jd in radians per sample.

    Each stands for the zeros of H at exp(−d ± jθ); one alone where θ is 0 or π.
    """
    series, slope = troughs.series, _derivative(troughs.series)
    with np.errstate(all="ignore"):  # a shallow trough has no zero nearby, and is dropped at the end
        root = 1j * np.sqrt(series[-1] / series[-3])
        for _ in range(_NEWTON_STEPS):
            step = np.polyval(series, root) / np.polyval(slope, root)
            root = root - step
    found = (np.abs(root) < depth) & (root.imag > 0) & (np.abs(step) < _ROOT_ACCURACY * root.imag)
    angles = troughs.angles + np.where(troughs.at_an_end, 0.0, root.real) / length
    zeros: Array = (angles + 1j * root.imag / length)[found]
    return zeros


def _derivative(series: Array) -> Array:
    """Differentiate polynomials that stand in columns, highest order first."""
    derivative: Array = series[:-1] * np.arange(len(series) - 1, 0, -1)[:, None]
    return derivative


def _shifted(series: Array, origins: Array) -> Array:
    """Expand each column's polynomial about its own origin, by repeated synthetic division."""
    shifted = series.copy()
    for last in range(len(series) - 1, 0, -1):
        for row in range(1, last + 1):
            shifted[row] += origins * shifted[row - 1]
    return shifted


def _log_response(zeros: Array, omega: Array) -> Array:
    """Give the logarithm of ∏(1 − zero × exp(−jω)), over these zeros and their conjugates, to a multiple of 2πj."""
    is_real = np.isin(zeros.real, (0.0, np.pi))
    total = np.zeros(len(omega), complex)
    for zero in zeros[is_real]:
        total += np.log(1 - np.cos(zero.real) * np.exp(-zero.imag - 1j * omega))
    # A conjugate pair gives exp(−jω) × 2r × (cosh d cos ω − cos θ + j sinh d sin ω), with r = exp(−d).
    pairs, cosine, sine = zeros[~is_real], np.cos(omega), np.sin(omega)
    product, factor = np.ones(len(omega), complex), np.empty(len(omega), complex)
    size = np.zeros(len(omega))
    for count, pair in enumerate(pairs.tolist(), 1):
        np.multiply(cosine, np.cosh(pair.imag), out=factor.real)
        factor.real -= np.cos(pair.real)
        np.multiply(sine, np.sinh(pair.imag), out=factor.imag)
        product *= factor
        if count % _BLOCK == 0:
            scale = np.abs(product.real) + np.abs(product.imag)
            product /= scale
            size += np.log(scale)
    constant = float((np.log(2) - pairs.imag).sum())
    log_response: Array = total + np.log(product) + size + constant - 1j * len(pairs) * omega
    return log_response


def zeros_at(frequencies: Array) -> Array:
    """Make the shortest real filter with a zero at each of these frequencies."""
    taps = np.ones(1)
    for frequency in frequencies.tolist():
        section = {0.0: [1.0, -1.0], NYQUIST: [1.0, 1.0]}.get(frequency, [1.0, -2 * np.cos(2 * np.pi * frequency), 1.0])
        taps = cascade(np.array(section), taps)
    return taps


def cascade(short: Array, long: Array) -> Array:
    """Convolve, without np.convolve's BLAS, whose rounding differs from one processor to another."""
    product = np.zeros(len(short) + len(long) - 1)
    for delay, tap in enumerate(short):
        product[delay : delay + len(long)] += tap * long
    return product


def response_at(taps: Array, frequencies: Array) -> Array:
    """Evaluate the complex response at these frequencies, in cycles per sample."""
    response: Array = np.polyval(taps[::-1], np.exp(-2j * np.pi * frequencies))
    return response
