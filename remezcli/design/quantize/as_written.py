"""A filter of a given length as it will be written: in float64, in float32 or in integers."""

from dataclasses import replace

from remezcli.design.job import Job
from remezcli.design.result import Design
from remezcli.design.single.margins import Margin, widened
from remezcli.design.single.optimum import TransitionPeaks, float_design, starting_margin
from remezcli.errors import SolverError
from remezcli.measure.verdict import measured_in_float32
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
    margin, asked = starting_margin(job, length), job.spec.quantize
    unrounded = unrounded or float_design(job, length, margin)
    has_another_aim = all(band.keeps_its_limit for band in job.target.bands) and unrounded.measurement.met
    if not (asked and asked.method == "optimize" and has_another_aim):
        return _with_margin(job, unrounded, margin)
    surest = _for_the_limits_alone(job, unrounded) if job.terms.may_give_up else None
    if surest and not surest.met:
        return surest
    found = _with_margin(job, unrounded, margin)
    return found if found.met else surest or _for_the_limits_alone(job, unrounded)


def _for_the_limits_alone(job: Job, unrounded: Design) -> Design:
    """Give a float64 design the integers of its length that are furthest within the limits."""
    from remezcli.design.quantize.least_error import as_quantized  # late: as in `_in_integers`

    taps = design_at(job.with_target(job.target.limits_alone()), unrounded.taps).chain[0].taps
    return as_written(job, as_quantized(job, unrounded, taps))


def _with_margin(job: Job, unrounded: Design, margin: Margin) -> Design:
    """Round a design. A constraint that this breaks is tightened, and tried again."""
    first = design = as_written(job, unrounded)
    for _ in range(_MOST_TIGHTENINGS if _may_meet(unrounded) else 0):
        if (wider := widened(margin, design.as_written, design.chain[0].taps.lsb)) is None:
            break
        margin, before = wider, design.as_written.worst_ratio
        try:
            tighter = float_design(job, first.taps, margin, design.unrounded.reference)
        except SolverError:  # as when the margin leaves no room, and the first miss then stands
            break
        if not _may_meet(tighter):
            break
        design = as_written(job, tighter)
        if design.rounding and design.rounding.method == "optimize" and design.as_written.worst_ratio >= before > 1:
            break  # the search for integers aims at the limits themselves, and the margin did not help it
    return replace(design, optimum_bound=first.optimum_bound) if design.met else first


def _may_meet(design: Design) -> bool:
    """Tell whether a float64 design keeps its limits, or all but does. If not, no margin can help it."""
    measured = design.unrounded.measurement
    return design.limits_are_feasible and measured.keeps_time_limits and measured.worst_ratio <= _SURELY_MISSED


def written_ratio(design: Design) -> float:
    """Give the most of any limit that the taps use as they are written, a pulse's interference included."""
    written = design.as_written
    missed = [each for each in written.conditions if not each.met]
    over_db = [each.condition.decibels - each.reached for each in missed if isinstance(each.condition, Interference)]
    return max([written.worst_ratio, *map(from_decibels, over_db)])


def as_written(job: Job, design: Design) -> Design:
    """Round a float64 design as the job's outputs will, unless it has integers already, and measure the result."""
    design = replace(design, spec=job.spec)
    if job.spec.quantize and not design.rounding:
        design = _in_integers(job, design)
    if job.options.float32:
        if (single := measured_in_float32(design.chain, job.target)) is None:
            raise job.spec.error("", "the taps are too large for float32. Use --c-type double")
        design = replace(design, float32_measurement=single)
    written = design.as_written
    if job.target.may_need_caps and written.has_transition_peak and all(band.met for band in written.bands):
        raise TransitionPeaks
    return design


def _in_integers(job: Job, design: Design) -> Design:
    """Search for the integers that the spec asks for. Each search is imported late, as a run needs only one."""
    assert job.spec.quantize is not None
    if job.spec.minimizes_adders:
        from remezcli.design.quantize.fewest_adders import with_fewest_adders

        return with_fewest_adders(job, design)
    job.options.announce(f"searching for {design.taps:,} integers of {job.spec.quantize.bits} bits")
    if job.spec.has_free_gain:
        from remezcli.design.quantize.free_gain import at_the_best_gain

        return at_the_best_gain(job, design)
    from remezcli.design.quantize.least_error import quantize

    return quantize(job, design)
