"""The inner loops: sums of taps times samples, for several outputs at once so that each load serves them all.

A *lane* is one of those outputs. Every lane sums in the same order, so floats do not depend on how blocks are cut.
The numbers of lanes and the steps of unrolling gave the fewest instructions in benchmarks/firmware.py.
"""

from collections.abc import Sequence
from typing import NamedTuple

from remezcli.implement.c.arithmetic import LONG_SUM, Arithmetic, IntegerArithmetic
from remezcli.implement.c.text import block, by_target

FEW_LANES = 4  # where many would not fit the registers, or what is left of a block
EACH_LANE = "NAME_UNROLLED_FOR(lane, lanes)"

SPLIT, MOST_IN_A_SPLIT = "name_dot_split", 65535
_SPLIT = f"""
/* A sum of up to {MOST_IN_A_SPLIT} products of 32 bits, with no carry between its words.
 * Their low halves, which high leaves out, add up to less than 2^32, so wrapped tells them. */
typedef struct {{
    uint32_t wrapped; /* the sum, modulo 2^32 */
    int32_t high;     /* the sum of the products' high halves */
}} {SPLIT};

NAME_INLINE {SPLIT} {SPLIT}_add({SPLIT} sum, int32_t product)
{{
    sum.wrapped += (uint32_t)product;
    sum.high += HIGH;
    return sum;
}}

NAME_INLINE int64_t {SPLIT}_total({SPLIT} sum)
{{
    return (int64_t)sum.high * 65536 + (uint32_t)(sum.wrapped - ((uint32_t)sum.high << 16));
}}"""

# For each type of sum: the most lanes that fit the registers, and the terms that an iteration may take, most first.
# A Cortex-M4 has 32 registers for floats and 14 for integers; an M0, where 32-bit sums matter, has 8.
SHAPES: dict[str, tuple[int, tuple[int, ...]]] = {
    "float": (12, (12, 11)),
    "double": (4, (4,)),
    "int32_t": (1, (12, 11, 10, 9)),
    SPLIT: (1, (12, 11, 10, 9)),
    "int64_t": (3, (14, 13, 12)),
}
_STRIDES = "The taps are stride apart, and their samples spread times as far."
_MOVES = ["taps += {} * stride;", "window += {} * stride * spread;"]
ON_UNROLLING = "Its loop takes unroll of them at a time."


class Lanes(NamedTuple):
    """What the lanes differ in, as the C that each adds to its index in the row and in the window."""

    row: str
    window: str
    comment: str


WINDOWS = Lanes("", "lane * spacing + ", "The lanes' windows start spacing apart.")
ROWS = Lanes("lane * spacing + ", "", "The lanes share the window, and their taps start spacing apart.")


def best_step(steps: Sequence[int], count: int) -> int:
    """Choose the step of unrolling that leaves the fewest terms over, since each of those is code of its own."""
    return count if count <= steps[0] else min(steps, key=lambda step: count % step)


def plain_kernel(tap: str, part: str, own: Lanes, arithmetic: Arithmetic) -> str:
    """Offer the portable dot product, summed in the type `part`, and give its name."""
    lanes, _ = SHAPES[part]
    sample = f"window[{own.window}k * stride * spread]"
    factor, start, add, total = _gathering(part, "parts[lane]", f"tap * {sample}", arithmetic)
    each = arithmetic.add_product("tap", sample) if part == arithmetic.sum else [add]
    load = f"const {factor} tap = taps[{own.row}k * stride];"
    body = unrolled(block(EACH_LANE, [load, *each]) if own.row else [load, *block(EACH_LANE, each)], _MOVES)
    if lanes > 1:  # else a compiler spends registers on the first few taps
        body = [*block("if (count > unroll)", ["NAME_OPAQUE(taps);"]), *body]
    if arithmetic.sum == LONG_SUM:
        in_memory = "NAME_OPAQUE(sums); /* so that they wait in memory, and leave the registers to the parts */"
        body = [*by_target([("defined(__clang__)", [in_memory])]), *body]
    if part != arithmetic.sum:
        body = in_parts(part, start, body, arithmetic.add("sums[lane]", total))
    comment = f"Add count products to each lane's sum. {ON_UNROLLING} {_STRIDES} {own.comment}"
    parameters = parameters_of(arithmetic, tap, "size_t stride, size_t spread, size_t lanes, size_t spacing")
    return arithmetic.helpers.define(comment, "void name_dot", parameters, body)


