"""The least largest error over the continuous bands, where no alternation theorem applies. Each round costs O(r³).

A cone program is solved on a few points to each ripple. The error's peaks are added, and it is solved again from where
it stopped, until no peak is left out. Constraints and conditions may be broken at a price, so that each program has a
solution, and the price rises until they are kept. A condition that is not convex is replaced by its tangent at the last
round's taps, with its curvature as a cost (sequential quadratic programming), so the result is then a local optimum.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.precision import COMPLEX_WITHIN, EPSILON, ROUNDING_LEVEL, SOLVER_ROUNDING, SOLVER_WITHIN
from remezcli.model.problem import Multipliers, Points, Problem
from remezcli.solvers.cone.conditions import StatedConditions, share_used
from remezcli.solvers.cone.coordinates import Coordinates
from remezcli.solvers.cone.interior import ConeProgram, ProgramSolution, solve_program
from remezcli.solvers.cone.scan import ComplexScanner, spread
from remezcli.solvers.cone.working_set import WorkingSet, clearance_and_tolerance, has_stalled
from remezcli.solvers.exchange.extrema import Errors
from remezcli.solvers.loop import Certificate, Iteration, Settings, Solution

_FIRST_PER_RIPPLE = 2.5  # just over the two that fix a response; the peaks are added later
_FIRST_DELTA = 1e-2  # of the problem's scale
# A program may exceed the limits at a price. Where that is above their multipliers' sum, it does not choose to.
_PRICE_OVER_PULL = 30.0
_OUT_OF_REACH = 100.0  # times the scale: limits that cost an error this large count as infeasible
_RESCALE = 30.0  # when δ has moved by this factor, the coordinates no longer suit the constraints
_PATIENCE = 3  # rounds with no halving of the gap, after which a filter as near the optimum as is promised will do
_LEAST_ROUNDING = 32 * EPSILON  # of the problem's scale: what a QR factorisation leaves
_FIRST_RISE = 0.1  # of δ: the first grid's is usually some 4% under the optimum, and was once 18%
_SHARES = (0.8, 0.5)  # of the new filter in a mixture
_MIXED_WITHIN = 1.03  # times the bound: filters further off are not worth mixing
# Of the tolerance: for each program, and for keeping its points inside their limits, as the error rises between them.
_PROGRAM_SHARE, _INSET_SHARE = 1 / 4, 0.4

Discrete = Callable[[ConeProgram, Array, float, float], ProgramSolution]


class ProgramSolver:
    """Solves one problem's bands as they stand. `discrete` solves each program."""

    def __init__(self, problem: Problem, discrete: Discrete = solve_program) -> None:
        self.problem, self._discrete = problem, discrete
        self._is_convex = all(condition.is_convex for condition in problem.space.conditions)
        self._rounding = SOLVER_ROUNDING * problem.scale

    def solve(self, settings: Settings, start: Points | None = None) -> Solution:
        """Minimise δ. `start` is of no use to it."""
        problem = self.problem
        if problem.space.is_empty():
            return Solution.empty(problem.length)._replace(lower=np.inf)
        best = self._iterate(_Rounds(problem, self._discrete, max(settings.tolerance, SOLVER_WITHIN)), settings)
        if problem.space.conditions or not problem.space.has_amplitude:
            # There is no other solver to try, so the measurement says how near a run that stalled has come.
            return best._replace(converged=True, lower=best.lower if self._is_convex else 0.0)
        return best._replace(lower=np.inf) if self._is_out_of_reach(best) else best

    def certificate(self, solution: Solution) -> Certificate:
        """Give the dual solution on a solution's points, for a real error."""
        assert solution.multipliers is not None
        basis, (points, values, _) = self.problem.basis, solution.multipliers
        return Certificate(values, basis.matrix(points.frequency) @ basis.series(solution.taps))

    def _iterate(self, rounds: _Rounds, settings: Settings) -> Solution:
        problem, tolerance, threshold = self.problem, settings.tolerance, settings.decide_at
        best, gaps = rounds.latest, [1.0]
        while best.upper > ROUNDING_LEVEL * problem.scale or best.constrained > 1:
            if len(best.iterations) == settings.max_iterations:
                return best._replace(converged=False, exhausted=True)
            before, last_gap = rounds.latest.lower, rounds.latest.upper - rounds.latest.lower
            latest = rounds.advance(*clearance_and_tolerance(gaps, _PROGRAM_SHARE * tolerance))
            best, change = self._best_of(best, latest, rounds), abs(latest.lower - before)
            if settings.watch:
                settings.watch(best.iterations[-1], lambda: problem.basis.series(rounds.latest.taps))

            slack = self._rounding - (0.0 if self._is_convex else change)  # a tangent has to settle too
            gaps.append(max((latest.upper - latest.lower - slack) / latest.upper, rounds.cost_of_excess))
            if latest.upper - latest.lower < last_gap / 2:  # while the gap closes, what is left of it is not rounding
                slack = min(slack, _LEAST_ROUNDING * problem.scale)
            is_patient = not problem.has_constraints and not has_stalled(gaps, _PATIENCE)
            enough = tolerance if is_patient else max(tolerance, SOLVER_WITHIN)
            if best.constrained <= 1 and best.upper <= max(best.lower * (1 + enough) + slack, threshold or 0):
                break
            noise = EPSILON * problem.extent[1] * np.linalg.norm(latest.taps)
            is_swamped = noise > COMPLEX_WITHIN * latest.upper + self._rounding or rounds.pull > 1 / SOLVER_ROUNDING
            if is_swamped or has_stalled(gaps[1:]) or self._is_out_of_reach(best):
                return best._replace(converged=False)
            # δ settles long before the peaks between the points do, and seldom rises by half of its last change.
            if threshold and self._is_convex:
                is_settled = (change if before else _FIRST_RISE * threshold) < abs(latest.lower - threshold)
                if best.lower > threshold and (is_settled or not problem.space.conditions):
                    break
                if is_settled and problem.space.conditions and not rounds.is_broken:
                    return best._replace(constrained=1.0)  # the peaks that are over their limits would come down
        return best

    def _best_of(self, best: Solution, latest: Solution, rounds: _Rounds) -> Solution:
        """Give the best of an earlier filter, the latest and mixtures of the two, with the highest bound.

        Far from the transition bands, a long filter's error is almost free, and each program lets it rise between
        different points. The error is convex in the taps, so a mixture has less of either rise.
        """
        proof = max(latest, best, key=lambda each: each.lower) if self._is_convex else latest
        shares = _SHARES if best.upper < _MIXED_WITHIN * proof.lower else ()
        mixtures = [rounds.surveyed(best.taps + share * (latest.taps - best.taps))[0] for share in shares]
        taken = min(latest, best, *mixtures, key=lambda each: (max(each.constrained, 1), each.upper))
        iterations = (*best.iterations, Iteration(latest.lower, latest.upper, rounds.added))
        return proof._replace(taps=taken.taps, upper=taken.upper, constrained=taken.constrained, iterations=iterations)

    def _is_out_of_reach(self, best: Solution) -> bool:
        return best.constrained > 1 and best.lower > _OUT_OF_REACH * self.problem.scale


