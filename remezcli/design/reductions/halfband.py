"""A half-band filter as a one-band filter of half the length (Vaidyanathan and Nguyen, 1987)."""

from __future__ import annotations

import numpy as np

from remezcli.design.reductions.base import Reduced
from remezcli.model.precision import ROUNDING_LEVEL
from remezcli.model.problem import NYQUIST, Band, Basis, Profile, sample
from remezcli.model.region import Role
from remezcli.model.structures.halfband import mirror_each_other
from remezcli.model.target import Target
from remezcli.solvers.goal import Goal
from remezcli.solvers.rescue import Optimum

_CUTOFF = NYQUIST / 2


class HalfBandFold:
    """H(z) = (z^−M + G(z²))/2, where G has even length. In amplitudes, H(f) = (1 + G(2f))/2 and H(½ − f) = 1 − H(f)."""

    def accepts(self, target: Target) -> bool:
        if target.structure.nyquist_factor != 2 or target.points or not mirror_each_other(target.bands):
            return False
        return all(region.role is not Role.TRANSITION for region in target.regions())

    def apply(self, goal: Goal, target: Target) -> Reduced:
        length = goal.basis.length
        half_length = 2 * ((length + 1) // 4)  # at 4k + 1 taps, the two at the ends are among the zeros

        def bands_at(level: float) -> tuple[Band, ...]:
            bands = goal.bands_at(level)
            weight = max(_constant(band.weight) for band in bands if not band.held)
            return tuple(_folded(band, weight) for band in bands if band.low < _CUTOFF)

        def undo(half: Optimum) -> Optimum:
            taps = np.zeros(2 * half_length - 1)
            taps[::2] = half.taps / 2
            taps[half_length - 1] = 0.5
            return half._replace(
                taps=np.pad(taps, (length - len(taps)) // 2),
                useful_length=2 * half.useful_length - 1 if half.useful_length else None,
                gap_limits=tuple(_unfolded(limit) for limit in half.gap_limits if limit.high < NYQUIST),
            )

        floor = ROUNDING_LEVEL * max(_constant(band.error_weight) for band in target.bands)
        half_goal = goal._replace(basis=Basis(half_length, False), bands_at=bands_at, floor=floor, nyquist_factor=None)
        return Reduced(half_goal, undo)


def _constant(profile: Profile) -> float:
    assert not callable(profile)
    return profile


def _folded(band: Band, heavier_weight: float) -> Band:
    """Give G's band for the passband, or for a cap: |H| ≤ c on both sides of the cutoff where |G| ≤ 2c − 1."""
    low, high = 2 * band.low, min(2 * band.high, NYQUIST)
    if band.held:
        return Band(low, high, 0.0, 1 / (2 / _constant(band.weight) - 1), held=True)
    return Band(low, high, 1.0, heavier_weight / 2)


def _unfolded(limit: Band) -> Band:
    """Give H's band for a limit that the solver put in a gap of G."""
    return Band(
        limit.low / 2,
        limit.high / 2,
        lambda frequencies: (1 + sample(limit.gain, 2 * frequencies)) / 2,
        lambda frequencies: 2 * sample(limit.weight, 2 * frequencies),
        held=True,
    )
