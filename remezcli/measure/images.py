"""All that one tone leaves in the stopbands of a filter that raises the rate or interpolates, summed in power."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from math import ceil, floor, inf

import numpy as np

from remezcli.measure.chain_response import InterpolatedResponse
from remezcli.measure.error_function import ErrorFunction
from remezcli.measure.measurement import BandResult
from remezcli.measure.peaks import Derived, find_peaks
from remezcli.measure.response import bins_for
from remezcli.model.arrays import NYQUIST, Array, folded, sample
from remezcli.model.images import SLIVER, ToneRange, image_frequencies, tone_ranges
from remezcli.model.problem import Band
from remezcli.model.region import Region, Requirement

_BLOCK = 1 << 18  # images at a time, to bound the memory
_LINE_IMAGES = 8  # on each side, that are summed one by one. An integral bounds the rest, which are 0.06% of the power.


def summed_images(error_function: ErrorFunction, bands: Sequence[BandResult], up: int) -> BandResult | None:
    """Find the tone whose images use most of their limits together; None if no tone has two in the stopbands.

    Each image counts by its own band's limit. The result is in the terms of the tightest, and its frequency is the
    tone's.
    """
    judged = [band.region._replace(edges=band.judged or band.edges) for band in bands]
    stopbands = [(band.limit, band) for band in judged if band.is_stopband and band.limit]
    if isinstance(response := error_function.response, InterpolatedResponse) and stopbands:
        used, tone = max(_worst_interpolated(response, [band for _, band in stopbands]))
        tone = tone * NYQUIST / response.nyquist
    elif ranges := tone_ranges(judged, up):
        used, tone = max(_worst_in_range(error_function, tones, up) for tones in ranges)
    else:
        return None
    limit, tightest = min(stopbands, key=lambda pair: pair[0])
    rate = tightest.fs / up
    region = Region(
        (0.0, rate / 2), rate, tightest.gain, limit, requirement=Requirement.VERIFIED, title="a tone's images, summed"
    )
    deviation = used * limit.deviation
    return BandResult(region._replace(place=tightest.place), deviation, tone * rate, used, deviation)


def _root_of_power(power: Callable[[Array], Array], images: int, tones: Array) -> Array:
    """Give the root of each tone's power, which is the sum of so many images'."""
    blocks = np.array_split(tones, ceil(len(tones) * images / _BLOCK) or 1)
    root: Array = np.sqrt(np.concatenate(list(map(power, blocks))))
    return root


def _worst_in_range(error_function: ErrorFunction, tones: ToneRange, up: int) -> tuple[float, float]:
    """Find the largest sum of a tone's images, each over its limit, and that tone in cycles per input sample."""

    def power(gain: Callable[[Array], Array], some: Array) -> Array:
        total = np.zeros(len(some))
        for band, numbers in tones.images:
            at = image_frequencies(some, numbers, up)
            weighted = sample(band.weight_in_a_sum, at.ravel()) * np.abs(gain(at.ravel()))
            total += (weighted**2).reshape(at.shape).sum(axis=1)
        return total

    def envelope(some: Array, distance: float) -> Array:
        of_the_chain = error_function.envelope
        assert of_the_chain
        return _root_of_power(partial(power, lambda images: of_the_chain(images, distance / up)), up, some)

    summed = partial(_root_of_power, partial(power, error_function.response), up)
    length = ceil(len(error_function.taps.values) / up)  # the sum ripples as one phase of the filter does
    curve = Derived(summed, length, bins_for(length, least=1))
    return find_peaks(curve, [Band(tones.low, tones.high, 0.0, 1.0)], error_function.envelope and envelope)[0].worst


def _worst_interpolated(response: InterpolatedResponse, stopbands: Sequence[Region]) -> Iterator[tuple[float, float]]:
    """Find, in each range of tones, the most of its limits that all one tone leaves uses, and that tone.

    A tone in a stopband is held to that band's limit. Of any other, each component in a stopband counts by that
    band's limit, and the highest band goes on for ever.
    """
    edges = np.array([band.edges for band in stopbands]) / stopbands[0].fs
    weights = np.array([1 / band.limit.deviation for band in stopbands if band.limit])
    edges[-1, 1] = inf
    finite, spacing = edges[np.isfinite(edges)], response.spacing
    count = round(response.period / spacing)  # of a tone's components in one period of the table's response

    def weight_at(frequencies: Array) -> Array:
        inside = (edges[:, :1] <= frequencies) & (frequencies <= edges[:, 1:])
        largest: Array = (inside * weights[:, None]).max(axis=0)
        return largest

    for low, high in pairwise(np.unique([0.0, response.nyquist, *np.minimum(finite, response.nyquist)])):
        (own,) = weight_at(np.array([(low + high) / 2]))
        if own and response.period / response.phases <= 2 * response.nyquist * (1 + SLIVER):
            curve = Derived(response.in_all, response.length, response.size)
            yield find_peaks(curve, [Band(low, high, 0.0, own)], response.envelope)[0].worst
            continue
        # Each component keeps to one band, between the tones at which one of them meets an edge.
        turns = np.arange(floor(low / spacing), ceil(high / spacing) + 1)[:, None]
        meets = (turns + np.append(folded(finite / spacing), -folded(finite / spacing))).ravel()
        for start, end in pairwise(np.unique(np.clip([low, high, *meets * spacing], low, high))):
            if end - start > SLIVER * spacing:
                tone = (start + end) / 2
                offsets = (ceil(-count / 2 - tone / spacing) + np.arange(count)) * spacing  # in the period about DC
                near_weights = own or weight_at(np.maximum(np.abs(tone + offsets), tone))
                power = partial(_power_of_components, response, offsets, near_weights, own or weights[-1])
                curve = Derived(partial(_root_of_power, power, count), response.length, response.size)
                yield find_peaks(curve, [Band(start, end, 0.0, 1.0)])[0].worst


def _power_of_components(
    response: InterpolatedResponse, offsets: Array, weights: Array | float, far_weight: float, tones: Array
) -> Array:
    """Sum the weighted powers of each tone's components at these offsets from it, and of the lines' images of those."""
    components = tones[:, None] + offsets
    gains = response.before_the_lines(tones.repeat(len(offsets)), components.ravel())
    own = components / response.period
    weighted = (weights * np.sinc(own) ** 2) ** 2 + far_weight**2 * _in_line_images(own)
    power: Array = (gains.reshape(own.shape) ** 2 * weighted).sum(axis=1)
    return power


def _in_line_images(own: Array) -> Array:
    """Bound the sum of sinc⁴(u + j) over every whole j but 0, for u within about ±1/2."""
    images = sum((own + j) ** -4.0 + (own - j) ** -4.0 for j in range(1, _LINE_IMAGES + 1))
    power: Array = (np.sin(np.pi * own) / np.pi) ** 4 * (images + 2 / 3 / (_LINE_IMAGES - 1) ** 3)
    return power
