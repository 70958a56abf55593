"""Paths in parallel, judged by convolving what the JSON says, and run as the C and the Verilog that we write."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from c_programs import Executable, Signals
from helpers import need, slow_after, words
from oracle import band, weighted_errors
from verilog_modules import lint, run_bench

import remezcli
from remezcli.design.recursive import elliptic_order
from remezcli.spec.resolve import resolve
from remezcli.spec.writing import as_toml

SHAPES = ["dc blocker", "notch", "sharp lowpass", "sharp highpass", "two notches", "sharp bandpass", "shelf"]
NUMBERS = [{}, {"quantize": {"bits": 16}}, {}, {"quantize": {"bits": 24}}, {"quantize": {"format": "q15"}}]


def drawn(seed):
    """Frequencies are fractions of Nyquist. The counts of shapes and of formats have no common factor."""
    random = np.random.default_rng(seed)
    ripple, floor, gap = (10 ** -random.uniform(*span) for span in [(1.4, 2.3), (1.7, 3.2), (1.9, 2.2)])
    half, at, gain = gap * random.uniform(0.05, 0.4), random.uniform(0.2, 0.7), random.choice([1, 1, 1, 0.5])
    edges, gains = {
        "dc blocker": ([half, half + gap], [0, 1]),
        "notch": ([at - half - gap, at - half, at + half, at + half + gap], [1, 0, 1]),
        "sharp lowpass": ([at, at + gap], [1, 0]),
        "sharp highpass": ([at, at + gap], [0, 1]),
        "two notches": ([half, half + gap, at - half - gap, at - half, at + half, at + half + gap], [0, 1, 0, 1]),
        "sharp bandpass": ([at / 2, at / 2 + gap / 2, at + 0.1, at + 0.1 + gap / 2], [0, 1, 0]),
        "shelf": ([half, half + gap], [1.5, 1]),
    }[SHAPES[seed % len(SHAPES)]]
    spans = np.reshape([0, *edges, 1], (-1, 2)).tolist()
    bands = [
        band(*span, float(each * gain), deviation=ripple if each else floor)
        for span, each in zip(spans, gains, strict=True)
    ]
    return {"fs": 2, "band": bands} | NUMBERS[seed % len(NUMBERS)]


def through(record, signal):
    """Run a record's network in float64, as the manual describes it."""
    signals = [np.asarray(signal, float)]

    def summed(terms):
        delayed = (term["sign"] * np.pad(signals[term["from"]], (term["delay"], 0)) for term in terms)
        return sum(each[: len(signal)] for each in delayed)

    for stage in record["stages"]:
        taps = np.kron(stage["coefficients"], np.eye(1, stage["spread"])[0])
        signals.append(np.convolve(summed(stage["inputs"]) if "inputs" in stage else signals[-1], taps)[: len(signal)])
    return summed(record["output"]) if "output" in record else signals[-1]


def written(remez, spec, *files):
    outputs = (word for file in ("spec.json", *files) for word in ("-o", file))
    result = remez("design", "--strict", "--cascade", *outputs, spec=as_toml(spec))
    assert result.status == 0, result.err
    return json.loads(Path("spec.json").read_text()), result.err


@pytest.mark.parametrize("seed", slow_after(3, range(21)))
def test_a_random_spec_is_met_in_linear_phase_and_its_c_runs_it(seed, remez):
    spec, random = drawn(seed), np.random.default_rng(seed)
    record, _ = written(remez, spec, "spec.c", "spec.h")
    taps = through(record, np.eye(1, record["taps"])[0])
    assert "output" in record and np.allclose(taps, taps[::-1], rtol=0, atol=1e-14)
    assert max(np.abs(errors).max() for errors in weighted_errors(taps, spec["band"], per_ripple=32)) <= 1
    assert record["multiplies_per_input"] == sum(np.count_nonzero(each["coefficients"]) for each in record["stages"])
    plain = remez("design", "--format", "json", spec=as_toml(spec))
    assert record["multiplies_per_input"] < 0.5 * json.loads(plain.out)["taps"]
    for promised in re.findall(r"--cascade would take about (\d+)", words(plain.err)):
        assert record["multiplies_per_input"] <= int(promised)
    assert remez("check", "--strict", "spec.json", "spec.h", "spec.c").status == 0

    # A loud tone in each band, and in each transition band: none may clip inside.
    datapath = record.get("datapath", {})
    scale = 2 ** (datapath["sample_bits"] - 1) if datapath else 1
    run = Executable(".", {"spec": f"int{datapath['sample_bits']}_t" if datapath else "float"}, ["spec.c"], ["spec.h"])
    edges, times = [edge for each in spec["band"] for edge in each["edges"]], np.arange(2 * len(taps))
    for tone in random.uniform(edges[:-1], edges[1:]):
        loudest = 0.97 / max(1, abs(scipy.signal.freqz(taps, worN=[tone], fs=2)[1][0]))
        signal = loudest * scale * np.sin(np.pi * tone * times) * np.minimum(times / len(taps), 1)
        signal = np.rint(signal) if datapath else signal.astype(np.float32)
        off = np.abs(run("spec", signal, largest_block=300) - through(record, signal)).max()
        assert off <= datapath.get("worst_error", 4e-6), tone


