"""What has been shown about a filter, and of which other filters it holds."""

from enum import Enum
from typing import NamedTuple

from remezcli.model.problem import Band, Multipliers


class Scope(Enum):
    """The filters that a lower bound covers.

    All have one length, and the spec's kind, exact points and constraints. The values are the JSON's.
    """

    ALL = "all"
    LINEAR_PHASE = "linear-phase"  # with the symmetry of the spec's kind
    BOUNDED_TRANSITIONS = "bounded-gaps"  # only those under the ceilings that this design was given
    NONE = "none"


class Evidence(Enum):
    """How a lower bound was proven."""

    ALTERNATION = "alternation"  # from the peaks of the measured error
    DUALITY = "duality"  # from a solver's multipliers, which the measurement checked
    LEAST_SQUARES = "least squares"  # from the measurement's own search for a smaller squared error
    SQUARED_MAGNITUDE = "squared magnitude"  # from the exchange's last reference on |H|²
    NONE = "none"


class Bound(NamedTuple):
    """No filter in `scope` has a weighted error (or with least squares, a squared error) below `value`."""

    value: float
    scope: Scope
    evidence: Evidence


NO_BOUND = Bound(0.0, Scope.NONE, Evidence.NONE)


class Shortest(Enum):
    """What a search for a length has shown. The values are the JSON's."""

    PROVEN = "proven"  # at every shorter length that the spec allows, no filter in the bound's scope meets the limits
    FOUND = "found"  # the shorter lengths that were tried missed, which proves nothing of other filters


class Claim(NamedTuple):
    """What a solver says of its taps. It bears on the lower bound alone, and is checked before it counts."""

    transition_limits: tuple[Band, ...] = ()  # constraints that the solver put in transition bands
    transition_margin: float = 0.0  # as a gain: how far inside their limits the transition bands were kept
    multipliers: Multipliers | None = None  # of the error with no weight, so that they serve whatever the margins
    delta: float | None = None  # the weighted error that set the transition bands' limits, if not the one reached
