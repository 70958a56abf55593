"""The response of stages that change the rate, as the product of their own."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil

import numpy as np

from remezcli.measure.response import Response
from remezcli.model.arrays import Array, folded
from remezcli.model.chain import Stage, middle_delay, rates
from remezcli.model.symmetry import Symmetry, symmetry_of

_BINS_PER_RIPPLE = 6  # as a `Response` has
_BETWEEN_BINS = 1.1  # no ripple that is sampled so finely rises more above its highest bin


def own_scales(stages: Sequence[Stage], up: int) -> list[float]:
    """Give each stage's own frequency, over one in cycles per sample at `up` times the input's rate."""
    inputs = rates([stage.factor for stage in stages])
    return [float(up * stage.spread / (rate * stage.phases)) for stage, rate in zip(stages, inputs, strict=False)]


def highest_near(response: Response, frequencies: Array, distance: float) -> Array:
    """Bound a response's size within a distance of each frequency, in cycles per sample."""
    reach = min(ceil(distance * response.size) + 1, response.size // 2)
    highest = np.pad(np.abs(response.on_bins(slice(None))), reach, "reflect")
    width = 1  # of the windows whose largest values `highest` has, which doubles until it spans the reach both ways
    while (step := min(width, 2 * reach + 1 - width)) > 0:
        highest, width = np.maximum(highest[:-step], highest[step:]), width + step
    bound: Array = _BETWEEN_BINS * highest[np.rint(folded(frequencies) * response.size).astype(np.intp)]
    return bound


class StageResponse:
    """One stage's amplitude at any of its own frequencies, without the gain of its phases."""

    def __init__(self, stage: Stage, is_signed: bool) -> None:
        self.response = Response(stage.coefficients / stage.phases, Symmetry.EVEN if is_signed else Symmetry.NONE)
        self._alternates = is_signed and len(stage.coefficients) % 2 == 0  # in sign, with each whole turn

    def __call__(self, frequencies: Array) -> Array:
        turns = np.rint(frequencies)
        amplitude = self.response(np.abs(frequencies - turns))
        return np.where(turns % 2, -amplitude, amplitude) if self._alternates else amplitude


class ChainResponse:
    """The signed amplitude of a series of symmetric stages, or else its magnitude.

    Frequencies are in cycles per sample at `up` times the input's rate.
    """

    def __init__(self, stages: Sequence[Stage], up: int, is_signed: bool) -> None:
        # Stages that are not symmetric one by one have no amplitudes to multiply, even if their product is.
        self.signed = is_signed = is_signed and all(
            symmetry_of(each.taps, Symmetry.EVEN) is Symmetry.EVEN for each in stages
        )
        self.length = round(2 * middle_delay(stages) * up) + 1
        self.size = 1 << (_BINS_PER_RIPPLE * self.length).bit_length()
        self._scales = own_scales(stages, up)
        self._stages = [StageResponse(stage, is_signed) for stage in stages]

    def on_bins(self, bins: Array) -> Array:
        """Evaluate it at these multiples of 1/`size`."""
        return self(bins / self.size)

    def __call__(self, frequencies: Array) -> Array:
        return self._product(frequencies, len(self._stages))

    def envelope(self, frequencies: Array, distance: float) -> Array:
        """Bound the magnitude within a distance of each frequency."""
        return self._envelope(frequencies, distance, len(self._stages))

    def _envelope(self, frequencies: Array, distance: float, count: int) -> Array:
        product = np.ones(len(frequencies))
        for stage, scale in zip(self._stages[:count], self._scales, strict=False):
            product *= highest_near(stage.response, frequencies * scale, distance * scale)
        return product

    def _product(self, frequencies: Array, count: int) -> Array:
        """Give the amplitude of the first so many stages."""
        product = np.ones(len(frequencies))
        for stage, scale in zip(self._stages[:count], self._scales, strict=False):
            product *= stage(frequencies * scale)
        return product
