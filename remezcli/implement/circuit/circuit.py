"""The circuit that runs a `Datapath` at a clock: each stage's structure, its cost and its latency.

Every width and shift that decides an output is the datapath's. A one-bit stage sums taps × ±1, and scales the sum to
`Datapath.full_scale` before it rounds, which gives the same integers with no multiplier.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil, floor
from typing import NamedTuple

from remezcli.errors import bad_file
from remezcli.implement.circuit.buffers import StageTiming, buffer_words
from remezcli.implement.circuit.delay_line import LEAST_RING_BITS, Rings, ShiftRegister, delay_line
from remezcli.implement.circuit.schedule import Cadence, Schedule, cheapest_schedule
from remezcli.implement.datapath import Datapath, RunningStage, SampleWord, Widths, accumulator_bits
from remezcli.model.adders import AdderGraph, adder_count, shifted_fundamental
from remezcli.model.arrays import signed_bits
from remezcli.model.chain import Factor, Term, rates
from remezcli.model.datapath_options import DatapathOptions
from remezcli.model.figures import counted, figure
from remezcli.model.precision import RATE_ROUNDING

_MOST_COMPARISONS = 4  # with the step's number, to make a flag. Past this a table is smaller.
_REGISTERS_AROUND_A_RING = 3  # of partial sums: the adder's, the read's, and one for the zeros after a reset
_UNIT_BITS = 2  # of +1, −1, and the 0 that comes before the first input


class Cost(NamedTuple):
    """The hardware that a circuit, or a part of one, takes."""

    multipliers: int = 0
    adders: int = 0  # of samples and sums; those of counters and addresses are left out
    ram_bits: int = 0  # of samples, or of the sums that stand in for them
    register_bits: int = 0  # of the same, and of the buffers; the pipeline's are left out
    table_bits: int = 0  # of taps and of the schedule

    @classmethod
    def total(cls, costs: Sequence[Cost]) -> Cost:
        """Add costs, field by field."""
        return cls(*map(sum, zip(*costs, strict=True)))


class Buffer(NamedTuple):
    """A FIFO at a stage's input or output: its depth in words, and their width."""

    words: int
    bits: int


class JoinedPath(NamedTuple):
    """One of the signals that the last stage adds, with the FIFO in which it waits for the others."""

    term: Term
    word: SampleWord
    buffer: Buffer


class DirectForm(NamedTuple):
    """A delay line, lanes that multiply, a tree that sums them, and an accumulator if an output takes several steps."""

    schedule: Schedule
    line: ShiftRegister | Rings

    @property
    def cadence(self) -> Cadence:
        """When it takes inputs and completes outputs."""
        return self.schedule.cadence

    @property
    def is_folded(self) -> bool:
        """Whether any lane adds a symmetric pair of samples before it multiplies."""
        return any(lane.older for lane in self.schedule.lanes)

    @property
    def accumulates(self) -> bool:
        """Whether any output takes more than one step."""
        return not all(self.cadence.emits)

    @property
    def clocks(self) -> int:
        """The clocks from a step to its sum."""
        tree = (len(self.schedule.lanes) - 1).bit_length()
        return self.line.clocks + self.is_folded + 1 + tree + self.accumulates


class Hogenauer(NamedTuple):
    """A CIC filter's integrators and combs."""

    cadence: Cadence
    order: int

    @property
    def clocks(self) -> int:
        """The clocks from a step to its sum: one for the input, and one for each integrator and comb."""
        return 1 + 2 * self.order


class TransposedForm(NamedTuple):
    """A graph of shifts and adds makes every product of a sample, and a chain of adders and delays sums them.

    It takes a step for each sample at the rate times `up`, whether or not that sample is a zero or its output is kept.
    """

    cadence: Cadence
    graph: AdderGraph
    ring_lag: int | None  # where spread taps' delays are in RAM, the steps from a sum's write to its read

    @property
    def clocks(self) -> int:
        """The clocks from a step to its sum: through the input, the adder graph and the chain."""
        return 1 + self.graph.depth + 1


