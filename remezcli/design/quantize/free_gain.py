"""The integers of least error, where the gain is free: it lets the largest tap fill the word."""

from math import floor

from remezcli.design.job import Job
from remezcli.design.quantize.binary_point import (
    Rounding,
    asked_of,
    fullest_scale,
    grain_of_scales,
    plain_rounding,
    rounding_at,
    split_scale,
)
from remezcli.design.quantize.gain import with_fitted_gain
from remezcli.design.quantize.least_error import quantize, with_taps
from remezcli.design.result import Design
from remezcli.errors import SpecError
from remezcli.model.arrays import Array
from remezcli.solvers.integer.moves import fits
from remezcli.solvers.integer.search import Effort

_LUCK_SPAN = 0.15  # of the fullest scale: further down, the coarser LSB costs more than luck gives
_SCALES_BY_TAPS, _MOST_SCALES = 1000, 16  # over the length: the longer the filter, the less its roundings differ


def at_the_best_gain(job: Job, design: Design) -> Design:
    """Probe some gains, and search the best in full. So is the spec's own, lest a free gain do worse than that."""
    own, *others = _roundings(job, design.unrounded.coefficients)
    if len(others) > 1:
        others = [min(others, key=lambda each: _standing(quantize(job, design, each, Effort.PROBE)))]
    return min((refitted(job, quantize(job, design, each)) for each in (own, *others)), key=_standing)


def refitted(job: Job, found: Design) -> Design:
    """Fit the gain to the integers, as a check of them will."""
    return min(with_taps(job, found, with_fitted_gain(found.chain[0], job.target).taps), found, key=_standing)


def _standing(found: Design) -> tuple[bool, float]:
    return not found.met, found.measurement.minimised


def _roundings(job: Job, ideal: Array) -> list[Rounding]:
    """Round at the spec's own gain if that fits, and then at gains that nearly fill the word."""
    bits, count = asked_of(job).bits, min(max(_SCALES_BY_TAPS // len(ideal), 1), _MOST_SCALES)
    assert bits is not None
    fullest, grain = fullest_scale(job, ideal, bits), grain_of_scales(job)
    scales = [fullest * (1 - _LUCK_SPAN * index / _MOST_SCALES) for index in range(count)]
    whole = dict.fromkeys(grain * max(floor(scale / grain), 1) if grain else scale for scale in scales)
    roundings = [rounding_at(job, ideal, bits, *split_scale(job, scale)) for scale in whole]
    roundings = [each for each in roundings if fits(each.integers, each.most)]
    try:
        return [plain_rounding(job, ideal), *roundings]
    except SpecError:
        if not roundings:
            raise
        return roundings
