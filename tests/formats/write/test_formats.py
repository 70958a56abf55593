"""Our files, read by the programs that they are for."""

import json
import re
from pathlib import Path

import cmsisdsp
import numpy as np
import pytest
import scipy.io.wavfile
import scipy.signal
from c_programs import STRICT, compiled_arrays
from helpers import LOWPASS, SPECS, need, shell

import remezcli
from remezcli.formats.write import header
from remezcli.formats.write.c_names import identifier
from remezcli.implement.datapath import Datapath
from remezcli.implement.parts import Part, Unit
from remezcli.model.chain import Stage
from remezcli.model.datapath_options import DatapathOptions
from remezcli.model.taps import Taps

HOSTILE = 'name = "48k */ #error /* ??/ // é \\u202e \\n end; \\\\"\n'
HILBERT = 'fs = 2\nkind = "hilbert"\ntaps = 21\n[[band]]\nedges = [0.15, 0.85]\n'


@pytest.mark.parametrize("compiler", [("gcc", "-std=c99"), ("g++", "-std=c++11", "-x", "c++")], ids=["C99", "C++"])
def test_headers_compile_together_and_read_back(compiler, remez):
    floats = remez("design", "-o", "a.h", "-o", "-", spec=HOSTILE + LOWPASS).taps
    doubles = remez("design", "-o", "b.h", "-o", "-", "--c-type", "double", "--name", "double", spec=HILBERT).taps
    integers = remez("design", "-o", "c.h", "-o", "-", "--bits", 32, "--name", "wide", spec=HILBERT).taps
    unit = remez("design", "--fs", 2, "--pass", "0:1", "--taps", 1, "-o", "unit.h", "-o", "-").taps
    name = "fir_48k_error_e_end"
    arrays = {"a.h": (name, f"{name.upper()}_TAPS"), "b.h": ("fir_double", "FIR_DOUBLE_TAPS")}
    arrays |= {"c.h": ("wide", "WIDE_TAPS"), "unit.h": ("unit", "UNIT_TAPS")}
    for read, written in zip(
        compiled_arrays(arrays, compiler), (floats.astype(np.float32), doubles, integers, unit), strict=True
    ):
        assert np.array_equal(read, written)
    comment = Path("a.h").read_text()[2:].partition("*/")[0]
    assert comment.isascii() and not re.search(r"/\*|//|\?\?|\\$", comment, re.M)
    assert "ripple_db = 0.5" in comment and "weighted error" in comment


@pytest.mark.parametrize(
    ("name", "legal"),
    [
        ("48k low-pass", "fir_48k_low_pass"),
        ("__x__", "x"),
        ("int", "fir_int"),
        ("Größe", "Grou00dfe"),
        ("?", "filter"),
        ("size_t", "size_t_taps"),
    ],
)
def test_names_become_identifiers(name, legal):
    assert identifier(name) == legal


STANDARD_HEADERS = """assert complex ctype errno fenv float inttypes limits locale math setjmp signal stdarg stdbool
stddef stdint stdio stdlib string time wchar wctype"""


def test_any_name_in_the_standard_headers_can_name_a_filter():
    """The names come from the compiler's own headers: everything that they declare, define or even mention."""
    need("gcc")
    includes = "".join(f"#include <{name}.h>\n" for name in STANDARD_HEADERS.split())
    declared = shell("gcc", "-std=c11", "-E", "-P", "-dD", "-", input=includes)
    declared += shell(
        "gcc", "-E", "-P", "-dD", "-", input="#include <math.h>\n#include <stdlib.h>\n#include <stdio.h>\n"
    )
    names = {identifier(name).upper(): identifier(name) for name in re.findall(r"\b[A-Za-z]\w*", declared)}
    assert {"trunc", "erf", "M_PI", "printf"} <= set(names.values())
    stage = Stage(Taps(np.ones(1)))
    datapath = Datapath.of([stage], DatapathOptions(), None)
    headers = "".join(header.plain(Unit(name, [Part(stage, name, 1.0)], datapath)) for name in names.values())
    Path("all.h").write_text(headers)
    shell("gcc", "-std=c11", *STRICT, "-fsyntax-only", "-xc", "-", input=f'{includes}#include "all.h"\n')
    shell(
        "gcc", *STRICT, "-fsyntax-only", "-xc", "-", input='#include <math.h>\n#include <stdlib.h>\n#include "all.h"\n'
    )


