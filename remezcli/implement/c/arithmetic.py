"""The C types of a stage's samples and sums, and how a sum becomes a sample. The widths are the datapath's."""

from __future__ import annotations

import numpy as np

from remezcli.errors import bad_file
from remezcli.implement.c.helpers import Helpers
from remezcli.implement.c.stage import Site
from remezcli.implement.c.text import block, by_target, integer_type
from remezcli.implement.datapath import RunningStage, SampleWord, Widths

_MOST_SHIFT = 62  # half of its unit must fit in an int64_t beside the sum
LONG_SUM = "name_long_sum"
_TOP = 56  # the bits of a long sum that lie under its `top`
MOST_LONG_STEP = 127 << _TOP  # by which a long sum may change at once
_LONG_SUM = f"""
/* A sum too wide for int64_t. */
typedef struct {{
    uint64_t wrapped; /* the sum, modulo 2^64 */
    int32_t top;      /* the sum over 2^{_TOP}, rounded down */
}} {LONG_SUM};

/* Move a sum on, by at most 127 * 2^{_TOP} either way. The change in the highest byte then tells the change in top, as
 * when software extends a counter. */
NAME_INLINE {LONG_SUM} name_long_sum_to({LONG_SUM} sum, uint64_t wrapped)
{{
    const uint32_t change = ((uint32_t)(wrapped >> {_TOP}) - (uint32_t)sum.top) & 255;
    sum.top += (int32_t)(change ^ 128) - 128;
    sum.wrapped = wrapped;
    return sum;
}}"""


def stored_type(bits: int) -> str:
    """Give the type that holds samples or taps inside the filter. No kernel gains from one of 8 bits."""
    return integer_type(max(bits, 16))


def register_type(bits: int) -> str:
    """Give the type, of 32 or 64 bits, in which a value of so many bits is worked on."""
    return integer_type(max(bits, 32))


class FloatArithmetic:
    """Sums in float or double, which need no rounding or saturation."""

    def __init__(self, c_type: str) -> None:
        self.sample = self.sum = c_type
        self.empty_sum = "0"

    def in_words(self) -> str:
        """Say what becomes of its sums."""
        return f"Its sums are {self.sum}, and are neither scaled nor saturated."

    def add(self, total: str, part: str) -> list[str]:
        """Give the statements that add part of a sum to the whole."""
        return [f"{total} += {part};"]

    def result(self, total: str) -> str:
        """Give the expression that makes an output of a whole sum."""
        return total


