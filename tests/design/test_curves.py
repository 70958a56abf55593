"""Curves as people measure them: thousands of points, log spacing, corners, noise and uncovered ends."""

import numpy as np
import pytest
from oracle import dense, linprog, response
from random_specs import random_spec

import remezcli
from remezcli.design.job import Job
from remezcli.design.single.formulation import formulate
from remezcli.design.single.margins import NO_MARGIN
from remezcli.solvers.outlook import foresee


def sampled(each, taps, per_ripple=64):
    """A dense grid across one band that has every corner on it, and the gain wanted there."""
    f = dense(*each["edges"], taps, per_ripple)
    if "gain_db" not in each:
        return f, np.full(len(f), each["gain"])
    corners, decibels = np.array(each["gain_db"]["points"]).T
    f = np.union1d(f, corners)
    return f, 10 ** (np.interp(f, corners, decibels) / 20)


def weighted_errors(taps, raw, per_ripple=64):
    errors = []
    for each in raw["band"]:
        f, gain = sampled(each, len(taps), per_ripple)
        amplitude = np.abs(response(taps, f)) if "phase" in raw else response(taps, f).real
        errors.append(each["weight"] * (amplitude - gain))
    return np.concatenate(errors)


def largest_gain(raw):
    return 10 ** (np.array(raw["band"][0]["gain_db"]["points"])[:, 1].max() / 20)


def room(count=3000, noise=0.05):
    """A loudspeaker in a room, from 100 Hz to 18 kHz of 24, on a log scale."""
    f = np.geomspace(100 / 24000, 0.75, count)
    decibels = 6 / (1 + (np.log2(f / 0.125) / 0.2) ** 2) - 5 / (1 + (np.log2(f / 0.008) / 0.1) ** 2)
    decibels += noise * np.random.default_rng(0).normal(size=count)
    return [{"edges": [f[0], f[-1]], "gain_db": {"points": np.column_stack([f, decibels]).tolist()}, "weight": 1}]


def riaa(f):
    s = 2j * np.pi * f
    return np.abs((1 + s * 318e-6) / ((1 + s * 3180e-6) * (1 + s * 75e-6)))


@pytest.mark.parametrize(
    ("fs", "formula", "wanted", "keys"),
    [
        (96e3, "(1 + s * 318e-6) / ((1 + s * 3180e-6) * (1 + s * 75e-6))", riaa, {"phase": "minimum"}),
        (96e3, "10 / sqrt(f)", lambda f: 10 / np.sqrt(f), {"parity": "even", "transition": {"constraint": "capped"}}),
    ],
    ids=["riaa", "pink"],
)
@pytest.mark.slow
def test_a_smooth_curve_beside_held_gaps_meets_its_limit(fs, formula, wanted, keys):
    """It has no step or corner from which the solver could foresee its error."""
    band = {"edges": [20, 20e3], "gain": {"formula": formula}, "ripple_db": 0.1}
    taps = remezcli.design_filter({"fs": fs, "band": [band], **keys}).coefficients
    f = np.geomspace(20, 20e3, 4000)
    assert np.ptp(20 * np.log10(np.abs(response(taps, f / (fs / 2))) / wanted(f))) <= 0.1


@pytest.mark.parametrize("seed", range(40))
def test_random_curves_have_the_error_that_is_reported(seed):
    raw, spec = random_spec(seed, most_taps=200, kind="curves", classical=True)
    result = remezcli.design_filter(spec)
    taps, errors = result.coefficients, weighted_errors(result.coefficients, raw)
    worst = np.abs(errors).max()
    assert worst * (1 - 1e-6) <= result.weighted_error <= worst * 1.005
    assert result.weighted_error <= 1.01 * result.lower_bound
    if raw["transition"]["constraint"] == "capped":
        assert np.abs(response(taps, dense(0, 1, len(taps), 32))).max() <= (largest_gain(raw) + worst) * 1.005
    elif "phase" not in raw and not result.is_rescued:
        signs = np.sign(errors[np.abs(errors) >= 0.99 * worst])
        assert np.count_nonzero(np.diff(signs)) >= (len(taps) + 1) // 2


