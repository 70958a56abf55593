"""The buffers between stages, each deep enough that neither stage holds the other below the rate of the clock.

A stage that keeps up on average can still be late for one word and early for the next. Suppose that each spaced its
steps evenly through the time that its period may take. Its words would then stray from an even pace by a known span,
and a buffer that covers the spans on both of its sides would never fill. The real stages take each step as soon as they
can, so they are never behind that schedule. A full buffer also stops the steps that are under way, so it must cover
the pipeline's depth too.

So, while the output is always accepted, an input that comes at an even pace never has to wait.
"""

from collections.abc import Sequence
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from remezcli.implement.circuit.pipeline import Pipeline
from remezcli.implement.circuit.text import clocked, module, unsigned
from remezcli.model.arrays import Array
from remezcli.model.precision import RATE_ROUNDING

_SKID_WORDS = 2  # the fewest with which a ready can come from a register
_ROUND_TRIP = 2  # clocks: for a word that is written to be seen, and for the room that it leaves to be seen


class Buffer(NamedTuple):
    """A FIFO at a stage's input or output: its depth in words, and their width."""

    words: int
    bits: int


def buffers_around(stages: Sequence[Pipeline], periods: Sequence[float]) -> list[Buffer]:
    """Size the buffer before each stage, and the one after the last. The first is empty where the input needs none.

    `periods` has the clocks that each stage's steps may take.
    """
    buffers, may_wait = [Buffer(_SKID_WORDS, stages[-1].output_bits)], False
    for number in reversed(range(len(stages))):
        stage, before = stages[number], stages[number - 1] if number else None
        interval = periods[number] / stage.cadence.inputs * (1 + RATE_ROUNDING)
        soonest = _intervals(before.cadence.emits).min() if before else floor(interval)
        may_wait = may_wait or _intervals(stage.cadence.takes).max() > soonest
        words = _SKID_WORDS if before else 0
        if may_wait:
            clocks = periods[number] * _stray(stage.cadence.takes) + _ROUND_TRIP
            if before:  # which stops as soon as the buffer is full, and so needs a word to spare
                clocks += periods[number - 1] * _stray(before.cadence.emits) + before.level + interval
            words = max(ceil(clocks / interval), _SKID_WORDS)
        buffers.insert(0, Buffer(words, before.output_bits if before else stage.input_bits))
    return buffers


def _stray(moves: Sequence[bool]) -> float:
    """Give the span, in periods, by which the steps that move a word differ from an even pace."""
    steps = np.flatnonzero(moves) / len(moves)
    return float(np.ptp(steps - np.arange(len(steps)) / len(steps)))


def _intervals(moves: Sequence[bool]) -> Array:
    """Count the steps from each one that moves a word to the next."""
    steps = np.flatnonzero(moves)
    return np.diff(steps, append=steps[0] + len(moves))


def buffer_module(name: str, buffer: Buffer) -> list[str]:
    """Define a buffer's module: a skid buffer for two words, and a FIFO for more."""
    return _skid_buffer(name, buffer.bits) if buffer.words == _SKID_WORDS else _fifo(name, buffer)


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
