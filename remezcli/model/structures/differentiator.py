"""The differentiator."""

from __future__ import annotations

from remezcli.model.choices import LimitKey
from remezcli.model.gains import Gain, Line, Slope
from remezcli.model.structures.antisymmetric import Antisymmetric


class Differentiator(Antisymmetric):
    """Its response is jω. That falls to zero at DC, so its error is taken relative to the gain."""

    kind = "differentiator"
    title = "a differentiator"
    relative_error = True

    def implied_gain(self, starts_at_dc: bool, limit_key: LimitKey | None) -> Gain | None:
        return Line(0.0, 0.0) if limit_key == "attenuation_db" else Slope(1.0)
