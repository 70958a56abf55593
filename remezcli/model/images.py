"""The images and aliases of a change of rate: where they fall, and how a design shares a stopband's limit among them.

Zeros put in to raise the rate by L turn a tone into L tones, one in each band of half the input's rate. Each comes out
of the filter somewhere, whatever samples are then dropped.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import NYQUIST, Array, folded
from remezcli.model.gains import Computed, Edges
from remezcli.model.precision import MINIMUM_PHASE_FLOOR
from remezcli.model.problem import tightest_limit
from remezcli.model.region import Region, Role
from remezcli.model.transitions import transition_bands_among

SLIVER = 1e-9  # of a rate: a narrower interval is only rounding in the edges
# The part of a tone's power that is shared evenly among its images, beside the nearest one's 1. It keeps the far
# stopband within 6 dB of the attenuation that even shares would give, and costs 0.7 dB at the edge. That is the
# first; the last is within 0.1 dB of even shares.
_EVEN_SHARES = 0.25, 0.5, 1, 2, 4, 8, 16, 128


class ToneRange(NamedTuple):
    """Tones of the input, in cycles per input sample, whose k-th image lies in the same band throughout."""

    low: float
    high: float
    images: list[tuple[Region, Array]]  # each stopband, with the k of the images in it


def image_frequencies(tones: Array, numbers: Array, up: int) -> Array:
    """Give the frequency of each numbered image, in cycles per sample of the filter: a row for each tone."""
    return folded((tones[:, None] + numbers) / up)


def tone_ranges(bands: Sequence[Region], up: int) -> list[ToneRange]:
    """List the ranges of tones that leave two or more images in stopbands which have limits."""
    stopbands = [band for band in bands if band.is_stopband and band.limit]
    if up == 1 or not stopbands:
        return []
    edges = np.array([band.edges for band in stopbands]) / stopbands[0].fs
    ranges = []
    for low, high in pairwise(np.unique([0.0, NYQUIST, *folded(edges.ravel() * up)]).tolist()):
        (at,) = image_frequencies(np.array([(low + high) / 2]), np.arange(up), up)
        inside = (edges[:, :1] <= at) & (at <= edges[:, 1:])
        if high - low > SLIVER and inside.sum() > 1:
            images = [(band, np.flatnonzero(row)) for band, row in zip(stopbands, inside, strict=True) if row.any()]
            ranges.append(ToneRange(low, high, images))
    return ranges


def with_image_weights(bands: Sequence[Region], up: int, is_minimum_phase: bool) -> tuple[Region, ...]:
    """Weight the stopbands so that a filter with a weighted error of 1 keeps the sum of any tone's images in limit.

    The taps that a decibel takes fall as the square of its distance from the passband, so each image's share of the
    power does too: the stopband falls by 6 dB an octave. It falls less where minimum phase could not follow it.
    """
    ranges = tone_ranges(bands, up)
    if not ranges:
        return tuple(bands)
    passed = max((band.edges[1] for band in bands if not band.is_stopband), default=0.0)
    first_edge = min((band.edges[0] for band in bands if band.is_stopband and band.edges[0] >= passed), default=0.0)
    corner = max(first_edge / bands[0].fs, NYQUIST / up)

    # The shares are convex in the tone, so the sum of its images' is largest at an end of its range.
    numbers = (np.concatenate([each for _, each in tones.images]) for tones in ranges)
    at_the_ends = [
        image_frequencies(np.array(tones[:2]), each, up) for tones, each in zip(ranges, numbers, strict=True)
    ]

    def weighted(even_share: float) -> tuple[Region, ...]:
        def share(frequencies: Array) -> Array:
            return (corner / np.maximum(frequencies, corner)) ** 2 + even_share / up

        total = max(float(share(images).sum(axis=1).max()) for images in at_the_ends)
        weight = Computed(lambda frequencies: np.sqrt(total / share(frequencies)), (corner,))
        return tuple(band._replace(image_weight=weight) if band.is_stopband and band.limit else band for band in bands)

    for found in map(weighted, _EVEN_SHARES):
        if not (is_minimum_phase and is_too_deep_for_minimum_phase(found)):
            break
    return found


def is_too_deep_for_minimum_phase(bands: Sequence[Region]) -> bool:
    """Tell whether any stopband, as it is weighted, is below what a squared magnitude can resolve in float64."""
    gain = max(float(np.abs(band.gain_marks).max()) for band in bands)
    stopbands = (band for band in bands if band.is_stopband and band.limit and not band.weight)
    return any(tightest_limit(band.as_band()) < MINIMUM_PHASE_FLOOR * gain for band in stopbands)


def uncovered_aliases(bands: Sequence[Region], rates: Sequence[float]) -> list[Edges]:
    """Find the span of the passbands' aliases and images in each transition band, in the unit of `fs`.

    `rates` are those of the input and the output, which a trim gives two.
    """
    passbands = np.reshape([band.edges for band in bands if not band.is_stopband], (-1, 2))
    offsets = np.concatenate([-passbands[:, ::-1], passbands])
    intervals = []
    for start, end in (transition.edges for transition in transition_bands_among(bands, bands[0].fs / 2)):
        centres = np.concatenate(
            [rate * np.arange(max(floor(start / rate), 1), ceil(end / rate) + 1) for rate in rates]
        )
        copies = np.clip(centres[:, None, None] + offsets, start, end).reshape(-1, 2)
        copies = copies[copies[:, 1] - copies[:, 0] > SLIVER * min(rates)]
        if len(copies):
            intervals.append((float(copies.min()), float(copies.max())))
    return intervals


def with_aliases_covered(bands: Sequence[Region], rates: Sequence[float]) -> tuple[Region, ...]:
    """Give each of the `uncovered_aliases` a stopband, with the limit and the weight of the nearest one."""
    stopbands = [band for band in bands if band.is_stopband]
    covers = []
    for low, high in uncovered_aliases(bands, rates) if stopbands else ():
        nearest = min(stopbands, key=lambda band: max(band.edges[0] - high, low - band.edges[1]))
        cover = nearest._replace(edges=(low, high), role=Role.ALIASING, title="aliases", name="")
        covers.append(cover._replace(tightening=None, jumps=(False, False)))
    return tuple(sorted([*bands, *covers], key=lambda band: band.edges))
