"""Any ratio: whole-number stages bring the rate near, and an interpolated stage makes the rest.

Either the interpolated stage has the spec's bands, and the stages before it only stop what would alias into them; or
those stages have the bands, and it only stops their images, with a short table. Each part is a chain of its own to the
planner, within its share of the limits, and the two are then verified together.
"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice, product
from math import ceil, floor, inf, pi, sqrt
from typing import NamedTuple

import numpy as np

from remezcli.design.budget import estimated_use
from remezcli.design.job import Job
from remezcli.design.length_formulas import Step, herrmann
from remezcli.design.multistage.bands import stage_target
from remezcli.design.multistage.candidates import Chain
from remezcli.design.multistage.chain_spec import ChainSpec, is_stopband, moved
from remezcli.design.multistage.plans import divisors
from remezcli.design.multistage.search import ChainSearch
from remezcli.model.arrays import NYQUIST
from remezcli.model.budget import Budget
from remezcli.model.chain import Alternative, Factor, Outline, Plans, RateChange, interpolated_multiplies
from remezcli.model.precision import MINIMUM_PHASE_FLOOR
from remezcli.model.problem import Band
from remezcli.model.target import Target

_LINE_IMAGES = pi**2 / sqrt(45)  # the lines leave this times u² of a tone at u, in the table's own frequency
_LINE_DROOP = pi**2 / 3  # and take this times u² from its gain
_LOUDEST_TONE = 0.2  # of the way across the transition: the gain falls past this faster than the lines' images rise
# Of the stopband's limit. The last has 25% fewer phases than the first, and 7% more taps.
_LINE_SHARES = 0.5, 0.7, 0.9
_DROOP_SHARE = 0.1  # of the passband's limit, for the lines
_WIDE_SHARE = 0.2  # the same, for the part that has wide transitions
_IMAGE_SHARE = 0.6  # of the stopband's limit, for the table, where the stages before it leave images too
_IMAGES_OVER_ONE = 1.6  # the nearest image's limit is about so many times tighter than that on their sum
_RISING = (2, 3, 4, 6, 8, 12, 16, 24, 32)
_MOST_OVERSAMPLING = 6  # of the output's rate, at the input of the interpolated stage
_DIVISORS_TRIED = 4  # for each octave of that rate: those with the most divisors of their own
_TAPS_AS_DEAR = 40_000  # a table so long doubles a plan's rank: it takes seconds to design, and fits no cache
_LONGEST = 1.5  # times its estimate: a table that needs more is short of bits, and not of taps
_PLANS_DESIGNED = 3
_WORTH_DESIGNING = 1.05  # times the cost to beat
_MOST_ATTEMPTS = 3


class _Plan(NamedTuple):
    """The whole-number change that comes first, and how the job is shared."""

    front: Factor
    is_table_sharp: bool
    line_share: float

    @property
    def rate(self) -> float:
        """The rate at the interpolated stage's input, where the chain's is 1."""
        return self.front.up / self.front.down

    @property
    def table_ripple(self) -> float:
        """The table's share of the passbands' limits."""
        return 1 - _DROOP_SHARE - _WIDE_SHARE * (self.front != (1, 1)) if self.is_table_sharp else _WIDE_SHARE

    @property
    def image_share(self) -> float:
        """The share of the stopbands' limits that the table and its lines have together."""
        return _IMAGE_SHARE if self.front.up > 1 else 1.0


