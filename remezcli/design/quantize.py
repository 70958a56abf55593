"""Fixed-point taps for a finished float design."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from math import floor, log2

import numpy as np

from remezcli.design.ideal import ideal_filter
from remezcli.design.job import Job
from remezcli.design.margins import first_margin
from remezcli.design.phased.integers import complex_layout, phased_targets
from remezcli.design.posing import most_taps
from remezcli.design.result import Quantization, Unrounded
from remezcli.errors import RemezError, SpecError
from remezcli.measure.measurement import BandResult, Measurement
from remezcli.measure.verdict import measure
from remezcli.model.choices import QuantizeMethod
from remezcli.model.gains import from_decibels
from remezcli.model.precision import GAP_PEAK_DB, POINT_WITHIN_STEPS
from remezcli.model.problem import Array, Band
from remezcli.model.region import Duty, times
from remezcli.model.symmetry import Symmetry
from remezcli.model.taps import FixedPoint, Taps
from remezcli.model.target import Target
from remezcli.solvers.goal import scaled
from remezcli.solvers.integer.grid import ErrorKind
from remezcli.solvers.integer.layout import Layout, fits, parts, rounded
from remezcli.solvers.integer.search import Search, best_integers
from remezcli.spec.edge_responses import phasor
from remezcli.spec.model import SolverOptions, Spec

_HOPELESS = 1.15  # times the limits: later rounds of the search seldom gain this much
MOST_OPTIMIZED_UNKNOWNS = 4096  # the lattice takes O(r²) memory and O(r³) time


def quantize(job: Job, unrounded: Unrounded) -> tuple[Quantization, Measurement]:
    """Find the integers for a float design, and measure them."""
    spec, target, ideal, measured = job.spec, job.target, unrounded.coefficients, unrounded.measurement
    assert spec.quantize is not None and spec.quantize.bits is not None
    bits = spec.quantize.bits
    hopeless = _HOPELESS if job.options.probing and not target.has_weights else np.inf
    frac_bits, best, layout = _rounding(spec, ideal, bits)
    step, most = 2.0**-frac_bits, 2 ** (bits - 1) - 1
    outcome = baseline = measure(Taps.of_integers(best, FixedPoint(frac_bits, bits)), target)
    optimizing = spec.quantize.method == "optimize" and len(layout.first) <= MOST_OPTIMIZED_UNKNOWNS
    error: ErrorKind = "complex" if target.is_phased else "gain"
    sign = 1.0 if target.is_phased else spec.structure.sign  # a complex response has its sign in it
    for aim in _aims(job, ideal) if optimizing else ():
        bands, bounds = (
            [_in_steps(band, step, sign) for band in each] for each in _targets(target, unrounded, baseline, step)
        )
        wanted, total = _repeatable(job, aim, measured, step) / step, _total(spec, step)
        start = rounded(layout, wanted, total)
        search = Search(layout, wanted, start, bands, bounds, most, total is not None, hopeless, error=error)
        for candidate in best_integers(search):
            result = measure(Taps.of_integers(candidate, FixedPoint(frac_bits, bits)), target)
            if fits(candidate, most) and _rank(result, baseline) < _rank(outcome, baseline):
                best, outcome = candidate, result
        if outcome.met:
            break
    method: QuantizeMethod = "optimize" if optimizing else "round"
    integers = best if layout.is_complex else best.astype(np.int64)
    return Quantization(bits, frac_bits, integers, method, baseline.weighted_error), outcome


def _aims(job: Job, ideal: Array) -> Iterator[Array]:
    """List the float taps to search around.

    A Type A or B band fixes the minimax error just under 1 at any length, which leaves the integers no margin. The
    design that holds those bands has one.
    """
    yield ideal
    target = job.target
    if target.gap_rule.constraint in ("A", "B") and not target.has_weights and not target.holds_gaps:
        held = job.with_target(target.with_gaps_held()).with_settings(solver=SolverOptions())
        with suppress(RemezError):
            yield ideal_filter(held, len(ideal), first_margin(target)).taps


def _rounding(spec: Spec, ideal: Array, bits: int) -> tuple[int, Array, Layout]:
    """The binary point, and the plainly rounded taps."""
    assert spec.quantize is not None
    given, peak = spec.quantize.frac_bits, float(np.abs(parts(ideal)).max())
    frac_bits = bits - 1 - floor(log2(peak)) if peak else bits - 1
    frac_bits = frac_bits if given is None else given
    while True:
        step = 2.0**-frac_bits
        layout = _layout(spec, ideal, step)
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
    if spec.structure.nyquist_factor and 2.0**frac_bits < spec.structure.nyquist_factor:
        raise SpecError(
            place.mistake("frac_bits", f"too few to hold the centre tap, 1/{spec.structure.nyquist_factor}. Raise it")
        )
    return frac_bits, taps, layout


def _layout(spec: Spec, ideal: Array, step: float) -> Layout:
    if spec.is_complex:
        return complex_layout(ideal)
    free = spec.structure.free_taps(len(ideal))
    return Layout(free.fixed / step, free.indices, int(spec.structure.symmetry))


def _total(spec: Spec, step: float) -> float | None:
    """What the integers must sum to."""
    if spec.is_complex:
        return None
    first = spec.bands[0]
    is_inverted = first.edges[0] == 0 and first.phase is not None and phasor(spec, first, 0.0, 1).real < 0
    return next(
        (
            (-point.gain if is_inverted else point.gain) / step
            for point in spec.points
            if point.frequency == 0 and spec.structure.symmetry is not Symmetry.ODD
        ),
        None,
    )


def _repeatable(job: Job, ideal: Array, measured: Measurement, step: float) -> Array:
    """Taps that came through LAPACK differ in their last bits from one processor to another: drop those bits."""
    if job.spec.solver.algorithm == "auto" and not most_taps(job.target) and not job.target.is_phased:
        return ideal
    finest = min(band.deviation for band in measured.bands)
    grain = max(step / 16, 2.0 ** floor(log2(1e-5 * finest or step)))
    snapped: Array = np.rint(ideal / grain) * grain
    return snapped


def _targets(target: Target, ideal: Unrounded, baseline: Measurement, step: float) -> tuple[list[Band], list[Band]]:
    """The bands whose error is minimised, and those whose error must stay within 1."""
    # Transition limits that follow the ripple will loosen with it, as the integers raise it.
    level = (ideal.measurement.weighted_error + baseline.weighted_error) / 2 or 1.0
    if target.is_phased:
        bands, bounds = phased_targets(target, ideal.coefficients, level, step)
    else:
        bands, bounds = _amplitude_targets(target, level, step)
    for gap in baseline.transitions:
        ceiling = max(gap.neighbours * from_decibels(GAP_PEAK_DB), 1.001 * gap.peak, step)
        bounds.append(Band(gap.edges[0] / target.fs, gap.edges[1] / target.fs, 0.0, 1 / ceiling))
    return bands, bounds


def _amplitude_targets(target: Target, level: float, step: float) -> tuple[list[Band], list[Band]]:
    bands: list[Band] = []
    bounds: list[Band] = []
    for region in target.regions(level):
        if region.duty is Duty.HOLD:
            bounds.append(region.as_band()._replace(held=False))
        elif region.is_gap and target.follows_level:
            bounds += scaled((region.as_band(),), level)
        else:
            bands.append(region.as_band())
    for point in target.points:
        frequency = point.frequency / target.fs
        bounds.append(Band(frequency, frequency, point.gain, 1 / (POINT_WITHIN_STEPS * step)))
    return bands, bounds


def _in_steps(band: Band, step: float, sign: float) -> Band:
    return band._replace(gain=times(band.gain, sign / step), weight=times(band.weight, step))


def _rank(result: Measurement, baseline: Measurement) -> tuple[bool, bool, float]:
    """Lower is better. A gain on rounding does not count if a gap paid for it."""
    paid = any(
        gap.peak > plain.peak and (gap.has_peak or _past_constraint(gap.constraint, result))
        for gap, plain in zip(result.transitions, baseline.transitions, strict=True)
    )
    return paid, not result.met, result.minimised


def _past_constraint(constraint: BandResult | None, result: Measurement) -> bool:
    if constraint is None or constraint.limit:
        return bool(constraint and not constraint.met)
    return constraint.weighted_error > max(band.weighted_error for band in result.bands)
