"""The Hilbert transformer."""

from __future__ import annotations

from remezcli.model.choices import LimitKey
from remezcli.model.gains import Gain, Line
from remezcli.model.structures.antisymmetric import Antisymmetric


class Hilbert(Antisymmetric):
    """Its response is −j at positive frequencies, as in MATLAB."""

    kind = "hilbert"
    title = "a Hilbert transformer"
    sign = -1.0

    def implied_gain(self, starts_at_dc: bool, limit_key: LimitKey | None) -> Gain | None:
        return super().implied_gain(starts_at_dc, limit_key) or Line(1.0, 1.0)
