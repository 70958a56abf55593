"""What each search for a chain gives the designer: stages as they will be written, measured whole."""

from __future__ import annotations

from collections.abc import Sequence
from math import inf
from typing import NamedTuple, Protocol

from remezcli.design.budget import budget_used, estimated_use, images_beside_float_sums
from remezcli.design.job import Job
from remezcli.design.result import Assessment
from remezcli.measure.measurement import Measurement
from remezcli.measure.verdict import measure_chain, measured_in_float32
from remezcli.model.chain import Alternative, Plans, Stage, Term, multiplies_per_input
from remezcli.model.evidence import NO_BOUND
from remezcli.model.precision import FLOAT32_ROUNDOFF
from remezcli.model.problem import tightest_limit
from remezcli.model.region import Requirement
from remezcli.model.target import Target
from remezcli.spec.model import Spec

_ANY_MISS = 1.01  # ranks a chain that misses something other than a limit
_SMALLEST_FLOAT32_LIMIT = 4 * FLOAT32_ROUNDOFF  # of the gain: under it, rounding to float32 takes too much of a limit
RUNNERS_UP = 3  # plans that the report shows beside the winner
_ESTIMATES_WITHIN = 1.3  # as a ratio: about how far estimates for two kinds of plan can be out of step
_WORTH_INTERPOLATING = 2.0  # times fewer multiplies than whole-number stages take, which more formats can hold
BUDGET_ALLOWANCE = 1.05  # a plan that is estimated to take so much of a budget may yet keep it
COST_DECIMALS = 9  # costs are sums of fractions, so equal ones can differ in their last bits


def must_hold_in_float32(job: Job) -> bool:
    """Tell whether to judge floats in float32 too: if they are so written, or to give all outputs one chain."""
    tightest = min(tightest_limit(band.as_band()) for band in job.target.bands)
    costs_little = tightest >= _SMALLEST_FLOAT32_LIMIT * job.target.largest_gain
    return not job.spec.quantize and (job.options.float32 or costs_little)


class Chain(NamedTuple):
    """Stages as they will be written, measured whole."""

    stages: tuple[Stage, ...]
    target: Target
    measurement: Measurement
    in_float32: Measurement | None
    in_bands: float  # the most of any band's limit that it uses, in either
    in_transitions: float  # the same, of the caps
    cost: float  # what the planner minimises, for each input sample
    in_budget: float  # the larger share of the spec's budgets that it takes
    plans: Plans = Plans(None, (), designed=1)  # what else its search looked at

    @classmethod
    def measured(cls, job: Job, stages: tuple[Stage, ...], cost: float | None = None) -> Chain:
        """Measure stages."""
        target = job.target
        measured = measure_chain(stages, target)
        single = measured_in_float32(stages, target) if measured.met and must_hold_in_float32(job) else None
        running = Assessment(
            spec=job.spec, target=target, chain=stages, measurement=single or measured, optimum_bound=NO_BOUND
        )
        limited = [result for each in filter(None, (measured, single)) for result in each.limited]
        transitions = (each for each in limited if each.region.is_transition)
        caps = [each for each in transitions if each.region.requirement is not Requirement.OBJECTIVE]
        in_bands = max(each.limit_used for each in limited if each not in caps)
        if single and single.images and job.options.sums_in_float:
            in_bands = max(in_bands, images_beside_float_sums(running))
        in_transitions = max((each.limit_used for each in caps), default=0.0)
        if cost is None:  # integers are rounded and saturated at each stage, which counts as one multiply more
            cost = multiplies_per_input(stages) + len(stages) * bool(job.spec.quantize)
            cost *= _WORTH_INTERPOLATING if stages[-1].ratio else 1
        return cls(stages, target, measured, single, in_bands, in_transitions, cost, budget_used(running))

    @property
    def excess(self) -> float:
        """The most of any limit that it uses, which is over 1 for a miss."""
        return max(self.in_bands, self.in_transitions, 0.0 if self.measurement.met else _ANY_MISS)

    @property
    def met(self) -> bool:
        """Whether it keeps the limits and the budgets."""
        return max(self.excess, self.in_budget) <= 1

    @property
    def rank(self) -> tuple[float, float, float, int]:
        """Its place among chains, the lowest first: by the limits, the budgets, the cost, and then fewer stages."""
        return max(self.excess, 1), max(self.in_budget, 1), round(self.cost, COST_DECIMALS), len(self.stages)


