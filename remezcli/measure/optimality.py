"""How near the optimum a linear-phase filter is, from the peaks of its weighted error."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from remezcli.measure import bound
from remezcli.measure.peaks import Peaks
from remezcli.measure.response import Response
from remezcli.model.evidence import NO_BOUND, Bound, DualSolution, Evidence, Scope
from remezcli.model.precision import EPSILON, OPTIMAL_WITHIN
from remezcli.model.problem import NYQUIST, Array, Band, Points, Problem, sample
from remezcli.model.structures.halfband import mirror_each_other
from remezcli.model.target import Target

RippleClass = Literal["extra-ripple", "maximal-ripple"]

MOST_TERMS_WITH_HELD_LIMITS = 1 << 15  # the multipliers take O(r²), which is some seconds here
_PEAK_ACCURACY = 1e-9  # relative: the peak finder's, which a bound gives away so that no measured error is below it
_NEARLY_LEVEL = 0.9  # of the error: where the alternation is lower, its count says nothing of the optimum's
_RANK_TOLERANCE = 1e-10  # relative: exact points that the free taps cannot tell apart count once


class Stretch(NamedTuple):
    """A band of the approximation problem, with the peaks of its weighted error."""

    band: Band
    peaks: Peaks
    bounds_a_gap: bool = False
    gap_margin: float = 0.0  # how far inside its limit, as a gain, such a band is claimed to be held

    @property
    def worst(self) -> float:
        return self.peaks.worst[0]


class Optimality(NamedTuple):
    """What the peaks prove."""

    bound: Bound = NO_BOUND  # on filters that keep the held limits
    bound_as_held: float = 0.0  # on filters that hold them as far inside as these taps do
    extremal_frequencies: Array = np.zeros(0)
    alternations: int = 0
    alternations_needed: int = 0
    ripple_class: RippleClass | None = None


class _Errors(NamedTuple):
    """Weighted errors at some frequencies, each with the index of its stretch."""

    points: Points
    values: Array


class Prover:
    """Proves bounds from one filter's stretches. `error` is the largest in those that are not held."""

    def __init__(self, target: Target, length: int, stretches: Sequence[Stretch], error: float) -> None:
        self._target, self._error = target, error
        self._stretches = sorted(stretches, key=lambda each: each.band[:2])
        bands = tuple(each.band for each in self._stretches)
        self._problem = Problem(target.structure.basis(length), bands, target.pins)
        self._held = np.array([band.held for band in bands])
        self._tightness = np.array([self._held_within(each) for each in self._stretches])

    def by_alternation(self) -> Optimality:
        """Count alternations, with each held stretch scaled to stand at the error of the others."""
        peaks, needed = self._peaks()
        scaled = self._on_one_scale(peaks) if self._held.any() else peaks.values
        level = bound.alternation_bound(scaled, needed)
        extremal = bound.alternations(scaled, (level or self._error) * (1 - OPTIMAL_WITHIN))
        value = as_held = level
        if level and self._held.any():
            reference = bound.alternations(scaled, level)[:needed]
            value, as_held = self._with_held_limits(
                _Errors(peaks.points.take(reference), peaks.values[reference]), level
            )
        pinned = self._pinned_error()
        return Optimality(
            bound=self._bound(max(value, pinned), Evidence.ALTERNATION),
            bound_as_held=max(as_held, pinned),
            extremal_frequencies=peaks.points.frequency[extremal] * self._target.fs,
            alternations=len(extremal),
            alternations_needed=needed,
            ripple_class=self._ripple_class(len(extremal)) if level > _NEARLY_LEVEL * self._error else None,
        )

    def by_duality(self, response: Response, claimed: DualSolution) -> Optimality:
        """Check a linear program's multipliers, for filters that need not alternate."""
        problem = self._problem
        edges = np.array([problem.spans[index] for index in claimed.band.tolist()])
        points = Points(np.clip(claimed.frequency, edges[:, 0], edges[:, 1]), claimed.band)
        gain, weight = problem.target(points)
        multipliers = bound.annihilating(claimed.multiplier / weight, self._freedoms(points) * weight[:, None])
        value, as_held = self._dual_bounds(_Errors(points, weight * (response(points.frequency) - gain)), multipliers)
        return self.by_alternation()._replace(
            bound=self._bound(value, Evidence.DUALITY), bound_as_held=as_held, alternations_needed=0
        )

    def _held_within(self, stretch: Stretch) -> float:
        """Find the weighted error at which a stretch is held, which is a little under 1; 0 if it is minimised."""
        if not stretch.band.held:
            return 0.0
        if stretch.bounds_a_gap:  # whether or not the response reaches it
            return 1 - stretch.gap_margin * float(sample(stretch.band.weight, np.array([stretch.band.low]))[0])
        return max(each.worst for each in self._stretches if each.band.held and not each.bounds_a_gap)

    def _on_one_scale(self, peaks: _Errors) -> Array:
        """Put held peaks on the scale of the others, so that one at its limit stands at their error.

        A gap's limit is wide, so a peak's distance from it is weighted as in the heaviest band.
        """
        owner, sizes = peaks.points.band, np.abs(peaks.values)
        tightness = np.maximum(self._tightness[owner], EPSILON)
        in_gap = np.array([each.bounds_a_gap for each in self._stretches])[owner]
        held = self._held[owner]
        scaled = np.where(held, sizes * self._error / tightness, sizes)
        if (held & in_gap).any():
            at = held & in_gap
            shortfall = (tightness - sizes)[at] / self._problem.target(peaks.points.take(at))[1]
            scaled[at] = np.clip(self._error - shortfall * self._problem.extent[1], 0, self._error)
        signed: Array = np.sign(peaks.values) * scaled
        return signed

    def _peaks(self) -> tuple[_Errors, int]:
        """Gather the peaks in order, signed so that the optimum's alternate, and count the alternations needed."""
        problem, indices = self._problem, list(range(len(self._stretches)))
        needed = problem.reference_size
        if self._folds():  # each half of the axis mirrors the other, so the worse one holds the whole problem
            worst = max((index for index in indices if not self._held[index]), key=lambda at: self._stretches[at].worst)
            indices = [worst]
            needed = (problem.basis.length + 1) // 4 + 1
        peaks = [self._stretches[index].peaks for index in indices]
        frequency = np.concatenate([each.frequency for each in peaks])
        owner = np.repeat(indices, [len(each.frequency) for each in peaks])
        values = np.concatenate([each.error for each in peaks]) * problem.orientation(frequency)
        values[np.isin(frequency, problem.basis.forced_zeros)] = 0
        return _Errors(Points(frequency, owner), values), needed

    def _folds(self) -> bool:
        target = self._target
        if (
            target.structure.nyquist_factor != 2
            or target.points
            or any(each.bounds_a_gap for each in self._stretches if not each.band.held)
        ):
            return False
        return mirror_each_other(target.bands)

    def _with_held_limits(self, reference: _Errors, level: float) -> tuple[float, float]:
        """Bound from an alternating reference on which some errors are held, by its own multipliers."""
        points, problem = reference.points, self._problem
        if not self._held[points.band].any():
            return level, level
        if len(points.band) > MOST_TERMS_WITH_HELD_LIMITS:
            return 0.0, level
        nodes = np.concatenate([points.frequency, [frequency for frequency, _ in problem.pins]])
        sizes = bound.divided_difference_sizes(nodes)[: len(points.band)]
        sizes = sizes / (problem.basis.factor(points.frequency) * problem.target(points)[1])
        return self._dual_bounds(reference, sizes * np.sign(reference.values))

    def _dual_bounds(self, errors: _Errors, multipliers: Array) -> tuple[float, float]:
        """Bound the filters that keep the held limits, and those that hold them as tightly as these taps."""
        at_limits, as_held = (within[errors.points.band] for within in (self._held * 1.0, self._tightness))
        return (
            bound.duality_bound(errors.values, multipliers, at_limits),
            bound.duality_bound(errors.values, multipliers, as_held),
        )

    def _freedoms(self, points: Points) -> Array:
        """Give the amplitude, at these points, of each way to change the taps that keeps the exact points."""
        basis, pins = self._problem.basis, self._problem.pins
        free, _ = basis.structure(self._target.structure.nyquist_factor)
        freedoms = basis.matrix(points.frequency)[:, free]
        if pins:
            _, singular, directions = np.linalg.svd(basis.matrix(np.array(pins)[:, 0])[:, free])
            freedoms = freedoms @ directions[np.count_nonzero(singular > _RANK_TOLERANCE * singular[0]) :].T
        return freedoms

    def _pinned_error(self) -> float:
        """Find the error that exact points inside the bands force on every filter."""
        errors = [0.0]
        for frequency, gain in self._problem.pins:
            at = np.array([frequency])
            for band in self._problem.bands:
                if band.low <= frequency <= band.high and not band.held:
                    errors.append(float(sample(band.weight, at)[0] * abs(gain - sample(band.gain, at)[0])))
        return max(errors)

    def _bound(self, value: float, evidence: Evidence) -> Bound:
        if not value:
            return NO_BOUND
        gaps_are_bounded = any(each.bounds_a_gap and each.band.held for each in self._stretches)
        return Bound(
            value * (1 - _PEAK_ACCURACY), Scope.BOUNDED_GAPS if gaps_are_bounded else Scope.LINEAR_PHASE, evidence
        )

    def _ripple_class(self, count: int) -> RippleClass | None:
        """Name a design with more alternations than it needs.

        With T transitions and flat gains there are at most r + 2T extremal frequencies (Burrus).
        """
        problem, bands = self._problem, self._problem.bands
        if count <= problem.reference_size or self._target.points or self._target.structure.nyquist_factor:
            return None
        transitions = sum(above.low > below.high for below, above in pairwise(bands))
        zeros = problem.basis.forced_zeros
        open_ends = (0.0 in zeros and bands[0].low > 0) + (NYQUIST in zeros and bands[-1].high < NYQUIST)
        flat = not any(callable(band.gain) or callable(band.weight) for band in bands)
        most = problem.basis.terms + 2 * transitions + open_ends
        return "maximal-ripple" if flat and count == most else "extra-ripple"
