"""Fixed-point taps."""

import itertools
import json
import os
import re

import numpy as np
import pytest
import tomli
from helpers import LOWPASS, SPECS, shell
from oracle import band, classical, dense, design, magnitude, magnitude_errors, response, spec_of, worst_error

import remezcli
from remezcli import api
from remezcli.design.job import Options

A = [band(0, 0.4, 1), band(0.5, 1, 0)]
B = [band(0, 0.4, 1), band(0.5, 1, 0, weight=10)]
C = [band(0, 0.24, 1), band(0.4, 0.68, 0), band(0.84, 1, 1)]
D = [band(0, 0.24, 1), band(0.4, 0.68, 0, weight=10), band(0.84, 1, 1)]
E = [band(0.02, 0.42, 1), band(0.52, 0.98, 0)]
LIMITS = [band(0, 0.3, 1, deviation=0.01), band(0.5, 1, 0, deviation=0.001)]


def bandpass(passband, stopband):
    """The second gap is three times as wide as the first, so left free it has a tall peak."""
    stop = {"deviation": stopband}
    return [band(0, 0.2, 0, **stop), band(0.28, 0.4, 1, deviation=passband), band(0.66, 1, 0, **stop)]


def highest(taps):
    return np.abs(response(taps, dense(0, 1, len(taps), 512))).max()


def fractional(bits, **keys):
    return {"bits": bits, "frac_bits": bits - 1, **keys}


@pytest.mark.parametrize(
    ("bands", "taps", "bits", "optimum"),
    [(A, 35, 8, 0.03001), (B, 35, 9, 0.07717), (C, 45, 8, 0.0161), (D, 35, 9, 0.03254), (E, 35, 8, 0.033)],
)
def test_within_1_percent_of_the_integer_optimum(bands, taps, bits, optimum):
    """The optima are from HiGHS's mixed-integer solver."""
    integers = classical(bands, taps=taps, quantize=fractional(bits)).quantization.integers
    assert worst_error(integers / 2 ** (bits - 1), bands) <= 1.01 * optimum


def test_finds_what_trying_everything_finds():
    f = np.concatenate([dense(0, 0.4, 7), dense(0.5, 1, 7)])
    halves = np.array(list(itertools.product(range(-3, 4), range(-3, 4), range(8), range(8))))
    amplitudes = halves * [2, 2, 2, 1] / 8 @ np.cos(np.pi * np.outer([3, 2, 1, 0], f))
    best = np.abs(amplitudes - (f <= 0.4)).max(axis=1).min()
    assert design(A, taps=7, quantize=fractional(4)).weighted_error == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize("bits", [4, 9, 16, 32])
@pytest.mark.parametrize(
    ("kind", "taps", "bands"),
    [
        ("multiband", 33, D),
        ("multiband", 32, B),
        ("hilbert", 31, [band(0.1, 0.9, 1)]),
        ("differentiator", 24, [{"edges": [0, 0.4], "slope": 1}, band(0.6, 1, 0)]),
    ],
)
def test_keeps_symmetry_and_range_and_is_never_worse_than_rounding(kind, taps, bands, bits):
    result = design(bands, kind=kind, taps=taps, quantize={"bits": bits})
    integers, scale = result.quantization.integers, 2.0**result.quantization.frac_bits
    ideal = design(bands, kind=kind, taps=taps).coefficients
    assert np.array_equal(integers, integers[::-1] * (1 if kind == "multiband" else -1))
    assert -(2 ** (bits - 1)) <= integers.min() and integers.max() < 2 ** (bits - 1)
    assert np.rint(2 * scale * ideal).max() >= 2 ** (bits - 1), "one more fractional bit would have fitted"
    plain = np.rint(ideal * scale)
    assert worst_error(integers / scale, bands, kind) <= worst_error(plain / scale, bands, kind) * (1 + 2e-4)
    assert np.array_equal(
        design(bands, kind=kind, taps=taps, quantize={"bits": bits, "method": "round"}).quantization.integers, plain
    )


def test_a_long_filter_still_beats_rounding():
    bands = [band(0, 0.3, 1), band(0.32, 1, 0, weight=10)]
    result = design(bands, taps=401, quantize={"bits": 14})
    assert worst_error(result.coefficients, bands) < 0.7 * result.rounding.rounded_error


