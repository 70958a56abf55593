"""The optimal float64 taps of one length."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from remezcli.errors import SolverError
from remezcli.measure.bound import Witness
from remezcli.model.precision import ROUNDING_LEVEL
from remezcli.model.problem import NYQUIST, Array, Band, Basis, Problem
from remezcli.solvers.exchange.gridfree import Settings
from remezcli.solvers.goal import MOST_LINEAR_PROGRAM_TAPS, Goal, scaled
from remezcli.solvers.loop import Solution, Watcher
from remezcli.solvers.rescue import Optimum, optimum
from remezcli.spec import profiles
from remezcli.spec.expansion import expanded, follows_level, is_plain_halfband, with_mirror
from remezcli.spec.model import Spec, Transition

_FLOAT32_NOISE = 6e-8  # of the largest gain: about the most that rounding the taps adds to the amplitude


class Ideal(NamedTuple):
    taps: Array
    solution: Solution
    enough: int | None = None
    fences: tuple[Band, ...] = ()
    witness: Witness | None = None


class CannotHold(Exception):
    """No filter of this length keeps the held limits."""


def settings_of(spec: Spec, watch: Watcher | None) -> Settings:
    default, cap = Settings(), spec.solver.max_iterations
    return Settings(spec.solver.tolerance or default.tolerance, cap or default.max_iterations, None, watch, bool(cap))


def least_margin(spec: Spec) -> float:
    """How far inside its limits a design aims when it will use them up, so that float32 taps still meet them."""
    gain = spec.largest_gain
    tightest = min(
        band.limit.deviation / (1 if band.limit.relative else gain or 1) for band in spec.bands if band.limit
    )
    return min(max(_FLOAT32_NOISE / tightest, 8e-6), 1e-3) + min(ROUNDING_LEVEL / tightest, 0.3)


def held_margin(spec: Spec) -> float:
    return least_margin(spec) if spec.holds_limits else 0.0


def ideal_filter(spec: Spec, length: int, margin: float, watch: Watcher | None) -> Ideal:
    """Held limits are kept `margin` inside."""
    settings = settings_of(spec, watch)
    if spec.phase == "minimum":
        from remezcli.design.minimum_phase import minimum_phase_filter

        return _checked(spec, minimum_phase_filter(spec, length, margin, settings))
    if follows_level(spec) and spec.holds_limits:
        return _solved(spec, goal_of(with_mirror(spec), length, margin), settings)
    spec = solver_spec(spec, length)
    if spec.solver.algorithm != "auto":
        from remezcli.design.published import published_solution

        solution = published_solution(spec, goal_of(spec, length, 0.0).problem(1.0), settings)
        return Ideal(spec.sign * spec.basis(length).taps(solution.series) + 0.0, solution)
    if is_plain_halfband(spec):
        return _halfband(spec, length, settings)
    return _solved(spec, goal_of(spec, length, margin), settings)


def solver_spec(spec: Spec, length: int | None) -> Spec:
    """The spec with every implied band written out. Transition limits that follow the ripple take a design to find."""
    if not follows_level(spec):
        return expanded(spec)
    assert length is not None
    spec = with_mirror(spec)
    margin = held_margin(spec)
    return expanded(spec, _solved(spec, goal_of(spec, length, margin), Settings()).solution.upper or 1.0)


def goal_of(spec: Spec, length: int, margin: float) -> Goal:
    def bands_at(level: float) -> tuple[Band, ...]:
        whole = expanded(spec, level)
        return tuple(
            scaled((profiles.core_band(whole, band),), 1 - margin if whole.holds_limits and not band.weight else level)[
                0
            ]
            for band in whole.bands
        )

    if spec.factor and length > MOST_LINEAR_PROGRAM_TAPS:
        message = f"a filter of this kind is limited to {MOST_LINEAR_PROGRAM_TAPS:,} taps, and this needs {length:,}"
        raise spec.error("kind", f"{message}. Widen the transition, or use a plain lowpass")
    basis, pins = spec.basis(length), profiles.pins(spec)
    free = tuple(profiles.core_band(spec, band) for band in spec.bands if band.weight or not spec.holds_limits)
    problem = Problem(basis, free, pins, spec.factor)
    gain = max(spec.largest_gain, problem.extent[0]) if problem.spans else 0.0
    scale = gain and gain * problem.extent[1]
    # A differentiator's error is relative, so it does not shrink with the gain; its absolute rounding does.
    floor = ROUNDING_LEVEL * scale * (min(max(gain, 0.1), 1) if spec.kind == "differentiator" else 1)
    if not (spec.holds_limits or follows_level(spec)):
        return Goal(basis, lambda level: scaled(free, level), floor, pins, spec.factor)
    guess = 1e-3 * scale
    if not spec.holds_limits and floor:  # the unconstrained optimum is a lower bound, and usually a close one
        unconstrained = goal_of(replace(spec, transition=Transition()), length, margin)
        guess = unconstrained.solver(1.0).solve(Settings(1e-2, 30)).lower
    return Goal(basis, bands_at, floor, pins, spec.factor, proportional=False, guess=guess)


def _solved(spec: Spec, goal: Goal, settings: Settings) -> Ideal:
    found = _checked(spec, optimum(goal, settings))
    return found._replace(taps=spec.sign * found.taps + 0.0)


def _checked(spec: Spec, found: Optimum) -> Ideal:
    solution = found.solution
    if solution.lower == np.inf:
        if spec.holds_limits:
            raise CannotHold
        raise spec.error("point", f"a {spec.kind} filter of this length cannot have these exact gains. Remove a point")
    if not solution.converged:
        raise SolverError(_failure(spec, len(found.taps), solution))
    witness = None
    if solution.multipliers is not None and not found.enough:
        witness = Witness(*solution.reference, solution.multipliers)
    return Ideal(found.taps, solution, found.enough, found.fences, witness)


def _failure(spec: Spec, length: int, solution: Solution) -> str:
    if cap := spec.solver.max_iterations:
        return f"no convergence within max_iterations = {cap} at {length} taps. Raise it, or remove it"
    tried = "the exchange from each start, shorter lengths, bounded gaps and a linear program were all tried"
    return f"no result for {length} taps could be vouched for, after {tried}. {what_to_change(spec)}"


def what_to_change(spec: Spec) -> str:
    if spec.phase == "minimum":
        return (
            "Minimum phase squares the range of the response, and each exact null widens it: remove a null, ask for "
            "less attenuation, or use linear phase"
        )
    return "Narrow the widest gaps, bring the weights closer together, or use fewer taps"


def _halfband(spec: Spec, length: int, settings: Settings) -> Ideal:
    """H(z) = (z^−M + G(z²))/2, where G has even length and one band (Vaidyanathan and Nguyen, 1987)."""
    passband, stopband = (profiles.core_band(spec, band) for band in spec.bands)
    assert not callable(passband.weight) and not callable(stopband.weight)
    weight = max(passband.weight, stopband.weight)
    band = (Band(2 * passband.low, min(2 * passband.high, NYQUIST), 1.0, weight / 2),)
    goal = Goal(Basis((length + 1) // 2, False), lambda level: scaled(band, level), ROUNDING_LEVEL * weight)
    half = _checked(spec, optimum(goal, settings))
    taps = np.zeros(length)
    taps[::2], taps[length // 2] = half.taps / 2, 0.5
    fences = tuple(_unfolded(fence) for fence in half.fences if fence.high < NYQUIST)
    return Ideal(taps, half.solution, half.enough and 2 * half.enough - 1, fences)


def _unfolded(fence: Band) -> Band:
    gain, weight = fence.gain, fence.weight
    assert callable(gain) and callable(weight)
    return Band(fence.low / 2, fence.high / 2, lambda f: (1 + gain(2 * f)) / 2, lambda f: 2 * weight(2 * f))
