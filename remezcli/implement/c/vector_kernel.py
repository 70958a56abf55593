"""The dot product on vectors. It is written once, over each instruction set's load, multiply-add and total.

Helium has a second, for floats whose windows are one sample apart, in which a vector holds four neighbouring outputs.
That needs no sum across a vector, which Helium lacks for floats, and its taps stay out of the eight vector registers.
"""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Literal

from remezcli.implement.c.arithmetic import LONG_SUM, Arithmetic
from remezcli.implement.c.helpers import Helpers
from remezcli.implement.c.kernels import EACH_LANE, ON_UNROLLING, Lanes, in_parts, parameters_of, unrolled
from remezcli.implement.c.text import block, by_target, remark
from remezcli.implement.c.vectors import ARM_DSP, HELIUM, HELIUM_FLOAT, Vectors

Unaligned = Literal["taps", "window", "neither"]  # which may start at an odd place, half way through a word

ACROSS_LANES = 16  # four vectors of sums, and four of samples
ACROSS_SPARE = 3  # the samples past a lone window that are read for outputs which are then dropped
_MOST_STEP_ACROSS = 24
_EACH_VECTOR = "NAME_UNROLLED_FOR(v, vectors)"
_REGISTERS = {"float": "w", "int32_t": "Te"}  # Helium gathers floats in a vector, and 32 bits in an even register
_PIN = remark(
    "No instruction, but the value must be in its register at this point. Left to itself, a compiler loads far "
    "ahead, and the registers spill."
)


