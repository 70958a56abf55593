"""A linear or quadratic program with at most one second-order cone, by a primal-dual interior-point method.

    minimise    costs @ x + ½ x @ curvature @ x
    subject to  bounds − matrix @ x ≥ 0 in the first rows, and in the rest (axis, vector) with |vector| ≤ axis

The steps are Mehrotra's predictor and corrector in the scaling of Nesterov and Todd.

It stands apart because a pulse's interference needs a cone of many dimensions, and those of cone/interior.py have
three. With its single cone it cannot serve complex errors.
"""

from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array
from remezcli.solvers.cone.cholesky import Cholesky

_MOST_STEPS = 100  # three times what is usual
_STEP_BACK = 0.99  # of the way to the boundary
_SHORTEST_STEP = 1e-7  # a shorter one shows that rounding has taken over


class ConstraintMatrix(NamedTuple):
    """The program's matrix. An error is limited on both sides, and the two rows that say so are stored once.

    Its rows are the first `errors` of `slopes`, negated, and then all of `slopes`. Its last columns are `widening`.
    """

    slopes: Array
    widening: Array
    errors: int

    def apply(self, unknowns: Array) -> Array:
        """Give matrix @ unknowns."""
        split = self.slopes.shape[1]
        moved = self.slopes @ unknowns[:split]
        return np.asarray(np.concatenate([-moved[: self.errors], moved]) + self.widening @ unknowns[split:])

    def transposed(self, values: Array) -> Array:
        """Give values @ matrix."""
        folded = values[self.errors :].copy()
        folded[: self.errors] -= values[: self.errors]
        return np.concatenate([folded @ self.slopes, values @ self.widening])


class ConicProgram(NamedTuple):
    """The data of the program at the head of this file."""

    costs: Array
    curvature: Array
    matrix: ConstraintMatrix
    bounds: Array
    linear: int  # the rows before the cone's

    @property
    def identity(self) -> Array:
        """True in each linear row and at the cone's axis: the unit of the product ∘."""
        return np.arange(len(self.bounds)) <= self.linear


class ConicSolution(NamedTuple):
    """The last iterate of a conic program."""

    unknowns: Array
    duals: Array  # one for each row
    lower: float  # on costs @ x


def solve_conic(program: ConicProgram, start: Array, tolerance: float) -> ConicSolution:
    """Solve from a start that is strictly inside, until the duality gap is within `tolerance` of the objective."""
    slack = program.bounds - program.matrix.apply(start)
    # Duals that start under their optimum rise only by short steps, so each gets the whole cost.
    duals = _divided(slack, program.identity * (program.costs @ start), program.linear)
    return _run(program, start, slack, duals, tolerance)


@np.errstate(all="ignore")  # as in `_run`, a clearance that is lost in rounding gives no step
def resume_conic(program: ConicProgram, near: ConicSolution, clearance: float, tolerance: float) -> ConicSolution:
    """Solve from the solution of a similar program, drawn inside the cones so as to leave a gap of `clearance`."""
    linear, identity = program.linear, program.identity
    slack, share = program.bounds - program.matrix.apply(near.unknowns), 1 / np.count_nonzero(identity)
    least = np.linalg.norm(slack[linear + 1 :]) * (np.arange(len(slack)) == linear)
    slack[identity] = np.maximum(slack, least)[identity] + clearance * share / (near.duals[identity] + share)
    duals = near.duals + _divided(slack, identity * clearance * share, linear)
    return _run(program, near.unknowns, slack, duals, tolerance)


def _run(program: ConicProgram, unknowns: Array, slack: Array, duals: Array, tolerance: float) -> ConicSolution:
    costs, curvature, matrix, bounds, _ = program
    centre = program.identity / np.count_nonzero(program.identity)
    residual = bounds - matrix.apply(unknowns) - slack
    infeasibility = 1.0  # the part of the first residuals, primal and dual, that is left
    with np.errstate(all="ignore"):  # a slack that rounds onto the boundary gives NaN, and so no step
        for _ in range(_MOST_STEPS):
            gap = float(slack @ duals)
            if gap <= tolerance * (costs @ unknowns) and infeasibility <= tolerance:
                break
            sloped = program._replace(costs=costs + curvature @ unknowns)
            try:
                move, dual_move, step = _step(sloped, slack, duals, infeasibility * residual, centre * gap)
            except np.linalg.LinAlgError:
                break
            if not step > _SHORTEST_STEP:
                break
            unknowns, slack = unknowns + step * move, slack + step * (infeasibility * residual - matrix.apply(move))
            duals = duals + step * dual_move
            infeasibility *= 1 - step
    lower = float(costs @ unknowns - slack @ duals) if infeasibility <= tolerance**0.5 else 0.0
    return ConicSolution(unknowns, duals, max(lower, 0.0))


