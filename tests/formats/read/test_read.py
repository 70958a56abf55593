"""Reading other tools' coefficient files: the right numbers, or a refusal that names the cause."""

import io
import json
import os
import pickle
import subprocess
from pathlib import Path

import numpy as np
import pytest
import scipy.io.wavfile
import scipy.signal
from helpers import SEEDED, need, shell
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import band, spec_of

import remezcli
from remezcli.formats.read.coefficients import CoefficientFile
from remezcli.formats.write.catalog import FORMATS
from remezcli.model.taps import FixedPoint, Float, Printed

TAPS = [-0.0125, 0.25, 0.5625, 0.25, -0.0125]
Q15 = [-410, 8192, 18432, 8192, -410]
ROW, COLUMN = ", ".join(map(str, TAPS)), "".join(f"{tap}\n" for tap in TAPS)
BANDS = [band(0, 0.1, 1), band(0.9, 1, 0)]
SPEC = spec_of(BANDS, taps=5)


def lines(pattern):
    return "".join(pattern.format(n=n, m=n + 1, tap=tap, word=tap % 65536) + "\n" for n, tap in enumerate(Q15))


def vhdl(entries):
    return f"package p is\ntype t is array (0 to 4) of signed(15 downto 0);\nconstant h : t := ({entries}\n);\nend;"


