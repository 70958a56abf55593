"""The float64 taps that solvers give for one length, each with what is claimed of it, in the order to try them."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import takewhile
from math import inf
from typing import NamedTuple

import numpy as np

from remezcli.design.job import Job
from remezcli.design.single.formulation import formulate
from remezcli.design.single.margins import Margin, first_margin, within_the_ripple
from remezcli.design.single.solving import method_of, refuse_if_too_long, settings_of, solve
from remezcli.errors import SolverError, SpecError
from remezcli.measure.measurement import Measurement
from remezcli.measure.verdict import measure
from remezcli.model.arrays import Array
from remezcli.model.evidence import Claim
from remezcli.model.formulation import tap_space
from remezcli.model.methods import CIRCLE, CONE, EXCHANGE, LINEAR_PROGRAM, QUADRATIC_PROGRAM, Method
from remezcli.model.problem import Points, Problem
from remezcli.model.region import Requirement
from remezcli.model.taps import Taps
from remezcli.model.target import Target
from remezcli.solvers.loop import Formulation, Iteration, Settings, Solution
from remezcli.solvers.optimum import optimum
from remezcli.solvers.rescue import LimitedTransitions
from remezcli.solvers.transition_limits import limits_for_transitions
from remezcli.spec.model import SolverOptions

MOST_ITERATES = 5  # kept for a plot
# Times the usual limit on a transition band: tried in turn where leaving it free needs taps past float64's reach.
HIGH_CEILINGS = (1e5, 1e2)
_LEFT_OUT_CEILING = 2.0  # the same, for bands that are left out of a design: quite free, they would rise out of reach
LARGE_TAP = 100.0  # times the largest gain: only a peak in a transition band makes a tap so large
_ROOM_TO_FACTOR = 1.02  # times δ: the troughs of a squared magnitude are then some 2% of its tolerance clear of zero
_ROUGH = 1e-2  # the tolerance of a run that only shows what the ripple will be near
_SETTLED = 0.998  # of the measured δ: caps that were set for this much of it are near enough to its own
_RISE = 4.0  # of a δ whose caps make the constraints infeasible
_MOST_DELTAS = 12  # a guard against a loop that does not settle
# These solve their bands as they stand. The others step to a δ, and limit a transition band that peaks, by themselves.
_LITERAL = (CIRCLE, CONE, QUADRATIC_PROGRAM)

Solve = Callable[[Problem, Settings], Solution]


class Attempt(NamedTuple):
    """Taps that the measurement has yet to verify."""

    method: Method
    solution: Solution
    claim: Claim
    iterates: tuple[Array, ...] = ()


class InfeasibleLimits(Exception):
    """No filter of this length keeps the constraints."""


def attempts(job: Job, length: int, margin: Margin, start: Points | None = None) -> Iterator[Attempt]:
    """Solve the target as it stands; if that is not verified, with limited transition bands, or by a surer method.

    Constraints are kept `margin` inside, and `start` is the reference of a similar design. Raises InfeasibleLimits.
    """
    refuse_if_too_long(job, length)
    target, method = job.target, method_of(job, length)
    if target.points and (method is not EXCHANGE or target.is_halved) and tap_space(target, length).is_empty():
        raise _unreachable_points(target, "these exact gains")
    first = _as_asked(job, method, length, margin, start)
    yield first
    if method is CIRCLE or method is CONE:
        yield from _within_ceilings(job, method, length, margin)
    elif method is EXCHANGE and target.structure.magnitude_only:
        higher = _just_above(job, first.solution, margin)
        yield from [higher] if higher.solution.converged else []
    elif _has_large_taps(job, first):
        formulated = formulate(_with_settled_transitions(job, length), length, margin)
        limited = _attempt(job, method, formulated, margin, _transitions_limited)
        yield from [limited] if limited.solution.converged else []


def within_ceiling(
    job: Job, method: Method, length: int, margin: Margin, ceiling: float | None, settings: Settings | None = None
) -> Attempt:
    """Solve once. With a `ceiling`, every free transition band is limited to that many times the gain beside it."""

    def run(problem: Problem, own: Settings) -> Solution:
        limits = limits_for_transitions(problem, ceiling) if ceiling else ()
        return solve(job, method, problem.within(limits), settings or own)._replace(transition_limits=limits)

    return _attempt(job, method, formulate(job.target, length, margin), margin, run)


def settled_delta(job: Job, length: int) -> float:
    """Find the weighted error that the transition bands' limits follow, by the default solver; 1 if it has none."""
    job, margin = job.with_settings(solver=SolverOptions()), first_margin(job.target)
    if (method := method_of(job, length)) in _LITERAL:
        return _with_caps_at_their_delta(job, method, length, margin).claim.delta or 1.0
    delta = optimum(formulate(job.target, length, margin).problem, Settings()).upper
    return delta if 0 < delta < inf else 1.0


