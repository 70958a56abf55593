"""Each kind of spec that other Remez programs fail on."""

import itertools
from math import comb

import numpy as np
import pytest
from helpers import slow_after
from oracle import (
    CLASSICAL,
    band,
    classical,
    dense,
    design,
    is_optimal,
    linear_program,
    response,
    weighted_errors,
    worst_error,
)
from random_specs import random_spec

import remezcli
from remezcli.model.evidence import Scope
from remezcli.solvers.exchange.interpolation.barycentric import DirectInterpolant
from remezcli.solvers.exchange.interpolation.multipole import MultipoleInterpolant, boxes_for
from remezcli.solvers.exchange.interpolation.spectrum import chebyshev_points

HARD = {
    "errors near rounding": (443, [band(0, 0.38, 1), band(0.45, 1, 0)]),
    "even length near rounding": (442, [band(0, 0.38, 1), band(0.45, 1, 0, weight=10)]),
    "long": (1001, [band(0, 0.8, 1), band(0.82, 1, 0, weight=10)]),
    "long multiband": (1401, [band(0, 0.1, 1), band(0.105, 0.6, 0, weight=10), band(0.605, 1, 1)]),
    "very narrow band": (101, [band(0, 0.3, 0), band(0.35, 0.35001, 1), band(0.4, 1, 0)]),
    "one-point band": (301, [band(0, 0.97, 1), band(1, 1, 0)]),
    "stopband point on a forced zero": (6, [band(0, 0.8, 1), band(1, 1, 0)]),
    "touching bands": (
        61,
        [band(0, 0.2, 1), band(0.2, 0.4, [1, 0.5], weight=9), band(0.5, 0.7, 0), band(0.7, 1, 0, weight=30)],
    ),
    "more bands than taps": (
        13,
        [band(0, 0.4, 1)] + [band(f, f + 0.008, 0, weight=9 * f) for f in np.arange(0.6, 0.99, 0.016)],
    ),
    "hundreds of bands": (201, [band(k / 400, (k + 0.6) / 400, 1 + np.sin(k / 9) ** 3) for k in range(400)]),
    "weights 1e8 apart": (101, [band(0, 0.3, 1), band(0.45, 1, 0, weight=1e8)]),
    "sloped weight": (512, [band(0, 0.004, 1), band(0.012, 1, 0, weight=[4, 600])]),
    "peak in an unequal gap": (200, [band(0, 0.58, 0), band(0.602, 0.72, 1), band(0.804, 1, 0)]),
}


@pytest.mark.parametrize("kind", HARD)
def test_hard_specs_reach_the_optimum(kind):
    taps, bands = HARD[kind]
    rounding = 2e-13 * max(np.max(each.get("weight", 1)) for each in bands)
    result = classical(bands, taps=taps)
    assert result.taps == taps
    assert result.weighted_error > 3 * rounding
    assert is_optimal(result.coefficients, bands, rounding=rounding)


@pytest.mark.parametrize(
    ("kind", "taps", "bands", "expected"),
    [
        ("multiband", 1, [band(0, 0.3, 1), band(0.6, 1, 0, weight=3)], [0.25]),
        # Each of the rest is one term, c × w(f): c = 2 / (least w + greatest w) levels its error at 1.
        ("multiband", 2, [band(0, 2 / 3, 1)], [2 / 3, 2 / 3]),
        ("hilbert", 2, [band(1 / 3, 1, 1)], [-2 / 3, 2 / 3]),
        ("hilbert", 3, [band(1 / 6, 5 / 6, 1)], [-2 / 3, 0, 2 / 3]),
    ],
)
def test_shortest_legal_lengths(kind, taps, bands, expected):
    assert classical(bands, kind=kind, taps=taps).coefficients == pytest.approx(expected, abs=1e-9)


def test_one_point_passband_gives_the_dolph_chebyshev_level():
    """With the gain pinned at DC, the best stopband is 1 / T_n(1 / cos(ω_s / 2)), for n + 1 taps."""
    result = classical([band(0.2, 1, 0)], taps=61, point=[{"frequency": 0, "gain": 1}])
    assert result.weighted_error == pytest.approx(1 / np.cosh(60 * np.arccosh(1 / np.cos(0.1 * np.pi))), rel=1e-6)


