"""Lower bounds on the error of every filter of one length, from a solver's multipliers.

For any weights λ ≥ 0 that sum to 1, on any frequencies, every filter's largest squared error is at least its λ-weighted
mean, and so at least the least such mean. A constrained point adds μ(|error|² − 1), which is not positive for any
filter that keeps its limit. So one least-squares solve checks the multipliers, and nothing is taken on trust.
"""

import numpy as np

from remezcli.measure.complex_response import CentredResponse
from remezcli.model.arrays import Array
from remezcli.model.problem import Multipliers, Points, Problem

# Relative: what such a bound gives away. A least-squares solve errs by the rounding times its condition, which wide
# transition bands take to 1e10 and more.
SOLVE_ACCURACY = 1e-5


def bounds_on_peak(problem: Problem, taps: Array, claimed: Multipliers, tightness: Array) -> tuple[float, float]:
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
