"""The instruction sets: how the preprocessor tells each, and how it loads vectors, multiplies them, and totals them.

The numbers of lanes and the steps of unrolling gave the fewest instructions in benchmarks/firmware.py.
"""

from collections.abc import Mapping
from typing import NamedTuple

from remezcli.implement.c.helpers import Helpers
from remezcli.implement.c.text import by_target, remark

_PAIRS = """\
/* Words are loaded only from their own alignment. An odd pair lies across two of them, and is packed with its
 * halves crossed. */
typedef int16x2_t word __attribute__((may_alias));
const word *const words = (const word *)(const void *)(from - odd);
int16x2_t pair = words[0];
if (odd) {
    __asm__("pkhbt %0, %1, %2" : "=r"(pair) : "r"(words[1]), "r"(words[0]));
}
return pair;"""
_FROM_ANYWHERE = """\
VECTOR vector;
__builtin_memcpy(&vector, from, sizeof vector);
return vector;"""
_WIDENED_PAIRS = """\
typedef int32_t products __attribute__((vector_size(16)));
const products pairs = __builtin_ia32_pmaddwd128(taps, samples), signs = pairs >> 31;
const products low = {pairs[0], signs[0], pairs[1], signs[1]}, high = {pairs[2], signs[2], pairs[3], signs[3]};
return part + (PART)low + (PART)high;"""
_IN_HALVES = """\
part += (PART){part[2], part[3], part[0], part[1]};
part += (PART){part[1], part[0], part[3], part[2]};
return sum + part[0];"""
_AS_IT_IS = "return part;"
_HELIUM_STEPS = (24, 20, 16, 12)


class InstructionSet(NamedTuple):
    """An instruction set. A macro is 1 where the compiler offers it, unless NAME_PORTABLE is defined."""

    macro: str
    title: str
    condition: str
    header: str = ""

    def test(self, helpers: Helpers) -> str:
        """Offer its macro, and give the condition for `#if`."""
        found = [*[f"#include <{self.header}>"] * bool(self.header), f"#define {self.macro} 1"]
        macro = by_target([(f"NAME_INTRINSICS && {self.condition}", found)], [f"#define {self.macro} 0"])
        helpers.offer(["", *remark(self.title), *macro])
        return self.macro


HELIUM = InstructionSet(
    "NAME_HELIUM", "Arm's Helium, as in a Cortex-M55 or M85.", "defined(__ARM_FEATURE_MVE)", "arm_mve.h"
)
HELIUM_FLOAT = InstructionSet(
    "NAME_HELIUM_FLOAT",
    "Helium with its floating-point instructions.",
    "defined(__ARM_FEATURE_MVE) && (__ARM_FEATURE_MVE & 2)",
    "arm_mve.h",
)
NEON = InstructionSet("NAME_NEON", "AArch64's vectors.", "defined(__aarch64__) && defined(__ARM_NEON)", "arm_neon.h")
SSE2 = InstructionSet("NAME_SSE2", "x86's vectors.", "defined(__SSE2__)")
ARM_DSP = InstructionSet(
    "NAME_ARM_DSP",
    "Arm's DSP extension, as in a Cortex-M4, which multiplies two pairs of 16-bit numbers at once.",
    "defined(__ARM_FEATURE_SIMD32) && (defined(__clang__) || __GNUC__ >= 10)",
    "arm_acle.h",
)


class Vectors(NamedTuple):
    """One target's vectors, for certain types of taps, samples and sums. In its C, VECTOR and PART are those types."""

    target: InstructionSet
    width: int  # the taps in one
    vector: str  # the C type, with {} for its name
    part: str  # the same, for what products gather in
    loads: Mapping[str, str]  # a vector of `from`, for each type of array
    multiply_add: str  # `part`, plus `taps` times `samples`
    total: str  # `sum`, with all that `part` has gathered
    lanes: int  # the most whose parts and samples fit the registers
    steps: tuple[int, ...]  # the vectors that one iteration of a loop may take, most first
    slides: bool = False  # lanes gain by being one vector apart, so that each takes over its neighbour's samples

    @property
    def start(self) -> str:
        """The C that gives the part with which to start from `sum`. Where products gather in the sum, it is that."""
        return "return sum;" if self.total == _AS_IT_IS else "const PART zero = {0};\nreturn zero;"