@pytest.mark.parametrize("taps", [63, 127])
def test_the_gain_is_not_bought_with_a_peak(taps):
    result = design(D, taps=taps, quantize={"bits": 8})
    magnitude = np.abs(response(result.coefficients, f := np.linspace(0, 1, 8001)))
    assert magnitude.max() <= 10 ** (0.5 / 20) * magnitude[(f <= 0.24) | (f >= 0.84)].max()
    assert result.weighted_error < 0.7 * result.rounding.rounded_error


def test_type_a_limits_hold_on_the_integers():
    keys = tomli.loads((SPECS / "voice_bandpass.toml").read_text()) | {"transition": {"constraint": "A"}}
    taps = remezcli.design_filter(keys).coefficients
    gap = response(taps, np.linspace(3404, 3796, 2000) / 8000).real
    assert gap.min() >= -0.001 and gap.max() <= 1.028775


def test_the_search_finds_the_first_length_whose_integers_meet():
    result = design(LIMITS, quantize={"bits": 10})
    assert worst_error(result.coefficients, LIMITS) <= 1
    shorter = range(design(LIMITS).taps, result.taps)
    assert shorter and not any(design(LIMITS, taps=n, quantize={"bits": 10}, allow_miss=True).met for n in shorter)
    assert np.array_equal(design(LIMITS, taps=result.taps, quantize={"bits": 10}).coefficients, result.coefficients)


@pytest.mark.parametrize(
    ("bands", "keys", "bits"),
    [
        (bandpass(0.03, 0.02), {}, 8),
        (bandpass(0.01, 0.002), {"transition": {"constraint": "A"}}, 12),
        (bandpass(0.01, 0.002), {"transition": {"constraint": "B"}, "solver": {"algorithm": "multiple"}}, 12),
        (LIMITS, {"multiple_of": 3}, 11),
        ([band(0, 0.4, 1, deviation=0.001)], {"kind": "halfband"}, 13),
        ([band(0.35, 1, 0, deviation=0.005)], {"kind": "nyquist", "factor": 4}, 10),
        ([band(0.12, 0.88, 1, deviation=0.005)], {"kind": "hilbert"}, 10),
        (
            [{"edges": [0, 0.4], "slope": 1, "deviation": 0.03}, LIMITS[1] | {"edges": [0.6, 1]}],
            {"kind": "differentiator"},
            12,
        ),
        (LIMITS, {"phase": "minimum"}, 12),
    ],
)
def test_a_search_meets_the_limits_with_the_filter_that_its_length_gives(bands, keys, bits):
    found = design(bands, quantize={"bits": bits}, **keys)
    if "phase" in keys:
        assert all(magnitude_errors(found.coefficients, each)[1].max() <= each["deviation"] for each in bands)
    else:
        assert worst_error(found.coefficients, bands, keys.get("kind")) <= 1
    given = design(bands, taps=found.taps, quantize={"bits": bits}, **keys)
    assert np.array_equal(given.coefficients, found.coefficients)


@pytest.mark.parametrize(("bits", "stopband"), [(18, 3e-5), (24, 5e-7)])
def test_wide_integers_keep_a_cap_and_cost_few_taps(bits, stopband):
    """Such steps are far finer than the search's grid, between whose points the cap must hold too."""
    bands, capped = bandpass(0.005, stopband), {"constraint": "capped"}
    result = design(bands, transition=capped, quantize={"bits": bits})
    assert worst_error(result.coefficients, bands) <= 1 and highest(result.coefficients) <= 1.005
    assert result.taps <= design(bands, transition=capped).taps + 4


def test_a_cap_that_follows_the_ripple_does_not_undo_the_search():
    bands = [band(0, 0.2, 0, weight=10), band(0.24, 0.4, 1, weight=1), band(0.54, 1, 0, weight=10)]
    keys = {"taps": 301, "transition": {"constraint": "capped"}}
    taps, plain = design(bands, quantize={"bits": 12}, **keys).coefficients, design(bands, **keys).coefficients
    error = worst_error(taps, bands)
    assert error < 0.5 * worst_error(np.rint(plain * 2**13) / 2**13, bands)
    assert highest(taps) <= 1 + 1.001 * error


@pytest.mark.parametrize("length", [{"max_taps": 52}, {"taps": 52}], ids=str)
@pytest.mark.slow
def test_a_peak_in_a_gap_does_not_raise_the_fewest_bits(length):
    bands = bandpass(0.03, 0.01)
    result = design(bands, quantize={"bits": "min"}, **length)
    capped = design(bands, quantize={"bits": "min"}, transition={"constraint": "capped"}, **length)
    assert worst_error(result.coefficients, bands) <= 1
    assert result.quantization.bits <= capped.quantization.bits


