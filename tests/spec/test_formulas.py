"""Formulas and parameters: what they compute, what they refuse, and that no text is run as code."""

import cmath
import json
import math
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from helpers import SEEDED, words
from hypothesis import given
from hypothesis import strategies as st
from oracle import magnitude

import remezcli
from remezcli.model.formula import FUNCTIONS, MOST_CHARACTERS, MOST_DEPTH, parse

TUNABLE = """\
fs = "8 kHz"
taps = "2 * half + 1"

[parameters]
stop = "cutoff + fs / 16"
cutoff = "1 kHz"
half = 15

[[band]]
edges = [0, "cutoff"]
gain = 1

[[band]]
edges = ["stop", "nyquist"]
gain = 0
"""


def curve(formula, edges=(0, 3000), key="gain", **keys):
    band = {"edges": list(edges), key: {"formula": formula}, "deviation": 0.01}
    return {"fs": 8000, "band": [band | ({"gain": 1} if key == "phase_deg" else {})], **keys}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3 ** 2 / 4", 5.5),
        ("-2 ** 2", -4),
        ("2 ** 3 ** 2", 512),
        ("7 / 2", 3.5),
        ("sqrt(2) * cos(pi / 4)", 1),
        ("20 * log10(1e-3) + log2(8) + log(exp(2))", -55),
        ("sinc(0) + sinc(0.5)", 1 + 2 / math.pi),
        ("max(1, 3, 2) - min(4, -1)", 4),
        ("degrees(arg(1 + 1j)) + abs(3 + 4j)", 50),
        ("floor(2.7) + ceil(2.1) + round(2.6)", 8),
    ],
)
def test_arithmetic_is_the_usual(text, value):
    assert parse(text).value({}) == pytest.approx(value, rel=1e-14)


def test_parameters_stand_for_numbers_in_any_order_and_set_overrides_them(remez):
    def spec_of(*flags):
        record = json.loads(remez("design", "--format", "json", *flags, spec=TUNABLE).out)
        return record["taps"], [band["edges"] for band in record["bands"]], record["parameters"]["cutoff"]

    assert spec_of() == (31, [[0, 1000], [1500, 4000]], 1000)
    assert spec_of("--set", "cutoff=2k", "--set", "half=max(3, 10)") == (21, [[0, 2000], [2500, 4000]], 2000)


def test_the_spec_in_the_json_designs_the_same_filter(remez):
    record = json.loads(remez("design", "--format", "json", spec=remez("init", "de-emphasis").out).out)
    assert remezcli.design_filter(record["spec"]).coefficients.tolist() == record["coefficients"]


@pytest.mark.parametrize(
    ("old", "new", "line", "says"),
    [
        ('"cutoff"]', '"cutof"]', 10, "the name cutof is not known. Did you mean cutoff?"),
        ('"cutoff"]', '"cutoff^2"]', 10, "Write a power with **"),
        ('"cutoff"]', '"1 / (half - 15)"]', 10, "has no finite value"),
        ('"cutoff"]', '"9 ** 9 ** 9 ** 9"]', 10, "has no finite value"),
        ('"cutoff"]', '"2 * f"]', 10, "f is known only to a curve"),
        ('"cutoff"]', '"open(1)"]', 10, "the function open is not known"),
        ('"cutoff"]', '"cutoff.real"]', 10, "this is not arithmetic"),
        ('"cutoff"]', f'"{"1+" * MOST_CHARACTERS}1"]', 10, f"limited to {MOST_CHARACTERS} characters"),
        ('"cutoff"]', f'"{"-" * MOST_DEPTH}cutoff"]', 10, f"limited to a depth of {MOST_DEPTH}"),
        ('"1 kHz"', '"stop - 5"', 5, "it depends on itself"),
        ("half = 15", "half = 15.25", 2, "not a whole number"),
        ("half = 15", "half = 15\npi = 3", 8, "formulas have their own use for this name"),
        ("gain = 1\n", 'gain = { formula = "1 / (f - 333.3)" }\n', 11, "f = 333.3"),
        ("gain = 1\n", 'gain = { formula = "tan(f / 500)" }\n', 11, "f = 785.398"),
        ("gain = 1\n", 'gain = { formula = "1 / s" }\n', 11, "no finite value at f = 0"),
        ("gain = 1\n", 'gain = { formula = "sqrt(500 - f)" }\n', 11, "no finite value"),
        ("gain = 1\n", 'gain = { formula = "floor(f)" }\n', 11, "makes steps"),
        ("gain = 1\n", 'gain = { formula = "2 + sin(f * 100)" }\n', 11, "turns more than"),
    ],
    ids=lambda each: str(each)[:30],
)
def test_a_bad_formula_is_an_error_at_its_line(remez, old, new, line, says):
    result = remez("design", spec=TUNABLE.replace(old, new))
    assert result.status == 2
    assert says in words(result.err)
    assert f"spec.toml:{line}:" in result.err or (says == "it depends on itself" and "spec.toml:6:" in result.err)


