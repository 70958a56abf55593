"""A filter made in stages: what is asked of it, its stages, and what they cost.

Its stages change the rate; or, in a *cascade*, they keep the rate and have their taps spread apart by zeros.

The stages form a network with no loops. Signal 0 is the filter's input, signal k is the output of stage k, and the last
is the filter's output. Each stage filters a sum of earlier signals, which in a series is just the one before. Where
paths in parallel meet at the output, the last stage is of the kind "sum", and has the one tap 1.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import floor, gcd, prod
from typing import Literal, NamedTuple

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.notes import Note
from remezcli.model.taps import FixedPoint, Taps

StageKind = Literal["fir", "halfband", "cic", "interpolated", "sum"]
Topology = Literal["series", "complement", "masking"]

MOST_CIC_ORDER = 6
CIC_REGISTER_BITS = 64  # the widest integer in C
MOST_STAGES = 12
MOST_NOTCHES = 8  # in one filter: even shares of each limit cost 18 dB at this many
MOST_STAGES_IN_A_NETWORK = MOST_NOTCHES * MOST_STAGES + 1
DEFAULT_MAX_STAGES = 8
# Of the two terms of a ratio that whole-number stages may make. The equivalent filter has some sixty taps for each unit
# of the larger, and a fraction that is near 1 gains nothing from a second stage, so its one stage has that many.
MOST_LARGER_TERM = 16_384
MOST_SMALLER_TERM = 1_024
_TRIMMED_BITS = 24
MOST_RATIO = 65_536
MOST_TRIM_PPM = 100_000
MOST_EXACT_TERM = 1 << 28  # of any other ratio: a stage's share of it, times 10⁹ for a trim, then fits 63 bits
_AXIS_OF_ANY_RATIO = 4  # times the output's rate: its bands' axis then shows the first images


class Factor(NamedTuple):
    """One stage's change of rate."""

    up: int
    down: int

    def __str__(self) -> str:
        if self.up == 1:
            return f"÷{self.down}" if self.down > 1 else "×1"
        return f"×{self.up}" if self.down == 1 else f"×{self.up}/{self.down}"


