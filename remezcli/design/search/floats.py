"""The shortest float64 designs from which a search for rounded taps can start."""

from __future__ import annotations

from functools import cached_property

from remezcli.design import gap_choice
from remezcli.design.estimate import estimated_length
from remezcli.design.job import Job
from remezcli.design.result import Design
from remezcli.design.search.length import is_far_too_long, shortest_float
from remezcli.errors import RemezError


class ShortestFloats:
    """One for each choice of gaps. Each is searched for when it is first needed, and serves every number format."""

    def __init__(self, job: Job) -> None:
        self._job = job.unrounded()
        self.may_cap = gap_choice.may_cap(job) and not is_far_too_long(job)

    @cached_property
    def as_asked(self) -> Design:
        return shortest_float(self._job)

    @cached_property
    def capped(self) -> Design | None:
        """None if capped gaps meet the limits at no length."""
        try:
            found = shortest_float(gap_choice.capped(self._job))
        except RemezError:
            return None
        return found if found.met else None

    def is_surely_spoiled(self, written: Job) -> bool:
        """Foresee, at an odd length near the estimate, whether free gaps would spoil the taps as they are written."""
        target = self._job.target
        least = target.structure.least_length(1, [frequency for frequency, _ in target.pins])
        likely = int(estimated_length(target, self._job.spec.parity).taps) | 1
        return gap_choice.is_surely_spoiled(written, max(likely, least))
