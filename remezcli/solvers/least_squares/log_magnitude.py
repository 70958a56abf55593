"""The least mean square of log(|H| / gain), with each octave weighing alike, by Gauss-Newton steps on FFTs.

A change δ in the taps moves log|H| by Re(Δ/H), so each step is a linear least-squares problem. No step lets |Δ| reach
|H|, and by Rouché's theorem no zero then crosses the unit circle. So a start with minimum phase keeps it, and a
symmetric one keeps a positive amplitude. The start is flat, and the curve is raised out of it by stages.

The error is not convex in the taps, so the result is a local optimum.
"""

from math import ceil

import numpy as np

from remezcli.model.arrays import NYQUIST, Array, sample
from remezcli.model.problem import Problem, per_octave
from remezcli.model.space import TapSpace
from remezcli.solvers.least_squares.plain import lsqr
from remezcli.solvers.loop import Settings, Solution

_BINS_PER_TAP = 8
_FEWEST_BINS = 1 << 14  # a short filter's lowest octaves then have bins of their own
_STAGE = 0.35  # the most by which one stage moves the log of the gain: 3 dB
# In a ripple, before the last stage: 26 dB. A steeper fall pins zeros to the circle, and they then block every step.
_STEEPEST = 3.0
_LONGEST_STEP = 0.7  # of |H|, for |Δ|
_SHORTEST_STEP = 1e-6  # of a whole one
_STALLED = 1e-3  # of the squared error: a stage that gains less has gone as far as it can
_STEP_TOLERANCE = 1e-3  # of the error, for the gradient that LSQR leaves. At 0.1, a curve 100 dB deep ends 10 dB off.
_MOST_LSQR_STEPS = 100
_NOTCH_RIPPLES = 2.0  # the width of the fall into a forced zero at Nyquist, which then dies to 1e-4 within the taps


def least_log_error(problem: Problem, settings: Settings) -> Solution:
    """Follow bands of positive gain, in linear phase if the taps are symmetric, and otherwise in minimum phase.

    Between the bands the gain is a straight line in dB, and past them it holds its last value.
    """
    roots, wanted = on_bins(problem)
    space, size = problem.space, 2 * len(roots) - 1
    frequencies = np.fft.rfftfreq(size)
    flat = np.ones(len(frequencies))
    if space.forced_zeros:
        flat = np.tanh((NYQUIST - frequencies) * (space.length / _NOTCH_RIPPLES))
        wanted += np.log(flat) * (frequencies > problem.bands[-1].high)
    delay = (space.length - 1) / 2 if space.symmetry else 0.0
    level = np.exp(np.average(wanted, weights=roots**2) - 2j * np.pi * delay * frequencies)
    taps = space.free_part(np.fft.irfft(level * flat, size)[: space.length])

    start = np.log(np.abs(level * flat))
    rise = _eased(wanted - start, _STEEPEST * space.length / size)
    stage, stages = 1, ceil(np.abs(rise).max() / _STAGE) or 1
    for _ in range(stages + settings.max_iterations):
        response = np.fft.rfft(taps, size)
        aim = start + rise * stage / stages if stage < stages else wanted
        errors = roots * (aim - np.log(np.abs(response)))
        change = _gauss_newton_step(space, roots / response, errors)
        step, gained = _line_search(np.fft.rfft(change, size) / response, roots, errors)
        taps = taps + step * change
        if stage == stages and gained <= settings.tolerance:
            return Solution(space.nearest(taps), 0.0, np.inf)
        if stage < stages and (step == 1 or gained < _STALLED):
            stage += 1
    return Solution(space.nearest(taps), 0.0, np.inf, exhausted=True)


