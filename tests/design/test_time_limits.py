"""Pulses and overshoot, judged in the time domain and against SciPy's general optimisers."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import LOWPASS, slow_after, words
from oracle import band, design, magnitude, worst_error
from scipy import integrate, optimize

import remezcli
from remezcli.spec.writing import as_toml

RRC = {"shape": "root-raised-cosine", "symbol_rate": 1, "rolloff": 0.35}


def from_its_spectrum(times, rolloff, power):
    """The inverse transform of a cosine roll-off: of power 1 for the root, and 2 for the raised cosine."""
    low = (1 - rolloff) / 2

    def skirt(f):
        return np.cos(np.pi / 2 * (f - low) / rolloff) ** power * np.cos(2 * np.pi * f * times)

    return (
        2 * low * np.sinc(2 * low * times)
        + 2 * integrate.fixed_quad(lambda f: skirt(f[:, None]).T, low, low + rolloff, n=400)[0]
    )


def seen_by_the_ideal(length, per_symbol, rolloff, reach=80):
    delays = np.arange(-reach, reach + 1)[:, None] - (np.arange(length) - (length - 1) / 2) / per_symbol
    return from_its_spectrum(delays.ravel(), rolloff, 1).reshape(delays.shape)


def isi_db(seen):
    own = seen[len(seen) // 2]
    return -10 * np.log10((seen @ seen - own**2) / own**2)


def stopband_db(taps, per_symbol, rolloff):
    return -20 * np.log10(magnitude(taps, np.linspace((1 + rolloff) / per_symbol, 1, 4000)).max())


def overshoot(taps):
    return 100 * (np.cumsum(taps).max() / taps.sum() - 1)


@pytest.mark.parametrize(("shape", "power"), [("root-raised-cosine", 1), ("raised-cosine", 2)])
@pytest.mark.parametrize(("fs", "rolloff", "span"), [(4, 0.25, 8), (4, 0.5, 6), (8.3, 0.2, 10), (2, 1, 4)])
def test_textbook_taps_are_the_transform_of_their_spectrum(shape, power, fs, rolloff, span):
    taps = remezcli.design_filter(
        {"fs": fs, "pulse": RRC | {"shape": shape, "rolloff": rolloff, "span": span}}
    ).coefficients
    wanted = from_its_spectrum((np.arange(round(span * fs) + 1) - round(span * fs) / 2) / fs, rolloff, power)
    assert taps == pytest.approx(wanted / wanted.sum(), abs=1e-12)


def test_a_gaussian_is_3_db_down_at_its_bandwidth():
    pulse = {"shape": "gaussian", "symbol_rate": 1, "bt": 0.3, "span": 8}
    taps = remezcli.design_filter({"fs": 8, "pulse": pulse}).coefficients
    assert magnitude(taps, np.array([0, 0.3 / 4])) == pytest.approx([1, 0.5**0.5], abs=1e-9)


def test_the_twin_pulse_of_33_taps_has_18_db_more_stopband_than_the_textbook_s():
    pulse = RRC | {"partner": "twin", "span": 8}
    textbook, ours = (remezcli.design_filter({"fs": 4, "pulse": pulse | more}) for more in ({}, {"isi_db": 39}))
    for each in (textbook, ours):
        assert each.isi_db == pytest.approx(isi_db(np.convolve(each.coefficients, each.coefficients)[::4]), abs=1e-6)
    assert ours.isi_db >= 39
    assert stopband_db(textbook.coefficients, 4, 0.35) == pytest.approx(24.9, abs=0.05)
    assert stopband_db(ours.coefficients, 4, 0.35) > 42.65
    assert ours.lower_bound == 0  # the problem is not convex


@pytest.mark.parametrize("seed", slow_after(2, range(12)))
def test_no_pulse_that_another_optimiser_finds_is_under_the_proven_bound(seed):
    random = np.random.default_rng(seed)
    fs, rolloff, asked = random.uniform(2, 5), random.uniform(0.25, 0.7), random.uniform(25, 40)
    length = int(fs * random.uniform(5, 7))
    ours = remezcli.design_filter({"fs": fs, "taps": length, "pulse": RRC | {"rolloff": rolloff, "isi_db": asked}})
    seen = seen_by_the_ideal(length, fs, rolloff)
    assert isi_db(seen @ ours.coefficients) >= asked - 1e-3
    assert magnitude(ours.coefficients, np.linspace(0, 1, 2000)).max() <= 10 ** (0.5 / 20)

    def cosines(low, high):
        return np.cos(2 * np.pi * np.outer(np.linspace(low, high, 400), np.arange(length) - (length - 1) / 2))

    stop, whole = cosines((1 + rolloff) / 2 / fs, 0.5), cosines(0, 0.5)
    limits = [
        {"type": "eq", "fun": lambda x: x[:-1].sum() - 1},
        {"type": "ineq", "fun": lambda x: np.concatenate([x[-1] - stop @ x[:-1], x[-1] + stop @ x[:-1]]) * 100},
        {"type": "ineq", "fun": lambda x: 10 ** (0.5 / 20) - whole @ x[:-1]},
        {"type": "ineq", "fun": lambda x: (isi_db(seen @ (x[:-1] + x[-2::-1])) - asked) / 100},
    ]
    start = np.append(seen[len(seen) // 2] / fs, 0.1)
    found = optimize.minimize(lambda x: x[-1], start, constraints=limits, options={"maxiter": 400, "ftol": 1e-11})
    assert found.fun == pytest.approx(ours.lower_bound, rel=5e-3)
    assert ours.weighted_error <= 1.0002 * ours.lower_bound


def test_the_shortest_integer_pulse_keeps_its_limits_and_passes_its_own_check(remez):
    bands = [{"edges": [0.675, "nyquist"], "attenuation_db": 40}]
    spec = as_toml({"fs": 4, "pulse": RRC | {"isi_db": 35}, "band": bands, "quantize": {"bits": 10}})
    assert remez("design", "-o", "p.h", "-o", "p.json", "--plot", "p.svg", spec=spec).status == 0
    record = json.loads(Path("p.json").read_text())
    taps = np.array(record["quantization"]["integers"]) / 2 ** record["quantization"]["frac_bits"]
    reached = isi_db(seen_by_the_ideal(len(taps), 4, 0.35) @ taps)
    assert (reached >= 35, stopband_db(taps, 4, 0.35) >= 40, taps.sum()) == (True, True, 1)
    assert record["pulse"]["isi_db"] == pytest.approx(reached, abs=0.01)
    assert "Eye: interference" in Path("p.svg").read_text()
    assert remez("check", "--coeffs", "p.h", spec=spec).status == 0
    result = remez("check", "--coeffs", "p.h", spec=spec.replace("isi_db = 35", "isi_db = 50"))
    assert (result.status, "the limit is 50 dB down" in result.out) == (1, True)


def test_other_taps_do_not_pass_for_a_textbook_pulse(remez):
    spec = as_toml({"fs": 4, "pulse": RRC | {"span": 8}})
    assert remez("design", "-o", "p.csv", spec=spec.replace("0.35", "0.3")).status == 0
    result = remez("check", "--coeffs", "p.csv", spec=spec)
    assert (result.status, "differ from the textbook's pulse" in result.out) == (1, True)


@pytest.mark.parametrize("scale", [1.0, 4.0, 20000])
def test_analyze_gives_a_pulse_s_own_spec(remez, scale):
    taps = from_its_spectrum(np.arange(-20, 21) / 5, 0.3, 1)
    taps = taps / taps.sum() * scale
    np.savetxt("old.txt", np.rint(taps) if scale > 100 else taps, "%.17g")
    spec = remez("analyze", "old.txt", "--fs", "48k", "--spec", *["--frac-bits", 15] * (scale > 100)).out
    assert 'shape = "root-raised-cosine"\nsymbol_rate = 9600\nrolloff = 0.3' in spec
    assert remez("check", "--coeffs", "old.txt", "--strict", spec=spec).status == 0
    assert remez("design", spec=spec).taps == pytest.approx(taps, abs=1.5 if scale > 100 else 1e-12)


def test_a_pulse_with_a_change_of_rate_is_one_interpolator(remez):
    spec = as_toml({"fs": 1, "resample": {"to": 4}, "pulse": RRC | {"span": 8, "isi_db": 40}})
    (stage,) = json.loads(remez("design", "--format", "json", "--strict", spec=spec).out)["stages"]
    assert (stage["up"], len(stage["coefficients"]), sum(stage["coefficients"])) == (4, 33, pytest.approx(4))


@pytest.mark.parametrize(
    ("pulse", "keys", "says"),
    [
        ({"shape": "gaussian", "span": 4}, {}, "bt: missing"),
        ({"symbol_rate": 3.5, "span": 4}, {}, "samples a symbol"),
        ({"span": 4}, {"taps": 9}, "conflicts with taps"),
        ({"span": 4, "isi_db": 30}, {"phase": "minimum"}, "an optimised pulse and minimum phase"),
        ({"span": 3000, "isi_db": 30}, {}, "an optimised pulse is limited to"),
    ],
)
def test_a_pulse_that_cannot_be_is_refused(remez, pulse, keys, says):
    result = remez("design", spec=as_toml({"fs": 4, "pulse": RRC | pulse, **keys}))
    assert (result.status, says in words(result.err)) == (2, True), result.err


def test_a_lowpass_always_gives_its_overshoot(remez):
    result = remez("design", "--format", "json", spec=LOWPASS)
    reached = overshoot(np.array(json.loads(result.out)["coefficients"]))
    assert json.loads(result.out)["overshoot_percent"] == pytest.approx(reached)
    assert f"{reached:.3g}%" in result.err


@pytest.mark.parametrize(("taps", "percent"), [(31, 2), (24, 0), (45, 5), (20, 0.5)])
def test_a_limit_on_overshoot_gives_the_linear_program_s_optimum(taps, percent):
    bands = [band(0, 0.15, 1, weight=1), band(0.4, 1, 0, weight=3)]
    ours = design(bands, taps=taps, overshoot_percent=percent)
    assert overshoot(ours.coefficients) <= percent + 1e-10

    fold = (np.eye(taps) + np.eye(taps)[::-1])[:, : (taps + 1) // 2]
    rows, limits = [np.pad((np.tri(taps) - 1 - percent / 100) @ fold, ((0, 0), (0, 1)))], [np.zeros(taps)]
    for each in bands:
        waves = np.cos(np.pi * np.outer(np.linspace(*each["edges"], 1500), np.arange(taps) - (taps - 1) / 2)) @ fold
        for sign in (each["weight"], -each["weight"]):
            rows.append(np.column_stack([sign * waves, -np.ones(1500)]))
            limits.append(np.full(1500, sign * each["gain"]))
    least = optimize.linprog(
        np.eye(fold.shape[1] + 1)[-1], np.vstack(rows), np.concatenate(limits), bounds=(None, None)
    )
    assert worst_error(ours.coefficients, bands) == pytest.approx(least.fun, rel=2e-3)
    assert ours.lower_bound == pytest.approx(least.fun, rel=2e-3)


@pytest.mark.parametrize("flags", [("--bits", 12), ("--format", "f32")], ids=["integers", "float32"])
def test_overshoot_is_held_on_the_taps_as_written(remez, flags):
    spec = "overshoot_percent = 3\n" + LOWPASS.replace("8000]", "3000]")
    assert remez("design", "-o", "taps.out", *flags, *["--format", "csv"] * ("--bits" in flags), spec=spec).status == 0
    assert overshoot(np.loadtxt("taps.out") if "--bits" in flags else np.fromfile("taps.out", "<f4").astype(float)) <= 3


def test_check_misses_taps_that_overshoot(remez):
    assert remez("design", "-o", "lp.csv", spec=LOWPASS).status == 0
    result = remez("check", "--coeffs", "lp.csv", spec="overshoot_percent = 1\n" + LOWPASS)
    assert (result.status, "spec.toml:1: the overshoot is" in result.out) == (1, True)


def test_integers_that_just_miss_a_limit_in_time_are_drawn_back_from_it():
    """Plain rounding of this pulse misses by 0.0015 dB, which is far less than one step can change."""
    spec = {"fs": 5, "pulse": RRC | {"span": 8, "isi_db": 40}, "quantize": {"bits": 12}}
    assert remezcli.design_filter(spec).isi_db >= 40


def test_a_twin_pulse_keeps_its_limit_at_a_length_past_one_that_does():
    """A zero at each end changes nothing. At this length the tangent alone swings between two misses."""
    pulse = RRC | {"rolloff": 0.32, "partner": "twin", "isi_db": 43}
    for taps in (33, 35):
        result = design([band(0.66, 2, 0, weight=1)], fs=4, taps=taps, pulse=pulse)
        assert isi_db(np.convolve(*[result.coefficients] * 2)[(taps - 1) % 4 :: 4]) >= 43


def test_a_flat_passband_with_no_overshoot_is_given_up_early_and_says_why():
    bands = [band(0, 0.2, 1, deviation=0.01), band(0.4, 1, 0, attenuation_db=60)]
    with pytest.raises(remezcli.LimitError, match="Raise overshoot_percent") as missed:
        remezcli.design_filter({"fs": 2, "overshoot_percent": 0, "band": bands})
    assert max(trial.taps for trial in missed.value.design.lengths_tried) < 600


def test_the_search_under_a_limit_on_overshoot_follows_the_better_parity():
    """An odd filter needs some 540 taps for this, and takes seconds at each length."""
    bands = [band(0, 6097.6 / 24000, 1, ripple_db=1), band(12882 / 24000, 1, 0, attenuation_db=60)]
    ours = design(bands, overshoot_percent=0, point=[{"frequency": 0, "gain": 1}])
    assert overshoot(ours.coefficients) <= 1e-10
    assert magnitude(ours.coefficients, np.linspace(*bands[1]["edges"], 4000)).max() <= 1e-3
    assert max(trial.taps for trial in ours.lengths_tried) < 300


def test_a_pulse_whose_stopband_is_near_rounding_is_still_proven():
    pulse = RRC | {"symbol_rate": 0.2837683360035012, "rolloff": 0.8855407387339751, "isi_db": 16.921, "span": 11.33}
    ours = remezcli.design_filter({"fs": 2, "pulse": pulse})
    assert stopband_db(ours.coefficients, 2 / pulse["symbol_rate"], pulse["rolloff"]) > 190
    assert ours.weighted_error <= 1.01 * ours.lower_bound


def step_overshoot(taps):
    return 100 * (np.cumsum(taps).max() / taps.sum() - 1)


def test_integers_keep_an_overshoot_with_few_more_taps_than_floats_need():
    """A search that spent the passband's slack on the stopband would raise the step's peak by many LSBs."""
    bands = [band(0, 0.1223, 1, ripple_db=0.05), band(0.3202, 1, 0, attenuation_db=54)]
    floats, integers = (design(bands, overshoot_percent=2, **keys) for keys in ({}, {"quantize": {"bits": 14}}))
    assert integers.taps <= 1.1 * floats.taps and step_overshoot(integers.coefficients) <= 2


@pytest.mark.slow
def test_a_search_goes_on_past_a_plateau_that_seems_to_meet_the_limits():
    """From 300 to 390 taps the least error is 7% over the limits, and the first program of each length says less."""
    bands = [band(0, 0.02363, 1, ripple_db=0.05), band(0.2746, 1, 0, attenuation_db=70)]
    found = design(bands, overshoot_percent=0)
    assert step_overshoot(found.coefficients) <= 1e-9
    assert magnitude(found.coefficients, np.linspace(0.2746, 1, 20_000)).max() <= 10 ** (-70 / 20)
