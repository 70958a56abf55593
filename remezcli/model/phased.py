"""A complex response to be approximated, and the taps that may do it.

Every response here is *centred*: the delay of the middle tap, (length − 1)/2, is taken out. The real part of a
centred response then comes from the taps' conjugate-symmetric part, and the imaginary part from the rest, so the two
can be chosen apart.
"""

from __future__ import annotations

from enum import Enum
from functools import cached_property
from math import isqrt
from typing import NamedTuple

import numpy as np

from remezcli.model.problem import NYQUIST, Array, Basis, Points, Profile, sample

# The methods that factor dense matrices take O(n³), for n real numbers to find. At these sizes that is under a minute.
MOST_CONE_UNKNOWNS = 2048
MOST_CONSTRAINED_UNKNOWNS = 2048
MOST_LAWSON_UNKNOWNS = 512
MOST_LEAST_SQUARES_TAPS = 1 << 17  # its solver keeps a few hundred vectors of that length

# In ripples: a relative error is within a millionth of its limit at DC, and not yet lost in rounding.
_CLEAR_OF_DC = 2e-4
_SPLIT = 2.0**26  # a frequency rounded to a multiple of 1/this, times a half-integer up to 2²⁵, is exact


def turns(frequencies: Array, samples: Array | float) -> Array:
    """Return exp(2πj × frequency × samples), with the whole turns removed before they can cost any precision."""
    coarse = np.rint(frequencies * _SPLIT) / _SPLIT
    whole = np.rint(samples)
    cycles = coarse * whole
    cycles -= np.rint(cycles)
    rest = coarse * (samples - whole) + (frequencies - coarse) * samples
    phasors: Array = np.exp(2j * np.pi * (cycles + rest))
    return phasors


