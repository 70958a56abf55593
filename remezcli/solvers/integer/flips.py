"""Integer taps for a long filter: plain rounding, with taps moved by one LSB wherever that lowers the highest peaks.

The lattice takes O(r³), and this takes two FFTs a round. It cannot move much of the rounding out of the bands, but it
evens out its peaks, which are some 3.5 times its root mean square.

The penalty is the sum of the errors to the 16th power. The 8th and the 32nd took 1% more taps for 44.1 to 48 kHz.
"""

import numpy as np

from remezcli.model.arrays import Array
from remezcli.solvers.integer.grid import ErrorGrid
from remezcli.solvers.integer.moves import Moves, fits
from remezcli.solvers.integer.penalty import POWER, raised

COARSE_BINS = 8  # for each ripple: the penalty is smooth, so these steer it about as well as the fine grid's do
_COARSE_ROUNDS, _FINE_ROUNDS = 130, 40  # at most. They bound the time, where each round still gains a little
_FIRST_BATCH = 16  # moves at once. It doubles when a batch helps, and is halved when one does not


def flipped(coarse: ErrorGrid, fine: ErrorGrid, moves: Moves, start: Array, most: int, enough: float) -> Array:
    """Give the best taps found, or the first whose score is `enough`. Most rounds are on a coarse grid, for speed."""
    nearer = _descended(coarse, moves, start, most, enough, _COARSE_ROUNDS)
    return _descended(fine, moves, nearer, most, enough, _FINE_ROUNDS)


def _descended(grid: ErrorGrid, moves: Moves, start: Array, most: int, enough: float, rounds: int) -> Array:
    taps, response = start, grid.responses(start)
    best, least, batch = start, np.inf, _FIRST_BATCH
    for _ in range(rounds):
        errors = grid.errors(response)
        if (score := float(grid.scores(errors))) < least:
            best, least = taps, score
        if least <= enough:
            break
        scale = np.ones(len(errors))  # the bands' highest peak counts like a bound that is touched
        scale[: grid.minimised] /= errors[: grid.minimised].max()
        gradient, helpful = _helpful_moves(grid, moves, response, errors * scale, scale)
        before, batch = _penalty(grid, errors * scale), min(2 * batch, len(helpful))
        while batch:
            change = np.zeros(len(moves))
            change[helpful[:batch]] = -np.sign(gradient[helpful[:batch]])
            moved = taps + moves.taps(change)
            response = grid.responses(moved)
            if fits(moved, most) and _penalty(grid, grid.errors(response) * scale) < before:
                break
            batch //= 2
        else:
            break
        taps = moved
    return best


def _helpful_moves(grid: ErrorGrid, moves: Moves, response: Array, sizes: Array, scale: Array) -> tuple[Array, Array]:
    """Give the penalty's gradient, and the moves that should lower it when made by one LSB, the best first."""
    rate = grid.weight * scale
    powers = raised(sizes)
    bends = powers / np.maximum(sizes * sizes, np.finfo(float).tiny) * grid.share * rate
    gradient = moves.gradient(grid.gradient(POWER * bends * sizes * grid.uphill(response)), len(moves))
    curvature = POWER * (POWER - 1) * (bends * rate).sum() * moves.space.multiplicity.max()
    gains = np.abs(gradient) - curvature / 2
    order = np.argsort(-gains, kind="stable")
    return gradient, order[: max(int(np.count_nonzero(gains > 0)), 1)]


def _penalty(grid: ErrorGrid, sizes: Array) -> float:
    return float((raised(sizes) * grid.share).sum())
