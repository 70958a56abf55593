"""Any ratio, judged by tones through the C that we write."""

import json
import re
from fractions import Fraction
from math import ceil
from pathlib import Path

import numpy as np
import pytest
from c_programs import WARNINGS, Executable, Signals
from helpers import need, shell, slow_after, words

import remezcli
from remezcli.implement.bit_true import BitTrueFilter
from remezcli.model.chain import Factor
from remezcli.spec.writing import as_toml

NUMBERS = [{}, {"quantize": {"bits": 16}}, {}, {"quantize": {"bits": 24}}, {"quantize": {"format": "q15"}}]


def lowpass(fs, to, edge=0.4, attenuation=70, ripple=0.1, **resample):
    """The passband ends at `edge` of the lower rate, and the stopband starts at its first image."""
    lower = min(fs, to)
    bands = [
        {"edges": [0, edge * lower], "ripple_db": ripple},
        {"edges": [(1 - edge) * lower, "nyquist"], "attenuation_db": attenuation},
    ]
    return {"fs": fs, "resample": {"to": to, **resample}, "band": bands}


def drawn(seed):
    random, numbers = np.random.default_rng(seed), NUMBERS[seed % 5]
    fs = int(random.integers(20_000, 90_000))
    ratio = [random.uniform(0.7, 1.4), 1 / random.uniform(2, 60), random.uniform(1.5, 12)][seed % 3]
    attenuation = round(random.uniform(45, 72 if numbers else 110))
    trim = {"trim_ppm": int(random.choice([100, 1000, 20_000]))} if seed % 4 == 3 else {}
    edge, ripple = random.uniform(0.25, 0.45), float(random.choice([0.01, 0.1, 0.5]))
    spec = lowpass(fs, round(fs * ratio, 2), edge, attenuation, ripple, **trim) | numbers
    features = [{}, {}, {"point": [{"frequency": 0, "gain": 1}]}, {}, {}, {"phase": "minimum"}, {}]
    return spec | features[seed % 7]


def compiled(remez, spec, target="optimised", ppb=None):
    """Give the record, and the filter as a function. With `ppb`, it is trimmed before each block."""
    result = remez("design", "--strict", "-o", "spec.c", "-o", "spec.h", "-o", "spec.json", spec=as_toml(spec))
    assert result.status == 0, result.err
    record = json.loads(Path("spec.json").read_text())
    sample = f"int{record['datapath']['sample_bits']}_t" if "datapath" in record else "float"
    trimming = f"#define spec_process(state, ...) (spec_trim(state, {ppb}), spec_process(state, __VA_ARGS__))\n"
    Path("trimming.h").write_text("#include <stddef.h>\n" + trimming * (ppb is not None))
    signals = Signals(sample, sample, spec.get("datapath", {}).get("channels", 1))
    return record, Executable(".", {"spec": signals}, ["spec.c"], ["spec.h", "trimming.h"], target)


def heard(run, record, tone, to, outputs=1500):
    """Play a tone of 0.9 of full scale. Give its gain, the amplitude of all else, and what rounding may add to that."""
    fs, bits = record["fs"], record.get("datapath", {}).get("sample_bits")
    settled = ceil(record["taps"] / record["equivalent_fs"] * to) + 2
    count, scale = ceil((settled + outputs) * fs / to), 0.9 * (2 ** (bits - 1) if bits else 1)
    signal = scale * np.cos(2 * np.pi * (tone / fs * np.arange(count) % 1))
    output = run("spec", np.rint(signal) if bits else signal)
    assert abs(len(output) - count * to / fs) <= 1 + to / fs
    angles = 2 * np.pi * tone / to * np.arange(settled, len(output))
    basis = np.column_stack([np.cos(angles), np.sin(angles)])
    fitted, (residue,), *_ = np.linalg.lstsq(basis, output[settled:] / scale, rcond=None)
    return np.hypot(*fitted), np.sqrt(2 * residue / len(angles)), 0.6 * np.sqrt(2) / scale if bits else 2e-7


