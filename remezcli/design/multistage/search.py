"""The search over plans: rank them by estimate, design the best few, and verify the winner whole."""

from contextlib import suppress
from itertools import islice
from math import inf

from remezcli.design.budget import estimated_size
from remezcli.design.job import Job
from remezcli.design.length_formulas import MINIMUM_PHASE_SHARE
from remezcli.design.multistage.candidates import BUDGET_ALLOWANCE, COST_DECIMALS, RUNNERS_UP, Chain
from remezcli.design.multistage.chain_spec import ChainSpec, KeptBand
from remezcli.design.multistage.joint import FIRST_AIM, Infeasible, JointDesign, may_need_to_fall
from remezcli.design.multistage.plans import CascadePlanner, Planner
from remezcli.design.multistage.stage_plans import Plan, StagePlan, StageRole, estimated_multiplies, is_lost_in_rounding
from remezcli.design.result import Design
from remezcli.model.chain import Alternative, Outline, Plans, RateChange, multiplies_per_input

_PLANS_RANKED = 400  # by formula, which is cheap; the budget runs out long before all are designed
# The search's budget is counted in taps designed, and not in seconds, so that every run gives the same chain.
_MOST_EFFORT = 11_000
_EFFORT_AFTER_A_MISS = 4_000  # is left for the plans that keep a budget, once one has missed it
_EFFORT_PER_STAGE = 250  # setting one up takes as long as designing this many taps
_MOST_PLANS_VERIFIED = 12  # where finishing a plan costs little more than drafting it
_MOST_PLANS_FINISHED = 5  # where it costs much more, once one has met the limits
_LEAST_OF_ESTIMATE = 0.82  # a stage that has not been designed may cost as little as this much of its estimate
_LUCK_IN_FINISHING = 0.95  # minimum phase may shorten another plan by this much more than it did the first
_MOST_ATTEMPTS = 5  # at finishing one plan
_MOST_TIGHTENING = 0.8  # of the aim, at once: a miss that needs more is not one of degree
_LEAST_TIGHTENING = 1 - 2e-4  # twice the solver's tolerance for a stage, so that the next attempt differs


