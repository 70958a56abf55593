"""`remez estimate`."""

import json

from helpers import SPECS
from oracle import band, spec_of

from remezcli.design.budget import estimated_size
from remezcli.model.chain import Alternative, Factor, Outline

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


def test_paths_in_parallel_are_estimated_to_delay_as_the_slowest_does():
    """A stage delays by half its span: these paths by 40 + 2 and by 18 + 3."""
    stages = tuple(Outline(Factor(1, 1), "fir", *each) for each in [(11, 8), (5, 1), (7, 6), (7, 1)])
    spec = spec_of([band(0, 0.3, 1), band(0.5, 1, 0)], taps=9)
    assert estimated_size(spec, Alternative(stages, 30, topology="complement"))[1] == 42
    assert estimated_size(spec, Alternative(stages, 30))[1] == 63
