"""The ways to split a ratio into stages, cheapest first by estimate.

A plan is a path that starts at the low rate and takes one factor at a time. A stage's estimate depends only on its
place, so dynamic programming gives the least cost from any place to the end, and with that A* lists the paths in order.
The same gives the least memory and delay to the end, so a path waits as soon as it cannot keep a budget.
"""

import heapq
from collections.abc import Callable, Collection, Iterator
from functools import cache, partial
from itertools import count
from math import inf, isqrt
from typing import NamedTuple

from remezcli.design.budget import estimated_needs
from remezcli.design.multistage.candidates import BUDGET_ALLOWANCE
from remezcli.design.multistage.chain_spec import ChainSpec
from remezcli.design.multistage.stage_plans import Plan, StagePlan, StageRole, estimated_multiplies, is_lost_in_rounding
from remezcli.model.arrays import NYQUIST
from remezcli.model.chain import MOST_CIC_ORDER, MOST_LARGER_TERM, RateChange
from remezcli.spec.model import Spec

_FIRST_SPREADS = 40  # that are tried for each halving: a step of under 2% seldom saves a tap
_LUCK_IN_A_BUDGET = 1.01  # by which another plan's estimate may be the nearer
_AS_NEAR = 1.04  # times the nearest plan's share of a budget, where none is within it


class _Reach(NamedTuple):
    """How far out a path has come: the products of its factors, and whether it has its equaliser."""

    up: int = 1
    down: int = 1
    equalised: bool = False
    spread: int = 0  # in a cascade, that of the last stage so far


