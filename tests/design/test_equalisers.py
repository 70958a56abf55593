"""Long filters that follow a table, in dB and over the octaves."""

import json
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize
from helpers import SPECS, words

import remezcli
from remezcli.report.plot.sheet import figure
from remezcli.spec.writing import as_mapping

FS = 48000
ROOM = {"table": str(SPECS / "room.txt"), "smooth_octaves": "1/6", "invert": True, "offset_db": 75, "max_db": 6}
OCTAVES = np.geomspace(20, 20000, 30000)


def spec(gain=ROOM, edges=(20, 20000), **keys):
    return {"fs": FS, "taps": 4096, "phase": "minimum", "band": [{"edges": list(edges), "gain_db": gain}], **keys}


def level(taps, frequencies):
    size = 1 << 20
    return 20 * np.log10(np.interp(frequencies, np.fft.rfftfreq(size, 1 / FS), np.abs(np.fft.rfft(taps, size))))


def asked(design, frequencies):
    (band,) = design.spec.bands
    return np.interp(np.clip(frequencies, *band.edges), band.gain.frequencies, band.gain.gains)


def rms(taps, design):
    return np.sqrt(np.mean((level(taps, OCTAVES) - asked(design, OCTAVES)) ** 2))


def last_taps_db(taps):
    return 20 * np.log10(np.abs(taps[-len(taps) // 50 :]).max() / np.abs(taps).max())


def test_a_room_is_followed_more_closely_than_by_a_windowed_cepstrum_and_the_report_is_right(remez):
    result = remez("design", SPECS / "room.toml", "-o", "room.json", "--strict")
    record = json.loads(Path("room.json").read_text())
    design, taps = remezcli.design_filter(record["spec"]), np.array(record["coefficients"])
    assert result.status == 0 and np.array_equal(design.coefficients, taps)

    size = 1 << 17
    cepstrum = np.fft.irfft(asked(design, np.fft.rfftfreq(size, 1 / FS)) * np.log(10) / 20)[: size // 2]
    cepstrum[1:] *= 2
    whole = np.fft.irfft(np.exp(np.fft.rfft(cepstrum, size)))[:4096]
    windowed = [whole * np.append(np.ones(4096 - fade), np.hanning(2 * fade)[fade:]) for fade in (0, 64, 512, 2048)]
    assert rms(taps, design) < min(rms(each, design) for each in windowed)

    errors = level(taps, OCTAVES) - asked(design, OCTAVES)
    assert [record["rms_db"], record["weighted_error"]] == pytest.approx([rms(taps, design)] * 2, rel=1e-3)
    assert record["worst_db"] == pytest.approx(errors[np.abs(errors).argmax()], rel=1e-2)
    assert f"Error {record['rms_db']:.3g} dB rms" in words(result.err) and f"{record['worst_db']:+.3g} dB" in result.err
    assert last_taps_db(taps) < -60


@pytest.mark.parametrize("phase", ["linear", "minimum"])
def test_an_independent_optimiser_finds_no_smaller_mean_square(phase):
    design = remezcli.design_filter(spec(edges=(200, 12000), taps=257, phase=phase))
    frequencies = np.append(np.arange(0.5, 100) * 2, 200 * 120 ** (np.arange(0.5, 3000) / 3000))
    roots = np.sqrt(np.append(np.full(100, 1 / 100), np.full(3000, np.log(120) / 3000)))
    waves = np.exp(-2j * np.pi * np.outer(frequencies / FS, np.arange(257)))
    start = np.eye(257)[0]
    if phase == "linear":
        waves, start = np.cos(2 * np.pi * np.outer(frequencies / FS, np.arange(129))), start[:129]

    def slopes(x):
        return 20 / np.log(10) * roots[:, None] * (waves / (waves @ x)[:, None]).real

    def errors(levels):
        return roots * (levels - asked(design, frequencies))

    found = scipy.optimize.least_squares(lambda x: errors(20 * np.log10(np.abs(waves @ x))), start, slopes, ftol=1e-6)
    assert np.linalg.norm(errors(level(design.coefficients, frequencies))) < 1.002 * np.linalg.norm(found.fun)
    if phase == "minimum":
        assert np.abs(np.roots(design.coefficients)).max() < 1
    else:
        assert design.measurement.type == 1


@pytest.mark.parametrize(("phase", "taps"), [("minimum", 4096), ("linear", 4095), ("linear", 4096)])
def test_the_gain_holds_its_last_value_past_the_band(phase, taps):
    design = remezcli.design_filter(spec(edges=(130, 500), phase=phase, taps=taps))
    outside = np.append(np.linspace(0, 100, 50), np.linspace(600, 23900, 2000))
    assert level(design.coefficients, outside) == pytest.approx(asked(design, outside), abs=0.15)
    assert last_taps_db(design.coefficients) < -60 and not design.warnings


def test_a_response_that_the_taps_can_have_is_recovered():
    known = np.convolve([1, -0.9], [2, 0.6, 0.5])
    frequencies = np.linspace(0, FS / 2, 20001)
    design = remezcli.design_filter(
        spec({"points": np.c_[frequencies, level(known, frequencies)].tolist()}, (0, 24000), taps=256)
    )
    assert design.coefficients == pytest.approx(np.pad(known, (0, 252)), abs=1e-4)


@pytest.mark.parametrize(("phase", "taps"), [("minimum", 1024), ("linear", 1023)])
def test_a_cliff_that_no_filter_of_the_length_has_spoils_only_its_surroundings(phase, taps):
    cliff = {"points": [[20, 0], [8000, 0], [8010, -100], [20000, -100]]}
    design = remezcli.design_filter(spec(cliff, phase=phase, taps=taps))
    assert level(design.coefficients, [100, 1000, 4000, 14000, 19000]) == pytest.approx([0, 0, 0, -100, -100], abs=0.5)


def test_a_weight_favours_its_band():
    def error_below(weight):
        bands = [{"edges": [20, 100], "gain_db": ROOM, "weight": weight}, {"edges": [100, 20000], "gain_db": ROOM}]
        return remezcli.design_filter(spec(taps=512, band=bands)).measurement.bands[0].deviation

    assert error_below(10) < 0.9 * error_below(1)


@pytest.mark.parametrize("phase", ["linear", "minimum"])
def test_integers_beat_plain_rounding_and_pass_their_check(phase, remez):
    design = remezcli.design_filter(spec(phase=phase, quantize={"bits": 11}))
    rounded = np.rint(design.unrounded.coefficients * 2**design.frac_bits) / 2**design.frac_bits
    assert design.weighted_error == pytest.approx(rms(design.coefficients, design), rel=1e-3)
    assert rms(design.coefficients, design) < 0.7 * rms(rounded, design)
    text = (SPECS / "room.toml").read_text().replace('"room.txt', f'"{SPECS}/room.txt').replace("minimum", phase)
    Path("room.toml").write_text(text + "[quantize]\nbits = 11\n")
    assert remez("design", "room.toml", "-q", "-o", "room.h").status == 0
    assert remez("check", "room.toml", "--coeffs", "room.h", "--strict").status == 0


def test_a_check_warns_of_taps_that_do_not_follow_the_curve(remez):
    np.savetxt("wire.csv", np.eye(4096)[0])
    assert "far from optimal" in remez("check", SPECS / "room.toml", "--coeffs", "wire.csv").out


@pytest.mark.parametrize(
    ("keys", "is_noted"),
    [
        ({"taps": 255}, False),
        ({"objective": "minimax"}, False),
        ({"band": [{"edges": [0, 24000], "gain_db": {"points": [[0, 0], [24000, 3]]}, "ripple_db": 1}]}, False),
        ({"point": [{"frequency": 0, "gain": 1}]}, True),
        (
            {
                "band": [
                    {"edges": [0, 9000], "gain": {"points": [[0, 1], [9000, 2]]}},
                    {"edges": [9400, 24000], "gain": 0},
                ]
            },
            True,
        ),
    ],
)
def test_other_specs_stay_minimax_even_when_written_back(keys, is_noted):
    given = spec({"points": [[0, 0], [9000, 4], [24000, 3]]}, (0, 24000), phase="linear", taps=257) | keys
    design = remezcli.design_filter(as_mapping(remezcli.load_spec(given)))
    assert design.measurement.optimal and design.measurement.log_error is None
    assert any("echo" in note for note in design.notes) == is_noted


@pytest.mark.parametrize("taps", [4096, 8191])
def test_least_squares_holds_the_ends_in_place_of_caps(taps):
    design = remezcli.design_filter(spec(edges=(200, 16000), phase="linear", taps=taps, objective="least-squares"))
    outside = np.array([0, 100, 17000, 23500])
    assert level(design.coefficients, outside) == pytest.approx(asked(design, outside), abs=0.1)
    assert last_taps_db(design.coefficients) < -60


def test_the_plot_has_the_measurement_the_filter_and_the_two_together():
    design = remezcli.design_filter(spec(taps=1024))
    axes = figure(design).axes[0]
    lines = {line.get_label(): line.get_data() for line in axes.lines}
    hertz, decibels = np.loadtxt(SPECS / "room.txt", comments="*").T
    x = lines["measured"][0]
    assert axes.get_xscale() == "log"
    assert lines["measured"][1] == pytest.approx(np.interp(x, hertz, decibels) - 75)
    assert lines["filter"][1] == pytest.approx(level(design.coefficients, lines["filter"][0]), abs=1e-3)
    assert lines["together"][1] == pytest.approx(lines["measured"][1] + level(design.coefficients, x), abs=1e-3)


def test_a_comparison_says_how_to_ask_for_the_minimax_algorithms(remez):
    result = remez("compare", SPECS / "room.toml", "--phase", "linear", "--taps", "301")
    assert result.status == 0 and 'add objective = "minimax"' in words(result.out + result.err)
