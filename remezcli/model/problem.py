"""What is to be approximated, and by which taps. Every solver takes a `Problem`, and every proof is about one."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import NYQUIST, Array, Profile, sample, times, turns
from remezcli.model.precision import ROUNDING_LEVEL, ZERO_CLEARANCE
from remezcli.model.space import TapSpace

_AT_DC = 0.01  # in ripples: across so narrow a band a sine is a straight line
# In ripples: a relative error is within a millionth of its limit at DC, and not yet lost in rounding.
_CLEAR_OF_DC = 2e-4
_MARKS = 33  # points across a band
_LEAST_SLOPE_GAIN = 0.1  # below this gain, the rounding of a relative error shrinks no further


class Band(NamedTuple):
    """An interval of frequency, in cycles per sample, with the response wanted there and the weight on its error.

    The centred response wanted is gain × exp(j × phase − 2πj × f × lag). With linear phase, `gain` is the amplitude.
    """

    low: float
    high: float
    gain: Profile
    weight: Profile
    knots: tuple[float, ...] = ()  # where the gain, the phase or the weight has a corner
    constrained: bool = False  # keep its weighted error within 1, and minimise the other bands' error
    relative: bool = False  # the weight is divided by a gain that varies, so it is infinite where that is zero
    phase: Profile = 0.0  # in radians
    lag: float = 0.0  # the wanted delay less the middle tap's, in samples
    jumps: tuple[bool, bool] = (False, False)  # the gain jumps at this edge, so the slope into it is left free

    def wanted(self, frequencies: Array) -> Array:
        """Give the centred complex response that is wanted at these frequencies."""
        response: Array = sample(self.gain, frequencies).astype(complex)
        if callable(self.phase) or self.phase:
            response *= np.exp(1j * sample(self.phase, frequencies))
        if self.lag:
            response *= turns(frequencies, -self.lag)
        return response

    def weighted(self, factor: float) -> Band:
        """Give the band with its weight multiplied by a factor."""
        return self if factor == 1 else self._replace(weight=times(self.weight, factor))

    def clear_of_dc(self, length: int) -> Band:
        """Draw it back from DC if its weight is infinite there. An integral never samples an edge, but peaks do."""
        if self.low != 0 or not self.relative or sample(self.gain, np.zeros(1))[0]:
            return self
        return self._replace(low=_CLEAR_OF_DC / length, high=max(self.high, _CLEAR_OF_DC / length))


class Points(NamedTuple):
    """Frequencies in ascending order, each with the index of its band."""

    frequency: Array
    band: Array

    def take(self, which: Array | slice) -> Points:
        """Select points by index, mask or slice."""
        return Points(self.frequency[which], self.band[which])


NO_POINTS = Points(np.zeros(0), np.zeros(0, int))


class Multipliers(NamedTuple):
    """A dual solution: a number at each of some points. It is of the error, or of its square if that is complex."""

    points: Points
    values: Array
    on_conditions: tuple[Array, ...] = ()  # for each of the space's, on its inequalities


class DeltaBands(NamedTuple):
    """How bands change with the ripple δ, where their tolerances are not all in proportion to it."""

    bands_at: Callable[[float], tuple[Band, ...]]  # weighted so that an error of 1 means that δ, or a constraint
    guess: float  # the δ to start from
    may_settle: bool = False  # a filter that keeps every tolerance will do, though rounding hides the least δ


class Problem:
    """Make weight × |response − wanted| small over the bands, with taps from `space`.

    The error of a constrained band is not minimised, but kept within 1. (If every band is constrained, all are
    minimised.) The bands are in order. Only under least squares may they overlap: there a limit is a constrained copy
    of its band. With `delta_bands`, the bands are those of δ = 1, and the least δ whose bands can be kept within 1 is
    wanted.
    """

    def __init__(
        self,
        space: TapSpace,
        bands: tuple[Band, ...],
        delta_bands: DeltaBands | None = None,
        floor: float | None = None,
    ) -> None:
        self.space, self.bands, self.delta_bands, self._floor = space, bands, delta_bands, floor
        self.length, self.basis, self.exact_gains = space.length, space.basis, space.exact_gains
        self.spans = _spans(space, bands)
        self.constrained = np.array([band.constrained for band in bands], bool)
        if all(bands[index].constrained for index in self.spans):
            self.constrained[:] = False
        self.has_constraints = bool(self.constrained.any())
        self._separate_touching_bands()
        self._gains = np.array([0.0 if callable(band.gain) else band.gain for band in bands], float)
        self._weights = np.array([0.0 if callable(band.weight) else band.weight for band in bands], float)
        self._curved = [i for i, band in enumerate(bands) if callable(band.gain) or callable(band.weight)]

    def _separate_touching_bands(self) -> None:
        """Part bands that touch, so that no reference has a frequency twice. A constrained band gives way first."""
        clearance = ZERO_CLEARANCE / self.basis.length
        for below, above in pairwise(list(self.spans)):
            (low, high), (next_low, next_high) = self.spans[below], self.spans[above]
            if self.constrained[above]:
                self.spans[above] = min(max(next_low, high + clearance), next_high), next_high
            elif self.constrained[below] or high == next_low:
                self.spans[below] = low, max(min(high, next_low - clearance), low)

    def bands_at(self, delta: float) -> tuple[Band, ...]:
        """Give the bands in which an error of 1 means this δ."""
        if delta == 1:
            return self.bands
        return self.delta_bands.bands_at(delta) if self.delta_bands else scaled(self.bands, delta)

    def at(self, delta: float) -> Problem:
        """Give the problem whose bands are fixed at this δ, so that a weighted error of 1 means δ."""
        return self if delta == 1 and not self.delta_bands else self.with_bands(self.bands_at(delta))

    def with_bands(self, bands: tuple[Band, ...]) -> Problem:
        """Give a problem with the same taps and other bands."""
        return Problem(self.space, bands)

    def with_length(self, length: int) -> Problem:
        """Give the same problem for another number of taps."""
        return Problem(replace(self.space, length=length), self.bands, self.delta_bands, self.floor)

    def within(self, limits: tuple[Band, ...]) -> Problem:
        """Add constrained bands, which are the same at every δ."""
        if not limits:
            return self
        delta_bands = self.delta_bands
        if delta_bands:
            bands_at = delta_bands.bands_at
            delta_bands = delta_bands._replace(bands_at=lambda delta: in_order(bands_at(delta) + limits))
        return Problem(self.space, in_order(self.bands + limits), delta_bands, self.floor)

    @property
    def reference_size(self) -> int:
        """How often the optimum's error alternates, if it is real."""
        return self.space.dimension + 1 - len(self.exact_gains)

    @property
    def floor(self) -> float:
        """The weighted error below which float64 cannot tell one filter from another; 0 if nothing is asked."""
        if self._floor is None:
            self._floor = ROUNDING_LEVEL * self.scale if self.spans else 0.0
            if self._floor and self.basis.antisymmetric and any(band.relative for band in self.bands):
                # A relative error does not shrink with the gain, and its absolute rounding does, down to a point.
                self._floor *= min(max(self.extent[0], _LEAST_SLOPE_GAIN), 1)
        return self._floor

    @cached_property
    def extent(self) -> tuple[float, float]:
        """The largest gain, and the largest weight that is minimised.

        Their product times a relative rounding error is a weighted one.
        """
        if not self._curved:
            gain, weight = self._gains, self._weights[~self.constrained]
        else:
            marks = [self._marks(index) for index in self.spans]
            counts = [len(each) for each in marks]
            points = Points(np.concatenate(marks), np.repeat(list(self.spans), counts))
            gain, weight = self.target(points)
            if self.space.forced_zeros:  # rounding errors fade toward one as the amplitude does
                middles = self.basis.factor(np.repeat([each[0] for each in marks], counts))
                weight = weight * np.minimum(1, self.basis.factor(points.frequency) / middles)
            weight = weight[~self.constrained[points.band]]
        exact = [abs(value) for _, value in self.space.equalities]
        return max([float(np.abs(gain).max()), float(bool(self.space.nyquist_factor)), *exact]), float(weight.max())

    def _marks(self, index: int) -> tuple[float, ...]:
        """List the frequencies at which a band's gain and weight have their extremes, after its middle."""
        band, (low, high) = self.bands[index], self.spans[index]
        ripple = min(1 / self.length, NYQUIST / 2)
        if self.basis.antisymmetric and band.relative and high * self.length < _AT_DC:
            return (ripple,)  # it sets a slope, and a slope lasts for a ripple
        if not self.space.has_amplitude and band.clear_of_dc(self.length) is not band:
            low = ripple  # nearer DC its weight grows for ever
        return ((low + high) / 2, low, high, *(knot for knot in band.knots if low < knot < high))

    @property
    def scale(self) -> float:
        """The largest gain times the largest weight, which turns a relative rounding error into a weighted one."""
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

    def responses(self, points: Points) -> tuple[Array, Array]:
        """Give the centred response that is wanted at each point, and the weight."""
        wanted, weight = np.empty(len(points.band), complex), np.empty(len(points.band))
        starts = np.searchsorted(points.band, np.arange(len(self.bands) + 1)).tolist()
        for band, start, stop in zip(self.bands, starts, starts[1:], strict=False):
            if stop > start:
                wanted[start:stop] = band.wanted(points.frequency[start:stop])
                weight[start:stop] = sample(band.weight, points.frequency[start:stop])
        return wanted, weight

    @cached_property
    def forced_error(self) -> float:
        """The weighted error that equalities inside the minimised bands force on every filter."""
        errors = [0.0]
        for frequency, value in self.space.equalities:
            at = np.array([frequency])
            for index, (low, high) in self.spans.items():
                band = self.bands[index]
                is_minimised_here = low <= frequency <= high and not self.constrained[index]
                if is_minimised_here and (off := abs(value - band.wanted(at)[0])):
                    errors.append(float(off * sample(band.weight, at)[0]))
        return max(errors)

    def is_near_forced_zero(self, frequency: float) -> bool:
        """Tell whether this is within a quarter of a ripple of one, where the amplitude has no extremum."""
        return any(abs(frequency - zero) * self.basis.length < 0.25 for zero in self.basis.forced_zeros)

    def locate(self, frequencies: Array) -> Points:
        """Find the band of each frequency. One in a transition band moves to the edge below it."""
        low, high = np.array(list(self.spans.values())).T
        span = np.maximum(low.searchsorted(frequencies, side="right") - 1, 0)
        return Points(np.minimum(np.maximum(frequencies, low[span]), high[span]), np.array(list(self.spans))[span])

    def without_exact_points(self, points: Points) -> Points:
        """Drop the point nearest each exact one, which takes its place among the nodes."""
        for frequency, _ in self.exact_gains:
            points = points.take(np.arange(len(points.band)) != np.abs(points.frequency - frequency).argmin())
        return points


