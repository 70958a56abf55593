"""Limits in time, such as one on overshoot, as the inequalities of a cone program."""

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.conditions import Interference
from remezcli.model.space import TapSpace


class StatedConditions:
    """A space's conditions about some taps: `values` + `rows` @ any change is 0 or more, in each one's own unit.

    The last `in_norm` are instead the vector of a cone, whose axis is the row before them.
    """

    def __init__(self, space: TapSpace, taps: Array) -> None:
        self._space, self._stated = space, [condition.about(taps) for condition in space.conditions]
        self._order = sorted(range(len(self._stated)), key=lambda index: self._stated[index].axis is not None)
        rows, margins, self.in_norm = [np.zeros((0, space.length))], [np.zeros(0)], 0
        for own, unit, axis in (self._stated[index] for index in self._order):
            rows.append((-own if axis is None else np.vstack([axis, own])) / unit)
            self.in_norm = 0 if axis is None else len(own)
            margins.append(np.append(np.full(len(rows[-1]) - self.in_norm, space.margin / unit), [0] * self.in_norm))
        self.rows, self._ends = np.vstack(rows), np.cumsum([len(each) for each in rows])
        self.values = self.rows @ taps.real - np.concatenate(margins)

    def split(self, duals: Array) -> tuple[Array, ...]:
        """Turn the duals of the rows into those of each condition's own inequalities."""
        own = np.split(duals, self._ends[1:])
        return tuple(own[self._order.index(index)] / each.unit for index, each in enumerate(self._stated))

    def curvature(self, duals: Array, moves: Array) -> Array | float:
        """Give the convex part of the Lagrangian's Hessian, in unknowns that make these `moves` of the taps.

        Without it, the tangent against a twin can swing between two places.
        """
        for condition, own in zip(self._space.conditions, self.split(duals), strict=True):
            if isinstance(condition, Interference) and not condition.is_convex and own.any():
                heights, axes = np.linalg.eigh(-moves.T @ condition.curvature(len(moves), own) @ moves)
                return np.asarray(axes * heights.clip(0) @ axes.T)
        return 0.0


def share_used(space: TapSpace, taps: Array) -> float:
    """Give the largest share of any condition that these taps use. Half of the margin is theirs to use."""
    stated = (condition.about(taps) for condition in space.conditions)
    return max((1 + (space.margin / 2 - each.slack(taps)) / each.unit for each in stated), default=0.0)