def harmonic_table(frequencies: Array, first: float, count: int) -> Array:
    """Return exp(2πj × frequency × (first + k)), with a row for each frequency and a column for each k < count."""
    stride = isqrt(count) + 1
    column = frequencies[:, None]
    fine, coarse = turns(column, first + np.arange(stride)), turns(column, stride * np.arange(count // stride + 1.0))
    table: Array = (coarse[:, :, None] * fine[:, None, :]).reshape(len(frequencies), coarse.shape[1] * stride)
    return table[:, :count]


class Series(NamedTuple):
    """The real or the imaginary part of a centred response: a sum of cosines, of sines, of both or of nothing."""

    length: int
    cosines: bool
    sines: bool

    @property
    def terms(self) -> int:
        return self.cosines * ((self.length + 1) // 2) + self.sines * (self.length // 2)

    def matrix(self, frequencies: Array) -> Array:
        """Return the value of each term (a column) at each frequency (a row)."""
        if not self.terms:
            return np.zeros((len(frequencies), 0))
        odd = self.length % 2
        table = harmonic_table(frequencies, 0.0 if odd else 0.5, (self.length + 1) // 2)
        cosines = [table.real] if self.cosines else []
        sines = [table.imag[:, odd:]] if self.sines else []
        return np.hstack(cosines + sines)

    def taps(self, coefficients: Array) -> Array:
        """Return the complex taps whose centred response is this real sum."""
        taps = np.zeros(self.length, complex)
        if self.cosines:
            taps.real = Basis(self.length, False).taps(coefficients[: (self.length + 1) // 2])
        if self.sines:
            taps.imag = -Basis(self.length, True).taps(coefficients[self.terms - self.length // 2 :])
        return taps

    def coefficients(self, taps: Array) -> Array:
        """Return the sum that is the real part of these taps' centred response."""
        own = (taps + taps[::-1].conj()) / 2
        cosines = Basis(self.length, False).series(own.real) if self.cosines else np.zeros(0)
        sines = Basis(self.length, True).series(-own.imag) if self.sines else np.zeros(0)
        return np.concatenate([cosines, sines])


class TapSet(Enum):
    """What the taps may be."""

    SYMMETRIC = "symmetric"
    ANTISYMMETRIC = "antisymmetric"
    REAL = "real"
    CONJUGATE_SYMMETRIC = "conjugate-symmetric"  # complex, with linear phase
    COMPLEX = "complex"

    @property
    def is_complex(self) -> bool:
        return self in (TapSet.CONJUGATE_SYMMETRIC, TapSet.COMPLEX)

    def parts(self, length: int) -> tuple[Series, Series]:
        """Return the real and the imaginary part of the centred responses of these taps."""
        real = self is not TapSet.ANTISYMMETRIC
        imaginary = self not in (TapSet.SYMMETRIC, TapSet.CONJUGATE_SYMMETRIC)
        return (
            Series(length, cosines=real, sines=real and self.is_complex),
            Series(length, cosines=imaginary and self.is_complex, sines=imaginary),
        )

    def unknowns(self, length: int) -> int:
        return sum(part.terms for part in self.parts(length))

    def taps_for(self, unknowns: int) -> int:
        """Return the length that has this many unknowns."""
        return unknowns * 2 // self.unknowns(2)

    def nearest(self, taps: Array) -> Array:
        """Project any taps onto this set."""
        if not self.is_complex:
            taps = taps.real
        if self in (TapSet.REAL, TapSet.COMPLEX):
            return taps
        mirrored: Array = -taps[::-1] if self is TapSet.ANTISYMMETRIC else taps[::-1].conj()
        average: Array = (taps + mirrored) / 2
        return average


class PhasedBand(NamedTuple):
    """A band whose wanted centred response is gain × exp(j × phase − 2πj × f × lag), with f in cycles per sample."""

    low: float
    high: float
    gain: Profile
    weight: Profile
    knots: tuple[float, ...] = ()  # where the gain, the phase or the weight has a corner
    phase: Profile = 0.0  # in radians
    lag: float = 0.0  # the wanted delay less the middle tap's, in samples
    held: bool = False  # its weighted error is kept within 1, and the other bands' is minimised
    jumps: tuple[bool, bool] = (False, False)  # the gain jumps at this edge, so the slope into it is not held

    def wanted(self, frequencies: Array) -> Array:
        response: Array = sample(self.gain, frequencies).astype(complex)
        if callable(self.phase) or self.phase:
            response *= np.exp(1j * sample(self.phase, frequencies))
        if self.lag:
            response *= turns(frequencies, -self.lag)
        return response


def at_peaks(band: PhasedBand, length: int) -> PhasedBand:
    """Draw a band back from DC if its weight is infinite there. An integral never samples an edge, but peaks do."""
    if band.low != 0 or not callable(band.weight):
        return band
    with np.errstate(divide="ignore"):
        if np.isfinite(band.weight(np.zeros(1))).all():
            return band
    return band._replace(low=_CLEAR_OF_DC / length, high=max(band.high, _CLEAR_OF_DC / length))


class Multipliers(NamedTuple):
    """A solver's dual solution: a weight, zero or more, on the squared weighted error at each of some points."""

    points: Points
    values: Array


class PhasedProblem:
    """Make weight × |centred response − wanted| small over the bands, with `pins` (frequency, response) met exactly.

    The bands may overlap, and come in any order. With real taps they lie between 0 and Nyquist.
    """

    def __init__(
        self, length: int, tap_set: TapSet, bands: tuple[PhasedBand, ...], pins: tuple[tuple[float, complex], ...] = ()
    ) -> None:
        self.length = length
        self.tap_set = tap_set
        self.bands = bands
        self.pins = pins
        self.parts = tap_set.parts(length)
        self.held = np.array([band.held for band in bands])

    def with_bands(self, bands: tuple[PhasedBand, ...]) -> PhasedProblem:
        return PhasedProblem(self.length, self.tap_set, bands, self.pins)

    def target(self, points: Points) -> tuple[Array, Array]:
        """Return the wanted response and the weight at each point. The points are in order of their bands."""
        wanted, weight = np.empty(len(points.band), complex), np.empty(len(points.band))
        starts = np.searchsorted(points.band, np.arange(len(self.bands) + 1)).tolist()
        for band, start, stop in zip(self.bands, starts, starts[1:], strict=False):
            if stop > start:
                wanted[start:stop] = band.wanted(points.frequency[start:stop])
                weight[start:stop] = sample(band.weight, points.frequency[start:stop])
        return wanted, weight

    @cached_property
    def largest_gain(self) -> float:
        gains = [np.abs(sample(band.gain, np.array([band.low, *band.knots, band.high]))).max() for band in self.bands]
        return float(max(gains + [abs(response) for _, response in self.pins]))

    @cached_property
    def largest_weights(self) -> Array:
        """Each band's largest weight, leaving out the ripple next to DC, where a relative error's grows for ever."""
        ripple = min(1 / self.length, NYQUIST / 2)
        weights = []
        for band in self.bands:
            marks = np.array([band.low, *band.knots, band.high])
            weights.append(sample(band.weight, np.where(np.abs(marks) < ripple / 1000, ripple, marks)).max())
        return np.array(weights)

    @property
    def scale(self) -> float:
        """The largest gain times the largest minimised weight, which turns a relative error into a weighted one."""
        return self.largest_gain * float(self.largest_weights[~self.held].max())
