"""The stages of one plan, optimised together.

Giving each stage its own share of the ripple wastes taps. Here an outer stage only suppresses what would fold onto the
kept band, and lets its passband droop; the equaliser undoes the droop of them all. Each is designed in turn, weighted
by the response of the others, until the lengths settle.
"""

from collections.abc import Mapping
from itertools import pairwise
from math import isclose, log, prod, sqrt

import numpy as np

from remezcli.design.job import Job, Options, SearchTerms
from remezcli.design.length_formulas import Estimate
from remezcli.design.multistage import bands
from remezcli.design.multistage.candidates import Chain, must_hold_in_float32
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
from remezcli.implement.word_lengths import share_left_by_noise
from remezcli.measure.verdict import measure, measure_chain
from remezcli.model.arrays import NYQUIST, Array, signed_bits, times
from remezcli.model.chain import Stage, cic_integers
from remezcli.model.equivalent import tone_gains
from remezcli.model.images import is_too_deep_for_minimum_phase
from remezcli.model.problem import Band
from remezcli.model.structures.base import LengthClass, Multiband, Structure
from remezcli.model.structures.nyquist import HalfBand
from remezcli.model.taps import FixedPoint, Taps
from remezcli.model.target import Target

FIRST_AIM = 1 - 4e-5  # of each limit: a little under it, so that another program's measurement agrees that it is met
_POINTS_PER_RIPPLE = 16  # a sample is then within 0.5% of each peak
_EDGE_ROUNDING = 1e-9  # edges that add up to exactly one repeat may round to just under it
_PASSBAND_PLAY = 0.025  # of a suppressor's gain, either way. From 0.01 to 0.05, chains cost the same within 0.3%
_FINISHING_FINENESS = 4  # a miss may lie between the points of a draft's tables, so there are this many times more
_CAPPED_SHARE = 0.9  # of the equaliser's transition, up to where it must have begun to fall
_DRAFT_RESOLUTION = 0.005  # of a long stage's length: the last few taps take many solutions to find, and save little
TYPICAL_FALL = log(1e4)  # of the error, over a filter's whole length: the first step of a search assumes it
_MOST_GROWTH = 1.3  # of a stage's length in integers, and a few taps more: past that, it is the bits that are short
_STILL_OPTIMAL = 0.8  # of its error: at 0.75 and at 0.9, chains cost the same as with every stage designed again
_MOST_ROOTS = 128  # so many take as long to find as the filter does to design
_MOST_ROUNDS = 4  # of all the stages in turn, if their lengths do not repeat sooner
_LEFT_BY_LATER_ROUNDS = 0.93  # the later rounds may bring a plan down to this much of what its first one cost
_SCALED_PEAK = 0.96  # of full scale, between integer stages: finishing a stage may move its gain by _PASSBAND_PLAY
_AT_UNIT_GAIN = 1e-4  # the accuracy of a tone's gain
_NOISE_MARGIN = 0.95  # finishing the stages changes their noise by a few percent
_MOST_ATTEMPTS = 5  # at finishing
_MOST_TIGHTENING = 0.8  # of the aim, at once: a miss that needs more is not one of degree
_LEAST_TIGHTENING = 1 - 2e-4  # twice the solver's tolerance for a stage, so that the next attempt differs
_LONGEST = 3.0  # times its estimate, and a few taps more: a stage that needs more has no place in a good plan


class Infeasible(Exception):
    """A stage cannot do its job within the taps that it is allowed. The argument is its `StagePlan`."""


def may_need_to_fall(plan: Plan) -> bool:
    """Whether the outer stages may count on the equaliser to fall in its transition, sooner than it otherwise would.

    That is so for one that keeps the rate, if its transition's mirror image is in a stopband or it follows a CIC
    filter, which cannot grow. In any other plan it is cheaper for the outer stages to adapt.
    """
    inner = plan[0]
    if len(plan) == 1 or inner.role is not StageRole.EQUALISER or inner.factor != (1, 1) or inner.chain.keep_from:
        return False
    image_is_in_a_stopband = inner.pass_edge + inner.kept_edge < 1 - _EDGE_ROUNDING
    return image_is_in_a_stopband or plan[-1].role is StageRole.CIC


