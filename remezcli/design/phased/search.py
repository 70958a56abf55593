"""The shortest filter of chosen phase that meets the limits.

With a fixed delay, a zero added at the end leaves the response as it is, and with the middle tap's delay a zero at
each end does. So the least error never rises along the lengths of one parity, and bisection applies. With a short
delay it may level off above the limits, however long the filter: the search gives up where it sees that.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from math import log

from remezcli.design.estimate import estimated_length
from remezcli.design.fixed_length import design_at
from remezcli.design.job import Job
from remezcli.design.margins import NO_MARGIN
from remezcli.design.phased.fixed_length import caps_at, dual_solution
from remezcli.design.phased.solving import longest, posed, refuse_if_too_long, solve
from remezcli.design.result import Design, Trial
from remezcli.errors import SolverError
from remezcli.measure.verdict import measure
from remezcli.model.evidence import Claim, Shortest
from remezcli.model.taps import Taps
from remezcli.solvers.bracket import Probe, first_enough
from remezcli.spec.lengths import allowed_lengths
from remezcli.spec.model import SolverOptions

_SURELY_NEEDED = 0.7  # of the linear-phase estimate: even minimum phase seldom does with less
_GROWTH = 1.5  # from one length to the next, until one is long enough
_OUT_OF_REACH = 2.0  # times the budget: the error falls ever more slowly, so its present fall overstates the future
_LEAST_GIVEN_UP = 2.0  # times the estimate and the delay: a shorter filter's error may not have begun to fall
_STALLED = 0.97  # of the error, after a growth: it has levelled off


def shortest_phased(job: Job) -> Design:
    """Find the shortest design that meets the limits; if none is found, the best of the longest that was tried."""
    return _Search(job).result()


class _Search:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._limits = job.with_target(job.target.limits_alone()).with_settings(solver=SolverOptions())
        self._guess, self._slope = estimated_length(job.target, job.spec.parity)
        most = longest(job)
        refuse_if_too_long(job, max(int(_SURELY_NEEDED * self._guess), 1), most)
        self._budget = min(job.spec.max_taps, most)
        self._ranges = [lengths for lengths in allowed_lengths(job.spec, self._budget) if lengths]
        if not self._ranges:
            raise job.spec.error("multiple_of", f"leaves no length up to {most:,}, the limit for this kind. Lower it")
        self._delays = [band.delay for band in job.target.bands if not band.is_stopband]
        self._trials: dict[int, Trial] = {}
        self._designs: dict[int, Design] = {}

    def result(self) -> Design:
        reach = self._reach()
        length = self._first_that_meets(reach)
        while length and not self._design(length).met:  # the solver saw it meet the limits by a hair
            length = self._first_that_meets(reach + 2 * self._ranges[0].step)
        if length is None:
            return replace(self._design(max(self._trials)), lengths_tried=tuple(self._trials.values()))
        shortest = Shortest.PROVEN if self._shorter_ones_are_ruled_out(length) else Shortest.FOUND
        return replace(self._design(length), lengths_tried=tuple(self._trials.values()), shortest=shortest)

    def _reach(self) -> int:
        """Grow the filter until it is long enough, or until its error shows that it never will be."""
        lengths, delay = self._ranges[0], max([0.0, *filter(None, self._delays)])
        wanted, before = max(self._guess, delay + self._guess / 2), None
        while True:
            length = next((each for each in lengths if each >= wanted), lengths[-1])
            probe = self._probe(length)
            if probe.enough or length == lengths[-1]:
                return length + lengths.step
            if before and length > _LEAST_GIVEN_UP * max(self._guess, delay):
                fall = log(before.ratio / probe.error) / (length - before.taps)
                if probe.error > _STALLED * before.ratio or log(probe.error) > fall * _OUT_OF_REACH * self._budget:
                    return length
            before = self._trials[length]
            wanted = min(length * _GROWTH + 2, length + 2 + 2 * log(max(probe.error, 1.1)) / self._slope)
            if len(self._trials) > 1:
                wanted = length * _GROWTH + 2

    def _first_that_meets(self, reach: int) -> int | None:
        best = None
        for lengths in self._ranges:
            shorter = range(lengths.start, min(lengths.stop, best or reach + 1), lengths.step)
            known = [trial for trial in self._trials.values() if trial.taps in shorter]
            first = max((trial.taps + lengths.step for trial in known if not trial.met), default=lengths.start)
            last = min((trial.taps for trial in known if trial.met), default=shorter.stop - 1)
            open_lengths = range(first, last + 1, lengths.step)
            best = first_enough(self._probe, open_lengths, best or min(last, self._guess), self._slope) or best
        return best

    def _shorter_ones_are_ruled_out(self, length: int) -> bool:
        """Tell whether each range's last length below this one, or a longer one, is proven too short."""
        target = self._job.target
        delays = [*self._delays, *(target.delay for point in target.points if point.gain)]
        if len({delay is None for delay in delays}) > 1:
            return False  # one delay moves with the length and another does not, so the error may rise again
        proven = [trial.taps for trial in self._trials.values() if trial.proven_short]
        for lengths in self._ranges:
            shorter = range(lengths.start, min(length, lengths.stop), lengths.step)
            if shorter and not any(each >= shorter[-1] and each in lengths for each in proven):
                return False
        return True

    def _probe(self, length: int) -> Probe:
        if length not in self._trials:
            self._trials[length] = trial = self._decide(length)
            steered_by_limits = not self._job.target.has_weights and not self._job.spec.solver.uses_a_grid
            if not trial.proven_short and not (trial.met and steered_by_limits):
                self._trials[length] = trial._replace(met=False)
                with suppress(SolverError):  # a length with no result is passed over, and proves nothing
                    self._design(length)
        return Probe(self._trials[length].met, self._trials[length].ratio)

    def _decide(self, length: int) -> Trial:
        """Solve for the limits alone until it shows whether any filter meets them, and measure what is claimed."""
        job = self._limits
        job.options.announce(f"trying {length:,} taps")
        caps = caps_at(job.target, 1.0, NO_MARGIN)
        problem = posed(job, length, NO_MARGIN, caps)
        fitted = solve(job, problem, decide_at=1.0)
        measured = measure(
            Taps(fitted.taps), job.target, Claim(caps, dual_solution=dual_solution(job, problem, fitted))
        )
        lower = (
            measured.optimality.bound.value if fitted.multipliers else fitted.lower
        )  # the exchange's is a proof itself
        ratio = (fitted.lower + min(measured.weighted_error, 2 * fitted.lower or 1)) / 2
        return Trial(length, ratio, measured.met, proven_short=lower > 1 + measured.rounding)

    def _design(self, length: int) -> Design:
        if length not in self._designs:
            design = self._designs[length] = design_at(self._job, length)
            was_proven = length in self._trials and self._trials[length].proven_short
            self._trials[length] = Trial(length, design.measurement.worst_ratio, design.met, was_proven)
        return self._designs[length]
