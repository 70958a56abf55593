"""Choosing the next reference from the extrema of the error."""

import numpy as np

from remezcli.model.arrays import Array


def alternating(values: Array) -> Array:
    """Find the index of the largest value in each run of one sign."""
    positive = values > 0
    new_run = np.concatenate([[True], positive[1:] != positive[:-1]])
    starts = new_run.nonzero()[0]
    if len(starts) == len(values):
        return starts
    size, run = np.abs(values), new_run.cumsum() - 1
    best: Array = (size == np.maximum.reduceat(size, starts)[run]).nonzero()[0]
    if len(best) == len(starts):  # no ties
        return best
    return best.compress(np.concatenate([[True], run[best[1:]] != run[best[:-1]]]))


def by_ends_and_pairs(values: Array, wanted: int) -> Array:
    """Prune extrema to `wanted` that alternate: the smaller end if the excess is odd, then the smallest pairs.

    This is Ahsan and Saramäki's Implementation II (2012, section 4.1).
    """
    kept = alternating(values)
    if len(kept) > wanted and (len(kept) - wanted) % 2:
        kept = kept[1:] if abs(values[kept[0]]) <= abs(values[kept[-1]]) else kept[:-1]
    while len(kept) > wanted:
        size = np.abs(values[kept])
        pairs = np.maximum(size[:-1], size[1:])
        least = pairs.argmin()
        kept = kept[1:-1] if max(size[0], size[-1]) <= pairs[least] else np.delete(kept, [least, least + 1])
    return kept


def with_few_new_lobes(values: Array, is_old: Array, most: int) -> Array:
    """Find the peak of each lobe (a run of one sign) that holds an old point, and of the `most` largest other lobes.

    Each new pair of points displaces the smallest pair. If many go at once, as the corners and the noise of a measured
    curve invite, they leave a hole in the reference, where the next filter grows past what float64 can hold.
    """
    kept = alternating(values)
    if len(kept) <= np.count_nonzero(is_old) + 2 * most:
        return kept
    positive = values > 0
    lobe = np.cumsum(np.concatenate([[False], positive[1:] != positive[:-1]]))
    is_wanted = np.zeros(len(kept), bool)
    is_wanted[lobe[is_old]] = True
    new = np.flatnonzero(~is_wanted)
    largest = new[np.argsort(-np.abs(values[kept[new]]), kind="stable")[:most]]
    # A new lobe's neighbours come with it, to keep the signs alternating.
    with_neighbours = np.clip(largest + np.array([[-1], [0], [1]]), 0, len(kept) - 1)
    is_wanted[with_neighbours] = True
    kept = kept[is_wanted]
    chosen: Array = kept[alternating(values[kept])]
    return chosen