class JointDesign:
    """One plan's stages. They are drafted in rounds until they `settle`, and the best plans are then `verified`."""

    def __init__(self, job: Job, plan: Plan, drafts: dict[StagePlan, Design], must_fall: bool = False) -> None:
        """`drafts` has each stage's last draft, and is shared with the other plans.

        With `must_fall`, the equaliser's transition is constrained to what the outer stages leave for it to suppress.
        """
        self._job, self._chain = job, plan[0].chain
        self.plan, self._must_fall = plan, must_fall
        self._aim = FIRST_AIM  # for each stage's weighted error
        self._capped = len(self._chain.shaped) > 1 or self._chain.shaped[0].low > 0
        self.filters: dict[StagePlan, StageFilter] = {}
        self.out_of_bits: set[StagePlan] = set()  # the stages whose rounded taps missed their aim at every length
        self._finished: dict[StagePlan, Stage] = {}
        self._gains: dict[StagePlan, float] = {}  # of each finished stage, over that of its entry in `filters`
        self._left_by_noise = 1.0  # of the stopbands' limits
        self._is_draft = True
        self._drafts = drafts
        self._equaliser = next((each for each in plan if each.role is StageRole.EQUALISER), None)
        self._in_order = self._chain.in_order(plan)  # the signal's
        # The order of their design: the equaliser, which undoes the others' droop, comes last.
        self._in_turn = sorted(plan, key=lambda each: each == self._equaliser)

    def _assembled(self, finished: Mapping[StagePlan, Stage]) -> tuple[Stage, ...]:
        stages = [finished.get(each) or self._in_floats(each, self.filters[each].taps) for each in self._in_order]
        return tuple(map(_in_a_cascade, stages, self._in_order) if self._chain.is_cascade else stages)

    @property
    def multiplies(self) -> dict[StagePlan, int]:
        """The taps of each stage that are not zero. A CIC filter only adds."""
        return {key: int(np.count_nonzero(each.taps)) * (key.kind != "cic") for key, each in self.filters.items()}

    @property
    def cost(self) -> float:
        """What the stages cost as they stand, in multiplies for each sample at the high rate."""
        return sum(stage_plan.cost(count) for stage_plan, count in self.multiplies.items())

    def settle(self, to_beat: float) -> None:
        """Draft each stage against the others, in floats and with linear phase, until the lengths repeat.

        A plan that is clearly dearer than `to_beat` gets a single round. A length can swing between two values, and
        the cheaper is kept: if it misses, finishing lengthens it again.
        """
        rounds = []
        for _ in range(_MOST_ROUNDS if len(self.plan) > 1 else 1):
            before = self.multiplies
            for each in self._in_turn:
                self._put(each, self.design(each, 1))
            rounds.append((self.cost, dict(self.filters)))
            if self.multiplies == before or self.cost * (1 if before else _LEFT_BY_LATER_ROUNDS) > to_beat:
                break
        self.filters = min(reversed(rounds[1:] or rounds), key=lambda each: each[0])[1]

    def verified(self) -> Chain:
        """Measure the whole chain as it will be written. While it misses, design it again to a tighter aim."""
        tried: list[Chain] = []
        counts_more = self._chain.is_one_bit or self._chain.is_integer  # than the multiplies, in its cost
        for misses in range(_MOST_ATTEMPTS):
            if misses or self._chain.needs_finishing:
                self._finish()
            cost = self.cost * self._chain.per_input if counts_more else None
            tried.append(chain := Chain.measured(self._job, self._assembled(self._finished), cost))
            if chain.excess <= 1 or (self.out_of_bits and not _may_be_made_up(tried)):
                break
            # The first miss is usually only that each stage was designed against the others' earlier taps. One that
            # comes back shows that their errors add up, so each corrects by its shortfall once more.
            shortfall = min(FIRST_AIM / chain.in_bands, 1.0) ** misses
            self._aim *= _MOST_TIGHTENING if self.out_of_bits else max(shortfall, _MOST_TIGHTENING) * _LEAST_TIGHTENING
            self._capped |= chain.in_transitions > max(chain.in_bands, 1)
        return min(tried, key=lambda each: each.rank)

    def _finish(self) -> None:
        """Design each stage as it will be written, and in a way that cannot swing as the drafts can.

        The equaliser comes last, so it also undoes what rounding did to the others. No stage gets shorter, except on
        its way from linear to minimum phase. One that is out of bits stays as it is.
        """
        may_shorten = self._is_draft and self._chain.structure.magnitude_only
        self._is_draft = False
        if may_shorten:  # minimum phase has ceilings of its own, and can seldom follow a cap that touches a stopband
            self._capped = False
        if self._is_quantised and len(self.plan) > 1 and not self.out_of_bits:
            self._gains = {} if self._needs_unit_gain else self._scaling()
            self._left_by_noise = self._share_left_by_noise()
        for stage_plan in [each for each in self._in_turn if each not in self.out_of_bits]:
            least = 1 if may_shorten else len(self.filters[stage_plan].taps)
            for _ in range(2):  # a second time only if linear phase has just ceased to be minimum phase
                had_both = self._has_both_phases(stage_plan)
                self._finished[stage_plan] = self.design(stage_plan, least)
                self._put(stage_plan, self._finished[stage_plan])
                if not had_both or self._has_both_phases(stage_plan):
                    break

    def _has_both_phases(self, stage_plan: StagePlan) -> bool:
        """Tell whether a suppressor's zeros are all on the unit circle, so that it needs no minimum-phase design."""
        taps = self.filters[stage_plan].taps
        matters = self._chain.structure.magnitude_only and stage_plan.role is StageRole.SUPPRESSOR
        return bool(matters and taps[0] > 0 and len(taps) <= _MOST_ROOTS and np.allclose(np.abs(np.roots(taps)), 1))

    def _scaling(self) -> dict[StagePlan, float]:
        """Give each stage the gain at which a tone can just fill the words after it. The last gives the gain back.

        A half-band or a CIC stage has no gain to choose, so the ordinary stage before it leaves room for both.
        """
        peaks = tone_gains(self._assembled({}))
        free = [index for index, stage_plan in enumerate(self._in_order) if stage_plan.kind == "fir"]
        highest = (max(peaks[index:following]) for index, following in pairwise(free))
        # A decimator's outer stages peak at exactly 1, at DC, where their integers keep the sum.
        so_far = [1.0 if isclose(peak, 1, rel_tol=_AT_UNIT_GAIN) else _SCALED_PEAK / peak for peak in highest]
        gains = (after / before for before, after in pairwise([1.0, *so_far, 1.0]))
        return {self._in_order[index]: gain for index, gain in zip(free, gains, strict=False)}

    def _share_left_by_noise(self) -> float:
        """Find the part of the stopbands' limits that rounding between the stages leaves, as an amplitude."""
        options, quantize, limits = self._job.spec.datapath, self._job.spec.quantize, self._chain.stop_limits
        assert quantize and quantize.bits
        if options.inner_bits or not limits:
            return 1.0
        scaled = {each: self._in_floats(each, gain * self.filters[each].taps) for each, gain in self._gains.items()}
        limit = _NOISE_MARGIN * min(limits) * self._chain.gain
        return share_left_by_noise(self._assembled(scaled), limit, options.widths(quantize.bits)[0])

    def _put(self, stage_plan: StagePlan, stage: Stage) -> None:
        """Give a stage new taps. The equaliser is scaled so that the passband's weakest part stays as it was."""
        before = self._least_gain(stage_plan)
        unscaled = stage.coefficients / (stage.up * self._gains.get(stage_plan, 1.0))
        self.filters[stage_plan] = StageFilter(stage_plan, unscaled)
        if stage_plan != self._equaliser and self._equaliser in self.filters:
            lifted = self.filters[self._equaliser].taps * before / self._least_gain(stage_plan)
            self.filters[self._equaliser] = StageFilter(self._equaliser, lifted)

    def design(self, stage_plan: StagePlan, least: int) -> Stage:
        """Return the shortest stage, of `least` taps or more, that does its planned job beside the others."""
        match stage_plan.role:
            case StageRole.EQUALISER:
                return self._equaliser_stage(stage_plan, least)
            case StageRole.SUPPRESSOR if self._is_draft:
                return self._draft_suppressor(stage_plan)
            case StageRole.SUPPRESSOR:
                return self._finished_suppressor(stage_plan, least)
            case StageRole.HALFBAND | StageRole.FLAT_HALFBAND:
                return self._halfband_stage(stage_plan, least)
            case StageRole.CIC:
                return self._cic_stage(stage_plan, least)

    def _equaliser_stage(self, stage_plan: StagePlan, least: int) -> Stage:
        flat = [each for each in self.plan if each.role is StageRole.FLAT_HALFBAND]
        ripple_used = sum(map(self._ripple, flat))
        chain, rest = self._chain, self._rest(stage_plan)
        falling = bands.transition_band(stage_plan, rest) if self._must_fall else None
        capped_to = min(chain.stop_edge, NYQUIST / stage_plan.spread) if self._capped else 0.0
        if falling:  # the cap stops short of it, since bands that touch with different gains would fix the error
            transition = falling.low / stage_plan.spread - chain.pass_edge
            capped_to = min(capped_to, chain.pass_edge + _CAPPED_SHARE * transition)
        wanted = bands.shaped_bands(stage_plan, self._rest(stage_plan, *flat), ripple_used, capped_to)
        above = [*([falling] if falling else []), *bands.stopbands(stage_plan, rest)]
        # With nothing above the passband, the other parity's response there is not the one that the others counted on.
        return self._shortest(stage_plan, wanted + above, least, keep_parity=least > 1 and not above)

    def _draft_suppressor(self, stage_plan: StagePlan) -> Stage:
        """Draft a stage that only stops what would fold onto the kept band.

        The passband only has to lie between 1 and the most droop. Afterwards its peak is scaled to 1.
        """
        stopbands = self._stopbands(stage_plan, self._least_gain(stage_plan))
        if not stopbands:
            return self._in_floats(stage_plan, np.ones(1))
        centre, reach = (self._chain.most_droop + 1) / 2, (self._chain.most_droop - 1) / 2
        passband = Band(*stage_plan.passband, centre, 1 / reach)
        taps = self._shortest(stage_plan, [passband, *stopbands], 1).taps.at_unit_gain().values
        return self._in_floats(stage_plan, taps / self._passband_gains(StageFilter(stage_plan, taps)).max())

    def _finished_suppressor(self, stage_plan: StagePlan, least: int) -> Stage:
        """Design a suppressor as it will be written.

        Keep the passband near the shape that it has, so that the equaliser need lift no image more than it did.
        """
        before, stopbands = self.filters[stage_plan], self._stopbands(stage_plan)
        at_dc = float(before.taps.sum())
        # Its gain stays at 1, neither above nor below, so that no stage needs headroom for a steady signal.
        scale = 1 / (at_dc if self._needs_unit_gain else float(self._passband_gains(before).max()))
        passband = Band(
            *stage_plan.passband,
            lambda own: scale * before(own / stage_plan.spread),
            lambda own: 1 / (_PASSBAND_PLAY * scale * before(own / stage_plan.spread)),
        )
        most_lift = 1 / (scale * (1 - _PASSBAND_PLAY))
        wanted = [passband, *(band.weighted(most_lift) for band in stopbands)]
        return self._shortest(stage_plan, wanted, least, 0.0 if self._chain.keep_from else scale * at_dc)

    def _halfband_stage(self, stage_plan: StagePlan, least: int) -> Stage:
        wanted = self._stopbands(stage_plan)
        if stage_plan.role is StageRole.FLAT_HALFBAND:
            wanted.insert(0, Band(0.0, stage_plan.pass_edge, 1.0, 1 / self._ripple_allowed(stage_plan)))
        return self._shortest(stage_plan, wanted, least, 1.0 if self._needs_unit_gain else 0.0)

    def _cic_stage(self, stage_plan: StagePlan, least: int) -> Stage:
        """Choose the lowest order that meets the stopbands, with a droop that the equaliser can undo."""
        stopbands = self._stopbands(stage_plan, self._least_gain(stage_plan))
        target = self._target(stage_plan, Multiband(), stopbands, {})
        highest = None
        for order in cic_orders(stage_plan):
            taps = cic_integers(stage_plan.down, order) / float(stage_plan.down) ** order
            droop = float(self._passband_gains(StageFilter(stage_plan, taps)).min())
            if droop < 1 / MOST_CIC_DROOP:
                break
            highest = self._in_floats(stage_plan, taps)
            if len(taps) >= least and (not stopbands or measure(Taps(taps), target).worst_ratio <= droop):
                return _in_integers(highest) if self._is_quantised else highest
        if highest and self._equaliser and self._equaliser not in self.filters:
            return highest  # it cannot grow, so it is not given up for a sketch of the equaliser
        raise Infeasible(stage_plan)

    def _shortest(
        self, stage_plan: StagePlan, wanted: list[Band], least: int, at_dc: float = 0.0, keep_parity: bool = False
    ) -> Stage:
        """Give a stage's bands to the designer of any filter. `at_dc` is an exact gain there, unless it is 0."""
        structure = Multiband() if self._is_draft or self._has_both_phases(stage_plan) else self._chain.structure
        structure = HalfBand() if stage_plan.kind == "halfband" else structure
        points = bands.exact_points(stage_plan, self.plan, self._rest(stage_plan)) if self._chain.points else {}
        if at_dc:
            points[0.0] = at_dc
        target = self._target(stage_plan, structure, wanted, points)
        if structure.magnitude_only and is_too_deep_for_minimum_phase(target.bands):
            raise Infeasible(stage_plan)
        draft = self._drafts.get(stage_plan)
        if self._is_draft and draft and least <= draft.taps <= self._job.spec.max_taps and _still_serves(draft, target):
            return draft.chain[0]._replace(kind=stage_plan.kind)
        likely = draft.taps if draft else stage_plan.length_for(estimated_multiplies(stage_plan))
        guess = max(likely if self._is_draft else len(self.filters[stage_plan].taps), least, 2)
        lengths = self._lengths(stage_plan, target, least)
        if keep_parity:
            lengths = [each for each in lengths if each.step == 1 or each.start % 2 == least % 2]
        if self._is_draft and len(self.plan) > 1 and (stride := int(_DRAFT_RESOLUTION * guess)) > 1:
            lengths = [lengths[0][:: max(stride // lengths[0].step, 1)]]
        estimate = Estimate(guess, TYPICAL_FALL / guess)
        # Nothing is claimed of a stage, since the chain is verified whole.
        terms = SearchTerms(tuple(lengths), estimate, limits_suffice=True, has_no_alternative=len(self.plan) == 1)
        options = Options(float32=must_hold_in_float32(self._job))
        job = Job(self._job.spec, target, options, stage_plan.in_the_signal, terms)
        try:
            design = shortest_as_written(job.unrounded() if self._is_draft else job)
        except (NoLength, RemezError):
            raise Infeasible(stage_plan) from None
        if self._is_draft:
            self._drafts[stage_plan] = design
        if not design.met:
            self.out_of_bits.add(stage_plan)
        return design.chain[0]._replace(kind=stage_plan.kind)

    def _target(
        self, stage_plan: StagePlan, structure: Structure, wanted: list[Band], points: dict[float, float]
    ) -> Target:
        """State a stage's job at the gain that it is scaled to, and within its share of the stopbands' limits."""
        gain, share = self._gains.get(stage_plan, 1.0), self._left_by_noise * self._share_of_images(stage_plan)
        scaled = [
            band._replace(gain=times(band.gain, gain)).weighted(1 / (gain * (share if is_stopband(band) else 1.0)))
            for band in sorted(wanted, key=lambda band: band[:2])
        ]
        exact = {frequency: gain * value for frequency, value in points.items()}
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
        if len(self.plan) > 1 and self._is_quantised:
            most = min(most, int(_MOST_GROWTH * len(self.filters[stage_plan].taps)) + 8)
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

    def _in_floats(self, stage_plan: StagePlan, taps: Array) -> Stage:
        up, down = stage_plan.in_the_signal
        order = (len(taps) - 1) // (stage_plan.down - 1) if stage_plan.role is StageRole.CIC else None
        return Stage(Taps(taps * up, up=up, down=down), stage_plan.kind, order)

    @property
    def _is_quantised(self) -> bool:
        return not self._is_draft and self._job.spec.quantize is not None

    @property
    def _needs_unit_gain(self) -> bool:
        """Whether each outer stage's taps must sum to 1. The equaliser's integers can undo no other gain exactly."""
        return self._is_quantised and any(frequency == 0 and gain for frequency, gain in self._chain.points)

    def _rest(self, *left_out: StagePlan) -> Rest:
        """Give the response of the other stages, with a sketch for each that is not yet designed."""
        others = [self.filters.get(each) or Sketch(each) for each in self.plan if each not in left_out]
        is_sketched = self._equaliser and self._equaliser not in (*left_out, *self.filters)
        lift = 1 / prod(map(self._least_gain, self.plan)) if is_sketched else 1.0  # which the equaliser will give
        return Rest(others, lift, 1 if self._is_draft else _FINISHING_FINENESS)

    def _stopbands(self, stage_plan: StagePlan, scale: float = 1.0) -> list[Band]:
        return bands.stopbands(stage_plan, self._rest(stage_plan), scale)

    def _passband_gains(self, stage: StageFilter) -> Array:
        low, high = self._chain.passbands[0].low, self._chain.pass_edge
        return stage(np.linspace(low, high, 33 + int(_POINTS_PER_RIPPLE * stage.span * (high - low))))

    def _least_gain(self, stage_plan: StagePlan) -> float:
        """Return the lowest passband gain of a stage that droops, and 1 for any other."""
        if stage_plan.role in (StageRole.SUPPRESSOR, StageRole.CIC) and stage_plan in self.filters:
            return float(self._passband_gains(self.filters[stage_plan]).min())
        return 1.0

    def _ripple(self, stage_plan: StagePlan) -> float:
        return float(np.abs(self._passband_gains(self.filters[stage_plan]) - 1).max())

    def _ripple_allowed(self, stage_plan: StagePlan) -> float:
        """Share the passband's limit. The inner stages are the longest, so they choose first."""
        left = self._chain.ripple - sum(map(self._ripple, self.plan[: self.plan.index(stage_plan)]))
        if left <= 0:
            raise Infeasible(stage_plan)
        return left if stage_plan == self.plan[-1] else RIPPLE_SHARE * left


def _in_integers(cic: Stage) -> Stage:
    """Give a CIC stage its integers.

    A shift brings a CIC filter's gain to between 1/2 and 1, and the equaliser makes up the rest.
    """
    assert cic.cic_stages is not None
    integers = cic_integers(max(cic.factor), cic.cic_stages)
    stored = Taps.of_integers(integers, FixedPoint(cic.cic_growth, signed_bits(integers)))
    return cic._replace(taps=stored._replace(up=cic.up, down=cic.down))


def _in_a_cascade(stage: Stage, stage_plan: StagePlan) -> Stage:
    """Spread a stage's taps, turn them back if they were planned as a mirror image, and give them their sign."""
    taps, spread, chain = stage.coefficients, stage_plan.spread, stage_plan.chain
    if chain.kept is KeptBand.HIGH:
        taps = taps * (-1.0) ** (spread * np.arange(len(taps)))
        is_negative = (len(taps) - 1) * spread % 4 == 2  # their delay is odd, which is half a turn at Nyquist
    else:  # taps of even length negate their amplitude with each whole turn of their own frequency
        is_negative = len(taps) % 2 == 0 and (stage_plan.image_band.number + 1) // 2 % 2 == 1
    if is_negative and not chain.structure.magnitude_only:
        taps = -taps
    return stage._replace(taps=stage.taps._replace(values=taps + 0.0, spread=spread))  # the sum turns −0.0 into 0.0


def _still_serves(draft: Design, target: Target) -> bool:
    """Tell whether a stage meets a new target too, and is proven to be about as near the optimum of its length."""
    now = measure_chain(draft.chain, target)
    return now.met and now.lower_bound >= _STILL_OPTIMAL * draft.weighted_error


def _may_be_made_up(misses: list[Chain]) -> bool:
    """Tell whether other stages may yet leave enough of the limit on a tone's images to one that is out of bits."""
    *earlier, last = misses
    to_beat = earlier[-1].in_bands if earlier else 1 / _MOST_TIGHTENING
    return sum(stage.up > 1 for stage in last.stages) > 1 and last.in_bands < to_beat
