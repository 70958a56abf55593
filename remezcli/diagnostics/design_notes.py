"""What there is to say of how a filter was designed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

from remezcli.design.bank import Bank
from remezcli.design.budget import with_budget_judged
from remezcli.design.designer import best_effort
from remezcli.design.job import Job
from remezcli.design.result import Design
from remezcli.design.single.capping import within_the_ceilings
from remezcli.diagnostics.idle_keys import unused_settings
from remezcli.diagnostics.response_notes import notes_on_response
from remezcli.diagnostics.spec_notes import notes_on_spec
from remezcli.model.evidence import Bound
from remezcli.model.methods import MOST_OPTIMIZED_UNKNOWNS
from remezcli.model.notes import Note, WarningNote

_RAISED_GAIN = 1.05  # a free gain of 1 is then fitted to the ripple, which moves it by less


@dataclass(frozen=True)
class SurplusTaps(WarningNote):
    """A shorter filter's error is already float64's rounding."""

    length: int
    useful_length: int

    def __str__(self) -> str:
        return (
            f"{self.length:,} taps are more than this spec can use: {self.useful_length:,} already reach the limit of "
            f"float64, and the rest are zeros. Set taps = {self.useful_length}, or fewer"
        )


class LimitsOutOfReach(WarningNote):
    """No filter of this length keeps the constrained bands within their limits."""

    def __str__(self) -> str:
        return "the limits cannot be kept at this length, so the weighted bands were left out of the design"


class OnlyRounded(WarningNote):
    """The filter is past the length that the search for integers takes."""

    def __str__(self) -> str:
        return 'the filter is too long for the integer search, so its taps were rounded. Set method = "round"'


@dataclass(frozen=True)
class LongerInFloat32(WarningNote):
    """Rounding to float32 takes more taps than float64 does."""

    in_single: int
    in_double: int

    def __str__(self) -> str:
        return f"in float32 the limits take {self.in_single:,} taps, and in double {self.in_double:,} (--c-type double)"


@dataclass(frozen=True)
class GainRaised(Note):
    """A free gain came out above the spec's."""

    gain_scale: float

    def __str__(self) -> str:
        return (
            f"to fill the word at the given binary point, the free gain is {self.gain_scale:.3g} times the spec's, so "
            "the output will saturate that much sooner. Give bits alone to keep it at 1 or less"
        )


@dataclass(frozen=True)
class BelowTheBound(Note):
    """The taps beat a lower bound whose scope they are outside."""

    bound: Bound

    def __str__(self) -> str:
        return (
            f"no lower bound is given: {self.bound.value:.6g} is proven only for filters that keep the spec's "
            "symmetry, exact points and constraints to the last digit, and these taps, which need not, are below it"
        )


@dataclass(frozen=True)
class TransitionsBounded(WarningNote):
    """The classical optimum was out of float64's reach."""

    peak_db: float

    def __str__(self) -> str:
        return (
            "the transition bands are so wide that the optimum's taps are too large for float64, so the response in "
            f"them was bounded (it peaks at {self.peak_db:+.1f} dB). Narrow the widest, or use fewer taps"
        )


class TransitionsCapped(Note):
    """The classical optimum would break the default rule for transition bands."""

    def __str__(self) -> str:
        return (
            "the transition bands were capped, so that none rises above the bands beside it. "
            "--transition none gives the classical optimum"
        )


def explained(job: Job, result: Design | Bank[Design]) -> Design | Bank[Design]:
    """Add its warnings and notes to a design, and after a miss what would meet the limits."""
    if isinstance(result, Design):
        advised = replace(result, findings=_all_notes(job, result), advice=_advice(job.for_least_error(), result))
        return with_budget_judged(advised)
    bank = result.with_each(lambda each: replace(each, findings=_all_notes(Job.of(each.spec, job.options), each)))
    worst = bank.worst
    hint = _advice(Job.of(worst.spec, job.options), worst)
    return replace(
        bank.with_each(partial(with_budget_judged, bank=bank)), advice=hint and f"For {worst.spec.member}: {hint}"
    )


def notes_on_the_solver(design: Design) -> list[Note]:
    """Say what had to be done because the optimum was out of reach."""
    notes: list[Note] = []
    if design.useful_length and design.useful_length < design.taps:
        notes.append(SurplusTaps(design.taps, design.useful_length))
    if design.is_rescued:
        notes.append(
            TransitionsBounded(max(transition.peak_db for transition in design.unrounded.measurement.transitions))
        )
    if not design.limits_are_feasible:
        notes.append(LimitsOutOfReach())
    return notes


def _all_notes(job: Job, design: Design) -> tuple[Note, ...]:
    notes = [*notes_on_spec(job.spec, design.target), *unused_settings(job.spec), *notes_on_the_solver(design)]
    if design.length_in_float64:
        notes.append(LongerInFloat32(design.taps, design.length_in_float64))
    notes += notes_on_response(design)
    if design.plans:
        from remezcli.diagnostics.plan_notes import smaller_plan  # late: it loads the planner

        notes += smaller_plan(job, design)
    rule, asked, used = design.target.transition_rule, job.spec.quantize, design.rounding
    if rule.by_default and rule.constraint == "capped" and not design.plans:
        notes.append(TransitionsCapped())
    if asked and used and used.method != asked.method and design.taps > MOST_OPTIMIZED_UNKNOWNS:
        notes.append(OnlyRounded())
    if design.gain_scale > _RAISED_GAIN:
        notes.append(GainRaised(design.gain_scale))
    bound = design.optimum_bound
    if any(each.applicable(bound) != bound for each in (design.as_written, design.measurement)):
        notes.append(BelowTheBound(bound))
    return tuple(notes)


def _advice(job: Job, design: Design) -> str:
    written = design.as_written
    # A fault says its own remedy, unless it comes of a length that is too short for the limits.
    if design.met or (written.faults and not (written.has_its_form and design.target.has_limits)):
        return ""
    from remezcli.diagnostics.advice import advice

    if design.plans:
        return advice(job, design, best_effort)
    return within_the_ceilings(job, lambda each: advice(each, design, best_effort))