def test_a_search_reports_its_progress_and_lists_no_float_length_as_met():
    said = []
    result = api.design(spec_of(LIMITS, quantize={"bits": 7}), Options(announce=said.append))
    assert any("integers of 7 bits: attempt 1 of" in each for each in said)
    assert not result.met and not any(trial.met for trial in result.lengths_tried)


def test_fewest_bits():
    result = design(LIMITS, taps=33, quantize={"bits": "min"})
    assert worst_error(result.coefficients, LIMITS) <= 1
    with pytest.raises(remezcli.LimitError, match=f"bits = {result.quantization.bits} "):
        design(LIMITS, taps=33, quantize={"bits": result.quantization.bits - 1})


def test_a_search_that_fails_says_what_it_tried_and_a_width_that_does():
    with pytest.raises(remezcli.LimitError, match="were found at the lengths tried") as caught:
        design(LIMITS, quantize={"bits": 5})
    bits, taps = map(int, re.search(r"With bits = (\d+) .*, (\d+) taps would", str(caught.value)).groups())
    mended = design(LIMITS, quantize={"bits": bits})
    assert mended.taps == taps and worst_error(mended.coefficients, LIMITS) <= 1


def test_advice_on_width_tries_only_a_length_that_the_bands_allow():
    """A gain at Nyquist takes an odd length, and the search has passed the even one at which advice stops."""
    passing = {"deviation": 0.0144}
    bands = [band(0, 0.0165, 1, **passing), band(0.0207, 0.576, 0, deviation=0.01), band(0.588, 1, 1, **passing)]
    with pytest.raises(remezcli.LimitError, match=r"With bits = \d+ .*, [\d,]*[13579] taps would"):
        design(bands, quantize={"bits": 8})


def test_a_miss_by_plain_rounding_names_the_search_if_that_meets():
    taps = design(LIMITS, quantize={"bits": 12}).taps
    with pytest.raises(remezcli.LimitError, match='method = "optimize" would meet'):
        design(LIMITS, taps=taps, quantize={"bits": 12, "method": "round"})


def test_too_few_fractional_bits_are_named_as_the_cause():
    with pytest.raises(remezcli.LimitError, match=r"Rounding to 6 fractional bits .* With bits = "):
        design(LIMITS, quantize={"bits": "min", "frac_bits": 6})


def test_a_tap_too_large_for_the_format(remez):
    result = remez("design", "--bits", "q15", spec=LOWPASS.replace("gain = 1", "gain = 4"))
    assert result.status == 2 and "frac_bits = 14" in result.err


@pytest.mark.parametrize("method", ["optimize", "round"])
@pytest.mark.parametrize(
    "keys", [{"taps": 35}, {"taps": 36}, {"taps": 35, "phase": "minimum"}, {"taps": 35, "kind": "halfband"}], ids=str
)
def test_the_integers_sum_to_the_gain_at_dc(keys, method):
    bands = [band(0, 0.4, 1), band(0.6, 1, 0)]
    result = design(bands, point=[{"frequency": 0, "gain": 1}], quantize=fractional(10, method=method), **keys)
    assert result.quantization.integers.sum() == 512


@pytest.mark.parametrize(("taps", "total"), [(35, 307), (36, 306)])
def test_a_gain_at_dc_that_no_integers_have_gets_the_nearest(taps, total):
    gain = 306.8 / 512
    bands = [band(0, 0.4, gain), band(0.6, 1, 0)]
    result = design(bands, taps=taps, point=[{"frequency": 0, "gain": gain}], quantize=fractional(10))
    assert result.quantization.integers.sum() == total


@pytest.mark.parametrize("method", ["optimize", "round"])
@pytest.mark.parametrize(("taps", "phase"), [(101, "linear"), (200, "linear"), (101, "minimum")])
def test_exact_points_are_met_within_two_steps(taps, phase, method):
    """Plain rounding leaves each about sqrt(taps / 12) steps off, which is 3 or 4."""
    points = {0: 1, 0.1: 1, 0.3: 0, 0.6: 0} | ({1: 0} if phase == "linear" else {})
    result = design(
        [band(0, 0.2, 1), band(0.2 + 6 / taps, 1, 0)],
        taps=taps,
        phase=phase,
        point=[{"frequency": frequency, "gain": gain} for frequency, gain in points.items()],
        quantize={"bits": 10, "method": method},
    )
    scale, integers = 2**result.quantization.frac_bits, result.quantization.integers
    reached = np.abs(response(integers, list(points)))
    assert integers.sum() == scale and np.abs(reached - scale * np.array(list(points.values()))).max() <= 2


