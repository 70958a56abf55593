"""The tables of bands, transition bands and exact points: what was asked, what was reached, and the margin."""

import re
from typing import NamedTuple

from rich.table import Table

from remezcli.design.result import Assessment
from remezcli.diagnostics.wording import in_time
from remezcli.measure.decibels import in_decibels
from remezcli.measure.measurement import BandResult, Measurement, TransitionResult
from remezcli.measure.passbands import gain_range, phase_traces
from remezcli.model.arrays import Array
from remezcli.model.figures import figure, span
from remezcli.model.gains import Slope, to_decibels
from remezcli.model.precision import ROUNDING_LEVEL
from remezcli.model.region import Region, Requirement, Role
from remezcli.model.target import Target
from remezcli.report.grid import Detail, add_row, grid
from remezcli.report.messages import printable

_MOST_BANDS, _MOST_IN_BRIEF = 24, 9
_DECIMALS = 12  # of a decibel: the rest is float64's rounding


class _Figure(NamedTuple):
    """A limit, or what a band reached."""

    decibels: str | None
    linear: float

    def shown(self, is_linear: bool, verbose: bool) -> str:
        if not self.decibels or (is_linear and not verbose):
            return f"{self.linear:.5g}"
        return f"{self.decibels}\n{self.linear:.5g}" if verbose else self.decibels


def band_table(target: Target, measured: Measurement, taps: Array | None, detail: Detail) -> Table:
    """Tabulate each band, transition band, exact point and limit in time. A verbose one has dB and linear too."""
    table, verbose = grid("band", "edges", ">gain", ">asked", ">reached", ">margin"), detail is Detail.VERBOSE
    transitions, most = list(measured.transitions), _MOST_IN_BRIEF if detail is Detail.BRIEF else _MOST_BANDS
    faulty = [each for each in transitions if each.has_peak or (each.constraint and not each.constraint.met)]
    if len(measured.bands) > most:
        transitions = faulty[:most]
        table.caption = f"The {most} worst of {len(measured.bands)} bands; the JSON output has them all."
    elif detail is Detail.BRIEF and len(transitions) > len(faulty) + 1:
        transitions, table.caption = faulty, "-v lists every transition band."
    worst = sorted(measured.bands, key=lambda each: (each.met, -each.weighted_error))[:most]
    rows: list[BandResult | TransitionResult] = [*worst, *transitions]
    for row in sorted(rows, key=lambda each: each.edges):
        if isinstance(row, BandResult):
            _add(table, row.met, *_band_cells(target, row, _reached(target, row, taps), verbose))
        else:
            _add_transition(table, target, row, verbose)
    if images := measured.images:
        cells = _band_cells(target, images, _reached(target, images, taps), verbose)
        _add(table, images.met, "images", "summed", *cells[2:])
    for point in measured.points:
        off = abs(point.reached - point.gain)
        reached = "exact" if point.met and off <= ROUNDING_LEVEL * target.largest_gain else f"off by {off:.2g}"
        where = figure(point.frequency, fs=target.fs)
        _add(table, point.met, "point", where, f"{point.gain:.6g}", "exact", reached, "")
    for result in measured.conditions:
        words = in_time(result)
        _add(table, result.met, words.title, "", "", words.asked, words.reached, "")
    return table


def _add(table: Table, met: bool, *cells: str, style: str = "") -> None:
    """Add a row, and mark a miss beside its margin, which is the last cell."""
    margin = cells[-1] if met else f"MISS {cells[-1]}".rstrip()
    add_row(table, *cells[:-1], margin, style=style if met else "red")


def _add_transition(table: Table, target: Target, transition: TransitionResult, verbose: bool) -> None:
    title = "unspecified" if {0.0, target.nyquist, -target.nyquist} & set(transition.edges) else "transition"
    edges = span(transition.edges, target.fs)
    constraint, peak = transition.constraint, f"peak {_signed_decibels(transition.peak)}"
    if constraint and constraint.region.role is Role.CAP and constraint.limit:
        kind = "max" if constraint.region.requirement is Requirement.VERIFIED else "cap"
        asked = f"{kind} {_signed_decibels(constraint.limit)}"
        _add(table, constraint.met, title, edges, "", asked, peak, "", style="dim")
        return
    add_row(table, title, edges, "", "", peak, style="yellow" if transition.has_peak else "dim")
    if constraint:
        cells = _band_cells(target, constraint, _Figure(None, constraint.deviation), verbose)
        _add(table, constraint.met, *cells, style="dim")


def _signed_decibels(gain: float) -> str:
    return f"{round(to_decibels(gain), 2) + 0.0:+.2f} dB"  # the sum turns −0.0 into 0.0


def _band_cells(target: Target, result: BandResult, reached: _Figure, verbose: bool) -> list[str]:
    region, asked, margin = result.region, "", ""
    is_linear = not reached.decibels or bool(region.limit and region.limit.key == "deviation")
    if result.limit is not None:
        limit = _both_ways(target, region, result.limit)
        asked, verbose = limit.shown(is_linear, verbose), verbose or bool(reached.decibels and not limit.decibels)
        spare = -to_decibels(result.limit_used)
        margin = f"{spare:+.3f} dB" if 0 <= spare < 0.1 and not verbose else f"{spare:+.3g} dB"
        if verbose and result.met:
            margin += f"\n{100 * (1 - result.limit_used):+.3g}%"
    elif region.weight:
        asked = "weight " + "\nto ".join(f"{weight:.5g}" for weight in dict.fromkeys(region.weight))
    role = "stop" if region.is_stopband else "pass"
    title = printable(region.title if region.name else re.sub(r"^(?=band \d)", role, region.title))
    return [title, span(result.edges, target.fs), _gain(region), asked, reached.shown(is_linear, verbose), margin]


def _reached(target: Target, result: BandResult, taps: Array | None) -> _Figure:
    """Give what a band reached: in the terms of its limit, or else as the range of its magnitude about its gain."""
    region = result.region
    if region.is_stopband or (result.limit and in_decibels(target, region, result.deviation)):
        return _both_ways(target, region, result.deviation)
    if taps is None or not (extremes := gain_range(taps, region, result.judged or result.edges)):
        return _Figure(None, result.deviation)
    least, most = (round(each, _DECIMALS) + 0.0 for each in extremes)
    return _Figure(f"{least:+.4g} dB\nto {most:+.4g} dB", result.deviation)


def _both_ways(target: Target, region: Region, deviation: float) -> _Figure:
    decibels = in_decibels(target, region, deviation)
    return _Figure(f"{decibels.value:.4g} dB" if decibels else None, deviation)


def _gain(region: Region) -> str:
    if region.flat_gain is not None:
        return f"{region.flat_gain:.5g}"
    if isinstance(region.gain, Slope):
        return f"slope {region.gain.per_radian:.4g}"
    marks = region.gain_marks
    return f"{marks[0]:.4g}\nto {marks[-1]:.4g}"


def phase_table(result: Assessment) -> Table | None:
    """Tabulate each passband's group delay, in samples, and its phase error, in degrees."""
    traces = phase_traces(result.coefficients, result.target)
    table = grid("passband", ">delay asked", ">group delay, samples", ">phase error")
    for trace in traces[:_MOST_BANDS]:
        asked = (result.taps - 1) / 2 if trace.region.delay is None else trace.region.delay
        reached = f"{trace.delay.min():.3f} to {trace.delay.max():.3f}"
        add_row(table, printable(trace.region.title), f"{asked:.6g}", reached, f"{trace.largest_error:.3g} deg")
    return table if traces else None
