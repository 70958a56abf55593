"""What there is to say of how a filter was designed."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from remezcli.design.bank import Bank
from remezcli.design.budget import with_budget_judged
from remezcli.design.designer import best_effort, design_all
from remezcli.design.job import Job
from remezcli.design.result import Design
from remezcli.design.single.capping import within_the_ceilings
from remezcli.diagnostics.response_notes import notes_on_response
from remezcli.diagnostics.spec_notes import notes_on_spec, unused_settings
from remezcli.errors import RemezError, SolverError
from remezcli.measure.verdict import measured_in_float32
from remezcli.model.evidence import Bound
from remezcli.model.methods import MOST_OPTIMIZED_UNKNOWNS
from remezcli.model.notes import Caution, Note

_RAISED_GAIN = 1.05  # a free gain of 1 is then fitted to the ripple, which moves it by less


def explained(job: Job, result: Design | Bank[Design]) -> Design | Bank[Design]:
    """Add its warnings and notes to a design, and after a miss what would meet the limits."""
    result = result.with_each(lambda each: replace(each, findings=tuple(_all_notes(job, each))))
    if isinstance(result, Design):
        return with_budget_judged(replace(result, advice=_advice(job.for_least_error(), result)))
    worst = result.worst
    hint = _advice(Job.of(worst.spec, job.options), worst)
    judged = result.with_each(partial(with_budget_judged, bank=result))
    return replace(judged, advice=hint and f"For {worst.spec.member}: {hint}")


def notes_on_the_solver(design: Design) -> Iterator[Note]:
    """Say what had to be done because the optimum was out of reach."""
    if (useful := design.useful_length) and useful < design.taps:
        yield Caution(
            f"{design.taps:,} taps are more than this spec can use: {useful:,} already reach the limit of "
            f"float64, and the rest are zeros. Set taps = {useful}, or fewer"
        )
    if design.is_rescued:
        peak_db = max(transition.peak_db for transition in design.unrounded.measurement.transitions)
        yield Caution(
            "the transition bands are so wide that the optimum's taps are too large for float64, so the response in "
            f"them was bounded (it peaks at {peak_db:+.1f} dB). Narrow the widest, or use fewer taps"
        )
    if not design.limits_are_feasible:
        yield Caution("the limits cannot be kept at this length, so the weighted bands were left out of the design")


def below_the_bound(bound: Bound) -> Note:
    """Say that the taps beat a lower bound whose scope they are outside."""
    return Note(
        f"no lower bound is given: {bound.value:.6g} is proven only for filters that keep the spec's "
        "symmetry, exact points and constraints to the last digit, and these taps, which need not, are below it"
    )


def notes_on_float32(job: Job, result: Design | Bank[Design]) -> list[Note]:
    """Note if rounding these taps to float32 breaks the spec, with what a header would get in their place."""
    if not result.met or job.spec.quantize or not job.spec.sets_any_limit:
        return []
    singles = (measured_in_float32(each.chain, each.target) for each in result.members)
    if all(single and single.met for single in singles):
        return []
    cause = "rounded to float32, as in a C header, these taps miss the spec"
    with suppress(RemezError):
        if (header := design_all(job._replace(options=job.options._replace(float32=True)))).met:
            return [Note(f"{cause}, so a float32 header gets a design of its own, with {header.taps:,} taps")]
    return [Note(f"{cause}, and `remez design` would write no such header. Use --c-type double, or more taps")]


def _all_notes(job: Job, design: Design) -> Iterator[Note]:
    spec = design.spec if job.spec.bank else job.spec
    yield from (*notes_on_spec(spec, design.target), *unused_settings(spec), *notes_on_the_solver(design))
    if double := design.length_in_float64:
        yield Caution(f"in float32 the limits take {design.taps:,} taps, and in double {double:,} (--c-type double)")
    yield from notes_on_response(design)
    rule, asked, used = design.target.transition_rule, spec.quantize, design.rounding
    if design.plans:
        from remezcli.diagnostics.plan_notes import smaller_plan  # late: it loads the planner

        yield from smaller_plan(job, design)
    elif rule.by_default and rule.constraint == "capped":
        yield Note(
            "the transition bands were capped, so that none rises above the bands beside it. "
            "--transition none gives the classical optimum"
        )
    if asked and used and used.method != asked.method and design.taps > MOST_OPTIMIZED_UNKNOWNS:
        yield Caution('the filter is too long for the integer search, so its taps were rounded. Set method = "round"')
    if design.gain_scale > _RAISED_GAIN:
        yield Note(
            f"to fill the word at the given binary point, the free gain is {design.gain_scale:.3g} times the spec's, "
            "so the output will saturate that much sooner. Give bits alone to keep it at 1 or less"
        )
    bound = design.optimum_bound
    if any(each.applicable(bound) != bound for each in (design.as_written, design.measurement)):
        yield below_the_bound(bound)


def _advice(job: Job, design: Design) -> str:
    written = design.as_written
    # A fault says its own remedy, unless it comes of a length that is too short for the limits.
    if design.met or (written.faults and not (written.has_its_form and design.target.has_limits)):
        return ""
    from remezcli.diagnostics.advice import advice

    try:
        if design.plans:
            return advice(job, design, best_effort)
        return within_the_ceilings(job.on_terms(is_one_of_many=True), lambda each: advice(each, design, best_effort))
    except SolverError:  # of a design that was only tried: the miss is still the result
        return ""
