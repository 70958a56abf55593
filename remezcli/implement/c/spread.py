"""The C for a stage whose taps are spread far apart. It keeps each sample once, and never moves one.

With a spread of M, only every M-th sample meets in a sum, so the delay line is M short lines that take the input in
turn. Each is a ring, and it is the taps that rotate to meet it: their table is written out twice, and read from a place
that moves on by one in each round of the lines.

A half-band stage is its other taps at twice the spread, and its centre tap on the line that is half a round away.
"""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from remezcli.implement.c.fir import FirWriter
from remezcli.implement.c.products import Products
from remezcli.implement.c.stage import Field, StageCode, copier
from remezcli.implement.c.text import block, remark, times
from remezcli.implement.datapath import LONGEST_SLIDING, RunningStage


def needs_rings(stage: RunningStage) -> bool:
    """Tell whether a stage's taps are spread over a delay line too long to slide."""
    return stage.stage.spread > 1 and bool(stage.taps.any()) and stage.stage.history > LONGEST_SLIDING


class RingWriter(FirWriter):
    """Writes a stage on rings. Its rows are the rotations of the taps, and its lanes are neighbouring lines."""

    def code(self) -> StageCode:
        """Write the stage's doubled table, its rings, and the body of its function."""
        site, sample, (taps,) = self._site, self._arithmetic.sample, self._rows
        rounds_to_centre = len(taps) // 2 - 1
        if sample == "int16_t":  # every line starts a word, so that its samples can be loaded in pairs
            taps = np.pad(taps, (len(taps) % 2, 0))
        twice = np.tile(taps, 2)
        rows = sliding_window_view(twice[:-1], len(taps))
        products = Products(rows, site, self._arithmetic, len(taps), unaligned="taps")
        length = site.size("LENGTH", len(taps), "the taps, and the samples in a line")
        lines = site.size("LINES", self._spread, "the lines, which take the input in turn")
        tables = ["", *remark(f"{self._on_the_table()} They stand twice, so that they can start anywhere.")]
        tables += products.table(twice, [f"2 * {length}"])
        choosers = ["size_t newest", *[f"const {sample} *centre"] * (self._centre is not None)]
        groups = [(rows, f"name_taps{site.number} + ({length} - 1 - newest)", "")]
        most_windows = min(site.most_input, self._spread // (1 if self._centre is None else 2))
        outputs = self._outputs(products, groups, choosers, length, "centre[lane * spacing]")
        tables += products.enums({"LANES": [min(lanes, most_windows) for lanes in products.lanes]})
        fields = [
            Field("size_t", "line", "the line whose turn is next"),
            Field("size_t", "newest", "the place in each line for this round's sample"),
            Field(sample, "lines", "each is a ring", (f"{lines} * {length}",)),
            Field(sample, "samples", "new ones, on their way to the lines", (site.block,)),
        ]
        method = (
            f"Only samples that are {self._spread} apart meet in a sum, so it keeps as many short lines. No sample "
            "moves: each takes the place of its line's oldest, and the taps rotate to meet them."
        )
        body = self._rounds(length, lines, rounds_to_centre)
        recall = partial(self._recall, length, lines)
        return StageCode(sample, f"{site.state}.samples", fields, tables + outputs, body, method, recall)

    def _recall(self, length: str, lines: str, delay: str) -> list[str]:
        """Give the statements that read the lines from so far back, and go on to the new samples if they get there."""
        site, state, sample = self._site, self._site.state, self._arithmetic.sample
        kept, fresh = "count", []
        if site.helpers.sizes[delay] < site.most_input:
            kept = f"count <= {delay} ? count : {delay}"  # with <, a delay of 0 draws a warning
            fresh = [f"{copier(sample, site.helpers)}(late + kept, {state}.samples, count - kept);"]
        along = f"for (size_t at = line * {length} + place; n < end; n++, at += {length})"
        each_round = [
            f"const size_t end = kept - n < {lines} - line ? kept : n + {lines} - line;",
            *block(along, [f"late[n] = {state}.lines[at];"]),
            f"place = place + 1 < {length} ? place + 1 : 0;",
        ]
        return [
            f"const size_t over = {delay} % {lines}, borrows = {state}.line < over;",
            f"const size_t rounds = {delay} / {lines} + borrows;",
            f"const size_t kept = {kept};",
            f"size_t line = {state}.line + borrows * {lines} - over;",
            f"size_t place = {state}.newest + ({state}.newest < rounds ? {length} : 0) - rounds;",
            *block("for (size_t n = 0; n < kept; line = 0)", each_round),
            *fresh,
        ]

    def _rounds(self, length: str, lines: str, rounds_to_centre: int) -> list[str]:
        """Give the loop that takes the new samples, as many at a time as there are neighbouring lines for."""
        site, state, sample = self._site, self._site.state, self._arithmetic.sample
        stop, centre, arguments = lines, [], "lines + at, newest"
        if self._centre is not None:
            half = site.size("HALF_ROUND", f"{lines} / 2", "from a line to the one that the centre tap reads")
            rounds = site.size("CENTRE", rounds_to_centre, "the whole rounds back to the centre tap's sample")
            stop, arguments = f"(line < {half} ? {half} : {lines})", f"{arguments}, centre + at"
            centre = [
                "/* In the first half of a round, the other line has yet to take this round's sample. */",
                f"const size_t place = newest + {length} - {rounds} - (line < {half});",
                f"const size_t gap = {half} * {length};",
                f"const {sample} *const others = line < {half} ? lines + gap : lines - gap;",
                f"const {sample} *const centre = others + (place < {length} ? place : place - {length});",
            ]
        store = f"lines[at + newest] = {state}.samples[n];"
        step = [
            f"const size_t line = {state}.line, newest = {state}.newest;",
            f"const size_t left = {stop} - line;",
            "const size_t end = count - written < left ? count : written + left;",
            f"{sample} *const lines = {state}.lines + line * {length};",
            *centre,
            "size_t at = 0;",
            *block(f"for (size_t n = written; n < end; n++, at += {length})", [store]),
            f"{state}.line += end - written;",
            "at = 0;",
        ]
        for lanes in (f"NAME_LANES{site.number}", 1):
            call = f"name_outputs{site.number}({arguments}, {lanes}, 1, output + {site.output_at('written')});"
            advance = f"written += {lanes}, at += {times(lanes, length)}"
            step += block(f"for (; written + {lanes} <= end; {advance})", [call])
        next_round = [f"{state}.line = 0;", f"{state}.newest = newest + 1 < {length} ? newest + 1 : 0;"]
        return block("while (written < count)", step + block(f"if ({state}.line == {lines})", next_round))
