"""How far rounding the samples takes a running filter's output from what its taps would give in exact arithmetic.

While nothing saturates the filter is linear, so the error is the sum of each stage's rounding, filtered by the stages
after it. A rounding is at most half an LSB, so half the largest sum of |taps| in a phase of that filter bounds it.
"""

from __future__ import annotations

from math import inf, log10, sqrt
from typing import NamedTuple

import numpy as np

from remezcli.implement.datapath import Datapath, RunningStage
from remezcli.model.equivalent import paths_to_the_output
from remezcli.model.precision import FLOAT32_ROUNDOFF

_LINE_POWER = 2 / 3  # the mean power of a line between two unrelated errors of power 1
_FLOAT_NOISE = 0.4 * FLOAT32_ROUNDOFF  # for each term of a sum, as tones measure it through the portable C
_FFT_MARGIN = 1 + 1e-9  # keeps the bound a bound, though an equivalent filter is formed in float64


class SampleRounding(NamedTuple):
    """The error from rounding samples, in LSBs of the output; with complex taps, of each part."""

    worst_error: float  # proven, for any input that saturates no stage
    rms_error: float  # expected, for a signal busy enough that the roundings are white and unrelated
    noise_db: float  # how far `rms_error` is under a sine at full scale


def sample_rounding(datapath: Datapath) -> SampleRounding:
    """Bound and estimate the error of a datapath in integers."""
    assert datapath.sample_bits
    worst, variance, mean = [], 0.0, 0.0
    paths = paths_to_the_output([each.stage for each in datapath.stages])
    for running, path in zip(datapath.stages, paths, strict=True):
        assert running.widths
        lsb = 2.0**-running.widths.output.frac_bits
        own_worst, own_variance, own_mean = _one_rounding(running)
        worst.append(own_worst * lsb * path.peak_gain)
        variance += own_variance * lsb**2 * path.power_gain
        mean += own_mean * lsb * path.dc_gain
    between, rms = _FFT_MARGIN * sum(worst[:-1]), sqrt(variance + mean**2)
    noise_db = 20 * log10(2 ** (datapath.sample_bits - 1) / sqrt(2) / rms) if rms else inf
    return SampleRounding(between + worst[-1], rms, noise_db)


def _one_rounding(running: RunningStage) -> tuple[float, float, float]:
    """Give the largest size, the variance and the mean of a stage's own error, in LSBs of its output.

    A sum falls evenly on m places within an LSB. That is fewer than 2^shift where a phase's taps share a power of two,
    and 1 in the phase of a half-band interpolator that only copies its input.
    """
    assert running.widths
    if finer := running.widths.phase:  # the line between two roundings is off by no more than they are
        lsb = 2.0 ** (running.widths.output.frac_bits - finer.frac_bits)
        return (1 + lsb) / 2, (1 + _LINE_POWER * lsb**2) / 12, 0.0
    places = []
    for phase in range(running.up):
        used = int(np.bitwise_or.reduce(running.taps[phase :: running.up], axis=None))
        places.append(max(2.0**running.widths.shift / (used & -used), 1) if used else 1)
    m = np.array(places, float)
    return 0.5 * bool((m > 1).any()), float(np.mean(1 - m**-2)) / 12, float(np.mean((m > 1) / (2 * m)))


def float_noise(datapath: Datapath) -> float:
    """Estimate what rounding a float datapath's sums adds to a tone, as an amplitude over the tone's."""
    stages = [each.stage for each in datapath.stages]
    reaching = zip(
        stages, paths_to_the_output(stages), strict=True
    )  # a decimator takes out most of the noise before it
    terms = sum(stage.history * path.power_gain for stage, path in reaching if stage.kind != "cic")
    return _FLOAT_NOISE * sqrt(terms) * (datapath.numbers == "float")
