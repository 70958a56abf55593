"""`remez check`: many specs, existing taps, and reports for CI."""

import json
import os
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import scipy.signal
from conftest import LOWPASS, ROOT, SPECS, shell
from hypothesis import given
from hypothesis import strategies as st
from oracle import band, linear_program, spec_of, worst_error
from test_spec import SEEDED

import remezcli
from remezcli.formats.read.coefficients import CoefficientFile
from remezcli.formats.write.catalog import FORMATS

MISS = "taps = 11\n" + LOWPASS
TAPS = [-0.0125, 0.25, 0.5625, 0.25, -0.0125]
Q15 = [-410, 8192, 18432, 8192, -410]
SPEC = spec_of([band(0, 0.1, 1), band(0.9, 1, 0)], taps=5)


@pytest.fixture
def folder():
    Path("specs/deep").mkdir(parents=True)
    for name, text in {"a_bad": "fs = true\n", "deep/good": LOWPASS, "miss": MISS, "pyproject": "[project]\n"}.items():
        Path(f"specs/{name}.toml").write_text(text)
    return "specs"


def test_goes_on_past_a_bad_spec_and_exits_with_the_worst(folder, remez):
    result = remez("check", folder, "--jobs", 1)
    heads = [line.split(": ")[:2] for line in result.out.splitlines() if not line.startswith(" ")]
    assert heads == [["error", "specs/a_bad.toml"], ["ok", "specs/deep/good.toml"], ["miss", "specs/miss.toml"]]
    assert result.status == 2 and "specs/miss.toml:9: band 2" in result.out and "taps would meet" in result.out
    assert (remez("check", "specs/miss.toml", "specs/deep", "-j", 1).status, remez("check", "specs/deep").status) == (
        1,
        0,
    )


def test_every_core_gives_what_one_does():
    specs = [SPECS / f"{name}.toml" for name in ("ahsan_7", "hilbert", "lai_1", "burrus_lowpass")]
    assert shell("remez", "check", *specs, "--jobs", 3) == shell("remez", "check", *specs, "--jobs", 1)


def test_a_folder_with_no_spec_is_an_error(remez):
    result = remez("check", ".")
    assert result.status == 2 and "no spec" in result.err


def test_strict(remez):
    assert [remez("check", SPECS / "ahsan_4.toml", *flags).status for flags in ([], ["--strict"])] == [0, 1]


def test_junit_and_json(folder, remez):
    Path("specs/miss.toml").write_text(MISS.replace("gain = 0", 'gain = 0\nname = "<a> & \\u0001 ]]>"'))
    record = json.loads(remez("check", folder, "--junit", "out.xml", "--json", "-j", 1).out)
    assert [(spec["status"], spec["met"]) for spec in record["specs"]] == [(2, False), (0, True), (1, False)]
    root = ElementTree.parse("out.xml").getroot()
    assert (root.tag, root.get("tests"), root.get("failures"), root.get("errors")) == ("testsuites", "5", "2", "1")
    assert [[child.tag for case in suite.iter("testcase") for child in case] for suite in root] == [
        ["error"],
        [],
        ["failure"] * 2,
    ]
    assert root[2][1].get("name").startswith("<a> & \\x01 ]]>")


def test_github_annotations_are_on_the_bands_line(remez, monkeypatch):
    monkeypatch.setenv("GITHUB_ACTIONS", "true")
    Path("a,b:c.toml").write_text(MISS.replace("gain = 0", 'gain = 0\nname = "5%,\\n::error::x"'))
    lines = [line for line in remez("check", "a,b:c.toml").out.splitlines() if line.lstrip().startswith("::")]
    assert len(lines) == 2
    assert lines[1].startswith(
        "::error file=a%2Cb%3Ac.toml,line=9,title=5%25%2C%0A%3A%3Aerror%3A%3Ax (12000 to 24000)::5%25,%0A"
    )


