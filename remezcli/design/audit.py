"""Taps from anywhere, held against a spec and against the optimum of their length."""

from __future__ import annotations

from dataclasses import replace

from remezcli.design.designer import best_effort
from remezcli.design.findings import gap_warnings
from remezcli.design.fixed_length import float_design
from remezcli.design.ideal import held_margin
from remezcli.design.result import Design, Options
from remezcli.design.search.edge import eased
from remezcli.errors import RemezError
from remezcli.measure.verdict import measure
from remezcli.model.taps import Reading
from remezcli.spec.lengths import gain_on_forced_zero, shortest_legal
from remezcli.spec.model import SolverOptions, Spec

_FAR_FROM_OPTIMAL = 1.05


def audit(reading: Reading, spec: Spec, options: Options) -> Design:
    """Judge existing taps. The result's unquantised part is the optimum, if any."""
    taps, step = reading.taps.values, reading.taps.step
    if spec.auto_edge:
        spec = eased(spec, best_effort(spec, options).edge_found or 0.0)
    measured = measure(taps, spec, step)
    warnings = [str(note) for note in (*spec.notes, *reading.notes) if note.is_warning] + gap_warnings(measured)
    if spec.taps and spec.taps not in (len(taps), measured.taps):
        warnings.append(f"there are {len(taps):,} taps, and the spec asks for {spec.taps:,}")
    if measured.type is None and spec.phase == "linear":
        warnings.append("the taps do not have linear phase, so only their magnitude was judged")
    result = Design(spec, taps, measured, measured.lower_bound, (), taps, measured)
    if optimum := _optimum(spec, measured.taps, options):
        scope = optimum.bound_applies_to
        if spec.phase == "linear" and measured.type != optimum.measurement.type:
            scope = f"type {optimum.measurement.type} {scope}"
        result = replace(optimum, spec=spec, coefficients=taps, measurement=measured, bound_applies_to=scope)
        far = measured.weighted_error > _FAR_FROM_OPTIMAL * optimum.weighted_error + measured.rounding
        if far and not spec.has_limits and not step:
            warnings.append("the taps are far from optimal, and pass only because the spec has no limits. Add limits")
    return replace(result, warnings=tuple(warnings))


def _optimum(spec: Spec, length: int, options: Options) -> Design | None:
    misfit = (spec.factor and length % 2 == 0) or (spec.kind == "halfband" and length % 4 != 3)
    if misfit or gain_on_forced_zero(spec, length) or length < shortest_legal(spec, length % 2):
        return None
    plain = replace(spec, quantize=None, solver=SolverOptions())
    try:
        return float_design(plain, length, options, held_margin(spec))
    except RemezError:
        return None
