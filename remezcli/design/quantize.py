"""Fixed-point taps for a finished float design."""

from __future__ import annotations

from math import floor, log2

import numpy as np

from remezcli.core.goal import scaled
from remezcli.core.integers import Layout, rounded, search
from remezcli.core.problem import Array, Band
from remezcli.design.result import Quantization
from remezcli.errors import SpecError
from remezcli.measure.measurement import GAP_PEAK_DB, BandResult, Measurement
from remezcli.measure.verdict import measure
from remezcli.spec import profiles
from remezcli.spec.expansion import expanded, follows_level, is_plain_halfband
from remezcli.spec.gains import from_decibels
from remezcli.spec.model import Spec

MOST_OPTIMIZED_UNKNOWNS = 4096  # the lattice takes O(r²) memory and O(r³) time


def quantize(spec: Spec, ideal: Array, measured: Measurement, bits: int) -> tuple[Quantization, Measurement]:
    assert spec.quantize is not None
    frac_bits, start, layout = _rounding(spec, ideal, bits)
    step = 2.0**-frac_bits
    best, method = start, "round"
    outcome = baseline = measure(start * step, spec, step)
    if spec.quantize.method == "optimize" and len(layout.first) <= MOST_OPTIMIZED_UNKNOWNS:
        method = "optimize"
        bands, bounds = (
            [_in_steps(band, step, spec.sign) for band in each] for each in _targets(spec, measured, baseline, step)
        )
        target = _repeatable(spec, ideal, measured, step) / step
        most = 2 ** (bits - 1) - 1
        for candidate in search(layout, target, start, bands, bounds, most, _total(spec, step) is not None):
            result = measure(candidate * step, spec, step)
            if _rank(result, baseline) < _rank(outcome, baseline):
                best, outcome = candidate, result
    return Quantization(bits, frac_bits, best.astype(np.int64), method, baseline.weighted_error), outcome


def _rounding(spec: Spec, ideal: Array, bits: int) -> tuple[int, Array, Layout]:
    """The binary point, and the plainly rounded taps."""
    assert spec.quantize is not None
    given, peak = spec.quantize.frac_bits, float(np.abs(ideal).max())
    frac_bits = bits - 1 - floor(log2(peak)) if peak else bits - 1
    frac_bits = frac_bits if given is None else given
    while True:
        step = 2.0**-frac_bits
        layout = _layout(spec, len(ideal), step)
        taps = rounded(layout, ideal / step, _total(spec, step))
        if -(2 ** (bits - 1)) <= taps.min() and taps.max() < 2 ** (bits - 1):
            break
        frac_bits -= 1
    place = spec.quantize.place
    if given is not None and frac_bits != given:
        top = 2.0 ** (bits - 1 - given)
        message = (
            f"tap {np.abs(ideal).argmax()} is {ideal[np.abs(ideal).argmax()]:.6g}, and {bits} bits with {given} "
            f"fractional hold only {-top:g} to just under {top:g}. Use bits = {bits} with frac_bits = {frac_bits}, "
            f"or scale the gains by {0.99 * top / peak:.2g}"
        )
        raise SpecError(place.mistake("format" if given == bits - 1 else "frac_bits", message))
    if spec.factor and 2.0**frac_bits < spec.factor:
        raise SpecError(place.mistake("frac_bits", f"too few to hold the centre tap, 1/{spec.factor}. Raise it"))
    return frac_bits, taps, layout


def _layout(spec: Spec, length: int, step: float) -> Layout:
    if spec.phase == "minimum":
        return Layout(np.zeros(length), np.arange(length), 0)
    basis = spec.basis(length)
    free, fixed = basis.structure(spec.factor)
    return Layout(basis.taps(fixed) / step, np.flatnonzero(free[::-1]), -1 if spec.antisymmetric else 1)


def _total(spec: Spec, step: float) -> float | None:
    """What the integers must sum to."""
    return next((point.gain / step for point in spec.points if point.frequency == 0 and not spec.antisymmetric), None)


def _repeatable(spec: Spec, ideal: Array, measured: Measurement, step: float) -> Array:
    """Taps that came through LAPACK differ in their last bits from one processor to another: drop those bits."""
    if spec.solver.algorithm == "auto" and (not spec.factor or is_plain_halfband(expanded(spec))):
        return ideal
    finest = min(band.deviation for band in measured.bands)
    grain = max(step / 16, 2.0 ** floor(log2(1e-5 * finest or step)))
    snapped: Array = np.rint(ideal / grain) * grain
    return snapped


def _targets(spec: Spec, ideal: Measurement, baseline: Measurement, step: float) -> tuple[list[Band], list[Band]]:
    """The bands whose error is minimised, and those whose error must stay within 1."""
    whole = expanded(spec, ideal.weighted_error or 1.0)
    bands: list[Band] = []
    bounds: list[Band] = []
    for band in whole.bands:
        core = profiles.core_band(whole, band)
        if whole.holds_limits and not band.weight:
            bounds.append(core)
        elif band.role == "transition" and follows_level(spec):
            # Its limits follow the ripple, which the integers will raise.
            loosest = expanded(spec, (ideal.weighted_error + baseline.weighted_error) / 2).bands[
                whole.bands.index(band)
            ]
            bounds += scaled(
                (profiles.core_band(whole, loosest),), (ideal.weighted_error + baseline.weighted_error) / 2
            )
        else:
            bands.append(core)
    for gap, plain in zip(ideal.transitions, baseline.transitions, strict=True):
        ceiling = max(gap.neighbours * from_decibels(GAP_PEAK_DB), 1.001 * plain.peak, step)
        bounds.append(Band(gap.edges[0] / spec.fs, gap.edges[1] / spec.fs, 0.0, 1 / ceiling))
    for point in baseline.points:
        frequency = point.frequency / spec.fs
        bounds.append(
            Band(frequency, frequency, point.gain, 1 / max(2 * step, 1.001 * abs(point.reached - point.gain)))
        )
    return bands, bounds


def _in_steps(band: Band, step: float, sign: float) -> Band:
    return band._replace(gain=profiles.times(band.gain, sign / step), weight=profiles.times(band.weight, step))


def _rank(result: Measurement, baseline: Measurement) -> tuple[bool, bool, float]:
    """Lower is better. A gain on rounding does not count if a gap paid for it."""
    paid = any(
        gap.peak > plain.peak and (gap.has_peak or _past_constraint(gap.constraint, result))
        for gap, plain in zip(result.transitions, baseline.transitions, strict=True)
    )
    return paid, not result.met, result.weighted_error


def _past_constraint(constraint: BandResult | None, result: Measurement) -> bool:
    if constraint is None or constraint.limit:
        return bool(constraint and not constraint.met)
    return constraint.weighted_error > max(band.weighted_error for band in result.bands)
