"""Features that one kind of filter has from another, since both take one route."""

import numpy as np
import pytest
from oracle import band, design, linear_program, response, worst_error

import remezcli


@pytest.mark.parametrize(("factor", "edges"), [(2, (0.4, 0.6)), (4, (0.18, 0.3))])
def test_least_squares_with_fixed_taps_is_the_solution_on_the_free_ones(factor, edges):
    kind = {"kind": "halfband"} if factor == 2 else {"kind": "nyquist", "factor": factor}
    bands = [band(0, edges[0], 1), band(edges[1], 1, 0, weight=3)]
    result = design(bands, taps=47, objective="least-squares", **kind)
    nodes, shares = np.polynomial.legendre.leggauss(200)
    harmonics = np.array([k for k in range(24) if k % factor])
    rows, wanted = [], []
    for each in bands:
        low, high = each["edges"]
        roots = np.sqrt(shares * (high - low)) * each.get("weight", 1)
        rows.append(2 * np.cos(np.pi * np.outer(low + (high - low) * (nodes + 1) / 2, harmonics)) * roots[:, None])
        wanted.append((each["gain"] - 1 / factor) * roots)
    expected = np.zeros(24)
    expected[0], expected[harmonics] = 1 / factor, np.linalg.lstsq(np.vstack(rows), np.concatenate(wanted))[0]
    np.testing.assert_allclose(result.coefficients[23:], expected, atol=1e-11)
    assert not result.coefficients[23 + factor :: factor].any() and result.coefficients[23] == 1 / factor
    assert result.lower_bound <= result.squared_error <= 1.0001 * result.lower_bound


@pytest.mark.parametrize("points", [[], [{"frequency": 0, "gain": 1}], [{"frequency": 0.8, "gain": 0}]])
def test_a_half_band_whose_bands_do_not_mirror_has_the_linear_programs_error(points):
    bands = [band(0, 0.42, 1, weight=1), band(0.62, 1, 0, weight=10)]
    result = design(bands, taps=35, kind="halfband", point=points)
    least = linear_program(35, bands, points, factor=2)
    assert worst_error(result.coefficients, bands) == pytest.approx(least, rel=1e-3)
    assert result.lower_bound == pytest.approx(least, rel=1e-3)


@pytest.mark.parametrize("keys", [{}, {"quantize": {"bits": 16}}], ids=["floats", "integers"])
def test_a_differentiator_with_a_delay_has_its_slope_down_to_dc(keys):
    bands = [{"edges": [0, 0.2], "deviation": 0.02}, {"edges": [0.5, 1], "attenuation_db": 50}]
    taps = design(bands, kind="differentiator", delay=5, **keys).coefficients
    f = np.linspace(1e-5, 0.2, 999)
    reached = response(taps, f) * np.exp(-1j * np.pi * f * (len(taps) - 1) / 2)
    assert np.abs(reached / (1j * np.pi * f * np.exp(-5j * np.pi * f)) - 1).max() <= 0.02
    assert abs(taps.sum()) < 1e-14 and len(taps) > 2 * 5 + 1


def test_a_hilbert_transformer_with_the_middle_delay_is_the_antisymmetric_one():
    plain, delayed = (design([band(0.1, 0.9, 1)], taps=31, kind="hilbert", **keys) for keys in ({}, {"delay": 15}))
    np.testing.assert_allclose(delayed.coefficients, plain.coefficients, atol=1e-5)


def test_complex_rolloff_on_mirrored_bands_gives_the_real_filter():
    stopband = {"gain": 0, "rolloff_db_per_octave": 6}
    real = design([band(0, 0.2, 1), {"edges": [0.3, 1], **stopband}], taps=41)
    bands = [{"edges": [-1, -0.3], **stopband}, band(-0.2, 0.2, 1), {"edges": [0.3, 1], **stopband}]
    np.testing.assert_allclose(design(bands, taps=41, complex=True).coefficients, real.coefficients, atol=1e-7)


def test_complex_rolloff_from_an_edge_at_dc_is_refused():
    with pytest.raises(remezcli.SpecError, match="Move that edge off 0"):
        design([band(-1, 0, 0, rolloff_db_per_octave=6), band(0.1, 0.8, 1)], taps=41, complex=True)


def test_the_functions_take_whatever_load_spec_takes(tmp_path):
    mapping = {"fs": 2, "taps": 21, "band": [band(0, 0.3, 1), band(0.5, 1, 0)]}
    path = tmp_path / "f.toml"
    path.write_text("fs = 2\ntaps = 21\nband = [{edges = [0, 0.3], gain = 1}, {edges = [0.5, 1], gain = 0}]\n")
    for source in (mapping, path, str(path), remezcli.load_spec(mapping)):
        taps = remezcli.design_filter(source).coefficients
        measured = remezcli.measure_filter(taps, source)
        assert measured.weighted_error == pytest.approx(worst_error(taps, mapping["band"]), rel=3e-4)
