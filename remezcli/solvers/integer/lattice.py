"""Near vectors in a lattice: LLL reduction, then a breadth-first nearest-plane search.

The search is chaotic in the last bit, and BLAS rounds differently on each kernel. So nothing here uses it, but for
products of whole numbers, which are exact.
"""

from math import sqrt

import numpy as np

from remezcli.model.arrays import Array, blocks

_LOVASZ = 0.99  # two neighbours are swapped if that shortens the first to this much of its squared length
_SWEEPS_BETWEEN_REDUCTIONS = 6  # a full size reduction is dear, and is needed only to keep the entries small
_MOST_SWEEPS = 3000  # ends a reduction that rounding keeps from settling; a partly reduced basis still serves
_OFFSETS = np.array([[0.0], [1.0], [-1.0], [2.0]])  # from the nearest plane, in order of distance
_GROUP = 8  # coordinates that are chosen before the rest of the beam is brought up to date
_SMALLEST_PIVOT = 1e-15  # of the diagonal: below this a pivot is rounding error, and may even be negative
_LARGEST_ENTRY = 2.0**30  # of the change of basis, so that products with it stay exact


def cholesky(gram: Array) -> Array:
    """Give upper triangular R with RᵀR = gram; or R's first rows, from as many of gram's."""
    triangle = np.zeros_like(gram)
    for k in range(len(gram)):
        row = gram[k, k:] - np.einsum("i,ij->j", triangle[:k, k], triangle[:k, k:])
        triangle[k, k:] = row / sqrt(max(row[0], _SMALLEST_PIVOT * gram[k, k]))
    return triangle


def cholesky_of_harmonics(first_rows: Array, last_row: Array) -> Array:
    """Factor the Gram matrix of successive cosines, or sines, in O(r²), from its first three rows and its last.

    R's rows are orthogonal polynomials in that basis, so each follows from the two before it (the modified Chebyshev
    algorithm). That cannot give the last column, which is found by elimination.
    """
    triangle, first = np.zeros((len(last_row), len(last_row))), cholesky(first_rows)
    triangle[: len(first)], least = first, _SMALLEST_PIVOT * last_row[-1]
    last_column = last_row - np.einsum("i,ij->j", first[:, -1], first)
    for k in range(len(first), len(triangle)):
        before, last, row = triangle[k - 2], triangle[k - 1], triangle[k, k:]
        pivot = last[k - 1]
        beta = pivot / before[k - 2]
        alpha = (last[k] - beta * before[k - 1]) / pivot
        row[:-1] = last[k + 1 :] + last[k - 1 : -2] - alpha * last[k:-1] - beta * before[k:-1]
        row[-1] = last_column[k] / pivot
        row *= pivot / sqrt(max(row[0] * pivot, least))
        last_column[k:] -= row[-1] * row
    return triangle


def mean_pivot(triangle: Array) -> float:
    """Give the diagonal's geometric mean, to a few bits, as a logarithm's last bit differs between processors."""
    return float(2.0 ** (round(np.log2(np.abs(triangle.diagonal())).mean() * 64) / 64))


def back_substitute(triangle: Array, right: Array) -> Array:
    """Give the x with R x = right."""
    solution = np.zeros_like(right)
    for k in range(len(solution) - 1, -1, -1):
        solution[k] = (right[k] - np.einsum("i,i...", triangle[k, k:], solution[k:])) / triangle[k, k]
    return solution


def solve(triangle: Array, right: Array) -> Array:
    """Give the x with RᵀR x = right."""
    halfway = right.copy()
    for k, row in enumerate(triangle):
        halfway[k] /= row[k]
        halfway[k + 1 :] -= halfway[k] * row[k + 1 :]
    return back_substitute(triangle, halfway)


def inverse(gram: Array) -> Array:
    """Give the inverse of a positive definite matrix, as R⁻¹R⁻ᵀ."""
    rows = back_substitute(cholesky(gram), np.eye(len(gram)))
    inverted: Array = np.einsum("ik,jk->ij", rows, rows)
    return inverted


def coarsened(matrix: Array, bits: int) -> Array:
    """Give each column rounded to whole multiples of one power of two, so that BLAS sums them exactly on any kernel."""
    sizes = np.maximum(np.abs(matrix.real), np.abs(matrix.imag)) if np.iscomplexobj(matrix) else np.abs(matrix)
    grain = np.ldexp(1.0, np.frexp(sizes.max(axis=0, initial=0))[1] - bits)
    coarse: Array = np.rint(matrix / grain) * grain
    return coarse