class PlanSearch(Protocol):
    """The search among the plans of one topology."""

    def estimates(self, count: int) -> list[Alternative]:
        """Give the most promising plans, by formula alone. There are none if the topology cannot do the job."""

    def best(self, to_beat: float) -> Chain | None:
        """Give the cheapest chain that was found to meet the limits, or else the nearest miss, if there is any.

        Plans that would cost more than `to_beat` need not be designed.
        """


def ranked_estimates(searches: Sequence[PlanSearch], count: int) -> list[Alternative]:
    """Give the most promising plans of several searches."""
    if len(searches) == 1:  # whose own order may be by more than the multiplies
        return searches[0].estimates(count)
    plans = (plan for search in searches for plan in search.estimates(count))
    return sorted(dict.fromkeys(plans), key=_dearness)[:count]


def cheapest(spec: Spec, searches: Sequence[PlanSearch], to_beat: float = inf) -> Chain | None:
    """Run the searches in order of their estimates, but for those that are unlikely to beat the best so far."""
    promised = [(plan, search) for search in searches for plan in search.estimates(1)]
    found: list[Chain] = []
    promised.sort(key=lambda pair: (max(estimated_use(spec, pair[0]), BUDGET_ALLOWANCE), _dearness(pair[0])))
    for plan, search in promised:
        to_beat = min([to_beat, *(chain.cost for chain in found if chain.met)])
        is_promising = _dearness(plan) <= _ESTIMATES_WITHIN * to_beat
        if is_promising and not any(_rules_out(chain, plan, spec) for chain in found):
            found += filter(None, [search.best(to_beat)])
    if not found:
        return None
    found.sort(key=lambda chain: chain.rank)
    winner = found[0]
    others = {*winner.plans.runners_up, *(Alternative.of(chain.stages) for chain in found if chain.met)}
    ranked = sorted(others - {Alternative.of(winner.stages)}, key=lambda plan: (plan.multiplies_per_input, plan.stages))
    one_stage = next(filter(None, (chain.plans.one_stage for chain in found)), None)
    designed = sum(chain.plans.designed for chain in found)
    return winner._replace(plans=Plans(one_stage, tuple(ranked[:RUNNERS_UP]), designed))


def _rules_out(chain: Chain, plan: Alternative, spec: Spec) -> bool:
    """Judge from a designed chain that a plan is not worth designing. That is by estimate, so it proves nothing."""
    if chain.excess <= 1 and estimated_use(spec, plan) > _ESTIMATES_WITHIN:
        return True
    # Where rounding has left a chain far from the limits, one with twice the taps has more noise still.
    is_too_coarse = spec.quantize is not None and chain.in_bands > _ESTIMATES_WITHIN
    return is_too_coarse and _dearness(plan) > _ESTIMATES_WITHIN * 2 * chain.cost


def _dearness(plan: Alternative) -> float:
    return plan.multiplies_per_input * (_WORTH_INTERPOLATING if plan.phases else 1)


def joined_in_parallel(paths: Sequence[tuple[int, Sequence[Stage]]]) -> tuple[Stage, ...]:
    """Join series of stages that have linear phase, each with a sign, so that their delays are equal at the output.

    A path with no stages only delays. Each takes its delay before its stages, so that all read the input from the
    delay line of the longest, which comes first.
    """
    paths = sorted(paths, key=lambda path: -sum(stage.span for stage in path[1]))
    spans = [sum(stage.span for stage in series) for _, series in paths]
    stages: list[Stage] = []
    terms = []
    for (sign, series), span in zip(paths, spans, strict=True):
        delay, odd = divmod(max(spans) - span, 2)
        assert not odd
        if series:
            is_first = not stages and not delay
            stages += [series[0]._replace(inputs=None if is_first else (Term(0, delay),)), *series[1:]]
        terms.append(Term(len(stages), 0, sign) if series else Term(0, delay, sign))
    return (*stages, Stage.sum_of(sorted(terms, key=lambda term: -term.sign)))
