"""The squared error, Σ 2∫(weight × |error|)² df, and how much less any filter's could be."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from remezcli.measure.phased.bounds import DEPENDENT_PIN, least_weighted_sum
from remezcli.measure.phased.response import CentredResponse
from remezcli.model.gains import from_decibels
from remezcli.model.phased import Multipliers, PhasedProblem, harmonic_table, turns
from remezcli.model.precision import ITERATED_CEILING_DB, OPTIMAL_WITHIN
from remezcli.model.problem import Array, Points

_NODES = 20
_RIPPLES_PER_PIECE = 3.5  # which 20 Gauss-Legendre nodes integrate to rounding
_MOST_STEPS = 2000


@cache
def _rule() -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    return (nodes + 1) / 2, weights


class Integral(NamedTuple):
    """Nodes in the minimised bands, and their shares of 2 df."""

    points: Points
    masses: Array

    @classmethod
    def over(cls, problem: PhasedProblem) -> Integral:
        places, weights = _rule()
        pieces = []
        for index, band in enumerate(problem.bands):
            if not band.held:
                ripples = (band.high - band.low) * max(problem.length, 2 * abs(band.lag))
                even = np.linspace(band.low, band.high, int(ripples / _RIPPLES_PER_PIECE) + 3)
                cuts = np.union1d(even, [knot for knot in band.knots if band.low < knot < band.high])
                widths = np.diff(cuts)[:, None]
                nodes = (cuts[:-1, None] + widths * places).ravel()
                pieces.append((nodes, np.full(len(nodes), index), (widths * weights).ravel()))
        nodes, bands, masses = (np.concatenate(column) for column in zip(*pieces, strict=True))
        return cls(Points(nodes, bands), masses)

    def squared_error(self, problem: PhasedProblem, response: CentredResponse) -> float:
        wanted, weight = problem.target(self.points)
        return float(self.masses @ np.abs(weight * (response(self.points.frequency) - wanted)) ** 2)


def bound_by_factoring(
    problem: PhasedProblem, response: CentredResponse, integral: Integral, multipliers: Multipliers
) -> float:
    """Bound the squared error of every filter that keeps the held limits at the multipliers' points, in O(taps³)."""
    points, weights = integral
    held_points, values = multipliers
    values = values * problem.held[held_points.band]
    frequency, band = (np.concatenate(pair) for pair in zip(points, held_points, strict=True))
    order = np.argsort(band, kind="stable")
    least = least_weighted_sum(
        problem, response, Points(frequency, band).take(order), np.append(weights, values)[order]
    )
    return max(least - float(values.sum()), 0.0)


def bound_by_iterating(problem: PhasedProblem, response: CentredResponse, integral: Integral) -> float:
    """Bound the squared error of every filter that stays under a high ceiling, by conjugate gradients on FFTs.

    The squared error is convex. So for any change d from these taps, where it has the value E and the gradient 2g,
    it is nowhere below E − 2|g| × the distance from there. Each step makes g smaller, and the best bound is kept.
    No filter's taps have a norm over its largest magnitude, so the ceiling limits that distance.
    """
    points, masses = integral
    wanted, weight = problem.target(points)
    density, errors = masses * weight**2, response(points.frequency) - wanted
    squared = float(density @ np.abs(errors) ** 2)
    length, allowed = problem.length, _allowed_changes(problem)

    # The normal matrix is Toeplitz. Its first column is the transform of the density, counted from the first tap.
    column = response.adjoint(points.frequency, density * turns(points.frequency, (length - 1) / 2))
    size = 1 << (2 * length).bit_length()
    forward, backward = (np.fft.fft, np.fft.ifft) if np.iscomplexobj(column) else (np.fft.rfft, np.fft.irfft)
    circulant = forward(np.concatenate([column, np.zeros(size - 2 * length + 1), column[:0:-1].conj()]))

    gradient = allowed(response.adjoint(points.frequency, density * errors))
    direction, norm, travelled = -gradient, _squared_norm(gradient), 0.0
    reach, bound = from_decibels(ITERATED_CEILING_DB) * problem.largest_gain + _squared_norm(response.taps) ** 0.5, 0.0
    for _ in range(_MOST_STEPS):
        doubt = 2 * norm**0.5 * (reach + travelled)
        bound = max(bound, squared - doubt)
        if doubt <= squared * OPTIMAL_WITHIN / 10 or travelled > reach:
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


def _squared_norm(values: Array) -> float:
    return float(np.vdot(values, values).real)


def _allowed_changes(problem: PhasedProblem) -> Callable[[Array], Array]:
    """Return the projection onto the changes of taps that keep their kind and leave the pins alone."""
    nearest = problem.tap_set.nearest
    if not problem.pins:
        return nearest
    waves = harmonic_table(np.array([pin[0] for pin in problem.pins]), -(problem.length - 1) / 2, problem.length)
    rows = np.array([nearest(wave) for wave in (*waves, *(1j * waves))], complex).view(float)
    _, singular, directions = np.linalg.svd(rows, full_matrices=False)
    fixed = directions[: np.count_nonzero(singular > DEPENDENT_PIN * problem.length**0.5)]

    def project(change: Array) -> Array:
        flat = nearest(change).astype(complex).view(float)
        return nearest((flat - fixed @ flat @ fixed).view(complex))

    return project
