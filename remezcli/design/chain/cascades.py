"""The ways to look at a spec as a cascade, and what the best of them is likely to save."""

from __future__ import annotations

from dataclasses import replace

from remezcli.design.chain.demand import KeptBand
from remezcli.design.chain.search import ChainSearch
from remezcli.design.job import Job
from remezcli.design.result import Design
from remezcli.model.chain import RateChange
from remezcli.model.notes import Note, with_fields
from remezcli.spec.mixes import is_for_the_planner
from remezcli.spec.model import Cascade

_WORTH_DESIGNING = 1.3  # times the least estimate: about how far estimates for two kinds of plan can be out of step
_WORTH_A_NOTE = 0.5  # of the multiplies


@with_fields
class CheaperAsCascade(Note):
    multiplies: float
    in_one_filter: int

    def __str__(self) -> str:
        return f"--cascade would take about {self.multiplies:.0f} multiplies in place of {self.in_one_filter:,}"


def searches(job: Job, change: RateChange) -> list[ChainSearch]:
    """Give a search for each way of taking the kept band that promises a cheap plan, the most promising first."""
    if not change.is_cascade:
        return [ChainSearch(job, change)]
    passed = [band.edges for band in job.target.bands if not band.is_stopband]
    ways = [KeptBand.LOW if passed[0][0] + passed[-1][1] <= job.target.nyquist else KeptBand.HIGH]
    stopped = [band.edges for band in job.target.bands if band.is_stopband]
    if stopped and 0 < stopped[0][1] <= passed[0][0] and stopped[-1][0] >= passed[-1][1]:
        ways.append(KeptBand.MIDDLE)
    found = sorted((ChainSearch(job, change, kept) for kept in ways), key=_least_estimate)
    return [each for each in found if _least_estimate(each) <= _WORTH_DESIGNING * _least_estimate(found[0])]


def cheaper_as_a_cascade(design: Design) -> list[Note]:
    """Note, of a plain filter, what a cascade is estimated to take if that is under half."""
    spec = replace(design.spec, cascade=Cascade())
    if not is_for_the_planner(spec) or all(band.is_stopband for band in spec.bands):
        return []
    assert spec.change is not None
    multiplies, plain = _least_estimate(searches(Job.of(spec), spec.change)[0]), design.chain[0].multiplies
    return [CheaperAsCascade(multiplies, plain)] if multiplies < _WORTH_A_NOTE * plain else []


def _least_estimate(search: ChainSearch) -> float:
    return min(plan.multiplies_per_input for plan in (*search.estimates(1), search.one_stage_estimate()))