class IntegerArithmetic:
    """Exact sums of integers, each then rounded and saturated. One wider than 64 bits is a long sum."""

    def __init__(self, stage: RunningStage, output_type: str, site: Site) -> None:
        assert stage.widths
        self.widths: Widths = stage.widths
        self._stage, self._output_type, self._helpers = stage, output_type, site.helpers
        self._word = self.widths.phase or self.widths.output
        bits, shift = self.widths.accumulator_bits, self.widths.shift
        self._is_long = bits > 64
        # The top of a long sum is under the whole by the rest, so it needs a bit to spare.
        is_too_long = self._is_long and (stage.stage.kind == "cic" or bits - min(shift, _TOP) >= 64)
        if not 0 <= shift <= _MOST_SHIFT or is_too_long:
            cause = f"C source shifts its sums right by frac_bits, which must be 0 to {_MOST_SHIFT} and leave 64 bits"
            raise bad_file("", f"{cause}; here it is {shift}, for sums of {bits} bits. Bring the gains nearer to 1")
        self.sample = stored_type(self.widths.input.bits)
        self.half = (1 << shift) // 2
        self._shift = site.size("SHIFT", shift, "the bits that are rounded off a sum")
        self.rounding = site.size("HALF", self.half, "half an LSB of the output, which makes the shift round")
        self.sum, self.empty_sum = register_type(min(bits, 64)), self.rounding
        if self._is_long:
            self._helpers.offer(_LONG_SUM.split("\n"))
            self.sum, self.empty_sum = LONG_SUM, f"({LONG_SUM}){{{self.rounding}, {self.half >> _TOP}}}"

    def in_words(self) -> str:
        """Say why no sum overflows, and how one becomes an output."""
        stage, widths, phases = self._stage, self.widths, self._stage.stage.phases
        if stage.stage.kind == "cic":
            gain, taps = stage.stage.cic_gain, "Its gain is"
        else:
            rows = [taps[phase::phases] for taps in stage.bank or [stage.taps] for phase in range(phases)]
            gain = max(int(np.abs(row).sum()) for row in rows)
            taps = "The sum of |taps| is" if len(rows) == 1 else "In any row the sum of |taps| is at most"
        return (
            f"{taps} {gain}, and |sample| <= 2^{widths.input.bits - 1}. So a sum, with the half that rounds it, has at "
            f"most {widths.accumulator_bits} bits with its sign, and cannot overflow {self.sum}. It is shifted right "
            f"by {widths.shift} bits, and saturated to {self._word.bits}."
        )

    def add(self, total: str, part: str) -> list[str]:
        """Give the statements that add part of a sum to the whole."""
        if not self._is_long:
            return [f"{total} += {part};"]
        return [f"{total} = name_long_sum_to({total}, {total}.wrapped + (uint64_t){part});"]

    def result(self, total: str) -> str:
        """Give the expression that makes an output of a whole sum."""
        shift, bits = self.widths.shift, self.widths.accumulator_bits
        if not self._is_long:
            return self.output(total, shift, bits)
        if _TOP < shift + self._word.bits <= 64:
            return f"{self._from_the_wrapped_sum()}({total})"
        early = min(shift, _TOP)
        rest = f"(int64_t)({total}.wrapped << {64 - _TOP} >> {64 - _TOP} >> {early})"
        return self.output(f"{total}.top * ((int64_t)1 << {_TOP - early}) + {rest}", shift - early, bits - early)

    def _from_the_wrapped_sum(self) -> str:
        """Offer the function for a long sum whose top alone tells whether it saturates, and give its name."""
        shift, word, c_type = self.widths.shift, self._word, self._output_type
        reach = 1 << shift + word.bits - 1 - _TOP
        body = [
            *block(
                f"if (sum.top < -{reach} || sum.top >= {reach})", [f"return sum.top < 0 ? {word.least} : {word.most};"]
            ),
            f"const uint32_t raised = (uint32_t)(sum.wrapped >> {shift}) + {-word.least}u;",
            f"return ({c_type})((int64_t)(raised & {word.most - word.least}u) - {-word.least});",
        ]
        comment = (
            f"Shift a sum right by {shift} bits, and clip it to {word.bits}. If it fits, wrapped holds all of those. "
            "They are raised to be positive, since C leaves the sign of a cast to the compiler."
        )
        return self._helpers.define(comment, f"{c_type} name_saturate", f"{LONG_SUM} sum", body)

    def output(self, value: str, shift: int, bits: int) -> str:
        """Shift a value of so many bits, and saturate it."""
        value = self.floor(value, self._shift if shift and shift == self.widths.shift else shift, bits)
        if bits - shift <= 32 < bits:
            value = f"(int32_t){value}" if shift else f"(int32_t)({value})"
        return saturated(value, bits - shift, self._word, self._output_type, self._helpers)

    def floor(self, value: str, shift: int | str, bits: int) -> str:
        """Give the expression that divides a value of so many bits by 2^shift, rounding down."""
        if not shift:
            return value
        register = register_type(bits)
        name = self._helpers.define(
            "Divide by 2^shift, rounding down. C leaves >> of a negative number to the compiler.",
            f"{register} name_floor{register[3:5]}",
            f"{register} value, int shift",
            ["return value < 0 ? ~(~value >> shift) : value >> shift;"],
        )
        return f"{name}({value}, {shift})"


Arithmetic = FloatArithmetic | IntegerArithmetic


def saturated(value: str, bits: int, word: SampleWord, c_type: str, helpers: Helpers) -> str:
    """Give the expression that saturates a value of so many bits to a word's range."""
    register = register_type(bits)
    if word.bits >= 32 >= bits:
        return value
    inside = f"(u{register})value + {-word.least}u <= {word.most - word.least}u"
    body = [f"return ({c_type})({inside} ? value : value < 0 ? {word.least} : {word.most});"]
    if register == "int32_t":
        condition = "NAME_INTRINSICS && defined(__ARM_FEATURE_SAT)"
        body = by_target([(condition, [f"return ({c_type})__builtin_arm_ssat(value, {word.bits});"])], body)
    name = helpers.define(f"Clip to {word.bits} bits.", f"{c_type} name_saturate{word.bits}", f"{register} value", body)
    return f"{name}({value})"
