"""The stages of one plan, each designed beside the others.

Giving each stage its own share of the ripple wastes taps. Here an outer stage only suppresses what would fold onto the
kept band, and lets its passband droop; the equaliser undoes the droop of them all. Each is designed in turn, weighted
by the response of the others: first as a draft (drafting.py), and in the best plans as it is written (finishing.py).
"""

from abc import ABC, abstractmethod
from math import log, prod, sqrt

import numpy as np

from remezcli.design.job import Job, Options, SearchTerms
from remezcli.design.length_formulas import Estimate
from remezcli.design.multistage import bands
from remezcli.design.multistage.candidates import must_hold_in_float32
from remezcli.design.multistage.chain_spec import KeptBand, is_stopband
from remezcli.design.multistage.filters import Rest, Sketch, StageFilter
from remezcli.design.multistage.stage_plans import (
    MOST_CIC_DROOP,
    RIPPLE_SHARE,
    Plan,
    StagePlan,
    StageRole,
    cic_orders,
    estimated_multiplies,
)
from remezcli.design.result import Design
from remezcli.design.search.bisection import NoLength, between
from remezcli.design.search.written import shortest_as_written
from remezcli.errors import RemezError
from remezcli.measure.verdict import measure
from remezcli.model.arrays import NYQUIST, times
from remezcli.model.chain import Stage, cic_integers
from remezcli.model.problem import Band
from remezcli.model.structures.base import LengthClass, Multiband, Structure
from remezcli.model.structures.nyquist import HalfBand
from remezcli.model.taps import Taps
from remezcli.model.target import Target

FIRST_AIM = 1 - 4e-5  # of each limit: a little under it, so that another program's measurement agrees that it is met
_CAPPED_SHARE = 0.9  # of the equaliser's transition, up to where it must have begun to fall
_TYPICAL_FALL = log(1e4)  # of the error, over a filter's whole length: the first step of a search assumes it
_LONGEST = 3.0  # times its estimate, and a few taps more: a stage that needs more has no place in a good plan


class Infeasible(Exception):
    """A stage cannot do its job within the taps that it is allowed. The argument is its `StagePlan`."""


