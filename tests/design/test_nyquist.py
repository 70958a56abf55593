"""Half-band and Nyquist filters."""

import numpy as np
import pytest
from oracle import band, dense, design, linear_program, worst_error
from scipy.optimize import linprog


def test_halfband_from_its_passband_alone():
    result = design([{"edges": [0, 0.4], "deviation": 1e-3}], kind="halfband")
    taps, centre = result.coefficients, result.taps // 2
    bands = [band(0, 0.4, 1, weight=1e3), band(0.6, 1, 0, weight=1e3)]
    assert result.taps % 4 == 3
    assert taps[1::2].tolist() == [0.5 * (k == centre) for k in range(1, result.taps, 2)]
    assert worst_error(taps, bands) == pytest.approx(linear_program(result.taps, bands, factor=2), rel=5e-4)
    assert worst_error(taps, bands) <= 1 < linear_program(result.taps - 4, bands, factor=2)


@pytest.mark.parametrize(
    ("factor", "taps", "points"), [(3, 41, []), (4, 47, []), (8, 81, [{"frequency": 0, "gain": 1}])]
)
def test_nyquist_filters(factor, taps, points):
    bands = [band(0, 0.7 / factor, 1, weight=1), band(1.3 / factor, 1, 0, weight=2)]
    result = design(bands, kind="nyquist", factor=factor, taps=taps, point=points)
    every_lth = result.coefficients[taps // 2 % factor :: factor]
    assert (
        sorted(every_lth) == [0] * (len(every_lth) - 1) + [1 / factor] and result.coefficients[taps // 2] == 1 / factor
    )
    best = linear_program(taps, bands, points, factor)
    assert worst_error(result.coefficients, bands) == pytest.approx(best, rel=1e-3)
    assert result.lower_bound == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize(("factor", "taps", "excess"), [(3, 73, 0.65), (3, 97, 0.5), (4, 105, 0.6)])
def test_a_nyquist_filter_near_rounding_cannot_be_bettered(factor, taps, excess):
    """SciPy's linear program seeks a correction to the error, in orthonormal columns, so that it keeps its digits."""
    bands = [band(0, (1 - excess) / factor, 1, weight=1), band((1 + excess) / factor, 1, 0, weight=1)]
    result = design(bands, kind="nyquist", factor=factor, taps=taps).coefficients
    passed, stopped = (dense(*each["edges"], taps, 48) for each in bands)
    waves = np.cos(np.pi * np.outer(np.append(passed, stopped), np.arange(1, taps // 2 + 1)))
    errors = 1 / factor + 2 * waves @ result[taps // 2 + 1 :] - (np.arange(len(waves)) < len(passed))
    assert np.abs(errors).max() < 1e-10
    errors /= np.abs(errors).max()
    free = np.linalg.qr(np.delete(waves, np.s_[factor - 1 :: factor], axis=1))[0]
    rows = np.column_stack([np.vstack([free, -free]), -np.ones(2 * len(free))])
    assert linprog(np.eye(rows.shape[1])[-1], rows, np.append(-errors, errors), bounds=(None, None)).fun > 0.99