class StageCircuit(NamedTuple):
    """One stage, with the structure that runs it."""

    running: RunningStage
    form: DirectForm | Hogenauer | TransposedForm
    is_one_bit: bool

    @property
    def widths(self) -> Widths:
        """Its word lengths and its shift."""
        assert self.running.widths
        return self.running.widths

    @property
    def input_bits(self) -> int:
        """The width of its input port."""
        return 1 if self.is_one_bit else self.widths.input.bits

    @property
    def recalled(self) -> tuple[int, ...]:
        """The delays at which it reads its input for other paths. It gives those samples above each output."""
        return self.form.schedule.recalled if isinstance(self.form, DirectForm) else ()

    @property
    def output_bits(self) -> int:
        """The width of its output port."""
        return self.widths.output.bits + len(self.recalled) * self.input_bits

    @property
    def word_bits(self) -> int:
        """The width of a sample that it keeps."""
        return _UNIT_BITS if self.is_one_bit else self.widths.input.bits

    @property
    def sum_bits(self) -> int:
        """The width of its sum, before any scaling of one-bit input."""
        return accumulator_bits(self.running.stage, _UNIT_BITS, 0) if self.is_one_bit else self.widths.accumulator_bits

    def bits_for(self, gain: int) -> int:
        """Give the width of a sample times `gain`. No part of a sum needs more bits than the whole."""
        return min(self.word_bits + gain.bit_length(), self.sum_bits)

    def multiple_bits(self, graph: AdderGraph) -> dict[int, int]:
        """Give the width of each fundamental times a sample. A difference is no narrower than its terms."""
        bits = {1: self.word_bits}
        for adder in graph.adders:
            terms = (bits[term.fundamental] + term.shift - adder.right_shift for term in (adder.first, adder.second))
            bits[adder.fundamental] = max(self.word_bits + adder.fundamental.bit_length(), *terms)
        return bits

    def partial_sum_bits(self, graph: AdderGraph) -> list[int]:
        """For each tap up to the last that is not 0, give the width of its product's sum with those of later taps."""
        multiples, found = self.multiple_bits(graph), []
        bits = gain = 0
        for tap in reversed(self.running.taps.tolist()):
            if tap:
                term, gain = shifted_fundamental(tap), gain + abs(tap)
                bits = max(bits, self.bits_for(gain), multiples[term.fundamental] + term.shift)
            if gain:
                found.append(bits)
        return found[::-1]

    @property
    def levels(self) -> int:
        """The registers that a step passes on its way to the output's buffer."""
        scaling, rounding = self.is_one_bit, self.widths.shift > 0
        return self.form.clocks + scaling + rounding

    @property
    def latency(self) -> int:
        """The clocks from the first input to the first output, where nothing stalls."""
        cadence = self.form.cadence
        return cadence.emits.index(True) - cadence.first_step + self.levels + 1

    @property
    def rings(self) -> Rings:
        """Its delay line, if that is in RAM; and otherwise one with no rings."""
        line = self.form.line if isinstance(self.form, DirectForm) else None
        return line if isinstance(line, Rings) else Rings((), (), 0)

    @property
    def tabled_flags(self) -> list[tuple[bool, ...]]:
        """The flags that are looked up by the step. One that differs at a few steps needs only comparisons."""
        flags = dict.fromkeys([*self.form.cadence, *(ring.is_read for ring in self.rings.rings)])
        return [each for each in flags if min(each.count(True), each.count(False)) > _MOST_COMPARISONS]

    @property
    def cost(self) -> Cost:
        """The hardware for its sum, its rounding and its table of controls."""
        row_bits = len(self.tabled_flags) + sum(max(column).bit_length() for column in self.rings.offsets)
        around = Cost(adders=self.is_one_bit + (self.widths.shift > 0), table_bits=row_bits * self.form.cadence.steps)
        return Cost.total([self._cost_of_sum(), around])

    def _cost_of_sum(self) -> Cost:
        match self.form:
            case Hogenauer(order=order):
                return Cost(adders=2 * order, register_bits=2 * order * self.sum_bits)
            case TransposedForm(graph=graph, ring_lag=lag):
                taps = self.running.taps
                adders = adder_count(graph, taps) + int(taps.max() <= 0)  # with no positive tap, one more negates
                bits = sum(self.partial_sum_bits(graph)[1:])
                if lag:
                    return Cost(adders=adders, ram_bits=bits << lag.bit_length(), register_bits=bits)
                return Cost(adders=adders, register_bits=bits * self.running.stage.spread)
            case DirectForm(Schedule(cadence, lanes) as schedule, line) as form:
                multipliers = 0 if self.is_one_bit else schedule.multipliers
                negations = sum(min(lane.taps) < 0 if lane.is_shift else self.is_one_bit for lane in lanes)
                adders = sum(bool(lane.older) for lane in lanes) + negations + len(lanes) - 1 + form.accumulates
                tables = cadence.steps * sum(signed_bits(lane.taps) for lane in lanes if not lane.constant)
                bits = line.words * self.word_bits
                in_ram = bits if isinstance(line, Rings) else 0
                return Cost(multipliers, adders, in_ram, bits - in_ram, tables)