def test_set_names_a_parameter_that_the_spec_lacks(remez):
    result = remez("design", "--set", "cutof=5", spec=TUNABLE)
    assert (result.status, "Did you mean cutoff?" in result.err) == (2, True)


def test_a_resonance_between_any_grid_s_points_is_judged():
    """Its peak of 1 is a thousandth of a hertz wide, and taps of zero miss it by just that."""
    spec = curve("1 / (1 + 1j * (f - 1234.5678) / 0.0005)")
    (band,) = remezcli.measure_filter(np.zeros(11), spec).bands
    assert (band.deviation, band.frequency) == pytest.approx((1, 1234.5678), rel=1e-6)


def test_a_phase_may_be_a_formula():
    design = remezcli.design_filter(curve("degrees(arg(1 / (1 + s * 1e-4)))", key="phase_deg", delay=12))
    for f in (500, 1500, 3000):
        reached = np.exp(-2j * np.pi * f / 8000 * (np.arange(design.taps) - 12)) @ design.coefficients
        assert abs(reached - cmath.exp(-1j * math.atan(2 * math.pi * f * 1e-4))) <= 0.01


def decibels_of_starter(remez, kind, frequencies, *flags):
    Path("start.toml").write_text(remez("init", kind).out)
    record = json.loads(remez("design", "start.toml", "--format", "json", *flags).out)
    at = np.array(frequencies) / (record["fs"] / 2)
    return [20 * np.log10(magnitude(np.array(each["coefficients"]), at)) for each in record.get("members", [record])]


# IEC 61672-1:2013, table 3, for each third of an octave from 16 Hz to 20 kHz: the weighting and class 1's limits, in dB
A_WEIGHTING = [-56.7, -50.5, -44.7, -39.4, -34.6, -30.2, -26.2, -22.5, -19.1, -16.1, -13.4, -10.9, -8.6, -6.6, -4.8]
A_WEIGHTING += [-3.2, -1.9, -0.8, 0, 0.6, 1, 1.2, 1.3, 1.2, 1, 0.5, -0.1, -1.1, -2.5, -4.3, -6.6, -9.3]
CLASS_1_ABOVE = [2, 2, 2, 1.5, *[1] * 14, 0.7, *[1] * 6, 1.5, 1.5, 1.5, 2, 2, 2.5, 3]
CLASS_1_BELOW = [4, 2, 1.5, 1.5, *[1] * 14, 0.7, *[1] * 6, 1.5, 2, 2.5, 3, 5, 16, math.inf]


def test_the_a_weighting_starter_meets_class_1(remez):
    thirds = np.arange(-18, 14)  # from 1 kHz, which is where the standard's weightings count from
    (reached,) = decibels_of_starter(remez, "a-weighting", 1000 * 10 ** (thirds / 10))
    errors = reached - reached[thirds == 0] - A_WEIGHTING
    assert (errors <= CLASS_1_ABOVE).all() and (-errors <= CLASS_1_BELOW).all()
    # From 100 Hz the starter allows 0.1 dB, and the table is rounded by up to half of that.
    assert (reached - A_WEIGHTING)[thirds >= -10] == pytest.approx(0, abs=0.151)


