"""The search over plans: rank them by estimate, design the best few, and verify the winner whole."""

from contextlib import suppress
from itertools import islice
from math import inf

from remezcli.design.budget import estimated_use
from remezcli.design.job import Job
from remezcli.design.length_formulas import MINIMUM_PHASE_SHARE
from remezcli.design.multistage.candidates import BUDGET_ALLOWANCE, COST_DECIMALS, RUNNERS_UP, Chain
from remezcli.design.multistage.chain_spec import ChainSpec, KeptBand
from remezcli.design.multistage.drafting import Draft
from remezcli.design.multistage.finishing import Finishing
from remezcli.design.multistage.joint import Infeasible
from remezcli.design.multistage.plans import CascadePlanner, Planner
from remezcli.design.multistage.stage_plans import Plan, StagePlan, StageRole, estimated_multiplies, is_lost_in_rounding
from remezcli.design.result import Design
from remezcli.model.chain import Alternative, Outline, Plans, RateChange, multiplies_per_input

_PLANS_RANKED = 400  # by formula, which is cheap; the budget runs out long before all are designed
# The search's budget is counted in taps designed, and not in seconds, so that every run gives the same chain.
_MOST_EFFORT = 11_000
_EFFORT_PER_STAGE = 250  # setting one up takes as long as designing this many taps
_MOST_MISSES = 12  # plans that are finished while no chain has met the limits
_MOST_FINISHED = 5  # once one has
_LEAST_OF_ESTIMATE = 0.82  # a stage that has not been designed may cost as little as this much of its estimate
_LUCK_IN_FINISHING = 0.97  # minimum phase may shorten another plan by this much more than it did the best
_EDGE_ROUNDING = 1e-9  # edges that add up to exactly one repeat may round to just under it


