"""A primal-dual interior-point method for the programs that limit a filter's errors.

    minimise    ½ yᵀ P y + qᵀ y + Σ deltas,   with no delta below zero
    subject to  |errors + rows(y)| ≤ radii + widening @ deltas,   at each point
                values + slopes @ y + widening @ deltas ≥ 0,   or for the last few a bound on their norm

Each constraint is a second-order cone: an axis, and a vector that may be no longer. A complex error is a vector of two
entries, and an inequality has none. A real error makes two inequalities, whose slacks keep their digits however small
they get. The steps are Mehrotra's predictor and corrector in the scaling of Nesterov and Todd, and every iterate keeps
the constraints.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array
from remezcli.solvers.cone.cholesky import Cholesky

_MOST_STEPS = 80  # a guard against a loop that does not settle
_STEP_BACK = 0.99  # of the way to the nearest cone's surface
_SHORTEST_STEP = 1e-7  # a shorter one shows that rounding has taken over
# Of the tolerance. Any nearer the optimum of these points, the error would rise further between them.
_LEAST_GAP = 0.7


class ConeProgram(NamedTuple):
    """The data of the program at the head of this file."""

    rows: list[Array]  # for each part of the errors, which has unknowns of its own
    errors: Array  # a row for each part
    radii: Array
    slopes: Array
    values: Array
    widening: Array  # a row for each point and then each inequality, and a column for each delta
    curvature: Array  # P
    slope: Array  # q
    in_norm: int = 0  # this many of the last values are the vector of the inequality before them


class ProgramSolution(NamedTuple):
    """The last iterate of a cone program."""

    unknowns: Array
    deltas: Array
    multipliers: Array  # what widening each point's limit, and then each inequality, would save
    on_errors: Array  # the dual variable of each part of each error
    on_values: Array
    gap: float  # how far the objective may be above its least


class _Cones:
    """A program's constraints as one vector, `at_zero` + G x, where x is the unknowns and then the deltas.

    The axes come first: the deltas, the radii and the values. A real error is added to one copy of its radius and
    taken from another, and complex errors come last.
    """

    def __init__(self, program: ConeProgram) -> None:
        self.program, points, deltas = program, len(program.radii), program.widening.shape[1]
        is_complex = len(program.rows) == 2
        self._mix = np.eye(2) if is_complex else np.array([[1.0], [-1.0]])  # from an error's parts to its two entries
        copies = np.tile(np.arange(points), 1 if is_complex else 2)
        self.stands_for = np.append(copies, np.arange(points, len(program.widening)))  # for each axis but the deltas
        self.widening = np.vstack([np.eye(deltas), program.widening[self.stands_for]])
        self.count, self.unknowns = len(self.widening), len(program.slope)
        self.of_values = slice(deltas + len(copies), deltas + len(copies) + len(program.values))
        first = self.of_values.stop if is_complex else deltas
        self._of_errors = slice(first, first + 2 * points)
        self._columns = [slice(*pair) for pair in pairwise(np.cumsum([0, *(part.shape[1] for part in program.rows)]))]
        in_discs = np.tile(deltas + np.arange(points), 2 * is_complex)
        self.owner = np.concatenate([np.arange(self.count), np.full(program.in_norm, self.count - 1), in_discs])
        self.is_axis = np.arange(len(self.owner)) < self.count
        self.signs = 2.0 * self.is_axis - 1
        self.at_zero = np.concatenate([np.zeros(deltas), program.radii[copies], program.values, 0.0 * in_discs])
        self.at_zero[self._of_errors] += (self._mix @ program.errors).ravel()

    def sums(self, entries: Array) -> Array:
        """Add up each cone's entries."""
        return np.bincount(self.owner, entries)

    def depth_squared(self, vector: Array) -> Array:
        """Give each cone's axis² − |vector|², which falls to zero at its surface."""
        return self.sums(self.signs * vector * vector)

    def product(self, a: Array, b: Array) -> Array:
        """Give a ∘ b, which in each cone is (a · b, a₀ b₁ + b₀ a₁)."""
        product: Array = a * b[self.owner] + b * a[self.owner]
        product[: self.count] = self.sums(a * b)
        return product

    def divided(self, product: Array, a: Array) -> Array:
        """Solve a ∘ x = product."""
        axes = self.sums(self.signs * a * product) / self.depth_squared(a)
        quotient: Array = (product - axes[self.owner] * a) / a[self.owner]
        quotient[: self.count] = axes
        return quotient

    def longest_step(self, point: Array, *moves: Array) -> float:
        """Find how much of each move, up to all of it, leaves a point well inside. That is a quadratic's root."""
        depth, approach = self.depth_squared(point), _STEP_BACK
        for move in moves:
            along = self.sums(self.signs * point * move)
            across = np.sqrt(np.abs(along * along - depth * self.depth_squared(move)))
            approach = max(float(((across - along) / depth).max()), approach)
        return _STEP_BACK / approach

    def of_errors(self, vector: Array) -> Array:
        """Gather the entries that stand for errors, into a row for each part."""
        return np.asarray(self._mix.T @ vector[self._of_errors].reshape(2, -1))

    def apply(self, x: Array) -> Array:
        """Give G x."""
        program, moved = self.program, np.zeros(len(self.owner))
        errors = [part @ x[columns] for part, columns in zip(program.rows, self._columns, strict=True)]
        moved[self._of_errors] = (self._mix @ errors).ravel()
        moved[self.of_values] = program.slopes @ x[: self.unknowns]
        moved[: self.count] += self.widening @ x[self.unknowns :]
        return moved

    def transposed(self, vector: Array) -> Array:
        """Give Gᵀ vector."""
        by_errors = [own @ part for own, part in zip(self.of_errors(vector), self.program.rows, strict=True)]
        pull = np.concatenate([*by_errors, vector[: self.count] @ self.widening])
        pull[: self.unknowns] += vector[self.of_values] @ self.program.slopes
        return pull

    def gradient(self, x: Array) -> Array:
        """Give the objective's gradient."""
        program = self.program
        return np.append(program.curvature @ x[: self.unknowns] + program.slope, np.ones(len(x) - self.unknowns))

    def newton_matrix(self, scaling: _Scaling) -> Array:
        """Give the lower triangle of P + Gᵀ W⁻² G. In each cone W⁻² is scale² × (2 w wᵀ − signs)."""
        program, count = self.program, self.unknowns
        matrix = np.zeros((count + self.widening.shape[1],) * 2)
        matrix[:count, :count] = program.curvature
        scale, w, signs = (each[self._of_errors].reshape(2, -1) for each in (scaling.scale, scaling.w, self.signs))
        strengths = self._mix.T**2 @ (scale**2 * (2 * w**2 - signs))
        for part, strength, columns in zip(program.rows, strengths, self._columns, strict=True):
            weighted = part * np.sqrt(strength)[:, None]
            matrix[columns, columns] += weighted.T @ weighted
        if len(program.rows) == 2:
            real, imaginary = program.rows
            matrix[self._columns[1], self._columns[0]] += imaginary.T * (2 * (scale * w).prod(axis=0)) @ real
        if len(program.values):
            weighted = program.slopes * scaling.scale[self.of_values, None]
            matrix[:count, :count] += weighted.T @ weighted
        if program.in_norm:
            cone = slice(-1 - program.in_norm, None)
            along, axis = scaling.w[self.of_values][cone] @ weighted[cone], weighted[cone][0]
            matrix[:count, :count] += 2 * (np.outer(along, along) - np.outer(axis, axis))
        for row, unit in enumerate(self.widening.T, count):
            widened = np.append(unit, np.zeros(len(self.owner) - self.count))
            matrix[row] = self.transposed(scaling.inverse(scaling.inverse(widened)))
        return matrix