# A key that has an extension is the file's name.
FLOAT_FILES = {
    "row": "-0.0125, 0.25, 0.5625, 0.25, -0.0125\n",
    "spaces": "  -1.25e-02  2.5E-1 .5625 0.25 -0.0125",
    "title and header": "Lowpass 2 of 3, 48 kHz\n\ncoefficient\n-0.0125\n0.25\n0.5625\n0.25\n-0.0125\n\n",
    "comments": "% MATLAB\n# numpy\n-0.0125 // first\n0.25\n0.5625 # centre\n0.25\n-0.0125\n",
    "index column": "n,h\n0,-0.0125\n1,0.25\n2,0.5625\n3,0.25\n4,-0.0125\n",
    "data frame": ",h\n0,-0.0125\n1,0.25\n2,0.5625\n3,0.25\n4,-0.0125\n",
    "unnamed series": ",0\n0,-0.0125\n1,0.25\n2,0.5625\n3,0.25\n4,-0.0125\n",
    "labels and a last index": "".join(f"h{n},{tap},{n}\n" for n, tap in enumerate(TAPS)),
    "semicolons": "\ufeff-0,0125;0,25;0,5625;0,25;-0,0125\r\n",
    "semicolon columns": "sep=;\nNr;Wert\n1;-0,0125\n2;0,25\n3;0,5625\n4;0,25\n5;-0,0125\n",
    "decimal commas": "-0,0125\n0,25\n0,5625\n0,25\n-0,0125\n",
    "decimal commas under a title with a comma": "Lowpass, 48 kHz\n-0,0125\n0,25\n0,5625\n0,25\n-0,0125\n",
    "quoted": '"-0,0125"\n"0,25"\n"0,5625"\n"0,25"\n"-0,0125"\n',
    "wrapped": "-0.0125, 0.25,\n0.5625, 0.25,\n-0.0125\n",
    "C": "/* {9} */\n#define N 5\nconst float h[N] = { -0.0125f, .25F, // x\n (float)0.5625, 0.25f, - 1.25e-2f, };\n",
    "C++": "constexpr std::array<double, 5> h{{-0.0125, 0.25, 0.5625, 0.25, -0.0125}};",
    "MATLAB": "h = [-0.0125 0.25 ...\n 0.5625 0.25 -0.0125];",
    "NumPy": "[-0.0125  0.25    0.5625\n  0.25   -0.0125]",
    "empty columns": "".join(f",{n},,{tap},\n" for n, tap in enumerate(TAPS)),
    "index and a last comma": "".join(f"{n},{tap},\n" for n, tap in enumerate(TAPS)),
    "a count first": f"5\n{COLUMN}",
    "the same in two columns": "".join(f"{tap} {tap}\n" for tap in TAPS),
    "a row under a title": f"Frequency sampling design\n{ROW}\n",
    "times": "Time (s),Value\n" + "".join(f"{n / 48000:.4g},{tap}\n" for n, tap in enumerate(TAPS)),
    "after a label": "fs = 48000\nh = -0.0125, 0.25,\n0.5625, 0.25, -0.0125\n",
    "under a label": f"N = 5\n{COLUMN}",
    "beside band edges.py": f"bands = [0, 0.1, 0.2, 0.5]\nh = [{ROW}]\n",
    "spliced comment.c": f"// was \\\nfloat g[] = {{.5, .5}};\nfloat h[] = {{{ROW}}};",
    "fenced column": f"My 5 taps, for 2 channels:\n```\n{COLUMN}```\nThanks, 1 more time\n",
    "fenced C": f"Try [this](x), not {{1, 2}}:\n```c\nfloat h[] = {{{ROW}}};\n```\n",
    "C.h": f'#ifndef H\n#define H\n#ifdef __cplusplus\nextern "C" {{\n#endif\nfloat h[2 * 2 + 1] = {{{ROW}}};\n'
    "static float state[64] = {0};\n#ifdef __cplusplus\n}\n#endif\n#endif\n",
    "dead else.h": f"#if 1\nfloat h[] = {{{ROW}}};\n#else\nfloat h[] = {{0.5, 0.5}};\n#endif\n",
    "elif.h": "#define MODE 2\n#if MODE == 1\nfloat h[] = {.5, .5};\n#elif MODE == 2 && defined MODE\n"
    f"float h[] = {{{ROW}}};\n#else\nfloat h[] = {{1.0}};\n#endif\n",
    "nested if.h": f"#undef A\nfloat h[] = {{\n#if 0\n#if B\n1.0,\n#endif\n#endif\n#ifndef A\n{ROW}\n#endif\n}};",
    "commented out.c": f'// float h[] = {{1.0, 2.0}};\nchar *s = "/* {{3.0}}"; /* x */ float h[] = {{{ROW}}};',
    "attribute.c": f"const float h[5] __attribute__((aligned(16))) = {{{ROW}}};",
    "in a function.cpp": f"void f(int n) {{ if (n) {{ std::vector<double> h = {{{ROW}}}; }} }}",
    "structure.c": f"const struct fir lp = {{ .count = 5, .taps = {{{ROW}}} }};",
    "macro.h": f"#define TAPS {{ \\\n {ROW} \\\n }}\nfloat h[] = TAPS;\n",
    "constants.c": "#define G 0.25\nconst double E = -0.05;\ndouble h[] = {E*G, G, 9.0/16, 1.0/(1<<2), G*E};",
    "assigned.c": "void f(void) {\n" + "".join(f"h[{n}] = {tap};\n" for n, tap in enumerate(TAPS)) + "}",
    "included.inc": "".join(f"{tap}f,\n" for tap in TAPS),
    "fdacoefs.h": f"/* Discrete-Time FIR Filter (real) */\nconst int BL = 5;\nconst real64_T B[5] = {{{ROW}}};",
    "Java.java": f"class F {{ public final double[] h = new double[]{{{ROW}}}; }}",
    "Rust.rs": "const N: usize = 5;\n#[rustfmt::skip]\npub static H: [f64; N] = [-0.012_5, 0.25f64, 9.0 / 16.0, "
    "0.25_f64, -1.25e-2,];\nfn f<'a>(x: &'a [f32]) { let mut b = [0.0; N]; }",
    "Rust vector": f"let h = vec![{ROW}];",
    "Python.py": f'"""h = [1, 2]"""\nimport numpy as np\nh = np.array([{ROW}], dtype=np.float64)  # [3]\ny = h[0]\n',
    "scaled.py": "G = 80\nh = np.array([-1, 20, 45, 20, -1]) / G\n",
    "tuple.py": f"class F:\n    h: tuple = ({ROW})\n",
    "NumPy's repr": f"array([{ROW}])",
    "NumPy's scalars": "[" + ", ".join(f"np.float64({tap})" for tap in TAPS) + "]",
    "NumPy's column": "[" + "\n ".join(f"[{tap}]" for tap in TAPS) + "]",
    "scaled.m": "% [1 2]\nh = 1/80 * [-1 20 45 20 -1]';\nfreqz(h, 1);\n",
    "fractions.m": "h = [-1/80, 1 / 4 9/16 ... the centre\n 0.5 - 0.25 -0.0125];",
    "column.m": "h = [-0.0125; 0.25; 0.5625\n0.25\n-0.0125];",
    "MATLAB's display": "h =\n\n   1.0e-01 *\n\n  Columns 1 through 3\n\n -0.125 2.5 5.625\n\n"
    "  Columns 4 through 5\n\n 2.5 -0.125\n",
    "Filter Designer.fcf": f"% Generated by MATLAB\n% Coefficient Format: Decimal\n\nNumerator:\n{COLUMN}",
    "miniDSP": "".join(f"b{n} = {tap},\n" for n, tap in enumerate(TAPS)),
    "GNU Radio.csv": f"restype,fir\nfs,2.0\natten,30.0\nntaps,5\ntaps,{ROW}\n",
    "REW": "* Impulse Response data saved by REW\n0.5625 // Peak value before normalisation\n2 // Peak index\n"
    f"5 // Response length\n0.5 // Sample interval (seconds)\n0.0 // Start time (seconds)\n* Data start\n{COLUMN}",
    "SEED.resp": "B061F03  Stage sequence number: 4\nB061F05  Symmetry type: B\nB061F08  Number of numerators: 3\n"
    + "".join(f"B061F09  {n} {tap:E}\n" for n, tap in enumerate(TAPS[:3])),
    "reals.vhd": f"type t is array (0 to 4) of real;\nconstant h : t := ({ROW});",
    "nested.json": f'{{"filter": {{"taps": [{ROW}], "fs": 2}}}}',
    "float32 bits.mem": "\n".join(f"{word:08X}" for word in np.array(TAPS, "f4").view("u4")),
    "float64 bits.mem": "\n".join(f"{word:016x}" for word in np.array(TAPS).view("u8")),
}
INTEGER_FILES = {
    "q15_t": ("const q15_t h[5] = {-410, 8192, 18432, 8192, -410};", None),
    "hex": ("static const int16_t h[] = {0xFE66, 0x2000, 0x4800, 0x2000, (int16_t)0xfe66};", 15),
    "hex column": ("0xFE66\n0x2000\n0x4800\n0x2000\n0xFE66\n", 15),
    "hex coe": ("Radix = 16;\nCoefficient_Width = 16;\nCoefData = fe66, 2000, 4800, 2000, fe66;", 15),
    "column": ("\n".join(map(str, Q15)), 15),
    "casts.h": ("".join(f"(short) (32768 * {(tap + np.sign(tap) / 2) / 32768}),\n" for tap in Q15), 15),
    "macro.c": ("#define Q(x) ((int16_t)((x) * 32768))\nshort h[] = {-410, Q(.25), Q(9./16), 16385/2, -410};", 15),
    "separators.cpp": ("int h[] = {-410, 8'192, static_cast<int>(18'432.5), 8'192, -410};", 15),
    "unsigned.c": ("const uint16_t h[] = {65126, 8192, 18432, 8192, 65126};", 15),
    "typedef.c": ("typedef int16_t coef;\ncoef h[] = {65126, 8192, 18432, 8192, 65126};", 15),
    "MATLAB's format.h": ("/* Numerator : s16,15 -> [-1 1) */\nint16_T B[5] = {-410, 8192, 18432, 8192, -410};", None),
    "Rust.rs": ("const H: &[i16] = &[0xfe66u16 as i16, 8_192, 18432i16, (0.25 * 32768.0) as i16, -410];", 15),
    "words.mem": (lines("{word:04x}"), 15),
    "words.txt": (lines("{word:04X}"), 15),
    "18 bits.mem": ("".join(f"{tap % 2**18:05x}\n" for tap in Q15), 15),
    "binary.mem": (lines("{word:016b} // tap {n}"), 15),
    "binary.txt": (lines("{word:016b}"), 15),
    "addresses.mem": ("@3 2000 fe66\n@0 fe66 2000\n48_00\n", 15),
    "binary.coe": ("memory_initialization_radix=2;\nmemory_initialization_vector=\n" + lines("{word:016b}") + ";", 15),
    "decimal.coe": (
        "; a=1;\nmemory_initialization_radix = 10; ten\nmemory_initialization_vector=" + lines("{word},") + ";",
        15,
    ),
    "signed.coe": ("radix=10;coefdata=-410,8192,18432,8192,-410;", 15),
    "one set.ftr": ("RX 3 GAIN 0 DEC 1\nTX 3 GAIN 0 INT 1\nBWTX 100\n" + lines("{tap},{tap}"), 15),
    "hex.vhd": (vhdl(lines('x"{word:04X}", -- {n}').replace(", -- 4", "")), 15),
    "bits.vhd": (vhdl(lines('"{word:016b}",')[:-2]), 15),
    "joined.vhd": (vhdl('"11" & x"FE66", 18x"2000", "00" & x"4800", "00" & x"2000", "11" & X"FE66"'), 15),
    "to_signed.vhd": (vhdl(lines("to_signed({tap}, WIDTH),")[:-2]), 15),
    "choices.vhd": (vhdl("0 | 4 => -410, 2 => 16#4800#, others => 2**13"), 15),
    "HDL Coder.vhd": (lines("CONSTANT coeff{m} : signed(15 DOWNTO 0) := to_signed({tap}, 16); -- sfix16_En15"), None),
    "case.vhd": ("case a is\n" + lines('when {n} => q <= x"{word:04x}";') + "when others => q <= (others => '0');", 15),
    "assign.v": ("module m;\n" + lines("assign h[{n}] = 16'h{word:04x};") + "always @(posedge c) d[1] <= d[0];", 15),
    "decimal.v": ("reg signed [15:0] h [0:4];\ninitial begin\n" + lines("h[{n}] = 16'd{word};") + "end", 15),
    "HDL Coder.v": (lines("parameter signed [15:0] coeff{m} = 16'b{word:016b}; //sfix16_En15"), None),
    "case.v": ("case (a)\n" + lines("3'd{n} : q <= #1 {tap};") + "default: q <= 0;\nendcase", 15),
    "pattern.sv": (
        "localparam N = 5;\nlocalparam logic signed [15:0] H [N] = '{-16'sd410, 8192, 16'sh4800, 8192, -410};",
        15,
    ),
    "ifdef.v": ("`define A\n`ifdef A\n" + lines("assign h[{n}] = {tap};") + "`else\nassign h[0] = 1;\n`endif\n", 15),
}


