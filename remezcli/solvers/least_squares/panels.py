"""The integral of the squared error as a sum of squares, which FFTs evaluate.

The unit circle is cut into equal panels with the same Gauss-Legendre nodes in each. One node of every panel makes an
evenly spaced grid, so one short FFT for each node gives the response on them all. A panel that holds a band's edge or
a corner has nodes of its own for each piece. The response there follows from the regular nodes by interpolation, and
QR folds those rows into one small matrix.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array, harmonic_table, sample, turns
from remezcli.model.problem import Band, Points, Problem
from remezcli.solvers.exchange.interpolation.spectrum import fast_size

_NODES = 64  # of Gauss-Legendre in each panel
_RIPPLES_PER_PANEL = 18.6  # a polynomial through 64 nodes follows that much of a response to rounding
_NARROW = 1 / 64  # of a panel: a narrower piece, as between the rows of a table, spans under a third of a ripple
_FEW_NODES = 8  # in such a piece


@cache
def _gauss_legendre(count: int) -> tuple[Array, Array]:
    """Return the nodes in (0, 1), and their weights."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def _panel_count(problem: Problem) -> int:
    ripples = max(problem.length, *(2 * abs(band.lag) for band in problem.bands))
    return fast_size(max(int(ripples / _RIPPLES_PER_PANEL) + 1, 4))


class _Cover(NamedTuple):
    """A band's whole panels, and the nodes and weights of its other pieces, in units of a panel."""

    whole: Array
    panel: Array
    within: Array
    weights: Array


def _cover(band: Band, count: int) -> _Cover:
    low, high = band.low * count, band.high * count
    corners = [knot * count for knot in band.knots if band.low < knot < band.high]
    cuts = np.unique(np.concatenate([[low, high], corners, np.arange(np.ceil(low), high)]))
    starts, widths = cuts[:-1], np.diff(cuts)
    panels = np.floor(starts)
    whole = (widths == 1) & (starts == panels)
    pieces = []
    for chosen, nodes in ((~whole & (widths >= _NARROW), _NODES), (widths < _NARROW, _FEW_NODES)):
        places, weights = _gauss_legendre(nodes)
        within = (starts - panels)[chosen, None] + widths[chosen, None] * places
        pieces.append((panels[chosen].repeat(nodes), within.ravel(), np.outer(widths[chosen], weights).ravel()))
    panel, within, weights = (np.concatenate(column) for column in zip(*pieces, strict=True))
    return _Cover(panels[whole].astype(np.intp), panel.astype(np.intp), within, weights)


def quadrature(problem: Problem) -> tuple[Points, Array]:
    """Return nodes in the minimised bands, and weights that make Σ weight × error² equal to 2∫ error² df."""
    count = _panel_count(problem)
    places, weights = _gauss_legendre(_NODES)
    pieces = []
    for index, band in enumerate(problem.bands):
        if not band.constrained:
            cover = _cover(band, count)
            nodes = np.append(cover.whole[:, None] + places, cover.panel + cover.within) / count
            masses = np.append(np.tile(weights, len(cover.whole)), cover.weights) * (2 / count)
            pieces.append((nodes, np.full(len(nodes), index), masses))
    nodes, bands, masses = (np.concatenate(column) for column in zip(*pieces, strict=True))
    return Points(nodes, bands), masses


def _interpolation(within: Array) -> Array:
    """Return the matrix that takes a panel's values on its regular nodes to those at these places."""
    places, weights = _gauss_legendre(_NODES)
    barycentric = np.sqrt(places * (1 - places) * weights) * (-1.0) ** np.arange(_NODES)
    terms: Array = barycentric / (within[:, None] - places + 1e-100)  # the addend picks out a node that is hit exactly
    terms /= terms.sum(axis=1, keepdims=True)
    return terms


