"""Dense frequency grids, each with its first reference (as indices)."""

from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import NYQUIST, Array
from remezcli.model.problem import Points, Problem


class Grid(NamedTuple):
    """A dense grid, the gain and the weight on it, and the indices of the first reference."""

    points: Points
    gain: Array
    weight: Array
    start: Array


def _grid(problem: Problem, pieces: dict[int, Array]) -> tuple[Points, Array, Array]:
    """Join the bands' points, less the forced zeros. Where two bands touch, the heavier keeps the point."""
    counts = [len(piece) for piece in pieces.values()]
    points = Points(np.concatenate(list(pieces.values())), np.repeat(list(pieces), counts))
    points = points.take(~np.isin(points.frequency, problem.basis.forced_zeros))
    gain, weight = problem.target(points)
    order = np.lexsort((-weight, points.frequency))
    kept = order[np.diff(points.frequency[order], prepend=-1) > 0]
    return points.take(kept), gain[kept], weight[kept]


def parks_mcclellan(problem: Problem, density: int) -> Grid:
    """Make the Parks-McClellan program's grid, and a start that is evenly spread over it.

    It takes equal steps from each band's lower edge, and moves the last point onto the upper edge.
    """
    basis = problem.basis
    step = NYQUIST / (density * basis.terms)
    pieces: dict[int, Array] = {}
    for index in problem.spans:
        low, high = problem.bands[index][:2]
        low = max(low, step) if basis.antisymmetric and not pieces else low
        # A running sum, as in the original program: its rounding decides whether the last step fits.
        piece = np.cumsum(np.append(low, np.full(max(int((high - low) / step) + 1, 0), step)))
        pieces[index] = np.append(piece[piece <= high][:-1], high)
    if NYQUIST in basis.forced_zeros and pieces[index][-1] > NYQUIST - step:
        pieces[index] = pieces[index][:-1]
    points, gain, weight = _grid(problem, pieces)
    # NumPy 1 on Windows counts in 32 bits by default, which this product passes at about 23,000 taps.
    start = np.arange(basis.terms + 1, dtype=np.int64) * (len(gain) - 1) // basis.terms
    return Grid(points, gain, weight, start)


def rorabaugh(problem: Problem, density: int) -> Grid:
    """Make the grid of Rorabaugh's Algorithm 13.1, for any bands.

    Each band gets its share of the reference, and `density` steps between those points.
    """
    edges = np.array([problem.bands[index][:2] for index in problem.spans])
    terms, reach = problem.basis.terms, np.cumsum(edges[:, 1] - edges[:, 0])
    placed = np.append(np.floor(0.5 + terms * reach[:-1] / (reach[-1] or 1)), terms + 1)
    pieces, start = {}, []
    for index, (low, high), share in zip(problem.spans, edges, np.diff(placed, prepend=0).astype(int), strict=True):
        skip_low = int(low == 0)  # the book starts its passband one step above DC
        skip_high = int(high == NYQUIST and NYQUIST in problem.basis.forced_zeros)
        intervals = max(share - 1 + skip_low + skip_high, 1)
        pieces[index] = np.linspace(low, high, intervals * density + 1)
        start.append(pieces[index][skip_low * density :: density][:share])
    points, gain, weight = _grid(problem, pieces)
    nearest = np.searchsorted(points.frequency, np.concatenate(start))
    ranks = np.arange(terms + 1)
    distinct = np.minimum(np.maximum.accumulate(nearest - ranks), len(gain) - 1 - terms) + ranks
    return Grid(points, gain, weight, distinct)
