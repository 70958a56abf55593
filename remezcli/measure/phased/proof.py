"""How near the optimum a filter of chosen phase, or a least-squares filter, is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from remezcli.measure import bound
from remezcli.measure.measurement import Measurement
from remezcli.measure.optimality import Optimality
from remezcli.measure.peaks import Peaks
from remezcli.measure.phased.bounds import checked, least_weighted_sum
from remezcli.measure.phased.energy import Integral, bound_by_factoring, bound_by_iterating
from remezcli.measure.phased.response import CentredResponse, error_peaks, weighted_error
from remezcli.model.evidence import NO_BOUND, Bound, Claim, DualSolution, Evidence, Scope
from remezcli.model.phased import PhasedProblem
from remezcli.model.phasing import phased_problem
from remezcli.model.precision import EPSILON, OPTIMAL_WITHIN
from remezcli.model.problem import Array, Points
from remezcli.model.taps import Taps
from remezcli.model.target import Target

# Relative: what a bound gives away. A least-squares solve errs by the rounding times its condition, which wide gaps
# take to 1e10 and more.
_ACCURACY = 1e-5
_TOUCHES = 0.999  # of the bound, or of a held limit: a peak this high is an extremal one
_NEARLY_LEVEL = 0.9  # of the limit that it was given: a held band that stays lower is not held at all
_QUICKLY_FACTORED_TERMS = 256  # past this, factoring takes far longer than the design did, so iterating comes first
_MOST_FACTORED_TERMS = 1024  # where iterating fails: a second or two
_MOST_HELD_NODES = 1 << 14  # their multipliers take O(r²) sines
_BLOCK = 16  # chords multiplied before a logarithm is taken


def prove_peak(
    target: Target, response: CentredResponse, claim: Claim, peaks: list[Peaks], signed: bool, is_exact: bool
) -> Optimality:
    """Bound the largest error. `peaks` are those of the designed bands, and `is_exact` is of the exact points."""
    if target.objective != "minimax" or not is_exact or not (signed or claim.dual_solution):
        return Optimality()
    problem = phased_problem(target, response.length, claim.gap_limits)
    peaks = peaks + [error_peaks(response, band, signed) for band in problem.bands[len(peaks) :]]
    worst = np.array([each.worst[0] for each in peaks])
    error = float(worst[~problem.held].max())
    held_at = 1 - claim.band_margin
    tightness = np.where(problem.held, np.where(worst > _NEARLY_LEVEL * held_at, worst, held_at), 0.0)
    tightness[len(tightness) - len(claim.gap_limits) :] = 1.0  # these are the ceilings that the design was given
    if claim.dual_solution:
        value, as_held = _by_multipliers(problem, response, claim.dual_solution, tightness)
        levels = np.where(problem.held, tightness, as_held or error)
        tall = [each.frequency[np.abs(each.error) >= _TOUCHES * at] for each, at in zip(peaks, levels, strict=True)]
        extremal = np.sort(np.concatenate(tall))
        proof, evidence = Optimality(extremal_frequencies=extremal * target.fs), Evidence.DUALITY
    else:
        value, as_held, extremal = _by_alternation(problem, peaks, error, tightness)
        proof = Optimality(NO_BOUND, 0.0, extremal * target.fs, len(extremal), problem.length + 1 - len(problem.pins))
        evidence = Evidence.ALTERNATION
    pinned = _pinned_error(problem, response)
    scope = Scope.BOUNDED_GAPS if claim.gap_limits else Scope.ALL
    return proof._replace(bound=_bound(max(value, pinned), scope, evidence), bound_as_held=max(as_held, pinned))


def _bound(value: float, scope: Scope, evidence: Evidence) -> Bound:
    return Bound(value * (1 - _ACCURACY), scope, evidence) if value > 0 else NO_BOUND


def _pinned_error(problem: PhasedProblem, response: CentredResponse) -> float:
    """Find the error that exact points inside the bands force on every filter."""
    errors = [
        float(abs(weighted_error(response, band, np.array([frequency]))[0]))
        for frequency, _ in problem.pins
        for band in problem.bands
        if band.low <= frequency <= band.high and not band.held
    ]
    return max(errors, default=0.0)


def _by_multipliers(
    problem: PhasedProblem, response: CentredResponse, claimed: DualSolution, tightness: Array
) -> tuple[float, float]:
    """Bound the filters that keep the held limits, and those that hold them as tightly as these taps."""
    points, values = checked(problem, claimed)
    held = problem.held[points.band]
    total = float(values[~held].sum())
    if not total > 0:
        return 0.0, 0.0
    least = least_weighted_sum(problem, response, points, values)
    at_limits, as_held = least - float(values[held].sum()), least - float(values @ tightness[points.band] ** 2)
    return max(at_limits / total, 0.0) ** 0.5, max(as_held / total, 0.0) ** 0.5


def _by_alternation(
    problem: PhasedProblem, peaks: Sequence[Peaks], error: float, tightness: Array
) -> tuple[float, float, Array]:
    """Count alternations round the circle. A real sum of n cosines and sines has fewer than n zeros in one turn.

    The real part of any filter's error is no larger than the error, so this bounds those without linear phase too.
    """
    owner = np.repeat(np.arange(len(peaks)), [len(each.frequency) for each in peaks])
    frequency = np.concatenate([each.frequency for each in peaks])
    values = np.concatenate([each.error for each in peaks])
    for pin, _ in problem.pins:
        values = values * np.sign(frequency - pin)
    scaled = values * np.where(problem.held, error / np.maximum(tightness, EPSILON), 1.0)[owner]
    # Where a cap touches a band, their shared edge is one point, which is the band's if its error is level there.
    order = np.lexsort((-np.abs(scaled) * np.where(problem.held[owner], _TOUCHES, 1.0), frequency))
    order = order[np.diff(frequency[order], prepend=-1) > 0]
    points, values, scaled = Points(frequency, owner).take(order), values[order], scaled[order]

    needed = problem.length + 1 - len(problem.pins)
    level = bound.alternation_bound(scaled, needed)
    extremal = points.frequency[bound.alternations(scaled, (level or error) * (1 - OPTIMAL_WITHIN))]
    chosen = bound.alternations(scaled, level)[:needed]
    reference = points.take(chosen)
    if not level or not problem.held[reference.band].any():
        return level, level, extremal
    if needed > _MOST_HELD_NODES:
        return 0.0, level, extremal
    nodes = np.append(reference.frequency, [pin for pin, _ in problem.pins])
    by_band = np.argsort(reference.band, kind="stable")
    weight = np.empty(needed)
    weight[by_band] = problem.target(reference.take(by_band))[1]
    multipliers = _inverse_chord_products(nodes)[:needed] / weight * np.sign(values[chosen])
    at_limits, as_held = (
        bound.duality_bound(values[chosen], multipliers, each[reference.band])
        for each in (problem.held * 1.0, tightness)
    )
    return at_limits, as_held, extremal


def _inverse_chord_products(frequencies: Array) -> Array:
    """Give 1/∏|sin π(fᵢ − fⱼ)| over the other frequencies, to a common factor: an annihilator's sizes."""
    logarithms = np.zeros(len(frequencies))
    for first in range(0, len(frequencies), _BLOCK):
        rows = slice(first, first + _BLOCK)
        chords = np.sin(np.pi * (frequencies[rows, None] - frequencies))
        np.fill_diagonal(chords[:, rows], 1.0)
        logarithms -= np.log(np.abs(chords.prod(axis=0)))
    sizes: Array = np.exp(logarithms - logarithms.max())
    return sizes


