"""The arrays of a design: its one filter, or each stage of its chain."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from remezcli.design.result import Design
from remezcli.model.chain import Stage, rates
from remezcli.model.problem import Array
from remezcli.model.taps import FixedPoint


class Part(NamedTuple):
    design: Design
    stage: Stage
    number: int | None  # of the stage, from 1; None for a design that is one filter

    @property
    def fixed_point(self) -> FixedPoint | None:
        """Its integers' format, with their width; None for floats."""
        number_format = self.stage.taps.number_format
        return number_format if isinstance(number_format, FixedPoint) else None

    @property
    def is_complex(self) -> bool:
        return bool(np.iscomplexobj(self.stage.coefficients))

    @property
    def values(self) -> Array:
        """The taps as real numbers. Complex ones have a row each: the real part, then the imaginary."""
        taps = self.stage.coefficients
        return np.column_stack([taps.real, taps.imag]) if self.is_complex else taps

    @property
    def stored(self) -> Array:
        """The same, but as integers where they are quantised."""
        return np.rint(self.values / self.stage.taps.step).astype(np.int64) if self.fixed_point else self.values

    @property
    def rate(self) -> float:
        """The sample rate at which these taps run."""
        before = [stage.factor for stage in self.design.stages[: (self.number or 1) - 1]]
        return float(self.design.spec.fs * rates(before)[-1] * self.stage.up)


def parts_of(design: Design) -> list[Part]:
    if design.stages:
        return [Part(design, stage, number) for number, stage in enumerate(design.stages, 1)]
    is_halfband = design.spec.structure.nyquist_factor == 2
    return [Part(design, Stage(design.filter, "halfband" if is_halfband else "fir"), None)]
