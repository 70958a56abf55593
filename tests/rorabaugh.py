"""The example that Rorabaugh prints, which the default solver and the published ones must both give."""

import numpy as np

# Rorabaugh's Tables 13.3 and 13.5, up to the centre tap.
RORABAUGH_TAPS = {
    25: "-0.004069 -0.010367 -0.001802 0.015235 0.003214 -0.027572 -0.005119 0.049465 0.007009 -0.096992 -0.008320 "
    "0.315158 0.508810",
    23: "-0.000992 0.007452 0.018648 0.002873 -0.026493 -0.003625 0.048469 0.005314 -0.096281 -0.006601 0.314911 "
    "0.507077",
}
RORABAUGH_LIMITS = ("--fs", 1, "--pass", "0:0.215:0.025", "--stop", "0.315:0.5:0.001")


def printed_taps(length):
    return np.array(RORABAUGH_TAPS[length].split(), float)
