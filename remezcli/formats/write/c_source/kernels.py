"""The inner loops: sums of taps times samples, for several outputs at once so that each load serves them all.

A *lane* is one of those outputs. Every lane sums in the same order, so floats do not depend on how blocks are cut.
The numbers of lanes and the steps of unrolling gave the fewest instructions in benchmarks/firmware.py.
"""

from __future__ import annotations

from typing import NamedTuple

from remezcli.formats.write.c_source.arithmetic import Arithmetic, FloatArithmetic
from remezcli.formats.write.c_source.helpers import Helpers
from remezcli.formats.write.c_text import block

EACH_LANE = "NAME_UNROLLED for (size_t lane = 0; lane < lanes; lane++)"

_PAIRS = """
/* Arm's DSP extension multiplies two pairs of 16-bit numbers, and adds both products, in one instruction. */
#if defined(__ARM_FEATURE_SIMD32) && defined(__ARM_FEATURE_UNALIGNED) && !defined(NAME_PORTABLE) && \\
    (defined(__clang__) || (defined(__GNUC__) && __GNUC__ >= 10))
#include <arm_acle.h>
#define NAME_SIMD 1
typedef int16x2_t name_vector;
#else
#define NAME_SIMD 0
#endif"""
_VECTORS = """
/* GCC and Clang turn arithmetic on this type into the target's own vector instructions. */
#if defined(__GNUC__) && (defined(__SSE2__) || defined(__aarch64__)) && !defined(NAME_PORTABLE)
#define NAME_SIMD 1
typedef {} name_vector __attribute__((vector_size(16)));
#else
#define NAME_SIMD 0
#endif"""
_VECTOR_WIDTHS = {"float": 4, "double": 2, "int16_t": 2}


class Kernel(NamedTuple):
    name: str
    lanes: int  # the most that fit in the registers


class _Loop(NamedTuple):
    """What sets one kernel's loop apart."""

    part: str  # the type that it sums in
    lanes: int
    step: int  # terms in one turn of the loop
    load_tap: str
    new_sum: str  # in terms of `{}`, the old one
    total: str = "parts[lane]"


def vector_width(tap: str, arithmetic: Arithmetic) -> int:
    """Give the taps that one SIMD instruction takes, or 1 if there is none for these types."""
    return _VECTOR_WIDTHS.get(tap, 1) if tap == arithmetic.sample else 1


def simd_kernel(arithmetic: Arithmetic, helpers: Helpers) -> Kernel:
    sample, width = arithmetic.sample, _VECTOR_WIDTHS[arithmetic.sample]
    helpers.declare(_VECTORS.format(sample) if isinstance(arithmetic, FloatArithmetic) else _PAIRS)
    body = ["name_vector vector;", "__builtin_memcpy(&vector, from, sizeof vector);", "return vector;"]
    helpers.define("Load from any alignment.", "name_vector name_load", f"const {sample} *from", body, "NAME_SIMD")
    tap = f"const name_vector tap = name_load(taps + {width} * k);"
    samples = f"name_load(window + lane * spacing + {width} * k)"
    if isinstance(arithmetic, FloatArithmetic):
        total = "(parts[lane][0] + parts[lane][2]) + (parts[lane][1] + parts[lane][3])"
        total = total if width == 4 else "parts[lane][0] + parts[lane][1]"
        loop = _Loop("name_vector", 8, 1, tap, f"{{}} + tap * {samples}", total)
    elif arithmetic.sum == "int32_t":
        loop = _Loop("int32_t", 4, 4, tap, f"__smlad(tap, {samples}, {{}})")
    else:
        loop = _Loop("int64_t", 3, 4, tap, f"__smlald(tap, {samples}, {{}})")
    comment = f"Add count vectors of {width} products to each lane's sum. The lanes' windows start spacing apart."
    parameters = _parameters(arithmetic, sample, "size_t count")
    name = helpers.define(comment, "void name_dot_simd", parameters, _body(loop, arithmetic), "NAME_SIMD")
    return Kernel(name, loop.lanes)


def plain_kernel(tap: str, part: str, arithmetic: Arithmetic, helpers: Helpers) -> Kernel:
    # A Cortex-M4 has 32 registers for floats and 14 for integers. A Cortex-M0, where 32-bit sums matter, has 8.
    lanes, step = {"float": (12, 7), "double": (4, 4), "int32_t": (1, 8), "int64_t": (3, 7)}[part]
    loop = _Loop(part, lanes, step, _load_tap(part), "{} + tap * window[lane * spacing + k * stride]")
    comment = "Add count products, stride apart, to each lane's sum. The lanes' windows start spacing apart."
    parameters = _parameters(arithmetic, tap, "size_t count, size_t stride")
    return Kernel(helpers.define(comment, "void name_dot", parameters, _body(loop, arithmetic)), lanes)


def folded_kernel(tap: str, part: str, sign: int, arithmetic: Arithmetic, helpers: Helpers) -> Kernel:
    """For integers with symmetry, whose `sign` is 1, or antisymmetry."""
    operator, stem, what = ("+", "sum", "equal") if sign > 0 else ("-", "difference", "opposite")
    samples = f"(int32_t)window[lane * spacing + k * stride] {operator} window[lane * spacing + mirror - k * stride]"
    loop = _Loop(part, 1, 8, _load_tap(part), f"{{}} + tap * ({samples})")
    comment = f"Add count products to each lane's sum, where each tap stands for its {what} at mirror too."
    parameters = _parameters(arithmetic, tap, "size_t count, size_t stride, size_t mirror")
    return Kernel(helpers.define(comment, f"void name_dot_{stem}", parameters, _body(loop, arithmetic)), loop.lanes)


def _load_tap(part: str) -> str:
    return f"const {part} tap = taps[k * stride];"


def _parameters(arithmetic: Arithmetic, tap: str, sizes: str) -> str:
    arrays = f"const NAME_FLASH {tap} *taps, const {arithmetic.sample} *window"
    return f"\n    {arithmetic.sum} *sums, size_t lanes, size_t spacing, {arrays},\n    {sizes}"


def _body(loop: _Loop, arithmetic: Arithmetic) -> list[str]:
    """Where the whole sum has the loop's own type, the loop adds straight to it."""
    is_direct = loop.part == arithmetic.sum
    each_sum = "sums[lane]" if is_direct else "parts[lane]"
    statement = f"{each_sum} = {loop.new_sum.format(each_sum)};".replace(f"= {each_sum} + ", "+= ")
    term = [loop.load_tap, *block(EACH_LANE, [statement])]
    if loop.step == 1:
        lines = block("for (size_t k = 0; k < count; k++)", term)
    else:
        turn = block(f"NAME_UNROLLED for (size_t k = 0; k < {loop.step}; k++)", term)
        advance = f"{loop.step} * stride" if "stride" in loop.load_tap else str(2 * loop.step)
        turn += [f"taps += {advance};", f"window += {advance};"]
        if "mirror" in statement:
            turn.append(f"mirror -= 2 * {advance};")
        lines = block(f"for (; count > {loop.step}; count -= {loop.step})", turn)
        lines += block("NAME_UNROLLED for (size_t k = 0; k < count; k++)", term)
    if is_direct:
        return lines
    zero = "{{0}}" if loop.part == "name_vector" else "{0}"
    return [
        f"{loop.part} parts[{loop.lanes}] = {zero};",
        *lines,
        *block(EACH_LANE, arithmetic.add("sums[lane]", loop.total)),
    ]
