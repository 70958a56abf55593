"""A magnitude spec as a linear-phase goal for |H|², which has to stay above zero everywhere."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from remezcli.model.precision import ROUNDING_LEVEL
from remezcli.model.problem import NYQUIST, Array, Band, Basis, sample
from remezcli.solvers.goal import Goal
from remezcli.solvers.spectral import lift_for, response_at, zeros_at
from remezcli.spec import profiles
from remezcli.spec.model import Spec, Transition

_ROUNDING_LIFT = 2e-14  # of the largest squared gain
_HEADROOM = 1.1  # of a lane over its neighbours, in power: 0.41 dB
_INSET = 1e-5  # of a lane, in ripples

Limits = Callable[[Array], tuple[Array, Array]]


class Squared:
    """Nulls are a fixed factor of the filter, and the rest is designed around them."""

    def __init__(self, spec: Spec, length: int, margin: float) -> None:
        self._spec, self._margin = spec, margin
        self._nulls_at = np.array([frequency for frequency, gain in profiles.pins(spec) if not gain])
        self.nulls = zeros_at(self._nulls_at)
        self.basis = Basis(2 * (length - len(self.nulls)) + 1, False)
        self.lift = lift_for(self.basis.terms)
        bare = replace(spec, transition=Transition())
        self._bands = [profiles.core_band(bare, band) for band in spec.bands]
        self._held = [spec.holds_limits and not band.weight for band in spec.bands]
        edges = [0.0, *(edge for band in self._bands for edge in band[:2]), NYQUIST]
        spans = enumerate(zip(edges[::2], edges[1::2], strict=True))
        self.gaps = {above: (low, high) for above, (low, high) in spans if high > low}  # by the band above each

    def goal(self, lanes: Collection[int], guess: float | None) -> Goal:
        """`lanes` are the gaps in which the response is led from one neighbour to the other."""

        def bands_at(level: float) -> tuple[Band, ...]:
            bands = [
                self._band(band, self._limits(index, level), callable(band.gain) or callable(band.weight))
                for index, band in enumerate(self._bands)
            ]
            return tuple(sorted(bands + [self._lane(gap, level) for gap in lanes], key=lambda band: band[:2]))

        gain = self._spec.largest_gain
        free = [band for band, held in zip(self._bands, self._held, strict=True) if not held]
        weights = [float(sample(band.weight, np.linspace(band.low, band.high, 9)).max()) for band in free]
        roundings = [np.sqrt(5 * ROUNDING_LEVEL) if band.gain == 0 else 10 * ROUNDING_LEVEL for band in free]
        floor = gain * float(np.max(np.multiply(weights, roundings)))
        pins = tuple(
            (frequency, float(wanted**2 / np.abs(response_at(self.nulls, np.array([frequency]))[0]) ** 2))
            for frequency, wanted in profiles.pins(self._spec)
            if wanted
        )
        guess = guess or max(0.01 * gain * min(weights), 100 * floor)
        return Goal(self.basis, bands_at, floor, pins, proportional=False, guess=guess)

    def _lifted(self, top: Array) -> Array:
        floor: Array = self.lift * np.minimum(top, self._spec.largest_gain**2)
        return floor

    def finest_tolerance(self, level: float) -> float:
        """On the magnitude of the part that is factored."""
        edges = [self._limits(index, level)(np.array(band[:2])) for index, band in enumerate(self._bands)]
        return min(float((np.sqrt(top) - np.sqrt(bottom)).min()) for bottom, top in edges) / float(
            np.abs(self.nulls).sum()
        )

    def _limits(self, index: int, level: float) -> Limits:
        band, allowance = self._bands[index], 1 - self._margin if self._held[index] else level

        def limits(f: Array) -> tuple[Array, Array]:
            wanted, tolerance = sample(band.gain, f), allowance / sample(band.weight, f)
            return np.maximum(np.maximum(wanted - tolerance, 0) ** 2, self._lifted(tolerance**2)), (
                wanted + tolerance
            ) ** 2

        return limits

    def _band(self, shape: Band, limits: Limits, curved: bool) -> Band:
        # Beside a null any value of the rest will do: its power a little way off stands in for the nothing there.
        nearby = response_at(self.nulls, self._nulls_at + 0.4 / self.basis.length)
        least_power = (np.abs(nearby) ** 2).min(initial=1.0)

        def gain_and_weight(f: Array) -> tuple[Array, Array]:
            bottom, top = limits(f)
            bottom = np.maximum(bottom, np.minimum(_ROUNDING_LIFT * self._spec.largest_gain**2, top / 4))
            power = np.maximum(np.abs(response_at(self.nulls, f)) ** 2, least_power) if len(nearby) else 1.0
            return (top + bottom) / 2 / power, 2 * power / (top - bottom)

        if curved or len(nearby):
            return shape._replace(gain=lambda f: gain_and_weight(f)[0], weight=lambda f: gain_and_weight(f)[1])
        gain, weight = gain_and_weight(np.zeros(1))
        return shape._replace(gain=float(gain[0]), weight=float(weight[0]))

    def _lane(self, gap: int, level: float) -> Band:
        """A one-sided bound would leave the exchange degenerate. So the floor is a fixed fraction of a roof, which
        climbs from the lower neighbour about as steeply as a polynomial of this degree can."""
        low, high = self.gaps[gap]
        sides = [(index, edge) for index, edge in ((gap - 1, low), (gap, high)) if 0 <= index < len(self._bands)]
        bottoms, tops = np.array([self._limits(index, level)(np.array([edge])) for index, edge in sides])[:, :, 0].T
        constraint = self._spec.transition.constraint if len(sides) == 2 else "none"
        ceiling = tops.max() * (_HEADROOM if constraint == "none" else 1 - 1e-5)
        foot, rise = sides[tops.argmin()][1], max(np.log(ceiling / tops.min()), 0.0)
        run = min(0.8 * rise / (np.pi * self.basis.length), 0.85 * (high - low)) or 1.0

        def limits(f: Array) -> tuple[Array, Array]:
            along = np.minimum(np.abs(f - foot) / run, 1)
            roof = ceiling * np.exp(rise * (np.sqrt(along * (2 - along)) - 1))
            return np.maximum(self._lifted(roof), bottoms.min() * (1 + 1e-5) * (constraint == "A")), roof

        inset = min(_INSET / self.basis.length, (high - low) / 200)
        return self._band(Band(low + inset * (low > 0), high - inset * (high < NYQUIST), 0.0, 1.0), limits, curved=True)
