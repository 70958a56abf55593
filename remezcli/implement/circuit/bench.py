"""A self-checking bench. What it expects comes from the bit-true model, and not from the circuit."""

from collections.abc import Sequence
from math import ceil

import numpy as np

from remezcli.implement.bit_true import BIT_ORDERS, BitTrueFilter
from remezcli.implement.c.text import indented
from remezcli.implement.circuit.circuit import Circuit
from remezcli.implement.circuit.names import top_name
from remezcli.implement.circuit.text import instance, source_file, stream, table, tdata_bits
from remezcli.implement.datapath import Datapath
from remezcli.model.arrays import Array
from remezcli.model.equivalent import equivalent_filter

_NOISY_OUTPUTS, _MOST_NOISY_INPUTS = 256, 16_384  # beyond those that fill the filter
_NOISY_OUTPUTS_OF_A_PHASE = 32  # a tap that is off by one moves about one output in four
_DIGITS_IN_A_ROW = 64
_MOST_CLOCKS = 2**30  # a Verilog integer holds twice this
_USAGE = (
    "This bench checks the module against the outputs of `remez run`. Its input is noise, and the full-scale "
    "samples that give the largest output of each sign. It runs three times, with a reset before each: until "
    "half way, then with both sides stalling at random, and then at full speed, where the module must keep up "
    "with its clock. It prints PASS, or stops by $fatal with a status that is not 0."
)
_CHECKS = """
localparam INTERRUPTED = 0, STALLING = 1, AT_SPEED = 2;
integer run = INTERRUPTED;
integer taken = 0, given = 0, clocks = 0, idle = 0, seed = 1;
reg was_offered = 1'b0;  // at the last clock, and not accepted
reg [31:0] dice = 0;

// The data is undefined between words, and above the sample, so a module that uses it gives itself away.
wire [INPUT_BITS + 7:0] padded = {8'bx, s_axis_tvalid ? input_at(taken) : {INPUT_BITS{1'bx}}};
assign s_axis_tdata = padded[INPUT_TDATA_BITS - 1:0];
wire takes = s_axis_tvalid && s_axis_tready;
wire gives = m_axis_tvalid && m_axis_tready;
wire [31:0] next_input = takes ? taken + 1 : taken;

// Stalls come in four moods: short ones on both sides, one at the output that lasts until the module
// is full, long ones at the input, and a sink that waits for valid.
localparam JITTERY = 0, BLOCKED = 1, STARVED = 2, CAUTIOUS = 3;
reg [1:0] mood = JITTERY;
integer spell = 0;
wire is_over = mood == BLOCKED ? idle >= QUIET : spell >= QUIET + 200 && (mood != CAUTIOUS || gives);
wire offers = run == AT_SPEED || (mood == STARVED ? dice[2:0] == 0 : dice[1:0] != 0);
wire accepts = run == AT_SPEED
    || (mood == CAUTIOUS ? m_axis_tvalid && !gives : mood != BLOCKED && dice[9:8] != 0);

initial forever #5 clk = !clk;

always @(posedge clk) begin
    dice <= $random(seed);
    if (rst) begin
        if (m_axis_tvalid !== 1'b0) $fatal(1, "FAIL: m_axis_tvalid is not low in the reset before run %0d", run);
        rst <= 1'b0;
        {taken, given, clocks, idle} <= 0;
        was_offered <= 1'b0;
    end else begin
        taken <= next_input;
        given <= gives ? given + 1 : given;
        clocks <= clocks + 1;
        spell <= is_over ? 0 : spell + 1;
        if (is_over) mood <= mood + 2'd1;
        idle <= takes || gives ? 0 : idle + 1;
        was_offered <= m_axis_tvalid && !m_axis_tready;
        if (takes || !s_axis_tvalid) s_axis_tvalid <= offers && next_input < INPUTS;
        m_axis_tready <= accepts;

        if (^{s_axis_tready, m_axis_tvalid} === 1'bx)
            $fatal(1, "FAIL: a handshake is undefined in run %0d", run);
        if (was_offered && !m_axis_tvalid)
            $fatal(1, "FAIL: output %0d was withdrawn in run %0d", given, run);
        if (m_axis_tvalid && given == OUTPUTS)
            $fatal(1, "FAIL: there are more than %0d outputs in run %0d", OUTPUTS, run);
        if (m_axis_tvalid && m_axis_tdata !== output_at(given))
            $fatal(1, "FAIL: output %0d is %0d in run %0d, and should be %0d",
                   given, $signed(m_axis_tdata), run, $signed(output_at(given)));
        if (run == AT_SPEED && (takes || gives) && clocks > MOST_CLOCKS)
            $fatal(1, "FAIL: the module does not keep up with its clock");
        if (idle == PATIENCE && (taken < INPUTS || given < OUTPUTS))
            $fatal(1, "FAIL: stuck after %0d inputs and %0d outputs in run %0d", taken, given, run);

        if (run == AT_SPEED && idle == PATIENCE) begin
            $display("PASS: %0d inputs and %0d outputs, with stalls and without", INPUTS, OUTPUTS);
            $finish;
        end else if (run == INTERRUPTED ? taken == INPUTS / 2 : idle == PATIENCE) begin
            run <= run + 1;
            rst <= 1'b1;
            s_axis_tvalid <= 1'b0;
            m_axis_tready <= 1'b0;
        end
    end
end"""