class AnyRatioSearch:
    """Finds a chain that ends in an interpolated stage, and meets a job's target in its number format."""

    def __init__(self, job: Job, change: RateChange) -> None:
        self._job, self._change = job.with_target(job.target.with_transitions_capped()), change
        up = job.target.up
        whole = ChainSpec(self._job, RateChange(up, 1))
        # From here on, frequencies are in cycles per input sample.
        self._bands = [moved(band, up) for band in whole.bands]
        self._points = {frequency * up: gain for frequency, gain in whole.points}
        self._pass_edge, self._stop_edge = whole.pass_edge * up, whole.stop_edge * up
        self._ripple, self._limit = whole.ripple, min(whole.stop_limits, default=1.0)
        self._front_estimates: dict[tuple[Factor, bool], Alternative] = {}
        estimates = {plan: estimate for plan in self._plans() if (estimate := self._estimate(plan))}
        self._ranked: dict[tuple[Factor, bool], tuple[_Plan, Alternative]] = {}  # the best shares for each front
        for plan, estimate in sorted(estimates.items(), key=lambda pair: self._rank(pair[1])):
            self._ranked.setdefault(plan[:2], (plan, estimate))

    def estimates(self, count: int) -> list[Alternative]:
        """Give the most promising plans, by formula alone."""
        return [estimate for _, estimate in islice(self._ranked.values(), count)]

    def best(self, to_beat: float) -> Chain | None:
        """Give the cheapest chain that was found to meet the limits, or else the nearest miss, if there is any."""
        found: list[Chain] = []
        for plan, estimate in islice(self._ranked.values(), _PLANS_DESIGNED):
            to_beat = min(
                [to_beat, *(Alternative.of(chain.stages).multiplies_per_input for chain in found if chain.met)]
            )
            is_longer = any(chain.met for chain in found) and estimate.taps > Alternative.of(found[0].stages).taps
            if _WORTH_DESIGNING * estimate.multiplies_per_input < to_beat and not is_longer:
                found += filter(None, [self._verified(plan, estimate.stages[-1].length)])
        if not found:
            return None
        winner, *others = sorted(found, key=lambda chain: chain.rank)
        runners_up = tuple(Alternative.of(each.stages) for each in others if each.met)
        return winner._replace(plans=Plans(None, runners_up, len(found)))

    def _rank(self, estimate: Alternative) -> tuple[float, float]:
        """Rank a plan by how far it is over the budgets, and then by cost."""
        dearness = 1 + estimate.taps / _TAPS_AS_DEAR
        return max(estimated_use(self._job.spec, estimate), 1), estimate.multiplies_per_input * dearness

    def _plans(self) -> Iterator[_Plan]:
        ratio, fronts = self._change.up / self._change.down, [(Factor(1, 1), True)]
        if self._change.max_stages > 1 and self._stop_edge + self._pass_edge <= _MOST_OVERSAMPLING:
            fronts += [(Factor(up, 1), False) for up in _RISING if up <= _MOST_OVERSAMPLING * max(ratio, 1) / 2]
            most = floor(1 / max(ratio, self._pass_edge + self._stop_edge))
            for octave in range(_MOST_OVERSAMPLING.bit_length()):
                downs = sorted(range(most >> octave, max(most >> octave + 1, 1), -1), key=self._awkwardness)
                fronts += product((Factor(1, down) for down in downs[:_DIVISORS_TRIED]), (True, False))
        for (front, is_table_sharp), share in product(fronts, _LINE_SHARES):
            if front.up / front.down - self._stop_edge > self._pass_edge or front == (1, 1):
                yield _Plan(front, is_table_sharp, share)

    def _awkwardness(self, down: int) -> tuple[bool, int]:
        """Rank a factor: by whole bytes of one-bit input, and then by the ways in which it can be split."""
        return bool(self._job.spec.datapath.input_bits and down % 8), -len(divisors(down))

    def _estimate(self, plan: _Plan) -> Alternative | None:
        rate, phases = plan.rate, self._phases(plan, 1.0)
        start = self._stop_edge if plan.is_table_sharp else rate - self._stop_edge
        limit = plan.image_share * self._limit * sqrt(1 - plan.line_share**2) / _IMAGES_OVER_ONE
        if self._job.target.structure.magnitude_only and limit / sqrt(phases) < MINIMUM_PHASE_FLOOR:
            return None  # its many images would each have to be deeper than that
        step = Step((0, 0), plan.table_ripple * self._ripple, limit, (start - self._pass_edge) / (rate * phases))
        for_any_edge = self._job.estimate.taps / self._job.target.up * rate if plan.is_table_sharp else 2
        in_a_phase = ceil(max(herrmann(step) / phases, for_any_edge, 2))
        if in_a_phase * phases > self._job.spec.max_taps:
            return None
        if plan[:2] not in self._front_estimates and (front := self._front(plan, 1.0)):
            self._front_estimates[plan[:2]] = front.estimates(1)[0]
        before = self._front_estimates.get(plan[:2], Alternative((), 0.0))
        multiplies = interpolated_multiplies(in_a_phase) * self._change.up / self._change.down
        table = Outline(self._rest_of_the_ratio(plan), "interpolated", in_a_phase * phases - 1)
        return Alternative((*before.stages, table), before.multiplies_per_input + multiplies, True, phases=phases)

    def _verified(self, plan: _Plan, likely_taps: int) -> Chain | None:
        """Design both parts, and measure the whole. While it misses, design them again to a tighter aim."""
        tried: list[Chain] = []
        aim = 1.0
        for _ in range(_MOST_ATTEMPTS):
            parts = [self._table(plan, aim, likely_taps).best(inf)]
            if parts[0] and (front := self._front(plan, aim)):
                parts.insert(0, front.best(inf))
            if not all(parts):
                break
            stages = [stage for part in parts if part for stage in part.stages]
            ratio, trim_ppm = self._rest_of_the_ratio(plan), self._change.trim_ppm
            table = stages.pop()._replace(kind="interpolated", ratio=ratio, trim_ppm=trim_ppm)
            tried.append(chain := Chain.measured(self._job, (*stages, table)))
            if chain.in_bands <= 1 or any(part.in_bands > 1 for part in parts if part):
                break
            aim /= chain.in_bands**2  # only a part of the error follows the aim
        return min(tried, key=lambda chain: chain.rank, default=None)

    def _rest_of_the_ratio(self, plan: _Plan) -> Factor:
        rest = Fraction(self._change.up * plan.front.down, self._change.down * plan.front.up)
        return Factor(*rest.as_integer_ratio())

    def _phases(self, plan: _Plan, aim: float) -> int:
        """Give the fewest phases with which the lines keep to their shares. An even number centres the table."""
        loudest = min(self._pass_edge + _LOUDEST_TONE * (self._stop_edge - self._pass_edge), NYQUIST)
        limit = aim * plan.line_share * plan.image_share * self._limit
        for_images = loudest * sqrt(_LINE_IMAGES / limit)
        for_droop = self._pass_edge * sqrt(_LINE_DROOP / (_DROOP_SHARE * self._ripple))
        return 2 * ceil(max(for_images, for_droop, 2 * self._stop_edge + plan.rate) / plan.rate / 2)

    def _front(self, plan: _Plan, aim: float) -> ChainSearch | None:
        up, down = plan.front
        if up == down:
            return None
        ripple = 1 - _DROOP_SHARE - plan.table_ripple
        shares = aim * ripple, aim * (sqrt(1 - _IMAGE_SHARE**2) if up > 1 else 1 / (1 + self._ripple))
        target = self._target(up, 1 / down - self._stop_edge if plan.is_table_sharp else None, shares, up)
        change = RateChange(up, down, max_stages=self._change.max_stages - 1, cic=self._change.cic)
        return ChainSearch(self._part(target, plan.front), change)

    def _table(self, plan: _Plan, aim: float, likely_taps: int) -> ChainSearch:
        rate, phases = plan.rate, self._phases(plan, aim)
        shares = aim * plan.table_ripple, aim * plan.image_share * sqrt(1 - plan.line_share**2)
        target = self._target(rate * phases, None if plan.is_table_sharp else rate - self._stop_edge, shares, phases)
        lifted = (point._replace(gain=point.gain / np.sinc(point.frequency) ** 2) for point in target.points)
        job = self._part(replace(target, points=tuple(lifted)), Factor(phases, 1))
        job = job._replace(spec=replace(job.spec, datapath=job.spec.datapath._replace(input_bits=None)))
        most = min(job.spec.max_taps, ceil(_LONGEST * likely_taps) + 2 * phases)
        lengths = range(2 * phases - 1, most + 1, phases)  # with a zero at each end, whole phases
        return ChainSearch(job.on_terms(lengths=(lengths,)), RateChange(phases, 1, (Factor(phases, 1),)))

    def _part(self, target: Target, factor: Factor) -> Job:
        """Ask for one part. The budgets are for the whole."""
        return self._job.with_settings(budget=Budget())._replace(target=target, factor=factor)

    def _target(self, rate: float, wide_edge: float | None, shares: tuple[float, float], up: int) -> Target:
        """State one part's job at its own rate: the spec's bands, or with a `wide_edge` a plain lowpass up to that."""
        bands, points = self._bands, self._points
        if wide_edge is not None:
            bands = [Band(0.0, self._pass_edge, 1.0, 1 / self._ripple), Band(wide_edge, inf, 0.0, 1 / self._limit)]
            points = {at: 1.0 for at, gain in points.items() if gain}
        bands = [moved(band, 1 / rate).weighted(1 / shares[is_stopband(band)]) for band in bands]
        *lower, last = (band for band in bands if band.low < NYQUIST)
        last = last._replace(high=NYQUIST) if is_stopband(last) else last
        exact = {at / rate: gain for at, gain in points.items() if at / rate <= NYQUIST}
        target = stage_target(self._job.target.structure, [*lower, last], exact, 1.0, 1)
        return replace(target, up=up, transition_rule=self._job.target.transition_rule)