class JointDesign(ABC):
    """One plan's stages as they stand, any of which can be designed again."""

    _fineness = 1  # times the usual points, in the tables of the other stages' response

    def __init__(self, job: Job, plan: Plan, must_fall: bool) -> None:
        """With `must_fall`, the equaliser's transition is constrained to what the outer stages leave it to suppress."""
        self._job, self._chain = job, plan[0].chain
        self.plan, self.must_fall = plan, must_fall
        self.filters: dict[StagePlan, StageFilter] = {}
        self._gains: dict[StagePlan, float] = {}  # of each stage, over that of its entry in `filters`
        self._aim = FIRST_AIM  # for each stage's weighted error
        self._left_by_noise = 1.0  # of the stopbands' limits
        self._capped = len(self._chain.shaped) > 1 or self._chain.shaped[0].low > 0
        # The equaliser's integers can undo no other gain exactly, so each outer stage's taps must then sum to 1.
        self._needs_unit_gain = bool(job.spec.quantize) and any(gain and not at for at, gain in self._chain.points)
        self._equaliser = next((each for each in plan if each.role is StageRole.EQUALISER), None)
        # The order of their design: the equaliser, which undoes the others' droop, comes last.
        self._in_turn = sorted(plan, key=lambda each: each == self._equaliser)

    @property
    def multiplies(self) -> dict[StagePlan, int]:
        """The taps of each stage that are not zero. A CIC filter only adds."""
        return {key: int(np.count_nonzero(each.taps)) * (key.kind != "cic") for key, each in self.filters.items()}

    @property
    def cost(self) -> float:
        """What the stages cost as they stand, in multiplies for each sample at the high rate."""
        return sum(stage_plan.cost(count) for stage_plan, count in self.multiplies.items())

    def design(self, stage_plan: StagePlan, least: int) -> Stage:
        """Put in its place the shortest stage, of `least` taps or more, that does its planned job beside the others."""
        match stage_plan.role:
            case StageRole.EQUALISER:
                stage = self._equaliser_stage(stage_plan, least)
            case StageRole.SUPPRESSOR:
                stage = self._suppressor_stage(stage_plan, least)
            case StageRole.HALFBAND | StageRole.FLAT_HALFBAND:
                stage = self._halfband_stage(stage_plan, least)
            case StageRole.CIC:
                stage = self._cic_stage(stage_plan, least)
        self._put(stage_plan, stage)
        return stage._replace(kind=stage_plan.kind)

    def _put(self, stage_plan: StagePlan, stage: Stage) -> None:
        """Give a stage new taps. The equaliser is scaled so that the passband's weakest part stays as it was."""
        before = self._least_gain(stage_plan)
        unscaled = stage.coefficients / (stage.up * self._gains.get(stage_plan, 1.0))
        self.filters[stage_plan] = StageFilter(stage_plan, unscaled)
        if stage_plan != self._equaliser and self._equaliser in self.filters:
            lifted = self.filters[self._equaliser].taps * before / self._least_gain(stage_plan)
            self.filters[self._equaliser] = StageFilter(self._equaliser, lifted)

    @abstractmethod
    def _suppressor_stage(self, stage_plan: StagePlan, least: int) -> Stage:
        """Design a stage that only stops what would fold onto the kept band."""

    @abstractmethod
    def _shortest(self, stage_plan: StagePlan, wanted: list[Band], least: int, at_dc: float = 0.0) -> Stage:
        """Design a stage that has these bands. `at_dc` is an exact gain there, unless it is 0."""

    def _equaliser_stage(self, stage_plan: StagePlan, least: int) -> Stage:
        flat = [each for each in self.plan if each.role is StageRole.FLAT_HALFBAND]
        ripple_used = sum(self.filters[each].ripple for each in flat)
        chain, rest = self._chain, self._rest(stage_plan)
        falling = bands.transition_band(stage_plan, rest) if self.must_fall else None
        capped_to = min(chain.stop_edge, NYQUIST / stage_plan.spread) if self._capped else 0.0
        if falling:  # the cap stops short of it, since bands that touch with different gains would fix the error
            transition = falling.low / stage_plan.spread - chain.pass_edge
            capped_to = min(capped_to, chain.pass_edge + _CAPPED_SHARE * transition)
        wanted = bands.shaped_bands(stage_plan, self._rest(stage_plan, *flat), ripple_used, capped_to)
        above = [*([falling] if falling else []), *bands.stopbands(stage_plan, rest)]
        return self._shortest(stage_plan, wanted + above, least)

    def _halfband_stage(self, stage_plan: StagePlan, least: int) -> Stage:
        wanted = self._stopbands(stage_plan)
        if stage_plan.role is StageRole.FLAT_HALFBAND:
            wanted.insert(0, Band(0.0, stage_plan.pass_edge, 1.0, 1 / self._ripple_allowed(stage_plan)))
        return self._shortest(stage_plan, wanted, least, 1.0 if self._needs_unit_gain else 0.0)

    def _ripple_allowed(self, stage_plan: StagePlan) -> float:
        """Share the passband's limit. The inner stages are the longest, so they choose first."""
        left = self._chain.ripple - sum(self.filters[each].ripple for each in self.plan[: self.plan.index(stage_plan)])
        if left <= 0:
            raise Infeasible(stage_plan)
        return left if stage_plan == self.plan[-1] else RIPPLE_SHARE * left

    def _cic_stage(self, stage_plan: StagePlan, least: int) -> Stage:
        """Choose the lowest order that meets the stopbands, with a droop that the equaliser can undo."""
        stopbands = self._stopbands(stage_plan, self._least_gain(stage_plan))
        target = self._target(stage_plan, Multiband(), stopbands)
        highest = None
        for order in cic_orders(stage_plan):
            taps = cic_integers(stage_plan.down, order) / float(stage_plan.down) ** order
            droop = float(StageFilter(stage_plan, taps).passband_gains.min())
            if droop < 1 / MOST_CIC_DROOP:
                break
            highest = stage_plan.with_taps(taps)
            if len(taps) >= least and (not stopbands or measure(Taps(taps), target).worst_ratio <= droop):
                return highest
        if highest and self._equaliser and self._equaliser not in self.filters:
            return highest  # it cannot grow, so it is not given up for a sketch of the equaliser
        raise Infeasible(stage_plan)

    def _rest(self, *left_out: StagePlan) -> Rest:
        """Give the response of the other stages, with a sketch for each that is not yet designed."""
        others = [self.filters.get(each) or Sketch(each) for each in self.plan if each not in left_out]
        is_sketched = self._equaliser and self._equaliser not in (*left_out, *self.filters)
        lift = 1 / prod(map(self._least_gain, self.plan)) if is_sketched else 1.0  # which the equaliser will give
        return Rest(others, lift, self._fineness)

    def _stopbands(self, stage_plan: StagePlan, scale: float = 1.0) -> list[Band]:
        return bands.stopbands(stage_plan, self._rest(stage_plan), scale)

    def _least_gain(self, stage_plan: StagePlan) -> float:
        """Return the lowest passband gain of a stage that droops, and 1 for any other."""
        if stage_plan.role in (StageRole.SUPPRESSOR, StageRole.CIC) and stage_plan in self.filters:
            return float(self.filters[stage_plan].passband_gains.min())
        return 1.0

    def _target(self, stage_plan: StagePlan, structure: Structure, wanted: list[Band], at_dc: float = 0.0) -> Target:
        """State a stage's job at the gain that it is scaled to, and within its share of the stopbands' limits."""
        gain, share = self._gains.get(stage_plan, 1.0), self._left_by_noise * self._share_of_images(stage_plan)
        scaled = [
            band._replace(gain=times(band.gain, gain)).weighted(1 / (gain * (share if is_stopband(band) else 1.0)))
            for band in sorted(wanted, key=lambda band: band[:2])
        ]
        points = bands.exact_points(stage_plan, self.plan, self._rest(stage_plan)) | ({0.0: at_dc} if at_dc else {})
        exact = {frequency: gain * value for frequency, value in points.items()}
        structure = HalfBand() if stage_plan.kind == "halfband" else structure
        return bands.stage_target(structure, scaled, exact, self._aim, stage_plan.in_the_signal.up)

    def _share_of_images(self, stage_plan: StagePlan) -> float:
        """Give a stage's part of the stopband's limit, as an amplitude.

        The images of the stages that raise the rate add in power. A stage's cost is about linear in its decibels, so
        the least cost of all comes from shares of the power in proportion to their costs.
        """
        rising = [each for each in self.plan if each.in_the_signal.up > 1]
        costs = {each: each.cost(estimated_multiplies(each) or each.down) for each in rising}
        return sqrt(costs[stage_plan] / sum(costs.values())) if stage_plan in costs else 1.0

    def _lengths(self, stage_plan: StagePlan, target: Target, least: int) -> list[range]:
        """List the lengths that a stage may have, as a range for each of its structure's classes."""
        if given := self._job.terms.lengths:
            return [between(each, least) for each in given]
        most = self._job.spec.max_taps
        if len(self.plan) > 1:
            most = min(most, int(stage_plan.length_for(_LONGEST * estimated_multiplies(stage_plan) + 32)))
        classes = target.structure.length_classes
        # Even taps would come out antisymmetric in a mirror image, and would delay a path by half a sample.
        is_mirrored = self._chain.kept is KeptBand.HIGH and not self._chain.structure.magnitude_only
        if (is_mirrored or self._chain.is_a_path) and stage_plan.spread % 2:
            classes = tuple(each for each in classes if each != LengthClass(period=2, residue=0))
        elif stage_plan.role is StageRole.SUPPRESSOR and not (self._chain.keep_from or target.points):
            classes = (LengthClass(period=1, residue=0),)  # a factor of 1 + 1/z only helps it, so any tap more will do
        ranges = []
        for period, residue in classes:
            legal = target.structure.least_length(residue % 2 if period > 1 else 1, target.exact_frequencies)
            ranges.append(between(range(residue, most + 1, period), max(least, legal)))
        return ranges

    def _stage_job(self, stage_plan: StagePlan, target: Target, lengths: list[range], guess: float) -> Job:
        """Ask for a stage as for any filter. Nothing is claimed of it, since the chain is verified whole."""
        estimate = Estimate(guess, _TYPICAL_FALL / guess)
        terms = SearchTerms(tuple(lengths), estimate, limits_suffice=True, has_no_alternative=len(self.plan) == 1)
        return Job(self._job.spec, target, Options(must_hold_in_float32(self._job)), stage_plan.in_the_signal, terms)


def designed(stage_plan: StagePlan, job: Job) -> Design:
    """Run the search for a stage's shortest length."""
    try:
        return shortest_as_written(job)
    except (NoLength, RemezError):
        raise Infeasible(stage_plan) from None
