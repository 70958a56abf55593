"""The shapes that a band's gain can take. Frequencies are in the unit of `fs`.

Each shape's `at` gives the gain at some frequencies of a band, and its `as_keys` the keys that a spec would write.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from remezcli.model.arrays import Array, Profile, sample
from remezcli.model.choices import CurveKey

if TYPE_CHECKING:
    from remezcli.model.formula import Formula

Edges = tuple[float, float]


def from_decibels(decibels: Any) -> Any:
    """Convert decibels, a number or an array, to a gain."""
    return 10.0 ** (decibels / 20)


def to_decibels(gain: float) -> float:
    """Convert a gain to decibels; −inf for a gain of 0."""
    return 20 * float(np.log10(gain)) if gain > 0 else -np.inf


def ramp(start: float, end: float, edges: Edges, frequencies: Array) -> Array:
    """Evaluate the straight line from `start` at one edge to `end` at the other."""
    return start + (end - start) * ((frequencies - edges[0]) / (edges[1] - edges[0] or 1))


class Line(NamedTuple):
    """A straight line from one edge of a band to the other."""

    start: float
    end: float
    in_decibels: bool = False

    def at(self, frequencies: Array, edges: Edges, fs: float) -> Array:
        line = ramp(self.start, self.end, edges, frequencies)
        return from_decibels(line) if self.in_decibels else line

    def cut(self, edges: Edges, part: Edges) -> Line:
        """Give the same line, for a part of the band that has these edges."""
        start, end = ramp(self.start, self.end, edges, np.array(part)).tolist()
        return self._replace(start=start, end=end)

    def as_keys(self) -> dict[str, Any]:
        return {"gain_db" if self.in_decibels else "gain": self.start if self.start == self.end else list(self[:2])}


class Slope(NamedTuple):
    """A differentiator's gain, in proportion to frequency."""

    per_radian: float

    def at(self, frequencies: Array, edges: Edges, fs: float) -> Array:
        return frequencies * (2 * np.pi * self.per_radian / fs)

    def as_keys(self) -> dict[str, Any]:
        return {"slope": self.per_radian}


class Polyline:
    """Straight lines between given points. `measured` is the response that they undo, at the level that they make 1."""

    def __init__(self, frequencies: Array, gains: Array, in_decibels: bool, measured: Polyline | None = None) -> None:
        self.frequencies, self.gains, self.in_decibels, self.measured = frequencies, gains, in_decibels, measured

    def at(self, frequencies: Array, edges: Edges, fs: float) -> Array:
        line: Array = np.interp(frequencies, self.frequencies, self.gains)
        return from_decibels(line) if self.in_decibels else line

    def as_keys(self) -> dict[str, Any]:
        points = np.column_stack([self.frequencies, self.gains]).tolist()
        return {"gain_db" if self.in_decibels else "gain": {"points": points}}


class InverseCic(NamedTuple):
    """What undoes the droop of a CIC filter that runs at `ratio` times the rate."""

    stages: int
    ratio: int
    delay: int
    rate: float | None = None  # its low rate, if that is not the filter's own

    def at(self, frequencies: Array, edges: Edges, fs: float) -> Array:
        cycles = frequencies / (self.rate or fs)
        return (np.sinc(cycles / self.ratio) / np.sinc(cycles * self.delay)) ** self.stages

    def as_keys(self) -> dict[str, Any]:
        return {"gain": {"cic_stages": self.stages, "cic_ratio": self.ratio, "cic_delay": self.delay}}


class InverseSinc(NamedTuple):
    """What undoes the droop of a zero-order hold."""

    power: float
    rate: float | None = None  # the hold's, if that is not the filter's own

    def at(self, frequencies: Array, edges: Edges, fs: float) -> Array:
        return np.sinc(frequencies / (self.rate or fs)) ** -self.power

    def as_keys(self) -> dict[str, Any]:
        return {"gain": {"inverse_sinc": self.power}}


class Computed(NamedTuple):
    """A curve that a design works out, as it does a stage's share of a chain's bands. No spec holds one."""

    profile: Profile  # of cycles per sample
    knots: tuple[float, ...] = ()

    def at(self, frequencies: Array, edges: Edges, fs: float) -> Array:
        return sample(self.profile, frequencies / fs)


class FormulaCurve(NamedTuple):
    """A formula of frequency. `formula_survey.surveyed` makes one."""

    text: str
    formula: Formula
    names: tuple[tuple[str, float], ...]  # the values of the parameters in it, and of fs
    quantity: CurveKey
    corners: tuple[float, ...] = ()  # where it turns or bends, or is steep

    def at(self, frequencies: Array, edges: Edges, fs: float) -> Array:
        return self.values(frequencies)

    def values(self, frequencies: Array) -> Array:
        """Give a gain, or a phase in degrees, at these frequencies."""
        values = self.term(self.formula, frequencies)
        if self.quantity == "gain":
            return np.asarray(np.abs(values))
        with np.errstate(over="ignore"):
            return from_decibels(values) if self.quantity == "gain_db" else values

    def term(self, term: Formula, frequencies: Array) -> Array:
        """Evaluate one term of the formula at these frequencies, with f and s = 2πjf filled in."""
        value = term.value({**dict(self.names), "f": frequencies, "s": 2j * np.pi * frequencies})
        return np.asarray(value + np.zeros(frequencies.shape))

    def as_keys(self) -> dict[str, Any]:
        return {"gain_db" if self.quantity == "gain_db" else "gain": {"formula": self.text}}


Gain = Line | Slope | Polyline | InverseCic | InverseSinc | FormulaCurve


def flat_value(gain: Gain | Computed) -> float | None:
    """Give the gain, if it is one number across the band."""
    if isinstance(gain, Line) and gain.start == gain.end:
        return float(from_decibels(gain.start)) if gain.in_decibels else gain.start
    return 0.0 if isinstance(gain, Slope) and gain.per_radian == 0 else None


def corners(gain: Gain | Computed, edges: Edges) -> Array:
    """Find the frequencies strictly inside a band at which its gain bends or turns."""
    if not isinstance(gain, Polyline | FormulaCurve):
        return np.zeros(0)
    every = gain.frequencies if isinstance(gain, Polyline) else np.array(gain.corners)
    return every[(edges[0] < every) & (every < edges[1])]


def gain_marks(gain: Gain | Computed, edges: Edges, fs: float) -> Array:
    """Evaluate a band's gain at its edges and corners, which is where its extremes are."""
    flat = flat_value(gain)
    if flat is not None:
        return np.array([flat, flat])
    return gain.at(np.concatenate([edges[:1], corners(gain, edges), edges[1:]]), edges, fs)
