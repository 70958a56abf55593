"""Choosing the next reference from the extrema of the error."""

from __future__ import annotations

import numpy as np

from remezcli.model.problem import Array

_ONE_AT_A_TIME = 24  # with more pairs to drop than this, many go in each round


def alternating(values: Array) -> Array:
    """The index of the largest value in each run of one sign."""
    positive = values > 0
    new_run = np.concatenate([[True], positive[1:] != positive[:-1]])
    starts = np.flatnonzero(new_run)
    if len(starts) == len(values):
        return starts
    size, run = np.abs(values), np.cumsum(new_run) - 1
    best = np.flatnonzero(size == np.maximum.reduceat(size, starts)[run])
    return best.compress(np.concatenate([[True], run[best[1:]] != run[best[:-1]]]))


def by_ends_and_pairs(values: Array, wanted: int) -> Array:
    """Ahsan and Saramäki's Implementation II: drop the smaller end if the excess is odd, then the smallest pairs."""
    kept = alternating(values)
    if len(kept) > wanted and (len(kept) - wanted) % 2:
        kept = kept[1:] if abs(values[kept[0]]) <= abs(values[kept[-1]]) else kept[:-1]
    while len(kept) > wanted:
        size = np.abs(values[kept])
        pairs = np.maximum(size[:-1], size[1:])
        excess = (len(kept) - wanted) // 2
        if max(size[0], size[-1]) <= pairs.min():
            kept = kept[1:-1]
            continue
        if excess <= _ONE_AT_A_TIME:
            dropped = np.array([pairs.argmin()])
        else:
            dropped = np.sort(np.argsort(pairs, kind="stable")[: excess // 2])
            dropped = dropped[np.diff(dropped, prepend=-2) > 1]
        kept = np.delete(kept, np.concatenate([dropped, dropped + 1]))
    return kept