def for_floats(c_type: str) -> list[Vectors]:
    """Give the targets that have vectors of float, or of double."""
    width, bits = (4, 32) if c_type == "float" else (2, 64)
    total = _one_by_one(width)
    ours, arms = _of(c_type), f"float{bits}x{width}_t {{}}"
    loads, fused = {c_type: f"return vld1q_f{bits}(from);"}, f"return vfmaq_f{bits}(part, taps, samples);"
    return [
        *[Vectors(HELIUM_FLOAT, 4, arms, arms, loads, fused, total, 3, (24, 21, 18), slides=True)] * (width == 4),
        Vectors(NEON, width, arms, arms, loads, fused, total, 8, (2,)),
        Vectors(SSE2, width, ours, ours, {c_type: _FROM_ANYWHERE}, "return part + taps * samples;", total, 8, (2,)),
    ]


def for_16_bits(sum_type: str, quarters_fit: bool) -> list[Vectors]:
    """Give the targets for 16-bit taps and samples.

    With `quarters_fit`, the products that gather in each of a vector's four elements fit 32 bits.
    """
    long, scalar, arms = "l" * (sum_type != "int32_t"), f"{sum_type} {{}}", "int16x8_t {}"
    loads, anywhere, pairs = ({"int16_t": each} for each in ("return vld1q_s16(from);", _FROM_ANYWHERE, _PAIRS))
    on_helium = f"return vmla{long}davaq_s16(part, taps, samples);"
    dual = f"__smla{long}d{{}}(taps, samples, part)"
    in_pairs = f"return odd ? {dual.format('x')} : {dual.format('')};"
    lower = "vget_low_s16(taps), vget_low_s16(samples)"
    if quarters_fit:
        on_neon = f"return vmlal_high_s16(vmlal_s16(part, {lower}), taps, samples);"
        neon = ("int32x4_t {}", loads, on_neon, f"return sum + vadd{long}vq_s32(part);")
        total = _one_by_one(4) if long else _IN_HALVES
        sse2 = (_of("int32_t"), anywhere, "return part + __builtin_ia32_pmaddwd128(taps, samples);", total)
    else:
        on_neon = f"return vpadalq_s32(vpadalq_s32(part, vmull_s16({lower})), vmull_high_s16(taps, samples));"
        neon = ("int64x2_t {}", loads, on_neon, "return sum + vaddvq_s64(part);")
        sse2 = (_of("int64_t"), anywhere, _WIDENED_PAIRS, _one_by_one(2))
    return [
        Vectors(HELIUM, 8, arms, scalar, loads, on_helium, _AS_IT_IS, 4, _HELIUM_STEPS, slides=True),
        Vectors(NEON, 8, arms, *neon, 8, (2,)),
        Vectors(SSE2, 8, _of("int16_t"), *sse2, 8, (2,)),
        Vectors(ARM_DSP, 2, "int16x2_t {}", scalar, pairs, in_pairs, _AS_IT_IS, 3 if long else 4, (12, 9, 8), True),
    ]


def for_32_bits() -> list[Vectors]:
    """Give the targets for sums of 64 bits, where the taps or the samples have 32. Any of 16 are widened."""
    vector, multiply_add = "int32x4_t {}", "return vmlaldavaq_s32(part, taps, samples);"
    loads = {"int32_t": "return vld1q_s32(from);", "int16_t": "return vldrhq_s32(from);"}
    return [Vectors(HELIUM, 4, vector, "int64_t {}", loads, multiply_add, _AS_IT_IS, 4, _HELIUM_STEPS, True)]


def _of(c_type: str) -> str:
    """Give GNU C's vector of 16 bytes."""
    return f"{c_type} {{}} __attribute__((vector_size(16)))"


def _one_by_one(count: int) -> str:
    return f"return sum{''.join(f' + part[{k}]' for k in range(count))};"
