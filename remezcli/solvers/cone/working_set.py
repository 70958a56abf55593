"""The frequencies on which a program is solved, which grow by the error's peaks until none is left out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.problem import Points

LOOSEST = 1e-2  # the first program's tolerance: its points are too few to deserve a finer one
NEAR_LIMIT = 0.9  # of its limit: a lower peak is not worth a point


class WorkingSet(NamedTuple):
    points: Points
    multipliers: Array  # from the last program; zero at a new point
    marks: Array  # whatever else the solver keeps for each point

    @classmethod
    def of(cls, points: Points, marks: Array) -> WorkingSet:
        return cls(points, np.zeros(len(marks)), marks)

    @property
    def size(self) -> int:
        return len(self.marks)

    def take(self, which: Array) -> WorkingSet:
        return WorkingSet(self.points.take(which), self.multipliers[which], self.marks[which])

    def plus(self, points: Points, marks: Array) -> WorkingSet:
        """Add points, and keep all in order of band and frequency."""
        frequency, band = (np.concatenate(pair) for pair in zip(self.points, points, strict=True))
        multipliers = np.append(self.multipliers, np.zeros(len(marks)))
        joined = WorkingSet(Points(frequency, band), multipliers, np.append(self.marks, marks))
        return joined.take(np.lexsort((frequency, band)))


def has_stalled(gaps: list[float], rounds: int = 6) -> bool:
    """Tell whether the gap has failed to halve in this many rounds."""
    return len(gaps) > rounds and min(gaps[-rounds:]) > min(gaps[:-rounds]) / 2
