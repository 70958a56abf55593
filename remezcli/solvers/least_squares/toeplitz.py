"""The least squared error for flat bands and narrow transition bands, by conjugate gradients on the normal equations.

Their matrix is Toeplitz and its integrals have a closed form, so a step is two short FFTs. That is several times as
quick as LSQR, but it squares the condition, so it serves only where the condition is known to be mild.
"""

from math import log

import numpy as np

from remezcli.model.arrays import Array, turns
from remezcli.model.precision import EPSILON
from remezcli.model.problem import Band, Problem
from remezcli.solvers.exchange.interpolation.spectrum import fast_size

_FEWEST_TAPS = 256  # a shorter filter takes LSQR only a millisecond or two
# Rounding then adds 1e-20 of the energy to the squared error, which such transition bands keep far higher.
_WORST_CONDITION = 1e11
_MOST_STEPS = 200  # several times what such a condition takes


def by_normal_equations(problem: Problem) -> Array | None:
    """Return the taps with the least squared error; None if the problem is not one for this method."""
    if problem.length < _FEWEST_TAPS or not _is_flat(problem) or _log_condition(problem) > log(_WORST_CONDITION):
        return None
    length, nearest = problem.length, problem.space.free_part
    lags, size = np.arange(length, dtype=float), fast_size(2 * length)
    column, residual = np.zeros(length, complex), np.zeros(length, complex)
    for band, weight in zip(problem.bands, _weights(problem), strict=True):
        column += weight**2 * _integral_of_waves(band, lags)
        if band.gain:
            gain = band._replace(lag=0.0).wanted(np.zeros(1))[0]
            residual += weight**2 * gain * _integral_of_waves(band, lags - (length - 1) / 2 - band.lag)
    wrapped = np.concatenate([column, np.zeros(size - 2 * length + 1), column[:0:-1].conj()])
    is_complex = problem.space.is_complex
    forward, backward = (np.fft.fft, np.fft.ifft) if is_complex else (np.fft.rfft, np.fft.irfft)
    eigenvalues = forward(wrapped if is_complex else wrapped.real).real

    direction = residual = nearest(residual)
    taps, norm = np.zeros_like(residual), np.vdot(residual, residual).real
    enough = EPSILON**2 * norm
    for _ in range(_MOST_STEPS):
        if norm <= enough:
            return nearest(taps) + 0.0  # no −0.0
        image = nearest(backward(eigenvalues * forward(direction, size), size)[:length])
        step = norm / np.vdot(direction, image).real
        taps, residual = taps + step * direction, residual - step * image
        before, norm = norm, np.vdot(residual, residual).real
        direction = residual + norm / before * direction
    return None


def _is_flat(problem: Problem) -> bool:
    profiles = (profile for band in problem.bands for profile in (band.gain, band.weight, band.phase))
    return not problem.space.equalities and not problem.space.nyquist_factor and not any(map(callable, profiles))


def _weights(problem: Problem) -> list[float]:
    return [band.weight for band in problem.bands if not callable(band.weight)]


def _log_condition(problem: Problem) -> float:
    """Overestimate the log of the normal equations' condition.

    A transition band of r ripples leaves an eigenvalue of about exp(−πr) (Slepian), and weights add theirs.
    """
    edges = [band[:2] for band in problem.bands]
    if not problem.space.is_complex:
        edges += [(-high, -low) for low, high in edges]
    lows, highs = np.array(sorted(edges)).T * problem.length
    widths = np.append(lows[1:], lows[0] + problem.length) - highs
    # A band that is narrower than a transition band does not keep the two beside it apart.
    widest = widths.max() if (highs - lows).min() >= widths.max() else widths.sum()
    return float(np.pi * widest + 2 * log(max(_weights(problem)) / min(_weights(problem))))


def _integral_of_waves(band: Band, lags: Array) -> Array:
    """Return ∫ exp(2πj × f × lag) df over the band."""
    width = band.high - band.low
    difference = turns(np.array([band.high]), lags) - turns(np.array([band.low]), lags)
    near = np.abs(lags) * width < 1  # where that difference cancels
    integral: Array = difference / (2j * np.pi * np.where(near, 1.0, lags))
    integral[near] = width * np.sinc(width * lags[near]) * turns(np.array([band.low + width / 2]), lags[near])
    return integral
