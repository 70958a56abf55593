"""How the error of some taps is read where it is complex: as the size of their difference from what is wanted."""

from collections.abc import Sequence

import numpy as np

from remezcli.measure.complex_response import CentredResponse, error_peaks, weighted_error
from remezcli.measure.measurement import BandResult
from remezcli.measure.peaks import Peaks
from remezcli.model.arrays import Array
from remezcli.model.formulation import formulated_band, phase_at_point
from remezcli.model.notes import Fault
from remezcli.model.problem import Band
from remezcli.model.region import Region
from remezcli.model.symmetry import Symmetry
from remezcli.model.taps import Taps
from remezcli.model.target import Point, Target

_ACROSS = (np.arange(16) * 0.618034 + 0.3) % 1  # uneven, so that no delay turns them all by whole turns
_FAR = 0.5  # of the wanted response, in the mean square: no use as that filter
_MUCH_NEARER = 0.2  # of the distance: only so clear a likeness is named as the cause of a miss
_HEIGHTS_PER_RIPPLE = 4  # a band's height is only set beside a transition band's peak, with half a decibel to spare


_NOT_REAL = Fault("the taps are complex, and the spec asks for real ones. If they are meant to be, add complex = true")


class ComplexError:
    """Does for a chosen phase, and for complex taps, what `AmplitudeError` does for the others."""

    symmetry = Symmetry.NONE
    signed = keeps_symmetry = True
    envelope = None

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

    def completed(self, results: list[BandResult]) -> list[BandResult]:
        """Add nothing, since the peaks of a complex error show all of it."""
        return results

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