def reading(content, name="", spec=SPEC, **options):
    path = "taps" + (os.path.splitext(name)[1] or ".txt")
    Path(path).write_bytes(content if isinstance(content, bytes) else content.encode())
    return CoefficientFile(path, **options).read_array(spec)[0]


def read(content, name="", **options):
    return reading(content, name, **options).taps.values.tolist()


def said(result):
    return "\n".join(map(str, result.notes))


@pytest.mark.parametrize("form", FLOAT_FILES)
def test_other_tools_floats(form):
    result = reading(FLOAT_FILES[form], form)
    assert result.taps.values == pytest.approx(TAPS, rel=1e-7 if "float32" in form else 1e-15)
    assert not any(each.is_warning for each in result.notes)


@pytest.mark.parametrize("repeats", [1, 40])
@pytest.mark.parametrize(
    ("comment", "encoding"),
    [("ローパスフィルタ係数", "shift_jis"), ("저역 통과 필터 계수", "cp949"), ("低通滤波器系数", "gbk")],
)
def test_comments_in_a_national_code_page(comment, encoding, repeats):
    source = f"// {comment}\n" * repeats + f"const double h[] = {{{ROW}}}; /* {comment} */\n"
    assert read(source.encode(encoding), "taps.c") == read(f"{source}\n".encode(encoding), "taps.c") == TAPS


