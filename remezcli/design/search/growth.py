"""The shortest filter of chosen phase, or with limits in time, that meets the limits.

With a fixed delay, a zero added at the end leaves the response as it is, and with the middle tap's delay a zero at
each end does. So the least error never rises along the lengths of one parity, and bisection applies. With a short
delay or little overshoot it may all but stop falling above the limits: the search gives up where it sees that.
"""

from math import ceil, log

from remezcli.design.job import Job
from remezcli.design.result import Design, Trial
from remezcli.design.search.bisection import LengthSearch, below, between, first_from
from remezcli.design.single.attempts import HIGH_CEILINGS, within_ceiling
from remezcli.design.single.formulation import formulate
from remezcli.design.single.margins import NO_MARGIN
from remezcli.design.single.optimum import TransitionPeaks
from remezcli.design.single.solving import longest, method_of, settings_of
from remezcli.measure.verdict import measure
from remezcli.model.precision import EPSILON
from remezcli.model.taps import Taps
from remezcli.model.target import Target
from remezcli.spec.model import SolverOptions

_GROWTH = 1.5  # from one length to the next, until one is long enough
_LEAST_GIVEN_UP = 2  # times the estimate, and linear phase's length for the delay: until then the fall may quicken
_MOST_WORTH_TRYING = 4  # times the same
_LEAST_GIVEN_UP_CENTRED = 256  # taps, where the delay grows with them
_LONGEST_QUICK = 1024  # taps: a trial that all but meets the limits takes seconds past here
_LONGEST_CHEAP = 200  # taps: a trial takes a few hundredths of a second up to here
# Under a limit in time, longer filters are sought only to this share of their length. The error then falls by about
# 1e-4 a tap, so that telling one length from the next takes several whole designs.
_LONGEST_BISECTED, _COARSE_STEP = 512, 0.05
_SPARE_LENGTHS = 8  # past the first that is long enough, in case that one meets the limits only by a hair
_MOST_ROUNDING = 1e-4  # of the limits: taps that round by more cannot be proven within 0.1%
_NEARLY_AS_GOOD = 1.2  # times the least error seen: a miss is shown at a length that is quick to design


def is_grown(target: Target) -> bool:
    """Tell whether a target's length is found by this search, which may give up short of the longest."""
    return target.structure.complex_error or bool(target.conditions)