@pytest.mark.parametrize("seed", slow_after(3, range(30)))
def test_tones_keep_the_limits_at_a_random_ratio(seed, remez):
    spec, random = drawn(seed), np.random.default_rng(seed)
    ppb = int(random.choice([-1000, 1000])) * spec["resample"]["trim_ppm"] if seed % 4 == 3 else None
    record, run = compiled(remez, spec, ppb=ppb)
    (passband, stopband), to = spec["band"], spec["resample"]["to"] * (1 + (ppb or 0) * 1e-9)
    ripple, floor = np.tanh(passband["ripple_db"] * np.log(10) / 40), 10 ** (-stopband["attenuation_db"] / 20)
    assert record["stages"][-1]["kind"] == "interpolated"
    assert np.prod([Fraction(each["up"], each["down"]) for each in record["stages"]]) * spec["fs"] == Fraction(
        str(spec["resample"]["to"])
    )
    for tone in [passband["edges"][1], *random.uniform(0.02, 1, 8) * passband["edges"][1]]:
        gain, rest, noise = heard(run, record, tone, to)
        assert abs(gain - 1) <= ripple + noise and rest <= np.hypot(1.02 * floor, noise), tone
    if (start := stopband["edges"][0]) < spec["fs"] / 2:
        for tone in [
            start,
            *random.uniform(start, min(3 * start, spec["fs"] / 2), 6),
            random.uniform(start, spec["fs"] / 2),
        ]:
            gain, rest, noise = heard(run, record, tone, to)
            assert np.hypot(gain, rest) <= np.hypot(1.02 * floor, noise), tone
    assert remez("check", "--strict", "spec.json", "spec.h", "spec.c").status == 0


@pytest.mark.parametrize("rates", slow_after(2, [(54321, 44100), (400_009, 48000), (11025, 44100.5)]))
def test_the_verdict_is_what_the_worst_tone_leaves(remez, rates):
    """So the calculation is neither too kind nor too cautious."""
    fs, to = rates
    record, run = compiled(remez, lowpass(fs, to, attenuation=60, max_stages=1 if fs == 54321 else 8))
    tone = min(max(record["images"]["tone"], 0.001 * min(fs, to)), 0.499 * fs)
    gain, rest, _ = heard(run, record, tone, to, outputs=40_000)  # a slow tone's images beat slowly
    left = np.hypot(gain, rest) if tone >= 0.6 * min(fs, to) * (1 - 1e-9) else rest
    assert left == pytest.approx(record["images"]["deviation"], rel=0.04)


@pytest.mark.parametrize("target", slow_after(1, ["host", "portable", "clang", "m0", "m4", "m55"]))
@pytest.mark.parametrize(("to", "bits"), [(44100.25, 16), (9001, 24)])
def test_run_gives_the_integers_of_the_c(remez, target, to, bits):
    spec = lowpass(48000, to, attenuation=55) | {"quantize": {"bits": bits}, "datapath": {"channels": 2}}
    record, run = compiled(remez, spec, target)
    top = 2 ** (record["datapath"]["sample_bits"] - 1)
    signal = np.random.default_rng(0).integers(-top, top, (2000, 2))
    signal[500:900], signal[900:1300] = top - 1, -top
    with pytest.warns(UserWarning, match="clip"):
        wanted = remezcli.design_filter(spec).filter(signal)
    for largest_block in (3, 1 << 14):
        assert np.array_equal(run("spec", signal.ravel(), largest_block, in_place=True), wanted.ravel())


@pytest.mark.parametrize("ppb", slow_after(1, [-700_000, 1_000_000]))
def test_a_trim_gives_the_integers_of_the_model_at_the_trimmed_ratio(remez, ppb):
    spec = lowpass(8000, 7351, attenuation=55, trim_ppm=1000, max_stages=1) | {"quantize": {"bits": 16}}
    _, run = compiled(remez, spec, ppb=ppb)
    datapath = remezcli.design_filter(spec).datapath
    (only,), ratio = datapath.stages, Fraction(7351, 8000) * (1 + Fraction(ppb, 10**9))
    trimmed = only._replace(stage=only.stage._replace(ratio=Factor(*ratio.as_integer_ratio())))
    signal = np.random.default_rng(0).integers(-(2**15), 2**15, 8000)
    wanted = BitTrueFilter(datapath._replace(stages=(trimmed,))).process(signal[:, None])
    assert np.array_equal(run("spec", signal), wanted.ravel())


@pytest.mark.parametrize("ppb", slow_after(1, [-731_500, None]))
def test_ten_minutes_do_not_drift(remez, ppb):
    spec = lowpass(8000, 7351, attenuation=80, **({"trim_ppm": 1000} if ppb else {}), max_stages=1)
    record, run = compiled(remez, spec, ppb=ppb)
    ratio, count = Fraction(7351, 8000) * (1 + Fraction(ppb or 0, 10**9)), 600 * 8000
    output = run("spec", np.sin(2 * np.pi * (np.arange(count) % 8) / 8))
    assert len(output) == ceil(count * ratio)
    times = np.array([float(number / ratio % 8) for number in range(len(output) - 400, len(output))])
    angles = 2 * np.pi * (times - (record["taps"] - 1) / 2) / 8
    sine, cosine = np.linalg.lstsq(np.column_stack([np.sin(angles), np.cos(angles)]), output[-400:], rcond=None)[0]
    assert abs(np.arctan2(cosine, sine)) * 8 / (2 * np.pi) < 1e-3  # of an input sample


