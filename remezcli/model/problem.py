"""What is to be approximated, and by which kind of filter."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from remezcli.model.precision import ZERO_CLEARANCE

if TYPE_CHECKING:
    Array = np.ndarray[Any, np.dtype[Any]]
else:
    Array = np.ndarray

Profile = float | Callable[[Array], Array]
Pins = tuple[tuple[float, float], ...]

NYQUIST = 0.5
_AT_DC = 0.01  # in ripples: across so narrow a band a sine is a straight line


def sample(profile: Profile, frequencies: Array) -> Array:
    return profile(frequencies) if callable(profile) else np.full(len(frequencies), float(profile))


class Band(NamedTuple):
    """A stretch of frequency, in cycles per sample, with the gain wanted there and the weight on its error."""

    low: float
    high: float
    gain: Profile
    weight: Profile
    knots: tuple[float, ...] = ()  # where the gain or the weight has a corner
    held: bool = False  # keep its weighted error within 1, and minimise the other bands' error
    relative: bool = False  # the weight is divided by a gain that varies, so it is infinite where that is zero


class Basis(NamedTuple):
    """The amplitudes of one length and symmetry: sums of cosines, or of sines.

    The response is amplitude × delay, times j if antisymmetric.
    """

    length: int
    antisymmetric: bool

    @property
    def type(self) -> int:
        return 1 + (self.length % 2 == 0) + 2 * self.antisymmetric

    @property
    def terms(self) -> int:
        return (self.length + (not self.antisymmetric)) // 2

    @property
    def first_harmonic(self) -> float:
        return (0.0, 0.5, 1.0, 0.5)[self.type - 1]

    @property
    def harmonics(self) -> Array:
        return np.arange(self.terms) + self.first_harmonic

    @property
    def forced_zeros(self) -> tuple[float, ...]:
        return ((), (NYQUIST,), (0.0, NYQUIST), (0.0,))[self.type - 1]

    def factor(self, frequencies: Array) -> Array:
        """Give Q, where the amplitude is Q times a polynomial in cos ω."""
        if self.type == 1:
            return np.ones(len(frequencies))
        if self.type == 3:
            return np.sin(2 * np.pi * np.minimum(frequencies, NYQUIST - frequencies))
        return np.sin(np.pi * (frequencies if self.antisymmetric else NYQUIST - frequencies))

    def matrix(self, frequencies: Array) -> Array:
        """Give the amplitude of each term (a column) at each frequency (a row)."""
        wave = np.sin if self.antisymmetric else np.cos
        return wave(np.outer(2 * np.pi * frequencies, self.harmonics))

    def structure(self, nyquist_factor: int | None) -> tuple[Array, Array]:
        """Give a mask of the terms that a design may choose, and the series with all of those zero."""
        fixed = np.zeros(self.terms)
        if not nyquist_factor:
            return np.ones(self.terms, bool), fixed
        fixed[0] = 1 / nyquist_factor
        return np.arange(self.terms) % nyquist_factor > 0, fixed

    def taps(self, series: Array) -> Array:
        half = series / 2
        if self.type == 1:
            return np.concatenate([half[:0:-1], series[:1], half[1:]])
        middle = np.zeros(self.length % 2)
        return np.concatenate([half[::-1], middle, -half if self.antisymmetric else half]) + 0.0  # no −0.0

    def series(self, taps: Array) -> Array:
        series = 2.0 * taps[: self.terms][::-1]
        if self.type == 1:
            series[0] /= 2
        return series


class Points(NamedTuple):
    """Frequencies in ascending order, each with the index of its band."""

    frequency: Array
    band: Array

    def take(self, which: Array | slice) -> Points:
        return Points(self.frequency[which], self.band[which])


class Problem:
    """Minimise the largest |weight × (amplitude − gain)| over the bands, with `pins` (frequency, gain) met exactly.

    The error of a held band is not minimised, but kept within 1. (If every band is held, all are minimised.)
    With a `nyquist_factor` L, the centre tap is 1/L and every L-th tap from it is zero.
    """

    def __init__(self, basis: Basis, bands: tuple[Band, ...], pins: Pins = (), nyquist_factor: int | None = None):
        self.basis = basis
        self.nyquist_factor = nyquist_factor
        self.bands = bands
        self.pins = tuple(pin for pin in pins if pin[0] not in basis.forced_zeros)
        self.spans = _spans(basis, bands)
        self.held = np.array([band.held for band in bands], bool)
        if all(bands[index].held for index in self.spans):
            self.held[:] = False
        self.has_held = bool(self.held.any())
        if self.has_held:
            self._part_held_bands()
        self._gains = np.array([0.0 if callable(band.gain) else band.gain for band in bands], float)
        self._weights = np.array([0.0 if callable(band.weight) else band.weight for band in bands], float)
        self._curved = [i for i, band in enumerate(bands) if callable(band.gain) or callable(band.weight)]

    def _part_held_bands(self) -> None:
        """Draw each held band back from a band that it touches, so that no frequency is in a reference twice."""
        clearance = ZERO_CLEARANCE / self.basis.length
        for below, above in pairwise(list(self.spans)):
            (low, high), (next_low, next_high) = self.spans[below], self.spans[above]
            if self.held[above]:
                self.spans[above] = min(max(next_low, high + clearance), next_high), next_high
            elif self.held[below]:
                self.spans[below] = low, max(min(high, next_low - clearance), low)

    @property
    def reference_size(self) -> int:
        return self.basis.terms + 1 - len(self.pins)

    @cached_property
    def extent(self) -> tuple[float, float]:
        """The largest gain, and the largest weight that is minimised.

        Their product times a relative rounding error is a weighted one.
        """
        if not self._curved:
            gain, weight = np.abs(self._gains), self._weights[~self.held]
        else:
            marks = [self._marks(index) for index in self.spans]
            counts = [len(each) for each in marks]
            points = Points(np.concatenate(marks), np.repeat(list(self.spans), counts))
            gain, weight = self.target(points)
            # Rounding errors fade toward a forced zero as the amplitude does.
            middles = self.basis.factor(np.repeat([each[0] for each in marks], counts))
            weight = weight * np.minimum(1, self.basis.factor(points.frequency) / middles)
            weight = weight[~self.held[points.band]]
        gains = [float(np.abs(gain).max()), float(bool(self.nyquist_factor)), *(abs(pin[1]) for pin in self.pins)]
        return max(gains), float(weight.max())

    def _marks(self, index: int) -> tuple[float, ...]:
        """List the frequencies at which a band's gain and weight have their extremes, after its middle."""
        band, (low, high) = self.bands[index], self.spans[index]
        if self.basis.antisymmetric and band.relative and high * self.basis.length < _AT_DC:
            return (min(1 / self.basis.length, 0.25),)  # it sets a slope, and a slope lasts for a ripple
        return ((low + high) / 2, low, high, *(knot for knot in band.knots if low < knot < high))

    @property
    def scale(self) -> float:
        return self.extent[0] * self.extent[1]

    def target(self, points: Points) -> tuple[Array, Array]:
        """Give the gain and the weight at each point."""
        gain, weight = self._gains[points.band], self._weights[points.band]
        if self._curved:
            starts = np.searchsorted(points.band, np.arange(len(self.bands) + 1)).tolist()
            for index in self._curved:
                inside = slice(starts[index], starts[index + 1])
                if inside.stop > inside.start:
                    gain[inside] = sample(self.bands[index].gain, points.frequency[inside])
                    weight[inside] = sample(self.bands[index].weight, points.frequency[inside])
        return gain, weight

    def is_near_forced_zero(self, frequency: float) -> bool:
        """Tell whether this is within a quarter of a ripple of one, where the amplitude has no extremum."""
        return any(abs(frequency - zero) * self.basis.length < 0.25 for zero in self.basis.forced_zeros)

    def orientation(self, frequencies: Array) -> Array:
        """Give ±1, flipping at each pin: the optimum's error alternates once multiplied by it."""
        signs = np.ones(len(frequencies))
        for frequency, _ in self.pins:
            signs *= np.sign(frequencies - frequency)
        return signs

    def locate(self, frequencies: Array) -> Points:
        """Find the band of each frequency. One in a gap moves to the edge below it."""
        low, high = np.array(list(self.spans.values())).T
        span = np.maximum(np.searchsorted(low, frequencies, side="right") - 1, 0)
        return Points(np.clip(frequencies, low[span], high[span]), np.array(list(self.spans))[span])

    def without_pins(self, points: Points) -> Points:
        """Drop the point nearest each pin, which takes its place among the nodes."""
        for frequency, _ in self.pins:
            points = points.take(np.arange(len(points.band)) != np.abs(points.frequency - frequency).argmin())
        return points


def _spans(basis: Basis, bands: tuple[Band, ...]) -> dict[int, tuple[float, float]]:
    """Give the edges of each band that asks anything, by its index, drawn just clear of the forced zeros.

    A band that lies on a forced zero asks nothing, unless its error is relative: at DC that sets the slope.
    """
    clearance = ZERO_CLEARANCE / basis.length
    first = clearance if 0.0 in basis.forced_zeros else 0.0
    last = NYQUIST - clearance if NYQUIST in basis.forced_zeros else NYQUIST
    return {
        index: (min(max(band.low, first), last), max(min(band.high, last), first))
        for index, band in enumerate(bands)
        if (band.high >= first or band.relative) and band.low <= last
    }
