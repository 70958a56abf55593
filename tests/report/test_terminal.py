"""The report in the terminal."""

import re

import pytest
from helpers import SPECS


def test_the_report_counts_the_multiplies(remez):
    result = remez("design", SPECS / "halfband.toml", "--taps", 67)
    assert "35 multiplies, or 18 folded" in result.err


FIVE_BANDS = "--fs 48k --pass 0:2k:1dB --stop 3k:6k:40dB --pass 8k:12k:1dB --stop 13k:16k:40dB --pass 19k:24k:1dB"
NOTCH = "--fs 1k --bandstop 45:55 --width 8 --attenuation 30 --ripple 1 --cascade"


@pytest.mark.parametrize("flags", [FIVE_BANDS, NOTCH])
def test_the_report_is_one_screen_and_keeps_every_band(remez, flags):
    usual, verbose = (remez("design", *flags.split(), *more).err for more in ([], ["-v"]))
    assert len(usual.splitlines()) <= 24 < len(verbose.splitlines())
    assert re.findall(r"^(?:pass|stop)band", usual, re.M) == re.findall(r"^(?:pass|stop)band", verbose, re.M) != []
    assert all(words in usual for words in ("Cost:", "every limit is met", "-v "))
    assert verbose.count("\ntransition") == len(re.findall(r"^(?:pass|stop)band", usual, re.M)) - 1


def test_a_point_that_integers_keep_is_called_exact(remez):
    text = "fs = 2\ntaps = 21\n[[band]]\nedges = [0.4, 1]\ngain = 0\n[[point]]\nfrequency = 0\ngain = 1\n"
    result = remez("design", "--bits", 12, "-o", "f.json", spec=text)
    assert re.search(r"^point .* exact +exact$", result.err, re.M)
