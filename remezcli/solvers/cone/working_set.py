"""The frequencies on which a program is solved, which grow by the error's peaks until none is left out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.problem import Points, Problem

_LOOSEST = 1e-2  # the first program's tolerance: its points are too few to deserve a finer one
_OF_THE_GAP = 30  # a program is solved this many times finer than the duality gap that its points still leave
_MOST_CLEARANCE = 0.5  # of the limits: a start any further inside them would keep little of the last solution
NEAR_LIMIT = 0.9  # of its limit: a lower peak is not worth a point
_IDLE = 0.02  # of the mean multiplier: a point with less hardly binds, and may give way to a peak beside it
_SAME_PEAK = 0.05  # in ripples: a point this near a peak does its work, to about 1%


class WorkingSet(NamedTuple):
    """The points at which a program constrains the error."""

    points: Points
    multipliers: Array  # from the last program; zero at a new point
    marks: Array  # whatever else the solver keeps for each point

    @classmethod
    def of(cls, points: Points, marks: Array) -> WorkingSet:
        """Start a set, with no multipliers yet."""
        return cls(points, np.zeros(len(marks)), marks)

    @property
    def size(self) -> int:
        """How many points there are."""
        return len(self.marks)

    def take(self, which: Array) -> WorkingSet:
        """Select some points, by index or by mask."""
        return WorkingSet(self.points.take(which), self.multipliers[which], self.marks[which])

    def plus(self, points: Points, marks: Array) -> WorkingSet:
        """Add points, and keep all in order of band and frequency."""
        frequency, band = (np.concatenate(pair) for pair in zip(self.points, points, strict=True))
        multipliers = np.append(self.multipliers, np.zeros(len(marks)))
        joined = WorkingSet(Points(frequency, band), multipliers, np.append(self.marks, marks))
        return joined.take(np.lexsort((frequency, band)))

    def with_peaks(self, problem: Problem, peaks: Points, used: Array) -> WorkingSet:
        """Add the peaks that have `used` most of their limits, and drop the idle, unmarked points beside them.

        The error's rise between points goes as the square of their spacing. So a peak that is over its limit comes with
        a point on either side, half as far off as the nearest old one, which saves a quarter of the rounds.
        """
        distances = np.abs(peaks.frequency[:, None] - self.points.frequency)
        nearest, reach = distances.min(axis=1), _SAME_PEAK / problem.length
        is_over, is_near = used > 1, used > NEAR_LIMIT
        edges = np.array([band.clear_of_dc(problem.length)[:2] for band in problem.bands])[peaks.band].T
        trios = np.clip(peaks.frequency + nearest * np.array([[-0.5], [0], [0.5]]), *edges)
        added = Points(trios.ravel(), np.tile(peaks.band, 3)).take(np.concatenate([is_over, is_near, is_over]))
        is_kept = self.marks | (self.multipliers > _IDLE / self.size) | (distances[is_near] > reach).all(axis=0)
        return self.take(is_kept).plus(added, np.zeros(len(added.band), bool))


def clearance_and_tolerance(gaps: list[float], finest: float) -> tuple[float, float]:
    """Choose how far inside its limits the next program starts, and how closely it is solved.

    Both shrink with the gap to the continuous problem, so early rounds are cheap and late ones start near their end.
    """
    return min(max(gaps[-1], finest), _MOST_CLEARANCE), min(max(min(gaps) / _OF_THE_GAP, finest), _LOOSEST)


def has_stalled(gaps: list[float], rounds: int = 10) -> bool:
    """Tell whether the duality gap has failed to halve in this many rounds."""
    return len(gaps) > rounds and min(gaps[-rounds:]) > min(gaps[:-rounds]) / 2