class Circuit(NamedTuple):
    """A network of stages, each with multipliers of its own. Make one with `of`."""

    datapath: Datapath
    stages: tuple[StageCircuit, ...]
    buffers: list[Buffer]  # before each stage, and after the last
    fs: float
    clock: float

    @classmethod
    def of(cls, datapath: Datapath, fs: float, options: DatapathOptions) -> Circuit:
        """Describe real integer taps, for one channel."""
        factors = [each.stage.factor for each in datapath.stages]
        clock = clock_for(factors, fs, options, any(each.stage.taps.graph for each in datapath.stages))
        stages, timings = [], []
        recalled = tuple(term.delay for terms in datapath.terms[1:] for term in terms if not term.source)
        for number, (running, rate) in enumerate(zip(datapath.stages, rates(factors), strict=False), 1):
            if not running.taps.any():
                raise bad_file("", f"every tap of stage {number} is 0, so there is nothing to build. Add more bits")
            period = clock / (fs * rate) * running.down
            steps, is_first = floor(period * (1 + RATE_ROUNDING)), number == 1
            stage = _stage_circuit(running, steps, datapath.is_one_bit and is_first, recalled * is_first)
            stages.append(stage)
            timings.append(StageTiming(stage.form.cadence, period, stage.levels))
        bits = [stages[0].input_bits, *(stage.output_bits for stage in stages)]
        return cls(datapath, tuple(stages), list(map(Buffer, buffer_words(timings), bits)), fs, clock)

    @property
    def paths(self) -> list[JoinedPath]:
        """The paths that meet in the last stage; none in a series."""
        terms, words, arrivals = self.datapath.terms[-1], self.datapath.words, self._arrivals()
        slowest, paths = max(arrivals[term.source] for term in terms), []
        for term in terms if len(terms) > 1 else ():
            # A stage may also wait for its turn, for up to one sample.
            waiting = ceil((slowest - arrivals[term.source]) * self.fs / self.clock) + len(self.stages)
            paths.append(JoinedPath(term, words[term.source], Buffer(waiting, words[term.source].bits)))
        return paths

    @property
    def cost(self) -> Cost:
        """The hardware of every stage and buffer."""
        buffers = [*self.buffers, *(path.buffer for path in self.paths)]
        around = Cost(adders=len(self.paths[1:]), register_bits=sum(words * bits for words, bits in buffers))
        return Cost.total([around, *(stage.cost for stage in self.stages)])

    @property
    def latency(self) -> int:
        """The clocks from the first input to the first output, where nothing stalls."""
        return bool(self.buffers[0].words) + self._arrivals()[-1] + bool(self.paths)

    def in_words(self) -> str:
        """Give its multipliers, adders, memory and latency, for the report and for the Verilog's comment."""
        cost = self.cost
        multipliers = counted(cost.multipliers, "multiplier")
        if cost.multipliers and len(self.stages) > 1:
            multipliers += f" ({' + '.join(str(stage.cost.multipliers) for stage in self.stages)})"
        stores = {"RAM": cost.ram_bits, "registers": cost.register_bits, "tables": cost.table_bits}
        memory = ", ".join(f"{bits:,} of {store}" for store, bits in stores.items() if bits)
        return (
            f"at a clock of {figure(self.clock)}, the Verilog has {multipliers} and {counted(cost.adders, 'adder')}"
            f", rounding included. Its memory in bits is {memory}. "
            f"Its latency is {self.latency} clocks, beyond the filter's delay"
        )

    def _arrivals(self) -> list[int]:
        """Give the clocks after which each signal is first at hand. Other paths get the input from the first stage."""
        arrivals = [self.stages[0].latency] * 2
        for stage, terms in zip(self.stages[1:], self.datapath.terms[1:], strict=True):
            arrivals.append(max(arrivals[term.source] for term in terms) + stage.latency)
        return arrivals


def clock_for(factors: Sequence[Factor], fs: float, options: DatapathOptions, is_transposed: bool) -> float:
    """Give the clock, or refuse it. A stage takes a step in a clock, and a plan can pass a rate above both its ends."""
    along = [fs * rate for rate in rates(factors)]
    clock = options.clock or max(along[0], along[-1])
    needs = [
        rate * up if is_transposed else max(rate, rate * up / down)
        for (up, down), rate in zip(factors, along, strict=False)
    ]
    if (needed := max(needs)) <= clock * (1 + RATE_ROUNDING):
        return clock
    given = figure(clock) if options.clock else f"the default of {figure(clock)}"
    number = needs.index(needed) + 1
    cause = f"{given} is too slow for stage {number} ({factors[number - 1]}), which runs at {figure(needed)}"
    remedies = [f"Give [datapath] a clock of {figure(needed)} or more"]
    if is_transposed and needed > max(along):
        remedies.append('remove minimize = "adders", which filters the zeros that raise the rate too')
    elif len(factors) > 1:
        remedies.append("choose other stages with factors in [resample]")
    raise options.place.error("clock", f"{cause}. {', or '.join(remedies)}")


def _stage_circuit(running: RunningStage, most_steps: int, is_one_bit: bool, recalled: tuple[int, ...]) -> StageCircuit:
    stage = running.stage
    assert running.widths
    if stage.cic_stages:
        form = Hogenauer(Cadence.of(stage.factor, [1] * stage.up), stage.cic_stages)
        return StageCircuit(running, form, is_one_bit)
    if graph := stage.taps.graph:
        ticks = range(1 - stage.down, (stage.up - 1) * stage.down + 1)  # the first output is at tick 0
        cadence = Cadence(*(tuple(tick % every == 0 for tick in ticks) for every in stage.factor))
        lag = stage.spread - _REGISTERS_AROUND_A_RING
        in_ram = lag * running.widths.accumulator_bits >= LEAST_RING_BITS and running.taps[1:].any()
        return StageCircuit(running, TransposedForm(cadence, graph, lag if in_ram else None), is_one_bit)
    schedule = cheapest_schedule(running, most_steps)._replace(recalled=recalled)
    line = delay_line(schedule, _UNIT_BITS if is_one_bit else running.widths.input.bits)
    return StageCircuit(running, DirectForm(schedule, line), is_one_bit)
