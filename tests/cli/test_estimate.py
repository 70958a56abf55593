"""`remez estimate`."""

import json

from helpers import SPECS

CUTOFF = SPECS / "constrained_least_squares.toml"


def test_estimate_refuses_bands_that_touch(remez):
    status, _, err = remez("estimate", CUTOFF)
    assert status == 2 and "Leave one between the bands that touch" in err


def test_estimate_sees_the_gap_across_nyquist(remez):
    """From 0.96 round to -1 is 0.02 cycles a sample, so Kaiser's formula gives 1 + (40 - 13) / (14.6 × 0.02)."""
    text = "fs = 2\ncomplex = true\nmax_taps = 8\n[[band]]\nedges = [-1, -0.8]\ngain = 1\ndeviation = 0.01\n"
    text += "[[band]]\nedges = [-0.6, 0.96]\ngain = 0\ndeviation = 0.01\n"
    record = json.loads(remez("estimate", "--json", spec=text).out)
    assert record["transition"] == [0.96, -1] and record["estimates"]["kaiser"] == 94
