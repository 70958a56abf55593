"""Minimum phase: design |H|² as a linear-phase filter of twice the length, then take its spectral factor."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce

import numpy as np

from remezcli.core.goal import Goal
from remezcli.core.gridfree import Settings
from remezcli.core.loop import Solution
from remezcli.core.problem import NYQUIST, Array, Band, Basis, Profile, sample
from remezcli.core.rescue import Optimum, optimum
from remezcli.core.solve import ROUNDING_LEVEL
from remezcli.core.spectral import lift_for, minimum_phase_factor
from remezcli.measure.peaks import find_peaks
from remezcli.measure.response import Response
from remezcli.spec import profiles
from remezcli.spec.expansion import expanded
from remezcli.spec.model import Spec, Transition

_ROUNDING_LIFT = 2e-14  # of the largest squared gain
_NARROWING = 0.15  # of a gap that misbehaves, given to its stopband in each round
_MOST_ROUNDS = 40


def minimum_phase_filter(spec: Spec, length: int, margin: float, settings: Settings) -> Optimum:
    """The solution's lower bound is that of the first round, in which the gaps are free."""
    nulls = _null_factor(spec)
    terms = length - (len(nulls) - 1)
    bare = replace(spec, transition=Transition())
    bands = [(profiles.core_band(bare, band), spec.holds_limits and not band.weight) for band in spec.bands]
    if not spec.largest_gain:
        return Optimum(np.zeros(length), Solution.empty(Basis(1, False))._replace(upper=0.0, converged=True))
    lower, guess = None, None
    for _ in range(_MOST_ROUNDS):
        goal = _squared_goal(spec, bands, terms, nulls, margin)
        found = optimum(goal._replace(guess=guess or goal.guess), settings)
        solution = found.solution
        if not solution.converged:
            break
        lower, guess = (solution.lower * (not found.fences) if lower is None else lower), solution.upper
        mended = _narrowed(spec, bands, found.taps, nulls, solution.upper)
        if mended is None:
            squared = goal.basis.series(found.taps)[: (found.enough or len(found.taps)) // 2 + 1]
            taps = _with_exact_gains(spec, minimum_phase_factor(squared), nulls)
            enough = len(taps) if found.enough else None
            return Optimum(np.pad(taps, (0, length - len(taps))), solution._replace(lower=lower), enough)
        bands = mended
    return Optimum(np.zeros(length), solution._replace(converged=False))


def _null_factor(spec: Spec) -> Array:
    """The taps of the zeros that [[point]] puts on the unit circle. The rest is designed around them."""
    sections = [
        {0.0: [1.0, -1.0], NYQUIST: [1.0, 1.0]}.get(frequency, [1.0, -2 * np.cos(2 * np.pi * frequency), 1.0])
        for frequency, gain in profiles.pins(spec)
        if not gain
    ]
    return reduce(_convolve, map(np.array, sections), np.ones(1))


def _convolve(short: Array, long: Array) -> Array:
    """np.convolve, without its BLAS, whose rounding differs from one processor to another."""
    product = np.zeros(len(short) + len(long) - 1)
    for delay, tap in enumerate(short):
        product[delay : delay + len(long)] += tap * long
    return product


def _response(taps: Array, frequencies: Array) -> Array:
    response: Array = np.polyval(taps[::-1], np.exp(-2j * np.pi * frequencies))
    return response


def _squared_goal(spec: Spec, bands: list[tuple[Band, bool]], terms: int, nulls: Array, margin: float) -> Goal:
    gain, lift = spec.largest_gain, lift_for(terms)
    zeros = np.array([frequency for frequency, wanted in profiles.pins(spec) if not wanted])
    # Beside a null any value of the rest will do: its power a tenth of a ripple away stands in for the nothing there.
    least_power = (np.abs(_response(nulls, zeros + 0.1 / terms)) ** 2).min(initial=1.0)

    def squared(band: Band, level: float) -> Band:
        def limits(f: Array) -> tuple[Array, Array]:
            wanted, tolerance = sample(band.gain, f), level / sample(band.weight, f)
            top = (wanted + tolerance) ** 2
            bottom = np.maximum(np.maximum(wanted - tolerance, 0) ** 2, lift * tolerance**2)
            bottom = np.maximum(bottom, np.minimum(_ROUNDING_LIFT * gain**2, top / 4))
            power = np.maximum(np.abs(_response(nulls, f)) ** 2, least_power) if len(zeros) else 1.0
            return (top + bottom) / 2 / power, 2 * power / (top - bottom)

        if callable(band.gain) or callable(band.weight) or len(zeros):
            return band._replace(gain=lambda f: limits(f)[0], weight=lambda f: limits(f)[1])
        centre, weight = limits(np.zeros(1))
        return band._replace(gain=float(centre[0]), weight=float(weight[0]))

    def heaviest(band: Band) -> float:
        return float(sample(band.weight, np.linspace(band.low, band.high, 9)).max())

    free = [band for band, held in bands if not held]
    floor = max(
        gain * heaviest(band) * (np.sqrt(2 * ROUNDING_LEVEL) if band.gain == 0 else 10 * ROUNDING_LEVEL)
        for band in free
    )
    pins = tuple(
        (frequency, float(wanted**2 / np.abs(_response(nulls, np.array([frequency]))[0]) ** 2))
        for frequency, wanted in profiles.pins(spec)
        if wanted
    )
    return Goal(
        Basis(2 * terms - 1, False),
        lambda level: tuple(squared(band, 1 - margin if held else level) for band, held in bands),
        floor,
        pins,
        proportional=False,
        guess=max(0.01 * gain * min(map(heaviest, free)), 100 * floor),
    )


def _narrowed(
    spec: Spec, bands: list[tuple[Band, bool]], squared: Array, nulls: Array, level: float
) -> list[tuple[Band, bool]] | None:
    """None if all is well in the gaps. A squared magnitude that dips to zero there has no factor.

    A one-sided bound would leave the exchange degenerate, so each gap that dips, or breaks a Type A or B limit,
    is given in part to the stopband beside it, or else is bridged.
    """
    edges = [0.0, *(edge for band, _ in bands for edge in band[:2]), NYQUIST]
    gaps = [(k, low, high) for k, (low, high) in enumerate(zip(edges[::2], edges[1::2], strict=True)) if high > low]
    if not gaps:
        return None
    response = Response(squared, 1)
    tallest = 2 * float(np.abs(squared).sum())
    troughs = find_peaks(response, [Band(low, high, tallest, 1.0) for _, low, high in gaps])
    constraints = [profiles.core_band(spec, band) for band in expanded(spec, level).bands if band.role == "transition"]
    allowed = 1.0 if spec.holds_limits else level if spec.bands[0].weight else max(level, 1.0)
    mended, changed = list(bands), False
    for (k, low, high), trough in reversed(list(zip(gaps, troughs, strict=True))):
        sound = response(trough.frequency).min() > 1e-15 * tallest
        for limit in constraints:
            if (first := max(limit.low, low)) < (last := min(limit.high, high)):
                at = np.linspace(first, last, 64 + int(64 * len(squared) * (last - first)))
                magnitude = np.sqrt(np.abs(response(at))) * np.abs(_response(nulls, at))
                sound &= (np.abs(magnitude - sample(limit.gain, at)) * sample(limit.weight, at)).max() <= allowed
        if not sound:
            changed = True
            mended.insert(k, _filler(bands[k - 1] if k else None, bands[k] if k < len(bands) else None, low, high))
    return mended if changed else None


def _filler(
    below: tuple[Band, bool] | None, above: tuple[Band, bool] | None, low: float, high: float
) -> tuple[Band, bool]:
    def at(profile: Profile, frequency: float) -> float:
        return float(sample(profile, np.array([frequency]))[0])

    sides = [(side, edge) for side, edge in ((below, low), (above, high)) if side]
    gains = [at(band.gain, edge) for (band, _), edge in sides]
    (band, held), edge = sides[int(np.argmin(gains))]
    if max(gains) > 1.5 * min(gains):
        cut = edge + _NARROWING * (high - low) * (1 if edge == low else -1)
        low, high = sorted((edge, cut))
    elif len(set(gains)) > 1:
        return Band(low, high, lambda f: np.interp(f, (low, high), gains), at(band.weight, edge)), held
    return Band(low, high, min(gains), at(band.weight, edge)), held


def _with_exact_gains(spec: Spec, factor: Array, nulls: Array) -> Array:
    """The whole filter, after a least change to the factor that undoes its small error at each exact point."""
    pins = [pin for pin in profiles.pins(spec) if pin[1]]
    for frequency, wanted in pins * 4:
        at = np.array([frequency])
        value = _response(factor, at)[0]
        direction = np.cos(2 * np.pi * frequency * np.arange(len(factor)) + np.angle(value))
        factor = factor + direction * (wanted / abs(_response(nulls, at)[0]) - abs(value)) / np.square(direction).sum()
    return _convolve(nulls, factor)
