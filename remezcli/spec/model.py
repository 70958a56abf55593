"""A valid spec, as it was written. Frequencies are in the unit of `fs`; gains and limits are linear.

`resolve` turns it into the `Target` that filters are designed for and judged against.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from remezcli.errors import SpecError
from remezcli.model.budget import Budget
from remezcli.model.chain import DEFAULT_MAX_STAGES, RateChange
from remezcli.model.choices import (
    GRID_ALGORITHMS,
    Algorithm,
    Constraint,
    Objective,
    Parity,
    Partner,
    Phase,
    PulseShape,
    QuantizeGoal,
    QuantizeMethod,
    StoppingRule,
)
from remezcli.model.datapath_options import DatapathOptions
from remezcli.model.notes import Note
from remezcli.model.place import Place
from remezcli.model.region import Region
from remezcli.model.structures.base import Structure
from remezcli.model.target import Point
from remezcli.spec.keys import DEFAULT_MAX_TAPS


class Transition(NamedTuple):
    """The [transition] table."""

    constraint: Constraint | None = None  # None is the default rule
    alpha: float | None = None
    place: Place = Place()


class Quantize(NamedTuple):
    """The [quantize] table."""

    bits: int | None  # None asks for the fewest
    frac_bits: int | None = None
    method: QuantizeMethod = "optimize"
    minimize: QuantizeGoal = "error"
    free_gain: bool = False
    place: Place = Place()


class Resample(NamedTuple):
    """The [resample] table."""

    to: float
    change: RateChange
    place: Place = Place()
    is_planned: bool = True  # the planner chooses the stages; else it is one filter, which may have any feature


class Cascade(NamedTuple):
    """The [cascade] table."""

    max_stages: int = DEFAULT_MAX_STAGES
    place: Place = Place()


class PulseTable(NamedTuple):
    """The [pulse] table. Its span has become the spec's length."""

    shape: PulseShape
    symbol_rate: float
    rolloff: float = 0.0
    bt: float = 0.0
    isi_db: float | None = None
    partner: Partner = "ideal"
    place: Place = Place()


class SolverOptions(NamedTuple):
    """The [solver] table."""

    algorithm: Algorithm = "auto"
    grid_density: int | None = None
    stop: StoppingRule | None = None
    tolerance: float | None = None
    max_iterations: int | None = None
    place: Place = Place()

    @property
    def uses_a_grid(self) -> bool:
        """Whether the algorithm works on a fixed grid of frequencies."""
        return self.algorithm in GRID_ALGORITHMS


class AutoEdge(NamedTuple):
    """An edge that a search moves. All of a spec's move together, so that their transition bands have one width."""

    band: int
    side: int  # 0 for the lower edge, 1 for the upper
    cutoff: float | None = None  # if the edge across the transition band moves too: where the gain is to be a half
    share: float = 1.0  # of the transition band, that lies between this edge and its cutoff


class Membership(NamedTuple):
    """Where a spec stands in a bank."""

    number: int  # from 0
    lists: dict[str, tuple[float, ...]]  # the parameters that were given as lists
    written: dict[str, Any]  # the whole bank's keys, with their formulas

    def __str__(self) -> str:
        own = ", ".join(f"{name} = {values[self.number]:.9g}" for name, values in self.lists.items())
        return f"member {self.number} ({own})"


