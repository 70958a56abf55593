"""A minimum-phase filter as the spectral factor of a linear-phase one of twice the length, which is its |H|²."""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from remezcli.model.arrays import NYQUIST, Array, sample
from remezcli.model.formulation import formulated_regions
from remezcli.model.gains import from_decibels, to_decibels
from remezcli.model.precision import (
    EPSILON,
    MINIMUM_PHASE_FLOOR,
    ROUNDING_LEVEL,
    SMALLEST_MINIMUM_PHASE_LIMIT,
    TRANSITION_PEAK_DB,
)
from remezcli.model.problem import Band, DeltaBands, Problem, in_order, marks_across, tightest_limit
from remezcli.model.region import Region
from remezcli.model.series import Basis
from remezcli.model.space import TapSpace
from remezcli.model.target import Target
from remezcli.solvers.exchange.interpolation.spectrum import Spectrum
from remezcli.solvers.loop import Formulation, Solution
from remezcli.solvers.spectral import cascade, lift_for, minimum_phase_factor, response_at, zeros_at

_ROUNDING_LIFT = 2e-14  # of the largest squared gain: some 100 roundings, by which a trough stays above zero
# Of a free transition band over its neighbours: less than is reported as a peak.
_HEADROOM = from_decibels(0.8 * TRANSITION_PEAK_DB)
# With no rule for it, it may be this many times the tightest tolerance, so that its square leaves six digits of that
# one's, up to so many times the largest gain.
_FREE_RANGE, _TALLEST = 1e5, 30.0
_AT_THE_CEILING = 1 - 1e-4  # of a ceiling: the solver stops about this near a limit that it touches
_LIFT_RANGE = 10.0  # times a stopband's tightest tolerance
_MARKS = 9  # points across a band, where its tightest tolerance is wanted
_FACTOR_ERROR = 1e-4  # of the tightest tolerance: the factor may use up as much as an optimum may be missed by
_BESIDE_A_NULL = 0.4  # in ripples of the squared magnitude: where its power stands in for the zero at a null
# Beside a null the rest of the filter is free to peak. Its power there is kept within this many times its finest
# tolerance, but it may always be a few times that in the passbands. A stopband's troughs need seven of float64's
# digits, and a passband only three.
_RANGE_OVER_STOPBANDS, _RANGE_OVER_PASSBANDS = 1e8, 1e12
_LEAST_BESIDE_NULLS = 4.0
_PASSBAND_FLOOR = 300 * ROUNDING_LEVEL  # at 10, the exchange ended in noise on smooth curves, up to 25 times over it
# The rest of a filter with nulls may fall this much further than a whole one, which is 12 dB. Of nine drawn specs
# within that, eight were met in 4 s; of five past it, none.
_DEEPER_WITH_NULLS = 4.0
_EVERYDAY_DELTA = 0.01  # of the largest gain times the least weight: where the steps start, if there are weights
_CORRECTIONS = 4  # of each exact point, in turn, since correcting one disturbs the others a little

# The least and the most that |H|² may be, at each frequency.
PowerLimits = Callable[[Array], tuple[Array, Array]]


def squared_magnitude(problem: Problem, target: Target, relaxed: bool) -> Formulation:
    """Reformulate a problem on the magnitude as one on its square.

    A cosine series that stays above zero is |H|² for one minimum-phase H (Fejér and Riesz).

    In each transition band it is kept above zero, and under a ceiling even where the spec sets none, since a peak there
    is squared too. `relaxed` leaves the transition bands quite free, which serves only for a lower bound.
    """
    refuse_if_out_of_range(target, _DEEPER_WITH_NULLS)
    squared = _Squared(problem, target, relaxed)
    # Beside a null the limits are narrowed, by an amount that has no bound.
    restriction = np.inf if squared.has_nulls else squared.lift
    return Formulation(squared.problem(), squared.undo, restriction)


