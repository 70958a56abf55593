"""What a filter is designed for and judged against: a spec with all that it implies worked out."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from remezcli.model.choices import Constraint, Minimised
from remezcli.model.gains import Polyline, flat_value, from_decibels
from remezcli.model.place import Place
from remezcli.model.precision import EPSILON, LEAST_CAP_ROOM, TRANSITION_PEAK_DB
from remezcli.model.region import Region, Requirement
from remezcli.model.structures.base import Structure
from remezcli.model.structures.nyquist import mirror_each_other
from remezcli.model.transitions import TransitionBand, cap, most_allowed, transition_bands_among, type_a_or_b_band

if TYPE_CHECKING:
    from remezcli.model.conditions import Condition
    from remezcli.model.pulses import Pulse


class Point(NamedTuple):
    """A frequency, in the unit of `fs`, at which the gain is to be exact."""

    frequency: float
    gain: float
    place: Place = Place()


class TransitionRule(NamedTuple):
    """What bounds the response in the transition bands.

    Under the default rule, each transition band is judged against `Target.ceiling_in`. With a `constraint` of "none" a
    design still leaves it free, and with "capped" constrains it to what the bands beside it allow.
    """

    constraint: Constraint = "none"
    alpha: float | None = None  # a Type A or B band's inset, as a fraction of Nyquist
    constrained: bool = False  # Type A and B bands are constraints; Ahsan and Saramäki minimise their error too
    place: Place = Place()
    delta: float | None = None  # the weighted error that the limits were fixed at, where they had followed it
    ceiling: float | None = None  # the cap, if the bands do not set it
    by_default: bool = False  # the default rule holds in each transition band that has no Type A or B band

    @property
    def is_free(self) -> bool:
        """Whether nothing bounds the transition bands, in the design or in the verdict."""
        return self.constraint == "none" and not self.by_default


@dataclass(frozen=True, eq=False)
class Target:
    """The bands, exact points and conditions that a filter must meet, and the kind of filter that it is.

    `bands` are in order, and include any that the structure implies. `regions` adds those in the transition bands.
    """

    structure: Structure
    fs: float
    bands: tuple[Region, ...]
    points: tuple[Point, ...] = ()
    transition_rule: TransitionRule = TransitionRule()  # noqa: RUF009
    reference_gain: float = 1.0  # what attenuation is counted from
    place: Place = Place()  # noqa: RUF009
    objective: Minimised = "minimax"
    delay: float | None = None  # in samples, for exact points outside the passbands; None is the middle tap's
    conditions: tuple[Condition, ...] = ()
    pulse: Pulse | None = None
    is_textbook: bool = False  # the taps are the pulse's formula, and nothing is minimised
    up: int = 1  # `fs` over the input's rate, and so how many frequencies one tone of the input comes out at
    has_any_phase: bool = False  # taps are judged by their magnitude, though a design has linear phase
    holds_its_ends: bool = False  # in place of a cap past the bands, the gain keeps its last value

    @property
    def nyquist(self) -> float:
        """Half of `fs`."""
        return self.fs / 2

    @property
    def exact_frequencies(self) -> list[float]:
        """The frequencies of the exact points, in cycles per sample."""
        return [point.frequency / self.fs for point in self.points]

    @cached_property
    def transitions(self) -> tuple[TransitionBand, ...]:
        """The transition bands in order, with any unspecified band at an end of the axis."""
        return transition_bands_among(self.bands, self.nyquist, self.structure.is_complex)

    @cached_property
    def largest_gain(self) -> float:
        """The largest magnitude that any band or exact point asks."""
        gains = [float(np.abs(band.gain_marks).max()) for band in self.bands]
        return max(gains + [abs(point.gain) for point in self.points])

    @cached_property
    def passbands(self) -> list[Region]:
        """The bands whose gain is not zero, in order."""
        return [band for band in self.bands if not band.is_stopband]

    @property
    def has_limits(self) -> bool:
        """Whether any band has a limit."""
        return any(band.limit for band in self.bands)

    @property
    def is_lowpass(self) -> bool:
        """Whether it passes DC and ends in a stopband, as a pulse is taken to."""
        first, last = self.bands[0], self.bands[-1]
        passes_dc = first.edges[0] == 0 and first.gain_marks[0] != 0 and not self.structure.is_complex
        return bool(self.pulse or (passes_dc and last.is_stopband))

    @cached_property
    def is_equaliser(self) -> bool:
        """Whether a band follows a table or points, and every gain is above zero, so that it has a value in dB."""
        has_table = any(isinstance(band.gain, Polyline) and band.edges[0] < band.edges[1] for band in self.bands)
        return has_table and all(band.gain_marks.min() > 0 for band in self.bands)

    @property
    def has_weights(self) -> bool:
        """Whether any band is steered by a weight of its own, and not by its limit."""
        return any(band.weight for band in self.bands)

    @property
    def constrains_bands(self) -> bool:
        """Whether some bands are constrained to their limits, while the error of the others is minimised."""
        return any(band.requirement is Requirement.CONSTRAINT for band in self.bands)

    @property
    def constrains_transitions(self) -> bool:
        """Whether the transition bands are kept within limits, in place of counting toward the weighted error."""
        return any(region.is_transition and region.requirement is Requirement.CONSTRAINT for region in self.regions())

    @cached_property
    def follows_delta(self) -> bool:
        """Whether what a transition band is allowed depends on the weighted error reached."""
        if self.transition_rule.delta is not None or self.transition_rule.ceiling:
            return False
        match self.transition_rule.constraint:
            case "none":
                return False
            case "capped" if self.transition_rule.by_default:
                capped = (each for each in self.transitions if not self._continues_a_stopband(each))
                return not all(band.limit for each in capped for band in each.louder_neighbours)
            case "capped":
                return not all(band.limit for each in self.transitions for band in each.ceiling_bands(self.bands))
            case "A" | "B":
                return self.has_weights

    @property
    def may_need_caps(self) -> bool:
        """Whether a design leaves transition bands free that the verdict holds to their ceilings."""
        rule = self.transition_rule
        return rule.by_default and rule.constraint == "none" and bool(self.transitions) and self.objective != "decibels"

    @property
    def has_jumps(self) -> bool:
        """Whether bands touch where the response jumps, as least squares lets them."""
        return any(any(band.jumps) for band in self.bands)

    @cached_property
    def is_halved(self) -> bool:
        """Whether it is a half-band filter whose bands can be stated as those of one half as long."""
        if not self.structure.is_half_band or self.objective != "minimax" or self.constrains_bands or self.conditions:
            return False
        constraint = self.transition_rule.constraint
        return constraint == "none" or (constraint == "capped" and not self.points and mirror_each_other(self.bands))

    def passband_at(self, frequency: float) -> Region | None:
        """Find the passband that has this frequency, in the unit of `fs`, if there is one."""
        return next((band for band in self.passbands if band.edges[0] <= frequency <= band.edges[1]), None)

    def exact_gain_in(self, transition: TransitionBand) -> float:
        """Find the largest magnitude that an exact point asks in a transition band; 0 if none lies in it."""
        low, high = transition.edges
        return max((abs(point.gain) for point in self.points if low <= point.frequency <= high), default=0.0)

    def ceiling_in(self, transition: TransitionBand, delta: float, height: float = 0.0) -> float:
        """Give the most that the default rule lets the magnitude be in a transition band.

        `delta` is the weighted error reached, and `height` the largest magnitude reached in the bands beside it.
        """
        beside = max(self._allowed_beside(transition, delta), self.exact_gain_in(transition), height)
        return max(beside * from_decibels(TRANSITION_PEAK_DB), transition.room_to_turn())

    def delay_at(self, point: Point) -> float | None:
        """Give the delay that goes with an exact point's gain; None is the middle tap's."""
        region = self.passband_at(point.frequency)
        return region.delay if region else self.delay

    def wants_linear_phase(self, length: int | None) -> bool:
        """Tell whether every phase that is wanted is that of the middle tap, at this length or with None at all."""
        passbands = self.passbands
        delays = {band.delay for band in passbands} | {self.delay_at(point) for point in self.points if point.gain}
        phases = [0.0 if band.phase is None else flat_value(band.phase) for band in passbands]
        has_no_phase = all(phase is not None and phase % 360 == 0 for phase in phases)
        return has_no_phase and delays <= {None, (length - 1) / 2 if length else None}

    def is_conjugate_symmetric(self, length: int | None) -> bool:
        """Tell whether the taps are complex and have linear phase, at this length or with None at every length."""
        return self.structure.is_complex and self.wants_linear_phase(length)

    def regions(self, delta: float = 1.0) -> tuple[Region, ...]:
        """List the bands and the transition bands' regions in order, for a design whose weighted error is `delta`."""
        return self._regions_at(delta) if self.follows_delta else self._fixed_regions

    def with_transitions(self, constraint: Constraint) -> Target:
        """Set the constraint, as a spec's [transition] would."""
        return replace(self, transition_rule=self.transition_rule._replace(constraint=constraint, by_default=False))

    def with_transitions_capped(self) -> Target:
        """Cap the transition bands, as the default rule does where the classical optimum breaks it."""
        return replace(self, transition_rule=self.transition_rule._replace(constraint="capped"))

    def with_transitions_constrained(self) -> Target:
        """Constrain any Type A or B bands to their limits, so that the real bands get the margin of extra taps."""
        return replace(self, transition_rule=self.transition_rule._replace(constrained=True))

    def with_transitions_fixed_at(self, delta: float) -> Target:
        """Fix the transition bands' limits at those of this weighted error, where they would follow δ."""
        return replace(self, transition_rule=self.transition_rule._replace(delta=delta))

    def limits_alone(self) -> Target:
        """Drop the weights, and whatever has no fixed limit.

        A filter that meets this target's limits has a weighted error of 1 or less for the result.
        """
        bands = tuple(
            band._replace(weight=None, requirement=Requirement.OBJECTIVE, also_constrained=False)
            if band.limit
            else band._replace(requirement=Requirement.VERIFIED)
            for band in self.bands
        )
        transition_rule = TransitionRule() if self.follows_delta else self.transition_rule
        return replace(self, bands=bands, transition_rule=transition_rule, objective="minimax")

    def constrained_bands_alone(self) -> Target:
        """Minimise the error of the constrained bands, and leave the others out."""
        becomes = {Requirement.CONSTRAINT: Requirement.OBJECTIVE}
        bands = (band._replace(requirement=becomes.get(band.requirement, Requirement.VERIFIED)) for band in self.bands)
        return replace(self, bands=tuple(bands), transition_rule=TransitionRule())

    @cached_property
    def _fixed_regions(self) -> tuple[Region, ...]:
        return self._regions_at(self.transition_rule.delta or 1.0)

    def _regions_at(self, delta: float) -> tuple[Region, ...]:
        added = filter(None, (self._transition_region(transition, delta) for transition in self.transitions))
        return tuple(sorted([*self.bands, *added], key=lambda region: region.edges))

    def _transition_region(self, transition: TransitionBand, delta: float) -> Region | None:
        rule = self.transition_rule
        match rule.constraint:
            case "none":
                return None
            case "capped" if rule.by_default:
                return self._default_cap(transition, delta)
            case "capped":
                ceiling = self._passband_ceiling(transition, delta)
                if self.passbands and not all(band.limit for band in transition.ceiling_bands(self.bands)):
                    ceiling = max(ceiling, self._passband_ceiling(transition, 0.0) + LEAST_CAP_ROOM * self.largest_gain)
                ceiling = rule.ceiling or self._above_exact_points(transition, ceiling)
                return cap(transition, self.fs, ceiling)._replace(place=rule.place)
            case "A" | "B":
                if region := type_a_or_b_band(transition, rule.constraint, rule.alpha, delta):
                    return self._with_requirement(region._replace(place=rule.place), delta)
                # Type A and B bands lie only between two bands, so the default rule caps an end of the axis.
                return self._default_cap(transition, delta) if rule.by_default and transition.is_at_an_end else None

    def _default_cap(self, transition: TransitionBand, delta: float) -> Region:
        if self._continues_a_stopband(transition):
            return transition.continued_stopband()
        ceiling = max(self._allowed_beside(transition, delta), transition.room_to_turn())
        if not all(band.limit for band in transition.louder_neighbours):  # then the cap follows δ
            clear_of_the_gain = self._allowed_beside(transition, delta=0.0) + LEAST_CAP_ROOM * self.largest_gain
            most_by_the_rule = self.ceiling_in(transition, delta=0.0)  # the lower one, beside a very small gain
            ceiling = max(ceiling, min(clear_of_the_gain, most_by_the_rule))
        return cap(transition, self.fs, self._above_exact_points(transition, ceiling))

    def _above_exact_points(self, transition: TransitionBand, ceiling: float) -> float:
        """Raise a cap clear of any exact point under it, and of zero, which no weight can stand for."""
        exact_gain = self.exact_gain_in(transition)
        return ceiling if ceiling > exact_gain else exact_gain * from_decibels(TRANSITION_PEAK_DB) or EPSILON

    def _passband_ceiling(self, transition: TransitionBand, delta: float) -> float:
        """Find the largest magnitude that any of a transition band's `ceiling_bands` allows, at this weighted error."""
        ceiling = max(most_allowed(band, delta) for band in transition.ceiling_bands(self.bands))
        if self.structure.nyquist_factor and not self.passbands:  # its passband is 1 less L − 1 images in the stopband
            return 1 + (self.structure.nyquist_factor - 1) * ceiling
        return ceiling

    def _continues_a_stopband(self, transition: TransitionBand) -> bool:
        """Tell whether a cap is as low as a stopband. It then needs that band's margin for rounding too."""
        is_quiet = all(band.is_stopband for band in transition.neighbours) and not self.exact_gain_in(transition)
        return is_quiet and not self._reaches_below_cutoff(transition) and self.objective == "minimax"

    def _reaches_below_cutoff(self, transition: TransitionBand) -> bool:
        """Tell whether a transition band has some of a Nyquist filter's passband, which no band need state."""
        cutoff = self.structure.cutoff(self.fs)
        return cutoff is not None and transition.edges[0] < cutoff

    def _allowed_beside(self, transition: TransitionBand, delta: float) -> float:
        """Find the largest magnitude that the louder neighbours allow: by a limit, or else at this weighted error."""
        if self._reaches_below_cutoff(transition):
            return self._passband_ceiling(transition, delta)
        return max(most_allowed(band, delta) for band in transition.louder_neighbours)

    def _with_requirement(self, region: Region, delta: float) -> Region:
        """Give a Type A or B band the form of the bands around it: a weight among weights, and else a limit."""
        assert region.limit is not None
        if all(band.weight for band in self.bands) and not self.transition_rule.constrained:
            weight = delta / region.limit.deviation
            return region._replace(limit=None, weight=(weight, weight))
        is_constrained = self.constrains_bands or self.transition_rule.constrained
        return region._replace(requirement=Requirement.CONSTRAINT if is_constrained else Requirement.OBJECTIVE)
