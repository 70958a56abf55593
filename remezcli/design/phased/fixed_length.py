"""One length of a filter of chosen phase, or of a least-squares filter: solved, and borne out by the measurement."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf

import numpy as np

from remezcli.design.gap_notes import GapsBounded
from remezcli.design.ideal import CannotHold, what_to_change
from remezcli.design.job import Job
from remezcli.design.margins import Margin, first_margin, within_the_ripple
from remezcli.design.phased.solving import Method, method_of, most_taps, posed, refuse_if_too_long, solve
from remezcli.design.result import Design, Unrounded
from remezcli.errors import SolverError
from remezcli.measure.measurement import Measurement
from remezcli.measure.verdict import measure
from remezcli.model.evidence import Claim, DualSolution
from remezcli.model.phased import PhasedProblem
from remezcli.model.phasing import phased_problem
from remezcli.model.precision import COMPLEX_WITHIN
from remezcli.model.problem import Band, Points
from remezcli.model.region import Duty
from remezcli.model.taps import Taps
from remezcli.model.target import Target
from remezcli.solvers.cone.working_set import Fitted

# Times the largest gain: tried in turn where free gaps would need taps past float64's reach.
HIGH_CEILINGS = (1e5, 1e2)
_LEFT_OUT_CEILING = 2.0  # times the largest gain
_ROUGH = 1e-2  # the tolerance of a design that only shows what the ripple will be near
_SETTLED = 0.998  # of the level reached: caps set by this much are under its own by a five-hundredth of a ripple
_RISE = 4.0  # of a level whose caps leave the held bands no room
_MOST_LEVELS = 12
_NO_POINTS = Points(np.zeros(0), np.zeros(0, int))


def phased_design(job: Job, length: int, margin: Margin) -> Design:
    """Design one length in float64. Raises CannotHold where a minimax filter's held bands cannot keep their limits."""
    refuse_if_too_long(job, length)
    target = job.target
    for design in _attempts(job, length, margin):
        if _is_borne_out(job, design.measurement):
            break
    measured = design.measurement
    if target.points and not target.has_limits and not measured.met:
        raise target.place.error(
            "point", "no filter of this length was found with these gains and capped gaps. Remove one"
        )
    if not _is_borne_out(job, measured):
        raise SolverError(
            f"the {length} taps measure a weighted error of {measured.weighted_error:.6g}, and only "
            f"{measured.lower_bound:.6g} is proven, so they were not written. {what_to_change(target)}"
        )
    return design


def _attempts(job: Job, length: int, margin: Margin) -> Iterator[Design]:
    """Design the spec as it stands, then with a ceiling on its free gaps, and then by a slower and surer method."""
    target = job.target
    yield _as_asked(job, length, margin)
    problem = phased_problem(target, length)
    by_cone = (
        [Method.CONE]
        if method_of(job, problem) is Method.EXCHANGE and length <= most_taps(Method.CONE, problem)
        else []
    )
    for method in (None, *by_cone):
        if target.gaps and target.gap_rule.constraint == "none":
            for ceiling in HIGH_CEILINGS:
                design = _design(job, length, margin, ceilings(target, ceiling), method=method)
                yield _noting_ceiling(design, ceiling * target.largest_gain)
        elif method:
            yield _as_asked(job, length, margin, method)


def _as_asked(job: Job, length: int, margin: Margin, method: Method | None = None) -> Design:
    target = job.target
    if any(band.duty is Duty.CHECK for band in target.bands):  # left quite free, they would rise out of all reach
        return _design(job, length, margin, ceilings(target, _LEFT_OUT_CEILING), method=method)
    if target.follows_level:
        return _with_caps_at_its_level(job, length, margin, method)
    return _design(job, length, margin, caps_at(target, 1.0, margin), method=method)


def _noting_ceiling(design: Design, ceiling: float) -> Design:
    highest = max(design.measurement.transitions, key=lambda gap: gap.peak)
    return design.noting(GapsBounded(highest.peak_db)) if highest.peak > ceiling / 2 else design


def caps_at(target: Target, level: float, margin: Margin) -> tuple[Band, ...]:
    """Give the capped gaps' limits at this weighted error, less the margin."""
    caps = [region for region in target.regions(level) if region.is_gap and region.limit]
    return tuple(
        _gap_limit(target, cap.edges, cap.limit.deviation * (1 - margin.fraction_of(cap))) for cap in caps if cap.limit
    )