class ChainSearch:
    """Finds a chain whose equivalent filter meets a job's target, in its number format."""

    def __init__(self, job: Job, change: RateChange, kept: KeptBand = KeptBand.LOW, is_a_path: bool = False) -> None:
        self._job = job = job.with_target(job.target.with_transitions_capped())
        self._chain = chain = ChainSpec(job, change, kept, is_a_path)
        # What is likely to be left of a draft's cost when it is finished.
        self._draft_share = MINIMUM_PHASE_SHARE if chain.structure.magnitude_only else 1.0
        self._planner = (CascadePlanner if change.is_cascade else Planner)(chain, change, job.spec)
        self._factors_are_given = bool(change.factors)
        self._one_stage = StagePlan(chain, chain.up, chain.down, 1, StageRole.EQUALISER, innermost=True)
        self._costs: dict[StagePlan, float] = {}  # of each stage, when it was last designed
        self._drafts: dict[StagePlan, Design] = {}
        self._settled: list[Draft] = []
        self._found: list[tuple[Plan, Chain]] = []
        self._waiting: list[Plan] = []
        self._tried: set[Plan] = set()
        self._effort = 0
        self._to_beat = inf  # the cost of the best chain so far, from this search or another

    def best(self, to_beat: float) -> Chain | None:
        """Return the cheapest chain that was found to meet the limits, or else the nearest miss, if there is any."""
        self._to_beat = to_beat
        while len(self._found) < (_MOST_FINISHED if self._to_beat < inf else _MOST_MISSES):
            if not (self._draft_a_plan() or self._finish_a_draft()):
                break
        self._try_one_stage()
        if not self._found:
            return None
        chosen, winner = min(self._found, key=lambda each: each[1].rank)
        known = self._alternatives()
        one_stage = known.get((self._one_stage,)) or self.one_stage_estimate()
        least = 0.0 if self._chain.is_one_bit else multiplies_per_input(winner.stages)  # where fewer may well lose
        others = [each for plan, each in known.items() if plan != chosen and each.multiplies_per_input >= least]
        return winner._replace(plans=Plans(one_stage, tuple(others), len(self._tried)))

    def one_stage_estimate(self) -> Alternative:
        """Estimate by formula what one stage would take for the whole job."""
        return self._alternative((self._one_stage,))

    def estimates(self, count: int) -> list[Alternative]:
        """Return the most promising plans, by formula alone."""
        plans = list(map(self._alternative, islice(self._planner.plans(), count))) or [self.one_stage_estimate()]
        return plans if self._chain.is_one_bit else sorted(plans, key=lambda each: each.multiplies_per_input)

    def _rank_plans(self) -> None:
        """List the untried plans within the budgets; or with nothing in hand, those that come nearest."""
        plans = self._planner.plans(self._tried, or_nearest=not (self._settled or self._found))
        self._waiting = list(islice(plans, _PLANS_RANKED))

    def _least_likely_cost(self, plan: Plan) -> float:
        """Return the least that a plan is likely to cost, given what its stages took in other plans."""
        return sum(self._costs.get(each, _LEAST_OF_ESTIMATE * self._planner.estimate(each)) for each in plan)

    @property
    def _cost_to_beat(self) -> float:
        """The cost of a draft that would match the best chain so far, for each sample at the high rate."""
        return self._to_beat / self._chain.per_input / self._draft_share

    def _draft_a_plan(self) -> bool:
        """Draft the most promising plan, if it may beat all that are in hand. Tell whether there was one."""
        if not (self._waiting or self._settled or self._found):
            self._rank_plans()
        to_beat = min([self._cost_to_beat, *(draft.cost for draft in self._settled if not self._overrun(draft))])
        plan = min(self._waiting, key=self._least_likely_cost, default=None)
        if not plan or self._least_likely_cost(plan) >= to_beat or self._effort >= _MOST_EFFORT:
            return False
        self._waiting.remove(plan)
        self._tried.add(plan)
        self._effort += sum(_EFFORT_PER_STAGE + round(estimated_multiplies(each)) for each in plan)
        self._draft(plan, to_beat)
        return True

    def _draft(self, plan: Plan, to_beat: float) -> None:
        """Optimise a plan's stages.

        The equaliser's fall helps most changes of rate, but no estimate tells which, so the first plan is tried without
        it too. It seldom helps a cascade.
        """
        ways = (False, True) if self._chain.is_cascade else (True, False)
        tries_both = not (self._chain.is_cascade or self._settled or self._found)
        for must_fall in ways if _may_need_to_fall(plan) else (False,):
            draft = Draft(self._job, plan, self._drafts, must_fall)
            try:
                draft.settle(to_beat)
            except Infeasible as failure:  # it counts at twice its estimate, which puts other plans with it back
                if (stage_plan := failure.args[0]).role is not StageRole.CIC:
                    self._costs.setdefault(stage_plan, 2 * self._planner.estimate(stage_plan))
                continue
            if all(draft.multiplies != each.multiplies for each in self._settled):
                self._settled.append(draft)
            if used := self._overrun(draft):
                self._planner.note_overrun(plan, used)
                self._rank_plans()
            if draft.cost < to_beat or not tries_both:
                self._costs |= {each: each.cost(count) for each, count in draft.multiplies.items()}
            if not tries_both or used:
                return
            to_beat = min(to_beat, draft.cost)

    def _overrun(self, draft: Draft) -> float:
        """Give the share of the budgets that a draft takes, if it is sure to be too much; and else 0."""
        used = estimated_use(self._job.spec, self._alternative(draft.plan, draft))
        is_exact = not (self._job.spec.budget.memory or self._chain.structure.magnitude_only)
        return used if used > (1 if is_exact else BUDGET_ALLOWANCE) else 0.0

    def _finish_a_draft(self) -> bool:
        """Finish the cheapest draft, if it may beat the best chain so far. Tell whether there was one."""
        to_beat = self._cost_to_beat - 10**-COST_DECIMALS
        drafts = [each for each in self._settled if each.cost < to_beat and not (self._found and self._overrun(each))]
        if not drafts:
            return False
        draft = min(drafts, key=lambda each: (self._overrun(each), round(each.cost, COST_DECIMALS), len(each.plan)))
        self._settled.remove(draft)
        with suppress(Infeasible):
            self._finish(self._job, draft)
        return True

    def _finish(self, job: Job, draft: Draft) -> None:
        """Verify a draft as it will be written, and learn from it about the other plans."""
        joint = Finishing(job, draft)
        chain = joint.verified()
        self._found.append((joint.plan, chain))
        if chain.met and chain.cost < self._to_beat:
            self._to_beat = chain.cost
            if self._chain.structure.magnitude_only:
                self._draft_share = min(joint.cost / draft.cost, 1.0) * _LUCK_IN_FINISHING
        if chain.excess > 1 and joint.out_of_bits:  # as those stages would be in any other plan
            self._planner.rule_out(joint.out_of_bits)
            self._settled = [each for each in self._settled if joint.out_of_bits.isdisjoint(each.plan)]
            self._rank_plans()
        if chain.in_budget > 1:
            self._planner.note_overrun(joint.plan, chain.in_budget)
            self._rank_plans()
            self._effort = min(self._effort, _MOST_EFFORT - 1)  # so that one plan within the budget is still drafted

    def _try_one_stage(self) -> None:
        """Design one stage, with no more taps than would win, unless its estimate is over twice that."""
        stage, plan = self._one_stage, (self._one_stage,)
        if self._factors_are_given or plan in dict(self._found) or (self._found and is_lost_in_rounding(stage)):
            return
        affordable = self._cost_to_beat / stage.multiplies_per_sample(1) + 1e-6  # the addend keeps a tie whole
        most_taps = int(min(affordable, self._job.spec.max_taps))
        if estimated_multiplies(stage) <= 2 * most_taps + 16:
            self._tried.add(plan)
            job = self._job.with_settings(max_taps=most_taps)
            with suppress(Infeasible):
                draft = Draft(job, plan, self._drafts)
                draft.settle(inf)
                self._finish(job, draft)

    def _alternative(self, plan: Plan, draft: Draft | None = None) -> Alternative:
        """Describe a plan as it was drafted, or else by formula."""
        if draft:
            multiplies, lengths = draft.multiplies, {key: len(each.taps) for key, each in draft.filters.items()}
        else:  # a half-band stage has an odd number
            multiplies = {each: round(estimated_multiplies(each)) | (each.kind == "halfband") for each in plan}
            lengths = {each: round(each.length_for(multiplies[each])) for each in plan}
        outlines = tuple(
            Outline(each.in_the_signal, each.kind, lengths[each], each.spread if self._chain.is_cascade else 1)
            for each in self._chain.in_order(plan)
        )
        cost = sum(each.multiplies_per_sample(count) for each, count in multiplies.items())
        return Alternative(outlines, cost * self._chain.per_input, estimated=not draft or self._chain.needs_finishing)

    def _alternatives(self) -> dict[Plan, Alternative]:
        """Return the most that is known of each plan that was not found wanting."""
        next_in_line = sorted(self._waiting, key=self._least_likely_cost)[:RUNNERS_UP]
        known = {plan: self._alternative(plan) for plan in next_in_line}
        dearest_first = sorted(self._settled, key=lambda each: -each.cost)  # so a plan ends with its cheapest
        known |= {draft.plan: self._alternative(draft.plan, draft) for draft in dearest_first}
        return known | {plan: Alternative.of(each.stages) for plan, each in self._found if each.met}


