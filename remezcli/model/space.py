"""All that constrains the taps of a filter, whatever its bands.

The taps form an affine space: `fixed`, plus any mix of the free directions that keeps the equalities. Each solver and
each proof takes that space in the form that suits it, and none works it out for itself. Its `conditions` are
inequalities, which only the methods that accept their features honour.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from remezcli.model.arrays import NYQUIST, Array, harmonic_table, stored_parts
from remezcli.model.series import Basis, Series
from remezcli.model.symmetry import Symmetry

if TYPE_CHECKING:
    from remezcli.model.conditions import Condition

Equalities = tuple[tuple[float, complex], ...]  # a frequency in cycles per sample, and the centred response there
Projection = Callable[[Array], Array]

_DEPENDENT = 1e-12  # relative: an equality this near to the span of the others constrains nothing more
_SAME_FREQUENCY_DIGITS = 14  # frequencies typed as decimals mirror each other only to rounding


class AffinePart(NamedTuple):
    """The real or the imaginary part of the responses in a space: `origin` + `directions` @ any vector."""

    series: Series
    origin: Array
    directions: Array | None  # None if every term is free

    def along(self, terms: Array) -> Array:
        """Turn a matrix with a column for each term into one with a column for each direction."""
        return terms if self.directions is None else terms @ self.directions

    def to_terms(self, change: Array) -> Array:
        """Turn a change along the directions into one of the terms' coefficients."""
        return change if self.directions is None else self.directions @ change


