"""Wrong taps that a spec's limits alone would pass."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from oracle import band, design

from remezcli.measure.complex_response import CentredResponse

WEIGHTS = [band(0, 0.25, 1), band(0.42, 1, 0)]
HALF_BAND = 'fs = 2\nkind = "halfband"\ntaps = {}\n[[band]]\nedges = [0, 0.3]\nripple_db = 1\n[quantize]\nbits = {}\n'


@pytest.mark.parametrize("keys", [{}, {"quantize": {"bits": 8}}, {"objective": "least-squares"}])
@pytest.mark.parametrize("centre", [0, 1, 0.5, 0.1])
def test_taps_that_filter_nothing_fail_strict_under_weights(check, keys, centre):
    assert check(np.pad([centre], 20), WEIGHTS, "--strict", order=40, digits="%.3f", **keys)["status"] == 1


def test_our_own_few_bits_pass_strict_under_weights(check):
    keys = {"order": 40, "quantize": {"bits": 4, "frac_bits": 2}}
    assert check(design(WEIGHTS, **keys).coefficients, WEIGHTS, "--strict", **keys)["status"] == 0


def test_the_optimum_in_coarse_steps_passes_strict_under_weights(check):
    optimum = design(WEIGHTS, taps=41).coefficients
    assert check(np.rint(optimum * 256) / 256, WEIGHTS, "--strict", order=40)["status"] == 0


@pytest.mark.parametrize("passband", [(0, 0.25), (0.75, 1), (0.4, 0.6)])
@pytest.mark.parametrize("keys", [{}, {"quantize": {"bits": 10}}])
def test_negated_minimum_phase_taps_miss(check, passband, keys):
    stopbands = [(0, passband[0] - 0.15), (passband[1] + 0.15, 1)]
    bands = [band(*passband, 1, deviation=0.03), *(band(a, b, 0, deviation=0.03) for a, b in stopbands if a < b)]
    taps = design(bands, phase="minimum", **keys).coefficients
    assert check(taps, bands, phase="minimum", **keys)["status"] == 0
    assert "opposite sign" in check(-taps, bands, phase="minimum", **keys)["misses"][0]


@pytest.mark.parametrize("suffix", ["h", "coe"])
def test_a_short_half_band_filter_does_not_pass_for_a_long_one(remez, suffix):
    assert remez("design", "-o", f"f.{suffix}", spec=HALF_BAND.format(15, 16)).status == 0
    checked = remez("check", "--coeffs", f"f.{suffix}", "--strict", spec=HALF_BAND.format(99, 16))
    assert checked.status == 1 and "taps = 99" in checked.out


@pytest.mark.parametrize(("length", "bits"), [(27, 8), (51, 8)])
def test_a_trimmed_coe_file_passes_and_states_its_own_delay(remez, length, bits):
    text = HALF_BAND.format(length, bits)
    assert remez("design", "-o", "f.coe", spec=text).status == 0
    written = Path("f.coe").read_text()
    count = written.partition("coefdata=")[2].count(",") + 1
    assert count < length
    assert f"; {count} taps (order {count - 1}), type I, delay {count // 2} samples" in written
    assert remez("check", "--coeffs", "f.coe", "--strict", spec=text).status == 0


def test_plain_rounding_may_leave_more_zeros_off_than_the_search_does(remez):
    text = HALF_BAND.format(63, 10)
    assert remez("design", "-o", "f.coe", spec=text + 'method = "round"').status == 0
    assert remez("check", "--coeffs", "f.coe", "--strict", spec=text).status == 0


def test_max_taps_is_held_to_even_at_its_default(check):
    taps, bands = np.pad([0.5], 32769), [band(0, 1, 0.5, deviation=0.1)]
    assert check(taps, bands, "--strict")["status"] == 0
    assert any("max_taps = 65536" in warning for warning in check(taps, bands, max_taps=65536).get("warnings", []))


@pytest.mark.parametrize("length", [2001, 2002])
def test_a_long_complex_response_on_many_bins_is_the_plain_sum(length):
    taps = [1, 1j] @ np.random.default_rng(0).normal(size=(2, length))
    frequencies = np.append(np.arange(-40_000, 40_000) / 2**16, 0.123456)
    sums = np.exp(-2j * np.pi * np.outer(frequencies[::1000], np.arange(length) - (length - 1) / 2)) @ taps
    assert CentredResponse(taps)(frequencies)[::1000] == pytest.approx(sums, abs=1e-9)


def test_a_long_slope_between_ripples_is_a_curve_and_no_transition_band(remez):
    """Its ripples are smaller than its slope, so it has extrema only near its ends."""
    bandpass = scipy.signal.firwin(1001, [0.2, 0.6], window=("kaiser", 6), pass_zero=False)
    np.savetxt("taps.csv", np.convolve(bandpass, [0.1, 1, 0.1]))
    record = json.loads(remez("analyze", "taps.csv", "--json").out)
    assert [band["kind"] for band in record["bands"]] == ["stop", "curve", "stop"]
