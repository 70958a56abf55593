"""A measurement in words. Errors, file comments and reports share these."""

from collections.abc import Iterator
from decimal import ROUND_UP
from math import inf
from typing import NamedTuple

from remezcli.design.bank import Bank
from remezcli.design.result import Assessment, Design
from remezcli.measure.decibels import in_decibels
from remezcli.measure.measurement import BandResult, ConditionResult, Measurement
from remezcli.model.conditions import Interference, Overshoot
from remezcli.model.evidence import Scope
from remezcli.model.figures import count_of_taps, counted, figure, in_seconds, rounded, span
from remezcli.model.gains import to_decibels
from remezcli.model.precision import ITERATED_CEILING_DB
from remezcli.model.structures.base import Multiband
from remezcli.model.target import Target

_LEAST_PERCENT = 1e-4  # the solver's own tolerance: a smaller distance would say more than is known
_FAR = 2.0  # times a bound: past it, a percentage is hard to read
_NEAR_THE_BOUND = 1.01  # an error this near a bound is explained by it, however small it is


class TimeLimit(NamedTuple):
    """A limit on overshoot or interference, in words."""

    title: str
    key: str
    asked: str
    reached: str


class Case(NamedTuple):
    """One thing that was checked: a band, mostly."""

    title: str
    line: int | None  # in the spec
    failure: str = ""
    urgency: float = inf  # of a band, the share of its limit that it uses
    has_a_row: bool = True  # in the table of bands


def describe(target: Target, measured: Measurement) -> str:
    """Say what the taps are: their count, and their type and delay or their phase."""
    size = f"{count_of_taps(measured.taps)} (order {measured.taps - 1})"
    if measured.type:
        numeral = ("I", "II", "III", "IV")[measured.type - 1]
        delay = "1 sample" if measured.taps == 3 else f"{(measured.taps - 1) / 2:.12g} samples"
        return f"{size}, type {numeral}, delay {delay}"
    if target.structure.complex_error:
        return f"{size}, {'complex' if target.structure.is_complex else 'chosen phase'}"
    if target.structure.magnitude_only and not measured.faults:
        return f"{size}, minimum phase"
    return f"{size}, not linear phase"


def describe_chain(result: Assessment) -> str:
    """Say what a chain does, and in how many stages."""
    count = counted(len(result.stages), "stage")
    if result.spec.resample is None:
        return f"a cascade of {count}" + (f" in {len(result.output)} paths" if len(result.output) > 1 else "")
    trim = result.spec.resample.change.trim_ppm
    to = figure(result.spec.resample.to, fs=result.spec.fs) + f" +/- {trim:g} ppm" * bool(trim)
    return f"from {figure(result.spec.fs)} to {to} in {count}"


def on_cost_and_gain(result: Assessment) -> list[str]:
    """Say what a filter without multipliers takes, and what a free gain came to."""
    lines = []
    if (graph := result.chain[0].taps.graph) is not None and (adders := result.adders) is not None:
        products = len(graph.adders)
        shares = f"{products} for the products, {graph.depth} deep, and {adders - products} to sum them"
        lines.append(f"Adders in place of multipliers: {adders}, the best found ({shares})")
    if result.spec.has_free_gain:
        scale = f"{result.gain_scale:.7g} ({to_decibels(result.gain_scale):+.2f} dB)"
        lines.append(f"Free gain: the response is the spec's times {scale}, and is measured with that taken out")
    return lines


def on_error(result: Assessment, measured: Measurement) -> str:
    """Give the error in this measurement of the result's taps, and its distance from the optimum."""
    if found := measured.log_error:
        where = figure(found.worst_frequency, 3, result.target.fs)
        least = ", the least found" if isinstance(result, Design) else ""
        return f"error {found.rms_db:.3g} dB rms{least}; at worst {found.worst_db:+.3g} dB, at {where}"
    squared = "" if measured.squared_error is None else f"and squared error {measured.squared_error:.6g}, "
    return f"weighted error {measured.weighted_error:.6g}, {squared}{_distance(result, measured)}"


def _distance(result: Assessment, measured: Measurement) -> str:
    """Say how near the optimum this measurement of the result's taps is proven to be."""
    error, bound = measured.minimised, measured.applicable(result.optimum_bound)
    if result.target.is_textbook:
        return "held to the textbook's formula"
    if measured.at_rounding_level and not error < _NEAR_THE_BOUND * bound.value:
        return "which is float64's rounding level"
    if not bound.value:
        if isinstance(result, Design) and result.unrounded.measurement.at_rounding_level:
            return "all of it from rounding the taps"
        if isinstance(result, Design) and not all(each.is_convex for each in result.target.conditions):
            return "the best found"
        return "with no proof of how near the optimum that is"
    best = _best_filter(result, bound.scope, measured)
    distance = excess(error, bound.value)
    return f"{distance} that of {best}" if error > _FAR * bound.value else f"within {distance} of {best}"


def excess(error: float, bound: float) -> str:
    """Say how far an error is above its lower bound, as a percentage that is rounded up, or as a multiple."""
    if error > _FAR * bound:
        return f"{float(f'{error / bound:.3g}'):,.12g} times"
    return f"{rounded(max(100 * (error / bound - 1), _LEAST_PERCENT), 2, ROUND_UP):.3g}%"