@dataclass(eq=False)
class TapSpace:
    """The taps that a design may choose among.

    With a symmetry, each tap is that sign times the conjugate of its twin at the other end. With a `nyquist_factor` L,
    the centre tap is 1/L and every L-th tap from it is zero.
    """

    length: int
    symmetry: Symmetry = Symmetry.EVEN
    equalities: Equalities = ()
    nyquist_factor: int | None = None
    is_complex: bool = False
    conditions: tuple[Condition, ...] = ()
    margin: float = 0.0  # as a gain: how far inside the conditions the taps are kept

    def __post_init__(self) -> None:
        self.basis = Basis(self.length, self.symmetry is Symmetry.ODD)
        self.has_amplitude = bool(self.symmetry) and not self.is_complex  # whether `basis` spans its responses
        self.forced_zeros = self.basis.forced_zeros if self.has_amplitude else ()
        self.equalities = tuple(each for each in self.equalities if each[0] not in self.forced_zeros)

    def without_conditions(self) -> TapSpace:
        """Give the space without its inequalities."""
        return replace(self, conditions=(), margin=0.0)

    @property
    def exact_gains(self) -> tuple[tuple[float, float], ...]:
        """The equalities of taps with linear phase, each as a frequency and a real amplitude."""
        is_odd = self.symmetry is Symmetry.ODD
        return tuple((frequency, value.imag if is_odd else value.real) for frequency, value in self.equalities)

    @property
    def dimension(self) -> int:
        """How many real numbers the symmetry leaves to be found."""
        return self.basis.terms if self.has_amplitude else sum(part.terms for part in self.parts)

    @cached_property
    def parts(self) -> tuple[Series, Series]:
        """The real and the imaginary part of the centred response."""
        real, imaginary = self.symmetry is not Symmetry.ODD, self.symmetry is not Symmetry.EVEN
        return (
            Series(self.length, cosines=real, sines=real and self.is_complex),
            Series(self.length, cosines=imaginary and self.is_complex, sines=imaginary),
        )

    @cached_property
    def fixed(self) -> Array:
        """Every tap, with the free ones at zero."""
        taps = np.zeros(self.length, complex if self.is_complex else float)
        if self.nyquist_factor:
            taps[self.length // 2] = 1 / self.nyquist_factor
        return taps

    @cached_property
    def free(self) -> Array:
        """Where each unknown is among the taps' `stored_parts`. With a symmetry, its twin follows it."""
        return np.flatnonzero(self._is_free(np.arange(self.dimension)))

    @cached_property
    def free_taps(self) -> Array:
        """The index of each unknown's tap."""
        return self.free // 2 if self.is_complex else self.free

    @cached_property
    def units(self) -> Array:
        """What each unknown is multiplied by in its tap: 1, or j."""
        return np.where(self.free % 2, 1j, 1) if self.is_complex else np.ones(len(self.free))

    @cached_property
    def multiplicity(self) -> Array:
        """How many taps each unknown is in."""
        has_twin = (2 * self.free_taps != self.length - 1) & (self.symmetry is not Symmetry.NONE)
        return np.where(has_twin, 2.0, 1.0)

    def spread(self, unknowns: Array) -> Array:
        """Give the taps that each row of unknowns adds."""
        taps = np.zeros((*unknowns.shape[:-1], self.length), self.fixed.dtype)
        stored_parts(taps)[..., self.free] = unknowns
        if self.symmetry:
            twins = int(self.symmetry) * taps[..., ::-1].conj()
            if self.length % 2:
                twins[..., self.length // 2] = 0
            taps += twins
        return taps

    def free_part(self, taps: Array) -> Array:
        """Project any taps onto those that have the symmetry, and are zero where the taps are fixed."""
        if not self.is_complex:
            taps = taps.real
        if self.symmetry:
            taps = (taps + int(self.symmetry) * taps[::-1].conj()) / 2
        return taps * self._is_free(np.arange(self.length)) if self.nyquist_factor else taps

    def nearest(self, taps: Array) -> Array:
        """Give the nearest taps that have the symmetry and the fixed taps exactly, and no −0.0."""
        return self.fixed + self.free_part(taps)

    @cached_property
    def affine_parts(self) -> tuple[AffinePart, AffinePart]:
        """The space for a dense method, which holds a matrix of every direction."""
        real, imaginary = self.parts
        return self._affine(real, np.real), self._affine(imaginary, np.imag)

    def affine_taps(self) -> tuple[Array, Projection]:
        """Give the space for an iterative method: its least taps, and the projection onto its directions."""
        if not self.equalities:
            return self.fixed, self.free_part
        rows, values = self._equalities_on_taps()
        least, normals = _least_solution(rows, values, self.length)

        def project(change: Array) -> Array:
            flat = stored_parts(self.free_part(change))
            return self.free_part((flat - normals @ flat @ normals).view(self.fixed.dtype))

        return self.fixed + least.view(self.fixed.dtype), project

    def is_empty(self) -> bool:
        """Tell whether the equalities contradict each other, or the fixed taps."""
        if not self.equalities:
            return False
        rows, values = self._equalities_on_taps()
        least, _ = _least_solution(rows, values, self.length)
        size = max(1.0, float(np.abs(values).max()), float(np.abs(least).sum()))
        return bool(np.abs(rows @ least - values).max() > _DEPENDENT * size * self.length**0.5)

    def orientation(self, frequencies: Array) -> Array:
        """Give ±1, flipping at each equality: the optimum's error alternates once multiplied by it."""
        signs = np.ones(len(frequencies))
        for frequency, _ in self.equalities:
            signs *= np.sign(frequencies - frequency)
        return signs

    def halved(self) -> TapSpace:
        """Give the space of G, where these are half-band filters H(z) = (z^−M + G(z²))/2.

        In amplitudes, H(f) = (1 + G(2f))/2 and H(½ − f) = 1 − H(f) (Vaidyanathan and Nguyen, 1987).
        """
        equalities = {}
        for frequency, gain in self.exact_gains:
            is_low = frequency < NYQUIST / 2
            doubled = round(2 * min(frequency, NYQUIST - frequency), _SAME_FREQUENCY_DIGITS)
            equalities[doubled] = 2 * gain - 1 if is_low else 1 - 2 * gain
        # At 4k + 1 taps, the two at the ends are among the zeros.
        return TapSpace(2 * ((self.length + 1) // 4), equalities=tuple(sorted(equalities.items())))

    def _is_free(self, taps: Array) -> Array:
        """Tell which of the taps at these indices are not fixed."""
        if not self.nyquist_factor:
            return np.ones(len(taps), bool)
        is_free: Array = (taps - self.length // 2) % self.nyquist_factor != 0
        return is_free

    def _affine(self, series: Series, part: Callable[[Array], Array]) -> AffinePart:
        origin, directions = np.zeros(series.terms), None
        if self.nyquist_factor and series.terms:
            origin = series.coefficients(self.fixed)
            directions = np.eye(series.terms)[:, self._is_free(np.arange(series.terms) + self.length // 2)]
        free = AffinePart(series, origin, directions)
        if not self.equalities or not series.terms:
            return free
        frequencies, values = (np.array(column) for column in zip(*self.equalities, strict=True))
        terms = series.matrix(frequencies)
        least, normals = _least_solution(free.along(terms), part(values) - terms @ origin, series.terms)
        tangents = np.linalg.qr(normals.T, mode="complete")[0][:, len(normals) :]
        return AffinePart(series, origin + free.to_terms(least), free.to_terms(tangents))

    def _equalities_on_taps(self) -> tuple[Array, Array]:
        """Give real rows, and what each must make of the `stored_parts` of the free taps."""
        frequencies, values = (np.array(column) for column in zip(*self.equalities, strict=True))
        waves = harmonic_table(frequencies, -(self.length - 1) / 2, self.length)
        values = values - waves.conj() @ self.fixed
        rows = stored_parts(np.array([self.free_part(wave) for wave in (*waves, *(1j * waves))]))
        return rows, np.append(values.real, values.imag)


def _least_solution(rows: Array, values: Array, terms: int) -> tuple[Array, Array]:
    """Give the least x with rows @ x nearest the values, and orthonormal rows that span the same as these."""
    left, singular, right = np.linalg.svd(rows, full_matrices=False)
    rank = np.count_nonzero(singular > _DEPENDENT * terms**0.5)
    return (values @ left[:, :rank] / singular[:rank]) @ right[:rank], right[:rank]
