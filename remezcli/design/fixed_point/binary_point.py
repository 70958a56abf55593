"""Where the binary point goes, and the taps plainly rounded to it."""

from __future__ import annotations

from math import floor, log2
from typing import NamedTuple

import numpy as np

from remezcli.errors import SpecError
from remezcli.model.problem import Array
from remezcli.model.symmetry import Symmetry
from remezcli.solvers.integer.layout import Layout, fits, parts, rounded
from remezcli.spec.model import Spec

_INSIDE_THE_RANGE = 0.99  # of a suggested gain, which is printed to two digits


class Rounding(NamedTuple):
    """Taps rounded one by one, and what any other integers for them must keep."""

    bits: int
    frac_bits: int
    layout: Layout
    total: float | None  # what the integers must sum to, for an exact gain at DC
    integers: Array

    @property
    def step(self) -> float:
        return 2.0**-self.frac_bits

    @property
    def most(self) -> int:
        """The largest integer of this width."""
        return int(2 ** (self.bits - 1)) - 1


def plain_rounding(spec: Spec, ideal: Array) -> Rounding:
    """Round to the spec's binary point, or else to the most fractional bits that fit."""
    assert spec.quantize is not None and spec.quantize.bits is not None
    bits, given, peak = spec.quantize.bits, spec.quantize.frac_bits, float(np.abs(parts(ideal)).max())
    first = bits - 1 - floor(log2(peak or 1.0)) if given is None else given
    rounding = _rounded(spec, ideal, bits, first)
    while not fits(rounding.integers, rounding.most):
        rounding = _rounded(spec, ideal, bits, rounding.frac_bits - 1)
    place, factor = spec.quantize.place, spec.structure.nyquist_factor
    if given is not None and rounding.frac_bits != given:
        top, largest = 2.0 ** (bits - 1 - given), np.abs(ideal).argmax()
        message = (
            f"tap {largest} is {ideal[largest]:.6g}, and {bits} bits with {given} fractional hold only {-top:g} to "
            f"just under {top:g}. Use bits = {bits} with frac_bits = {rounding.frac_bits}, "
            f"or scale the gains by {_INSIDE_THE_RANGE * top / peak:.2g}"
        )
        raise SpecError(place.mistake("format" if given == bits - 1 else "frac_bits", message))
    if factor and 2.0**rounding.frac_bits < factor:
        raise SpecError(place.mistake("frac_bits", f"too few to hold the centre tap, 1/{factor}. Raise it"))
    return rounding


def _rounded(spec: Spec, ideal: Array, bits: int, frac_bits: int) -> Rounding:
    step, gain = 2.0**-frac_bits, _exact_sum(spec)
    layout, total = _layout(spec, ideal, step), None if gain is None else gain / step
    return Rounding(bits, frac_bits, layout, total, rounded(layout, ideal / step, total))


def _layout(spec: Spec, ideal: Array, step: float) -> Layout:
    if spec.is_complex:
        from remezcli.design.phased.integers import complex_layout

        return complex_layout(ideal)
    free = spec.structure.free_taps(len(ideal))
    return Layout(free.fixed / step, free.indices, int(spec.structure.symmetry))


def _exact_sum(spec: Spec) -> float | None:
    """Find what real taps must sum to, if the spec has an exact point at DC."""
    gain = next((point.gain for point in spec.points if point.frequency == 0), None)
    if gain is None or spec.is_complex or spec.structure.symmetry is Symmetry.ODD:
        return None
    first = spec.bands[0]
    if first.edges[0] == 0 and first.phase is not None:
        from remezcli.spec.edge_responses import phasor

        return -gain if phasor(spec, first, 0.0, 1).real < 0 else gain
    return gain
