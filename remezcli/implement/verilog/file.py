"""A filter or a chain as a Verilog file: its top module, and a module for each stage."""

from remezcli.implement.circuit.circuit import Circuit
from remezcli.implement.parts import Unit
from remezcli.implement.verilog.names import buffer_name, inner_name, top_name
from remezcli.implement.verilog.paths import wiring
from remezcli.implement.verilog.stage import stage_module
from remezcli.implement.verilog.streams import buffer_module, instance, module, stream, tdata_bits
from remezcli.implement.verilog.text import Word, source_file


def source(unit: Unit) -> str:
    """Write the Verilog file, which holds every module that the filter needs."""
    circuit, top = unit.circuit, top_name(unit.name)
    assert circuit
    lines = _top_module(top, circuit)
    for number, stage in enumerate(circuit.stages, 1):
        buffer = buffer_name(top, circuit.buffers[number])
        lines += stage_module(inner_name(top, f"stage{number}"), number, stage, buffer)
    for each in dict.fromkeys([*circuit.buffers, *(path.buffer for path in circuit.paths)]):
        lines += buffer_module(buffer_name(top, each), each) if each.words else []
    return source_file(_usage(circuit), unit.comment, lines)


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
    entry = [f"s_axis_tdata[{first.bits - 1}:0]", "s_axis_tvalid", "is_ready"]
    links = [entry, *(stream(block) for block, _, _ in blocks)]
    body = ["wire is_ready;"]
    for (_, _, bits), (data, valid, ready) in zip(blocks, links[1:], strict=True):
        body += [f"wire [{bits - 1}:0] {data};", f"wire {valid}, {ready};"]
    sources = links[:-1]
    if circuit.paths:
        lines, sources[1 - len(others) :] = wiring(circuit, name)
        body += lines
    for (block, module_name, _), source, sink in zip(blocks, sources, links[1:], strict=True):
        body += instance(module_name, block, source, sink)
    if spare := input_bits - first.bits:  # Verilator allows an unused wire whose name says so
        body.append(f"wire [{spare - 1}:0] unused_bits = s_axis_tdata[{input_bits - 1}:{first.bits}];")
    data, valid, ready = links[-1]
    body += [
        "// No word moves in a reset, from its first clock on.",
        "assign s_axis_tready = is_ready && !rst;",
        f"assign m_axis_tvalid = {valid} && !rst;",
        f"assign m_axis_tdata = {Word(data, others[-1].bits).widened(output_bits)};",
        f"assign {ready} = m_axis_tready;",
    ]
    return module(name, "The top module.", input_bits, output_bits, body)
