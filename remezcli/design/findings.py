"""A measurement's misses and warnings, in words."""

from __future__ import annotations

from math import ceil, floor, log10

from remezcli.design.result import Design
from remezcli.measure.measurement import BandResult, GapResult, Measurement
from remezcli.model.gains import to_decibels
from remezcli.spec.model import Band, Spec

_MOST_GAP_WARNINGS = 4


def figure(frequency: float) -> str:
    return f"{frequency:.7g}" if frequency < 1e7 else f"{frequency:.0f}"


def span(edges: tuple[float, float]) -> str:
    return figure(edges[0]) if edges[0] == edges[1] else f"{figure(edges[0])} to {figure(edges[1])}"


def title(band: Band) -> str:
    if band.role == "transition":
        return f"{band.name} gap"
    if band.role == "mirror":
        return "mirrored " + ("stopband" if band.is_stopband else "passband")
    if band.place.label.startswith("--"):  # given by a flag
        return "stopband" if band.is_stopband else "passband"
    return band.name or band.place.label


def describe(spec: Spec, measured: Measurement) -> str:
    size = f"{measured.taps} tap{'s' * (measured.taps > 1)} (order {measured.taps - 1})"
    if measured.type is None:
        return f"{size}, {'minimum phase' if spec.phase == 'minimum' else 'not linear phase'}"
    return f"{size}, type {('I', 'II', 'III', 'IV')[measured.type - 1]}, delay {(measured.taps - 1) / 2:.12g} samples"


def distance(design: Design, measured: Measurement) -> str:
    """How near the optimum this measurement of the design's taps is proven to be."""
    error, bound = measured.weighted_error, design.lower_bound
    target = "the optimum" if design.bound_applies_to == "filter" else f"the best {design.bound_applies_to}"
    target = target.replace("the optimum", "the unquantised optimum") if design.quantization else target
    if error <= measured.rounding and not error < 1.01 * bound:
        return "which is float64's rounding level"
    if not bound:
        optimum = design.unquantized_measurement
        at_rounding = optimum.weighted_error <= optimum.rounding
        return "all of it from rounding the taps" if at_rounding else "with no proof of how near the optimum that is"
    if error < bound:
        return f"below that of {target}"
    if error > 2 * bound:
        return f"{error / bound:.3g} times that of {target}"
    percent = max(100 * (error / bound - 1), 1e-4)
    digit = 10.0 ** (floor(log10(percent)) - 1)
    return f"within {ceil(percent / digit - 1e-9) * digit:.3g}% of {target}"


def in_decibels(spec: Spec, band: Band, deviation: float) -> tuple[float, str] | None:
    """A deviation as the attenuation or the peak-to-peak ripple that a spec would give for it."""
    if band.role == "transition":
        return None
    if band.is_stopband or (band.limit and band.limit.key == "attenuation_db"):
        reference = 1.0 if spec.factor else max(abs(each.flat_gain or 0.0) for each in spec.bands) or 1.0
        return -to_decibels(deviation / reference), "attenuation"
    relative = band.limit.relative if band.limit else spec.is_relative(band)
    size = 1.0 if relative else float(abs(band.gain_marks(spec.fs)).max())
    return (to_decibels((size + deviation) / (size - deviation)), "ripple") if deviation < size else None


def miss(spec: Spec, result: BandResult) -> str:
    assert result.limit is not None
    over = result.deviation / result.limit
    reached, asked = (in_decibels(spec, result.band, value) for value in (result.deviation, result.limit))
    decibels = f"; {reached[0]:.5g} dB of {reached[1]} for {asked[0]:.5g} dB" if reached and asked else ""
    return (
        f"{title(result.band)} ({span(result.edges)}) misses its limit by {to_decibels(over):.3g} dB "
        f"({100 * (over - 1):.3g}%): deviation {result.deviation:.5g} at {figure(result.frequency)}, "
        f"limit {result.limit:.5g}{decibels}"
    )


def other_misses(measured: Measurement) -> list[str]:
    points = [
        f"the gain at {figure(point.frequency)} is {point.reached:.9g}, and must be exactly {point.gain:g}"
        for point in measured.points
        if not point.met
    ]
    return [*measured.faults, *points]


def misses(spec: Spec, measured: Measurement) -> list[str]:
    return [miss(spec, result) for result in measured.limited if not result.met] + other_misses(measured)


def gap_warnings(measured: Measurement, with_mends: bool = True) -> list[str]:
    peaks = sorted((gap for gap in measured.transitions if gap.has_peak), key=lambda gap: -gap.peak)
    warnings = [_gap_peak(gap) + f". {_gap_mend(measured, gap)}" * with_mends for gap in peaks[:_MOST_GAP_WARNINGS]]
    if len(peaks) > _MOST_GAP_WARNINGS:
        warnings.append(f"{len(peaks) - _MOST_GAP_WARNINGS} more gaps peak above their neighbours, less high")
    return warnings


def _gap_peak(gap: GapResult) -> str:
    return (
        f"the gap {span(gap.edges)} peaks at {gap.peak_db:+.1f} dB at {figure(float(f'{gap.frequency:.5g}'))}, "
        f"{gap.peak_db - to_decibels(gap.neighbours):.1f} dB above its neighbours"
    )


def _gap_mend(measured: Measurement, gap: GapResult) -> str:
    (low, high), first, last = gap.edges, measured.bands[0].edges[0], measured.bands[-1].edges[1]
    if gap.constraint:
        return "Lower [transition] alpha" if gap.constraint.met and gap.constraint.limit else "Use more taps"
    if first <= low and high <= last:
        return 'To bound it, add this line under [transition]: constraint = "A"'
    inset = (high - low) / 100
    edges = f"0, {figure(high - inset)}" if high <= first else f'{figure(low + inset)}, "nyquist"'
    lines = f"edges = [{edges}], gain = 0, deviation = {1.04 * gap.neighbours:.3g}"
    return f"To bound it, add a [[band]] with these lines: {lines}"
