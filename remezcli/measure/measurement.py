"""What measuring finds. Frequencies are in the unit of `fs`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from remezcli.errors import SolverError
from remezcli.model.arrays import Array
from remezcli.model.evidence import NO_BOUND, Bound, Scope
from remezcli.model.gains import to_decibels
from remezcli.model.notes import Fault
from remezcli.model.precision import OPTIMAL_WITHIN
from remezcli.model.region import Region, Requirement, Role
from remezcli.model.series import Basis
from remezcli.model.symmetry import Symmetry

if TYPE_CHECKING:
    from remezcli.model.conditions import Condition

RippleClass = Literal["extra-ripple", "maximal-ripple"]


class Optimality(NamedTuple):
    """What the peaks prove."""

    bound: Bound = NO_BOUND  # on filters that keep the constraints
    bound_as_constrained: float = 0.0  # on filters that keep as far inside them as these taps do
    extremal_frequencies: Array = np.zeros(0)
    alternations: int = 0
    alternations_needed: int = 0
    ripple_class: RippleClass | None = None


class BandResult(NamedTuple):
    """How far the response strays in one region."""

    region: Region
    deviation: float  # the worst, in the terms of the region's limit
    frequency: float  # where that is
    weighted_error: float
    height: float  # the largest magnitude
    judged: tuple[float, float] | None = None  # beside a jump: the part of the band that is not its slope

    @property
    def edges(self) -> tuple[float, float]:
        """The region's edges."""
        return self.region.edges

    @property
    def limit(self) -> float | None:
        """The largest deviation that is allowed, if there is one."""
        return self.region.limit.deviation if self.region.limit else None

    @property
    def met(self) -> bool:
        """Whether the deviation is within any limit."""
        return self.limit is None or self.deviation <= self.limit

    @property
    def limit_used(self) -> float:
        """The deviation as a fraction of the limit; 0 with no limit."""
        return self.deviation / self.limit if self.limit else 0.0


class TransitionResult(NamedTuple):
    """How high the response rises in one transition band."""

    edges: tuple[float, float]
    peak: float
    frequency: float
    neighbours: float  # the largest magnitude in the bands beside it, or at an exact point in it
    ceiling: float  # the most that the default rule allows, whether or not the spec applies it
    constraint: BandResult | None  # what bounds it: that ceiling, a cap, or a Type A or B band

    @property
    def peak_db(self) -> float:
        """The peak, in dB."""
        return to_decibels(self.peak)

    @property
    def has_peak(self) -> bool:
        """Whether it is over its ceiling. A cap that constrained the design takes the ceiling's place."""
        region = self.constraint.region if self.constraint else None
        is_capped = region is not None and region.role is Role.CAP and region.requirement is not Requirement.VERIFIED
        return self.peak > self.ceiling and not is_capped


class PointResult(NamedTuple):
    """The gain reached at one exact point."""

    frequency: float
    gain: float
    reached: complex  # real, but for a chosen phase: then it is the response with that phase taken out
    met: bool


class ConditionResult(NamedTuple):
    """What the taps reach against a limit in time."""

    condition: Condition
    reached: float  # in the unit of its key
    excess: float  # over the limit, as a gain
    met: bool


class LogError(NamedTuple):
    """How far the magnitude is from the bands' gain, in dB."""

    rms_db: float  # with each octave weighing alike
    worst_db: float  # positive above the gain
    worst_frequency: float


