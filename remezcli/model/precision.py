"""The tolerances that more than one part has to agree on, each with its reason.

A problem's *scale* is its largest gain times its largest weight. A relative rounding error times the scale is a
weighted error. A number that tunes one method alone stays beside that method.
"""

EPSILON = 2.0**-52  # the spacing of float64 at 1

# Three sizes of float64 rounding, each times the scale. They rise in this order, so that whatever the solver
# accepts, the measurement accepts too.
ROUNDING_LEVEL = 1e-13  # some 500 roundings: an optimum below this cannot be told from zero
SOLVER_ROUNDING = 3 * ROUNDING_LEVEL  # what the solver may leave between its δ and its largest error
MEASURED_ROUNDING = 10 * ROUNDING_LEVEL  # the same for the measurement, whose own rounding adds to the solver's

# How far above its lower bound a filter may be, as a fraction of the bound.
OPTIMAL_WITHIN = 1e-4  # the 0.01% that the manual promises
SOLVER_WITHIN = OPTIMAL_WITHIN / 2  # where rounding stalls the solver; the other half is for the measurement
COMPLEX_WITHIN = 1e-3  # the 0.1% that the manual promises of a complex error, whose solver aims at SOLVER_WITHIN too
LENIENT_WITHIN = 2e-3  # where a few points in bounded transition bands decide δ, and the others drift

# Over the largest gain: the bound on a long least-squares filter covers those whose magnitude stays under this.
ITERATED_CEILING_DB = 80

FLOAT32_ROUNDOFF = 2.0**-24  # the most that rounding to float32 changes a number, relative to its size

SMALLEST_LIMIT = SOLVER_ROUNDING  # of the largest gain, about −250 dB: a tighter limit would be met only by luck
SMALLEST_MINIMUM_PHASE_LIMIT = MEASURED_ROUNDING**0.5  # minimum phase is designed on the squared magnitude
MINIMUM_PHASE_FLOOR = (5 * ROUNDING_LEVEL) ** 0.5  # where its stopband stops falling, which is 3 dB lower

# How far a band keeps from a forced zero, in ripples. A relative error has reached its limit there, to rounding.
ZERO_CLEARANCE = 1e-8

# By which a transition band may pass what the bands beside it allow. Ordinary overshoot is less.
TRANSITION_PEAK_DB = 0.5

RATE_ROUNDING = 1e-12  # relative: a clock that is a whole multiple of a rate in decimal may fall short in binary

POINT_WITHIN_LSBS = 2.0  # of fixed point: changing one pair of taps by an LSB moves a gain by up to this
# Of the largest gain: the least room that a cap leaves above a weighted passband. A solver keeps a cap only to a
# fraction of its height, and so cannot tell it from a ripple that is smaller.
LEAST_CAP_ROOM = 2 * FLOAT32_ROUNDOFF


def tidied(number: float) -> float:
    """Drop float64's last digits, so that 0.1 + 0.2 meets an edge at 0.3, and 0.07 * 100 is a whole number."""
    return float(f"{number:.15g}")
