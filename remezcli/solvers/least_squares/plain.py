"""The least squared error, by Paige and Saunders's LSQR on FFTs.

The normal equations square the condition, so a filter found from them is no better than 1e-8 where the transition bands
are wide. LSQR works on the errors themselves, and reaches rounding. It needs few steps: the singular values gather at
the bands' weights and at zero, with only O(log taps) between them for each edge (Slepian).
"""

from collections.abc import Callable
from math import hypot

import numpy as np

from remezcli.model.arrays import NYQUIST, Array, sample
from remezcli.model.precision import EPSILON
from remezcli.model.problem import Band, Points, Problem, in_order
from remezcli.solvers.exchange.interpolation.spectrum import fast_size
from remezcli.solvers.least_squares.panels import Panels
from remezcli.solvers.least_squares.toeplitz import by_normal_equations

_DAMPING = 2 * EPSILON  # a tap of size 1 counts as this much error, which is about what its rounding costs
_RIPPLES_INTO_A_ZERO = 3  # left free beside a forced zero, so that the gain falls into it with no overshoot
_MOST_KEPT = 1 << 27  # numbers in the kept directions: 1 GB

Map = Callable[[Array], Array]


def least_squares(problem: Problem) -> Array:
    """Return the taps with the least 2∫(weight × |error|)² df over the bands, which must not overlap."""
    if (taps := by_normal_equations(problem)) is not None:
        return taps
    space, panels, even_out = problem.space, Panels(problem), _preconditioner(problem)
    origin, project = space.affine_taps()

    def change_of(unknowns: Array) -> Array:
        return project(even_out(unknowns))

    def adjoint(values: Array) -> Array:
        return even_out(project(panels.adjoint(values)))

    wanted = panels.wanted - panels.apply(origin) if origin.any() else panels.wanted
    unknowns = lsqr(lambda each: panels.apply(change_of(each)), adjoint, space.free_part, wanted, len(space.free))
    return space.nearest(origin + change_of(unknowns))


def with_ends_held(problem: Problem) -> Problem:
    """Join the bands by straight lines, and hold the first and last gains out to DC and Nyquist.

    That keeps real taps from peaking outside the bands, as caps would, and leaves the problem one for `least_squares`.
    """
    edges = np.array([band[:2] for band in problem.bands])
    gains, weights = problem.target(Points(edges.ravel(), np.arange(len(edges)).repeat(2)))

    def joining(values: Array) -> Map:
        return lambda frequencies: np.interp(frequencies, edges.ravel(), values)

    end = NYQUIST - _RIPPLES_INTO_A_ZERO / problem.length * bool(problem.space.forced_zeros)
    gaps = np.concatenate([[0.0], edges.ravel(), [end]]).reshape(-1, 2).tolist()
    joins = [Band(low, high, joining(gains), joining(weights)) for low, high in gaps if low < high]
    return problem.with_bands(in_order([*problem.bands, *joins]))


def _preconditioner(problem: Problem) -> Map:
    """Return a filtering by one over the weight, which gathers the singular values near 1 however the weight varies."""
    if not any(callable(band.weight) for band in problem.bands):
        return lambda taps: taps
    size = fast_size(problem.length)
    marks, weights = [], []
    for band in sorted(problem.bands, key=lambda band: band.low):
        steps = int((band.high - band.low) * size) + 1
        marks.append(band.low + (band.high - band.low) * (np.arange(steps) + 0.5) / steps)
        weights.append(sample(band.weight, marks[-1]))
    bins = np.fft.fftfreq(size) if problem.space.is_complex else np.abs(np.fft.fftfreq(size))
    response = 1 / np.interp(bins, np.concatenate(marks), np.concatenate(weights))

    def even_out(taps: Array) -> Array:
        return problem.space.free_part(np.fft.ifft(np.fft.fft(taps, size) * response)[: problem.length])

    return even_out


def _norm(values: Array) -> float:
    return float(np.vdot(values, values).real ** 0.5)


def lsqr(apply: Map, adjoint: Map, project: Map, wanted: Array, most_steps: int, tolerance: float = 0.0) -> Array:
    """Minimise |apply(x) − wanted|, damped at the level of rounding, or until the gradient is `tolerance` × |wanted|.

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
        enough = max(EPSILON * largest * hypot(residual, damped), tolerance * size)
        if gradient <= enough or abs(residual) <= EPSILON * size:
            break
    return solution
