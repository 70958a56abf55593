"""Frequency-response masking (Lim, 1986), for sharp edges between wide bands: its spreads, lengths and integers.

A model filter whose taps are spread by L has transition bands L times narrower, all along the axis. Short filters then
keep the one that the spec asks for.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise, product
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np

from remezcli.design.budget import estimated_use
from remezcli.design.job import Job
from remezcli.design.length_formulas import Step, herrmann, step_between
from remezcli.design.multistage.candidates import Chain, joined_in_parallel
from remezcli.design.multistage.chain_spec import uncapped_regions
from remezcli.design.multistage.image_bands import ImageBand
from remezcli.design.multistage.joint import FIRST_AIM
from remezcli.design.quantize.binary_point import finest_format
from remezcli.model.arrays import NYQUIST, Array
from remezcli.model.chain import Alternative, Factor, Outline, Plans, RateChange, Stage
from remezcli.model.region import Region
from remezcli.model.taps import Taps
from remezcli.model.target import Target
from remezcli.solvers.masking import MaskedFilter, MaskingProblem

_MASK_SHARE = 0.64  # of a mask's length when designed alone: joint designs from 40 to 80 dB took 0.60 to 0.68
_SPREADS_DESIGNED = 3  # neighbouring spreads differ by more than the estimates can tell
_MOST_TAPS = 1200  # in all the filters: a step's time grows as their cube
_KAISER_BETA = 3.0  # of the start, which need only have its edges in the right places
# The p of the first norm: from windowed sincs, from an optimum of other lengths, and from one of the same.
_COLD_POWER, _RESIZED_POWER, _WARM_POWER = 2, 4, 32
_GROWTH = 1.04  # of the masks' lengths, from one try to the next
_MODEL_GROWTH = 0.25  # the power of that for a model filter, whose estimate is the closer
_LEAST_GROWTHS, _MOST_GROWTHS = -6, 16
_LENGTHENINGS = 0, 0.01, 0.01, 0.02, 0.04, 0.08, 0.16  # of every filter, in turn, until the taps meet once rounded
_MOST_MISS = 2.0  # times a limit: past this, it is the bits that are short
_FIRST_CUT, _FIRST_CUT_OF_A_MODEL = 16, 64  # taps are first dropped in steps of about this part of a filter
_SCALED_PEAK = 0.96  # of a model filter's gain, so that its output needs no guard bit
_ROOM_TO_MOVE = 1.02  # of the largest tap, in the search for integers


def _windowed_sinc(length: int, cutoff: float) -> Array:
    taps: Array = 2 * cutoff * np.sinc(2 * cutoff * (np.arange(length) - (length - 1) / 2))
    return taps * np.kaiser(length, _KAISER_BETA)


class _SharpEdge(NamedTuple):
    """A step in the gain, and the spread of the model filter that makes it. At a spread of 1, the base does."""

    step: Step  # its edges are in cycles per sample
    fall: float  # of the gain, across it
    spread: int = 1

    @property
    def image_band(self) -> ImageBand:
        return ImageBand.holding(self.step.edges[0], self.spread)

    @property
    def cutoff(self) -> float:
        """The model filter's, in its own frequency."""
        return self.image_band.own(sum(self.step.edges) / 2)

    @property
    def lengths(self) -> tuple[float, ...]:
        """Estimate the taps of any model and masking filters, and last of the base filter, from Lim's edges."""
        if self.spread == 1:
            return (herrmann(self.step),)
        model = herrmann(self.step._replace(width=self.step.width * self.spread))
        widths = sorted((2 * self.cutoff / self.spread, (1 - 2 * self.cutoff) / self.spread))
        return model, *(max(_MASK_SHARE * herrmann(self.step._replace(width=width)), 1) for width in widths)

    def as_lim_would(self, model: int, masking: int, base: int) -> tuple[Array, Array, Array]:
        """Give the three filters of a lowpass, from windowed sincs. The model passes the side with the longer mask."""
        taps, passes_dc = _windowed_sinc(model, self.cutoff), self.cutoff > NYQUIST / 2
        lower, upper = (NYQUIST * (self.image_band.number + side) / self.spread for side in (0, 1))
        passes_below = passes_dc == (self.image_band.number % 2 == 0)
        where_it_passes, where_it_stops = (upper, lower) if passes_below else (lower, upper)
        mask = _windowed_sinc(masking, where_it_passes) - _windowed_sinc(masking, where_it_stops)
        return taps if passes_dc else _windowed_sinc(model, NYQUIST) - taps, mask, _windowed_sinc(base, where_it_stops)


