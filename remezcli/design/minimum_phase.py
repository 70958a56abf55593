"""Minimum phase: design |H|² as a linear-phase filter of twice the length, then take its spectral factor."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from remezcli.design.squared import Squared
from remezcli.measure.peaks import find_peaks
from remezcli.measure.response import Response
from remezcli.model.problem import NYQUIST, Array, Band, Basis, sample
from remezcli.solvers.exchange.gridfree import Settings
from remezcli.solvers.loop import Solution
from remezcli.solvers.rescue import Optimum, optimum
from remezcli.solvers.spectral import cascade, minimum_phase_factor, response_at
from remezcli.spec import profiles
from remezcli.spec.expansion import expanded
from remezcli.spec.model import Spec

_FACTOR_ERROR = 1e-4  # of the tightest tolerance
_ROUNDING = 1e-15  # of the sum of the squared filter's |taps|


def minimum_phase_filter(spec: Spec, length: int, margin: float, settings: Settings) -> Optimum:
    """The gaps are left free at first, which gives the lower bound; each that misbehaves then gets a lane."""
    if not spec.largest_gain:
        return Optimum(np.zeros(length), Solution.empty(Basis(1, False))._replace(upper=0.0, converged=True))
    squared = Squared(spec, length, margin)
    lanes: set[int] = set()
    found = optimum(squared.goal(lanes, None), settings)
    lower = found.solution.lower * (1 - squared.lift)
    if lower < np.inf and (found.fences or len(squared.nulls) > 1):  # these restrict the filter more than the spec does
        lower = 0.0
    while lower < np.inf:
        solution = found.solution
        unruly = _unruly_gaps(spec, squared, found) if solution.converged else set(squared.gaps)
        if solution.converged and unruly <= lanes:
            series = squared.basis.series(found.taps)[: (found.enough or len(found.taps)) // 2 + 1]
            series[0] += _shortfall_from_zero(squared, found)
            factor = minimum_phase_factor(series, _FACTOR_ERROR * squared.finest_tolerance(solution.upper))
            taps = _with_exact_gains(spec, factor, squared.nulls)
            enough = len(taps) if found.enough else None
            return Optimum(np.pad(taps, (0, length - len(taps))), solution._replace(lower=lower), enough)
        if unruly <= lanes or solution.exhausted:
            break
        lanes |= unruly
        found = optimum(squared.goal(lanes, solution.upper if solution.converged else None), settings)
    return Optimum(np.zeros(length), found.solution._replace(converged=False))


def _troughs(taps: Array, spans: Iterable[tuple[float, float]]) -> list[float]:
    """The least amplitude in each span."""
    response, tallest = Response(taps, 1), 2 * float(np.abs(taps).sum())
    troughs = find_peaks(response, [Band(*span, tallest, 1.0) for span in spans])
    return [float(response(trough.frequency).min()) for trough in troughs]


def _shortfall_from_zero(squared: Squared, found: Optimum) -> float:
    """Near rounding level the exchange may leave a trough just below zero, and then all of |H|² is raised."""
    edges = sorted({0.0, NYQUIST, *(edge for span in squared.gaps.values() for edge in span)})
    lowest = min(_troughs(found.taps, pairwise(edges)))
    return max(_ROUNDING * float(np.abs(found.taps).sum()) - 1.5 * lowest, 0.0)


def _unruly_gaps(spec: Spec, squared: Squared, found: Optimum) -> set[int]:
    """Those where |H|² dips to zero, so that it has no factor, or breaks a Type A or B limit."""
    if not squared.gaps:
        return set()
    level, response = found.solution.upper, Response(found.taps, 1)
    troughs = _troughs(found.taps, squared.gaps.values())
    unruly = {gap for gap, trough in zip(squared.gaps, troughs, strict=True) if trough <= 0}

    allowed = 1.0 if spec.holds_limits else level if spec.bands[0].weight else max(level, 1.0)
    for limit in (profiles.core_band(spec, band) for band in expanded(spec, level).bands if band.role == "transition"):
        at = np.linspace(limit.low, limit.high, 64 + int(64 * len(found.taps) * (limit.high - limit.low)))
        magnitude = np.sqrt(np.abs(response(at))) * np.abs(response_at(squared.nulls, at))
        if (np.abs(magnitude - sample(limit.gain, at)) * sample(limit.weight, at)).max() > allowed * (1 + 1e-5):
            unruly |= {gap for gap, (low, high) in squared.gaps.items() if low <= limit.low <= high}
    return unruly


def _with_exact_gains(spec: Spec, factor: Array, nulls: Array) -> Array:
    """The whole filter, after a least change to the factor that undoes its small error at each exact point."""
    pins = [pin for pin in profiles.pins(spec) if pin[1]]
    for frequency, wanted in pins * 4:
        at = np.array([frequency])
        value = response_at(factor, at)[0]
        direction = np.cos(2 * np.pi * frequency * np.arange(len(factor)) + np.angle(value))
        factor = (
            factor + direction * (wanted / abs(response_at(nulls, at)[0]) - abs(value)) / np.square(direction).sum()
        )
    return cascade(nulls, factor)
