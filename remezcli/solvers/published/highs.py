"""Burrus's linear program, on HiGHS."""

import highspy
import numpy as np

from remezcli.model.arrays import Array

_FINEST_TOLERANCE = 1e-10  # that HiGHS accepts


def simplex(columns: Array, errors: Array, tolerance: float) -> tuple[Array, Array]:
    """Minimise δ subject to −δ ≤ errors + columns @ change ≤ δ."""
    rows, unknowns = columns.shape
    matrix = np.hstack([np.vstack([columns, -columns]), np.full((2 * rows, 1), -1.0)])
    unbounded = np.full(unknowns + 1, highspy.kHighsInf)
    solver = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "presolve": "off", "small_matrix_value": 1e-12}
    options |= {f"{side}_feasibility_tolerance": max(tolerance / 10, _FINEST_TOLERANCE) for side in ("primal", "dual")}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    solver.addVars(unknowns + 1, -unbounded, unbounded)
    solver.changeColCost(unknowns, 1.0)
    indices = np.tile(np.arange(unknowns + 1, dtype=np.int32), 2 * rows)
    starts = np.arange(2 * rows, dtype=np.int32) * (unknowns + 1)
    lower, upper = np.full(2 * rows, -highspy.kHighsInf), np.concatenate([-errors, errors])
    solver.addRows(2 * rows, lower, upper, matrix.size, starts, indices, matrix.ravel())
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return np.zeros(unknowns), np.zeros(rows)
    solution = solver.getSolution()
    duals = np.array(solution.row_dual)
    return np.array(solution.col_value)[:-1], duals[rows:] - duals[:rows]
