"""The optimal float64 taps of one length, as the solver gives them."""

from __future__ import annotations

from collections.abc import Callable
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from remezcli.design.job import Job
from remezcli.design.margins import Margin, first_margin
from remezcli.design.posing import pose, pose_relaxed, refuse_if_too_long
from remezcli.design.reductions.base import Reduced
from remezcli.errors import SolverError
from remezcli.model.evidence import Claim, DualSolution
from remezcli.model.problem import Array, Points, Problem
from remezcli.model.taps import Taps
from remezcli.model.target import Target
from remezcli.solvers.exchange.gridfree import Settings
from remezcli.solvers.goal import Goal, minimise
from remezcli.solvers.loop import Iteration, Solution
from remezcli.solvers.rescue import Optimum, optimum, with_limited_gaps

MOST_ITERATES = 5  # kept for a plot
_LARGE_TAP = 100.0  # times the largest gain: only a peak in a gap makes a tap so large

_Solve = Callable[[Job, Goal, Settings, Points | None], Optimum]


class Ideal(NamedTuple):
    """Taps that the measurement has yet to bear out."""

    taps: Array
    solution: Solution
    useful_length: int | None  # the length that already reaches rounding level, where the other taps are zeros
    claim: Claim
    iterates: tuple[Array, ...] = ()


class CannotHold(Exception):
    """No filter of this length keeps the held limits."""


def ideal_filter(job: Job, length: int, margin: Margin, start: Points | None = None) -> Ideal:
    """Solve one length, with held limits kept `margin` inside. `start` is the reference of a similar design."""
    refuse_if_too_long(job.target, length)
    target = job.target
    if target.follows_level and not (target.holds_bands or target.holds_gaps or target.structure.magnitude_only):
        # Fixed at the level that they settle on, Type A and B bands are ordinary ones, which any algorithm takes.
        job = job.with_target(target.with_gaps_fixed_at(settled_level(job, length)))
    ideal = _solved(job, pose(job.target, length, margin), start, _solve)
    assert ideal is not None
    if _is_spoiled_by_rounding(job, ideal):
        ideal = _solved(job, pose(job.target, length, margin), None, _limited) or ideal
    is_restricted = not ideal.solution.converged or bool(ideal.claim.gap_limits)
    if is_restricted and (relaxed := pose_relaxed(job.target, length, margin)):
        ideal = _solved(job, relaxed, None, _unrescued) or ideal
    _require_a_solution(job, length, ideal.solution)
    return ideal._replace(claim=ideal.claim._replace(gap_margin=margin.of_gaps))


def _solved(job: Job, posed: Reduced, start: Points | None, solve: _Solve) -> Ideal | None:
    recorder = _Recorder(job)
    solved = solve(job, posed.goal, settings_of(job)._replace(watch=recorder.watch), start)
    found = posed.undo(solved)
    if found is None:
        return None
    claim = Claim(found.gap_limits, dual_solution=None if found.useful_length else _dual_solution(posed.goal, solved))
    return Ideal(found.taps, found.solution, found.useful_length, claim, recorder.iterates(posed))


def settled_level(job: Job, length: int) -> float:
    """Find the weighted error that the gaps' limits follow, by the default solver; 1 if it has none."""
    level = optimum(pose(job.target, length, first_margin(job.target)).goal, Settings()).solution.upper
    return level if 0 < level < np.inf else 1.0


def settings_of(job: Job) -> Settings:
    default, solver = Settings(), job.spec.solver
    return Settings(
        tolerance=solver.tolerance or default.tolerance,
        max_iterations=solver.max_iterations or default.max_iterations,
        watch=job.options.watch,
        cap_is_final=solver.max_iterations is not None,
    )


def what_to_change(target: Target) -> str:
    """Say what makes a spec that defeated the solver easier."""
    if target.structure.magnitude_only:
        return (
            "Minimum phase squares the range of the response, and each exact null widens it: remove a null, ask for "
            "less attenuation, or use linear phase"
        )
    return "Narrow the widest gaps, bring the weights closer together, or use fewer taps"


