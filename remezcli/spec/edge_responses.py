"""The complex response that a spec wants at its bands' edges, where a filter may be unable to follow it."""

from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from remezcli.model.place import Place
from remezcli.model.precision import ROUNDING_LEVEL
from remezcli.spec.model import BandTable, Spec

_SAME = 1e-9  # of the larger response: what typed decimals, and a phase of many turns, leave between equal ones
_NEARLY_REAL = 0.01  # of the gain, or 0.6°: a measured phase seldom ends at exactly 0, and this much is only an error


class Joint(NamedTuple):
    """Two bands that touch. With complex taps the last band may touch the first, across ±fs/2."""

    below: BandTable
    above: BandTable
    wraps: bool
    responses: tuple[complex, complex]  # that the two bands want there
    jumps: bool
    gain_jumps: bool


class ImaginaryEnd(NamedTuple):
    """A response at DC or Nyquist that is not real."""

    name: str  # "DC" or "Nyquist"
    place: Place
    key: Literal["edges", "gain"]  # a band's, or an exact point's
    degrees: float
    delay: float
    is_given: bool  # whether the spec gives that delay, or it is the middle tap's


def _delay(spec: Spec, band: BandTable | None, length: int) -> tuple[float, bool]:
    """Give the delay that a band or else the spec asks for, or the middle tap's; and whether it was asked for."""
    given = spec.delay if band is None or band.delay is None else band.delay
    return (length - 1) / 2 if given is None else given, given is not None


def _phasor(spec: Spec, band: BandTable | None, frequency: float, length: int) -> complex:
    """Give the wanted response over the gain: in a band, or with None outside the passbands."""
    cycles = -frequency / spec.filter_rate * _delay(spec, band, length)[0]
    if band and band.phase is not None:
        cycles += float(band.phase.at(np.array([frequency]), band.edges, spec.filter_rate)[0]) / 360
    own = 1j * spec.structure.sign if spec.structure.quarter_turn else 1.0
    return own * complex(np.exp(2j * np.pi * (cycles % 1)))


def joints(spec: Spec, length: int) -> list[Joint]:
    """List the pairs of bands that touch, and whether the response wanted at this length jumps there."""
    pairs = [(below, above, False) for below, above in pairwise(spec.bands) if below.edges[1] == above.edges[0]]
    if spec.bands[0].edges[0] == -spec.nyquist and spec.bands[-1].edges[1] == spec.nyquist:
        pairs.append((spec.bands[-1], spec.bands[0], True))
    found, noise = [], ROUNDING_LEVEL * spec.largest_gain
    for below, above, wraps in pairs:
        end, start = float(below.gain_marks(spec.filter_rate)[-1]), float(above.gain_marks(spec.filter_rate)[0])
        both = end * _phasor(spec, below, below.edges[1], length), start * _phasor(spec, above, above.edges[0], length)
        found.append(Joint(below, above, wraps, both, _differ(*both, noise), _differ(end, start, noise)))
    return found


def _differ(a: complex, b: complex, noise: float) -> bool:
    return bool(abs(a - b) > max(_SAME * max(abs(a), abs(b)), noise))


def imaginary_ends(spec: Spec, length: int) -> list[ImaginaryEnd]:
    """Find where real taps of this length, whose response at DC and Nyquist is real, could not do as the spec asks.

    Least squares does not mind an error at one frequency, unless a limit forbids it.
    """
    found = []
    for side, name, frequency in () if spec.is_complex else ((0, "DC", 0.0), (1, "Nyquist", spec.nyquist)):
        band = next((band for band in spec.bands if band.edges[side] == frequency and not band.is_stopband), None)
        turn = _phasor(spec, band, frequency, length)
        facts = np.degrees(np.angle(turn)), *_delay(spec, band, length)
        if band and _is_out_of_reach(spec, band, abs(band.gain_marks(spec.filter_rate)[-side]), abs(turn.imag)):
            found.append(ImaginaryEnd(name, band.place, "edges", *facts))
        for point in spec.points:
            if point.frequency == frequency and point.gain and abs(turn.imag) > _SAME:
                found.append(ImaginaryEnd(name, point.place, "gain", *facts))
    return found


def _is_out_of_reach(spec: Spec, band: BandTable, gain: float, imaginary_share: float) -> bool:
    if band.limit:
        return gain * imaginary_share > band.limit.deviation * (gain if band.limit.relative else 1)
    return spec.objective == "minimax" and gain * imaginary_share > _NEARLY_REAL * spec.largest_gain
