"""A first reference from potential theory, in O(√r) quadrature nodes.

The optimum's extrema spread like the equilibrium measure of the bands in x = cos ω, whose density is
∏|x − cₖ| / √|∏(x − edge)| with one root cₖ in each gap. Two terms of the next order matter too:
- A step in weight across a gap is a step of log(ratio)/r in potential, which moves cₖ toward the lighter band.
  Where it would leave the gap, the gap widens instead: that end of the lighter band holds no extrema.
- A step in gain acts as a pole at cₖ, and draws one more ripple to the two edges beside it.
"""

from __future__ import annotations

from math import pi, sin
from typing import NamedTuple

import numpy as np

from remezcli.model.problem import NYQUIST, Array, Points, Problem

_GAP_NODES = (1 - np.cos(np.pi * (np.arange(16) + 0.5) / 16)) / 2
_GAP_WEIGHTS = np.sqrt(_GAP_NODES * (1 - _GAP_NODES)) * np.pi / 16
_HAIR = 1e-3  # in ripples: a narrower band is a point, and touching bands are parted by this much
_NARROW_GAP = 0.5  # in ripples: the ripples run on across a narrower one, unless the gain steps
_MOST_CARVED = 0.45  # of a band, from each side
_SWEEPS = 8


def _above(frequencies: Array, others: Array | float) -> Array:
    """sin²πf − sin²πg, to full relative accuracy."""
    difference: Array = np.sin(np.pi * (frequencies - others)) * np.sin(np.pi * (frequencies + others))
    return difference


class _Support(NamedTuple):
    """The intervals that carry the measure, and how far across each gap (0 to 1, in x) its root lies."""

    low: Array
    high: Array
    across: Array

    def density(self, frequencies: Array, own_gaps: bool = False) -> Array:
        """Per unit of frequency, with mass 1 in all. With `own_gaps`, row k leaves out gap k's root."""
        angles = np.pi * frequencies
        sine, cosine = np.sin(angles), np.sin(np.pi / 2 - angles)
        density: Array = 2 * sine * cosine
        sine *= sine
        cosine *= cosine

        def above(edge: float) -> Array:
            difference: Array = sine * sin(pi * (NYQUIST - edge)) ** 2 - cosine * sin(pi * edge) ** 2
            return difference

        low, high = self.low.tolist(), self.high.tolist()
        density /= np.sqrt(np.abs(above(low[0]) * above(high[-1])))
        for gap, across in enumerate(self.across.tolist()):
            start, end = above(high[gap]), above(low[gap + 1])
            root = start + across * (end - start)
            if own_gaps:
                root[gap] = 1.0
            density *= np.abs(root) / np.sqrt(np.abs(start * end))
        return density


def _support(low: Array, high: Array, potential_steps: Array) -> _Support:
    support = _Support(low.copy(), high.copy(), np.full(len(low) - 1, 0.5))
    room = _MOST_CARVED * (high - low)
    for sweep in range(_SWEEPS if len(low) > 1 else 0):
        start, end = support.high[:-1, None], support.low[1:, None]
        nodes = start + (end - start) * _GAP_NODES
        span = _above(end, start)
        mass = np.pi * support.density(nodes, own_gaps=True) * (end - start) * span * _GAP_WEIGHTS
        total = mass.sum(axis=1)
        centre = (mass * _above(nodes, start) / span).sum(axis=1) / total
        shift = potential_steps / total
        across = np.clip(centre + shift, 0, 1)
        # With the root on an edge, the step in potential grows in proportion to the gap.
        growth = np.abs(shift) / np.where(shift > 0, 1 - centre, centre)
        carved = np.maximum((end - start)[:, 0] * growth - (low[1:] - high[:-1]), 0)
        settled = not carved.any() and (len(low) == 2 or np.abs(across - support.across).max() < 0.01)
        support.across[:] = across
        if settled and sweep + 1 < _SWEEPS and (support.low == low).all() and (support.high == high).all():
            break
        support.low[1:] = low[1:] + np.minimum(carved * (shift > 0), room[1:])
        support.high[:-1] = high[:-1] - np.minimum(carved * (shift < 0), room[:-1])
    return support


def _pole_share(nodes: Array, near: float, far: float, across: float) -> Array:
    """The ripples that a pole, `across` the gap from `near` to `far`, adds between `near` and each node."""
    reach = np.sqrt(np.abs(_above(nodes, near) / _above(nodes, far)))
    share: Array = 2 / np.pi * np.arctan2(reach * (1 - across) ** 0.5, across**0.5)
    return share


class _Run(NamedTuple):
    """A stretch that has a reference point on both ends: the ripples counted up to each of its nodes."""

    nodes: Array
    ripples: Array