@pytest.mark.parametrize("form", INTEGER_FILES)
def test_other_tools_integers(form):
    text, frac_bits = INTEGER_FILES[form]
    assert read(text, form, frac_bits=frac_bits) == [tap / 32768 for tap in Q15]


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (INTEGER_FILES["column"][0], "--frac-bits"),
        ("float a[] = {1.0, 2.0};\nfloat b[] = {3.0};", "--array: a, b"),
        ("left,right\n0.1,0.2\n0.3,0.4\n", "--array: left, right"),
        ("0.1\n0.2\nO.3\n0.1\n", 'taps.txt:3: "O.3"'),
        ("0.1x\n0.2\n", 'taps.txt:1: "0.1x"'),
        ("n,h\n0,N/A\n1,0.2\n2,0.1\n", 'taps.txt:2: "N/A"'),
        ("n,h\n0,0.1\n1,#DIV/0!\n2,0.1\n", "taps.txt:3:"),
        ("n,h\nN/A,0.1\n1,0.2\n2,0.1\n", 'taps.txt:2: "N/A"'),
        ('0.5\n"1,500"\n', "thousands"),
        ('n,h\n0,0.1\n1,"0.2\n2,"0.5"\n3,0.2"\n4,0.1\n', "taps.txt:5:"),
        ("0.1\nnan\n", "finite"),
        ("0.1\n48_00\n0.1\n", 'taps.txt:2: "48_00"'),
        ("n,h\n0,\n1,0.2\n2,0.5\n3,0.1\n", "taps.txt:2: this row does not have the 2 numbers"),
        ("float h[4] = {0.1, 0.2};", "declared with 4"),
        ("short h[] = {010, 20};", "octal"),
        ("12,5\n3,25\n", "ambiguous"),
        ("just words\n", "no rows of plain numbers"),
        ("float h[] = {\n#ifdef WIDE\n0.1,\n#else\n0.2,\n#endif\n0.3};", "taps.txt:2: .*depend on WIDE"),
        ("#if RATE > 8\nfloat h[] = {.1, .2};\n#else\nfloat h[] = {.3, .4};\n#endif", "depends on RATE.*h:2, h:4"),
        ("#ifdef A\n#define G 2\n#else\n#define G 3\n#endif\nfloat h[] = {.1 * G, .2 * G};", "uses G"),
        ('float h[] = {0.1,\n#include "more.h"\n0.2};', "another file"),
        ("float A::h[] = {.1, .2, .1};\nfloat B::h[] = {.3, .4};", "2 arrays named h"),
        ("short h[] = {Q15(0.1), Q15(0.2)};", "uses Q15"),
        ("short h[] = {0.1, 0.2};", "cuts each"),
        ("float h[2][2] = {{.1, .2}, {.3, .4}};", r"h\[0\], h\[1\]"),
        ("float h[] = {0.1, 0.2", "never closed"),
        ("float h[] = {0.1,, 0.2};", "missing"),
        ("[0.1 0.2 0.3 ... 0.3 0.2 0.1]", "left out|\\.\\.\\."),
        ("array([0.1, 0.2, 0.3, ..., 0.3, 0.2, 0.1])", "left out"),
        ("h = [0.1, 0.2] * 2", "expression"),
        ("h = np.array([0.1, 0.2]) + 1", "expression"),
        ("h = [0.1, 0.2, 0.3][::-1]", "expression"),
        ("[0.1+0.2j, 0.3-0.1j]", "complex"),
        ("b0 = 0.1,\nb1 = 0.2,\nb3 = 0.1,\n", "no entry 2"),
        ("restype,fir\nntaps,3\ntaps,0.1,0.2\n", "gives 3, and the list has 2"),
        ("3 // Response length\n* Data start\n0.1\n0.2\n", "gives 3, and the list has 2"),
        ("@0\n00a1\n@2\n00b1\n", "no word at address 1"),
        ("assign h[0] = 8'h11;\nassign h[1] = 8'h21;\nassign h[2] = h[0];", "uses h"),
        ("assign h[0] = 8'h11;\nassign h[1] = 8'h21;\nassign h[0] = 8'h12;", "second value"),
        ("TX 3 GAIN 0 INT 2\n1,2\n5,9\n1,2\n", "--array: tx, rx"),
        ("Frequency,Gain\n10,0.5\n200,0.25\n", "table of frequencies"),
        ("n;h\n0;1 145\n1;3 329\n2;3 329\n3;1 145\n", 'taps.txt:2: "1 145" has its digits in groups'),
        (vhdl('x"01", 999999999999x"02", x"01"'), "not a finite number"),
        (vhdl('x"01", 999x"02", x"03", x"02", x"01"').replace("signed(15 downto 0)", "word"), "wider than 128"),
        (f"48000\n5\n{COLUMN}", r"settings \(48000, 5\)"),
        (f"struct fir lp = {{5, {ROW}}};", "settings"),
        (f"# left\n{COLUMN}\n# right\n0.25\n0.5\n0.25\n", "--array: block1, block2"),
        (f"```\n{COLUMN}```\nor\n```\n0.25\n0.5\n0.25\n```\n", "--array: block1, block2"),
        (f"taps: {COLUMN}", "after this label"),
        ('"-145"\n"3,329"\n"-145"\n', "thousands"),
        ("int rates[] = {8000, 16000, 48000};\nfloat h[] = {A, B, A};", "--array: rates, h"),
        ('int rates[] = {8000, 16000, 48000};\nfloat h[] = {\n#include "h.inc"\n};', "--array: rates, h"),
        ("float h[] = {1/4, 1/2, 1/4};", "divide integers"),
        ("uint8_t h[] = {0xff, 0x6f, 0x28, 0xf9, 0xff, 0x6f};", "bytes of 16-bit"),
        ("bands = [0, 0.1, 0.2, 0.5]\nh = remez(51, bands, gains)\n", "taps.txt:2: h is computed"),
        ("radix=10;\ncoefdata=\n1;\n2;\n1;\n", "more numbers follow"),
        ("radix=10;\ncoefdata=1,2,1;\ncoefdata=3,4,3;\n", "more numbers follow"),
        ("radix=10;\ncoefdata=1,2,\n", "cut short"),
        (":0200000000916D\n:00000001FF\n", "Intel HEX"),
        (pickle.dumps(TAPS, 4), "pickle"),
        (np.array(TAPS, "<f4").tobytes(), "--format f32"),
    ],
)
def test_what_is_unclear_is_asked(text, says):
    with pytest.raises(remezcli.SpecError, match=says):
        read(text)


