"""Limits on what taps do in time. Each states itself as inequalities, for the solver and the proof alike.

To add one, write its class here, its measurement in `measure/time_domain.py`, and a `Feature` in `methods.py`.
"""

from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.gains import from_decibels
from remezcli.model.place import Place
from remezcli.model.pulses import Pulse

_PERCENT = 0.01


class Inequalities(NamedTuple):
    """Linear inequalities on the taps, or one second-order cone.

    Each of `rows` @ taps is 0 or less; or with an `axis`, their norm is `axis` @ taps or less. Both are gains.
    """

    rows: Array
    unit: float  # a breach of this size counts as much as doubling a band's limit
    axis: Array | None = None

    def slack(self, taps: Array) -> float:
        """Find how far inside them these taps are, as a gain."""
        if self.axis is None:
            return float(-(self.rows @ taps).max(initial=-self.unit))
        return float(self.axis @ taps - np.linalg.norm(self.rows @ taps))

    def half_spaces(self, duals: Array) -> tuple[Array, Array]:
        """Give rows that any taps within these keep at or under 0, and the multiplier of each.

        A norm's duals have the axis's first. They make one row, which holds by the Cauchy-Schwarz inequality.
        """
        if self.axis is None:
            return self.rows, np.abs(duals)
        size = max(float(duals[0]), float(np.linalg.norm(duals[1:])))
        return -(self.axis + duals[1:] @ self.rows / size)[None], np.array([size])


class Overshoot(NamedTuple):
    """A limit on how far the step response may pass its final value, in percent."""

    percent: float
    gain: float  # at DC, roughly
    place: Place = Place()

    @property
    def is_convex(self) -> bool:
        """Whether the taps that keep it form a convex set, so that a bound can be proven."""
        return True

    def first_guess(self, length: int) -> Array:
        """Give the taps about which its inequalities are first stated."""
        return np.zeros(length)

    def about(self, taps: Array) -> Inequalities:
        """State the limit as inequalities, which are the same about any taps.

        Each partial sum of the taps is kept under the whole sum, plus the allowance.
        """
        return Inequalities(np.tri(len(taps))[:-1] - (1 + _PERCENT * self.percent), _PERCENT * self.gain)


class Interference(NamedTuple):
    """A limit on intersymbol interference: the other symbols' root sum of squares, in dB under a symbol's own."""

    decibels: float
    pulse: Pulse
    place: Place = Place()

    @property
    def is_convex(self) -> bool:
        """Whether the taps that keep it form a convex set, so that a bound can be proven."""
        return self.pulse.partner != "twin"

    def first_guess(self, length: int) -> Array:
        """Give the taps about which its inequalities are first stated."""
        return self.pulse.textbook(length)

    def about(self, taps: Array) -> Inequalities:
        """State the limit as a bound on a norm.

        Against a twin, the samples are quadratic in the taps, and this is their tangent at symmetric `taps`.
        """
        seen = self.pulse.reception(taps, self.pulse.symbol_times(len(taps)))
        if not self.is_convex:  # the tangent's constant is put as a multiple of the taps' sum, which is fixed
            seen = 2 * seen - (seen @ taps)[:, None] / taps.sum()
        own, allowed = len(seen) // 2, from_decibels(-self.decibels)
        return Inequalities(np.delete(seen, own, axis=0), allowed * self.pulse.gain, allowed * seen[own])

    def curvature(self, length: int, duals: Array) -> Array:
        """Give what the tangent against a twin leaves out: the Hessian in the taps of duals @ (axis, rows)."""
        own = len(duals) // 2
        by_time = np.insert(duals[1:], own, from_decibels(-self.decibels) * duals[0])
        by_lag = by_time @ self.pulse.by_lag(length, self.pulse.symbol_times(length))
        form: Array = by_lag[np.subtract.outer(np.arange(length), np.arange(length)) + length - 1]
        return form + form.T


Condition = Overshoot | Interference
