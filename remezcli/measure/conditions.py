"""What a spec asks besides its limits and its structure: exact points, and a sign."""

from __future__ import annotations

import numpy as np

from remezcli.measure.measurement import PointResult
from remezcli.measure.response import Response
from remezcli.model.notes import Fault, with_fields
from remezcli.model.precision import FLOAT32_ROUNDOFF, POINT_WITHIN_STEPS
from remezcli.model.problem import sample
from remezcli.model.region import Region, Role
from remezcli.model.symmetry import Symmetry
from remezcli.model.taps import Printed, Taps
from remezcli.model.target import Point, Target

_STANDARD_DEVIATIONS = 4.0  # of the noise of rounding each tap: more is no accident of rounding
_CLEAR_OF_THE_RIPPLE = 0.1  # a point that is not 20 dB nearer its gain than its band is was not aimed at
_RIPPLE_IN_A_GAP = 0.1  # of the largest gain: stands for the ripple where there is no band
_TIE = 1.001  # a gain half-way between two sums may take either
_INNER_SAMPLES = np.array([0.25, 0.5, 0.75])


def point_results(target: Target, taps: Taps, response: Response, ripples: list[float]) -> tuple[PointResult, ...]:
    """Judge each exact point. `ripples` are the largest distances from the gain in the target's bands."""
    if not target.points:
        return ()
    reached = response(np.array([frequency for frequency, _ in target.pins])).tolist()
    results = []
    for point, value in zip(target.points, reached, strict=True):
        wanted = point.gain if response.signed else abs(point.gain)
        allowed = allowed_at_point(target, taps, point, ripples, has_twins=response.signed)
        results.append(PointResult(point.frequency, point.gain, value, abs(value - wanted) <= allowed))
    return tuple(results)


def allowed_at_point(target: Target, taps: Taps, point: Point, ripples: list[float], has_twins: bool) -> float:
    """Find how far from its gain an exact point may be, with these taps' precision."""
    if taps.step and point.frequency == 0 and not target.structure.is_complex:
        return _allowed_at_dc(target, taps, has_twins)
    return _allowed(taps, _ripple_around(point, target, ripples))


def _allowed_at_dc(target: Target, taps: Taps, has_twins: bool) -> float:
    """Ask integers for the nearest sum that they can have: in steps of two, where every free tap has a twin."""
    in_pairs = has_twins and (len(taps.values) % 2 == 0 or target.structure.nyquist_factor is not None)
    return _TIE * (taps.step if in_pairs else taps.step / 2)


def _allowed(taps: Taps, ripple: float) -> float:
    """Find how far rounding may leave a point from its gain, with the point still plainly there."""
    in_float32 = FLOAT32_ROUNDOFF * float(np.abs(taps.values).sum())
    if not taps.step and not isinstance(taps.number_format, Printed):
        return in_float32
    noise = _STANDARD_DEVIATIONS * taps.resolution * (len(taps.values) / 12) ** 0.5
    return max(in_float32, POINT_WITHIN_STEPS * taps.step, min(noise, _CLEAR_OF_THE_RIPPLE * ripple))


def _ripple_around(point: Point, target: Target, ripples: list[float]) -> float:
    for band, ripple in zip(target.bands, ripples, strict=True):
        if band.edges[0] <= point.frequency <= band.edges[1]:
            return ripple
    return _RIPPLE_IN_A_GAP * target.largest_gain


@with_fields
class OppositeSign(Fault):
    antisymmetric: bool

    def __str__(self) -> str:
        cause = " (as from SciPy's Hilbert convention, or from time reversal)" if self.antisymmetric else ""
        return f"the taps seem to have the opposite sign{cause}: negate them"


def sign_faults(target: Target, response: Response) -> list[Fault]:
    """Detect taps of the opposite sign. A spec with no limits would otherwise pass them."""
    passbands = [band for band in target.bands if not band.is_stopband and band.role is Role.GIVEN]
    if response.signed and passbands and all(_is_negated(band, response) for band in passbands):
        return [OppositeSign(target.structure.symmetry is Symmetry.ODD)]
    return []


def _is_negated(band: Region, response: Response) -> bool:
    """Tell whether the amplitude is nearer the negated gain than it is to zero, across the band."""
    low, high = (edge / band.fs for edge in band.edges)
    at = low + (high - low) * _INNER_SAMPLES
    gain = sample(band.wanted, at)
    return bool((np.abs(response(at) + gain) < np.abs(gain) / 2).all())
