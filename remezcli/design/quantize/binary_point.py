"""Where the binary point goes, and the taps plainly rounded to it."""

from __future__ import annotations

from math import floor, log2
from typing import NamedTuple

import numpy as np

from remezcli.design.job import Job
from remezcli.model.arrays import Array, stored_parts
from remezcli.model.formulation import tap_space
from remezcli.model.space import TapSpace
from remezcli.model.taps import FixedPoint
from remezcli.solvers.integer.moves import fits, rounded
from remezcli.spec.model import Quantize

_INSIDE_THE_RANGE = 0.99  # of a suggested gain, which is printed to two digits


class Rounding(NamedTuple):
    """Taps rounded one by one, and what any other integers for them must keep."""

    bits: int
    frac_bits: int
    up: int  # the integers have this gain in them
    space: TapSpace
    total: float | None  # what the integers must sum to, for an exact gain at DC
    integers: Array
    gain_scale: float = 1.0  # and this one, where the gain is free

    @property
    def lsb(self) -> float:
        """What one unit of an integer adds to a tap of the filter at unit gain."""
        return 2.0**-self.frac_bits / (self.up * self.gain_scale)

    @property
    def most(self) -> int:
        """The largest integer of this width."""
        return int(2 ** (self.bits - 1)) - 1


def rounding_at(job: Job, ideal: Array, bits: int, frac_bits: int, gain_scale: float = 1.0) -> Rounding:
    """Round to one binary point and gain, whether or not the taps then fit."""
    up, space = job.factor.up, tap_space(job.target, len(ideal))
    scale = 2.0**frac_bits * up * gain_scale
    # Real taps' response at DC is their sum, which integers can keep exactly.
    at_dc = next((value.real for frequency, value in space.equalities if not frequency and not space.is_complex), None)
    total = None if at_dc is None else at_dc * scale
    return Rounding(bits, frac_bits, up, space, total, rounded(space, ideal * scale, total), gain_scale)


def plain_rounding(job: Job, ideal: Array) -> Rounding:
    """Round to the spec's binary point, or else to the most fractional bits that fit.

    With a change of rate, each stage has its own binary point, and the spec's is only the most that it may have.
    """
    asked, up = job.spec.quantize, job.factor.up
    assert asked is not None and asked.bits is not None
    bits, given, peak = asked.bits, asked.frac_bits, up * float(np.abs(stored_parts(ideal)).max())
    most = bits - 1 - floor(log2(peak or 1.0)) if given is None else given
    if job.terms.most_frac_bits is not None:
        most = min(most, job.terms.most_frac_bits)
    rounding = rounding_at(job, ideal, bits, most)
    while not fits(rounding.integers, rounding.most):
        rounding = rounding_at(job, ideal, bits, rounding.frac_bits - 1)

    if given is not None and rounding.frac_bits != given and not job.spec.change:
        top, largest = 2.0 ** (bits - 1 - given), np.abs(ideal).argmax()
        message = (
            f"tap {largest} is {ideal[largest]:.6g}, and {bits} bits with {given} fractional hold only {-top:g} to "
            f"just under {top:g}. Use bits = {bits} with frac_bits = {rounding.frac_bits}, "
            f"or scale the gains by {_INSIDE_THE_RANGE * top / peak:.2g}"
        )
        raise asked.place.error("format" if given == bits - 1 else "frac_bits", message)
    if (factor := rounding.space.nyquist_factor) and 2.0**rounding.frac_bits * up % factor:
        raise asked.place.error("frac_bits", f"too few to hold the centre tap, 1/{factor}. Raise it")
    return rounding


def finest_format(taps: Array, asked: Quantize) -> FixedPoint:
    """Give a stage the most fractional bits with which its taps fit, up to any that the spec gives."""
    assert asked.bits is not None
    largest = float(np.abs(taps).max()) or 1.0
    most = floor(log2((2 ** (asked.bits - 1) - 1) / largest))
    return FixedPoint(most if asked.frac_bits is None else min(most, asked.frac_bits), asked.bits)
