"""The C for a stage whose taps are spread far apart. It keeps each sample once, and never moves one.

With a spread of M, only every M-th sample meets in a sum, so the delay line is M short lines that take the input in
turn. Each is a ring, and it is the taps that turn to meet it: their table is written out twice, and read from a place
that moves on by one in each round of the lines.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from remezcli.formats.write.c_source.arithmetic import Arithmetic
from remezcli.formats.write.c_source.fir import FirWriter
from remezcli.formats.write.c_source.stage import Site, StageCode, table, zeroed
from remezcli.formats.write.c_text import block, literal
from remezcli.model.arrays import Array
from remezcli.model.datapath import RunningStage

_LONGEST_SLIDING = 192  # samples: a shorter line slides for less than a ring costs, and keeps its taps' symmetry


def needs_rings(stage: RunningStage) -> bool:
    return stage.stage.spread > 1 and stage.stage.history > _LONGEST_SLIDING


class RingWriter(FirWriter):
    """Its rows are the turns of the taps, and its lanes are neighbouring lines."""

    def __init__(self, stage: RunningStage, site: Site, arithmetic: Arithmetic, output_type: str) -> None:
        super().__init__(stage, site, arithmetic, output_type)
        self._spread, (taps,) = stage.stage.spread, self._rows
        self._twice = np.append(taps, taps[:-1])
        self._rows = sliding_window_view(self._twice, len(taps))
        self._spacing = len(taps)

    def _rows_of(self, stage: RunningStage) -> Array:
        return stage.taps[None, ::-1]

    def _has_adjacent_taps(self, stage: RunningStage) -> bool:
        return True

    def code(self) -> StageCode:
        site, sample, length, spread = self._site, self._arithmetic.sample, self._spacing, self._spread
        items = [literal(value, self._tap) for value in self._twice.tolist()]
        taps = table(self._tap, f"name_taps{site.number}[{len(items)}]", items)
        chooser = f"const NAME_FLASH {self._tap} *taps"
        outputs, _ = self._outputs([(self._rows, "taps", "0")], chooser, min(site.most_input, spread))
        fields = [
            f"{sample} samples[{site.most_input}]; /* new ones, on their way to the lines */",
            f"{sample} lines[{spread} * {length}];",
            "size_t line, newest; /* the line whose turn is next, and the place in each for this round's sample */",
        ]
        reset = [*zeroed(f"{site.state}.lines", spread * length), f"{site.state}.line = {site.state}.newest = 0;"]
        return StageCode(sample, f"{site.state}.samples", fields, reset, [*taps, *outputs], self._rounds(chooser))

    def _rounds(self, taps: str) -> list[str]:
        """Give the loop that takes the new samples, as far as the end of a round at a time."""
        site, length, spread = self._site, self._spacing, self._spread
        state = site.state
        step = [
            f"const size_t left = {spread} - {state}.line, newest = {state}.newest;",
            "const size_t end = count - written < left ? count : written + left;",
            f"{taps} = name_taps{site.number} + ({length - 1} - newest);",
            f"{self._arithmetic.sample} *window = {state}.lines + {state}.line * {length};",
            *block(
                "for (size_t n = written; n < end; n++)",
                [f"window[(n - written) * {length} + newest] = {state}.samples[n];"],
            ),
            f"{state}.line += end - written;",
        ]
        for lanes in (f"NAME_LANES{site.number}", "1"):
            call = f"name_outputs{site.number}(window, taps, {lanes}, output + {site.output_at('written')});"
            step += block(f"for (; written + {lanes} <= end; written += {lanes}, window += {lanes} * {length})", [call])
        next_round = [f"{state}.line = 0;", f"{state}.newest = newest < {length - 1} ? newest + 1 : 0;"]
        return block("while (written < count)", step + block(f"if ({state}.line == {spread})", next_round))
