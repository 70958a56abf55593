"""The filters that shift the phase by 90°: Hilbert transformers and differentiators."""

from remezcli.model.choices import LimitKey
from remezcli.model.gains import Gain, Line, Slope
from remezcli.model.notes import Fault
from remezcli.model.structures.base import Structure
from remezcli.model.symmetry import Symmetry, symmetry_of
from remezcli.model.taps import Taps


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

    def implied_gain(self, starts_at_dc: bool, limit_key: LimitKey | None) -> Gain | None:
        """Give a gain of 1 to any band whose limit is not an attenuation."""
        return super().implied_gain(starts_at_dc, limit_key) or Line(1.0, 1.0)


class Differentiator(Antisymmetric):
    """A differentiator. Its response, jω, falls to zero at DC, so its error is taken relative to the gain."""

    kind = "differentiator"
    title = "a differentiator"
    relative_error = True

    def implied_gain(self, starts_at_dc: bool, limit_key: LimitKey | None) -> Gain | None:
        """Give a slope of 1 per radian to any band whose limit is not an attenuation."""
        return Line(0.0, 0.0) if limit_key == "attenuation_db" else Slope(1.0)