def source(circuit: Circuit, name: str, description: Sequence[str] = ()) -> str:
    """Write the bench's file, with its inputs and the outputs that it expects."""
    datapath, top = circuit.datapath, top_name(name)
    assert datapath.sample_bits
    inputs = _stimulus(datapath)
    frames = np.packbits(inputs, bitorder=BIT_ORDERS[datapath.bit_order]) if datapath.is_one_bit else inputs
    outputs = BitTrueFilter(datapath).process(frames[:, None])[:, 0]
    input_bits, output_bits = circuit.stages[0].input_bits, tdata_bits(datapath.sample_bits)
    # One period of each stage allows for where in their periods the run begins and ends.
    slack = circuit.latency + sum(stage.cadence.steps for stage in circuit.stages)
    most_clocks = min(ceil(len(inputs) * circuit.clock / circuit.fs) + slack, _MOST_CLOCKS)
    body = [
        f"localparam INPUTS = {len(inputs)}, OUTPUTS = {len(outputs)};",
        f"localparam INPUT_BITS = {input_bits}, INPUT_TDATA_BITS = {tdata_bits(input_bits)};",
        f"localparam MOST_CLOCKS = {most_clocks};  // for a run at full speed",
        f"localparam QUIET = {slack};  // clocks in which no word moves, by which the module has done what it can",
        "localparam PATIENCE = QUIET + 1000;  // and by which a run is over",
        "",
        "reg clk = 1'b0, rst = 1'b1, s_axis_tvalid = 1'b0, m_axis_tready = 1'b0;",
        "wire s_axis_tready, m_axis_tvalid;",
        "wire [INPUT_TDATA_BITS - 1:0] s_axis_tdata;",
        f"wire [{output_bits - 1}:0] m_axis_tdata;",
        *instance(top, "dut", stream("s_axis"), stream("m_axis")),
        "",
        *_vectors("input", inputs, input_bits),
        "",
        *_vectors("output", outputs, output_bits),
        *_CHECKS.split("\n"),
    ]
    lines = ["", f"module {top}_tb;", *indented(body), "endmodule"]
    return source_file([_USAGE], description, lines)


def _stimulus(datapath: Datapath) -> Array:
    """Give samples, or bits. Half way through, where the first run is cut off, the filter is full of them."""
    up, down = datapath.factor
    worst = _worst_signs(equivalent_filter(datapath.chain).values, up, down)
    outputs = max(_NOISY_OUTPUTS, _NOISY_OUTPUTS_OF_A_PHASE * up)
    count = len(worst) + max(min(ceil(outputs * down / up), _MOST_NOISY_INPUTS), 2 * down)
    # RandomState's stream is frozen, so a bench is the same with any NumPy.
    noise = np.random.RandomState(0).uniform(-1, 1, count + -(count + 2 * len(worst)) % 8)
    if datapath.is_one_bit:
        return (np.concatenate([worst, -worst, noise]) > 0).astype(np.uint8)
    # The second half of the noise is too quiet to saturate, which could hide a wrong tap.
    noise[len(noise) // 2 :] /= max(1.0, *(each.peak_gain for each in datapath.stages))
    scaled: Array = np.floor(np.concatenate([worst, -worst, noise]) * (datapath.full_scale + 0.5))
    return scaled.astype(np.int64)


def _worst_signs(taps: Array, up: int, down: int) -> Array:
    """Give the signs of the input that makes the largest output. They fill whole periods of `down` inputs."""
    timings = (divmod(output * down, up) for output in range(up))
    newest, phase = max(timings, key=lambda timing: np.abs(taps[timing[1] :: up]).sum())
    signs = np.where(taps[phase::up][::-1] < 0, -1.0, 1.0)
    return np.pad(signs, ((newest + 1 - len(signs)) % down, down - 1 - newest), mode="edge")


def _vectors(name: str, values: Array, bits: int) -> list[str]:
    """Give a table of words, packed in rows to keep the file small, and the function that reads one."""
    digits = -(-bits // 4)
    across, pitch = _DIGITS_IN_A_ROW // digits, 4 * digits
    words = [f"{value % (1 << bits):0{digits}x}" for value in np.pad(values, (0, -len(values) % across)).tolist()]
    separator = "_" if digits > 1 else ""
    rows = (words[first : first + across] for first in range(0, len(words), across))
    items = [f"{across * pitch}'h{separator.join(row)}" for row in rows]
    return [
        *table(f"{name}s", f"reg [{across * pitch - 1}:0]", items),
        f"function [{bits - 1}:0] {name}_at(input integer n);",
        f"    {name}_at = {name}s[n / {across}][({across - 1} - n % {across}) * {pitch} +: {bits}];",
        "endfunction",
    ]
