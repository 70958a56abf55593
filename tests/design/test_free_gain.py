"""A free gain, in a design of ordinary integers and in a check of existing taps."""

import numpy as np
import pytest
import scipy.signal
from helpers import slow_after
from oracle import band, dense, design, linprog, response, spec_of

import remezcli

LOWPASS = [band(0, 0.2, 1, deviation=0.02), band(0.4, 1, 0, deviation=0.005)]
FREE = {"free_gain": True}


def magnitudes(taps, each):
    return np.abs(response(taps, dense(*each["edges"], len(taps), per_ripple=512)))


def limits_used(taps, bands):
    return max(np.abs(magnitudes(taps, each) - each["gain"]).max() / each["deviation"] for each in bands)


def best_gain(taps, bands):
    """The gain that uses least of the limits, and that share: a linear program in its reciprocal."""
    rows, limits = [], []
    for each in bands:
        extremes = magnitudes(taps, each).max(), magnitudes(taps, each).min()
        rows += [[extremes[0], -each["deviation"]], [-extremes[1], -each["deviation"]]]
        limits += [each["gain"], -each["gain"]]
    reciprocal, used = linprog([0, 1], rows, limits).x
    return 1 / reciprocal, used


@pytest.mark.parametrize("method", ["round", "optimize"])
def test_the_largest_tap_fills_the_word_and_the_error_falls(method):
    keys = {"bits": 12, "method": method}
    fixed, free = (design(LOWPASS, taps=29, quantize=each) for each in (keys, keys | FREE))
    assert fixed.chain[0].quantization.integers.max() < 1300 and 1700 < free.chain[0].quantization.integers.max() < 2048
    taps = free.chain[0].quantization.integers / 2.0 ** free.chain[0].quantization.frac_bits
    gain, used = best_gain(taps, LOWPASS)
    assert 0.5 < free.gain_scale <= 1 and free.gain_scale == pytest.approx(gain, rel=1e-5)
    assert free.measurement.worst_ratio == pytest.approx(used, rel=1e-4)
    assert used < 0.98 * limits_used(fixed.coefficients, LOWPASS)


@pytest.mark.slow
def test_it_can_save_a_bit():
    fixed, free = (design(LOWPASS, taps=25, quantize={"bits": "min"} | each) for each in ({}, FREE))
    assert free.chain[0].quantization.bits < fixed.chain[0].quantization.bits
    assert limits_used(free.coefficients / free.gain_scale, LOWPASS) <= 1


def test_taps_too_large_for_their_format_are_scaled_down():
    bands = [band(0, 0.2, 10, deviation=0.2), band(0.4, 1, 0, deviation=0.05)]
    result = design(bands, taps=25, quantize={"format": "q15", "method": "round"} | FREE)
    assert (
        result.chain[0].quantization[:2] == (16, 15)
        and limits_used(result.coefficients / result.gain_scale, bands) <= 1
    )
    assert not result.notes


def test_measure_filter_fits_a_free_gain_as_check_does():
    taps = np.rint(3000 * scipy.signal.remez(29, [0, 0.2, 0.4, 1], [1, 0], weight=[1, 4], fs=2)) / 2**12
    measured = remezcli.measure_filter(taps, spec_of(LOWPASS, taps=29, quantize={"bits": 12} | FREE))
    gain, used = best_gain(taps, LOWPASS)
    assert gain < 0.8 and measured.met and measured.worst_ratio == pytest.approx(used, rel=1e-4)


def test_a_gain_above_one_is_noted():
    result = design(LOWPASS, taps=25, quantize={"bits": 12, "frac_bits": 10, "method": "round"} | FREE)
    assert result.gain_scale > 2 and any("saturate" in note for note in result.notes)


MIXES = {
    "unit DC": {"point": [{"frequency": 0, "gain": 1}], "taps": 24},
    "minimum phase": {"phase": "minimum", "taps": 23},
    "least squares": {"objective": "least-squares", "taps": 29},
    "chosen phase": {"delay": 10, "taps": 27},
    "a point in the passband": {"point": [{"frequency": 0.1, "gain": 1}], "taps": 25},
    "a length to be found": {},
}


@pytest.mark.parametrize("name", slow_after(1, MIXES))
def test_other_features_are_kept(name, check):
    keys = MIXES[name] | {"quantize": {"bits": 11} | FREE}
    result = design(LOWPASS, **keys)
    assert limits_used(result.coefficients / result.gain_scale, LOWPASS) <= 1
    if name == "unit DC":
        assert result.coefficients.sum() == pytest.approx(result.gain_scale, rel=1e-15)
    checked = check(result.coefficients, LOWPASS, **{key: keys[key] for key in keys.keys() - {"taps"}})
    assert checked["met"] and checked["gain_scale"] == pytest.approx(result.gain_scale, rel=1e-3)


@pytest.mark.parametrize(("taps", "scale"), [(25, 0.37), (25, 900.0), (17, 3.0)])
def test_a_check_finds_the_gain_of_scipys_taps(taps, scale, check):
    given = scale * scipy.signal.remez(taps, [0, 0.2, 0.4, 1], [1, 0], weight=[1, 2], fs=2)
    gain, used = best_gain(given, LOWPASS)
    checked = check(given, LOWPASS, quantize={"bits": 16} | FREE)
    assert checked["gain_scale"] == pytest.approx(gain, rel=1e-5)
    assert checked["weighted_error"] == pytest.approx(used, rel=1e-4) and checked["met"] == (used <= 1) == (taps == 25)
    assert not check(given, LOWPASS, quantize={"bits": 16})["met"]


def test_no_gain_passes_silence_or_the_opposite_sign(check):
    taps = scipy.signal.remez(25, [0, 0.2, 0.4, 1], [1, 0], weight=[1, 4], fs=2)
    assert [check(sign * taps, LOWPASS, quantize={"bits": 16} | FREE)["met"] for sign in (1, 0, -1)] == [
        True,
        False,
        False,
    ]