def test_the_pre_commit_hook_takes_specs_alone():
    hook = dict(line.lstrip("- ").split(": ", 1) for line in (ROOT / ".pre-commit-hooks.yaml").read_text().splitlines())
    paths = ["specs/a.toml", "dsp/filters/x/b.toml", "pyproject.toml", "specs/pyproject.toml", "Cargo.toml"]
    assert [path for path in paths if re.search(hook["files"], path) and not re.search(hook["exclude"], path)] == paths[
        :2
    ]
    assert shell(*hook["entry"].split(), SPECS / "hilbert.toml", SPECS / "lai_2.toml").count("ok: ") == 2


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize("quantize", ["", '[quantize]\nformat = "q15"\n', "[quantize]\nbits = 13\n"])
def test_every_format_reads_back(form, quantize, remez):
    spec = 'fs = 8000\nkind = "hilbert"\ntaps = 21\n[[band]]\nedges = [600, 3400]\ndeviation = 0.01\n' + quantize
    path = "f" + FORMATS[form].extensions[0]
    written = remez("design", "--format", form, "-o", path, spec=spec)
    refused = (FORMATS[form].integers_only and not quantize) or (form == "cmsis" and "13" in quantize)
    assert written.status == (2 if refused else 0)
    if not refused:
        loaded = remezcli.load_spec("spec.toml")
        taps = CoefficientFile(path).read(loaded).taps.values
        assert taps == pytest.approx(remezcli.design_filter(loaded).coefficients, abs=0 if quantize else 3e-8)
        assert remez("check", "spec.toml", "--coeffs", path, "--strict").status == 0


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
    "quoted": '"-0,0125"\n"0,25"\n"0,5625"\n"0,25"\n"-0,0125"\n',
    "wrapped": "-0.0125, 0.25,\n0.5625, 0.25,\n-0.0125\n",
    "C": "/* {9} */\n#define N 5\nconst float h[N] = { -0.0125f, .25F, // x\n (float)0.5625, 0.25f, - 1.25e-2f, };\n",
    "C++": "constexpr std::array<double, 5> h{{-0.0125, 0.25, 0.5625, 0.25, -0.0125}};",
    "MATLAB": "h = [-0.0125 0.25 ...\n 0.5625 0.25 -0.0125];",
    "NumPy": "[-0.0125  0.25    0.5625\n  0.25   -0.0125]",
}
INTEGER_FILES = {
    "q15_t": ("const q15_t h[5] = {-410, 8192, 18432, 8192, -410};", None),
    "hex": ("static const int16_t h[] = {0xFE66, 0x2000, 0x4800, 0x2000, (int16_t)0xfe66};", 15),
    "hex column": ("0xFE66\n0x2000\n0x4800\n0x2000\n0xFE66\n", 15),
    "hex coe": ("Radix = 16;\nCoefficient_Width = 16;\nCoefData = fe66, 2000, 4800, 2000, fe66;", 15),
    "column": ("\n".join(map(str, Q15)), 15),
}


def read(text, array=None, frac_bits=None):
    Path("taps.txt").write_bytes(text.encode())
    return CoefficientFile("taps.txt", array, frac_bits).read(SPEC).taps.values.tolist()


@pytest.mark.parametrize("form", FLOAT_FILES)
def test_other_tools_floats(form):
    assert read(FLOAT_FILES[form]) == TAPS


@pytest.mark.parametrize("form", INTEGER_FILES)
def test_other_tools_integers(form):
    text, frac_bits = INTEGER_FILES[form]
    assert read(text, frac_bits=frac_bits) == [tap / 32768 for tap in Q15]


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
        ("0.1\nnan\n", "finite"),
        ("float h[4] = {0.1, 0.2};", "declared with 4"),
        ("short h[] = {010, 20};", "octal"),
        ("12,5\n3,25\n", "ambiguous"),
        ("just words\n", "no rows of plain numbers"),
    ],
)
def test_what_is_unclear_is_asked(text, says):
    with pytest.raises(remezcli.SpecError, match=says):
        read(text)


def test_the_array_meant():
    assert read("float a[] = {1.0, 2.0};\nfloat b[] = {3.0};", "b") == [3]
    assert read("left,right\n0.1,0.2\n0.3,0.4\n", "right") == [0.2, 0.4]


@SEEDED
@given(st.sampled_from([*FLOAT_FILES.values(), *(text for text, _ in INTEGER_FILES.values())]), st.data())
def test_no_damaged_coefficient_file_ends_in_a_traceback(text, data):
    start = data.draw(st.integers(0, len(text)))
    damage = data.draw(st.text('[]{}();=".,#\n\t -09xe', max_size=4))
    try:
        assert np.isfinite(
            read(text[:start] + damage + text[start + data.draw(st.integers(0, 20)) :], frac_bits=15)
        ).all()
    except remezcli.SpecError as error:
        assert str(error).startswith("taps.txt")


def test_says_how_far_another_tools_taps_are_from_the_optimum(remez):
    bands = [band(0, 1 / 3, 1, weight=1 / 0.028774), band(0.5, 1, 0, weight=1000)]
    taps = scipy.signal.firwin(61, 0.41, window=("kaiser", 6))
    np.savetxt("kaiser.csv", taps)
    result = remez("check", "--coeffs", "kaiser.csv", "--json", spec=LOWPASS)
    (record,) = json.loads(result.out)["specs"]
    assert record["weighted_error"] == pytest.approx(worst_error(taps, bands), rel=1e-3)
    assert record["lower_bound"] == pytest.approx(linear_program(61, bands), rel=1e-3)
    assert result.status == 0 and "times that of the optimum" in result.err


def test_taps_that_miss_and_taps_without_linear_phase(remez):
    taps = remez("design", spec="taps = 41\n" + LOWPASS).taps
    np.savetxt("coarse.csv", taps.round(2))
    assert remez("check", "--coeffs", "coarse.csv", spec=LOWPASS).status == 1
    np.savetxt("skewed.csv", np.convolve(taps, [1, 1e-4]))
    result = remez("check", "--coeffs", "skewed.csv", spec=LOWPASS)
    assert result.status == 0 and "only their magnitude" in result.out
    assert sorted(os.listdir()) == ["coarse.csv", "skewed.csv", "spec.toml"]
