"""Minimising δ, where the bands' tolerances depend on it in any way.

With tolerances in proportion to δ, that is plain minimax. With some fixed, δ is a root of "optimal error = 1". Each
solution's reference bounds that root from below, and stepping to the bound converges faster than linearly. This is the
dual form of Dinkelbach's method (Barros, Frenk, Schaible and Zhang, 1996).
"""

from collections.abc import Callable

import numpy as np

from remezcli.model.precision import SOLVER_WITHIN
from remezcli.model.problem import Points, Problem
from remezcli.solvers.exchange.equiripple import DELTA_ROUNDING
from remezcli.solvers.exchange.solve import Solver
from remezcli.solvers.loop import Certificate, Iteration, MinimaxSolver, Settings, Solution

_MOST_ROUNDS = 40  # five is usual; the rest are for creeping up on a δ at which the exchange fails
_LONGEST_STEP = 1000.0  # by which δ may fall at once, so that the last reference is still a fair start
_FAR_UNDER = 0.25  # of the tolerances: an error this small allows δ to be halved at least
# Of its tolerance: a squared magnitude that rounding takes any further past it may dip below zero, and have no factor.
_DIP = 4e-4
_OUT_OF_NOISE = 1.1  # by which δ then rises at most, as the next run may end in less noise
_MOST_SECANT_STEPS = 30  # the function is all but straight, so a few are usual
_ROOT_ACCURACY = 1e-10  # relative: far finer than any tolerance on δ
_FLAT = 1e-9  # of a tolerance: a shortfall this small is rounding
_ONLY_CONSTRAINED_BIND = 1e16  # times the floor: a δ at which only the constraints bind


def needs_program(problem: Problem, settings: Settings) -> bool:
    """Tell whether to solve by cone programs. With fixed taps or conditions, the optimum's error need not alternate."""
    return settings.by_program or bool(problem.space.nyquist_factor or problem.space.conditions)


def solver_for(problem: Problem, settings: Settings) -> MinimaxSolver:
    """Give the solver of a problem's bands as they stand, which are those of one δ.

    It goes by the problem and not by the table of methods, because searches and rescues make problems of their own.
    """
    if not needs_program(problem, settings):
        return Solver(problem)
    from remezcli.solvers.cone.minimax import ProgramSolver  # late: a plain design does not need it

    return ProgramSolver(problem)


def minimise(problem: Problem, settings: Settings, start: Points | None = None, guess: float = 0.0) -> Solution:
    """Find the least δ, and its filter. `guess` replaces the problem's own first δ."""
    if problem.delta_bands:
        return _by_steps(problem, settings, start, guess or problem.delta_bands.guess)
    return solver_for(problem, settings).solve(settings, start)


