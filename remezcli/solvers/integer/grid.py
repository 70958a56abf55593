"""The errors of many sets of taps at once, on a grid of frequencies."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from remezcli.model.arrays import Array, blocks, sample, stored_parts
from remezcli.model.problem import Band
from remezcli.model.space import TapSpace
from remezcli.solvers.exchange.interpolation.spectrum import fast_size

# What a band's gain is compared with. "gain": the amplitude if the phase is linear, and else the magnitude.
# "complex": the response Σ taps[n] exp(−2πjfn), so the gain is complex, and has the wanted delay in it.
ErrorKind = Literal["gain", "complex"]

BINS_PER_RIPPLE = 32  # a cosine's peak is then at most 1 − cos(π/64) above the nearest bin
_MOST_HIDDEN = 0.0012  # of a peak, by which it can then rise between two bins
_SHARPENING = 1.5  # by which a peak may grow sharper than it is in the ideal taps
_FEWEST_RIPPLES = 32  # so that a short filter's narrow bands have bins too
_EDGE_RIPPLES = np.array([0.0, 0.015])  # points off the bins, beside each edge, where the error turns fastest
_CLEAR_OF_ZERO = 1e-3  # ripples: a relative error has an infinite weight at DC, and has reached its limit here
_MOST_KNOTS = 32  # corners of one band that get a point of their own; a curve with more is left to the bins
_GAINS, _BISECTIONS = (0.5, 2.0), 24  # the range in which a gain is fitted, to a ten-millionth
# A broken bound multiplies the score by the first, plus the second times the excess: any taps that keep it are better.
_BREACH_COST, _EXCESS_COST = 10, 100


class LinearErrors(NamedTuple):
    """Signed, weighted errors, as unknowns × `effects` + `offsets`. The offsets are in proportion to the gain."""

    effects: Array  # a row for each unknown, and a column for each point
    offsets: Array
    share: Array  # how many ripples each point stands for


class ErrorGrid:
    """Points over the bands, whose weighted errors are minimised, then over the bounds, whose errors stay within 1."""

    def __init__(
        self, space: TapSpace, ideal: Array, bands: Sequence[Band], bounds: Sequence[Band], kind: ErrorKind, bins: int
    ) -> None:
        """Lay out so many `bins` for each ripple, and some points between them."""
        self._space, length = space, space.length
        self._size = fast_size(bins * max(length, _FEWEST_RIPPLES))
        self._is_amplitude = kind == "gain" and space.symmetry != 0
        self._is_magnitude = kind == "gain" and space.symmetry == 0

        stretches = [(band, _frequencies(band, length, self._size)) for band in (*bands, *bounds)]
        self.frequency = np.concatenate([points for _, points in stretches])
        self.share = np.concatenate([_shares(points, length) for _, points in stretches])
        self.gain = np.concatenate([sample(band.gain, points) for band, points in stretches])
        self.weight = np.concatenate([sample(band.weight, points) for band, points in stretches])
        self.minimised = sum(len(points) for _, points in stretches[: len(bands)])
        ends = np.cumsum([len(points) for _, points in stretches])
        self.edges = np.concatenate([[0], ends[:-1], ends - 1])

        nearest_bin = np.rint(self.frequency * self._size)
        self._bins = nearest_bin.astype(np.intp) % self._size
        self._between = np.flatnonzero(nearest_bin / self._size != self.frequency)  # these are summed directly
        self._waves = np.exp(-2j * np.pi * np.outer(self.frequency[self._between], np.arange(length)))
        self._undelay = np.exp(1j * np.pi * (length - 1) * self.frequency)
        if space.symmetry < 0:
            self._undelay *= -1j

        # Wide integers are far finer than the grid, and would cross a bound between its points. So it is tightened.
        self.hidden = self._hidden_rise(self.errors(self.responses(ideal)))
        self.weight[self.minimised :] *= 1 + self.hidden[self.minimised :]

    def _hidden_rise(self, errors: Array) -> Array:
        """Find how far errors shaped like these can rise between the points: an eighth of their second difference."""
        spacing = np.diff(self.frequency) * self._size
        spacing[spacing <= 0] = 1  # from one band to the next
        rise = np.zeros(len(errors))
        rise[1:-1] = -np.diff(np.diff(errors) / spacing) / (spacing[1:] + spacing[:-1]) / 4
        rise[self.edges] = 0
        hidden: Array = _SHARPENING * np.clip(rise, 0, _MOST_HIDDEN)
        return hidden

    def responses(self, taps: Array) -> Array:
        """Give a row for each row of taps: real if the error is the amplitude's, and else complex."""
        transform = np.fft.fft if self._space.is_complex else np.fft.rfft
        responses: Array = transform(taps, self._size).take(self._bins, axis=-1)
        responses[..., self._between] = np.einsum("...n,fn->...f", taps, self._waves)
        if self._is_amplitude:
            return np.asarray(responses.real * self._undelay.real - responses.imag * self._undelay.imag)
        return responses

    def errors(self, responses: Array) -> Array:
        """Give the sizes of the weighted errors of these responses."""
        reached = size_of(responses) if self._is_magnitude else responses
        sizes = size_of(reached - self.gain)
        sizes *= self.weight
        return sizes

    def linear_errors(self, fixed: Array, every: int, tightening: float) -> LinearErrors:
        """Give the errors of real taps with linear phase, `fixed` ones among them, at one point in `every`.

        Ripples are narrower beside an edge, so there the points are closer. Every error is multiplied by `tightening`.
        """
        assert self._is_amplitude and not self._space.is_complex
        space, index = self._space, np.arange(len(self.frequency))
        to_an_edge = np.abs(index[:, None] - self.edges).min(axis=1)
        watched = to_an_edge % np.where(to_an_edge < BINS_PER_RIPPLE, every // 2, every) == 0
        at = np.flatnonzero(watched)
        nearest = np.searchsorted((at[1:] + at[:-1]) / 2, index)
        effects = np.array([self.responses(taps)[at] for taps in space.spread(np.eye(len(space.free)))])
        offsets, weight = self.responses(fixed)[at] - self.gain[at], tightening * self.weight[at]
        return LinearErrors(effects * weight, offsets * weight, np.bincount(nearest, self.share))

    def best_gain(self, amplitude: Array) -> float:
        """Find what to divide an amplitude by, for the least largest error in the bands.

        Each point's error is a V in that, so bisection finds where the highest of the two sides cross.
        """
        at, (low, high) = slice(self.minimised), _GAINS
        reached = np.abs(amplitude[at]) * self.weight[at]
        wanted = np.sign(amplitude[at]) * self.gain[at] * self.weight[at]
        for _ in range(_BISECTIONS):
            errors = reached / (gain := (low + high) / 2) - wanted
            low, high = (gain, high) if errors.max() > -errors.min() else (low, gain)
        return gain

    def uphill(self, response: Array) -> Array:
        """Give at each point the change of size 1 in the response that raises the error most."""
        away = response * (size_of(response) - self.gain) if self._is_magnitude else response - self.gain
        direction: Array = away / np.maximum(size_of(away), np.finfo(float).tiny)
        return direction

    def scores(self, errors: Array) -> Array:
        """Give the largest error in the bands, many times over where a bound is broken. Lower is better."""
        excess = errors[..., self.minimised :].max(axis=-1, initial=1.0) - 1
        largest = errors[..., : self.minimised].max(axis=-1, initial=np.finfo(float).tiny)
        scores: Array = largest * (1 + _BREACH_COST * (excess > 0) + _EXCESS_COST * excess)
        return scores

    def band_error(self, taps: Array) -> float:
        """Give the least error in the bands that any row of taps has, whatever the bounds."""
        return float(self.errors(self.responses(taps))[..., : self.minimised].max(axis=-1).min())

    def ranked(self, taps: Array, count: int) -> tuple[Array, Array]:
        """Give the best `count` distinct rows of taps, best first, and their scores."""
        taps = np.array(list({(row + 0.0).tobytes(): row for row in taps}.values()))
        parts = (taps[block] for block in blocks(len(taps), len(self.frequency)))
        scores = np.concatenate([self.scores(self.errors(self.responses(part))) for part in parts])
        order = np.argsort(scores, kind="stable")[:count]
        return taps[order], scores[order]

    def gradient(self, slopes: Array) -> Array:
        """Give the gradient in the unknowns, of something with these `slopes` in the response at each point."""
        if self._is_amplitude:
            slopes = slopes * self._undelay.conj()
        by_tap = self._sum_of_waves(slopes)
        gradient: Array = stored_parts(by_tap)[self._space.free] * self._space.multiplicity
        return gradient

    def lags(self, density: Array) -> Array:
        """Give the inner product, weighted by `density`, of the responses of two taps at each distance."""
        return self._sum_of_waves(density * self.share)

    def _sum_of_waves(self, values: Array) -> Array:
        """Σ values × exp(2πjfn) for each tap n; for real taps, its real part."""
        on_bins = values.copy()
        on_bins[self._between] = 0
        count = self._size if self._space.is_complex else self._size // 2 + 1
        spectrum = np.bincount(self._bins, on_bins.real, count) + 1j * np.bincount(self._bins, on_bins.imag, count)
        if self._space.is_complex:
            sums: Array = np.fft.ifft(spectrum, norm="forward")
        else:
            spectrum[1 : self._size // 2] /= 2  # irfft counts these bins twice
            sums = np.fft.irfft(spectrum[:count], norm="forward")
        direct = np.einsum("f,fn->n", values[self._between], self._waves.conj())
        return np.asarray(sums[: len(direct)] + (direct if self._space.is_complex else direct.real))


def size_of(values: Array) -> Array:
    """Give absolute values. NumPy's own, of complex numbers, rounds differently from one processor to another."""
    sizes: Array = np.sqrt(values.real**2 + values.imag**2) if np.iscomplexobj(values) else np.abs(values)
    return sizes


def _frequencies(band: Band, length: int, size: int) -> Array:
    """Give the FFT's bins within a band, with its edges and corners."""
    low, high = band.low, band.high
    if low == 0 and callable(band.weight):
        low = min(high, _CLEAR_OF_ZERO / length)
    bins = np.arange(np.ceil(low * size), np.floor(high * size) + 1) / size
    knots = band.knots if len(band.knots) <= _MOST_KNOTS else ()
    marks = np.concatenate([low + _EDGE_RIPPLES / length, high - _EDGE_RIPPLES / length, knots])
    points = np.sort(np.concatenate([bins, np.clip(marks, low, high)]))
    return np.asarray(points[np.diff(points, prepend=-np.inf) > 0])


def _shares(points: Array, length: int) -> Array:
    """Find how much each point counts in a sum over its band: about 1 for each ripple."""
    cells = np.diff(points, prepend=points[0], append=points[-1])
    shares: Array = (cells[1:] + cells[:-1]) * (length / 2)
    shares[[0, -1]] += 0.25  # the error peaks at an edge, so the edge counts for more than its width
    return shares
