"""Which taps are free to choose, and plain rounding."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from remezcli.model.problem import Array


class Layout(NamedTuple):
    """The taps as fixed + unknowns × shapes. Each shape is one tap, or a mirrored pair."""

    fixed: Array
    first: Array  # each unknown's tap
    mirror: int  # the sign of that tap's twin at the other end; 0 without linear phase

    @property
    def copies(self) -> Array:
        """How many times each unknown counts in the sum of the taps."""
        return np.where(2 * self.first == len(self.fixed) - 1, 1.0, 1.0 + self.mirror)

    def spread(self, unknowns: Array) -> Array:
        """The taps that each row of unknowns adds."""
        taps = np.zeros((*unknowns.shape[:-1], len(self.fixed)))
        if self.mirror:
            taps[..., len(self.fixed) - 1 - self.first] = self.mirror * unknowns
        taps[..., self.first] = unknowns
        return taps


def rounded(layout: Layout, ideal: Array, total: float | None) -> Array:
    """The nearest taps; if they must sum to `total`, with the closest calls rounded the other way."""
    wanted = ideal[layout.first]
    unknowns = np.rint(wanted)
    if total is not None:
        copies = layout.copies
        missing = copies.min() * np.rint((total - layout.fixed.sum() - (copies * unknowns).sum()) / copies.min())
        direction = np.sign(missing)
        for k in np.tile(np.argsort(direction * (unknowns - wanted), kind="stable"), 2):
            if copies[k] <= abs(missing) and not (copies[k] == 1 and copies.max() == 2 and missing % 2 == 0):
                unknowns[k] += direction
                missing -= direction * copies[k]
    taps: Array = layout.fixed + layout.spread(unknowns)
    return taps


def fits(taps: Array, most: int) -> Array:
    fitting: Array = (taps.max(axis=-1) <= most) & (taps.min(axis=-1) >= -most - 1)
    return fitting
