"""Held ripples, free edges, exact points, curves, half-band, Nyquist and minimum phase."""

from pathlib import Path

import numpy as np
import pytest
import scipy.signal
from conftest import SPECS
from oracle import band, dense, design, linear_program, response, worst_error

import remezcli


def from_specs(name):
    return remezcli.design_filter(remezcli.load_spec(SPECS / f"{name}.toml"))


@pytest.mark.parametrize(
    ("taps", "bands"),
    [
        (41, [band(0, 0.3, 1, deviation=0.01), band(0.42, 1, 0, weight=1)]),
        (40, [band(0, 0.3, 1, weight=2), band(0.42, 1, 0, deviation=0.001)]),
        (51, [band(0, 0.2, 0, deviation=0.01), band(0.3, 0.5, 1, deviation=0.05), band(0.6, 1, 0, weight=10)]),
    ],
)
def test_held_ripples(taps, bands):
    result = design(bands, taps=taps)
    held, free = ([each for each in bands if ("weight" in each) == weighted] for weighted in (False, True))
    assert 0.999 < worst_error(result.coefficients, held) <= 1
    assert worst_error(result.coefficients, free) == pytest.approx(linear_program(taps, bands), rel=2e-3)
    assert result.lower_bound == pytest.approx(result.weighted_error, rel=1e-4)


def test_limits_that_cannot_be_held_name_a_length_that_can():
    bands = [band(0, 0.2, 0, deviation=0.001), band(0.3, 0.5, 1, deviation=0.01), band(0.6, 1, 0, weight=1)]
    with pytest.raises(remezcli.LimitError, match="taps would hold the limits") as caught:
        design(bands, taps=21)
    enough = int(caught.value.design.advice.split()[0])
    assert linear_program(21, bands) is None
    assert design(bands, taps=enough).met


@pytest.mark.parametrize("side", ["passband", "stopband"])
def test_a_free_edge_goes_as_far_as_the_limits_allow(side):
    def bands(edge, key, value):
        low, high = (edge, 0.5) if side == "passband" else (0.3, edge)
        return [band(0, low, 1, **{key: value(0.01)}), band(high, 1, 0, **{key: value(0.001)})]

    result = design(bands("auto", "deviation", float), taps=41)
    edge = result.edge_found
    assert worst_error(result.coefficients, bands(edge, "deviation", float)) <= 1
    further = edge + (1e-4 if side == "passband" else -1e-4)
    assert linear_program(41, bands(further, "weight", np.reciprocal)) > 1


@pytest.mark.parametrize(
    "points", [[(0, 1)], [(0.61, 0)], [(0, 1), (0.1, 1), (0.38, 0.5), (0.5, 0), (0.8, 0)], [(0.15, 1.002)]], ids=str
)
@pytest.mark.parametrize("taps", [41, 40])
def test_exact_points_give_the_best_filter_that_has_them(points, taps):
    bands = [band(0, 0.3, 1, weight=1), band(0.45, 1, 0, weight=3)]
    tables = [{"frequency": frequency, "gain": gain} for frequency, gain in points]
    result = design(bands, taps=taps, point=tables)
    frequencies, gains = np.transpose(points)
    assert response(result.coefficients, frequencies).real == pytest.approx(gains, abs=1e-14)
    assert worst_error(result.coefficients, bands) == pytest.approx(linear_program(taps, bands, tables), rel=1e-3)


def test_a_free_edge_that_cannot_help_is_a_miss():
    """A gain that slopes from DC has a corner there, which no 31 taps follow, however narrow the band."""
    bands = [band(0, "auto", [1, 1.2119], deviation=0.0015), band(0.8607, 1, 0, deviation=0.02175)]
    with pytest.raises(remezcli.LimitError, match="No position of the edge"):
        design(bands, taps=31, point=[{"frequency": 0.863, "gain": 0}])


def test_a_point_that_itself_sets_the_error():
    bands = [band(0, 0.3, 1, weight=1), band(0.45, 1, 0, weight=1)]
    result = design(bands, taps=41, point=[{"frequency": 0.15, "gain": 1.05}])
    assert worst_error(result.coefficients, bands) == pytest.approx(0.05, rel=2e-4)


def test_the_cic_cascade_is_flat():
    cic = np.ones(1)
    for _ in range(4):
        cic = np.convolve(cic, np.ones(16) / 16)
    f = np.linspace(0, 20 / 48, 3000)
    cascade = 20 * np.log10(np.abs(response(cic, f / 16) * response(from_specs("cic_compensator").coefficients, f)))
    assert np.ptp(cascade) <= 0.02


def test_the_dac_cascade_is_flat():
    f = np.linspace(0, 0.8, 2000)
    assert np.ptp(20 * np.log10(np.abs(response(from_specs("dac_equaliser").coefficients, f)) * np.sinc(f / 2))) <= 0.05


def test_ripple_is_relative_to_a_sloped_gain():
    taps = design([band(0, 0.6, [1, 0.1], ripple_db=0.1), band(0.8, 1, 0, attenuation_db=60)]).coefficients
    f = dense(0, 0.6, len(taps))
    assert np.ptp(20 * np.log10(np.abs(response(taps, f)) / (1 - 1.5 * f))) <= 0.1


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


