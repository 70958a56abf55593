"""Paths in parallel, in the top module: where they part after the first stage, and where they meet in the last.

The first stage gives, above each output, the delayed inputs that the other paths start from. So its delay line serves
all.
"""

from collections.abc import Sequence

from remezcli.implement.circuit.circuit import Circuit
from remezcli.implement.verilog.names import buffer_name
from remezcli.implement.verilog.streams import instance, stream
from remezcli.implement.verilog.text import Word, comment
from remezcli.model.chain import Term


def wiring(circuit: Circuit, top: str) -> tuple[list[str], list[list[str]]]:
    """Give the lines that part and join the paths, and the stream that each stage after the first takes."""
    at_the_fork, (of_the_first, *delayed) = _parted(circuit)
    inputs = iter(delayed)  # in the order in which the stages read them

    def source(term: Term) -> list[str]:
        return next(inputs) if not term.source else of_the_first if term.source == 1 else stream(f"stage{term.source}")

    *between, paths = ([source(term) for term in terms] for terms in circuit.datapath.terms[1:])
    at_the_sum, total = _met(circuit, paths, top)
    return [*at_the_fork, *at_the_sum], [*(only for (only,) in between), total]


def _parted(circuit: Circuit) -> tuple[list[str], list[list[str]]]:
    """Share the first stage's stream among its readers. Give the lines, and the streams: its own, then inputs."""
    first, (data, valid, ready) = circuit.stages[0], stream("stage1")
    widths = [first.widths.output.bits, *[first.input_bits] * len(first.recalled)]
    streams = [stream(f"fork{number}") for number in range(len(widths))]
    lines = comment("Stage 1's output, and above it the delayed inputs. A word moves when all its readers can take it.")
    lines += [f"wire {', '.join(each[2] for each in streams)};"]
    low = 0
    for bits, (own_data, own_valid, own_ready) in zip(widths, streams, strict=True):
        others = [each[2] for each in streams if each[2] != own_ready]
        lines.append(f"wire [{bits - 1}:0] {own_data} = {data}[{low + bits - 1}:{low}];")
        lines.append(f"wire {own_valid} = {' && '.join([valid, *others])};")
        low += bits
    return [*lines, f"assign {ready} = {' && '.join(each[2] for each in streams)};"], streams


def _met(circuit: Circuit, sources: Sequence[list[str]], top: str) -> tuple[list[str], list[str]]:
    """Add the paths, each after a FIFO in which it waits for the slowest. Give the lines, and the sum's stream."""
    total, (data, valid, ready) = circuit.stages[-1].widths.input, stream("paths")
    lines = [*comment("Each path waits for the others in a FIFO, and then all are added."), f"wire {valid}, {ready};"]
    addends, valids = [], []
    for number, (term, word, buffer) in enumerate(circuit.paths, 1):
        own_data, own_valid, own_ready = own = stream(f"path{number}")
        lines += [f"wire [{word.bits - 1}:0] {own_data};", f"wire {own_valid};"]
        lines.append(f"wire {own_ready} = {valid} && {ready};")
        lines += instance(buffer_name(top, buffer), f"path{number}", sources[number - 1], own)
        aligned = Word(own_data, word.bits).widened(total.bits, total.frac_bits - word.frac_bits)
        addends.append(f"{'+' if term.sign > 0 else '-'} {aligned}")
        valids.append(own_valid)
    lines.append(f"wire [{total.bits - 1}:0] {data} = {' '.join(addends).removeprefix('+ ')};")
    return [*lines, f"assign {valid} = {' && '.join(valids)};"], [data, valid, ready]
