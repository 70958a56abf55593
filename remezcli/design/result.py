"""A finished design, with its evidence."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import ceil, log2
from typing import NamedTuple

import numpy as np

from remezcli.measure.measurement import Measurement
from remezcli.measure.response import group_delay
from remezcli.model.problem import Array
from remezcli.solvers.loop import Iteration, Watcher
from remezcli.spec.model import Spec


class Options(NamedTuple):
    float32: bool = False  # whether the taps will also be written in single precision
    announce: Callable[[str], None] = lambda activity: None
    watch: Watcher | None = None
    hasty: bool = False  # whether to give up early on integers that are far from meeting the limits


class Trial(NamedTuple):
    """A length that the search tried. `ratio` is its error over its limit, as far as it was worked out."""

    taps: int
    ratio: float
    met: bool


class Quantization(NamedTuple):
    bits: int
    frac_bits: int
    integers: Array
    method: str
    rounded_error: float  # the weighted error that rounding each tap would have had

    def accumulator_bits(self, sample_bits: int) -> int:
        """Enough that no input of this width can overflow the sum."""
        return ceil(log2(int(np.abs(self.integers).sum()) * 2 ** (sample_bits - 1) + 1)) + 1


class GroupDelay(NamedTuple):
    """In samples, over the passbands."""

    least: float
    mean: float
    most: float


@dataclass(frozen=True, eq=False)
class Design:
    """`coefficients` are the taps, and `measurement` is of exactly those. Quantised, they are integers / 2^frac_bits.

    No filter of this length has a weighted error below `lower_bound`. `spec` has any "auto" edge filled in.
    """

    spec: Spec
    coefficients: Array
    measurement: Measurement
    lower_bound: float
    iterations: tuple[Iteration, ...]
    unquantized: Array
    unquantized_measurement: Measurement
    quantization: Quantization | None = None
    float32_measurement: Measurement | None = None
    lengths_tried: tuple[Trial, ...] = ()
    edge_found: float | None = None
    bound_applies_to: str = "filter"  # which filters the lower bound is on, as in "the best ..."
    warnings: tuple[str, ...] = ()
    advice: str = ""  # after a miss: what would meet the limits

    @property
    def taps(self) -> int:
        return len(self.coefficients)

    @property
    def as_written(self) -> Measurement:
        """Of the coarsest numbers written, unless only the finer ones miss."""
        single = self.float32_measurement
        return single if single and (self.measurement.met or not single.met) else self.measurement

    @property
    def met(self) -> bool:
        return self.as_written.met

    @property
    def group_delay(self) -> GroupDelay | None:
        """Of taps without linear phase."""
        if self.measurement.type:
            return None
        size = 1 << max(12, (8 * self.taps).bit_length())
        delays = group_delay(self.coefficients, size)
        passbands = [
            np.rint(np.divide(band.edges, self.spec.fs) * size) for band in self.spec.bands if not band.is_stopband
        ]
        inside = np.concatenate([delays[int(first) : int(last) + 1] for first, last in passbands] or [delays])
        inside = inside[np.isfinite(inside)]
        return GroupDelay(float(inside.min()), float(inside.mean()), float(inside.max())) if len(inside) else None

    @property
    def weighted_error(self) -> float:
        return self.measurement.weighted_error
