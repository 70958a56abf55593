"""A literal list is read, and what is computed, contradicted or too large is refused with its line."""

import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import readers
from oracle import band, spec_of

import remezcli
from remezcli.formats.read.coefficients import CoefficientFile
from remezcli.model.methods import MOST_TAPS

TAPS, ROW = [0.125, 0.25, 0.5, 0.25, 0.125], "0.125, 0.25, 0.5, 0.25, 0.125"
GAINS = "const GAINS: [f32; 3] = [0.5, 2.0, 1.0];\n"
JAVA = f"class F {{\n static final double[] A = {{0.5, 0.5}};\n private static float [] B2 = {{{ROW}}};\n}}"
STRUCTS = f"K one = {{ .edge = 0.1, .taps = {{0.5, 0.5}} }};\nK two = {{ .edge = 0.2, .taps = {{{{{ROW}}}}} }};"
CLASSES = f"struct A {{ static float h[] = {{0.5, 0.5}}; }};\nstruct B : C {{ static float h[] = {{{ROW}}}; }};"
COMPLEX = spec_of([band(-1, -0.2, 0), band(0.1, 0.6, 1)], taps=3, complex=True)


def reading(name, text, array=None, spec=None, **options):
    Path(name).write_text(text)
    return CoefficientFile(name, array, **options).read_array(spec)[0]


@pytest.mark.parametrize(
    ("name", "text", "array"),
    [
        ("f.java", JAVA, "B2"),
        ("f.cs", f"class F {{ static readonly float[] LOW = {{{ROW}}}; float[] HIGH = {{.5f, -.5f}}; }}", "LOW"),
        ("f.java", f"class F {{ Fir low = new Fir(new double[] {{{ROW}}}); }}", None),
        ("f.h", f"const float h[5] PROGMEM H_ALIGNED = {{{ROW}}};\nfloat g[] = {{.5, .5}};", "h"),
        ("f.hpp", STRUCTS, "two"),
        ("f.hpp", STRUCTS, "two.taps"),
        ("f.hpp", STRUCTS, "taps:2"),
        ("f.hpp", CLASSES, "B"),
        ("f.hpp", CLASSES, "B.h"),
        ("f.cpp", f"void f() {{ setup(5, {{{ROW}}}); }}", None),
        ("f.rs", f"lazy_static! {{ static ref H: Vec<f32> = vec![{ROW}]; }}", None),
        ("f.rs", f"fn f() {{ let h = ndarray::array![{ROW}]; }}", None),
        ("f.rs", f"define_fir!(Low, f32, [{ROW}]);", None),
        ("f.rs", f"const H: [f32; 5] = table!({ROW});", None),
        ("f.rs", f"fn f() -> Fir {{ Fir::new(&[{ROW}]) }}", None),
        ("f.rs", f"{GAINS}fn f() -> Fir {{ Fir::new([{ROW}]) }}", "Fir::new"),
        ("f.rs", f"const TAPS: [f32; 5] = [{ROW}];\nfn test() {{ run(&[1.0, 0.0, 1.0]); }}", None),
        ("f.py", f"h = np.array([{ROW}], float)\nplt.axis([0, 1, -80, 5])\nref = firwin(5, 0.2)\n", None),
        ("f.py", f"smooth = [{ROW}]\ncut = [0.1, 0.3]\nother = firwin(5, cut)\n", None),
        ("f.py", f"h = np.array(\n    [{ROW}]\n)\n", None),
        ("f.h", f"#define H_TAPS 9\nfloat h[] = {{{ROW}}};", None),
        ("f.json", f'{{"taps": 5, "coefficients": [{ROW}]}}', None),
    ],
)
def test_a_literal_list_is_read(name, text, array):
    assert reading(name, text, array).taps.values.tolist() == TAPS


