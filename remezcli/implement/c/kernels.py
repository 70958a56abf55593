"""The inner loops: sums of taps times samples, for several outputs at once so that each load serves them all.

A *lane* is one of those outputs. Every lane sums in the same order, so floats do not depend on how blocks are cut.
The numbers of lanes and the steps of unrolling gave the fewest instructions in benchmarks/firmware.py.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from remezcli.implement.c.arithmetic import Arithmetic, FloatArithmetic
from remezcli.implement.c.helpers import Helpers
from remezcli.implement.c.instruction_sets import ARM_DSP, HELIUM
from remezcli.implement.c.text import block, by_target, remark
from remezcli.implement.c.vectors import Vectors

FEW_LANES = 4  # where many would not fit the registers, or what is left of a block
EACH_LANE = "NAME_UNROLLED_FOR(lane, lanes)"

# Lanes and steps. A Cortex-M4 has 32 registers for floats and 14 for integers; an M0, where 32-bit sums matter, has 8.
_PLAIN_SHAPES: dict[str, tuple[int, tuple[int, ...]]] = {
    "float": (12, (12, 11)),
    "double": (4, (4,)),
    "int32_t": (1, (12, 11, 10, 9)),
    "int64_t": (3, (14, 13, 12)),
}
_ARM_FMA = "defined(__arm__) && defined(__ARM_FEATURE_FMA)"
# Clang's builtin may call the library, and so does GCC's unless it optimises.
_FUSED = {
    "float": [
        ("defined(__FP_FAST_FMAF) && defined(__OPTIMIZE__)", ["return __builtin_fmaf(tap, sample, sum);"]),
        (_ARM_FMA, ['__asm__("vfma.f32 %0, %1, %2" : "+t"(sum) : "t"(tap), "t"(sample));', "return sum;"]),
    ],
    "double": [("defined(__FP_FAST_FMA) && defined(__OPTIMIZE__)", ["return __builtin_fma(tap, sample, sum);"])],
}
_STRIDES = "The taps are stride apart, and their samples spread times as far."
_LANES = "The lanes' windows start spacing apart."
_UNROLL = "Its loop takes unroll of them at a time."


class Kernel(NamedTuple):
    """An inner loop that has been offered, and the shapes in which to call it."""

    name: str
    lanes: int  # the most that fit in the registers
    steps: tuple[int, ...]  # the terms that one iteration of its loop may take, most first


def best_step(steps: Sequence[int], count: int) -> int:
    """Choose the step of unrolling that leaves the fewest terms over, since each of those is code of its own."""
    return count if count <= steps[0] else min(steps, key=lambda step: count % step)


def plain_kernel(tap: str, part: str, shares_samples: bool, arithmetic: Arithmetic, helpers: Helpers) -> Kernel:
    """Offer the portable dot product, summed in the type `part`. Lanes one stride apart share samples."""
    lanes, steps = _PLAIN_SHAPES[part]
    if not shares_samples:
        lanes = min(lanes, FEW_LANES)
    sample = "window[lane * spacing + k * stride * spread]"
    if part == arithmetic.sum:
        each = add_product("sums[lane]", "tap", sample, arithmetic, helpers)
    else:
        each = [f"parts[lane] += tap * {sample};"]
    body = _unrolled([f"const {part} tap = taps[k * stride];", *block(EACH_LANE, each)], _moves(False))
    if part != arithmetic.sum:
        body = _in_parts(part, body, arithmetic.add("sums[lane]", "parts[lane]"))
    comment = f"Add count products to each lane's sum. {_UNROLL} {_STRIDES} {_LANES}"
    parameters = _parameters(arithmetic, tap, "size_t stride, size_t spread, size_t lanes, size_t spacing")
    return Kernel(helpers.define(comment, "void name_dot", parameters, body), lanes, steps)


def folded_kernel(tap: str, part: str, sign: int, arithmetic: Arithmetic, helpers: Helpers) -> Kernel:
    """Offer the dot product, of one lane, for integer taps with symmetry (`sign` 1) or antisymmetry (−1)."""
    operator, stem, twin = ("+", "symmetric", "an equal") if sign > 0 else ("-", "antisymmetric", "an opposite")
    term = [
        f"const int32_t both = (int32_t)window[k * stride * spread] {operator} *(mirror - k * stride * spread);",
        f"part += ({part})taps[k * stride] * both;",
    ]
    body = [f"{part} part = 0;", *_unrolled(term, _moves(True)), *arithmetic.add("sums[0]", "part")]
    comment = f"Add count products to one sum. {_UNROLL} {_STRIDES}"
    comment += f" Each tap has {twin} one, whose sample is as far back from mirror."
    parameters = _parameters(arithmetic, tap, f"size_t stride, size_t spread, const {arithmetic.sample} *mirror")
    return Kernel(helpers.define(comment, f"void name_dot_{stem}", parameters, body), *_PLAIN_SHAPES["int32_t"])


def add_product(total: str, tap: str, sample: str, arithmetic: Arithmetic, helpers: Helpers) -> list[str]:
    """Give the statements that add one product to a sum. Neither factor has a side effect."""
    if not isinstance(arithmetic, FloatArithmetic):
        wide = "int64_t" if arithmetic.sum == "name_long_sum" else arithmetic.sum
        return arithmetic.add(total, f"(({wide}){tap} * {sample})")
    c_type = arithmetic.sum
    fused = [(f"NAME_INTRINSICS && {test}", lines) for test, lines in _FUSED[c_type]]
    comment = "One instruction, where the target has it. In ISO C a compiler would not fuse the two by itself."
    parameters = f"{c_type} sum, {c_type} tap, {c_type} sample"
    name = helpers.define(
        comment, f"{c_type} name_dot_fma", parameters, by_target(fused, ["return sum + tap * sample;"])
    )
    return [f"{total} = {name}({total}, {tap}, {sample});"]


class VectorKernel:
    """The dot product on vectors. It is written once, over a load, a multiply-add and a total for each target."""

    def __init__(self, targets: Sequence[Vectors], tap: str, arithmetic: Arithmetic, helpers: Helpers) -> None:
        self.targets, self._tap, self._arithmetic, self._helpers = targets, tap, arithmetic, helpers
        self.has_pairs = any(each.target is ARM_DSP for each in targets)
        element = arithmetic.sample if tap == arithmetic.sample else "int32_t"
        kind = element.removesuffix("_t")
        self.width, self._vector = f"NAME_WIDTH_{kind.upper()}", f"name_dot_{kind}"
        self.test = f"{self.width} > 1"
        types = self._by_target(
            lambda each: f"#define {self.width} {each.width}\ntypedef {each.vector.format(self._vector)};",
            [f"#define {self.width} 1"],
        )
        helpers.offer(["", f"/* The target's vectors of {element}, and how many numbers each holds. */", *types])
        self._whole = f"NAME_WHOLE_{kind.upper()}"
        whole = f"#define {self._whole}(count) (((count) + {self.width} - 1) / {self.width} * {self.width})"
        helpers.offer([f"{whole} /* rounded up */"])
        self._part = helpers.name_for("name_dot_part", *(each.part for each in targets))
        parts = self._by_target(lambda each: f"typedef {each.part.format(self._part)};")
        helpers.offer(["", "/* What their products gather in. */", *parts])

    def whole(self, count: int | str) -> str:
        """Give the C that rounds a count up to whole vectors."""
        return f"{self._whole}({count})"

    def define(self, has_remainder: bool, may_be_odd: str) -> str:
        """Offer it, and give its name. Of `taps` and `window`, `may_be_odd` names the one that may start anywhere.

        With no remainder, the count of its taps must be whole vectors.
        """
        rest = "size_t lanes, size_t spacing"
        comment = f"Add count products to each lane's sum, a vector at a time. {_UNROLL} {_LANES}"
        body = self._loops(may_be_odd)
        if has_remainder:
            term = add_product("sums[lane]", "taps[k]", "window[lane * spacing + k]", self._arithmetic, self._helpers)
            last = ["const size_t k = count - left + over;", *block(EACH_LANE, term)]
            body += [f"const size_t left = count % {self.width};", *block("NAME_UNROLLED_FOR(over, left)", last)]
        if not self.has_pairs:
            return self._function(comment, "void name_dot_simd", _parameters(self._arithmetic, self._tap, rest), body)
        comment += f" odd is 1 if the {may_be_odd} must be packed from halves of words."
        parameters = _parameters(self._arithmetic, self._tap, f"{rest}, size_t odd")
        name = self._function(comment, "void name_dot_aligned", parameters, body)
        even, odd = (f"{name}(sums, taps, window, count, unroll, lanes, spacing, {parity});" for parity in (0, 1))
        choice = [*block(f"if (NAME_IN_PAIRS && (uintptr_t){may_be_odd} % 4 != 0)", [odd, "return;"]), even]
        self._helpers.offer(["", f"#define NAME_IN_PAIRS ({self.width} == 2)"])
        comment = f"The same, wherever the {may_be_odd} may start."
        return self._function(comment, "void name_dot_simd", _parameters(self._arithmetic, self._tap, rest), choice)

    def _loops(self, may_be_odd: str) -> list[str]:
        arithmetic, width, vector, part = self._arithmetic, self.width, self._vector, self._part
        parity = ", size_t odd" * self.has_pairs
        multiply_add = self._primitive(
            "Add the products of two vectors to a part of a sum.",
            f"{part} name_dot_mac",
            f"{part} part, {vector} taps, {vector} samples{parity}",
            lambda each: each.multiply_add,
        )
        whole = "int64_t" if arithmetic.sum == "name_long_sum" else arithmetic.sum
        total = self._primitive("Add up a part.", f"{whole} name_dot_total", f"{part} part", lambda each: each.total)
        odd_taps = odd_samples = crossed = ""
        if self.has_pairs and may_be_odd == "taps":
            odd_taps, odd_samples, crossed = ", odd", ", 0", ", odd"
        elif self.has_pairs:
            odd_taps, odd_samples = ", 0", ", (odd + lane * spacing) % 2"
            crossed = odd_samples

        def samples(offset: str) -> str:
            return f"{self._load(arithmetic.sample)}(samples + lane * spacing{offset}{odd_samples})"

        each_lane = [
            f"held[lane] = lane < ahead ? held[lane + 1] : {samples(f' + k * {width}')};",
            f"parts[lane] = {multiply_add}(parts[lane], tap, held[lane]{crossed});",
            f"NAME_PIN(parts[lane], {'w' if isinstance(arithmetic, FloatArithmetic) else 'r'});",
        ]
        term = [
            "NAME_PIN(row, r);",
            "NAME_PIN(samples, r);",
            f"const {vector} tap = {self._load(self._tap)}(row + k * {width}{odd_taps});",
            *block(EACH_LANE, each_lane),
        ]
        self._offer_pin()
        loops = [
            f"const {self._tap} *row = taps;",
            f"const {arithmetic.sample} *samples = window;",
            "/* Lanes that are one vector apart take over each other's samples, so only the last loads any. */",
            f"const size_t ahead = spacing == {width} && count >= {width} ? lanes - 1 : 0;",
            f"{vector} held[NAME_MOST_LANES];",
            *block("NAME_UNROLLED_FOR(lane, ahead)", [f"held[lane + 1] = {samples('')};"]),
            *_unrolled(term, [f"row += {{}} * {width};", f"samples += {{}} * {width};"], f"count / {width}"),
        ]
        return _in_parts(part, loops, arithmetic.add("sums[lane]", f"{total}(parts[lane])"))

    def _offer_pin(self) -> None:
        why = remark(
            "No instruction, but a value must be in its register here. Left to itself, a compiler loads far ahead, and "
            "Helium's eight registers spill."
        )
        pin = '#define NAME_PIN(value, kind) __asm__ volatile("" : "+" #kind(value))'
        macro = by_target([(HELIUM.test(self._helpers), [pin])], ["#define NAME_PIN(value, kind) (void)0"])
        self._helpers.offer(["", *why, *macro])

    def _load(self, c_type: str) -> str:
        parameters = f"const {c_type} *from" + ", size_t odd" * self.has_pairs
        head = f"{self._vector} name_dot_load"
        return self._primitive("Load a vector.", head, parameters, lambda each: each.loads[c_type])

    def _primitive(self, comment: str, head: str, parameters: str, code: Callable[[Vectors], str]) -> str:
        return self._function(comment, head, parameters, ["(void)odd;"] * ("odd" in parameters) + self._by_target(code))

    def _function(self, comment: str, head: str, parameters: str, body: list[str]) -> str:
        return self._helpers.define(comment, head, parameters, body, self.test)

    def _by_target(self, code: Callable[[Vectors], str], otherwise: Sequence[str] = ()) -> list[str]:
        def lines(each: Vectors) -> list[str]:
            text = code(each).replace("VECTOR ", f"{self._vector} ")
            return (text.replace("(PART)", f"({self._part})") if "(PART)" in text else text).split("\n")

        return by_target([(each.target.test(self._helpers), lines(each)) for each in self.targets], otherwise)


def _parameters(arithmetic: Arithmetic, tap: str, rest: str) -> str:
    arrays = f"{arithmetic.sum} *sums, const NAME_FLASH {tap} *taps, const {arithmetic.sample} *window"
    return f"\n    {arrays},\n    size_t count, size_t unroll, {rest}"


def _in_parts(part: str, loops: list[str], add: list[str]) -> list[str]:
    start = [
        f"const {part} zero = {{0}};",
        f"{part} parts[NAME_MOST_LANES];",
        *block(EACH_LANE, ["parts[lane] = zero;"]),
    ]
    return [*start, *loops, *block(EACH_LANE, add)]


def _moves(has_mirror: bool) -> list[str]:
    moves = ["taps += {} * stride;", "window += {} * stride * spread;"]
    return [*moves, "mirror -= {} * stride * spread;"] if has_mirror else moves


def _unrolled(term: list[str], moves: list[str], count: str = "count") -> list[str]:
    """Give loops that take `term` count times: first the odd ones, and then `unroll` in each iteration.

    GCC makes fewer instructions of moving pointers than of an index. They never move past the last term, where C would
    leave them undefined.
    """
    body = [*block("NAME_UNROLLED_FOR(k, unroll)", term), *block("if (--iterations == 0)", ["break;"])]
    body += [move.format("unroll") for move in moves]
    over = [f"const size_t extra = {count} % unroll;", *block("NAME_UNROLLED_FOR(k, extra)", term)]
    over += [move.format("extra") for move in moves]
    return [*over, *block(f"for (size_t iterations = {count} / unroll; iterations > 0;)", body)]