def test_narrow_bands_at_both_ends_approach_the_maximally_flat_filter():
    taps = classical([band(0, 1e-2, 1), band(1 - 1e-2, 1, 0)], taps=7).coefficients
    assert taps == pytest.approx(np.convolve([comb(4, k) for k in range(5)], [-1, 4, -1]) / 32, abs=1e-4)


@pytest.mark.parametrize(
    ("kind", "taps", "bands"),
    [
        ("multiband", 542, [band(0, 0.31, 1), band(0.4, 1, 0)]),
        ("multiband", 1501, [band(0, 0.2, 1), band(0.8, 1, 0)]),
        ("multiband", 901, [band(0, 0.1, 0), band(0.2, 0.3, 1), band(0.7, 1, 0)]),
        ("multiband", 21, [band(0.2, 0.2, 1), band(0.5, 0.5, 0)]),
        ("hilbert", 600, [band(0.83, 0.99, 1)]),
        ("differentiator", 301, [{"edges": [0, 0], "slope": 1}, band(0.2, 1, 0)]),
        ("hilbert", 401, [band(0.3, 0.7, 1)]),
        ("differentiator", 200, [{"edges": [0, 0.5], "slope": 1}]),
    ],
)
def test_more_taps_than_the_spec_can_use(kind, taps, bands):
    result = classical(bands, kind=kind, taps=taps)
    used = len(np.trim_zeros(result.coefficients))
    assert result.taps == taps
    assert worst_error(result.coefficients, bands, kind) < (1e-12 if kind != "differentiator" else 1e-9)
    assert used < taps and f"Set taps = {used}" in result.warnings[0]


def test_a_gain_that_one_tap_meets_exactly():
    assert classical([band(0.1, 0.10115, 1)], taps=101).coefficients == pytest.approx(np.eye(101)[50], abs=1e-15)


def test_more_exact_points_than_one_point_bands():
    points = [{"frequency": 0, "gain": 1}, {"frequency": 1, "gain": 0}]
    taps = classical([band(0.7, 0.7, 1)], taps=35, point=points).coefficients
    assert np.abs(response(taps, [0, 0.7, 1])) == pytest.approx([1, 1, 0], abs=1e-12)


def test_no_gain_at_all():
    assert not classical([band(0, 0.5, 0)], taps=11).coefficients.any()


@pytest.mark.parametrize(
    ("taps", "bands"),
    [
        (301, [band(0, 0.1, 0), band(0.12, 0.3, 1), band(0.7, 1, 0)]),
        (301, [band(0.3, 0.4, 1), band(0.42, 0.6, 0)]),
    ],
)
def test_gaps_too_wide_for_float64_are_bounded(taps, bands):
    """They cost little: the filter is as good as the best lowpass on its narrow gap alone, over the whole axis."""
    result = classical(bands, taps=taps)
    assert np.abs(response(result.coefficients, np.linspace(0, 1, 9001))).max() < 1.06
    assert "bounded" in result.warnings[0]
    assert (
        worst_error(result.coefficients, bands)
        < 1.25 * classical([band(0, 0.4, 1), band(0.42, 1, 0)], taps=taps).lower_bound
    )


def test_a_wide_gap_has_one_limit_at_every_length():
    """So a longer filter is never worse, which a search for a length relies on."""
    bands = [band(0, 0.1, 0), band(0.12, 0.3, 1), band(0.7, 1, 0)]
    filters = [classical(bands, taps=taps).coefficients for taps in range(201, 602, 80)]
    peaks = [np.abs(response(taps, dense(0.3, 0.7, len(taps), 32))).max() for taps in filters]
    errors = [worst_error(taps, bands) for taps in filters]
    assert peaks == pytest.approx([1.05] * len(peaks), abs=1e-3)
    assert errors == sorted(errors, reverse=True)


def test_a_level_that_a_few_crowded_points_fix():
    """A Type A band beside a 100 dB stopband: rounding at its inset is magnified 1e13 times at the far points."""
    bands = [band(0, 0.92148, 1, deviation=0.0575), band(0.92602, 1, 0, deviation=1e-5)]
    taps = design(bands, taps=1336, transition={"constraint": "A"}).coefficients
    assert max(np.abs(errors).max() for errors in weighted_errors(taps, bands, per_ripple=16)) <= 1


def test_a_long_multiband_filter_starts_near_its_optimum():
    """No ripple has to travel across a band, which takes an iteration for each ripple that it passes."""
    edges = [0, *(edge for cut in (0.17, 0.38, 0.6, 0.81) for edge in (cut, cut + 8 / 4001)), 1]
    bands = [band(*edges[2 * k : 2 * k + 2], k % 2, weight=1 if k % 2 else 10) for k in range(5)]
    assert len(classical(bands, taps=4001).iterations) <= 10