@pytest.mark.parametrize(("tau", "corner"), [("75e-6", 2122), ("50e-6", 3183)])
def test_the_de_emphasis_starter_is_3_db_down_at_its_corner(remez, tau, corner):
    (reached,) = decibels_of_starter(remez, "de-emphasis", [0, corner], "--set", f"tau={tau}")
    assert reached == pytest.approx([0, -3.01], abs=0.052)


def test_the_crossover_starter_is_6_db_down_at_its_corner_and_sums_flat(remez):
    low, high = decibels_of_starter(remez, "crossover", [2000, 1000, 4000, 100, 15000])
    assert (low[0], high[0], high[1], low[2]) == pytest.approx((-6.02, -6.02, -24.6, -24.6), abs=0.17)
    assert 10 ** (low / 20) + 10 ** (high / 20) == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize("stages", [{"cascade": {}}, {"resample": {"to": 2000}}])
@pytest.mark.parametrize(
    ("edges", "gain"), [([0, 500], 0), ([0, 500], {"formula": "0 * f"}), ([500, 500], [0, 0])], ids=str
)
def test_stages_that_would_pass_nothing_are_refused(stages, edges, gain):
    bands = [{"edges": edges, "gain": gain, "deviation": 0.01}, {"edges": [900, 4000], "gain": 0, "deviation": 0.01}]
    with pytest.raises(remezcli.SpecError, match="needs a passband"):
        remezcli.design_filter({"fs": 8000, "band": bands, **stages})


def test_a_passband_that_rises_from_zero_to_an_auto_edge_is_a_passband():
    bands = [
        {"edges": [0, "auto"], "slope": 1, "deviation": 0.03},
        {"edges": [2000, "nyquist"], "gain": 0, "deviation": 0.003},
    ]
    spec = {"fs": 8000, "kind": "differentiator", "taps": 33, "band": bands, "resample": {"to": 4000, "max_stages": 1}}
    assert remezcli.design_filter(spec).met


ATOMS = st.sampled_from(["f", "s", "fs", "a", "pi", "0", "1", "2", "0.5", "1e308", "1e-320", "1j", "1000", "9" * 400])
FORMULAS = st.recursive(
    ATOMS,
    lambda inner: st.one_of(
        st.builds("({} {} {})".format, inner, st.sampled_from(["+", "-", "*", "/", "**"]), inner),
        st.builds("{}({})".format, st.sampled_from(sorted(FUNCTIONS)), inner),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner),
    ),
    max_leaves=8,
)
PYTHON = [
    "__import__('os')",
    "open('x','w')",
    "lambda",
    "().__class__",
    "[",
    "]",
    "for",
    "in",
    "if",
    "else",
    "not",
    ":=",
]
PYTHON += [
    "exec",
    "eval",
    "yield",
    "await",
    "f'{1}'",
    "*",
    "**",
    "(",
    ")",
    ",",
    ".",
    "1",
    "a",
    " ",
    "\n",
    "\0",
    "...",
    "True",
]
TEXTS = st.one_of(FORMULAS, st.lists(st.sampled_from(PYTHON), max_size=8).map("".join), st.text(max_size=20))


def attempt(raw):
    try:
        return remezcli.load_spec(raw)
    except remezcli.SpecError as error:
        assert all(mistake.message for mistake in error.mistakes)
        return None


@pytest.mark.filterwarnings("error")
@SEEDED
@given(TEXTS)
def test_any_text_is_a_finite_curve_or_a_spec_error(text):
    if spec := attempt(curve(text, (10, 3000), parameters={"a": 3})):
        assert np.isfinite(spec.bands[0].gain_marks).all()
    if spec := attempt({**curve("1"), "parameters": {"a": 3, "b": text}}):
        assert math.isfinite(spec.parameters["b"])


def test_no_text_runs_code():
    """Python tells an audit hook of each piece of code that it runs."""
    events, is_watching = [], False
    sys.addaudithook(lambda event, _: events.append(event) if is_watching else None)

    @SEEDED
    @given(TEXTS)
    def evaluate(text):
        nonlocal is_watching
        is_watching = True
        with suppress(ValueError):
            parse(text).value(dict.fromkeys(parse(text).names, 1.0))
        is_watching = False

    evaluate()
    assert "compile" in events  # which is the parser's own event
    assert not {"exec", "os.system"}.intersection(events)
