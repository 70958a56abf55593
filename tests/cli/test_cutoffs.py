"""A filter from its cutoffs."""

import json

import numpy as np
import pytest
import scipy.signal


def designed(remez, flags):
    result = remez("design", *flags.split(), "--format", "json", "--strict")
    assert result.status == 0, result.err
    record = json.loads(result.out)
    return np.array(record["coefficients"]), [band["edges"] for band in record["spec"]["band"]], result.err


def gain_db(taps, frequencies, fs):
    return 20 * np.log10(np.abs(scipy.signal.freqz(taps, worN=np.array(frequencies, float), fs=fs)[1]))


@pytest.mark.parametrize(("length", "within_db"), [("--taps 121", 0.1), ("--width 30", 0.5)])
@pytest.mark.parametrize(
    ("flags", "cutoffs", "passes_dc", "ripple", "attenuation"),
    [
        ("--lowpass 100", [100], True, 0.1, 60),
        ("--highpass fs/4 --ripple 1 --attenuation 80dB", [250], False, 1, 80),
        ("--bandpass 100:300 --phase minimum", [100, 300], False, 0.1, 60),
        ("--bandstop 300:400 --bandstop 100:200 --attenuation 30", [100, 200, 300, 400], True, 0.1, 30),
    ],
)
def test_the_gain_is_a_half_at_each_cutoff(remez, flags, cutoffs, passes_dc, ripple, attenuation, length, within_db):
    taps, edges, report = designed(remez, f"--fs 1k {flags} {length}")
    at_cutoffs = gain_db(taps, cutoffs, 1000)
    assert at_cutoffs == pytest.approx(-6.02, abs=within_db)
    assert f"Cutoff: {at_cutoffs[0]:.2f} dB at {cutoffs[0]}" in report
    for index, band in enumerate(edges):
        gains = gain_db(taps, np.linspace(*band, 2000), 1000)
        assert np.ptp(gains) <= ripple if (index % 2 == 0) == passes_dc else gains.max() <= -attenuation
    widths = np.diff(np.ravel(edges))[1::2]
    assert widths == pytest.approx(30 if "width" in length else widths[0], rel=1e-3)


def test_with_a_length_the_transition_is_the_narrowest(remez):
    _, ((_, low), (high, _)), _ = designed(remez, "--fs 48k --lowpass 8k --taps 63")
    narrower = scipy.signal.remez(63, [0, low + 5, high - 5, 24000], [1, 0], weight=[1, 5.7564], fs=48000)
    assert gain_db(narrower, np.linspace(high - 5, 24000, 4000), 48000).max() > -60
    assert scipy.signal.kaiserord(60, (high - low) / 24000)[0] > 75


@pytest.mark.parametrize(
    ("flags", "width"), [("--lowpass 400", 20), ("--bandstop 100:150", 10), ("--lowpass 100 --to 250", 20)]
)
def test_the_default_width_is_a_fifth_of_the_least_distance(remez, flags, width):
    spec = json.loads(remez("expand", "--fs", "1k", *flags.split(), "--json").out)
    assert spec["band"][1]["edges"][0] - spec["band"][0]["edges"][1] == pytest.approx(width)


@pytest.mark.parametrize("length", ["--taps 41", "--width 50"])
def test_expand_prints_the_spec_of_the_same_filter(remez, length):
    flags = f"--fs 1k --highpass 200 {length}".split()
    from_spec = remez("design", spec=remez("expand", *flags).out).taps
    assert from_spec == pytest.approx(remez("design", *flags).taps, abs=1e-6)


def test_the_length_that_a_miss_advises_is_enough(remez):
    flags = ["design", "--fs", "48k", "--lowpass", "1k", "--taps"]
    missed = remez(*flags, 31)
    advised = missed.err.partition("Use ")[2].split()[0]
    assert missed.status == 1 and remez(*flags, advised).status == 0


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        ("--lowpass 1k", "needs the sample rate"),
        ("--fs 8k --lowpass 4k", "under 4 kHz, which is half of --fs"),
        ("--fs 8k --lowpass 3k --to 4k", "under 2 kHz, which is half of --to"),
        ("--fs 8k --bandpass 0:1k", "use --lowpass"),
        ("--fs 8k --bandpass 2k:1k", "lower frequency first"),
        ("--fs 8k --bandpass 2k", "write LO:HI"),
        ("--fs 8k --lowpass 1k --lowpass 2k", "give one frequency"),
        ("--fs 8k --lowpass 2k --highpass 1k", "use --bandpass"),
        ("--fs 8k --lowpass 1k --stop 3k:4k", "does not go with --stop"),
        ("--fs 8k --lowpass 1k --width 3k", "--width: so wide"),
        ("--fs 8k --lowpass 1k --attenuation 0.001", "it is in dB"),
        ("--fs 8k --lowpass 1k --taps 31 --bits min", "Add --width"),
        ("--fs 8k --highpass 1k --taps 32", "Use --taps 33"),
        ("--fs 8k --pass 0:1k --stop 2k:4k --ripple 1", "--ripple goes with --lowpass"),
        ("spec.toml --lowpass 1k", "stand in for a spec file"),
        ("--fs 8k --lowpass 1 kHz", "no space in it"),
        ("--fs 8k --notch 50", "--bandstop"),
    ],
)
def test_what_is_wrong_is_named(remez, flags, says):
    result = remez("design", *flags.split())
    assert result.status == 2 and says in result.err
