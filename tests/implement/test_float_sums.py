"""The noise of sums in float, as the verdict has it and as the compiled C does."""

import re
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from c_programs import Executable
from helpers import slow_after, words

import remezcli
from remezcli.implement.rounding_noise import float_noise
from remezcli.model.chain import Stage, cic_integers
from remezcli.model.taps import Taps
from remezcli.spec.writing import as_toml


def lowpass(passband, stopband, attenuation, **keys):
    bands = [
        {"edges": [0, passband], "ripple_db": 0.1},
        {"edges": [stopband, "nyquist"], "attenuation_db": attenuation},
    ]
    return {"fs": 48000, "band": bands, **keys}


def left_beside_a_tone(spec, c_type):
    """Give all that is not the tone, in dB under it, for the worst of a few in the passband."""
    run = Executable(".", {"spec": c_type}, ["spec.c"], ["spec.h"], "portable")
    to, worst = spec.get("resample", {}).get("to", spec["fs"]), 0.0
    times = np.arange(min(12000, 10**6 * spec["fs"] // to))
    for tone in np.array([0.237, 0.519, 0.873]) * spec["band"][0]["edges"][1]:
        output = run("spec", 0.9 * np.cos(2 * np.pi * (tone / spec["fs"] * times % 1))) / 0.9
        angles = 2 * np.pi * tone / to * np.arange(len(output))
        basis, settled = np.column_stack([np.cos(angles), np.sin(angles)]), slice(len(output) // 2, None)
        _, (residue,), *_ = np.linalg.lstsq(basis[settled], output[settled].astype(float), rcond=None)
        worst = max(worst, 2 * residue / len(output[settled]))
    return -10 * np.log10(worst)


NOISY = {
    "plain": lowpass(8000, 10000, 140),
    "long": lowpass(8000, 8400, 132),
    "decimator": lowpass(4000, 4200, 127, resample={"to": 12000, "max_stages": 1}),
    "any ratio": lowpass(20286, 23814, 136, resample={"to": 44100}) | {"fs": 54321},
    "cic": lowpass(100, 300, 120, resample={"to": 1_024_000, "cic": True, "factors": [4, 256]}) | {"fs": 1000},
}
QUIET = {
    "plain": lowpass(8000, 10000, 132),
    "half-band": lowpass(10000, 14000, 136, resample={"to": 24000}),
    "cascade": lowpass(200, 400, 128, cascade={}),
    "longer for its images": lowpass(4000, 6000, 130, resample={"to": 96000, "max_stages": 1}),
}


@pytest.mark.parametrize("name", slow_after(1, NOISY))
def test_float_c_that_breaks_the_limit_is_a_miss_and_its_taps_alone_are_not(remez, name):
    spec, source = as_toml(NOISY[name]), ("-o", "spec.c", "-o", "spec.h")
    limit = NOISY[name]["band"][1]["attenuation_db"]
    missed = remez("design", *source, spec=spec)
    assert missed.status == 1 and "--c-type double" in words(missed.err) and not Path("spec.c").exists()
    assert remez("design", "-o", "taps.h", "-o", "taps.json", spec=spec).status == 0

    assert remez("design", *source, "--allow-miss", spec=spec).status == 0
    left, said = left_beside_a_tone(NOISY[name], "float"), re.search(r"about (\d+) dB under", words(missed.err))
    assert left < limit and left == pytest.approx(int(said[1]), abs=3)
    checked = remez("check", "spec.c")
    assert checked.status == 1 and "sums in float" in words(checked.out)
    assert remez("check", "spec.h").status == 0

    assert remez("design", *source, "--c-type", "double", spec=spec).status == 0
    assert left_beside_a_tone(NOISY[name], "double") > limit - 0.1 and remez("check", "spec.c").status == 0


@pytest.mark.parametrize("name", slow_after(1, QUIET))
def test_float_c_that_keeps_the_limit_is_written(remez, name):
    assert remez("design", "-o", "spec.c", "-o", "spec.h", spec=as_toml(QUIET[name])).status == 0
    assert left_beside_a_tone(QUIET[name], "float") > QUIET[name]["band"][1]["attenuation_db"]
    assert remez("check", "spec.c").status == 0


@pytest.mark.parametrize(("up", "down", "order"), [(1, 16, 4), (1, 512, 3), (8, 1, 5), (128, 1, 2), (256, 1, 5)])
def test_a_cic_filter_s_noise_is_that_of_moving_sums_in_float32(up, down, order):
    ratio, tone = up * down, 0.0237 / down
    samples = (0.9 * np.cos(2 * np.pi * tone * np.arange(400 * down))).astype(np.float32)

    def through(number):
        signal = np.kron(samples, np.eye(1, up)[0]).astype(number)
        for _ in range(order):  # each block's running total, and the rest of the last block's
            totals = np.cumsum(signal.reshape(-1, ratio), axis=1)
            signal = (totals[1:] + (totals[:-1, -1:] - totals[:-1])).ravel()
        return signal[::down]

    exact = through(np.float64)
    simulated = np.std(through(np.float32) - exact) / np.std(exact)
    taps = Taps(cic_integers(ratio, order) * up / ratio**order, up=up, down=down)
    assert abs(20 * np.log10(float_noise([Stage(taps, "cic", order)], np.array([tone])) / simulated)) < 3


@pytest.mark.parametrize(
    "resample", slow_after(2, [{"to": 12000, "max_stages": 1}, {"to": 96000, "max_stages": 1}, {"to": 12000}])
)
@pytest.mark.parametrize("attenuation", [136, 139])
def test_a_chain_is_lengthened_for_float32_taps(resample, attenuation):
    design = remezcli.design_filter(lowpass(4000, 6000, attenuation, resample=resample), float32=True)
    rate, frequencies = 48000, np.linspace(6000, max(48000, resample["to"]) / 2, 20000)
    gains = np.ones(len(frequencies))
    for stage in design.stages:
        rounded = stage.coefficients.astype(np.float32).astype(float) / stage.up
        gains *= np.abs(scipy.signal.freqz(rounded, worN=frequencies, fs=rate * stage.up)[1])
        rate *= stage.up / stage.down
    assert design.met and gains.max() <= 10 ** (-attenuation / 20)


def test_a_narrow_stopband_that_is_deeper_does_not_set_the_limit():
    """It holds a thousandth of the noise."""
    spec = lowpass(8000, 9000, 80)
    spec["band"][1]["edges"] = [9000, 23980]
    spec["band"].append({"edges": [23980, 24000], "attenuation_db": 137})
    remezcli.design_filter(spec, float32=True).write("null.c")
    assert Path("null.c").exists()


@pytest.mark.slow
def test_each_member_of_a_bank_is_judged(remez):
    spec = as_toml(lowpass(8000, 10000, "depth", parameters={"depth": [100, 140]}))
    missed = remez("design", "-o", "spec.c", "--allow-miss", spec=spec)
    for said in (missed.err, remez("check", "spec.c").out):
        assert words(said).count("sums in float") == 1


def test_python_writes_no_such_c(remez):
    design = remezcli.design_filter(NOISY["plain"], float32=True)
    with pytest.raises(remezcli.LimitError, match="sums in float"):
        design.write("deep.c")
    design.write("deep.h")
    design.write("deep.c", c_type="double")
