"""What a spec asks besides its limits: exact points, a sign, a symmetry and structural zeros."""

from __future__ import annotations

import numpy as np

from remezcli.measure.measurement import BandResult, PointResult
from remezcli.measure.response import Response
from remezcli.model.problem import Array
from remezcli.spec.model import Spec

_FLOAT32 = 2.0**-24


def point_results(spec: Spec, response: Response, taps: Array, step: float, signed: bool) -> tuple[PointResult, ...]:
    """A point is met if rounding the taps, to fixed point or to float32, can account for its error.

    At DC, integers must have the nearest sum that they can: in steps of two where every free tap has a twin.
    """
    if not spec.points:
        return ()
    slack = max(len(taps) * step / 2, _FLOAT32 * float(np.abs(taps).sum()))
    in_pairs = signed and (len(taps) % 2 == 0 or bool(spec.factor))
    at_dc = 1.001 * (step if in_pairs else step / 2) or slack
    reached = response(np.array([point.frequency / spec.fs for point in spec.points])).tolist()
    results = []
    for (frequency, gain, _), value in zip(spec.points, reached, strict=True):
        error = abs(value - (gain if signed else abs(gain)))
        results.append(PointResult(frequency, gain, value, error <= (slack if frequency else at_dc)))
    return tuple(results)


def sign_faults(spec: Spec, mirror: int, results: list[BandResult]) -> list[str]:
    """Being out by twice the gain in every passband is worse than no filter at all, and is what negating one does."""
    if spec.antisymmetric and mirror == 1:
        return [f"the taps are symmetric, and a {spec.kind} filter's are antisymmetric"]

    def looks_negated(result: BandResult) -> bool:
        relative = result.band.limit.relative if result.band.limit else spec.is_relative(result.band)
        size = 1.0 if relative else float(np.abs(result.band.gain_marks(spec.fs)).max())
        return 1.9 * size < result.deviation < 2.2 * size

    passbands = [result for result in results if not result.band.is_stopband and result.band.role == "given"]
    if mirror and passbands and all(map(looks_negated, passbands)):
        cause = " (as from SciPy's Hilbert convention, or from time reversal)" if spec.antisymmetric else ""
        return [f"the taps seem to have the opposite sign{cause}: negate them"]
    return []


def structure_faults(spec: Spec, taps: Array) -> list[str]:
    if not spec.factor:
        return []
    basis = spec.basis(len(taps))
    if basis.type == 1:
        free, series = basis.structure(spec.factor)
        fixed = basis.taps(free * 1.0) == 0
        wanted = basis.taps(series)[fixed]
        if (np.abs(taps[fixed] - wanted) <= _FLOAT32 * wanted).all():
            return []
    return [f"the centre tap is not 1/{spec.factor} with exact zeros at every multiple of {spec.factor} from it"]