def test_agrees_with_a_linear_program():
    bands = [band(0, 0.2, 1, weight=2), band(0.3, 0.5, 0, weight=7), band(0.6, 1, [0.5, 0], weight=1)]
    assert classical(bands, taps=40).weighted_error == pytest.approx(linear_program(40, bands), rel=5e-4)


def test_the_comb_of_106498_taps():
    """A separate implementation, with direct O(r²) sums, gives 8.9255e-11."""
    result = classical([band(0, 1 / 8192, 1), band(3 / 8192, 1, 0)], taps=106_498)
    assert result.weighted_error == pytest.approx(8.9255e-11, rel=1e-4)


@pytest.mark.parametrize("last", [0.5, 0.5 - 2**-54, 0.5 - 1e-11])
def test_multipole_sums_match_the_direct_ones(last):
    random = np.random.default_rng(0)
    nodes = np.clip(np.linspace(0, 0.5, 300) + random.uniform(-4e-4, 4e-4, 300) * (np.arange(300) % 299 > 0), 0, 0.5)
    nodes[-1] = last
    values, boxes = random.normal(size=300), boxes_for(300)
    direct = DirectInterpolant(nodes, chebyshev_points(boxes.targets)).sample(values)
    assert MultipoleInterpolant(nodes, boxes).sample(values) == pytest.approx(direct, abs=1e-10)


@pytest.mark.parametrize("seed", slow_after(64, range(120)))
def test_random_specs_are_optimal_or_say_why_not(seed):
    raw, spec = random_spec(seed, most_taps=300, classical=True)
    result = remezcli.design_filter(spec)
    taps, bands, kind = result.coefficients, raw["band"], raw["kind"]
    assert len(taps) == raw["taps"]
    relative_noise = 1e-9 * bands[0]["weight"] * (kind == "differentiator")  # the oracle's own, near DC
    rounding = 1e-12 * spec.largest_gain * max(each["weight"] for each in bands) + relative_noise
    if result.is_rescued:
        assert result.bound.scope is not Scope.LINEAR_PHASE
        assert worst_error(taps, bands, kind) <= 1.001 * result.lower_bound + rounding
    else:
        assert is_optimal(taps, bands, kind, 1e-3, rounding)


def plain_mixes(count):
    """Random mixes of held bands and exact points, at a given length: those that the oracle's program can pose."""
    found = []
    for seed in itertools.count():
        raw, _ = random_spec(seed, most_taps=60, kind="features")
        bands = raw["band"]
        is_plain = all(isinstance(each["gain"], int) and "rolloff_db_per_octave" not in each for each in bands)
        if is_plain and "taps" in raw and bands[0]["edges"][1] != "auto" and "kind" not in raw:
            found.append({key: raw[key] for key in ("fs", "band", "point") if key in raw} | {"taps": raw["taps"] | 1})
        if len(found) == count:
            return found


@pytest.mark.parametrize("raw", slow_after(20, plain_mixes(24)))
def test_random_mixes_of_held_bands_and_points_match_a_linear_program(raw):
    bands = raw["band"]
    if not any("weight" in each for each in bands):
        bands = [band(*each["edges"], each["gain"], weight=1 / each["deviation"]) for each in bands]
    best = linear_program(raw["taps"], bands, raw.get("point", ()))
    result = remezcli.design_filter(remezcli.load_spec(raw | CLASSICAL | {"band": bands}), allow_miss=True)
    assert any("cannot be kept at this length" in each for each in result.warnings) == (best is None)
    if best is not None:
        minimised = [each for each in bands if "weight" in each]
        assert worst_error(result.coefficients, minimised) == pytest.approx(best, rel=5e-3)
        assert all(worst_error(result.coefficients, [each]) <= 1 for each in bands if "deviation" in each)


def test_taps_that_are_just_too_large_for_float64_get_bounded_gaps():
    """The exchange converges on taps of 1e8, whose rounding is past what an optimum may be missed by."""
    raw, spec = random_spec(4892, classical=True)
    result = remezcli.design_filter(spec)
    worst = max(np.abs(errors).max() for errors in weighted_errors(result.coefficients, raw["band"][:12], per_ripple=8))
    assert worst <= 1.001 * result.lower_bound
