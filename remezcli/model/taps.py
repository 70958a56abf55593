"""Taps as they are stored: their values, their number format and the rate change that they serve."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

import numpy as np

from remezcli.model.adders import AdderGraph
from remezcli.model.arrays import Array

_DIGITS_SAMPLED = 256  # taps: enough to show how a file was printed
_MOST_PRINTED_DIGITS = 14  # with more, text is as fine as float64


class Float(Enum):
    """An IEEE format. Its value is the spacing of its numbers, relative to their size."""

    SINGLE = 2.0**-23
    DOUBLE = 2.0**-52


class FixedPoint(NamedTuple):
    """Integers that stand for themselves over 2^frac_bits."""

    frac_bits: int
    bits: int | None = None  # the width, sign included; None where a file does not say


class Printed(NamedTuple):
    """Decimal text that was cut short of float64."""

    digits: int  # significant ones, in the longest number


NumberFormat = Float | FixedPoint | Printed


class Taps(NamedTuple):
    """One filter's taps. Fixed-point values are already scaled by 2^−frac_bits."""

    values: Array
    number_format: NumberFormat = Float.DOUBLE
    up: int = 1  # zeros are put in before the filter, to raise the rate by this
    down: int = 1  # one output in this many is kept
    spread: int = 1  # in a cascade, the samples from one tap to the next
    divisor: float = 1  # what `at_unit_gain` and `at_nominal_gain` have divided the stored values by
    gain_scale: float = 1.0  # where the gain is free, the response is the spec's times this
    graph: AdderGraph | None = None  # the shifts and adds that make the integers, in a filter without multipliers

    @classmethod
    def of_floats(cls, values: Array) -> Taps:
        """Wrap values of unknown origin, with the coarsest format that holds them all."""
        if np.iscomplexobj(values):
            return cls.of_floats(np.append(values.real, values.imag))._replace(values=values)
        with np.errstate(over="ignore"):
            if np.array_equal(values.astype(np.float32), values):
                return cls(values, Float.SINGLE)
        largest = values[np.argsort(-np.abs(values), kind="stable")[:_DIGITS_SAMPLED]]
        digits = max(map(_significant_digits, largest.tolist()))
        return cls(values, Printed(digits) if digits <= _MOST_PRINTED_DIGITS else Float.DOUBLE)

    @classmethod
    def of_integers(cls, integers: Array, number_format: FixedPoint) -> Taps:
        """Make the taps that these integers stand for."""
        return cls(integers * 2.0**-number_format.frac_bits, number_format)

    @property
    def lsb(self) -> float:
        """The spacing of fixed-point taps; 0 for any others."""
        number_format = self.number_format
        return 2.0**-number_format.frac_bits / self.divisor if isinstance(number_format, FixedPoint) else 0.0

    @property
    def integers(self) -> Array:
        """What is stored for fixed-point taps."""
        assert isinstance(self.number_format, FixedPoint)
        whole: Array = np.rint(self.values / self.lsb)
        return whole if np.iscomplexobj(whole) else whole.astype(np.int64)

    @property
    def resolution(self) -> float:
        """One unit in the last place of the largest tap."""
        largest = float(np.abs(self.values).max())
        if isinstance(self.number_format, FixedPoint):
            return self.lsb
        if isinstance(self.number_format, Printed):
            return largest * 10.0 ** (1 - self.number_format.digits)
        return largest * self.number_format.value

    def at_unit_gain(self) -> Taps:
        """Take out the gain that makes good the zeros put in by `up`."""
        if self.up == 1:
            return self
        return Taps(self.values / self.up, self.number_format, divisor=self.up, gain_scale=self.gain_scale)

    def at_nominal_gain(self) -> Taps:
        """Take out a free gain, to give the filter that is compared with the spec."""
        if self.gain_scale == 1:
            return self
        return self._replace(
            values=self.values / self.gain_scale, divisor=self.divisor * self.gain_scale, gain_scale=1.0
        )

    def spread_out(self) -> Taps:
        """Put in the zeros that lie between spread taps."""
        return self._replace(values=with_zeros_between(self.values, self.spread), spread=1)

    def in_single_precision(self) -> Taps:
        """Round to float32. Fixed-point taps stay whole numbers of LSBs, so they keep their format."""
        values = self.values.astype(np.complex64 if np.iscomplexobj(self.values) else np.float32)
        return self._replace(
            values=values.astype(self.values.dtype), number_format=self.number_format if self.lsb else Float.SINGLE
        )


def _significant_digits(value: float) -> int:
    """Count the digits of the shortest decimal that reads back as this value."""
    mantissa = np.format_float_scientific(abs(value), trim="-").partition("e")[0]
    return len(mantissa.replace(".", ""))


def with_zeros_between(values: Array, spread: int) -> Array:
    """Set the values `spread` places apart."""
    if spread == 1:
        return values
    apart = np.zeros((len(values) - 1) * spread + 1, values.dtype)
    apart[::spread] = values
    return apart
