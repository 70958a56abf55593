"""The first length whose taps meet the limits once they are rounded.

The error of rounded taps is that of the float taps plus a cost of rounding. The first falls steadily with the length,
and is cheap to find. The second is dear to find, but changes slowly, give or take luck. So each miss shows how low the
float error must be before another length is worth trying. Luck may favour a length that is passed over, so nothing
is proven of those. A search for integers is too dear to repeat at many lengths, so after a few its strides grow.

The cost is in proportion to the LSB. Where the largest tap is near a power of two, as with a cutoff at fs/4 or fs/8,
odd and even lengths have different binary points. So a cost is kept as it would be at the shortest length's LSB.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import takewhile
from math import ceil, exp, log, sqrt

from remezcli.design.job import Job
from remezcli.design.quantize.as_written import LONG_IN_INTEGERS, design_at, written_ratio
from remezcli.design.quantize.binary_point import plain_rounding
from remezcli.design.quantize.least_error import foreseen_cost
from remezcli.design.result import Design, Trial
from remezcli.design.search.bisection import between
from remezcli.design.search.growth import is_grown
from remezcli.design.single.optimum import float_design
from remezcli.errors import RemezError
from remezcli.model.evidence import Shortest
from remezcli.solvers.bracket import Probe, first_enough
from remezcli.solvers.integer.search import lucky_share

_MOST_GROWTH, _SPARE_TAPS = 4, 64  # the longest length tried is this many times the float one, and this many more
_MOST_DENSE_GROWTH = 1.25  # the same for the dense solvers: their time grows as the cube, and their error falls slowly
_SPENT = 0.05  # of the limits: once the float error is this small, what remains is rounding, which length only adds to
# Each miss makes luck count for less, by this times the root of the length. A search for integers is dearer to repeat.
_CAUTION_IN_A_SEARCH, _CAUTION_IN_ROUNDING = 0.004, 0.001
# A long filter's next length leaves more room than rounding took, by this share of that. The first that meets is kept.
_SPARE_SHARE = 0.5
_LEAST_SPARE, _MOST_SPARE = 0.015, 0.12  # of the limits, which are about 0.2% and 2% more taps
_LEAST_SAVED_SHARE, _LEAST_SAVED_TAPS = 0.03, 8  # for which a search that has met its limits goes back
_MOST_FORESEEN = 0.5  # of the limits: a larger cost is often twice what was foreseen
_MOST_FLATTENING = 4  # of the slope by one length, which may be on a short plateau
_SEARCHED_IN_TURN, _HASTE = 3, 0.15  # after so many misses, each adds this to the share of the cost that is expected


class RoundedSearch:
    """A search of the lengths from that of the shortest float design on."""

    def __init__(self, job: Job, shortest: Design) -> None:
        self._job = job.on_terms(may_give_up=True)
        self._shortest = shortest
        growth = _MOST_DENSE_GROWTH if is_grown(job.target) else _MOST_GROWTH
        ranges = job.lengths(min(job.spec.max_taps, int(growth * shortest.taps) + _SPARE_TAPS))
        self._ranges = [longer for lengths in ranges if (longer := between(lengths, shortest.taps))]
        self._longest = max(lengths[-1] for lengths in self._ranges)
        self._slope = job.estimate.slope
        self._is_searched = bool(job.spec.quantize and job.spec.quantize.method == "optimize")
        self._is_dear = self._is_searched and shortest.taps > LONG_IN_INTEGERS and not job.terms.limits_suffice
        self._in_floats = {shortest.taps: shortest} if shortest.target is job.target else {}
        self._tried: dict[int, Design] = {}
        if self._is_dear:  # one parity will do, in steps of half a percent
            finest = min(self._ranges, key=lambda each: (self._relative_lsb(each.start), each.start))
            self._ranges = [finest[:: ceil(shortest.taps / 200 / finest.step)]]

    def result(self) -> Design:
        """Give the shortest design that was found to meet the limits once rounded, or else the nearest miss."""
        self._try(self._first_length())
        with suppress(RemezError):  # a longer filter that cannot be designed ends the search, and what was found stands
            while length := self._next_length():
                self._try(length)
        found = self._best() or min(self._tried.values(), key=written_ratio)
        # A length that met in float64 has not met until it does so rounded.
        trials = {trial.taps: trial for trial in self._shortest.lengths_tried if not trial.met}
        trials |= {each.taps: Trial(each.taps, written_ratio(each), each.met) for each in self._tried.values()}
        return replace(found, lengths_tried=tuple(trials.values()), shortest=_what_is_shown(found, self._shortest))

    def _try(self, length: int) -> None:
        self._tried[length], first = design_at(self._job, length, self._float_design(length)), self._shortest.taps
        # With a chosen phase or a limit in time, the float error falls more slowly than the formulas say.
        if is_grown(self._job.target) and length > first and length % 2 == first % 2:
            before, after = (max(self._float_ratio(each), _SPENT) for each in (first, length))
            self._slope = max(log(before / after) / (length - first), self._slope / _MOST_FLATTENING)

    def _best(self) -> Design | None:
        return min((each for each in self._tried.values() if each.met), key=lambda each: each.taps, default=None)

    def _first_length(self) -> int:
        """Choose the shortest length, unless it is foreseen to leave no room for rounding."""
        shortest = self._shortest.taps
        cost = foreseen_cost(self._job, self._float_design(shortest).unrounded) if self._is_searched else 0.0
        if not max(1 - self._float_ratio(shortest), 0) < cost < _MOST_FORESEEN:
            return shortest
        return self._first_untried(self._with_spare(cost), self._longest) or shortest

    def _with_spare(self, cost: float) -> float:
        return cost + min(max(_SPARE_SHARE * cost, _LEAST_SPARE), _MOST_SPARE) if self._is_dear else cost

    def _next_length(self) -> int | None:
        """Choose the shortest untried length whose float error leaves room for the cost of rounding."""
        if (best := self._best()) and best.taps == self._shortest.taps:
            return None  # no shorter length meets the limits even in floats
        cost = self._predicted_cost()
        if best:
            worth_it = best.taps - max(ceil(_LEAST_SAVED_SHARE * best.taps), _LEAST_SAVED_TAPS)
            if self._is_dear:
                return self._first_untried(cost, worth_it)
            # Where the float error is on a plateau, luck decides among many lengths.
            missed = max((each for each in self._tried if each < best.taps), default=self._shortest.taps)
            skipped = next(between(each, missed + 1, worth_it) for each in self._ranges if best.taps in each)
            return self._first_untried(cost, best.taps) or (skipped[len(skipped) // 2] if skipped else None)
        lowest = min(map(self._float_ratio, self._tried))
        finest = min(self._relative_lsb(each.start) for each in self._ranges)
        if lowest < _SPENT or (cost * finest >= 1 and (self._is_dear or len(self._tried) > 1)):
            return None
        # A first cost that seems to leave no room may yet fall, so the float error is halved.
        length = self._first_untried(min(cost, (1 - lowest / 2) / finest), self._longest) or self._longest
        return None if length in self._tried else length

    def _predicted_cost(self) -> float:
        """Predict the share of the limits that rounding takes: on the low side at first, and higher with each miss."""
        costs = []
        for design in list(self._tried.values())[-2:]:
            # Taps that miss an exact point may have every band within its limit.
            ratio = written_ratio(design) if design.met else max(written_ratio(design), 1.0)
            costs.append((ratio - self._float_ratio(design.taps)) / self._relative_lsb(design.taps))
        if self._is_dear:
            return self._with_spare(costs[-1])
        caution = _CAUTION_IN_A_SEARCH if self._is_searched else _CAUTION_IN_ROUNDING
        length, misses = self._shortest.taps, len(self._tried) - 1
        share = lucky_share(length) + caution * sqrt(length) * misses
        # The strides start small again after a length that meets, as the last may have passed over another.
        late = list(self._tried.values())[_SEARCHED_IN_TURN + 1 :] if self._is_searched else []
        in_a_row = len(list(takewhile(lambda each: not each.met, reversed(late))))
        return min(costs) * (share + _HASTE * in_a_row)

    def _first_untried(self, cost: float, stop: int) -> int | None:
        """Find the first untried length under `stop` whose float error leaves room for this cost of rounding."""
        last, found = [self._shortest.taps, *self._tried][-1], None
        for lengths in self._ranges:
            shorter = between(lengths, stop=found or stop)
            if not shorter or (room := 1 - cost * self._relative_lsb(lengths.start)) <= 0:
                continue
            guess = found or last + log(max(self._float_ratio(last), _SPENT) / room) / self._slope
            if first := first_enough(partial(self._probe, room), shorter, guess, self._slope):
                found = next((each for each in between(shorter, first) if each not in self._tried), found)
        return found

    def _probe(self, room: float, length: int) -> Probe:
        return Probe(self._float_ratio(length) <= room, self._float_ratio(length) / room)

    def _relative_lsb(self, length: int) -> float:
        """Give the LSB of this length's integers over that of the shortest length's.

        It is taken as 1 where the largest tap does not set the scale, and where float designs are too dear to ask.
        """
        asked, target = self._job.spec.quantize, self._job.target
        if not asked or asked.frac_bits is not None or asked.free_gain or is_grown(target):
            return 1.0
        own, first = (self._float_design(each).unrounded.coefficients for each in (length, self._shortest.taps))
        return plain_rounding(self._job, own).lsb / plain_rounding(self._job, first).lsb

    def _float_ratio(self, length: int) -> float:
        """Find the fraction of the limits that the float taps of this length need, or estimate it if that is dear."""
        if _uses_up_its_limits(self._job):  # then its designs do not show it, and the usual fall with length must do
            return exp(-self._slope * (length - self._shortest.taps))
        if not is_grown(self._job.target):
            return self._float_design(length).measurement.worst_ratio
        nearest = min(self._in_floats, key=lambda each: ((each - length) % 2, abs(each - length)))
        return self._in_floats[nearest].measurement.worst_ratio * exp(-self._slope * (length - nearest))

    def _float_design(self, length: int) -> Design:
        if length not in self._in_floats:
            self._in_floats[length] = float_design(self._job, length)
        return self._in_floats[length]


def _uses_up_its_limits(job: Job) -> bool:
    """Tell whether a float design sits at its limits however long it is, as with a constrained band."""
    target = job.target
    minimises_transitions = (
        target.transition_rule.constraint in ("A", "B") and not target.constrains_transitions and not target.has_weights
    )
    return minimises_transitions or any(band.keeps_its_limit for band in target.bands)


def _what_is_shown(rounded: Design, shortest: Design) -> Shortest | None:
    """Carry the float search's proof over to rounded taps of the same length, if they are among its filters.

    Integers need not meet exact points exactly, and free transition bands need not keep a cap.
    """
    if not rounded.met:
        return None
    constraint = shortest.target.transition_rule.constraint
    keeps_its_transitions = constraint in ("none", rounded.target.transition_rule.constraint)
    keeps_its_points = not (rounded.rounding and rounded.target.points)
    is_covered = rounded.taps == shortest.taps and keeps_its_transitions and keeps_its_points
    return shortest.shortest if is_covered else Shortest.FOUND
