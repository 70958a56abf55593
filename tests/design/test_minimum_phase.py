"""Minimum-phase filters."""

import numpy as np
import pytest
import scipy.signal
from oracle import band, classical, dense, design, magnitude, magnitude_errors, response

from remezcli import SpecError


def test_minimum_phase_holds_its_limits_when_the_weighted_band_is_very_deep():
    held = [band(0.4134, 0.6828, 1, deviation=0.00358), band(0.7201, 1, 0, deviation=2.15e-5)]
    taps = design([band(0, 0.376, 0, weight=46), *held], taps=213, phase="minimum").coefficients
    for each in held:
        assert magnitude_errors(taps, each)[1].max() <= each["deviation"]
    assert magnitude_errors(taps, band(0, 0.376, 0))[1].max() < 1e-5


def test_minimum_phase_fits_a_flat_gain_exactly():
    assert design([band(0, 1, 0.9, ripple_db=0.1)], phase="minimum").coefficients == pytest.approx([0.9], rel=1e-6)


def test_minimum_phase_with_a_null_near_its_passband():
    """Three taps with a null have only their gain free, so a scan finds the optimum."""
    bands = [band(0.04, 0.146, 1, weight=10), band(0.338, 0.9, 0, weight=1)]
    result = classical(bands, taps=3, phase="minimum", point=[{"frequency": 0.358, "gain": 0}])
    shape, gains = np.array([1, -2 * np.cos(0.358 * np.pi), 1]), np.linspace(0.5, 1.5, 2001)[:, None]
    passed, stopped = (gains * magnitude(shape, np.linspace(*each["edges"], 50)) for each in bands)
    least = np.maximum(10 * np.abs(passed - 1).max(axis=1), stopped.max(axis=1)).min()
    assert result.weighted_error == pytest.approx(least, rel=2e-3)


def two_nulls_near_dc(attenuation_db):
    bands = [
        band(0, 0.106, 0, attenuation_db=attenuation_db),
        band(0.206, 0.501, 1, ripple_db=0.25),
        band(0.6, 1, 0, attenuation_db=attenuation_db),
    ]
    return design(bands, phase="minimum", point=[{"frequency": 0, "gain": 0}, {"frequency": 0.0438, "gain": 0}])


def test_minimum_phase_with_two_nulls_near_dc():
    taps = two_nulls_near_dc(72).coefficients
    assert magnitude(taps, np.array([0, 0.0438])).max() < 1e-9
    assert magnitude(taps, np.append(dense(0, 0.106, len(taps)), dense(0.6, 1, len(taps)))).max() <= 10 ** (-72 / 20)
    assert np.ptp(20 * np.log10(magnitude(taps, dense(0.206, 0.501, len(taps))))) <= 0.25


def dc_blocker(passband_edge):
    bands = [band(0, 0.003, 0, attenuation_db=40), band(passband_edge, 1, 1, ripple_db=0.05)]
    return bands, [{"frequency": 0, "gain": 0}, {"frequency": 0.001, "gain": 0}]


@pytest.mark.parametrize("edge", [0.02, 0.012])
def test_nulls_that_rise_steeply_across_a_passband_leave_its_ripple_within_reach(edge):
    """They rise by 90 or 103 dB across it, and the rest of the filter has to fall by as much."""
    bands, nulls = dc_blocker(edge)
    taps = design(bands, phase="minimum", point=nulls).coefficients
    assert len(taps) <= design(bands, point=nulls).taps
    assert magnitude(taps, np.array([0, 0.001])).max() < 1e-9
    assert magnitude(taps, dense(0, 0.003, len(taps))).max() <= 0.01
    assert np.ptp(20 * np.log10(magnitude(taps, dense(edge, 1, len(taps))))) <= 0.05


def test_nulls_that_rise_too_steeply_across_a_passband_are_refused_at_once():
    bands, nulls = dc_blocker(0.005)
    with pytest.raises(SpecError, match=r"undo the nulls' slope.*limited to 120 dB\. Remove a null"):
        design(bands, phase="minimum", point=nulls)


def test_nulls_that_take_minimum_phase_past_its_range_are_refused_by_name():
    with pytest.raises(SpecError, match=r"undo the nulls' slope.*limited to 120 dB\. Remove a null"):
        two_nulls_near_dc(110)


def test_spare_taps_beside_nulls_do_not_take_the_squared_magnitude_below_zero():
    """With these nulls divided out, the optimum's stopband is deeper than its square holds in float64."""
    bands = [
        band(0, 0.105, 0, attenuation_db=70),
        band(0.136, 0.195, 1, ripple_db=0.05),
        band(0.404, 1, 0, attenuation_db=70),
    ]
    nulls = [{"frequency": 0, "gain": 0}, {"frequency": 0.101, "gain": 0}]
    taps = design(bands, phase="minimum", taps=225, point=nulls).coefficients
    assert magnitude(taps, np.array([0, 0.101])).max() < 1e-9
    assert magnitude(taps, np.append(dense(0, 0.105, 225), dense(0.404, 1, 225))).max() <= 10 ** (-70 / 20)
    assert np.ptp(20 * np.log10(magnitude(taps, dense(0.136, 0.195, 225)))) <= 0.05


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


