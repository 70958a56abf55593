"""Constraints on the transition bands, which keep the response there from growing without bound.

Their heights depend on the bands alone, so every length of one spec solves the same problem.
"""

from itertools import pairwise

import numpy as np

from remezcli.model.arrays import NYQUIST, sample
from remezcli.model.problem import Band, Problem

_HEADROOM = 1.05  # times the neighbour's gain: above its ripple, and under what is reported as a peak
_HEADROOM_IF_RISING = 2.0  # for a gain that still rises at its edge, where a low limit would force a corner
_NARROWEST_LIMITED = 0.9  # in ripples: a narrower transition band cannot contain a peak
_QUIET = 0.01  # of the largest gain: a transition band between bands this quiet takes its limit from the loudest band


def limits_for_transitions(problem: Problem, raised_by: float = 1.0) -> tuple[Band, ...]:
    """Constrain each transition band and unspecified end to about `raised_by` times its louder neighbour's gain."""
    problem = problem.at(problem.floor) if problem.delta_bands else problem
    largest, lowest = problem.extent[0], -NYQUIST if problem.space.is_complex else 0.0
    limits = []
    for below, above in pairwise([None, *problem.bands, None]):
        low, high = below.high if below else lowest, above.low if above else NYQUIST
        if (high - low) * problem.length <= _NARROWEST_LIMITED:
            continue
        ceilings = [_ceiling_beside(band, edge) for band, edge in ((below, low), (above, high)) if band]
        ceilings += [_HEADROOM * abs(value) for frequency, value in problem.space.equalities if low < frequency < high]
        ceiling = max(ceilings) if max(ceilings) > _QUIET * largest else _HEADROOM * largest
        limits.append(Band(low, high, 0.0, 1 / (raised_by * ceiling), constrained=True))
    return tuple(limits)


def _ceiling_beside(band: Band, edge: float) -> float:
    at_edge, *elsewhere = np.abs(sample(band.gain, np.array([edge, band.low, band.high, *band.knots]))).tolist()
    rises_to_the_edge = not band.knots and at_edge > min(elsewhere)
    return float(max(elsewhere) * (_HEADROOM_IF_RISING if rises_to_the_edge else _HEADROOM))