def test_masking_shortens_lim_s_masks(remez):
    """Designed one by one, by Herrmann's formula, this example's filters take 45 + 41 + 33 taps."""
    bands = [band(0, 0.6, 1, deviation=0.01), band(0.61, 1, 0, deviation=0.01)]
    record, report = written(remez, {"fs": 2, "band": bands})
    assert record["multiplies_per_input"] <= 91 and record["stages"][0]["spread"] == 9
    assert "-> [1] -> [2]" in report and "-> [3]" in report


def test_masking_meets_a_limit_of_only_a_few_lsbs(remez):
    """The stopband's limit is 1.3 LSBs of 13 bits. Rounding 69 taps one by one would leave an rms of √(69/12) = 2.4."""
    bands = [band(0, 0.564, 1, deviation=0.028), band(0.5702, 1, 0, deviation=3.2e-4)]
    record, _ = written(remez, {"fs": 2, "band": bands, "quantize": {"bits": 13}})
    taps = through(record, np.eye(1, record["taps"])[0])
    assert max(np.abs(errors).max() for errors in weighted_errors(taps, bands, per_ripple=32)) <= 1
    assert record["multiplies_per_input"] < 0.25 * record["one_stage"]["multiplies_per_input"]


BLOCKER = {"fs": 2, "band": [band(0, 0.002, 0, deviation=0.003), band(0.02, 1, 1, deviation=0.01)]}
EXACT = {"point": [{"frequency": 0, "gain": 0}]}


@pytest.mark.parametrize("quantize", slow_after(1, [{"bits": 16}, {"bits": 12}, {"format": "q15"}]))
def test_a_dc_blocker_s_integers_give_exactly_zero(quantize):
    design = remezcli.design_filter(BLOCKER | EXACT | {"cascade": {}, "quantize": quantize})
    assert len(design.output) == 2
    for level in (1, -12345, 32001, -32001):
        ramp = np.rint(np.linspace(0, level, 4 * design.taps))
        assert not design.filter(np.append(ramp, np.full(2 * design.taps, level)).astype(int))[-design.taps :].any()


@pytest.mark.parametrize("target", slow_after(1, ["host", "portable", "m0", "m4", "m55"]))
def test_the_c_gives_the_integers_of_run_for_each_channel(remez, target):
    spec = drawn(8) | {"quantize": {"bits": 16}, "datapath": {"channels": 2}}
    record, _ = written(remez, spec, "spec.c", "spec.h")
    signal = np.random.default_rng(0).integers(-32768, 32768, (3 * record["taps"], 2))
    with pytest.warns(UserWarning, match="clip"):
        wanted = remezcli.design_filter(record["spec"]).filter(signal)
    run = Executable(".", {"spec": Signals("int16_t", "int16_t", 2)}, ["spec.c"], ["spec.h"], target)
    for largest_block in (1, 200, 1 << 14):
        assert np.array_equal(run("spec", signal.ravel(), largest_block, in_place=True), wanted.ravel())


def test_the_paths_share_one_delay_line(remez):
    record, _ = written(remez, BLOCKER)
    assert record["memory"]["state"] < 4 * (1.2 * record["taps"] + 180 * (len(record["stages"]) + 2))


@pytest.mark.parametrize("case", slow_after(1, [(0, 2), (2, 2), (1, 14), (4, 200), (5, 9), (6, 2)]))
def test_the_verilog_passes_its_bench(remez, case):
    seed, clock = case
    need("iverilog", "verilator")
    written(remez, drawn(seed) | {"quantize": {"bits": 16}, "datapath": {"clock": clock}}, "spec.v", "spec_tb.v")
    assert "PASS" in run_bench("spec.v", "spec_tb.v").stdout
    lint("spec.v")


