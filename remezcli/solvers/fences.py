"""Bands put in the gaps, to keep the response there from growing without bound."""

from __future__ import annotations

import numpy as np

from remezcli.model.problem import NYQUIST, Array, Band, sample
from remezcli.solvers.goal import Goal

_NARROWEST_FENCED = 0.9  # in ripples: a narrower gap has no room for a peak
_FADE_RIPPLES = 40.0


def within(goal: Goal, fences: tuple[Band, ...]) -> Goal:
    def bands_at(level: float) -> tuple[Band, ...]:
        return tuple(sorted(goal.bands_at(level) + fences, key=lambda band: band[:2]))

    return goal._replace(bands_at=bands_at, proportional=False)


def fences_for(goal: Goal, height: float) -> tuple[Band, ...]:
    """Each gap's gain runs straight from one neighbour's to the other's, and may stray until it reaches a ceiling.

    A fence whose gain stepped at its ends would fix the error there, and leave the exchange nothing to climb.
    """
    problem = goal.problem(goal.floor)
    largest = problem.extent[0]
    posts: list[tuple[float, float]] = []
    for band in problem.bands:
        posts += zip(band[:2], sample(band.gain, np.array(band[:2])).tolist(), strict=True)

    def end_post(end: float, edge: float, gain: float) -> tuple[float, float]:
        """The gain fades toward an uncovered end, as far as it has room to."""
        room = 1.0 if end in goal.basis.forced_zeros else min(abs(end - edge) * goal.basis.length / _FADE_RIPPLES, 1)
        return end, gain * (1 - room)

    posts = [end_post(0.0, *posts[0]), *posts, end_post(NYQUIST, *posts[-1])]

    def fence(low: float, start: float, high: float, end: float) -> Band:
        inside = [pin for pin in sorted(goal.pins) if low < pin[0] < high]
        at, gains = np.array([(low, start), *inside, (high, end)]).T
        beside = np.abs(gains).max()
        ceiling = height * (beside if beside > largest / 100 else largest)

        def line(frequencies: Array) -> Array:
            return np.interp(frequencies, at, gains)

        return Band(low, high, line, lambda f: 1 / (ceiling - np.abs(line(f))))

    gaps = zip(posts[::2], posts[1::2], strict=True)
    return tuple(fence(*a, *b) for a, b in gaps if (b[0] - a[0]) * goal.basis.length > _NARROWEST_FENCED)
