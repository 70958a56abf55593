"""Gain and phase tables, as instruments and equaliser programs write them."""

import json
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import scipy.signal
import tomli
from helpers import SEEDED, SPECS
from hypothesis import given
from hypothesis import strategies as st
from oracle import response

import remezcli

HERTZ, DECIBELS = [100, 1000, 8000], [-3.0, 0.0, 1.5]
COLUMNS = "frequency,raw,error,equalization\n100,5,4,-3\n1000,1,1,0\n8000,2,-2,1.5\n"
# A key that has an extension is the file's name. Each file says for itself that it is in dB.
TABLES = {
    "header": "Frequency (Hz),Gain (dB)\n100,-3\n1000,0\n8000,1.5\n",
    "units in cells": "100 Hz,-3 dB\n1 kHz,0 dB\n8kHz,+1.5dB\n",
    "units and spaces": "100 Hz  -3 dB\n1 kHz  0 dB\n8 kHz  1.5 dB\n",
    "units below the names": "f;level\nkHz;dB\n0,1;-3\n1;0\n8;1,5\n",
    "headless.frd": "100 -3 40\n1000 0 0\n8000 1.5 -70\n",
    "GraphicEQ": "# a preset\nGraphicEQ: 100 -3; 1000 0.0; 8000 1.5\n",
    "footer": "Hz,dB\n100,-3\n1000,0\n8000,1.5\n\nMeasured on 2 May\nMean,-0.5\n",
    "REW": "* Measurement data by REW\n* Freq(Hz) SPL(dB) Phase(degrees)\n100 -3 10\n1000 0 20\n8000 1.5 30\n",
    "phase first": "Phase (deg)\tFreq (Hz)\tMagnitude (dB)\n10\t100\t-3\n20\t1000\t0\n30\t8000\t1.5\n",
    "digits in groups": "f;dB\n100;-3\n1 000;0\n8\u202f000,0;1,5\n",
    "digits in Swiss groups": "f\tdB\n100\t-3\n1'000\t0\n8'000\t1.5\n",
    "k for thousands": "Hz\tdB\n100\t-3\n1k\t0\n8k\t1.5\n",
    "an index first": "n,f,dB\n0,100,-3\n1,1000,0\n2,8000,1.5\n",
    "a title of three words.frd": "Sensitivity -12.3 dBFS\n100 -3 0\n1000 0 0\n8000 1.5 0\n",
    "the unit in a title.frd": "# frequency in kHz\n0.1 -3\n1 0\n8 1.5\n",
    "GraphicEQ, wrapped": "GraphicEQ: 100 -3; 1000 0;\n8000 1.5\n",
    "GraphicEQ with a preamp": "Preamp: -4,5 dB\nFilter 1: OFF PK\nGraphicEQ: 100 1.5; 1000 4.5; 8000 6\n",
    "millihertz": "f (mHz),dB\n1e5,-3\n1e6,0\n8e6,1.5\n",
    "millihertz in cells": "100000 mHz,-3 dB\n1 kHz,0 dB\n8000000 mHz,1.5 dB\n",
    "megahertz": "f (MHz),dB\n0.0001,-3\n0.001,0\n0.008,1.5\n",
    "megahertz in lower case": "freq_mhz,gain_db\n0.0001,-3\n0.001,0\n0.008,1.5\n",
    "a loss in negative decibels": "Hz,Insertion loss (dB)\n100,-3\n1000,0\n8000,1.5\n",
    "settings above the header": "Model,X1\nLevel,0.25\nHz,dB,remark\n100,-3\n1000,0,see #2\n8000,1.5\n",
    "names of several words": "Frequency (kHz) Sound level (dB)\n0.1 -3\n1 0\n8 1.5\n",
    "units after slashes": "f/kHz gain/dB\n0.1 -3\n1 0\n8 1.5\n",
    "a title with a comma": "Mic at 48 kHz, in dB\n100,-3\n1000,0\n8000,1.5\n",
    "falling": "Hz,dB\n8000,1.5\n1000,0\n100,-3\n",
}


