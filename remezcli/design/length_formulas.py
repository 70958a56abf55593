"""Formulas for the length. They miss both ways, so they only start the search."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from math import log10
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from remezcli.model.arrays import sample
from remezcli.model.choices import Parity
from remezcli.model.region import Region
from remezcli.model.target import Target

if TYPE_CHECKING:
    from remezcli.model.pulses import Pulse

MINIMUM_PHASE_SHARE = 0.8  # the usual ratio of its length to that of linear phase
NEPERS_PER_TAP = 1.68  # Kaiser's 14.6 dB, for each cycle per sample of transition
_RIPPLE_OF_A_PULSE = 0.01  # as for interference that is 40 dB down
_LEAST_DEVIATION = 1e-30  # keeps a logarithm finite


class Step(NamedTuple):
    """A transition band across which the gain changes, taken as a lowpass.

    Its deviations are over the change in gain, and its width is in cycles per sample.
    """

    edges: tuple[float, float]
    passband: float
    stopband: float
    width: float


def kaiser(step: Step) -> float:
    """Estimate the taps by Kaiser's formula: Rorabaugh's (13.19)."""
    return 1 + (-10 * log10(step.passband * step.stopband) - 13) / (14.6 * step.width)


def narrow_passband(step: Step) -> float:
    """Estimate the taps of a filter whose passband is very narrow: Rorabaugh's (13.20)."""
    return (0.22 - 20 * log10(step.stopband) / 27) / step.width


def wide_passband(step: Step) -> float:
    """Estimate the taps of a filter whose passband is very wide: Rorabaugh's (13.21)."""
    return (0.22 - 20 * log10(step.passband) / 27) / step.width


def herrmann(step: Step) -> float:
    """Estimate the taps by the fit of Herrmann, Rabiner and Chan (1973), which takes the larger deviation first."""
    b, a = sorted((log10(step.passband), log10(step.stopband)))
    limit = (5.309e-3 * a**2 + 7.114e-2 * a - 0.4761) * b - (2.66e-3 * a**2 + 0.5941 * a + 0.4278)
    return 1 + limit / step.width - (11.01217 + 0.51244 * (a - b)) * step.width


FORMULAS: dict[str, Callable[[Step], float]] = {
    "kaiser": kaiser,
    "rorabaugh_narrow": narrow_passband,
    "rorabaugh_wide": wide_passband,
    "herrmann": herrmann,
}


class Estimate(NamedTuple):
    """Where a search starts."""

    taps: float
    slope: float  # the expected fall of the error's logarithm with each tap


def estimated_length(target: Target, parity: Parity) -> Estimate:
    """Estimate the taps that the limits take, as the mean of Kaiser's and Herrmann's formulas."""
    step = hardest_step(target, parity)
    if step is None:
        return Estimate(taps=16.0, slope=0.15)  # a smooth curve: short, and gaining quickly
    taps = max((kaiser(step) + herrmann(step)) / 2, 1.0)
    if target.structure.magnitude_only:
        taps *= MINIMUM_PHASE_SHARE
    return Estimate(taps, NEPERS_PER_TAP * step.width)


def hardest_step(target: Target, parity: Parity) -> Step | None:
    """Find the transition that takes the most taps, among those between bands that have limits."""
    bands = [band for band in target.bands if band.limit]
    steps = [step_between(below, above) for below, above in pairwise(bands)]
    structure = target.structure
    if target.pulse:
        steps += [_step_of_a_pulse(target.pulse, band) for band in bands if band.is_stopband]
    if structure.is_complex and bands:  # −fs/2 is fs/2, so the first band also lies above the last
        steps.append(step_between(bands[-1], bands[0]))
    if structure.quarter_turn and bands:
        # The amplitude is odd about DC, and about Nyquist too at an odd length, so it steps there.
        if not structure.relative_error:
            steps.append(_step_to_negative(bands[0], bands[0].edges[0], 0.0))
        if parity == "odd":
            steps.append(_step_to_negative(bands[-1], bands[-1].edges[1], target.nyquist))
    return max(filter(None, steps), key=kaiser, default=None)


def step_between(below: Region, above: Region) -> Step | None:
    """Take the transition between two bands that have limits for a lowpass; None if the gain hardly changes."""
    edges = below.edges[1], above.edges[0]
    sides = _gain_and_deviation(below, edges[0]), _gain_and_deviation(above, edges[1])
    (louder, passband), (quieter, stopband) = sorted(sides, key=lambda side: -abs(side[0]))
    return _step(edges, abs(louder - quieter), passband, stopband, (edges[1] - edges[0]) / below.fs % 1)


def _step_of_a_pulse(pulse: Pulse, stopband: Region) -> Step | None:
    """Take a pulse for a lowpass whose passband ends where its roll-off starts."""
    assert stopband.limit is not None
    edges = (1 - pulse.rolloff) / 2 / pulse.samples_per_symbol * stopband.fs, stopband.edges[0]
    width = (edges[1] - edges[0]) / stopband.fs
    return _step(edges, pulse.gain, _RIPPLE_OF_A_PULSE * pulse.gain, stopband.limit.deviation, width)


def _step_to_negative(band: Region, edge: float, zero: float) -> Step | None:
    gain, deviation = _gain_and_deviation(band, edge)
    edges = min(edge, zero), max(edge, zero)
    return _step(edges, 2 * abs(gain), deviation, deviation, 2 * abs(edge - zero) / band.fs)


def _step(edges: tuple[float, float], rise: float, passband: float, stopband: float, width: float) -> Step | None:
    """Scale a step to a rise of 1. One that the two deviations can absorb is none."""
    return Step(edges, passband / rise, stopband / rise, width) if width > 0 and rise > passband + stopband else None


def _gain_and_deviation(band: Region, edge: float) -> tuple[float, float]:
    assert band.limit is not None
    at = np.array([edge / band.fs])
    with np.errstate(divide="ignore"):  # a relative limit allows nothing where the gain is zero
        deviation = float(band.limit.deviation / sample(band.deviation_weight, at)[0])
    return float(sample(band.wanted, at)[0]), max(deviation, _LEAST_DEVIATION)
