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
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array, sample
from remezcli.model.problem import Band
from remezcli.model.series import Basis
from remezcli.model.taps import with_zeros_between

_BINS_PER_TAP = 12  # a parabola through three bins then finds a peak's height to 0.02%
_GRID_PER_TAP = 3  # in a whole cycle, which is three points for every two peaks
_FIRST_POWER_AT_PEAKS = 16
_LAST_POWER = 1024  # its norm's minimum has a peak within about 0.2% of the least
_SETTLED = 0.05  # over p: a smaller relative fall of the norm ends the steps at one power
_MOST_STEPS = 40  # at one power
_NEGLIGIBLE_WEIGHT = 1e-9  # of a peak in a step, beside the highest one's 1
_LEAST_DAMPING, _MOST_DAMPING = 1e-9, 1e3  # of the curvature's mean diagonal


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
    def owners(self) -> Array:
        """The filter that each coefficient belongs to."""
        return np.repeat(np.arange(len(self.lengths)), [basis.terms for basis in self.bases])

    @property
    def taps(self) -> list[Array]:
        """Each filter's taps."""
        owners = self.owners
        return [basis.taps(self.coefficients[owners == index]) for index, basis in enumerate(self.bases)]

    def impulse_response(self) -> Array:
        """Give the taps of the whole."""
        *pairs, base = map(with_zeros_between, self.taps, self.spreads)
        paths = [*map(np.convolve, pairs[::2], pairs[1::2]), base]
        whole = np.zeros(max(map(len, paths)))
        for path in paths:
            whole[(len(whole) - len(path)) // 2 :][: len(path)] += path
        return whole

    def linearised(self, frequencies: Array) -> tuple[Array, Array]:
        """Give the amplitude at these frequencies, and its derivatives by the coefficients."""
        cosines = [basis.matrix(spread * frequencies) for basis, spread in zip(self.bases, self.spreads, strict=True)]
        owners = self.owners
        *pairs, base = (each @ self.coefficients[owners == index] for index, each in enumerate(cosines))
        columns = [cosines[index] * pairs[index ^ 1][:, None] for index in range(len(pairs))]
        return base + sum(map(np.multiply, pairs[::2], pairs[1::2])), np.hstack([*columns, cosines[-1]])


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

    def optimised(
        self, start: MaskedFilter, aim: float, first_power: int, is_free: Array | None = None
    ) -> tuple[MaskedFilter, float]:
        """Lower the largest weighted error until it is within `aim`, or cannot be. Give it with the filters."""
        is_free = np.ones(len(start.coefficients), bool) if is_free is None else is_free
        current, power, damping = self._through_the_points(start, is_free), first_power, _LEAST_DAMPING
        while power <= _LAST_POWER and is_free.any():
            errors = self._errors(current, power)
            for _ in range(_MOST_STEPS):
                if errors.largest <= aim:
                    return current, errors.largest
                before = errors.norm(power)
                current, errors, damping = self._stepped(current, errors, power, damping, is_free)
                if errors.norm(power) > before * (1 - _SETTLED / power):
                    break
            if aim and errors.least_reachable(power) > aim:
                break
            power *= 2
        return current, self._errors(current, power).largest

    def _stepped(
        self, current: MaskedFilter, errors: _SampledError, power: int, damping: float, is_free: Array
    ) -> tuple[MaskedFilter, _SampledError, float]:
        """Take one step of Levenberg and Marquardt's that lowers the norm, if there is one."""
        emphasis = errors.shares(power - 2)
        counts = emphasis > _NEGLIGIBLE_WEIGHT
        rows = current.linearised(errors.frequencies[counts])[1][:, is_free]
        rows *= (errors.weights * np.sqrt(emphasis))[counts, None]
        curvature = (power - 1) * rows.T @ rows
        gradient = rows.T @ (errors.values * np.sqrt(emphasis))[counts]
        exact = current.linearised(self._exact_at)[1][:, is_free]
        tangent = np.eye(len(gradient)) - np.linalg.pinv(exact) @ exact  # keeps a step from moving the exact points
        if len(exact):
            curvature, gradient = tangent @ curvature @ tangent, tangent @ gradient
        unit, before = np.eye(len(gradient)) * (curvature.diagonal().mean() or 1.0), errors.norm(power)
        while damping < _MOST_DAMPING:
            coefficients = current.coefficients.copy()
            coefficients[is_free] -= np.linalg.solve(curvature + damping * unit, gradient)
            trial = self._through_the_points(current._replace(coefficients=coefficients), is_free)
            if (found := self._errors(trial, power)).norm(power) < before:
                return trial, found, max(damping / 8, _LEAST_DAMPING)
            damping *= 16
        return current, errors, _LEAST_DAMPING

    def _through_the_points(self, current: MaskedFilter, is_free: Array) -> MaskedFilter:
        """Meet the exact points by the least change to the base filter, in which the amplitude is linear."""
        if not len(self._exact_at):
            return current
        amplitudes, rows = current.linearised(self._exact_at)
        moves = is_free & (current.owners == len(current.lengths) - 1)
        coefficients = current.coefficients.copy()
        coefficients[moves] += np.linalg.pinv(rows[:, moves]) @ (self._exact_gains - amplitudes)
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
        amplitude = (np.fft.rfft(series, size) * (_half_sample_turns(size) if basis.first_harmonic else 1)).real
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


@lru_cache(maxsize=1)
def _half_sample_turns(size: int) -> Array:
    turns: Array = np.exp(-1j * np.pi * np.fft.rfftfreq(size))
    return turns
