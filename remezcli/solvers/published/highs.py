"""Burrus's linear program, on HiGHS."""

import highspy
import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.problem import Problem
from remezcli.solvers.cone.interior import ConeProgram, ProgramSolution
from remezcli.solvers.cone.minimax import ProgramSolver
from remezcli.solvers.loop import Settings, Solution

_TOLERANCE = 1e-9  # of δ: so fine that each solution counts as exact


def by_simplex(problem: Problem, settings: Settings) -> Solution:
    """Solve linear programs on more and more of the error's peaks."""
    return ProgramSolver(problem, _simplex).solve(settings)


def _simplex(program: ConeProgram, previous: Array, clearance: float, tolerance: float) -> ProgramSolution:
    """Minimise δ subject to −δ ≤ errors + columns @ change ≤ δ, from no start. That is all that `program` may ask."""
    columns, errors = program.rows[0], program.errors[0]
    rows, unknowns = columns.shape
    matrix = np.hstack([np.vstack([columns, -columns]), np.full((2 * rows, 1), -1.0)])
    unbounded = np.full(unknowns + 1, highspy.kHighsInf)
    solver = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "presolve": "off", "small_matrix_value": 1e-12}
    options |= {f"{side}_feasibility_tolerance": _TOLERANCE for side in ("primal", "dual")}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    solver.addVars(unknowns + 1, -unbounded, unbounded)
    solver.changeColCost(unknowns, 1.0)
    indices = np.tile(np.arange(unknowns + 1, dtype=np.int32), 2 * rows)
    starts = np.arange(2 * rows, dtype=np.int32) * (unknowns + 1)
    lower, upper = np.full(2 * rows, -highspy.kHighsInf), np.concatenate([-errors, errors])
    solver.addRows(2 * rows, lower, upper, matrix.size, starts, indices, matrix.ravel())
    solver.run()
    found, duals = np.zeros(unknowns + 1), np.zeros((2, rows))
    if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        solution = solver.getSolution()
        found, duals = np.array(solution.col_value), np.reshape(solution.row_dual, (2, rows))
    return ProgramSolution(found[:-1], found[-1:], -duals.sum(axis=0), duals[:1] - duals[1:], np.zeros(0), 0.0)