@dataclass(frozen=True, eq=False)
class Spec:
    """What a filter must do. Make one with `load_spec`. A bank's is that of its first member, with all in `bank`.

    A field that has the name of a top-level key is read and written by that name.
    """

    name: str
    fs: float
    bands: tuple[Region, ...]  # with only what their own tables say, at `filter_rate`
    structure: Structure  # what `kind`, `factor` and `phase` mean
    taps: int | None = None
    factor: int | None = None
    phase: Phase = "linear"
    delay: float | None = None
    is_complex: bool = False
    objective: Objective = "minimax"
    gives_objective: bool = False  # without one, a long equaliser has a default of its own
    parity: Parity = "any"
    multiple_of: int = 1
    max_taps: int = DEFAULT_MAX_TAPS
    gives_max_taps: bool = False  # the default is only a search's budget, and no limit on taps from elsewhere
    points: tuple[Point, ...] = ()
    transition: Transition = Transition()  # noqa: RUF009
    quantize: Quantize | None = None
    resample: Resample | None = None
    cascade: Cascade | None = None
    pulse: PulseTable | None = None
    overshoot_percent: float | None = None
    budget: Budget = Budget()  # noqa: RUF009
    datapath: DatapathOptions = DatapathOptions()  # noqa: RUF009
    solver: SolverOptions = SolverOptions()  # noqa: RUF009
    auto_edges: tuple[AutoEdge, ...] = ()  # a band with one that is written "auto" is a point until it is found
    cutoffs: tuple[float, ...] = ()  # that flags wrote its bands from
    parameters: dict[str, float] = field(default_factory=dict)
    member: Membership | None = None
    bank: tuple[Spec, ...] = field(default=(), repr=False)
    tables: tuple[str, ...] = ()  # the files that its curves came from
    notes: tuple[Note, ...] = ()  # on what was ambiguous in reading it
    place: Place = field(default=Place(), repr=False)

    @property
    def kind(self) -> str:
        """Its `kind`, in the usual spelling."""
        return self.structure.kind

    @property
    def members(self) -> tuple[Spec, ...]:
        """The spec of each filter that it asks for."""
        return self.bank or (self,)

    @property
    def change(self) -> RateChange | None:
        """What its stages do to the rate, which in a cascade is nothing; None for a plain filter."""
        if self.cascade:
            return RateChange(1, 1, max_stages=self.cascade.max_stages)
        return self.resample.change if self.resample else None

    @property
    def is_planned(self) -> bool:
        """Whether the planner chooses its stages."""
        return bool(self.cascade or (self.resample and self.resample.is_planned))

    @property
    def has_free_gain(self) -> bool:
        """Whether quantisation may scale the whole response."""
        return self.quantize is not None and self.quantize.free_gain

    @property
    def minimizes_adders(self) -> bool:
        """Whether it asks for the multiplierless filter with the fewest adders."""
        return self.quantize is not None and self.quantize.minimize == "adders"

    @property
    def filter_rate(self) -> float:
        """The rate at which the bands are given: `fs`, times every `up` of a chain."""
        return self.fs * self.resample.change.axis_up if self.resample else self.fs

    @property
    def rates(self) -> tuple[float, ...]:
        """The input's rate, and the least and the most that the output's can be."""
        to, trim = (self.resample.to, self.resample.change.trim_ppm * 1e-6) if self.resample else (self.fs, 0.0)
        return self.fs, to * (1 - trim), to * (1 + trim)

    @property
    def nyquist(self) -> float:
        """Half of `filter_rate`, in the unit of `fs`."""
        return self.filter_rate / 2

    @property
    def lowest_frequency(self) -> float:
        """Where the axis starts, in the unit of `fs`: at DC, or for complex taps at minus Nyquist."""
        return -self.nyquist if self.is_complex else 0.0

    @property
    def chooses_phase(self) -> bool:
        """Whether it has `complex`, `delay` or `phase_deg`."""
        in_bands = any(band.phase is not None or band.delay is not None for band in self.bands)
        return in_bands or self.is_complex or self.delay is not None

    @property
    def has_limits(self) -> bool:
        """Whether any band has a limit."""
        return any(band.limit for band in self.bands)

    @property
    def sets_any_limit(self) -> bool:
        """Whether it has a limit on a band, or one in time."""
        return self.has_limits or self.overshoot_percent is not None or bool(self.pulse and self.pulse.isi_db)

    @property
    def gain_at_dc(self) -> float | None:
        """What an exact point or a band asks there, if either does."""
        exact = [point.gain for point in self.points if point.frequency == 0]
        in_bands = [float(band.gain_marks[0]) for band in self.bands if band.edges[0] == 0]
        return next(iter(exact + in_bands), None)

    @cached_property
    def largest_gain(self) -> float:
        """The largest magnitude, linear, that any band or exact point asks for."""
        gains = [float(np.abs(band.gain_marks).max()) for band in self.bands]
        return max(gains + [abs(point.gain) for point in self.points])

    @property
    def passes_nothing(self) -> bool:
        """Every band wants a gain of zero, be that written as a number or as a curve."""
        if self.auto_edges:  # that band is one point until its edge is found, so its gain there says nothing
            return all(band.is_stopband for band in self.bands)
        with np.errstate(all="ignore"):  # a curve may not have been checked for poles yet
            return not any(band.gain_marks.any() for band in self.bands)

    def with_edges(self, frequencies: Sequence[float]) -> Spec:
        """Put the "auto" edges at these frequencies."""
        bands = list(self.bands)
        for (index, side, *_), frequency in zip(self.auto_edges, frequencies, strict=True):
            low, high = bands[index].edges
            bands[index] = bands[index]._replace(edges=(low, frequency) if side else (frequency, high))
        return replace(self, bands=tuple(bands), auto_edges=())

    def error(self, key: str, message: str) -> SpecError:
        """Make an error that points at the line of a top-level key."""
        return self.place.error(key, message)
