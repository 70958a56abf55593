"""A filter of a given length as it will be written: in float64, in float32 or in integers."""

from dataclasses import replace

from remezcli.design.job import Job
from remezcli.design.result import Design, RoundingRecord, Unrounded
from remezcli.design.single.margins import Margin, widened
from remezcli.design.single.optimum import TransitionPeaks, float_design, starting_margin
from remezcli.errors import SolverError
from remezcli.measure.measurement import Measurement
from remezcli.measure.verdict import measured_in_float32
from remezcli.model.chain import Stage
from remezcli.model.conditions import Interference
from remezcli.model.gains import from_decibels

_MOST_TIGHTENINGS = 8  # of the margin; the loop ends sooner if it stops growing
_SURELY_MISSED = 1.001  # times a limit: far past the solvers' tolerances
LONG_IN_INTEGERS = 1200  # taps: a search for so many takes seconds, and luck hardly helps it


def design_at(job: Job, length: int, unrounded: Design | None = None) -> Design:
    """Design one length as it will be written, from its float64 design if that is known.

    Integers that minimise one error may all break limits which those that aim at the limits alone would keep. So such
    are the last resort, and if they miss too, a trial of the length is over.
    """
    margin, asked, bands = starting_margin(job, length), job.spec.quantize, job.target.bands
    unrounded = unrounded or float_design(job, length, margin)
    has_another_aim = all(band.keeps_its_limit for band in bands) and unrounded.measurement.met
    if not (asked and asked.method == "optimize" and has_another_aim):
        return _with_margin(job, unrounded, margin)
    surest = _for_the_limits_alone(job, unrounded) if job.terms.may_give_up else None
    if surest and not surest.met:
        return surest
    found = _with_margin(job, unrounded, margin)
    return found if found.met else min(found, surest or _for_the_limits_alone(job, unrounded), key=standing)


def standing(design: Design) -> tuple[bool, float]:
    """Order designs: those that meet the limits, and then the nearest misses."""
    return not design.met, written_ratio(design)


def _for_the_limits_alone(job: Job, unrounded: Design) -> Design:
    """Give a float64 design the integers of its length that are furthest within the limits."""
    from remezcli.design.quantize.least_error import as_quantized  # late: as in `_in_integers`

    taps = design_at(job.with_target(job.target.limits_alone()), unrounded.taps).chain[0].taps
    return as_written(job, unrounded, as_quantized(job, unrounded.unrounded, taps))


def _with_margin(job: Job, unrounded: Design, margin: Margin) -> Design:
    """Round a design. A constraint that this breaks is tightened, and tried again."""
    first = design = as_written(job, unrounded)
    for _ in range(_MOST_TIGHTENINGS):
        wider = widened(margin, design.as_written, design.chain[0].taps.lsb)
        if wider is None or _misses_before_rounding(design):
            break
        margin, before = wider, design.as_written.worst_ratio
        try:
            tighter = float_design(job, first.taps, margin, design.unrounded.reference)
        except SolverError:  # as when the margin leaves no room, and the first miss then stands
            break
        is_searched = first.rounding and first.rounding.method == "optimize"
        if is_searched and not tighter.limits_are_feasible:
            break
        design = as_written(job, tighter)
        if is_searched and design.as_written.worst_ratio >= before > 1:
            break  # the search for integers aims at the limits themselves, and the margin did not help it
    return replace(design, optimum_bound=first.optimum_bound) if design.met else first


def written_ratio(design: Design) -> float:
    """Give the most of any limit that the taps use as they are written, a pulse's interference included."""
    written = design.as_written
    missed = [each for each in written.conditions if not each.met]
    over_db = [each.condition.decibels - each.reached for each in missed if isinstance(each.condition, Interference)]
    return max([written.worst_ratio, *map(from_decibels, over_db)])


def _misses_before_rounding(design: Design) -> bool:
    """Tell whether the length is too short for a constrained band's limit or a condition, which no margin can help."""
    constrained = (band for band in design.unrounded.measurement.bands if band.region.keeps_its_limit)
    breaks_a_condition = not design.unrounded.measurement.keeps_time_limits
    return (
        not design.limits_are_feasible
        or breaks_a_condition
        or any(band.limit_used > _SURELY_MISSED for band in constrained)
    )


def as_written(job: Job, design: Design, integers: tuple[Stage, RoundingRecord, Measurement] | None = None) -> Design:
    """Round a float64 design as the job's outputs will, unless its integers are given, and measure the result."""
    design = replace(design, spec=job.spec)
    if job.spec.quantize:
        stage, rounding, measured = integers or _in_integers(job, design.unrounded)
        design = replace(design, chain=(stage,), measurement=measured, rounding=rounding)
    if job.options.float32:
        if (single := measured_in_float32(design.chain, job.target)) is None:
            raise job.spec.error("", "the taps are too large for float32. Use --c-type double")
        design = replace(design, float32_measurement=single)
    written = design.as_written
    if job.target.may_need_caps and written.has_transition_peak and all(band.met for band in written.bands):
        raise TransitionPeaks
    return design


def _in_integers(job: Job, unrounded: Unrounded) -> tuple[Stage, RoundingRecord, Measurement]:
    """Search for the integers that the spec asks for. Each search is imported late, as a run needs only one."""
    assert job.spec.quantize is not None
    if job.spec.minimizes_adders:
        from remezcli.design.quantize.fewest_adders import with_fewest_adders

        return with_fewest_adders(job, unrounded)
    job.options.announce(f"searching for {len(unrounded.coefficients):,} integers of {job.spec.quantize.bits} bits")
    if job.spec.has_free_gain:
        from remezcli.design.quantize.free_gain import at_the_best_gain

        return at_the_best_gain(job, unrounded)
    from remezcli.design.quantize.least_error import quantize
    from remezcli.solvers.integer.search import Effort

    is_one_descent = job.terms.is_one_of_many and job.target.has_weights
    return quantize(job, unrounded, effort=Effort.PROBE if is_one_descent else Effort.FULL)
