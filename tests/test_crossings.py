"""Where one feature meets another."""

import json

import numpy as np
import pytest
from conftest import LOWPASS, SPECS
from oracle import band, design, spec_of

import remezcli
from remezcli.design.fixed_length import design_at, float_design
from remezcli.design.job import Job, Options
from remezcli.design.margins import Margin
from remezcli.model.figures import percent

CUTOFF = SPECS / "constrained_least_squares.toml"


def magnitude(taps, frequencies):
    """By direct sums, at fs = 2."""
    return np.abs(np.exp(-1j * np.pi * np.outer(frequencies, np.arange(len(taps)))) @ taps)


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize("keys", [{"delay": 5}, {"complex": True}])
def test_a_chosen_phase_is_proven_with_a_limit_held_at_half(keys):
    """Coarse integers can need so wide a margin."""
    bands = [band(0, 0.3, 1, deviation=0.02), band(0.55, 0.95, 0, weight=1)]
    job = Job.of(spec_of(bands, taps=16, transition={"constraint": "capped"}, **keys))
    taps = float_design(job, 16, Margin(of_bands=0.5)).coefficients
    frequencies = np.linspace(0, 0.3, 500)
    response = np.exp(-1j * np.pi * np.outer(frequencies, np.arange(16) - keys.get("delay", 7.5))) @ taps
    assert np.abs(response - 1).max() == pytest.approx(0.01, rel=1e-3)


def test_float32_may_beat_the_bound_by_missing_an_exact_point():
    bands = [{"edges": [0, 105], "slope": 1}, band(179, 500, 0)]
    spec = spec_of(bands, 1000, kind="differentiator", taps=4, point=[{"frequency": 189, "gain": 0}])
    taps = remezcli.design_filter(spec, float32=True).coefficients
    assert magnitude(taps, [0.378]) < 1e-14


def test_minimum_phase_fits_a_flat_gain_exactly():
    assert design([band(0, 1, 0.9, ripple_db=0.1)], phase="minimum").coefficients == pytest.approx([0.9], rel=1e-6)


def test_minimum_phase_with_a_null_near_its_passband():
    """Three taps with a null have only their gain free, so a scan finds the optimum."""
    bands = [band(0.04, 0.146, 1, weight=10), band(0.338, 0.9, 0, weight=1)]
    result = design(bands, taps=3, phase="minimum", point=[{"frequency": 0.358, "gain": 0}])
    shape, gains = np.array([1, -2 * np.cos(0.358 * np.pi), 1]), np.linspace(0.5, 1.5, 2001)[:, None]
    passed, stopped = (gains * magnitude(shape, np.linspace(*each["edges"], 50)) for each in bands)
    least = np.maximum(10 * np.abs(passed - 1).max(axis=1), stopped.max(axis=1)).min()
    assert result.weighted_error == pytest.approx(least, rel=2e-3)


def test_a_search_refuses_a_delay_past_its_longest_filter(remez):
    status, _, err = remez("design", spec="delay = 3000\n" + LOWPASS)
    assert status == 2 and "delay: 3000 samples is past the longest filter" in err


def test_the_report_says_how_far_a_limit_beside_a_jump_was_judged():
    result = remezcli.design_filter(remezcli.load_spec(CUTOFF))
    frequencies = np.linspace(0, 0.3, 3001)
    gain = magnitude(result.coefficients, frequencies)
    last_peak = frequencies[np.flatnonzero(np.diff(gain) > 0)[-1] + 1]
    assert result.measurement.bands[0].judged == pytest.approx((0, last_peak), abs=2e-4)
    assert f"band 1 was judged from 0 to {last_peak:.2f}" in result.notes[0] and not result.warnings


def test_a_band_that_is_all_transition_is_a_warning(remez):
    status, _, err = remez("design", CUTOFF, "--taps", 5, "--strict")
    assert status == 1 and "the transition takes up all of band 1" in words(err)


def test_existing_taps_that_are_all_transition_get_that_warning(remez):
    np.savetxt("smooth.csv", np.pad([0.25, 0.5, 0.25], 29))
    assert "was judged only at 0." in remez("check", CUTOFF, "--coeffs", "smooth.csv").out


