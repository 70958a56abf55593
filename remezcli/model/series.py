"""The sums of cosines and sines that taps have as their response.

A *centred* response has the delay of the middle tap, (length − 1)/2, taken out. Its real part then comes from the taps'
conjugate-symmetric part, and its imaginary part from the rest, so the two can be chosen apart.
"""

from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import NYQUIST, Array, harmonic_table


class Basis(NamedTuple):
    """The amplitudes of one length and symmetry: sums of cosines, or of sines.

    The response is amplitude × delay, times j if antisymmetric.
    """

    length: int
    antisymmetric: bool

    @property
    def type(self) -> int:
        """The linear-phase type, 1 to 4."""
        return 1 + (self.length % 2 == 0) + 2 * self.antisymmetric

    @property
    def terms(self) -> int:
        """How many cosines or sines the sum has."""
        return (self.length + (not self.antisymmetric)) // 2

    @property
    def first_harmonic(self) -> float:
        """The lowest term's multiple of ω."""
        return (0.0, 0.5, 1.0, 0.5)[self.type - 1]

    @property
    def harmonics(self) -> Array:
        """Each term's multiple of ω."""
        return np.arange(self.terms) + self.first_harmonic

    @property
    def forced_zeros(self) -> tuple[float, ...]:
        """The frequencies, in cycles per sample, at which every term is zero."""
        return ((), (NYQUIST,), (0.0, NYQUIST), (0.0,))[self.type - 1]

    def factor(self, frequencies: Array) -> Array:
        """Give Q, where the amplitude is Q times a polynomial in cos ω."""
        if self.type == 1:
            return np.ones(len(frequencies))
        if self.type == 3:
            return np.sin(2 * np.pi * np.minimum(frequencies, NYQUIST - frequencies))
        return np.sin(np.pi * (frequencies if self.antisymmetric else NYQUIST - frequencies))

    def matrix(self, frequencies: Array) -> Array:
        """Give the amplitude of each term (a column) at each frequency (a row)."""
        wave = np.sin if self.antisymmetric else np.cos
        return wave(np.outer(2 * np.pi * frequencies, self.harmonics))

    def taps(self, series: Array) -> Array:
        """Give the taps whose amplitude has these coefficients."""
        half = series / 2
        if self.type == 1:
            return np.concatenate([half[:0:-1], series[:1], half[1:]])
        middle = np.zeros(self.length % 2)
        return np.concatenate([half[::-1], middle, -half if self.antisymmetric else half]) + 0.0  # no −0.0

    def tap_matrix(self) -> Array:
        """Give the taps of each term, as a column."""
        return np.array([self.taps(term) for term in np.eye(self.terms)]).T

    def series(self, taps: Array) -> Array:
        """Give the coefficients of the amplitude of taps that have this symmetry."""
        series = 2.0 * taps[: self.terms][::-1]
        if self.type == 1:
            series[0] /= 2
        return series


class Series(NamedTuple):
    """The real or the imaginary part of a centred response: a sum of cosines, of sines, of both or of nothing."""

    length: int
    cosines: bool
    sines: bool

    @property
    def terms(self) -> int:
        """How many cosines or sines the sum has."""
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
