"""The response of stages that change the rate, as the product of their own."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from remezcli.measure.response import Response, bins_for
from remezcli.model.arrays import NYQUIST, Array, folded
from remezcli.model.chain import Stage, middle_delay, rates
from remezcli.model.symmetry import Symmetry, symmetry_of

_ROUNDING = 1e-15  # of a power that is found as a sum of cosines


def stage_responses(stages: Sequence[Stage], up: int, symmetry: Symmetry) -> list[tuple[Response, float]]:
    """Give each stage's response, without the gain of its phases, and its own frequency over the chain's."""
    inputs = rates([stage.factor for stage in stages])
    return [
        (Response(stage.coefficients / stage.phases, symmetry), float(up * stage.spread / (rate * stage.phases)))
        for stage, rate in zip(stages, inputs, strict=False)
    ]


class ChainResponse:
    """The signed amplitude of a series of symmetric stages, or else its magnitude.

    Frequencies are in cycles per sample at `up` times the input's rate.
    """

    def __init__(self, stages: Sequence[Stage], up: int, is_signed: bool) -> None:
        # Stages that are not symmetric one by one have no amplitudes to multiply, even if their product is.
        self.signed = is_signed and all(symmetry_of(each.taps, Symmetry.EVEN) is Symmetry.EVEN for each in stages)
        self.length = round(2 * middle_delay(stages) * up) + 1
        self.size = bins_for(self.length, least=1)
        self._factors = stage_responses(stages, up, Symmetry.EVEN if self.signed else Symmetry.NONE)

    def __call__(self, frequencies: Array) -> Array:
        product = np.ones(len(frequencies))
        for stage, scale in self._factors:
            product *= stage.anywhere(frequencies * scale)
        return product

    def envelope(self, frequencies: Array, distance: float) -> Array:
        """Bound the magnitude within a distance of each frequency."""
        product = np.ones(len(frequencies))
        for stage, scale in self._factors:
            product *= stage.envelope(frequencies * scale, distance * scale)
        return product


class InterpolatedResponse(ChainResponse):
    """The gain from a tone to its component nearest DC; and past the input's Nyquist frequency, to that image.

    The last stage is a filter G at P times its input's rate r, whose outputs are joined by straight lines. So it acts
    in continuous time, with the response K(v) = G(u) sinc²(u), where u = v / (P r). A tone at f leaves a component at
    every v = |f + k r|, and each comes out somewhere, whenever the output is sampled. So nothing here depends on the
    output's rate, and the verdict holds however that is trimmed.
    """

    def __init__(self, stages: Sequence[Stage], up: int, is_signed: bool) -> None:
        super().__init__(stages, up, is_signed)
        self._table, scale = self._factors.pop()  # which leaves those of the whole-number stages
        self.nyquist, self.phases, self._taps = NYQUIST / up, stages[-1].phases, stages[-1].coefficients
        self.period = 1 / scale  # of G: P r
        self.spacing = min(self.period / self.phases, 1 / up)  # of one tone's components

    def __call__(self, frequencies: Array) -> Array:
        nearest = folded(frequencies / self.spacing) * self.spacing
        components = np.where(frequencies <= self.nyquist, nearest, frequencies)
        gains: Array = self.before_the_lines(frequencies, components) * np.sinc(components / self.period) ** 2
        return gains

    def envelope(self, frequencies: Array, distance: float) -> Array:
        """Bound all that the tones within a distance of each frequency leave, and so any one component too."""
        own = 1 / self.period * self.phases
        power = self._power_of_the_last.envelope(frequencies * own, distance * own) + _ROUNDING
        bound: Array = super().envelope(frequencies, distance) * np.sqrt(power)
        return bound

    def before_the_lines(self, tones: Array, components: Array) -> Array:
        """Give the gain of all the filters from each tone to a component of it."""
        decimates = self.spacing < 2 * self.nyquist  # else the earlier stages give each component its own gain
        earlier = super().__call__(tones if decimates else components)
        gains: Array = earlier * self._table.anywhere(components / self.period)
        return gains

    def in_all(self, tones: Array) -> Array:
        """Give the root of the power of all of each tone's components, where the earlier stages raise no rate."""
        power = np.abs(self._power_of_the_last(folded(tones / self.spacing))) + _ROUNDING
        total: Array = np.abs(super().__call__(tones)) * np.sqrt(power)
        return total

    @cached_property
    def _power_of_the_last(self) -> Response:
        """By Poisson's formula, Σ K²(f + k r) is the transform of the kernel's autocorrelation at whole samples."""
        taps, size = self._taps, 1 << (2 * len(self._taps) + 4).bit_length()
        of_a_line = (2 + np.cos(2 * np.pi * np.fft.rfftfreq(size))) / 3  # Σ sinc⁴(u + j)
        lags = np.fft.irfft(np.abs(np.fft.rfft(taps, size)) ** 2 * of_a_line)[: len(taps) + 1 : self.phases]
        return Response(np.concatenate([lags[:0:-1], lags]) / self.phases, Symmetry.EVEN)
