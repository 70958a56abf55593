"""Whole-number taps with the least weighted error.

The error in the 2-norm is a closest-vector problem (Brisebarre, Filip and Hanrot, 2018). Its best solutions are
judged by their Chebyshev error, and the best of those are improved by steps along the reduced basis.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from remezcli.core.lattice import Lattice, cholesky
from remezcli.core.problem import Array, Band, Basis, Points, Problem
from remezcli.core.spectrum import fast_size

_BINS_PER_RIPPLE = 12
_EDGE_RIPPLES = np.array([0.0, 0.02, 0.05, 0.1, 0.2, 0.35])
_RIDGE = 1e-12
_BLOCK = 1 << 18
_FINALISTS = 6
_WATCHED = 600  # the largest errors, on which a step is tried before it is tried on all


class Layout(NamedTuple):
    """The taps as fixed + unknowns × shapes. Each shape is one tap, or a mirrored pair."""

    fixed: Array
    first: Array  # each unknown's tap
    mirror: int  # the sign of that tap's twin at the other end; 0 without linear phase

    def spread(self, unknowns: Array) -> Array:
        """The taps that each row of unknowns adds."""
        taps = np.zeros((*unknowns.shape[:-1], len(self.fixed)))
        if self.mirror:
            taps[..., len(self.fixed) - 1 - self.first] = self.mirror * unknowns
        taps[..., self.first] = unknowns
        return taps


class _Grid:
    """The weighted errors of many filters at once. Those of the bounds are not minimised, but kept within 1."""

    def __init__(self, layout: Layout, bands: Sequence[Band], bounds: Sequence[Band]) -> None:
        self._layout, length = layout, len(layout.fixed)
        self._size = size = fast_size(max(_BINS_PER_RIPPLE * length, 512))
        stretches = (*bands, *bounds)
        pieces, shares = [], []
        for low, high, _, weight, _ in stretches:
            low = max(low, min(high, 1e-3 / length)) if callable(weight) else low
            bins = np.arange(np.ceil(low * size), np.floor(high * size) + 1) / size
            edges = np.clip(np.concatenate([low + _EDGE_RIPPLES / length, high - _EDGE_RIPPLES / length]), low, high)
            pieces.append(piece := np.union1d(bins, edges))
            cells = np.diff(piece, prepend=piece[0], append=piece[-1])
            share = cells[1:] + cells[:-1]
            share[[0, -1]] += 0.5 / length  # a Chebyshev error counts the edges for more than their width
            shares.append(share)
        owner = np.repeat(np.arange(len(stretches)), [len(piece) for piece in pieces])
        self.frequency, self.share = np.concatenate(pieces), np.concatenate(shares)
        self.gain, self.weight = Problem(Basis(1, False), stretches).target(Points(self.frequency, owner))
        self.minimised = int(np.count_nonzero(owner < len(bands)))
        self._bins = np.rint(self.frequency * size).astype(np.intp)
        self._between = np.flatnonzero(self._bins / size != self.frequency)
        offsets = np.arange(length) - (length - 1) / 2
        turn = -1j if layout.mirror < 0 else 1
        self._undelay = turn * np.exp(1j * np.pi * (length - 1) * self.frequency)
        self._direct = turn * np.exp(-2j * np.pi * np.outer(self.frequency[self._between], offsets))
        if layout.mirror:
            self._direct = self._direct.real.copy()

    def responses(self, taps: Array) -> Array:
        """A row for each row of taps: real with linear phase, else complex."""
        responses: Array = np.fft.rfft(taps, self._size).take(self._bins, axis=1) * self._undelay
        responses = responses.real.copy() if self._layout.mirror else responses
        responses[:, self._between] = np.einsum("kn,fn->kf", taps, self._direct)
        return responses

    def errors(self, responses: Array, at: Array | slice = slice(None)) -> Array:
        sizes: Array = np.abs((responses if self._layout.mirror else np.abs(responses)) - self.gain[at])
        sizes *= self.weight[at]
        return sizes

    def scores(self, errors: Array) -> Array:
        """The Chebyshev error, multiplied many times over where a bound is broken."""
        excess = errors[:, self.minimised :].max(axis=1, initial=1.0) - 1
        scores: Array = errors[:, : self.minimised].max(axis=1) * (1 + 10 * (excess > 0) + 100 * excess)
        return scores

    def gram(self, weight: Array) -> Array:
        """Of the unknowns' responses, from the autocorrelation of the weight."""
        layout, length = self._layout, len(self._layout.fixed)
        power = weight**2 * self.share
        between = power[self._between]
        power[self._between] = 0
        lags = np.fft.rfft(np.bincount(self._bins, power), self._size).real[:length]
        waves = np.cos(2 * np.pi * np.outer(self.frequency[self._between], np.arange(length)))
        lags = lags + np.einsum("f,fn->n", between, waves)
        first = layout.first
        gram: Array = lags[np.abs(first - first[:, None])]
        if layout.mirror:
            copies = np.where(2 * first == length - 1, 1.0, 2.0)
            gram = (gram + layout.mirror * lags[length - 1 - first - first[:, None]]) * np.outer(copies, copies) / 2
        gram.flat[:: len(first) + 1] += _RIDGE * lags[0]
        return gram


