"""The C for a stage with taps.

Its table has a *row* for each phase, or for each part of a complex output, in the order of the window: oldest first.
A bank's table has those rows for each member in turn, and all share the window and the code.

Outputs are made in *batches*. A batch takes several turns, and in each its lanes filter windows that are as many apart
as there are turns. Where the rate changes by a fraction, lanes are whole periods apart, so they have the same phase.
"""

import numpy as np

from remezcli.implement.c.arithmetic import Arithmetic
from remezcli.implement.c.kernels import EACH_LANE, FEW_LANES
from remezcli.implement.c.products import Products
from remezcli.implement.c.stage import Field, Pace, Site, StageCode, each_output, sliding_stage, to_the_next_window
from remezcli.implement.c.text import block, function, literal, remark, times
from remezcli.implement.c.vector_kernel import Unaligned
from remezcli.implement.datapath import RunningStage
from remezcli.model.arrays import Array

_MOST_ROWS_WRITTEN_OUT = 2  # the phases of a half-band differ most, and gain most from code of their own

RowGroups = list[tuple[Array, str, str]]  # rows that share their code, the C for one, and for its output's offset


class FirWriter:
    """Writes a stage whose window slides along a buffer.

    A half-band stage that is spread is its other taps at twice the spread, and its centre tap by itself.
    """

    def __init__(self, stage: RunningStage, site: Site, arithmetic: Arithmetic) -> None:
        self._site, self._arithmetic = site, arithmetic
        self._centre = stage.taps[len(stage.taps) // 2].item() if _skips_zeros(stage) else None
        self._spread = stage.stage.spread * (1 if self._centre is None else 2)
        tables = [stage.rows(taps if self._centre is None else taps[::2]) for taps in stage.bank or [stage.taps]]
        self._rows = np.concatenate(tables).reshape(-1, tables[0].shape[2])
        self._is_bank, self._row_count = bool(stage.bank), len(self._rows) // (len(stage.bank) or 1)
        self._parts = stage.taps.ndim  # the numbers in one sample
        self._is_rational = min(stage.up, stage.down) > 1
        self._up, self._spacing = stage.up, stage.down * self._parts

    def code(self) -> StageCode:
        """Write the stage's tables, its state, and the body of its function."""
        site, length = self._site, self._rows.shape[1]
        is_even = self._spacing % 2 == 0 and not self._is_rational
        unaligned: Unaligned = "neither" if is_even else "window"
        products = Products(self._rows, site, self._arithmetic, self._spacing, self._spread, unaligned)
        pace = Pace((length - 1) * self._spread + 1, self._up if self._is_rational else 1, self._spacing)
        sizes = [site.size("LENGTH", length, "the taps in a row")]
        if self._is_bank or self._row_count > 1:
            sizes.insert(0, times(*["NAME_MEMBERS"] * self._is_bank, self._row_total()))
        tables = ["", *remark(self._on_the_table())]
        tables += products.table(self._rows.squeeze(0) if len(sizes) == 1 else self._rows, sizes)
        choosers = [*["size_t member"] * self._is_bank, *["size_t phase"] * self._is_rational]
        centre = f"window[lane * spacing + {site.size('CENTRE', pace.window // 2, 'the middle of a window')}]"
        outputs = self._outputs(products, self._groups(), choosers, pace.names(site)[1], centre)
        batches = self._batches(products)
        definitions, loops = [*tables, *products.enums(batches), *outputs], self._loops(pace, batches)
        code = sliding_stage(site, self._arithmetic.sample, pace, definitions, loops, self._parts, products.spare)
        member = [Field("size_t", "member", "whose taps it uses")] * self._is_bank
        method = "Each output is the sum of a row of taps times a window of the buffer."
        if self._is_rational:
            method += " Its phase chooses the row."
        elif self._row_count > 1:
            method += " Each window serves every row."
        return code._replace(fields=[*member, *code.fields], method=method)

    def _on_the_table(self) -> str:
        sentences = ["The taps, last first, since a window starts with its oldest sample."]
        if self._centre is not None:
            sentences.append("It holds every other one: the rest are zero, but for the centre.")
        if self._parts > 1:
            sentences.append("One row makes the real part of an output, and the next the imaginary part.")
        elif self._row_count > 1:
            sentences.append(f"Row p has taps p, p + {self._up} and so on.")
        return " ".join(sentences + ["The members follow one another."] * self._is_bank)

    def _row_total(self) -> str | int:
        return self._site.factor("ROWS", self._row_count, "the rows of taps" + " of one member" * self._is_bank)

    def _groups(self) -> RowGroups:
        site, count, taps = self._site, self._row_count, f"name_taps{self._site.number}"

        def row(index: int | str) -> str:
            if not self._is_bank:
                return taps if count == 1 else f"{taps}[{index}]"
            return f"{taps}[{times('member', self._row_total())}{f' + {index}' if index else ''}]"

        def offset(index: int | str) -> str:
            return "" if not index else f" + {index if self._parts > 1 else site.output_at(index)}"

        if self._is_rational:
            return [(self._rows, row("phase"), "")]
        if count <= _MOST_ROWS_WRITTEN_OUT:
            return [(self._rows[index::count], row(index), offset(index)) for index in range(count)]
        return [(self._rows, row("row"), offset("row"))]

    def _batches(self, products: Products) -> dict[str, list[int]]:
        """Give each target's lanes, and any turns. A large batch leaves many windows over, so one of few follows it."""
        most_windows, turns = max(self._site.most_input // self._spacing, 1), []
        for each in products.targets:
            in_a_vector, left = divmod(each.width, self._spacing)
            slides = each.slides and not left and 2 * in_a_vector <= most_windows and not self._is_rational
            turns.append(in_a_vector if slides else 1)
        sizes: dict[str, list[int]] = {"LANES": [], "TURNS": [*turns, 1], "FEW": []}
        for most_lanes, apart in zip(products.lanes, sizes["TURNS"], strict=True):
            lanes = min(most_lanes, most_windows // apart)
            is_large = lanes > 2 * FEW_LANES or lanes * apart > 4 * FEW_LANES
            sizes["LANES"].append(lanes)
            sizes["FEW"].append(min(FEW_LANES, lanes) if is_large else 1)
        return {stem: values for stem, values in sizes.items() if stem == "LANES" or max(values) > 1}

    def _loops(self, pace: Pace, batches: dict[str, list[int]]) -> list[str]:
        """Take the windows in batches, and then the rest."""
        site, (up, down) = self._site, pace.names(self._site)
        rows = 1 if self._parts > 1 else self._row_total()  # the outputs of a window, or of a period
        each = 1 if self._is_rational else rows
        choice = f", {site.state}.member" * self._is_bank + ", phase" * self._is_rational

        def call(lanes: str | int, turns: str | int) -> str:
            output = f"output + {site.output_at('written')}"
            return f"name_outputs{site.number}(samples + next{choice}, {lanes}, {turns}, {output});"

        def in_batches(lanes: str, turns: str | int) -> list[str]:
            last = times(f"({times(lanes, turns)} - 1)", down)
            if self._is_rational:
                last = f"{times(lanes, turns, down)} - {down} / {up} - (phase < {down} % {up})"
            turn = [call(lanes, turns), f"written += {each};", *to_the_next_window(site, pace)]
            if times(turns, up) != "1":
                turn = block(f"for (size_t turn = 0; turn < {times(turns, up)}; turn++)", turn)
            others = f"({lanes} - 1)"
            skip = [f"written += {times(others, turns, rows)};", f"next += {times(others, turns, down)};"]
            return block(f"while ({lanes} > 1 && next + {last} < fresh)", turn + skip)

        loops = []
        if max(batches["LANES"]) > 1:
            loops += in_batches(f"NAME_LANES{site.number}", f"NAME_TURNS{site.number}" if "TURNS" in batches else 1)
        if "FEW" in batches:
            loops += in_batches(f"NAME_FEW{site.number}", 1)
        return loops + each_output(site, pace, [call(1, 1)], each)

    def _outputs(
        self, products: Products, groups: RowGroups, choosers: list[str], spacing: str | int, centre: str
    ) -> list[str]:
        """Define the function that makes each lane's outputs.

        `choosers` declares the parameters that pick one row of a group. `spacing` is the C for the numbers between
        neighbouring windows, and `centre` for the sample that a half-band stage's centre tap meets.
        """
        site, arithmetic, body = self._site, self._arithmetic, []
        for rows, row, offset in groups:
            sums = products.sums(rows)
            place = site.output_at("lane", "apart", 1 if self._parts > 1 else self._row_total()) + offset
            body += [f"taps = {row};", *block(EACH_LANE, [f"sums[lane] = {arithmetic.empty_sum};"])]
            body += [*sums, *self._centre_term(centre)]
            body += block(EACH_LANE, [f"output[{place}] = {arithmetic.result('sums[lane]')};"])
        if self._row_count > _MOST_ROWS_WRITTEN_OUT and not self._is_rational:
            body = block(f"for (size_t row = 0; row < {self._row_total()}; row++)", body)
        start = [
            "NAME_OPAQUE(window);",
            f"const size_t spacing = {times('apart', spacing)};",
            f"const NAME_FLASH {products.tap} *taps;",
            f"{arithmetic.sum} sums[NAME_LANES{site.number}];",
        ]
        body.append("(void)spacing; /* which not every kernel takes */")
        if not self._rows.any():
            body[-1] = "(void)spacing, (void)taps, (void)window; /* every tap is zero */"
        parameters = [f"const {arithmetic.sample} *window", *choosers, "size_t lanes, size_t apart"]
        head = f"NAME_INLINE void name_outputs{site.number}(\n    {', '.join(parameters)}, {site.output_type} *output)"
        comment = "Filter a window for each lane. Between two lanes, apart - 1 others are left out."
        return function(comment, head, start + body)

    def _centre_term(self, sample: str) -> list[str]:
        if self._centre is None:
            return []
        value = literal(self._centre, self._arithmetic.sample)
        tap = self._site.size("CENTRE_TAP", f"({value})" if self._centre < 0 else value, "the tap that the table lacks")
        return block(EACH_LANE, self._arithmetic.add_product(tap, sample))


def _skips_zeros(stage: RunningStage) -> bool:
    is_spread_halfband = stage.stage.kind == "halfband" and stage.stage.spread > 1
    return is_spread_halfband and len(stage.taps) % 4 == 3 and bool(stage.taps[::2].any())
