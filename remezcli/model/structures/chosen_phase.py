"""The filters whose phase the spec chooses: low delay, fractional delay, a phase shift, or complex taps."""

from collections.abc import Sequence

from remezcli.model.arrays import NYQUIST
from remezcli.model.evidence import Scope
from remezcli.model.notes import Fault
from remezcli.model.structures.base import Differentiator, Hilbert, Structure
from remezcli.model.symmetry import Symmetry
from remezcli.model.taps import Taps


class ChosenPhase(Structure):
    """Real taps with no symmetry. A band's error is the size of the complex difference from what it wants."""

    title = "a filter of chosen phase"
    symmetry = Symmetry.NONE
    scope = Scope.ALL
    complex_error = True

    def least_length(self, parity: int, exact_at: Sequence[float]) -> int:
        """Find the least length of this parity (1 for odd) that has the taps for the exact points."""
        # Each takes two taps, but one if they are complex, or where the response is real in any case.
        least = max(1, sum(1 if self.is_complex or frequency in (0.0, NYQUIST) else 2 for frequency in exact_at))
        return least + (least + parity) % 2

    def faults(self, taps: Taps) -> list[Fault]:
        """Find none: the error is complex, so it shows any wrong phase."""
        return []


class ComplexTaps(ChosenPhase):
    """Complex taps, whose response at negative frequencies is their own."""

    title = "a complex filter"
    is_complex = True


class DelayedDifferentiator(ChosenPhase, Differentiator):
    """A differentiator whose response is jω, after a delay that the spec chooses."""

    title = "a differentiator of chosen delay"

    def least_length(self, parity: int, exact_at: Sequence[float]) -> int:
        """Find the least length, with a tap more for the null at DC and one for the slope."""
        return super().least_length(parity, [*exact_at, 0.0, NYQUIST])


class DelayedHilbert(ChosenPhase, Hilbert):
    """A Hilbert transformer whose response is −j, after a delay that the spec chooses."""

    title = "a Hilbert transformer of chosen delay"
