"""The default rule for transition bands: the classical optimum if it keeps their ceilings, and otherwise caps."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from remezcli.design.job import Job
from remezcli.design.single.formulation import can_be_foreseen, formulate
from remezcli.design.single.margins import NO_MARGIN
from remezcli.design.single.optimum import TransitionPeaks
from remezcli.model.structures.base import Multiband
from remezcli.solvers.outlook import foresee

Result = TypeVar("Result")
# Times the largest gain. A foreseen peak is seldom out by more, and caps that turn out not to bind change nothing.
_SURE_PEAK = 10.0


def within_the_ceilings(job: Job, work: Callable[[Job], Result]) -> Result:
    """Design with the transition bands free, and again with them capped if any filter on the way peaks in one."""
    if not job.target.may_need_caps:
        return work(job)
    if not _is_sure_to_peak(job):
        with suppress(TransitionPeaks):
            return work(job)
    return work(job.with_target(job.target.with_transitions_capped()))


def _is_sure_to_peak(job: Job) -> bool:
    """Foresee a tall peak, to save a classical design that would be slow as well as useless."""
    target = job.target
    is_one_transition = len(target.transitions) == 1 and not target.transitions[0].is_at_an_end
    if target.structure.magnitude_only:  # whose peaks lie where linear phase has them
        target = replace(target, structure=Multiband())
    if is_one_transition or job.spec.auto_edges or not can_be_foreseen(target):
        return False
    least = target.structure.least_length(1, target.exact_frequencies)
    length = job.spec.taps or min(int(job.estimate.taps), job.spec.max_taps) | 1
    problem = formulate(target, max(length, least), NO_MARGIN).problem
    return problem.floor > 0 and foresee(problem).peak > _SURE_PEAK * target.largest_gain