class _Scaling:
    """The map W of Nesterov and Todd, under which the slack and the dual meet: W⁻¹ slack = W dual."""

    def __init__(self, cones: _Cones, slack: Array, dual: Array) -> None:
        self._cones, owner = cones, cones.owner
        slack_depth, dual_depth = (np.sqrt(cones.depth_squared(each))[owner] for each in (slack, dual))
        slack, dual = slack / slack_depth, dual / dual_depth
        self.scale = np.sqrt(dual_depth / slack_depth)
        self.w = (dual + cones.signs * slack) / np.sqrt(2 + 2 * cones.sums(slack * dual))[owner]
        self._halfway = (self.w + cones.is_axis) / np.sqrt(1 + self.w[owner])

    def inverse(self, vector: Array) -> Array:
        """Apply W⁻¹: the hyperbolic rotation that takes each cone's axis to w, and then the scale."""
        cones, halfway = self._cones, self._halfway
        scaled: Array = self.scale * (halfway * cones.sums(halfway * vector)[cones.owner] - cones.signs * vector)
        return scaled


@np.errstate(all="ignore")  # a slack that rounds onto its cone's surface gives NaN, and so no step
def solve_program(program: ConeProgram, previous: Array, clearance: float, tolerance: float) -> ProgramSolution:
    """Solve until the duality gap is within `tolerance`, or rounding stops it.

    It starts from y = 0 and the `previous` multipliers, drawn into their cones so as to leave a gap of `clearance`.
    """
    cones = _Cones(program)
    outcome = _run(cones, previous, clearance, tolerance)
    if outcome.gap > max(clearance, tolerance) and previous.any():  # they were no guide to this program
        outcome = min(outcome, _run(cones, np.zeros(len(previous)), 1.0, tolerance), key=lambda each: each.gap)
    return outcome


