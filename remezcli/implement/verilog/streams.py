"""AXI-Stream: the ports that every module has, how two modules are joined, and the buffer between them."""

from collections.abc import Sequence

from remezcli.implement.c.text import indented
from remezcli.implement.circuit.buffers import SKID_WORDS
from remezcli.implement.circuit.circuit import Buffer
from remezcli.implement.verilog.text import clocked, comment, unsigned


def tdata_bits(sample_bits: int) -> int:
    """Give the width of a top module's tdata, in bits. AXI-Stream carries whole bytes."""
    return sample_bits + -sample_bits % 8


def module(name: str, about: str, input_bits: int, output_bits: int, body: Sequence[str]) -> list[str]:
    """Define a module with a clock, a reset, and a stream in and out whose data have these widths."""
    ports = [
        "input  wire        clk,",
        "input  wire        rst,",
        f"input  wire {f'[{input_bits - 1}:0]':6} s_axis_tdata,",
        "input  wire        s_axis_tvalid,",
        "output wire        s_axis_tready,",
        f"output wire {f'[{output_bits - 1}:0]':6} m_axis_tdata,",
        "output wire        m_axis_tvalid,",
        "input  wire        m_axis_tready",
    ]
    return ["", *comment(about), f"module {name} (", *indented(ports), ");", *indented(body), "endmodule"]


def stream(prefix: str) -> list[str]:
    """Name a stream's data, valid and ready."""
    return [f"{prefix}_tdata", f"{prefix}_tvalid", f"{prefix}_tready"]


def instance(module_name: str, name: str, source: Sequence[str], sink: Sequence[str]) -> list[str]:
    """Instantiate a module between two streams, each given as its data, valid and ready."""

    def joined(port: str, wires: Sequence[str]) -> str:
        return ", ".join(f".{each}({wire})" for each, wire in zip(stream(port), wires, strict=True))

    connections = [".clk(clk), .rst(rst),", f"{joined('s_axis', source)},", joined("m_axis", sink)]
    return [f"{module_name} {name} (", *indented(connections), ");"]


def buffer_module(name: str, buffer: Buffer) -> list[str]:
    """Define a buffer's module: a skid buffer for two words, and a FIFO for more."""
    return _skid_buffer(name, buffer.bits) if buffer.words == SKID_WORDS else _fifo(name, buffer)


def _fifo(name: str, buffer: Buffer) -> list[str]:
    words, bits = buffer
    place_bits, count_bits = (words - 1).bit_length(), words.bit_length()
    first, step, last = (unsigned(place, place_bits) for place in (0, 1, words - 1))
    none, one, all_but_one = (unsigned(count, count_bits) for count in (0, 1, words - 1))
    resets = [f"head <= {first};", f"tail <= {first};", f"count <= {none};", "has_word <= 1'b0;", "has_room <= 1'b1;"]
    moves = [
        f"if (takes) tail <= tail == {last} ? {first} : tail + {step};",
        f"if (gives) head <= head == {last} ? {first} : head + {step};",
        "if (takes != gives) begin",
        f"    count <= takes ? count + {one} : count - {one};",
        f"    has_word <= takes || count != {one};",
        f"    has_room <= gives || count != {all_but_one};",
        "end",
    ]
    body = [
        f"reg [{bits - 1}:0] words [0:{words - 1}];",
        f"reg [{place_bits - 1}:0] head, tail;",
        f"reg [{count_bits - 1}:0] count;",
        "reg has_word, has_room;",
        "wire takes = s_axis_tvalid && has_room;",
        "wire gives = has_word && m_axis_tready;",
        *clocked(["if (takes) words[tail] <= s_axis_tdata;"]),
        *clocked(moves, resets),
        "assign s_axis_tready = has_room;",
        "assign m_axis_tdata = words[head];",
        "assign m_axis_tvalid = has_word;",
    ]
    return module(name, f"A FIFO of {words} words, which evens out the stages' pace.", bits, bits, body)


def _skid_buffer(name: str, bits: int) -> list[str]:
    about = (
        "A skid buffer. It has room for a second word, so its ready comes from a register, and no stall has to "
        "reach further back than one stage in a clock."
    )
    flags = [
        "if (rst) begin",
        "    has_word <= 1'b0;",
        "    has_spare <= 1'b0;",
        "end else if (is_free) begin",
        "    has_word <= has_spare || s_axis_tvalid;",
        "    has_spare <= 1'b0;",
        "end else if (s_axis_tvalid) begin",
        "    has_spare <= 1'b1;",
        "end",
    ]
    words = ["if (is_free) word <= has_spare ? spare : s_axis_tdata;", "if (!has_spare) spare <= s_axis_tdata;"]
    body = [
        f"reg [{bits - 1}:0] word, spare;",
        "reg has_word, has_spare;",
        "wire is_free = !has_word || m_axis_tready;",
        *clocked([*flags, *words]),
        "assign s_axis_tready = !has_spare;",
        "assign m_axis_tdata = word;",
        "assign m_axis_tvalid = has_word;",
    ]
    return module(name, about, bits, bits, body)