def load(text, name="", key="gain", edges=(100, 8000), band=None, **curve):
    path = Path(name if "." in name else "table.csv")
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    table = {"edges": list(edges), key: {"table": str(path), **curve}, **(band or {})}
    return remezcli.load_spec({"fs": 48000, "taps": 31, "band": [table]})


def decibels(spec, at=HERTZ):
    (band,) = spec.bands
    return 20 * np.log10(band.gain.at(np.array(at, float), band.edges, spec.fs))


def warned(spec):
    return [type(note) for note in spec.notes if note.is_warning]


@pytest.mark.parametrize("form", TABLES)
def test_forms(form):
    spec = load(TABLES[form], form)
    assert decibels(spec) == pytest.approx(DECIBELS) and not warned(spec)


@pytest.mark.parametrize("column", ["equalization", "Equalization", 4, "4"])
def test_column(column):
    spec = load(COLUMNS, key="gain_db", column=column)
    assert decibels(spec) == pytest.approx(DECIBELS) and not warned(spec)


@pytest.mark.parametrize(
    ("text", "given", "says", "settled", "wanted"),
    [
        (COLUMNS, {"key": "gain_db"}, "column = .* 4 equalization", {"key": "gain_db", "column": 4}, DECIBELS),
        ("100 -3 9\n1000 0 8\n8000 1.5 7\n", {}, "column = .*2, 3", {"key": "gain_db", "column": 2}, DECIBELS),
        ("100,-3\n1000,0\n8000,1.5\n", {}, "Write gain_db", {"key": "gain_db"}, DECIBELS),
        ("100,71\n1000,75\n8000,78\n", {}, "Write gain_db", {"key": "gain_db"}, [71, 75, 78]),
        ("Hz,gain (linear)\n100,100\n8000,100\n", {"key": "gain_db"}, "Write gain$", {}, [40, 40, 40]),
        ("Hz,Attenuation (dB)\n100,-0.1\n1000,2\n8000,6\n", {}, "invert = true", {"invert": True}, [0.1, -2, -6]),
        ("Hz,cable_loss_db\n100,0\n1000,2\n8000,6\n", {}, "invert = false", {"invert": False}, [0, 2, 6]),
    ],
)
def test_what_can_be_read_two_ways_is_refused_with_the_key_that_settles_it(text, given, says, settled, wanted):
    with pytest.raises(remezcli.SpecError, match=says):
        load(text, **given)
    assert decibels(load(text, **settled)) == pytest.approx(wanted)


@pytest.mark.parametrize(
    ("header", "row", "keys"),
    [
        ("frequency,real,imag", "{f},{re},{im}", {}),
        ("Freq (Hz);Im(H);Re(H)", "{f};{im};{re}", {}),
        ("f,gain_real,gain_imaginary", "{f},{re},{im}", {}),
        ("f,S11 re,S11 im,S21 re,S21 im", "{f},0.1,0.2,{re},{im}", {"column": "S21"}),
        ("f,re(a),im(a),re(b),im(b)", "{f},0.1,0.2,{re},{im}", {"column": "b"}),
    ],
)
def test_real_and_imaginary_columns_give_a_magnitude_and_a_phase(header, row, keys):
    hertz = np.array(HERTZ)
    lowpass = 1 / (1 + 1j * hertz / 1000)
    text = "\n".join([header, *(row.format(f=f, re=h.real, im=h.imag) for f, h in zip(HERTZ, lowpass, strict=True))])
    for key in ("gain", "gain_db"):
        assert decibels(load(text, key=key, **keys)) == pytest.approx(-10 * np.log10(1 + (hertz / 1000) ** 2))
    (band,) = load(text, key="phase_deg", band={"gain": 1}, **keys).bands
    assert band.phase.at(hertz, band.edges, 48000) == pytest.approx(-np.degrees(np.arctan(hertz / 1000)))


def test_radians():
    text = f"w (rad/s),phase (rad)\n0,0\n{2 * np.pi * 9000},{-np.pi / 2}\n"
    (band,) = load(text, key="phase_deg", band={"gain": 1}).bands
    assert band.phase.at(np.array(HERTZ), band.edges, 48000) == pytest.approx([-1, -10, -80])


