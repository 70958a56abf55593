"""What the formulas say of a spec's length, or of its plans, beside what a search finds."""

from dataclasses import replace
from math import ceil
from typing import NamedTuple

from remezcli.design.designer import best_effort, design_all
from remezcli.design.job import Job, Options
from remezcli.design.length_formulas import FORMULAS, Step, hardest_step
from remezcli.design.multistage.designer import Planning
from remezcli.design.recursive import Elliptic, better_recursive
from remezcli.design.result import Design
from remezcli.design.search.length import is_far_too_long
from remezcli.model.chain import Alternative
from remezcli.spec.model import Spec
from remezcli.spec.resolve import resolve

_PLANS_SHOWN = 8


class LengthEstimates(NamedTuple):
    """The estimated and the searched length of one filter, or of the hardest member of a bank."""

    step: Step | None  # the hardest transition
    by_formula: dict[str, int]  # in taps
    searched: Design | None  # None where the filter would be far too long
    recursive: Elliptic | None  # where one would be the better tool


class PlanEstimates(NamedTuple):
    """The estimated plans for a change of rate or a cascade, and the one that the search found."""

    plans: list[Alternative]  # the most promising, by formula
    one_stage: Alternative | None  # None for a ratio that must be interpolated
    found: Design | None  # None if no plan met the limits
    recursive: Elliptic | None


def estimates(spec: Spec, options: Options) -> LengthEstimates | PlanEstimates:
    """Estimate and search, whatever length the spec gives."""
    spec = replace(spec, taps=None, bank=tuple(replace(member, taps=None) for member in spec.bank))
    _refuse_if_no_length_follows(spec)
    if spec.is_planned:
        return _of_plans(Job.of(spec, options))
    hardest = max((Job.of(member, options) for member in spec.members), key=lambda each: each.estimate.taps)
    step = hardest_step(hardest.target, spec.parity)
    by_formula = {name: max(ceil(formula(step)), 1) for name, formula in FORMULAS.items()} if step else {}
    searched = None if is_far_too_long(hardest) else _searched(Job.of(spec, options))
    return LengthEstimates(step, by_formula, searched, _recursive(hardest, searched))


def _recursive(job: Job, found: Design | None) -> Elliptic | None:
    taps = found.taps if found and found.met else round(job.estimate.taps)
    return None if job.spec.resample else better_recursive(job.target, taps)


def _of_plans(job: Job) -> PlanEstimates:
    assert job.spec.change is not None
    design = best_effort(job)
    planning = Planning(job.with_settings(quantize=design.spec.quantize), job.spec.change)
    found = design if design.met else None
    return PlanEstimates(planning.estimates(_PLANS_SHOWN), planning.one_stage, found, _recursive(job, design))


def _searched(job: Job) -> Design:
    """Give the design at which the search for a length ends. A bank's worst member stands for it."""
    found = design_all(job)
    return found if isinstance(found, Design) else replace(found.worst, shortest=found.shortest)


def _refuse_if_no_length_follows(spec: Spec) -> None:
    if not spec.has_limits:
        raise spec.error(
            "band", "a length is estimated from limits. Give each band ripple_db, attenuation_db or deviation"
        )
    if spec.auto_edges:
        remedy = "Leave out --taps, or add --width" if spec.cutoffs else 'Give the "auto" edge a frequency'
        raise spec.error("band", f"a length is estimated from the edges. {remedy}")
    if resolve(spec).has_jumps:
        raise spec.error(
            "band", "a length is estimated from the transition bands. Leave one between the bands that touch"
        )