def test_a_corner_of_a_curve_is_not_missed():
    result = design([band(0, 1, {"points": [[0, 1], [0.33333, 2], [1, 1]]})], taps=31)
    halves = [band(0, 0.33333, [1, 2], weight=1), band(0.33333, 1, [2, 1], weight=1)]
    assert result.weighted_error == pytest.approx(linear_program(31, halves), rel=5e-4)


@pytest.mark.parametrize("highpass", [False, True])
def test_rolloff_tightens_away_from_the_passband(highpass):
    stop, passing = ((0.05, 0.4), (0.5, 1)) if highpass else ((0.2, 1), (0, 0.1))
    bands = [band(*passing, 1, ripple_db=0.5), band(*stop, 0, attenuation_db=40, rolloff_db_per_octave=6)]
    bands += [band(0, 0.04, 0, attenuation_db=40)] * highpass
    taps = design(bands).coefficients
    f = dense(*stop, len(taps))
    excess = 20 * np.log10(np.abs(response(taps, f)) + 1e-30) + 40 + 6 * np.abs(np.log2(f / stop[highpass]))
    assert -2 < excess.max() <= 0


def test_halfband_from_its_passband_alone():
    result = design([{"edges": [0, 0.4], "deviation": 1e-3}], kind="halfband")
    taps, centre = result.coefficients, result.taps // 2
    bands = [band(0, 0.4, 1, weight=1e3), band(0.6, 1, 0, weight=1e3)]
    assert result.taps % 4 == 3
    assert taps[1::2].tolist() == [0.5 * (k == centre) for k in range(1, result.taps, 2)]
    assert worst_error(taps, bands) == pytest.approx(linear_program(result.taps, bands, factor=2), rel=5e-4)
    assert worst_error(taps, bands) <= 1 < linear_program(result.taps - 4, bands, factor=2)


@pytest.mark.parametrize(
    ("factor", "taps", "points"), [(3, 41, []), (4, 47, []), (8, 81, [{"frequency": 0, "gain": 1}])]
)
def test_nyquist_filters(factor, taps, points):
    bands = [band(0, 0.7 / factor, 1, weight=1), band(1.3 / factor, 1, 0, weight=2)]
    result = design(bands, kind="nyquist", factor=factor, taps=taps, point=points)
    every_lth = result.coefficients[taps // 2 % factor :: factor]
    assert (
        sorted(every_lth) == [0] * (len(every_lth) - 1) + [1 / factor] and result.coefficients[taps // 2] == 1 / factor
    )
    best = linear_program(taps, bands, points, factor)
    assert worst_error(result.coefficients, bands) == pytest.approx(best, rel=1e-3)
    assert result.lower_bound == pytest.approx(best, rel=1e-3)


def test_the_report_counts_the_multiplies(remez):
    result = remez("design", SPECS / "halfband.toml", "--taps", 67)
    assert "35 multiplies a sample, or 18 folded" in result.err


def test_minimum_phase_reaches_matlabs_117_taps():
    bands = [band(0, 0.38, 1, ripple_db=0.06), band(0.42, 1, 0, attenuation_db=60)]
    result = design(bands, phase="minimum")
    taps = result.coefficients
    assert result.taps <= 117 < design(bands).taps
    assert np.ptp(20 * np.log10(np.abs(response(taps, dense(0, 0.38, 117))))) <= 0.06
    assert np.abs(response(taps, dense(0.42, 1, 117))).max() <= 1e-3
    assert np.abs(np.roots(taps)).max() < 1
    delays = scipy.signal.group_delay((taps, 1), np.linspace(0, 0.38, 2000) * np.pi)[1]
    assert result.group_delay.mean == pytest.approx(delays.mean(), rel=0.01)
    assert delays.max() < 58


@pytest.mark.parametrize("constraint", ["none", "A"])
def test_minimum_phase_with_unequal_gaps_and_points(constraint):
    bands = [band(0, 0.2, 0, deviation=0.001), band(0.27, 0.6, 1, deviation=0.01), band(0.8, 1, 0, deviation=0.01)]
    points = [{"frequency": 0.4, "gain": 1}, {"frequency": 0.9, "gain": 0}]
    taps = design(bands, phase="minimum", point=points, transition={"constraint": constraint}).coefficients
    for each in bands:
        assert (
            np.abs(np.abs(response(taps, dense(*each["edges"], len(taps)))) - each["gain"]).max() <= each["deviation"]
        )
    assert np.abs(response(taps, [0.4, 0.9])) == pytest.approx([1, 0], abs=1e-12)
    assert np.abs(np.roots(taps)).max() < 1 + 1e-9
    assert constraint == "none" or np.abs(response(taps, np.linspace(0.6005, 0.7995, 999))).max() <= 1.01


@pytest.mark.parametrize("path", sorted(SPECS.glob("*.toml")), ids=lambda path: path.stem)
def test_each_ready_spec_is_commented_and_met_as_a_header(path, remez):
    assert path.read_text().startswith("# ")
    assert remez("design", path, "-o", "filter.h").status == 0
    assert remez("check", path, "--coeffs", "filter.h").status == 0