@pytest.mark.parametrize("step_db", [6, 20, 50])
def test_stopbands_that_touch_take_minimum_phase_no_more_taps_than_linear_phase(step_db):
    """A linear-phase filter with its zeros reflected has the same magnitude and length."""
    stopbands = [band(0.3, 0.55, 0, attenuation_db=30), band(0.55, 1, 0, attenuation_db=30 + step_db)]
    bands = [band(0, 0.2, 1, ripple_db=0.25), *stopbands]
    taps = design(bands, phase="minimum").coefficients
    assert len(taps) <= design(bands).taps
    for each in stopbands:
        assert magnitude(taps, dense(*each["edges"], len(taps))).max() <= 10 ** (-each["attenuation_db"] / 20)


def test_a_free_gap_between_stopbands_takes_minimum_phase_no_more_taps_than_linear_phase():
    bands = [band(0, 0.08, 1, ripple_db=0.2), *(band(low, low + 0.16, 0, attenuation_db=60) for low in (0.42, 0.84))]
    assert classical(bands, phase="minimum").taps <= classical(bands).taps


def test_the_bound_holds_where_the_error_all_but_reaches_the_gain():
    """The ripple is then a sharply bent function of the limits on the squared magnitude."""
    gains = [{"gain": 1, "weight": 0.4266}, {"gain": 0, "weight": 73.46}] * 2
    edges = [[0, 0.33885], [0.41385, 0.65971], [0.73471, 0.7754], [0.8504, 1]]
    bands = [each | {"edges": pair} for each, pair in zip(gains, edges, strict=True)]
    bands[1]["rolloff_db_per_octave"] = 3.41
    result = design(bands, taps=15, phase="minimum")
    assert 0.99 * result.weighted_error <= result.lower_bound <= result.weighted_error


def test_taps_with_nearly_every_zero_beside_the_circle_pass_for_minimum_phase():
    gain = {"formula": "(1 + s * 318e-6) / ((1 + s * 3180e-6) * (1 + s * 75e-6))"}  # RIAA
    taps = design([{"edges": [20, 16e3], "gain": gain, "ripple_db": 1}], fs=48e3, phase="minimum").coefficients
    assert np.abs(np.roots(taps)).max() < 1


def test_minimum_phase_with_two_zeros_in_a_stopband_far_narrower_than_a_ripple():
    stop, passed = {"attenuation_db": 70}, {"ripple_db": 1}
    edges = [(0, 9163), (12363, 13268), (16468, 16499), (19699, 21408), (23040, 24000)]
    bands = [
        band(low / 24000, high / 24000, index % 2, **(passed if index % 2 else stop))
        for index, (low, high) in enumerate(edges)
    ]
    taps = design(bands, taps=53, phase="minimum", point=[{"frequency": 0, "gain": 0}]).coefficients
    for each in bands[::2]:
        assert magnitude(taps, np.linspace(*each["edges"], 2000)).max() <= 10 ** (-70 / 20)


def test_minimum_phase_with_a_lopsided_trough_beside_a_deep_stopband():
    low, high = band(0, 43 / 24000, 0, attenuation_db=100), band(21244 / 24000, 1, 0, attenuation_db=100)
    taps = classical([low, band(5376 / 24000, 19539 / 24000, 1, ripple_db=0.1), high], phase="minimum").coefficients
    for each in (low, high):
        assert magnitude(taps, np.linspace(*each["edges"], 2000)).max() <= 1e-5


def test_a_search_for_minimum_phase_ends_in_a_filter_where_one_transition_band_fixes_the_error():
    edges = [(0, 1490.8409923533088), (1490.8409923533088, 4775), (10534, 11774), (21841, 24000)]
    stopbands = [band(*each, 0, attenuation_db=db) for each, db in zip(edges, (80, 60, 80, 80), strict=True)]
    passbands = [band(7085, 9973, 1, ripple_db=0.1), band(12504, 20246, 1, ripple_db=0.1)]
    taps = design(stopbands + passbands, fs=48000, phase="minimum").coefficients
    for each in stopbands:
        assert magnitude(taps, np.linspace(*each["edges"], 4000) / 24000).max() <= 10 ** (-each["attenuation_db"] / 20)


def test_a_trough_that_dips_below_zero_beside_a_null_is_lifted():
    """The first squared magnitude has a trough at −1e-10, and so no factor within its tolerance."""
    bands = [
        band(0, 5573, 0, attenuation_db=80),
        band(10677, 13737, 1, ripple_db=0.25),
        band(19071, 24000, 0, attenuation_db=80),
    ]
    nulls = [{"frequency": 0, "gain": 0}, {"frequency": 4497, "gain": 0}]
    taps = design(bands, fs=48000, phase="minimum", taps=37, point=nulls).coefficients
    assert magnitude(taps, np.array([0, 4497 / 24000])).max() < 1e-9
    assert magnitude(taps, np.append(dense(0, 5573 / 24000, 37), dense(19071 / 24000, 1, 37))).max() <= 1e-4
