"""Three ways to solve the equiripple system on a grid's reference."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array, blocks
from remezcli.model.problem import Problem
from remezcli.solvers.exchange.equiripple import EquirippleSolver
from remezcli.solvers.exchange.interpolation.barycentric import abscissa
from remezcli.solvers.exchange.interpolation.spectrum import Spectrum
from remezcli.solvers.published.grids import Grid


class Solved(NamedTuple):
    """The equiripple fit on a grid's reference."""

    delta: float  # the error at the first point of the reference
    errors: Array  # weighted, on the whole grid
    series: Callable[[], Array]


def by_interpolation(problem: Problem, grid: Grid, spectrum: Spectrum, trial: Array) -> Solved:
    """Find δ in closed form, the error by barycentric interpolation, and the taps only when asked.

    This is Parks and McClellan's way, as in Ahsan and Saramäki (2012), equations 7 to 14.
    """
    x, factor = abscissa(grid.points.frequency), problem.basis.factor(grid.points.frequency)
    nodes, signs = x[trial], (-1.0) ** np.arange(len(trial))
    spans = (np.abs(nodes[block, None] - nodes) for block in blocks(len(nodes), len(nodes)))
    logs = np.concatenate([np.log(np.where(span > 0, span, 1.0)).sum(axis=1) for span in spans])
    weights = signs * np.exp(logs.min() - logs)
    gain, weight = grid.gain[trial] / factor[trial], grid.weight[trial] * factor[trial]
    delta = -float((weights * gain).sum() / (weights * signs / weight).sum())
    values = gain + signs * delta / weight
    polynomial = np.empty(len(x))
    for block in blocks(len(x), len(nodes)):
        terms = weights / (x[block, None] - nodes)
        polynomial[block] = np.einsum("gn,n->g", terms, values) / terms.sum(axis=1)
    errors = grid.weight * (factor * polynomial - grid.gain)
    errors[trial] = signs * delta

    def series() -> Array:
        return EquirippleSolver(problem).solve(spectrum, grid.points.take(trial), None, 0.0).series

    return Solved(delta, errors, series)


def _by_matrix(solve: Callable[..., Array], problem: Problem, grid: Grid, spectrum: Spectrum, trial: Array) -> Solved:
    """Find the series and δ together, from one equation for each point."""
    swing = -((-1.0) ** np.arange(len(trial))) / grid.weight[trial]
    unknowns = solve(np.column_stack([problem.basis.matrix(grid.points.frequency[trial]), swing]), grid.gain[trial])
    amplitude = spectrum.interpolate(spectrum.table(unknowns[:-1]), grid.points.frequency)
    return Solved(float(unknowns[-1]), grid.weight * (amplitude - grid.gain), lambda: unknowns[:-1])


def _elimination(matrix: Array, wanted: Array) -> Array:
    try:
        return np.linalg.solve(matrix, wanted)
    except np.linalg.LinAlgError:
        return np.full(len(wanted), np.nan)


def _orthogonalised_projection(matrix: Array, wanted: Array) -> Array:
    """Meet one equation at a time, moving only at right angles to those already met (Lai, equation 7)."""
    estimate, projector = np.zeros(len(wanted)), np.eye(len(wanted))
    for row, value in zip(matrix, wanted, strict=True):
        direction = projector @ (projector @ row)  # P² is P, and the second pass removes the first's rounding
        if power := float(direction @ direction):
            estimate += direction * ((value - row @ estimate) / float(row @ direction))
            projector -= np.outer(direction, direction / power)
    return estimate


by_elimination = partial(_by_matrix, _elimination)
by_projection = partial(_by_matrix, _orthogonalised_projection)
