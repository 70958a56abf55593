"""The errors of many candidates at once, on a grid."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from remezcli.model.problem import Array, Band, Basis, Points, Problem
from remezcli.solvers.exchange.interpolation.spectrum import fast_size
from remezcli.solvers.integer.layout import Layout

_BINS_PER_RIPPLE = 12
_EDGE_RIPPLES = np.array([0.0, 0.02, 0.05, 0.1, 0.2, 0.35])
_RIDGE = 1e-12
_BLOCK = 1 << 15


class Grid:
    """The weighted errors of the bands are to be minimised; those of the bounds, kept within 1."""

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

    def blocks(self, taps: Array) -> list[Array]:
        """A few rows at a time, so that their responses stay in cache."""
        rows = max(1, _BLOCK // len(self.frequency))
        return [taps[first : first + rows] for first in range(0, len(taps), rows)]

    def best(self, taps: Array, count: int) -> Array:
        scores = np.concatenate([self.scores(self.errors(self.responses(block))) for block in self.blocks(taps)])
        return taps[np.argsort(scores, kind="stable")[:count]]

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
