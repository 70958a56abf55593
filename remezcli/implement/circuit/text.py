"""Words, tables and AXI-Stream modules as Verilog writes them. Every width is explicit, so that no linter objects."""

import re
from collections.abc import Sequence
from itertools import groupby
from textwrap import wrap
from typing import NamedTuple

from remezcli.implement.c.text import indented
from remezcli.implement.parts import commented

_COLUMNS = 100
# Tools take a comment that holds one of these for an instruction.
_PRAGMA_WORDS = re.compile(r"(?i)verilator|synthesis|synopsys|pragma|translate_o|altera|xilinx|cadence|exemplar")


class Word(NamedTuple):
    """A signed register or wire."""

    name: str
    bits: int

    def declared(self, kind: str = "reg") -> str:
        """Give its declaration, without the semicolon."""
        return f"{kind} signed [{self.bits - 1}:0] {self.name}"

    def widened(self, bits: int, shift: int = 0) -> str:
        """Give it shifted left, and with its sign extended to so many bits."""
        return joined(self.parts(bits, shift))

    def parts(self, bits: int, shift: int) -> list[str]:
        """Give the parts of the concatenation that `widened` makes."""
        spare = bits - self.bits - shift
        assert spare >= 0
        return [*[repeated(self.sign, spare)] * bool(spare), self.name, *[unsigned(0, shift)] * bool(shift)]

    @property
    def cleared(self) -> str:
        """The statement that sets it to 0."""
        return f"{self.name} <= {signed(0, self.bits)};"

    @property
    def sign(self) -> str:
        """The expression for its sign bit."""
        return f"{self.name}[{self.bits - 1}]"


def repeated(bit: str, count: int) -> str:
    """Give the replication of a bit, `count` times."""
    return bit if count == 1 else f"{{{count}{{{bit}}}}}"


def joined(parts: Sequence[str]) -> str:
    """Give a concatenation, the most significant part first."""
    return parts[0] if len(parts) == 1 else f"{{{', '.join(parts)}}}"


def registers(words: Sequence[Word]) -> list[str]:
    """Declare words, with neighbours of one width together."""
    lines = []
    for bits, alike in groupby(words, key=lambda word: word.bits):
        kind = Word("", bits).declared()
        names = wrap(", ".join(word.name for word in alike), _COLUMNS - len(kind))
        lines += [f"{kind}{line.rstrip(',')};" for line in names]
    return lines


def signed(value: int, bits: int) -> str:
    """Write a signed decimal literal of this width."""
    return f"{'-' if value < 0 else ''}{bits}'sd{abs(value)}"


def unsigned(value: int, bits: int) -> str:
    """Write an unsigned decimal literal of this width."""
    return f"{bits}'d{value}"


def begin_end(opening: str, body: Sequence[str]) -> list[str]:
    """Give a statement and what it governs, on one line where that is a short one."""
    if len(body) == 1 and len(line := f"{opening} {body[0]}") <= _COLUMNS:
        return [line]
    return [f"{opening} begin", *indented(body), "end"]


def clocked(moves: Sequence[str], resets: Sequence[str] = (), enable: str = "") -> list[str]:
    """Give the block that makes these moves at each rising edge for which `enable` holds, or the resets in a reset."""
    if resets:
        otherwise = f"else if ({enable})" if enable else "else"
        moves = ["if (rst) begin", *indented(resets), f"end {otherwise} begin", *indented(moves), "end"]
    elif enable:
        moves = begin_end(f"if ({enable})", moves)
    return ["always @(posedge clk) begin", *indented(moves), "end"]


def table(name: str, kind: str, items: Sequence[str]) -> list[str]:
    """Declare a constant array, in the form from which FPGA tools infer a ROM."""
    entries = [f"{name}[{index}] = {item};" for index, item in enumerate(items)]
    width = max(map(len, entries))
    across = max(_COLUMNS // (width + 1), 1)
    rows = (entries[first : first + across] for first in range(0, len(entries), across))
    lines = [" ".join(entry.ljust(width) for entry in row) for row in rows]
    return [f"{kind} {name} [0:{len(items) - 1}];", "initial begin", *indented(lines), "end"]


def comment(text: str) -> list[str]:
    """Wrap text into lines of comment."""
    return [f"// {line}" for line in wrap(text, _COLUMNS)]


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

    def connected(port: str, wires: Sequence[str]) -> str:
        return ", ".join(f".{each}({wire})" for each, wire in zip(stream(port), wires, strict=True))

    connections = [".clk(clk), .rst(rst),", f"{connected('s_axis', source)},", connected("m_axis", sink)]
    return [f"{module_name} {name} (", *indented(connections), ");"]


def source_file(paragraphs: Sequence[str], description: Sequence[str], modules: Sequence[str]) -> str:
    """Join a whole file. The spec in `description` is TOML, whose escapes keep the user's text as it was."""
    notes = [line for paragraph in paragraphs for line in (*wrap(paragraph, _COLUMNS), "")]
    inert = [_PRAGMA_WORDS.sub(lambda word: f"\\u{ord(word[0][0]):04X}{word[0][1:]}", line) for line in description]
    lines = [
        *commented("//", inert, notes),
        "",
        "`timescale 1ns / 1ps",
        "`default_nettype none",
        *comment("The file's name is free, and it holds every module that it needs."),
        "/* verilator lint_off DECLFILENAME */",
        *modules,
        "",
        "/* verilator lint_on DECLFILENAME */",
        "`default_nettype wire",
    ]
    return "\n".join(lines) + "\n"
