"""The search for integer taps, where the limits need only be kept and the cost is in adders."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from math import inf
from typing import NamedTuple

import numpy as np

from remezcli.model.adders import AdderGraph, adder_count, structural_adders
from remezcli.model.arrays import Array
from remezcli.model.problem import Band
from remezcli.solvers.integer.feasible_region import FeasibleRegion
from remezcli.solvers.integer.graph import adder_graph, fundamentals_of
from remezcli.solvers.integer.search import Effort, IntegerProblem
from remezcli.solvers.integer.sweep import SweepPlan, sweep

_EVERY = 4  # points of the grid, which leaves the sweep eight a ripple
# Of the limits: what a peak rises between those points; and more with the length, as one peak is enough to miss.
_TIGHTENING, _TIGHTENING_A_TAP = 1.005, 3e-5
_SUM_WEIGHT = 2.0  # for each LSB by which the taps' sum is off, so that no other whole sum is within the limit
_MOST_GRAPHS = 6  # that are built for one sweep's taps, which come cheapest first
_MANY_HELPERS = 6  # a graph with more takes as long as a sweep, and the next on the list is no likelier to be smaller
_FINALISTS = 3  # the slow search for a graph takes a second or two, so only the best few taps get it

# Work is counted in errors of one partial rounding at one point, about 0.1 µs each.
_PROBE_WORK, _FULL_WORK = 4e6, 3e7
_TAPS_OF_EQUAL_COST = 500  # at this length, the products of matrices take as long as all else
# Partial roundings that a sweep keeps. The work sets the number; these stop it at both ends of the range of lengths.
_LEAST_WIDTH, _MOST_PROBE_WIDTH, _MOST_WIDTH = 12, 64, 512
_PROBED_SCALES = 4  # a probe only ranks a length among the others, so it samples the scales
_FEWEST_SWEEPS = 9  # in a full search: a sweep four times as wide gains less than four that differ
# On ten filters, 3 to 7 saved an adder more than 1.5 did, but left the feasible region more often.
_THRIFTS = (3.0, 4.5, 2.0)
_THRIFT_AFTER_A_MISS = 0.3  # times that of the sweep which missed


class AdderSolution(NamedTuple):
    """Integer taps that keep the limits on the grid, once the limits are multiplied by `gain`."""

    adders: int
    error: float  # the largest in the bands
    gain: float
    integers: Array
    graph: AdderGraph

    @property
    def standing(self) -> tuple[int, int, int, float]:
        """The best come first. Among equal counts, narrow adders matter most, and then a short path through them."""
        span = int(np.abs(self.integers).max()) // int(np.gcd.reduce(self.integers) or 1)
        return self.adders, span.bit_length(), self.graph.depth, self.error

    def with_a_better_graph(self) -> AdderSolution:
        """Give the same taps with a graph from the slow search."""
        graph = adder_graph(self.integers)
        return self._replace(adders=adder_count(graph, self.integers), graph=graph)


class AdderSearch:
    """Searches for real taps with linear phase and few adders, whose weighted errors are all within 1."""

    def __init__(self, problem: IntegerProblem, is_gain_free: bool) -> None:
        space = problem.space
        if problem.keep_sum:
            problem = problem._replace(bounds=[*problem.bounds, Band(0.0, 0.0, problem.start.sum(), _SUM_WEIGHT)])
        self._problem, self._fixed = problem, np.where(space.fixed, problem.start, 0.0)
        self._grid = grid = problem.grid()
        linear = grid.linear_errors(self._fixed, _EVERY, _TIGHTENING + _TIGHTENING_A_TAP * space.length)
        self.region = FeasibleRegion(linear, problem.ideal[space.free], is_gain_free)

    def run(self, plan: SweepPlan, most_adders: float) -> list[AdderSolution]:
        """Sweep once, and give the best few taps, leaving out any that must take more than so many adders."""
        problem, space = self._problem, self._problem.space
        unknowns = sweep(self.region, space.multiplicity, problem.most, fundamentals_of(self._fixed), plan)
        rows = (self._fixed + space.spread(unknowns)).astype(np.int64)
        if problem.keep_sum:
            rows = rows[rows.sum(axis=1) == problem.start.sum()]
        found: list[AdderSolution] = []
        for row in rows:
            if (fewest := structural_adders(row) + len(fundamentals_of(row))) > most_adders:
                continue
            gain, error = self._gain_and_error(row)
            if error > 1:
                continue
            graph = adder_graph(row, is_quick=True)
            found.append(AdderSolution(adder_count(graph, row), error, gain, row, graph))
            most_adders = min(most_adders, found[-1].adders)
            if len(found) == _MOST_GRAPHS or found[-1].adders > fewest + _MANY_HELPERS:
                break
        return sorted(found, key=lambda each: each.standing)[:_FINALISTS]

    def _gain_and_error(self, taps: Array) -> tuple[float, float]:
        """Find the gain at which these taps are furthest within the limits, and their score there."""
        grid, response = self._grid, self._grid.responses(taps.astype(float))
        gain = grid.best_gain(response) if self.region.is_gain_free else 1.0
        return gain, float(grid.scores(grid.errors(response / gain)))


def fewest_adders_among(
    search_at: Callable[[float], AdderSearch],
    scales: Sequence[float],
    length: int,
    effort: Effort,
    progress: Callable[[int, int], None],
) -> list[tuple[float, AdderSolution]]:
    """Sweep at some of these scales, and give the taps found with the scale of each, the best first.

    A full search begins with the probe, so it does no worse.
    """
    search_at = cache(search_at)
    attempts = _attempts(scales, length, _PROBE_WORK, _PROBED_SCALES, _MOST_PROBE_WIDTH)
    if effort is Effort.FULL:
        attempts += _attempts(scales, length, _FULL_WORK, max(len(scales), _FEWEST_SWEEPS), _MOST_WIDTH)
    found: list[tuple[float, AdderSolution]] = []
    for number, (scale, plan) in enumerate(attempts, 1):
        progress(number, len(attempts))
        fewest = min((each.adders for _, each in found), default=inf)
        own = search_at(scale).run(plan, fewest)
        if not own and not found:
            own = search_at(scale).run(plan._replace(thrift=plan.thrift * _THRIFT_AFTER_A_MISS), fewest)
        found += [(scale, each) for each in own]
    found.sort(key=lambda each: each[1].standing)
    if effort is Effort.FULL:
        found[:_FINALISTS] = [(scale, each.with_a_better_graph()) for scale, each in found[:_FINALISTS]]
    return sorted(found, key=lambda each: each[1].standing)


def _attempts(
    scales: Sequence[float], length: int, work: float, count: int, most_width: int
) -> list[tuple[float, SweepPlan]]:
    """Share some work among up to so many sweeps, at scales that are evenly spread."""
    widths = work / (2 * length**2 * (1 + length / _TAPS_OF_EQUAL_COST))
    count = max(min(count, int(widths / _LEAST_WIDTH)), 1)
    width = min(max(int(widths / count), _LEAST_WIDTH), most_width)
    return [
        (scales[(2 * index + 1) * len(scales) // (2 * count)], SweepPlan(width, _THRIFTS[index % len(_THRIFTS)]))
        for index in range(count if scales else 0)
    ]
