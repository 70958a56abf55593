"""One length: solve, verify, and round for the output."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from remezcli.design.gap_notes import GapsBounded
from remezcli.design.ideal import CannotHold, Ideal, ideal_filter, what_to_change
from remezcli.design.job import Job
from remezcli.design.margins import NO_MARGIN, Margin, first_margin, widened, within_the_ripple
from remezcli.design.notes import LimitsNotHeld, SurplusTaps
from remezcli.design.posing import pose
from remezcli.design.result import Design, Unrounded
from remezcli.errors import SolverError, SpecError
from remezcli.measure.measurement import Measurement
from remezcli.measure.verdict import measure
from remezcli.model.evidence import NO_BOUND, Bound, Evidence, Scope
from remezcli.model.notes import Note
from remezcli.model.precision import LENIENT_WITHIN, MEASURED_ROUNDING
from remezcli.model.problem import Points
from remezcli.model.region import Duty
from remezcli.model.taps import FixedPoint, Taps
from remezcli.solvers.outlook import foresee

_MOST_TIGHTENINGS = 8
_SPECTRAL_FACTOR_SLACK = 1.02  # of its error over that of the squared magnitude which it factors
_SURELY_MISSED = 1.001  # times a limit: far past the solvers' tolerances
_TOLERANCES = 3  # the solver's, the measurement's, and one to spare


def design_at(job: Job, length: int, start: Points | None = None) -> Design:
    """Design one length as it will be written. A held limit that rounding breaks is held tighter, and tried again."""
    margin: Margin | None = _starting_margin(job, length)
    first = design = as_written(job, float_design(job, length, margin, start))
    for _ in range(_MOST_TIGHTENINGS):
        if margin is None or _misses_before_rounding(design) or not (margin := widened(margin, design.as_written)):
            break
        design = as_written(job, float_design(job, length, margin, design.unrounded.reference))
    return replace(design, optimum_bound=first.optimum_bound) if design.met else first


def _misses_before_rounding(design: Design) -> bool:
    """Tell whether the length is too short for a held band's limit, which no margin can mend."""
    held = (band for band in design.unrounded.measurement.bands if band.region.keeps_its_limit)
    return design.has(LimitsNotHeld) or any(band.limit_used > _SURELY_MISSED for band in held)


def float_design(job: Job, length: int, margin: Margin | None = None, start: Points | None = None) -> Design:
    """Design one length in float64."""
    if job.spec.solver.algorithm != "auto" and job.target.gap_rule.constraint == "capped":
        return _if_within_the_cap(job, length)
    job.options.announce(f"designing {length:,} taps")
    margin = margin or _starting_margin(job, length)
    try:
        if job.target.is_phased:
            from remezcli.design.phased.fixed_length import phased_design

            return phased_design(job, length, margin)
        ideal = ideal_filter(job, length, margin, start)
    except CannotHold:
        return _nearest_to_holding(job, length)
    return verified(job, ideal)


def _starting_margin(job: Job, length: int) -> Margin:
    target = job.target
    margin = first_margin(target)
    if target.gap_rule.constraint != "capped" or not target.follows_level or target.is_phased:
        return margin
    free = pose(target.with_gaps("none"), length, margin, relaxed=True).goal
    if not free.floor or not free.proportional:
        return margin
    return within_the_ripple(margin, target, max(foresee(free.problem(1.0)).level, free.floor))


def verified(job: Job, ideal: Ideal) -> Design:
    """Measure a solver's taps, and make them a design if the measurement bears the solver out."""
    taps = Taps(ideal.taps)
    measured = measure(taps, job.target, ideal.claim)
    if measured.faults or not all(point.met for point in measured.points) or not _is_borne_out(job, ideal, measured):
        raise SolverError(
            f"the {measured.taps} taps measure a weighted error of {measured.weighted_error:.6g}, and only "
            f"{measured.lower_bound:.6g} is proven, so they were not written. {what_to_change(job.target)}"
        )
    solution = ideal.solution
    if job.spec.solver.uses_a_grid:  # such a method's extremal frequencies are those on its grid
        on_grid = measured.optimality._replace(extremal_frequencies=solution.reference.frequency * job.target.fs)
        measured = replace(measured, optimality=on_grid)
    return Design(
        spec=job.spec,
        target=job.target,
        filter=taps,
        measurement=measured,
        optimum_bound=measured.applicable(_bound(job, ideal, measured)),
        findings=_rescue_notes(job, ideal, measured),
        unrounded=Unrounded(ideal.taps, measured, solution.iterations, solution.reference, ideal.iterates),
    )