def refuse_if_out_of_range(target: Target, deeper: float = 1.0) -> None:
    """Refuse nulls that leave the rest of the filter a stopband past the limit, by `deeper` times or more."""
    depth = _depth_without_nulls(target, target.bands)
    if depth * deeper < SMALLEST_MINIMUM_PHASE_LIMIT:
        cause = f"the rest of the filter must undo the nulls' slope, and so span {-to_decibels(depth):.0f} dB"
        limit = f"Minimum phase is limited to {-to_decibels(SMALLEST_MINIMUM_PHASE_LIMIT):.0f} dB"
        remedy = "Remove a null, ask for less attenuation or more ripple, or use linear phase"
        raise target.place.error("point", f"{cause}. {limit}. {remedy}")


def _depth_without_nulls(target: Target, bands: Iterable[Region]) -> float:
    """Find the least gain that these bands' limits ask of the filter with its nulls divided out, over its largest.

    A passband counts as the stopband that has the same tolerance on |H|².
    """
    nulls = zeros_at(np.array([point.frequency / target.fs for point in target.points if not point.gain]))

    def of_nulls(band: Region) -> Array:
        return np.abs(response_at(nulls, np.linspace(*band.edges, _MARKS) / target.fs))

    in_passbands = min((of_nulls(band).min() for band in target.passbands), default=0.0)
    depths = []
    for band in bands:
        if band.limit and in_passbands and of_nulls(band).any():
            deviation = band.limit.deviation / (1.0 if band.limit.relative else target.largest_gain)
            depth = deviation if band.is_stopband else (2 * deviation) ** 0.5
            depths.append(depth * in_passbands / of_nulls(band).max())
    return min(depths, default=1.0)


