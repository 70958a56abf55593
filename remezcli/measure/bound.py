"""Lower bounds on the error of every filter of one length, from the error of one of them.

For a real error, each rests on *annihilating* multipliers: those whose sum with the weighted errors is the same for
every filter.

For a complex one, take any weights λ ≥ 0 that sum to 1, on any frequencies. Every filter's largest squared error is at
least its λ-weighted mean, and so at least the least such mean. A constrained point adds μ(|error|² − 1), which is not
positive for any filter that keeps its limit. So one least-squares solve checks a solver's multipliers.
"""

from bisect import bisect_left

import numpy as np

from remezcli.measure.complex_response import CentredResponse
from remezcli.model.arrays import Array
from remezcli.model.problem import Multipliers, Points, Problem

# Relative: what a bound from a least-squares solve gives away. That errs by the rounding times its condition, which
# wide transition bands take to 1e10 and more.
SOLVE_ACCURACY = 1e-5
_LEAST_SURVIVING = 1e-6  # of the claimed multipliers: what is left after projection is otherwise rounding
_BLOCK = 16  # differences multiplied before a logarithm is taken; 16 of 1e-18 do not underflow


def alternations(errors: Array, delta: float) -> Array:
    """Find the index of the largest error in each run of one sign, among the errors that reach `delta`."""
    tall = np.flatnonzero((np.abs(errors) >= delta) & (errors != 0))
    run = np.cumsum(np.diff(errors[tall] > 0, prepend=False))
    order = np.lexsort((-np.abs(errors[tall]), run))
    return tall[order[np.diff(run[order], prepend=-1) > 0]]


def alternation_bound(errors: Array, needed: int) -> float:
    """Find the largest δ at which the error alternates in sign `needed` times.

    No filter is below that δ (de la Vallée Poussin's theorem): the difference from a better one would change sign
    more often than its degree allows.
    """
    errors = errors[errors != 0]
    sizes, positive = np.abs(errors), errors > 0
    candidates = np.sort(sizes)[: max(len(sizes) - needed + 1, 0)]

    def too_high(delta: float) -> bool:
        signs = positive[sizes >= delta]
        return 1 + int(np.count_nonzero(signs[1:] != signs[:-1])) < needed

    reached = bisect_left(candidates, True, key=too_high)
    return float(candidates[reached - 1]) if reached else 0.0


def annihilator_sizes(frequencies: Array, on_the_circle: bool) -> Array:
    """Give 1/∏|distance| from each frequency to all the others, to a common factor.

    With alternating signs, these annihilate every amplitude that has one term fewer than there are points. The distance
    is that of the cosines for real taps, and the chord of the unit circle for complex ones.
    """
    sine, cosine = np.sin(np.pi * frequencies) ** 2, np.cos(np.pi * frequencies) ** 2
    logarithms = np.zeros(len(frequencies))
    for first in range(0, len(frequencies), _BLOCK):
        rows = slice(first, first + _BLOCK)
        if on_the_circle:
            distances = np.sin(np.pi * (frequencies[rows, None] - frequencies))
        else:  # this form of the difference keeps its relative accuracy at both ends of the axis
            distances = sine[rows, None] * cosine - cosine[rows, None] * sine
        np.fill_diagonal(distances[:, rows], 1.0)
        with np.errstate(divide="ignore"):
            logarithms -= np.log(np.abs(distances.prod(axis=0)))
    if not np.isfinite(logarithms).all():
        return np.zeros(len(frequencies))
    sizes: Array = np.exp(logarithms - logarithms.max())
    return sizes


def annihilating(multipliers: Array, freedoms: Array) -> Array:
    """Project claimed multipliers so that they annihilate, which takes nothing about them on trust.

    `freedoms` has a column for each way in which a filter can change the weighted errors.
    """
    root = np.sqrt(np.abs(multipliers))
    directions = np.linalg.qr(freedoms * root[:, None])[0] if freedoms.shape[1] else freedoms
    scaled = np.sign(multipliers) * root
    for _ in range(2):  # the second pass removes the rounding of the first
        scaled = scaled - directions @ (directions.T @ scaled)
    projected: Array = scaled * root
    if np.abs(projected).sum() <= _LEAST_SURVIVING * np.abs(multipliers).sum():
        return np.zeros(len(multipliers))
    return projected


def duality_bound(
    errors: Array, multipliers: Array, constrained_within: Array, one_sided: float | None = None
) -> float:
    """Bound the minimised errors of every filter that keeps its constrained ones within these limits (weak duality).

    `multipliers` annihilate, and `constrained_within` is 0 at each point whose error is minimised. `one_sided` is what
    any inequalities add to the sum, which then proves a bound only with its own sign.
    """
    sizes = np.abs(multipliers)
    share_minimised = float(sizes[constrained_within == 0].sum())
    total = float((multipliers * errors).sum())
    excess = (abs(total) if one_sided is None else total + one_sided) - float((sizes * constrained_within).sum())
    return excess / share_minimised if excess > 0 and share_minimised else 0.0


def weighted_mean_bounds(problem: Problem, taps: Array, claimed: Multipliers, tightness: Array) -> tuple[float, float]:
    """Bound the filters that keep the constraints, and those that keep each band within its `tightness`."""
    points, values, _ = checked(problem, claimed)
    constrained = problem.constrained[points.band]
    total = float(values[~constrained].sum())
    if not total > 0:
        return 0.0, 0.0
    least = least_weighted_sum(problem, CentredResponse(taps), points, values)
    at_limits = least - float(values[constrained].sum())
    as_constrained = least - float(values @ tightness[points.band] ** 2)
    return max(at_limits / total, 0.0) ** 0.5, max(as_constrained / total, 0.0) ** 0.5


def least_weighted_sum(problem: Problem, response: CentredResponse, points: Points, weights: Array) -> float:
    """Return the least Σ weight × |weighted error|², over the problem's space, which must hold this filter.

    It solves for a change from this filter, so its rounding is in proportion to the errors and not to the gains.
    """
    wanted, weight = problem.responses(points)
    roots = weight * np.sqrt(weights)
    errors = roots * (response(points.frequency) - wanted)
    heaviest_first = np.argsort(-roots, kind="stable")  # the order in which Householder's QR respects light rows
    least = 0.0
    for part, residual in zip(problem.space.affine_parts, (errors.real, errors.imag), strict=True):
        freedoms = part.along(part.series.matrix(points.frequency) * roots[:, None])
        if len(residual) > freedoms.shape[1]:
            triangle = np.asarray(np.linalg.qr(np.column_stack([freedoms, residual])[heaviest_first], mode="r"))
            least += float(triangle[-1, -1]) ** 2
    return least


def checked(problem: Problem, claimed: Multipliers) -> Multipliers:
    """Return claimed multipliers as those of the weighted error, with each point inside its band and none negative."""
    low, high = np.array([band[:2] for band in problem.bands])[claimed.points.band].T
    points = Points(np.clip(claimed.points.frequency, low, high), claimed.points.band)
    return Multipliers(points, np.maximum(claimed.values, 0) / problem.responses(points)[1] ** 2)
