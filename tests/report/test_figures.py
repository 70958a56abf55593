"""The report's figures, against SciPy's measurement of the taps."""

import re

import numpy as np
import pytest
import scipy.signal
from helpers import words

from remezcli.diagnostics.wording import in_seconds

SAGGING = """fs = 12000\ntaps = 64\n[[band]]\nedges = [0, 100]\ngain = 1\nweight = 1
[[band]]\nedges = [300, 6000]\nattenuation_db = 40"""
CURVE = """fs = 12000\ntaps = 101
[[band]]\nedges = [0, 6000]\ngain_db = { points = [[0, -30], [300, 0], [6000, -10]] }\n"""
DEAR_CAP = """fs = 100\ntaps = 15\ndelay = 3
[[band]]\nedges = [0, 5]\ngain = [0, 0.31416]\nphase_deg = 90\ndeviation = 0.01
[[band]]\nedges = [15, 50]\ngain = 0\nweight = 1"""
UNIT_AT_DC = "fs = 1000\n[[band]]\nedges = [60, 500]\nattenuation_db = 40\n[[point]]\nfrequency = 0\ngain = 1\n"


@pytest.mark.parametrize(
    ("text", "marks", "wanted_db"),
    [
        (SAGGING, [0, 100], [0, 0]),
        (CURVE, [0, 300, 6000], [-30, 0, -10]),
        (CURVE + "deviation = 1", [0, 300, 6000], [-30, 0, -10]),
    ],
)
def test_a_band_with_no_one_ripple_shows_the_range_that_it_lies_in(remez, text, marks, wanted_db):
    result = remez("design", spec=text)
    frequency = np.linspace(0, marks[-1], 60001)
    magnitude = np.abs(scipy.signal.freqz(result.taps, worN=frequency, fs=12000)[1])
    off = 20 * np.log10(magnitude) - np.interp(frequency, marks, wanted_db)
    least = re.search(r"band 1 .*?([-+][\d.]+) dB", result.err)[1]
    most = re.search(r"to ([-+][\d.]+) dB", result.err)[1]
    assert [float(least), float(most)] == pytest.approx([off.min(), off.max()], rel=2e-3)


def test_a_null_in_a_passband_is_not_hidden_between_samples(remez):
    result = remez("design", "--taps", 31, spec=CURVE.replace("-30", "-50"))
    amplitude = np.cos(np.outer(np.linspace(0, np.pi, 999), np.arange(31) - 15)) @ result.taps
    assert amplitude.min() < 0 < amplitude.max()
    assert "-inf dB" in result.err


def test_a_cap_is_the_passband_s_ceiling_and_a_stopband_above_it_is_a_miss(remez):
    result = remez("design", "--transition", "capped", spec=DEAR_CAP)
    assert f"cap {20 * np.log10(0.31416 + 0.01):+.2f} dB" in result.err
    assert result.status == 1 and "is a stopband, and it rises" in words(result.err)
    assert "is a stopband" not in words(remez("design", spec=DEAR_CAP).err)


@pytest.mark.parametrize("flags", [(), ("--transition", "capped")])
def test_the_gain_that_a_point_asks_is_no_peak(remez, flags):
    taps = remez("design", "--strict", *flags, spec=UNIT_AT_DC).taps
    # The optimum is Dolph's window: T(N−1) at 1/cos(πf/fs) must reach 100.
    assert len(taps) == np.ceil(np.arccosh(100) / np.arccosh(1 / np.cos(0.06 * np.pi))) + 1


def test_a_negative_delay_has_the_unit_of_its_size():
    assert in_seconds(-1.029, 100) == " (-10.29 ms)"
