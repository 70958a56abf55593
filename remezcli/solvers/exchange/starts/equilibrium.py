"""A first reference that follows the equilibrium measure of the bands, in O(√r) quadrature nodes.

One term of the next order matters too: a step in gain acts as a pole in its gap, and draws one more ripple to the two
edges beside it.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from remezcli.model.problem import NYQUIST, Array, Points, Problem
from remezcli.solvers.exchange.starts.potential import HAIR, Gap, Potential

_NARROW_GAP = 0.5  # in ripples: the ripples run on across a narrower one, unless the gain steps


def _above(frequencies: Array | float, others: Array | float) -> Array:
    """sin²πf − sin²πg, to full relative accuracy."""
    difference: Array = np.sin(np.pi * (frequencies - others)) * np.sin(np.pi * (frequencies + others))
    return difference


def _pole_share(nodes: Array, near: float, far: float, pole: float) -> Array:
    """The ripples that a pole in the gap from `near` to `far` adds between `near` and each node."""
    across = min(max(float(_above(pole, near) / _above(far, near)), 0.1), 0.9)
    reach = np.sqrt(np.abs(_above(nodes, near) / _above(nodes, far)))
    share: Array = 2 / np.pi * np.arctan2(reach * (1 - across) ** 0.5, across**0.5)
    return share


class _Run(NamedTuple):
    """A stretch that has a reference point on both ends: the ripples counted up to each of its nodes."""

    nodes: Array
    ripples: Array
    soft: tuple[bool, bool] = (False, False)  # at such an end the ripples fade out, and no point is on it


def _runs(problem: Problem, potential: Potential) -> list[_Run]:
    ripple = 1 / problem.basis.length
    solid, gaps = potential.solid, potential.gaps
    runs = [
        _Run(np.array([low, high]), np.array([0.0, HAIR**2 * (high > low)]))
        for index, (low, high) in problem.spans.items()
        if index not in solid
        and index not in potential.caps
        and not any(a - HAIR * ripple <= low <= b + HAIR * ripple for a, b in solid.values())
    ]
    if not solid:
        return runs

    def has_pole(gap: Gap) -> bool:
        return bool(gap.step) and not gap.reaches_cap

    def is_parted(gap: Gap) -> bool:
        return bool(gap.step) or gap.edges[1] - gap.edges[0] > _NARROW_GAP * ripple

    capped = [gap for gap in gaps if gap.reaches_cap]
    stretches = [(below.edges[1], above.edges[0]) for below, above in pairwise(gaps)]
    stretches += [(max(gap.roots[0], 0.0), min(gap.roots[1], NYQUIST)) for gap in capped]
    spread = problem.basis.terms + 1 - len(runs) - sum(is_parted(gap) + has_pole(gap) for gap in gaps[1:-1])
    counted = _count_ripples(potential, stretches, ripple, max(spread, 0.5))

    for (below, above), (nodes, ripples) in zip(pairwise(gaps), counted, strict=False):
        if has_pole(below):
            ripples += _pole_share(nodes, nodes[0], below.edges[0], below.centre)
        if has_pole(above):
            share = _pole_share(nodes, nodes[-1], above.edges[1], above.centre)
            ripples += share[0] - share
        if below.below and not is_parted(below):
            before = runs.pop()
            nodes = np.concatenate([before.nodes, nodes])
            ripples = np.concatenate([before.ripples, before.ripples[-1] + ripples])
        runs.append(_Run(nodes, ripples))
    for gap, (nodes, ripples) in zip(capped, counted[len(solid) :], strict=True):
        runs.append(_Run(nodes, ripples, (bool(gap.below), bool(gap.above))))
    return sorted(runs, key=lambda run: run.nodes[0])


def _count_ripples(
    potential: Potential, stretches: list[tuple[float, float]], ripple: float, total: float
) -> list[tuple[Array, Array]]:
    """Nodes across each stretch, and how many of `total` ripples lie between its start and each."""
    counts = [int(24 + 16 * ((high - low) / ripple) ** 0.5) for low, high in stretches]
    angles = [np.arange(2 * count + 1) * (np.pi / (2 * count)) for count in counts]
    nodes = [low + (high - low) * np.sin(at / 2) ** 2 for (low, high), at in zip(stretches, angles, strict=True)]
    density = potential.density(np.concatenate([each[1::2] for each in nodes]))
    counted, start = [], 0
    for (low, high), count, at, each in zip(stretches, counts, angles, nodes, strict=True):
        each[-1] = high
        mass = density[start : start + count] * np.sin(at[1::2]) * (total * (high - low) * np.pi / (2 * count))
        counted.append((each[::2], np.concatenate([[0.0], np.cumsum(mass)])))
        start += count
    return counted


def _fades_at(problem: Problem, end: float, inward: float, band: int) -> bool:
    """Whether the weighted error must vanish at this end of the bands, so that no extremum is there."""
    if not problem.is_near_forced_zero(end):
        return False
    low, high = problem.spans[band]
    pair = np.clip([end, end + inward / problem.basis.length], low, high)
    reach = problem.target(Points(pair, np.array([band, band])))[1] * problem.basis.factor(pair)
    return bool(reach[0] < 0.5 * reach[1])


def _shed_one_ripple(runs: list[_Run], first_share: float) -> list[_Run]:
    """Take one ripple from two runs, as a zero of the amplitude's slope outside the bands does (Zolotarev's case)."""
    gap = (runs[0].nodes[-1] + runs[1].nodes[0]) / 2
    skew = np.tan(np.pi / 2 * first_share) / np.tan(np.pi * gap)
    shed = [2 / np.pi * np.arctan(skew * np.tan(np.pi * run.nodes)) for run in runs]
    return [
        _Run(run.nodes, np.maximum.accumulate(run.ripples - lost + lost[0]))
        for run, lost in zip(runs, shed, strict=True)
    ]


class Equilibrium:
    """References that follow the measure, for any sharing of the points among its runs."""

    def __init__(self, problem: Problem, potential: Potential) -> None:
        self._problem = problem
        self._runs = runs = _runs(problem, potential)
        indices = list(problem.spans)
        self._skips = 0.5 * np.array([run.soft for run in runs])
        if _fades_at(problem, runs[0].nodes[0], 1, indices[0]):
            self._skips[0, 0] = 0.5
        if _fades_at(problem, runs[-1].nodes[-1], -1, indices[-1]):
            self._skips[-1, 1] = 0.5

        wanted = problem.basis.terms + 1
        totals = np.array([run.ripples[-1] for run in runs])
        self.stretches = totals > HAIR**2
        lone = len(runs) - self.stretches.sum()
        quota = np.where(self.stretches, np.maximum(totals + 1 - self._skips.sum(axis=1), 0.01), 1.0)
        scaled = self.stretches if self.stretches.any() and wanted > lone else np.ones(len(runs), bool)
        if not self.stretches.any() and totals.any() and wanted > lone:
            scaled = totals > 0
        quota[scaled] *= (wanted + 1 - quota[~scaled].sum()) / quota[scaled].sum()
        self.counts = counts = np.ceil(quota).astype(int)
        while counts.sum() > wanted:
            counts[np.where(scaled & (counts > 0), counts - quota, -np.inf).argmax()] -= 1
        if len(runs) == 2 and not lone and counts.min() > 1 and not potential.caps:
            self._runs = _shed_one_ripple(runs, min(max(quota[0] - counts[0], 0.02), 0.98))

    def place(self, counts: Array) -> Points:
        placed = []
        for run, count, (first, last) in zip(self._runs, counts, self._skips, strict=True):
            steps = (np.arange(count) + first) / (count - 1 + first + last) if count > 1 else np.full(count, 0.5)
            placed.append(np.interp(steps * run.ripples[-1], run.ripples, run.nodes))
        return self._problem.without_pins(self._problem.locate(np.concatenate(placed)))
