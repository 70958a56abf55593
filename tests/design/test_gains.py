"""Gains and limits that vary across a band: slopes, corners, droop and rolloff."""

import numpy as np
import pytest
from helpers import SPECS
from oracle import band, dense, design, linear_program, response

import remezcli


def from_specs(name):
    return remezcli.design_filter(remezcli.load_spec(SPECS / f"{name}.toml"))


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