@pytest.mark.parametrize("key", ["gain", "gain_db", "phase_deg", "weight"])
def test_a_band_of_one_frequency_has_no_slope(key):
    def loaded(ends):
        point = {"edges": [0.5, 0.5], **({} if key == "gain_db" else {"gain": 1}), key: ends}
        return remezcli.load_spec({"fs": 2, "taps": 21, "band": [{"edges": [0, 0.3], "gain": 1}, point]})

    with pytest.raises(remezcli.SpecError, match=f"{key}: has two values"):
        loaded([1, 2])
    assert loaded([2, 2]).bands[1].edges == (0.5, 0.5)


def test_invert_then_offset_then_extend():
    spec = load(TABLES["header"], edges=(0, "nyquist"), invert=True, offset_db="-6 dB", extend=True)
    assert decibels(spec, [0, *HERTZ, 24000]) == pytest.approx([-3, -3, -6, -7.5, -7.5])


def test_a_linear_gain_is_inverted_between_its_points_too():
    at = np.linspace(100, 8000, 500)
    expected = -20 * np.log10(np.interp(at, [100, 8000], [0.5, 4]))
    assert decibels(load("100,0.5\n8000,4\n", invert=True), at) == pytest.approx(expected, abs=1e-3)


def test_a_phase_comes_from_its_own_column_unwrapped():
    text = "100 -3 -100\n1000 0 -170\n8000 1.5 120\n"
    (band,) = load(text, "a.frd", "phase_deg", band={"gain": 1}, invert=True).bands
    assert band.phase.at(np.array(HERTZ), band.edges, 48000) == pytest.approx([100, 170, 240])


@pytest.mark.parametrize(
    ("text", "keys", "says"),
    [
        (COLUMNS, {"column": "target"}, "2 raw, 3 error, 4 equalization"),
        (COLUMNS, {"column": 1}, "is the frequency"),
        (TABLES["header"], {"edges": (0, 8000)}, "extend = true"),
        (TABLES["header"], {"key": "phase_deg", "band": {"gain": 1}}, "is a phase"),
        (TABLES["headless.frd"], {"key": "phase_deg", "band": {"gain": 1}, "offset_db": 1}, "not for a phase"),
        ("100,1\n1000,0\n8000,1\n", {"invert": True}, "reaches 0"),
        ("Hz,dB\n100,-3\nn/a\n1000,0\n8000,1\n", {}, "table.csv:3"),
        ("f,dB\n100,-3\n1 000,0\n8 000,1\n", {}, 'table.csv:3: "1 000" has its digits in groups'),
        ("f,dB\n1'000,0\n8'000,1\n", {}, "table.csv:2: .* in groups"),
        ("100 -3\n1 000 0\n8 000 1\n", {}, 'table.csv:2: "1 000" has its digits in groups'),
        ("f;raw;eq\n100;1;-3\n1.000.000;2;0\n8.000.000;3;1\n", {}, "table.csv:3: .* in groups"),
        ("f;raw;eq\n100x;1;-3\n200x;2;0\n", {}, "first column"),
        ("500Hz\t-38.2\n100\t-3\n1000\t0\n8000\t1\n", {}, "table.csv:1"),
        ("100\t-3\n1,000\t0\n8,000\t1\n", {}, "thousands"),
        ("GraphicEQ: 100 1; 8000 2\nGraphicEQ: 100 3; 8000 4\n", {}, "second GraphicEQ"),
        ("GraphicEQ: 100 1; 8000 2\nFilter 1: ON PK Fc 50 Hz Gain -3 dB Q 1\n", {}, "table.csv:2: .*Filter"),
        ("Preamp: -6 dB\n" + TABLES["header"], {}, "table.csv:1: .*offset_db"),
        ("f,S11 re,S11 im,S21 re,S21 im\n100,1,0,1,0\n8000,1,0,1,0\n", {}, "Give column"),
    ],
)
def test_refusals(text, keys, says):
    with pytest.raises(remezcli.SpecError, match=says):
        load(text, **keys)


@SEEDED
@given(st.sampled_from(list(TABLES)), st.integers(0, 80), st.integers(0, 9), st.binary(max_size=4) | st.none())
def test_no_table_ends_in_a_traceback(form, start, cut, inserted):
    content = TABLES[form].encode()
    try:
        spec = load(content[:start] + (inserted or b"") + content[start + cut :], form, extend=True)
        assert np.isfinite(spec.bands[0].gain_marks).all()
    except remezcli.SpecError as error:
        assert "band 1" in str(error)


