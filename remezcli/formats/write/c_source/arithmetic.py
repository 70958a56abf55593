"""How the generated code multiplies, sums and rounds: in floats, or in integers that cannot overflow."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from remezcli.errors import bad_file
from remezcli.formats.write.c_text import block, function, integer_type
from remezcli.model.arrays import Array
from remezcli.model.chain import Stage
from remezcli.model.datapath import DatapathOptions, accumulator_bits
from remezcli.model.taps import FixedPoint

_MOST_SHIFT = 62  # half of its unit must fit in an int64_t beside the sum
_SPLIT = 31  # where a sum too wide for 64 bits is cut in two, at the most


class Arithmetic(Protocol):
    sample: str  # C types
    tap: str
    empty_sum: str  # the statement that declares `sum`
    description: list[str]

    def stored(self, stage: Stage) -> Array:
        """Return the numbers that a stage's table holds."""

    def helpers(self) -> list[str]:
        """Return the functions that the stages call."""

    def result(self, stage: Stage) -> str:
        """Return the expression that makes a sample of `sum`."""


def _accumulate(name: str, arithmetic: Arithmetic, sum_type: str, step: list[str]) -> list[str]:
    arrays = f"const {arithmetic.tap} *taps, const {arithmetic.sample} *window"
    return function(
        "Add count products to a sum, taking every stride-th sample of the window.",
        f"static void {name}_accumulate(\n    {sum_type} *sum, {arrays}, size_t count, size_t stride)",
        [f"{sum_type} total = *sum;", *block("for (size_t k = 0; k < count; k++)", step), "*sum = total;"],
    )


class Floating:
    def __init__(self, name: str, stages: Sequence[Stage], c_type: str) -> None:
        self._name = name
        self._has_taps = any(stage.kind != "cic" for stage in stages)
        self.sample = self.tap = c_type
        self.empty_sum = f"{c_type} sum = 0;"
        self.description = [f"Samples, taps and sums are {c_type}."]

    def stored(self, stage: Stage) -> Array:
        return stage.coefficients.astype(np.float32 if self.tap == "float" else np.float64)

    def helpers(self) -> list[str]:
        step = ["total += taps[k] * window[k * stride];"]
        return _accumulate(self._name, self, self.sample, step) if self._has_taps else []

    def result(self, stage: Stage) -> str:
        return "sum"


def shift_of(stage: Stage) -> int:
    assert isinstance(stage.taps.number_format, FixedPoint)
    return stage.taps.number_format.frac_bits


class Integer:
    def __init__(self, name: str, stages: Sequence[Stage], tap_bits: int) -> None:
        self._name = name
        self._has_taps = any(stage.kind != "cic" for stage in stages)
        self.width = DatapathOptions().widths(tap_bits)[0]
        self.sample, self.tap = integer_type(self.width), integer_type(tap_bits)
        bits = max(accumulator_bits(stage, self.width, shift_of(stage)) for stage in stages)
        shifts = [shift_of(stage) for stage in stages if stage.kind != "cic"]
        self._split = min([_SPLIT, *shifts]) if bits > 64 else None
        if not all(0 <= shift <= _MOST_SHIFT for shift in shifts) or bits - (self._split or 0) > 64:
            cause = f"C source shifts its sums right by frac_bits, which must be 0 to {_MOST_SHIFT} and leave 64 bits"
            raise bad_file("", f"{cause}; here it is {', '.join(map(str, shifts))}. Bring the gains nearer to 1")
        self.sum = "int32_t" if bits <= 32 else "int64_t"
        self.empty_sum = f"{self.sum} sum = 0;" if self._split is None else f"{name}_sum sum = {{0, 0}};"
        holder = self.sum if self._split is None else "a pair of int64_t"
        self.description = [
            f"Samples are {self.sample}. Sums need {bits} bits and are kept in {holder}, so no",
            "input overflows them. Each stage rounds its output to the nearest integer,",
            f"with halves going up, and saturates it to the range of {self.sample}.",
        ]

    def stored(self, stage: Stage) -> Array:
        return stage.taps.integers

    def helpers(self) -> list[str]:
        name, limit = self._name, f"INT{self.width}"
        lines = function(
            "Divide by 2^shift, rounding down. C leaves >> of a negative number to the compiler.",
            f"static {self.sum} {name}_floor({self.sum} value, int shift)",
            ["return value < 0 ? ~(~value >> shift) : value >> shift;"],
        )
        lines += function(
            "",
            f"static {self.sample} {name}_saturate({self.sum} value)",
            [f"return ({self.sample})(value > {limit}_MAX ? {limit}_MAX : value < {limit}_MIN ? {limit}_MIN : value);"],
        )
        if not self._has_taps:
            return lines
        product = f"({self.sum})taps[k] * window[k * stride]"
        if self._split is None:
            return lines + _accumulate(name, self, self.sum, [f"total += {product};"])
        lines += ["", f"/* A sum too wide for int64_t: high * 2^{self._split} + low. */"]
        lines += [*block("typedef struct", ["int64_t high, low;"])[:-1], f"}} {name}_sum;"]
        step = [
            f"const int64_t product = {product};",
            f"total.high += {name}_floor(product, {self._split});",
            f"total.low += product & INT64_C({(1 << self._split) - 1:#x});",
        ]
        return lines + _accumulate(name, self, f"{name}_sum", step)

    def result(self, stage: Stage) -> str:
        shift, value = shift_of(stage), "sum"
        half = f"{self.sum[:-2].upper()}_C({(1 << shift) // 2})"
        if self._split is None or stage.kind == "cic":
            value = f"sum + {half}"
        else:
            value, shift = f"sum.high + ((sum.low + {half}) >> {self._split})", shift - self._split
        return f"{self._name}_saturate({self._name}_floor({value}, {shift}))"
