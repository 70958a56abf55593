"""How near the optimum a minimax filter is, from the peaks of its weighted error."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from remezcli.measure import bound
from remezcli.measure.error_function import ErrorFunction
from remezcli.measure.measurement import Optimality, RippleClass
from remezcli.measure.peaks import Peaks
from remezcli.model.arrays import NYQUIST, Array, sample
from remezcli.model.evidence import NO_BOUND, Bound, Evidence, Scope
from remezcli.model.formulation import tap_space
from remezcli.model.precision import EPSILON, OPTIMAL_WITHIN
from remezcli.model.problem import Band, Multipliers, Points, Problem
from remezcli.model.space import TapSpace
from remezcli.model.target import Target

_MOST_TERMS_WITH_CONSTRAINED_LIMITS = 1 << 15  # the multipliers take O(r²), which is some seconds here
_PEAK_ACCURACY = 1e-9  # relative: the peak finder's, which a bound gives away so that no measured error is below it
_TOUCHES = 0.999  # of the bound, or of a constraint: a complex error's peak this high is an extremal one
_NEARLY_EQUIRIPPLE = 0.9  # of the error: where the alternation is lower, its count says nothing of the optimum's

_Bounds = tuple[float, float]  # on filters that keep the constraints, and on those that keep as far inside as these


class MeasuredBand(NamedTuple):
    """A band of the approximation problem, with the peaks of its weighted error."""

    band: Band
    peaks: Peaks
    bounds_a_transition: bool = False
    transition_margin: float = 0.0  # how far inside its limit, as a gain, such a band is claimed to be kept


class _PeakErrors(NamedTuple):
    """Weighted errors at some frequencies, each with the index of its band."""

    points: Points
    values: Array

    def take(self, which: Array) -> _PeakErrors:
        """Select peaks by index or mask."""
        return _PeakErrors(self.points.take(which), self.values[which])


class Prover:
    """Proves bounds from one filter's bands. `error` is the largest in those that are minimised."""

    def __init__(
        self, target: Target, error_function: ErrorFunction, measured: Sequence[MeasuredBand], error: float
    ) -> None:
        self._target, self._error_function, self._error = target, error_function, error
        self._measured = sorted(measured, key=lambda each: each.band[:2])
        bands = tuple(each.band for each in self._measured)
        self.problem = Problem(tap_space(target, len(error_function.taps.values)), bands)
        self._constrained = np.array([band.constrained for band in bands])
        self._tightness = np.array([self._constrained_within(each) for each in self._measured])

    def prove(self, claimed: Multipliers | None) -> Optimality:
        """Check a solver's multipliers if it gave any, and else count alternations, if the error is real."""
        if claimed and self._target.structure.complex_error:
            return self._by_weighted_mean(claimed)
        is_convex = all(condition.is_convex for condition in self._target.conditions)
        if not self._error_function.alternates or not is_convex:
            return Optimality()
        if claimed:
            return self._by_duality(claimed)
        return Optimality() if self._target.pulse else self._by_alternation()

    def _by_alternation(self) -> Optimality:
        """Count alternations, with each constrained band scaled to stand at the error of the others.

        Round the circle too, a real sum of n cosines and sines has fewer than n zeros. The real part of any filter's
        error is no larger than the error, so that bounds complex filters without linear phase as well.
        """
        space = self.problem.space.halved() if self._target.is_halved else self.problem.space
        needed = space.dimension + 1 - len(space.equalities)
        peaks = self._peaks()
        sizes = self._on_one_scale(peaks) if self._constrained.any() else np.abs(peaks.values)
        places, signs = self._placed(peaks, space)
        order = np.argsort(places, kind="stable")
        peaks, places, scaled = peaks.take(order), places[order], (signs * sizes)[order]

        delta = bound.alternation_bound(scaled, needed)
        if not delta and self._constrained.any():
            # With weights far apart, a cap's last digits can outweigh the whole error.
            scaled = (signs * self._on_one_scale(self._peaks(), by_ratio_alone=True))[order]
            delta = bound.alternation_bound(scaled, needed)
        extremal = bound.alternations(scaled, (delta or self._error) * (1 - OPTIMAL_WITHIN))
        bounds = delta, delta
        if delta and self._constrained.any():
            reference = bound.alternations(scaled, delta)[:needed]
            bounds = self._with_constrained_limits(peaks.take(reference), places[reference], space, delta)
        return self._optimality(bounds, Evidence.ALTERNATION)._replace(
            extremal_frequencies=np.sort(peaks.points.frequency[extremal]) * self._target.fs,
            alternations=len(extremal),
            alternations_needed=needed,
            ripple_class=self._ripple_class(len(extremal)) if delta > _NEARLY_EQUIRIPPLE * self._error else None,
        )

    def _by_duality(self, claimed: Multipliers) -> Optimality:
        """Check a linear program's multipliers, for filters that need not alternate."""
        problem, band = self.problem, claimed.points.band
        low, high = np.array([problem.spans[index] for index in band.tolist()]).T
        points = Points(np.clip(claimed.points.frequency, low, high), band)
        gain, weight = problem.target(points)
        errors = _PeakErrors(points, weight * (self._error_function.response(points.frequency) - gain))
        terms = problem.basis.matrix(points.frequency) * weight[:, None]
        claimed = claimed._replace(values=claimed.values / weight)
        if claimed.on_conditions:
            bounds = self._with_conditions(errors, terms, claimed)
        else:
            freedoms = problem.space.affine_parts[problem.basis.antisymmetric].along(terms)
            bounds = self._dual_bounds(errors, bound.annihilating(claimed.values, freedoms))
        proof = self._optimality(bounds, Evidence.DUALITY)
        return self._by_alternation()._replace(
            bound=proof.bound, bound_as_constrained=proof.bound_as_constrained, alternations_needed=0
        )

    def _with_conditions(self, errors: _PeakErrors, terms: Array, claimed: Multipliers) -> _Bounds:
        """Bound the filters that keep the conditions, by half-spaces that hold them all. Those are further points,
        whose multipliers may not be negative."""
        space, taps, count = self.problem.space, self._error_function.taps.values, len(errors.values)
        inequalities = [condition.about(taps) for condition in space.conditions]
        spaces = [each.half_spaces(duals) for each, duals in zip(inequalities, claimed.on_conditions, strict=True)]
        rows, sizes = (np.concatenate(parts) for parts in zip(*spaces, strict=True))
        slacks = np.repeat([each.slack(taps) for each in inequalities], [len(own) for own, _ in spaces])
        freedoms = space.affine_parts[False].along(np.vstack([terms, rows @ space.basis.tap_matrix()]))
        multipliers = bound.annihilating(np.append(claimed.values, sizes), freedoms)
        while (multipliers[count:] < 0).any():  # the projection can take one near zero past it, and then leaves it out
            multipliers[count:] = np.maximum(multipliers[count:], 0)
            multipliers = bound.annihilating(multipliers, freedoms)
        multipliers, sizes = np.split(multipliers, [count])
        at_limits = float(sizes @ (rows @ taps))
        return self._dual_bounds(errors, multipliers, (at_limits, at_limits + float(sizes @ slacks)))

    def _by_weighted_mean(self, claimed: Multipliers) -> Optimality:
        """Check the multipliers of a complex error."""
        bounds = bound.weighted_mean_bounds(self.problem, self._error_function.taps.values, claimed, self._tightness)
        heights = np.where(self._constrained, self._tightness, bounds[1] or self._error)
        peaks = self._peaks()
        extremal = peaks.points.frequency[np.abs(peaks.values) >= _TOUCHES * heights[peaks.points.band]]
        proof = self._optimality(bounds, Evidence.DUALITY, bound.SOLVE_ACCURACY)
        return proof._replace(extremal_frequencies=np.sort(extremal) * self._target.fs)

    def _constrained_within(self, measured: MeasuredBand) -> float:
        """Find the weighted error at which a band is constrained, which is a little under 1; 0 if it is minimised."""
        band = measured.band
        if not band.constrained:
            return 0.0
        if measured.bounds_a_transition:  # whether or not the response reaches it
            return 1 - measured.transition_margin * float(sample(band.weight, np.array([band.low]))[0])
        alike = (each for each in self._measured if each.band.constrained and not each.bounds_a_transition)
        return max(each.peaks.worst[0] for each in alike)

    def _on_one_scale(self, peaks: _PeakErrors, by_ratio_alone: bool = False) -> Array:
        """Scale the sizes of constrained peaks, so that one at its limit stands at the error of the others.

        A transition band's limit is wide, so a peak's distance from it is weighted as in the heaviest band.
        """
        owner, sizes = peaks.points.band, np.abs(peaks.values)
        tightness = np.maximum(self._tightness[owner], EPSILON)
        in_transition = np.array([each.bounds_a_transition for each in self._measured])[owner]
        constrained = self._constrained[owner]
        scaled = np.where(constrained, sizes * self._error / tightness, sizes)
        if (at := constrained & in_transition).any() and not by_ratio_alone:
            shortfall = (tightness - sizes)[at] / self.problem.target(peaks.points.take(at))[1]
            scaled[at] = np.clip(self._error - shortfall * self.problem.extent[1], 0, self._error)
        return scaled

    def _peaks(self) -> _PeakErrors:
        peaks = [measured.peaks for measured in self._measured]
        owner = np.repeat(np.arange(len(peaks)), [len(each.frequency) for each in peaks])
        frequency = np.concatenate([each.frequency for each in peaks])
        return _PeakErrors(Points(frequency, owner), np.concatenate([each.error for each in peaks]))

    def _placed(self, peaks: _PeakErrors, space: TapSpace) -> tuple[Array, Array]:
        """Give each peak's frequency in a space, and a sign by which the optimum's peaks alternate there."""
        places, signs = peaks.points.frequency, np.sign(peaks.values)
        if self._target.is_halved:  # the error in the upper half of the axis is that in the lower, negated
            signs = np.where(places > NYQUIST / 2, -signs, signs)
            places = 2 * np.minimum(places, NYQUIST - places)
        return places, signs * space.orientation(places) * ~np.isin(places, space.forced_zeros)

    def _with_constrained_limits(self, reference: _PeakErrors, places: Array, space: TapSpace, delta: float) -> _Bounds:
        """Bound from an alternating reference on which some errors are constrained, by its own multipliers."""
        points = reference.points
        if not self._constrained[points.band].any():
            return delta, delta
        if len(places) > _MOST_TERMS_WITH_CONSTRAINED_LIMITS:
            return 0.0, delta
        nodes = np.append(places, [frequency for frequency, _ in space.equalities])
        sizes = bound.annihilator_sizes(nodes, space.is_complex)[: len(places)]
        by_band = np.argsort(points.band, kind="stable")
        sizes[by_band] /= self.problem.target(points.take(by_band))[1]
        if space.has_amplitude:
            sizes /= space.basis.factor(places)
        return self._dual_bounds(reference, sizes * np.sign(reference.values))

    def _dual_bounds(
        self, errors: _PeakErrors, multipliers: Array, one_sided: tuple[float | None, float | None] = (None, None)
    ) -> _Bounds:
        """Bound the filters that keep the constraints, and those that keep as far inside them as these taps."""
        band = errors.points.band
        at_limits, as_constrained = self._constrained[band] * 1.0, self._tightness[band]
        return (
            bound.duality_bound(errors.values, multipliers, at_limits, one_sided[0]),
            bound.duality_bound(errors.values, multipliers, as_constrained, one_sided[1]),
        )

    def _optimality(self, bounds: _Bounds, evidence: Evidence, accuracy: float = _PEAK_ACCURACY) -> Optimality:
        """State a bound, less the accuracy that it was found to. An exact point in a band may force a higher one."""
        value, as_constrained = (max(each, self.problem.forced_error) for each in bounds)
        transitions_are_bounded = any(each.bounds_a_transition and each.band.constrained for each in self._measured)
        scope = Scope.BOUNDED_TRANSITIONS if transitions_are_bounded else self._target.structure.scope
        return Optimality(Bound(value * (1 - accuracy), scope, evidence) if value else NO_BOUND, as_constrained)

    def _ripple_class(self, count: int) -> RippleClass | None:
        """Name a design with more alternations than it needs.

        With T transitions and flat gains there are at most r + 2T extremal frequencies (Burrus, on Chebyshev design).
        """
        problem, bands = self.problem, self.problem.bands
        is_classical = not (self._target.points or problem.space.nyquist_factor or problem.space.is_complex)
        if not is_classical or count <= problem.reference_size:
            return None
        transitions = sum(above.low > below.high for below, above in pairwise(bands))
        zeros = problem.basis.forced_zeros
        open_ends = (0.0 in zeros and bands[0].low > 0) + (NYQUIST in zeros and bands[-1].high < NYQUIST)
        flat = not any(callable(band.gain) or callable(band.weight) for band in bands)
        most = problem.basis.terms + 2 * transitions + open_ends
        return "maximal-ripple" if flat and count == most else "extra-ripple"