def test_structural_taps_stay_exact():
    bands = [band(0, 0.2, 1), band(0.3, 1, 0)]
    integers = design(bands, kind="nyquist", factor=4, taps=47, quantize={"format": "q7"}).quantization.integers
    assert integers[3::4].tolist() == [0] * 5 + [32] + [0] * 5


def test_held_limits_and_free_edges_hold_on_the_integers():
    held = design([LIMITS[0], band(0.5, 1, 0, weight=1)], taps=31, quantize={"bits": 10})
    assert worst_error(held.coefficients, LIMITS[:1]) <= 1
    moved = design([LIMITS[0] | {"edges": [0, "auto"]}, LIMITS[1]], taps=41, quantize={"bits": 12})
    assert worst_error(moved.coefficients, [LIMITS[0] | {"edges": [0, *moved.edges_found]}, LIMITS[1]]) <= 1


def test_the_report_and_the_accumulator(remez):
    result = remez("design", "--bits", "q15", "--format", "json", spec=LOWPASS)
    quantization = json.loads(result.out)["quantization"]
    worst_sum = sum(map(abs, quantization["integers"])) * 32768
    assert 2 ** (quantization["accumulator_bits"] - 2) <= worst_sum < 2 ** (quantization["accumulator_bits"] - 1)
    assert all(
        word in result.err
        for word in ("unquantised", "15 fractional", "plain rounding", "Sum of |taps|", "-bit accumulator")
    )


@pytest.mark.parametrize(("name", "bits"), [("papers/ahsan_5", 32), ("papers/ahsan_4", 16), ("channeliser", 16)])
@pytest.mark.slow
def test_the_same_integers_on_any_kernel_and_thread_count(name, bits, monkeypatch):
    monkeypatch.setenv("OPENBLAS_THREAD_TIMEOUT", "4")  # an idle thread sleeps at once, and does not spin
    command = "remez", "design", SPECS / f"{name}.toml", "--bits", bits, "--taps", 111, "--allow-miss", "-q"
    machines = {"OPENBLAS_NUM_THREADS": "1"}, {"OPENBLAS_NUM_THREADS": "2", "OPENBLAS_CORETYPE": "Nehalem"}
    assert len({shell(*command, env=os.environ | machine) for machine in machines}) == 1


def test_a_narrow_notch_in_16_bits_meets_its_limits_within_4_percent_of_its_length_in_floats():
    bands = [band(0, 0.0944, 1, ripple_db=0.1), band(0.0976, 0.1024, 0, attenuation_db=60)]
    bands.append(band(0.1056, 1, 1, ripple_db=0.1))
    taps = design(bands, quantize={"bits": 16}).coefficients
    assert len(taps) < 1.04 * design(bands).taps
    assert magnitude(taps, np.linspace(0.0976, 0.1024, 500)).max() <= 1e-3
    assert np.ptp(20 * np.log10(magnitude(taps, np.linspace(0, 0.0944, 5000)))) <= 0.1


def test_least_squares_keeps_its_limits_in_integers_wherever_minimax_does():
    bands = [band(0, 0.496, 0, attenuation_db=70), band(0.5386, 1, 1, ripple_db=0.25)]
    minimax = design(bands, quantize={"bits": 13})
    found = design(bands, taps=minimax.taps, objective="least-squares", quantize={"bits": 13})
    assert found.met
    assert magnitude(found.coefficients, dense(0, 0.496, found.taps)).max() <= 10 ** (-70 / 20)


@pytest.mark.parametrize(
    ("edges", "attenuation", "bits"),
    [((0.205, 0.3236), 81, 13), ((0.1154, 0.137), 52, 10), ((0.4986, 0.5023), 56, 14)],
)
def test_a_search_takes_the_parity_that_has_a_finer_binary_point(edges, attenuation, bits):
    """An odd length's centre tap is just over a power of two, and an even length's largest is just under it."""
    bands = [band(0, edges[0], 1, ripple_db=0.1), band(edges[1], 1, 0, attenuation_db=attenuation)]
    found = design(bands, quantize={"bits": bits})
    taps = found.coefficients
    assert len(taps) % 2 == 0 and np.abs(taps).max() < 2.0 ** np.floor(np.log2(np.mean(edges)))
    assert np.abs(response(taps, dense(edges[1], 1, len(taps)))).max() <= 10 ** (-attenuation / 20)
    assert np.ptp(20 * np.log10(np.abs(response(taps, dense(0, edges[0], len(taps)))))) <= 0.1
