"""Laying a problem on the whole circle out along the axis of a real one."""

import numpy as np

from remezcli.model.arrays import NYQUIST, Profile
from remezcli.model.precision import EPSILON
from remezcli.model.problem import Band, Problem
from remezcli.model.space import TapSpace

_SAME_PLACE = 8 * EPSILON  # edges that differ by the rounding of a few sums
_POINT_CLEARANCE = 0.3  # in ripples: an exact point on the cut would be a node at both of its ends


def widest_middle(problem: Problem) -> float:
    """Return the frequency at which to cut the circle open: where the ripples are most regular."""
    widest = max(problem.bands, key=lambda band: (not band.constrained, band.high - band.low))
    cut = (widest.low + widest.high) / 2
    clearance = min(_POINT_CLEARANCE / problem.length, (widest.high - widest.low) / 4)
    return cut + clearance if any(abs(at - cut) < clearance / 2 for at, _ in problem.exact_gains) else cut


def unrolled(problem: Problem, cut: float) -> Problem:
    """Return the problem on an axis where the frequency `cut` is at 0, and a whole turn later is at 0.5."""
    turn_sign = 1.0 if problem.length % 2 else -1.0  # an even length's centred response changes its sign in a turn
    bands, exact = [], []
    for turn in (-1, 0, 1):
        origin, sign = cut - turn, turn_sign**turn
        for band in problem.bands:
            if band.low < origin + 1 and (band.high > origin or band.low == origin):
                bands.append(_moved(band, origin, sign))
        exact += [((at - origin) / 2, sign * gain) for at, gain in problem.exact_gains if origin <= at < origin + 1]
    return Problem(TapSpace(2 * problem.length - 1, equalities=tuple(exact)), tuple(bands))


def _moved(band: Band, origin: float, sign: float) -> Band:
    low, high = max(band.low, origin), min(band.high, origin + 1)

    def moved(profile: Profile, factor: float) -> Profile:
        if not callable(profile):
            return factor * profile
        return lambda places: factor * profile(np.clip(origin + 2 * places, low, high))

    knots = tuple((knot - origin) / 2 for knot in band.knots if low < knot < high)
    end = NYQUIST if high == origin + 1 else (high - origin) / 2
    return Band((low - origin) / 2, end, moved(band.gain, sign), moved(band.weight, 1.0), knots, band.constrained)


def as_shifted_real(problem: Problem) -> tuple[Problem, float] | None:
    """Find flat bands that are their own mirror image about the loudest one's middle.

    The optimum is then a real filter moved up by that frequency. Return the real problem and the frequency.
    """
    if problem.exact_gains or any(callable(band.gain) or callable(band.weight) for band in problem.bands):
        return None
    loudest = max(problem.bands, key=lambda band: abs(band.wanted(np.zeros(1))[0]))
    centre = (loudest.low + loudest.high) / 2
    bands: list[Band] = []
    for band in unrolled(problem, centre - NYQUIST).bands:
        if bands and bands[-1][2:] == band[2:] and band.low - bands[-1].high <= _SAME_PLACE:
            band = band._replace(low=bands.pop().low)
        bands.append(band)
    for band, image in zip(bands, reversed(bands), strict=True):
        if band[2:] != image[2:] or abs(band.low + image.high - NYQUIST) > _SAME_PLACE:
            return None
    upper = [
        band._replace(low=max(2 * band.low - NYQUIST, 0.0), high=max(2 * band.high - NYQUIST, 0.0))
        for band in bands[len(bands) // 2 :]
    ]
    return Problem(TapSpace(problem.length), tuple(upper)), centre
