"""The optimum of one length in float64: the first of the solvers' `attempts` that the measurement verifies."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from remezcli.design.job import Job
from remezcli.design.result import Design, Unrounded
from remezcli.design.single.attempts import LARGE_TAP, Attempt, InfeasibleLimits, attempts, what_to_change
from remezcli.design.single.formulation import can_be_foreseen, formulate
from remezcli.design.single.margins import NO_MARGIN, Margin, first_margin, within_the_ripple
from remezcli.errors import SolverError, SpecError
from remezcli.measure.measurement import Measurement
from remezcli.measure.verdict import measure_chain
from remezcli.model.arrays import sample
from remezcli.model.evidence import NO_BOUND, Bound, Evidence, Scope
from remezcli.model.methods import CONIC, EXCHANGE, LINEAR_PROGRAM, LSQR
from remezcli.model.precision import LENIENT_WITHIN, MEASURED_ROUNDING
from remezcli.model.problem import Points
from remezcli.model.region import Requirement
from remezcli.model.taps import Taps
from remezcli.model.target import Target
from remezcli.solvers.loop import Solution
from remezcli.solvers.outlook import foresee

_SPECTRAL_FACTOR_SLACK = 1.02  # of its error over that of the squared magnitude which it factors
_NEAR_A_LIMIT = 0.5  # of a transition band's limit: a response that stays lower was not bounded by it
_TOLERANCES = 3  # the solver's, the measurement's, and one to spare


class TransitionPeaks(Exception):
    """The classical optimum breaks the default rule for the transition bands.

    `capping.within_the_ceilings` catches it.
    """


def float_design(job: Job, length: int, margin: Margin | None = None, start: Points | None = None) -> Design:
    """Design one length in float64."""
    if job.spec.solver.algorithm != "auto" and job.target.transition_rule.constraint == "capped":
        return _if_within_the_cap(job, length)
    job.options.announce(f"designing {length:,} taps")
    try:
        return verified(job, attempts(job, length, margin or starting_margin(job, length), start))
    except InfeasibleLimits:
        return _nearest_to_feasible(job, length)
    except SolverError:
        if job.target.structure.magnitude_only:
            from remezcli.design.single.squared_magnitude import refuse_if_out_of_range  # late: as in `formulate`

            refuse_if_out_of_range(job.target)
        raise


def starting_margin(job: Job, length: int) -> Margin:
    """Choose the margin of the first attempt. That of caps which follow δ is kept within the ripple foreseen."""
    target = job.target
    margin = first_margin(target)
    if target.transition_rule.constraint != "capped" or not target.follows_delta or not can_be_foreseen(target):
        return margin
    free = formulate(target.with_transitions("none"), length, margin).problem
    return within_the_ripple(margin, target, max(foresee(free).delta, free.floor)) if free.floor else margin


def verified(job: Job, candidates: Iterable[Attempt]) -> Design:
    """Make a design of the first attempt that the measurement verifies."""
    target = job.target
    for attempt in candidates:
        stage = job.as_stage(Taps(attempt.solution.taps * job.factor.up))
        measured = measure_chain([stage], target, attempt.claim)
        if target.may_need_caps and (measured.has_transition_peak or attempt.claim.transition_limits):
            raise TransitionPeaks
        if is_verified := job.terms.limits_suffice or _is_verified(job, attempt, measured):
            break
    only_points_can_conflict = target.points and not target.has_limits and not target.conditions
    if attempt.solution.constrained > 1 and only_points_can_conflict and not measured.met:
        message = "no filter of this length was found with these gains and capped transition bands. Remove one"
        raise target.place.error("point", message)
    if not is_verified:
        raise SolverError(
            f"the {measured.taps} taps measure an error of {measured.minimised:.6g}, and only "
            f"{measured.lower_bound:.6g} is proven, so they were not written. {what_to_change(target)}"
        )
    solution = attempt.solution
    if job.spec.solver.uses_a_grid:  # such a method's extremal frequencies are those on its grid
        on_grid = measured.optimality._replace(extremal_frequencies=solution.reference.frequency * target.fs)
        measured = replace(measured, optimality=on_grid)
    return Design(
        spec=job.spec,
        target=target,
        chain=(stage,),
        measurement=measured,
        optimum_bound=measured.applicable(_bound(job, attempt, measured)),
        useful_length=solution.useful_length,
        is_rescued=_reaches_the_solvers_limit(target, solution, measured),
        unrounded=Unrounded(solution.taps, measured, solution.iterations, solution.reference, attempt.iterates),
    )


def _is_verified(job: Job, attempt: Attempt, measured: Measurement) -> bool:
    """Tell whether the taps have their form, and are as near the optimum as their method or the spec promises."""
    if not measured.has_its_form or not all(point.met for point in measured.points):
        return False
    if job.target.structure.magnitude_only:
        error = max(band.weighted_error for band in measured.bands if band.region.requirement is Requirement.OBJECTIVE)
        # Rounding falls on the squared magnitude, so in a stopband it counts by its square root.
        rounding = measured.rounding**2 / MEASURED_ROUNDING
        caps = [each.constraint for each in measured.transitions if each.constraint and job.target.follows_delta]
        return all(cap.met for cap in caps) and bool(
            error**2 <= (_SPECTRAL_FACTOR_SLACK * attempt.solution.upper) ** 2 + rounding
        )
    breaks_a_constraint = attempt.solution.constrained > 1 and not measured.met
    if attempt.method.within is None or (breaks_a_constraint and job.target.conditions):
        return True
    if measured.squared_error is not None:
        return breaks_a_constraint or _is_least_squares(job, attempt, measured, attempt.method.within)
    is_rescued = attempt.claim.transition_limits and attempt.method in (EXCHANGE, LINEAR_PROGRAM, CONIC)
    tolerance = max(job.spec.solver.tolerance or 0.0, LENIENT_WITHIN if is_rescued else 0.0)
    within = max(attempt.method.within, _TOLERANCES * tolerance)
    return measured.weighted_error <= measured.optimality.bound_as_constrained * (1 + within) + measured.rounding


def _is_least_squares(job: Job, attempt: Attempt, measured: Measurement, within: float) -> bool:
    """Hold a squared error to the measurement's bound, or to the quadratic program's own.

    LSQR has none of its own. It is not held to a bound that is only an iteration's, or that its taps are too large for
    float64 to reach, or if it has held the ends too. The report then says how little is proven.
    """
    bound = measured.optimality.bound
    is_large = np.abs(attempt.solution.taps).max() > LARGE_TAP * job.target.largest_gain
    is_loose = bound.scope in (Scope.NONE, Scope.BOUNDED_TRANSITIONS) or job.target.transition_rule.constraint != "none"
    if attempt.method is LSQR and (is_large or is_loose):
        return True
    least = max(bound.value, attempt.solution.lower) * (1 + max(within, _TOLERANCES * (job.spec.solver.tolerance or 0)))
    return measured.minimised <= least + measured.minimised_rounding


def _bound(job: Job, attempt: Attempt, measured: Measurement) -> Bound:
    if job.terms.limits_suffice or attempt.solution.useful_length or not measured.keeps_time_limits:
        return NO_BOUND
    if not job.target.structure.magnitude_only:
        return measured.optimality.bound
    lower = attempt.solution.lower
    is_bounded = attempt.claim.transition_limits or job.target.transition_rule.constraint != "none"
    scope = Scope.BOUNDED_TRANSITIONS if is_bounded else Scope.ALL
    return Bound(lower, scope, Evidence.SQUARED_MAGNITUDE) if lower else NO_BOUND


def _reaches_the_solvers_limit(target: Target, solution: Solution, measured: Measurement) -> bool:
    """Tell whether the solver had to bound the transition bands, to keep the taps within float64's reach."""
    if target.structure.magnitude_only:  # its transition bands are always bounded
        return False
    if solution.useful_length or not solution.transition_limits or not measured.transitions:
        return False
    tightest = max(float(sample(limit.weight, np.array([limit.low]))[0]) for limit in solution.transition_limits)
    return max(transition.peak for transition in measured.transitions) * tightest > _NEAR_A_LIMIT


