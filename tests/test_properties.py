"""Seeded mixes of features, judged by the oracle and never by the product's own verdict."""

import numpy as np
import pytest
from helpers import slow_after
from oracle import magnitude_errors, response
from random_specs import random_spec
from spec_oracle import Judge

import remezcli


def tightening(each, bands, f):
    """The rolloff's factor: by the octaves from the nearer passband, and at most six of them toward DC."""
    low, high = each["edges"]
    passbands = [other["edges"] for other in bands if other["gain"] != 0]
    octaves = []
    if any(edges[1] <= low for edges in passbands):
        octaves.append(np.log2(f / low))
    if any(edges[0] >= high for edges in passbands):
        octaves.append(np.minimum(np.log2(high / np.maximum(f, 1e-300)), 6))
    return 10 ** (each["rolloff_db_per_octave"] * np.min(octaves, axis=0) / 20)


@pytest.mark.parametrize("seed", slow_after(48, range(120)))
def test_the_verdict_and_the_figures_are_the_oracles(seed):
    raw, _ = random_spec(seed, most_taps=60, kind="features")
    if seed % 4 == 0 and "kind" not in raw:
        raw["phase"] = "minimum"
    if (seed % 6 == 0 or "quantize" in raw) and raw.get("factor", 2) != 3:
        raw["quantize"] = {"bits": 20}
    result = remezcli.design_filter(remezcli.load_spec(raw), allow_miss=True)
    judge = Judge(raw, result)
    taps, bands = result.coefficients, raw["band"]
    if result.edges_found:
        bands[0]["edges"][1] = result.edges_found[0]

    used = []
    for each, reported in zip(bands, result.measurement.bands, strict=True):
        f, errors = magnitude_errors(taps, each)
        deviation = (errors * tightening(each, bands, f) if "rolloff_db_per_octave" in each else errors).max()
        if deviation < 0.5:  # past that, the amplitude may change sign, which a magnitude does not show
            assert reported.deviation == pytest.approx(deviation, rel=5e-4, abs=1e-11)
        used.append(deviation / each.get("deviation", np.inf))
    assert max(used) <= 1 or not result.met
    assert result.met or "taps" in raw or "quantize" in raw
    judge.assert_verdict()
    assert result.lower_bound <= result.weighted_error

    step = 2.0**-result.quantization.frac_bits if result.quantization else 0
    if step:
        assert np.array_equal(taps, result.quantization.integers * step)
    for point in raw.get("point", []) if result.met else []:
        reached = abs(response(taps, [point["frequency"]])[0])
        assert reached == pytest.approx(point["gain"], abs=max(1e-9, 1.2 * step * len(taps) ** 0.5))
    if raw.get("phase") == "minimum" and not step:
        assert np.abs(np.roots(taps)).max(initial=0) < 1 + 1e-6
    elif "phase" not in raw:
        assert np.array_equal(taps, taps[::-1])
