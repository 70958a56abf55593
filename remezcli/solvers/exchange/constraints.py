"""How an error in a constrained band counts beside the errors that are minimised."""

import numpy as np

from remezcli.model.problem import Points, Problem
from remezcli.solvers.exchange.extrema import Errors

# Of the problem's scale. An excess is never weighted as if δ were lower, so that one which the solver
# takes for rounding is under a millionth of its margin.
_LEAST_DELTA = 1e-6


class ConstrainedErrors:
    """Puts constrained errors on the scale of the others.

    A constrained error counts as δ, plus its excess over the limit in proportion to that limit's margin. The margin is
    the band's tolerance, or the distance from the limit to the gain of a band beside it if that is less. A transition
    band's limit often lies just past its neighbour's gain, and an excess that is nothing to the transition band is much
    there.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        indices = np.array(list(problem.spans))
        edges = Points(np.ravel(list(problem.spans.values())), indices.repeat(2))
        gains = problem.target(edges)[0]
        self._beside = np.full((2, len(problem.bands)), np.inf)  # the gain below each band, and above
        self._beside[0, indices[1:]] = gains[1:-1:2]
        self._beside[1, indices[:-1]] = gains[2::2]

    def rescaled(self, found: Errors, delta: float) -> Errors:
        """Put each error, constrained or not, on the scale of δ. One that is well within its limit counts as zero."""
        problem, sizes = self._problem, np.abs(found.values)
        constrained = problem.constrained[found.points.band]
        points = found.points.take(constrained)
        gain, weight = problem.target(points)
        limit = gain + np.sign(found.values[constrained]) / weight
        margin = np.abs(limit - self._beside[:, points.band]).min(axis=0)
        unit = max(delta, _LEAST_DELTA * problem.scale)
        emphasis = np.maximum(unit * weight, np.minimum(unit / margin, problem.extent[1]))
        sizes[constrained] = delta + (sizes[constrained] - 1) / weight * emphasis
        return Errors(found.points, np.copysign(np.maximum(sizes, 0.0), found.values))