@pytest.mark.parametrize("noise", [0, 0.5])
def test_a_capped_curve_matches_a_linear_program(noise):
    (each,) = bands = room(count=300, noise=noise)
    raw = {"fs": 2, "taps": 63, "band": bands, "transition": {"constraint": "capped"}}
    f, gain = sampled(each, 63)
    gaps = np.concatenate([dense(0, each["edges"][0], 63, 64), dense(each["edges"][1], 1, 63, 64)])
    # The cap is the largest gain plus the error, so every row has the error in it.
    in_band, in_transitions = (np.cos(np.pi * np.outer(at, np.arange(32))) for at in (f, gaps))
    rows = np.vstack([in_band, -in_band, in_transitions, -in_transitions])
    bounds = np.concatenate([gain, -gain, np.full(2 * len(gaps), gain.max())])
    best = linprog(np.eye(33)[-1], np.c_[rows, -np.ones(len(rows))], bounds, bounds=(None, None)).fun
    taps = remezcli.design_filter(remezcli.load_spec(raw)).coefficients
    assert np.abs(weighted_errors(taps, raw)).max() == pytest.approx(best, rel=2e-3)


@pytest.mark.parametrize("keys", [{}, {"transition": {"constraint": "capped"}}, {"phase": "minimum"}])
def test_a_long_equaliser_is_usable_and_better_than_a_short_one(keys):
    errors = []
    for length in (384, 2047):
        raw = {"fs": 2, "taps": length, "band": room(), **keys}
        taps = remezcli.design_filter(remezcli.load_spec(raw)).coefficients
        assert np.abs(np.fft.rfft(taps, 1 << 16)).max() < 1.2 * largest_gain(raw)
        errors.append(np.abs(weighted_errors(taps, raw, per_ripple=2)).max())
    assert errors[1] < errors[0] / 2


def test_a_peak_just_beside_a_corner_is_measured():
    """The error peaks at 1 just before the corner. Just after it the error rises again, to a little less."""
    taps = np.array([0.5, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0.5])  # 1 + cos 6ω, which peaks at a third of Nyquist
    for distance in np.geomspace(2e-5, 2e-3, 12):
        corner = 1 / 3 + distance
        dip = np.cos(6 * np.pi * distance) - np.cos(12 * np.pi * distance)
        points = [[0.27, 1], [corner, 1], [corner + distance, 1 - 1.05 * dip], [0.4, 1.2]]
        spec = remezcli.load_spec({"fs": 2, "band": [{"edges": [0.27, 0.4], "gain": {"points": points}}], "taps": 13})
        assert remezcli.measure_filter(taps, spec).weighted_error == pytest.approx(1, abs=1e-11)


def test_a_tall_peak_before_a_forced_zero_is_foreseen():
    """The fall to the zero at Nyquist is easy, so the corners set the error, and the gap's peak is in proportion."""
    spec = remezcli.load_spec({"fs": 2, "taps": 400, "band": room()})
    assert foresee(formulate(Job.of(spec).target, 400, NO_MARGIN).problem).is_far_too_tall


def test_a_peak_on_the_shoulder_after_a_corner_is_found():
    """The error bends the other way just before this peak, so a parabola through the samples points away from it."""
    points = [[0, 1], [0.2, 1.1], [1, 0.9]]
    bands = [
        {"edges": [0, 0.2629019], "gain": {"points": points}, "ripple_db": 0.1},
        {"edges": [0.358, 1], "attenuation_db": 30},
    ]
    spec = remezcli.load_spec({"fs": 2, "taps": 39, "band": bands, "transition": {"constraint": "A"}})
    result = remezcli.design_filter(spec)
    f = np.union1d(dense(0, 0.2629019, 39, 2048), [0.2])
    relative = np.abs(response(result.coefficients, f).real / np.interp(f, *np.transpose(points)) - 1)
    assert relative.max() / np.tanh(0.1 * np.log(10) / 40) == pytest.approx(result.lower_bound, rel=1e-5)
