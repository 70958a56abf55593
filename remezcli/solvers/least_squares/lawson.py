"""Lawson's algorithm: the minimax filter as the limit of weighted least-squares filters.

Each step multiplies the weight of every grid point by the size of its error. The weighted mean square error never
falls, and its root is a lower bound on the optimum. That bound closes only as 1/steps, so each step here also repeats
most of the one before (Nesterov's momentum), and starts afresh whenever the bound falls.
"""

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.precision import SOLVER_ROUNDING
from remezcli.model.problem import Multipliers, Points, Problem
from remezcli.solvers.cone.coordinates import Coordinates
from remezcli.solvers.cone.interior import Rows
from remezcli.solvers.cone.scan import ComplexScanner, spread
from remezcli.solvers.loop import Iteration, Settings, Solution

_LIGHTEST = -25.0  # the least log weight, beside the largest: a point that is let fall further cannot come back
_NOTABLE = 1e-3  # of the largest weight: a lower summit is on its way to zero
_RIDGE = 1e-14  # of the largest diagonal entry: keeps the normal matrix regular as the weights gather
_SMALLEST_ERROR = 0.1  # of δ: a point where the error passes through zero may soon be needed again


def _fit(rows: Rows, errors: Array, weights: Array) -> Array:
    """Return the change with the least Σ weight × |error|²."""
    changes = []
    for part, residual in zip(rows, (errors.real, errors.imag), strict=True):
        weighted = part * np.sqrt(weights)[:, None]
        normal = weighted.T @ weighted
        normal[np.diag_indices_from(normal)] += _RIDGE * normal.diagonal().max(initial=0)
        changes.append(np.linalg.solve(normal, -(weights * residual) @ part))
    return np.concatenate(changes)


def lawson(problem: Problem, density: int, settings: Settings) -> Solution:
    """Reweight on a grid of `density` points to a ripple, until its error is within the tolerance of the bound."""
    tolerance, watch = settings.tolerance, settings.watch
    points, scanner = spread(problem, density, knots=True), ComplexScanner(problem)
    coordinates = Coordinates(problem, points, np.ones(len(points.band)))
    rows = coordinates.rows(points.frequency, problem.responses(points)[1])
    scanner.load(coordinates.taps)
    first_errors = scanner.errors(points)
    floor = SOLVER_ROUNDING * problem.scale

    logs = stepped = np.zeros(len(points.band))
    best_change, upper, lower, best_weights = np.zeros(rows.unknowns), np.inf, 0.0, np.exp(logs)
    history: list[Iteration] = []
    run = 0  # the steps since the bound last fell, with which the momentum grows
    while len(history) < settings.max_iterations and upper > lower * (1 + tolerance) + floor:
        weights = np.exp(logs)
        weights /= weights.sum()
        change = _fit(rows, first_errors, weights)
        sizes = np.abs(first_errors + rows.apply(change))
        delta, largest = float(weights @ sizes**2) ** 0.5, float(sizes.max())
        run = run + 1 if history and delta >= history[-1].levelled else 0
        history.append(Iteration(delta, largest, 0))
        if watch:
            watch(history[-1], lambda: np.zeros(0))  # no iterate is kept
        if delta > lower:
            lower, best_weights = delta, weights
        if largest < upper:
            upper, best_change = largest, change
        before, stepped = stepped, logs + np.log(np.maximum(sizes / max(delta, floor), _SMALLEST_ERROR))
        logs = stepped + run / (run + 3) * (stepped - before)
        logs, stepped = np.maximum(logs - logs.max(), _LIGHTEST), np.maximum(stepped - logs.max(), _LIGHTEST)
    coordinates.move(best_change)
    exhausted = upper > lower * (1 + tolerance) + floor
    multipliers = Multipliers(points, best_weights)
    return Solution(coordinates.taps, lower, upper, True, tuple(history), _summits(multipliers), multipliers, exhausted)


def _summits(weights: Multipliers) -> Points:
    """Find where the weights have gathered, which stands for an exchange's reference."""
    points, values, _ = weights
    apart, rising = np.diff(points.band) != 0, np.diff(values) > 0
    over_left, over_right = np.append(True, apart | rising), np.append(apart | ~rising, True)
    return points.take(over_left & over_right & (values > _NOTABLE * values.max()))
