"""What every search for the shortest length shares: its trials, the bisection, and what the trials prove."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from dataclasses import replace
from math import inf

from remezcli.design.job import Job
from remezcli.design.quantize.as_written import design_at
from remezcli.design.result import Design, Trial
from remezcli.design.single.solving import longest
from remezcli.model.evidence import Shortest
from remezcli.solvers.bracket import Probe, first_enough


class NoLength(Exception):
    """None of a stage's lengths meets its limits. The chain has no use for the nearest miss."""


class LengthSearch(ABC):
    """A search among the lengths that a job allows. A subclass says how its solver decides one length."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._guess, self._slope = job.estimate
        budget = min(job.spec.max_taps, longest(job))
        self._ranges = job.lengths(budget)
        if not self._ranges:
            raise job.spec.error("multiple_of", f"leaves no length up to {budget:,}, the limit for this kind. Lower it")
        self._limits = job.target.limits_alone()
        self._trials: dict[int, Trial] = {}
        self._designs: dict[int, Design] = {}
        self._trusts_decisions = True  # that a length meets the limits, without designing it

    def result(self) -> Design:
        """Give the shortest design that meets the limits, or else the nearest miss. A stage raises `NoLength`."""
        ranges = self._open_lengths()
        length = self._first_that_meets(ranges)
        if length and not self._design(length).met:  # the solver saw it meet the limits by a hair
            length = self._first_that_meets(ranges)
        if length and not self._design(length).met:  # or its quick decisions are too hopeful, on a plateau of the error
            self._trusts_decisions = False
            self._trials = {
                each: trial for each, trial in self._trials.items() if not trial.met or each in self._designs
            }
            length = self._first_that_meets(self._open_lengths())
        if length is None and self._job.terms.limits_suffice:
            raise NoLength
        if length is None:
            return replace(self._nearest_miss(), lengths_tried=tuple(self._trials.values()))
        shortest = Shortest.PROVEN if self._shorter_ones_are_ruled_out(length) else Shortest.FOUND
        return replace(self._design(length), lengths_tried=tuple(self._trials.values()), shortest=shortest)

    @abstractmethod
    def _open_lengths(self) -> list[range]:
        """Give the lengths that are worth bisecting. The range that starts lower comes first."""

    @abstractmethod
    def _decide(self, length: int) -> Trial | None:
        """Solve for the limits alone, until it shows whether any filter meets them; None if it cannot."""

    @abstractmethod
    def _proofs_below(self, length: int) -> set[int]:
        """Give the lengths whose proofs cover the filters like this one, of their own length and of any shorter."""

    def _first_tried(self, lengths: range) -> float:
        return lengths.start

    def _design_anew(self, length: int) -> Design:
        return design_at(self._job, length)

    def _nearest_miss(self) -> Design:
        last = (self._design(lengths[-1]) for lengths in self._ranges)
        return min(last, key=lambda design: design.measurement.worst_ratio)

    def _first_that_meets(self, ranges: list[range]) -> int | None:
        best = None
        for lengths in ranges:
            shorter = between(lengths, stop=best or inf)
            best = first_enough(self._probe, shorter, best or self._first_tried(lengths), self._slope) or best
        return best

    def _shorter_ones_are_ruled_out(self, length: int) -> bool:
        """Tell whether each range's last length below this one, or a longer one, is proven too short."""
        if any(band.image_weight for band in self._limits.bands):
            return False  # the proofs are for one way of sharing the limit among a tone's images
        proven = self._proofs_below(length)
        return all(
            any(each >= shorter[-1] and each in lengths for each in proven)
            for lengths in self._ranges
            if (shorter := between(lengths, stop=length))
        )

    def _probe(self, length: int) -> Probe:
        if length not in self._trials:
            trial = self._decide(length)
            if trial is None or (trial.met and not (self._trusts_decisions and self._meets_whenever_any_filter_does())):
                self._design(length)
            elif not trial.met or length not in self._designs:  # a design's own miss stands, unless this proves it
                self._trials[length] = trial
        return Probe(self._trials[length].met, self._trials[length].ratio)

    def _meets_whenever_any_filter_does(self) -> bool:
        """Tell whether the design is steered by the limits alone, and by a solver that reaches their optimum."""
        return not self._job.target.has_weights and not self._job.spec.solver.uses_a_grid

    def _design(self, length: int) -> Design:
        if length not in self._designs:
            design = self._designs[length] = self._design_anew(length)
            is_proven = not design.met and length in self._trials and self._trials[length].proven_short
            self._trials[length] = Trial(length, design.measurement.worst_ratio, design.met, is_proven)
        return self._designs[length]


def between(lengths: range, least: float = 0, stop: float = inf) -> range:
    """Give the lengths that are at least `least`, and under `stop`."""
    return lengths[bisect_left(lengths, least) : bisect_left(lengths, stop)]


def below(ranges: list[range], stop: int) -> list[range]:
    """Cut ranges of lengths short of `stop`, and drop those that are left empty."""
    return [between(each, stop=stop) for each in ranges if each.start < stop]


def first_from(lengths: range, least: float) -> int:
    """Give the first length that is at least `least`, or else the last."""
    return (between(lengths, least) or lengths[-1:])[0]