class _Squared:
    """Nulls are a fixed factor of the filter, and the rest is designed around them."""

    def __init__(self, problem: Problem, target: Target, relaxed: bool) -> None:
        self._magnitude, self._target, self._relaxed = problem, target, relaxed
        nulls_at = np.array([frequency for frequency, gain in problem.exact_gains if not gain])
        self.has_nulls = len(nulls_at) > 0
        self._nulls = zeros_at(nulls_at)
        self._basis = Basis(2 * (problem.length - len(self._nulls)) + 1, False)
        self.lift = lift_for(self._basis.terms)
        # At a null any value of the rest will do, so its power a little way off stands in for the nothing there.
        # In a passband the true power must count, however near a null it is.
        beside_nulls = nulls_at + _BESIDE_A_NULL / self._basis.length
        passband_edges = [edge / target.fs for band in target.bands if band.gain_marks.all() for edge in band.edges]
        self._least_power = self._power_of_nulls(np.append(beside_nulls, passband_edges)).min(initial=1.0)
        # The rest of the filter makes up for the nulls in the passbands, and its rounding grows with that.
        self._made_up = 1 / self._power_of_nulls(np.array(passband_edges)).min(initial=1.0)
        self._highest_peak = _LEAST_BESIDE_NULLS
        if self.has_nulls and not target.has_weights:  # a weighted band's depth is not known yet, and may be any
            in_stopbands = _depth_without_nulls(target, (band for band in target.bands if band.is_stopband))
            in_passbands = _depth_without_nulls(target, target.passbands)
            highest = min(_RANGE_OVER_STOPBANDS * in_stopbands**2, _RANGE_OVER_PASSBANDS * in_passbands**2)
            self._highest_peak = max(highest, _LEAST_BESIDE_NULLS)
        self._tallest = 0.0  # that a transition band may always be
        if target.transition_rule.is_free:
            finest = min(map(tightest_limit, problem.bands)) * (_EVERYDAY_DELTA if target.has_weights else 1.0)
            self._tallest = min(_FREE_RANGE * finest, _TALLEST * target.largest_gain)

    def problem(self) -> Problem:
        """State the linear-phase problem whose solution is |H|², less the factor of the nulls."""
        gain = self._target.largest_gain
        minimised = [band for band in self._magnitude_bands(1.0)[0] if not band.constrained]
        weights = np.array([1 / tightest_limit(band) for band in minimised])
        # Rounding falls on the squared magnitude, so it counts for more where that is low: at zero, by its square root.
        lows = np.array([np.abs(sample(band.gain, marks_across(band))).min() for band in minimised]) / gain + EPSILON
        # The nulls magnify it, where they are louder than in the passbands.
        louder = np.array([self._made_up * self._power_of_nulls(marks_across(band)).max() for band in minimised])
        louder = np.maximum(louder / _DEEPER_WITH_NULLS**2, 1)
        in_passbands = np.maximum(louder * ROUNDING_LEVEL, _PASSBAND_FLOOR) / lows
        roundings = np.minimum(in_passbands, np.sqrt(louder) * MINIMUM_PHASE_FLOOR)
        floor = gain * float((weights * roundings).max())
        # The first δ is best well clear of rounding, but limits are usually just met.
        weighted = self._target.has_weights
        guess = max(_EVERYDAY_DELTA * gain * weights.min(), 100 * floor) if weighted else max(1.0, 10 * floor)
        exact = tuple(
            (frequency, wanted**2 / float(self._power_of_nulls(np.array([frequency]))[0]))
            for frequency, wanted in self._magnitude.exact_gains
            if wanted
        )
        delta_bands = DeltaBands(self._bands_at, guess, may_settle=True)
        return Problem(TapSpace(self._basis.length, equalities=exact), self._bands_at(1.0), delta_bands, floor)

    def undo(self, solution: Solution) -> Solution:
        """Factor |H|² into the minimum-phase taps."""
        length, solution = self._magnitude.length, solution._replace(multipliers=None)
        if not solution.converged:
            return solution._replace(taps=np.zeros(length), useful_length=None, transition_limits=())
        bands, _, ceilings = self._magnitude_bands(solution.upper or self._magnitude.floor)  # 0 for an exact fit
        series = self._basis.series(solution.taps)
        spectrum, at = Spectrum(self._basis), solution.reference.frequency  # a ceiling that binds is touched there
        power = spectrum.interpolate(spectrum.table(series), at) * self._power_of_nulls(at)
        series = series[: (solution.useful_length or len(solution.taps)) // 2 + 1]
        finest = min(map(tightest_limit, bands))
        factor = minimum_phase_factor(series, _FACTOR_ERROR * finest / float(np.abs(self._nulls).sum()))
        taps = _with_exact_gains(self._magnitude.exact_gains, factor, self._nulls)
        touched = tuple(
            band
            for band in ceilings
            if (power[(band.low <= at) & (at <= band.high)] >= _AT_THE_CEILING * _highest(band) ** 2).any()
        )
        lower = 0.0 if solution.transition_limits or self.has_nulls else solution.lower * (1 - self.lift)
        useful_length = len(taps) if solution.useful_length else None
        taps = np.pad(taps, (0, length - len(taps)))
        return solution._replace(taps=taps, lower=lower, useful_length=useful_length, transition_limits=touched)

    def _bands_at(self, delta: float) -> tuple[Band, ...]:
        bands, asked, ceilings = self._magnitude_bands(delta)
        tightest = [(band, tightest_limit(band)) for band in bands]
        limits = [self._power_limits(band, tightest) for band in bands]
        squared = list(map(self._squared_band, bands, limits))
        if not self._relaxed:
            floor = min(float(own(np.array(band[:2]))[0].min()) for band, own in zip(bands, limits, strict=True))
            squared += [self._squared_transition(transition, floor) for transition in asked + ceilings]
        return in_order(squared)

    def _magnitude_bands(self, delta: float) -> tuple[list[Band], list[Band], list[Band]]:
        """Give the bands at this δ, the spec's limits on the transition bands, and ceilings where it sets none."""
        formulated = list(zip(formulated_regions(self._target, delta), self._magnitude.bands_at(delta), strict=True))
        bands = [band for region, band in formulated if not region.is_transition]
        constraints = [band for region, band in formulated if region.is_transition]
        asked, ceilings = [], []
        for below, above in pairwise([None, *bands, None]):
            low, high = below.high if below else 0.0, above.low if above else NYQUIST
            if high <= low:
                continue
            if within := [band for band in constraints if low <= band.low and band.high <= high]:
                asked.append(within[0]._replace(low=low, high=high))
            else:
                top = _HEADROOM * max(_highest(band) for band in (below, above) if band)
                ceilings.append(Band(low, high, 0.0, 1 / max(top, self._tallest), constrained=True))
        return bands, asked, ceilings

    def _power_limits(self, band: Band, tightest: list[tuple[Band, float]]) -> PowerLimits:
        """Square a band's limits. `tightest` has every band, with its least tolerance."""
        largest = self._target.largest_gain**2
        # Where a band is far looser than elsewhere, a lift in proportion would forbid the response to fall early.
        touching = (own for each, own in tightest if each.low <= band.high and band.low <= each.high)
        finest = _LIFT_RANGE * min(touching) if band.gain == 0 else min(own for _, own in tightest)
        most_lifted = min(largest, finest**2)

        def limits(frequencies: Array) -> tuple[Array, Array]:
            gain, tolerance = _gain_and_tolerance(band, frequencies)
            top = (gain + tolerance) ** 2
            lifted = np.maximum(
                self.lift * np.minimum(tolerance**2, most_lifted), np.minimum(_ROUNDING_LIFT * largest, top / 4)
            )
            return np.maximum(np.maximum(gain - tolerance, 0) ** 2, lifted), top

        return limits

    def _squared_transition(self, transition: Band, floor: float) -> Band:
        """Keep a transition band above the bands' lowest floor, or above its own."""
        middle, reach = (float(each[0]) for each in _gain_and_tolerance(transition, np.array([transition.low])))
        top = (middle + reach) ** 2
        bottom = max(max(middle - reach, 0.0) ** 2, min(floor, self.lift * top))
        shape = Band(transition.low, transition.high, 0.0, 1.0, constrained=True)
        return self._squared_band(shape, lambda f: (np.full(len(f), bottom), np.full(len(f), top)))

    def _squared_band(self, shape: Band, limits: PowerLimits) -> Band:
        """Make the band in which an error of 1 is at these limits, for the factor that the nulls leave."""

        @lru_cache(maxsize=1)  # the weight is asked for just after the gain
        def gain_and_weight(packed: bytes) -> tuple[Array, Array]:
            frequencies = np.frombuffer(packed)
            bottom, top = limits(frequencies)
            if self.has_nulls:
                bottom, top = self._without_the_nulls(frequencies, bottom, top)
            return (top + bottom) / 2, 2 / (top - bottom)

        if self.has_nulls or callable(shape.gain) or callable(shape.weight):
            return shape._replace(
                gain=lambda f: gain_and_weight(f.tobytes())[0], weight=lambda f: gain_and_weight(f.tobytes())[1]
            )
        gain, weight = gain_and_weight(np.zeros(1).tobytes())
        return shape._replace(gain=float(gain[0]), weight=float(weight[0]))

    def _without_the_nulls(self, frequencies: Array, bottom: Array, top: Array) -> tuple[Array, Array]:
        """Give the limits of the rest of the filter, within the range that float64 holds beside its passbands."""
        largest = self._target.largest_gain**2 * self._made_up
        power = np.maximum(self._power_of_nulls(frequencies), self._least_power)
        power = np.maximum(power, top / (self._highest_peak * largest))
        return np.maximum(bottom / power, np.minimum(_ROUNDING_LIFT * largest, top / power / 4)), top / power

    def _power_of_nulls(self, frequencies: Array) -> Array:
        power: Array = np.abs(response_at(self._nulls, frequencies)) ** 2
        return power


def _gain_and_tolerance(band: Band, frequencies: Array) -> tuple[Array, Array]:
    return sample(band.gain, frequencies), 1 / sample(band.weight, frequencies)


def _highest(band: Band) -> float:
    """Find the largest magnitude that a band allows."""
    gain, tolerance = _gain_and_tolerance(band, np.array([band.low, *band.knots, band.high]).clip(band.low, band.high))
    return float((gain + tolerance).max())


def _with_exact_gains(exact: Sequence[tuple[float, float]], factor: Array, nulls: Array) -> Array:
    """Give the whole filter, after a least change to the factor that undoes its small error at each exact point."""
    for frequency, wanted in [point for point in exact if point[1]] * _CORRECTIONS:
        at = np.array([frequency])
        value = response_at(factor, at)[0]
        direction = np.cos(2 * np.pi * frequency * np.arange(len(factor)) + np.angle(value))
        shortfall = wanted / abs(response_at(nulls, at)[0]) - abs(value)
        factor = factor + direction * shortfall / np.square(direction).sum()
    return cascade(nulls, factor)