@dataclass(frozen=True, eq=False)
class Measurement:
    """Taps measured against a spec, over its continuous bands.

    `weighted_error` is the largest of the errors that the spec minimises. `bound` is what these taps alone prove of
    the other filters of their length. `faults` are misses other than of a limit.
    """

    taps: int
    symmetry: Symmetry
    signed: bool  # whether the signed amplitude was judged, and not only the magnitude
    bands: tuple[BandResult, ...]
    transitions: tuple[TransitionResult, ...]
    points: tuple[PointResult, ...]
    faults: tuple[Fault, ...]
    weighted_error: float
    rounding: float  # how much of the weighted error float64 rounding can account for
    is_feasible: bool  # whether every constraint, exact point and structural tap is kept, to float64 rounding
    optimality: Optimality
    squared_error: float | None = None  # with least squares: Σ 2∫(weight × error)² df, with f in cycles per sample
    log_error: LogError | None = None  # where that is minimised; `weighted_error` is then an rms in dB
    conditions: tuple[ConditionResult, ...] = ()
    images: BandResult | None = None  # where the rate rises: the most that one tone leaves in the stopbands

    @property
    def minimised(self) -> float:
        """What the spec minimises, and so what a bound is on: the weighted error, or else the squared one."""
        return self.weighted_error if self.squared_error is None else self.squared_error

    @property
    def minimised_rounding(self) -> float:
        """How much of `minimised` float64 rounding can account for."""
        if self.squared_error is None:
            return self.rounding
        return float(self.rounding * (self.rounding + 2 * self.squared_error**0.5))

    @property
    def type(self) -> int | None:
        """The linear-phase type, 1 to 4; None without linear phase."""
        return Basis(self.taps, self.symmetry is Symmetry.ODD).type if self.symmetry else None

    @property
    def bound(self) -> Bound:
        """The lower bound that these taps prove, if it applies to them."""
        return self.applicable(self.optimality.bound)

    @property
    def lower_bound(self) -> float:
        """The value of `bound`. 0 means that these taps prove nothing."""
        return self.bound.value

    @property
    def extremal_frequencies(self) -> Array:
        """The frequencies at which the error reaches δ."""
        return self.optimality.extremal_frequencies

    @property
    def limited(self) -> list[BandResult]:
        """Every band and transition band that has a limit, in order; and last the sum of a tone's images."""
        results = [*self.bands, *(transition.constraint for transition in self.transitions if transition.constraint)]
        in_order = sorted((result for result in results if result.limit), key=lambda result: result.edges)
        return [*in_order, self.images] if self.images else in_order

    @property
    def met(self) -> bool:
        """Whether every limit, exact point and condition is kept, with no fault."""
        in_frequency = all(band.met for band in self.limited) and all(point.met for point in self.points)
        return in_frequency and self.keeps_time_limits and not self.faults

    @property
    def has_its_form(self) -> bool:
        """Whether the taps are a filter of the spec's kind, whatever their error."""
        return not any(fault.is_structural for fault in self.faults)

    @property
    def keeps_time_limits(self) -> bool:
        """Whether any limits on overshoot and on interference are kept."""
        return all(result.met for result in self.conditions)

    @property
    def worst_ratio(self) -> float:
        """The largest deviation as a fraction of its limit.

        A transition band is meant to use its limit up, so it counts only when it is past it.
        """
        counted = (result for result in self.limited if not (result.region.is_transition and result.met))
        return max((result.limit_used for result in counted), default=0.0)

    @property
    def has_transition_peak(self) -> bool:
        """Whether the response is over its ceiling in any transition band."""
        return any(transition.has_peak for transition in self.transitions)

    @property
    def at_rounding_level(self) -> bool:
        """Whether float64 rounding can account for all of the error."""
        return self.minimised <= self.minimised_rounding

    @property
    def optimal(self) -> bool:
        """Whether no filter that keeps as far inside its constraints is better, to 0.01% or to rounding."""
        return self.minimised <= self.optimality.bound_as_constrained * (1 + OPTIMAL_WITHIN) + self.minimised_rounding

    def applicable(self, bound: Bound) -> Bound:
        """Give the bound that may be stated beside these taps.

        Taps outside a bound's scope can beat it, and then it says nothing of them. If taps inside its scope beat
        it, the proof or the measurement is wrong, and that is an error.
        """
        if bound.value <= self.minimised:
            return bound
        if bound.value <= self.minimised + self.minimised_rounding or not self._is_in(bound.scope):
            return NO_BOUND
        raise SolverError(
            f"the {self.taps} taps measure an error of {self.minimised:.9g}, below a lower bound of "
            f"{bound.value:.9g}, so one of the two is wrong and nothing was written. Please report this spec"
        )

    def _is_in(self, scope: Scope) -> bool:
        """Tell whether these taps are known to be among a scope's filters."""
        match scope:
            case Scope.ALL:
                return self.is_feasible
            case Scope.LINEAR_PHASE:
                return self.is_feasible and self.signed
            case Scope.BOUNDED_TRANSITIONS | Scope.NONE:
                return False  # the ceilings are the design's, and need not be the spec's
