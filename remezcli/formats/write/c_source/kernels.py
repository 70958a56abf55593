"""The inner loops: sums of taps times samples, for several outputs at once so that each load serves them all.

A *lane* is one of those outputs. Every lane sums in the same order, so floats do not depend on how blocks are cut.
The numbers of lanes and the steps of unrolling gave the fewest instructions in benchmarks/firmware.py.
"""

from __future__ import annotations

from typing import NamedTuple

from remezcli.formats.write.c_source.arithmetic import Arithmetic, FloatArithmetic
from remezcli.formats.write.c_source.helpers import Helpers
from remezcli.formats.write.c_text import block

EACH_LANE = "NAME_UNROLLED_FOR(lane, lanes)"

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
        lanes, term = 8, [tap, *block(EACH_LANE, [f"parts[lane] += tap * {samples};"])]
        total = " + ".join(f"parts[lane][{k}]" for k in range(width))
        body = [f"name_vector parts[{lanes}] = {{{{0}}}};", *block("for (size_t k = 0; k < count; k++)", term)]
        body += block(EACH_LANE, arithmetic.add("sums[lane]", total))
    else:
        lanes, instruction = (4, "__smlad") if arithmetic.sum == "int32_t" else (3, "__smlald")
        term = [tap, *block(EACH_LANE, [f"sums[lane] = {instruction}(tap, {samples}, sums[lane]);"])]
        body = _unrolled(term, 4, [f"taps += {4 * width};", f"window += {4 * width};"])
    comment = f"Add count vectors of {width} products to each lane's sum. The lanes' windows start spacing apart."
    parameters = _parameters(arithmetic, sample, "size_t count, size_t lanes, size_t spacing")
    return Kernel(helpers.define(comment, "void name_dot_simd", parameters, body, "NAME_SIMD"), lanes)


def plain_kernel(tap: str, part: str, arithmetic: Arithmetic, helpers: Helpers) -> Kernel:
    """The products are summed in the type `part`."""
    # A Cortex-M4 has 32 registers for floats and 14 for integers. A Cortex-M0, where 32-bit sums matter, has 8.
    lanes, step = {"float": (12, 7), "double": (4, 4), "int32_t": (1, 8), "int64_t": (3, 7)}[part]
    sums = "sums" if part == arithmetic.sum else "parts"
    term = [f"const {part} tap = taps[k * stride];"]
    term += block(EACH_LANE, [f"{sums}[lane] += tap * window[lane * spacing + k * stride];"])
    body = _unrolled(term, step, [f"taps += {step} * stride;", f"window += {step} * stride;"])
    if sums == "parts":
        body = [
            f"{part} parts[{lanes}] = {{0}};",
            *body,
            *block(EACH_LANE, arithmetic.add("sums[lane]", "parts[lane]")),
        ]
    comment = "Add count products, stride apart, to each lane's sum. The lanes' windows start spacing apart."
    parameters = _parameters(arithmetic, tap, "size_t count, size_t stride, size_t lanes, size_t spacing")
    return Kernel(helpers.define(comment, "void name_dot", parameters, body), lanes)


def folded_kernel(tap: str, part: str, sign: int, arithmetic: Arithmetic, helpers: Helpers) -> Kernel:
    """For integers with symmetry, whose `sign` is 1, or antisymmetry. It has one lane."""
    operator, stem, twin = ("+", "symmetric", "an equal") if sign > 0 else ("-", "antisymmetric", "an opposite")
    step = 8
    term = [
        f"const int32_t both = (int32_t)window[k * stride] {operator} *(mirror - k * stride);",
        f"part += ({part})taps[k * stride] * both;",
    ]
    advance = [f"taps += {step} * stride;", f"window += {step} * stride;", f"mirror -= {step} * stride;"]
    body = [f"{part} part = 0;", *_unrolled(term, step, advance), *arithmetic.add("sums[0]", "part")]
    comment = f"Add count products to one sum. Each tap has {twin} one, whose sample is as far back from mirror."
    parameters = _parameters(arithmetic, tap, f"size_t count, size_t stride, const {arithmetic.sample} *mirror")
    return Kernel(helpers.define(comment, f"void name_dot_{stem}", parameters, body), 1)


def _parameters(arithmetic: Arithmetic, tap: str, rest: str) -> str:
    return f"\n    {arithmetic.sum} *sums, const NAME_FLASH {tap} *taps, const {arithmetic.sample} *window,\n    {rest}"


def _unrolled(term: list[str], step: int, advance: list[str]) -> list[str]:
    """Give loops that take `term` count times, `step` to a turn."""
    turn = [*block(f"NAME_UNROLLED_FOR(k, {step})", term), *advance]
    return [*block(f"for (; count > {step}; count -= {step})", turn), *block("NAME_UNROLLED_FOR(k, count)", term)]
