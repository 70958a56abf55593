"""From float taps to integers, a part at a time, with the rest moved to make up for each part.

The penalty's curvature says what any change in the taps costs, so the cheapest rounding is a closest-vector problem
(Brisebarre, Filip and Hanrot, 2018). That model holds only nearby. So the outer taps are rounded first, Newton's method
then moves the others to press down the peaks that this raised, and so on inward. The last few dozen, where the lattice
is most skewed, are rounded together in a reduced basis, and thousands of outcomes are judged by their true error.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array, blocks, stored_parts
from remezcli.solvers.integer.grid import ErrorGrid
from remezcli.solvers.integer.lattice import (
    back_substitute,
    cholesky,
    cholesky_of_harmonics,
    coarsened,
    mean_pivot,
    nearest_planes,
    nearest_points,
    smallest,
    solve,
)
from remezcli.solvers.integer.moves import Moves, fits
from remezcli.solvers.integer.penalty import Penalty, noise_allowed

_RIDGE = 1e-12  # of the diagonal: moves that no band or bound sees must still cost something
_LONG = 200  # moves: past this the recurrence is the quicker factorisation, and outcomes differ little
_MARGIN, _MARGIN_IF_LONG = 1.5, 3.0  # noises inside a bound. With 2, four of seven coarse, long filters broke a cap
_MOST_STEPS = 12  # of Newton's method, for one part
_CENTRED = 0.7  # a step that leaves more of the penalty than this is the last
_STALLED = 0.98  # the same for the first few, or while a bound is at risk, which the inner taps alone could not mend
_MOST_RESCALINGS = 8  # of a Newton step, by two each time
_PART_BEAM = 16  # for the outer taps, a wider beam gains nothing
_SCREENED, _SCREENED_IF_LONG = 48, 12  # outcomes that go on to the fine grid
_EFFECT_BITS = 32  # kept of each response, which leaves float64 room to sum multiples of them exactly


class DescentPlan(NamedTuple):
    """How one descent goes."""

    sharpness: float  # of the penalty. Higher presses harder on the peaks, and leaves less margin for the rounding
    caution: float  # how hard the rounding is kept out of the bounds. At 1 it seldom breaks one; a wide beam needs less
    left_each_time: float  # the fraction of the moves that each part leaves for later
    last_part: int  # the moves that are rounded together at the end
    beam: int  # the outcomes of that part that are tried
    first_steps: int  # of Newton's method, before anything is rounded


class Descent:
    """Rounds one filter, by any plan. Its taps are the integers `start`, plus moves. The `rough` grid screens them."""

    def __init__(self, grid: ErrorGrid, rough: ErrorGrid, moves: Moves, ideal: Array, start: Array, most: int) -> None:
        self._grid, self._rough, self._moves, self._start, self._most = grid, rough, moves, start, most
        self._ideal = moves.coordinates(ideal - start)
        errors = grid.errors(grid.responses(ideal))
        self.noise = self._expected_noise(errors)
        self._allowed = noise_allowed(grid, errors, self.noise, len(start))

    def _expected_noise(self, ideal_errors: Array) -> float:
        """Estimate the RMS error that rounding will add to the bands, from the volume of the lattice's cell."""
        grid, length, count = self._grid, len(self._start), len(self._moves)
        share, weight = grid.share[: grid.minimised], grid.weight[: grid.minimised]
        noise = sqrt(length / 12) * float((weight * share).sum() / share.sum())  # that of plain rounding
        for _ in range(1 if count > _LONG else 2):  # the bounds' noise depends on the bands', and that on the bounds'
            density = (grid.weight / noise_allowed(grid, ideal_errors, noise, length)) ** 2
            noise *= mean_pivot(self._triangle(density, count)) * sqrt(count / 12 / grid.share.sum())
        return noise

    def run(self, plan: DescentPlan, emphasis: Array) -> Array:
        """Give some good sets of integer taps that are in range, one a row."""
        coordinates, free = self._ideal.copy(), len(self._moves)
        triangle = None
        while True:
            triangle = self._centre(coordinates, free, triangle, plan, emphasis)
            if free <= plan.last_part:
                return self._round_last_part(coordinates, triangle, plan.beam)
            left = max(plan.last_part, int(free * plan.left_each_time))
            target = np.einsum("ij,j->i", triangle, coordinates[:free])
            chosen = nearest_planes(triangle.T, target, _PART_BEAM, left)[0]
            residual = target[:left] - np.einsum("ij,j->i", triangle[:left, left:], chosen)
            triangle = triangle[:left, :left]
            coordinates[:left], coordinates[left:free] = back_substitute(triangle, residual), chosen
            free = left

    def _centre(
        self, coordinates: Array, free: int, triangle: Array | None, plan: DescentPlan, emphasis: Array
    ) -> Array:
        """Move the first `free` coordinates to lower the penalty. Returns the Cholesky factor of its curvature.

        The `triangle` left from the part before serves for a first step.
        """
        grid, moves = self._grid, self._moves
        noise = self._allowed * sqrt(free / len(moves))
        response = grid.responses(self._start + moves.taps(coordinates))
        fewest_steps = plan.first_steps if triangle is None else 2
        errors, margin = grid.errors(response), _MARGIN_IF_LONG if len(moves) > _LONG else _MARGIN
        for steps in range(1, _MOST_STEPS + 1):
            penalty = Penalty(grid, errors, noise, plan.sharpness, margin, emphasis)
            slopes, curvature = penalty.derivatives(errors, plan.caution)
            if triangle is None or steps > 1:
                del triangle  # first, as a long filter's takes over 100 MB
                triangle = self._triangle(curvature, free)
            gradient = moves.gradient(grid.gradient(slopes * grid.uphill(response)), free)
            step = -solve(triangle, gradient)
            effect = grid.responses(moves.taps(step))
            scale, left = self._step_length(penalty, response, effect)
            coordinates[:free] += scale * step
            response += scale * effect
            errors = grid.errors(response)
            is_at_a_bound = (errors + noise / 3)[grid.minimised :].max(initial=0.0) > 1
            if left > (_CENTRED if steps >= fewest_steps and not is_at_a_bound else _STALLED):
                break
        assert triangle is not None
        return triangle

    def _step_length(self, penalty: Penalty, response: Array, effect: Array) -> tuple[float, float]:
        """Give the power of two that lowers the penalty most, or 0; and the fraction of the penalty that it leaves."""
        paid = {scale: penalty.total(self._grid.errors(response + scale * effect)) for scale in (0.0, 1.0)}
        ratio = 2.0 if paid[1.0] < paid[0.0] else 0.5
        scale = 1.0
        for _ in range(_MOST_RESCALINGS):
            before, scale = paid[scale], scale * ratio
            paid[scale] = penalty.total(self._grid.errors(response + scale * effect))
            if paid[scale] > before:
                break
        best = min(paid, key=paid.__getitem__)
        return best, paid[best] / paid[0.0]

    def _triangle(self, density: Array, count: int) -> Array:
        lags = self._grid.lags(density)
        lags[0] *= 1 + _RIDGE
        space = self._moves.space
        if space.has_amplitude and not space.nyquist_factor and count > _LONG:
            rows = self._moves.gram(lags, np.array([0, 1, 2, count - 1]), count)
            return cholesky_of_harmonics(rows[:-1], rows[-1])
        return cholesky(self._moves.gram(lags, np.arange(count), count))

    def _round_last_part(self, coordinates: Array, triangle: Array, beam: int) -> Array:
        whole = np.rint(coordinates)
        combinations, basis = nearest_points(triangle, (coordinates - whole)[: len(triangle)], beam)
        base, vectors = self._start + self._moves.taps(whole), self._moves.taps(basis)
        largest = [np.abs(base).argmax()]  # the tap that is likeliest to leave the range
        combinations = combinations[fits(base[largest] + combinations @ vectors[:, largest], self._most)]
        outcomes: Array = base + self._screened(base, vectors, combinations) @ vectors
        return np.asarray(outcomes[fits(outcomes, self._most)])

    def _screened(self, base: Array, vectors: Array, combinations: Array) -> Array:
        """Keep the few combinations whose taps, `base` + combination × `vectors`, score best on the rough grid."""
        grid, finalists = self._rough, _SCREENED_IF_LONG if len(self._moves) > _LONG else _SCREENED
        if len(combinations) <= finalists:
            return combinations
        response, effects = grid.responses(base), coarsened(grid.responses(vectors), _EFFECT_BITS)
        parts = (combinations[rows] @ stored_parts(effects) for rows in blocks(len(combinations), len(response)))
        scores = np.concatenate([grid.scores(grid.errors(response + part.view(effects.dtype))) for part in parts])
        best: Array = combinations[smallest(scores, finalists)]
        return best