def _solve(job: Job, goal: Goal, settings: Settings, start: Points | None) -> Optimum:
    if job.spec.solver.algorithm == "auto":
        return optimum(goal, settings, start, _good_enough(job))
    from remezcli.design.published import published_solution

    solution = published_solution(job, goal.problem(1.0), settings)
    return Optimum(goal.basis.taps(solution.series), solution)


def _good_enough(job: Job) -> float:
    """Give the weighted error at which a higher peak in a gap would buy nothing that was asked for."""
    if not job.spec.taps or job.is_rounded:
        return np.inf
    return 0.0 if job.target.has_weights else 1.0


def _is_spoiled_by_rounding(job: Job, ideal: Ideal) -> bool:
    """Detect large taps that the solver took for the optimum, and whose rounding the measurement finds too great."""
    solver, target = job.spec.solver, job.target
    is_exact = solver.algorithm == "auto" and not solver.tolerance and not target.structure.magnitude_only
    is_large = ideal.solution.converged and np.abs(ideal.taps).max() > _LARGE_TAP * target.largest_gain
    if not is_exact or not is_large or ideal.claim.gap_limits:
        return False
    from remezcli.measure.verdict import measure

    return not measure(Taps(ideal.taps), target, ideal.claim).optimal


def _limited(job: Job, goal: Goal, settings: Settings, start: Points | None) -> Optimum:
    return with_limited_gaps(goal, settings) or Optimum(np.zeros(goal.basis.length), Solution.empty(goal.basis))


def _unrescued(job: Job, goal: Goal, settings: Settings, start: Points | None) -> Optimum:
    """Solve a relaxed goal, which is only of use if it is easy: a rescue would bound the gaps that it set free."""
    solution = minimise(goal, settings._replace(thorough=False), start)
    return Optimum(goal.basis.taps(solution.series), solution)


def _require_a_solution(job: Job, length: int, solution: Solution) -> None:
    target = job.target
    if solution.lower == np.inf:
        if target.holds_bands:
            raise CannotHold
        if not target.points:
            message = f"no filter of {length:,} taps keeps every gap within its limits. Use more taps"
            raise target.gap_rule.place.error("constraint", message)
        conditions = "these exact gains with its gaps so bounded" if target.holds_gaps else "these exact gains"
        raise target.place.error(
            "point", f"{target.structure.title} of this length cannot have {conditions}. Remove a point"
        )
    if solution.converged:
        return
    if cap := job.spec.solver.max_iterations:
        raise SolverError(f"no convergence within max_iterations = {cap} at {length} taps. Raise it, or remove it")
    raise SolverError(f"no result for {length} taps could be vouched for. {what_to_change(target)}")


def _dual_solution(goal: Goal, solved: Optimum) -> DualSolution | None:
    """Give a linear program's multipliers on the amplitude, where its own are on the weighted error."""
    solution = solved.solution
    if solution.multipliers is None or not solution.converged:
        return None
    bands = sorted(goal.bands_at(solution.upper or 1.0) + solved.gap_limits, key=lambda band: band[:2])
    _, weight = Problem(goal.basis, tuple(bands)).target(solution.reference)
    return DualSolution(*solution.reference, solution.multipliers * weight)


class _Recorder:
    """Passes each iteration on to the job's watcher, and keeps the first few if a plot will want them."""

    def __init__(self, job: Job) -> None:
        self._forward = job.options.watch
        # The iterates of a squared magnitude dip below zero, and so are no filter's.
        self._wanted = MOST_ITERATES if job.options.keep_iterates and not job.target.structure.magnitude_only else 0
        self._series: list[Array] = []

    def watch(self, iteration: Iteration, series: Callable[[], Array]) -> None:
        if len(self._series) < self._wanted:
            self._series.append(series())
        if self._forward:
            self._forward(iteration, series)

    def iterates(self, posed: Reduced) -> tuple[Array, ...]:
        basis = posed.goal.basis
        usable = takewhile(lambda series: len(series) == basis.terms and np.isfinite(series).all(), self._series)
        undone = (posed.undo(Optimum(basis.taps(series), Solution.empty(basis))) for series in usable)
        return tuple(each.taps for each in undone if each)
