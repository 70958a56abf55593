"""One length: solve, verify, and round for the output."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from remezcli.design.ideal import CannotHold, Ideal, held_margin, ideal_filter, what_to_change
from remezcli.design.result import Design, Options
from remezcli.errors import SolverError
from remezcli.measure.measurement import Measurement
from remezcli.measure.verdict import measure
from remezcli.model.gains import to_decibels
from remezcli.model.precision import LENIENT_WITHIN, MEASURED_ROUNDING
from remezcli.spec.model import Spec

_NO_ROOM = "the limits cannot be held at this length, so the weighted bands were left out of the design"
_MOST_TIGHTENINGS = 8
_MINIMUM_PHASE_SLACK = 1.02  # for the spectral factor, over the error of the squared design


def design_at(spec: Spec, length: int, options: Options) -> Design:
    """A held limit that rounding breaks is held tighter, until the taps as written keep it."""
    margin = held_margin(spec)
    first = design = as_written(float_design(spec, length, options, margin), options)
    for _ in range(_MOST_TIGHTENINGS if spec.holds_limits else 0):
        held = [band for band in design.as_written.limited if not band.band.weight]
        excess = max(band.deviation / (band.limit or 1) for band in held) - 1
        if excess <= 0:
            break
        margin = max(1.5 * margin, margin + 1.2 * excess)
        if margin > 0.95 or _NO_ROOM in design.warnings:
            break
        design = as_written(float_design(spec, length, options, margin), options)
    return replace(design, lower_bound=first.lower_bound) if design.met else first


def float_design(spec: Spec, length: int, options: Options, margin: float) -> Design:
    options.announce(f"designing {length:,} taps")
    try:
        ideal = ideal_filter(spec, length, margin, options.watch)
    except CannotHold:
        return _nearest_to_holding(spec, length, options)
    return verified(spec, ideal)


def verified(spec: Spec, ideal: Ideal) -> Design:
    length = len(ideal.taps)
    measured = measure(ideal.taps, spec, fences=ideal.fences, witness=ideal.witness)
    _vouch(spec, ideal, measured)
    if spec.solver.algorithm not in ("auto", "lp"):  # a grid method's extremal frequencies are those on its grid
        measured = replace(measured, extremal_frequencies=ideal.solution.reference.frequency * spec.fs)
    warnings, among = [], "filter"
    if ideal.enough:
        if ideal.enough < length:
            warnings.append(
                f"{length:,} taps are more than this spec can use: {ideal.enough:,} already reach the limit of "
                f"float64, and the rest are zeros. Set taps = {ideal.enough}, or fewer"
            )
    elif ideal.fences:
        among = "filter with its gaps so bounded"
        peak = to_decibels(max(gap.peak for gap in measured.transitions))
        warnings.append(
            "the gaps are so wide that the optimum's taps are too large for float64, so the response in them was "
            f"bounded (it peaks at {peak:+.1f} dB). Narrow the widest gap, or use fewer taps"
        )
    lower = min(ideal.solution.lower, measured.weighted_error) if spec.phase == "minimum" else measured.lower_bound
    lower = 0.0 if ideal.enough else lower
    steps = ideal.solution.iterations
    return Design(
        spec, ideal.taps, measured, lower, steps, ideal.taps, measured, bound_applies_to=among, warnings=tuple(warnings)
    )


def _vouch(spec: Spec, ideal: Ideal, measured: Measurement) -> None:
    """The measurement has to bear the solver out, unless the spec asks for a grid or a looser tolerance."""
    if spec.phase == "minimum":
        error = max(band.weighted_error for band in measured.bands if band.band.weight or not spec.holds_limits)
        # Rounding falls on the squared magnitude, so in a stopband it counts by its square root.
        sound = (
            error**2 <= (_MINIMUM_PHASE_SLACK * ideal.solution.upper) ** 2 + measured.rounding**2 / MEASURED_ROUNDING
        )
    else:
        slack = 1 + 3 * max(spec.solver.tolerance or 0.0, LENIENT_WITHIN * bool(ideal.fences))
        sound = measured.optimal or measured.weighted_error <= measured.lower_bound * slack
        sound = sound or spec.solver.algorithm not in ("auto", "lp")
    if not sound or measured.faults or not all(point.met for point in measured.points):
        raise SolverError(
            f"the {measured.taps} taps measure a weighted error of {measured.weighted_error:.6g}, and only "
            f"{measured.lower_bound:.6g} is proven, so they were not written. {what_to_change(spec)}"
        )


def _nearest_to_holding(spec: Spec, length: int, options: Options) -> Design:
    """The held bands' own minimax filter, which shows by how much they must miss."""
    held = replace(spec, bands=tuple(band for band in spec.bands if not band.weight))
    nearest = float_design(held, length, options, 0.0)
    measured = measure(nearest.coefficients, spec)
    return replace(
        nearest,
        spec=spec,
        measurement=measured,
        unquantized_measurement=measured,
        lower_bound=0.0,
        warnings=(_NO_ROOM,),
    )


def as_written(design: Design, options: Options) -> Design:
    """A float design, quantised or checked in single precision."""
    spec, taps = design.spec, design.coefficients
    if spec.quantize:
        from remezcli.design.quantize import quantize

        options.announce(f"searching for {design.taps:,} integers of {spec.quantize.bits} bits")
        quantization, measured = quantize(spec, taps, design.measurement, options.hasty)
        taps = quantization.integers * 2.0**-quantization.frac_bits
        design = replace(design, coefficients=taps, measurement=measured, quantization=quantization)
    if options.float32:
        if not np.abs(taps).max() < float(np.finfo(np.float32).max):
            raise spec.error("", "the taps are too large for float32. Use --c-type double")
        single = taps.astype(np.float32).astype(float)
        step = 2.0**-design.quantization.frac_bits if design.quantization else 0.0
        design = replace(design, float32_measurement=measure(single, spec, step))
    return design
