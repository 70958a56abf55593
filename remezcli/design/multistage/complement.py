"""A delay, less a cascade for each narrow band that is to be taken out: a DC blocker, or a notch.

Such a filter is wide, so no stage of it could be spread. What it removes is narrow, and has the same limits.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from math import inf

import numpy as np

from remezcli.design.job import Job
from remezcli.design.multistage.bands import stage_target
from remezcli.design.multistage.candidates import Chain, PlanSearch, cheapest, joined_in_parallel, ranked_estimates
from remezcli.design.multistage.chain_spec import uncapped_regions
from remezcli.design.multistage.search import series_searches
from remezcli.design.quantize.binary_point import finest_format
from remezcli.model.arrays import Profile
from remezcli.model.chain import MOST_NOTCHES, Alternative, Plans, RateChange, Stage
from remezcli.model.region import Region
from remezcli.model.taps import Taps

_MOST_TIGHTENINGS = 3  # each halves the share at most, and the last reaches an even one for the most notches
_MOST_OVER_ESTIMATE = 1.2  # of one filter's taps
_FIRST_SHARE = 0.7  # of each limit, for one of several cascades: their largest errors seldom fall together

_Path = tuple[int, Sequence[PlanSearch]]  # a cascade's sign, and the searches for it


class ComplementSearch:
    """Finds a delay less cascades that meets a job's target, in its number format."""

    def __init__(self, job: Job, change: RateChange) -> None:
        self._job, regions = job, uncapped_regions(job.target)
        widest = max(regions, key=lambda region: region.edges[1] - region.edges[0])
        self._gain = widest.flat_gain or 0.0  # of the path that only delays
        runs = groupby(regions, key=lambda region: region.flat_gain == self._gain)
        notches = [list(run) for is_passed, run in runs if not is_passed] if self._gain else []
        self._regions, self._change, self._notches = regions, change, notches if len(notches) <= MOST_NOTCHES else []
        self._first_share = _FIRST_SHARE if notches[1:] else 1.0
        self._first_paths = [self._path(notch, self._first_share) for notch in self._notches]

    def _path(self, notch: list[Region], share: float) -> _Path:
        """Ask for the cascade that a notch adds to the delay, within this share of each limit."""
        target, regions = self._job.target, self._regions
        sign = 1 if notch[0].gain_marks.mean() > self._gain else -1

        def less_the_delay(gain: Profile) -> Profile:
            return (lambda at: sign * (gain(at) - self._gain)) if callable(gain) else sign * (gain - self._gain)

        gains = (less_the_delay(region.wanted) if region in notch else 0.0 for region in regions)
        bands = [region.as_band()._replace(gain=gain) for region, gain in zip(regions, gains, strict=True)]
        below = max((each.edges[1] for each in regions[: regions.index(notch[0])]), default=-inf)
        above = min((each.edges[0] for each in regions[regions.index(notch[-1]) + 1 :]), default=inf)
        points = {
            point.frequency / target.fs: sign * (point.gain - self._gain) if below < point.frequency < above else 0.0
            for point in target.points
        }
        added = replace(stage_target(target.structure, bands, points, share, 1), transition_rule=target.transition_rule)
        return sign, series_searches(self._job.with_target(added), self._change, is_a_path=True)

    def estimates(self, count: int) -> list[Alternative]:
        """Give the most promising plans, by formula alone."""
        each_path = [ranked_estimates(searches, count) for _, searches in self._first_paths]
        return list(map(_together, zip(*each_path, strict=False)))

    def best(self, to_beat: float) -> Chain | None:
        """Give the cheapest chain that was found to meet the limits, or else the nearest miss, if there is any."""
        spec, one_filter = self._job.spec, _MOST_OVER_ESTIMATE * self._job.estimate.taps
        if not spec.quantize and one_filter < spec.max_taps:  # a budget can make cascades dearer than that
            to_beat = min(to_beat, one_filter)
        found, share = self._joined(self._first_paths, to_beat), self._first_share
        for _ in range(_MOST_TIGHTENINGS):
            if not (found and self._needs_a_smaller_share(found)):
                break
            even = 1 / len(self._notches)  # at which the bands hold however the errors fall
            share = max(share / 2, even) if share > even and found.in_transitions <= 1 else share / 2
            if not (tighter := self._joined([self._path(notch, share) for notch in self._notches], to_beat)):
                break
            found = tighter
        return found

    def _needs_a_smaller_share(self, found: Chain) -> bool:
        """Tell whether the cascades' errors fall together; or one dips below zero, which is a peak of the whole."""
        return found.in_budget <= 1 and (found.in_transitions > 1 or (found.in_bands > 1 and len(self._notches) > 1))

    def _joined(self, searched: list[_Path], to_beat: float) -> Chain | None:
        paths, plans = [], []
        for sign, searches in searched:
            found = cheapest(self._job.spec, searches, to_beat)
            if not found or (found.in_budget > 1 and searched[1:]):  # then the other paths would be wasted
                return None
            paths.append((sign, found.stages))
            plans.append(found.plans)
            to_beat -= found.cost
        stages = joined_in_parallel([*paths, (1, self._direct_path())])
        others = tuple(map(_together, zip(*(each.runners_up for each in plans), strict=False)))
        designed = sum(each.designed for each in plans)
        return Chain.measured(self._job, stages)._replace(plans=Plans(None, others, designed))

    def _direct_path(self) -> list[Stage]:
        """Give no stage for a gain of 1, and else one of a single tap."""
        if self._gain == 1:
            return []
        taps, quantize = Taps(np.array([self._gain])), self._job.spec.quantize
        if quantize:
            number_format = finest_format(taps.values, quantize)
            taps = Taps.of_integers(np.rint(taps.values * 2.0**number_format.frac_bits), number_format)
        return [Stage(taps)]


def _together(paths: Sequence[Alternative]) -> Alternative:
    stages, multiplies = sum((path.stages for path in paths), ()), sum(path.multiplies_per_input for path in paths)
    return Alternative(stages, multiplies, any(path.estimated for path in paths), "complement")