def as_written(job: Job, design: Design) -> Design:
    """Round a float64 design as the job's outputs will, and measure the result."""
    design = replace(design, spec=job.spec)
    if job.spec.quantize:
        from remezcli.design.fixed_point.quantize import quantize

        job.options.announce(f"searching for {design.taps:,} integers of {job.spec.quantize.bits} bits")
        quantization, measured = quantize(job, design.unrounded)
        taps = Taps.of_integers(quantization.integers, FixedPoint(quantization.frac_bits, quantization.bits))
        design = replace(design, filter=taps, measurement=measured, quantization=quantization)
    if job.options.float32:
        if not np.abs(design.coefficients).max() < float(np.finfo(np.float32).max):
            raise job.spec.error("", "the taps are too large for float32. Use --c-type double")
        design = replace(design, float32_measurement=measure(design.filter.in_single_precision(), job.target))
    return design


def _is_borne_out(job: Job, ideal: Ideal, measured: Measurement) -> bool:
    """Tell whether the taps are as good as the solver says, or as the spec's grid or tolerance lets them be."""
    solver = job.spec.solver
    if job.target.structure.magnitude_only:
        error = max(band.weighted_error for band in measured.bands if band.region.duty is Duty.MINIMISE)
        # Rounding falls on the squared magnitude, so in a stopband it counts by its square root.
        rounding = measured.rounding**2 / MEASURED_ROUNDING
        return bool(error**2 <= (_SPECTRAL_FACTOR_SLACK * ideal.solution.upper) ** 2 + rounding)
    if solver.uses_a_grid or measured.optimal:
        return True
    tolerance = max(solver.tolerance or 0.0, LENIENT_WITHIN if ideal.claim.gap_limits else 0.0)
    return measured.weighted_error <= measured.optimality.bound_as_held * (1 + _TOLERANCES * tolerance)


def _bound(job: Job, ideal: Ideal, measured: Measurement) -> Bound:
    if ideal.useful_length:
        return NO_BOUND
    if not job.target.structure.magnitude_only:
        return measured.optimality.bound
    lower = ideal.solution.lower
    scope = Scope.BOUNDED_GAPS if ideal.claim.gap_limits or job.target.gap_rule.constraint != "none" else Scope.ALL
    return Bound(lower, scope, Evidence.SQUARED_MAGNITUDE) if lower else NO_BOUND


def _rescue_notes(job: Job, ideal: Ideal, measured: Measurement) -> tuple[Note, ...]:
    """Say what the solver had to do because the optimum was out of float64's reach."""
    if ideal.useful_length:
        surplus = ideal.useful_length < len(ideal.taps)
        return (SurplusTaps(len(ideal.taps), ideal.useful_length),) if surplus else ()
    if ideal.claim.gap_limits and not job.target.structure.magnitude_only:  # whose gaps are bounded as a rule
        return (GapsBounded(max(gap.peak_db for gap in measured.transitions)),)
    return ()


def _nearest_to_holding(job: Job, length: int) -> Design:
    """Design the held bands' own minimax filter, which shows by how much they must miss."""
    nearest = float_design(job.with_target(job.target.held_bands_alone()), length, NO_MARGIN)
    measured = measure(nearest.filter, job.target)
    return replace(
        nearest,
        target=job.target,
        measurement=measured,
        optimum_bound=NO_BOUND,
        findings=(LimitsNotHeld(),),
        unrounded=nearest.unrounded._replace(measurement=measured),
    )


def _if_within_the_cap(job: Job, length: int) -> Design:
    """Run a published algorithm, which cannot hold a cap, with free gaps. Its filter stands if it keeps the cap."""
    free = float_design(job.with_target(job.target.with_gaps("none")), length)
    gaps = measure(free.filter, job.target).transitions
    if not all(gap.constraint.met for gap in gaps if gap.constraint):
        solver = job.spec.solver
        message = f"{solver.algorithm} cannot hold a cap on the gaps, and its filter of {length:,} taps breaks it"
        raise SpecError(solver.place.mistake("algorithm", f'{message}. Use "auto", or --transition none'))
    measured = replace(free.measurement, transitions=gaps)
    unrounded = free.unrounded._replace(measurement=measured)
    return replace(free, target=job.target, measurement=measured, unrounded=unrounded)