class Panels:
    """A linear map A and a vector `wanted`: |A taps − wanted|² is the squared error, less a constant.

    Its vectors have a row for each node and a column for each panel. Real taps need the positive frequencies alone,
    and so only half of the FFTs: the other nodes are the mirror images of negative ones.
    """

    def __init__(self, problem: Problem) -> None:
        self._length, self._real = problem.length, not problem.space.is_complex
        self._count = count = _panel_count(problem)
        places, _ = _gauss_legendre(_NODES)
        transformed = places[: _NODES // 2] if self._real else places
        self._folds = -(-problem.length // count)
        self._fold = harmonic_table(-transformed, 0.0, self._folds)
        self._twist = harmonic_table(-transformed / count, 0.0, count)
        self._unfold, self._untwist = self._fold.conj().T.copy(), self._twist.conj() * count

        columns = count // 2 if self._real else count
        self._scale, self.wanted = np.zeros((_NODES, columns), complex), np.zeros((_NODES, columns), complex)
        self._weigh(problem)
        panel = (np.arange(columns) + count // 2) % count - count // 2  # those past Nyquist are negative
        half_turns = panel * (problem.length - 1) % (2 * count)
        centring = np.outer(turns(places / count, (problem.length - 1) / 2), np.exp(1j * np.pi / count * half_turns))
        self._scale *= centring
        self._unscale = self._scale.conj()

    def _weigh(self, problem: Problem) -> None:
        count = self._count
        places, weights = _gauss_legendre(_NODES)
        pieces = []
        for band in problem.bands:
            cover = _cover(band, count)
            nodes = np.append(cover.whole + places[:, None], cover.panel + cover.within) / count
            masses = np.append(weights.repeat(len(cover.whole)), cover.weights) * (2 / count)
            roots = np.sqrt(masses) * sample(band.weight, nodes)
            wanted = roots * band.wanted(nodes)
            regular = _NODES * len(cover.whole)
            self._scale[:, cover.whole] = roots[:regular].reshape(_NODES, -1)
            self.wanted[:, cover.whole] = wanted[:regular].reshape(_NODES, -1)
            pieces.append((cover.panel, cover.within, roots[regular:], wanted[regular:]))

        panel, within, roots, wanted = (np.concatenate(column) for column in zip(*pieces, strict=True))
        order = np.argsort(panel, kind="stable")
        self._cut, firsts = np.unique(panel[order], return_index=True)
        self._blocks = np.zeros((len(self._cut), _NODES, _NODES), complex)
        for block, column, own in zip(self._blocks, self._cut, np.split(order, firsts[1:]), strict=False):
            rows = np.column_stack([roots[own, None] * _interpolation(within[own]), wanted[own].real, wanted[own].imag])
            folded = np.asarray(np.linalg.qr(rows, mode="r") if len(rows) > _NODES else rows)[:_NODES]
            block[: len(folded)] = folded[:, :_NODES]
            self.wanted[: len(folded), column] = folded[:, -2] + 1j * folded[:, -1]
        self._scale[:, self._cut] = 1

    def apply(self, taps: Array) -> Array:
        """Compute A taps: the weighted response on the nodes."""
        padded = np.zeros(self._folds * self._count, complex)
        padded[: self._length] = taps
        values = np.fft.fft(self._fold @ padded.reshape(self._folds, -1) * self._twist)
        if self._real:
            half = self._count // 2
            values = np.concatenate([values[:, :half], values[::-1, : half - 1 : -1].conj()])
        values *= self._scale
        values[:, self._cut] = (self._blocks @ values.T[self._cut, :, None])[:, :, 0].T
        return values

    def adjoint(self, values: Array) -> Array:
        """Apply the transpose. For real taps, only the real part of the result counts."""
        scaled = values * self._unscale
        scaled[:, self._cut] = (values.T[self._cut, None, :] @ self._blocks)[:, 0].T * self._unscale[:, self._cut]
        if self._real:
            scaled = np.concatenate([scaled[: _NODES // 2], scaled[: _NODES // 2 - 1 : -1, ::-1].conj()], axis=1)
        taps: Array = (self._unfold @ (np.fft.ifft(scaled) * self._untwist)).ravel()[: self._length]
        return taps
