"""A filter or a chain as a Verilog file: its top module, and a module for each stage.

Paths in parallel part after the first stage, and meet in the last. The first stage gives, above each output, the
delayed inputs that the other paths start from, so its delay line serves all.
"""

from collections.abc import Sequence

from remezcli.implement.circuit.buffers import buffer_module
from remezcli.implement.circuit.circuit import Circuit
from remezcli.implement.circuit.names import buffer_name, inner_name, top_name
from remezcli.implement.circuit.stage import stage_module
from remezcli.implement.circuit.text import Word, comment, instance, module, source_file, stream, tdata_bits


def source(circuit: Circuit, name: str, description: Sequence[str] = ()) -> str:
    """Write the Verilog file, which holds every module that the filter needs."""
    top = top_name(name)
    lines = _top_module(top, circuit)
    for number, stage in enumerate(circuit.stages, 1):
        buffer = buffer_name(top, circuit.buffers[number])
        lines += stage_module(inner_name(top, f"stage{number}"), number, stage, buffer)
    for each in dict.fromkeys(circuit.buffers + circuit.path_buffers):
        lines += buffer_module(buffer_name(top, each), each) if each.words else []
    return source_file(_usage(circuit), description, lines)


def _usage(circuit: Circuit) -> list[str]:
    first = circuit.stages[0]
    bits = first.widths.input.bits
    words = f"Samples are {bits}-bit two's complement, one in each word."
    if first.is_one_bit:
        words = (
            "Each input word holds one bit, 1 for the largest sample and 0 for its negative. "
            f"Outputs are {bits}-bit two's complement."
        )
    if first.input_bits % 8:
        words += " An input is in the low bits of tdata, and the bits above it are ignored."
    if bits % 8:
        words += " An output's sign is extended to whole bytes."
    summary = circuit.in_words()
    return [
        f"The ports are AXI-Stream, and either side may stall. {words} The outputs are those of `remez run`. "
        "While every output is accepted at once, inputs that come at an even pace, up to fs, never have to wait. "
        "rst is synchronous and active high, and one clock of it leaves the filter silent. "
        "While it is high, m_axis_tvalid and s_axis_tready are low.",
        f"{summary[0].upper()}{summary[1:]}.",
    ]


def _top_module(name: str, circuit: Circuit) -> list[str]:
    first, *others = circuit.buffers
    # Each block's instance, its module, and the width of its output.
    blocks = [("input_buffer", buffer_name(name, first), first.bits)] if first.words else []
    blocks += [(f"stage{n}", inner_name(name, f"stage{n}"), each.bits) for n, each in enumerate(others, 1)]
    input_bits, output_bits = tdata_bits(first.bits), tdata_bits(others[-1].bits)
    paths, sources = _parallel_paths(circuit, name) if circuit.path_buffers else ([], {})
    wires, instances = ["wire is_ready;"], []
    before = [f"s_axis_tdata[{first.bits - 1}:0]", "s_axis_tvalid", "is_ready"]
    for block, module_name, bits in blocks:
        instances += instance(module_name, block, sources.get(block, before), stream(block))
        data, valid, ready = before = stream(block)
        wires += [f"wire [{bits - 1}:0] {data};", f"wire {valid}, {ready};"]
    body = wires + paths + instances
    if spare := input_bits - first.bits:  # Verilator allows an unused wire whose name says so
        body.append(f"wire [{spare - 1}:0] unused_bits = s_axis_tdata[{input_bits - 1}:{first.bits}];")
    body += [
        "// No word moves in a reset, from its first clock on.",
        "assign s_axis_tready = is_ready && !rst;",
        f"assign m_axis_tvalid = {valid} && !rst;",
        f"assign m_axis_tdata = {Word(data, others[-1].bits).widened(output_bits)};",
        f"assign {ready} = m_axis_tready;",
    ]
    return module(name, "The top module.", input_bits, output_bits, body)


def _parallel_paths(circuit: Circuit, top: str) -> tuple[list[str], dict[str, list[str]]]:
    """Give the lines that part and join the paths, and the stream that each stage after the first takes."""
    at_the_fork, (of_the_first, *delayed) = _parted(circuit)
    outputs = {number: stream(f"stage{number}") for number in range(2, len(circuit.stages))} | {1: of_the_first}
    taken = []
    for terms in circuit.datapath.terms[1:]:  # which read the delayed inputs in their order
        taken.append([outputs[term.source] if term.source else delayed.pop(0) for term in terms])
    at_the_sum, total = _met(circuit, taken.pop(), top)
    return at_the_fork + at_the_sum, {f"stage{number}": only for number, (only,) in enumerate([*taken, [total]], 2)}


def _parted(circuit: Circuit) -> tuple[list[str], list[list[str]]]:
    """Share the first stage's stream among its readers. Give the lines, and the streams: its own, then inputs."""
    first, (data, valid, ready) = circuit.stages[0], stream("stage1")
    widths = [first.widths.output.bits, *[first.input_bits] * len(first.carried)]
    streams = [stream(f"fork{number}") for number in range(len(widths))]
    lines = comment("Stage 1's output, and above it the delayed inputs. A word moves when all its readers can take it.")
    readies, low = [own_ready for _, _, own_ready in streams], 0
    lines.append(f"wire {', '.join(readies)};")
    for bits, (own_data, own_valid, own_ready) in zip(widths, streams, strict=True):
        others = [each for each in readies if each != own_ready]
        lines.append(f"wire [{bits - 1}:0] {own_data} = {data}[{low + bits - 1}:{low}];")
        lines.append(f"wire {own_valid} = {' && '.join([valid, *others])};")
        low += bits
    return [*lines, f"assign {ready} = {' && '.join(readies)};"], streams


def _met(circuit: Circuit, sources: list[list[str]], top: str) -> tuple[list[str], list[str]]:
    """Add the paths, each after a FIFO in which it waits for the slowest. Give the lines, and the sum's stream."""
    total, (data, valid, ready) = circuit.stages[-1].widths.input, stream("paths")
    lines = [*comment("Each path waits for the others in a FIFO, and then all are added."), f"wire {valid}, {ready};"]
    addends, valids = [], []
    for number, (term, buffer) in enumerate(zip(circuit.datapath.terms[-1], circuit.path_buffers, strict=True), 1):
        word = circuit.datapath.words[term.source]
        own_data, own_valid, own_ready = own = stream(f"path{number}")
        lines += [f"wire [{word.bits - 1}:0] {own_data};", f"wire {own_valid};"]
        lines.append(f"wire {own_ready} = {valid} && {ready};")
        lines += instance(buffer_name(top, buffer), f"path{number}", sources[number - 1], own)
        aligned = Word(own_data, word.bits).widened(total.bits, total.frac_bits - word.frac_bits)
        addends.append(f"{'+' if term.sign > 0 else '-'} {aligned}")
        valids.append(own_valid)
    lines.append(f"wire [{total.bits - 1}:0] {data} = {' '.join(addends).removeprefix('+ ')};")
    return [*lines, f"assign {valid} = {' && '.join(valids)};"], [data, valid, ready]
