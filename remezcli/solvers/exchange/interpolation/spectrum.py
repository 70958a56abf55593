"""Between a series and its amplitude, by FFT."""

from bisect import bisect_left
from collections.abc import Callable
from math import comb

import numpy as np

from remezcli.model.arrays import NYQUIST, Array, blocks
from remezcli.model.series import Basis

OVERSAMPLING = 8  # FFT bins per ripple
_STENCIL = 16  # bins: at that oversampling, this many interpolate to rounding
REACH = _STENCIL // 2
_OFFSETS = np.arange(1, _STENCIL + 1)[:, None]
_NODES = _OFFSETS - float(REACH)
_NODE_WEIGHTS = np.array([(-1.0) ** k * comb(_STENCIL - 1, k) for k in range(_STENCIL)])[:, None]
_DIRECT_BINS = 24  # the first three ripples, which are summed directly under a relative error
_BLOCK = 960  # points at a time, so that the stencils stay in cache
_FAST_SIZES = sorted(odd << twos for odd in (1, 3, 5, 9, 15, 25, 27, 45) for twos in range(1, 64))


def fast_size(at_least: int) -> int:
    """Find the smallest even size with no prime factor above 5, from a few families."""
    return _FAST_SIZES[bisect_left(_FAST_SIZES, at_least)]


class Stencil:
    """Lagrange interpolation in a table, at points that lie given fractions of the way from its bins to the next."""

    def __init__(self, bins: Array, fractions: Array) -> None:
        self._slots = bins + _OFFSETS  # a column for each point
        # The tiny addend makes a point on a bin come out as that bin, with no division by zero.
        self._weights = _NODE_WEIGHTS / ((fractions + 1e-100) - _NODES)
        self._total = self._weights.sum(axis=0)

    def apply(self, table: Array) -> Array:
        """Interpolate a table at the stencil's frequencies."""
        samples = table.take(self._slots)
        nearest = samples[REACH - 1].copy()
        samples -= nearest
        values: Array = nearest + np.einsum("kn,kn->n", samples, self._weights) / self._total
        return values


class Spectrum:
    """Evaluates series of one basis on equally spaced bins, and between them by local interpolation."""

    def __init__(self, basis: Basis, relative_at_dc: bool = False) -> None:
        self.basis = basis
        self.size = fast_size(max(OVERSAMPLING * basis.length, 256))
        if basis.first_harmonic:  # cos and sin take half the time of a complex exp
            angles = np.arange(self.size // 2 + 1.0) * (-2 * np.pi * basis.first_harmonic / self.size)
            self._shift = np.empty(len(angles), complex)
            self._shift.real, self._shift.imag = np.cos(angles), np.sin(angles)
        self._mirrors = [-1.0 if end in basis.forced_zeros else 1.0 for end in (0.0, NYQUIST)]
        # The FFT's rounding is absolute, and would swamp the relative error of an amplitude that vanishes at DC.
        self._first_bins = basis.matrix(np.arange(_DIRECT_BINS) / self.size) if relative_at_dc else None

    def table(self, series: Array) -> Array:
        """Evaluate the amplitude on every bin, mirrored a little past both ends."""
        transform = np.fft.rfft(series, self.size)
        if self.basis.first_harmonic:
            transform *= self._shift
        bins = -transform.imag if self.basis.antisymmetric else transform.real
        if self._first_bins is not None:
            bins[:_DIRECT_BINS] = (self._first_bins * series).sum(axis=1)
        below, above = self._mirrors
        return np.concatenate([below * bins[REACH:0:-1], bins, above * bins[-2 : -REACH - 2 : -1]])

    def stencil(self, frequencies: Array) -> Stencil:
        """Prepare to interpolate tables at these frequencies, in cycles per sample."""
        position = frequencies * self.size
        below = position.astype(np.intp)
        return Stencil(below, position - below)

    def interpolator(self, frequencies: Array) -> Callable[[Array], Array]:
        """Prepare to interpolate several tables at the same frequencies."""
        if len(frequencies) <= _BLOCK:
            return self.stencil(frequencies).apply
        parts = [frequencies[block] for block in blocks(len(frequencies), 1, _BLOCK)]
        return lambda table: np.concatenate([self.stencil(part).apply(table) for part in parts])

    def interpolate(self, table: Array, frequencies: Array) -> Array:
        """Evaluate a table's amplitude at these frequencies, in cycles per sample."""
        return self.interpolator(frequencies)(table)


def chebyshev_points(count: int) -> Array:
    """Give the frequencies, in cycles per sample, whose cosines are the Chebyshev points of the first kind."""
    return np.arange(0.5, count) / (2 * count)


class Sampler:
    """Recovers a series from its amplitude at `count` Chebyshev points."""

    def __init__(self, basis: Basis, count: int) -> None:
        self.factor = basis.factor(chebyshev_points(count))
        self._bins = slice(round(2 * basis.first_harmonic), basis.length, 2)
        self._turn = np.exp(-0.5j * np.pi / count * basis.harmonics) * ((2j if basis.antisymmetric else 2) / count)
        if basis.type == 1:
            self._turn[0] /= 2

    def series(self, amplitude: Array) -> Array:
        """Give the series that has this amplitude at the Chebyshev points."""
        series: Array = (np.fft.rfft(amplitude, 4 * len(amplitude))[self._bins] * self._turn).real
        return series
