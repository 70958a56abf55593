"""Tabu search on a high p-norm of the error, which is smoother than its maximum."""

from __future__ import annotations

import numpy as np

from remezcli.model.problem import Array
from remezcli.solvers.integer.grid import Grid
from remezcli.solvers.integer.layout import fits

_SQUARINGS = 5  # p = 32
_FEWEST_STEPS, _MOST_STEPS = 30, 400
_WATCHED = 600  # the largest errors, on which every move is tried
_TRIED = 10  # the best moves there, which are then tried on the whole grid
_TENURE = 8  # steps for which a move may not be undone
_SIGNS = np.array([1.0, -1.0])[:, None, None]


def wander(grid: Grid, taps: Array, moves: Array, effects: Array, most: int) -> Array:
    """The best taps on the way. `effects` are the responses of the `moves`."""
    response = grid.responses(taps[None])[0]
    errors = grid.errors(response)
    best, best_score = taps, grid.scores(errors[None])[0]
    barred_until = np.zeros((2, len(moves)), int)
    for step in range(min(max(_FEWEST_STEPS, len(moves) // 2), _MOST_STEPS)):
        if not best_score:
            break
        unit = np.where(np.arange(len(response)) < grid.minimised, 1 / best_score, 0.9)
        padded = np.concatenate([[0], errors * unit, [0]])
        crests = np.flatnonzero((padded[1:-1] >= padded[:-2]) & (padded[1:-1] >= padded[2:]))
        watched = crests[np.argsort(-padded[crests + 1], kind="stable")[:_WATCHED]]
        promise = _norm(grid.errors(response[watched] + _SIGNS * effects[:, watched], watched), unit[watched])
        promise[barred_until > step] = np.inf
        side, move = np.divmod(np.argsort(promise, axis=None, kind="stable")[:_TRIED], len(moves))
        outcomes = response + _SIGNS[side, 0] * effects[move]
        outcome_errors = grid.errors(outcomes)
        scores = grid.scores(outcome_errors)
        if scores[top := scores.argmin()] < best_score and fits(
            found := taps + _SIGNS[side[top], 0] * moves[move[top]], most
        ):
            best, best_score = found, scores[top]
        pick = np.where(np.isfinite(promise[side, move]), _norm(outcome_errors, unit), np.inf).argmin()
        response, errors, taps = outcomes[pick], outcome_errors[pick], taps + _SIGNS[side[pick], 0] * moves[move[pick]]
        barred_until[1 - side[pick], move[pick]] = step + _TENURE
    return best


def _norm(errors: Array, unit: Array) -> Array:
    powers = np.minimum(errors * unit, 100.0)
    for _ in range(_SQUARINGS):
        powers *= powers
    sums: Array = powers.sum(axis=-1)
    return sums
