"""How the error of some taps is read: what a verdict asks of them, and the answers for a real amplitude."""

from collections.abc import Sequence
from math import hypot
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from remezcli.measure.chain_response import ChainResponse, InterpolatedResponse
from remezcli.measure.measurement import BandResult
from remezcli.measure.peaks import Peaks, find_peaks
from remezcli.measure.response import Response
from remezcli.model.arrays import Array, sample
from remezcli.model.chain import Stage
from remezcli.model.formulation import formulated_band
from remezcli.model.notes import Fault
from remezcli.model.problem import Band
from remezcli.model.region import Region, Role
from remezcli.model.symmetry import Symmetry, is_exact, symmetry_of
from remezcli.model.taps import Taps
from remezcli.model.target import Point, Target

if TYPE_CHECKING:
    from remezcli.measure.complex_error import ComplexError

_LONGEST_WITH_EVERY_PEAK = 1 << 18  # taps: past this, only the peaks that may be their band's highest are found
_INNER_SAMPLES = np.array([0.25, 0.5, 0.75])  # across a passband, where the sign of its amplitude is read

AnyResponse = Response | ChainResponse  # a filter's signed amplitude, or its magnitude
ErrorFunction: TypeAlias = "AmplitudeError | ComplexError"  # reads the error of one filter against one target


_NEGATED = Fault("the taps seem to have the opposite sign: negate them")
_NEGATED_OR_REVERSED = Fault(
    "the taps seem to have the opposite sign (as from SciPy's Hilbert convention, or from time reversal): negate them"
)
_ANTISYMMETRIC = Fault(
    "the taps are antisymmetric, so they shift the phase by 90 degrees, which the spec does not ask for. "
    'If the shift is meant, set kind = "hilbert"; to judge the magnitude alone, set phase = "any"'
)
_NOT_LINEAR_PHASE = Fault('the taps do not have linear phase. To judge their magnitude alone, set phase = "any"')


class AmplitudeError:
    """Judges taps with the structure's symmetry by their signed amplitude, and others by their magnitude."""

    def __init__(self, taps: Taps, target: Target, stages: Sequence[Stage]) -> None:
        """`taps` are those of the stages' equivalent filter."""
        self._target = target
        self.taps, self.symmetry = _centred(taps, target.structure.symmetry)
        self.response = response_of(self.taps, target, self.symmetry, stages)
        if target.has_any_phase and any(self._negated_passbands()):
            self.response = response_of(self.taps, target, Symmetry.NONE, stages)
        self.signed = self.response.signed  # whether the sign or the phase is judged, and not only the magnitude
        is_a_chain = isinstance(self.response, ChainResponse)
        is_very_long = self.response.length > _LONGEST_WITH_EVERY_PEAK and not target.has_jumps
        self.envelope = self.response.envelope if is_a_chain or is_very_long else None
        self._is_symmetric = is_exact(self.taps.values, self.symmetry)
        self.alternates = self.signed and self._is_symmetric and not is_a_chain  # its changes of sign prove a bound
        self.keeps_symmetry = target.structure.magnitude_only or self._is_symmetric  # exactly, as the target asks

    def band(self, region: Region) -> Band:
        """Give the band by which a region is judged."""
        return judged_band(self._target, region, self.response)

    def peaks(self, bands: Sequence[Band]) -> list[Peaks]:
        """Find the peaks of the weighted error in each band."""
        response = self.response
        if isinstance(response, InterpolatedResponse):  # those past the lines' first image repeat these, and are lower
            reach = max(response.nyquist, response.period + response.spacing)
            bands = [band._replace(high=min(band.high, band.low + reach)) for band in bands]
        return find_peaks(response, bands, self.envelope)

    def error(self, band: Band, frequencies: Array) -> Array:
        """Give the weighted error, at frequencies in cycles per sample."""
        error: Array = sample(band.weight, frequencies) * (self.response(frequencies) - sample(band.gain, frequencies))
        return error

    def reached(self, point: Point) -> complex:
        """Give the amplitude at an exact point, or the magnitude if the sign is not judged."""
        value = float(self.response(np.array([point.frequency / self._target.fs]))[0])
        return value * self._target.structure.sign if self.signed else value

    def completed(self, results: list[BandResult]) -> list[BandResult]:
        """Add the error of any part that nearly antisymmetric taps pass without the 90° shift."""
        is_nearly_antisymmetric = self.signed and self.symmetry is Symmetry.ODD and not self._is_symmetric
        return _with_in_phase_part(results, self.taps) if is_nearly_antisymmetric else results

    def faults(self) -> list[Fault]:
        """Detect taps of the opposite sign, and taps that lack the linear phase asked of them."""
        structure, negated = self._target.structure, self._negated_passbands()
        if negated and all(negated):
            return [_NEGATED_OR_REVERSED if self.symmetry is Symmetry.ODD else _NEGATED]
        if structure.symmetry is Symmetry.EVEN and not self.signed and not self._target.has_any_phase:
            return [_ANTISYMMETRIC if self.symmetry is Symmetry.ODD else _NOT_LINEAR_PHASE]
        return [_NEGATED] if structure.is_negated(self.taps) else []

    def _negated_passbands(self) -> list[bool]:
        passbands = [band for band in self._target.passbands if band.role is Role.GIVEN]
        return [self._is_negated(self.band(each)) for each in passbands] if self.response.signed else []

    def _is_negated(self, band: Band) -> bool:
        """Tell whether the amplitude is nearer the negated gain than it is to zero, across the band."""
        at = band.low + (band.high - band.low) * _INNER_SAMPLES
        gain = sample(band.gain, at)
        return bool((np.abs(self.response(at) + gain) < np.abs(gain) / 2).all())


