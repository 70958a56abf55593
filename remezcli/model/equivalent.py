"""Facts about a chain of stages, from their taps alone."""

from __future__ import annotations

from collections.abc import Sequence
from math import prod

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.chain import Stage, equivalent_length, equivalent_spreads
from remezcli.model.taps import Taps


def equivalent_filter(stages: Sequence[Stage]) -> Taps:
    """Return the one filter that does what the chain does, at the input rate times every `up`.

    The gain that makes good each `up` is taken out, so a passband that keeps the signal's level is at 1.
    """
    if len(stages) == 1:
        return stages[0].taps.spread_out().at_unit_gain()
    length = equivalent_length(stages)
    size = 1 << (length - 1).bit_length()
    response = np.ones(size // 2 + 1, complex)
    for stage, spread in zip(stages, equivalent_spreads(stages), strict=True):
        spaced = np.zeros(size)
        spaced[: len(stage.coefficients) * spread : spread] = stage.coefficients / stage.up
        response *= np.fft.rfft(spaced)
    taps = np.fft.irfft(response, size)[:length]
    if all(np.array_equal(stage.coefficients, stage.coefficients[::-1]) for stage in stages):
        taps = (taps + taps[::-1]) / 2  # the product is symmetric, and the FFT's rounding is not
    return Taps(taps)


def peak_gain(taps: Array, up: int) -> float:
    """Return the largest output that an input within ±1 can give: the largest sum of |taps| in any one phase.

    With complex taps, that is of either part of the output, while each part of the input is within ±1.
    """
    phases = np.pad(np.abs(taps.real) + np.abs(taps.imag), (0, -len(taps) % up)).reshape(-1, up)
    return float(phases.sum(axis=0).max())


def peak_gains(stages: Sequence[Stage]) -> list[float]:
    """Return the largest output of each stage that the chain's input can cause, while it stays within ±1."""
    gains = []
    for count in range(1, len(stages) + 1):
        up = prod(stage.up for stage in stages[:count])
        gains.append(peak_gain(up * equivalent_filter(stages[:count]).values, up))
    return gains
