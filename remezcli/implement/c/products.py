"""The statements that add a row of taps times a window to each lane's sum, in parts that cannot overflow.

The preprocessor chooses between vectors and the portable kernels. The statements need these in scope: `sums`, `taps`,
`window`, `lanes` and `spacing`. The sums must start empty.
"""

from collections.abc import Callable

import numpy as np

from remezcli.implement.c import kernels, vectors
from remezcli.implement.c.arithmetic import LONG_SUM, MOST_LONG_STEP, Arithmetic, IntegerArithmetic, stored_type
from remezcli.implement.c.kernels import EACH_LANE, MOST_IN_A_SPLIT, SPLIT, WINDOWS, Lanes
from remezcli.implement.c.runs import Mirror, TapRun, bounded_runs, covering_runs, mirror_of
from remezcli.implement.c.stage import Site
from remezcli.implement.c.text import block, by_target, bytes_of, indented, remark, times
from remezcli.implement.c.vector_kernel import ACROSS_LANES, ACROSS_SPARE, Unaligned, VectorKernel, across_kernel
from remezcli.implement.c.vectors import HELIUM_FLOAT
from remezcli.model.arrays import Array, signed_bits

_MOST_RUNS_WRITTEN_OUT = 4  # with more, a loop over a table of them is smaller
_LEAST_IN_VECTORS = 4  # taps: fewer are as quick one by one
_MEANINGS = {
    "LANES": "{} windows are filtered at once, each in a lane.",
    "TURNS": "They are {} windows apart, and as many turns fill the gaps.",
    "FEW": "What is left of a block has {} lanes.",
    "UNROLL": "The innermost loop takes {} vectors at a time.",
}

_Call = Callable[[TapRun | None], list[str]]  # the statements for one run, or with None for any in a table