def test_a_header_named_after_a_function_keeps_its_macros_and_reads_back(remez):
    flags = ("--bits", "q15", "--name", "trunc", "--format", "cmsis")
    assert remez("design", *flags, "-o", "trunc.h", "-o", "f.csv", spec=HILBERT).status == 0
    assert "fir_trunc[TRUNC_PADDED_TAPS]" in Path("trunc.h").read_text()
    read = json.loads(remez("analyze", "trunc.h", "--json").out)["coefficients"]
    assert np.array_equal(np.array(read) * 2**15, np.loadtxt("f.csv"))


def test_numpy_reads_npy_and_raw_float32(remez):
    taps = remez("design", "-o", "f.npy", "-o", "f.f32", "-o", "-", spec=LOWPASS).taps
    assert np.array_equal(np.load("f.npy"), taps) and np.array_equal(np.fromfile("f.f32", "<f4"), taps.astype("f4"))
    integers = remez("design", "--bits", "q15", "-o", "f.npy", "-o", "f.f32", "-o", "-", spec=LOWPASS).taps
    assert np.load("f.npy").dtype == np.int64 and np.array_equal(np.load("f.npy"), integers)
    assert np.array_equal(np.fromfile("f.f32", "<f4"), integers / 2**15)
    assert remez("design", "--format", "f32", "-o", "f.bin", spec=LOWPASS).status == 0
    assert np.array_equal(np.fromfile("f.bin", "<f4"), taps.astype("f4"))


ONE_SIDED = """fs = 8000
complex = true
taps = 15
[[band]]
edges = [-4000, -500]
gain = 0
[[band]]
edges = [500, 2000]
gain = 1
[[band]]
edges = [3000, 4000]
gain = 0
"""


@pytest.mark.parametrize("flags", [[], ["--bits", "q15"]], ids=["floats", "integers"])
def test_complex_taps_keep_both_parts_in_every_format_that_holds_them(flags, remez):
    outputs = [word for suffix in ("csv", "h", "json", "npy", "f32", "wav") for word in ("-o", f"f.{suffix}")]
    assert remez("design", *flags, "--name", "f", *outputs, spec=ONE_SIDED).status == 0
    record = json.loads(Path("f.json").read_text())
    pairs = np.column_stack([record["coefficients"], record["coefficients_imag"]])
    kept, stopped = (abs(pairs @ [1, 1j] @ np.exp(-2j * np.pi * hertz / 8000 * np.arange(15))) for hertz in (1e3, -1e3))
    assert kept > 0.9 and stopped < 0.1
    stored = pairs * 2**15 if flags else pairs
    assert np.array_equal(np.loadtxt("f.csv", delimiter=","), stored)
    assert np.array_equal(np.load("f.npy"), stored @ [1, 1j])
    assert np.array_equal(compiled_arrays({"f.h": ("f", "2 * F_TAPS")})[0], stored.astype("f4").ravel())
    assert np.array_equal(np.fromfile("f.f32", "<f4"), pairs.astype("f4").ravel())
    assert np.array_equal(scipy.io.wavfile.read("f.wav")[1], pairs.astype("f4"))


@pytest.mark.parametrize("form", ["cmsis", "coe", "mem", "vhdl"])
def test_a_format_that_cannot_hold_complex_taps_refuses_them(form, remez):
    result = remez("design", "--bits", "q15", "--format", form, spec=ONE_SIDED)
    assert result.status == 2 and f"the {form} format does not hold complex taps" in result.err and not result.out


