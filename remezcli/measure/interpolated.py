"""The verdict on a chain whose last stage is interpolated, by calculation.

That stage is a filter G at P times its input's rate r, whose outputs are joined by straight lines. So it acts in
continuous time, with the response K(v) = G(u) sinc²(u), where u = v / (P r). A tone at f leaves a component at every
v = |f + k r|, and each comes out somewhere, whenever the output is sampled. So nothing here depends on the output's
rate, and the verdict holds however that is trimmed.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import pairwise
from math import ceil, floor, inf
from typing import NamedTuple

import numpy as np

from remezcli.measure.chain_response import ChainResponse, highest_near
from remezcli.measure.error_function import AmplitudeError
from remezcli.measure.peaks import Peaks, find_peaks
from remezcli.measure.response import Response
from remezcli.model.arrays import NYQUIST, Array, folded
from remezcli.model.chain import Stage
from remezcli.model.equivalent import equivalent_filter
from remezcli.model.problem import Band
from remezcli.model.region import Region
from remezcli.model.symmetry import Symmetry
from remezcli.model.target import Target

_LINE_IMAGES = 8  # on each side, that are summed one by one. An integral bounds the rest, which are 0.06% of the power.
_BLOCK = 1 << 18  # components at a time, to bound the memory
_SLIVER = 1e-9  # of the stage's input rate: a narrower range of tones is only rounding in the edges
_ROUNDING = 1e-15  # of a power that is found as a sum of cosines


class InterpolatedResponse(ChainResponse):
    """The gain from a tone to its component nearest DC; and past the input's Nyquist frequency, to that image."""

    def __init__(self, stages: Sequence[Stage], up: int, is_signed: bool) -> None:
        super().__init__(stages, up, is_signed)
        last = stages[-1]
        self.nyquist, self.phases = NYQUIST / up, last.phases
        self.period = 1 / self._scales[-1]  # of G: P r
        self.spacing = min(self.period / last.phases, 1 / up)  # of one tone's components
        self._taps = last.coefficients

    def __call__(self, frequencies: Array) -> Array:
        nearest = folded(frequencies / self.spacing) * self.spacing
        components = np.where(frequencies <= self.nyquist, nearest, frequencies)
        gains: Array = self.before_the_lines(frequencies, components) * np.sinc(components / self.period) ** 2
        return gains

    def envelope(self, frequencies: Array, distance: float) -> Array:
        """Bound all that the tones within a distance of each frequency leave, and so any one component too."""
        own = 1 / self.period * self.phases
        power = highest_near(self._power_of_the_last, frequencies * own, distance * own) + _ROUNDING
        bound: Array = self._envelope(frequencies, distance, len(self._stages) - 1) * np.sqrt(power)
        return bound

    def before_the_lines(self, tones: Array, components: Array) -> Array:
        """Give the gain of all the filters from each tone to a component of it."""
        decimates = self.spacing < 2 * self.nyquist  # else the earlier stages give each component its own gain
        front = self._product(tones if decimates else components, len(self._stages) - 1)
        gains: Array = front * self._stages[-1](components / self.period)
        return gains

    def in_all(self, tones: Array) -> Array:
        """Give the root of the power of all of each tone's components, where the earlier stages raise no rate."""
        power = np.abs(self._power_of_the_last(folded(tones / self.spacing))) + _ROUNDING
        total: Array = np.abs(self._product(tones, len(self._stages) - 1)) * np.sqrt(power)
        return total

    @cached_property
    def _power_of_the_last(self) -> Response:
        """By Poisson's formula, Σ K²(f + k r) is the transform of the kernel's autocorrelation at whole samples."""
        taps, size = self._taps, 1 << (2 * len(self._taps) + 4).bit_length()
        of_a_line = (2 + np.cos(2 * np.pi * np.fft.rfftfreq(size))) / 3  # Σ sinc⁴(u + j)
        lags = np.fft.irfft(np.abs(np.fft.rfft(taps, size)) ** 2 * of_a_line)[: len(taps) + 1 : self.phases]
        return Response(np.concatenate([lags[:0:-1], lags]) / self.phases, Symmetry.EVEN)


