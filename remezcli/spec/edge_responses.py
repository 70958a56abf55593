"""The response that a spec wants at its bands' edges, where a filter may be unable to follow it."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from remezcli.errors import Mistake
from remezcli.model.figures import in_full
from remezcli.model.precision import ROUNDING_LEVEL
from remezcli.model.region import Region
from remezcli.spec.model import Spec

_SAME = 1e-9  # of the larger response: what typed decimals, and a phase of many turns, leave between equal ones
_NEARLY_REAL = 0.01  # of the gain, or 0.6°: a measured phase seldom ends at exactly 0, and this much is only an error


class ImaginaryEnd(NamedTuple):
    """A response at DC or Nyquist that is not real."""

    name: str  # "DC" or "Nyquist"
    degrees: float
    mistake: Mistake


def gain_jumps(spec: Spec) -> Iterator[Mistake]:
    """Refuse a jump in gain between bands that touch. Least squares takes one."""
    for below, above in pairwise(spec.bands):
        if spec.objective == "minimax" and _gain_jumps(spec, below, above):
            where = f"at {in_full(above.edges[0])}, where the gain"
            yield _jump(below, above, where, f"{below.gain_marks[-1]:.15g}", f"{above.gain_marks[0]:.15g}")


def phase_mistakes(spec: Spec, length: int) -> Iterator[Mistake]:
    """Refuse a chosen phase that this length cannot follow, at an end of the axis or between bands that touch."""
    yield from (end.mistake for end in imaginary_ends(spec, length))
    for below, above in jumps(spec, length):
        if spec.objective == "minimax" and not _gain_jumps(spec, below, above):
            wraps = below.edges[1] != above.edges[0]
            where = "across fs/2, which is -fs/2 too" if wraps else f"at {in_full(above.edges[0])}"
            end, start = map(_polar, _responses(spec, below, above, length))
            yield _jump(below, above, f"{where}, where the response", end, start)


def jumps(spec: Spec, length: int) -> list[tuple[Region, Region]]:
    """List the pairs of bands that touch, and want different responses there at this length.

    With complex taps the last band may touch the first, across ±fs/2.
    """
    pairs = [(below, above) for below, above in pairwise(spec.bands) if below.edges[1] == above.edges[0]]
    if spec.bands[0].edges[0] == -spec.nyquist and spec.bands[-1].edges[1] == spec.nyquist:
        pairs.append((spec.bands[-1], spec.bands[0]))
    noise = ROUNDING_LEVEL * spec.largest_gain
    return [(below, above) for below, above in pairs if _differ(*_responses(spec, below, above, length), noise)]


def imaginary_ends(spec: Spec, length: int) -> Iterator[ImaginaryEnd]:
    """Find where real taps of this length, whose response at DC and Nyquist is real, could not do as the spec asks.

    Least squares does not mind an error at one frequency, unless a limit forbids it.
    """
    for side, name, frequency in () if spec.is_complex else ((0, "DC", 0.0), (1, "Nyquist", spec.nyquist)):
        band = next((band for band in spec.bands if band.edges[side] == frequency and not band.is_stopband), None)
        turn, (delay, is_given) = _phasor(spec, band, frequency, length), _delay(spec, band, length)
        degrees = float(np.degrees(np.angle(turn)))
        wanted = f"a phase of {degrees:.4g} degrees"
        remedy = f"End the band below {in_full(spec.nyquist)}" if side else "Start the band above 0"
        if side and delay % 1:
            wanted = f"the fractional delay of {delay:g} samples, which leaves {wanted} there"
            remedy += ", or use a whole delay" if is_given else ", or use an odd number of taps"
        cause = f"real taps have a real response at {name}, so they cannot give {wanted}"
        if band and _is_out_of_reach(spec, band, abs(band.gain_marks[-side]), abs(turn.imag)):
            yield ImaginaryEnd(name, degrees, band.place.mistake("edges", f"{cause}. {remedy}"))
        for point in spec.points:
            if point.frequency == frequency and point.gain and abs(turn.imag) > _SAME:
                message = f"{cause}. Move the point, or ask for a gain of 0"
                yield ImaginaryEnd(name, degrees, point.place.mistake("gain", message))


def _is_out_of_reach(spec: Spec, band: Region, gain: float, imaginary_share: float) -> bool:
    if band.limit:
        return gain * imaginary_share > band.limit.deviation * (gain if band.limit.relative else 1)
    return spec.objective == "minimax" and gain * imaginary_share > _NEARLY_REAL * spec.largest_gain


def _delay(spec: Spec, band: Region | None, length: int) -> tuple[float, bool]:
    """Give the delay that a band or else the spec asks for, or the middle tap's; and whether it was asked for."""
    given = spec.delay if band is None or band.delay is None else band.delay
    return (length - 1) / 2 if given is None else given, given is not None


def _phasor(spec: Spec, band: Region | None, frequency: float, length: int) -> complex:
    """Give the wanted response over the gain: in a band, or with None outside the passbands."""
    cycles = -frequency / spec.filter_rate * _delay(spec, band, length)[0]
    if band and band.phase is not None:
        cycles += float(band.phase.at(np.array([frequency]), band.edges, band.fs)[0]) / 360
    own = 1j * spec.structure.sign if spec.structure.quarter_turn else 1.0
    return own * complex(np.exp(2j * np.pi * (cycles % 1)))


def _responses(spec: Spec, below: Region, above: Region, length: int) -> tuple[complex, complex]:
    """Give the responses that are wanted at the end of one band and at the start of the next."""
    end = float(below.gain_marks[-1]) * _phasor(spec, below, below.edges[1], length)
    return end, float(above.gain_marks[0]) * _phasor(spec, above, above.edges[0], length)


def _differ(a: complex, b: complex, noise: float) -> bool:
    return abs(a - b) > max(_SAME * max(abs(a), abs(b)), noise)


def _gain_jumps(spec: Spec, below: Region, above: Region) -> bool:
    touch = below.edges[1] == above.edges[0]
    return touch and abs(below.gain_marks[-1] - above.gain_marks[0]) > ROUNDING_LEVEL * spec.largest_gain


def _jump(below: Region, above: Region, where: str, end: str, start: str) -> Mistake:
    """Refuse a jump from the `end` of one band to the `start` of the next."""
    cause = f"touches {below.place.label} {where} jumps from {end} to {start}"
    return above.place.mistake("edges", f"{cause}. No filter can jump: leave a transition band between them")


def _polar(response: complex) -> str:
    return f"{abs(response):.6g} at {np.degrees(np.angle(response)):.4g} degrees" if response else "0"