class _MaskingPlan(NamedTuple):
    """The steps of the gain, in order of frequency, and the gain after the last."""

    edges: tuple[_SharpEdge, ...]
    last_gain: float

    @property
    def lengths(self) -> list[float]:
        """Estimate each branch's model and masking filters, and last the base filter."""
        base = max(edge.lengths[-1] for edge in self.edges)
        return [*(length for edge in self.edges for length in edge.lengths[:-1]), base]

    @property
    def spreads(self) -> tuple[int, ...]:
        return (*(spread for edge in self.edges if edge.spread > 1 for spread in (edge.spread, 1)), 1)

    @property
    def estimate(self) -> Alternative:
        lengths = list(map(round, self.lengths))
        stages = tuple(Outline(Factor(1, 1), "fir", *each) for each in zip(lengths, self.spreads, strict=True))
        return Alternative(stages, sum(lengths), True, "masking")

    def scaled(self, masks: float, parity: int) -> tuple[int, ...]:
        """Give lengths near the estimates, with all but the model filters' multiplied by `masks`."""
        return tuple(
            2 * ceil(length * masks**_MODEL_GROWTH / 2) + 1 if spread > 1 else 2 * ceil(length * masks / 2) + parity
            for length, spread in zip(self.lengths, self.spreads, strict=True)
        )

    def start(self, lengths: Sequence[int]) -> MaskedFilter:
        """Add up a lowpass for each step. From any other start, the optimiser can settle at twice the error."""
        branches: list[Array] = []
        base = self.last_gain * _windowed_sinc(lengths[-1], NYQUIST)
        for edge in self.edges:
            if edge.spread == 1:
                base += edge.fall * _windowed_sinc(lengths[-1], edge.cutoff)
                continue
            model, mask, own_base = edge.as_lim_would(lengths[len(branches)], lengths[len(branches) + 1], lengths[-1])
            branches += [model, edge.fall * mask]
            base += edge.fall * own_base
        return MaskedFilter.of([*branches, base], self.spreads)


class MaskingSearch:
    """Finds a masked filter that meets a job's target, in its number format."""

    def __init__(self, job: Job, change: RateChange) -> None:
        self._job, self._problem = job, _problem_of(job.target)
        self._plans = [
            plan
            for plan in _plans(uncapped_regions(job.target))
            if change.max_stages > 1 and sum(plan.lengths) <= _MOST_TAPS and max(plan.lengths) <= job.spec.max_taps
        ]
        self._plans.sort(key=lambda plan: max(estimated_use(job.spec, plan.estimate), 1))

    def estimates(self, count: int) -> list[Alternative]:
        """Give the most promising plans, by formula alone."""
        return [plan.estimate for plan in self._plans[:count]]

    def best(self, to_beat: float) -> Chain | None:
        """Give the cheapest chain that was found to meet the limits, or else the nearest miss, if there is any."""
        plans = tuple(self._plans[:_SPREADS_DESIGNED])
        masked, designed = _shortest_in_floats(self._job.target, plans, self._job.spec.max_taps)
        if not masked:
            return None
        tried: list[Chain] = []
        for growth in _LENGTHENINGS:
            lengths = [length + 2 * ceil(growth * length / 2) for length in masked.lengths]
            if max(lengths) > self._job.spec.max_taps or (tried and sum(lengths) > to_beat):
                break
            masked, _ = self._problem.optimised(masked.resized(lengths), 0.0, _WARM_POWER)  # for the most margin
            tried.append(chain := Chain.measured(self._job, self._network(masked)))
            if not 1 < chain.in_bands <= _MOST_MISS:
                break
        return min(tried, key=lambda each: each.rank)._replace(plans=Plans(None, (), designed))

    def _network(self, masked: MaskedFilter) -> tuple[Stage, ...]:
        taps = masked.taps
        for model in range(0, len(taps) - 1, 2):
            scale = _SCALED_PEAK / np.abs(np.fft.rfft(taps[model], 32 * len(taps[model]))).max()
            taps[model], taps[model + 1] = taps[model] * scale, taps[model + 1] / scale
        masked = MaskedFilter.of(taps, masked.spreads)
        stored = self._in_integers(masked) if self._job.spec.quantize else list(map(Taps, taps))
        *pairs, base = (Stage(each._replace(spread=apart)) for each, apart in zip(stored, masked.spreads, strict=True))
        return joined_in_parallel([*((1, pair) for pair in zip(pairs[::2], pairs[1::2], strict=True)), (1, [base])])

    def _in_integers(self, masked: MaskedFilter) -> list[Taps]:
        quantize = self._job.spec.quantize
        assert quantize and quantize.bits
        formats = [finest_format(taps * _ROOM_TO_MOVE, quantize) for taps in masked.taps]
        steps = [np.full(length, 2.0**-each.frac_bits) for length, each in zip(masked.lengths, formats, strict=True)]
        lsbs = MaskedFilter.of(steps, masked.spreads).coefficients  # a middle tap's is half the others'
        if quantize.method == "round":
            masked = masked._replace(coefficients=np.rint(masked.coefficients / lsbs) * lsbs)
        else:
            masked = self._problem.rounded(masked, lsbs, 2 ** (quantize.bits - 1) - 1)
        return list(map(Taps, masked.taps, formats))


