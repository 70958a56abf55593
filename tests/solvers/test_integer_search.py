"""The search for whole taps by itself, judged by direct sums."""

import itertools

import numpy as np
import pytest
from scipy.signal import remez

from remezcli.model.arrays import stored_parts
from remezcli.model.problem import Band
from remezcli.model.space import TapSpace
from remezcli.model.symmetry import Symmetry
from remezcli.solvers.integer.lattice import cholesky_of_harmonics
from remezcli.solvers.integer.moves import fits, rounded
from remezcli.solvers.integer.nudge import nudged
from remezcli.solvers.integer.search import Effort, IntegerProblem, best_integers


def waves(band, length):
    f = np.linspace(band.low, band.high, int(100 * length * (band.high - band.low)) + 50)
    return f, np.exp(-2j * np.pi * np.outer(np.arange(length), f))


def worst(taps, bands, amplitude=False):
    """The largest weighted error of each row of taps: in the complex response, or in the amplitude."""
    errors, length = [], np.shape(taps)[-1]
    for band in bands:
        f, matrix = waves(band, length)
        reached = taps @ matrix * (np.exp(1j * np.pi * (length - 1) * f) if amplitude else 1)
        errors.append(band.weight * np.abs(reached - (band.gain(f) if callable(band.gain) else band.gain)).max(axis=-1))
    return np.max(errors, axis=0)


def delayed(gain, delay):
    return lambda f: gain * np.exp(-2j * np.pi * f * delay)


def least_squares(bands, length, real):
    rows, wanted = [], []
    for band in bands:
        f, matrix = waves(band, length)
        rows.append(band.weight * matrix.T)
        wanted.append(band.weight * (band.gain(f) if callable(band.gain) else band.gain + 0 * f))
    rows, wanted = np.vstack(rows), np.concatenate(wanted)
    if real:
        rows, wanted = np.vstack([rows.real, rows.imag]), np.concatenate([wanted.real, wanted.imag])
    return np.linalg.lstsq(rows, wanted, rcond=None)[0]


def search(space, ideal, bands, bounds=(), most=2**15 - 1, total=None, **keys):
    start = rounded(space, ideal, total)
    return best_integers(IntegerProblem(space, ideal, start, bands, bounds, most, total is not None, **keys))[0]


def lowpass(length, scale):
    """Weights of 1 and 10, an error near 0.003, and a ceiling on the gap."""
    edges = 0.15, 0.15 + 3.2 / length
    ideal = scale * remez(length, [0, *edges, 0.5], [1, 0], weight=[1, 10], fs=1)
    bands = [Band(0, edges[0], scale, 1 / scale), Band(edges[1], 0.5, 0.0, 10 / scale)]
    space = TapSpace(length)
    return space, ideal, bands, [Band(*edges, 0.0, 0.95 / scale)]


@pytest.mark.parametrize("real", [True, False])
def test_a_complex_error_is_as_small_as_trying_every_neighbour_makes_it(real):
    length = 6 if real else 3
    bands = [Band(0 if real else -0.05, 0.12, delayed(20, 1.3), 1.0), Band(0.33, 0.5, 0.0, 3.0)]
    bands += [] if real else [Band(-0.5, -0.3, 0.0, 3.0)]
    ideal = least_squares(bands, length, real)
    neighbours = np.rint(stored_parts(ideal)) + np.array(list(itertools.product(range(-2, 3), repeat=6)))
    best = worst(neighbours if real else neighbours.view(complex), bands).min()
    assert (
        worst(
            search(
                TapSpace(len(ideal), Symmetry.NONE, is_complex=np.iscomplexobj(ideal)), ideal, bands, error="complex"
            ),
            bands,
        )
        <= 1.002 * best
    )


