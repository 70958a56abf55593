"""Our own files pass the spec that they were designed for."""

import json

import pytest
from helpers import LOWPASS


def test_our_own_trimmed_halfband_coe_passes_strict(remez):
    spec = 'fs = 2\nkind = "halfband"\ntaps = 63\n[[band]]\nedges = [0, 0.3]\n[quantize]\nbits = 9\nmethod = "round"\n'
    assert remez("design", spec=spec).taps[0] == 0
    assert remez("design", "-o", "f.coe", spec=spec).status == 0
    assert remez("check", "--strict", "--coeffs", "f.coe", spec=spec).status == 0


@pytest.mark.parametrize("slope", ["gain = [1, 1.3]", "gain_db = [0, 3]", "delay = 8\nphase_deg = [0, 20]"])
def test_taps_for_a_slope_with_an_auto_edge_pass_their_own_check(remez, slope):
    text = "taps = 20\n" + LOWPASS.replace(" 8000", ' "auto"').replace("gain = 1", slope).replace("= 60", "= 30")
    assert remez("design", "-o", "own.h", spec=text).status == 0
    assert remez("check", "--coeffs", "own.h", spec=text).status == 0


def test_one_tap_in_vhdl_reads_back(remez):
    text = 'fs = 2\n[[band]]\nedges = [0, 1]\ngain = 0.75\ndeviation = 0.001\n[quantize]\nformat = "q15"\n'
    assert remez("design", "-o", "one.vhd", spec=text).status == 0
    assert json.loads(remez("analyze", "one.vhd", "--json").out)["coefficients"] == [0.75]
