"""The minimum-phase filter with a given squared magnitude, by the real cepstrum."""

from __future__ import annotations

import numpy as np

from remezcli.core.problem import Array

_OVERSAMPLING = 2048  # the cepstrum decays only as fast as the stopband's zeros are far from the unit circle
_MOST_BINS = 1 << 24
_LEAST_LIFT = 1e-4


def _bins(length: int) -> int:
    return max(min(1 << (_OVERSAMPLING * length).bit_length(), _MOST_BINS), 1 << (64 * length).bit_length())


def lift_for(length: int) -> float:
    """How far above zero the squared magnitude must stay, as a fraction of its ripple, for the cepstrum to converge."""
    return max(_LEAST_LIFT, (20 * length / _bins(length)) ** 2)


def minimum_phase_factor(squared: Array) -> Array:
    """`squared` is the cosine series of a positive |H|², with as many terms as H has taps."""
    size = _bins(len(squared))
    power = np.fft.rfft(squared, size).real
    cepstrum = np.fft.irfft(np.log(np.maximum(power, 1e-17 * power.max())) / 2)[: size // 2 + 1]
    cepstrum[1:-1] *= 2
    return np.fft.irfft(np.exp(np.fft.rfft(cepstrum, size)))[: len(squared)].copy()
