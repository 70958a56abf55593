"""A first reference from the solution of another length, by reference scaling (Filip, 2016)."""

from __future__ import annotations

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.problem import Points, Problem


def fits(problem: Problem, reference: Points) -> bool:
    """Tell whether a reference can be used as it is: it has the right size, and each point lies in its band."""
    if len(reference.band) != problem.reference_size or reference.band.max() >= len(problem.bands):
        return False
    low, high = np.array([problem.spans.get(index, (1.0, 0.0)) for index in range(len(problem.bands))]).T
    return bool(((low[reference.band] <= reference.frequency) & (reference.frequency <= high[reference.band])).all())


def scaled_reference(problem: Problem, reference: Points) -> Points | None:
    """Repeat the pattern of points in each band, with as many as this problem needs. None if there is no pattern."""
    old = problem.locate(np.union1d(reference.frequency, [frequency for frequency, _ in problem.exact_gains]))
    runs = [np.unique(old.frequency[old.band == index]) for index in problem.spans]
    sizes = np.array([len(run) for run in runs])
    ripples = np.maximum(sizes - 1, 0)
    wanted = problem.basis.terms + 1 - np.count_nonzero(sizes)
    if not ripples.any() or wanted < 0:
        return None
    quota = ripples * (wanted / ripples.sum())
    shares = np.floor(quota).astype(int)
    shares[np.argsort(shares - quota, kind="stable")[: wanted - shares.sum()]] += 1
    placed = [_respaced(problem, run, share + 1) for run, share in zip(runs, shares, strict=True) if len(run)]
    return problem.without_exact_points(problem.locate(np.concatenate(placed)))


def _respaced(problem: Problem, run: Array, count: int) -> Array:
    """Spread `count` points as `run` is spread. One on a forced zero moves half a ripple off, to the extremum."""
    first, last = (0.5 * problem.is_near_forced_zero(end) for end in (run[0], run[-1]))
    along = (np.arange(count) + first) / (count - 1 + first + last or 1)
    respaced: Array = np.interp(along * (len(run) - 1), np.arange(len(run)), run)
    return respaced