class InterpolatedError(AmplitudeError):
    """Judges a chain that ends in an interpolated stage."""

    response: InterpolatedResponse

    def __init__(self, stages: Sequence[Stage], target: Target) -> None:
        super().__init__(equivalent_filter(stages), target, partial(InterpolatedResponse, stages, target.up))

    def peaks(self, bands: Sequence[Band]) -> list[Peaks]:
        """Find the peaks in each band, as far as the lines' first image. Those past it repeat them, and are lower."""
        reach = max(self.response.nyquist, self.response.period + self.response.spacing)
        return super().peaks([band._replace(high=min(band.high, band.low + reach)) for band in bands])

    def worst_tone(self, stopbands: Sequence[Region]) -> tuple[float, float]:
        """Find the most of its limits that all one tone leaves uses, and that tone, in cycles per input sample.

        A tone in a stopband is held to that band's limit. Of any other, each component in a stopband counts by that
        band's limit, and the highest band goes on for ever.
        """
        response, found = self.response, []
        edges = np.array([band.edges for band in stopbands]) / stopbands[0].fs
        weights = np.array([1 / band.limit.deviation for band in stopbands if band.limit])
        edges[-1, 1] = inf

        def weight_at(frequencies: Array) -> Array:
            inside = (edges[:, :1] <= frequencies) & (frequencies <= edges[:, 1:])
            largest: Array = (inside * weights[:, None]).max(axis=0)
            return largest

        finite = edges[np.isfinite(edges)]
        for low, high in pairwise(np.unique([0.0, response.nyquist, *np.minimum(finite, response.nyquist)])):
            (own,) = weight_at(np.array([(low + high) / 2]))
            if own and response.period / response.phases <= 2 * response.nyquist * (1 + _SLIVER):
                curve = _ToneCurve(response.length, response.size, response.in_all)
                found.append(find_peaks(curve, [Band(low, high, 0.0, own)], response.envelope)[0].worst)
                continue
            # Each component keeps to one band, between the tones at which one of them meets an edge.
            turns = np.arange(floor(low / response.spacing), ceil(high / response.spacing) + 1)[:, None]
            meets = (turns + np.append(folded(finite / response.spacing), -folded(finite / response.spacing))).ravel()
            for start, end in pairwise(np.unique(np.clip([low, high, *meets * response.spacing], low, high))):
                if end - start > _SLIVER * response.spacing:
                    summed = _Components(response, (start + end) / 2, weight_at, own or weights[-1], bool(own))
                    curve = _ToneCurve(response.length, response.size, summed)
                    found.append(find_peaks(curve, [Band(start, end, 0.0, 1.0)])[0].worst)
        used, tone = max(found)
        return used, tone * NYQUIST / response.nyquist


class _ToneCurve(NamedTuple):
    length: int
    size: int
    at: Callable[[Array], Array]

    def on_bins(self, bins: Array) -> Array:
        return self.at(bins / self.size)

    def __call__(self, frequencies: Array) -> Array:
        return self.at(frequencies)


class _Components:
    """The root of the summed squares of a tone's components, each over its limit, for tones near a given one."""

    def __init__(
        self,
        response: InterpolatedResponse,
        tone: float,
        weight_at: Callable[[Array], Array],
        far_weight: float,
        is_stopped: bool,
    ) -> None:
        self._response, self._far_weight = response, far_weight
        count = round(response.period / response.spacing)  # in one period of G, about DC
        first = ceil(-count / 2 - tone / response.spacing)
        self._offsets = np.arange(first, first + count) * response.spacing
        self._weights = far_weight if is_stopped else weight_at(np.maximum(np.abs(tone + self._offsets), tone))

    def __call__(self, tones: Array) -> Array:
        response, powers = self._response, []
        for some in np.array_split(tones, ceil(len(tones) * len(self._offsets) / _BLOCK) or 1):
            components = some[:, None] + self._offsets
            gains = response.before_the_lines(some.repeat(len(self._offsets)), components.ravel())
            own = components / response.period
            weighted = (self._weights * np.sinc(own) ** 2) ** 2 + self._far_weight**2 * _in_line_images(own)
            powers.append((gains.reshape(own.shape) ** 2 * weighted).sum(axis=1))
        root: Array = np.sqrt(np.concatenate(powers))
        return root


def _in_line_images(own: Array) -> Array:
    """Bound the sum of sinc⁴(u + j) over every whole j but 0, for u within about ±1/2."""
    images = sum((own + j) ** -4.0 + (own - j) ** -4.0 for j in range(1, _LINE_IMAGES + 1))
    power: Array = (np.sin(np.pi * own) / np.pi) ** 4 * (images + 2 / 3 / (_LINE_IMAGES - 1) ** 3)
    return power
