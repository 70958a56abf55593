"""Plain rounding, and the ways in which integer taps may be changed."""

import numpy as np

from remezcli.model.arrays import Array, stored_parts
from remezcli.model.space import TapSpace


def rounded(space: TapSpace, ideal: Array, total: float | None) -> Array:
    """Give the nearest integer taps. If they must sum to `total`, the closest calls are rounded the other way.

    Only real taps that are not antisymmetric can be given a total.
    """
    fixed = np.where(space.fixed, np.rint(ideal), 0)
    wanted = stored_parts(ideal)[space.free]
    unknowns = np.rint(wanted)
    if total is not None and len(unknowns):
        places = space.multiplicity
        grain = places.min()
        missing = grain * np.rint((total - fixed.sum() - (places * unknowns).sum()) / grain)
        direction = np.sign(missing)
        closest_first = np.argsort(direction * (unknowns - wanted), kind="stable")
        for k in np.tile(closest_first, 2):
            # Moving a lone centre tap would leave an odd remainder, which no pair can take up.
            strands_one = places[k] < places.max() and missing % 2 == 0
            if places[k] <= abs(missing) and not strands_one:
                unknowns[k] += direction
                missing -= direction * places[k]
    taps: Array = fixed + space.spread(unknowns)
    return taps


def fits(taps: Array, most: int) -> Array:
    """Tell whether each row of taps lies in the range from −most − 1 to `most`."""
    stored = stored_parts(taps)
    fitting: Array = (stored.max(axis=-1) <= most) & (stored.min(axis=-1) >= -most - 1)
    return fitting


class Moves:
    """The ways in which integer taps may be changed: one coordinate for each, with the largest taps first.

    If the taps must keep their sum, one unknown has no coordinate, and takes up the changes in all the others.
    """

    def __init__(self, space: TapSpace, ideal: Array, keep_sum: bool) -> None:
        self.space = space
        centre = (space.length - 1) / 2 if space.symmetry else np.abs(ideal).argmax()
        order = np.argsort(np.abs(space.free_taps - centre), kind="stable")
        self._order = order[1:] if keep_sum else order
        self._pivot = order[0]  # the centre tap, if there is one, so that the ratios below are whole
        ratios = space.multiplicity[self._order] / space.multiplicity[self._pivot]
        self._taken_up = -ratios if keep_sum else np.zeros(len(ratios))

    def __len__(self) -> int:
        return len(self._order)

    def coordinates(self, change: Array) -> Array:
        """Give the coordinates of a change in the taps."""
        coordinates: Array = stored_parts(change)[self.space.free[self._order]]
        return coordinates

    def taps(self, coordinates: Array) -> Array:
        """Give the change in the taps for each row of coordinates. A short row is the first few."""
        count = coordinates.shape[-1]
        unknowns = np.zeros((*coordinates.shape[:-1], len(self.space.free)))
        unknowns[..., self._order[:count]] = coordinates
        unknowns[..., self._pivot] += (coordinates * self._taken_up[:count]).sum(axis=-1)
        return self.space.spread(unknowns)

    def gradient(self, by_unknown: Array, count: int) -> Array:
        """Give a gradient in the unknowns, as one in the first `count` coordinates."""
        gradient: Array = by_unknown[self._order[:count]] + self._taken_up[:count] * by_unknown[self._pivot]
        return gradient

    def gram(self, lags: Array, rows: Array, count: int) -> Array:
        """Give the inner products of some moves with the first `count`, from `ErrorGrid.lags`.

        Those of the unknowns are Toeplitz, plus Hankel where the taps have twins. The pivot's come last.
        """
        space, last = self.space, self.space.length - 1
        row, column = np.append(self._order[rows], self._pivot)[:, None], np.append(self._order[:count], self._pivot)
        tap, unit, places = space.free_taps, space.units, space.multiplicity
        both_ways = np.concatenate([lags[:0:-1].conj(), lags])  # lag l is at last + l
        products = both_ways[last + tap[row] - tap[column]] * unit[column]
        if space.symmetry:
            products += both_ways[tap[row] + tap[column]] * (int(space.symmetry) * unit[column].conj())
            products *= places[row] * places[column] / 2
        gram: Array = (products * unit[row].conj()).real
        if self._taken_up.any():
            gram[:-1] += self._taken_up[rows, None] * gram[-1]
            gram[:, :-1] += self._taken_up[:count] * gram[:, -1:]
        return gram[:-1, :-1]