def nearest_planes(basis: Array, target: Array, width: int, leave: int = 0) -> Array:
    """Choose integer coordinates from the last to the first, keeping the `width` nearest choices at each.

    `basis` is lower triangular, one vector a row. The first `leave` coordinates are not chosen. Returns a row of
    coordinates for each choice, nearest first.
    """
    chosen, distance = np.zeros((len(basis), width)), np.zeros(1)  # a column for each choice
    for stop in range(len(basis), leave, -_GROUP):
        group, ancestor = slice(max(stop - _GROUP, leave), stop), np.arange(len(distance))
        # What each choice leaves of the target. From the last up, each row gives way to the coordinate chosen for it.
        rows = target[group, None] - np.einsum("jk,jn->kn", basis[stop:, group], chosen[stop:, : len(distance)])
        for k, vector in reversed(list(enumerate(basis[group, group]))):
            centre = rows[k] / vector[k]
            nearest = np.rint(centre)
            # Until the beam is full, even the fourth nearest plane may be worth keeping.
            offsets = _OFFSETS if len(centre) < width else _OFFSETS[:2]
            choices = nearest + offsets * np.copysign(1.0, centre - nearest)
            distances = (distance + ((choices - centre) * vector[k]) ** 2).ravel()
            kept = smallest(distances, width)
            parent, distance = kept % len(centre), distances[kept]
            rows, ancestor = rows.take(parent, axis=1), ancestor[parent]
            rows[k] = choices.ravel()[kept]
            rows[:k] -= vector[:k, None] * rows[k]
        for block in blocks(len(basis) - stop, width):
            chosen[stop:][block, : len(distance)] = chosen[stop:][block].take(ancestor, axis=1)
        chosen[group, : len(distance)] = rows
    return chosen[leave:].T[np.argsort(distance, kind="stable")]


def smallest(values: Array, count: int) -> Array:
    """Give the indices of the `count` smallest. argpartition would order them differently on each processor."""
    if len(values) <= count:
        return np.arange(len(values))
    return np.flatnonzero(values <= np.partition(values, count - 1)[count - 1])[:count]


def nearest_points(triangle: Array, target: Array, count: int) -> tuple[Array, Array]:
    """Find about the `count` integer vectors x with the least |triangle (x − target)|.

    Returns each as a row of combinations, and then the reduced basis that they combine, one vector a row.
    """
    size = len(triangle)
    # One row for each basis vector, with its coordinates in the first basis; and a last for the target.
    rows = np.zeros((size + 1, 2 * size))
    rows[:size] = np.hstack([triangle.T, np.eye(size)])
    rows[size, :size] = np.einsum("ij,j->i", triangle, target)
    _reduce(rows)
    return nearest_planes(rows[:size, :size], rows[size, :size], count), rows[:size, size:]


def _reduce(rows: Array) -> None:
    """LLL in place, with all the even pairs of neighbours swapped at once and then all the odd."""
    size, calm = len(rows) - 1, 0
    for sweep in range(_MOST_SWEEPS):
        calm = 0 if _swap_pairs(rows, np.arange(1 + sweep % 2, size, 2)) else calm + 1
        if calm == 2:
            break
        if sweep % _SWEEPS_BETWEEN_REDUCTIONS == 0:
            _shorten(rows[:size])
            if np.abs(rows[:, size:]).max() > _LARGEST_ENTRY:
                break
    _shorten(rows[:size])


def _swap_pairs(rows: Array, upper: Array) -> bool:
    lower = upper - 1
    pivot = rows[lower, lower]
    multiple = np.rint(rows[upper, lower] / pivot)
    along, across = rows[upper, lower] - multiple * pivot, rows[upper, upper]
    swap = along**2 + across**2 < _LOVASZ * pivot**2
    if not swap.any():
        return False
    upper, lower, along, across = upper[swap], lower[swap], along[swap], across[swap]
    rows[lower], rows[upper] = rows[upper] - multiple[swap, None] * rows[lower], rows[lower]
    length = np.sqrt(along**2 + across**2)
    cosine, sine = along / length, across / length
    first, second = rows[:, lower], rows[:, upper]
    rows[:, lower], rows[:, upper] = cosine * first + sine * second, cosine * second - sine * first
    rows[lower, upper] = 0.0
    return True


def _shorten(rows: Array) -> None:
    for k in range(len(rows) - 2, -1, -1):
        multiples = np.rint(rows[k + 1 :, k] / rows[k, k])
        if len(which := multiples.nonzero()[0]):
            rows[which + (k + 1)] -= multiples[which, None] * rows[k]
