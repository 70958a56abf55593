"""The instruction sets that have kernels of their own, and how the preprocessor tells each."""

from typing import NamedTuple

from remezcli.implement.c.helpers import Helpers
from remezcli.implement.c.text import by_target, remark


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
