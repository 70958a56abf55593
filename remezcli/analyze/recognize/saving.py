"""Designing for the limits of an existing filter: which integers can meet them, and with how many taps."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from remezcli.analyze.recognize.bands import roundest
from remezcli.analyze.recognize.facts import Analysis, PhaseFound
from remezcli.analyze.recognize.limits import roomy_width
from remezcli.analyze.recognize.plateaus import Kind
from remezcli.analyze.recognize.profile import Profile, significant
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
    at_the_same_gain = shorter.coefficients * measured.target.largest_gain / shorter.target.largest_gain
    profiles, fs = [Profile.of_taps(each) for each in (measured.coefficients, at_the_same_gain)], measured.spec.fs
    for band, result in zip(analysis.bands, measured.measurement.bands, strict=True):
        width = band.edges[1] - band.edges[0]
        parts = min(_STOPBAND_PARTS, int(width / fs * profiles[0].length))  # each a lobe wide, so that none is a null
        if band.kind is not Kind.STOP or parts < 2:
            continue
        slack = width / parts / 20
        cuts = [roundest(cut - slack, cut + slack) for cut in np.linspace(*band.edges, parts + 1)[1:-1].tolist()]
        for low, high in pairwise([band.edges[0], *cuts, band.edges[1]]):
            old, new = (profile.highest(low / fs, high / fs) for profile in profiles)
            if 0 < _A_FALL * old < min(new, result.deviation):
                depths = (-to_decibels(each / measured.target.largest_gain) for each in (old, new))
                found.append(FallGivenUp((low, high), *depths))
    return max(found, key=lambda fall: fall.attenuation_db - fall.shortest_attenuation_db, default=None)
