"""The minimum-phase filter with a given squared magnitude, by the real cepstrum."""

from __future__ import annotations

import numpy as np

from remezcli.model.problem import NYQUIST, Array

_FIRST_OVERSAMPLING = 256
_MOST_BINS = 1 << 24
_LEAST_LIFT = 4e-4


def lift_for(length: int) -> float:
    """How far above zero the squared magnitude must stay, as a fraction of its ripple.

    The cepstrum decays only as fast as the zeros are far from the unit circle, and it has to die within the FFT.
    """
    return min(max(_LEAST_LIFT, (40 * length / _MOST_BINS) ** 2), 0.25)


def minimum_phase_factor(squared: Array, tolerance: float) -> Array:
    """`squared` is the cosine series of a positive |H|², with as many terms as H has taps.

    The FFT grows until the factor's magnitude is right to `tolerance`, or until that stops helping.
    """
    size = max(
        min(1 << (_FIRST_OVERSAMPLING * len(squared)).bit_length(), _MOST_BINS), 1 << (8 * len(squared)).bit_length()
    )
    errors = [np.inf, np.inf]
    while True:
        power = np.fft.rfft(squared, size).real
        magnitude = np.sqrt(np.maximum(power, 1e-17 * power.max()))
        cepstrum = np.fft.irfft(np.log(magnitude))[: size // 2 + 1]
        cepstrum[1:-1] *= 2
        taps = np.fft.irfft(np.exp(np.fft.rfft(cepstrum, size)))[: len(squared)].copy()
        errors.append(float(np.abs(np.abs(np.fft.rfft(taps, size)) - magnitude).max()))
        if errors[-1] <= tolerance or errors[-1] > errors[-3] / 2 or size >= _MOST_BINS:
            return taps
        size = min(4 * size, _MOST_BINS)


def zeros_at(frequencies: Array) -> Array:
    """The shortest real filter with a zero at each of these frequencies."""
    taps = np.ones(1)
    for frequency in frequencies.tolist():
        section = {0.0: [1.0, -1.0], NYQUIST: [1.0, 1.0]}.get(frequency, [1.0, -2 * np.cos(2 * np.pi * frequency), 1.0])
        taps = cascade(np.array(section), taps)
    return taps


def cascade(short: Array, long: Array) -> Array:
    """np.convolve, without its BLAS, whose rounding differs from one processor to another."""
    product = np.zeros(len(short) + len(long) - 1)
    for delay, tap in enumerate(short):
        product[delay : delay + len(long)] += tap * long
    return product


def response_at(taps: Array, frequencies: Array) -> Array:
    response: Array = np.polyval(taps[::-1], np.exp(-2j * np.pi * frequencies))
    return response
