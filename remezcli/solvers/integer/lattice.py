"""Near vectors in a lattice: LLL reduction, then a breadth-first nearest-plane search.

The search is chaotic in the last bit, and BLAS rounds differently on each kernel. So nothing here uses it, but for
products of whole numbers, which are exact.
"""

import numpy as np

from remezcli.model.arrays import Array

_LOVASZ = 0.99  # two neighbours are swapped if that shortens the first to this much of its squared length
_SWEEPS_BETWEEN_REDUCTIONS = 6  # a full size reduction is dear, and is needed only to keep the entries small
_MOST_SWEEPS = 3000  # ends a reduction that rounding keeps from settling; a partly reduced basis still serves
_OFFSETS = np.array([[0.0], [1.0], [-1.0], [2.0]])  # from the nearest plane, in order of distance
_GROUP = 8  # coordinates that are chosen before the rest of the beam is brought up to date
_SMALLEST_PIVOT = 1e-15  # of the diagonal: below this a pivot is rounding error, and may even be negative
_LARGEST_ENTRY = 2.0**30  # of the change of basis, so that products with it stay exact


def cholesky(gram: Array, is_of_harmonics: bool = False) -> Array:
    """Give upper triangular R with RᵀR = gram.

    If the vectors are successive cosines, or sines, R's rows are orthogonal polynomials in that basis. Past the first
    few, each then follows from the two before it (the modified Chebyshev algorithm), which takes O(r²) in all.
    """
    triangle = np.zeros_like(gram)
    for k in range(len(gram)):
        first = len(gram) - 1 if is_of_harmonics and k > 2 else k  # the recurrence cannot give the last column
        row = gram[k, first:] - np.einsum("i,ij->j", triangle[:k, k], triangle[:k, first:])
        if first > k:
            last, before = triangle[k - 1], triangle[k - 2]
            beta = last[k - 1] / before[k - 2]
            alpha = (last[k] - beta * before[k - 1]) / last[k - 1]
            recurred = last[k + 1 :] + last[k - 1 : -2] - alpha * last[k:-1] - beta * before[k:-1]
            row = np.append(recurred * last[k - 1], row)
        triangle[k, k:] = row / np.sqrt(max(row[0], _SMALLEST_PIVOT * gram[k, k]))
    return triangle


def back_substitute(triangle: Array, right: Array) -> Array:
    """Give the x with R x = right."""
    solution = right.copy()
    for k in range(len(solution) - 1, -1, -1):
        solution[k] /= triangle[k, k]
        solution[:k] -= solution[k] * triangle[:k, k]
    return solution


def solve(triangle: Array, right: Array) -> Array:
    """Give the x with RᵀR x = right."""
    halfway = back_substitute(triangle.T[::-1, ::-1], right[::-1])[::-1]  # in reverse order, Rᵀ is upper triangular
    return back_substitute(triangle, halfway)


def inverse(gram: Array) -> Array:
    """Give the inverse of a positive definite matrix, as R⁻¹R⁻ᵀ."""
    triangle = cholesky(gram)
    rows = np.eye(len(gram))
    for k in range(len(gram) - 1, -1, -1):
        rows[k] -= np.einsum("i,ij->j", triangle[k, k + 1 :], rows[k + 1 :])
        rows[k] /= triangle[k, k]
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
    chosen, distance = np.zeros((0, 1)), np.zeros(1)  # a column for each choice
    for stop in range(len(basis), leave, -_GROUP):
        group = slice(max(stop - _GROUP, leave), stop)
        # What each choice leaves of the target. From the last up, each row gives way to the coordinate chosen for it.
        rows = target[group, None] - np.einsum("jk,jn->kn", basis[stop:, group], chosen)
        ancestor = np.arange(len(distance))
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
        chosen = np.vstack([rows, chosen.take(ancestor, axis=1)])
    return chosen.T[np.argsort(distance, kind="stable")]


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