class _Rounds:
    """The filter and its points, from one program to the next.

    It starts from the least-squares filter, or from the conditions' own guess.
    """

    def __init__(self, problem: Problem, discrete: Discrete, tolerance: float) -> None:
        self._problem, self._discrete, self._tolerance = problem, discrete, tolerance
        self._scanner, self._grid = ComplexScanner(problem), spread(problem, _FIRST_PER_RIPPLE)
        self._working = WorkingSet.of(self._grid, np.ones(len(self._grid.band), bool))
        self._price = _PRICE_OVER_PULL  # of doubling the limits, in units of δ
        self.pull = 1.0  # δ's relative rise, for each relative tightening of the limits
        self._delta = _FIRST_DELTA * problem.scale  # the unit of the next program
        self._duals = np.zeros(0)  # of the conditions, in the last program
        conditions = problem.space.conditions
        self._suit(conditions[0].first_guess(problem.length) if conditions else None)
        self.latest, self._peaks = self.surveyed(self._coordinates.taps)
        if not conditions:
            self._delta = self.latest.upper

    @property
    def added(self) -> int:
        """How many points there are besides the first grid."""
        return self._working.size - len(self._grid.band)

    @property
    def cost_of_excess(self) -> float:
        """What it would cost to bring the peaks that are over their limits down, as a fraction of δ."""
        return min((self.latest.constrained - 1 + self._inset) * self.pull, 1.0)

    @property
    def _inset(self) -> float:
        """How far inside their limits the points are kept. That is little where a cap has only a ripple to give."""
        return max(_INSET_SHARE * self._tolerance / self.pull, SOLVER_ROUNDING) * self._problem.has_constraints

    def surveyed(self, taps: Array) -> tuple[Solution, Errors]:
        """State these taps, with the largest share of any constraint or condition that they use; and their peaks."""
        peaks = self._scanner.peaks(taps)
        is_constrained = self._problem.constrained[peaks.points.band]
        constrained = float(peaks.values[is_constrained].max(initial=share_used(self._problem.space, taps)))
        return Solution(taps, 0.0, float(peaks.values[~is_constrained].max()), constrained=constrained), peaks

    def advance(self, clearance: float, tolerance: float) -> Solution:
        """Solve one more program, starting `clearance` inside its limits."""
        problem, delta, taps, inset = self._problem, self._delta, self.latest.taps, self._inset
        if self.latest.multipliers:
            limits = np.where(problem.constrained[self._peaks.points.band], 1 - inset, delta)
            self._working = self._working.with_peaks(problem, self._peaks.points, self._peaks.values / limits)
        has_limits = problem.has_constraints or bool(problem.space.conditions)
        if has_limits and not 1 / _RESCALE < delta / self._suited_delta < _RESCALE:
            self._suit(taps)
        points, conditions = self._working.points, StatedConditions(problem.space, taps)
        is_constrained = problem.constrained[points.band]
        is_limit = np.append(is_constrained, np.ones(len(conditions.values) - conditions.in_norm, bool))
        unit = np.where(is_constrained, 1.0, delta)
        weight, moves = problem.responses(points)[1] / unit, self._coordinates.tap_moves * delta
        curvature, slope = self._coordinates.rounding_cost()
        program = ConeProgram(
            rows=self._coordinates.rows(points.frequency, weight * delta),
            errors=self._coordinates.parts(self._scanner.errors(taps, points) / unit),
            radii=is_constrained * (1 - inset),
            slopes=conditions.rows @ moves,
            values=conditions.values,
            widening=np.column_stack([~is_limit, is_limit / self._price])[:, : 1 + has_limits],
            curvature=curvature / len(unit) + conditions.curvature(self._duals, moves),
            slope=slope / (len(unit) * delta),
            in_norm=conditions.in_norm,
        )
        previous = np.append(self._working.multipliers, self._duals)
        outcome = self._discrete(program, np.pad(previous, (0, len(is_limit)))[: len(is_limit)], clearance, tolerance)
        self._coordinates.move(outcome.unknowns * delta)

        on_points, reached = outcome.multipliers[: len(unit)], float(outcome.deltas[0])
        lower = float(outcome.deltas.sum() - outcome.gap - inset * on_points[is_constrained].sum())
        self.is_broken = outcome.deltas[1:].sum() > outcome.gap
        self._delta = max(max(reached, outcome.gap) * delta, ROUNDING_LEVEL * problem.scale)
        in_next_units = delta / self._delta
        self.pull = max(float(outcome.multipliers[is_limit].sum()) * in_next_units, 1.0)
        self._price = max(_PRICE_OVER_PULL * self.pull, self._price / _PRICE_OVER_PULL)
        self._working = self._working._replace(multipliers=on_points * np.where(is_constrained, in_next_units, 1.0))
        self._duals = outcome.on_values * in_next_units
        if problem.space.has_amplitude:
            multipliers = Multipliers(points, -outcome.on_errors[0] * weight, conditions.split(outcome.on_values))
        else:  # those of |error| become those of its square, divided by the size of the error where they act
            multipliers = Multipliers(points, on_points * np.where(is_constrained, reached, 1.0) * weight**2)
        latest, self._peaks = self.surveyed(self._coordinates.taps)
        self.latest = latest._replace(lower=max(lower, 0.0) * delta, reference=points, multipliers=multipliers)
        return self.latest

    def _suit(self, taps: Array | None) -> None:
        """Make coordinates in which an error of the present δ counts like a constraint."""
        problem, self._suited_delta = self._problem, self._delta
        emphasis = np.where(problem.constrained[self._grid.band], self._delta, 1.0)
        others = None if taps is None else StatedConditions(problem.space, taps).rows * self._delta
        self._coordinates = Coordinates(problem, self._grid, emphasis, taps, others)
