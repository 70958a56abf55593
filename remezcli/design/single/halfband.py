"""A half-band filter as a filter of half the length (Vaidyanathan and Nguyen, 1987).

H(z) = (z^−M + G(z²))/2, where G has even length. H's error at f and at ½ − f is half of G's at 2f, so G wants a gain of
1 wherever either is in a band, and the greater of the two weights counts.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from remezcli.model.arrays import NYQUIST, Profile, sample, times
from remezcli.model.problem import Band, Problem, in_order
from remezcli.solvers.loop import Formulation, Solution

_CUTOFF = NYQUIST / 2
_SAME_EDGE = 1e-10  # edges that are meant to mirror each other do so only to rounding


def halved(problem: Problem) -> Formulation:
    """Reformulate a half-band filter's problem as that of G, with the way back to H's taps."""
    space, delta_bands = problem.space.halved(), problem.delta_bands

    def undo(half: Solution) -> Solution:
        taps = np.zeros(2 * space.length - 1)
        taps[::2] = half.taps / 2
        taps[space.length - 1] = 0.5
        return half._replace(
            taps=np.pad(taps, (problem.length - len(taps)) // 2),
            multipliers=None,
            useful_length=2 * half.useful_length - 1 if half.useful_length else None,
            transition_limits=tuple(_restored(limit) for limit in half.transition_limits if limit.high < NYQUIST),
        )

    if delta_bands:
        delta_bands = delta_bands._replace(bands_at=lambda delta: _halved_bands(problem.bands_at(delta)))
    return Formulation(Problem(space, _halved_bands(problem.bands), delta_bands, problem.floor), undo)


def _halved_bands(bands: Sequence[Band]) -> tuple[Band, ...]:
    images = [_image(band) for band in bands if not band.constrained]
    edges = sorted(edge for image in images for edge in image[:2])
    cuts = [edges[0], *(edge for before, edge in pairwise(edges) if edge - before > _SAME_EDGE)]
    halved = [image for image in images if image.low == image.high]
    for low, high in pairwise(cuts):
        if covering := [image for image in images if image.low < (low + high) / 2 < image.high]:
            knots = tuple(sorted(knot for image in covering for knot in image.knots if low < knot < high))
            halved.append(Band(low, high, 1.0, _greatest([image.weight for image in covering]), knots))
    return in_order([*halved, *(_halved_cap(band) for band in bands if band.constrained and band.low < _CUTOFF)])


def _image(band: Band) -> Band:
    """Give the band of G that one of H's stands for."""
    origin, slope = (0.0, 0.5) if band.low < _CUTOFF else (NYQUIST, -0.5)  # H's frequency is origin + slope × G's
    low, high = sorted(abs((edge - origin) / slope) for edge in band[:2])
    weight = band.weight
    halved = (lambda doubled: weight(origin + slope * doubled) / 2) if callable(weight) else weight / 2
    return Band(low, high, 1.0, halved, tuple((knot - origin) / slope for knot in band.knots))


def _greatest(weights: list[Profile]) -> Profile:
    constants = [weight for weight in weights if not callable(weight)]
    if len(constants) == len(weights):
        return max(constants)
    return lambda frequencies: np.max([sample(weight, frequencies) for weight in weights], axis=0)


def _halved_cap(cap: Band) -> Band:
    """|H| ≤ c on both sides of the cutoff where |G| ≤ 2c − 1."""
    assert not callable(cap.weight)
    return Band(2 * cap.low, min(2 * cap.high, NYQUIST), 0.0, 1 / (2 / cap.weight - 1), constrained=True)


def _restored(limit: Band) -> Band:
    """Give H's band for a limit on |G| that the solver put in a transition band."""
    return Band(limit.low / 2, limit.high / 2, 0.5, times(limit.weight, 2), constrained=True)
