"""An equaliser's integers by error feedback, which moves the noise of rounding to where it counts least.

The mean square in dB that errors e in the taps add is |g * e|², where g is the minimum-phase filter whose magnitude is
the error's weight. So each tap is rounded to cancel what the errors before it leave in g * e (Babai's nearest plane).
"""

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.problem import Problem
from remezcli.solvers.least_squares.log_magnitude import minimum_phase, on_bins

# Of the weight in dB. Nothing cancels what the last taps leave, and on a deep curve that outweighs the full shaping.
_STRENGTHS = (1.0, 0.75, 0.5)


def noise_shaped(problem: Problem, ideal: Array) -> list[Array]:
    """Round taps that are given in LSBs, once for each strength of shaping."""
    roots, wanted = on_bins(problem)
    count = (len(ideal) + 1) // 2 if problem.space.symmetry else len(ideal)
    found = []
    for strength in _STRENGTHS:
        shaping = minimum_phase(strength * (np.log(roots) - wanted))[:count]
        integers, shaped = np.zeros(count), np.zeros(count)
        shaping /= shaping[0]
        for at in range(count):
            integers[at] = round(ideal[at] - shaped[at])
            shaped[at:] += (integers[at] - ideal[at]) * shaping[: count - at]
        found.append(np.concatenate([integers, integers[: len(ideal) - count][::-1]]))
    return found
