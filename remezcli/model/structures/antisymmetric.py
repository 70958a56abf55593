"""What the filters that shift the phase by 90° share."""

from __future__ import annotations

from remezcli.model.notes import Fault, with_fields
from remezcli.model.structures.base import Structure
from remezcli.model.symmetry import Symmetry, symmetry_of
from remezcli.model.taps import Taps


@with_fields
class NotAntisymmetric(Fault):
    title: str
    found: Symmetry

    def __str__(self) -> str:
        found = "symmetric" if self.found is Symmetry.EVEN else "neither symmetric nor antisymmetric"
        return f"the taps are {found}, and {self.title} needs antisymmetric ones for its 90 degrees of phase"


class Antisymmetric(Structure):
    """Types III and IV. The phase is the purpose of such a filter, so taps without it miss."""

    symmetry = Symmetry.ODD

    def faults(self, taps: Taps) -> list[Fault]:
        found = symmetry_of(taps, expected=self.symmetry)
        return [] if found is self.symmetry else [NotAntisymmetric(self.title, found)]