def _problem_of(target: Target) -> MaskingProblem:
    bands = [region.as_band() for region in uncapped_regions(target)]
    # The outer bands go on to the ends of the axis, which keeps any cap there.
    bands[0] = bands[0]._replace(low=0.0)
    bands[-1] = bands[-1]._replace(high=NYQUIST)
    return MaskingProblem(bands, [(point.frequency / target.fs, point.gain) for point in target.points])


@lru_cache(maxsize=1)
def _shortest_in_floats(
    target: Target, plans: tuple[_MaskingPlan, ...], most_taps: int
) -> tuple[MaskedFilter | None, int]:
    """Find the shortest filters of any plan that meet the limits, and count the plans that were designed.

    It is cached, since a search for the fewest bits asks the same at each width.
    """
    problem, best, designed = _problem_of(target), None, set()
    ends_in_a_stopband = uncapped_regions(target)[-1].is_stopband
    for plan, parity in product(plans, (1, 0) if ends_in_a_stopband else (1,)):  # even lengths have a zero at Nyquist
        starts = [plan.scaled(_GROWTH**power, parity) for power in range(_LEAST_GROWTHS, _MOST_GROWTHS)]
        if best:
            starts = [lengths for lengths in starts if sum(lengths) < sum(best.lengths)][-1:]
        else:
            starts = starts[-_LEAST_GROWTHS::2]
        for lengths in dict.fromkeys(each for each in starts if max(each) <= most_taps):
            designed.add(plan)
            masked, error = problem.optimised(plan.start(lengths), FIRST_AIM, _COLD_POWER)
            if error <= FIRST_AIM:
                best = _cut_down(problem, masked)
                break
    return best, len(designed)


def _cut_down(problem: MaskingProblem, met: MaskedFilter) -> MaskedFilter:
    """Drop taps for as long as the limits are met.

    The model filters are cut last: one that is a tap too short takes many more in the masks.
    """
    for are_models in (False, True):
        cuts = {
            index: 2 * ceil(length / (_FIRST_CUT_OF_A_MODEL if are_models else _FIRST_CUT) / 2)
            for index, (length, spread) in enumerate(zip(met.lengths, met.spreads, strict=True))
            if (spread > 1) == are_models
        }
        while cuts := {index: cut for index, cut in cuts.items() if 0 < cut < met.lengths[index]}:
            for index, cut in cuts.items():
                lengths = (*met.lengths[:index], met.lengths[index] - cut, *met.lengths[index + 1 :])
                shorter, error = problem.optimised(met.resized(lengths), FIRST_AIM, _RESIZED_POWER)
                if error <= FIRST_AIM:
                    met = shorter
                else:
                    cuts[index] = 2 * (cut // 4)
    return met


def _plans(regions: Sequence[Region]) -> list[_MaskingPlan]:
    """List plans in order of their estimates. Each gives its edges spreads of the same rank."""
    options: list[list[_SharpEdge]] = []
    for below, above in pairwise(regions):
        if below.flat_gain is None or above.flat_gain is None:
            return []
        if step := step_between(below, above):
            step = step._replace(edges=(step.edges[0] / below.fs, step.edges[1] / below.fs))
            spreads = range(1, 2 + int(2 / sqrt(step.width)))  # the best is near a quarter of the last
            edges = [_SharpEdge(step, below.flat_gain - above.flat_gain, spread) for spread in spreads]
            # An edge in the first image or the last needs no mask on one side, and is a series or a complement's.
            inner = (edge for edge in edges if edge.spread == 1 or 0 < edge.image_band.number < edge.spread - 1)
            within_an_image = (edge for edge in inner if edge.image_band.holds(step.edges[1]))
            options.append(sorted(within_an_image, key=lambda edge: sum(edge.lengths)))
    plans = (_MaskingPlan(edges, regions[-1].flat_gain or 0.0) for edges in zip(*options, strict=False))
    return sorted((plan for plan in plans if len(plan.spreads) > 1), key=lambda plan: sum(plan.lengths))
