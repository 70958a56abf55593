"""A drafted plan's stages as they will be written: in the spec's phase and number format, scaled, and verified."""

from collections.abc import Mapping
from itertools import pairwise
from math import isclose

import numpy as np

from remezcli.design.job import Job
from remezcli.design.multistage.candidates import Chain
from remezcli.design.multistage.chain_spec import KeptBand
from remezcli.design.multistage.joint import FIRST_AIM, Infeasible, JointDesign, designed
from remezcli.design.multistage.stage_plans import StagePlan, StageRole
from remezcli.design.search.bisection import between
from remezcli.implement.word_lengths import share_left_by_noise
from remezcli.model.arrays import signed_bits
from remezcli.model.chain import Stage, cic_integers
from remezcli.model.equivalent import tone_gains
from remezcli.model.images import is_too_deep_for_minimum_phase
from remezcli.model.problem import Band
from remezcli.model.structures.base import Multiband
from remezcli.model.taps import FixedPoint, Taps

_PASSBAND_PLAY = 0.025  # of a suppressor's gain, either way. From 0.01 to 0.05, chains cost the same within 0.3%
_MOST_GROWTH = 1.3  # of a stage's length in integers, and a few taps more: past that, it is the bits that are short
_MOST_ROOTS = 128  # so many take as long to find as the filter does to design
_SCALED_PEAK = 0.96  # of full scale, between integer stages: finishing a stage may move its gain by _PASSBAND_PLAY
_AT_UNIT_GAIN = 1e-4  # the accuracy of a tone's gain
_NOISE_MARGIN = 0.95  # finishing the stages changes their noise by a few percent
_MOST_ATTEMPTS = 5  # at finishing
_MOST_TIGHTENING = 0.8  # of the aim, at once: a miss that needs more is not one of degree
_LEAST_TIGHTENING = 1 - 2e-4  # twice the solver's tolerance for a stage, so that the next attempt differs


class Finishing(JointDesign):
    """Takes over a draft's stages. None gets shorter, except on its way from linear to minimum phase."""

    _fineness = 4  # a miss may lie between the points of a draft's tables

    def __init__(self, job: Job, draft: JointDesign) -> None:
        super().__init__(job, draft.plan, draft.must_fall)
        self.filters = dict(draft.filters)
        self.out_of_bits: set[StagePlan] = set()  # the stages whose rounded taps missed their aim at every length
        self._finished: dict[StagePlan, Stage] = {}
        self._in_order = self._chain.in_order(self.plan)  # the signal's
        # Minimum phase has ceilings of its own, and can seldom follow a cap that touches a stopband.
        self._capped &= not self._chain.structure.magnitude_only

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

    def _assembled(self, finished: Mapping[StagePlan, Stage]) -> tuple[Stage, ...]:
        stages = [finished.get(each) or each.with_taps(self.filters[each].taps) for each in self._in_order]
        return tuple(map(_in_a_cascade, stages, self._in_order) if self._chain.is_cascade else stages)

    def _finish(self) -> None:
        """Design each stage again, but for any that is out of bits.

        The equaliser comes last, so it also undoes what rounding did to the others.
        """
        may_shorten = self._chain.structure.magnitude_only and not self._finished
        if self._job.spec.quantize and len(self.plan) > 1 and not self.out_of_bits:
            self._gains = {} if self._needs_unit_gain else self._scaling()
            self._left_by_noise = self._share_left_by_noise()
        for stage_plan in [each for each in self._in_turn if each not in self.out_of_bits]:
            least = 1 if may_shorten else len(self.filters[stage_plan].taps)
            for _ in range(2):  # a second time only if linear phase has just ceased to be minimum phase
                had_both = self._has_both_phases(stage_plan)
                self._finished[stage_plan] = self.design(stage_plan, least)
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
        scaled = {each: each.with_taps(gain * self.filters[each].taps) for each, gain in self._gains.items()}
        limit = _NOISE_MARGIN * min(limits) * self._chain.gain
        return share_left_by_noise(self._assembled(scaled), limit, options.widths(quantize.bits)[0])

    def _suppressor_stage(self, stage_plan: StagePlan, least: int) -> Stage:
        """Keep the passband near the shape that it has, so that the equaliser need lift no image more than it did."""
        before, stopbands = self.filters[stage_plan], self._stopbands(stage_plan)
        at_dc = float(before.taps.sum())
        # Its gain stays at 1, neither above nor below, so that no stage needs headroom for a steady signal.
        scale = 1 / (at_dc if self._needs_unit_gain else float(before.passband_gains.max()))
        passband = Band(
            *stage_plan.passband,
            lambda own: scale * before(own / stage_plan.spread),
            lambda own: 1 / (_PASSBAND_PLAY * scale * before(own / stage_plan.spread)),
        )
        most_lift = 1 / (scale * (1 - _PASSBAND_PLAY))
        wanted = [passband, *(band.weighted(most_lift) for band in stopbands)]
        return self._shortest(stage_plan, wanted, least, 0.0 if self._chain.keep_from else scale * at_dc)

    def _cic_stage(self, stage_plan: StagePlan, least: int) -> Stage:
        """Give it any integers. A shift brings their gain to between 1/2 and 1, and the equaliser makes up the rest."""
        cic = super()._cic_stage(stage_plan, least)
        if not self._job.spec.quantize:
            return cic
        assert cic.cic_stages is not None
        integers = cic_integers(stage_plan.down, cic.cic_stages)
        stored = Taps.of_integers(integers, FixedPoint(cic.cic_growth, signed_bits(integers)))
        return cic._replace(taps=stored._replace(up=cic.up, down=cic.down))

    def _shortest(self, stage_plan: StagePlan, wanted: list[Band], least: int, at_dc: float = 0.0) -> Stage:
        structure = Multiband() if self._has_both_phases(stage_plan) else self._chain.structure
        target, before = self._target(stage_plan, structure, wanted, at_dc), len(self.filters[stage_plan].taps)
        if structure.magnitude_only and is_too_deep_for_minimum_phase(target.bands):
            raise Infeasible(stage_plan)
        lengths = self._lengths(stage_plan, target, least)
        if len(self.plan) > 1 and self._job.spec.quantize:
            lengths = [between(each, stop=int(_MOST_GROWTH * before) + 9) for each in lengths]
        # With nothing above the passband, the other parity's response there is not the one that the others counted on.
        if least > 1 and not target.bands[-1].is_stopband and stage_plan.role is StageRole.EQUALISER:
            lengths = [each for each in lengths if each.step == 1 or each.start % 2 == least % 2]
        design = designed(stage_plan, self._stage_job(stage_plan, target, lengths, max(before, 2)))
        if not design.met:
            self.out_of_bits.add(stage_plan)
        return design.chain[0]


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


def _may_be_made_up(misses: list[Chain]) -> bool:
    """Tell whether other stages may yet leave enough of the limit on a tone's images to one that is out of bits."""
    *earlier, last = misses
    to_beat = earlier[-1].in_bands if earlier else 1 / _MOST_TIGHTENING
    return sum(stage.up > 1 for stage in last.stages) > 1 and last.in_bands < to_beat