def test_lim_s_own_form_is_read_from_a_record(remez):
    """With sums at a stage's input, which no design of ours has: G₁ takes F, and G₂ the delay less F."""
    spec = drawn(2)
    record, _ = written(remez, spec)
    model, mask, base = record["stages"]
    other = np.pad(base["coefficients"], (len(mask["coefficients"]) - len(base["coefficients"])) // 2)
    middle = (len(model["coefficients"]) - 1) * model["spread"] // 2
    complement = [{"from": 0, "delay": middle, "sign": 1}, {"from": 1, "delay": 0, "sign": -1}]
    mask["coefficients"] = (mask["coefficients"] + other).tolist()
    base |= {"coefficients": other.tolist(), "inputs": complement}
    Path("lim.json").write_text(json.dumps(record))
    assert remez("check", "lim.json").status == 0
    np.savetxt("in.txt", signal := np.random.default_rng(0).uniform(-1, 1, 900))
    assert remez("run", "--cascade", "--coeffs", "lim.json", "spec.toml", "in.txt", "-o", "out.txt").status == 0
    assert np.abs(np.loadtxt("out.txt") - through(record, signal)).max() < 1e-5


@pytest.mark.parametrize(
    ("file", "old", "new", "status"),
    [
        ("spec.h", r"(PATH\d_SIGN) \(-1\)", r"\1 1", 1),
        ("spec.h", r"(PATH1_DELAY) \d+", r"\1 3", 1),
        ("spec.h", r"(PATH1_FROM) \d+", r"\1 99", 2),
        ("spec.h", r"#define SPEC_PATH1_DELAY", "#define UNUSED", 2),
        ("spec.c", r"(define SPEC_INPUT_DELAY\d) \d+", r"\1 3", 1),
        ("spec.json", r'"sign": -1', '"sign": 1', 2),
        ("spec.json", r'"sign": -1', '"sign": "-"', 2),
    ],
)
def test_check_sees_a_path_that_was_edited(remez, file, old, new, status):
    written(remez, BLOCKER | {"cascade": {"max_stages": 2}}, "spec.h", "spec.c")
    edited, count = re.subn(old, new, Path(file).read_text())
    Path(file).write_text(edited)
    assert count == 1 and remez("check", file).status == status


def test_files_of_one_stage_each_get_stages_in_series(remez):
    assert remez("design", "--cascade", "-o", "f{stage}.csv", spec=as_toml(BLOCKER)).status == 0
    (file,) = Path().glob("f*.csv")
    assert max(np.abs(errors).max() for errors in weighted_errors(np.loadtxt(file), BLOCKER["band"])) <= 1


@pytest.mark.parametrize("seed", [seed for seed in range(28) if seed % 7 in (0, 1, 2, 3, 5)])
def test_the_elliptic_order_is_scipy_s(seed):
    bands = drawn(seed)["band"]
    passed, stopped = ([each for each in bands if bool(each["gain"]) == is_passed] for is_passed in (True, False))
    gain, ripple = passed[0]["gain"], passed[0]["deviation"]
    inner = ([edge for each in some for edge in each["edges"] if 0 < edge < 1] for some in (passed, stopped))
    losses = 20 * np.log10((gain + ripple) / np.array([gain - ripple, stopped[0]["deviation"]]))
    order, _ = scipy.signal.ellipord(*map(np.squeeze, inner), *losses)
    assert elliptic_order(resolve(remezcli.load_spec({"fs": 2, "band": bands}))) == order * (len(bands) - 1)


def test_estimate_says_when_a_recursive_filter_is_the_better_tool(remez):
    said = words(remez("estimate", spec=as_toml(BLOCKER)).out)
    order, delay = map(
        int, re.search(r"elliptic \(IIR\) filter of order (\d+) .* at most (\d+) samples", said).groups()
    )
    sections = scipy.signal.ellip(order, 0.1737, 50.55, 0.02, "high", output="sos")
    frequencies, response = scipy.signal.sosfreqz(sections, np.linspace(0.02, 1, 20000), fs=2)
    assert "linear phase" in said and np.ptp(np.unwrap(np.angle(response))) / np.pi / np.ptp(frequencies) <= delay
    assert np.abs(scipy.signal.sosfreqz(sections, np.linspace(0, 0.002, 99), fs=2)[1]).max() <= 0.003 / 1.01
    assert "elliptic" not in remez("estimate", "--fs", 2, "--pass", "0:0.2:1dB", "--stop", "0.5:1:40dB").out


@pytest.mark.slow
def test_a_tight_delay_still_gets_a_cascade():
    """One filter takes about 1,100 taps, by Kaiser's formula, and so nearly all of this delay."""
    bands = [{"edges": [0, 0.00025], "attenuation_db": 50}, {"edges": [0.00224, 0.5], "ripple_db": 0.25}]
    design = remezcli.design_filter({"fs": 1, "cascade": {}, "band": bands, "max_delay": 628})
    assert design.taps <= 2 * 628 + 1 and sum(np.count_nonzero(each.coefficients) for each in design.stages) < 110
