"""The integers of one length that meet the limits with the fewest adders, at whichever scale and gain."""

from dataclasses import replace
from math import ceil, floor, ldexp, log2, sqrt

import numpy as np

from remezcli.design.job import Job
from remezcli.design.quantize.binary_point import (
    asked_of,
    fullest_scale,
    grain_of_scales,
    plain_rounding,
    rounding_at,
    split_scale,
)
from remezcli.design.quantize.free_gain import at_the_best_gain, refitted
from remezcli.design.quantize.gain import is_pinned
from remezcli.design.quantize.least_error import as_quantized, integer_problem, quantize, rank
from remezcli.design.result import Design
from remezcli.model.arrays import Array, signed_bits
from remezcli.model.taps import FixedPoint, Taps
from remezcli.solvers.integer.adder_search import AdderSearch, fewest_adders_among
from remezcli.solvers.integer.graph import adder_graph
from remezcli.solvers.integer.search import Effort
from remezcli.spec.keys import FEWEST_BITS, MOST_BITS

_LEAST_MARGIN = 1e-4  # of the limits: the solver's own tolerance

# In each octave. A half-band filter's centre tap is then a power of two, or takes one adder.
_RUNGS: tuple[float, ...] = (1.0, 1.25, 1.5, 1.75)
# Of `FeasibleRegion.leeway`. With less, sweeps seldom found any taps; with more, they found none cheaper, only wider.
_LEAST_LEEWAY, _MOST_LEEWAY = 0.45, 4.0
_FULLEST = 0.98  # of the scale that fills the word, as the search moves the largest tap too
_FEWEST_RUNGS = 3  # where a narrow word leaves fewer likely scales, the largest are tried all the same
_OCTAVES = 8  # below the highest scale: the likely ones span just over three, and the rest allow for a coarse grain


def with_fewest_adders(job: Job, design: Design) -> Design:
    """Find the integers and their graph. If none meet the limits, give the nearest miss."""
    return _with_least_adders(job, design) or _with_a_graph(job, design)


def _with_least_adders(job: Job, design: Design) -> Design | None:
    """Search the likely scales for taps that meet the limits; None if none were found."""
    unrounded = design.unrounded
    if not unrounded.measurement.met:
        return None
    ideal, is_gain_free = unrounded.coefficients, job.spec.has_free_gain and not is_pinned(job.target)

    def search_at(scale: float) -> AdderSearch:
        frac_bits = ceil(log2(scale))  # the taps may be narrower than the spec's, and are put in its format later
        rounding = rounding_at(job, ideal, asked_of(job).bits or MOST_BITS, frac_bits, ldexp(scale, -frac_bits))
        return AdderSearch(integer_problem(job, unrounded, rounding, unrounded.measurement), is_gain_free)

    def progress(attempt: int, most: int) -> None:
        job.options.announce(f"searching {len(ideal):,} taps for the fewest adders: attempt {attempt} of {most}")

    typical = 2.0 ** ceil(-log2(_finest_limit(job)))
    scales = _likely_scales(job, ideal, search_at(typical).region.leeway / typical)
    effort = Effort.PROBE if job.terms.may_give_up else Effort.FULL
    for scale, solution in fewest_adders_among(search_at, scales, len(ideal), effort, progress):
        taps = _in_the_format(job, solution.integers, scale * solution.gain)._replace(graph=solution.graph)
        found = as_quantized(job, design, taps)
        if found.met and not rank(found.measurement, unrounded.measurement)[0]:
            return refitted(job, found) if is_gain_free and effort is Effort.FULL else found
    return None


def _with_a_graph(job: Job, design: Design) -> Design:
    """Give the integers of least error a graph, where none were found for their adders. A probe only rounds."""
    asked, ideal = asked_of(job), design.unrounded.coefficients
    # The noise of plain rounding is then well within what the float taps leave of the limits, or miss them by.
    margin = max(abs(1 - design.unrounded.measurement.worst_ratio), _LEAST_MARGIN) * _finest_limit(job)
    ample = ceil(log2(1 + job.factor.up * np.abs(ideal).max() * sqrt(len(ideal)) / margin)) + 1
    bits = asked.bits or (MOST_BITS if asked.frac_bits is not None else min(max(ample, FEWEST_BITS), MOST_BITS))
    asked = asked._replace(bits=bits, minimize="error", method="round" if job.terms.may_give_up else asked.method)
    found = (at_the_best_gain if asked.free_gain else quantize)(job.with_settings(quantize=asked), design)
    if job.terms.may_give_up and not found.met:
        return found
    taps = found.chain[0].taps
    return replace(found, chain=(job.as_stage(taps._replace(graph=adder_graph(taps.integers))),))


def _finest_limit(job: Job) -> float:
    return min(band.limit.deviation for band in job.target.bands if band.limit)


def _likely_scales(job: Job, ideal: Array, unit_leeway: float) -> list[float]:
    """List the scales at which cheap taps are likely, the smallest first; or the largest that fit, if those do not.

    `unit_leeway` is that of a scale of 1.
    """
    asked, grain = asked_of(job), grain_of_scales(job)
    bits = asked.bits or MOST_BITS
    if asked.free_gain:
        top, rungs = _FULLEST * fullest_scale(job, ideal, bits), _RUNGS
    else:
        widest = plain_rounding(job.with_settings(quantize=asked._replace(bits=bits)), ideal)
        top, rungs = 2.0**widest.frac_bits, (1.0,)
    highest = min(top, _MOST_LEEWAY / unit_leeway)
    ladder = [ldexp(rung, floor(log2(highest)) + octave) for octave in range(-_OCTAVES, 1) for rung in rungs]
    ladder = sorted({scale for scale in ladder if scale <= highest} | ({top} if highest == top else set()))
    if asked.free_gain and grain:
        ladder = sorted({grain * floor(scale / grain) for scale in ladder} - {0.0})
    elif factor := job.target.structure.nyquist_factor:
        ladder = [scale for scale in ladder if not scale * job.factor.up % factor]
    likely = [scale for scale in ladder if scale * unit_leeway >= _LEAST_LEEWAY]
    return likely if len(likely) >= _FEWEST_RUNGS else ladder[-_FEWEST_RUNGS:]


def _in_the_format(job: Job, integers: Array, scale: float) -> Taps:
    """Store whole taps of some scale in the spec's format, and as narrowly as that allows. A shift costs no adder."""
    asked = asked_of(job)
    common = int(np.bitwise_or.reduce(integers))
    shift = 1 - (common & -common).bit_length() if common else 0
    if asked.frac_bits is not None:
        headroom = (asked.bits or MOST_BITS) - signed_bits(integers)
        shift = max(shift, min(asked.frac_bits - ceil(log2(scale)), headroom))
    integers = integers << shift if shift >= 0 else integers >> -shift
    frac_bits, gain_scale = split_scale(job, ldexp(scale, shift))
    number_format = FixedPoint(frac_bits, asked.bits or max(signed_bits(integers), FEWEST_BITS))
    return Taps.of_integers(integers, number_format)._replace(gain_scale=gain_scale)