def folded_kernel(tap: str, part: str, sign: int, arithmetic: Arithmetic) -> str:
    """Offer the dot product, of one lane, for integer taps with symmetry (`sign` 1) or antisymmetry (−1)."""
    operator, stem, twin = ("+", "symmetric", "an equal") if sign > 0 else ("-", "antisymmetric", "an opposite")
    factor, start, add, total = _gathering(part, "part", "tap * both", arithmetic)
    term = [
        f"const int32_t both = (int32_t)window[k * stride * spread] {operator} *(mirror - k * stride * spread);",
        f"const {factor} tap = taps[k * stride];",
        add,
    ]
    body = [
        f"{part} part = {start};",
        *unrolled(term, [*_MOVES, "mirror -= {} * stride * spread;"]),
        *arithmetic.add("sums[0]", total),
    ]
    comment = f"Add count products to one sum. {ON_UNROLLING} {_STRIDES}"
    comment += f" Each tap has {twin} one, whose sample is as far back from mirror."
    parameters = parameters_of(arithmetic, tap, f"size_t stride, size_t spread, const {arithmetic.sample} *mirror")
    return arithmetic.helpers.define(comment, f"void name_dot_{stem}", parameters, body)


def _gathering(part: str, name: str, product: str, arithmetic: Arithmetic) -> tuple[str, ...]:
    """Give the C for a part of a sum: the type of its products, its start, the adding of one, and its value."""
    if part != SPLIT:
        return part, "0", f"{name} += {product};", name
    assert isinstance(arithmetic, IntegerArithmetic)
    arithmetic.helpers.offer(_SPLIT.replace("HIGH", arithmetic.floor("product", 16, 32)).split("\n"))
    return "int32_t", f"({SPLIT}){{0, 0}}", f"{name} = {SPLIT}_add({name}, {product});", f"{SPLIT}_total({name})"


def parameters_of(arithmetic: Arithmetic, tap: str, rest: str) -> str:
    """Declare the parameters that every kernel has, and then the rest."""
    arrays = f"{arithmetic.sum} *sums, const NAME_FLASH {tap} *taps, const {arithmetic.sample} *window"
    return f"\n    {arrays},\n    size_t count, size_t unroll, {rest}"


def in_parts(part: str, start: str, loops: list[str], add: list[str]) -> list[str]:
    """Give loops that sum in `parts` of this type, from `start`. `add` then adds a lane's part to its sum."""
    opening = [f"{part} parts[NAME_MOST_LANES];", *block(EACH_LANE, [f"parts[lane] = {start};"])]
    return [*opening, *loops, *block(EACH_LANE, add)]


def unrolled(term: list[str], moves: list[str], count: str = "count") -> list[str]:
    """Give loops that take `term` count times: first the odd ones, and then `unroll` in each iteration.

    GCC makes fewer instructions of moving pointers than of an index. They never move past the last term, where C would
    leave them undefined.
    """
    body = [*block("NAME_UNROLLED_FOR(k, unroll)", term), *block("if (--iterations == 0)", ["break;"])]
    body += [move.format("unroll") for move in moves]
    over = [f"const size_t extra = {count} % unroll;", *block("NAME_UNROLLED_FOR(k, extra)", term)]
    over += [move.format("extra") for move in moves]
    return [*over, *block(f"for (size_t iterations = {count} / unroll; iterations > 0;)", body)]
