"""How far rounding the samples takes a running filter's output from what its taps would give in exact arithmetic.

While nothing saturates the filter is linear, so the error is the sum of each stage's rounding, filtered by the stages
after it. A rounding is at most half an LSB, so half the largest sum of |taps| in a phase of that filter bounds it.
"""

from collections.abc import Sequence
from math import inf, log10, pi, sqrt
from typing import NamedTuple

import numpy as np

from remezcli.implement.c.runs import covering_runs
from remezcli.implement.datapath import Datapath, RunningStage
from remezcli.model.arrays import Array, in_phases
from remezcli.model.chain import Stage, rates, terms_of
from remezcli.model.equivalent import paths_to_the_output
from remezcli.model.precision import FLOAT32_ROUNDOFF

_LINE_POWER = 2 / 3  # the mean power of a line between two unrelated errors of power 1
_FLOAT_NOISE = 0.38 * FLOAT32_ROUNDOFF  # of one addition to a whole sum, as loud tones measure it in the portable C
_CIC_OUTPUT_ROUNDINGS = 7 / 3  # of the rest of the last block, a third; of the total; and of its scaling
_ERRORS_IN_STEP = 1 / 16  # of R², as the C measures at R = 64 and 256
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
    paths = paths_to_the_output(datapath.chain)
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


def float_noise(chain: Sequence[Stage], tones: Array) -> float:
    """Estimate the most that sums in float add to one of these tones, as an amplitude over the tone's.

    `tones` are in cycles per input sample. Each addition errs in proportion to the sum so far. The order is that of the
    portable C, which keeps one sum; vectors keep several short ones, and add up to 10 dB less.
    """
    if not all(stage.coefficients.any() for stage in chain):
        return 0.0
    signals, power = [np.ones(len(tones), complex)], np.zeros(len(tones))
    along = zip(chain, terms_of(chain), rates([stage.factor for stage in chain]), strict=False)
    for (stage, terms, rate), path in zip(along, paths_to_the_output(chain), strict=True):
        delay = np.exp(-2j * np.pi * tones / float(rate))
        taken = sum(term.sign * signals[term.source] * delay**term.delay for term in terms)
        gains, partial_powers = _summed(stage, delay**stage.spread)
        added = _moving_sums(stage, path.power_gain) if stage.kind == "cic" else partial_powers * path.power_gain
        power += np.abs(taken) ** 2 * added
        signals.append(taken * gains)
    return _FLOAT_NOISE * sqrt(power.max())


def _moving_sums(cic: Stage, later_gain: float) -> float:
    """Give the power that a CIC stage's additions bring to the output, in errors of one addition to its input.

    A block's running total has R²/3 times the signal's power. Its errors go through that moving sum and the later
    ones, of which j leave about √(3/πj)/R of white noise, unless the stages after leave less. Where the rate rises,
    the first sum adds only zeros; and the second adds one number R times, so that its errors add in step.
    """
    assert cic.cic_stages
    ratio, rounded_sums = max(cic.factor), cic.cic_stages - (cic.up > 1)
    passed = sum(min(sqrt(3 / pi / sums), later_gain) for sums in range(1, rounded_sums + 1))
    in_step = _ERRORS_IN_STEP * ratio**2 if cic.up > 1 and rounded_sums else 0.0
    return ratio / 3 * passed + (in_step + _CIC_OUTPUT_ROUNDINGS) * later_gain


def _summed(stage: Stage, delays: Array) -> tuple[Array, Array]:
    """Give a stage's gain for tones that a tap delays by these factors, and the power of an output's partial sums."""
    rows = in_phases(stage.coefficients, stage.phases)
    runs = covering_runs(rows[:, ::-1])
    ages = rows.shape[1] - 1 - np.concatenate([run.first + run.stride * np.arange(run.length) for run in runs])
    taps, gains, powers = rows[:, ages], [], []
    for delay in delays:
        sums = np.cumsum(taps * delay**ages, axis=1)
        gains.append(sums[0, -1])
        powers.append(np.sum(np.abs(sums[taps != 0]) ** 2))
    additions = 2 if np.iscomplexobj(taps) else 1  # for each tap
    return np.array(gains), additions * np.array(powers) / len(rows)