class VectorKernel:
    """Offers the kernel for some types of taps and sums, with the macros and types of these instruction sets."""

    def __init__(self, targets: Sequence[Vectors], tap: str, own: Lanes, arithmetic: Arithmetic) -> None:
        self._targets, self._tap, self._own, self._arithmetic = targets, tap, own, arithmetic
        self._helpers = helpers = arithmetic.helpers
        self.has_pairs = any(each.target is ARM_DSP for each in targets)
        element = arithmetic.sample if tap == arithmetic.sample else "int32_t"
        kind = element.removesuffix("_t")
        self._width, self._whole = f"NAME_WIDTH_{kind.upper()}", f"NAME_WHOLE_{kind.upper()}"
        self._vector = f"name_dot_{kind}"
        self._part = helpers.name_for("name_dot_part", *(each.part for each in targets))
        self.test = f"{self._width} > 1"  # for the preprocessor: whether the target has these vectors

        width = self._width
        widths = self._by_target(lambda each: f"#define {width} {each.width}", [f"#define {width} 1"])
        helpers.offer(["", f"/* The numbers of {element} in a vector. */", *widths])
        helpers.offer([f"#define {self._whole}(count) (((count) + {width} - 1) / {width} * {width}) /* rounded up */"])
        vectors = self._by_target(lambda each: f"typedef {each.vector.format(self._vector)};")
        helpers.offer(["", "/* Such a vector. */", *vectors])
        parts = self._by_target(lambda each: f"typedef {each.part.format(self._part)};")
        helpers.offer(["", "/* What the products of two vectors gather in. */", *parts])

    def whole(self, count: int | str) -> str:
        """Give the C that rounds a count up to whole vectors."""
        return f"{self._whole}({count})"

    def define(self, is_whole: bool, unaligned: Unaligned) -> str:
        """Offer it, and give its name. With `is_whole`, it can take only whole vectors."""
        arithmetic, width = self._arithmetic, self._width
        is_packed = self.has_pairs and unaligned != "neither"
        body = self._loops(unaligned if is_packed else "neither")
        if not is_whole:
            term = arithmetic.add_product(f"taps[{self._own.row}k]", f"window[{self._own.window}k]")
            last = ["const size_t k = count - left + over;", *block(EACH_LANE, term)]
            body += [f"const size_t left = count % {width};", *block("NAME_UNROLLED_FOR(over, left)", last)]
        comment = f"Add count products to each lane's sum, a vector at a time. {ON_UNROLLING} {self._own.comment}"
        parameters = parameters_of(arithmetic, self._tap, "size_t lanes, size_t spacing")
        if is_packed:
            comment += f" odd says that the start of the {unaligned} is half way through a word."
            name = self._function(comment, "void name_dot_words", f"{parameters}, size_t odd", body)
            even, odd = (f"{name}(sums, taps, window, count, unroll, lanes, spacing, {parity});" for parity in (0, 1))
            body = [*block(f"if ({width} == 2 && (uintptr_t){unaligned} % 4 != 0)", [odd, "return;"]), even]
            comment = f"The same, wherever the {unaligned} may start. Only pairs need to know."
        return self._function(comment, "void name_dot_simd", parameters, body)

    def _loops(self, unaligned: Unaligned) -> list[str]:
        arithmetic, width = self._arithmetic, self._width
        whole = "int64_t" if arithmetic.sum == LONG_SUM else arithmetic.sum
        comment = "Start a part. One that is a plain number carries on from the sum."
        start = self._primitive(comment, f"{self._part} name_dot_start", f"{whole} sum", "start")
        comment = "Give the sum that a part started from, and all that it has gathered."
        total = self._primitive(comment, f"{whole} name_dot_total", f"{self._part} part, {whole} sum", "total")
        opening, closing = f"{start}(sums[lane])", [f"sums[lane] = {total}(parts[lane], sums[lane]);"]
        if whole != arithmetic.sum:
            opening = f"{start}((int64_t)sums[lane].wrapped)"  # the instruction wraps too
            closing = [f"sums[lane] = name_long_sum_to(sums[lane], (uint64_t){total}(parts[lane], 0));"]
        first = self._load(arithmetic.sample, "samples + lane * spacing", "odd" if unaligned == "window" else "0")
        odd = ", odd" * (unaligned != "neither")
        step = f"{self._step(unaligned)}(parts, held, row + k * {width}, samples + k * {width}, lanes, spacing{odd});"
        moves = [f"row += {{}} * {width};", f"samples += {{}} * {width};"]
        ahead = [
            f"const size_t ahead = spacing == {width} && count >= {width} ? lanes - 1 : 0;",
            *block("NAME_UNROLLED_FOR(lane, ahead)", [f"held[lane + 1] = {first};"]),
        ]
        loops = [
            f"const {self._tap} *row = taps;",
            f"const {arithmetic.sample} *samples = window;",
            f"{self._vector} held[NAME_MOST_LANES];",
            *ahead * bool(self._own.window),
            *unrolled(['NAME_PIN(row, "+r");', 'NAME_PIN(samples, "+r");', step], moves, f"count / {width}"),
        ]
        return in_parts(self._part, opening, loops, closing)

    def _step(self, unaligned: Unaligned) -> str:
        """Offer the function for one vector of taps."""
        arithmetic, vector, part = self._arithmetic, self._vector, self._part
        pin = by_target(
            [(HELIUM.test(self._helpers), ['#define NAME_PIN(value, kind) __asm__ volatile("" : kind(value))'])],
            ["#define NAME_PIN(value, kind) (void)0"],
        )
        self._helpers.offer(["", *_PIN, *pin])
        operands = f"{part} part, {vector} taps, {vector} samples" + ", size_t odd" * self.has_pairs
        comment = "Add the products of two vectors to a part of a sum."
        multiply_add = self._primitive(comment, f"{part} name_dot_mac", operands, "multiply_add")
        apart, in_rows = " + lane * spacing", bool(self._own.row)
        parity = "0" if unaligned == "neither" else "odd" if unaligned == "taps" or in_rows else "odd_lane"
        of_samples = parity if unaligned == "window" else "0"
        samples = self._load(arithmetic.sample, "window" + apart * (not in_rows), of_samples)
        tap = self._load(self._tap, "taps" + apart * in_rows, "odd" if unaligned == "taps" else "0")
        comment = "Add a vector of products to each lane's part. held keeps each lane's samples."
        if in_rows:
            shared = f"const {vector} samples = {samples};"
            own = [f"const {vector} tap = {tap};", "held[lane] = samples;"]
        else:
            comment += " Where the lanes are one vector apart, each takes over those of the next, and only the last"
            comment += " loads any."
            shared = f"const {vector} tap = {tap};"
            own = ["const size_t odd_lane = (odd + lane * spacing) % 2;"] * (unaligned == "window")
            own.append(f"held[lane] = spacing == {self._width} && lane + 1 < lanes ? held[lane + 1] : {samples};")
        each_lane = [
            *own,
            f"parts[lane] = {multiply_add}(parts[lane], tap, held[lane]{f', {parity}' * self.has_pairs});",
            f'NAME_PIN(parts[lane], "+{_REGISTERS.get(arithmetic.sum, "r")}");',
        ]
        parameters = f"\n    {part} *parts, {vector} *held, const {self._tap} *taps, const {arithmetic.sample} *window,"
        parameters += "\n    size_t lanes, size_t spacing" + ", size_t odd" * (unaligned != "neither")
        body = [shared, *block(EACH_LANE, each_lane)]
        return self._function(comment, "void name_dot_step", parameters, body)

    def _load(self, c_type: str, place: str, odd: str) -> str:
        """Give the C for the vector at a place. Only pairs are told whether that is `odd`."""
        parameters = f"const {c_type} *from" + ", size_t odd" * self.has_pairs
        body = ["(void)odd;"] * self.has_pairs + self._by_target(lambda each: each.loads[c_type])
        name = self._function("Load a vector.", f"{self._vector} name_dot_load", parameters, body)
        return f"{name}({place}{f', {odd}' * self.has_pairs})"

    def _primitive(self, comment: str, head: str, parameters: str, field: str) -> str:
        """Offer a function whose body is this field of each target's `Vectors`."""
        unused = [f"(void){name};" for name in ("odd", "sum") if name in parameters]
        return self._function(comment, head, parameters, unused + self._by_target(attrgetter(field)))

    def _function(self, comment: str, head: str, parameters: str, body: list[str]) -> str:
        return self._helpers.define(comment, head, parameters, body, self.test)

    def _by_target(self, code: Callable[[Vectors], str], otherwise: Sequence[str] = ()) -> list[str]:
        def lines(each: Vectors) -> list[str]:
            return code(each).replace("VECTOR", self._vector).replace("PART", self._part).split("\n")

        return by_target([(each.target.test(self._helpers), lines(each)) for each in self._targets], otherwise)


