"""What a limit in decibels is counted from."""

import pytest
from oracle import band, design


@pytest.mark.parametrize(
    ("gain", "warned", "noted"),
    [([0.1, 0.1001], True, False), (0.1, False, False), ([0.9, 1.1], False, False), ([10, 11], False, True)],
)
def test_the_reference_of_an_attenuation_is_named_where_it_would_mislead(gain, warned, noted):
    result = design([band(0, 0.3, gain, ripple_db=1), band(0.5, 1, 0, attenuation_db=60)])
    assert ["counted from a gain of 1" in text for text in result.warnings] == [True] * warned
    assert ["counted from a gain of 1" in text for text in result.notes] == [True] * noted
    assert result.measurement.bands[1].limit == pytest.approx(1e-4 if gain == 0.1 else 1e-3)
