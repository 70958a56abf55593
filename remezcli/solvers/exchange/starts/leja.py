"""A first reference of weighted Leja points, which copes with any bands at all. It costs O(r²).

Each point is the probe at which the weight times the product of the distances to the earlier points is greatest.
That makes the determinant of the equiripple system large, so the fit on them stays small between them.
"""

import numpy as np

from remezcli.model.problem import Points
from remezcli.solvers.exchange.extrema import Scanner
from remezcli.solvers.exchange.interpolation.barycentric import abscissa


def leja_reference(scanner: Scanner, delta: float) -> Points:
    """Choose a reference from the probes, or too few points if they are too few. `delta` weighs constrained bands."""
    problem, probes = scanner.problem, scanner.probes
    x, weight = abscissa(probes.frequency), scanner.weight * np.where(problem.constrained[probes.band], delta, 1.0)
    product = weight * problem.basis.factor(probes.frequency)
    for exact in abscissa(np.array([frequency for frequency, _ in problem.exact_gains])):
        product *= np.abs(x - exact)
    chosen = []
    for _ in range(problem.reference_size):
        greatest = product.argmax()
        chosen.append(greatest)
        product *= np.abs(x - x[greatest]) / product[greatest]
    return probes.take(np.unique(chosen))