def _may_need_to_fall(plan: Plan) -> bool:
    """Whether the outer stages may count on the equaliser to fall in its transition, sooner than it otherwise would.

    That is so for one that keeps the rate, if its transition's mirror image is in a stopband or it follows a CIC
    filter, which cannot grow. In any other plan it is cheaper for the outer stages to adapt.
    """
    inner = plan[0]
    if len(plan) == 1 or inner.role is not StageRole.EQUALISER or inner.factor != (1, 1) or inner.chain.keep_from:
        return False
    image_is_in_a_stopband = inner.pass_edge + inner.kept_edge < 1 - _EDGE_ROUNDING
    return image_is_in_a_stopband or plan[-1].role is StageRole.CIC


def series_searches(job: Job, change: RateChange, is_a_path: bool = False) -> list[ChainSearch]:
    """Give a search for each way of taking the kept band.

    Any passbands lie within a lowpass or a highpass. Between two stopbands they can also be planned in place.
    """
    if not change.is_cascade:
        return [ChainSearch(job, change)]
    passed = [band.edges for band in job.target.passbands]
    stopped = [band.edges for band in job.target.bands if band.is_stopband]
    low, high = passed[0][0], passed[-1][1]
    ways = [KeptBand.LOW if low + high <= job.target.nyquist else KeptBand.HIGH]
    if stopped and 0 < stopped[0][1] <= low and stopped[-1][0] >= high:
        ways.append(KeptBand.MIDDLE)
    return [ChainSearch(job, change, kept, is_a_path) for kept in ways]
