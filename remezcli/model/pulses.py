"""The textbook pulses, as functions of time in symbols from their centre. Each has an area of 1."""

from __future__ import annotations

import numpy as np

from remezcli.model.arrays import Array


def raised_cosine(time: Array, rolloff: float) -> Array:
    """Give sinc(t) cos(πβt) / (1 − (2βt)²), which is zero at every other symbol."""
    # As a sum of sincs, the quotient has no 0/0 at t = 1/(2β).
    pulse: Array = np.sinc(time) * np.pi / 4 * (np.sinc(rolloff * time + 0.5) + np.sinc(rolloff * time - 0.5))
    return pulse


def root_raised_cosine(time: Array, rolloff: float) -> Array:
    """Give (sin(π(1 − β)t) + 4βt cos(π(1 + β)t)) / (πt (1 − (4βt)²)). Convolved with itself, it is a raised cosine."""
    # The transforms of the spectrum's flat part and of its two skirts, which have no 0/0 at t = 0 or 1/(4β).
    flat = (1 - rolloff) * np.sinc((1 - rolloff) * time)
    skirts = sum(np.sinc(rolloff * time + quarter) * np.cos(np.pi * (time + quarter)) for quarter in (0.25, -0.25))
    pulse: Array = flat + rolloff * skirts
    return pulse


def gaussian(time: Array, bt: float) -> Array:
    """Give the Gaussian whose response is 3 dB down at `bt` times the symbol rate."""
    deviation = np.sqrt(np.log(2)) / (2 * np.pi * bt)
    pulse: Array = np.exp(-0.5 * (time / deviation) ** 2) / (deviation * np.sqrt(2 * np.pi))
    return pulse