def _nearest_to_feasible(job: Job, length: int) -> Design:
    """Design the constrained bands' own minimax filter, which shows by how much they must miss."""
    nearest = float_design(job.with_target(job.target.constrained_bands_alone()), length, NO_MARGIN)
    measured = measure_chain(nearest.chain, job.target)
    return replace(
        nearest,
        target=job.target,
        measurement=measured,
        optimum_bound=NO_BOUND,
        limits_are_feasible=False,
        unrounded=nearest.unrounded._replace(measurement=measured),
    )


def _if_within_the_cap(job: Job, length: int) -> Design:
    """Run a published algorithm, which takes no cap. Its filter stands if it keeps the cap all the same."""
    free = float_design(job.with_target(job.target.with_transitions("none")), length)
    transitions = measure_chain(free.chain, job.target).transitions
    if not all(transition.constraint.met for transition in transitions if transition.constraint):
        solver = job.spec.solver
        message = (
            f"{solver.algorithm} cannot cap the transition bands, and its filter of {length:,} taps breaks the cap"
        )
        raise SpecError(solver.place.mistake("algorithm", f'{message}. Use "auto", or --transition none'))
    measured = replace(free.measurement, transitions=transitions)
    unrounded = free.unrounded._replace(measurement=measured)
    return replace(free, target=job.target, measurement=measured, unrounded=unrounded)