class GrowthSearch(LengthSearch):
    """Grows the filter until it is long enough, since no cheap reference rules a length out."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        delays = [band.delay for band in job.target.passbands if band.delay is not None]
        self._has_given_delay, self._fixed_delay = bool(delays), max([0.0, *delays])
        if self._fixed_delay >= (most := longest(job)):
            message = f"{self._fixed_delay:g} samples is past the longest filter of this kind, which has {most:,} taps"
            raise job.spec.error("delay", f"{message}. Lower it, and make up the rest with a delay line")
        self._too_tall_from = most + 1  # the least length at which free transition bands were seen to peak out of reach

    def _open_lengths(self) -> list[range]:
        """Grow the filter until it is long enough, or until its error shows that it never will be."""
        missed: list[Trial] = []
        wanted = max(self._guess, self._fixed_delay + self._guess / 2)
        while not (trial := self._grown_to(wanted)).met:
            missed.append(trial)
            if trial.taps == self._ranges[0][-1]:
                return self._ranges[1:]
            if self._has_stopped_falling(missed) or self._is_past_all_use(trial.taps):
                return []
            wanted = trial.taps * _GROWTH + 2
            if len(missed) == 1:  # the estimate is often near
                wanted = min(wanted, trial.taps + 2 + 2 * log(max(trial.ratio, 1.1)) / self._slope)
        step = self._ranges[0].step
        opened = below(self._ranges, trial.taps + _SPARE_LENGTHS * step)
        if missed:
            fall = log(missed[-1].ratio / max(trial.ratio, 1e-9))
            self._slope = max(fall, 0.01) / (trial.taps - missed[-1].taps)
            opened[0] = between(opened[0], missed[-1].taps + 1)
        if missed and missed[-1].taps > _LONGEST_BISECTED and self._job.target.conditions:
            stride = step * ceil(_COARSE_STEP * trial.taps / step)
            return [range(trial.taps, missed[-1].taps, -stride)[::-1]]
        return opened

    def _grown_to(self, wanted: float) -> Trial:
        """Try about this many taps, in the first range of lengths.

        With little overshoot one parity may need three times the taps of the other. So while trials are cheap each is
        tried, and the better becomes the first.
        """
        if self._job.target.conditions and wanted <= _LONGEST_CHEAP:
            self._ranges = sorted(self._ranges, key=lambda lengths: self._probe(first_from(lengths, wanted)).error)
        self._probe(length := first_from(self._ranges[0], wanted))
        return self._trials[length]

    def _first_tried(self, lengths: range) -> float:
        """Start where the growth ended."""
        return max(self._trials)

    def _is_past_all_use(self, length: int) -> bool:
        """Tell whether a delay or a limit in time has cost many times the taps, and the next trial would take seconds.

        A spec that gives `max_taps` is searched as far as that.
        """
        if not self._has_given_delay and not self._job.target.conditions:
            return False
        is_slow = length * _GROWTH > _LONGEST_QUICK
        is_far_longer = length > _MOST_WORTH_TRYING * max(self._guess, 2 * self._fixed_delay)
        return is_slow and is_far_longer and not self._job.spec.gives_max_taps

    def _has_stopped_falling(self, missed: list[Trial]) -> bool:
        """Tell whether the error, falling as the power of the length that it now does, misses at the longest too."""
        least = _LEAST_GIVEN_UP * max(self._guess, 2 * self._fixed_delay)
        if not self._has_given_delay:
            least = max(least, _LEAST_GIVEN_UP_CENTRED)
        if len(missed) < 3 or missed[-1].taps < least:
            return False
        before, last = missed[-3], missed[-1]  # two steps, as each error is known only roughly
        power = log(before.ratio / last.ratio) / log(last.taps / before.taps)
        return log(last.ratio) > power * log(self._ranges[0][-1] / last.taps)

    def _decide(self, length: int) -> Trial | None:
        """Decide on the spec's own terms, or under the design's ceiling where a peak is past float64's reach."""
        job = self._job.with_target(self._limits).with_settings(solver=SolverOptions())
        job.options.announce(f"trying {length:,} taps")
        if length < self._too_tall_from:
            trial, rounding = _trial(job, length, None)
            is_too_tall = job.target.transition_rule.constraint == "none" and not rounding < _MOST_ROUNDING
            if not is_too_tall or (trial and trial.proven_short):
                return trial
            self._too_tall_from = length
        trial, _ = _trial(job, length, HIGH_CEILINGS[0])
        return trial and trial._replace(proven_short=False)

    def _proofs_below(self, length: int) -> set[int]:
        target = self._job.target
        delays = [band.delay for band in target.passbands if band.limit]
        delays += [target.delay_at(point) for point in target.points if point.gain]
        if len({delay is None for delay in delays}) > 1:
            return set()  # one delay moves with the length and another does not, so the error may rise again
        return {trial.taps for trial in self._trials.values() if trial.proven_short}

    def _nearest_miss(self) -> Design:
        least = min(trial.ratio for trial in self._trials.values())
        return self._design(min(each.taps for each in self._trials.values() if each.ratio <= _NEARLY_AS_GOOD * least))


def _trial(job: Job, length: int, ceiling: float | None) -> tuple[Trial | None, float]:
    """Solve until it shows whether any filter meets the limits. Give too what share of them rounding its taps takes."""
    method = method_of(job, length)
    deciding = settings_of(job, method)._replace(decide_at=1.0)
    _, solution, claim, _ = within_ceiling(job, method, length, NO_MARGIN, ceiling, deciding)
    heaviest = formulate(job.target, length, NO_MARGIN).problem.extent[1]
    rounding = EPSILON * float(abs(solution.taps).sum() * heaviest)
    if job.target.conditions and method.within and max(solution.lower, solution.constrained) <= 1:
        return Trial(length, solution.lower, met=True), rounding  # it stops once that is likely
    measured = measure(Taps(solution.taps), job.target, claim)
    if job.target.may_need_caps and measured.has_transition_peak and solution.lower > 1 and length > _LONGEST_CHEAP:
        raise TransitionPeaks  # peaks grow with the length, so start again now, and not once a dear search has ended
    if measured.met:
        return Trial(length, measured.weighted_error, met=True), rounding
    if method.within is None:  # a local optimum proves nothing, but a design would end at the same one
        return Trial(length, max(measured.worst_ratio, solution.constrained), met=False), rounding
    # The exchange's δ is a proof in itself, where multipliers have to be checked.
    proven = measured.optimality.bound.value if solution.multipliers else solution.lower
    missed = Trial(length, solution.lower, met=False, proven_short=proven > 1 + measured.rounding)
    return missed if solution.lower > 1 else None, rounding
