"""A first reference from the least-squares filter, whose error alternates at least as often as the optimum's.

The residual is built from polynomials orthogonal on the probes (Stieltjes' recurrence), so no coefficient is ever
formed, and a huge peak in a transition band does no harm. It costs O(r²), and it copes with any bands at all.
"""

import numpy as np

from remezcli.model.arrays import NYQUIST, Array
from remezcli.model.problem import NO_POINTS, Points
from remezcli.solvers.exchange.extrema import Scanner, peaks
from remezcli.solvers.exchange.interpolation.barycentric import abscissa
from remezcli.solvers.exchange.selection import by_ends_and_pairs
from remezcli.solvers.exchange.starts.potential import RESOLUTION

_CROWDED_RIPPLES = 3.0  # from a band's edge: how far the optimum's ripples are narrowed
_LEAST_EMPHASIS = 1e-6  # of the largest: Lawson's step must not drop a region whose error happens to be small
_LEAST_MASS = 1e-9  # in ripples, for each probe: the error is divided by the mass


def least_squares_reference(scanner: Scanner, delta: float) -> Points:
    """Take a reference from the least-squares error's peaks, or too few points if that error is lost in rounding.

    `delta` weighs constrained bands against the others.
    """
    problem, frequency = scanner.problem, scanner.probes.frequency
    x = abscissa(frequency)
    constrained = problem.constrained[scanner.probes.band]
    weight = scanner.weight * np.where(constrained, delta, 1.0)
    shape, wanted = weight * problem.basis.factor(frequency), weight * scanner.gain
    exact = np.array(problem.exact_gains).reshape(-1, 2)
    exact_x, exact_values = abscissa(exact[:, 0]), exact[:, 1] / problem.basis.factor(exact[:, 0])
    for k in range(len(exact)):  # Newton's form of the polynomial through the exact points
        wanted = wanted - exact_values[k] * shape
        exact_values[k + 1 :] = (exact_values[k + 1 :] - exact_values[k]) / (exact_x[k + 1 :] - exact_x[k])
        shape = shape * (x - exact_x[k])

    mass = _mass(scanner)
    for lawson_step in (True, False):
        root = np.sqrt(mass)
        error = _residual(x, root * shape, root * wanted, problem.reference_size - 1) / root
        if not np.isfinite(error).all():
            return NO_POINTS
        at = peaks(error, scanner.bounds)
        if lawson_step:
            envelope = np.interp(frequency, frequency[at], np.abs(error[at]))
            mass = mass * (envelope / envelope.max() + _LEAST_EMPHASIS)
    oriented = error[at] * problem.space.orientation(frequency[at])
    at, oriented = at[oriented != 0], oriented[oriented != 0]
    return scanner.probes.take(at[by_ends_and_pairs(oriented, problem.reference_size)]) if len(at) else NO_POINTS


def _mass(scanner: Scanner) -> Array:
    """Make a quadrature that crowds toward the band edges, as the optimum's ripples do."""
    ripple = 1 / scanner.problem.length
    pieces = []
    for frequency in np.split(scanner.probes.frequency, scanner.bounds[1:-1]):
        reach = frequency - frequency[0], frequency[-1] - frequency
        at_end = frequency[0] < RESOLUTION * ripple, frequency[-1] > NYQUIST - RESOLUTION * ripple
        up, down = (
            each if plain else np.sqrt(each * (each + _CROWDED_RIPPLES * ripple))
            for each, plain in zip(reach, at_end, strict=True)
        )
        cells = np.diff(up - down)
        piece = np.append(cells, 0) + np.insert(cells, 0, 0)
        pieces.append(piece + max(0.0, ripple - piece.sum()) / len(piece) + _LEAST_MASS * ripple)
    return np.concatenate(pieces)


def _residual(x: Array, first: Array, wanted: Array, terms: int) -> Array:
    """Project out of `wanted` the span of `first` times the powers of x."""

    def dot(a: Array, b: Array) -> float:
        return float(np.einsum("n,n", a, b))

    residual, current, previous = wanted.copy(), first, np.zeros(len(x))
    for _ in range(terms):
        norm = np.sqrt(dot(current, current))
        current = current / norm
        residual -= dot(residual, current) * current
        following = x * current - norm * previous
        following -= dot(following, current) * current
        previous, current = current, following
    return residual
