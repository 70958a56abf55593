"""Minimax with linear phase, for taps that must also keep conditions in time, such as a limit on overshoot.

Each round solves a conic program on some points, and adds the error's peaks. Constraints and conditions may be broken
at a high price, so every program has a solution. A condition that is not convex is replaced by its tangent at the last
round's taps, with its curvature as a cost (sequential quadratic programming), so the result is then a local optimum.
"""

from math import isclose
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.conditions import Inequalities, Interference
from remezcli.model.precision import EPSILON, SOLVER_ROUNDING, SOLVER_WITHIN
from remezcli.model.problem import Multipliers, Points, Problem
from remezcli.solvers.cone.working_set import WorkingSet, clearance_and_tolerance, has_stalled
from remezcli.solvers.exchange.extrema import Errors, Scanner
from remezcli.solvers.linear_program.conic import (
    ConicProgram,
    ConicSolution,
    ConstraintMatrix,
    resume_conic,
    solve_conic,
)
from remezcli.solvers.linear_program.cutting import first_points
from remezcli.solvers.loop import Certificate, Iteration, Settings, Solution

_PRICE = 1e4  # times δ, for doubling a limit. Where the limits can be kept, their multipliers sum to far less.
_BROKEN = 1e-5  # of a limit: a program that pays for this much cannot keep it
_KEPT = 1e-7  # of a limit: a peak between the points may pass it by this, which is inside any margin
# Constraints are held a little inside their limits, so that the peaks between the points are soon within them too.
_INSET_COST, _MOST_INSET = 0.4 * SOLVER_WITHIN, 1e-4  # of δ, and of the limits
_FIRST_DELTA = 1e-2  # of the problem's scale
_WELL_SCALED = 10.0  # a program whose δ is within this factor of the one that it was scaled for can be trusted
_PROGRAM_SHARE = 1 / 30  # of the tolerance: the rest is for the peaks between the points
_RISE_TO_COME = 3.0  # times a round's rise in δ, which settles long before the peaks between the points do
_PATIENT_ROUNDS = 6  # after these, a filter as near the optimum as is promised will do
_RIDGE = 1e3 * EPSILON  # of a tap as large as the gain: keeps the unknowns finite where the points leave some free


class _Expressions(NamedTuple):
    """Some of a program's expressions: their present values, and how each free direction moves them."""

    slopes: Array
    values: Array


class _Round(NamedTuple):
    delta: float  # of the minimised errors on the points
    breach: float  # of the constraints and the conditions, as a fraction
    lower: float
    multipliers: Multipliers  # of the errors with no weight
    working: WorkingSet  # with the multipliers of the program's own rows, for a program that is scaled to this δ
    other_duals: list[Array]  # the same, of the breach and of each condition in the program's order

    @property
    def is_broken(self) -> bool:
        return self.breach > _BROKEN


