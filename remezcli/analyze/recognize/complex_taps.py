"""The bands of complex taps, which lie round a circle, and the phase that a spec must give them."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

from remezcli.analyze.recognize.bands import CURVE_SAMPLES, BandFinder, FoundBand, followed
from remezcli.analyze.recognize.plateaus import Kind
from remezcli.analyze.recognize.profile import Profile, wrapped
from remezcli.analyze.recognize.rounding import rounding_step
from remezcli.measure.complex_response import CentredResponse
from remezcli.model.arrays import Array, stored_parts
from remezcli.model.gains import Edges, Line, Polyline
from remezcli.model.symmetry import Symmetry, symmetry_of
from remezcli.model.taps import FixedPoint, Taps

_PHASE_WITHIN = 0.05  # degrees, which adds 0.1% to a band's deviation


def _linear_phase_offset(taps: Taps, centre: float) -> float | None:
    """Find the constant phase, in degrees, of taps that but for it are conjugate-symmetric about this centre."""
    excess = round(2 * centre) - (len(taps.values) - 1)
    values, step = np.pad(taps.values, (max(-excess, 0), max(excess, 0))), rounding_step(taps)
    for offset in (0.0, float(np.angle(values @ values[::-1])) / 2):
        turned = values * np.exp(-1j * offset)
        twins = np.append(stored_parts(turned), stored_parts(turned[::-1].conj())[::-1])
        if symmetry_of(Taps(twins / step, FixedPoint(0))) is Symmetry.EVEN:
            return round(float(np.degrees(offset)), 9)
    return None


class CircleBands:
    """`delay` is None without linear phase. The spec then has a whole delay, and a curve for the rest of the phase."""

    def __init__(self, taps: Taps, fs: float) -> None:
        length, power = len(taps.values), np.abs(taps.values) ** 2
        centre = round(2 * float(np.arange(length) @ power / power.sum())) / 2
        offset = _linear_phase_offset(taps, centre)
        self._response, self._fs, self._offset = CentredResponse(taps.values), fs, offset
        self.delay = None if offset is None else centre
        self._delay = round(centre) if offset is None else centre
        self._lag = self._delay - (length - 1) / 2
        self.keys: dict[str, Any] = {"complex": True}  # that a spec must have at its top
        self.keys |= {"delay": self._delay} if self._lag or offset is None else {}
        if offset:  # of the two that fit, half a turn apart, take the one that leaves the main gain positive
            amplitude = self._amplitude(np.linspace(-fs / 2, fs / 2, 2 * length))
            self._offset = offset if amplitude.max() > -amplitude.min() else round(offset % 360 - 180, 9)

    def bands(self, profile: Profile) -> list[FoundBand]:
        """Find the bands along the profile, join them where it was cut, and cut them at ±fs/2 instead."""
        fs = self._fs
        first, *others = BandFinder(profile, lambda at: np.abs(self._undelayed(wrapped(at) * fs)), fs).bands()
        if others:
            last = others.pop()
            kind = first.kind if first.kind is last.kind else Kind.CURVE
            first = first._replace(kind=kind, edges=(last.edges[0] - fs, first.edges[1]))
        else:
            first = first._replace(edges=(-fs / 2, fs / 2))
        pieces = []
        for band, turns in product((first, *others), (-1, 0, 1, 2)):
            low, high = (float(f"{edge + turns * fs:.12g}") for edge in band.edges)  # still in round figures
            if low < fs / 2 and high > -fs / 2:
                pieces.append(self._piece(band, (max(low, -fs / 2), min(high, fs / 2))))
        return sorted(pieces, key=lambda band: band.edges)

    def _undelayed(self, frequencies: Array) -> Array:
        cycles = frequencies / self._fs
        response: Array = self._response(cycles) * np.exp(2j * np.pi * cycles * self._lag)
        return response

    def _amplitude(self, frequencies: Array) -> Array:
        response = self._undelayed(frequencies)
        return np.abs(response) if self._offset is None else (response * np.exp(-1j * np.radians(self._offset))).real

    def _followed(self, curve: Callable[[Array], Array], edges: Edges, within: float | None = None) -> Polyline:
        """Leave the points at ±fs/2 unrounded: they are one frequency, and a spec may not jump there."""
        line = followed(curve, edges, within)
        at_nyquist = np.abs(line.frequencies) == self._fs / 2
        line.gains[at_nyquist] = curve(np.linspace(*edges, CURVE_SAMPLES))[[0, -1]][at_nyquist[[0, -1]]]
        return line

    def _piece(self, band: FoundBand, edges: Edges) -> FoundBand:
        if band.kind is Kind.STOP:
            return band._replace(edges=edges)
        if band.kind is Kind.CURVE:
            band = band._replace(gain=self._followed(self._amplitude, edges))
        else:
            assert isinstance(band.gain, Line)
            gain = float(np.copysign(band.gain.start, self._amplitude(np.array([sum(edges) / 2]))[0]))
            band = band._replace(gain=Line(gain, gain))
        if self._offset is None:
            phase = self._followed(
                lambda at: np.degrees(np.unwrap(np.angle(self._undelayed(at)))), edges, _PHASE_WITHIN
            )
            return band._replace(edges=edges, phase=phase)
        return band._replace(edges=edges, phase=Line(self._offset, self._offset) if self._offset else None)
