"""Lawson's algorithm: the minimax filter as the limit of weighted least-squares filters.

Each step multiplies the weight of every grid point by the size of its error. The weighted mean square error never
falls, and its root is a lower bound on the optimum. That bound closes only as 1/steps, so each step here also repeats
most of the one before (Nesterov's momentum), and starts afresh whenever the bound falls.
"""

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.precision import SOLVER_ROUNDING
from remezcli.model.problem import Multipliers, Problem
from remezcli.solvers.cone.coordinates import Coordinates
from remezcli.solvers.cone.scan import ComplexScanner, spread
from remezcli.solvers.exchange.extrema import band_bounds, peaks
from remezcli.solvers.loop import Iteration, Settings, Solution

_LIGHTEST = -25.0  # the least log weight, beside the largest: a point that is let fall further cannot come back
_NOTABLE = 1e-3  # of the largest weight: a lower summit is on its way to zero
_RIDGE = 1e-14  # of the largest diagonal entry: keeps the normal matrix regular as the weights gather
_SMALLEST_ERROR = 0.1  # of δ: a point where the error passes through zero may soon be needed again


def _fit(rows: Array, errors: Array, weights: Array) -> Array:
    """Return the change with the least Σ weight × error², for one part of the errors."""
    weighted = rows * np.sqrt(weights)[:, None]
    normal = weighted.T @ weighted
    normal[np.diag_indices_from(normal)] += _RIDGE * normal.diagonal().max(initial=0)
    return np.linalg.solve(normal, -(weights * errors) @ rows)


def lawson(problem: Problem, density: int, settings: Settings) -> Solution:
    """Reweight on a grid of `density` points to a ripple, until its error is within the tolerance of the bound."""
    tolerance, watch = settings.tolerance, settings.watch
    points, scanner = spread(problem, density, knots=True), ComplexScanner(problem)
    coordinates = Coordinates(problem, points, np.ones(len(points.band)))
    weight = problem.responses(points)[1]
    errors = coordinates.parts(scanner.errors(coordinates.taps, points))
    parts = list(zip(coordinates.rows(points.frequency, weight), errors, strict=True))
    floor = SOLVER_ROUNDING * problem.scale

    logs = stepped = np.zeros(len(points.band))
    best_change, upper, lower, best_weights = coordinates.offset, np.inf, 0.0, np.exp(logs)
    history: list[Iteration] = []
    run = 0  # the steps since the bound last fell, with which the momentum grows
    while len(history) < settings.max_iterations and upper > lower * (1 + tolerance) + floor:
        weights = np.exp(logs)
        weights /= weights.sum()
        changes = [_fit(rows, own, weights) for rows, own in parts]
        sizes = np.linalg.norm(
            [own + rows @ change for (rows, own), change in zip(parts, changes, strict=True)], axis=0
        )
        delta, largest = float(weights @ sizes**2) ** 0.5, float(sizes.max())
        run = run + 1 if history and delta >= history[-1].levelled else 0
        history.append(Iteration(delta, largest, 0))
        if watch:
            watch(history[-1], lambda: np.zeros(0))  # no iterate is kept
        if delta > lower:
            lower, best_weights = delta, weights
        if largest < upper:
            upper, best_change = largest, np.concatenate(changes)
        before, stepped = stepped, logs + np.log(np.maximum(sizes / max(delta, floor), _SMALLEST_ERROR))
        logs = stepped + run / (run + 3) * (stepped - before)
        logs, stepped = np.maximum(logs - logs.max(), _LIGHTEST), np.maximum(stepped - logs.max(), _LIGHTEST)
    coordinates.move(best_change)
    exhausted = upper > lower * (1 + tolerance) + floor
    # Real taps' alternations prove more than these weights do.
    multipliers = None if problem.space.has_amplitude else Multipliers(points, best_weights * weight**2)
    # Where the weights have gathered stands for an exchange's reference.
    summits = peaks(best_weights, band_bounds(points))
    reference = points.take(summits[best_weights[summits] > _NOTABLE * best_weights.max()])
    return Solution(coordinates.taps, lower, upper, True, tuple(history), reference, multipliers, exhausted)
