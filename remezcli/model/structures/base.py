"""What every kind of filter says about itself, and the kinds with linear phase whose taps are all free."""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from remezcli.model.arrays import Array
from remezcli.model.evidence import Scope
from remezcli.model.gains import Edges
from remezcli.model.notes import Fault
from remezcli.model.region import Region
from remezcli.model.series import Basis
from remezcli.model.symmetry import Symmetry, symmetry_of
from remezcli.model.taps import Taps


class LengthClass(NamedTuple):
    """The lengths `residue` + k × `period`.

    Padding with zeros leads from each to the next, so along a class the least error never rises.
    """

    period: int
    residue: int


class Objection(NamedTuple):
    """Why a band cannot be part of this kind of filter: the key at fault, and the cause with its remedy."""

    key: str
    message: str


class Structure:
    """A kind of filter. The defaults are those of symmetric taps that are all free; a kind overrides what differs."""

    kind: ClassVar[str] = "multiband"  # as the spec names it
    title: ClassVar[str]  # as a message names it
    symmetry: ClassVar[Symmetry] = Symmetry.EVEN
    sign: ClassVar[float] = 1.0  # the amplitude that a gain of 1 stands for
    quarter_turn: ClassVar[bool] = False  # whether the response wanted is j times the amplitude
    scope: ClassVar[Scope] = Scope.LINEAR_PHASE  # of a bound on filters of this kind
    relative_error: ClassVar[bool] = False  # whether a passband's error is relative to its gain
    magnitude_only: ClassVar[bool] = False  # whether the bands say nothing of the phase
    complex_error: ClassVar[bool] = False  # whether the bands choose the phase, and an error is a complex difference
    is_complex: ClassVar[bool] = False  # whether the taps are, so that frequencies run from −fs/2
    fixed_gain: ClassVar[float | None] = None  # a passband gain that the taps have, whatever the bands say
    takes_factor: ClassVar[bool] = False  # whether the constructor takes the spec's `factor`
    length_classes: ClassVar[tuple[LengthClass, ...]] = (LengthClass(2, 1), LengthClass(2, 0))
    length_rule: ClassVar[str] = ""  # the classes in words, where they leave lengths out

    nyquist_factor: int | None = None  # L: the centre tap is 1/L, and every L-th tap from it is zero

    @property
    def is_half_band(self) -> bool:
        """Whether every second tap from the centre is zero."""
        return self.nyquist_factor == 2

    def cutoff(self, fs: float) -> float | None:
        """Give the frequency, in the unit of `fs`, at which the kind itself ends the passband; None if the bands do."""
        return fs / 2 / self.nyquist_factor if self.nyquist_factor else None

    def forced_zeros(self, length: int) -> tuple[float, ...]:
        """List the frequencies, in cycles per sample, at which every such filter of this length is zero."""
        return Basis(length, self.symmetry is Symmetry.ODD).forced_zeros if self.symmetry else ()

    def allows_length(self, length: int) -> bool:
        """Tell whether such a filter can have this many taps."""
        return any(length % period == residue for period, residue in self.length_classes)

    def least_length(self, parity: int, exact_at: Sequence[float]) -> int:
        """Find the least length of this parity (1 for odd) with a free tap for each exact point, and at least one."""
        basis = Basis(parity + 2, self.symmetry is Symmetry.ODD)
        needed = sum(frequency not in basis.forced_zeros for frequency in exact_at)
        return basis.length + 2 * (max(1, needed) - basis.terms)

    def objection_to(self, edges: Edges, gains: Array, fs: float) -> Objection | None:
        """Check a band, whose gain takes these values at its edges and corners."""
        return None

    def with_implied_bands(self, bands: tuple[Region, ...]) -> tuple[Region, ...]:
        """Add the bands that the given ones imply."""
        return bands

    def faults(self, taps: Taps) -> list[Fault]:
        """Find what keeps these taps from being a filter of this kind, whatever their magnitude response."""
        return []

    def is_negated(self, taps: Taps) -> bool:
        """Tell whether the taps are the negative of such a filter, where only their magnitude is judged."""
        return False


class Multiband(Structure):
    """Types I and II: symmetric taps, all free."""

    title = "a multiband filter"


class Antisymmetric(Structure):
    """Types III and IV. The phase is the purpose of such a filter, so taps without it miss."""

    symmetry = Symmetry.ODD
    quarter_turn = True

    def faults(self, taps: Taps) -> list[Fault]:
        """Require antisymmetry, to the taps' own precision."""
        found = symmetry_of(taps, expected=self.symmetry)
        if found is self.symmetry:
            return []
        kind = "symmetric" if found is Symmetry.EVEN else "neither symmetric nor antisymmetric"
        return [Fault(f"the taps are {kind}, and {self.title} needs antisymmetric ones for its 90 degrees of phase")]


class Hilbert(Antisymmetric):
    """A Hilbert transformer. Its response is −j at positive frequencies, as in MATLAB."""

    kind = "hilbert"
    title = "a Hilbert transformer"
    sign = -1.0


class Differentiator(Antisymmetric):
    """A differentiator. Its response, jω, falls to zero at DC, so its error is taken relative to the gain."""

    kind = "differentiator"
    title = "a differentiator"
    relative_error = True