SOS = scipy.signal.butter(4, 0.2, output="sos")
B, A = (", ".join(map(str, each)) for each in scipy.signal.butter(2, 0.2))


@pytest.mark.parametrize(
    "text",
    [
        "/* Discrete-Time IIR Filter (real) */\nconst int NL[2] = {1, 3};\nconst float NUM[3] = {1.0, 2.0, 1.0};",
        f"float num[] = {{{B}}};\nfloat den[] = {{{A}}};",
        f"b = [{B}]\na = [{A}]\n",
        f'{{"b": [{B}], "a": [{A}]}}',
        "float biquad_coeffs[5] = {0.1, 0.2, 0.1, 1.1, -0.4};",
        f"x = {SOS.tolist()}",
        "\n".join(",".join(map(str, row)) for row in SOS),
        "biquad1,\nb0=0.1,\nb1=0.2,\nb2=0.1,\na1=1.1,\na2=-0.4,\n",
        f'{{"coefficients": [{B}], "denominator": [{A}]}}',
        f"{B}\n{A}\n",
        "float c[5] = {0.2, 0.4, 0.2, 0.37, -0.19};\nvoid f() { arm_biquad_cascade_df1_init_f32(&s, 1, c, z); }",
        "restype,iir\nb,0.1,0.1\na,1.0,-0.8\n",
        "% Generated by MATLAB\nNumerator:\n0.1\n0.1\nDenominator:\n1\n-0.8\n",
    ],
)
def test_an_iir_filter_is_refused_as_one(text):
    with pytest.raises(remezcli.SpecError, match="is an IIR filter"):
        read(text)


def test_the_array_meant():
    assert read("float a[] = {4.0, 2.0};\nfloat b[] = {3.0};", array="b") == [3]
    assert read("left,right\n0.1,0.2\n0.3,0.4\n", array="right") == [0.2, 0.4]
    assert read("n,,left,right\n0,,0.1,0.2\n1,,0.3,0.4\n", array="4") == [0.2, 0.4]
    assert read("float A::h[] = {.1, .2, .1};\nfloat B::h[] = {.3, .4};", array="h:2") == [0.3, 0.4]
    assert read("float h[2][2] = {{.1, .2}, {.3, .4}};", array="h[1]") == [0.3, 0.4]
    assert read("TX 3 GAIN 0 INT 2\n1,2\n5,9\n", array="2", frac_bits=0) == [2, 9]


DECIMAL_WORDS = [1234, 2345, 3456, 4567, 5678, 6789, 5678, 4567, 3456, 2345, 1234]