def response_of(taps: Taps, target: Target, symmetry: Symmetry, stages: Sequence[Stage] = ()) -> AnyResponse:
    """Give the response by which taps of this symmetry are judged. Stages that change the rate multiply their own."""
    is_signed = symmetry is target.structure.symmetry is not Symmetry.NONE
    if stages and stages[-1].ratio:
        return InterpolatedResponse(stages, target.up, is_signed)
    if len(stages) > 1 and any(stage.factor != (1, 1) for stage in stages):
        return ChainResponse(stages, target.up, is_signed)
    return Response(taps.values, symmetry if is_signed else Symmetry.NONE)


def judged_band(target: Target, region: Region, response: AnyResponse) -> Band:
    """Give a region as a band whose gain can be compared with this response: a magnitude has no sign."""
    band = formulated_band(target, region, response.length)
    if response.signed:
        return band
    gain = band.gain
    return band._replace(gain=(lambda frequencies: np.abs(gain(frequencies))) if callable(gain) else abs(gain))


def _centred(taps: Taps, expected: Symmetry) -> tuple[Taps, Symmetry]:
    """Find the taps' symmetry, and drop any padding of zeros that hides it."""
    if expected is Symmetry.NONE:
        return taps, Symmetry.NONE
    symmetry = symmetry_of(taps, expected)
    if symmetry is Symmetry.NONE:
        trimmed = taps._replace(values=np.trim_zeros(taps.values))
        if hidden := symmetry_of(trimmed, expected):
            return trimmed, hidden
    return taps, symmetry


def _with_in_phase_part(results: list[BandResult], taps: Taps) -> list[BandResult]:
    """Count against each band what nearly antisymmetric taps pass without the 90° shift.

    That part is at right angles to the rest of the error. Their two peaks are taken to coincide, which is the worst.
    """
    leak = Response((taps.values + taps.values[::-1]) / 2, Symmetry.EVEN)
    counted = []
    for result in results:
        region = result.region
        if region.role is Role.GIVEN and not region.is_stopband:  # elsewhere the magnitude has counted it
            band = region.as_band()._replace(gain=0.0)
            weighted, plain = find_peaks(leak, [band, band._replace(weight=region.deviation_weight)])
            result = result._replace(
                deviation=hypot(result.deviation, plain.worst[0]),
                weighted_error=hypot(result.weighted_error, weighted.worst[0]),
            )
        counted.append(result)
    return counted