@pytest.mark.parametrize("slope", ["gain = [1, 1.3]", "gain_db = [0, 3]", "delay = 8\nphase_deg = [0, 20]"])
def test_taps_for_a_slope_with_an_auto_edge_pass_their_own_check(remez, slope):
    text = "taps = 20\n" + LOWPASS.replace(" 8000", ' "auto"').replace("gain = 1", slope).replace("= 60", "= 30")
    assert remez("design", "-o", "own.h", spec=text).status == 0
    assert remez("check", "--coeffs", "own.h", spec=text).status == 0


def test_one_tap_in_vhdl_reads_back(remez):
    text = 'fs = 2\n[[band]]\nedges = [0, 1]\ngain = 0.75\ndeviation = 0.001\n[quantize]\nformat = "q15"\n'
    assert remez("design", "-o", "one.vhd", spec=text).status == 0
    assert json.loads(remez("analyze", "one.vhd", "--json").out)["coefficients"] == [0.75]


def test_limits_that_least_squares_cannot_keep_are_not_tightened():
    bands = [band(0, 0.3, 1, deviation=0.03), band(0.5, 1, 0, deviation=0.03)]
    activities = []
    spec = spec_of(bands, taps=15, objective="least-squares", quantize={"bits": 12, "method": "round"})
    assert not design_at(Job.of(spec, Options(announce=activities.append)), 15).met
    assert activities.count("designing 15 taps") == 1


def test_a_peak_that_a_cap_would_allow_is_not_said_to_be_stopped_by_one():
    bands = [band(0, 0.2, 1, weight=1), band(0.4, 0.85, 0, weight=1)]
    free, capped = design(bands, taps=21), design(bands, taps=21, transition={"constraint": "capped"})
    for result in (free, capped):
        assert magnitude(result.coefficients, [1.0]) > 2 * magnitude(result.coefficients, [0.85])
    assert "To stop that, extend a stopband" in free.warnings[0]


def test_taps_that_do_best_at_zero_are_a_miss_and_no_failure():
    """Four taps with two nulls cannot follow a delay of 8, so the error is the whole gain."""
    bands = [band(-1, -0.232, 0, deviation=0.02), band(0, 0.394, 2, deviation=0.01), band(0.626, 1, 0, deviation=0.02)]
    nulls = [{"frequency": frequency, "gain": 0} for frequency in (0.646, 0.88)]
    result = design(bands, taps=4, delay=8, complex=True, point=nulls, max_taps=4, allow_miss=True)
    assert result.weighted_error == pytest.approx(2 / 0.01, rel=1e-3)


def test_estimate_refuses_bands_that_touch(remez):
    status, _, err = remez("estimate", CUTOFF)
    assert status == 2 and "Leave one between the bands that touch" in err


def test_estimate_sees_the_gap_across_nyquist(remez):
    """From 0.96 round to -1 is 0.02 cycles a sample, so Kaiser's formula gives 1 + (40 - 13) / (14.6 × 0.02)."""
    text = "fs = 2\ncomplex = true\nmax_taps = 8\n[[band]]\nedges = [-1, -0.8]\ngain = 1\ndeviation = 0.01\n"
    text += "[[band]]\nedges = [-0.6, 0.96]\ngain = 0\ndeviation = 0.01\n"
    record = json.loads(remez("estimate", "--json", spec=text).out)
    assert record["transition"] == [0.96, -1] and record["estimates"]["kaiser"] == 94


def test_too_few_bits_are_named_as_the_cause(remez):
    text = LOWPASS + '[quantize]\nbits = 6\nmethod = "round"\n'
    assert "No integers of 6 bits" in remez("estimate", spec=text).out
    assert "More taps" not in remez("design", "--taps", 31, spec=text).err
    assert "More taps are needed, and more bits" in words(remez("design", "--taps", 9, spec=text).err)


def test_the_hint_for_the_fewest_bits_is_the_shortest_length(remez):
    shortest = len(remez("design", spec=LOWPASS).taps)
    assert f"{shortest} taps would meet" in remez("design", "--taps", 9, "--bits", "min", spec=LOWPASS).err


def test_a_wide_miss_is_printed_without_an_exponent():
    assert [percent(0.06564), percent(19.1), percent(-0.5, "+"), percent(1, "+")] == [
        "6.56%",
        "1,910%",
        "-50%",
        "+100%",
    ]
