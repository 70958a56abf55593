"""An equaliser's error in dB: its root mean square over the octaves of the bands, and its worst."""

from dataclasses import replace

import numpy as np

from remezcli.measure.measurement import LogError, Measurement
from remezcli.measure.peaks import find_peaks
from remezcli.measure.response import Response
from remezcli.measure.squared_error import quadrature
from remezcli.model.arrays import Array, sample
from remezcli.model.precision import EPSILON
from remezcli.model.problem import Problem, lowest_octave, per_octave
from remezcli.model.space import TapSpace
from remezcli.model.symmetry import Symmetry
from remezcli.model.target import Target


def with_log_error(measured: Measurement, taps: Array, target: Target) -> Measurement:
    """Add the error in dB to a measurement. The weighted error becomes the rms of that, times each band's weight."""
    magnitude, bands = Response(taps, Symmetry.NONE), tuple(region.as_band() for region in target.bands)

    def in_decibels(frequencies: Array, gains: Array) -> Array:
        errors: Array = 20 * np.log10(np.maximum(magnitude(frequencies) / gains, EPSILON))
        return errors

    # The density changes faster than a short filter ripples, so a panel ends at each octave too.
    octaves = lowest_octave(bands) * 2.0 ** np.arange(-np.log2(lowest_octave(bands)))
    cut = tuple(band._replace(knots=(*band.knots, *octaves)) for band in bands)
    problem = Problem(TapSpace(len(taps), Symmetry.NONE), cut)
    points, masses = quadrature(problem)
    gains, weights = problem.target(points)
    squares, masses = in_decibels(points.frequency, gains) ** 2, masses * per_octave(bands, points.frequency)

    peaks = [each.frequency for each in find_peaks(magnitude, bands)]
    at = np.concatenate(peaks)
    errors = in_decibels(at, np.concatenate([sample(band.gain, each) for band, each in zip(bands, peaks, strict=True)]))
    worst = np.abs(errors).argmax()
    found = LogError(
        float(np.average(squares, weights=masses)) ** 0.5, float(errors[worst]), float(at[worst] * target.fs)
    )
    weighted = float(np.average(squares * (weights * gains) ** 2, weights=masses)) ** 0.5
    return replace(measured, weighted_error=weighted, log_error=found)
