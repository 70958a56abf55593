"""The names of a filter's modules, and of its bench."""

import re

from remezcli.implement.circuit.buffers import Buffer

# IEEE 1800-2017, annex B, since many tools read a .v file as SystemVerilog. C's keywords never get this far.
_KEYWORDS = """accept_on alias always always_comb always_ff always_latch assign assume automatic before begin bind bins
binsof bit buf bufif0 bufif1 byte casex casez cell chandle checker clocking cmos config constraint context cover
covergroup coverpoint cross deassign defparam design disable dist edge end endcase endchecker endclass endclocking
endconfig endfunction endgenerate endgroup endinterface endmodule endpackage endprimitive endprogram endproperty
endspecify endsequence endtable endtask event eventually expect extends final first_match force foreach forever fork
forkjoin function generate genvar global highz0 highz1 iff ifnone ignore_bins illegal_bins implements implies import
incdir include initial inout input inside instance integer interconnect interface intersect join join_any join_none
large let liblist library local localparam logic longint macromodule matches medium modport module nand negedge nettype
nexttime nmos nor noshowcancelled notif0 notif1 null output package packed parameter pmos posedge primitive priority
program property pull0 pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure randc randcase randsequence
rcmos real realtime ref reg reject_on release repeat rnmos rpmos rtran rtranif0 rtranif1 s_always s_eventually
s_nexttime s_until s_until_with scalared sequence shortint shortreal showcancelled small soft solve specify specparam
string strong strong0 strong1 super supply0 supply1 sync_accept_on sync_reject_on table tagged task throughout
timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior trireg type unique unique0 until until_with
untyped use uwire var vectored wait wait_order wand weak weak0 weak1 wildcard wire with within wor xnor"""
_OF_TOOLS = "wone wreal mailbox process semaphore TOP"
_RESERVED = frozenset(f"{_KEYWORDS} {_OF_TOOLS}".split())
# Verilator objects to a top module that has a port or a wire of its own name.
_STREAM = r"[sm]_axis|input_buffer|paths|(stage|fork|path)\d+"
_SIGNAL = re.compile(rf"clk|rst|is_ready|unused_bits|({_STREAM})_t(data|valid|ready)")


def top_name(identifier: str) -> str:
    """Name the top module, with a prefix if the filter's name is a keyword or one of its own signals."""
    return f"fir_{identifier}" if identifier in _RESERVED or _SIGNAL.fullmatch(identifier) else identifier


def inner_name(top: str, role: str) -> str:
    """Name a module under the top one. No filter's name has two underscores together, so it cannot clash."""
    return f"{top}__{role}"


def buffer_name(top: str, buffer: Buffer) -> str:
    """Name the module of a buffer of this size."""
    return inner_name(top, f"buffer{buffer.words}x{buffer.bits}")