def in_order(bands: Iterable[Band]) -> tuple[Band, ...]:
    """Sort bands by their edges."""
    return tuple(sorted(bands, key=lambda band: band[:2]))


def scaled(bands: Iterable[Band], delta: float) -> tuple[Band, ...]:
    """Weight these bands so that an error of `delta` counts as 1. Constrained bands stay as they are."""
    return tuple(band if band.constrained else band.weighted(1 / delta) for band in bands)


def _spans(space: TapSpace, bands: tuple[Band, ...]) -> dict[int, tuple[float, float]]:
    """Give the edges of each band that asks anything, by its index, drawn just clear of the forced zeros.

    A band that lies on a forced zero asks nothing, unless its error is relative: at DC that sets the slope.
    """
    clearance = ZERO_CLEARANCE / space.length
    first = clearance if 0.0 in space.forced_zeros else -NYQUIST
    last = NYQUIST - clearance if NYQUIST in space.forced_zeros else NYQUIST
    return {
        index: (min(max(band.low, first), last), max(min(band.high, last), first))
        for index, band in enumerate(bands)
        if (band.high >= first or band.relative) and band.low <= last
    }


def marks_across(band: Band) -> Array:
    """List frequencies across a band, among which its gain and its weight come near their extremes."""
    return np.concatenate([np.linspace(band.low, band.high, _MARKS), band.knots])


def tightest_limit(band: Band) -> float:
    """Find the least distance from the gain that a weighted error of 1 stands for."""
    return float(1 / sample(band.weight, marks_across(band)).max())


def lowest_octave(bands: Iterable[Band]) -> float:
    """Find where an equaliser's octaves start: at the first edge or row above DC, toward which they have no end."""
    return min((each for band in bands for each in (band.low, *band.knots, band.high) if each > 0), default=NYQUIST)


def per_octave(bands: Iterable[Band], frequencies: Array) -> Array:
    """Give the density under which each octave weighs alike. It is level below the lowest."""
    return 1 / np.maximum(frequencies, lowest_octave(bands))
