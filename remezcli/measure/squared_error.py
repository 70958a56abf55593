"""The squared error, Σ 2∫(weight × |error|)² df, and how much less any filter's could be."""

from dataclasses import replace

import numpy as np

from remezcli.measure.bound import SOLVE_ACCURACY, checked, least_weighted_sum
from remezcli.measure.complex_response import CentredResponse
from remezcli.measure.measurement import Measurement, Optimality
from remezcli.measure.response import bins_for
from remezcli.model.arrays import Array, turns
from remezcli.model.evidence import NO_BOUND, Bound, Claim, Evidence, Scope
from remezcli.model.formulation import formulated_bands, formulated_regions, tap_space
from remezcli.model.gains import from_decibels
from remezcli.model.precision import ITERATED_CEILING_DB, OPTIMAL_WITHIN
from remezcli.model.problem import Multipliers, Points, Problem, in_order
from remezcli.model.taps import Taps
from remezcli.model.target import Target

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(20)  # in each panel, from −1 to 1
_RIPPLES_PER_PANEL = 3.5  # which 20 Gauss-Legendre nodes integrate to rounding
_BINS_PER_RIPPLE, _TERMS = 4, 14  # half a bin turns the outermost tap by at most π/8, and (π/8)¹⁴/14! is 2e-17
_MOST_STEPS = 2000  # a guard against a loop that does not settle
_QUICKLY_FACTORED_TERMS = 256  # past this, factoring takes far longer than the design did, so iterating comes first
_MOST_FACTORED_TERMS = 1024  # where iterating fails: a second or two


def quadrature(problem: Problem) -> tuple[Points, Array]:
    """Give Gauss-Legendre nodes in the minimised bands, and their shares of 2 df. A panel ends at every corner."""
    pieces = []
    for index, band in enumerate(problem.bands):
        if not band.constrained:
            ripples = (band.high - band.low) * max(problem.length, 2 * abs(band.lag))
            even = np.linspace(band.low, band.high, int(ripples / _RIPPLES_PER_PANEL) + 3)
            cuts = np.union1d(even, [knot for knot in band.knots if band.low < knot < band.high])
            widths = np.diff(cuts)[:, None]
            nodes = (cuts[:-1, None] + widths * ((_NODES + 1) / 2)).ravel()
            pieces.append((nodes, np.full(len(nodes), index), (widths * _NODE_WEIGHTS).ravel()))
    nodes, bands, masses = (np.concatenate(column) for column in zip(*pieces, strict=True))
    return Points(nodes, bands), masses


def _bound_by_factoring(
    problem: Problem, response: CentredResponse, nodes: Points, masses: Array, multipliers: Multipliers
) -> float:
    """Bound the squared error of every filter that keeps the constraints at the multipliers' points, in O(taps³)."""
    values = multipliers.values * problem.constrained[multipliers.points.band]
    points = Points(*map(np.append, nodes, multipliers.points))
    order = np.argsort(points.band, kind="stable")
    least = least_weighted_sum(problem, response, points.take(order), np.append(masses, values)[order])
    return max(least - float(values.sum()), 0.0)


