"""How numbers are printed."""

import pytest

from remezcli.model.figures import span


@pytest.mark.parametrize(
    ("edges", "printed"),
    [
        ((0, 0.25), "0 to 0.25"),
        ((0, 8000), "0 to 8 kHz"),
        ((-24000, 0), "-24 to 0 kHz"),
        ((300, 3400), "300 Hz to 3.4 kHz"),
        ((9219.84412, 24000), "9.219844 to 24 kHz"),
        ((0, 180), "0 to 180 Hz"),
        ((28e3, 1.536e6), "28 kHz to 1.536 MHz"),
        ((122.88e6, 122.88e6), "122.88 MHz"),
        ((2400000001, 2400000001), "2.400000001 GHz"),
    ],
)
def test_a_frequency_has_the_unit_that_is_easiest_to_read(edges, printed):
    assert span(edges) == printed


def test_a_small_frequency_has_a_unit_only_at_a_rate_in_hertz():
    assert [span((0, 0.5), 1000), span((0, 0.5), 2)] == ["0 to 0.5 Hz", "0 to 0.5"]