class ChainSearch:
    """Finds a chain whose equivalent filter meets a job's target, in its number format."""

    def __init__(self, job: Job, change: RateChange, kept: KeptBand = KeptBand.LOW, is_a_path: bool = False) -> None:
        self._job = job = job.with_target(job.target.with_transitions_capped())
        self._chain = chain = ChainSpec(job, change, kept, is_a_path)
        # What is likely to be left of a draft's cost when it is finished.
        self._draft_share = MINIMUM_PHASE_SHARE if chain.structure.magnitude_only else 1.0
        self._planner = (CascadePlanner if change.is_cascade else Planner)(chain, change, job.spec)
        self._is_finishing_costly = bool(job.spec.quantize) or chain.structure.magnitude_only  # else the drafts may do
        self._factors_are_given = bool(change.factors)
        self._per_input = max(change.up / change.down, 1.0)  # samples at the high rate
        self._one_stage = StagePlan(chain, chain.up, chain.down, 1, StageRole.EQUALISER, innermost=True)
        self._multiplies: dict[StagePlan, float] = {}  # what each stage took when it was last designed
        self._drafts: dict[StagePlan, Design] = {}
        self._settled: list[JointDesign] = []
        self._found: list[tuple[Plan, Chain]] = []
        self._waiting: list[Plan] = []
        self._tried: set[Plan] = set()
        self._effort = 0
        self._to_beat = inf  # the cost of the best chain so far, from this search or another

    def best(self, to_beat: float) -> tuple[Chain, Plans] | None:
        """Return the cheapest chain that was found to meet the limits, or else the nearest miss, if there is any."""
        self._to_beat = to_beat
        self._rank_plans()
        while self._may_finish_more and (self._draft_a_plan() or self._finish_a_draft()):
            pass
        self._try_one_stage()
        if not self._found:
            return None
        chosen, winner = min(self._found, key=lambda each: each[1].rank)
        known = self._alternatives()
        one_stage = known.get((self._one_stage,)) or self.one_stage_estimate()
        least = 0.0 if self._chain.is_one_bit else multiplies_per_input(winner.stages)  # where fewer may well lose
        others = [each for plan, each in known.items() if plan != chosen and each.multiplies_per_input >= least]
        others.sort(key=lambda each: each.multiplies_per_input)
        return winner, Plans(one_stage, tuple(others[:RUNNERS_UP]), len(self._tried))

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

    def _rule_out(self, stage_plans: set[StagePlan]) -> None:
        """Give up stages whose integers were too coarse, as they would be in any other plan."""
        self._planner.rule_out(stage_plans)
        self._settled = [joint for joint in self._settled if stage_plans.isdisjoint(joint.plan)]
        self._rank_plans()

    def _least_likely_cost(self, plan: Plan) -> float:
        """Return the least that a plan is likely to cost, given what its stages took in other plans."""
        known = [stage_plan for stage_plan in plan if stage_plan in self._multiplies]
        unknown = sum(self._planner.estimate(stage_plan) for stage_plan in plan if stage_plan not in known)
        designed = sum(each.cost(self._multiplies[each]) for each in known)
        return _LEAST_OF_ESTIMATE * unknown + designed

    @property
    def _cost_to_beat(self) -> float:
        """The cost of a draft that would match the best chain so far, for each sample at the high rate."""
        return self._to_beat / self._per_input / self._draft_share

    @property
    def _may_finish_more(self) -> bool:
        is_enough_done = self._is_finishing_costly and self._cost_to_beat < inf
        return len(self._found) < (_MOST_PLANS_FINISHED if is_enough_done else _MOST_PLANS_VERIFIED)

    def _draft_a_plan(self) -> bool:
        """Draft the most promising plan, if it may beat all that are in hand. Tell whether there was one."""
        if not (self._waiting or self._settled or self._found):
            self._rank_plans()
        to_beat = min([self._cost_to_beat, *(joint.cost for joint in self._settled if not self._overrun(joint))])
        plan = min(self._waiting, key=self._least_likely_cost, default=None)
        if not plan or self._least_likely_cost(plan) >= to_beat or self._effort >= _MOST_EFFORT:
            return False
        self._waiting.remove(plan)
        self._tried.add(plan)
        self._effort += sum(_EFFORT_PER_STAGE + round(estimated_multiplies(each)) for each in plan)
        # The equaliser's fall seldom helps a cascade. It helps most changes of rate, but no estimate tells which.
        ways = (False, True) if self._chain.is_cascade else (True, False)
        for must_fall in ways if may_need_to_fall(plan) else (False,):
            cost = self._draft(plan, must_fall, to_beat)
            if cost < inf and (cost >= to_beat or self._chain.is_cascade):
                break
            to_beat = min(to_beat, cost)
        return True

    def _draft(self, plan: Plan, must_fall: bool, to_beat: float) -> float:
        """Optimise a plan's stages, and return its cost."""
        joint = JointDesign(self._job, plan, self._job.spec.max_taps, self._drafts, must_fall)
        try:
            joint.settle(to_beat)
        except Infeasible as failure:  # it counts at twice its estimate, which puts other plans with it back
            if failure.stage_plan.role is not StageRole.CIC:
                self._multiplies.setdefault(failure.stage_plan, 2 * estimated_multiplies(failure.stage_plan))
            return inf
        same_plan = [each for each in self._settled if each.plan == plan]
        if all(joint.cost < each.cost for each in same_plan):
            self._multiplies |= joint.multiplies
        if all(joint.lengths != each.lengths for each in same_plan):
            self._settled.append(joint)
        if used := self._overrun(joint):
            self._note_overrun(plan, used)
        return joint.cost

    def _overrun(self, draft: JointDesign) -> float:
        """Give the share of the budgets that a draft takes, if it is sure to be too much; and else 0."""
        spec = self._job.spec
        memory, delay = estimated_size(spec, self._alternative(draft.plan, draft))
        doubt = BUDGET_ALLOWANCE if spec.structure.magnitude_only else 1.0  # linear phase's delay is exact
        is_over = spec.budget.used_by(memory / BUDGET_ALLOWANCE, delay / doubt) > 1
        return spec.budget.used_by(memory, delay) if is_over else 0.0

    def _note_overrun(self, plan: Plan, used: float) -> None:
        self._planner.note_overrun(plan, used)
        self._rank_plans()

    def _finish_a_draft(self) -> bool:
        """Finish the cheapest draft, if it may beat the best chain so far. Tell whether there was one."""
        to_beat = self._cost_to_beat - 10**-COST_DECIMALS
        drafts = [each for each in self._settled if each.cost < to_beat and not (self._found and self._overrun(each))]
        if not drafts:
            return False
        joint = min(drafts, key=lambda each: (self._overrun(each), round(each.cost, COST_DECIMALS), len(each.plan)))
        self._settled.remove(joint)
        with suppress(Infeasible):
            self._finish(joint)
        return True

    def _try_one_stage(self) -> None:
        """Design one stage, with no more taps than would win, unless its estimate is over twice that."""
        plan = (self._one_stage,)
        if self._factors_are_given or plan in dict(self._found):
            return
        if self._found and is_lost_in_rounding(self._one_stage):
            return
        if any(joint.plan == plan for joint in self._settled) and self._may_finish_more:
            return  # it was designed, and is dearer than the best
        cost_of_a_tap, most_taps = self._one_stage.multiplies_per_sample(1), self._job.spec.max_taps
        affordable = min(self._cost_to_beat / cost_of_a_tap + 1e-6, most_taps)  # the addend keeps a tie whole
        if estimated_multiplies(self._one_stage) > 2 * affordable + 16:
            return
        joint = JointDesign(self._job, plan, int(affordable), {})
        self._tried.add(plan)
        with suppress(Infeasible):
            joint.settle(inf)
            joint.most_taps = most_taps
            self._finish(joint)

    def _finish(self, joint: JointDesign) -> None:
        """Measure the whole chain as it will be written. While it misses, design it again to a tighter aim."""
        tried: list[Chain] = []
        draft_cost, is_in_floats = joint.cost, not (self._chain.is_one_bit or self._chain.is_integer)
        while len(tried) < _MOST_ATTEMPTS:
            if tried or self._is_finishing_costly:
                joint.finish()
            chain = Chain.measured(self._job, joint.stages, None if is_in_floats else joint.cost * self._per_input)
            # The first miss is usually only that each stage was designed against the others' earlier taps.
            if joint.out_of_bits:
                joint.aim *= _MOST_TIGHTENING
            elif tried or len(joint.plan) == 1:
                joint.aim *= _tightening(chain.in_bands, len(tried))
            joint.capped |= chain.in_transitions > max(chain.in_bands, 1)
            is_short_of_bits = joint.out_of_bits and not self._may_be_made_up(chain, tried)
            tried.append(chain)
            if chain.excess <= 1 or is_short_of_bits:
                break
        best = min(tried, key=lambda each: each.rank)
        self._found.append((joint.plan, best))
        if best.met and best.cost < self._to_beat:
            self._to_beat = best.cost
            if self._chain.structure.magnitude_only:  # it shows what minimum phase saves
                self._draft_share = min(joint.cost / draft_cost, 1.0) * _LUCK_IN_FINISHING
        if best.excess > 1 and joint.out_of_bits:
            self._rule_out(joint.out_of_bits)
        if best.in_budget > 1:
            self._note_overrun(joint.plan, best.in_budget)
            self._effort = min(self._effort, _MOST_EFFORT - _EFFORT_AFTER_A_MISS)

    def _may_be_made_up(self, chain: Chain, earlier: list[Chain]) -> bool:
        """Tell whether the other stages can leave more of a tone's images to one that is out of bits."""
        is_nearest = all(chain.in_bands < each.in_bands for each in earlier[-1:])
        return sum(stage.up > 1 for stage in chain.stages) > 1 and is_nearest and chain.in_bands < 1 / _MOST_TIGHTENING

    def _alternative(self, plan: Plan, draft: JointDesign | None = None) -> Alternative:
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
        return Alternative(outlines, cost * self._per_input, estimated=not draft or self._is_finishing_costly)

    def _alternatives(self) -> dict[Plan, Alternative]:
        """Return the most that is known of each plan that was not found wanting."""
        next_in_line = sorted(self._waiting, key=self._least_likely_cost)[:RUNNERS_UP]
        known = {plan: self._alternative(plan) for plan in next_in_line}
        for joint in sorted(self._settled, key=lambda each: -each.cost):  # so a plan ends with its cheapest
            known[joint.plan] = self._alternative(joint.plan, joint)
        return known | {plan: Alternative.of(each.stages) for plan, each in self._found if each.met}


def _tightening(used: float, earlier_misses: int) -> float:
    """Give the factor on the stages' aim, after a chain has `used` this much of a limit.

    A miss that comes back shows that the stages' errors add up, so each one corrects by its shortfall once more.
    """
    shortfall = FIRST_AIM / max(used, FIRST_AIM)
    return max(shortfall**earlier_misses, _MOST_TIGHTENING) * _LEAST_TIGHTENING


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