@pytest.mark.parametrize(
    ("name", "text", "says"),
    [
        ("f.py", "h = np.array([0.125] * 8)", ":1: h is an expression"),
        ("f.py", "h = np.array([1, 2] + [1], float) / 4", ":1: h is an expression"),
        ("f.py", "h = np.asarray([0.5, 0.25, 0.1][::-1])", ":1: h is an expression"),
        ("f.py", "h = np.array(8 * [0.125])", ":1: h is computed"),
        ("f.py", "rates = [8, 16, 48]\nh = np.ones(8) / 8", ":2: h is computed"),
        ("f.py", "x = [0.1, 0.3]\ny = signal.firwin(41, x, pass_zero=False)", ":2: y is computed"),
        ("f.py", "x = [600, 900]\nw = np.array(x) / 4000\ny = firwin(41, w)", ":3: y is computed"),
        ("f.py", "x = [1.5, 2.5, 7.0]\ny = lfilter([0.25, 0.5, 0.25], 1, x)", ":2: this list is part of"),
        ("f.m", "k = [6000]/(48000/2);\nb = fir1(40, k);", ":2: b is computed"),
        ("f.m", "f = [0 .3 .4 1];\nm = [0 1 1 0];\nd = fir2(40, f, m);", ":3: d is computed"),
        ("f.m", "x = [1 5 2];\ny = filter([1 2 1]/4, 1, x);", ":2: this list is part of"),
        ("f.rs", f"{GAINS}fn f() -> Fir {{ Fir::new([{ROW}]) }}", "--array: GAINS, Fir::new"),
        ("f.rs", f"{GAINS}const H: [f32; 8] = [0.125; 8];", ":2: H repeats a value"),
        ("f.rs", "fn f() -> Fir { Fir::new([1.0, 2.0, 1.0].map(|x| x / 4.0)) }", ":1: this list is part of"),
        ("f.c", f"float gains[] = {{0.5, 2, 1}};\nvoid f() {{ init(&s, (float[]){{{ROW}}}); }}", "--array: gains, "),
        ("f.h", "COMP h[] = {{0.5, 0}, {0, 0.25}, {0.5, 0}};", "complex"),
        ("f.rs", "const H: [(f32, f32); 2] = [(0.5, 0.0), (0.0, 0.5)];", "complex"),
        ("f.h", "#define H_FRAC_BITS -2000\nint h[] = {1, 2, 1};", ":2: .*fractional bits beyond"),
        ("f.h", "#define H_FRAC_BITS 2000\nint h[] = {1, 2, 1};", ":2: .*fractional bits beyond"),
        ("f.v", "parameter c1 = 3; // sfix16_En2000\nparameter c2 = 9; // sfix16_En2000", "fractional bits beyond"),
        ("f.json", '{"coefficients": [1, 2], "quantization": {"frac_bits": 2000}}', "frac_bits is not"),
        ("f.h", f"#define H_TAPS 7\nfloat h[] = {{{ROW}}};", ":1: `H_TAPS` gives 7, and h has 5"),
        ("f.json", f'{{"taps": 7, "coefficients": [{ROW}]}}', "gives 7, and coefficients has 5"),
        ("f.json", '{"coefficients": [1, 2],\n"coefficients": [1, 3]}', ":2: the key coefficients has two values"),
        ("f.h", "float h[] = " + "{" * 99 + "1" + "}" * 99, ":1: brackets nest"),
        ("f.vhd", readers.vhdl(10**9, "0 => 3, others => 1"), ":2: it has more than"),
    ],
)
def test_what_is_not_sure_is_refused(name, text, says):
    with pytest.raises(remezcli.SpecError, match=says):
        reading(name, text)


@pytest.mark.parametrize("second", [12, 14])
def test_a_generic_that_is_declared_twice(second):
    text = f"generic (W : natural := 12);\ngeneric (W : natural := {second});\n"
    text += "constant h : t := (to_signed(3, W + 1), to_signed(-9, W + 1), to_signed(3, W + 1));"
    assert reading("f.vhd", text, frac_bits=0).taps.values.tolist() == [3, -9, 3]


