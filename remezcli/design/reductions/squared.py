"""A minimum-phase filter as the spectral factor of a linear-phase one of twice the length, which is its |H|²."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from remezcli.design.reductions.base import Reduced
from remezcli.model.gains import from_decibels
from remezcli.model.precision import GAP_PEAK_DB, ROUNDING_LEVEL
from remezcli.model.problem import NYQUIST, Array, Band, Basis, Pins, Problem, sample
from remezcli.model.region import Duty
from remezcli.model.target import Target
from remezcli.solvers.exchange.extrema import Scanner
from remezcli.solvers.goal import Goal
from remezcli.solvers.loop import Solution
from remezcli.solvers.rescue import Optimum
from remezcli.solvers.spectral import cascade, lift_for, minimum_phase_factor, response_at, zeros_at

_ROUNDING_LIFT = 2e-14  # of the largest squared gain: some 100 roundings, by which a trough stays above zero
_HEADROOM = from_decibels(0.8 * GAP_PEAK_DB)  # of a gap that the spec leaves free, over its neighbours
_AT_THE_CEILING = 1 - 1e-4
_FACTOR_ERROR = 1e-4  # of the tightest tolerance
_BESIDE_A_NULL = 0.4  # in ripples of the squared magnitude
_EVERYDAY_LEVEL = 0.01  # of the largest gain times the least weight
_CORRECTIONS = 4  # of each exact point, in turn

# The least and the most that |H|² may be, at each frequency.
PowerLimits = Callable[[Array], tuple[Array, Array]]


class SquaredMagnitude:
    """A cosine series that stays above zero is |H|² for one minimum-phase H (Fejér and Riesz).

    In each gap it is held above zero, and under a ceiling even where the spec sets none, since a peak there is
    squared too. `relaxed` leaves the gaps free, and then the undo fails if the series dips below zero.
    """

    def __init__(self, relaxed: bool) -> None:
        self._relaxed = relaxed

    def accepts(self, target: Target) -> bool:
        return target.structure.magnitude_only and target.largest_gain > 0

    def apply(self, goal: Goal, target: Target) -> Reduced:
        squared = _Squared(goal, target, self._relaxed)
        # Beside a null the limits are narrowed, by an amount that has no bound.
        restriction = np.inf if squared.has_nulls else squared.lift
        return Reduced(squared.goal(), squared.undo, restriction, squared.is_positive_in_gaps)


class _GapLimits(NamedTuple):
    """The least and the most that the magnitude may be in one gap."""

    low: float
    high: float
    bottom: float
    top: float
    is_asked: bool  # whether the spec sets the top


class _Squared:
    """Nulls are a fixed factor of the filter, and the rest is designed around them."""

    def __init__(self, goal: Goal, target: Target, relaxed: bool) -> None:
        self._magnitude, self._target, self._relaxed = goal, target, relaxed
        nulls_at = np.array([frequency for frequency, gain in goal.pins if not gain])
        self.has_nulls = len(nulls_at) > 0
        self._nulls = zeros_at(nulls_at)
        self._basis = Basis(2 * (goal.basis.length - len(self._nulls)) + 1, False)
        self.lift = lift_for(self._basis.terms)
        # At a null any value of the rest will do, so its power a little way off stands in for the nothing there.
        # In a passband the true power must count, however near a null it is.
        beside_nulls = nulls_at + _BESIDE_A_NULL / self._basis.length
        passband_edges = [edge / target.fs for band in target.bands if band.gain_marks.all() for edge in band.edges]
        self._least_power = self._power_of_nulls(np.append(beside_nulls, passband_edges)).min(initial=1.0)

    def goal(self) -> Goal:
        gain = self._target.largest_gain
        minimised = [band for band in self._bands_and_gaps(1.0)[0] if not band.held]
        weights = np.array([sample(band.weight, np.linspace(band.low, band.high, 9)).max() for band in minimised])
        # Rounding falls on the squared magnitude, so in a stopband it counts by its square root.
        roundings = [(5 * ROUNDING_LEVEL) ** 0.5 if band.gain == 0 else 10 * ROUNDING_LEVEL for band in minimised]
        floor = gain * float((weights * roundings).max())
        # The first level is best well clear of rounding, but limits are usually just met.
        weighted = self._target.has_weights
        guess = max(_EVERYDAY_LEVEL * gain * weights.min(), 100 * floor) if weighted else max(1.0, 10 * floor)
        pins = tuple(
            (frequency, wanted**2 / float(self._power_of_nulls(np.array([frequency]))[0]))
            for frequency, wanted in self._magnitude.pins
            if wanted
        )
        return Goal(self._basis, self._bands_at, floor, pins, proportional=False, guess=guess, may_settle=True)

    def is_positive_in_gaps(self, solution: Solution) -> bool:
        _, gaps = self._bands_and_gaps(1.0)
        return all(least > 0 for least, _ in self._extremes(solution.series, gaps))

    def undo(self, found: Optimum) -> Optimum | None:
        length, solution = self._magnitude.basis.length, found.solution._replace(multipliers=None)
        if not solution.converged:
            return None if self._relaxed else Optimum(np.zeros(length), solution)
        bands, gaps = self._bands_and_gaps(solution.upper or self._magnitude.floor)  # 0 for an exact fit
        series = self._basis.series(found.taps)
        ranges = self._extremes(series, gaps)
        if self._relaxed and any(least <= 0 for least, _ in ranges):
            return None
        series = series[: (found.useful_length or len(found.taps)) // 2 + 1]
        finest = min(float(_tolerance(band, np.array(band[:2])).min()) for band in bands)
        factor = minimum_phase_factor(series, _FACTOR_ERROR * finest / float(np.abs(self._nulls).sum()))
        taps = _with_exact_gains(self._magnitude.pins, factor, self._nulls)
        ceilings = tuple(
            Band(gap.low, gap.high, 0.0, 1 / gap.top, held=True)
            for gap, (_, most) in zip(gaps, ranges, strict=True)
            if not gap.is_asked and not self._relaxed and most >= _AT_THE_CEILING * gap.top**2
        )
        lower = 0.0 if found.gap_limits or self.has_nulls else solution.lower * (1 - self.lift)
        useful_length = len(taps) if found.useful_length else None
        return Optimum(np.pad(taps, (0, length - len(taps))), solution._replace(lower=lower), useful_length, ceilings)

    def _bands_at(self, level: float) -> tuple[Band, ...]:
        bands, gaps = self._bands_and_gaps(level)
        squared = [self._squared_band(band, self._power_limits(band)) for band in bands]
        if not self._relaxed:
            floor = min(float(self._power_limits(band)(np.array(band[:2]))[0].min()) for band in bands)
            squared += [self._squared_gap(gap, floor) for gap in gaps]
        return tuple(sorted(squared, key=lambda band: band[:2]))

    def _bands_and_gaps(self, level: float) -> tuple[list[Band], list[_GapLimits]]:
        """Give the bands on the magnitude at this level, and what is allowed in each gap between them."""
        regions = [region for region in self._target.regions(level) if region.duty is not Duty.CHECK]
        posed = list(zip(regions, self._magnitude.bands_at(level), strict=True))
        bands = [band for region, band in posed if not region.is_gap]
        constraints = [band for region, band in posed if region.is_gap]
        gaps = []
        for below, above in zip([None, *bands], [*bands, None], strict=True):
            low, high = below.high if below else 0.0, above.low if above else NYQUIST
            if high <= low:
                continue
            if asked := next((band for band in constraints if low <= band.low and band.high <= high), None):
                middle, reach = (float(each[0]) for each in _gain_and_tolerance(asked, np.array([low])))
                gaps.append(_GapLimits(low, high, max(middle - reach, 0.0), middle + reach, is_asked=True))
            else:
                top = max(_highest(band) for band in (below, above) if band)
                gaps.append(_GapLimits(low, high, 0.0, _HEADROOM * top, is_asked=False))
        return bands, gaps

    def _power_limits(self, band: Band) -> PowerLimits:
        def limits(frequencies: Array) -> tuple[Array, Array]:
            gain, tolerance = _gain_and_tolerance(band, frequencies)
            top = (gain + tolerance) ** 2
            largest = self._target.largest_gain**2
            lifted = np.maximum(
                self.lift * np.minimum(tolerance**2, largest), np.minimum(_ROUNDING_LIFT * largest, top / 4)
            )
            return np.maximum(np.maximum(gain - tolerance, 0) ** 2, lifted), top

        return limits

    def _squared_gap(self, gap: _GapLimits, floor: float) -> Band:
        """Hold a gap above the bands' lowest floor, or above its own."""
        top = gap.top**2
        bottom = max(gap.bottom**2, min(floor, self.lift * top))
        shape = Band(gap.low, gap.high, 0.0, 1.0, held=True)
        return self._squared_band(shape, lambda f: (np.full(len(f), bottom), np.full(len(f), top)))

    def _squared_band(self, shape: Band, limits: PowerLimits) -> Band:
        """Make the band in which an error of 1 is at these limits, for the factor that the nulls leave."""

        def gain_and_weight(frequencies: Array) -> tuple[Array, Array]:
            bottom, top = limits(frequencies)
            power = np.maximum(self._power_of_nulls(frequencies), self._least_power) if self.has_nulls else 1.0
            return (top + bottom) / 2 / power, 2 * power / (top - bottom)

        if self.has_nulls or callable(shape.gain) or callable(shape.weight):
            return shape._replace(gain=lambda f: gain_and_weight(f)[0], weight=lambda f: gain_and_weight(f)[1])
        gain, weight = gain_and_weight(np.zeros(1))
        return shape._replace(gain=float(gain[0]), weight=float(weight[0]))

    def _power_of_nulls(self, frequencies: Array) -> Array:
        power: Array = np.abs(response_at(self._nulls, frequencies)) ** 2
        return power

    def _extremes(self, series: Array, gaps: list[_GapLimits]) -> list[tuple[float, float]]:
        """Find the least and the most of |H|² in each gap."""
        edges = np.unique([0.0, NYQUIST, *(edge for gap in gaps for edge in gap[:2])]).tolist()
        # Measured from far above, every trough is a peak of the error; from far below, every crest is.
        far = 2 * float(np.abs(series).sum())
        frequencies = []
        for side in (far, -far):
            scanner = Scanner(Problem(self._basis, tuple(Band(*span, side, 1.0) for span in pairwise(edges))))
            table = scanner.spectrum.table(series)
            frequencies.append(scanner.extrema(table).points.frequency)
        at = np.concatenate([*frequencies, edges])
        values = scanner.spectrum.interpolate(table, at)
        power = values * self._power_of_nulls(at)
        inside = [(gap.low <= at) & (at <= gap.high) for gap in gaps]
        return [(float(values[each].min()), float(power[each].max())) for each in inside]


def _gain_and_tolerance(band: Band, frequencies: Array) -> tuple[Array, Array]:
    return sample(band.gain, frequencies), _tolerance(band, frequencies)


def _tolerance(band: Band, frequencies: Array) -> Array:
    return 1 / sample(band.weight, frequencies)


def _highest(band: Band) -> float:
    """Find the largest magnitude that a band allows."""
    gain, tolerance = _gain_and_tolerance(band, np.array([band.low, *band.knots, band.high]).clip(band.low, band.high))
    return float((gain + tolerance).max())


def _with_exact_gains(pins: Pins, factor: Array, nulls: Array) -> Array:
    """Give the whole filter, after a least change to the factor that undoes its small error at each exact point."""
    for frequency, wanted in [pin for pin in pins if pin[1]] * _CORRECTIONS:
        at = np.array([frequency])
        value = response_at(factor, at)[0]
        direction = np.cos(2 * np.pi * frequency * np.arange(len(factor)) + np.angle(value))
        shortfall = wanted / abs(response_at(nulls, at)[0]) - abs(value)
        factor = factor + direction * shortfall / np.square(direction).sum()
    return cascade(nulls, factor)
