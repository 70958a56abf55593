"""Formulas for the length. They miss both ways, so they only start the search."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from math import log10
from typing import NamedTuple

import numpy as np

from remezcli.model.problem import sample
from remezcli.spec import profiles
from remezcli.spec.expansion import with_mirror
from remezcli.spec.model import Band, Spec


class Step(NamedTuple):
    """A gap across which the gain changes, as a lowpass: deviations over the step, and the width in cycles/sample."""

    edges: tuple[float, float]
    passband: float
    stopband: float
    width: float


def kaiser(step: Step) -> float:
    """Rorabaugh's (13.19)."""
    return 1 + (-10 * log10(step.passband * step.stopband) - 13) / (14.6 * step.width)


def narrow_passband(step: Step) -> float:
    """Rorabaugh's (13.20)."""
    return (0.22 - 20 * log10(step.stopband) / 27) / step.width


def wide_passband(step: Step) -> float:
    """Rorabaugh's (13.21)."""
    return (0.22 - 20 * log10(step.passband) / 27) / step.width


def herrmann(step: Step) -> float:
    """Herrmann, Rabiner and Chan (1973). Their fit takes the larger deviation first."""
    b, a = sorted((log10(step.passband), log10(step.stopband)))
    limit = (5.309e-3 * a**2 + 7.114e-2 * a - 0.4761) * b - (2.66e-3 * a**2 + 0.5941 * a + 0.4278)
    return 1 + limit / step.width - (11.01217 + 0.51244 * (a - b)) * step.width


FORMULAS: dict[str, Callable[[Step], float]] = {
    "kaiser": kaiser,
    "rorabaugh_narrow": narrow_passband,
    "rorabaugh_wide": wide_passband,
    "herrmann": herrmann,
}


def steps(spec: Spec) -> list[Step]:
    spec = with_mirror(spec)
    bands = [band for band in spec.bands if band.limit]
    found = []
    for below, above in pairwise(bands):
        sides = sorted((_side(spec, below, 1), _side(spec, above, 0)), key=lambda side: -abs(side[0]))
        found.append(((below.edges[1], above.edges[0]), abs(sides[0][0] - sides[1][0]), sides[0][1], sides[1][1], 1))
    if spec.antisymmetric and bands:  # the amplitude is odd about DC, and about Nyquist unless the length is even
        ends = [(bands[0], 0, (0.0, bands[0].edges[0]))] * (spec.kind == "hilbert")
        ends += [(bands[-1], 1, (bands[-1].edges[1], spec.nyquist))] * (spec.parity == "odd")
        for band, side, edges in ends:
            gain, deviation = _side(spec, band, side)
            found.append((edges, 2 * abs(gain), deviation, deviation, 2))
    return [
        Step(edges, passband / rise, stopband / rise, copies * (edges[1] - edges[0]) / spec.fs)
        for edges, rise, passband, stopband, copies in found
        if edges[1] > edges[0] and rise > passband + stopband
    ]


def _side(spec: Spec, band: Band, side: int) -> tuple[float, float]:
    """The gain and the deviation allowed at one edge."""
    assert band.limit is not None
    edge = np.array([band.edges[side] / spec.fs])
    with np.errstate(divide="ignore"):
        emphasis = sample(profiles.emphasis(spec, band, band.limit.relative), edge)[0]
    return float(sample(profiles.gain(spec, band), edge)[0]), max(float(band.limit.deviation / emphasis), 1e-30)


def hardest_step(spec: Spec) -> Step | None:
    return max(steps(spec), key=kaiser, default=None)