@cache
def divisors(number: int) -> list[int]:
    """List a number's divisors, in order."""
    small = [divisor for divisor in range(1, isqrt(number) + 1) if number % divisor == 0]
    return sorted({*small, *(number // divisor for divisor in small)})


class Planner:
    """Lists the plans for a change of rate, as if it fell."""

    def __init__(self, chain: ChainSpec, change: RateChange, spec: Spec) -> None:
        self._chain, self._change, self._spec = chain, change, spec
        outer_first = [(down, up) for up, down in change.factors[::-1]] if chain.transposed else change.factors
        self._due = dict(enumerate(outer_first, 1))  # any factors that are given, by the number of stages left
        self._shares: list[Callable[..., float]] = [
            partial(self._share, index) for index, limit in enumerate(spec.budget) if limit
        ]
        self._allowance = BUDGET_ALLOWANCE  # of each budget, for a plan's estimate
        self._taps_short = 0.0  # of each stage's estimate, as overruns have shown
        self._ruled_out: set[StagePlan] = set()
        self.estimate = cache(self._estimate)
        self._steps = cache(self._usable_steps)
        self._to_end = cache(self._least_to_end)

    def rule_out(self, stage_plans: Collection[StagePlan]) -> None:
        """Leave out of later lists every plan that has one of these."""
        self._ruled_out.update(stage_plans)
        self._steps.cache_clear()
        self._to_end.cache_clear()

    def plans(self, tried: Collection[Plan] = (), or_nearest: bool = True) -> Iterator[Plan]:
        """Yield the untried plans that may keep the budgets, cheapest first; or else those that come nearest."""
        stages, order = len(self._due) or self._change.max_stages, count()
        measures: list[Callable[..., float]] = [self.estimate, *self._shares]
        most_use = inf if or_nearest else self._allowance
        paths: list[tuple[float, float, int, _Reach, Plan]] = [(0.0, 0.0, next(order), _Reach(), ())]
        while paths and paths[0][0] <= most_use:
            use, _, _, place, plan = heapq.heappop(paths)
            left = stages - len(plan)
            if self._is_end(place, left):
                if plan not in tried:
                    most_use = min(most_use, use * _AS_NEAR if use > self._allowance else use)
                    yield plan
                continue
            for stage_plan, following in self._steps(place, self._due.get(left)):
                longer = (*plan, stage_plan)
                cost, *shares = (
                    sum(map(measure, longer)) + self._to_end(measure, following, left - 1) for measure in measures
                )
                if cost < inf:
                    heapq.heappush(paths, (max([self._allowance, *shares]), cost, next(order), following, longer))

    def note_overrun(self, plan: Plan, used: float) -> None:
        """Add taps to every stage's estimate, after a plan has taken `used` of a budget.

        Short stages with wide spreads are the worst estimated. A factor would also rule out the plans of long ones.
        """
        fullest = max(self._shares, key=lambda share: sum(map(share, plan)))
        estimate = sum(map(fullest, plan))
        per_tap = sum(fullest(each, more_taps=1) for each in plan) - estimate
        self._taps_short += max(used - estimate, 0) / per_tap
        self._allowance = _LUCK_IN_A_BUDGET
        self._to_end.cache_clear()

    def _share(self, index: int, stage_plan: StagePlan, more_taps: int = 0) -> float:
        """Estimate a stage's share of the budget for memory (0) or for delay (1)."""
        chain = self._chain
        length = stage_plan.length_for(estimated_multiplies(stage_plan)) or MOST_CIC_ORDER * stage_plan.down
        spread, phases = stage_plan.spread if chain.is_cascade else 1, stage_plan.in_the_signal.up
        memory, delay = estimated_needs(
            self._spec, length + self._taps_short + more_taps, phases, spread, stage_plan.kind
        )
        input_spread = chain.down if chain.transposed else chain.up
        return (memory, delay * stage_plan.spread / spread / input_spread)[index] / (self._spec.budget[index] or inf)

    def _estimate(self, stage_plan: StagePlan) -> float:
        if is_lost_in_rounding(stage_plan):
            return inf
        multiplies = estimated_multiplies(stage_plan)
        # An estimate can be long, so a stage is ruled out only when it is well past the budget.
        return (
            stage_plan.cost(multiplies) if stage_plan.length_for(multiplies) < 1.25 * self._spec.max_taps + 8 else inf
        )

    def _is_end(self, place: _Reach, left: int) -> bool:
        if self._due and left:
            return False
        whole = (place.up, place.down) == (self._chain.up, self._chain.down)
        return whole and (place.equalised or self._chain.is_plain_lowpass)

    def _least_to_end(self, measure: Callable[[StagePlan], float], place: _Reach, left: int) -> float:
        if self._is_end(place, left):
            return 0.0
        steps = self._steps(place, self._due.get(left)) if left else []
        return min((measure(each) + self._to_end(measure, after, left - 1) for each, after in steps), default=inf)

    def _usable_steps(self, place: _Reach, due: tuple[int, int] | None) -> list[tuple[StagePlan, _Reach]]:
        return [
            (each, reached._replace(equalised=place.equalised or each.role is StageRole.EQUALISER))
            for each, reached in self._next_steps(place, due)
            if each not in self._ruled_out and self.estimate(each) < inf
        ]

    def _next_steps(self, place: _Reach, due: tuple[int, int] | None) -> Iterator[tuple[StagePlan, _Reach]]:
        chain = self._chain
        for up, down in self._free_factors(place) if due is None else [due]:
            reached, roles = _Reach(place.up * up, place.down * down), self._roles(place, up, down)
            if self._change.cic and up == 1 < down and reached[:2] == (chain.up, chain.down):
                roles.append(StageRole.CIC)
            spread = place.up * chain.down // reached.down
            yield from ((StagePlan(chain, up, down, spread, role, place == _Reach()), reached) for role in roles)

    def _roles(self, place: _Reach, up: int, down: int) -> list[StageRole]:
        roles = [StageRole.SUPPRESSOR if place.equalised else StageRole.EQUALISER]
        if (up, down) == (1, 2) and not self._chain.structure.magnitude_only:  # a half-band has linear phase
            roles.append(StageRole.HALFBAND if place.equalised else StageRole.FLAT_HALFBAND)
        return roles

    def _free_factors(self, place: _Reach) -> Iterator[tuple[int, int]]:
        if place == _Reach():
            yield 1, 1  # a last stage that keeps the rate
        for down in divisors(self._chain.down // place.down)[1:]:
            for up in divisors(self._chain.up // place.up):
                # The rate never dips under the lower end's.
                if place.down * down > place.up * up:
                    yield up, down


class CascadePlanner(Planner):
    """Lists cascades. A path starts at any spread, and each step divides that, down to 1.

    Its stage plans are those of a falling rate: each `down` is the ratio of the spread inside it to its own.
    """

    def _is_end(self, place: _Reach, left: int) -> bool:
        return place.spread == 1 and (place.equalised or self._chain.is_plain_lowpass)

    def _next_steps(self, place: _Reach, due: tuple[int, int] | None) -> Iterator[tuple[StagePlan, _Reach]]:
        if place.spread:
            downs = divisors(place.spread)[1:]
            shapes = [(down, place.spread // down, role) for down in downs for role in self._roles(place, 1, down)]
        else:
            first = (1, StageRole.EQUALISER), *((2, role) for role in self._roles(place, 1, 2)[1:])
            shapes = [(down, spread, role) for spread in self._first_spreads() for down, role in first]
        for down, spread, role in shapes:
            yield StagePlan(self._chain, 1, down, spread, role, not place.spread), _Reach(spread=spread)

    def _first_spreads(self) -> list[int]:
        """Where there are many, keep those with the most divisors, which leave the most ways on."""
        chain = self._chain
        width = chain.stop_edge - chain.keep_from if chain.keep_from else (chain.pass_edge + chain.stop_edge) / 2
        most, spreads = min(int(NYQUIST / width), MOST_LARGER_TERM), [1]
        while most > 1:
            octave = range(most, max(most // 2, 1), -1)
            spreads += sorted(octave, key=lambda spread: -len(divisors(spread)))[:_FIRST_SPREADS]
            most //= 2
        return spreads
