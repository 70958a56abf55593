"""`remez check`: many specs, existing taps, and reports for CI."""

import json
import os
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import scipy.signal
from helpers import LOWPASS, SPECS, SURPLUS, shell
from oracle import band, linear_program, worst_error

import remezcli
from remezcli.formats.read.coefficients import CoefficientFile
from remezcli.formats.write.catalog import FORMATS

MISS = "taps = 11\n" + LOWPASS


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
    specs = [SPECS / f"{name}.toml" for name in ("papers/ahsan_7", "hilbert", "papers/lai_1", "papers/burrus_lowpass")]
    assert shell("remez", "check", *specs, "--jobs", 3) == shell("remez", "check", *specs, "--jobs", 1)


def test_a_folder_with_no_spec_is_an_error(remez):
    result = remez("check", ".")
    assert result.status == 2 and "no spec" in result.err


def test_strict(remez):
    assert [remez("check", *flags, spec=SURPLUS).status for flags in ([], ["--strict"])] == [0, 1]


def test_junit_and_json(folder, remez):
    Path("specs/miss.toml").write_text(MISS.replace("gain = 0", 'gain = 0\nname = "<a> & \\u0001 ]]>"'))
    record = json.loads(remez("check", folder, "--junit", "out.xml", "--json", "-j", 1).out)
    assert [(spec["status"], spec["met"]) for spec in record["specs"]] == [(2, False), (0, True), (1, False)]
    root = ElementTree.parse("out.xml").getroot()
    assert (root.tag, root.get("tests"), root.get("failures"), root.get("errors")) == ("testsuites", "7", "2", "1")
    assert [[child.tag for case in suite.iter("testcase") for child in case] for suite in root] == [
        ["error"],
        [],
        ["failure"] * 2,
    ]
    assert [case.get("name").split(" (")[0] for case in root[2].iter("testcase")] == [
        "band 1",
        "<a> & \\x01 ]]>",
        "transition band",
    ]


def test_github_annotations_are_on_the_bands_line(remez, monkeypatch):
    monkeypatch.setenv("GITHUB_ACTIONS", "true")
    Path("a,b:c.toml").write_text(MISS.replace("gain = 0", 'gain = 0\nname = "5%,\\n::error::x"'))
    lines = [line for line in remez("check", "a,b:c.toml").out.splitlines() if line.lstrip().startswith("::")]
    assert len(lines) == 2
    assert lines[1].startswith(
        "::error file=a%2Cb%3Ac.toml,line=9,title=5%25%2C%0A%3A%3Aerror%3A%3Ax (12 to 24 kHz)::5%25,%0A"
    )


@pytest.mark.parametrize("form", [form for form in FORMATS if form not in ("c-source", "verilog", "testbench")])
@pytest.mark.parametrize("quantize", ["", '[quantize]\nformat = "q15"\n', "[quantize]\nbits = 13\n"])
def test_every_format_reads_back(form, quantize, remez):
    spec = 'fs = 8000\nkind = "hilbert"\ntaps = 21\n[[band]]\nedges = [600, 3400]\ndeviation = 0.01\n' + quantize
    path = "f" + FORMATS[form].extensions[0]
    written = remez("design", "--format", form, "-o", path, spec=spec)
    refused = (FORMATS[form].taps == "integers" and not quantize) or (form == "cmsis" and "13" in quantize)
    assert written.status == (2 if refused else 0)
    if not refused:
        loaded = remezcli.load_spec("spec.toml")
        taps = CoefficientFile(path).read(loaded).taps.values
        assert taps == pytest.approx(remezcli.design_filter(loaded).coefficients, abs=0 if quantize else 3e-8)
        assert remez("check", "spec.toml", "--coeffs", path, "--strict").status == 0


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
    assert result.status == 1 and "do not have linear phase" in result.out
    assert sorted(os.listdir()) == ["coarse.csv", "skewed.csv", "spec.toml"]


WEIGHTS_ONLY = "fs = 1000\ntaps = {}\n[[band]]\nedges = [0, 100]\ngain = 1\n[[band]]\nedges = [200, 500]\ngain = 0\n"
Q15 = '[quantize]\nformat = "q15"\n'


@pytest.mark.parametrize(
    ("spec", "taps", "says"),
    [
        (WEIGHTS_ONLY.format(9) + Q15, [1, 20, 300, 900, 999, 900, 300, 20, 1], "far from optimal"),
        ((SPECS / "constrained_least_squares.toml").read_text(), np.pad([0.25, 0.5, 0.25], 29), "takes up all of"),
        ("fs = 2\ntaps = 5\n[[band]]\nedges = [0.5, 1]\ngain = 1\n", [0.1, 0.3, 0.3, 0.1], "any would pass"),
    ],
    ids=["integers", "all slope", "no optimum of that length"],
)
def test_what_no_limit_judged_is_not_passed_in_silence(spec, taps, says, remez):
    Path("taps.csv").write_text("\n".join(map(str, taps)))
    result = remez("check", "--coeffs", "taps.csv", "--strict", spec=spec)
    assert result.status == 1 and says in result.out


@pytest.mark.parametrize(
    "spec",
    [
        'fs = 1000\nkind = "halfband"\ntaps = 31\n[[band]]\nedges = [0, 105]\ngain = 1\n',
        WEIGHTS_ONLY.format(61) + Q15,
        WEIGHTS_ONLY.format(31) + '[quantize]\nbits = 6\nmethod = "round"\n',
        (SPECS / "constrained_least_squares.toml").read_text(),
    ],
    ids=["float32", "q15", "6 bits", "a jump"],
)
def test_rounding_does_not_make_our_own_header_far_from_optimal(spec, remez):
    assert remez("design", "-o", "f.h", spec=spec).status == 0
    assert "far from" not in remez("check", "--coeffs", "f.h", spec=spec).out