class RateChange(NamedTuple):
    """The whole change, and the plans that may make it. `up` and `down` are the products of the stages' own."""

    up: int
    down: int
    factors: tuple[Factor, ...] = ()  # in the signal's order; empty leaves them to the search
    max_stages: int = DEFAULT_MAX_STAGES
    cic: bool = False
    trim_ppm: float = 0.0  # how far the ratio may move as the filter runs

    @property
    def needs_interpolation(self) -> bool:
        """Whether no chain of whole-number stages can make it."""
        smaller, larger = sorted((self.up, self.down))
        return bool(self.trim_ppm) or smaller > MOST_SMALLER_TERM or larger > MOST_LARGER_TERM

    @property
    def axis_up(self) -> int:
        """The rate at which the bands are given, over the input's: that of the equivalent filter, if there is one."""
        return -(-_AXIS_OF_ANY_RATIO * self.up // self.down) if self.needs_interpolation else self.up

    @property
    def is_cascade(self) -> bool:
        """Whether the rate stays the same, and the stages' taps are spread apart."""
        return self.up == self.down and not self.trim_ppm

    @property
    def is_one_stage(self) -> bool:
        """Whether only one stage is allowed."""
        return (len(self.factors) or self.max_stages) == 1

    @property
    def known_factors(self) -> tuple[Factor, ...]:
        """The stages' factors, if no search is needed to tell."""
        return (Factor(self.up, self.down),) if self.is_one_stage else self.factors


class Term(NamedTuple):
    """One of the signals that a stage adds up before it filters."""

    source: int  # the signal's number
    delay: int = 0  # in samples
    sign: int = 1


class Quantization(NamedTuple):
    """Fixed-point taps as Python users see them: a `FixedPoint` format, and the integers that stand for them in it."""

    bits: int | None  # None where a file does not say
    frac_bits: int
    integers: Array


class Stage(NamedTuple):
    """One filter of a chain. Its taps include the gain of `up` that makes good the zeros put in before it."""

    taps: Taps
    kind: StageKind = "fir"
    cic_stages: int | None = None  # a CIC filter's order
    inputs: tuple[Term, ...] | None = None  # None for the signal before it, as it is
    ratio: Factor | None = None  # an interpolated stage's change of rate, which its taps do not show
    trim_ppm: float = 0.0  # how far that may be moved as it runs

    @classmethod
    def sum_of(cls, terms: Sequence[Term]) -> Stage:
        """Make the stage in which paths meet."""
        return cls(Taps.of_integers(np.ones(1), FixedPoint(0)), "sum", inputs=tuple(terms))

    @property
    def up(self) -> int:
        """The factor by which it raises the rate."""
        return self.factor.up

    @property
    def down(self) -> int:
        """The factor by which it lowers the rate."""
        return self.factor.down

    @property
    def factor(self) -> Factor:
        """Its change of rate."""
        return self.ratio or Factor(self.taps.up, self.taps.down)

    @property
    def fastest(self) -> Factor:
        """Its change of rate, or a fraction that is just above the most that a trim can make it."""
        if not self.trim_ppm:
            return self.factor
        down = 1 << _TRIMMED_BITS
        return Factor(floor(self.up / self.down * (1 + self.trim_ppm * 1e-6) * down) + 1, down)

    @property
    def phases(self) -> int:
        """How many phases its taps fall into. That is its `up`, unless it is interpolated."""
        return self.taps.up

    @property
    def span(self) -> int:
        """The samples from its first tap to its last."""
        return (len(self.coefficients) - 1) * self.spread

    @property
    def spread(self) -> int:
        """The samples from one tap to the next, which is over 1 only in a cascade."""
        return self.taps.spread

    @property
    def coefficients(self) -> Array:
        """The taps' values, with the gain of `up` in them."""
        return self.taps.values

    @property
    def quantization(self) -> Quantization | None:
        """The integers and their format; None for taps in floating point."""
        number_format = self.taps.number_format
        if not isinstance(number_format, FixedPoint):
            return None
        return Quantization(number_format.bits, number_format.frac_bits, self.taps.integers)

    @property
    def multiplies(self) -> int:
        """The taps other than 0 and ±1. A CIC filter only adds."""
        if self.kind == "cic":
            return 0
        return int(np.count_nonzero((self.coefficients != 0) & (np.abs(self.coefficients) != 1)))

    @property
    def cic_gain(self) -> int:
        """What a CIC filter's integrators and combs multiply a steady signal by."""
        assert self.cic_stages is not None
        return int(max(self.factor) ** self.cic_stages // self.up)

    @property
    def cic_growth(self) -> int:
        """The bits that a CIC filter's registers need beyond a sample's (Hogenauer, 1981)."""
        return (self.cic_gain - 1).bit_length()

    @property
    def history(self) -> int:
        """The samples that its taps reach over, in the longest phase."""
        return -(-(self.span + 1) // self.phases)

    def in_single_precision(self) -> Stage:
        """Give the stage with its taps rounded to float32."""
        return self._replace(taps=self.taps.in_single_precision())


class Reading(NamedTuple):
    """The taps of a file, and what is to be said about how they were read."""

    taps: Taps
    notes: tuple[Note, ...] = ()
    stages: tuple[Stage, ...] = ()  # of a chain, in the signal's order; `taps` is then the first
    sums_in_float: bool = False  # the file is C that runs them so


class Outline(NamedTuple):
    """One stage of a plan, without its taps."""

    factor: Factor
    kind: StageKind
    length: int
    spread: int = 1


class Alternative(NamedTuple):
    """A plan and its cost."""

    stages: tuple[Outline, ...]  # in the signal's order
    multiplies_per_input: float
    estimated: bool = False  # by formula, or in floats where the chain is in integers
    topology: Topology = "series"
    phases: int | None = None  # of a last stage that is interpolated

    @classmethod
    def of(cls, network: Sequence[Stage]) -> Alternative:
        """Describe stages that have been designed. A complement has a path that only delays, and masking has none."""
        stages = filters_of(network)
        outlines = tuple(Outline(stage.factor, stage.kind, len(stage.coefficients), stage.spread) for stage in stages)
        topology: Topology = "series"
        if not is_series(network):
            topology = "complement" if any(term.source == 0 for term in terms_of(network)[-1]) else "masking"
        phases = stages[-1].phases if stages[-1].ratio else None
        return cls(outlines, multiplies_per_input(stages), False, topology, phases)

    @property
    def taps(self) -> int:
        """The taps of all its stages."""
        return sum(stage.length for stage in self.stages)


class Plans(NamedTuple):
    """What a search looked at besides the chain that it chose."""

    one_stage: Alternative | None  # None from a search that has no such plan
    runners_up: tuple[Alternative, ...]
    designed: int  # how many plans, the winner included


def cic_integers(ratio: int, order: int) -> Array:
    """Return the impulse response of `order` moving sums, each of `ratio` samples."""
    taps = np.ones(1, np.int64)
    for _ in range(order):
        running = np.cumsum(np.pad(taps, (0, ratio - 1)))
        taps = running - np.pad(running, (ratio, 0))[: len(running)]
    return taps


def terms_of(stages: Sequence[Stage]) -> list[tuple[Term, ...]]:
    """List what each stage adds up."""
    return [(Term(before),) if stage.inputs is None else stage.inputs for before, stage in enumerate(stages)]


def is_series(stages: Sequence[Stage]) -> bool:
    """Tell whether each stage takes just the output of the one before."""
    return all(stage.inputs is None for stage in stages)


def filters_of(stages: Sequence[Stage]) -> tuple[Stage, ...]:
    """Give the stages that have taps to store, which are all but a last sum."""
    return tuple(stage for stage in stages if stage.kind != "sum")


def stages_in_series(stages: Sequence[Stage]) -> int:
    """Count the filters along the path that has most."""
    counts = [0]
    for stage, terms in zip(stages, terms_of(stages), strict=True):
        counts.append(max(counts[term.source] for term in terms) + (stage.kind != "sum"))
    return counts[-1]


def stages_after(stages: Sequence[Stage], signal: int) -> list[Stage]:
    """Give the network that leads from one signal to the output, with the earlier signals silent."""

    def renumbered(terms: Sequence[Term]) -> tuple[Term, ...]:
        return tuple(term._replace(source=term.source - signal) for term in terms if term.source >= signal)

    return [stage._replace(inputs=stage.inputs and renumbered(stage.inputs)) for stage in stages[signal:]]


def in_phases_with_ends(taps: Array, phases: int) -> Array:
    """Lay out an interpolated stage's taps with a row for each phase, and one more for the line past the last.

    The kernel is straight lines through the taps, from a zero before the first to a zero after the last. Row p holds
    what multiplies the samples, newest first, for an output that is p/`phases` of a sample after the newest.
    """
    kernel = np.pad(taps, (1, 1 + -(len(taps) + 1) % phases))
    rows: Array = kernel[np.arange(phases + 1)[:, None] + np.arange(0, len(kernel) - 1, phases)]
    return rows


def at_whole_samples(stages: Sequence[Stage]) -> list[Stage]:
    """Put in place of an interpolated stage the filter that it applies where an output falls on an input sample."""
    return [
        Stage(Taps(np.append(in_phases_with_ends(stage.coefficients, stage.phases)[0], 0.0))) if stage.ratio else stage
        for stage in stages
    ]


def has_equivalent_filter(factors: Sequence[Factor]) -> bool:
    """Whether every `up` can move ahead of the `down`s before it, which takes that they share no factor."""
    return all(gcd(factor.up, prod(before.down for before in factors[:k])) == 1 for k, factor in enumerate(factors))


def spreads(factors: Sequence[Factor]) -> list[int]:
    """Return how far apart each stage's taps lie in the equivalent filter, by the noble identities."""
    return [
        prod(after.up for after in factors[k + 1 :]) * prod(before.down for before in factors[:k])
        for k in range(len(factors))
    ]


def equivalent_spreads(stages: Sequence[Stage]) -> list[int]:
    """Return how far apart each stage's taps lie in the equivalent filter, with any spread of their own."""
    by_rate = spreads([stage.factor for stage in at_whole_samples(stages)])
    return [stage.spread * apart for stage, apart in zip(stages, by_rate, strict=True)]


def rates(factors: Sequence[Factor]) -> list[Fraction]:
    """Return the rate before each stage and after the last, where the input's is 1."""
    found = [Fraction(1)]
    for up, down in factors:
        found.append(found[-1] * up / down)
    return found


def interpolated_multiplies(taps_in_a_phase: float) -> float:
    """Count what one output of an interpolated stage takes: two phases, and the line between their sums."""
    return 2 * taps_in_a_phase + 1


def stage_costs(stages: Sequence[Stage]) -> list[float]:
    """Return each stage's multiplies for one sample of the chain's input."""
    outputs = rates([stage.factor for stage in stages])[1:]
    each_output = (
        interpolated_multiplies(stage.history) if stage.ratio else Fraction(stage.multiplies, stage.up)
        for stage in stages
    )
    return [float(rate * multiplies) for rate, multiplies in zip(outputs, each_output, strict=True)]


def multiplies_per_input(stages: Sequence[Stage]) -> float:
    """Count a chain's multiplies for one sample of its input."""
    return sum(stage_costs(stages))


def equivalent_length(stages: Sequence[Stage]) -> int:
    """Count the taps of the one filter that does what the chain does."""
    stages, lengths = at_whole_samples(stages), [1]
    for stage, terms, spread in zip(stages, terms_of(stages), equivalent_spreads(stages), strict=True):
        longest = max((lengths[term.source] + term.delay for term in terms), default=1)
        lengths.append(longest + (len(stage.coefficients) - 1) * spread)
    return lengths[-1]


def middle_delay(stages: Sequence[Stage]) -> float:
    """Give the delay of the equivalent filter's middle tap, in input samples, which is that of linear phase."""
    return (equivalent_length(stages) - 1) / 2 / prod(stage.up for stage in at_whole_samples(stages))
