"""The least squared error, by Paige and Saunders's LSQR on FFTs.

The normal equations square the condition, so a filter found from them is no better than 1e-8 where the gaps are wide.
LSQR works on the errors themselves, and reaches rounding. It needs few steps: the singular values gather at the bands'
weights and at zero, with only O(log taps) between them for each edge (Slepian).
"""

from __future__ import annotations

from collections.abc import Callable
from math import hypot

import numpy as np

from remezcli.model.phased import PhasedProblem, harmonic_table
from remezcli.model.precision import EPSILON
from remezcli.model.problem import Array, sample
from remezcli.solvers.exchange.interpolation.spectrum import fast_size
from remezcli.solvers.least_squares.panels import Panels
from remezcli.solvers.least_squares.toeplitz import by_normal_equations

_DAMPING = 2 * EPSILON  # a tap of size 1 counts as this much error, which is about what its rounding costs
_DEPENDENT = 1e-12  # a pin's row this near to the others' span adds no constraint
_MOST_KEPT = 1 << 27  # numbers in the kept directions: 1 GB

Map = Callable[[Array], Array]


def least_squares(problem: PhasedProblem) -> Array:
    """Return the taps with the least 2∫(weight × |error|)² df over the bands, which must not overlap."""
    if (taps := by_normal_equations(problem)) is not None:
        return taps
    panels = Panels(problem)
    nearest, even_out = problem.tap_set.nearest, _preconditioner(problem)
    pinned, keep_pins = _through_pins(problem)

    def taps_of(unknowns: Array) -> Array:
        return keep_pins(even_out(unknowns))

    def adjoint(values: Array) -> Array:
        return even_out(keep_pins(nearest(panels.adjoint(values))))

    wanted = panels.wanted - panels.apply(pinned) if problem.pins else panels.wanted
    most = problem.tap_set.unknowns(problem.length)
    unknowns = _lsqr(lambda each: panels.apply(taps_of(each)), adjoint, nearest, wanted, most)
    return nearest(pinned + taps_of(unknowns)) + 0.0  # no −0.0


def _through_pins(problem: PhasedProblem) -> tuple[Array, Map]:
    """Return the least taps that meet the pins, and the projection onto the changes that keep them."""
    kind = complex if problem.tap_set.is_complex else float
    if not problem.pins:
        return np.zeros(problem.length, kind), lambda taps: taps
    frequencies, responses = (np.array(column) for column in zip(*problem.pins, strict=True))
    waves = harmonic_table(frequencies, -(problem.length - 1) / 2, problem.length)
    rows = np.array([problem.tap_set.nearest(wave) for wave in (*waves, *(1j * waves))]).view(float)
    left, singular, right = np.linalg.svd(rows, full_matrices=False)
    rank = np.count_nonzero(singular > _DEPENDENT * problem.length**0.5)
    fixed = right[:rank]
    pinned = (np.append(responses.real, responses.imag) @ left[:, :rank] / singular[:rank]) @ fixed
    return pinned.view(kind), lambda taps: taps - (fixed @ np.ascontiguousarray(taps).view(float) @ fixed).view(kind)


def _preconditioner(problem: PhasedProblem) -> Map:
    """Return a filtering by one over the weight, which gathers the singular values near 1 however the weight varies."""
    if not any(callable(band.weight) for band in problem.bands):
        return lambda taps: taps
    size = fast_size(problem.length)
    marks, weights = [], []
    for band in sorted(problem.bands, key=lambda band: band.low):
        steps = int((band.high - band.low) * size) + 1
        marks.append(band.low + (band.high - band.low) * (np.arange(steps) + 0.5) / steps)
        weights.append(sample(band.weight, marks[-1]))
    bins = np.fft.fftfreq(size) if problem.tap_set.is_complex else np.abs(np.fft.fftfreq(size))
    response = 1 / np.interp(bins, np.concatenate(marks), np.concatenate(weights))

    def even_out(taps: Array) -> Array:
        return problem.tap_set.nearest(np.fft.ifft(np.fft.fft(taps, size) * response)[: problem.length])

    return even_out


def _norm(values: Array) -> float:
    return float(np.vdot(values, values).real ** 0.5)


def _lsqr(apply: Map, adjoint: Map, project: Map, wanted: Array, most_steps: int) -> Array:
    """Minimise |apply(x) − wanted|, damped at the level of rounding.

    The directions are kept orthogonal by force, and `project` keeps them in x's space: rounding out of it would grow.
    """
    size = _norm(wanted)
    left = wanted / (size or 1)
    right = adjoint(left)
    solution, alpha = np.zeros_like(right), _norm(right)
    if not alpha:
        return solution
    right = right / alpha
    most_steps = min(most_steps, _MOST_KEPT // right.view(float).size)
    kept = np.empty((most_steps, right.view(float).size))
    direction, diagonal, residual, damped, largest = right, alpha, size, 0.0, alpha
    for step in range(most_steps):
        kept[step] = right.view(float)
        left = apply(right) - alpha * left
        beta = _norm(left)
        left *= 1 / (beta or 1)
        right = adjoint(left) - beta * right
        for _ in range(2):  # a second pass, where the first cancelled most of the vector
            overlaps = kept[: step + 1] @ right.view(float)
            right = project(right - (overlaps @ kept[: step + 1]).view(right.dtype))
            if (alpha := _norm(right)) > _norm(overlaps):
                break
        right *= 1 / (alpha or 1)
        largest = max(largest, alpha, beta)

        # Two plane rotations remove the damping and β from the bidiagonal matrix.
        with_damping = hypot(diagonal, _DAMPING * largest)
        damped = hypot(damped, residual * _DAMPING * largest / with_damping)
        residual *= diagonal / with_damping
        pivot = hypot(with_damping, beta)
        cosine, sine = with_damping / pivot, beta / pivot
        solution += (cosine * residual / pivot) * direction
        direction = right - (sine * alpha / pivot) * direction
        diagonal, residual = -cosine * alpha, sine * residual

        gradient = abs(residual * diagonal)
        if gradient <= EPSILON * largest * hypot(residual, damped) or abs(residual) <= EPSILON * size:
            break
    return solution