def _by_steps(problem: Problem, settings: Settings, start: Points | None, guess: float) -> Solution:
    """Solve at one δ after another, each the lower bound that the last solution proves."""
    is_squared = bool(problem.delta_bands and problem.delta_bands.may_settle)
    delta, least = max(guess, problem.floor), problem.floor  # the second is the lowest that rounding allows
    lower = 0.0  # the highest bound proved
    failed = 0.0  # the last δ at which the solver did not converge
    history: tuple[Iteration, ...] = ()
    best = Solution.empty(problem.length)  # the lowest δ reached with every limit kept
    unproven = None  # the same, by a run that did not converge
    far_under = 0.0  # the last error that was far under 1: another step down is of use only if it has doubled
    for _ in range(_MOST_ROUNDS):
        solver = solver_for(problem.at(delta), settings)
        solution = solver.solve(settings._replace(decide_at=None), start)
        history += solution.in_units_of(delta).iterations
        if solution.exhausted:
            return solution._replace(iterations=history)
        slack = 2 * settings.tolerance + max(solution.upper - solution.lower, 0) + DELTA_ROUNDING * solver.problem.scale
        is_kept = solution.converged and solution.upper <= 1 + slack
        if is_kept and is_squared and solution.upper > max(solution.lower, 1) + _DIP + 2 * settings.tolerance:
            least = delta * min(solution.upper, _OUT_OF_NOISE)
        elif is_kept:
            best = solution._replace(upper=delta * max(solution.upper, 1 if is_squared else 1 - slack), converged=False)
            if delta <= max(lower * (1 + slack + settings.leeway), least):
                return best._replace(lower=lower, converged=True, iterations=history)
        elif is_squared and solution.upper <= 1:
            unproven = solution._replace(upper=delta, converged=True)
        if len(solution.reference.band) and (solution.converged or solution.lower > 1):
            start = solution.reference
            lower = max(lower, _delta_proved(problem, solver.certificate(solution), start, delta))
        if solution.lower == np.inf and not delta < lower < np.inf:  # a higher δ would not ease the constraints
            return solution._replace(iterations=history)
        if solution.constrained > 1:
            least = max(least, lower * (1 + SOLVER_WITHIN))  # at that bound itself they would leave no room
        if not solution.converged and 2 * far_under < solution.upper < _FAR_UNDER:
            # δ is too high, and so the error is mostly rounding. It rises at most as the square of the fall.
            far_under = solution.upper
            delta = max(delta * far_under**0.5, delta / _LONGEST_STEP, lower, least)
            continue
        if not solution.converged:
            failed = delta
        following = _following(delta, max(lower * (1 + settings.leeway / 2), least), failed, best.upper)
        if following is None:
            break
        delta = following
    if unproven and unproven.upper < best.upper:
        best = unproven
    return best._replace(lower=lower, iterations=history)


def _following(delta: float, least: float, failed: float, reached: float) -> float | None:
    """Choose the next δ, from the least that is possible and the highest that failed; None if there is none."""
    following = max(least, delta / _LONGEST_STEP)
    if following <= failed:  # rounding defeated the exchange there: approach it from the last good δ
        following = float(np.sqrt(failed * reached))
    return None if following in (np.inf, delta) or reached < 2 * failed else following


def _delta_proved(problem: Problem, certificate: Certificate, reference: Points, delta: float) -> float:
    """Find the δ below which no filter keeps every tolerance on this reference."""
    dual, amplitude, offset = certificate
    if not np.isfinite(dual).all():
        return 0.0
    sign = np.sign((dual * (problem.at(delta).target(reference)[0] - amplitude)).sum() + offset)

    def shortfall(delta: float) -> float:
        """By weak duality, no filter keeps this δ's tolerances while this is above zero."""
        gain, weight = problem.at(delta).target(reference)
        return float(sign * ((dual * (gain - amplitude)).sum() + offset) - np.abs(dual / weight).sum())

    if shortfall(2 * delta) > 0 and shortfall(problem.floor * _ONLY_CONSTRAINED_BIND) > 0:
        return np.inf
    return _root(shortfall, delta, problem.floor)


def _root(shortfall: Callable[[float], float], delta: float, floor: float) -> float:
    """Find where a falling function of δ is zero, by secant steps. Zero means that it is under the floor."""
    last, at_last = delta, shortfall(delta)
    current, at_current = 2 * delta, shortfall(2 * delta)
    low, high = (delta, np.inf) if at_last > 0 else (0.0, delta)  # a bracket, for where the function bends sharply
    for _ in range(_MOST_SECANT_STEPS):
        low, high = (max(low, current), high) if at_current > 0 else (low, min(high, current))
        is_falling = (at_last - at_current) * (current - last) > 0
        if not is_falling and abs(at_current) < _FLAT:
            return current
        if not is_falling:  # the tolerances on this reference do not follow δ here, so only the side is known
            return 4 * delta if at_current > 0 else 0.0
        step = at_current * (current - last) / (at_last - at_current)
        last, at_last, current = current, at_current, max(current + step, min(last, current) / _LONGEST_STEP)
        if abs(current - last) <= _ROOT_ACCURACY * current or current < floor:
            return current if current >= floor else 0.0
        if high < np.inf and not low <= current <= high:
            current = (low + high) / 2
        at_current = shortfall(current)
    return low