@pytest.mark.parametrize(
    ("name", "text", "is_noted"),
    [
        ("f.h", "uint8_t h[] = {0x0a, 0xc8, 0x0a};", True),
        ("f.rs", "const H: [u8; 3] = [0x0a, 0xc8, 0x0a];", True),
        ("f.py", "h = [0x0a, 0xc8, 0x0a]", True),
        ("f.vhd", 'type t is array (0 to 2) of unsigned(7 downto 0);\nconstant h : t := (x"0a", x"c8", x"0a");', True),
        ("f.sv", "logic [7:0] h [3] = '{8'h0a, 8'hc8, 8'h0a};", True),
        ("f.sv", "logic signed [7:0] h [3] = '{8'h0a, 8'hc8, 8'h0a};", False),
        ("f.h", "int8_t h[] = {0x0a, 0xc8, 0x0a};", False),
    ],
)
def test_unsigned_words_that_are_taken_as_negative_are_noted(name, text, is_noted):
    result = reading(name, text, frac_bits=0)
    assert result.taps.values.tolist() == [10, -56, 10]
    assert any("8-bit two's complement" in str(note) for note in result.notes) == is_noted


def test_only_the_parts_of_one_thing_are_joined_as_complex_taps():
    taps = [0.5 + 0.25j, 0.75, 0.125 - 0.5j]
    assert reading("f.csv", "im,re\n0.25,0.5\n0,0.75\n-0.5,0.125\n", spec=COMPLEX).taps.values.tolist() == taps
    assert (
        reading("f.h", "float h[2][3] = {{.5, .75, .125}, {.25, 0, -.5}};", spec=COMPLEX).taps.values.tolist() == taps
    )
    separate = {"f.h": "float row_a[] = {.5, .7, .1}, row_b[] = {.2, 0, .5};", "f.csv": "row_a,row_b\n.2,.5\n.1,.7\n"}
    for name, text in separate.items():
        with pytest.raises(remezcli.SpecError, match="--array: row_a, row_b"):
            reading(name, text, spec=COMPLEX)


@pytest.mark.parametrize(
    ("name", "text", "spec"),
    [
        (
            "f.hpp",
            "R<2> a { .taps = {{ 1, 1 }} };\nt_complex<3> b { .taps = {{ {1, 2}, {3, 0}, {4, 5} }} };",
            None,
        ),
        ("f.h", "cfloat a[] = {{3, 1}, {2, 2}};\ncfloat b[] = {{1, 2}, {3, 0}, {4, 5}};", None),
        ("f.h", "float a[2][2] = {{1, 1}, {2, 2}};\nfloat b[3][2] = {{1, 2}, {3, 0}, {4, 5}};", COMPLEX),
        ("f.hpp", "K a = { .taps = {{1, 1}, {2, 2}} };\nK b = { .taps = {{1, 2}, {3, 0}, {4, 5}} };", COMPLEX),
        ("f.py", "a = [0.5, 0.5]\nb = [[1, 2], [3, 0], [4, 5]]", COMPLEX),
        ("f.json", '{"a": [[1, 1], [2, 2]], "b": [[1, 2], [3, 0], [4, 5]]}', COMPLEX),
    ],
)
def test_one_array_of_pairs_is_chosen_among_several(name, text, spec):
    assert reading(name, text, "b", spec, frac_bits=0).taps.values.tolist() == [1 + 2j, 3, 4 + 5j]


def test_complex_taps_that_are_written_as_the_bits_of_floats_stay_complex():
    text = "0x3f000000,0x3e800000\n0x3f400000,0x00000000\n0x3e000000,0xbf000000\n"
    assert reading("f.csv", text, spec=COMPLEX).taps.values.tolist() == [0.5 + 0.25j, 0.75, 0.125 - 0.5j]


def test_a_polyphase_table_is_said_to_come_from_all_its_lines():
    result = reading("f.h", "float h[2][3] = {\n{0.125, 0.5, 0.125},\n{0.25, 0.25, 0}};", phases=2)
    assert result.taps.values.tolist() == [*TAPS, 0] and "lines 2 to 3" in str(result.notes[0])


def test_interleaved_parts_are_noted():
    assert "complex" in str(reading("f.h", "float h[] = {.1, -.3, .5, 0, .1, .3};").notes[-1])