def test_the_microphone_correction_flattens_its_microphone():
    taps = remezcli.design_filter(remezcli.load_spec(SPECS / "microphone_correction.toml")).coefficients
    hertz, microphone = np.loadtxt(SPECS / "microphone_correction.txt", skiprows=1).T
    corrected = microphone + 20 * np.log10(np.abs(scipy.signal.freqz(taps, worN=hertz, fs=48000)[1]))
    assert corrected == pytest.approx(-2.5, abs=0.101)


@pytest.mark.parametrize(
    ("keys", "is_valid"),
    [
        ('[quantize]\nformat = "Q15"', True),
        ('[quantize]\nbits = "MIN"', True),
        ('[quantize]\nbits = "12"', True),
        ('[transition]\nconstraint = "b"', True),
        ('[solver]\nalgorithm = "Op-Remez"', True),
        ('[quantize]\nformat = "q16"', False),
        ("[quantize]\nbits = 3", False),
    ],
)
def test_the_schema_takes_the_spellings_that_we_do(keys, is_valid, remez):
    Path("t.csv").write_text(TABLES["header"])
    curve = '{ table = "t.csv", column = 2, invert = true, offset_db = -1, extend = true }'
    spec = f"fs = 48000\n[[band]]\nedges = [0, 8000]\nripple_db = 1\ngain = {curve}\n{keys}\n"
    assert jsonschema.Draft7Validator(json.loads(remez("schema").out)).is_valid(tomli.loads(spec)) == is_valid
    assert (remez("expand", spec=spec).status == 0) == is_valid


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("gain_db", "0,0\n2000,-6\n4000,-3\n"),
        ("gain", "Frequency (Hz),Gain (dB)\r\n0,0\r\n2000,-6\r\n4000,-3\r\n"),
        ("gain", "\ufeffMy microphone\nf/kHz;Pegel in dB\n0,0;0\n2,0;-6,0\n4,0;-3,0\n"),
        ("gain", "Gain,Frequency,Note\ndB,Hz,-\n0,0,ok\n-6,2000,ok\n-3,4000,ok\n"),
        ("gain", "* Measurement\n* Freq(Hz) SPL(dB) Phase(degrees)\n4000 -3 9\n2000 -6 8\n0 0 7\n"),
    ],
)
def test_a_table_is_read_as_people_save_it(key, text, remez):
    def spec(curve):
        return f"fs = 10000\ntaps = 21\n[[band]]\nedges = [0, 4000]\n{curve}\n"

    Path("sub").mkdir()
    Path("sub/eq.csv").write_bytes(text.encode())
    Path("sub/eq.toml").write_text(spec(f'{key} = {{ table = "eq.csv" }}'))
    inline = remez("design", spec=spec("gain_db = { points = [[0, 0], [2000, -6], [4000, -3]] }")).taps
    assert np.array_equal(remez("design", "sub/eq.toml").taps, inline)
    assert np.abs(response(inline, [0.2, 0.6])) == pytest.approx(10 ** (np.array([-3, -4.5]) / 20), abs=0.02)


@pytest.mark.parametrize("octaves", ["1/6", 1])
def test_smoothing_is_the_mean_in_decibels_on_a_logarithmic_axis(octaves):
    hertz = np.array([0, 50, 90, 100, 104, 105, 400, 420, 3000, 8000])
    levels = np.array([1, -2, 4, -9, 3, 8, -5, 6, 0, 2.0])
    text = "Hz,dB\n" + "".join(f"{f},{level}\n" for f, level in zip(hertz, levels, strict=True))
    half = 2 ** ((1 / 6 if octaves == "1/6" else 1) / 2)

    def means(at):
        return [np.interp(np.geomspace(f / half, min(f * half, 8000), 100001), hertz, levels).mean() for f in at]

    spec, between = load(text, smooth_octaves=octaves), np.geomspace(60, 7900, 150)
    assert decibels(spec, hertz[1:]) == pytest.approx(means(hertz[1:]), abs=1e-3)
    assert decibels(spec, between) == pytest.approx(means(between), abs=np.ptp(levels) / 64)