def rounded(layout: Layout, ideal: Array, total: float | None) -> Array:
    """The nearest taps; if they must sum to `total`, with the closest calls rounded the other way."""
    wanted = ideal[layout.first]
    unknowns = np.rint(wanted)
    if total is not None:
        copies = _copies(layout)
        missing = np.rint(total - layout.fixed.sum() - (copies * unknowns).sum())
        direction = np.sign(missing)
        for k in np.tile(np.argsort(direction * (unknowns - wanted), kind="stable"), 2):
            if copies[k] <= abs(missing) and not (copies[k] == 1 and copies.max() == 2 and missing % 2 == 0):
                unknowns[k] += direction
                missing -= direction * copies[k]
    taps: Array = layout.fixed + layout.spread(unknowns)
    return taps


def _copies(layout: Layout) -> Array:
    """How many times each unknown counts in the sum of the taps."""
    return np.where(2 * layout.first == len(layout.fixed) - 1, 1.0, 1.0 + layout.mirror)


def search(
    layout: Layout, ideal: Array, start: Array, bands: Sequence[Band], bounds: Sequence[Band], most: int, keep_sum: bool
) -> list[Array]:
    """The best few sets of whole taps, from −most − 1 to `most`, best first. Gains are in units of one step."""
    count = len(layout.first)
    directions = np.eye(count)
    target = (ideal - start)[layout.first]
    if keep_sum:
        copies = _copies(layout)
        pivot = int(copies.argmin())
        directions[pivot] -= copies / copies[pivot]
        directions, target = np.delete(directions, pivot, axis=1), np.delete(target, pivot)
    if not directions.shape[1]:
        return []

    grid = _Grid(layout, bands, bounds)
    ideal_errors, start_errors = grid.errors(grid.responses(np.stack([ideal, start])))
    bounded = slice(grid.minimised, None)
    level = start_errors[: grid.minimised].max()
    weight = grid.weight.copy()
    weight[bounded] *= 0.25 * level / np.maximum(1 - ideal_errors[bounded], 0.1)
    gram = grid.gram(weight)
    if keep_sum:
        for _ in range(2):  # directionsᵀ × gram × directions, a side at a time
            gram = (np.delete(gram, pivot, axis=0) + directions[pivot][:, None] * gram[pivot]).T
    lattice = Lattice(cholesky(gram), directions, target)
    lattice.reduce(most_sweeps=max(40, min(3000, int(2e8 / count**2))))

    def fits(taps: Array) -> Array:
        fitting: Array = (taps.max(axis=-1) <= most) & (taps.min(axis=-1) >= -most - 1)
        return fitting

    candidates = start + layout.spread(lattice.nearest(max(64, min(2000, int(4e8 / count**2)))))
    candidates = np.vstack([start, candidates[fits(candidates)]])
    step = max(1, _BLOCK // len(grid.frequency))
    blocks = (candidates[first : first + step] for first in range(0, len(candidates), step))
    scores = np.concatenate([grid.scores(grid.errors(grid.responses(block))) for block in blocks])
    finalists = list(candidates[np.argsort(scores, kind="stable")[:_FINALISTS]])

    if count * len(grid.frequency) <= 1 << 26:
        moves = layout.spread(lattice.vectors)
        effects = np.vstack([grid.responses(moves[first : first + step]) for first in range(0, len(moves), step)])
        walkers = finalists[: _FINALISTS if count <= 200 else 1]
        finalists += [taps for each in walkers if fits(taps := _descend(grid, each, moves, effects))]
    stacked = np.unique(finalists, axis=0)
    return list(stacked[np.argsort(grid.scores(grid.errors(grid.responses(stacked))), kind="stable")[:_FINALISTS]])


def _descend(grid: _Grid, taps: Array, moves: Array, effects: Array) -> Array:
    """Take single steps while a high p-norm of the error falls; give the best Chebyshev error on the way."""
    response = grid.responses(taps[None])[0]
    best, best_score = taps, grid.scores(grid.errors(response[None]))[0]
    if not best_score > 0:
        return best
    unit = np.where(np.arange(len(response)) < grid.minimised, 1 / best_score, 0.9)
    for squarings in (4, 5, 6):

        def norm(responses: Array, at: Array | slice = slice(None), squarings: int = squarings) -> Array:
            powers = np.minimum(grid.errors(responses, at) * unit[at], 100.0)
            for _ in range(squarings):
                powers *= powers
            sums: Array = powers.sum(axis=-1)
            return sums

        for _ in range(len(moves)):
            errors = grid.errors(response) * unit
            crests = np.flatnonzero((errors >= np.roll(errors, 1)) & (errors >= np.roll(errors, -1)))
            watched = crests[np.argsort(-errors[crests], kind="stable")[:_WATCHED]]
            nearby = effects[:, watched]
            promise = np.concatenate([norm(response[watched] + sign * nearby, watched) for sign in (1, -1)])
            tried = np.argsort(promise, kind="stable")[:8]
            signs, tried = 1 - 2 * (tried // len(moves)), tried % len(moves)
            outcomes = response + signs[:, None] * effects[tried]
            norms = norm(outcomes)
            if not norms.min() < norm(response):
                break
            pick = norms.argmin()
            response, taps = outcomes[pick], taps + signs[pick] * moves[tried[pick]]
            if (score := grid.scores(grid.errors(response[None]))[0]) < best_score:
                best, best_score = taps, score
    return best