PLAIN = "fs = 2\ntaps = 9\n[[band]]\nedges = [0, 0.2]\ngain = 1\n[[band]]\nedges = [0.7, 1]\ngain = 0\n"
CHAIN = 'fs = 8\n[resample]\nto = 2\nfactors = ["1/2", "1/2"]\n[[band]]\nedges = [0, 0.4]\nripple_db = 1\n'
CHAIN += "[[band]]\nedges = [1.6, 4]\nattenuation_db = 30\n"


@pytest.mark.parametrize(
    ("spec", "output", "old", "new", "says"),
    [
        (PLAIN, "f.json", r'"integers": \[-?\d+', '"integers": [77', "tap 0 is 77 in its integers"),
        (PLAIN, "f.json", r'"integers": \[', '"integers": [0, ', "differ in number"),
        (PLAIN, "f.json", r'"taps": 9', '"taps": 3', "gives 3, and coefficients has 9"),
        (PLAIN, "f.h", r"FRAC_BITS 15", "FRAC_BITS 14", "gives 15, and .* has 14"),
        (PLAIN, "f.h", r"(?s)_TAPS 9(.*)\[\w+\]", r"_TAPS 3\1[]", "gives 3, and .* has 9"),
        (PLAIN, "f.h --format cmsis", r"= \{\s*0,", "= {5,", "zeros around"),
        (PLAIN, "f.vhd", r"_BITS : positive := 16", "_BITS : positive := 12", "gives 12, and .* has 16"),
        (PLAIN, "f.mem", r"\w{4}\n\Z", "", "gives 9, and the list has 8"),
        (PLAIN, "f.coe", r"coefdata=", "coefdata=0,", "gives 9, and the list has 10"),
        (CHAIN, "f.h", r"_STAGES 2", "_STAGES 1", "gives 1, and the chain .* has 2"),
        (CHAIN, "f.json", r'"integers": \[-?\d+', '"integers": [77', "77 in stage 1's integers"),
        (CHAIN, "f.json", r'\n  "coefficients": \[[^,]+', '\n  "coefficients": [0.5', "not what its stages make"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_what_our_files_say_twice_must_agree(remez, spec, output, old, new, says):
    spec += '[quantize]\nformat = "q15"\n'
    path, *flags = output.split()
    assert remez("design", "-o", path, *flags, spec=spec).status == 0
    loaded = remezcli.load_spec("spec.toml")
    assert CoefficientFile(path).read(loaded).taps.values.any()
    Path(path).write_text(re.sub(old, new, Path(path).read_text(), count=1))
    with pytest.raises(remezcli.SpecError, match=says):
        CoefficientFile(path).read(loaded)


@pytest.mark.parametrize(
    ("name", "start", "tap", "end"),
    [
        ("f.txt", "", "1 ", ""),
        ("f.csv", "", "1,", "1"),
        ("f.txt", "", "1\n", ""),
        ("f.h", "int h[] = {", "1,", "};"),
        ("f.m", "h = [", "1 ", "];"),
        ("f.json", "[", "1,", "1]"),
        ("f.mem", "", "a ", ""),
        ("f.coe", "radix=10;coefdata=", "1,", "1;"),
    ],
)
def test_too_many_taps_are_refused_before_they_are_parsed(name, start, tap, end):
    text = start + tap * (MOST_TAPS + 2000) + end
    Path(name).write_text(text)
    tracemalloc.start()
    try:
        with pytest.raises(remezcli.SpecError, match="more than 2,097,152 taps"):
            CoefficientFile(name).read_array()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < (128 << 20) + 8 * len(text)  # the buffer for the largest file, and a few copies of this one


def test_too_many_taps_in_a_binary_file():
    np.save("f.npy", np.zeros(MOST_TAPS + 1, "i1"))
    with pytest.raises(remezcli.SpecError, match="more than 2,097,152 taps"):
        CoefficientFile("f.npy").read_array()


def test_the_benchmark_times_readings_and_not_refusals():
    refused = [name for name in readers.FILES if readers.measured(name, 0.05, ".")[1] == "refused"]
    assert refused == ["C, nested braces", "digits, then a letter"]
