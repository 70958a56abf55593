"""A smooth stand-in for the largest error, as blurred as the rounding that is still to come.

Each point of the grid pays about exp(sharpness × (error − limit) / noise). In a bound, the limit is a little under 1.
In the bands it is wherever the peaks pay 1 on average, so that bands and bounds pull equally hard.
"""

from math import sqrt

import numpy as np

from remezcli.model.arrays import Array
from remezcli.solvers.integer.grid import ErrorGrid

POWER = 16  # exp(x) is taken as (1 + x/16)¹⁶
_LEAST_BASE, _MOST_BASE = 1e-3, 1e9  # of that power, so that it neither underflows nor overflows
_HEADROOM_IN_NOISES = 4  # a bound's noise is set so that it seldom crosses the margin that the ideal taps leave
_BEYOND_PLAIN_ROUNDING = 3  # moving the rounding out of the bands makes it about this much larger elsewhere
# Rounding lands everywhere, and not only on today's peaks. So each point has at least this much of the mean curvature.
_FLOOR_IN_BANDS = 0.15
_MOST_CURVATURE = 300  # times the mean: one point that is far over its limit must not blot out the rest


def noise_allowed(grid: ErrorGrid, ideal_errors: Array, noise: float, length: int) -> Array:
    """Give the root mean square error that rounding may add at each point, given the `noise` in the bands.

    The more a bound can take, the more of the rounding can be moved there.
    """
    allowed = np.full(len(ideal_errors), noise)
    bounded = slice(grid.minimised, None)
    delta = ideal_errors[: grid.minimised].max() + 2 * noise
    plain = sqrt(length / 12) * grid.weight[bounded]
    in_the_loosest_band = noise * grid.weight[bounded] / grid.weight[: grid.minimised].min()
    # Where the ideal taps touch a bound, it gives up the same fraction as the bands, or less if less will do.
    touched = np.minimum(noise / delta, np.maximum(_BEYOND_PLAIN_ROUNDING * plain, in_the_loosest_band))
    touched = np.maximum(touched, grid.hidden[bounded])  # the ideal taps may be this far past the tightened bound
    allowed[bounded] = np.maximum((1 - ideal_errors[bounded]) / _HEADROOM_IN_NOISES, touched)
    return allowed


class Penalty:
    """The penalty near taps with these `errors`.

    A bound's limit is under 1 by so many noises as the `margin`, and `emphasis` multiplies what each point pays.
    """

    def __init__(
        self, grid: ErrorGrid, errors: Array, noise: Array, sharpness: float, margin: float, emphasis: Array
    ) -> None:
        self._grid, self._emphasis = grid, emphasis
        self._rate = sharpness / (noise * POWER)
        self._limit = 1 - margin * noise
        self._limit[: grid.minimised] = self._limit_of_bands(errors[: grid.minimised])

    def _limit_of_bands(self, errors: Array) -> float:
        padded = np.concatenate([[0], errors, [0]])
        peaks = errors[(errors >= padded[:-2]) & (errors >= padded[2:])]
        rate, highest = self._rate[0], peaks.max()
        paid = raised(_base(peaks, highest, rate)).mean()
        return float(highest - (1 / sqrt(sqrt(sqrt(sqrt(paid)))) - 1) / rate)  # four roots undo `POWER`

    def total(self, errors: Array) -> float:
        """Sum what every point pays for these weighted errors."""
        paid = raised(_base(errors, self._limit, self._rate))
        return float((paid * self._emphasis * self._grid.share).sum())

    def derivatives(self, errors: Array, floor_in_bounds: float) -> tuple[Array, Array]:
        """Give the total's slope in the size of the response's error at each point, and its curvature there.

        That is an estimate, for each unit of the point's share, of what rounding there would cost.
        """
        grid, bands = self._grid, slice(self._grid.minimised)
        base, steepness = _base(errors, self._limit, self._rate), POWER * self._rate * grid.weight
        slopes = raised(base) / base
        relative = slopes / base
        mean = (relative[bands] * grid.share[bands]).sum() / grid.share[bands].sum()
        relative = np.minimum(relative, _MOST_CURVATURE * mean)
        relative[bands] += _FLOOR_IN_BANDS * mean
        relative[grid.minimised :] += floor_in_bounds * mean
        return slopes * steepness * self._emphasis * grid.share, relative * self._emphasis * steepness**2


def _base(errors: Array, limit: Array | float, rate: Array | float) -> Array:
    base: Array = np.clip(1 + (errors - limit) * rate, _LEAST_BASE, _MOST_BASE)
    return base


def raised(base: Array) -> Array:
    """Raise to `POWER` by squaring, which every processor rounds alike."""
    power: Array = base * base
    for _ in range(3):
        power *= power
    return power
