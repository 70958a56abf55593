"""Measured taps with their evidence: those that were given, and those that were designed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from remezcli.implement.datapath import Datapath
from remezcli.implement.word_lengths import chosen_datapath
from remezcli.measure.measurement import Measurement
from remezcli.measure.response import group_delay, overshoot
from remezcli.model.adders import adder_count
from remezcli.model.arrays import Array, turns
from remezcli.model.budget import Memory
from remezcli.model.chain import Plans, Quantization, Stage, Term, equivalent_length, filters_of, rates
from remezcli.model.choices import QuantizeMethod
from remezcli.model.equivalent import equivalent_filter
from remezcli.model.evidence import Bound, Shortest
from remezcli.model.notes import Note, remarks_of, warnings_of
from remezcli.model.problem import NO_POINTS, Points
from remezcli.model.taps import FixedPoint, Taps
from remezcli.model.target import Target
from remezcli.solvers.loop import Iteration
from remezcli.spec.model import Spec

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from remezcli.implement.circuit.circuit import Circuit

Judged = TypeVar("Judged", bound="Assessment")


class Trial(NamedTuple):
    """A length that a search tried."""

    taps: int
    ratio: float  # its error over its limit, as far as that was worked out
    met: bool
    proven_short: bool = False  # no filter of this length meets the limits


class RoundingRecord(NamedTuple):
    """How a filter's integers were found."""

    method: QuantizeMethod
    rounded_error: float  # the weighted error that rounding each tap would have had


class GroupDelay(NamedTuple):
    """The spread of the group delay over the passbands, in samples."""

    least: float
    mean: float
    most: float


class Unrounded(NamedTuple):
    """The float64 filter that a solver gave."""

    coefficients: Array
    measurement: Measurement
    iterations: tuple[Iteration, ...] = ()
    reference: Points = NO_POINTS  # the solver's own, from which a neighbouring length can start
    iterates: tuple[Array, ...] = ()  # the first iterations' taps, if they were asked for


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment:
    """Taps measured against a spec, and set beside the optimum of their length.

    `measurement` is of exactly the `coefficients`. `spec` has any "auto" edge filled in.
    """

    spec: Spec
    target: Target
    chain: tuple[Stage, ...]  # in the signal's order; a plain filter is a chain of one
    measurement: Measurement
    optimum_bound: Bound  # on the optimum; `bound` is what of it applies to these taps
    findings: tuple[Note, ...] = ()  # `diagnostics` adds these afterwards

    @property
    def members(self: Judged) -> tuple[Judged, ...]:
        """Itself, for code that also takes a `Bank`."""
        return (self,)

    @cached_property
    def equivalent(self) -> Taps:
        """The one filter that does what the chain does."""
        return equivalent_filter(self.chain)

    @property
    def stages(self) -> tuple[Stage, ...]:
        """The chain's filters, if the spec changes the rate or asks for a cascade."""
        return filters_of(self.chain) if self.spec.change else ()

    @property
    def equivalent_fs(self) -> float:
        """The rate of the `coefficients`."""
        if not self.chain[-1].ratio:
            return self.target.fs
        return self.spec.fs * prod(stage.up for stage in self.chain[:-1])

    @property
    def output(self) -> tuple[Term, ...]:
        """The signals that are added to give the output. In a series, that is the last stage's alone."""
        last = self.chain[-1]
        return last.inputs if last.kind == "sum" and last.inputs else (Term(len(self.chain)),)

    @property
    def coefficients(self) -> Array:
        """The taps of the filter, or of a chain's equivalent filter."""
        return self.equivalent.values

    @property
    def gain_scale(self) -> float:
        """Where the gain is free, what the `coefficients` were divided by to be measured."""
        return self.chain[0].taps.gain_scale

    @property
    def adders(self) -> int | None:
        """The adders that a filter without multipliers takes; None for any other."""
        taps = self.chain[0].taps
        return None if taps.graph is None else adder_count(taps.graph, taps.integers)

    @property
    def taps(self) -> int:
        """The number of `coefficients`."""
        return equivalent_length(self.chain)

    @property
    def tap_bits(self) -> int | None:
        """The width of fixed-point taps, where it is known. A CIC stage stores none."""
        stored = [stage.taps for stage in self.chain if stage.kind != "cic"]
        if not stored and self.spec.quantize:
            return self.spec.quantize.bits or 16  # only its samples have a width
        widths = [taps.number_format.bits for taps in stored if isinstance(taps.number_format, FixedPoint)]
        return max(filter(None, widths), default=None)

    @property
    def frac_bits(self) -> int | None:
        """The fractional bits of one filter's fixed-point taps, or of a chain's first stage."""
        quantization = self.chain[0].quantization
        return quantization.frac_bits if quantization else None

    @cached_property
    def datapath(self) -> Datapath:
        """The filter as generated code runs it."""
        spread = self.group_delay
        delay = spread.mean * self.spec.fs / self.equivalent_fs if spread else None
        return chosen_datapath(self.chain, self.measurement, self.spec.datapath, self.tap_bits, delay)

    @cached_property
    def memory(self) -> Memory | None:
        """The bytes of the generated C's tables and state, in floats or in its integers; None if C cannot hold it."""
        from remezcli.implement.c.program import memory_of  # late: the whole C generator

        return memory_of(self.datapath)

    @cached_property
    def circuit(self) -> Circuit:
        """The datapath as Verilog runs it, at the spec's clock."""
        from remezcli.implement.circuit.circuit import Circuit  # late: only Verilog needs the scheduler

        return Circuit.of(self.datapath, self.spec.fs, self.spec.datapath)

    @property
    def as_written(self) -> Measurement:
        """The measurement that decides the verdict."""
        return self.measurement

    @property
    def met(self) -> bool:
        """Whether the taps meet the spec, as they will be written."""
        return self.as_written.met

    @property
    def weighted_error(self) -> float:
        """The largest weighted error in the bands that are minimised."""
        return self.measurement.weighted_error

    @property
    def squared_error(self) -> float | None:
        """With least squares, what was minimised. `lower_bound` is then on this."""
        return self.measurement.squared_error

    @property
    def bound(self) -> Bound:
        """The lower bound on the optimum's error, if it applies to these taps."""
        return self.measurement.applicable(self.optimum_bound)

    @property
    def lower_bound(self) -> float:
        """The value of `bound`; 0 if nothing is proven."""
        return self.bound.value

    @property
    def warnings(self) -> tuple[str, ...]:
        """The findings that are warnings, in words."""
        return warnings_of(self.findings)

    @property
    def notes(self) -> tuple[str, ...]:
        """The findings that are not warnings, in words."""
        return remarks_of(self.findings)

    @property
    def overshoot_percent(self) -> float | None:
        """A lowpass's step response's peak over its final value. A chain's is that of its equivalent filter."""
        is_asked = self.target.is_lowpass or self.spec.overshoot_percent is not None
        return overshoot(self.coefficients.real) if is_asked else None

    @cached_property
    def isi_db(self) -> float | None:
        """A pulse's interference, in dB below its symbol."""
        if not self.target.pulse:
            return None
        from remezcli.measure.time_domain import interference_db  # late: only a pulse needs it

        return interference_db(self.coefficients.real, self.target.pulse)

    def response(self, frequencies: ArrayLike) -> Array:
        """Give the complex response, at frequencies in the unit of `fs`."""
        from remezcli.measure.complex_response import CentredResponse  # late: most runs have no use for it

        at = np.asarray(frequencies, float).ravel()

        def of(taps: Array, fs: float) -> Array:
            cycles = at / fs - np.rint(at / fs)
            response: Array = CentredResponse(taps)(cycles) * turns(cycles, (1 - len(taps)) / 2)
            return response

        values: Array
        *front, last = self.chain
        if last.ratio:  # its taps start one phase late, and are joined by lines
            rate = self.spec.fs * float(rates([stage.factor for stage in front])[-1]) * last.phases
            values = of(np.append(0, last.coefficients) / last.phases, rate) * np.sinc(at / rate) ** 2
            values *= of(equivalent_filter(front).values, self.equivalent_fs) if front else 1
        else:
            values = of(self.coefficients, self.target.fs)
        return values.reshape(np.shape(frequencies))[()]

    def has(self, kind: type[Note]) -> bool:
        """Tell whether any finding is a note of this class."""
        return any(isinstance(note, kind) for note in self.findings)

    @cached_property
    def group_delay(self) -> GroupDelay | None:
        """The spread of the delay, for taps without linear phase."""
        if self.measurement.type:
            return None
        if self.target.structure.complex_error or np.iscomplexobj(self.coefficients):
            from remezcli.measure.passbands import delay_spread  # late: it loads the complex measurement

            spread = delay_spread(self.coefficients, self.target)
            return GroupDelay(*spread) if spread else None
        size = 1 << max(12, (8 * self.taps).bit_length())
        delays = group_delay(self.coefficients, size)
        bins = [np.rint(np.divide(band.edges, self.equivalent_fs) * size).astype(int) for band in self.target.passbands]
        inside = np.concatenate([delays[first : last + 1] for first, last in bins] or [delays])
        inside = inside[np.isfinite(inside)]
        return GroupDelay(float(inside.min()), float(inside.mean()), float(inside.max())) if len(inside) else None