class ConditionSolver:
    """Solves one problem's bands as they stand."""

    def __init__(self, problem: Problem) -> None:
        self.problem, space = problem, problem.space
        self._scanner = Scanner(problem)
        self._inset = 0.0  # of their limits, by which the points of constrained bands are kept inside
        self._amplitudes = space.affine_parts[False]
        self._tap_slopes = self._amplitudes.along(problem.basis.tap_matrix())
        self._is_convex = all(condition.is_convex for condition in space.conditions)
        guess = problem.basis.series(space.conditions[0].first_guess(problem.length)) - self._amplitudes.origin
        self._series = self._amplitudes.origin + self._amplitudes.to_terms(self._amplitudes.along(guess[None])[0])

    def solve(self, settings: Settings, start: Points | None = None) -> Solution:
        """Minimise δ within the conditions. It always starts from the conditions' own guess, and ignores `start`."""
        problem = self.problem
        if problem.space.is_empty():
            return Solution.empty(problem.length)._replace(lower=np.inf)
        points, scale = first_points(self._scanner), _FIRST_DELTA * problem.scale
        best, floor = Solution.empty(problem.length), SOLVER_ROUNDING * problem.scale
        working, found = WorkingSet.of(points, np.zeros(len(points.band))), None
        proof: _Round | None = None  # the round with the highest bound, which need not have the best taps
        history: list[Iteration] = []
        gaps: list[float] = []
        finest = settings.tolerance * _PROGRAM_SHARE
        clearance, tolerance = clearance_and_tolerance(1.0, finest)
        while len(history) < settings.max_iterations:
            last, found = found, self._round(working, scale, found, clearance, tolerance)
            peaks = self._scanner.extrema(self._scanner.spectrum.table(self._series))
            latest = self._solution(found, peaks)
            limits = np.where(problem.constrained[peaks.points.band], 1 + found.breach, found.delta)
            added = peaks.points.take(np.abs(peaks.values) > limits)
            history.append(Iteration(found.lower, latest.upper, len(added.band)))
            if settings.watch:
                settings.watch(history[-1], self._series.copy)
            proof = found if latest.lower >= best.lower else proof
            better = min(latest, best, key=lambda each: (not each.converged, each.constrained, each.upper))
            best = better._replace(lower=max(best.lower, latest.lower), iterations=tuple(history))

            if settings.decide_at is not None and best.lower > settings.decide_at:
                break
            if settings.decide_at is not None and self._likely_most(best, last, found) < settings.decide_at:
                best = best._replace(constrained=1.0)  # the peaks that are still over their limits would come down
                break
            if last and found.delta < _WELL_SCALED * scale and self._is_out_of_reach(last, found):
                break

            gap = (latest.upper - found.lower - floor) / max(latest.upper, floor)
            if not self._is_convex:  # its tangent has yet to settle
                gap += abs(found.delta - scale) / scale
            gaps.append(abs(gap + (latest.constrained > 1)))
            is_patient = len(gaps) < _PATIENT_ROUNDS and not has_stalled(gaps, rounds=1)
            enough = settings.tolerance if is_patient else max(settings.tolerance, SOLVER_WITHIN)
            has_proof = tolerance <= max(finest, SOLVER_WITHIN)  # a coarser program's multipliers prove too little
            if (gap <= enough and latest.constrained <= 1 and has_proof) or has_stalled(gaps, rounds=12):
                break
            clearance, finer = clearance_and_tolerance(max(abs(gap), latest.constrained - 1, finest), finest)
            tolerance = finest if found.is_broken or gap <= enough else min(tolerance, finer)
            working, scale = _with_peaks(found.working, added), max(found.delta, floor)
        else:
            best = best._replace(exhausted=settings.cap_is_final)
        assert proof
        points, values, on_conditions = proof.multipliers
        values = values / problem.at(best.upper or 1.0).target(points)[1]
        return best._replace(converged=True, reference=points, multipliers=Multipliers(points, values, on_conditions))

    def _likely_most(self, best: Solution, last: _Round | None, found: _Round) -> float:
        """Give a δ that the run is all but sure to end within, with every limit kept."""
        reached = best.upper if best.constrained <= 1 else np.inf
        if not last or not self._is_convex or found.is_broken:
            return reached
        return min(reached, found.delta + _RISE_TO_COME * abs(found.lower - last.lower))

    def _is_out_of_reach(self, last: _Round, found: _Round) -> bool:
        """Tell whether two rounds in turn have had to break the limits, and by as much if a tangent can still move."""
        is_steady = self._is_convex or isclose(found.breach, last.breach, rel_tol=SOLVER_WITHIN)
        return last.is_broken and found.is_broken and is_steady

    def certificate(self, solution: Solution) -> Certificate:
        """Give the dual solution on a solution's points."""
        assert solution.multipliers is not None
        basis, (points, values, _) = self.problem.basis, solution.multipliers
        amplitude = basis.matrix(points.frequency) @ basis.series(solution.taps)
        return Certificate(values * self.problem.at(solution.upper or 1.0).target(points)[1], amplitude)

    def _solution(self, found: _Round, peaks: Errors) -> Solution:
        """State the present taps, with the largest share of any constraint or condition that they use, if over 1."""
        problem, sizes = self.problem, np.abs(peaks.values)
        taps, is_constrained = (
            problem.space.nearest(problem.basis.taps(self._series)),
            problem.constrained[peaks.points.band],
        )
        inequalities = [condition.about(taps) for condition in problem.space.conditions]
        breaches = [(problem.space.margin / 2 - each.slack(taps)) / each.unit for each in inequalities]
        constrained = max(1.0, float(sizes[is_constrained].max(initial=0.0)) - _KEPT, 1 + max(breaches))
        lower = found.lower if self._is_convex else 0.0
        return Solution(taps, lower, float(sizes[~is_constrained].max()), constrained=constrained)

    def _round(
        self, working: WorkingSet, scale: float, last: _Round | None, clearance: float, tolerance: float
    ) -> _Round:
        """Solve on these points, for a correction and in orthonormal columns. δ is expected near `scale`."""
        problem, taps = self.problem, self.problem.basis.taps(self._series)
        points = working.points
        is_constrained = problem.constrained[points.band]
        units = np.where(is_constrained, 1.0, scale)
        weight = problem.target(points)[1] / units
        errors = _Expressions(
            self._amplitudes.along(problem.basis.matrix(points.frequency) * weight[:, None]),
            self._scanner.error(self._scanner.spectrum.table(self._series), points) / units,
        )
        conditions = [condition.about(taps) for condition in problem.space.conditions]
        order = sorted(range(len(conditions)), key=lambda index: conditions[index].axis is not None)  # a cone is last
        # Each of these is a slack, less its share of δ and of the breach.
        radii = is_constrained * (1 - self._inset)
        groups = [errors._replace(values=radii + errors.values)]
        groups.append(_Expressions(np.zeros((1, errors.slopes.shape[1])), np.zeros(1)))  # the breach is 0 or more
        groups += [self._slacks(conditions[index], taps) for index in order]
        slopes, values = (np.concatenate(parts) for parts in zip(*groups, strict=True))
        values = np.concatenate([radii - errors.values, values])
        in_the_cone = len(groups[-1].values) if conditions[order[-1]].axis is not None else 0
        linear = len(values) - in_the_cone

        by_delta = np.zeros(len(values))
        by_delta[: 2 * len(is_constrained)] = np.tile(~is_constrained, 2)
        by_breach = (1 - by_delta) * (np.arange(len(values)) <= linear)
        ridge = _RIDGE * weight.max() * np.eye(slopes.shape[1])
        triangle = np.linalg.qr(np.vstack([slopes, ridge]), mode="r")
        directions = np.linalg.inv(triangle)
        costs = np.append(np.zeros(len(directions)), [1.0, _PRICE])
        curvature = np.zeros((len(costs), len(costs)))
        if last and not self._is_convex:
            curvature[:-2, :-2] = self._curvature(last.other_duals[-1] / conditions[order[-1]].unit, directions)
        matrix = ConstraintMatrix(slopes @ -directions, -np.column_stack([by_delta, by_breach]), len(radii))
        program = ConicProgram(costs, curvature, matrix, values, linear)

        outcome = None
        if last:
            duals = np.concatenate([working.multipliers.clip(0), (-working.multipliers).clip(0), *last.other_duals])
            near = ConicSolution(np.append(np.zeros(len(directions)), [1.0, last.breach]), duals, 0.0)
            outcome = resume_conic(program, near, clearance, tolerance)
        if not outcome or not outcome.lower:
            outcome = solve_conic(program, _well_inside(program, by_delta > 0), tolerance)
        self._series = self._series + self._amplitudes.to_terms(directions @ outcome.unknowns[:-2])
        above, below, *others = np.split(
            outcome.duals, np.cumsum([len(radii), *(len(group.values) for group in groups[:-1])])
        )
        on_conditions = tuple(others[1 + order.index(index)] / each.unit for index, each in enumerate(conditions))
        delta, breach = outcome.unknowns[-2:].tolist()
        multipliers = Multipliers(points, (above - below) * weight, on_conditions)
        rescaled = 1 / delta if breach < _BROKEN else 1.0  # those of a broken limit sum to the price, at any scale
        working = working._replace(multipliers=(above - below) * np.where(is_constrained, rescaled, 1.0))
        others[1:] = [each * rescaled for each in others[1:]]
        pull = float((above + below)[is_constrained].sum())  # δ's rise for each tightening of the limits
        lower = max(outcome.lower - self._inset * pull, 0.0)
        self._inset = _INSET_COST / max(pull * rescaled, _INSET_COST / _MOST_INSET) * (breach < _BROKEN)
        return _Round(delta * scale, breach, lower * scale, multipliers, working, others)

    def _curvature(self, duals: Array, directions: Array) -> Array:
        """Give the convex part of the Lagrangian's Hessian. Without it, the tangent can swing between two places."""
        twin = next(each for each in self.problem.space.conditions if isinstance(each, Interference))
        moves = self._tap_slopes @ directions
        heights, axes = np.linalg.eigh(-moves.T @ twin.curvature(self.problem.length, duals) @ moves)
        convex: Array = axes * heights.clip(0) @ axes.T
        return convex

    def _slacks(self, inequalities: Inequalities, taps: Array) -> _Expressions:
        """Give what must be 0 or more, or for a cone its axis and then its vector, in the inequalities' own unit."""
        rows, unit, axis = inequalities
        rows = -rows if axis is None else np.vstack([axis, rows])
        margins = self.problem.space.margin * (np.arange(len(rows)) == 0 if axis is not None else 1)
        return _Expressions(rows @ self._tap_slopes / unit, (rows @ taps - margins) / unit)


def _with_peaks(working: WorkingSet, peaks: Points) -> WorkingSet:
    """Add each peak, with a point on either side that is half as far off as the nearest old one.

    The error's rise between points goes as the square of their spacing. With the peaks alone, it took half as many
    rounds again.
    """
    known = working.points.frequency
    half = np.abs(peaks.frequency[:, None] - known).min(axis=1) / 2
    for side in (-half, 0, half):
        working = working.plus(peaks._replace(frequency=peaks.frequency + side), np.zeros(len(half)))
    return working


def _well_inside(program: ConicProgram, is_delta: Array) -> Array:
    """Choose a start with no move of the taps, and with δ and the breach so high that every row has room."""
    values, linear = program.bounds, program.linear
    shortfall = np.append(-values[:linear], np.linalg.norm(values[linear + 1 :]) - values[linear:][:1])
    is_delta = is_delta[: len(shortfall)]
    # δ starts so high that its rows share its cost as the other rows do the breach's.
    breach = 2 * shortfall[~is_delta].max() + 1
    delta = max(2 * shortfall[is_delta].max(), _PRICE * breach * is_delta.sum() / (~is_delta).sum())
    return np.append(np.zeros(len(program.costs) - 2), [delta, breach])