def test_a_trim_makes_no_click_and_is_limited(remez):
    spec = lowpass(48000, 48000, attenuation=90, trim_ppm=1000)
    _, run = compiled(remez, spec, ppb="rand() % 2 ? 2000000000 : -2000000000")
    angle = 2 * np.pi * 1000 / 48000
    output = run("spec", np.sin(angle * np.arange(20000)), largest_block=40)[200:]
    # A sine whose step is off by a part in a thousand keeps its recurrence to twice that part of the step.
    assert np.abs(output[2:] - 2 * np.cos(angle) * output[1:-1] + output[:-2]).max() < 2.5e-3 * angle + 1e-4
    assert abs(len(output) + 200 - 20000) <= 21


def test_a_trim_widens_the_stopband_to_what_can_then_alias():
    design = remezcli.design_filter(lowpass(48000, 48000, trim_ppm=10_000))
    start = min(band.edges[0] for band in design.measurement.bands if band.region.is_stopband)
    assert start == pytest.approx(48000 * 0.99 - 0.4 * 48000)


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        (("-o", "f{stage}.csv"), "the csv format cannot hold an interpolated stage"),
        (("--bits", 16, "-o", "f.v"), "the verilog format cannot hold an interpolated stage"),
        (("--format", "cmsis", "-o", "f.h"), "the cmsis format cannot hold an interpolated stage"),
        (("--phases", 8, "-o", "f.h"), "--phases does not lay out an interpolated stage"),
        (("--taps", 99, "-o", "f.h"), "no solver takes an interpolated stage and a given length"),
    ],
)
def test_what_cannot_hold_it_refuses_it_by_name(remez, flags, says):
    result = remez("design", *flags, spec=as_toml(lowpass(54321, 44100)))
    assert result.status == 2 and says in words(result.err) and not list(Path().glob("f*"))


def test_check_refuses_whole_number_stages_where_the_spec_has_a_trim(remez):
    assert remez("design", "-o", "f.h", spec=as_toml(lowpass(48000, 16000))).status == 0
    result = remez("check", "--coeffs", "f.h", spec=as_toml(lowpass(48000, 16000, trim_ppm=50)))
    assert result.status == 2 and "lacks an interpolated stage" in words(result.out + result.err)


@pytest.mark.slow
def test_a_large_prime_is_interpolated_unless_an_output_cannot_hold_that(remez):
    spec = as_toml(lowpass(8000 * 211, 8000, attenuation=50))
    assert remez("design", "-o", "f.json", spec=spec).status == 0
    assert remez("design", "-o", "g.json", "-o", "g{stage}.csv", spec=spec).status == 0
    free, whole = (json.loads(Path(name).read_text()) for name in ("f.json", "g.json"))
    assert free["stages"][-1]["kind"] == "interpolated" and "interpolated" not in str(whole["stages"])
    assert free["multiplies_per_input"] < whole["multiplies_per_input"] / 2


NARROW = [{"edges": [0, 300], "ripple_db": 0.2}, {"edges": [450, "nyquist"], "attenuation_db": 60}]
NOTCH = [{"edges": [0, 40], "attenuation_db": 40}, {"edges": [300, "nyquist"], "ripple_db": 0.2}]
BUDGETED = {
    "plain": {"fs": 4000, "band": NARROW},
    "integers": {"fs": 4000, "band": NARROW, "quantize": {"bits": 16}, "datapath": {"channels": 3}},
    "interpolated": lowpass(54321, 44100, trim_ppm=100) | {"quantize": {"bits": 16}},
    "cic": lowpass(640_000, 8000, cic=True) | {"quantize": {"bits": 16}},
    "one bit": lowpass(1_024_000, 16000) | {"quantize": {"bits": 16}, "datapath": {"input_bits": 1}},
    "paths": {"fs": 48000, "cascade": {}, "band": NOTCH},
}


@pytest.mark.parametrize("name", slow_after(3, BUDGETED))
def test_the_bytes_are_those_of_the_c(remez, name):
    """As a Cortex-M55 has them, whose vectors are as wide as any."""
    need("arm-none-eabi-gcc")
    result = remez("design", "-o", "spec.c", "-o", "spec.json", spec=as_toml(BUDGETED[name]))
    memory = json.loads(Path("spec.json").read_text())["memory"]
    assert f"{sum(memory.values()):,} bytes, {memory['state']:,} of them state" in words(result.err)
    Path("sized.c").write_text('#include "spec.c"\nspec_state state;\n')
    shell("arm-none-eabi-gcc", "-mcpu=cortex-m55", "-mfloat-abi=hard", "-O0", *WARNINGS, "-c", "sized.c")
    symbols = re.findall(r"(?m)^\w+ (\w+) ([rB]) ", shell("arm-none-eabi-nm", "-S", "sized.o"))
    tables, state = (sum(int(size, 16) for size, kind in symbols if kind == each) for each in "rB")
    assert state == memory["state"] and 0.9 * memory["tables"] <= tables <= memory["tables"]