@pytest.mark.parametrize(
    ("name", "text", "given", "says", "settled", "taps"),
    [
        ("h.txt", "9.0\n3\n1\n\n# more\n8\n4\n2\n", {}, "block1, block2, all", {"array": "all"}, [9, 3, 1, 8, 4, 2]),
        ("h.txt", "9\n3\n1\n\n8\n4\n2\n", {}, "--array: block1", {"array": "block2"}, [8, 4, 2]),
        ("h.txt", "11\n1E2\n11\n", {}, "--format hex", {"form": "hex"}, [0x11, 0x1E2, 0x11]),
        ("h.txt", "11\n1E2\n11\n", {}, "or decimal", {"form": "decimal"}, [11, 100, 11]),
        ("h.txt", "11\n10100\n11\n", {}, "binary", {"form": "binary"}, [3, 20, 3]),
        ("h.mem", "\n".join(map(str, DECIMAL_WORDS)), {}, "may be decimal", {"form": "decimal"}, DECIMAL_WORDS),
        ("h.m", "h = [1 2 1];\nh = h / sum(h);\n", {}, "line 2 changes h.*--array h:1", {"array": "h:1"}, [1, 2, 1]),
        ("h.py", "b = [1, 2, 1]\na = [1, -0.5]\n", {"array": "b"}, "IIR.*--array b:1", {"array": "b:1"}, [1, 2, 1]),
    ],
)
def test_an_uncertain_reading_is_refused_with_the_flag_that_settles_it(name, text, given, says, settled, taps):
    with pytest.raises(remezcli.SpecError, match=says):
        read(text, name, frac_bits=0, **given)
    assert read(text, name, frac_bits=0, **settled) == taps


@pytest.mark.parametrize(
    "taps", [[0.1, 0.3, 0.7, 1.0, 0.5, 0.2], [0.2, 0.6, 0.9, 1.0, 0.5, 0.2], [0.04, -0.13, 0.37, 1.0, -0.21, 0.05]]
)
@pytest.mark.parametrize("between", [", ", "\n"])
def test_six_taps_that_peak_at_one_are_no_biquad(taps, between):
    assert read(between.join(map(str, taps))) == taps


@pytest.mark.parametrize(
    "section",
    [
        scipy.signal.butter(2, 0.8, output="sos")[0],
        scipy.signal.butter(1, 0.1, "high", output="sos")[0],
        scipy.signal.cheby1(1, 1, [0.2, 0.3], "band", output="sos")[0],
        scipy.signal.ellip(2, 1, 40, 0.3, output="sos")[0],
        np.concatenate(scipy.signal.iirnotch(0.1, 30)),
        [1.53512, -2.69170, 1.19839, 1.0, -1.69066, 0.73248],  # the shelf of ITU-R BS.1770
    ],
)
def test_one_biquad_is_refused(section):
    with pytest.raises(remezcli.SpecError, match="is an IIR filter"):
        read(", ".join(f"{each:.4f}" for each in section))


def test_a_symmetric_filter_with_one_end_cut_off_is_taps():
    taps = np.rint(4096 * scipy.signal.windows.hamming(16, sym=False))
    assert read("\n".join(f"{tap:.0f}" for tap in taps), frac_bits=0) == taps.tolist()


def test_a_title_whose_quoted_cell_has_two_lines():
    assert read('Lowpass;"first\nsecond";x\n' + "".join(f"{n},{tap}\n" for n, tap in enumerate(TAPS))) == TAPS


def test_wide_negative_words_at_both_ends():
    taps = [-20000, 40000, 131071, 40000, -20000]
    assert read("\n".join(f"{tap % 2**18:05x}" for tap in taps), "h.mem", frac_bits=0) == taps


def test_says_what_was_read():
    result = reading("// x\nq15_t lp[] = {\n 1, 2,\n 1 };", "lp.h")
    assert str(result.notes[0]) == "read 3 taps from lp in taps.h, lines 3 to 4 (C; 16-bit integers over 2^15)"


def test_an_index_that_runs_down_puts_the_last_value_first():
    assert read("type t is array (2 downto 0) of integer;\nconstant h : t := (9, 5, 2);", "h.vhd", frac_bits=0) == [
        2,
        5,
        9,
    ]
    assert read("localparam int H [2:0] = '{9, 5, 2};", "h.sv", frac_bits=0) == [2, 5, 9]


@pytest.mark.parametrize("words", ["0091 0d01 1f6f 28f9 1f6f 0d01 0091", "1000 7f00 7fff 7f00 1000", "91 d01 91"])
def test_large_positive_words_stay_positive(words):
    assert read(words, "h.mem", frac_bits=0) == [int(word, 16) for word in words.split()]


def test_c_is_read_as_its_compiler_reads_it():
    need("gcc")
    Path("h.h").write_text(
        "#include <stdint.h>\n#define S (1 << 7)\n#define M(a, b) a + b\n#if S / 3 == 42\n#define K -7\n#endif\n"
        "static const int16_t h[] = {K / 2, K % 4, M(1, 2) * 3, (int8_t)200, 0x8001, -0.9 * S, (int)2.7 * 2.5,\n"
        "  S > 5 ? 11 : 12, 1e2, 0x1.8p3, 0b101, - -3, 7 & 3 | 8, 70000, -(S >> 2)};\n"
    )
    Path("main.c").write_text(
        '#include <stdio.h>\n#include "h.h"\nint main() { for (int n = 0; n < sizeof h / 2; n++) printf("%d ", h[n]); }'
    )
    shell("gcc", "-w", "main.c")
    assert read(Path("h.h").read_text(), "h.h", frac_bits=0) == list(map(int, shell("./a.out").split()))