def what_to_change(target: Target) -> str:
    """Say what makes a spec that defeated the solver easier."""
    if not target.structure.magnitude_only:
        return "Narrow the widest transition bands, bring the weights closer together, or use fewer taps"
    cause, remedies = "Minimum phase squares the range of the response", "ask for less attenuation, or use linear phase"
    if any(point.gain == 0 for point in target.points):
        return f"{cause}, and each exact null widens it: remove a null, {remedies}"
    return f"{cause}: loosen the tightest limit, {remedies}"


def _as_asked(job: Job, method: Method, length: int, margin: Margin, start: Points | None = None) -> Attempt:
    target = job.target
    if method in _LITERAL and target.follows_delta:
        return _with_caps_at_their_delta(job, method, length, margin)
    if method in _LITERAL and any(band.requirement is Requirement.VERIFIED for band in target.bands):
        return _required(job, within_ceiling(job, method, length, margin, _LEFT_OUT_CEILING))
    formulated = formulate(_with_settled_transitions(job, length), length, margin)
    return _required(job, _attempt(job, method, formulated, margin, partial(solve, job, method, start=start)))


def _with_settled_transitions(job: Job, length: int) -> Target:
    """Fix Type A and B bands at the δ that they settle on. They are then ordinary, and any algorithm takes them."""
    target = job.target
    has_constraints = target.constrains_bands or target.constrains_transitions
    if not target.follows_delta or has_constraints or target.structure.magnitude_only:
        return target
    return target.with_transitions_fixed_at(settled_delta(job, length))


def _just_above(job: Job, unverified: Solution, margin: Margin) -> Attempt:
    """Solve for a squared magnitude at a δ a little over one whose factor failed, which lifts its troughs.

    Caps that follow δ are fixed well under it, as a run that ends in noise leaves a ripple that is lower.
    """

    def run(problem: Problem, settings: Settings) -> Solution:
        floored = Problem(problem.space, problem.bands, problem.delta_bands, _ROOM_TO_FACTOR * unverified.upper)
        found = solve(job, EXCHANGE, floored, settings)
        return found if unverified.useful_length else found._replace(useful_length=None)  # this floor is not rounding's

    target = job.target.with_transitions_fixed_at(unverified.upper / 2) if job.target.follows_delta else job.target
    return _attempt(job, EXCHANGE, formulate(target, len(unverified.taps), margin), margin, run)


def _transitions_limited(problem: Problem, settings: Settings) -> Solution:
    return LimitedTransitions(problem, settings).lowest() or Solution.empty(problem.length)


def _has_large_taps(job: Job, attempt: Attempt) -> bool:
    """Detect taps that the exchange took for the optimum, and that may be too large to cancel in the bands."""
    is_exact = attempt.method in (EXCHANGE, LINEAR_PROGRAM) and not job.spec.solver.tolerance
    if not is_exact or attempt.claim.transition_limits:
        return False
    return bool(np.abs(attempt.solution.taps).max() > LARGE_TAP * job.target.largest_gain)


def _within_ceilings(job: Job, method: Method, length: int, margin: Margin) -> Iterator[Attempt]:
    """Try each ceiling on free transition bands, and then the cone program, which is slower and surer."""
    has_free_transitions = job.target.transitions and job.target.transition_rule.constraint == "none"
    may_fall_back = method is CIRCLE and length <= (CONE.most_unknowns or 0)
    for each in (method, CONE) if may_fall_back else (method,):
        if has_free_transitions:
            yield from (_required(job, within_ceiling(job, each, length, margin, high)) for high in HIGH_CEILINGS)
        elif each is not method:
            yield _as_asked(job, each, length, margin)