def test_json_has_every_field_and_its_spec_designs_the_same(remez):
    record = json.loads(remez("design", "--format", "json", spec=HOSTILE + LOWPASS).out)
    fields = "schema name fs taps type coefficients met weighted_error lower_bound extremal_frequencies iterations"
    assert record.keys() >= {*fields.split(), "bands", "transitions", "warnings", "spec"}
    assert record["bands"][1] == {
        "edges": [12000, 24000],
        "deviation": pytest.approx(1e-3 * record["weighted_error"]),
        "limit": 1e-3,
        "met": True,
    }
    assert record["transitions"][0].keys() >= {"edges", "peak_db"}
    assert (record["schema"], record["name"]) == (1, "48k */ #error /* ??/ // é \u202e \n end; \\")
    assert remezcli.design_filter(remezcli.load_spec(record["spec"])).coefficients.tolist() == record["coefficients"]


def test_the_same_spec_gives_the_same_bytes_from_anywhere(remez):
    Path("deep").mkdir()
    for suffix in ("toml", "csv"):
        Path(f"deep/microphone_eq.{suffix}").write_bytes((SPECS / f"microphone_eq.{suffix}").read_bytes())
    for form in ("c", "json"):
        assert (
            len(
                {
                    remez("design", folder / "microphone_eq.toml", "--format", form).out
                    for folder in (SPECS, Path("deep"))
                }
            )
            == 1
        )


def test_csv_row(remez):
    assert (
        remez("design", "--format", "csv-row", spec=LOWPASS).out
        == ",".join(remez("design", spec=LOWPASS).out.split()) + "\n"
    )


@pytest.mark.parametrize(
    "spec", ["taps = 35\n" + LOWPASS, HILBERT, HILBERT.replace("21", "3")], ids=["odd", "antisymmetric", "short"]
)
@pytest.mark.parametrize(("kernel", "lanes"), [("f32", 4), ("q15", 8)])
def test_cmsis_kernels_give_the_convolution(spec, kernel, lanes, remez):
    flags = ["--bits", "q15"] * (kernel == "q15")
    taps = remez("design", *flags, spec=spec).taps
    assert remez("design", *flags, "--format", "cmsis", "-o", "f.h", "--name", "f", spec=spec).status == 0
    (stored,) = compiled_arrays({"f.h": ("f", "F_PADDED_TAPS")})
    count = int(re.search(r"#define F_TAPS (\d+)", Path("f.h").read_text())[1])
    assert len(stored) % lanes == 0 and not stored[count:].any()

    kind = np.int16 if kernel == "q15" else np.float32
    signal = np.random.default_rng(0).integers(-4000, 4000, 64).astype(kind)
    instance = getattr(cmsisdsp, f"arm_fir_instance_{kernel}")()
    getattr(cmsisdsp, f"arm_fir_init_{kernel}")(
        instance, count, stored[:count].astype(kind), np.zeros(count + 64 - 1, kind)
    )
    output = getattr(cmsisdsp, f"arm_fir_{kernel}")(instance, signal)
    exact = np.convolve(signal, taps)[:64]
    assert output == pytest.approx(
        np.floor(exact / 32768) if kernel == "q15" else exact, abs=0 if kernel == "q15" else 1e-2
    )


def interpolator(taps, stop_edge):
    """By 3. With its cutoff above a third of Nyquist, its centre tap is over 1."""
    passband = "[[band]]\nedges = [0, 6000]\ngain = 3\n"
    return f"fs = 48000\ntaps = {taps}\nmultiple_of = 3\n{passband}[[band]]\nedges = [{stop_edge}, 24000]\ngain = 0\n"