def across_kernel(helpers: Helpers) -> str:
    """Offer Helium's second kernel, and give its name. It uses the NAME_PIN that a `VectorKernel` offers."""
    test = HELIUM_FLOAT.test(helpers)
    each = [
        "held[v] = v < kept ? held[v + 1] : vld1q_f32(window + 4 * v);",
        "parts[v] = vfmaq_n_f32(parts[v], held[v], tap);",
        'NAME_PIN(parts[v], "+w");',
    ]
    step = helpers.define(
        "Add one tap's products to each vector of outputs. The first kept of those take over the next one's samples.",
        "void name_dot_tap",
        "\n    float32x4_t *parts, float32x4_t *held, float tap, const float *window, size_t vectors, size_t kept",
        ['NAME_PIN(tap, "+r");', *block(_EACH_VECTOR, each)],
        test,
    )
    term = ['NAME_PIN(row, "+r");', 'NAME_PIN(samples, "+r");']
    term.append(f"{step}(parts, held, row[4 * k], samples + 4 * k, vectors, kept);")
    every_fourth = [
        "const float *row = taps + first, *samples = window + first;",
        *block("NAME_UNROLLED_FOR(v, kept)", ["held[v + 1] = vld1q_f32(samples + 4 * v);"]),
        *unrolled(term, ["row += {} * 4;", "samples += {} * 4;"], "count / 4"),
    ]
    last = [f"{step}(parts, held, taps[count - left + k], window + count - left + k, vectors, 0);"]
    body = [
        "const size_t vectors = (lanes + 3) / 4, kept = vectors - 1, left = count % 4;",
        f"const size_t unroll = count / 4 < {_MOST_STEP_ACROSS} ? count / 4 : {_MOST_STEP_ACROSS};",
        f"float32x4_t parts[{ACROSS_LANES // 4}], held[{ACROSS_LANES // 4}];",
        *block(_EACH_VECTOR, ["parts[v] = vdupq_n_f32(0);"]),
        *block("for (size_t first = 0; first < 4; first++)", every_fourth),
        *block("NAME_UNROLLED_FOR(k, left)", last),
        *block(EACH_LANE, ["sums[lane] = parts[lane / 4][lane % 4];"]),
    ]
    comment = (
        "Set each lane's sum to that of count products, 4 or more, for windows one sample apart. Taps that "
        "are four apart meet the same vectors of samples, so it takes every fourth tap at a time."
    )
    parameters = "\n    float *sums, const float *taps, const float *window, size_t count, size_t lanes"
    return helpers.define(comment, "void name_dot_across", parameters, body, test)