def test_rounding_in_c_has_the_type_that_its_compiler_gives():
    need("gcc")
    array = "const double h[] = {round(0.26 * 64) / 64, roundf(-20.5f) / 8, lround(9.4) / 2, floor(7.7) / 2};"
    body = f'{array} for (int n = 0; n < 4; n++) printf("%.17g ", h[n]);'
    Path("main.c").write_text(f"#include <math.h>\n#include <stdio.h>\nint main() {{ {body} }}")
    shell("gcc", "main.c", "-lm")
    assert read(array, "h.h") == list(map(float, shell("./a.out").split()))


@pytest.mark.parametrize("dtype", ["dtype=np.int16", "dtype='int32'", "int", "float  # and not int16\n"])
def test_an_integer_dtype_cuts_fractions_as_numpy_does(dtype):
    array = f"np.array([-10.7, 50.5, 100.9, 50.5, -10.7], {dtype}) / 128"
    assert read(f"h = {array}\n", "h.py") == eval(array).tolist()


def test_the_number_format_is_the_true_precision():
    taps = scipy.signal.firwin(15, 0.3)

    def format_of(pattern, values=taps, around="{}"):
        return reading(around.format(", ".join(map(pattern.format, values)))).taps.number_format

    assert format_of("{:.17g}") is Float.DOUBLE
    assert format_of("{:.5f}") == Printed(5)
    assert format_of("{:.17g}", around="float h[] = {{{}}};") is Float.SINGLE
    assert format_of("{:.17g}", np.rint(taps * 4096) / 4096) == FixedPoint(12)


def test_the_binary_point_is_inferred_from_the_gain_when_the_spec_has_only_bits():
    for gain, frac_bits in ((1, 15), (4, 13), (1 / 64, 21)):
        result = reading(lines("{tap}"), spec=spec_of([band(0, 0.1, gain), BANDS[1]], taps=5, quantize={"bits": 16}))
        assert result.taps.number_format.frac_bits == frac_bits
        assert f"frac_bits = {frac_bits} was inferred" in said(result)


@pytest.mark.parametrize("cutoff", [0.02, 0.05, 0.1, 0.2, 0.3])
def test_another_filter_is_not_taken_for_a_scaled_one(cutoff):
    """Each passes only a part of the passband, so that its mean gain there is a half, a quarter or less."""
    spec = spec_of([band(0, 0.4, 1), band(0.5, 1, 0)], taps=101)
    places = np.arange(-50, 51)
    other, own = (each * np.sinc(each * places) * np.hamming(101) for each in (cutoff, 0.45))
    assert "scaled" not in said(reading("\n".join(map(str, other)), spec=spec))
    assert "scaled by 2^-1" in said(reading("\n".join(map(str, own / 2)), spec=spec))


def test_hints_for_scaled_and_for_half_stored_taps():
    assert "add --frac-bits 15" in said(reading(lines("{tap}"), frac_bits=12))
    assert "add --frac-bits 15" in said(reading(lines("{tap}"), spec=None))
    assert "--mirror odd" in said(reading("-0.0125 0.25 0.5625"))
    assert len(reading(COLUMN).notes) == 1


def test_mirror():
    assert read("-0.0125 0.25 0.5625", mirror="odd") == TAPS
    assert read("0.1 0.4", mirror="even") == [0.1, 0.4, 0.4, 0.1]
    hilbert = spec_of([band(0.2, 0.8, 1)], taps=5, kind="hilbert")
    assert read("0.1 0.4", mirror="odd", spec=hilbert) == read("0.1 0.4 0.0", mirror="odd", spec=hilbert)
    assert read("0.1 0.4", mirror="odd", spec=hilbert) == [0.1, 0.4, 0, -0.4, -0.1]


@pytest.mark.parametrize("form", ["csv", "csv-row", "c", "json", "npy", "f32", "wav"])
def test_complex_taps_read_back(form, remez):
    text = "fs = 2\ncomplex = true\ntaps = 12\n[[band]]\nedges = [-1, -0.2]\ngain = 0\n"
    text += "[[band]]\nedges = [0.1, 0.6]\ngain = 1\n"
    path = "taps" + FORMATS[form].extensions[0]
    assert remez("design", "--format", form, "-o", path, spec=text).status == 0
    spec = remezcli.load_spec("spec.toml")
    expected = remezcli.design_filter(spec).coefficients
    assert expected.imag.any() and CoefficientFile(path).read(spec).taps.values == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    "declaration",
    [
        "const cint16 h[3] =",
        "cfloat h[] =",
        "static const std::complex<float> h[3] =",
        "std::vector<gr_complex> h =",
        "using tap = std::complex<double>;\nconst std::array<tap, 3> h",
    ],
)
def test_pairs_of_a_complex_type_are_complex_taps(declaration, remez):
    Path("h.h").write_text(declaration + " {{1, -2}, {3, 4}, {5, 0}};")
    assert CoefficientFile("h.h").read_array()[0].taps.values.tolist() == [1 - 2j, 3 + 4j, 5]
    result = remez("analyze", "h.h")
    assert result.status == 0 and "3 complex taps" in result.err


