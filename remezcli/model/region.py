"""One interval of frequency, with the response wanted there and what a design owes it."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array, Profile, sample, times
from remezcli.model.choices import LimitKey
from remezcli.model.gains import Computed, Edges, Gain, corners, flat_value, gain_marks, ramp
from remezcli.model.place import Place
from remezcli.model.problem import Band

ROLLOFF_OCTAVES_TO_DC = 6  # there are infinitely many, so the tightening has to stop somewhere
_DECIBELS_PER_OCTAVE = 20 * np.log10(2)  # of a gain in proportion to frequency


class Requirement(Enum):
    """What a design does about a region's error. Any limit is checked afterwards, whatever the requirement."""

    OBJECTIVE = "minimise"  # make the weighted error as small as can be
    CONSTRAINT = "hold"  # keep it within the limit, and no smaller than it need be
    VERIFIED = "check"  # leave it out of the design


class Role(Enum):
    """Why a region exists."""

    GIVEN = "given"  # it is a band of the spec
    MIRROR = "mirror"  # a half-band or Nyquist filter implies it
    ALIASING = "aliasing"  # no band covers it, and it aliases onto a passband or holds its images
    TRANSITION = "transition"  # a Type A or B constraint puts it in a transition band
    CAP = "cap"  # it is a capped transition band


class Limit(NamedTuple):
    """The largest distance from the gain that a band allows."""

    deviation: float
    relative: bool  # to the gain at each frequency
    key: LimitKey = "deviation"  # as it was written
    written: float = 0.0


class Rolloff(NamedTuple):
    """How a stopband tightens with its octaves from the nearer passband. Octaves are of the distance from DC."""

    db_per_octave: float
    starts: tuple[float, ...] = ()  # its edges that face a passband, in cycles per sample
    edges: Edges = (0.0, 0.0)  # both of them

    @property
    def knots(self) -> tuple[float, ...]:
        """The frequencies, in cycles per sample, at which `profile` has a corner."""
        low, high = self.edges
        knots = [start / 2**ROLLOFF_OCTAVES_TO_DC for start in self.starts]
        if low * high > 0:  # the two sides meet here
            knots.append(float(np.copysign(np.sqrt(low * high), low)))
        return tuple(sorted(knots))

    def profile(self, frequencies: Array) -> Array:
        """Give what the error is multiplied by, at frequencies in cycles per sample."""
        ratios = []
        for start in self.starts:
            ratio = frequencies / start
            leads_away_from_dc = (start > 0) == (start == self.edges[0])
            ratios.append(ratio if leads_away_from_dc else 1 / np.maximum(ratio, 2.0**-ROLLOFF_OCTAVES_TO_DC))
        if not ratios:
            return np.ones(len(frequencies))
        factor: Array = np.min(ratios, axis=0) ** (self.db_per_octave / _DECIBELS_PER_OCTAVE)
        return factor


class Region(NamedTuple):
    """A band of the spec, or one that the spec implies, with its limit or weight.

    `edges` are in the unit of `fs`. The profiles that the methods give take cycles per sample.
    """

    edges: Edges
    fs: float
    gain: Gain | Computed
    limit: Limit | None = None
    weight: tuple[float, float] | None = None  # at each edge; with None, the weight is one over the limit
    requirement: Requirement = Requirement.OBJECTIVE
    role: Role = Role.GIVEN
    relative: bool = False  # whether `weight` multiplies an error that is relative to the gain
    tightening: Rolloff | Computed | None = None  # what the error is multiplied by, at each frequency
    title: str = ""  # for messages
    name: str = ""  # the user's own, if any
    place: Place = Place()
    phase: Gain | None = None  # in degrees, added to the delay's
    delay: float | None = None  # in samples; None is the middle tap's
    also_constrained: bool = False  # its squared error is minimised, and its limit is kept as well
    jumps: tuple[bool, bool] = (False, False)  # at each edge: the response jumps, and the slope into that is not judged
    image_weight: Computed | None = None  # tightens the limit in a design, so that a tone's images keep it together

    @property
    def keeps_its_limit(self) -> bool:
        """Whether a design may use the limit up, but not pass it."""
        return self.requirement is Requirement.CONSTRAINT or self.also_constrained

    @property
    def weight_of_deviation(self) -> float | None:
        """The weighted error over the deviation, if that is one number across the region."""
        if self.weight is None:
            assert self.limit is not None
            return None if self.image_weight else 1 / self.limit.deviation
        start, end = self.weight
        return start if start == end and self.relative == self.deviation_is_relative else None

    @property
    def flat_gain(self) -> float | None:
        """The gain, if it is one number across the region."""
        return flat_value(self.gain)

    @property
    def is_stopband(self) -> bool:
        """Whether its gain is zero throughout. A cap on a transition band is no stopband."""
        return self.flat_gain == 0 and not self.is_transition

    @property
    def is_transition(self) -> bool:
        """Whether it bounds a transition band: as a cap, or as a Type A or B band."""
        return self.role in (Role.TRANSITION, Role.CAP)

    @property
    def gain_marks(self) -> Array:
        """The gain at its edges and corners, which is where its extremes are."""
        return gain_marks(self.gain, self.edges, self.fs)

    @property
    def deviation_is_relative(self) -> bool:
        """Whether the deviation that is reported, and compared with any limit, is relative to the gain."""
        return self.limit.relative if self.limit else self.relative

    @property
    def wanted(self) -> Profile:
        """The gain at each frequency."""
        flat = self.flat_gain
        if flat is not None:
            return flat
        return lambda frequencies: self.gain.at(frequencies * self.fs, self.edges, self.fs)

    @property
    def deviation_weight(self) -> Profile:
        """What an error is multiplied by to give the deviation."""
        return self._emphasis(self.deviation_is_relative)

    @property
    def error_weight(self) -> Profile:
        """What an error is multiplied by to give the weighted error, which steers the design."""
        if self.weight is None:
            assert self.limit is not None
            own, images = times(self.deviation_weight, 1 / self.limit.deviation), self.image_weight
            if images is None:
                return own
            return lambda f: np.maximum(sample(own, f), sample(self.weight_in_a_sum, f) * sample(images.profile, f))
        start, end = self.weight
        if start == end:
            return times(self._emphasis(self.relative), start)
        emphasis = self._emphasis(self.relative)
        return lambda f: sample(emphasis, f) * ramp(start, end, self.edges, f * self.fs)

    @property
    def weight_in_a_sum(self) -> Profile:
        """One over the limit that a stopband sets on the sum of a tone's images. A rolloff is for each image alone."""
        assert self.limit is not None
        return times(
            self.tightening.profile if isinstance(self.tightening, Computed) else 1.0, 1 / self.limit.deviation
        )

    def as_band(self) -> Band:
        """Give its gain and weight, as a band with no phase."""
        low, high = self.edges
        knots = tuple((corners(self.gain, self.edges) / self.fs).tolist())
        for weighting in filter(None, (self.tightening, self.image_weight)):
            knots += weighting.knots
        is_relative = self.deviation_is_relative if self.weight is None else self.relative
        follows_gain = is_relative and self.flat_gain is None
        is_constrained = self.requirement is Requirement.CONSTRAINT
        return Band(low / self.fs, high / self.fs, self.wanted, self.error_weight, knots, is_constrained, follows_gain)

    def _emphasis(self, relative: bool) -> Profile:
        if not relative:
            return self.tightening.profile if self.tightening else 1.0
        wanted = self.wanted
        if callable(wanted):
            return lambda frequencies: 1 / np.abs(wanted(frequencies))
        return 1 / abs(wanted)