@dataclass(frozen=True, eq=False, kw_only=True)
class Design(Assessment):
    """A filter that was designed for a spec. Quantised, its `coefficients` are integers over 2^frac_bits."""

    unrounded: Unrounded
    rounding: RoundingRecord | None = None  # of one filter that was designed whole
    float32_measurement: Measurement | None = None
    lengths_tried: tuple[Trial, ...] = ()
    shortest: Shortest | None = None  # after a search that ended in a filter that meets the limits
    edges_found: tuple[float, ...] = ()  # for the spec's "auto" edges
    plans: Plans | None = None  # for a chain: the others that its search looked at
    useful_length: int | None = None  # of a shorter filter whose error is already float64's rounding
    is_rescued: bool = False  # the solver bounded the transition bands, to keep the taps within float64's reach
    limits_are_feasible: bool = True  # else no filter of this length keeps them, and the weighted bands were left out
    length_in_float64: int | None = None  # the shortest, where float32 takes more taps
    advice: str = ""  # after a miss: what would meet the limits

    @property
    def quantization(self) -> Quantization | None:
        """The integers behind `coefficients`. In a chain, each stage has its own instead."""
        return None if self.spec.change else self.chain[0].quantization

    @property
    def iterations(self) -> tuple[Iteration, ...]:
        """The solver's record of each iteration."""
        return self.unrounded.iterations

    @property
    def as_written(self) -> Measurement:
        """The measurement of the coarsest numbers written, unless only the finer ones miss."""
        single = self.float32_measurement
        if single is None or (single.met and not self.measurement.met):
            return self.measurement
        return single

    @property
    def written_coefficients(self) -> Array:
        """The taps that `as_written` is a measurement of."""
        if self.as_written is self.measurement:
            return self.coefficients
        return equivalent_filter([stage.in_single_precision() for stage in self.chain]).values

    def noting(self, *notes: Note) -> Design:
        """Give the design with these notes added."""
        return replace(self, findings=(*self.findings, *notes))

    def with_each(self, changed: Callable[[Design], Design]) -> Design:
        """Change it, as a `Bank` does each of its members."""
        return changed(self)