def _run(cones: _Cones, previous: Array, clearance: float, tolerance: float) -> ProgramSolution:
    count = cones.unknowns
    x, slack, dual = _start(cones, previous, clearance)
    infeasibility = 1.0  # the part of the first dual residual that is left
    for _ in range(_MOST_STEPS):
        enough = tolerance * max(float(x[count:].sum()), 1.0)
        if max(float(slack @ dual), infeasibility) <= enough:
            break
        try:
            move, slack_move, dual_move, step = _step(cones, x, slack, dual, _LEAST_GAP * enough)
        except np.linalg.LinAlgError:
            break
        if not step > _SHORTEST_STEP:
            break
        x, slack, dual = x + step * move, slack + step * slack_move, dual + step * dual_move
        infeasibility *= 1 - step
    multipliers = np.bincount(cones.stands_for, dual[len(x) - count : cones.count])
    gap = max(float(slack @ dual), infeasibility)
    return ProgramSolution(x[:count], x[count:], multipliers, cones.of_errors(dual), dual[cones.of_values], gap)


def _start(cones: _Cones, previous: Array, clearance: float) -> tuple[Array, Array, Array]:
    """Give unknowns whose deltas keep every constraint, their slack, and a dual that is near the central path."""
    widening, axes, deltas = cones.widening, slice(cones.count), cones.widening.shape[1]
    sizes = np.sqrt(cones.sums(cones.at_zero**2 * ~cones.is_axis))
    needed = (sizes - cones.at_zero[axes]) / widening.max(axis=1)
    least = (needed[:, None] * (widening > 0)).max(axis=0)
    clearance *= max(float(least.sum()), 1)  # a start far from the optimum needs room in proportion
    x = np.append(np.zeros(cones.unknowns), least + clearance)
    slack = cones.at_zero + cones.apply(x)
    nearness = 1 / (slack[axes] - sizes)
    # The two sides of a real error share its multiplier, and a delta's floor bears what is left of its cost.
    shared = (previous / np.bincount(cones.stands_for, nearness[deltas:]))[cones.stands_for] * nearness[deltas:]
    multipliers = np.append(np.maximum(1 - shared @ widening[deltas:], 0), shared) + clearance / cones.count * nearness
    return x, slack, cones.signs * slack * (multipliers / slack[axes])[cones.owner]


def _step(cones: _Cones, x: Array, slack: Array, dual: Array, least_gap: float) -> tuple[Array, Array, Array, float]:
    """Give the moves of the unknowns, of the slack and of the dual, and how much of them to take."""
    scaling = _Scaling(cones, slack, dual)
    point, factor = scaling.inverse(slack), Cholesky(cones.newton_matrix(scaling))
    slack_move = scaling.inverse(cones.apply(factor.solve(-cones.gradient(x))))
    dual_move = -point - slack_move
    step = cones.longest_step(point, slack_move, dual_move)

    gap, reached = point @ point, (point + step * slack_move) @ (point + step * dual_move)
    centre = cones.is_axis * (max(reached**2 / gap, least_gap) / cones.count)
    aim = cones.divided(centre - cones.product(slack_move, dual_move), point)
    move, slack_move = np.zeros(len(x)), np.zeros(len(point))
    for _ in range(2):  # a second pass removes the rounding that would leave the dual infeasible
        move += factor.solve(cones.transposed(scaling.inverse(aim - slack_move)) - cones.gradient(x + move))
        slack_move = scaling.inverse(unscaled_move := cones.apply(move))
    dual_move = aim - point - slack_move
    return move, unscaled_move, scaling.inverse(dual_move), cones.longest_step(point, slack_move, dual_move)