def on_bins(problem: Problem) -> tuple[Array, Array]:
    """Give each bin of a real FFT the root of its weight, and the mean log of the gain across it.

    The size is odd, so that no bin is at Nyquist, where an even number of symmetric taps has no logarithm.
    """
    least = max(_BINS_PER_TAP * problem.length, _FEWEST_BINS)
    size = min(each for a in range(16) for b in range(11) if (each := 3**a * 5**b) >= least)
    borders = np.append(0.0, (np.arange(size // 2 + 1) + 0.5) / size)
    cuts = np.unique(np.concatenate([borders, *((band.low, *band.knots, band.high) for band in problem.bands)]))
    nodes = (cuts[1:] + cuts[:-1]) / 2
    columns = []
    for band in problem.bands:
        inside = np.concatenate([[band.low], nodes[(band.low < nodes) & (nodes < band.high)], [band.high]])
        gain = sample(band.gain, inside)
        columns.append((inside, np.log(gain), sample(band.weight, inside) * gain))
    known, *profiles = map(np.concatenate, zip(*columns, strict=True))
    logs, weights = (np.interp(nodes, known, profile) for profile in profiles)
    masses = np.diff(cuts) * weights**2 * per_octave(problem.bands, nodes)
    firsts = np.searchsorted(cuts, borders[:-1])
    totals = np.add.reduceat(masses, firsts)
    return np.sqrt(totals), np.add.reduceat(masses * logs, firsts) / totals


def _eased(curve: Array, slope: float) -> Array:
    """Ease each cliff to this slope a bin: give the mean of the nearest such curves above it and below it."""
    ramp = slope * np.arange(len(curve))

    def above(values: Array) -> Array:
        for _ in range(2):  # upward, and then downward
            values = (np.maximum.accumulate(values + ramp) - ramp)[::-1]
        return values

    eased: Array = (above(curve) - above(-curve)) / 2
    return eased


def minimum_phase(logs: Array) -> Array:
    """Give the minimum-phase impulse response that has this log magnitude `on_bins`, by folding its cepstrum."""
    size = 2 * len(logs) - 1
    cepstrum = np.fft.irfft(logs, size)[: len(logs)]
    cepstrum[1:] *= 2
    return np.fft.irfft(np.exp(np.fft.rfft(cepstrum, size)), size)


def _gauss_newton_step(space: TapSpace, slopes: Array, errors: Array) -> Array:
    """Find the change in the taps with the least |Re(slopes × Δ) − errors|.

    The unknowns pass through the minimum-phase filter whose magnitude is 1/|slopes|. That gathers the singular values
    near 1: a room takes 5 steps of LSQR, and a cliff of 80 dB a quarter as many as with a filter of zero phase.
    """
    length, size = space.length, 2 * len(slopes) - 1
    sums = np.append(size, np.full(len(slopes) - 1, size / 2))  # turn an inverse real FFT into the transpose
    inverse = minimum_phase(-np.log(np.abs(slopes) * np.sqrt(sums)))[:length]
    padded = 1 << (2 * length - 1).bit_length()
    evening, transposed = np.fft.rfft(inverse, padded), slopes.conj() * sums

    def change_of(unknowns: Array) -> Array:
        return space.free_part(np.fft.irfft(np.fft.rfft(unknowns, padded) * evening)[:length])

    def adjoint(values: Array) -> Array:
        gradient = space.free_part(np.fft.irfft(values * transposed, size)[:length])
        return np.fft.irfft(np.fft.rfft(gradient, padded) * evening.conj())[:length]

    def apply(unknowns: Array) -> Array:
        moved: Array = (np.fft.rfft(change_of(unknowns), size) * slopes).real
        return moved

    return change_of(lsqr(apply, adjoint, lambda unknowns: unknowns, errors, _MOST_LSQR_STEPS, _STEP_TOLERANCE))


def _line_search(relative: Array, roots: Array, errors: Array) -> tuple[float, float]:
    """Give the share of a step to take, and the share of the squared error that it removes. `relative` is Δ/H."""
    before, step = float(errors @ errors), _LONGEST_STEP / max(float(np.abs(relative).max()), _LONGEST_STEP)
    while step > _SHORTEST_STEP:
        left = errors - roots * np.log(np.abs(1 + step * relative))
        if (after := float(left @ left)) < before:
            return step, 1 - after / before
        step /= 2
    return 0.0, 0.0