def _runs(problem: Problem) -> list[_Run]:
    ripple = 1 / problem.basis.length
    wide = {index: span for index, span in problem.spans.items() if span[1] - span[0] > 4 * _HAIR * ripple}
    runs = [
        _Run(np.array([low, high]), np.array([0.0, _HAIR**2 * (high > low)]))
        for index, (low, high) in problem.spans.items()
        if index not in wide and not any(a - _HAIR * ripple <= low <= b + _HAIR * ripple for a, b in wide.values())
    ]
    if not wide:
        return runs
    edges = np.array(list(wide.values()))
    gain, weight = problem.target(Points(edges.ravel(), np.repeat(list(wide), 2)))
    low, high = edges[:, 0], edges[:, 1]
    high[:-1] = np.minimum(high[:-1], low[1:] - _HAIR * ripple)
    support = _support(low, high, np.log(weight[1:-1:2] / weight[2::2]) / problem.basis.terms)
    stepped = np.abs(gain[1:-1:2] - gain[2::2]) > 1e-3 * np.abs(gain).max()
    parted = stepped | (support.low[1:] - support.high[:-1] > _NARROW_GAP * ripple)

    widths = support.high - support.low
    counts = (24 + 16 * np.sqrt(widths / ripple)).astype(int)
    angles = [np.arange(2 * count + 1) * (np.pi / (2 * count)) for count in counts]
    nodes = [start + width * np.sin(at / 2) ** 2 for start, width, at in zip(support.low, widths, angles, strict=True)]
    densities = np.split(support.density(np.concatenate([each[1::2] for each in nodes])), np.cumsum(counts)[:-1])
    spread = max(problem.basis.terms + 1 - len(runs) - parted.sum() - stepped.sum(), 0.5)

    for k, (density, at) in enumerate(zip(densities, angles, strict=True)):
        bounds = nodes[k][::2]
        bounds[-1] = support.high[k]
        mass = density * np.sin(at[1::2]) * (spread * widths[k] * np.pi / (2 * counts[k]))
        ripples = np.concatenate([[0.0], np.cumsum(mass)])
        if k and stepped[k - 1]:
            ripples += _pole_share(bounds, bounds[0], support.high[k - 1], _inside(1 - support.across[k - 1]))
        if k < len(stepped) and stepped[k]:
            share = _pole_share(bounds, bounds[-1], support.low[k + 1], _inside(support.across[k]))
            ripples += share[0] - share
        if k and not parted[k - 1]:
            before = runs.pop()
            bounds = np.concatenate([before.nodes, bounds])
            ripples = np.concatenate([before.ripples, before.ripples[-1] + ripples])
        runs.append(_Run(bounds, ripples))
    return sorted(runs, key=lambda run: run.nodes[0])


def _inside(across: float) -> float:
    return min(max(across, 0.1), 0.9)


def _fades_at(problem: Problem, end: float, inward: float, band: int) -> bool:
    """Whether the weighted error must vanish at this end of the bands, so that no extremum is there."""
    if not any(abs(end - zero) * problem.basis.length < 0.25 for zero in problem.basis.forced_zeros):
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

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._runs = runs = _runs(problem)
        indices = list(problem.spans)
        self._skips = np.zeros((len(runs), 2))
        self._skips[0, 0] = 0.5 * _fades_at(problem, runs[0].nodes[0], 1, indices[0])
        self._skips[-1, 1] = 0.5 * _fades_at(problem, runs[-1].nodes[-1], -1, indices[-1])

        wanted = problem.basis.terms + 1
        totals = np.array([run.ripples[-1] for run in runs])
        self.stretches = totals > _HAIR**2
        lone = len(runs) - self.stretches.sum()
        quota = np.where(self.stretches, np.maximum(totals + 1 - self._skips.sum(axis=1), 0.01), 1.0)
        scaled = self.stretches if self.stretches.any() and wanted > lone else np.ones(len(runs), bool)
        if not self.stretches.any() and totals.any() and wanted > lone:
            scaled = totals > 0
        quota[scaled] *= (wanted + 1 - quota[~scaled].sum()) / quota[scaled].sum()
        self.counts = counts = np.ceil(quota).astype(int)
        while counts.sum() > wanted:
            counts[np.where(scaled & (counts > 0), counts - quota, -np.inf).argmax()] -= 1
        if len(runs) == 2 and not lone and counts.min() > 1:
            self._runs = _shed_one_ripple(runs, min(max(quota[0] - counts[0], 0.02), 0.98))

    def place(self, counts: Array) -> Points:
        placed = []
        for run, count, (first, last) in zip(self._runs, counts, self._skips, strict=True):
            steps = (np.arange(count) + first) / (count - 1 + first + last) if count > 1 else np.full(count, 0.5)
            placed.append(np.interp(steps * run.ripples[-1], run.ripples, run.nodes))
        return self._problem.without_pins(self._problem.locate(np.concatenate(placed)))
