"""Lower bounds on the error of every filter of one length, from the error of one of them."""

from __future__ import annotations

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from remezcli.model.problem import Array


def alternations(errors: Array, level: float) -> Array:
    """The largest error of each run of one sign, among those that reach `level`: their indices."""
    tall = np.flatnonzero((np.abs(errors) >= level) & (errors != 0))
    run = np.cumsum(np.diff(errors[tall] > 0, prepend=False))
    order = np.lexsort((-np.abs(errors[tall]), run))
    return tall[order[np.diff(run[order], prepend=-1) > 0]]


def alternation_bound(errors: Array, needed: int) -> float:
    """De la Vallée Poussin: if the error alternates in sign `needed` times at some level, no filter is below it.

    The difference from a better filter would change sign more often than its degree allows.
    """
    errors = errors[errors != 0]
    sizes, positive = np.abs(errors), errors > 0
    levels = np.sort(sizes)[: max(len(sizes) - needed + 1, 0)]

    def too_high(level: float) -> bool:
        signs = positive[sizes >= level]
        return 1 + int(np.count_nonzero(signs[1:] != signs[:-1])) < needed

    reached = bisect_left(levels, True, key=too_high)
    return float(levels[reached - 1]) if reached else 0.0


class Witness(NamedTuple):
    """A claimed solution of the linear program's dual: a signed multiplier at each frequency of each band."""

    frequency: Array
    band: Array
    multiplier: Array


def duality_bound(errors: Array, freedoms: Array, multipliers: Array) -> float:
    """Weak duality. `freedoms` has a column for each way in which the filter can change these weighted errors.

    Multipliers that are blind to every such change give the same sum for every filter. The claimed ones are
    first made so, by projection, so nothing about them is taken on trust.
    """
    root = np.sqrt(np.abs(multipliers))
    directions = np.linalg.qr(freedoms * root[:, None])[0] if freedoms.shape[1] else freedoms
    scaled = np.sign(multipliers) * root
    for _ in range(2):
        scaled = scaled - directions @ (directions.T @ scaled)
    blind = scaled * root
    total = float(np.abs(blind).sum())
    return abs(float(blind @ errors)) / total if total > 1e-6 * np.abs(multipliers).sum() else 0.0
