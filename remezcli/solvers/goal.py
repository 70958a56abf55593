"""Minimising a level on which the bands' tolerances depend in any way.

With tolerances in proportion to the level, that is plain minimax. With some held fixed, it is a root of
"optimal error = 1". Each solution's reference bounds that root from below, and stepping to the bound
converges faster than linearly (Dinkelbach's method).
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from remezcli.model.problem import Band, Basis, Pins, Points, Problem
from remezcli.solvers.exchange.extrema import Scanner
from remezcli.solvers.exchange.gridfree import Settings
from remezcli.solvers.exchange.levelling import LEVEL_ROUNDING
from remezcli.solvers.exchange.solve import Solver
from remezcli.solvers.loop import Certificate, Iteration, Solution

if TYPE_CHECKING:
    from remezcli.solvers.linear_program.cutting import LinearSolver

MOST_LINEAR_PROGRAM_TAPS = 4095  # the cost grows as the cube, and is about a minute here
_MOST_ROUNDS = 40  # five is usual; the rest are for creeping up on a level at which the exchange fails
_LONGEST_STEP = 1000.0  # by which the level may fall at once, so that the last reference is still a fair start
_FAR_UNDER = 0.25  # of the tolerances: an error this small allows the level to be halved at least
_LEAST_GUESS = 1e-6  # of the problem's scale: the weights at a lower level would start the steps ill-conditioned
_MOST_SECANT_STEPS = 30  # the function is all but straight, so a few are usual
_ROOT_ACCURACY = 1e-10  # relative: far finer than any tolerance on the level
_FLAT = 1e-9  # of a tolerance: a shortfall this small is rounding
_HOPELESS = 1e16  # times the floor: a level at which only the held limits bind


class Goal(NamedTuple):
    """A problem for each level of error. The least level whose problem has an error of 1 or less is wanted.

    `bands_at(level)` are weighted so that an error of 1 means that level, or in a held band its limit.
    """

    basis: Basis
    bands_at: Callable[[float], tuple[Band, ...]]
    floor: float  # the level of rounding
    pins: Pins = ()
    nyquist_factor: int | None = None
    proportional: bool = True  # every minimised tolerance is in proportion to the level, so one problem settles it
    guess: float = 1.0  # the level to start from otherwise
    may_settle: bool = False  # a filter that keeps every tolerance will do, though rounding hides the least level
    by_program: bool = False  # solve by linear programming, though the exchange would apply

    def problem(self, level: float) -> Problem:
        return Problem(self.basis, self.bands_at(level), self.pins, self.nyquist_factor)

    @property
    def needs_program(self) -> bool:
        return self.by_program or bool(self.nyquist_factor)

    def solve_at(self, level: float, settings: Settings, start: Points | None = None) -> Solution:
        """Solve the one problem whose tolerances are those of this level."""
        return self.solver(level).solve(settings, start)

    def solver(self, level: float) -> Solver | LinearSolver:
        if not self.needs_program:
            return Solver(self.problem(level))
        from remezcli.solvers.linear_program.cutting import LinearSolver

        return LinearSolver(self.problem(level))

    def with_length(self, length: int) -> Goal:
        return self._replace(basis=self.basis._replace(length=length))


def scaled(bands: tuple[Band, ...], level: float) -> tuple[Band, ...]:
    """Weight these bands so that an error of `level` counts as 1. Held bands stay as they are."""

    def lighter(band: Band) -> Band:
        if band.held:
            return band
        weight = band.weight
        return band._replace(weight=(lambda f: weight(f) / level) if callable(weight) else weight / level)

    return bands if level == 1 else tuple(map(lighter, bands))


def minimise(goal: Goal, settings: Settings, start: Points | None = None) -> Solution:
    """Find the least level, and its filter. An infinite lower bound proves the held limits too tight."""
    if goal.needs_program:
        return _by_program(goal, settings)
    if goal.proportional:
        return goal.solver(1.0).solve(settings, start)
    return _by_steps(goal, settings, start)


def _by_program(goal: Goal, settings: Settings) -> Solution:
    """Solve by linear programs. They know no held bands, but often the optimum without those keeps their limits."""
    if not goal.proportional:
        return _by_steps(goal, settings, None)
    problem = goal.problem(1.0)
    if not problem.has_held:
        return goal.solver(1.0).solve(settings)
    minimised = np.flatnonzero(~problem.held)
    bands = tuple(problem.bands[index] for index in minimised)
    free = goal._replace(bands_at=lambda level: scaled(bands, level)).solver(1.0).solve(settings)
    if free.lower == np.inf:
        return free
    if free.converged:
        scanner = Scanner(problem)
        found = scanner.extrema(scanner.spectrum.table(free.series))
        if np.abs(found.values[problem.held[found.points.band]]).max() <= 1:
            return free._replace(reference=Points(free.reference.frequency, minimised[free.reference.band]))
    return _by_steps(goal._replace(guess=max(free.lower, _LEAST_GUESS * problem.scale)), settings, None)


def _by_steps(goal: Goal, settings: Settings, start: Points | None) -> Solution:
    """Solve at one level after another, each the lower bound that the last solution proves."""
    level, lower, failed = max(goal.guess, goal.floor), 0.0, 0.0
    history: tuple[Iteration, ...] = ()
    best = Solution.empty(goal.basis)  # the lowest level reached with every limit kept
    unproven = None  # the same, by a run that did not converge
    far_under = 0.0  # the last error that was far under 1: another step down is of use only if it has doubled
    for _ in range(_MOST_ROUNDS):
        solver = goal.solver(level)
        solution = solver.solve(settings._replace(decide_at=None), start)
        history += solution.in_levels(level).iterations
        if solution.exhausted or solution.lower == np.inf:
            return solution._replace(iterations=history)
        slack = 2 * settings.tolerance + max(solution.upper - solution.lower, 0) + LEVEL_ROUNDING * solver.problem.scale
        if solution.converged and solution.upper <= 1 + slack:
            best = solution._replace(upper=level * max(solution.upper, 1 - slack), converged=False)
            if level <= max(lower * (1 + slack), goal.floor):
                return best._replace(lower=lower, converged=True, iterations=history)
        elif goal.may_settle and solution.upper <= 1:
            unproven = solution._replace(upper=level, converged=True)
        if solution.converged or solution.lower > 1:
            start = solution.reference
            lower = max(lower, _level_proved(goal, solver.certificate(solution), start, level))
        if not solution.converged and 2 * far_under < solution.upper < _FAR_UNDER:
            # The level is too high, and so the error is mostly rounding. It rises at most as the square of the fall.
            far_under = solution.upper
            level = max(level * far_under**0.5, level / _LONGEST_STEP, lower, goal.floor)
            continue
        if not solution.converged:
            failed = level
        following = _following(level, max(lower, goal.floor), failed, best.upper)
        if following is None:
            break
        level = following
    if unproven and unproven.upper < best.upper:
        best = unproven
    return best._replace(lower=lower, iterations=history)


def _following(level: float, least: float, failed: float, reached: float) -> float | None:
    """Choose the next level, from the least that is possible and the highest that failed; None if there is none."""
    following = max(least, level / _LONGEST_STEP)
    if following <= failed:  # rounding defeated the exchange there: approach it from the last good level
        following = float(np.sqrt(failed * reached))
    return None if following in (np.inf, level) or reached < 2 * failed else following


def _level_proved(goal: Goal, certificate: Certificate, reference: Points, level: float) -> float:
    """Find the level below which no filter keeps every tolerance on this reference."""
    dual, amplitude, offset = certificate
    if not np.isfinite(dual).all():
        return 0.0
    sign = np.sign((dual * (goal.problem(level).target(reference)[0] - amplitude)).sum() + offset)

    def shortfall(level: float) -> float:
        gain, weight = goal.problem(level).target(reference)
        return float(sign * ((dual * (gain - amplitude)).sum() + offset) - np.abs(dual / weight).sum())

    if shortfall(2 * level) > 0 and shortfall(goal.floor * _HOPELESS) > 0:
        return np.inf
    return _root(shortfall, level, goal.floor)


def _root(shortfall: Callable[[float], float], level: float, floor: float) -> float:
    """Find where a falling function of the level is zero, by secant steps. Zero means that it is under the floor."""
    last, at_last = level, shortfall(level)
    current, at_current = 2 * level, shortfall(2 * level)
    for _ in range(_MOST_SECANT_STEPS):
        is_falling = (at_last - at_current) * (current - last) > 0
        if not is_falling and abs(at_current) < _FLAT:
            return current
        if not is_falling:  # the tolerances on this reference do not follow the level here, so only the side is known
            return 4 * level if at_current > 0 else 0.0
        step = at_current * (current - last) / (at_last - at_current)
        last, at_last, current = current, at_current, max(current + step, min(last, current) / _LONGEST_STEP)
        if abs(current - last) <= _ROOT_ACCURACY * current or current < floor:
            break
        at_current = shortfall(current)
    return current if current >= floor else 0.0