@pytest.mark.parametrize(
    ("declaration", "status", "said"),
    [
        ("cint16 h[2]", 2, True),
        ("cfloat h[]", 2, True),
        ("float complex h[4]", 0, True),
        ("std::complex<float> h[]", 0, True),
        ("#define COMPLEX_TAPS 4\nfloat complex_h[COMPLEX_TAPS]", 0, False),
    ],
)
def test_lone_numbers_of_a_complex_type_are_not_read_as_real_in_silence(declaration, status, said, remez):
    Path("h.h").write_text(declaration + " = {1, 3, 3, 1};")
    result = remez("analyze", "h.h", "--spec")
    assert (result.status, "has a complex type" in " ".join(result.err.split())) == (status, said)


@settings(SEEDED, max_examples=40)
@given(st.integers(3, 40), st.sampled_from([None, 6, 8, 11, 16, 18, 24, 32]), st.integers(-6, 6), st.booleans())
def test_what_we_write_reads_back(remez, length, bits, octaves, is_minimum):
    text = f'fs = 8000\ntaps = {length}\nphase = "{"minimum" if is_minimum else "linear"}"\n'
    text += f"[[band]]\nedges = [0, 1000]\ngain = {2.0**octaves}\n[[band]]\nedges = [1500, 4000]\ngain = 0\n"
    text += f'[quantize]\nbits = {bits}\nmethod = "round"\n' if bits else ""
    paths = ["f.json", "f.csv", "f.h", "f.npy", "f.f32", "f.wav", *(["f.coe", "f.mem", "f.vhd"] if bits else [])]
    written = remez("design", *(f"--output={path}" for path in paths), spec=text)
    assert written.status == 0, written.err
    record, spec = json.loads(Path("f.json").read_text()), remezcli.load_spec("spec.toml")
    for path in paths:
        frac_bits = record["quantization"]["frac_bits"] if bits and path in ("f.csv", "f.npy") else None
        is_single = path in ("f.f32", "f.wav") or (path == "f.h" and not bits)
        expected = np.array(record["coefficients"], "f4" if is_single else "f8")
        values = CoefficientFile(path, frac_bits=frac_bits).read(spec).taps.values
        assert np.array_equal(values.astype(expected.dtype), expected), path


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def wav(array):
    stream = io.BytesIO()
    scipy.io.wavfile.write(stream, 8000, array)
    return stream.getvalue()


def test_binary_files():
    assert read(npy(np.array(TAPS, ">f8"))) == read(npy(np.array([TAPS]).T)) == TAPS
    assert read(npy(np.array(Q15, "i2")), frac_bits=0) == Q15
    single = np.array(TAPS, "<f4")
    assert read(single.tobytes(), "h.f32") == read(single.tobytes(), form="f32") == single.tolist()
    assert read(wav(np.array([Q15, Q15[::-1], [1] * 5], "i2").T.copy()), array="2") == [tap / 32768 for tap in Q15]


@pytest.mark.parametrize(
    ("content", "name", "says"),
    [
        (npy(np.array([{}, 1.0])), "h.npy", "pickled"),
        (npy(np.array(TAPS))[:-3], "h.npy", "size"),
        (wav(np.array(TAPS, "f4"))[:-3], "h.wav", "cut short"),
        (wav(np.array([*TAPS, np.nan], "f4")), "h.wav", "all finite"),
        (npy(np.array([*TAPS, np.inf])), "h.npy", "all finite"),
        (np.array(TAPS).tobytes(), "h.f32", "float64"),
        (b"0.25\n0.5\n0.25\n\n\n", "h.f32", "text"),
        (b"0001\n0010\n0001\n", "h.mem", "binary or hexadecimal"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else value,
)
def test_damaged_binary_files(content, name, says):
    with pytest.raises(remezcli.SpecError, match=says):
        read(content, name)


@pytest.mark.parametrize(
    "command", ["sox -t f32 -r 8000 -c 1 - -t wav -", "ffmpeg -f f32le -ar 8000 -i - -c:a pcm_f32le -f wav -"]
)
def test_a_wav_written_to_a_pipe(command):
    need(command.split()[0])
    piped = subprocess.run(command.split(), input=np.array(TAPS, "<f4").tobytes(), capture_output=True, check=True)
    assert read(piped.stdout, "h.wav") == pytest.approx(TAPS, abs=1e-7)


SAMPLES = [(name, text.encode()) for name, text in FLOAT_FILES.items()]
SAMPLES += [(name, text.encode()) for name, (text, _) in INTEGER_FILES.items()]
SAMPLES += [(".npy", npy(np.array(TAPS))), (".wav", wav(np.array(Q15, "i2"))), (".f32", np.array(TAPS, "f4").tobytes())]
SYNTAX = st.text("[]{}();=\"'.,#@`\n\t -*/09xe", max_size=4).map(str.encode)


@SEEDED
@given(st.sampled_from(SAMPLES), st.data())
def test_no_text_or_bytes_end_in_a_traceback(sample, data):
    name, content = sample
    start = data.draw(st.integers(0, len(content)))
    damaged = (
        content[:start] + data.draw(SYNTAX | st.binary(max_size=8)) + content[start + data.draw(st.integers(0, 20)) :]
    )
    try:
        assert np.isfinite(
            read(damaged, data.draw(st.sampled_from([name, *(each for each, _ in SAMPLES)])), spec=None)
        ).all()
    except remezcli.SpecError as error:
        assert str(error).startswith("taps.")
