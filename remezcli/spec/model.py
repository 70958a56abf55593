"""A valid spec. Frequencies are in the unit of `fs`; gains and limits are linear."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from remezcli.errors import Mistake, SpecError
from remezcli.model.gains import Edges, Gain, Polyline, flat_value
from remezcli.model.notes import Note
from remezcli.model.problem import Array, Basis
from remezcli.spec.keys import DEFAULT_MAX_TAPS


class Place(NamedTuple):
    """Where a part of the spec was written: its label in messages, and how to find each key's line."""

    file: str = ""
    label: str = ""
    line_of: Callable[[str], int | None] = lambda key: None

    def mistake(self, key: str, message: str) -> Mistake:
        return Mistake(self.file, self.line_of(key), ", ".join(filter(None, (self.label, key))), message)

    def __reduce__(self) -> tuple[type[Place], tuple[str, str]]:
        return Place, (self.file, self.label)


class Limit(NamedTuple):
    deviation: float
    relative: bool  # to the gain at each frequency
    key: str = "deviation"  # as it was written
    written: float = 0.0


class Band(NamedTuple):
    edges: Edges
    gain: Gain
    limit: Limit | None = None
    weight: tuple[float, float] | None = None  # None where only a limit was given
    rolloff_db_per_octave: float = 0.0
    name: str = ""
    role: str = "given"  # or "mirror" or "transition", for a band that the expansion added
    place: Place = Place()

    @property
    def flat_gain(self) -> float | None:
        return flat_value(self.gain)

    @property
    def is_stopband(self) -> bool:
        return self.flat_gain == 0

    @property
    def knots(self) -> tuple[float, ...]:
        corners = self.gain.frequencies.tolist() if isinstance(self.gain, Polyline) else ()
        return tuple(knot for knot in corners if self.edges[0] < knot < self.edges[1])

    def gain_at(self, frequencies: Array | tuple[float, ...], fs: float) -> Array:
        return self.gain.at(np.asarray(frequencies, float), self.edges, fs)

    def gain_marks(self, fs: float) -> Array:
        """The gain at the edges and the corners, which is where its extremes are."""
        flat = self.flat_gain
        return self.gain_at((self.edges[0], *self.knots, self.edges[1]), fs) if flat is None else np.array([flat, flat])


class Point(NamedTuple):
    frequency: float
    gain: float
    place: Place = Place()


class Transition(NamedTuple):
    constraint: str = "none"
    alpha: float | None = None
    place: Place = Place()


class Quantize(NamedTuple):
    bits: int | None  # None asks for the fewest
    frac_bits: int | None = None
    method: str = "optimize"
    place: Place = Place()


class SolverOptions(NamedTuple):
    algorithm: str = "auto"
    grid_density: int | None = None
    stop: str | None = None
    tolerance: float | None = None
    max_iterations: int | None = None
    place: Place = Place()


@dataclass(frozen=True, eq=False)
class Spec:
    """What a filter must do. Make one with `load_spec`."""

    name: str
    fs: float
    bands: tuple[Band, ...]
    taps: int | None = None
    kind: str = "multiband"
    factor: int | None = None
    parity: str = "any"
    multiple_of: int = 1
    max_taps: int = DEFAULT_MAX_TAPS
    phase: str = "linear"
    points: tuple[Point, ...] = ()
    transition: Transition = Transition()  # noqa: RUF009
    quantize: Quantize | None = None
    solver: SolverOptions = SolverOptions()  # noqa: RUF009
    auto_edge: tuple[int, int] | None = None  # the band and its side; until found, it lies on the band's other edge
    tables: tuple[str, ...] = ()  # the files that its curves came from
    notes: tuple[Note, ...] = ()  # on what was doubtful in reading it
    place: Place = field(default=Place(), repr=False)

    @property
    def nyquist(self) -> float:
        return self.fs / 2

    @property
    def antisymmetric(self) -> bool:
        return self.kind in ("hilbert", "differentiator")

    @property
    def sign(self) -> float:
        """The amplitude of a gain of 1: a Hilbert transformer is −j at positive frequencies."""
        return -1.0 if self.kind == "hilbert" else 1.0

    @property
    def holds_limits(self) -> bool:
        """Whether some bands are held at their limit while the error of the others is minimised."""
        return len({band.weight is None for band in self.bands}) == 2

    @property
    def has_limits(self) -> bool:
        return any(band.limit for band in self.bands)

    @cached_property
    def largest_gain(self) -> float:
        gains = [max(map(abs, band.gain_marks(self.fs).tolist())) for band in self.bands]
        return float(max(gains + [abs(point.gain) for point in self.points]))

    def basis(self, length: int) -> Basis:
        return Basis(length, self.antisymmetric)

    def is_relative(self, band: Band) -> bool:
        """Whether the band's weighted error is relative to its gain."""
        return self.kind == "differentiator" and not band.is_stopband

    def with_edge(self, frequency: float) -> Spec:
        """With the "auto" edge put at this frequency."""
        assert self.auto_edge is not None
        index, side = self.auto_edge
        band = self.bands[index]
        moved = band._replace(edges=(band.edges[0], frequency) if side else (frequency, band.edges[1]))
        return replace(self, bands=(*self.bands[:index], moved, *self.bands[index + 1 :]), auto_edge=None)

    def error(self, key: str, message: str) -> SpecError:
        return SpecError(self.place.mistake(key, message))
