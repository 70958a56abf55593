"""What every kind of filter says about itself: its legal lengths, its symmetry, and what taps must satisfy."""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from remezcli.model.arrays import Array
from remezcli.model.choices import LimitKey
from remezcli.model.evidence import Scope
from remezcli.model.gains import Edges, Gain, Line
from remezcli.model.notes import Fault
from remezcli.model.region import Region
from remezcli.model.series import Basis
from remezcli.model.space import TapSpace
from remezcli.model.symmetry import Symmetry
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

    kind: ClassVar[str]  # as the spec names it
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

    def __init__(self, factor: int | None = None) -> None:
        pass

    @property
    def is_half_band(self) -> bool:
        """Whether every second tap from the centre is zero."""
        return self.nyquist_factor == 2

    def cutoff(self, fs: float) -> float | None:
        """Give the frequency, in the unit of `fs`, at which the kind itself ends the passband; None if the bands do."""
        return fs / 2 / self.nyquist_factor if self.nyquist_factor else None

    def forced_zeros(self, length: int) -> tuple[float, ...]:
        """List the frequencies, in cycles per sample, at which every such filter of this length is zero."""
        return TapSpace(length, self.symmetry).forced_zeros

    def allows_length(self, length: int) -> bool:
        """Tell whether such a filter can have this many taps."""
        return any(length % period == residue for period, residue in self.length_classes)

    def least_length(self, parity: int, exact_at: Sequence[float]) -> int:
        """Find the least length of this parity (1 for odd) with a free tap for each exact point, and at least one."""
        basis = Basis(parity + 2, self.symmetry is Symmetry.ODD)
        needed = sum(frequency not in basis.forced_zeros for frequency in exact_at)
        return basis.length + 2 * (max(1, needed) - basis.terms)

    def implied_gain(self, starts_at_dc: bool, limit_key: LimitKey | None) -> Gain | None:
        """Give the gain of a band that states none, if that can be told."""
        if limit_key == "attenuation_db":
            return Line(0.0, 0.0)
        return Line(1.0, 1.0) if limit_key == "ripple_db" else None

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
    """Symmetric taps, all free."""

    kind = "multiband"
    title = "a multiband filter"