def test_a_budget_for_memory_is_kept_for_few_more_multiplies():
    spec = lowpass(44100, 48000, 0.44, 90)
    free = remezcli.design_filter(spec)
    small = remezcli.design_filter(spec | {"max_memory": "5 KiB"})
    assert small.memory.total <= 5120 < free.memory.total / 3


@pytest.mark.parametrize(("keys", "most"), [(lowpass(384_000, 48000, attenuation=80), 71), (BUDGETED["paths"], 200)])
@pytest.mark.slow
def test_a_budget_for_delay_is_kept(keys, most):
    assert remezcli.design_filter(keys).datapath.delay > most
    design = remezcli.design_filter(keys | {"max_delay": f"{1000 * most / keys['fs']} ms"})
    pulse = design.filter(np.eye(1, 4 * most)[0])
    assert np.abs(pulse).argmax() * keys["fs"] / keys.get("resample", {}).get("to", keys["fs"]) <= most + 4


@pytest.mark.parametrize("name", slow_after(2, ["plain", "interpolated", "cic", "paths"]))
@pytest.mark.parametrize("key", ["max_memory", "max_delay"])
def test_a_miss_says_what_would_fit(remez, name, key):
    missed = remez("design", "-o", "f.h", spec=as_toml(BUDGETED[name] | {key: 3}))
    assert missed.status == 1 and not Path("f.h").exists()
    fits = int(re.search(rf"{key} = (\d+) would fit", words(missed.err))[1])
    assert remez("design", "-o", "f.h", spec=as_toml(BUDGETED[name] | {key: fits})).status == 0
    assert remez("check", "--coeffs", "f.h", spec=as_toml(BUDGETED[name] | {key: fits // 2})).status == 1


@pytest.mark.slow
def test_a_note_offers_a_plan_with_a_quarter_of_the_memory(remez):
    spec = lowpass(44100, 48000, 0.48)
    free = remez("design", "--format", "json", spec=as_toml(spec))
    offered = int(re.search(r"set max_memory = (\d+)", words(free.err))[1])
    small = json.loads(remez("design", "--format", "json", spec=as_toml(spec | {"max_memory": offered})).out)
    assert 4 * sum(small["memory"].values()) <= sum(json.loads(free.out)["memory"].values())
    assert small["multiplies_per_input"] <= 1.25 * json.loads(free.out)["multiplies_per_input"]


def test_a_budget_holds_for_given_taps_and_for_a_whole_bank():
    taps = remezcli.design_filter(BUDGETED["plain"]).coefficients
    middle = (len(taps) - 1) / 2
    assert remezcli.measure_filter(taps, BUDGETED["plain"] | {"max_delay": middle}).met
    assert not remezcli.measure_filter(taps, BUDGETED["plain"] | {"max_delay": middle - 1}).met
    bands = [{"edges": [0, "edge"], "ripple_db": 1}, {"edges": ["edge + 200", "nyquist"], "attenuation_db": 40}]
    spec = {"fs": 4000, "parameters": {"edge": [300, 500, 700]}, "band": bands}
    bank = remezcli.design_bank(spec)
    assert bank.memory.tables == 3 * 4 * bank.taps
    assert not remezcli.design_bank(spec | {"max_memory": bank.memory.total - 1}, allow_miss=True).met


@pytest.mark.parametrize("case", slow_after(1, [(48_001, 96_013, 96), (67_567, 4854.94, 100)]))
def test_a_minimum_phase_table_s_images_are_no_deeper_than_float64_allows(case, remez):
    """A stopband that fell by 6 dB an octave would end under the 123 dB that a squared magnitude can resolve."""
    fs, to, attenuation = case
    record, run = compiled(remez, lowpass(fs, to, 0.3, attenuation) | {"phase": "minimum"})
    gain, rest, noise = heard(run, record, 0.29 * min(fs, to), to)
    assert abs(20 * np.log10(gain)) <= 0.05 and rest <= 10 ** (-attenuation / 20) + noise


def test_a_narrow_miss_of_the_delay_does_not_rule_out_plans_by_their_memory():
    """Two stages, of 4 and 229 taps, delay by 1.5 + 2 × 114 samples."""
    bands = [{"edges": [0, 1e6], "ripple_db": 0.1}, {"edges": [2.84e6, "nyquist"], "attenuation_db": 80}]
    spec = {"fs": 245.76e6, "resample": {"to": 3.84e6}, "band": bands, "max_delay": 230, "max_memory": 3664}
    design = remezcli.design_filter(spec)
    assert (design.taps - 1) / 2 <= 230
