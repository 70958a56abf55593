"""`remez analyze`: what it finds is held against SciPy's response, and the spec that it prints against `check`."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.io.wavfile
import scipy.signal
import tomli
from helpers import LOWPASS
from oracle import band, limits_program

from remezcli.analyze import audit
from remezcli.model.pulses import raised_cosine, root_raised_cosine

SHAPES = {
    "lowpass": ([0, 0.15, 0.2, 0.5], [1, 0]),
    "highpass": ([0, 0.15, 0.2, 0.5], [0, 1]),
    "bandpass": ([0, 0.1, 0.15, 0.3, 0.35, 0.5], [0, 1, 0]),
    "bandstop": ([0, 0.1, 0.15, 0.3, 0.35, 0.5], [1, 0, 1]),
}


def cutoffs(edges):
    return np.reshape(edges[1:-1], (-1, 2)).mean(axis=1)


def windowed(window):
    return lambda edges, gains: scipy.signal.firwin(51, cutoffs(edges), window=window, pass_zero=gains[0] == 1, fs=1)


def minimum_phase(edges, gains):
    taps = scipy.signal.remez(51, edges, gains)
    return scipy.signal.minimum_phase(np.convolve(taps, taps), n_fft=1 << 15)


METHODS = {
    "hamming": windowed("hamming"),
    "rectangular": windowed("boxcar"),
    "triangular": windowed("bartlett"),
    "least squares": lambda edges, gains: scipy.signal.firls(51, edges, np.repeat(gains, 2), fs=1),
    "minimum phase": minimum_phase,
    "integers": lambda edges, gains: np.rint(scipy.signal.remez(41, edges, gains) * 2**11) / 2**11,
}


@pytest.fixture
def analyze(remez):
    """Analyse taps, hold that they pass the spec printed for them, and give the JSON."""

    def run(taps, *flags, strict=True):
        np.savetxt("taps.txt", taps)
        printed = remez("analyze", "taps.txt", "--spec", *flags)
        assert printed.status == 0, printed.err
        checked = remez("check", "--coeffs", "taps.txt", *["--strict"] * strict, spec=printed.out)
        assert checked.status == 0, checked.out + checked.err
        record = json.loads(remez("analyze", "taps.txt", "--json", *flags).out)
        assert record.get("pulse_spec", record["spec"]) == tomli.loads(printed.out)
        return record

    return run


def magnitude(taps, frequencies):
    return np.abs(scipy.signal.freqz(taps, worN=np.asarray(frequencies, float), fs=1)[1])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", SHAPES)
def test_each_method_and_shape(shape, method, analyze):
    edges, gains = SHAPES[shape]
    taps = METHODS[method](edges, gains)
    record = analyze(taps)
    assert (record["shape"], record["phase"]) == (shape, "minimum" if method == "minimum phase" else "linear")
    assert [each["gain"] for each in record["bands"]] == pytest.approx(gains, abs=0.05)
    assert np.ravel([each["edges"] for each in record["bands"]]) == pytest.approx(edges, abs=0.02)
    for found, limit in zip(record["bands"], record["spec"]["band"], strict=True):
        sizes = magnitude(taps, np.linspace(*found["edges"], 4000))
        assert found["deviation"] == pytest.approx(np.abs(sizes - found["gain"]).max(), rel=1e-3)
        if found["kind"] == "stop":
            assert 0 <= found["attenuation_db"] - limit["attenuation_db"] < 0.11
        else:
            assert 1 <= limit["ripple_db"] / found["ripple_db"] < 1.011
    level = max(each["gain"] for each in record["bands"])
    assert len(record["minus_3_db"]) == len(record["minus_6_db"]) == len(gains) - 1
    assert magnitude(taps, record["minus_3_db"]) == pytest.approx(level / 2**0.5, rel=1e-5)
    assert magnitude(taps, record["minus_6_db"]) == pytest.approx(level / 2, rel=1e-5)
    assert record["sum_abs"] == pytest.approx(np.abs(taps).sum())
    assert 2 ** (record["headroom_bits"] - 1) < record["sum_abs"] <= 2 ** record["headroom_bits"]
    assert record["shortest_taps"] is not None and 1 <= record["shortest_taps"] <= len(taps)


@pytest.mark.parametrize(
    ("length", "edges", "gains", "options", "shape"),
    [
        (61, [0, 0.1, 0.15, 0.25, 0.3, 0.5], [1, 0.5, 0], {}, "multiband"),
        (101, [0, 0.08, 0.11, 0.2, 0.23, 0.3, 0.33, 0.4, 0.43, 0.5], [1, 0, 0.5, 0, 0.1], {}, "multiband"),
        (81, [0, 0.1, 0.14, 0.25, 0.26, 0.5], [1, 0, 0], {"weight": [1, 1, 30]}, "lowpass"),
        (40, [0, 0.15, 0.2, 0.5], [-4, 0], {}, "lowpass"),
        (31, [0.05, 0.45], [1], {"type": "hilbert"}, "hilbert"),
        (30, [0.05, 0.5], [1], {"type": "hilbert"}, "hilbert"),
        (20, [0, 0.5], [1], {"type": "differentiator"}, "differentiator"),
        (41, [0, 0.1, 0.18, 0.5], [1, 0], {"type": "differentiator"}, "differentiator"),
    ],
)
def test_an_equiripple_design_gives_back_its_own_bands(length, edges, gains, options, shape, analyze):
    record = analyze(scipy.signal.remez(length, edges, gains, grid_density=64, **options))
    assert record["shape"] == shape and record["delay"] == (length - 1) / 2
    # Where the error does not peak at an edge of the design, the response stays within its ripple a little further.
    outward = (np.array([each["edges"] for each in record["bands"]]) - np.reshape(edges, (-1, 2))) * [-1, 1]
    assert outward.min() > -2e-4 and outward.max() < 0.5 / length
    found = [each["gain"] if "gain" in each else each["slope"] * 2 * np.pi for each in record["bands"]]
    assert found == pytest.approx([-1] if shape == "hilbert" else gains, abs=2e-3)  # SciPy's Hilbert sign is +j
    assert record["shortest_taps"] >= length - 4


def test_the_shorter_length_is_the_true_shortest(analyze):
    record = analyze(scipy.signal.firwin(41, 0.4), "--fs", 2)
    passband, stopband = record["spec"]["band"]
    ratio = 10 ** (passband["ripple_db"] / 20)
    bands = [
        band(*passband["edges"], passband["gain"], deviation=passband["gain"] * (ratio - 1) / (ratio + 1)),
        band(*stopband["edges"], 0, deviation=passband["gain"] * 10 ** (-stopband["attenuation_db"] / 20)),
    ]
    shortest = record["shortest_taps"]
    assert shortest < 41 and limits_program(shortest, bands) <= 1
    assert limits_program(shortest - 1, bands) > 1 and limits_program(shortest - 2, bands) > 1


@pytest.mark.parametrize(
    ("taps", "shape"),
    [
        ([1.0], "flat"),
        ([0.5, 0.5], "lowpass"),
        (np.ones(16) / 16, "lowpass"),
        ([0.5, 0, -0.5], "differentiator"),
        ([1, -0.95], "equaliser"),
        (scipy.signal.firwin(31, 0.5, scale=False).round(12), "halfband"),
        (scipy.signal.firwin(101, 0.3, window=("kaiser", 25)), "lowpass"),
        (scipy.signal.firwin2(65, [0, 0.1, 0.3, 0.5, 0.8, 1], [1, 2, 0.6, 1.4, 1, 1]), "equaliser"),
    ],
    ids=lambda value: value if isinstance(value, str) else str(len(value)),
)
def test_filters_without_ordinary_bands(taps, shape, analyze):
    assert analyze(taps)["shape"] == shape


def test_padding_reversal_and_a_peak_in_a_gap(analyze):
    taps = scipy.signal.remez(41, *SHAPES["lowpass"])
    assert analyze(np.pad(taps, (3, 0)))["delay"] == 23
    assert analyze(minimum_phase(*SHAPES["lowpass"])[::-1], strict=False)["phase"] == "maximum"
    peaked = analyze(scipy.signal.remez(200, [0, 0.29, 0.301, 0.36, 0.402, 0.5], [0, 1, 0]), strict=False)
    assert peaked["shape"] == "bandpass" and "peaks at +6" in peaked["warnings"][0]


def test_any_taps_pass_their_own_spec(analyze):
    random = np.random.default_rng(13)
    for length in (2, 3, 5, 8, 13, 34):
        taps = random.normal(size=length) * 10.0 ** random.integers(-3, 3)
        for each in (taps, taps + taps[::-1], taps - taps[::-1]):
            assert analyze(each, strict=False)["coefficients"] == each.tolist()


def test_the_spec_guards_a_header_with_no_other_flag(remez):
    integers = np.rint(scipy.signal.firwin(40, 0.3) * 32768).astype(int)

    def write():
        Path("old.h").write_text(f"short other[] = {{1, 2, 1}};\nshort LP[] = {{{', '.join(map(str, integers))}}};\n")

    write()
    spec = remez("analyze", "old.h", "--array", "LP", "--frac-bits", 15, "--fs", "48k", "--spec").out
    assert remez("check", "--coeffs", "old.h", "--strict", spec=spec).status == 0
    integers[[5, -6]] += 40
    write()
    assert remez("check", "--coeffs", "old.h", spec=spec).status == 1


def test_the_report_and_the_plot(remez):
    scipy.io.wavfile.write("lp.wav", 8000, np.array([1, 2, 3, 4, 3, 2, 1], "i2") * 4096)
    result = remez("analyze", "lp.wav", "--plot", "lp.svg")
    assert "lp: lowpass, 7 taps, linear phase (type I)\nDelay: 3 samples (375 us)" in result.out
    # The taps sum to 2^16, and a sample reaches 2^15.
    assert "needs 1 bit of headroom" in result.out and "accumulator needs 33 bits" in result.out
    assert "read 7 taps from lp.wav" in result.err and "meets its limits" in Path("lp.svg").read_text()
    assert "is for fs = 8000" in remez("analyze", "lp.wav", "--fs", 16000, "--spec").err


@pytest.mark.parametrize(
    ("taps", "flags", "says"),
    [([0.0, 0.0], [], "all zero"), ([1.0], ["--fs", "8m"], "--fs"), ([1e40], [], "large")],
)
def test_refusals(taps, flags, says, remez):
    np.save("taps.npy", taps)
    result = remez("analyze", "taps.npy", *flags)
    assert result.status == 2 and says in result.err


@pytest.mark.parametrize("command", [["check"], ["plot", "-o", "p.svg"]])
def test_half_of_a_raw_file_wherever_coeffs_is_taken(command, remez):
    remez("design", spec="taps = 41\n" + LOWPASS).taps[:21].astype("<f4").tofile("half.bin")
    result = remez(*command, "--coeffs", "half.bin", "--format", "f32", "--mirror", "odd", spec=LOWPASS)
    said = result.out + result.err
    assert result.status == 0 and "read 21 taps" in said and "to make 41" in said and "miss" not in said
    assert remez(*command, "--mirror", "odd", spec=LOWPASS).status == 2


def test_a_long_file_is_judged_without_its_optimum(remez, monkeypatch):
    monkeypatch.setattr(audit, "float_design", lambda *_: pytest.fail("it designed the optimum"))
    scipy.io.wavfile.write("long.wav", 48000, scipy.signal.firwin(20_001, 10_000, fs=48000).astype("f4"))
    result = remez("check", "--coeffs", "long.wav", "--strict", spec=LOWPASS)
    assert result.status == 0 and "was not designed" in result.out
    assert remez("check", "--coeffs", "long.wav", spec=LOWPASS.replace("12000", "9000")).status == 1
    unlimited = "taps = 20001\n" + LOWPASS.replace("ripple_db = 0.5", "").replace("attenuation_db = 60", "")
    assert "any would pass" in remez("check", "--coeffs", "long.wav", spec=unlimited).out


@pytest.mark.parametrize("file", ["f.h", "f.coe", "f.mem", "f.vhd"])
def test_the_rate_comes_from_our_own_comment_unless_another_is_given(file, remez):
    assert remez("design", "--bits", 16, "-o", file, spec=LOWPASS).status == 0
    assert tomli.loads(remez("analyze", file, "--spec").out)["fs"] == 48000
    other = remez("analyze", file, "--spec", "--fs", "96k")
    assert tomli.loads(other.out)["fs"] == 96000 and "note: the file's comment says fs = 48000" in other.err
    assert remez("check", "--coeffs", file, "--strict", spec=other.out).status == 0


def test_a_chain_s_json_is_its_equivalent_filter_and_a_stage_does_not_take_the_chain_s_rate(remez):
    spec = LOWPASS.replace("48000", "96000\n[resample]\nto = 24000\nfactors = [2, 2]").replace("24000]", "48000]")
    assert remez("design", "-o", "f.json", "-o", "f.h", spec=spec).status == 0
    result = remez("analyze", "f.json")
    assert "equivalent filter" in " ".join(result.err.split()) and "Sample rate: 96 kHz" in result.out
    assert "headroom" in result.out.splitlines()[-1]
    assert tomli.loads(remez("analyze", "f.h", "--array", "spec_stage2", "--spec").out)["fs"] == 1


STORED = {
    "scaled": lambda taps: -3.7 * taps,
    "unit energy": lambda taps: np.round(taps / np.linalg.norm(taps), 6),
    "rounded": lambda taps: np.rint(taps * 2000) / 32767,
    "truncated": lambda taps: np.trunc(taps * 2000) / 2048,
}


@pytest.mark.parametrize("stored", STORED)
@pytest.mark.parametrize(
    ("samples", "rolloff", "length", "centre"), [(4, 0.35, 41, 20), (2.5, 0.22, 40, 19.5), (8, 1.0, 48, 24)]
)
@pytest.mark.parametrize("kind", ["raised-cosine", "root-raised-cosine"])
def test_a_cosine_pulse_gives_back_its_parameters(kind, samples, rolloff, length, centre, stored, analyze):
    pulse = raised_cosine if kind == "raised-cosine" else root_raised_cosine
    record = analyze(STORED[stored](pulse((np.arange(length) - centre) / samples, rolloff)), strict=False)
    wanted = {"kind": kind, "samples_per_symbol": samples, "rolloff": rolloff, "span": (length - 1) / samples}
    assert wanted.items() <= record["pulse"].items()
    assert (record["shape"], record["shortest_taps"]) == ("lowpass", None)


def test_padding_changes_neither_a_pulse_s_spec_nor_its_interference(analyze, remez):
    taps = root_raised_cosine(np.arange(-16, 17) / 4, 0.35)
    analyze(np.append(taps, [0, 0, 0]))
    spec = remez("analyze", "taps.txt", "--spec").out
    ideal_receiver = root_raised_cosine(np.arange(-400, 401) / 4, 0.35)
    symbols = np.convolve(taps, ideal_receiver)[::4]
    isi_db = 20 * np.log10(symbols[104] / np.linalg.norm(np.delete(symbols, 104)))
    assert f"isi_db = {int(isi_db)} " in spec
    assert remez("design", spec=spec).taps == pytest.approx(taps, abs=1e-12)


def test_a_gaussian_s_symbol_is_given_only_where_a_usual_one_fits(analyze, remez):
    pulse = analyze(scipy.signal.windows.gaussian(33, 8 * np.log(2) ** 0.5 / (2 * np.pi * 0.3)))["pulse"]
    assert (pulse["kind"], pulse["bt"], pulse["samples_per_symbol"], pulse["span"]) == ("gaussian", 0.3, 8, 4)
    report = remez("analyze", "taps.txt").out
    assert "Pulse: Gaussian, BT 0.0375 times" in report and "would do" not in report
    assert "symbol_rate = 0.125\nbt = 0.3" in remez("analyze", "taps.txt", "--spec").out
    taps = scipy.signal.windows.gaussian(41, 4)
    pulse = analyze(taps)["pulse"]
    assert pulse["bt"] is None and magnitude(taps, [pulse["bandwidth"]]) == pytest.approx(taps.sum() / 2**0.5)


@pytest.mark.parametrize("window", ["boxcar", "hann", "hamming", "blackman", ("kaiser", 5)], ids=str)
@pytest.mark.parametrize(("length", "cutoff"), [(9, 0.7), (33, 0.25), pytest.param(100, 0.45, marks=pytest.mark.slow)])
def test_a_windowed_sinc_is_no_pulse(length, cutoff, window, analyze):
    taps = scipy.signal.firwin(length, cutoff, window=window)
    assert analyze(taps)["pulse"] is None and analyze(np.rint(taps * 2048) / 2048)["pulse"] is None


@pytest.mark.parametrize(
    "taps",
    [scipy.signal.savgol_coeffs(*each) for each in [(5, 2), (7, 4), (9, 6), (21, 2), (12, 0)]] + [0.7 ** np.arange(20)],
    ids=len,
)
def test_a_smoother_is_a_lowpass(taps, analyze):
    record = analyze(taps, strict=False)
    assert (record["shape"], record["pulse"]) == ("lowpass", None)


@pytest.mark.parametrize("weight", [30, 100])
@pytest.mark.parametrize("shape", SHAPES)
def test_decibels_of_ripple_are_still_a_passband(shape, weight, analyze):
    edges, gains = SHAPES[shape]
    edges = np.array(edges) - 0.035 * np.isin(np.arange(len(edges)), [2, 4])
    taps = scipy.signal.remez(71, edges, gains, weight=[1 if gain else weight for gain in gains])
    record = analyze(taps, strict=False)
    passband = next(each for each in record["bands"] if each["kind"] == "pass")
    sizes = magnitude(taps, np.linspace(*passband["edges"], 4000))
    assert record["shape"] == shape and passband["ripple_db"] > 3
    assert passband["ripple_db"] == pytest.approx(20 * np.log10(sizes.max() / sizes.min()), rel=0.1)


@pytest.mark.parametrize("ripple_db", [1.5, 3])
@pytest.mark.parametrize("method", ["cheby1", "ellip"])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_passband_with_slow_ripples_is_no_equaliser(shape, method, ripple_db, analyze):
    edges = np.squeeze(cutoffs(SHAPES[shape][0]))
    sections = scipy.signal.iirfilter(4, edges, ripple_db, 50, shape, ftype=method, output="sos", fs=1)
    taps = scipy.signal.sosfilt(sections, scipy.signal.unit_impulse(600))
    assert analyze(taps, strict=False)["shape"] == shape


def test_a_passband_that_only_slopes_is_an_equaliser(analyze):
    taps = scipy.signal.firwin2(81, [0, 0.4, 0.55, 1], [1, 1.35, 0, 0], window=("kaiser", 7))
    assert analyze(taps)["shape"] == "equaliser"


def half_band(length, frac_bits, centre):
    integers = np.rint(scipy.signal.firwin(length, 0.5, window=("kaiser", 7), scale=False) * 2**frac_bits)
    integers[length // 2] = centre
    return integers / 2**15


@pytest.mark.parametrize(
    "taps",
    [half_band(39, 15, 16383), half_band(39, 16, 32767), half_band(39, 16, 32768), scipy.signal.firwin(39, 0.5)],
    ids=["an LSB short", "at full scale", "gain of 2", "scaled to unity at DC"],
)
def test_a_half_band_with_another_centre_tap_is_offered_only_a_half_band(taps, analyze):
    record = analyze(taps)
    assert record["shape"] == "halfband" and any('kind = "halfband"' in note for note in record["notes"])
    assert record["shortest_taps"] in (31, 35)  # of the form 4k + 3, which takes 2k + 3 multiplies
    passband, stopband = record["bands"]
    edge, length = max(passband["edges"][1], 0.5 - stopband["edges"][0]), record["shortest_taps"]
    equiripple = scipy.signal.remez(length, [0, edge, 0.5 - edge, 0.5], [1, 0], fs=1)
    assert magnitude(equiripple, np.linspace(0.5 - edge, 0.5, 4000)).max() < 10 ** (-stopband["attenuation_db"] / 20)


@pytest.mark.parametrize(
    "taps",
    [half_band(39, 16, 32767) * (-1) ** np.arange(39), scipy.signal.firwin(59, 1 / 3, window=("kaiser", 7))],
    ids=["half-band highpass", "third-band"],
)
def test_a_shorter_filter_with_more_multiplies_is_not_advised(taps, analyze, remez):
    assert np.count_nonzero(taps.round(12)) < analyze(taps)["shortest_taps"] < len(taps)
    report = " ".join(remez("analyze", "taps.txt").out.split())
    assert "more multiplies" in report and "would do" not in report


def test_a_falling_stopband_that_is_given_up(analyze, remez):
    taps = scipy.signal.firwin(81, 0.2, window="hann")
    record = analyze(taps)
    fall = record["falling_stopband"]
    shorter = remez("design", spec=remez("analyze", "taps.txt", "--spec").out).taps
    for each, key in ((taps, "attenuation_db"), (shorter, "shortest_attenuation_db")):
        assert fall[key] == pytest.approx(
            -20 * np.log10(magnitude(each, np.linspace(*fall["edges"], 4000)).max()), abs=0.1
        )
    assert "gives up a falling stopband" in remez("analyze", "taps.txt").out
    assert analyze(np.pad(scipy.signal.remez(41, *SHAPES["lowpass"]), 3))["falling_stopband"] is None


@pytest.mark.parametrize("declared", ["{}", "int16_t h[] = {{{}}};"])
@pytest.mark.parametrize("length", [48, 180])
def test_the_spec_of_full_scale_integers_can_be_designed(length, declared, remez):
    taps = scipy.signal.firwin(length, 4 / length, window="blackman")
    integers = np.rint(taps / taps.max() * (511 if declared == "{}" else 32767)).astype(int)
    Path("old.h").write_text(declared.format(", ".join(map(str, integers))))
    spec = remez("analyze", "old.h", "--frac-bits", 14, "--spec").out
    assert "[quantize]" in spec and remez("design", spec=spec).status == 0
    assert remez("check", "--coeffs", "old.h", "--frac-bits", 14, "--strict", spec=spec).status == 0


def shifted(taps, frequency, origin=0.0):
    return taps * np.exp(2j * np.pi * frequency * (np.arange(len(taps)) - origin))


PROTOTYPE = scipy.signal.firwin(30, 0.2)
ANALYTIC = scipy.signal.unit_impulse(31, "mid") - 1j * scipy.signal.remez(31, [0.05, 0.45], [1], type="hilbert")
COMPLEX = {
    "centred": (shifted(PROTOTYPE, -0.2, 14.5), "bandpass", 14.5),
    "with a constant phase": (shifted(PROTOTYPE, 0.13), "bandpass", 14.5),
    "across Nyquist": (shifted(PROTOTYPE, 0.47), "bandpass", 14.5),
    "padded": (np.pad(shifted(PROTOTYPE, 0.13), (4, 0)), "bandpass", 18.5),
    "turned": (1j * PROTOTYPE, "lowpass", 14.5),
    "analytic": (ANALYTIC, "bandpass", 15),
    "notch": (shifted(scipy.signal.firwin(41, 0.2, pass_zero=False), 0.2, 20), "bandstop", 20),
    "minimum phase": (shifted(scipy.signal.minimum_phase(scipy.signal.firwin(41, 0.3)), 0.45), "bandpass", None),
}


@pytest.mark.parametrize("name", COMPLEX)
def test_complex_taps(name, remez):
    taps, shape, delay = COMPLEX[name]
    np.save("taps.npy", taps)
    record = json.loads(remez("analyze", "taps.npy", "--json").out)
    assert (record["shape"], record["delay"], record["coefficients_imag"]) == (shape, delay, taps.imag.tolist())
    for found in record["bands"]:
        error = np.abs(magnitude(taps, np.linspace(*found["edges"], 4000)) - abs(found["gain"])).max()
        assert found["deviation"] == pytest.approx(error, rel=1e-3, abs=0 if delay else 2e-3)
    level = max(abs(each["gain"]) for each in record["bands"])
    assert magnitude(taps, record["minus_6_db"]) == pytest.approx([level / 2] * 2, rel=0.01)
    assert record["headroom_bits"] == np.ceil(np.log2(np.abs(taps.real).sum() + np.abs(taps.imag).sum()))
    spec = remez("analyze", "taps.npy", "--spec").out
    assert remez("check", "--coeffs", "taps.npy", spec=spec).status == 0 and remez("design", spec=spec).status == 0


def test_any_complex_taps_pass_their_own_spec(remez):
    random = np.random.default_rng(5)
    for length in (1, 2, 5, 8):
        taps = random.normal(size=length) + 1j * random.normal(size=length)
        for each in (taps, 1j * (taps + taps[::-1].conj())):
            np.save("taps.npy", each)
            assert remez("check", "--coeffs", "taps.npy", spec=remez("analyze", "taps.npy", "--spec").out).status == 0


def test_the_report_and_the_plot_of_complex_taps(remez):
    np.save("taps.npy", ANALYTIC)
    result = remez("analyze", "taps.npy", "--plot", "taps.svg")
    assert "complex bandpass, 31 taps, linear phase\nDelay: 15 samples" in result.out
    assert "meets its limits" in Path("taps.svg").read_text()


@pytest.mark.parametrize(("length", "cutoff"), [(45, 0.35), (57, 0.4), (75, 0.2)])
def test_terraces_on_a_slope_are_one_curve(remez, length, cutoff):
    """SciPy takes the square root of a truncated sinc's magnitude, and its lobes blur into steps with no null."""
    np.savetxt("h.txt", scipy.signal.minimum_phase(scipy.signal.firwin(length, cutoff, window="boxcar")))
    record = json.loads(remez("analyze", "h.txt", "--json").out)
    assert record["shape"] == "lowpass" and record["minus_3_db"] == pytest.approx([cutoff / 2], abs=0.01)