@pytest.mark.parametrize("text", ["Hz,dB\n100,-20\n1000,0\n8000,20\n", "Hz,linear gain\n100,0.1\n1000,1\n8000,10\n"])
def test_the_ceiling_comes_after_invert_and_offset_and_leaves_the_rest_alone(text):
    at = np.linspace(100, 8000, 500)
    whole = decibels(load(text, invert=True, offset_db=3), at)
    assert decibels(load(text, invert=True, offset_db=3, max_db=6), at) == pytest.approx(np.minimum(whole, 6))


@pytest.mark.parametrize(
    ("text", "keys", "says"),
    [
        (TABLES["header"], {"smooth_octaves": 6}, 'write "1/6"'),
        ("Hz,linear gain\n100,0\n8000,1\n", {"smooth_octaves": 1}, "reaches 0"),
        ("Hz,dB\n-100,0\n8000,1\n", {"smooth_octaves": 1}, "negative frequencies"),
        (TABLES["REW"], {"key": "phase_deg", "band": {"gain": 1}, "max_db": 1}, "not for a phase"),
    ],
)
def test_smoothing_and_the_ceiling_are_refused_where_they_mean_nothing(text, keys, says):
    with pytest.raises(remezcli.SpecError, match=says):
        load(text, **keys)


@pytest.mark.parametrize(
    ("name", "head", "row", "keys"),
    [
        ("a.s2p", "! a lowpass\n# Hz S DB R 50\n! freq S11 S21\n", "{f} -9 1 {db} {deg} -40 2 -9 3 ! row\n", {}),
        ("a.S2P", "#khz ri s r 75\n", " {k}\t0.1 0  {re} {im}  0 0  0.1 0\n", {}),
        ("a.s2p", "#\n", "{g} 0.1 1 0.5 2 {mag} {deg} 0.1 3\n", {"column": "S12"}),
        (
            "a.s2p",
            "[Version] 2.0\n# Hz S MA\n[Two-Port Data Order] 12_21\n[Network Data]\n",
            "{f} 1 1 1 2 {mag} {deg} 1 3\n",
            {},
        ),
        ("a.s1p", "# Hz S DB R 50\n", "{f} {db} {deg}\n", {}),
        ("polar.txt", "Freq.\tV(out)\r\n", "{f:e}\t({db:e}dB,{deg:e}°)\r\n", {}),
        ("cartesian.txt", "Freq.\tV(out)\nStep Information: R=1K  (Run: 1/1)\n", "{f:e}\t{re:e},{im:e}\n", {}),
        ("two.txt", "Freq.\tV(in)\tV(a,b)\n", "{f:e}\t(0e0dB,0e0°)\t({db:e}dB,{deg:e}°)\n", {"column": "V(a,b)"}),
    ],
)
def test_touchstone_and_ltspice(name, head, row, keys):
    lowpass = 1 / (1 + 1j * np.array(HERTZ) / 1000)
    levels, phases = 20 * np.log10(np.abs(lowpass)), np.angle(lowpass, deg=True)
    text = head + "".join(
        row.format(f=f, k=f / 1e3, g=f / 1e9, db=db, deg=deg, mag=abs(h), re=h.real, im=h.imag)
        for f, h, db, deg in zip(HERTZ, lowpass, levels, phases, strict=True)
    )
    noise = "! noise\n100 0.7 0.6 69 0.4\n" * name.endswith("2p")
    data = (text + noise).encode("cp1252")
    for key in ("gain", "gain_db"):
        assert decibels(load(data, name, key, **keys)) == pytest.approx(levels, abs=1e-5)
    (band,) = load(data, name, key="phase_deg", band={"gain": 1}, **keys).bands
    assert band.phase.at(np.array(HERTZ), band.edges, 48000) == pytest.approx(phases, abs=1e-4)


@pytest.mark.parametrize("options", ["", "# Hz Z RI\n"])
def test_touchstone_needs_s_parameters(options):
    with pytest.raises(remezcli.SpecError, match="needs S-parameters"):
        load(options + "100 1 0\n8000 1 0\n", "a.s1p")
