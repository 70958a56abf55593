"""Our own files pass the spec that they were designed for."""

import json
import re
from pathlib import Path

import pytest
from helpers import LOWPASS, slow_after


def test_our_own_trimmed_halfband_coe_passes_strict(remez):
    spec = 'fs = 2\nkind = "halfband"\ntaps = 63\n[[band]]\nedges = [0, 0.3]\n[quantize]\nbits = 9\nmethod = "round"\n'
    assert remez("design", spec=spec).taps[0] == 0
    assert remez("design", "-o", "f.coe", spec=spec).status == 0
    assert remez("check", "--strict", "--coeffs", "f.coe", spec=spec).status == 0


@pytest.mark.parametrize("slope", ["gain = [1, 1.3]", "gain_db = [0, 3]", "delay = 8\nphase_deg = [0, 20]"])
def test_taps_for_a_slope_with_an_auto_edge_pass_their_own_check(remez, slope):
    text = "taps = 20\n" + LOWPASS.replace(" 8000", ' "auto"').replace("gain = 1", slope).replace("= 60", "= 30")
    assert remez("design", "-o", "own.h", spec=text).status == 0
    assert remez("check", "--coeffs", "own.h", spec=text).status == 0


def test_one_tap_in_vhdl_reads_back(remez):
    text = 'fs = 2\n[[band]]\nedges = [0, 1]\ngain = 0.75\ndeviation = 0.001\n[quantize]\nformat = "q15"\n'
    assert remez("design", "-o", "one.vhd", spec=text).status == 0
    assert json.loads(remez("analyze", "one.vhd", "--json").out)["coefficients"] == [0.75]


def chain(fs, to, edges, more=""):
    bands = (
        f'[{{ edges = [0, {edges[0]}], ripple_db = 0.5 }}, {{ edges = [{edges[1]}, "nyquist"], attenuation_db = 45 }}]'
    )
    return f"fs = {fs}\nband = {bands}\n" + (f"resample = {{ to = {to}{more} }}\n" if to else more)


CURVE = ", ".join(f"[{500 * at}, {at % 5 / 10}]" for at in range(49))
KINDS = {
    "lowpass": LOWPASS,
    "half-band": 'fs = 2\nkind = "halfband"\nband = [{ edges = [0, 0.35], attenuation_db = 50 }]\n',
    "complex": "fs = 2\ncomplex = true\ntaps = 15\ndelay = 5\n"
    "band = [{ edges = [0.2, 0.8], gain = 1, deviation = 0.1 }, { edges = [-0.9, -0.1], gain = 0, deviation = 0.1 }]\n",
    "curve": f"fs = 48000\nband = [{{ edges = [0, 24000], gain_db = {{ points = [{CURVE}] }}, ripple_db = 0.5 }}]\n",
    "bank": chain(100, 0, ['"edge"', '"edge + 15"'], "parameters = { edge = [10, 20] }\n"),
    "bank of decimators": chain(100, 50, ['"edge"', 30], ", max_stages = 1") + "parameters = { edge = [10, 15] }\n",
    "decimator": chain(96, 8, [3, 5]),
    "interpolator": chain(8, 96, [3, 5]),
    "resampler": chain(48, 32, [12, 18]),
    "CIC down": chain(256, 8, [2, 6], ", cic = true"),
    "CIC up": chain(8, 256, [2, 6], ", cic = true"),
    "cascade": chain(1000, 0, [2, 4], "cascade = {}\n"),
    "one bit": chain(64, 8, [2, 6], ", max_stages = 1") + "datapath = { input_bits = 1 }\n",
    "one bit, lsb first": chain(64, 16, [3, 12]) + 'datapath = { input_bits = 1, bit_order = "lsb-first" }\n',
}
NUMBERS = {"integers": ["--bits", 16], "float": [], "double": ["--c-type", "double"]}


def written(remez, kind, numbers):
    result = remez("design", "-q", "-o", "f.h", "-o", "f.c", "-o", "f.json", *NUMBERS[numbers], spec=KINDS[kind])
    assert result.status == 0, result.err
    Path("spec.toml").unlink()


@pytest.mark.parametrize("numbers", slow_after(1, list(NUMBERS)))
@pytest.mark.parametrize("kind", slow_after(9, list(KINDS)))
def test_a_generated_file_is_held_to_the_spec_inside_it(remez, kind, numbers):
    written(remez, kind, numbers)
    result = remez("check", "--strict", "--json", "-j1", "f.h", "f.c", "f.json")
    assert result.status == 0, result.err
    header, source, _ = (each.get("members", [each])[-1] for each in json.loads(result.out)["specs"])
    assert source["weighted_error"] == pytest.approx(header["weighted_error"], rel=1e-4)

    # Halve an entry in the middle of the C's last table.
    text = Path("f.c").read_text()
    table = list(re.finditer(r"_(?:taps\d|byte_sums)\[[^=;]*= \{([^;]*);", text))[-1]
    entry = max(re.compile(r"\d[-\d.e]*").finditer(text, *table.span(1)), key=lambda each: float(each[0]))
    half = int(entry[0]) // 2 if entry[0].isdigit() else float(entry[0]) / 2
    Path("f.c").write_text(f"{text[: entry.start()]}{half}{text[entry.end() :]}")
    edited = remez("check", "f.c")
    assert edited.status == 1 or re.search("copies differ|no taps make", edited.err), edited.err


def test_a_miss_points_at_its_band_in_the_generated_file(remez):
    written(remez, "lowpass", "integers")
    text = Path("f.h").read_text().replace("attenuation_db = 60", "attenuation_db = 70")
    Path("f.h").write_text(text, newline="\r\n")
    result = remez("check", "f.h")
    line = int(re.search(r"miss: f.h:(\d+): band 2", result.out)[1])
    assert result.status == 1 and "[[band]]" in text.splitlines()[line - 1]


def test_a_changed_shift_is_not_passed(remez):
    written(remez, "decimator", "integers")
    Path("f.c").write_text(re.sub(r"(define \w+_SHIFT1) \d+", r"\1 3", Path("f.c").read_text()))
    assert "SHIFT macros" in remez("check", "f.c").err


@pytest.mark.parametrize(("name", "status"), [("f.coe", 0), ("f.mem", 0), ("f.vhd", 0), ("f.csv", 2), ("f.npy", 2)])
def test_other_files_are_checked_if_they_hold_a_spec(remez, name, status):
    assert remez("design", "--bits", 16, "-o", name, spec=LOWPASS).status == 0
    result = remez("check", name)
    assert result.status == status and (not status or f"--coeffs {name}" in result.err)


def test_one_stage_s_file_is_not_taken_for_the_chain(remez):
    assert remez("design", "--bits", 16, "-o", "f{stage}.coe", spec=KINDS["decimator"]).status == 0
    assert "holds one stage" in remez("check", "f1.coe").err
