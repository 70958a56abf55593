"""How the error of some taps is read: as that of a real amplitude, or as their complex distance from what is wanted."""

from collections.abc import Sequence

import numpy as np

from remezcli.measure.chain_response import ChainResponse, InterpolatedResponse
from remezcli.measure.complex_response import CentredResponse, error_peaks, weighted_error
from remezcli.measure.peaks import Peaks, find_peaks
from remezcli.measure.response import Response
from remezcli.model.arrays import Array, sample
from remezcli.model.chain import Stage
from remezcli.model.equivalent import equivalent_filter
from remezcli.model.formulation import formulated_band, phase_at_point
from remezcli.model.notes import Fault
from remezcli.model.problem import Band
from remezcli.model.region import Region, Role
from remezcli.model.symmetry import Symmetry, is_exact, symmetry_of
from remezcli.model.taps import Taps
from remezcli.model.target import Point, Target

_LONGEST_WITH_EVERY_PEAK = 1 << 18  # taps: past this, only the peaks that may be their band's highest are found
_INNER_SAMPLES = np.array([0.25, 0.5, 0.75])  # across a passband, where the sign of its amplitude is read
_ACROSS = (np.arange(16) * 0.618034 + 0.3) % 1  # uneven, so that no delay turns them all by whole turns
_FAR = 0.5  # of the wanted response, in the mean square: no use as that filter
_MUCH_NEARER = 0.2  # of the distance: only so clear a likeness is named as the cause of a miss
_HEIGHTS_PER_RIPPLE = 4  # a band's height is only set beside a transition band's peak, with half a decibel to spare

_NOT_REAL = Fault("the taps are complex, and the spec asks for real ones. If they are meant to be, add complex = true")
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
        is_signed = self.symmetry is target.structure.symmetry is not Symmetry.NONE
        self.response = self._response_of(stages, is_signed)
        if target.has_any_phase and any(self._negated_passbands()):
            self.response = self._response_of(stages, is_signed=False)
        self.signed = self.response.signed  # whether the sign or the phase is judged, and not only the magnitude
        is_a_chain = isinstance(self.response, ChainResponse)
        is_very_long = self.response.length > _LONGEST_WITH_EVERY_PEAK and not target.has_jumps
        self.envelope = self.response.envelope if is_a_chain or is_very_long else None
        self._is_symmetric = is_exact(self.taps.values, self.symmetry)
        self.alternates = self.signed and self._is_symmetric and not is_a_chain  # its changes of sign prove a bound
        self.keeps_symmetry = target.structure.magnitude_only or self._is_symmetric  # exactly, as the target asks
        self.in_phase_part = None  # what nearly antisymmetric taps pass without the 90° shift
        if self.signed and self.symmetry is Symmetry.ODD and not self._is_symmetric:
            self.in_phase_part = Response((self.taps.values + self.taps.values[::-1]) / 2, Symmetry.EVEN)

    def band(self, region: Region) -> Band:
        """Give the band by which a region is judged. A magnitude is compared with the size of the gain."""
        band = formulated_band(self._target, region, self.response.length)
        if self.response.signed:
            return band
        gain = band.gain
        return band._replace(gain=(lambda frequencies: np.abs(gain(frequencies))) if callable(gain) else abs(gain))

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

    def faults(self) -> list[Fault]:
        """Detect taps of the opposite sign, and taps that lack the linear phase asked of them."""
        structure, negated = self._target.structure, self._negated_passbands()
        if negated and all(negated):
            return [_NEGATED_OR_REVERSED if self.symmetry is Symmetry.ODD else _NEGATED]
        if structure.symmetry is Symmetry.EVEN and not self.signed and not self._target.has_any_phase:
            return [_ANTISYMMETRIC if self.symmetry is Symmetry.ODD else _NOT_LINEAR_PHASE]
        return [_NEGATED] if structure.is_negated(self.taps) else []

    def _response_of(self, stages: Sequence[Stage], is_signed: bool) -> Response | ChainResponse:
        """Give the signed amplitude or the magnitude. Stages that change the rate multiply their own."""
        if stages[-1].ratio:
            return InterpolatedResponse(stages, self._target.up, is_signed)
        if len(stages) > 1 and any(stage.factor != (1, 1) for stage in stages):
            return ChainResponse(stages, self._target.up, is_signed)
        return Response(self.taps.values, self.symmetry if is_signed else Symmetry.NONE)

    def _negated_passbands(self) -> list[bool]:
        passbands = [band for band in self._target.passbands if band.role is Role.GIVEN]
        return [self._is_negated(self.band(each)) for each in passbands] if self.response.signed else []

    def _is_negated(self, band: Band) -> bool:
        """Tell whether the amplitude is nearer the negated gain than it is to zero, across the band."""
        at = band.low + (band.high - band.low) * _INNER_SAMPLES
        gain = sample(band.gain, at)
        return bool((np.abs(self.response(at) + gain) < np.abs(gain) / 2).all())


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