def _best_filter(result: Assessment, scope: Scope, measured: Measurement) -> str:
    """Name the best filter of a scope."""
    target, unquantised = result.target, "unquantised " if result.equivalent.lsb else ""
    if target.pulse:
        return f"the best {unquantised}pulse within these limits"
    if scope is Scope.LINEAR_PHASE and not measured.signed:
        return f"the best {unquantised}linear-phase filter of the spec's kind"
    if scope is not Scope.BOUNDED_TRANSITIONS:
        return f"the {unquantised}optimum"
    if any(band.also_constrained and any(band.jumps) for band in target.bands):
        return f"the best {unquantised}filter whose transitions are no wider"
    if measured.squared_error is not None and target.transition_rule.constraint == "none":
        return f"the best {unquantised}filter whose transition bands rise by under {ITERATED_CEILING_DB} dB"
    return f"the best {unquantised}filter with its transition bands so bounded"


def _miss(target: Target, result: BandResult) -> str:
    """Say by how much a region misses its limit, and where. The figures are in the terms that the spec used."""
    assert result.region.limit
    limit, where = result.region.limit, figure(result.frequency, 5, target.fs)
    figures = f"deviation {result.deviation:.5g}, limit {limit.deviation:.5g}"
    reached, asked = (in_decibels(target, result.region, value) for value in (result.deviation, limit.deviation))
    if reached and asked and limit.key != "deviation":
        figures = f"{reached.of} {reached.value:.5g} dB, limit {asked.value:.5g} dB"
    return f"misses its limit by {to_decibels(result.limit_used):.3g} dB, at {where}: {figures}"


def in_time(result: ConditionResult) -> TimeLimit:
    """Put a limit in time into words."""
    match result.condition:
        case Overshoot(percent=allowed):
            return TimeLimit("overshoot", "overshoot_percent", f"{allowed:g}%", f"{round(result.reached, 9):.6g}%")
        case Interference(decibels=asked):
            return TimeLimit("interference", "isi_db", f"{asked:g} dB down", f"{result.reached:.6g} dB down")


def _cases(target: Target, measured: Measurement) -> Iterator[Case]:
    """List what a measurement checked, in frequency and in time; and any fault of form, or exact point, that fails."""
    implied = [each for each in measured.limited if each.region.is_transition or each is measured.images]
    for band in (*measured.bands, *implied):
        title = f"{band.region.title} ({span(band.edges, target.fs)})"
        failure = "" if band.met else f"{title} {_miss(target, band)}"
        yield Case(title, band.region.place.line_of(""), failure, band.limit_used)
    for each in measured.conditions:
        words = in_time(each)
        failure = "" if each.met else f"the {words.title} is {words.reached}, and the limit is {words.asked}"
        yield Case(words.title, each.condition.place.line_of(words.key), failure)
    yield from (Case("taps", None, str(fault), has_a_row=False) for fault in measured.faults)
    for point in (point for point in measured.points if not point.met):
        where = figure(point.frequency, fs=target.fs)
        yield Case("taps", None, f"the gain at {where} is {point.reached:.9g}, and must be exactly {point.gain:g}")


def misses(target: Target, measured: Measurement) -> list[str]:
    """List every miss of one measurement."""
    return [case.failure for case in _cases(target, measured) if case.failure]


def every_case(result: Assessment | Bank[Assessment]) -> Iterator[Case]:
    """List what was checked of a filter as it is written, or of each member of a bank."""
    for member in result.members:
        whose = f"{member.spec.member}: " if member.spec.member else ""
        for case in _cases(member.target, member.as_written):
            yield case._replace(title=whose + case.title, failure=case.failure and whose + case.failure)


def every_miss(result: Assessment | Bank[Assessment]) -> list[str]:
    """List the misses among those."""
    return [case.failure for case in every_case(result) if case.failure]


def filters_searched(design: Design) -> str:
    """Name the filters among which a search has proven its design the shortest."""
    structure, spec = design.target.structure, design.spec
    name = structure.title.removeprefix("a ")
    if structure.scope is Scope.ALL and not structure.is_complex and not design.target.pulse:
        name = "filter"
    elif isinstance(structure, Multiband) or design.target.pulse:
        name = "symmetric filter"
    if spec.parity != "any" or spec.multiple_of > 1:
        name += " of an allowed length"
    if design.target.transition_rule.constraint != "none" or design.optimum_bound.scope is Scope.BOUNDED_TRANSITIONS:
        name += " with its transition bands so bounded"
    return f"bank of {name.replace('filter', 'filters').replace(' its ', ' their ')}" if spec.member else name


def on_group_delay(result: Assessment) -> str:
    """Say what the group delay is, in input samples and as a time."""
    fs = result.spec.fs
    least, mean, most = (each * fs / result.equivalent_fs for each in result.group_delay or ())
    time = in_seconds(mean, fs) if round(mean, 1) else ""
    return f"Group delay in the passband: {least:.1f} to {most:.1f} samples, mean {round(mean, 1) + 0.0:.1f}{time}"
