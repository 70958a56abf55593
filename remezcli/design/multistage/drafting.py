"""A plan's stages in floats and with linear phase, which is quick, and shows what the plan will cost."""

import numpy as np

from remezcli.design.job import Job
from remezcli.design.multistage.filters import StageFilter
from remezcli.design.multistage.joint import JointDesign, designed
from remezcli.design.multistage.stage_plans import Plan, StagePlan, estimated_multiplies
from remezcli.design.result import Design
from remezcli.measure.verdict import measure_chain
from remezcli.model.chain import Stage
from remezcli.model.problem import Band
from remezcli.model.structures.base import Multiband
from remezcli.model.target import Target

_RESOLUTION = 0.005  # of a long stage's length: the last few taps take many solutions to find, and save little
_STILL_OPTIMAL = 0.8  # of its error: at 0.75 and at 0.9, chains cost the same as with every stage designed again
_MOST_ROUNDS = 4  # of all the stages in turn, if their lengths do not repeat sooner
_LEFT_BY_LATER_ROUNDS = 0.93  # the later rounds may bring a plan down to this much of what its first one cost


class Draft(JointDesign):
    """A plan in drafts. `known` has each stage's last one, and is shared with the other plans."""

    def __init__(self, job: Job, plan: Plan, known: dict[StagePlan, Design], must_fall: bool = False) -> None:
        super().__init__(job.unrounded(), plan, must_fall)
        self._known = known

    def settle(self, to_beat: float) -> None:
        """Draft each stage against the others, until the lengths repeat.

        A plan that is clearly dearer than `to_beat` gets a single round. A length can swing between two values, and
        the cheaper is kept: if it misses, finishing lengthens it again.
        """
        rounds = []
        for _ in range(_MOST_ROUNDS if len(self.plan) > 1 else 1):
            before = self.multiplies
            for each in self._in_turn:
                self.design(each, 1)
            rounds.append((self.cost, dict(self.filters)))
            if self.multiplies == before or self.cost * (1 if before else _LEFT_BY_LATER_ROUNDS) > to_beat:
                break
        self.filters = min(reversed(rounds[1:] or rounds), key=lambda each: each[0])[1]

    def _suppressor_stage(self, stage_plan: StagePlan, least: int) -> Stage:
        """Let the passband lie anywhere between 1 and the most droop. Afterwards its peak is scaled to 1."""
        stopbands = self._stopbands(stage_plan, self._least_gain(stage_plan))
        if not stopbands:
            return stage_plan.with_taps(np.ones(1))
        centre, reach = (self._chain.most_droop + 1) / 2, (self._chain.most_droop - 1) / 2
        passband = Band(*stage_plan.passband, centre, 1 / reach)
        taps = self._shortest(stage_plan, [passband, *stopbands], least).taps.at_unit_gain().values
        return stage_plan.with_taps(taps / StageFilter(stage_plan, taps).passband_gains.max())

    def _shortest(self, stage_plan: StagePlan, wanted: list[Band], least: int, at_dc: float = 0.0) -> Stage:
        target, last = self._target(stage_plan, Multiband(), wanted, at_dc), self._known.get(stage_plan)
        if last and least <= last.taps <= self._job.spec.max_taps and _still_serves(last, target):
            return last.chain[0]
        guess = max(last.taps if last else stage_plan.length_for(estimated_multiplies(stage_plan)), least, 2)
        lengths = self._lengths(stage_plan, target, least)
        if len(self.plan) > 1 and (stride := int(_RESOLUTION * guess)) > 1:
            lengths = [lengths[0][:: max(stride // lengths[0].step, 1)]]
        self._known[stage_plan] = designed(stage_plan, self._stage_job(stage_plan, target, lengths, guess).unrounded())
        return self._known[stage_plan].chain[0]


def _still_serves(draft: Design, target: Target) -> bool:
    """Tell whether a stage meets a new target too, and is proven to be about as near the optimum of its length."""
    now = measure_chain(draft.chain, target)
    return now.met and now.lower_bound >= _STILL_OPTIMAL * draft.weighted_error
