"""Tables of taps: a bank's header and C, and polyphase rows."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from c_programs import SANITIZERS, WARNINGS, compiled_arrays, exact_sums, rounded
from helpers import LOWPASS, need, shell, slow_after, words

BANK = """\
name = "f"
fs = 48000
{top}
[parameters]
edge = [2000, 3000, 4500]
state = [1, 2, 3.5]

[[band]]
edges = [{low}, "edge"]
gain = 1

[[band]]
edges = ["edge + 2500", "nyquist"]
gain = 0
{tables}
"""
VARIANTS = {
    "symmetric": ("taps = 31", ""),
    "two channels": ("taps = 24", "[datapath]\nchannels = 2"),
    "down by 3": ("taps = 31", "[resample]\nto = 16000"),
    "up by 2": ("taps = 32", "[resample]\nto = 96000"),
    "up by 3": ("taps = 40", "[resample]\nto = 144000"),
    "by 2/3": ("taps = 41", "[resample]\nto = 32000"),
    "chosen delay": ("taps = 25\ndelay = 8", ""),
    "24-bit samples": ("taps = 31", "[datapath]\nsample_bits = 24"),
}
# Blocks of 37 frames, each by the next member. A choice out of range must change nothing.
SWITCHING = """
#include <stdio.h>
#include "f.h"
int main(void)
{{
    static f_state state;
    static {sample} input[37 * F_CHANNELS], output[F_MAX_OUTPUT(37) * F_CHANNELS];
    FILE *from = fopen("input.raw", "rb");
    f_init(&state);
    for (size_t block = 0; fread(input, sizeof input, 1, from); block++) {{
        if (block && (!f_select(&state, block % F_MEMBERS) || f_select(&state, F_MEMBERS))) return 1;
        const size_t written = f_process(&state, input, 37, output);
        for (size_t n = 0; n < written * F_CHANNELS; n++)
            printf("%d %.9g\\n", (int)(block % F_MEMBERS), (double)output[n]);
    }}
    return fclose(from);
}}
"""


@pytest.mark.parametrize("bits", slow_after(1, [16, None]))
@pytest.mark.parametrize("variant", slow_after(3, VARIANTS))
def test_the_c_changes_member_between_blocks_and_keeps_its_history(remez, variant, bits):
    need("gcc")
    top, tables = VARIANTS[variant]
    if not bits:
        tables = tables.replace("sample_bits = 24", "channels = 3")
    spec = BANK.format(top=top, low=0, tables=tables + "\n[quantize]\nbits = 16" * bool(bits))
    assert remez("design", "-o", "f.c", "-o", "f.h", "-o", "f.json", spec=spec).status == 0
    record = json.loads(Path("f.json").read_text())
    width, channels = (
        24 if "24\n" in spec.partition("[datapath]")[2] else 16,
        record["spec"].get("datapath", {}).get("channels", 1),
    )
    sample, dtype = {16: ("int16_t", np.int16), 24: ("int32_t", np.int32)}[width] if bits else ("float", np.float32)
    signal = np.random.default_rng(3).integers(-(2 ** (width - 1)), 2 ** (width - 1), (37 * 9, channels))
    signal.astype(dtype).tofile("input.raw")
    Path("main.c").write_text(SWITCHING.format(sample=sample))

    def steady(member):
        stage = member.get("stages", [member | {"up": 1, "down": 1}])[0]
        scale = stage["quantization"]["frac_bits"] if bits else 40
        taps = np.rint(np.array(stage["coefficients"]) * 2**scale)
        sums = [exact_sums(each, taps, stage["up"], stage["down"]) for each in signal.T]
        return np.column_stack([rounded(each, scale, width) if bits else each / 2**scale for each in sums]).ravel()

    expected = np.array([steady(member) for member in record["members"]], float)
    for flags in (["-O2"], [*SANITIZERS, "-DF_PORTABLE"]):
        shell("gcc", "-std=c99", *WARNINGS, *flags, "main.c", "f.c", "-o", "main")
        chosen, output = (
            np.array(shell("./main", env={"ASAN_OPTIONS": "detect_leaks=0"}).split(), float).reshape(-1, 2).T
        )
        assert output == pytest.approx(
            expected[chosen.astype(int), np.arange(expected.shape[1])], abs=0 if bits else 0.05
        )


def test_a_bank_s_header_has_a_row_for_each_member_and_an_array_for_each_list(remez):
    spec = BANK.format(top="taps = 15", low=0, tables="")
    assert remez("design", "-o", "f.h", "-o", "f.c", "-o", "f.json", "--bits", 16, spec=spec).status == 0
    for copy in "abc":
        Path(f"{copy}.h").write_text('#include "f.h"\n')
    arrays = {"a.h": ("f[F_MEMBERS - 1]", "F_TAPS"), "b.h": ("f_edge", "F_MEMBERS"), "c.h": ("f_state_list", "3")}
    last, edges, states = compiled_arrays(arrays)
    assert last.tolist() == json.loads(Path("f.json").read_text())["members"][2]["quantization"]["integers"]
    assert (edges.tolist(), states.tolist()) == ([2000, 3000, 4500], [1, 2, 3.5])


@pytest.mark.parametrize("bits", [16, 32])
def test_a_list_may_have_the_name_of_anything_in_the_source(bits, remez):
    need("gcc")
    spec, design = BANK.format(top="taps = 31", low=0, tables=""), ("design", "-o", "f.h", "-o", "f.c", "--bits", bits)
    assert remez(*design, spec=spec).status == 0
    names = set(re.findall(r"\bf_(\w+)", Path("f.c").read_text()))
    assert {"state", "taps1", "long_sum_to" if bits == 32 else "dot_simd"} <= names
    lists = "".join(f"{name} = [1, 2, 3]\n" for name in sorted(names))
    assert remez(*design, spec=spec.replace("state = [1, 2, 3.5]\n", lists)).status == 0
    shell("gcc", "-fsyntax-only", "-include", "f.h", "f.c")


def by_phase(taps, phases):
    return np.array([[*taps[row::phases], 0][: -(-len(taps) // phases)] for row in range(phases)])


@pytest.mark.parametrize("phases", [2, 3, 6, 11])
def test_each_format_holds_the_same_polyphase_rows_and_reads_back(remez, phases):
    flags = ["--bits", "q15", "--taps", 33]
    rows = by_phase(remez("design", *flags, spec=LOWPASS).taps, phases)
    files = ["lp.csv", "lp.npy", "lp.f32", "lp.mem", "lp.json", "lp.h"]
    result = remez(
        "design", *flags, "--phases", phases, *(word for file in files for word in ("-o", file)), spec=LOWPASS
    )
    assert f"outputs from rows 0 to {phases - 1} in turn" in words(result.err)
    assert f"outputs from rows 0 to {phases - 1} in turn" in Path("lp.h").read_text()
    assert np.array_equal(np.loadtxt("lp.csv", delimiter=","), rows)
    assert np.array_equal(np.load("lp.npy"), rows)
    assert np.array_equal(np.fromfile("lp.f32", "<f4") * 2**15, rows.ravel())
    assert np.array_equal(np.multiply(json.loads(Path("lp.json").read_text())["phases"], 2**15), rows)
    memory = [int(line, 16) for line in Path("lp.mem").read_text().splitlines() if not line.startswith("//")]
    assert np.array_equal(memory, rows.ravel() % 2**16)
    assert np.array_equal(compiled_arrays({"lp.h": ("spec[SPEC_PHASES - 1]", "SPEC_PHASE_TAPS")})[0], rows[-1])
    for file in files:
        said = ["--phases", phases] if file in files[:3] else []
        assert remez("check", *flags, "--coeffs", file, *said, "--strict", spec=LOWPASS).status == 0, file


def test_the_rows_interpolate_in_the_order_that_is_stated(remez):
    spec = 'fs = 1\n[resample]\nto = 4\n[pulse]\nshape = "raised-cosine"\nsymbol_rate = 1\nrolloff = 0.5\nspan = 6\n'
    assert remez("design", "--phases", 4, "-o", "rows.npy", spec=spec).status == 0
    rows, symbols = np.load("rows.npy"), np.random.default_rng(1).choice([-1.0, 1.0], 40)
    output = np.column_stack([np.convolve(symbols, row)[:40] for row in rows]).ravel()
    assert output[12::4] == pytest.approx(symbols[:-3], abs=0.01)  # a raised cosine passes through its symbols


@pytest.mark.parametrize("keys", ["", "complex = true"], ids=["real", "complex"])
def test_a_bank_of_polyphase_tables_reads_back(remez, keys):
    spec = BANK.format(top=f"taps = 13\n{keys}", low=0, tables='[transition]\nconstraint = "capped"')
    assert remez("design", "--phases", 4, "-o", "f.h", "-o", "f.json", spec=spec).status == 0
    read = json.loads(remez("check", "--coeffs", "f.h", "--json", spec=spec).out)["specs"][0]["members"]
    written = json.loads(Path("f.json").read_text())["members"]
    assert [each["weighted_error"] for each in read] == pytest.approx(
        [each["weighted_error"] for each in written], 1e-4
    )


@pytest.mark.parametrize(
    ("flags", "says"), [(("-o", "lp.c"), "has an order of its own"), (("--to", "24k"), "Use max_stages = 1")]
)
def test_phases_are_refused_where_they_cannot_be_written(remez, flags, says):
    result = remez("design", "--phases", 2, *flags, spec=LOWPASS)
    assert (result.status, says in words(result.err)) == (2, True)


DOWN_4 = LOWPASS.replace("8000]", "4000]").replace("12000", "8000") + "[resample]\nto = 12000\n"


@pytest.mark.parametrize(
    ("spec", "says", "mended"),
    [
        (LOWPASS + "[cascade]\n", "Leave out --phases, or the cascade", LOWPASS),
        (DOWN_4, "Use max_stages = 1", DOWN_4 + "max_stages = 1"),
        (DOWN_4 + "factors = [2, 2]", "max_stages = 1 in [resample], in place of factors", DOWN_4 + "max_stages = 1"),
    ],
    ids=["cascade", "chain", "factors"],
)
def test_the_remedy_for_phases_of_several_stages_works(spec, says, mended, remez):
    assert says in words(remez("design", "--phases", 4, "-o", "f.csv", spec=spec).err)
    assert remez("design", "--phases", 4, "-o", "f.csv", spec=mended).status == 0


def test_the_remedy_for_phases_of_a_chain_given_by_flags_works(remez):
    flags = ("design", "--fs", "48k", "--to", "12k", "--pass", "0:4k:1dB", "--stop", "8k:24k:40dB", "--phases", 4)
    assert "--taps N" in words(remez(*flags).err)
    assert remez(*flags, "--taps", 32).status == 0


@pytest.mark.parametrize(
    ("keys", "flags"),
    [("", ["--phases", 2]), ("complex = true\n", ["--phases", 2, "--bits", 16]), ("complex = true\n", ["--bits", 16])],
    ids=["phases", "complex phases", "complex"],
)
def test_every_format_that_a_refusal_offers_is_written(keys, flags, remez):
    spec = f"taps = 9\n{keys}fs = 2\nband = [{{ edges = [0, 0.2], gain = 1 }}, {{ edges = [0.6, 1], gain = 0 }}]\n"
    offered = words(remez("design", *flags, "--format", "coe", spec=spec).err).partition("se one of ")[2].split(", ")
    assert len(offered) > 3
    assert [form for form in offered if remez("design", *flags, "--format", form, "-o", "f", spec=spec).status] == []
