"""How coarsely taps were rounded, which a file of floats does not say."""

from fractions import Fraction
from math import lcm

import numpy as np

from remezcli.model.arrays import stored_parts
from remezcli.model.taps import Taps

_MOST_STEPS = 1 << 20  # in the largest tap: any float64 is very near some finer fraction
_SAMPLED = 32  # taps: so many seldom share a factor
_ON_THE_GRID = 1e-7  # of a step


def rounding_step(taps: Taps) -> float:
    """Find the largest step that divides every tap, or else their format's own resolution."""
    sizes = np.unique(np.abs(stored_parts(taps.values)))
    ratios = sizes / sizes[-1]
    steps = lcm(*(Fraction(ratio).limit_denominator(_MOST_STEPS).denominator for ratio in ratios[-_SAMPLED:]))
    if steps > _MOST_STEPS or np.abs(steps * ratios - np.rint(steps * ratios)).max() > _ON_THE_GRID:
        return taps.resolution
    return float(sizes[-1] / steps)