def _with_caps_at_their_delta(job: Job, method: Method, length: int, margin: Margin) -> Attempt:
    """Solve with caps that follow the ripple. Higher caps lower the ripple, so secant steps bring the two together.

    The steps of solvers/delta_search.py need a real error's dual solution, and a δ that is minimised. Here the error
    may be complex, and under least squares the ripple is only an outcome. So each step goes by the ripple measured.
    These steps cannot replace those, as they prove no bound. Tried with the exchange on bandpass filters of 61 to 401
    taps, they took 1.5 to 2 times as long under caps, and 3 of 4 Type A designs ended too far off to be verified.
    """
    target = job.target
    rough = settings_of(job, method)._replace(tolerance=_ROUGH)
    free = within_ceiling(
        job.with_target(target.with_transitions("none")), method, length, margin, _LEFT_OUT_CEILING, rough
    )
    delta = _ripple_of(measure(Taps(_required(job, free).solution.taps), target))
    kept, attempt = None, None
    tried: list[tuple[float, float]] = []
    for _ in range(_MOST_DELTAS):
        delta = _next_delta(tried) if tried else delta
        # The bands keep most of their ripple, unless rounding has been seen to need a wider margin.
        own_margin = within_the_ripple(margin, target, delta) if margin == first_margin(target) else margin
        try:
            attempt = _as_asked(job.with_target(target.with_transitions_fixed_at(delta)), method, length, own_margin)
        except InfeasibleLimits:  # under caps as low as these
            tried.append((delta, inf))
            continue
        attempt = attempt._replace(claim=attempt.claim._replace(delta=delta))
        measurement = measure(Taps(attempt.solution.taps), target)
        reached = _ripple_of(measurement)
        if all(transition.constraint.met for transition in measurement.transitions if transition.constraint):
            kept = attempt
            if delta >= _SETTLED * reached or measurement.at_rounding_level:
                break
        tried.append((delta, reached * (1 + _SETTLED) / 2 - delta))  # aim at the middle of what counts as settled
    if attempt is None:
        raise InfeasibleLimits
    return kept or attempt


def _ripple_of(measurement: Measurement) -> float:
    """Give the weighted error that the caps follow."""
    return max(band.weighted_error for band in measurement.bands if band.region.weight)


def _next_delta(tried: list[tuple[float, float]]) -> float:
    """Take a secant step within a bracket. Each δ has its shortfall from its aim, infinite if it had no filter."""
    low = max((delta for delta, shortfall in tried if shortfall > 0), default=0.0)
    high = min((delta for delta, shortfall in tried if shortfall <= 0), default=inf)
    delta, shortfall = tried[-1]
    if shortfall == inf:
        return min((low + high) / 2, _RISE * low)
    aim = following = delta + shortfall
    if earlier := [each for each in tried if each[1] not in (inf, shortfall)]:
        last_delta, last_shortfall = earlier[-1]
        following = delta - shortfall * (delta - last_delta) / (shortfall - last_shortfall)
    return following if low < following < high else min((low + high) / 2, 2 * aim)


def _attempt(job: Job, method: Method, formulated: Formulation, margin: Margin, run: Solve) -> Attempt:
    """Run a solver, and keep its first few iterates if a plot will want them."""
    # Without a symmetry they are those of a squared magnitude or an unrolled circle, and so no filter's.
    wanted = MOST_ITERATES if job.options.keep_iterates and job.target.structure.symmetry else 0
    kept: list[Array] = []

    def watch(iteration: Iteration, series: Callable[[], Array]) -> None:
        if len(kept) < wanted:
            kept.append(series())
        if job.options.watch:
            job.options.watch(iteration, series)

    problem, undo, _ = formulated
    solution = undo(run(problem, settings_of(job, method)._replace(watch=watch)))
    usable = takewhile(lambda series: len(series) == problem.basis.terms and np.isfinite(series).all(), kept)
    iterates = tuple(undo(Solution(problem.basis.taps(series), 0.0, inf)).taps for series in usable)
    claim = Claim(solution.transition_limits, margin.of_transitions, solution.multipliers)
    return Attempt(method, solution, claim, iterates)


def _required(job: Job, attempt: Attempt) -> Attempt:
    """Pass an attempt that has taps worth measuring, and raise the error that says why any other has none."""
    target, solution = job.target, attempt.solution
    length, cap = len(solution.taps), job.spec.solver.max_iterations
    if target.constrains_bands and (solution.lower == inf or solution.constrained > 1):
        raise InfeasibleLimits
    if solution.lower == inf and target.points:
        raise _unreachable_points(
            target, f"these exact gains{' with its transition bands so bounded' * target.constrains_transitions}"
        )
    if solution.lower == inf:
        message = f"no filter of {length:,} taps keeps every transition band within its limits. Use more taps"
        raise target.transition_rule.place.error("constraint", message)
    if cap and (solution.exhausted or not solution.converged):
        raise SolverError(f"no convergence within max_iterations = {cap} at {length} taps. Raise it, or remove it")
    if not solution.converged or not np.isfinite(solution.taps).all():
        raise SolverError(f"no result for {length} taps could be verified. {what_to_change(target)}")
    return attempt


def _unreachable_points(target: Target, conditions: str) -> SpecError:
    message = f"{target.structure.title} of this length cannot have {conditions}. Remove a point"
    return target.place.error("point", message)
