"""Designing for the limits of an existing filter: which integers can meet them, and with how many taps."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from remezcli.analyze.recognize.bands import roundest
from remezcli.analyze.recognize.facts import Analysis, PhaseFound
from remezcli.analyze.recognize.limits import roomy_width
from remezcli.analyze.recognize.profile import significant
from remezcli.design.designer import best_effort
from remezcli.design.job import Job, Options
from remezcli.design.result import Design
from remezcli.design.trying import if_met
from remezcli.model.gains import Edges, to_decibels
from remezcli.spec.parse.loading import load_spec

# Lengths up to which a search takes about a second. The analysis does not wait for a longer one.
LONGEST_SEARCHED = 4096
LONGEST_IN_MINIMUM_PHASE = 512
_LONGEST_IN_INTEGERS = 160
_MOST_GROWTH, _SPARE_TAPS = 2, 8  # integers that need a filter so much longer are the wrong ones to ask for
_STOPBAND_PARTS = 4  # compared apart, to show a stopband that keeps falling
_SAMPLES_IN_A_PART = 8192  # several for each lobe of the longest filter that is searched for
_A_FALL = 2.0  # 6 dB, which is more than rounding moves an equiripple stopband's lobes


class FallGivenUp(NamedTuple):
    """The stretch of a falling stopband in which a shorter filter is furthest above the existing one."""

    edges: Edges
    attenuation_db: float
    shortest_attenuation_db: float


class Saving(NamedTuple):
    """`shortest` is None where no filter that meets the limits was found, up to the existing length.

    `is_dearer` says that it is shorter but takes more multiplies, as the existing taps have more zeros.
    """

    searched: bool
    shortest: Design | None = None
    fall: FallGivenUp | None = None
    is_dearer: bool = False


def designable(analysis: Analysis, options: Options) -> tuple[Analysis, Design | None]:
    """Design the spec in its integers, where that is quick, and ask less of them until it is met."""
    limits = analysis.limits
    if "quantize" not in limits:
        return analysis, None
    any_point = replace(analysis, limits=limits | {"quantize": {"bits": limits["quantize"]["bits"]}})
    is_quick = analysis.measured.taps <= _LONGEST_IN_INTEGERS and analysis.phase is PhaseFound.LINEAR
    if not is_quick or analysis.measured.spec.is_complex or analysis.has_loose_limits:
        # A peak between the bands takes large taps.
        may_peak = len(analysis.measured.target.transitions) > 1 and "transition" not in limits
        has_room = roomy_width(analysis.measured.equivalent) <= limits["quantize"]["bits"] and not may_peak
        return (analysis if has_room else any_point), None
    for tried in (analysis, any_point):
        if design := if_met(best_effort, _job(tried, options, _MOST_GROWTH * analysis.measured.taps + _SPARE_TAPS)):
            return tried, design
    return replace(analysis, limits={key: value for key, value in limits.items() if key != "quantize"}), None


def saving(analysis: Analysis, options: Options, in_integers: Design | None) -> Saving:
    """Search up to the existing length, in floats unless `designable` has done so in integers."""
    length, asked = analysis.measured.taps, analysis
    if analysis.shape == "halfband" and "kind" not in analysis.limits:
        asked, in_integers = _as_a_half_band(analysis), None
    job = _job(asked, options, min(length, 2 * LONGEST_SEARCHED))
    likely = min(length, job.estimate.taps)
    if any(band.flat_gain is None for band in job.spec.bands):  # the estimate knows nothing of a curve's detail
        likely = length
    longest = LONGEST_IN_MINIMUM_PHASE if job.target.structure.magnitude_only else LONGEST_SEARCHED
    if likely > longest or analysis.has_loose_limits or analysis.pulse:
        return Saving(searched=False)
    design = in_integers or if_met(best_effort, job.unrounded())
    if design is None or design.taps > length:
        return Saving(searched=True)
    if design.taps == length:
        return Saving(True, design)
    old, new = (np.count_nonzero(significant(each.coefficients)) for each in (analysis.measured, design))
    return Saving(True, design, is_dearer=True) if new > old else Saving(True, design, _fall_given_up(analysis, design))


def _as_a_half_band(analysis: Analysis) -> Analysis:
    """Ask for a half-band filter's zeros too, and so for its gain of 1. Limits in decibels hold at any gain."""
    gain = analysis.measured.target.largest_gain
    bands = [
        band | {"gain": unity} | ({"deviation": band["deviation"] / gain} if "deviation" in band else {})
        for band, unity in zip(analysis.limits["band"], (1, 0), strict=True)
    ]
    limits = {key: value for key, value in analysis.limits.items() if key != "quantize"}
    return replace(analysis, limits=limits | {"kind": "halfband", "band": bands})


def _job(analysis: Analysis, options: Options, max_taps: int) -> Job:
    """Leave out the phase of complex taps: linear phase is far quicker to design, and has the same magnitude."""
    limits = {key: value for key, value in analysis.limits.items() if key != "delay"}
    limits["band"] = [{key: value for key, value in band.items() if key != "phase_deg"} for band in limits["band"]]
    return Job.of(load_spec(limits), options).with_settings(max_taps=max_taps)


def _fall_given_up(analysis: Analysis, shorter: Design) -> FallGivenUp | None:
    measured, found = analysis.measured, []
    for result in (result for result in measured.measurement.bands if result.region.is_stopband):
        width = result.edges[1] - result.edges[0]
        lobes = int(width / measured.spec.fs * len(np.trim_zeros(measured.coefficients)))
        if (parts := min(_STOPBAND_PARTS, lobes)) < 2:  # each a lobe wide, so that none is a null
            continue
        slack = width / parts / 20
        cuts = [roundest(cut - slack, cut + slack) for cut in np.linspace(*result.edges, parts + 1)[1:-1].tolist()]
        for edges in pairwise([result.edges[0], *cuts, result.edges[1]]):
            across = np.linspace(*edges, _SAMPLES_IN_A_PART)
            old, new = (np.abs(each.response(across)).max() / each.target.largest_gain for each in (measured, shorter))
            if 0 < _A_FALL * old < min(new, result.deviation / measured.target.largest_gain):
                found.append(FallGivenUp(edges, -to_decibels(old), -to_decibels(new)))
    return max(found, key=lambda fall: fall.attenuation_db - fall.shortest_attenuation_db, default=None)
