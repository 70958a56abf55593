"""Fixed-point taps for a finished float design."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import floor, log2

import numpy as np

from remezcli.design.ideal import ideal_filter
from remezcli.design.result import Quantization
from remezcli.errors import SolverError, SpecError
from remezcli.measure.measurement import BandResult, Measurement
from remezcli.measure.verdict import measure
from remezcli.model.gains import from_decibels
from remezcli.model.precision import GAP_PEAK_DB
from remezcli.model.problem import Array, Band
from remezcli.solvers.goal import scaled
from remezcli.solvers.integer.layout import Layout, fits, rounded
from remezcli.solvers.integer.search import Search, best_integers
from remezcli.spec import profiles
from remezcli.spec.expansion import expanded, follows_level, is_plain_halfband
from remezcli.spec.model import Spec

_HOPELESS = 1.15  # times the limits: later rounds of the search seldom gain this much
MOST_OPTIMIZED_UNKNOWNS = 4096  # the lattice takes O(r²) memory and O(r³) time


def quantize(spec: Spec, ideal: Array, measured: Measurement, hasty: bool) -> tuple[Quantization, Measurement]:
    assert spec.quantize is not None and spec.quantize.bits is not None
    bits = spec.quantize.bits
    hopeless = _HOPELESS if hasty and not any(band.weight for band in spec.bands) else np.inf
    frac_bits, best, layout = _rounding(spec, ideal, bits)
    step, most = 2.0**-frac_bits, 2 ** (bits - 1) - 1
    outcome = baseline = measure(best * step, spec, step)
    optimizing = spec.quantize.method == "optimize" and len(layout.first) <= MOST_OPTIMIZED_UNKNOWNS
    for aim in _aims(spec, ideal) if optimizing else ():
        bands, bounds = (
            [_in_steps(band, step, spec.sign) for band in each] for each in _targets(spec, measured, baseline, step)
        )
        target, total = _repeatable(spec, aim, measured, step) / step, _total(spec, step)
        start = rounded(layout, target, total)
        for candidate in best_integers(Search(layout, target, start, bands, bounds, most, total is not None, hopeless)):
            result = measure(candidate * step, spec, step)
            if fits(candidate, most) and _rank(result, baseline) < _rank(outcome, baseline):
                best, outcome = candidate, result
        if outcome.met:
            break
    method = "optimize" if optimizing else "round"
    return Quantization(bits, frac_bits, best.astype(np.int64), method, baseline.weighted_error), outcome


def _aims(spec: Spec, ideal: Array) -> Iterator[Array]:
    """The float taps to search around.

    A Type A or B band fixes the minimax error just under 1 at any length, which leaves the integers no margin. The
    design whose transition limits follow its ripple has one.
    """
    yield ideal
    limited = [
        band for band in spec.bands if band.limit and not band.weight and band.limit.relative == spec.is_relative(band)
    ]
    if spec.transition.constraint != "none" and len(limited) == len(spec.bands) and spec.phase == "linear":
        weighted = tuple(band._replace(weight=(1 / band.limit.deviation,) * 2) for band in limited if band.limit)
        with suppress(SolverError):
            yield ideal_filter(replace(spec, bands=weighted), len(ideal), 0.0, None).taps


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
        if fits(taps, 2 ** (bits - 1) - 1):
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
    # Transition limits that follow the ripple will loosen with it, as the integers raise it.
    level = (ideal.weighted_error + baseline.weighted_error) / 2 or 1.0
    whole = expanded(spec, level)
    bands: list[Band] = []
    bounds: list[Band] = []
    for band in whole.bands:
        core = profiles.core_band(whole, band)
        if whole.holds_limits and not band.weight:
            bounds.append(core)
        elif band.role == "transition" and follows_level(spec):
            bounds += scaled((core,), level)
        else:
            bands.append(core)
    for gap in baseline.transitions:
        ceiling = max(gap.neighbours * from_decibels(GAP_PEAK_DB), 1.001 * gap.peak, step)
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
