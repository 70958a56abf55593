"""A filter without multipliers: the graph of shifts and adds that makes all its products of one sample.

A *fundamental* is an odd, positive multiple of the sample. 1 is the sample itself, and each `Adder` makes one more
from two earlier ones. Every tap that is not zero is a fundamental, shifted left and perhaps negated, which
`shifted_fundamental` finds. In the transposed form the products are then summed by one *structural* adder for each
such tap, less one. `adder_count` counts both kinds.

The graph of a `Stage` is `stage.taps.graph`, and is None for taps that are meant for multipliers.
"""

from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array


class Addend(NamedTuple):
    """`sign` × (`fundamental` << `shift`)."""

    fundamental: int
    shift: int = 0
    sign: int = 1

    @property
    def value(self) -> int:
        """The multiple of the sample that it stands for."""
        return self.sign * (self.fundamental << self.shift)


class Adder(NamedTuple):
    """`fundamental` = (`first` + `second`) >> `right_shift`. Only `second` can be negative, and no bit is lost.

    At most one of the three shifts is not 0.
    """

    fundamental: int
    first: Addend
    second: Addend
    right_shift: int
    depth: int  # the adders on the longest path from the sample, this one included


class AdderGraph(NamedTuple):
    """Adders in order of depth, so that each reads only 1 and those before it. It is empty if shifts make every tap."""

    adders: tuple[Adder, ...]

    @property
    def fundamentals(self) -> list[int]:
        """The fundamentals in the order built, without 1."""
        return [adder.fundamental for adder in self.adders]

    @property
    def depth(self) -> int:
        """The adders on the longest path from the sample to any fundamental."""
        return max((adder.depth for adder in self.adders), default=0)


def shifted_fundamental(tap: int) -> Addend:
    """Give the term whose value is this integer, which is not 0."""
    shift = (tap & -tap).bit_length() - 1
    return Addend(abs(tap) >> shift, shift, 1 if tap > 0 else -1)


def structural_adders(integers: Array) -> int:
    """Count the adders that sum the products: one for each tap that is not zero, less one."""
    return max(int(np.count_nonzero(integers)) - 1, 0)


def adder_count(graph: AdderGraph, integers: Array) -> int:
    """Count the graph's adders, and those that sum the products."""
    return len(graph.adders) + structural_adders(integers)