def with_squared_error(measured: Measurement, taps: Taps, target: Target, claim: Claim) -> Measurement:
    """Add the squared error to a measurement, and for a solver's own taps a bound on the least."""
    response = CentredResponse(taps.values)
    problem = phased_problem(target, len(taps.values), claim.gap_limits)
    integral = Integral.over(problem)
    squared = integral.squared_error(problem, response)
    measured = replace(measured, squared_error=squared, optimality=Optimality())
    if not claim.dual_solution or not measured.keeps_conditions:
        return measured

    multipliers, terms = checked(problem, claim.dual_solution), max(part.terms for part in problem.parts)
    binds = bool(multipliers.values.any())
    value, scope = 0.0, target.structure.scope
    if not binds and terms > _QUICKLY_FACTORED_TERMS and not measured.at_rounding_level:
        value = bound_by_iterating(problem, response, integral)
        # With no gap, a filter that passes that bound's ceiling has a band's error far above this one's.
        scope = Scope.BOUNDED_GAPS if target.gaps else scope
    is_open = value < squared * (1 - OPTIMAL_WITHIN) and not measured.at_rounding_level
    if binds or (is_open and terms <= _MOST_FACTORED_TERMS):
        has_own_bounds = claim.gap_limits or any(any(band.jumps) for band in problem.bands)
        factored = bound_by_factoring(problem, response, integral, multipliers)
        if factored > value:
            value, scope = factored, Scope.BOUNDED_GAPS if binds and has_own_bounds else target.structure.scope
    return replace(measured, optimality=Optimality(_bound(value, scope, Evidence.LEAST_SQUARES), value))