def cmsis_interpolated_q15(signal, remez, spec):
    """Run a header through the real kernel, as its comment says to. Also gives the exact result."""
    assert remez("design", "--format", "cmsis", "-o", "f.h", "-o", "f.json", "--name", "f", spec=spec).status == 0
    macros = {key: int(value) for key, value in re.findall(r"#define F_(\w+) (\d+)", Path("f.h").read_text())}
    (stored,) = compiled_arrays({"f.h": ("f", "F_TAPS")})
    instance, state = (
        cmsisdsp.arm_fir_interpolate_instance_q15(),
        np.zeros(len(stored) // 3 + len(signal) - 1, np.int16),
    )
    assert cmsisdsp.arm_fir_interpolate_init_q15(instance, 3, len(stored), stored.astype(np.int16), state) == 0
    output = cmsisdsp.arm_shift_q15(cmsisdsp.arm_fir_interpolate_q15(instance, signal), macros.get("POST_SHIFT", 0))
    taps = json.loads(Path("f.json").read_text())["coefficients"]
    return output, scipy.signal.upfirdn(taps, signal, 3)[: 3 * len(signal)]


def test_cmsis_interpolates_by_an_odd_factor_in_q15(remez):
    signal = np.random.default_rng(0).integers(-4000, 4000, 64).astype(np.int16)
    output, exact = cmsis_interpolated_q15(signal, remez, interpolator(33, 9000) + '[quantize]\nformat = "q15"\n')
    assert np.array_equal(output, np.floor(exact))


def test_the_hints_for_a_tap_over_1_lead_to_a_header_that_cmsis_runs(remez):
    spec = interpolator(21, 12000)
    for flags, keys in [(("--bits", "q15"), ""), ((), "[quantize]\nbits = 16\n")]:
        too_large = remez("design", "--format", "cmsis", *flags, spec=spec + keys)
        assert too_large.status == 2 and "bits = 16 with frac_bits = 14" in " ".join(too_large.err.split())
    signal = np.random.default_rng(0).integers(-4000, 4000, 64).astype(np.int16)
    output, exact = cmsis_interpolated_q15(signal, remez, spec + "[quantize]\nbits = 16\nfrac_bits = 14\n")
    assert np.array_equal(output, 2 * np.floor(exact / 2))


@pytest.mark.parametrize("keys", ["", "parameters.edge = [7000, 8000]\n"], ids=["one filter", "a bank"])
@pytest.mark.parametrize("bits", [8, 16, 32])
def test_cmsis_takes_a_kernel_s_width_for_its_q_format(bits, keys, remez):
    spec = keys + LOWPASS.replace("= 60", "= 25").replace("8000]", '"edge"]' if keys else "8000]")

    def code(*flags, table=""):
        result = remez("design", "--format", "cmsis", *flags, spec=spec + table)
        assert result.status == 0, result.err
        return result.out.partition("#ifndef")[2]

    wanted = code("--bits", f"q{bits - 1}")
    assert f"FRAC_BITS {bits - 1}" in wanted
    assert code(table=f"[quantize]\nbits = {bits}\n") == code("--bits", bits) == wanted


@pytest.mark.parametrize("keys", ["bits = 12", 'bits = "min"', "bits = 16\nfrac_bits = 16"])
def test_cmsis_refuses_integers_that_no_kernel_takes(keys, remez):
    result = remez("design", "--format", "cmsis", spec=f"{LOWPASS}[quantize]\n{keys}\n")
    assert result.status == 2 and 'format = "q15"' in " ".join(result.err.split())


@pytest.mark.parametrize("bits", [13, 32])
def test_verilog_reads_mem(bits, remez):
    need("iverilog")
    taps = remez("design", "--bits", bits, "-o", "f.mem", "-o", "-", spec=HOSTILE + LOWPASS).taps
    Path("t.v").write_text(
        f"module t; reg signed [{bits - 1}:0] h [0:{len(taps) - 1}]; integer i;\n"
        f'initial begin $readmemh("f.mem", h); for (i = 0; i < {len(taps)}; i = i + 1) $display("%0d", h[i]);\n'
        "end endmodule\n"
    )
    shell("iverilog", "t.v", "-o", "t")
    assert np.array_equal(np.array(shell("vvp", "t").split(), float), taps)


def test_ghdl_reads_two_packages(remez):
    need("ghdl")
    first = remez("design", "--bits", 32, "-o", "a.vhd", "-o", "-", spec=HOSTILE + LOWPASS).taps
    lone = "fs = 2\ntaps = 1\n[[band]]\nedges = [0, 1]\ngain = -1\n"
    assert remez("design", "--bits", "q31", "-o", "b.vhd", "--name", "entity", spec=lone).status == 0
    name = "fir_48k_error_e_end"
    Path("t.vhd").write_text(
        f"library ieee; use ieee.numeric_std.all; use work.{name}_pkg.all; use work.entity_pkg.all;\n"
        "entity t is end; architecture a of t is begin process begin\n"
        f"for i in 0 to {name}_TAPS - 1 loop report integer'image(to_integer({name}_COEFFICIENTS(i))); end loop;\n"
        "report integer'image(to_integer(ENTITY_COEFFICIENTS(0))); wait; end process; end;\n"
    )
    shell("ghdl", "-a", "a.vhd", "b.vhd", "t.vhd")
    assert [int(line.rpartition(":")[2]) for line in shell("ghdl", "--elab-run", "t").splitlines()] == [
        *first,
        -(2**31),
    ]


def test_coe(remez):
    taps = remez("design", "--bits", 16, "-o", "f.coe", "-o", "-", spec=HOSTILE + LOWPASS).taps
    statements = "".join(line for line in Path("f.coe").read_text().splitlines() if not line.startswith(";"))
    assert statements == f"radix=10;coefdata={','.join(str(int(tap)) for tap in taps)};"


def test_a_halfband_coe_has_no_zero_at_its_ends(remez):
    spec = 'fs = 2\nkind = "halfband"\ntaps = 43\n[[band]]\nedges = [0, 0.2]\n[quantize]\nbits = 8\nmethod = "round"\n'
    taps = remez("design", "-o", "f.coe", "-o", "-", spec=spec).taps
    written = np.array(Path("f.coe").read_text().partition("coefdata=")[2].strip(";\n").split(","), float)
    assert taps[0] == 0 and np.array_equal(written, np.trim_zeros(taps))


def test_sox_reads_the_wav_and_filters_by_the_csv(remez):
    need("sox")
    taps = remez("design", "-o", "f.wav", "-o", "f.txt", "-o", "-", spec=LOWPASS).taps
    rate, samples = scipy.io.wavfile.read("f.wav")
    assert rate == 48000 and np.array_equal(samples, taps.astype(np.float32))
    shell("sox", "f.wav", "f.f32")
    assert np.fromfile("f.f32", "<f4") == pytest.approx(taps, abs=1e-7)
    for hertz, least, most in ((3000, 0.485, 0.515), (15000, 0, 5.01e-4)):
        shell("sox", "-r", 48000, "-n", "out.f32", "synth", 0.2, "sine", hertz, "vol", 0.5, "fir", "f.txt")
        assert least <= np.abs(np.fromfile("out.f32", "<f4")[1000:-1000]).max() <= most


def test_make_follows_the_depfile(remez):
    need("make")
    Path("a $b #c.csv").write_text("0,1\n8000,2\n")
    spec = LOWPASS.replace("gain = 1", 'gain = { table = "a $b #c.csv" }')
    assert remez("design", "-o", "eq.h", "--depfile", "eq.d", spec=spec).status == 0
    assert Path("eq.d").read_text() == "eq.h: spec.toml a\\ $$b\\ \\#c.csv\na\\ $$b\\ \\#c.csv:\n"
    Path("Makefile").write_text("eq.h:\n\t@echo stale\ninclude eq.d\n")
    assert "stale" not in shell("make")
    shell("touch", "-d", "tomorrow", "a $b #c.csv")
    assert "stale" in shell("make")
