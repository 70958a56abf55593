"""The tables of a filter's bands and of a bank's members: what was asked, what was reached, and the margin."""

import re
from collections.abc import Iterator
from math import inf

from remezcli.design.bank import Bank
from remezcli.design.result import Assessment, Design
from remezcli.diagnostics.wording import excess, in_time
from remezcli.measure.decibels import in_decibels
from remezcli.measure.measurement import BandResult, Measurement, TransitionResult
from remezcli.measure.passbands import gain_range, phase_traces
from remezcli.model.arrays import Array
from remezcli.model.figures import figure, span
from remezcli.model.gains import Slope, to_decibels
from remezcli.model.precision import ROUNDING_LEVEL
from remezcli.model.region import Region, Requirement, Role
from remezcli.model.target import Target
from remezcli.report.layout import Section, Statement, Topic, printable, row, table

_DECIMALS = 12  # of a decibel: the rest is float64's rounding


def band_table(target: Target, measured: Measurement, taps: Array | None, verbose: bool) -> Section:
    """Tabulate each band, transition band, exact point and limit in time. A verbose one has dB and linear too."""
    rows: list[Statement] = []
    worst = max(measured.bands, key=lambda band: (band.limit_used, band.weighted_error))
    largest_error = max(band.weighted_error for band in measured.bands)
    results: list[BandResult | TransitionResult] = [*measured.bands, *measured.transitions]
    for result in sorted(results, key=lambda each: each.edges):
        if isinstance(result, TransitionResult):
            rows += _transition_rows(target, result, verbose)
            continue
        # A band with no limit ranks under all that have one, by how far it is below the largest weighted error.
        urgency = result.limit_used if result.limit else result.weighted_error - largest_error
        line = _marked(result.met, *_band_cells(target, result, taps, verbose), urgency=urgency)
        rows.append(line._replace(topic=Topic.ESSENTIAL) if result is worst else line)
    if images := measured.images:
        cells = _band_cells(target, images, taps, verbose)
        rows.append(_marked(images.met, "images", "summed", *cells[2:], urgency=images.limit_used))
    for point in measured.points:
        off = abs(point.reached - point.gain)
        reached = "exact" if point.met and off <= ROUNDING_LEVEL * target.largest_gain else f"off by {off:.2g}"
        cells = [figure(point.frequency, fs=target.fs), f"{point.gain:.6g}", "exact", reached, ""]
        rows.append(_marked(point.met, "point", *cells, urgency=0 if point.met else inf))
    for condition in measured.conditions:
        words = in_time(condition)
        rows.append(_marked(condition.met, words.title, "", "", words.asked, words.reached, "", urgency=inf))
    return table(rows, "band", "edges", ">gain", ">asked", ">reached", ">margin")


def _marked(met: bool, *cells: str, urgency: float, topic: Topic = Topic.BAND, style: str = "") -> Statement:
    """Give a row, with a miss marked beside its margin, which is the last cell."""
    if met:
        return row(*cells, topic=topic, urgency=urgency, style=style)
    return row(*cells[:-1], f"MISS {cells[-1]}".rstrip(), topic=Topic.MISS, urgency=urgency, style="red")


def _transition_rows(target: Target, transition: TransitionResult, verbose: bool) -> Iterator[Statement]:
    title = "unspecified" if {0.0, target.nyquist, -target.nyquist} & set(transition.edges) else "transition"
    edges, peak = span(transition.edges, target.fs), f"peak {_signed_decibels(transition.peak)}"
    topic, style = (Topic.RESULT, "yellow") if transition.has_peak else (Topic.TRANSITION, "dim")
    constraint = transition.constraint
    if constraint and constraint.region.role is Role.CAP and constraint.limit:
        kind = "max" if constraint.region.requirement is Requirement.VERIFIED else "cap"
        cells = [title, edges, "", f"{kind} {_signed_decibels(constraint.limit)}", peak, ""]
    else:
        yield row(title, edges, "", "", peak, topic=topic, urgency=transition.peak, style=style)
        if not constraint:
            return
        cells = _band_cells(target, constraint, None, verbose)
    yield _marked(constraint.met, *cells, urgency=constraint.limit_used, topic=Topic.TRANSITION, style="dim")


