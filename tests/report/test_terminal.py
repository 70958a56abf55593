"""The report in the terminal."""

from helpers import SPECS


def test_the_report_counts_the_multiplies(remez):
    result = remez("design", SPECS / "halfband.toml", "--taps", 67)
    assert "35 multiplies, or 18 folded" in result.err
