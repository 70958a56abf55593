"""Verilog from specs, as a user asks for it: its outputs, its cost, its names, its bench and its refusals."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import LOWPASS, slow_after, words
from verilog_modules import ModelStage, cells, lint, modelled, operators, run_bench, simulate

from remezcli.implement.circuit.names import top_name

Q15 = 'quantize = { format = "q15" }\n'
SHARED = f'name = "f"\n{Q15}datapath = {{ clock = "4.8 MHz" }}\n{LOWPASS}'
SHORT = """\
fs = 2
taps = 5
quantize = { bits = 8 }
band = [{ edges = [0, 0.2], gain = 1 }, { edges = [0.7, 1], gain = 0 }]
"""
KINDS = ["lowpass", "hilbert", "minimum-phase", "down", "up", "rational", "cic", "cascade", "adders", "one-bit"]


def written(remez, spec, *more):
    result = remez("design", "-o", "f.v", "-o", "f.json", *more, spec=spec)
    assert result.status == 0, result.err
    return json.loads(Path("f.json").read_text())


def random_spec(rng, kind):
    fs, to, keys = 48000, 48000, ['name = "f"']
    datapath, quantize = {"sample_bits": rng.choice([12, 16, 24])}, f"bits = {rng.choice([14, 16, 18])}"
    match kind:
        case "down" | "up" | "rational":
            to = rng.choice({"down": [24000, 8000, 4000], "up": [96000, 288000], "rational": [32000, 60000]}[kind])
            keys.append(f"resample = {{ to = {to}, max_stages = {1 if kind == 'rational' else 3} }}")
            datapath["inner_bits"] = datapath["sample_bits"] + rng.choice([0, 4])
        case "cic" | "one-bit":
            to = rng.choice([3000, 2000] if kind == "one-bit" else [3000, 768000])
            keys.append(f"resample = {{ to = {to}, cic = true }}")
            datapath |= {"input_bits": 1} if kind == "one-bit" else {}
        case "cascade":
            keys.append("cascade = {}")
        case "minimum-phase":
            keys.append('phase = "minimum"')
        case "adders":
            quantize = 'minimize = "adders"'
    if clocks := rng.choice([0, 2, 5, 16, 200]):
        datapath["clock"] = clocks * max(fs, to)
    edge = min(fs, to) * (0.02 if kind == "cascade" else 0.4) * rng.uniform(0.5, 0.8)
    stop, attenuation = (edge * 2, 30) if kind == "adders" else (edge * 1.5, rng.integers(35, 55))
    bands = f"{{ edges = [0, {edge}], ripple_db = 0.5 }}, "
    bands += f'{{ edges = [{stop}, "nyquist"], attenuation_db = {attenuation} }}'
    if kind == "hilbert":
        keys.append('kind = "hilbert"')
        bands = f"{{ edges = [{edge / 4}, {fs / 2 - edge / 4}], ripple_db = 0.1 }}"
    keys.append(f"datapath = {{ {', '.join(f'{key} = {value}' for key, value in datapath.items())} }}")
    return "\n".join([f"fs = {fs}", *keys, f"quantize = {{ {quantize} }}", f"band = [{bands}]\n"])


def model_of(record):
    stages = record.get("stages") or [{**record, "up": 1, "down": 1, "spread": 1}]
    return [
        ModelStage(
            *(stage["quantization"][key] for key in ("integers", "frac_bits")),
            *(stage[key] for key in ("up", "down", "spread")),
            *(word[key] for key in ("output_bits", "output_frac_bits")),
        )
        for stage, word in zip(stages, record["datapath"]["stages"], strict=True)
    ]


@pytest.mark.parametrize("seed", slow_after(1, range(20)))
def test_a_random_spec_gives_the_integers_of_direct_sums_and_of_remez_run(seed, remez):
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    record = written(remez, random_spec(rng, kind), "-o", "f_tb.v")
    bits, stated = (record["datapath"]["input_bits"], record["datapath"]["sample_bits"]), record["datapath"]["verilog"]
    most = 2 ** (bits[1] - 1) - 1
    signal = samples = frames = rng.integers(-most - 1, most + 1, 480)
    if kind == "one-bit":
        signal = rng.integers(0, 2, 480)
        samples, frames = (2 * signal - 1) * most, np.packbits(signal)
    outputs = simulate("f.v", "f", signal, bits, offers=12, accepts=12).outputs
    assert outputs == modelled(model_of(record), samples) and any(outputs)

    np.savetxt("input.txt", frames, "%d")
    assert remez("run", "spec.toml", "input.txt", "-o", "output.txt", "--coeffs", "f.json").status == 0
    assert outputs == np.loadtxt("output.txt", int).tolist()
    assert run_bench("f.v", "f_tb.v").stdout.startswith("PASS")
    lint("f.v")
    assert operators("f.v", "f").get("$mul", 0) == stated["multipliers"]
    assert kind != "cic" or "cic" in [stage["kind"] for stage in record["stages"]]
    assert (stated["multipliers"] == 0) == (kind == "adders")


@pytest.mark.parametrize("clocks", [None, 2, 3, 7, 10.5, 1000])
def test_the_multipliers_are_the_fewest_that_keep_up(clocks, remez):
    datapath = f"datapath = {{ clock = {48000 * clocks} }}\n" if clocks else ""
    record = written(remez, f"{Q15}{datapath}{LOWPASS}")
    integers = record["quantization"]["integers"]
    products = [abs(tap) for tap in integers[: (len(integers) + 1) // 2] if tap]
    wanted = -(-len(products) // int(clocks)) if clocks else sum(tap & (tap - 1) != 0 for tap in products)
    assert record["datapath"]["verilog"]["multipliers"] == wanted
    assert any("faster clock" in note for note in record["notes"]) == (clocks is None)


def test_the_report_the_comment_and_the_json_give_one_cost(remez):
    result = remez("design", "-o", "f.v", "-o", "f.json", "--strict", spec=SHARED)
    stated = json.loads(Path("f.json").read_text())["datapath"]["verilog"]
    comment = " ".join(re.findall(r"^// (.*)", Path("f.v").read_text(), re.M))
    for text in (words(result.err), comment):
        assert f"4.8 MHz, the Verilog has 1 multiplier and {stated['adders']} adders" in text
        assert f"{stated['ram_bits']:,} of RAM" in text and f"latency is {stated['latency']} clocks" in text
    assert result.status == 0 and "the Verilog has" in remez("design", "-o", "f.h", spec=SHARED).err
    assert "verilog" not in json.loads(remez("design", "--format", "json", spec=Q15 + LOWPASS).out)["datapath"]


@pytest.mark.slow
def test_a_long_delay_line_and_its_taps_go_into_block_ram(remez):
    spec = SHARED.replace("12000", "8400").replace("4.8 MHz", "48 MHz")
    record = written(remez, spec)
    assert 256 < record["taps"] <= 512  # so each takes two blocks of 256 words of 16 bits
    counts = cells("f.v", "synth_ice40 -dsp -top f")
    assert (counts["SB_RAM40_4K"], counts["SB_MAC16"]) == (4, 1)
    assert sum(count for cell, count in counts.items() if cell.startswith("SB_DFF")) < 256


MUTATIONS = {
    "a tap is off by one": (r"(taps0\[9\] = -?\d+'sd)(\d+)", lambda tap: f"{tap[1]}{int(tap[2]) + 1}", "should be"),
    "the sum is truncated": (r"(rounded <= total) \+ \S+;", r"\1;", "should be"),
    "it wraps": (r"saturated = fits \?", "saturated = 1 ?", "should be"),
    "a reset keeps the old samples": (r"is_full <= 1'b0;", "is_full <= is_full === 1'b1;", "should be"),
    "it takes data that is not valid": (r"valid = s_axis_tvalid \|\| !takes", "valid = 1", "FAIL"),
    "it ignores a stall": (r"is_free = !has_word \|\| m_axis_tready", "is_free = 1", "withdrawn"),
    "a stall drops a word": (r"tready = !has_spare", "tready = 1", "FAIL"),
    "valid waits for ready": (r"tvalid = has_word", "tvalid = has_word && m_axis_tready", "stuck"),
    "it gives nothing": (r"tvalid = has_word", "tvalid = 0", "stuck"),
    "valid is high in a reset": (r"(m_axis_tvalid = stage1_tvalid) && !rst", r"\1", "not low in the reset"),
    "a flag is never reset": (r"has_word <= 1'b0;", "", "undefined"),
}


@pytest.mark.parametrize("fault", slow_after(2, MUTATIONS))
def test_the_bench_fails_a_wrong_module(fault, remez):
    written(remez, SHARED, "-o", "f_tb.v")
    pattern, replacement, verdict = MUTATIONS[fault]
    text, count = re.subn(pattern, replacement, Path("f.v").read_text())
    Path("f.v").write_text(text)
    done = run_bench("f.v", "f_tb.v")
    assert count == 1 and done.returncode != 0 and verdict in done.stdout and "PASS" not in done.stdout, done.stdout


@pytest.mark.parametrize(
    ("datapath", "widths"),
    [("sample_bits = 12", [16, 16]), ("sample_bits = 17", [24, 24]), ("sample_bits = 8", [8, 8])],
)
def test_tdata_is_whole_bytes(datapath, widths, remez):
    written(remez, f'name = "f"\ndatapath.{datapath}\n{SHORT}')
    ports = Path("f.v").read_text().partition("\nmodule f (")[2].partition(");")[0]
    assert [int(top) + 1 for top in re.findall(r"\[(\d+):0\] +[sm]_axis_tdata", ports)] == widths


@pytest.mark.parametrize(
    ("right", "wrong"),
    [("{4{stage1_tdata[11]}}", "4'd0"), ("(s_axis_tdata[11:0])", "(s_axis_tdata[11:0] | s_axis_tdata[15])")],
    ids=["the sign is not extended", "a spare bit is used"],
)
def test_the_bench_fails_a_module_that_mistreats_the_spare_bits(right, wrong, remez):
    written(remez, f'name = "f"\ndatapath.sample_bits = 12\n{SHORT}', "-o", "f_tb.v")
    assert run_bench("f.v", "f_tb.v").returncode == 0
    Path("f.v").write_text(Path("f.v").read_text().replace(right, wrong))
    assert "should be" in run_bench("f.v", "f_tb.v").stdout


def test_the_bench_fails_a_module_that_is_too_slow_for_its_clock(remez):
    written(remez, SHARED.replace("4.8 MHz", "240 kHz"), "-o", "f_tb.v")
    assert run_bench("f.v", "f_tb.v").returncode == 0
    written(remez, SHARED.replace("4.8 MHz", "480 kHz"))
    done = run_bench("f.v", "f_tb.v")
    assert done.returncode != 0 and "does not keep up" in done.stdout


def test_filters_of_any_name_share_a_project(remez):
    names = {
        "module": "fir_module",
        "logic": "fir_logic",
        "clk": "fir_clk",
        "48k low-pass": "fir_48k_low_pass",
        "f": "f",
        "f__stage1": "f_stage1",
        "stage1": "stage1",
        "sample": "sample",
        "x */ `define y\n// verilator lint_off z \\": "x_define_y_verilator_lint_off_z",
    }
    for number, (name, top) in enumerate(names.items()):
        spec = f"name = {json.dumps(name)}\n{SHORT}"
        assert remez("design", "-o", f"{number}.v", "-o", f"{number}_tb.v", spec=spec).status == 0
        assert f"\nmodule {top} (" in Path(f"{number}.v").read_text()
    modules = sorted(Path().glob("?.v"))
    lint("-Wno-MULTITOP", *modules)
    assert run_bench(*modules, *Path().glob("?_tb.v")).returncode == 0


CHAIN = f"resample = {{ to = 24000, factors = [2, 1] }}\n{LOWPASS.replace('12000', '11000')}"
PATHS = """\
fs = 1000
cascade = {}
band = [{ edges = [0, 0.5], attenuation_db = 25 }, { edges = [12, 500], ripple_db = 1 }]
"""


@pytest.mark.slow
@pytest.mark.parametrize(("spec", "own"), [(CHAIN, "input_buffer"), (PATHS, "paths_tdata")], ids=["chain", "paths"])
def test_a_filter_may_have_the_name_of_anything_in_its_top_module(spec, own, remez):
    written(remez, f'name = "f"\n{Q15}datapath = {{ clock = 4800000, sample_bits = 12 }}\n{spec}')
    top = re.sub(r"//.*", "", Path("f.v").read_text().partition("\nmodule f (")[2].partition("endmodule")[0])
    names = {name for name in re.findall(r"\b[a-z]\w+", top) if "__" not in name}
    assert {"clk", "stage1_tdata", "unused_bits", own} <= names
    for name in sorted(names):
        text = re.sub(r"\bf(?=\b|__)", top_name(name), Path("f.v").read_text())
        Path("named.v").write_text(text)
        lint("named.v")


def test_a_filter_given_by_flags_has_one_name_in_both_files(remez):
    flags = ("--fs", "48k", "--pass", "0:4k:1dB", "--stop", "16k:24k:30dB", "--bits", "10")
    for path in ("lp_tb.v", "lp.v"):
        assert remez("design", *flags, "-o", path).status == 0
    assert run_bench("lp.v", "lp_tb.v").returncode == 0
    assert "\nmodule lp_tb;" in remez("design", "--format", "testbench", spec=f'name = "lp"\n{SHORT}').out
    assert "no list of the taps" in remez("analyze", "lp.v").err


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ("", "Add --bits 16"),
        (f"{Q15}datapath = {{ channels = 2 }}", "give each its own instance"),
        (f"{Q15}complex = true", "complex taps"),
        ("datapath = { clock = 96000 }", "needs integer taps"),
        (f"{Q15}datapath = {{ clock = 44100 }}", "Raise it to 48 kHz"),
        (f"{Q15}datapath = {{ clock = 96000 }}\nresample = {{ to = 192000 }}", "Raise it to 192 kHz"),
        (f'{Q15}resample = {{ to = 32000, factors = ["2/1", "1/3"] }}', "a clock of 96 kHz or more"),
    ],
)
def test_what_is_not_built_is_refused_before_any_design(keys, says, remez, monkeypatch):
    monkeypatch.delattr("remezcli.design.job.Job.of")
    result = remez("design", "-o", "f.v", spec=f"{keys}\n{LOWPASS}")
    assert result.status == 2 and says in words(result.err) and not Path("f.v").exists()


def test_a_bank_has_a_module_and_a_bench_for_each_member(remez):
    spec = "parameters = { edge = [0.2, 0.3] }\n" + SHORT.replace("0.2]", '"edge"]')
    assert "{member}_tb.v" in remez("design", "-o", "f_tb.v", spec=spec).err
    assert remez("design", "-o", "f{member}.v", "-o", "f{member}_tb.v", spec=spec).status == 0
    assert all(run_bench("f0.v", "f1.v", f"f{member}_tb.v").returncode == 0 for member in (0, 1))
    Path("f0.v").write_text(Path("f1.v").read_text().replace("spec_1", "spec_0"))
    assert run_bench("f0.v", "f0_tb.v").returncode != 0


def test_the_clock_may_be_a_flag(remez):
    flags = ("--fs", "48k", "--pass", "0:8k:0.5dB", "--stop", "12k:24k:50dB", "--bits", 12)
    assert "has 1 multiplier" in " ".join(remez("design", *flags, "--clock", "12M", "-o", "f.v").err.split())
