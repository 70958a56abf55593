"""The filters of frequency-response masking, optimised together.

Lim's (1986) filter is F(z^L) G₁(z) + (z^−D − F(z^L)) G₂(z). Gathering the terms gives F(z^L) A(z) + z^−D B(z), which
has as many taps and only one sum. With a branch for each sharp edge, the amplitude is

    H(f) = Σ Fᵢ(Lᵢ f) Aᵢ(f) + B(f)

Each Fᵢ is a *model filter*, each Aᵢ its *masking filter*, and B is the *base filter*. H is linear in each but not in
all, so there is no alternation theorem. Damped Gauss-Newton steps minimise the p-norm of the weighted error's peaks,
with p doubling, which leads to a local optimum. Saramäki and Lim (2003) found that this saves a third of the masks'
taps.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array, sample
from remezcli.model.problem import Band
from remezcli.model.series import Basis
from remezcli.model.taps import with_zeros_between
from remezcli.solvers.integer.lattice import cholesky, nearest_points

_BINS_PER_TAP = 12  # a parabola through three bins then finds a peak's height to 0.02%
_GRID_PER_TAP = 3  # in a whole cycle, which is three points for every two peaks
_FIRST_POWER_AT_PEAKS = 16
_LAST_POWER = 1024  # its norm's minimum has a peak within about 0.2% of the least
_SETTLED = 0.05  # over p: a smaller relative fall of the norm ends the steps at one power
_MOST_STEPS = 40  # at one power
_NEGLIGIBLE_WEIGHT = 1e-9  # of a peak in a step, beside the highest one's 1
_LEAST_DAMPING, _MOST_DAMPING = 1e-9, 1e3  # of the curvature's mean diagonal
_ROUNDING_DAMPING = 1e-5  # the same, in rounding. With 1e-3, rounding took about twice as much of the limits.
_WEIGHT_OF_A_POINT = 1e4  # the same
_NEAR_POINTS, _MEASURED = 1024, 16  # of the lattice; and the best of them on the grid, which are measured whole


class MaskedFilter(NamedTuple):
    """Symmetric filters, each as the coefficients of its sum of cosines: F₁, A₁, F₂, A₂ and so on, and last B."""

    lengths: tuple[int, ...]  # a model filter's is odd, and all the others have one parity
    spreads: tuple[int, ...]
    coefficients: Array  # of all, end to end

    @classmethod
    def of(cls, taps: Sequence[Array], spreads: Sequence[int]) -> MaskedFilter:
        """Gather the filters that have these taps."""
        series = [Basis(len(each), False).series(each) for each in taps]
        return cls(tuple(map(len, taps)), tuple(spreads), np.concatenate(series))

    @property
    def bases(self) -> list[Basis]:
        """Each filter's cosines."""
        return [Basis(length, False) for length in self.lengths]

    @property
    def parts(self) -> list[slice]:
        """Where each filter's coefficients lie."""
        return [slice(*ends) for ends in pairwise(accumulate((basis.terms for basis in self.bases), initial=0))]

    @property
    def taps(self) -> list[Array]:
        """Each filter's taps."""
        return [basis.taps(self.coefficients[part]) for basis, part in zip(self.bases, self.parts, strict=True)]

    def resized(self, lengths: Sequence[int]) -> MaskedFilter:
        """Drop taps from both ends of each filter, or add zeros there."""
        padded = (np.pad(taps, length) for taps, length in zip(self.taps, lengths, strict=True))
        middles = [taps[(len(taps) - length) // 2 :][:length] for taps, length in zip(padded, lengths, strict=True)]
        return MaskedFilter.of(middles, self.spreads)

    def impulse_response(self) -> Array:
        """Give the taps of the whole."""
        *pairs, base = map(with_zeros_between, self.taps, self.spreads)
        paths = [*map(np.convolve, pairs[::2], pairs[1::2]), base]
        longest = max(map(len, paths))
        return sum((np.pad(path, (longest - len(path)) // 2) for path in paths), np.zeros(longest))

    def linearised(self, frequencies: Array) -> tuple[Array, Array]:
        """Give the amplitude at these frequencies, and its derivatives by the coefficients."""
        columns, parts = np.empty((len(self.coefficients), len(frequencies))), self.parts
        for basis, spread, part in zip(self.bases, self.spreads, parts, strict=True):
            cosines, angles = columns[part], 2 * np.pi * spread * frequencies
            cosines[:2], twice = np.cos(np.outer(basis.harmonics[:2], angles)), 2 * np.cos(angles)
            for term in range(2, basis.terms):  # Chebyshev's recurrence is five times quicker than a cosine for each
                cosines[term] = twice * cosines[term - 1] - cosines[term - 2]
        *pairs, base = (self.coefficients[part] @ columns[part] for part in parts)
        for index, partner in enumerate(pairs):
            columns[parts[index ^ 1]] *= partner
        return base + sum(map(np.multiply, pairs[::2], pairs[1::2])), columns.T


class _SampledError(NamedTuple):
    """The weighted error at some frequencies, and the largest that it is at any."""

    frequencies: Array
    weights: Array
    values: Array
    largest: float

    def shares(self, power: int) -> Array:
        shares: Array = (np.abs(self.values) / self.largest) ** power
        return shares

    def norm(self, power: int) -> float:
        return float(self.largest * self.shares(power).sum() ** (1 / power))

    def least_reachable(self, power: int) -> float:
        """Bound the largest error from below, near a minimum of the p-norm, by Hölder's inequality."""
        return float(self.largest * self.shares(power).sum() / self.shares(power - 1).sum())


class MaskingProblem:
    """Bands of flat gain, each weighted by one over its limit, and the exact points as (frequency, gain)."""

    def __init__(self, bands: Sequence[Band], points: Sequence[tuple[float, float]]) -> None:
        self._bands = bands
        self._exact_at, self._exact_gains = np.reshape(points, (-1, 2)).T
        self._edges = np.array([edge for band in bands for edge in band[:2]])

    def optimised(self, start: MaskedFilter, aim: float, first_power: int) -> tuple[MaskedFilter, float]:
        """Lower the largest weighted error until it is within `aim`, or cannot be. Give it with the filters."""
        current, power, damping = self._through_the_points(start), first_power, _LEAST_DAMPING
        while power <= _LAST_POWER:
            errors = self._errors(current, power)
            for _ in range(_MOST_STEPS):
                if errors.largest <= aim:
                    return current, errors.largest
                before = errors.norm(power)
                current, errors, damping = self._stepped(current, errors, power, damping)
                if errors.norm(power) > before * (1 - _SETTLED / power):
                    break
            if aim and errors.least_reachable(power) > aim:
                break
            power *= 2
        return current, self._errors(current, power).largest

    def rounded(self, optimum: MaskedFilter, lsbs: Array, most: int) -> MaskedFilter:
        """Round each coefficient to a multiple of its `lsbs`, and to at most so many of them.

        The amplitude is almost linear in such small moves. So the integers with the least squared change are near
        points of a lattice, and of those the one with the lowest peak is kept. The change is taken on a grid: the peaks
        alone leave stretches free, where it then grew to several times the limit.
        """
        errors, ideal = self._errors(optimum, power=2), optimum.coefficients / lsbs
        rows = optimum.linearised(errors.frequencies)[1] * errors.weights[:, None] * lsbs
        exact = optimum.linearised(self._exact_at)[1] * lsbs / lsbs.max()
        gram = rows.T @ rows
        gram = gram / gram.diagonal().mean() + _ROUNDING_DAMPING * np.eye(len(lsbs))
        triangle = cholesky(gram + _WEIGHT_OF_A_POINT * exact.T @ exact)
        combinations, basis = nearest_points(triangle, ideal - np.rint(ideal), _NEAR_POINTS)
        integers = np.clip(np.rint(ideal) + combinations @ basis, -most, most)
        peaks = np.abs(errors.values + (integers - ideal) @ rows.T).max(axis=1)
        likeliest = (optimum._replace(coefficients=each * lsbs) for each in integers[np.argsort(peaks)[:_MEASURED]])
        return min(likeliest, key=lambda each: self._errors(each, _LAST_POWER).largest)

    def _stepped(
        self, current: MaskedFilter, errors: _SampledError, power: int, damping: float
    ) -> tuple[MaskedFilter, _SampledError, float]:
        """Take one step of Levenberg and Marquardt's that lowers the norm, if there is one."""
        emphasis = errors.shares(power - 2)
        counts = emphasis > _NEGLIGIBLE_WEIGHT
        rows = current.linearised(errors.frequencies[counts])[1]
        rows *= (errors.weights * np.sqrt(emphasis))[counts, None]
        curvature = (power - 1) * (rows.T @ rows)
        gradient = rows.T @ (errors.values * np.sqrt(emphasis))[counts]
        if len(self._exact_at):
            exact = current.linearised(self._exact_at)[1]
            tangent = np.eye(len(gradient)) - np.linalg.pinv(exact) @ exact  # keeps a step from moving the points
            curvature, gradient = tangent @ curvature @ tangent, tangent @ gradient
        unit, before = np.eye(len(gradient)) * (curvature.diagonal().mean() or 1.0), errors.norm(power)
        while damping < _MOST_DAMPING:
            coefficients = current.coefficients - np.linalg.solve(curvature + damping * unit, gradient)
            trial = self._through_the_points(current._replace(coefficients=coefficients))
            if (found := self._errors(trial, power)).norm(power) < before:
                return trial, found, max(damping / 8, _LEAST_DAMPING)
            damping *= 16
        return current, errors, _LEAST_DAMPING

    def _through_the_points(self, current: MaskedFilter) -> MaskedFilter:
        """Meet the exact points by the least change to the base filter, in which the amplitude is linear."""
        if not len(self._exact_at):
            return current
        amplitudes, rows = current.linearised(self._exact_at)
        base, coefficients = current.parts[-1], current.coefficients.copy()
        coefficients[base] += np.linalg.pinv(rows[:, base]) @ (self._exact_gains - amplitudes)
        return current._replace(coefficients=coefficients)

    def _wanted(self, frequencies: Array) -> tuple[Array, Array]:
        """Give the gains and the weights. Between the bands both are 0."""
        gains, weights = np.zeros((2, len(frequencies)))
        for band in self._bands:
            inside = (band.low <= frequencies) & (frequencies <= band.high)
            gains[inside], weights[inside] = (sample(each, frequencies[inside]) for each in (band.gain, band.weight))
        return gains, weights

    def _errors(self, current: MaskedFilter, power: int) -> _SampledError:
        """Give the errors at the bands' edges, and at the peaks; or for a low power, on a grid.

        Small peaks come and go with a step, and at a low power they count for enough to make it seem a bad one.
        """
        taps = current.impulse_response()
        size = 1 << (_BINS_PER_TAP * len(taps)).bit_length()
        basis = Basis(len(taps), False)
        series = basis.series(taps)
        half_sample = np.exp(-1j * np.pi * np.fft.rfftfreq(size)) if basis.first_harmonic else 1
        amplitude = (np.fft.rfft(series, size) * half_sample).real
        slopes = np.diff(amplitude)
        turns = np.flatnonzero(slopes[:-1] * slopes[1:] < 0)
        before, after = slopes[turns], slopes[turns + 1]
        offsets = (before + after) / (before - after) / 2  # of each parabola's vertex from its middle bin
        bins = np.arange(0, size // 2, size // (_GRID_PER_TAP * len(taps)) if power < _FIRST_POWER_AT_PEAKS else size)
        frequencies = np.concatenate([bins / size, self._edges, (turns + 1 + offsets) / size])
        heights = amplitude[turns + 1] + (before + after) * offsets / 4
        gains, weights = self._wanted(frequencies)
        values = weights * (np.concatenate([amplitude[bins], basis.matrix(self._edges) @ series, heights]) - gains)
        kept = slice(len(bins) + len(self._edges)) if power < _FIRST_POWER_AT_PEAKS else slice(1, None)
        return _SampledError(frequencies[kept], weights[kept], values[kept], float(np.abs(values).max()))