def _step(
    program: ConicProgram, slack: Array, duals: Array, residual: Array, centre: Array
) -> tuple[Array, Array, float]:
    """Give the moves of the unknowns and of the duals, and how much of them to take."""
    linear, matrix, scaling = program.linear, program.matrix, _ConicScaling(slack, duals, program.linear)
    point, residual = scaling.inverse(slack), scaling.inverse(residual)
    factor = Cholesky(scaling.normal_matrix(matrix) + program.curvature)
    aim = np.zeros(len(point))  # for the scaled duals after the step, if the slacks did not move
    for is_predicting in (True, False):
        move, slack_move = np.zeros(len(program.costs)), residual
        for _ in range(2 - is_predicting):  # a second pass removes the rounding that would leave the duals infeasible
            pull = matrix.transposed(scaling.inverse(aim - slack_move))
            move -= factor.solve(program.costs + program.curvature @ move + pull)
            slack_move = residual - scaling.inverse(matrix.apply(move))
        dual_move = aim - point - slack_move
        step = min(_longest_step(point, slack_move, linear), _longest_step(point, dual_move, linear))
        if is_predicting:
            reached = (point + step * slack_move) @ (point + step * dual_move) / (point @ point)
            bend = step * _product(slack_move, dual_move, linear)  # after a short step, all of it would mislead
            aim = _divided(point, reached**3 * centre - bend, linear)
    return move, scaling.inverse(dual_move), step


def _depth(cone: Array) -> float:
    """Give √(axis² − |vector|²), which falls to zero at the cone's surface."""
    size = np.linalg.norm(cone[1:])
    return float(np.sqrt((cone[0] - size) * (cone[0] + size)))


def _turned(columns: Array, unit: Array) -> Array:
    """Apply the hyperbolic rotation that takes a vector of depth 1 to the cone's axis."""
    along = unit[1:] @ columns[1:]
    rest = columns[1:] - np.outer(unit[1:], columns[0] - along / (1 + unit[0]))
    return np.vstack([unit[0] * columns[0] - along, rest])


class _ConicScaling:
    """The symmetric map W under which the slack and the duals meet: W⁻¹ slack = W duals."""

    def __init__(self, slack: Array, duals: Array, linear: int) -> None:
        self._roots, self._has_cone = np.sqrt(duals[:linear] / slack[:linear]), linear < len(slack)
        if self._has_cone:
            depths = np.array([_depth(slack[linear:]), _depth(duals[linear:])])
            own, other = slack[linear:] / depths[0], duals[linear:] / depths[1]
            self._between = np.append(own[0] + other[0], own[1:] - other[1:]) / np.sqrt(2 + 2 * own @ other)
            self._cone_root = np.sqrt(depths[1] / depths[0])

    def inverse(self, vector: Array) -> Array:
        linear = len(self._roots)
        scaled: Array = vector[:linear] * self._roots
        return np.append(scaled, self._in_the_cone(vector[linear:, None])) if self._has_cone else scaled

    def normal_matrix(self, matrix: ConstraintMatrix) -> Array:
        """Give the lower triangle of matrixᵀ W⁻² matrix."""
        errors, split = matrix.errors, matrix.slopes.shape[1]
        roots = self._roots[errors:].copy()
        roots[:errors] = np.hypot(roots[:errors], self._roots[:errors])
        scaled = matrix.slopes[: len(roots)] * roots[:, None]
        if self._has_cone:
            scaled = np.vstack([scaled, self._in_the_cone(matrix.slopes[len(roots) :])])
        normal = np.zeros((split + matrix.widening.shape[1],) * 2)
        normal[:split, :split] = scaled.T @ scaled
        normal[split:] = [matrix.transposed(self.inverse(self.inverse(column))) for column in matrix.widening.T]
        return normal

    def _in_the_cone(self, columns: Array) -> Array:
        return np.asarray(_turned(columns, self._between) * self._cone_root)


def _product(a: Array, b: Array, linear: int) -> Array:
    """Give a ∘ b, which in the cone is (a · b, a₀ b₁ + b₀ a₁)."""
    product = a * b
    if linear < len(a):
        product[linear:] = a[linear] * b[linear:] + b[linear] * a[linear:]
        product[linear] = a[linear:] @ b[linear:]
    return np.asarray(product)


def _divided(a: Array, product: Array, linear: int) -> Array:
    """Solve a ∘ x = product."""
    result = product[:linear] / a[:linear]
    if linear == len(a):
        return np.asarray(result)
    cone, wanted = a[linear:], product[linear:]
    axis = (cone[0] * wanted[0] - cone[1:] @ wanted[1:]) / np.square(_depth(cone))
    return np.concatenate([result, [axis], (wanted[1:] - axis * cone[1:]) / cone[0]])


def _longest_step(point: Array, move: Array, linear: int) -> float:
    """Find how much of a move, up to all of it, leaves a point well inside."""
    approaches = -move[:linear] / point[:linear]
    if linear < len(point):
        depth = _depth(point[linear:])
        seen = _turned(move[linear:, None], point[linear:] / depth)[:, 0] / depth
        approaches = np.append(approaches, np.linalg.norm(seen[1:]) - seen[0])
    return float(_STEP_BACK / approaches.max(initial=_STEP_BACK))