@pytest.mark.parametrize(("real", "length"), [(True, 41), (True, 120), (False, 31), (False, 60)])
def test_a_complex_error_is_well_under_that_of_rounding(real, length):
    gap = 4 / length
    bands = [Band(0 if real else 0.02, 0.2, delayed(1024, length / 3), 1.0), Band(0.2 + gap, 0.5, 0.0, 10.0)]
    bounds = [Band(0.2, 0.2 + gap, 0.0, 1 / 1300)]
    if not real:
        bands.append(Band(-0.5, 0.02 - gap, 0.0, 10.0))
        bounds.append(Band(0.02 - gap, 0.02, 0.0, 1 / 1300))
    ideal = least_squares(bands, length, real)
    found = search(
        TapSpace(len(ideal), Symmetry.NONE, is_complex=np.iscomplexobj(ideal)), ideal, bands, bounds, error="complex"
    )
    assert np.array_equal(found, np.rint(found)) and np.iscomplexobj(found) != real
    assert worst(found, bands) < 0.6 * worst(np.rint(ideal), bands)
    assert worst(found, bounds) <= 1.002


@pytest.mark.parametrize("length", [40, 41])
def test_complex_taps_keep_their_linear_phase(length):
    _, real, _, _ = lowpass(length, 1024)
    ideal = real * np.exp(2j * np.pi * 0.1 * (np.arange(length) - (length - 1) / 2))
    stop = 0.15 + 3.2 / length
    bands = [Band(-0.5, 0.1 - stop, 0.0, 10.0), Band(-0.05, 0.25, 1024.0, 1.0), Band(0.1 + stop, 0.5, 0.0, 10.0)]
    found = search(TapSpace(length, is_complex=True), ideal, bands)
    assert np.array_equal(found, found[::-1].conj())
    assert worst(found, bands, amplitude=True) < 0.6 * worst(np.rint(ideal), bands, amplitude=True)


@pytest.mark.parametrize("length", [45, 46, 301])
def test_more_effort_is_never_worse_and_the_sum_is_kept(length):
    space, ideal, bands, bounds = lowpass(length, 4096)
    probed, full = (search(space, ideal, bands, bounds, total=4096, effort=effort) for effort in Effort)
    errors = worst(np.array([full, probed, rounded(space, ideal, 4096)]), bands, amplitude=True)
    assert errors[0] <= 1.002 * errors[1] < 0.7 * errors[2]
    assert probed.sum() == full.sum() == 4096
    assert np.array_equal(search(space, ideal, bands, bounds, total=4096, enough=1.01 * errors[1]), probed)


def test_taps_stay_in_range_when_the_best_would_not():
    space, ideal, bands, bounds = lowpass(45, 256)
    most = int(search(space, ideal, bands, bounds).max()) - 1
    clipped = np.minimum(ideal, most)
    found = search(space, clipped, bands, bounds, most=most)
    assert fits(found, most)
    assert worst(found, bands, amplitude=True) < worst(np.rint(clipped), bands, amplitude=True)


@pytest.mark.parametrize("mirror", [1, -1, 0])
@pytest.mark.parametrize("length", [300, 301])
def test_nudging_brings_the_response_back_and_rounds_each_tap_up_or_down(length, mirror):
    space = TapSpace(length, Symmetry(mirror))
    ideal = space.spread(np.random.default_rng(1).uniform(-100, 100, len(space.free)))
    frequencies = [0.07, 0.2, 0.33, 0.41]
    matrix = np.exp(-2j * np.pi * np.outer(np.arange(length), frequencies))
    taps = nudged(space, ideal, np.rint(ideal), frequencies, 1.0, keep_sum=False)
    assert np.abs((taps - ideal) @ matrix).max() <= 1 < np.abs((np.rint(ideal) - ideal) @ matrix).max()
    assert np.array_equal(taps, np.rint(taps)) and np.abs(taps - ideal).max() < 1
    assert not mirror or np.array_equal(taps, mirror * taps[::-1])


@pytest.mark.parametrize(("wave", "first"), [(np.cos, 0), (np.cos, 0.5), (np.sin, 1), (np.sin, 0.5)])
def test_the_recurrence_factors_the_gram_matrix_of_harmonics_as_lapack_does(wave, first):
    angles = np.linspace(0, np.pi, 2000)
    vectors = wave(np.outer(angles, first + np.arange(150))) * np.where(angles < 1, 1, 1e3)[:, None]
    gram = vectors.T @ vectors
    assert cholesky_of_harmonics(gram[:3], gram[-1]) == pytest.approx(np.linalg.cholesky(gram).T, abs=1e-4)
