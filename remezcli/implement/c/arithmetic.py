"""The C types of a stage's samples and sums, and how a sum becomes a sample. The widths are the datapath's."""

from remezcli.errors import bad_file
from remezcli.implement.c.helpers import Helpers
from remezcli.implement.c.stage import Site
from remezcli.implement.c.text import block, by_target, integer_type
from remezcli.implement.datapath import RunningStage, SampleWord, largest_sum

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
_ARM_FMA = "defined(__arm__) && defined(__ARM_FP) && defined(__ARM_FEATURE_FMA)"
# Clang's builtin may call the library, and so does GCC's unless it optimises.
_FUSED = {
    "float": [
        ("defined(__FP_FAST_FMAF) && defined(__OPTIMIZE__)", ["return __builtin_fmaf(tap, sample, sum);"]),
        (_ARM_FMA, ['__asm__("vfma.f32 %0, %1, %2" : "+t"(sum) : "t"(tap), "t"(sample));', "return sum;"]),
    ],
    "double": [("defined(__FP_FAST_FMA) && defined(__OPTIMIZE__)", ["return __builtin_fma(tap, sample, sum);"])],
}


def stored_type(bits: int) -> str:
    """Give the type that holds samples or taps inside the filter. No kernel gains from one of 8 bits."""
    return integer_type(max(bits, 16))


def register_type(bits: int) -> str:
    """Give the type, of 32 or 64 bits, in which a value of so many bits is worked on."""
    return integer_type(max(bits, 32))


class Arithmetic:
    """Sums in float or double, which need no rounding or saturation."""

    def __init__(self, c_type: str, helpers: Helpers) -> None:
        self.sample = self.sum = c_type
        self.empty_sum, self.helpers = "0", helpers

    def in_words(self) -> str:
        """Say what becomes of its sums."""
        return f"Its sums are {self.sum}, and are neither scaled nor saturated."

    def add(self, total: str, part: str) -> list[str]:
        """Give the statements that add part of a sum to the whole."""
        return [f"{total} += {part};"]

    def add_product(self, tap: str, sample: str) -> list[str]:
        """Give the statements that add one product to a lane's sum. Neither factor has a side effect."""
        fused = [(f"NAME_INTRINSICS && {test}", lines) for test, lines in _FUSED[self.sum]]
        comment = "One instruction, where the target has it. In ISO C a compiler would not fuse the two by itself."
        parameters = f"{self.sum} sum, {self.sum} tap, {self.sum} sample"
        body = by_target(fused, ["return sum + tap * sample;"])
        name = self.helpers.define(comment, f"{self.sum} name_dot_fma", parameters, body)
        return [f"sums[lane] = {name}(sums[lane], {tap}, {sample});"]

    def result(self, total: str) -> str:
        """Give the expression that makes an output of a whole sum."""
        return total


class IntegerArithmetic(Arithmetic):
    """Exact sums of integers, each then rounded and saturated. One wider than 64 bits is a long sum."""

    def __init__(self, stage: RunningStage, site: Site) -> None:
        assert stage.widths
        super().__init__(stored_type(stage.widths.input.bits), site.helpers)
        self._stage, self.widths = stage, stage.widths
        self._word = self.widths.phase or self.widths.output
        self._output_type = "int32_t" if self.widths.phase else site.output_type
        bits, shift = self.widths.accumulator_bits, self.widths.shift
        self._is_long = bits > 64
        # The top of a long sum is under the whole by the rest, so it needs a bit to spare.
        is_too_long = self._is_long and (stage.stage.kind == "cic" or bits - min(shift, _TOP) >= 64)
        if not 0 <= shift <= _MOST_SHIFT or is_too_long:
            cause = f"C source shifts its sums right by frac_bits, which must be 0 to {_MOST_SHIFT} and leave 64 bits"
            raise bad_file("", f"{cause}; here it is {shift}, for sums of {bits} bits. Bring the gains nearer to 1")
        self.half = (1 << shift) // 2
        self._shift = site.size("SHIFT", shift, "the bits that are rounded off a sum")
        self.rounding = site.size("HALF", self.half, "half an LSB of the output, which makes the shift round")
        self.sum, self.empty_sum = register_type(min(bits, 64)), self.rounding
        if self._is_long:
            self.helpers.offer(_LONG_SUM.split("\n"))
            self.sum, self.empty_sum = LONG_SUM, f"({LONG_SUM}){{{self.rounding}, {self.half >> _TOP}}}"

    def in_words(self) -> str:
        """Say why no sum overflows, and how one becomes an output."""
        stage, widths, phases = self._stage, self.widths, self._stage.stage.phases
        if stage.stage.kind == "cic":
            gain, taps = stage.stage.cic_gain, "Its gain is"
        else:
            members = stage.bank or [stage.taps]
            gain = max(largest_sum(taps, phases) for taps in members)
            taps = "The sum of |taps| is" if len(members) * phases == 1 else "In any row the sum of |taps| is at most"
        return (
            f"{taps} {gain}, and |sample| <= 2^{widths.input.bits - 1}. So a sum, with the half that rounds it, has at "
            f"most {widths.accumulator_bits} bits with its sign, and cannot overflow {self.sum}. It is shifted right "
            f"by {widths.shift} bits, and saturated to {self._word.bits}."
        )

    def add(self, total: str, part: str) -> list[str]:
        """Give the statements that add part of a sum to the whole."""
        if not self._is_long:
            return super().add(total, part)
        return [f"{total} = name_long_sum_to({total}, {total}.wrapped + (uint64_t){part});"]

    def add_product(self, tap: str, sample: str) -> list[str]:
        """Give the statements that add one product to a lane's sum."""
        return self.add("sums[lane]", f"(({'int64_t' if self._is_long else self.sum}){tap} * {sample})")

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
        clipped = f"return sum.top < 0 ? {word.least} : {word.most};"
        body = [
            *block(f"if (sum.top < -{reach} || sum.top >= {reach})", [clipped]),
            f"const uint32_t raised = (uint32_t)(sum.wrapped >> {shift}) + {-word.least}u;",
            f"return ({c_type})((int64_t)(raised & {word.most - word.least}u) - {-word.least});",
        ]
        comment = (
            f"Shift a sum right by {shift} bits, and clip it to {word.bits}. If it fits, wrapped holds all of those. "
            "They are raised to be positive, since C leaves the sign of a cast to the compiler."
        )
        return self.helpers.define(comment, f"{c_type} name_saturate", f"{LONG_SUM} sum", body)

    def output(self, value: str, shift: int, bits: int) -> str:
        """Shift a value of so many bits, and saturate it."""
        value = self.floor(value, self._shift if shift and shift == self.widths.shift else shift, bits)
        if bits - shift <= 32 < bits:
            value = f"(int32_t){value}" if shift else f"(int32_t)({value})"
        return saturated(value, bits - shift, self._word, self._output_type, self.helpers)

    def floor(self, value: str, shift: int | str, bits: int) -> str:
        """Give the expression that divides a value of so many bits by 2^shift, rounding down."""
        if not shift:
            return value
        register = register_type(bits)
        name = self.helpers.define(
            "Divide by 2^shift, rounding down. C leaves >> of a negative number to the compiler.",
            f"{register} name_floor{register[3:5]}",
            f"{register} value, int shift",
            ["return value < 0 ? ~(~value >> shift) : value >> shift;"],
        )
        return f"{name}({value}, {shift})"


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
