"""How near the optimum a filter is, from the peaks of its weighted error."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from remezcli.measure.bound import Witness, alternation_bound, alternations, duality_bound
from remezcli.measure.peaks import Peaks
from remezcli.measure.response import Response
from remezcli.model.problem import NYQUIST, Array, Band, Basis, Points, Problem
from remezcli.spec import profiles
from remezcli.spec.expansion import is_plain_halfband
from remezcli.spec.model import Spec

_EQUAL = 1e-4  # ripples within this of the bound count as alternations


class Stretch(NamedTuple):
    band: Band
    peaks: Peaks
    held: float = 0.0  # the weighted error that it is kept within; 0 if its error is minimised


class Optimality(NamedTuple):
    lower_bound: float = 0.0
    extremal: Array = np.zeros(0)
    needed: int = 0
    ripple_class: str | None = None


def by_alternation(spec: Spec, length: int, stretches: Sequence[Stretch], error: float) -> Optimality:
    """Held stretches take part at the error of the others: the bound is on filters that hold them as tightly."""
    problem = Problem(spec.basis(length), tuple(each.band for each in stretches), profiles.pins(spec))
    needed = problem.reference_size
    if is_plain_halfband(spec):  # each band's error mirrors the other's, so one band holds the whole problem
        stretches, needed = [max(stretches, key=lambda each: each.peaks.worst[0])], (length + 1) // 4 + 1
    stretches = sorted(stretches, key=lambda each: each.band[:2])
    frequency = np.concatenate([each.peaks.frequency for each in stretches])
    errors = np.concatenate([each.peaks.error * (error / each.held if each.held else 1) for each in stretches])
    errors *= problem.orientation(frequency)
    for zero in problem.basis.forced_zeros:
        errors[frequency == zero] = 0
    level = alternation_bound(errors, needed)
    extremal = frequency[alternations(errors, (level or error) * (1 - _EQUAL))]
    bound = max([level, *(_error_at_pin(each, pin) for each in stretches for pin in problem.pins if not each.held)])
    plain = level > 0.9 * error and not spec.points and not spec.factor
    return Optimality(bound, extremal, needed, _ripple_class(problem, len(extremal)) if plain else None)


def _error_at_pin(stretch: Stretch, pin: tuple[float, float]) -> float:
    if not stretch.band.low <= pin[0] <= stretch.band.high:
        return 0.0
    gain, weight = Problem(Basis(1, False), (stretch.band,)).target(Points(np.array(pin[:1]), np.zeros(1, int)))
    return float(weight[0] * abs(pin[1] - gain[0]))


def _ripple_class(problem: Problem, count: int) -> str | None:
    """Burrus: with T transitions and flat gains there are at most r + 2T extremal frequencies."""
    if count <= problem.reference_size:
        return None
    bands = sorted(problem.bands, key=lambda band: band[:2])
    transitions = sum(above.low > below.high for below, above in pairwise(bands))
    open_ends = sum(bands[-1].high < NYQUIST if zero else bands[0].low > 0 for zero in problem.basis.forced_zeros)
    flat = not any(callable(band.gain) or callable(band.weight) for band in bands)
    return "maximal-ripple" if flat and count == problem.basis.terms + 2 * transitions + open_ends else "extra-ripple"


def by_duality(spec: Spec, response: Response, stretches: Sequence[Stretch], error: float, witness: Witness) -> float:
    """For filters that need not alternate: those with structural zeros, and any that a linear program found."""
    basis, stretches = spec.basis(response.length), sorted(stretches, key=lambda each: each.band[:2])
    problem = Problem(basis, tuple(each.band for each in stretches), profiles.pins(spec))
    edges = np.array([problem.spans[index] for index in witness.band.tolist()])
    frequency = np.clip(witness.frequency, edges[:, 0], edges[:, 1])
    gain, weight = problem.target(Points(frequency, witness.band))
    weight *= np.array([error / each.held if each.held else 1.0 for each in stretches])[witness.band]
    free, _ = basis.structure(spec.factor)
    freedoms = basis.matrix(frequency)[:, free]
    if problem.pins:
        at_pins = basis.matrix(np.array(problem.pins)[:, 0])[:, free]
        _, singular, directions = np.linalg.svd(at_pins)
        freedoms = freedoms @ directions[np.count_nonzero(singular > 1e-10 * singular[0]) :].T
    return duality_bound(weight * (response(frequency) - gain), freedoms * weight[:, None], witness.multiplier)