def ceilings(target: Target, times_the_gain: float) -> tuple[Band, ...]:
    """Limit the magnitude in the gaps, and in the bands that are left out of the design."""
    free = [gap.edges for gap in target.gaps] + [band.edges for band in target.bands if band.duty is Duty.CHECK]
    return tuple(_gap_limit(target, edges, times_the_gain * target.largest_gain) for edges in free)


def _gap_limit(target: Target, edges: tuple[float, float], ceiling: float) -> Band:
    return Band(edges[0] / target.fs, edges[1] / target.fs, 0.0, 1 / ceiling, held=True)


def _with_caps_at_its_level(job: Job, length: int, margin: Margin, method: Method | None) -> Design:
    """Design with caps that follow the ripple. Higher caps lower the ripple, so secant steps bring the two together."""
    free = _design(job, length, margin, ceilings(job.target, _LEFT_OUT_CEILING), _ROUGH, method)
    level, low, high = _level(free), 0.0, inf
    before: tuple[float, float] | None = None
    kept, design = None, None
    for _ in range(_MOST_LEVELS):
        caps = caps_at(job.target, level, _within_the_ripple(job.target, margin, level))
        try:
            design = _design(job, length, margin, caps, method=method)
        except CannotHold:  # under caps as low as these
            low, level = level, min((level + high) / 2, _RISE * level)
            continue
        reached = _level(design)
        caps_are_kept = all(gap.constraint.met for gap in design.measurement.transitions if gap.constraint)
        if caps_are_kept:
            kept = design
            if level >= _SETTLED * reached or design.measurement.at_rounding_level:
                break
        aim = reached * (1 + _SETTLED) / 2
        excess = aim - level
        low, high = (level, high) if excess > 0 else (low, level)
        if before and before[1] != excess:
            aim = level - excess * (level - before[0]) / (excess - before[1])
        before = level, excess
        level = aim if low < aim < high else min((low + high) / 2, 2 * reached)
    if design is None:
        raise CannotHold
    return kept or design


def _within_the_ripple(target: Target, margin: Margin, level: float) -> Margin:
    """Leave the bands most of their ripple, unless rounding has been seen to need a wider margin."""
    return within_the_ripple(margin, target, level) if margin == first_margin(target) else margin


def _level(design: Design) -> float:
    return max(band.weighted_error for band in design.measurement.bands if band.region.weight)


def _design(
    job: Job,
    length: int,
    margin: Margin,
    gap_limits: tuple[Band, ...],
    tolerance: float | None = None,
    method: Method | None = None,
) -> Design:
    problem = posed(job, length, margin, gap_limits)
    fitted = solve(job, problem, tolerance, method=method)
    if fitted.held > 1 and job.target.holds_bands:
        raise CannotHold
    if not np.isfinite(fitted.taps).all():
        raise SolverError(f"no result for {length} taps could be vouched for. {what_to_change(job.target)}")
    taps = Taps(fitted.taps)
    claim = Claim(gap_limits, dual_solution=dual_solution(job, problem, fitted), band_margin=margin.of_bands)
    measured = measure(taps, job.target, claim)
    if not all(point.met for point in measured.points):
        message = f"{job.target.structure.title} of this length cannot have these exact gains. Remove a point"
        raise job.target.place.error("point", message)
    return Design(
        spec=job.spec,
        target=job.target,
        filter=taps,
        measurement=measured,
        optimum_bound=measured.bound,
        unrounded=Unrounded(fitted.taps, measured, fitted.iterations, _NO_POINTS),
    )


def dual_solution(job: Job, problem: PhasedProblem, fitted: Fitted) -> DualSolution | None:
    """Give a solver's multipliers on the squared error, where its own are on the squared weighted error."""
    if fitted.multipliers is None:
        return DualSolution(*_NO_POINTS, np.zeros(0)) if job.target.objective == "least-squares" else None
    points, values = fitted.multipliers
    return DualSolution(*points, values * problem.target(points)[1] ** 2)


def _is_borne_out(job: Job, measured: Measurement) -> bool:
    """Tell whether the taps are as good as promised. Least squares and a grid promise only what they measure."""
    solver = job.spec.solver
    if job.target.objective == "least-squares" or solver.uses_a_grid:
        return True
    tolerance = max(COMPLEX_WITHIN, 3 * (solver.tolerance or 0.0))
    return measured.weighted_error <= measured.optimality.bound_as_held * (1 + tolerance) + measured.rounding