def _signed_decibels(gain: float) -> str:
    return f"{round(to_decibels(gain), 2) + 0.0:+.2f} dB"  # the sum turns −0.0 into 0.0


def _band_cells(target: Target, result: BandResult, taps: Array | None, verbose: bool) -> list[str]:
    """Give what a band reached in the terms of its limit; or where those have no dB, the range of its magnitude."""
    region, asked, margin = result.region, "", ""
    if region.limit:
        asked = _in_its_terms(target, region, region.limit.deviation, verbose)
        spare = -to_decibels(result.limit_used)
        margin = f"{spare:+.3f} dB" if 0 <= spare < 0.1 and not verbose else f"{spare:+.3g} dB"
    elif region.weight:
        asked = "weight " + "\nto ".join(f"{weight:.5g}" for weight in dict.fromkeys(region.weight))
    reached = f"{result.deviation:.5g}"
    if (region.limit or region.is_stopband) and in_decibels(target, region, result.deviation):
        reached = _in_its_terms(target, region, result.deviation, verbose)
    elif taps is not None and (extremes := gain_range(taps, region, result.judged or result.edges)):
        least_to_most = "\nto ".join(f"{round(each, _DECIMALS) + 0.0:+.4g} dB" for each in extremes)
        reached = f"{least_to_most}\n{reached}" if verbose or region.limit else least_to_most
    role = "stop" if region.is_stopband else "pass"
    title = printable(region.title if region.name else re.sub(r"^(?=band \d)", role, region.title))
    return [title, span(result.edges, target.fs), _gain(region), asked, reached, margin]


def _in_its_terms(target: Target, region: Region, deviation: float, verbose: bool) -> str:
    """Give a deviation in dB, unless it has none or the band's limit is linear. A verbose cell has both."""
    decibels, is_linear = in_decibels(target, region, deviation), region.limit and region.limit.key == "deviation"
    if not decibels or (is_linear and not verbose):
        return f"{deviation:.5g}"
    return f"{decibels.value:.4g} dB" + (f"\n{deviation:.5g}" if verbose else "")


def _gain(region: Region) -> str:
    if region.flat_gain is not None:
        return f"{region.flat_gain:.5g}"
    if isinstance(region.gain, Slope):
        return f"slope {region.gain.per_radian:.4g}"
    marks = region.gain_marks
    return f"{marks[0]:.4g}\nto {marks[-1]:.4g}"


def phase_table(result: Assessment) -> Section:
    """Tabulate each passband's group delay, in samples, and its phase error, in degrees."""
    rows = []
    for trace in phase_traces(result.coefficients, result.target) if result.target.structure.complex_error else ():
        asked = (result.taps - 1) / 2 if trace.region.delay is None else trace.region.delay
        cells = f"{asked:.6g}", f"{trace.delay.min():.3f} to {trace.delay.max():.3f}", f"{trace.largest_error:.3g} deg"
        rows.append(row(printable(trace.region.title), *cells, topic=Topic.DETAIL, urgency=trace.largest_error))
    return table(rows, "passband", ">delay asked", ">group delay, samples", ">phase error")


def member_table(bank: Bank[Design]) -> Section:
    """Tabulate the members. Where a screen has no room for them all, the worst stay."""
    assert bank.spec.member
    lists, rows = bank.spec.member.lists, []
    for number, member in enumerate(bank.members):
        measured = member.as_written
        bound = measured.applicable(member.optimum_bound).value
        margin = f"{-to_decibels(measured.worst_ratio):+.3g} dB" if member.target.has_limits else ""
        cells = [
            *(f"{values[number]:,.9g}" for values in lists.values()),
            f"{measured.weighted_error:.6g}",
            excess(measured.minimised, bound) if bound else "",
            margin if member.met else f"MISS {margin}",
        ]
        topic, style = (Topic.MEMBER, "") if member.met else (Topic.MISSED_MEMBER, "red")
        rows.append(row(number, *cells, topic=topic, urgency=measured.worst_ratio or measured.minimised, style=style))
    return table(rows, ">member", *(f">{name}" for name in lists), ">weighted error", ">above its optimum", ">margin")
