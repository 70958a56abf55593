"""Lower bounds on the error of every filter of one length, from a solver's multipliers.

For any weights λ ≥ 0 that sum to 1, on any frequencies, every filter's largest squared error is at least its
λ-weighted mean, and so at least the least such mean. A held point adds μ(|error|² − 1), which is not positive for any
filter that keeps its limit. So one least-squares solve checks the multipliers, and nothing is taken on trust.
"""

from __future__ import annotations

import numpy as np

from remezcli.measure.phased.response import CentredResponse
from remezcli.model.evidence import DualSolution
from remezcli.model.phased import Multipliers, PhasedProblem
from remezcli.model.problem import Array, Points

DEPENDENT_PIN = 1e-10  # a pin's row this near to the others' span leaves the filter as free as before


def least_weighted_sum(problem: PhasedProblem, response: CentredResponse, points: Points, weights: Array) -> float:
    """Return the least Σ weight × |weighted error|², over the filters that agree with this one at the pins.

    It solves for a change from this filter, so its rounding is in proportion to the errors and not to the gains.
    """
    wanted, weight = problem.target(points)
    roots = weight * np.sqrt(weights)
    errors = roots * (response(points.frequency) - wanted)
    heaviest_first = np.argsort(-roots, kind="stable")  # the order in which Householder's QR respects light rows
    least = 0.0
    for series, residual in zip(problem.parts, (errors.real, errors.imag), strict=True):
        freedoms = series.matrix(points.frequency) * roots[:, None]
        if problem.pins and series.terms:
            _, singular, directions = np.linalg.svd(series.matrix(np.array([pin[0] for pin in problem.pins])))
            freedoms = freedoms @ directions[np.count_nonzero(singular > DEPENDENT_PIN * series.terms**0.5) :].T
        if len(residual) > freedoms.shape[1]:
            triangle = np.asarray(np.linalg.qr(np.column_stack([freedoms, residual])[heaviest_first], mode="r"))
            least += float(triangle[-1, -1]) ** 2
    return least


def checked(problem: PhasedProblem, claimed: DualSolution) -> Multipliers:
    """Return claimed multipliers as those of the weighted error, with each point inside its band and none negative."""
    low, high = np.array([band[:2] for band in problem.bands])[claimed.band].T
    points = Points(np.clip(claimed.frequency, low, high), claimed.band)
    return Multipliers(points, np.maximum(claimed.multiplier, 0) / problem.target(points)[1] ** 2)
