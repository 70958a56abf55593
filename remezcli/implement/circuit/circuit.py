"""The circuit that runs a `Datapath` at a clock: its stages and buffers, its cost and its latency."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple
from math import ceil, floor
from typing import NamedTuple

from remezcli.errors import bad_file
from remezcli.implement.circuit.buffers import Buffer, buffers_around
from remezcli.implement.circuit.pipeline import Cost, Pipeline
from remezcli.implement.circuit.stage import stage_pipeline
from remezcli.implement.datapath import Datapath
from remezcli.model.chain import Factor, rates
from remezcli.model.datapath_options import DatapathOptions
from remezcli.model.figures import counted, figure
from remezcli.model.precision import RATE_ROUNDING


class Circuit(NamedTuple):
    """A network of stages, each with multipliers of its own. Make one with `of`."""

    datapath: Datapath
    stages: list[Pipeline]
    buffers: list[Buffer]  # before each stage, and after the last
    fs: float
    clock: float

    @classmethod
    def of(cls, datapath: Datapath, fs: float, options: DatapathOptions) -> Circuit:
        """Describe real integer taps, for one channel."""
        factors = [each.stage.factor for each in datapath.stages]
        clock = clock_for(factors, fs, options, any(each.stage.taps.graph for each in datapath.stages))
        stages, periods = [], []
        recalled = [term.delay for terms in datapath.terms[1:] for term in terms if not term.source]
        for number, (running, rate) in enumerate(zip(datapath.stages, rates(factors), strict=False), 1):
            if not running.taps.any():
                raise bad_file("", f"every tap of stage {number} is 0, so there is nothing to build. Add more bits")
            periods.append(clock / (fs * rate) * running.down)
            steps, is_first = floor(periods[-1] * (1 + RATE_ROUNDING)), number == 1
            stages.append(stage_pipeline(running, steps, datapath.is_one_bit and is_first, recalled * is_first))
        return cls(datapath, stages, buffers_around(stages, periods), fs, clock)

    @property
    def path_buffers(self) -> list[Buffer]:
        """For each path that the last stage adds, the FIFO in which it waits for the others; none in a series."""
        sources, arrivals = [term.source for term in self.datapath.terms[-1]], self._arrivals()
        slowest, buffers = max(arrivals[source] for source in sources), []
        for source in sources if len(sources) > 1 else ():
            # A stage may also wait for its turn, for up to one sample.
            waiting = ceil((slowest - arrivals[source]) * self.fs / self.clock) + len(self.stages)
            buffers.append(Buffer(waiting, self.datapath.words[source].bits))
        return buffers

    @property
    def cost(self) -> Cost:
        """The hardware of every stage and buffer."""
        buffers = self.buffers + self.path_buffers
        around = Cost(adders=len(self.path_buffers[1:]), register_bits=sum(words * bits for words, bits in buffers))
        return Cost(*map(sum, zip(astuple(around), *(astuple(stage.cost) for stage in self.stages), strict=True)))

    @property
    def latency(self) -> int:
        """The clocks from the first input to the first output, where nothing stalls."""
        return bool(self.buffers[0].words) + self._arrivals()[-1] + bool(self.path_buffers)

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
