"""Minimax as a linear program, whose points grow by the error's peaks until none is left out.

It needs no alternation theorem, so it serves filters with structural zeros. Each round costs O(r³).
"""

from collections.abc import Callable

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.precision import EPSILON, SOLVER_ROUNDING, SOLVER_WITHIN
from remezcli.model.problem import Multipliers, Points, Problem
from remezcli.solvers.exchange.extrema import Scanner
from remezcli.solvers.linear_program.conic import ConicProgram, ConstraintMatrix, solve_conic
from remezcli.solvers.loop import Certificate, Fit, Settings, Solution, Stop, Survey, exchange

_FIRST_PER_RIPPLE = 2.5  # points: enough that the first program is bounded between them
_RIDGE = 16 * EPSILON  # of the largest weight: keeps the taps finite where the points leave some of them free
_ROUNDING = 32 * EPSILON  # of the problem's scale: what a QR factorisation leaves
_PROGRAM_SHARE = 1 / 30  # of the tolerance, for each linear program: the rest is for the peaks between its points
_PEAK_SHARE = 1 / 4  # of the tolerance: a peak this far over δ becomes a point
_LEAST_ROUNDS = 12  # early rounds may raise the error between the points
_PATIENCE = 8  # rounds in which the distance from δ has to halve
# Where a few points fix δ, the error elsewhere is free to wander, and each round constrains only a few peaks.
_NEAR_THE_END = 1e-2  # of δ
_PATIENCE_NEAR_THE_END = 24

# Minimises max|errors + columns @ change| to a tolerance, for orthonormal columns and errors of size 1. It gives the
# change, and a multiplier for each row that is signed as its error, with Σ|multiplier| = 1.
Discrete = Callable[[Array, Array, float], tuple[Array, Array]]


def _by_interior_point(columns: Array, errors: Array, tolerance: float) -> tuple[Array, Array]:
    """Find the centre of the optimal face, which keeps the error between the rows furthest under δ."""
    rows, unknowns = columns.shape
    costs, matrix = np.append(np.zeros(unknowns), 1.0), ConstraintMatrix(-columns, -np.ones((2 * rows, 1)), rows)
    program = ConicProgram(costs, np.zeros((len(costs),) * 2), matrix, np.append(-errors, errors), 2 * rows)
    found = solve_conic(program, 1.5 * costs, tolerance)
    multipliers = found.duals[:rows] - found.duals[rows:]
    return found.unknowns[:-1], multipliers / (np.abs(multipliers).sum() or 1)


def first_points(scanner: Scanner) -> Points:
    """Choose the points of a first program: a few to each ripple, and every edge."""
    cells = np.floor(scanner.probes.frequency * (_FIRST_PER_RIPPLE * scanner.problem.length))
    first = np.union1d(np.flatnonzero(np.diff(cells)) + 1, [*scanner.bounds[:-1], *(scanner.bounds[1:] - 1)])
    crowded = len(first) < 2 * scanner.problem.basis.terms  # in narrow bands the ripples are closer than usual
    return scanner.probes.take(slice(None) if crowded else first)


class LinearSolver:
    """Solves one problem by a series of linear programs. `discrete` solves each."""

    def __init__(self, problem: Problem, discrete: Discrete = _by_interior_point) -> None:
        self.problem, self._discrete = problem, discrete
        self._scanner = Scanner(problem)
        self._amplitudes = problem.space.affine_parts[problem.basis.antisymmetric]
        self._series = self._amplitudes.origin

    def solve(self, settings: Settings, start: Points | None = None) -> Solution:
        """Minimise δ over the continuous bands, with `start` as the first program's points."""
        if self.problem.space.is_empty():
            return Solution.empty(self.problem.length)._replace(lower=np.inf)
        self._settings = settings
        self._gaps: list[float] = []  # between each round's δ and its largest error
        points = first_points(self._scanner) if start is None else start
        solution = exchange(self.problem.basis, points, self._fit_on, self._select, self._stop, settings)
        return solution._replace(reference=self._points, multipliers=Multipliers(self._points, self._multipliers))

    def certificate(self, solution: Solution) -> Certificate:
        """Give the dual solution on a solution's points."""
        assert solution.multipliers is not None
        basis = self.problem.basis
        amplitude = basis.matrix(solution.reference.frequency) @ basis.series(solution.taps)
        return Certificate(solution.multipliers.values * self.problem.target(solution.reference)[1], amplitude)

    def _fit_on(self, points: Points) -> Fit:
        """Solve on these points, for a correction and in orthonormal columns, so that tolerances are relative."""
        problem, scanner = self.problem, self._scanner
        weighted = self._amplitudes.along(problem.basis.matrix(points.frequency) * problem.target(points)[1][:, None])
        ridge = _RIDGE * problem.extent[1] * np.eye(weighted.shape[1])
        columns, triangle = np.linalg.qr(np.vstack([weighted, ridge]))

        def errors() -> Array:
            return np.append(scanner.error(scanner.spectrum.table(self._series), points), np.zeros(len(ridge)))

        def move(change: Array) -> None:
            self._series = self._series + self._amplitudes.to_terms(np.linalg.solve(triangle, change))

        for _ in range(2):  # least squares first, which brings the errors near their final size
            move(-errors() @ columns)
        residual = errors()
        size = float(np.abs(residual).max()) or 1.0
        change, multipliers = self._discrete(columns, residual / size, self._settings.tolerance * _PROGRAM_SHARE)
        move(change * size)
        self._points, self._multipliers = points, multipliers[: len(points.band)]
        return Fit(self._series.copy, float(multipliers @ errors()))

    def _select(self, points: Points, fit: Fit) -> Survey:
        found = self._scanner.extrema(self._scanner.spectrum.table(self._series))
        violated = found.take(np.abs(found.values) > abs(fit.delta) * (1 + self._settings.tolerance * _PEAK_SHARE))
        largest = float(np.abs(found.values).max())
        joined = Points(*map(np.append, points, violated.points))
        joined = joined.take(np.lexsort((joined.frequency, joined.band)))
        return Survey(joined, violated.values, largest, len(violated.values))

    def _stop(self, fit: Fit, survey: Survey) -> Stop | None:
        settings, delta, scale = self._settings, abs(fit.delta), self.problem.scale
        gap = survey.largest - delta
        self._gaps.append(gap)
        if gap <= settings.tolerance * delta + _ROUNDING * scale:
            return Stop.CONVERGED
        if settings.decide_at is not None and not delta <= settings.decide_at <= survey.largest:
            return Stop.DECIDED
        if gap <= SOLVER_WITHIN * delta + SOLVER_ROUNDING * scale and not self._has_halved_in(1):
            return Stop.CONVERGED
        patience = _PATIENCE_NEAR_THE_END if min(self._gaps) < _NEAR_THE_END * delta else _PATIENCE
        if len(self._gaps) > _LEAST_ROUNDS and not self._has_halved_in(patience):
            return Stop.STALLED
        return None

    def _has_halved_in(self, rounds: int) -> bool:
        return len(self._gaps) <= rounds or self._gaps[-1] <= self._gaps[-1 - rounds] / 2