class Products:
    """Writes the sums for one stage. Each of `rows` has its taps in the order of the window.

    `spacing` is the numbers between neighbouring windows, and `spread` those between the samples of neighbouring taps.
    Rows start where `table` puts them, and windows at the start of a word, except those that are `unaligned`.
    With `own` as `ROWS`, the lanes are neighbouring rows that share one window.
    """

    def __init__(
        self,
        rows: Array,
        site: Site,
        arithmetic: Arithmetic,
        spacing: int,
        spread: int = 1,
        unaligned: Unaligned = "window",
        own: Lanes = WINDOWS,
    ) -> None:
        self._site, self._arithmetic, self._unaligned, self._own = site, arithmetic, unaligned, own
        self._spacing, self._spread, self._length = spacing, spread, rows.shape[1]
        self.tap = stored_type(signed_bits(rows)) if isinstance(arithmetic, IntegerArithmetic) else arithmetic.sample
        self._on_quarters: list[str] = []
        targets = self._targets(rows) if spread == 1 and rows.any() and self._length >= _LEAST_IN_VECTORS else []
        self._is_across = spacing == 1 and own is WINDOWS and self.tap == "float" and bool(targets)
        if self._is_across:
            assert targets[0].target is HELIUM_FLOAT
            targets[0] = targets[0]._replace(lanes=ACROSS_LANES, slides=False)
        self.targets = targets
        self._simd = VectorKernel(targets, self.tap, own, arithmetic) if targets else None
        # A float's padding would meet old samples, and zero times an infinity is not zero.
        self._is_padded = bool(self._simd) and isinstance(arithmetic, IntegerArithmetic) and unaligned != "taps"
        self._widest = max((each.width for each in targets), default=1)
        # The numbers that may be read past a window.
        self.spare = self._widest if self._is_padded else ACROSS_SPARE * self._is_across
        self._longest_run = 0  # of those that are summed in vectors, and unrolled
        self._portable_lanes: list[int] = []  # the most for each of those kernels that is called

    def table(self, values: Array, sizes: list[str]) -> list[str]:
        """Define `name_taps` and its stage's number. C fills each row out to whole vectors with zeros."""
        if self._simd and self._is_padded:
            sizes = [*sizes[:-1], self._simd.whole(sizes[-1])]
        aligned = "NAME_ALIGNED" if self._simd and self._simd.has_pairs else ""
        name = f"name_taps{self._site.number}"
        lines = self._site.table(self.tap, name, values, sizes, aligned)
        if self._is_padded:
            zeros = values[..., 0].size * (-self._length % self._widest)
            self._site.helpers.table_bytes[name] += zeros * bytes_of(self.tap)
        return lines

    def sums(self, rows: Array) -> list[str]:
        """Give code that serves for any of these rows."""
        if self._simd and np.count_nonzero(rows.any(axis=0)) < _LEAST_IN_VECTORS:
            return self._sums_of_runs(rows, None)  # as any number of lanes can, where a folded kernel cannot
        portable = self._portable_sums(rows)
        branches = [(self._simd.test, self._vector_sums(rows, self._simd))] if self._simd else []
        if self._is_across:
            branches.insert(0, (HELIUM_FLOAT.macro, self._sums_across(rows)))
        return by_target(branches, portable)

    @property
    def lanes(self) -> list[int]:
        """The most that the `sums` so far can take: on each of the `targets`, and last with the portable kernels."""
        return [*(each.lanes for each in self.targets), min(self._portable_lanes, default=1)]

    def enums(self, sizes: dict[str, list[int]]) -> list[str]:
        """Define sizes whose values are in the order of `lanes`, and how far the `sums` so far are unrolled."""
        if longest := self._longest_run:
            unrolls = [kernels.best_step(each.steps, -(-longest // each.width)) for each in self.targets]
            sizes = sizes | {"UNROLL": [*unrolls, 1]}
        if not sizes:
            return []
        names = {stem: f"NAME_{stem}{self._site.number}" for stem in sizes}
        enums = []
        for values in zip(*sizes.values(), strict=True):
            members = (f"{name} = {value}" for name, value in zip(names.values(), values, strict=True))
            enums.append([f"enum {{ {', '.join(members)} }};"])
        branches = [(each.target.macro, enum) for each, enum in zip(self.targets, enums, strict=False)]
        comment = remark(" ".join(_MEANINGS[stem].format(name) for stem, name in names.items()))
        return ["", *comment, *by_target(branches, enums[-1] if "LANES" in sizes else ())]

    def _targets(self, rows: Array) -> list[vectors.Vectors]:
        arithmetic = self._arithmetic
        if not isinstance(arithmetic, IntegerArithmetic):
            return vectors.for_floats(arithmetic.sum)
        eights = np.abs(_in_vectors(rows, 8))
        most = (2**31 - 1) // -arithmetic.widths.input.least
        if self.tap == arithmetic.sample == "int16_t":
            # SSE2 gathers neighbouring products in one element, and NEON those that are four apart.
            pairs, apart = eights[..., ::2] + eights[..., 1::2], eights[..., :4] + eights[..., 4:]
            quarter = max(pairs.sum(axis=1).max(), apart.sum(axis=1).max())
            quarters_fit = quarter <= most
            if quarters_fit and arithmetic.sum != "int32_t":
                self._on_quarters = remark(
                    f"With NEON or SSE2, the sum of the |taps| that meet one element of a part is at most {quarter}. "
                    f"Times 2^{arithmetic.widths.input.bits - 1} for a sample, that fits int32_t."
                )
            return vectors.for_16_bits(arithmetic.sum, quarters_fit) if pairs.max() <= most else []
        fours = np.abs(_in_vectors(rows, 4)).sum(axis=2)
        return vectors.for_32_bits() if arithmetic.sum != "int32_t" and fours.max() <= self._most(64) else []

    def _most(self, bits: int, is_folded: bool = False) -> int:
        """Give the largest sum of |taps| whose products fit so many bits. Folding adds two samples."""
        assert isinstance(self._arithmetic, IntegerArithmetic)
        is_step = bits == 64 and self._arithmetic.sum == LONG_SUM
        largest_sample = -self._arithmetic.widths.input.least * (2 if is_folded else 1)
        return (MOST_LONG_STEP if is_step else (1 << bits - 1) - 1) // largest_sample

    def _vector_sums(self, rows: Array, simd: VectorKernel) -> list[str]:
        """Zeros between the taps are multiplied too, which costs less than to step over them."""
        width, used = self._widest, np.flatnonzero(rows.any(axis=0)).tolist()
        start, end = used[0] - used[0] % width, used[-1] + 1
        runs, part = [TapRun(start, end - start, 1)], self._arithmetic.sum
        if part == LONG_SUM:
            sizes = np.abs(_in_vectors(rows, width)).sum(axis=2)
            pieces = bounded_runs(sizes, [TapRun(start // width, -(-(end - start) // width), 1)], self._most(64))
            assert pieces
            runs = [TapRun(width * first, min(width * count, end - width * first), 1) for first, count, _ in pieces]
            part = "int64_t"
        if len(runs) <= _MOST_RUNS_WRITTEN_OUT:
            self._longest_run = max(self._longest_run, *(run.length for run in runs))
        kernel = simd.define(self._is_padded, self._unaligned)
        count = simd.whole("count") if self._is_padded else "count"

        def call(run: TapRun | None) -> list[str]:
            unroll = f"NAME_UNROLL{self._site.number}" if run else "1"
            return [f"{kernel}(sums, taps + first, window + first, {count}, {unroll}, lanes, spacing);"]

        return [*self._on_quarters, *self._each_run(rows, runs, part, call, simd.test)]

    def _sums_across(self, rows: Array) -> list[str]:
        first, *_, last = np.flatnonzero(rows.any(axis=0)).tolist()
        call = f"{across_kernel(self._site.helpers)}(sums, taps + first, window + first, count, lanes);"
        return self._each_run(rows, [TapRun(first, last + 1 - first, 1)], "float", lambda _: [call])

    def _portable_sums(self, rows: Array) -> list[str]:
        arithmetic = self._arithmetic
        # Two samples of 32 bits would not add in a register, and a float's add costs what its multiply-add does.
        can_fold = isinstance(arithmetic, IntegerArithmetic) and arithmetic.widths.input.bits < 32
        symmetry = mirror_of(rows) if can_fold and self._own is WINDOWS else None
        if not symmetry:
            return self._sums_of_runs(rows, None)
        doubled = 2 * np.arange(rows.shape[1])
        half = self._sums_of_runs(rows * (doubled < symmetry.ends), symmetry)
        return half + self._sums_of_runs(rows * (doubled == symmetry.ends), None)

    def _sums_of_runs(self, rows: Array, symmetry: Mirror | None) -> list[str]:
        if not rows.any():
            return []
        site, (part, runs) = self._site, self._runs(rows, is_folded=bool(symmetry))
        if symmetry:
            kernel = kernels.folded_kernel(self.tap, part, symmetry.sign, self._arithmetic)
        else:
            kernel = kernels.plain_kernel(self.tap, part, self._own, self._arithmetic)
        lanes, steps = kernels.SHAPES["int32_t" if symmetry else part]
        shares_samples = runs[0].stride * self._spread == self._spacing
        self._portable_lanes.append(lanes if shares_samples else min(lanes, kernels.FEW_LANES))
        spread = site.size("SPREAD", self._spread, "from the sample that one tap meets to the next tap's")
        scale = spread if self._spread > 1 else 1

        def call(run: TapRun | None) -> list[str]:
            unroll = kernels.best_step(steps, run.length) if run else 1
            sizes = f"unroll = {unroll}, stride = {(run or runs[0]).stride}"
            rest = "lanes, spacing"
            if symmetry:
                sizes, rest = f"{sizes}, twin = {symmetry.ends} - first", f"window + {times('twin', scale)}"
            row = "sums, taps + first"
            if in_turn := self._own.row and lanes == 1:  # two rows would spill the registers
                row, rest = f"sums + lane, taps + {self._own.row}first", "1, 0"
            arrays = f"{row}, window + {times('first', scale)}"
            lines = [f"const size_t {sizes};", f"{kernel}({arrays}, count, unroll, stride, {spread}, {rest});"]
            return block(EACH_LANE, ["NAME_OPAQUE(window);", *lines]) if in_turn else lines

        test = f"!({self._simd.test})" if self._simd else ""
        return self._each_run(rows, runs, part, call, test, bool(symmetry))

    def _each_run(
        self, rows: Array, runs: list[TapRun], part: str, call: _Call, test: str = "", is_folded: bool = False
    ) -> list[str]:
        """Give `call` for each run, with its `first` tap and its `count` named. Many make a table, under #if `test`."""

        def why_it_fits(these: list[TapRun]) -> list[str]:
            if part == self._arithmetic.sum or not isinstance(self._arithmetic, IntegerArithmetic):
                return []
            sizes = [np.abs(rows[:, first::stride][:, :count]) for first, count, stride in these]
            bound = f"Sum of |taps| <= {max(each.sum(axis=1).max() for each in sizes)}"
            if part == SPLIT:
                bound = f"Each |tap| <= {max(each.max() for each in sizes)}"
            power = self._arithmetic.widths.input.bits - 1 + is_folded
            room = "is a step that a long sum can take" if part == "int64_t" else "fits int32_t"
            return remark(f"{bound}. Times 2^{power} for {'two samples' if is_folded else 'a sample'}, that {room}.")

        if len(runs) <= _MOST_RUNS_WRITTEN_OUT:
            lines = []
            for run in runs:
                sizes = f"const size_t first = {run.first}, count = {run.length};"
                lines += ["{", *indented([*why_it_fits([run]), sizes, *call(run)]), "}"]
            return lines
        name = self._site.helpers.name_for(f"name_runs{self._site.number}", test, *map(str, runs))
        index = "uint16_t" if self._length < 1 << 16 else "uint32_t"
        lines = ["/* Runs of taps whose sums cannot overflow: the first tap, and how many. */"]
        lines += self._site.table(index, name, np.array(runs)[:, :2].ravel(), [f"2 * {len(runs)}"])
        self._site.helpers.offer(["", *(by_target([(test, lines)]) if test else lines)], self._site.number)
        step = [*why_it_fits(runs), f"const size_t first = {name}[run], count = {name}[run + 1];", *call(None)]
        return block(f"for (size_t run = 0; run < sizeof {name} / sizeof *{name}; run += 2)", step)

    def _runs(self, rows: Array, is_folded: bool) -> tuple[str, list[TapRun]]:
        """Choose the type to sum runs in. A Cortex-M0 has a 32-bit product in one instruction, and 64 bits in forty."""
        arithmetic, whole = self._arithmetic, covering_runs(rows)
        if not isinstance(arithmetic, IntegerArithmetic) or arithmetic.sum == "int32_t":
            return arithmetic.sum, whole
        narrow = bounded_runs(rows, whole, self._most(32, is_folded))
        if narrow and len(narrow) <= _MOST_RUNS_WRITTEN_OUT:
            return "int32_t", narrow
        if narrow and self._length <= MOST_IN_A_SPLIT:
            return SPLIT, whole
        wide = bounded_runs(rows, whole, self._most(64, is_folded))
        assert wide  # a tap and a sample have 32 bits each, at the most
        return "int64_t", wide


def _in_vectors(rows: Array, width: int) -> Array:
    """Give each row as vectors, with zeros to fill the last."""
    return np.pad(rows, ((0, 0), (0, -rows.shape[1] % width))).reshape(len(rows), -1, width)
