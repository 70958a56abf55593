"""The search itself.

The error in the 2-norm is a closest-vector problem (Brisebarre, Filip and Hanrot, 2018). Its best solutions are
judged by their Chebyshev error, and the best of those are improved by steps along the reduced basis.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from remezcli.model.problem import Array, Band
from remezcli.solvers.integer.grid import Grid
from remezcli.solvers.integer.lattice import Lattice, cholesky
from remezcli.solvers.integer.layout import Layout, fits
from remezcli.solvers.integer.tabu import wander

_FINALISTS = 6
_ROUNDS, _WALKERS = 4, 4
_MOST_FOR_FULL_EFFORT = 130  # unknowns; with more, one round and one walker
_BEAM = 1000
_BOUND_EMPHASIS = 0.35  # of a bound in the 2-norm, beside a band at the same fraction of its allowance
_MOST_EFFECTS = 1 << 26  # numbers in the table of each basis vector's response


class Search(NamedTuple):
    """Taps run from −most − 1 to `most`."""

    layout: Layout
    ideal: Array
    start: Array  # whole taps, near the ideal
    bands: Sequence[Band]
    bounds: Sequence[Band]
    most: int
    keep_sum: bool
    hopeless: float  # an error after the first round that is not worth more rounds


def best_integers(search: Search) -> list[Array]:
    """The best few sets of taps, best first. Each round weights more where the last one's error was large."""
    count = len(search.layout.first)
    if count <= search.keep_sum:
        return []
    grid = Grid(search.layout, search.bands, search.bounds)
    ideal_errors, start_errors = grid.errors(grid.responses(np.stack([search.ideal, search.start])))
    bounded = slice(grid.minimised, None)
    weight, level = grid.weight.copy(), start_errors[: grid.minimised].max()
    headroom = np.maximum(1 - ideal_errors[bounded], 0.1)
    emphasis = np.ones(len(weight))
    finalists = search.start[None]
    for _ in range(_ROUNDS if count <= _MOST_FOR_FULL_EFFORT else 1):
        weight[bounded] = grid.weight[bounded] * _BOUND_EMPHASIS * level / headroom
        found = _round(search, grid, weight * np.sqrt(emphasis))
        errors = grid.errors(grid.responses(found))
        finalists = grid.best(np.unique(np.vstack([finalists, found]), axis=0), _FINALISTS)
        level = grid.errors(grid.responses(finalists[:1]))[0, : grid.minimised].max()
        if not 0 < level < search.hopeless:
            break
        errors[:, : grid.minimised] /= errors[:, : grid.minimised].max(axis=1, keepdims=True)
        emphasis *= 1 + 1.5 * (np.minimum(errors, 1.2) ** 4).mean(axis=0)
    return list(finalists)


def _round(search: Search, grid: Grid, weight: Array) -> Array:
    layout, count = search.layout, len(search.layout.first)
    directions, target, gram = np.eye(count), (search.ideal - search.start)[layout.first], grid.gram(weight)
    if search.keep_sum:  # one unknown takes up the changes in all the others
        copies = layout.copies
        pivot = int(copies.argmin())
        directions[pivot] -= copies / copies[pivot]
        directions, target = np.delete(directions, pivot, axis=1), np.delete(target, pivot)
        for _ in range(2):  # directionsᵀ × gram × directions, a side at a time
            gram = (np.delete(gram, pivot, axis=0) + directions[pivot][:, None] * gram[pivot]).T
    lattice = Lattice(cholesky(gram), directions, target)
    lattice.reduce(most_sweeps=max(40, min(3000, int(2e8 / count**2))))

    near = search.start + layout.spread(lattice.nearest(max(64, min(_BEAM, int(4e8 / count**2)))))
    found = grid.best(np.vstack([search.start, near[fits(near, search.most)]]), _FINALISTS)
    if count * len(grid.frequency) > _MOST_EFFECTS:
        return found
    moves = layout.spread(lattice.vectors)
    effects = np.vstack([grid.responses(block) for block in grid.blocks(moves)])
    walkers = found[: _WALKERS if count <= _MOST_FOR_FULL_EFFORT else 1]
    walked = [wander(grid, taps, moves, effects, search.most) for taps in walkers]
    return np.vstack([*walked, found])
