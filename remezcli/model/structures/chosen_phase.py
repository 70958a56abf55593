"""The filters whose phase the spec chooses: low delay, fractional delay, a phase shift, or complex taps."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from remezcli.model.evidence import Scope
from remezcli.model.structures.base import FreeTaps, Structure
from remezcli.model.symmetry import Symmetry


class ChosenPhase(Structure):
    """Real taps with no symmetry. A band's error is the size of the complex difference from what it wants."""

    kind = "multiband"
    title = "a filter of chosen phase"
    symmetry = Symmetry.NONE
    scope = Scope.ALL
    complex_error = True

    def forced_zeros(self, length: int) -> tuple[float, ...]:
        return ()

    def least_length(self, parity: int, exact_at: Sequence[float]) -> int:
        least = max(1, self._taps_for_points(exact_at))
        return least + (least + parity) % 2

    def free_taps(self, length: int) -> FreeTaps:
        return FreeTaps(np.arange(length), np.zeros(length))

    def _taps_for_points(self, exact_at: Sequence[float]) -> int:
        """Count the taps that exact points use up: two each, but one where the response is real in any case."""
        return sum(1 if frequency in (0.0, 0.5) else 2 for frequency in exact_at)


class ComplexTaps(ChosenPhase):
    """Complex taps, whose response at negative frequencies is their own."""

    title = "a complex filter"
    is_complex = True

    def free_taps(self, length: int) -> FreeTaps:
        return FreeTaps(np.arange(length), np.zeros(length, complex))

    def _taps_for_points(self, exact_at: Sequence[float]) -> int:
        return len(exact_at)
