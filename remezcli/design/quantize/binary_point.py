"""Where the binary point goes, and the taps plainly rounded to it. A *scale* is the number of LSBs in a gain of 1."""

from math import ceil, floor, inf, ldexp, log2
from typing import NamedTuple

import numpy as np

from remezcli.design.job import Job
from remezcli.model.arrays import Array, stored_parts
from remezcli.model.formulation import tap_space
from remezcli.model.space import TapSpace
from remezcli.model.taps import FixedPoint, Taps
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

    def stored(self, integers: Array) -> Taps:
        """Give these integers, or any others, its format and its gain."""
        whole = integers if self.space.is_complex else integers.astype(np.int64)
        return Taps.of_integers(whole, FixedPoint(self.frac_bits, self.bits))._replace(gain_scale=self.gain_scale)


def asked_of(job: Job) -> Quantize:
    """Give the [quantize] table of a job that has one."""
    assert job.spec.quantize is not None
    return job.spec.quantize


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
    asked, up = asked_of(job), job.factor.up
    assert asked.bits is not None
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


def split_scale(job: Job, scale: float) -> tuple[int, float]:
    """Give the fractional bits and the gain that make a scale.

    Unless the spec sets the first, the second is over ½ and at most 1, so that a signal which fitted still does.
    """
    given = asked_of(job).frac_bits
    frac_bits = ceil(log2(scale)) if given is None else given
    return frac_bits, ldexp(scale, -frac_bits)


def fullest_scale(job: Job, ideal: Array, bits: int) -> float:
    """Find the scale at which the largest tap is the largest integer."""
    peak = job.factor.up * float(np.abs(stored_parts(ideal)).max())
    return (2.0 ** (bits - 1) - 1) / peak if 0 < peak < inf else 1.0


def grain_of_scales(job: Job) -> float:
    """Find what a scale must be a multiple of, for a whole centre tap or an even sum at DC; 0 if any will do."""
    target, up = job.target, job.factor.up
    at_dc = next((abs(point.gain) for point in target.points if not point.frequency), 0.0)
    if factor := target.structure.nyquist_factor:
        return factor * (2 if at_dc else 1) / up
    return 2 / (at_dc * up) if at_dc else 0.0
