"""Holding taps against a spec."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from remezcli.errors import bad_file
from remezcli.measure.bound import Witness
from remezcli.measure.conditions import point_results, sign_faults, structure_faults
from remezcli.measure.gaps import gap_results, gap_spans
from remezcli.measure.measurement import BandResult, Measurement
from remezcli.measure.optimality import Optimality, Stretch, by_alternation, by_duality
from remezcli.measure.peaks import find_peaks
from remezcli.measure.response import Response, symmetry
from remezcli.model import problem
from remezcli.model.precision import EPSILON, MEASURED_ROUNDING
from remezcli.model.problem import Array, Basis, Problem, sample
from remezcli.spec import profiles
from remezcli.spec.expansion import expanded, follows_level, with_mirror
from remezcli.spec.model import Band, Spec

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def measure_filter(taps: ArrayLike, spec: Spec) -> Measurement:
    """Measure any real taps against a spec, over its continuous bands.

    Linear-phase taps are judged by their signed amplitude, and others by their magnitude.
    """
    try:
        array = np.asarray(taps)
        usable = array.dtype.kind in "iuf" and array.ndim == 1 and array.size > 0 and np.abs(array).max() < 1e100
    except ValueError:
        usable = False
    if not usable:
        raise bad_file("taps", "must be a one-dimensional sequence of finite real numbers")
    if spec.auto_edge:
        raise spec.error("", 'an "auto" edge cannot be measured. Use the design\'s spec, or give the edge a frequency')
    return measure(array.astype(float), spec)


def measure(
    taps: Array, spec: Spec, step: float = 0.0, fences: Sequence[problem.Band] = (), witness: Witness | None = None
) -> Measurement:
    """`step` is the spacing of fixed-point taps. `fences` and `witness` bear on the lower bound alone."""
    if not symmetry(taps) and symmetry(trimmed := np.trim_zeros(taps)) and spec.phase == "linear":
        taps = trimmed
    mirror, wanted = symmetry(taps), -1 if spec.antisymmetric else 1
    mirror = wanted if not taps.any() else mirror
    signed = mirror == wanted and spec.phase == "linear"
    response = Response(spec.sign * taps, mirror if signed else 0)
    spec = with_mirror(spec)
    if follows_level(spec):
        bare = find_peaks(response, [_stretch(spec, band, signed) for band in spec.bands if band.weight])
        spec = expanded(spec, max(1e-300, *(peaks.worst[0] for peaks in bare)))
    spec = expanded(spec)

    steering = [_stretch(spec, band, signed) for band in spec.bands]
    deviations = [_deviation_stretch(spec, band, each) for band, each in zip(spec.bands, steering, strict=True)]
    separate = [each for each in deviations if isinstance(each, problem.Band)]
    gaps = gap_spans(spec)
    silence = [problem.Band(low / spec.fs, high / spec.fs, 0.0, 1.0) for low, high in gaps]
    found = iter(find_peaks(response, [*steering, *fences, *separate, *silence]))
    stretches = _with_holds(spec, [Stretch(band, next(found)) for band in steering])
    stretches += [Stretch(fence, next(found), held=1.0) for fence in fences]

    results = []
    for band, stretch, deviation in zip(spec.bands, stretches, deviations, strict=False):
        weighted, where = stretch.peaks.worst
        worst, where = next(found).worst if isinstance(deviation, problem.Band) else (weighted / deviation, where)
        results.append(BandResult(band, worst, where * spec.fs, weighted))
    error = max(each.peaks.worst[0] for each in stretches if not each.held)

    faults = [*sign_faults(spec, mirror, results), *structure_faults(spec, taps)]
    optimality = Optimality()
    if signed and not faults:
        optimality = by_alternation(spec, len(taps), stretches, error)
        if witness:
            optimality = optimality._replace(
                lower_bound=by_duality(spec, response, stretches, error, witness), needed=0
            )
    return Measurement(
        taps=len(taps),
        type=Basis(len(taps), mirror < 0).type if mirror and spec.phase == "linear" else None,
        bands=tuple(result for result in results if result.band.role != "transition"),
        transitions=gap_results(spec, gaps, list(found), results, [each.peaks.height for each in stretches]),
        points=point_results(spec, response, taps, step, signed),
        weighted_error=error,
        lower_bound=min(optimality.lower_bound, error),
        rounding=_rounding(spec, len(taps), stretches, error),
        extremal_frequencies=optimality.extremal * spec.fs,
        alternations=len(optimality.extremal),
        alternations_needed=optimality.needed,
        ripple_class=optimality.ripple_class,
        faults=tuple(faults),
    )


def _stretch(spec: Spec, band: Band, signed: bool) -> problem.Band:
    stretch = profiles.core_band(spec, band)
    gain = stretch.gain
    return stretch if signed else stretch._replace(gain=(lambda f: np.abs(gain(f))) if callable(gain) else abs(gain))


def _with_holds(spec: Spec, stretches: list[Stretch]) -> list[Stretch]:
    """Held bands count as held where these taps have them, which is a little inside their limits."""
    held = [spec.holds_limits and band.weight is None for band in spec.bands]
    tightness = max((each.peaks.worst[0] for each in compress(stretches, held)), default=0.0) or 1.0
    return [each._replace(held=tightness * hold) for each, hold in zip(stretches, held, strict=True)]


def _deviation_stretch(spec: Spec, band: Band, steering: problem.Band) -> problem.Band | float:
    """The stretch whose peaks are the band's deviation; or, where the steering one will do, its constant weight."""
    if band.weight is None:
        assert band.limit is not None
        return 1 / band.limit.deviation
    relative = band.limit.relative if band.limit else spec.is_relative(band)
    if band.weight[0] == band.weight[1] and relative == spec.is_relative(band):
        return band.weight[0]
    return steering._replace(weight=profiles.emphasis(spec, band, relative))


def _rounding(spec: Spec, length: int, stretches: list[Stretch], error: float) -> float:
    free = Problem(spec.basis(length), tuple(each.band for each in stretches if not each.held), profiles.pins(spec))
    if not free.spans:
        return 0.0
    gain, weight = max(spec.largest_gain, free.extent[0], 1.0 if spec.factor else 0.0), free.extent[1]
    for each in stretches:
        if each.held:
            middle = np.array([(each.band.low + each.band.high) / 2])
            weight = max(weight, error * float(sample(each.band.weight, middle)[0]))
    relative_at_dc = 16 * EPSILON * length if spec.kind == "differentiator" else 0.0
    return gain * weight * (MEASURED_ROUNDING + relative_at_dc)
