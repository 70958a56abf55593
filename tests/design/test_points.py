"""Exact points."""

import numpy as np
import pytest
from oracle import band, design, linear_program, response, worst_error


@pytest.mark.parametrize(
    "points", [[(0, 1)], [(0.61, 0)], [(0, 1), (0.1, 1), (0.38, 0.5), (0.5, 0), (0.8, 0)], [(0.15, 1.002)]], ids=str
)
@pytest.mark.parametrize("taps", [41, 40])
def test_exact_points_give_the_best_filter_that_has_them(points, taps):
    bands = [band(0, 0.3, 1, weight=1), band(0.45, 1, 0, weight=3)]
    tables = [{"frequency": frequency, "gain": gain} for frequency, gain in points]
    result = design(bands, taps=taps, point=tables)
    frequencies, gains = np.transpose(points)
    assert response(result.coefficients, frequencies).real == pytest.approx(gains, abs=1e-14)
    assert worst_error(result.coefficients, bands) == pytest.approx(linear_program(taps, bands, tables), rel=1e-3)


def test_a_point_that_itself_sets_the_error():
    bands = [band(0, 0.3, 1, weight=1), band(0.45, 1, 0, weight=1)]
    result = design(bands, taps=41, point=[{"frequency": 0.15, "gain": 1.05}])
    assert worst_error(result.coefficients, bands) == pytest.approx(0.05, rel=2e-4)