def _bound_by_iterating(problem: Problem, response: CentredResponse, points: Points, masses: Array) -> float:
    """Bound the squared error of every filter that stays under a high ceiling, by conjugate gradients on FFTs.

    The squared error is convex. So for any change d from these taps, where it has the value E and the gradient 2g,
    it is nowhere below E − 2|g| × the distance from there. Each step makes g smaller, and the best bound is kept.
    No filter's taps have a norm over its largest magnitude, so the ceiling limits that distance.
    """
    wanted, weight = problem.responses(points)
    density, errors = masses * weight**2, response(points.frequency) - wanted
    squared = float(density @ np.abs(errors) ** 2)
    length, (_, allowed) = problem.length, problem.space.affine_taps()

    # The normal matrix is Toeplitz. Its first column is the transform of the density, counted from the first tap.
    column = _adjoint(response.taps, points.frequency, density * turns(points.frequency, (length - 1) / 2))
    size = 1 << (2 * length).bit_length()
    forward, backward = (np.fft.fft, np.fft.ifft) if np.iscomplexobj(column) else (np.fft.rfft, np.fft.irfft)
    circulant = forward(np.concatenate([column, np.zeros(size - 2 * length + 1), column[:0:-1].conj()]))

    gradient = allowed(_adjoint(response.taps, points.frequency, density * errors))
    direction, norm, travelled = -gradient, _squared_norm(gradient), 0.0
    reach, bound = from_decibels(ITERATED_CEILING_DB) * problem.extent[0] + _squared_norm(response.taps) ** 0.5, 0.0
    for _ in range(_MOST_STEPS):
        uncertainty = 2 * norm**0.5 * (reach + travelled)
        bound = max(bound, squared - uncertainty)
        if uncertainty <= squared * OPTIMAL_WITHIN / 10 or travelled > reach:
            break
        image = allowed(backward(circulant * forward(direction, size), size)[:length])
        curvature = float(np.vdot(direction, image).real)
        if not curvature > 0:
            break
        step = norm / curvature
        squared += 2 * step * float(np.vdot(direction, gradient).real) + step**2 * curvature
        travelled += step * _squared_norm(direction) ** 0.5
        gradient = gradient + step * image
        before, norm = norm, _squared_norm(gradient)
        direction = norm / before * direction - gradient
    return bound


def _adjoint(taps: Array, frequencies: Array, values: Array) -> Array:
    """Give Σ value × exp(2πj × frequency × k), for each tap's distance k from the middle; for real taps, its real part.

    It is a Taylor series in each frequency's offset from its nearest bin, with an FFT for each term.
    """
    length, size = len(taps), bins_for(len(taps), _BINS_PER_RIPPLE)
    bins = np.rint(frequencies * size).astype(np.int64)
    step, turn = 1j * (frequencies * size - bins), (np.arange(length) - (length - 1) / 2) * (2 * np.pi / size)
    term, power = values * turns(bins / size, (1 - length) / 2), np.ones(length)
    total = np.zeros(length, complex)
    for order in range(_TERMS):
        binned = np.zeros(size, complex)
        np.add.at(binned, bins % size, term)
        total += power * np.fft.ifft(binned, norm="forward")[:length]
        term, power = term * step, power * turn / (order + 1)
    return total if np.iscomplexobj(taps) else total.real


def _squared_norm(values: Array) -> float:
    return float(np.vdot(values, values).real)


def with_squared_error(measured: Measurement, taps: Taps, target: Target, claim: Claim) -> Measurement:
    """Add the squared error to a measurement, and for a solver's own taps a bound on the least."""
    response = CentredResponse(taps.values)
    bands = formulated_bands(target, formulated_regions(target, claim.delta or 1.0), response.length)
    problem = Problem(tap_space(target, response.length), in_order(bands + claim.transition_limits))
    nodes, masses = quadrature(problem)
    wanted, weight = problem.responses(nodes)
    squared = float(masses @ np.abs(weight * (response(nodes.frequency) - wanted)) ** 2)
    measured = replace(measured, squared_error=squared)
    if not claim.multipliers or not measured.is_feasible:
        return measured

    multipliers, terms = checked(problem, claim.multipliers), max(part.terms for part in problem.space.parts)
    binds = bool(multipliers.values.any())
    value, scope = 0.0, target.structure.scope
    if not binds and terms > _QUICKLY_FACTORED_TERMS and not measured.at_rounding_level:
        value = _bound_by_iterating(problem, response, nodes, masses)
        # With no transition band, a filter that passes that bound's ceiling has a band's error far above this one's.
        scope = Scope.BOUNDED_TRANSITIONS if target.transitions else scope
    is_open = value < squared * (1 - OPTIMAL_WITHIN) and not measured.at_rounding_level
    if binds or (is_open and terms <= _MOST_FACTORED_TERMS):
        has_own_bounds = claim.transition_limits or target.has_jumps or target.transition_rule.constraint != "none"
        factored = _bound_by_factoring(problem, response, nodes, masses, multipliers)
        if factored > value:
            value, scope = factored, Scope.BOUNDED_TRANSITIONS if binds and has_own_bounds else target.structure.scope
    bound = Bound(value * (1 - SOLVE_ACCURACY), scope, Evidence.LEAST_SQUARES) if value > 0 else NO_BOUND
    return replace(measured, optimality=Optimality(bound, value))
