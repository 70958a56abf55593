"""The images and aliases of a change of rate: summed, covered where no band does, and in the one verdict."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from helpers import words
from oracle import equivalent

import remezcli
from remezcli.spec.writing import as_toml

FLOOR = 0.001


def spec(fs, to, passband, *stopbands, **keys):
    bands = [{"edges": [0, passband], "ripple_db": 0.1}, *({"edges": each, "attenuation_db": 60} for each in stopbands)]
    return {"fs": fs, "resample": {"to": to}, "band": bands} | keys


def gain(taps, frequencies, rate):
    return np.abs(scipy.signal.freqz(taps, worN=np.ravel(frequencies), fs=rate)[1]).reshape(np.shape(frequencies))


def summed_images(taps, fs, up, stopband):
    """The most that any tone leaves from `stopband` up, for taps with a gain of 1 at `up` times fs."""
    tones = np.union1d(np.linspace(0, fs / 2, 8001), [abs(stopband - fs * round(stopband / fs))])
    tones = np.minimum(tones, fs / 2 * (1 - 1e-9))  # at fs/2 itself, a tone and its first image are one
    images = tones[:, None] + fs * np.arange(up)
    images = np.minimum(images, fs * up - images)
    return np.linalg.norm(gain(taps, images, fs * up) * (images >= stopband), axis=1).max()


@pytest.mark.parametrize(
    "mapping",
    [
        spec(8000, 48000, 3000, [5000, "nyquist"]),
        spec(8000, 48000, 3400, [4000, "nyquist"], quantize={"bits": 14}),
        spec(8000, 64000, 3000, [5000, "nyquist"], taps=161),
        spec(8000, 14000, 3000, [5000, "nyquist"]),
        spec(12000, 10000, 4000, [6000, "nyquist"], phase="minimum"),
    ],
    ids=["a chain", "integers", "one stage", "up by a fraction", "down by a fraction"],
)
def test_a_tone_s_images_keep_the_limit_together_and_are_reported_truly(remez, mapping):
    taps, up, _ = equivalent(remezcli.design_filter(mapping).stages)
    direct = summed_images(taps, mapping["fs"], up, mapping["band"][1]["edges"][0])
    record = json.loads(remez("design", "--strict", "--format", "json", spec=as_toml(mapping)).out)
    assert direct <= FLOOR
    assert record["images"]["deviation"] == pytest.approx(direct, rel=1e-3)


def test_equal_ripples_that_each_keep_the_limit_miss_it_together(remez):
    taps = scipy.signal.remez(105, [0, 3000, 5000, 32000], [1, 0], weight=[1, 5.7], fs=64000)
    direct, mapping = summed_images(taps, 8000, 8, 5000), spec(8000, 64000, 3000, [5000, "nyquist"])
    assert gain(taps, np.linspace(5000, 32000, 9001), 64000).max() < FLOOR < direct
    np.savetxt("theirs.csv", 8 * taps)
    result = remez("check", "--coeffs", "theirs.csv", spec=as_toml(mapping))
    assert result.status == 1 and result.out.count("misses its limit") == 1 and "images, summed" in result.out
    measured = remezcli.measure_filter(taps, mapping)
    assert not measured.met and measured.images.deviation == pytest.approx(direct, rel=1e-3)

    mapping["band"][1]["attenuation_db"] = float(-20 * np.log10(direct) - 0.05)
    assert remez("check", "--coeffs", "theirs.csv", spec=as_toml(mapping)).status == 0
    assert remezcli.measure_filter(taps, mapping).met


# Each spec, and a stretch that no band of it covers and that is an alias or an image of its passband.
UNCOVERED = {
    "the stopband ends at fs/2": (spec(48000, 32000, 12000, [20000, 24000]), (24000, 48000)),
    "the stopband ends early": (spec(48000, 16000, 6000, [10000, 18000]), (18000, 22000)),
    "a late stopband": (spec(48000, 8000, 3000, [8000, 24000]), (5000, 8000)),
    "a stopband a little late": (spec(48000, 8000, 3000, [5300, 24000]), (5000, 5300)),
    "images": (spec(8000, 32000, 3000, [5000, 8000]), (8000, 16000)),
    "one filter": (spec(48000, 8000, 3000, [9000, 24000], taps=81), (5000, 9000)),
}


@pytest.mark.parametrize(("mapping", "stretch"), UNCOVERED.values(), ids=UNCOVERED)
def test_what_no_band_covers_is_held_to_the_stopband_s_limit(mapping, stretch):
    result = remezcli.design_filter(mapping)
    taps, up, _ = equivalent(result.stages)
    assert gain(taps, np.linspace(*stretch, 4001), mapping["fs"] * up).max() <= FLOOR
    assert not result.warnings


def test_a_band_with_a_looser_limit_takes_the_place_of_that_cover():
    strict = spec(48000, 8000, 3000, [8000, 24000])
    loose = strict | {"band": [*strict["band"], {"edges": [5000, 8000], "attenuation_db": 6}]}
    taps, _, _ = equivalent(remezcli.design_filter(loose).stages)
    assert 10 * FLOOR < gain(taps, np.linspace(5000, 8000, 999), 48000).max() <= 10 ** (-6 / 20)


REFUSED = {
    "no stopband": (spec(48000, 16000, 7000), 'Add a stopband from 9 kHz to "nyquist"'),
    "it touches the passband": (spec(48000, 16000, 8000, [10000, 24000]), "End the passband below 8 kHz"),
}


@pytest.mark.parametrize("command", ["design", "check", "estimate"])
@pytest.mark.parametrize(("mapping", "mend"), REFUSED.values(), ids=REFUSED)
def test_an_alias_that_cannot_be_covered_is_refused(remez, command, mapping, mend):
    result = remez(command, spec=as_toml(mapping))
    assert result.status == 2 and mend in words(result.out + result.err)
    with pytest.raises(remezcli.SpecError, match=mend):
        remezcli.measure_filter([1.0], mapping)


@pytest.mark.parametrize(
    "mapping",
    [spec(48000, 8000, 3000, [9000, 24000]), spec(8000, 48000, 3000, [5000, "nyquist"])],
    ids=["an uncovered alias", "summed images"],
)
def test_every_command_gives_one_verdict(remez, mapping):
    """The length that `estimate` finds is met everywhere, and one that serves the bands alone is missed everywhere."""
    mapping = mapping | {"resample": mapping["resample"] | {"max_stages": 1}}
    (found,) = json.loads(remez("estimate", "--json", spec=as_toml(mapping)).out)["found"]["stages"]
    for_the_bands = remezcli.design_filter({"fs": 48000, "band": mapping["band"]}).taps
    assert for_the_bands < found["taps"] == len(remezcli.design_filter(mapping).stages[0].coefficients)
    for length, status in ((found["taps"], 0), (for_the_bands, 1)):
        fixed = mapping | {"taps": length}
        text = as_toml(fixed)
        assert remez("design", "--allow-miss", "-o", "f.json", spec=text).status == 0
        record = json.loads(Path("f.json").read_text())
        commands = (["design"], ["check"], ["check", "--coeffs", "f.json"])
        assert [remez(*command, spec=text).status for command in commands] == [status] * 3
        taps = np.array(record["stages"][0]["coefficients"]) / record["stages"][0]["up"]
        assert record["met"] == remezcli.measure_filter(taps, fixed).met == (status == 0)


def test_an_alias_far_past_the_last_band_is_found():
    """A tone filter at 100 times the output's rate is added to a lowpass, and folds onto DC."""
    ratio, length = 256, 8193
    lowpass = scipy.signal.firwin(length, 0.5 / ratio, window=("kaiser", 7), fs=1)
    taps = lowpass * (1 + np.cos(2 * np.pi * 100 / ratio * (np.arange(length) - length // 2)))
    mapping = spec(1000 * ratio, 1000, 300, [700, 1500])
    assert remezcli.measure_filter(lowpass, mapping).met
    (missed,) = (band for band in remezcli.measure_filter(taps, mapping).bands if not band.met)
    assert missed.edges[0] < 100_000 < missed.edges[1] and missed.deviation == pytest.approx(0.5, rel=0.01)
