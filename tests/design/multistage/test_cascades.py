"""Cascades, judged by convolving their stages, and run as the C that we write."""

import json
import re
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from c_programs import Executable, exact_sums, rounded
from helpers import slow_after, words
from oracle import band, weighted_errors

import remezcli
from remezcli.cli.app import run
from remezcli.spec.writing import as_toml

NARROW = ("--fs", "48k", "--pass", "0:300:0.2dB", "--stop", "450:nyquist:60dB")
PILOT = ("--fs", "192k", "--stop", "0:18k:50dB", "--pass", "18.8k:19.2k:0.5dB", "--stop", "20k:nyquist:50dB")


def dense(taps, spread):
    return np.kron(taps, np.eye(1, spread, dtype=int)[0])[: (len(taps) - 1) * spread + 1]


def whole(stages):
    return reduce(np.convolve, (dense(stage.coefficients, stage.spread) for stage in stages))


def drawn(seed):
    """A lowpass, a highpass or a bandpass, with one other feature. Frequencies are fractions of Nyquist."""
    random = np.random.default_rng(seed)
    gap = 10 ** random.uniform(-2, -1.5)
    width, ripple, floor = gap * random.uniform(0.3, 4), 10 ** -random.uniform(1.3, 2.3), 10 ** -random.uniform(2, 3.7)
    low = [0, 1 - width, random.uniform(gap + 0.01, 0.99 - gap - width)][seed % 3]
    high, gain = min(low + width, 1), random.choice([1, 1, 0.5])
    stopbands = [band(a, b, 0, deviation=floor) for a, b in ((0, low - gap), (high + gap, 1)) if a < b]
    features = [
        {},
        {"quantize": {"bits": 16}},
        {"point": [{"frequency": (low + high) / 2, "gain": gain}]},
        {"point": [{"frequency": sum(stopbands[0]["edges"]) / 2, "gain": 0}]},
        {"cascade": {"max_stages": 2}},
        {"phase": "minimum"},
    ]
    bands = [band(low, high, gain, deviation=ripple), *stopbands]
    return {"fs": 2, "cascade": {}, "band": bands} | features[seed // 3 % len(features)]


@pytest.mark.parametrize("seed", slow_after(9, range(54)))
def test_a_random_narrow_spec_is_met_in_under_half_the_multiplies(seed):
    mapping = drawn(seed)
    design = remezcli.design_filter(mapping)
    taps, bands = whole(design.stages), mapping["band"]
    frequency, response = scipy.signal.freqz(taps, worN=1 << (64 * len(taps)).bit_length(), fs=2)
    if "phase" in mapping:
        for each in bands:
            inside = (frequency >= each["edges"][0]) & (frequency <= each["edges"][1])
            assert np.abs(np.abs(response[inside]) - each["gain"]).max() <= each["deviation"]
        assert all(np.abs(np.roots(stage.coefficients)).max() < 1.01 for stage in design.stages)
    else:
        assert max(np.abs(errors).max() for errors in weighted_errors(taps, bands)) <= 1
    assert np.abs(response).max() <= (bands[0]["gain"] + bands[0]["deviation"]) * (1 + 1e-9)
    for point in mapping.get("point", ()):
        reached = abs(scipy.signal.freqz(taps, worN=[point["frequency"]], fs=2)[1][0])
        assert reached == pytest.approx(point["gain"], abs=1e-9)
    assert len(design.stages) <= mapping["cascade"].get("max_stages", 8)
    plain = remezcli.design_filter({"fs": 2, "band": bands})
    assert sum(np.count_nonzero(stage.coefficients) for stage in design.stages) < plain.taps / 2


def test_it_beats_mathworks_interpolated_fir():
    """Their example of a lowpass from 0.13 to 0.14 takes 152 multiplies at best."""
    bands = [band(0, 0.13, 1, deviation=0.001), band(0.14, 1, 0, deviation=0.0005)]
    stages = remezcli.design_filter({"fs": 2, "cascade": {}, "band": bands}).stages
    assert max(np.abs(errors).max() for errors in weighted_errors(whole(stages), bands)) <= 1
    assert sum(np.count_nonzero(stage.coefficients) for stage in stages) < 152


TRIANGLE = [
    band(0, 0.3, 0, deviation=0.001),
    band(0.31, 0.34, [0, 1], deviation=0.01),
    band(0.34, 0.37, [1, 0], deviation=0.01),
    band(0.38, 1, 0, deviation=0.001),
]


@pytest.mark.parametrize("flags", [(), ("--cascade",)])
def test_a_band_that_slopes_down_to_both_stopbands_is_designed(remez, flags):
    """It has no step to estimate a length from. A plain design asks for that estimate too, for its note."""
    result = remez("design", "--format", "json", *flags, spec=as_toml({"fs": 2, "band": TRIANGLE}))
    record = json.loads(result.out)
    stages = record["stages"] if flags else [record | {"spread": 1}]
    taps = reduce(np.convolve, (dense(stage["coefficients"], stage["spread"]) for stage in stages))
    assert result.status == 0 and (len(stages) > 1) == bool(flags)
    assert max(np.abs(errors).max() for errors in weighted_errors(taps, TRIANGLE)) <= 1


def test_a_filter_that_gains_nothing_has_one_stage_and_says_so(remez):
    bands = ("--fs", "48k", "--pass", "0:5k:0.5dB", "--stop", "8k:14k:40dB", "--pass", "17k:nyquist:0.5dB")
    result = remez("design", *bands, "--cascade", "-o", "f.json")
    assert "No cascade was found that is cheaper" in words(result.err)
    assert [stage["spread"] for stage in json.loads(Path("f.json").read_text())["stages"]] == [1]


def test_a_long_plain_filter_gets_a_note_whose_figure_is_near(remez):
    said = words(remez("design", *NARROW, "--strict", "-o", "f.csv").err)
    estimate = int(re.search(r"note: --cascade would take about (\d+) multiplies", said)[1])
    found = json.loads(remez("design", *NARROW, "--cascade").out)["multiplies_per_input"]
    assert 0.6 * estimate < found <= estimate
    wide = ("--fs", "48k", "--pass", "0:15k:0.2dB", "--stop", "17k:nyquist:60dB")
    assert "cascade" not in remez("design", *wide).err


@pytest.mark.parametrize("bits", [(), ("--bits", "16")])
@pytest.mark.parametrize("file", ["f.h", "f.json"])
@pytest.mark.slow
def test_check_reads_each_stage_s_spread(remez, file, bits):
    text = remez("init", "cascade").out.replace("100]", "300]").replace("[150", "[450").replace("= 80", "= 60")
    assert remez("design", "-o", file, *bits, spec=text).status == 0
    assert remez("check", "--coeffs", file, "--strict", *bits, spec=text).status == 0
    edited, count = re.subn(r'(STAGE2_SPREAD |"spread": )[2-9]\b', r"\g<1>1", Path(file).read_text(), count=1)
    Path(file).write_text(edited)
    result = remez("check", "--coeffs", file, *bits, spec=text)
    # JSON holds the whole filter too, so there the edit is a contradiction, and not a miss.
    status, says = (1, "misses its limit") if file == "f.h" else (2, "not what its stages make together")
    assert count == 1 and result.status == status and says in words(result.out + result.err)


def test_estimate_and_plot_take_it(remez):
    record = json.loads(remez("estimate", *PILOT, "--cascade", "--json").out)
    assert record["found"]["multiplies_per_input"] < record["one_stage"]["multiplies_per_input"] / 4
    assert record["plans"][0]["stages"][-1]["spread"] > 1
    assert remez("plot", *PILOT, "--cascade", "-o", "f.svg").status == 0
    assert "spread" in Path("f.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(("--to", "8k"), "keeps the rate"), (("--taps", 99), "a given length"), (("--format", "cmsis"), "every zero")],
)
def test_what_does_not_go_with_it_is_named(remez, flags, cause):
    result = remez("design", *NARROW, "--cascade", *flags)
    assert result.status == 2 and cause in words(result.err)


CODE = {
    "lowpass": ("float", *NARROW),
    "pilot": ("float", *PILOT),
    "narrow16": ("int16_t", *NARROW, "--bits", "16"),
    "pilot12": ("int16_t", *PILOT, "--bits", "12"),
    "pilot28": ("int32_t", *PILOT, "--bits", "28"),
}
TARGETS = ["host", *(pytest.param(each, marks=pytest.mark.slow) for each in ("portable", "m4", "m0"))]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cascades")
    for name, (_, *flags) in CODE.items():
        outputs = [word for suffix in ("c", "h", "json") for word in ("-o", str(folder / f"{name}.{suffix}"))]
        assert run(["design", "-q", "--cascade", *flags, *outputs]) == 0
    return folder


def expected_of(record, sample, signal):
    """The stages in series. Each word between them has the width and the binary point that the record states."""
    if sample == "float":
        for each in record["stages"]:
            signal = scipy.signal.lfilter(dense(each["coefficients"], each["spread"]), 1, signal)
        return signal
    point = 0
    for each, word in zip(record["stages"], record["datapath"]["stages"], strict=True):
        sums = exact_sums(signal, dense(each["quantization"]["integers"], each["spread"]))
        shift = point + each["quantization"]["frac_bits"] - word["output_frac_bits"]
        signal, point = rounded(sums, shift, word["output_bits"]), word["output_frac_bits"]
    assert point == 0
    return signal


def signal_for(sample):
    """Noise, and then a step at full scale, which saturates a lowpass."""
    signal = np.append(np.random.default_rng(5).uniform(-1, 1, 1200), np.ones(1300))
    return signal.astype(np.float32) if sample == "float" else np.rint(signal * np.iinfo(sample[:5]).max).astype(int)


@pytest.mark.slow
@pytest.mark.parametrize("target", TARGETS)
def test_the_c_is_the_stages_in_series_in_blocks_of_any_size(written, target):
    samples = {name: sample for name, (sample, *_) in CODE.items()}
    executable = Executable(written, samples, [f"{name}.c" for name in CODE], [f"{name}.h" for name in CODE], target)
    for name, sample in samples.items():
        signal, record = signal_for(sample), json.loads((written / f"{name}.json").read_text())
        outputs = [executable(name, signal, largest, in_place) for largest, in_place in ((7, False), (5000, True))]
        assert np.array_equal(*outputs)
        np.testing.assert_allclose(outputs[0], expected_of(record, sample, signal), rtol=0, atol=3e-6)


@pytest.mark.slow
def test_wider_words_between_stages_cut_the_rounding(remez):
    text = remez("init", "cascade").out.replace("100]", "300]").replace("[150", "[450").replace("= 80", "= 60")
    errors = [
        json.loads(remez("design", "--bits", 16, "--format", "json", spec=text + keys).out)["datapath"]["worst_error"]
        for keys in ("", "[datapath]\ninner_bits = 24\n")
    ]
    assert errors[0] > 1.5 and 0.5 < errors[1] < 0.55


@pytest.mark.slow
def test_the_c_keeps_each_sample_of_a_long_line_once(written):
    last = json.loads((written / "lowpass.json").read_text())["stages"][-1]
    header = (written / "lowpass.h").read_text()
    sizes = re.findall(r"lines\[(\w+) \* (\w+)\]", header)[-1]
    spread, length = (int(re.search(rf"#define {size} (\d+)", header)[1]) for size in sizes)
    assert 0 <= spread * length - last["spread"] * len(last["coefficients"]) < 4 * spread


def test_run_gives_the_same_integers(remez, written):
    signal, record = signal_for("int16_t"), json.loads((written / "narrow16.json").read_text())
    np.save("in.npy", signal)
    spec = remez("init", "cascade").out.replace("100]", "300]").replace("[150", "[450").replace("= 80", "= 60")
    spec += "[quantize]\nbits = 16\n"
    assert remez("run", "in.npy", "-o", "out.npy", "--coeffs", written / "narrow16.h", spec=spec).status == 0
    assert np.array_equal(np.load("out.npy"), expected_of(record, "int16_t", signal))
