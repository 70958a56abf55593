"""The search over plans: rank them by estimate, design the best few, and verify the winner whole."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from math import inf
from typing import NamedTuple

from remezcli.design.chain.demand import Demand, tightest_limit
from remezcli.design.chain.filters import StageFilter
from remezcli.design.chain.integers import Quantiser, WordLength
from remezcli.design.chain.joint import MARGIN, Cascade, Infeasible, may_need_to_fall
from remezcli.design.chain.plans import Planner
from remezcli.design.chain.slots import Job, Plan, Slot, estimated_multiplies
from remezcli.design.chain.whole import largest_errors
from remezcli.model.chain import Alternative, Factor, Plans, RateChange, Stage, multiplies_per_input, sample_bits
from remezcli.model.precision import FLOAT32_ROUNDOFF
from remezcli.model.problem import Band
from remezcli.model.taps import Taps

_PLANS_RANKED = 400
# The search's budget is counted in taps designed, and not in seconds, so that every run gives the same chain.
_MOST_EFFORT = 20_000
_EFFORT_PER_STAGE = 250  # setting one up takes as long as designing this many taps
_MOST_PLANS_VERIFIED = 12
_MOST_PLANS_QUANTISED = 5
_ESTIMATE_DOUBT = 0.82  # a stage that has not been designed may cost as little as this much of its estimate
_MOST_MENDS = 5
_SMALLEST_FLOAT32_LIMIT = 4 * FLOAT32_ROUNDOFF  # of the gain: under it, rounding to float32 takes too much of a limit
_RUNNERS_UP = 3


class Chain(NamedTuple):
    stages: tuple[Stage, ...]
    excess: float  # the most of any limit that it uses: over 1 where nothing found meets them
    plans: Plans


class _Verified(NamedTuple):
    plan: Plan
    stages: tuple[Stage, ...]
    excess: float

    @property
    def rank(self) -> tuple[float, float, int]:
        """Lower is better: meeting the limits, then the cost, then fewer stages."""
        return max(self.excess, 1), round(multiplies_per_input(self.stages), 9), len(self.stages)


class ChainSearch:
    """Finds a chain for bands of the equivalent filter, each weighted by 1/limit."""

    def __init__(self, bands: Sequence[Band], change: RateChange, most_taps: int, word: WordLength | None) -> None:
        self._rising = change.up > change.down
        self._most_taps, self._word = most_taps, word
        if self._rising:
            transposed = tuple(Factor(down, up) for up, down in change.factors)
            falling = change._replace(up=change.down, down=change.up, factors=transposed)
        else:
            falling = change._replace(factors=change.factors[::-1])
        self._demand = Demand(bands, change, sample_bits(word.bits) if word else None)
        self._planner = Planner(self._demand, falling, most_taps)
        self._factors_are_given = bool(change.factors)
        self._per_input = change.up / change.down if self._rising else 1.0
        self._one_stage = Slot(falling.up, falling.down, 1, Job.EQUALISER, innermost=True)
        self._multiplies: dict[Slot, float] = {}  # what each slot took when it was last designed
        self._settled: list[Cascade] = []
        self._found: list[_Verified] = []
        self._waiting: list[Plan] = []
        self._tried: set[Plan] = set()
        self._effort = 0

    def best(self) -> Chain | None:
        """Return the cheapest chain that was found to meet the limits, or else the nearest miss, if there is any."""
        self._rank_plans()
        while True:
            # Integers, or a miss in the whole, may make the cheapest dearer, and so give other plans a chance.
            before = len(self._tried), len(self._found)
            self._design_promising()
            self._finish_cheapest()
            if (len(self._tried), len(self._found)) == before:
                break
        self._try_one_stage()
        if not self._found:
            return None
        winner = min(self._found, key=lambda each: each.rank)
        known = self._alternatives()
        one_stage = known.get((self._one_stage,)) or self.one_stage_estimate()
        cost = multiplies_per_input(winner.stages)
        others = [each for plan, each in known.items() if plan != winner.plan and each.multiplies_per_input >= cost]
        others.sort(key=lambda each: each.multiplies_per_input)
        return Chain(winner.stages, winner.excess, Plans(one_stage, tuple(others[:_RUNNERS_UP]), len(self._tried)))

    def one_stage_estimate(self) -> Alternative:
        return self._estimated((self._one_stage,))

    def estimates(self, count: int) -> list[Alternative]:
        """Return the most promising plans, by formula alone."""
        plans = map(self._estimated, islice(self._planner.plans(), count))
        return sorted(plans, key=lambda each: each.multiplies_per_input)

    def _rank_plans(self) -> None:
        self._waiting = [plan for plan in islice(self._planner.plans(), _PLANS_RANKED) if plan not in self._tried]

    def _rule_out(self, slots: set[Slot]) -> None:
        """Give up stages whose integers were too coarse, as they would be in any other plan."""
        self._planner.rule_out(slots)
        self._settled = [cascade for cascade in self._settled if slots.isdisjoint(cascade.plan)]
        self._rank_plans()

    def _hope(self, plan: Plan) -> float:
        """Return the least that a plan is likely to cost, given what its slots took in other plans."""
        known = [slot for slot in plan if slot in self._multiplies]
        unknown = sum(self._planner.estimate(slot) for slot in plan if slot not in known)
        return _ESTIMATE_DOUBT * unknown + sum(slot.cost(self._multiplies[slot], self._demand) for slot in known)

    @property
    def _cost_to_beat(self) -> float:
        """The cost of the best chain so far, for each sample at the high rate."""
        costs = [multiplies_per_input(each.stages) for each in self._found if each.excess <= 1]
        return min(costs, default=inf) / self._per_input

    @property
    def _may_finish_more(self) -> bool:
        return len(self._found) < (_MOST_PLANS_QUANTISED if self._word else _MOST_PLANS_VERIFIED)

    def _design_promising(self) -> None:
        to_beat = min([self._cost_to_beat, *(cascade.cost for cascade in self._settled)])
        while self._waiting and self._effort < _MOST_EFFORT and self._may_finish_more:
            plan = min(self._waiting, key=self._hope)
            if self._hope(plan) >= to_beat:
                return
            self._waiting.remove(plan)
            to_beat = min(to_beat, self._design(plan, to_beat))

    def _design(self, plan: Plan, to_beat: float) -> float:
        """Optimise a plan's stages, and return its cost."""
        self._tried.add(plan)
        cascades: list[Cascade] = []
        failed = []
        # Neither way of sharing the transition is always the cheaper, and no estimate tells which.
        for must_fall in (True, False) if may_need_to_fall(plan, self._demand) else (False,):
            self._effort += sum(_EFFORT_PER_STAGE + round(estimated_multiplies(slot, self._demand)) for slot in plan)
            cascade = Cascade(self._demand, plan, self._most_taps, self._multiplies, must_fall)
            try:
                cascade.settle(min([to_beat, *(each.cost for each in cascades)]))
                cascades.append(cascade)
            except Infeasible as failure:
                failed.append(failure.slot)
        if not cascades:
            for slot in failed:
                if slot.job is not Job.CIC:
                    self._multiplies.setdefault(slot, 2 * estimated_multiplies(slot, self._demand))
            return inf
        self._settled += cascades
        cheapest = min(cascades, key=lambda each: each.cost)
        self._multiplies |= {slot: each.multiplies for slot, each in cheapest.filters.items()}
        return cheapest.cost

    def _finish_cheapest(self) -> None:
        self._settled.sort(key=lambda cascade: (round(cascade.cost, 9), len(cascade.plan)))
        while self._settled and self._settled[0].cost < self._cost_to_beat - 1e-9 and self._may_finish_more:
            with suppress(Infeasible):
                self._found.append(self._finished(self._settled.pop(0)))
                return

    def _try_one_stage(self) -> None:
        """Design one stage, with no more taps than would win, unless its estimate is over twice that."""
        plan = (self._one_stage,)
        if self._factors_are_given or any(each.plan == plan for each in self._found):
            return
        if any(cascade.plan == plan for cascade in self._settled) and self._may_finish_more:
            return  # it was designed, and is dearer than the best
        affordable = min(self._cost_to_beat / self._one_stage.cost(1, self._demand) + 1e-6, self._most_taps)
        if estimated_multiplies(self._one_stage, self._demand) > 2 * affordable + 16:
            return
        cascade = Cascade(self._demand, plan, int(affordable), {})
        self._tried.add(plan)
        with suppress(Infeasible):
            cascade.refine()
            cascade.most_taps = self._most_taps
            self._found.append(self._finished(cascade))

    def _finished(self, cascade: Cascade) -> _Verified:
        """Check the whole chain as it will be written. While it misses, design it again to a tighter aim."""
        quantiser = Quantiser(cascade, self._word) if self._word else None
        attempts = []
        for mend in range(_MOST_MENDS):
            if quantiser:
                quantiser.refine()
            elif mend:
                cascade.mend()
            stages = self._stages(cascade, quantiser)
            in_bands, in_gaps = self._excess(cascade.plan, stages)
            attempts.append(_Verified(cascade.plan, stages, max(in_bands, in_gaps) / (1 - MARGIN)))
            if attempts[-1].excess <= 1 or (quantiser and quantiser.out_of_bits):
                break
            # The first miss is usually only that each stage was designed against the others' earlier taps.
            if mend or len(stages) == 1:
                cascade.aim *= max(min((1 - 2 * MARGIN) / in_bands, 1) ** mend, 0.8) * (1 - 10 * MARGIN)
            cascade.capped |= in_gaps > max(in_bands, 1)
        best = min(attempts, key=lambda each: each.rank)
        if quantiser and best.excess > 1:
            self._rule_out(quantiser.out_of_bits)
        return best

    def _stages(self, cascade: Cascade, quantiser: Quantiser | None) -> tuple[Stage, ...]:
        stages = []
        for slot, (up, down) in zip(self._in_order(cascade.plan), self._factors(cascade.plan), strict=True):
            values = cascade.filters[slot].taps
            taps = quantiser.stored[slot] if quantiser else Taps(values * up)
            order = (len(values) - 1) // (slot.down - 1) if slot.job is Job.CIC else None
            stages.append(Stage(taps._replace(up=up, down=down), slot.kind, order))
        return tuple(stages)

    def _excess(self, plan: Plan, stages: tuple[Stage, ...]) -> tuple[float, float]:
        """Return the most of a limit that the chain uses, in the bands and in the gaps, as float32 too."""
        demand, forms = self._demand, [stages]
        if not self._word and min(map(tightest_limit, demand.bands)) >= _SMALLEST_FLOAT32_LIMIT * demand.gain:
            forms.append(tuple(stage.in_single_precision() for stage in stages))
        in_bands = in_gaps = 0.0
        for form in forms:
            placed = zip(self._in_order(plan), form, strict=True)
            filters = [StageFilter(slot, stage.coefficients / stage.up) for slot, stage in placed]
            worst = largest_errors(filters, [*demand.bands, *demand.caps])
            in_bands = max(in_bands, *worst[: len(demand.bands)])
            in_gaps = max([in_gaps, *worst[len(demand.bands) :]])
        return in_bands, in_gaps * (1 - MARGIN)

    def _in_order(self, plan: Plan) -> Plan:
        return plan if self._rising else plan[::-1]

    def _factors(self, plan: Plan) -> tuple[Factor, ...]:
        return tuple(Factor(slot.down, slot.up) if self._rising else slot.factor for slot in self._in_order(plan))

    def _alternative(self, plan: Plan, lengths: dict[Slot, int], cost: float, estimated: bool) -> Alternative:
        slots = self._in_order(plan)
        kinds = tuple(slot.kind for slot in slots)
        sizes = tuple(lengths[slot] for slot in slots)
        return Alternative(self._factors(plan), kinds, sizes, cost * self._per_input, estimated)

    def _estimated(self, plan: Plan) -> Alternative:
        multiplies = {slot: round(estimated_multiplies(slot, self._demand)) for slot in plan}
        multiplies |= {slot: multiplies[slot] | 1 for slot in plan if slot.kind == "halfband"}
        lengths = {slot: 2 * count - 3 if slot.kind == "halfband" else count for slot, count in multiplies.items()}
        cost = sum(slot.cost(count, self._demand) for slot, count in multiplies.items())
        return self._alternative(plan, lengths, cost, estimated=True)

    def _alternatives(self) -> dict[Plan, Alternative]:
        """Return the most that is known of each plan that was not found wanting."""
        known = {plan: self._estimated(plan) for plan in sorted(self._waiting, key=self._hope)[:_RUNNERS_UP]}
        for cascade in sorted(self._settled, key=lambda each: -each.cost):  # so a plan ends with its cheapest
            lengths = {slot: len(each.taps) for slot, each in cascade.filters.items()}
            known[cascade.plan] = self._alternative(cascade.plan, lengths, cascade.cost, estimated=bool(self._word))
        for plan, stages, excess in self._found:
            if excess <= 1:
                known[plan] = Alternative.of(stages)
        return known
