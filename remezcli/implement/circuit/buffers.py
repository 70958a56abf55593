"""How many words must fit between two stages, so that neither holds the other below the rate that the clock allows.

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

from remezcli.implement.circuit.schedule import Cadence
from remezcli.model.arrays import Array
from remezcli.model.precision import RATE_ROUNDING

SKID_WORDS = 2  # the fewest with which a ready can come from a register
_ROUND_TRIP = 2  # clocks: for a word that is written to be seen, and for the room that it leaves to be seen


class StageTiming(NamedTuple):
    """When a stage moves its words."""

    cadence: Cadence
    period: float  # the clocks that its steps may take
    levels: int  # the clocks from a step to its sum's arrival at the buffer

    def stray(self, moves: Sequence[bool]) -> float:
        """Give the span, in clocks, by which the steps that move a word differ from an even pace."""
        steps = np.flatnonzero(moves) / len(moves)
        return self.period * float(np.ptp(steps - np.arange(len(steps)) / len(steps)))


def buffer_words(timings: Sequence[StageTiming]) -> tuple[int, ...]:
    """Size the buffer before each stage, and the one after the last. The first is 0 where the input needs none."""
    words, may_wait = [SKID_WORDS], False
    for before, stage in reversed(list(zip([None, *timings], timings, strict=False))):
        interval = stage.period / stage.cadence.inputs * (1 + RATE_ROUNDING)
        soonest = _intervals(before.cadence.emits).min() if before else floor(interval)
        may_wait = may_wait or _intervals(stage.cadence.takes).max() > soonest
        if not may_wait:
            words.append(SKID_WORDS if before else 0)
            continue
        clocks = stage.stray(stage.cadence.takes) + _ROUND_TRIP
        if before:  # which stops as soon as the buffer is full, and so needs a word to spare
            clocks += before.stray(before.cadence.emits) + before.levels + interval
        words.append(max(ceil(clocks / interval), SKID_WORDS))
    return tuple(reversed(words))


def _intervals(moves: Sequence[bool]) -> Array:
    """Count the steps from each one that moves a word to the next."""
    steps = np.flatnonzero(moves)
    return np.diff(steps, append=steps[0] + len(moves))