class ComplexError:
    """Does for a chosen phase, and for complex taps, what `AmplitudeError` does for the others."""

    symmetry = Symmetry.NONE
    signed = keeps_symmetry = True
    envelope = in_phase_part = None

    def __init__(self, taps: Taps, target: Target) -> None:
        self.taps, self._target = taps, target
        self.response = CentredResponse(taps.values)
        has_linear_phase = np.array_equal(taps.values, taps.values[::-1].conj())
        self.alternates = has_linear_phase and target.is_conjugate_symmetric(len(taps.values))

    def band(self, region: Region) -> Band:
        """Give the band by which a region is judged, with its phase and delay."""
        return formulated_band(self._target, region, self.response.length)

    def peaks(self, bands: Sequence[Band]) -> list[Peaks]:
        """Find the peaks of each band's weighted error: of its size, or with linear phase of its real part."""
        return [error_peaks(self.response, band, self.alternates)._replace(height=self._height(band)) for band in bands]

    def error(self, band: Band, frequencies: Array) -> Array:
        """Give the complex weighted error, at frequencies in cycles per sample."""
        return weighted_error(self.response, band, frequencies)

    def reached(self, point: Point) -> complex:
        """Give the response at an exact point, with the phase that is wanted there taken out."""
        value = complex(self.response(np.array([point.frequency / self._target.fs]))[0])
        return value / phase_at_point(self._target, point, self.response.length)

    def faults(self) -> list[Fault]:
        """Detect complex taps for a real spec, and the right filter stored the wrong way."""
        if not self._target.structure.is_complex and self.taps.values.imag.any():
            return [_NOT_REAL]
        bands = [self.band(region) for region in self._target.bands]
        pieces = [band.low + (band.high - band.low) * _ACROSS for band in bands]
        wanted = np.concatenate([band.wanted(piece) for band, piece in zip(bands, pieces, strict=True)])
        direct, mirrored = (self.response(sign * np.concatenate(pieces)) for sign in (1, -1))
        distance = np.linalg.norm(direct - wanted)
        if distance <= _FAR * np.linalg.norm(wanted):
            return []
        others = {
            "of the opposite sign: negate": -direct,
            "in reverse order: reverse": mirrored,
            "conjugated: conjugate": mirrored.conj(),
        }
        nearer = [how for how, other in others.items() if np.linalg.norm(other - wanted) < _MUCH_NEARER * distance]
        return [Fault(f"the taps seem to be {how} them") for how in nearer[:1]]

    def _height(self, band: Band) -> float:
        count = int(_HEIGHTS_PER_RIPPLE * (band.high - band.low) * self.response.length) + 32
        return float(np.abs(self.response(np.linspace(band.low, band.high, count))).max())


ErrorFunction = AmplitudeError | ComplexError  # reads the error of one filter against one target


def error_function_of(stages: Sequence[Stage], target: Target) -> ErrorFunction:
    """Choose how the error of these stages is read."""
    taps = equivalent_filter(stages).at_nominal_gain()
    is_complex = target.structure.complex_error or np.iscomplexobj(taps.values)
    return ComplexError(taps, target) if is_complex and not stages[-1].ratio else AmplitudeError(taps, target, stages)
