"""Plain rounding, changed as little as will bring the response back to the ideal at a few frequencies."""

from collections.abc import Sequence

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.space import TapSpace
from remezcli.solvers.integer.grid import size_of
from remezcli.solvers.integer.moves import Moves

_LEAST_PRICE = 0.05  # in squared LSBs: keeps a tap that was half-way, and barely helps, from being taken as free
_PATIENCE = 16  # changes in a row that bring the worst response no nearer


def nudged(
    space: TapSpace, ideal: Array, taps: Array, frequencies: Sequence[float], within: float, keep_sum: bool
) -> Array:
    """Round the closest calls the other way, until each response is `within` that of the ideal, if it can be."""
    moves = Moves(space, ideal, keep_sum)
    waves = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(len(taps))))
    misses = np.einsum("fn,n->f", waves, taps - ideal)

    offsets = moves.coordinates(taps - ideal)
    directions = -np.copysign(1.0, offsets)
    prices = np.maximum(1 - 2 * np.abs(offsets), _LEAST_PRICE)  # what each change adds to the squared rounding error
    effects = directions * np.array([moves.gradient(_by_unknown(space, wave), len(moves)) for wave in waves])

    changes = np.zeros(len(moves))
    best, least, stalled = changes.copy(), size_of(misses).max(), 0
    while least > within and stalled < _PATIENCE:
        is_open = changes == 0
        if keep_sum:  # one tap takes up every change, so the changes alternate up and down
            is_open &= directions * changes.sum() <= 0
        if not is_open.any():
            break
        gains = (size_of(misses[:, None]) ** 2 - size_of(misses[:, None] + effects) ** 2).sum(axis=0)
        # Where no change helps, the least harmful may open the way to one that does.
        merits = np.where(gains > 0, gains / prices, gains)
        chosen = int(np.where(is_open, merits, -np.inf).argmax())
        changes[chosen] = directions[chosen]
        misses += effects[:, chosen]
        stalled += 1
        if size_of(misses).max() < least:
            best, least, stalled = changes.copy(), size_of(misses).max(), 0
    result: Array = taps + moves.taps(best)
    return result


def _by_unknown(space: TapSpace, wave: Array) -> Array:
    """Find what one LSB in each unknown adds to the response at one frequency."""
    of_twin = int(space.symmetry) * (space.multiplicity - 1) * space.units.conj() * wave[::-1][space.free_taps]
    effects: Array = space.units * wave[space.free_taps] + of_twin
    return effects
