"""Fixed-point taps for every stage of a plan.

The stages are quantised one at a time, each against the others as they then stand, and lengthened until the integers
do the job. The equaliser comes last, so it also undoes what rounding did to the others' passbands.
"""

from __future__ import annotations

from math import floor, log2
from typing import NamedTuple

import numpy as np

from remezcli.design.chain.filters import StageFilter
from remezcli.design.chain.joint import Cascade, Designed, Infeasible, weighted_error
from remezcli.design.chain.slots import Job, Slot
from remezcli.model.chain import Stage, cic_integers
from remezcli.model.problem import NYQUIST, Array, Band, Basis, sample
from remezcli.model.taps import FixedPoint, Taps
from remezcli.solvers.integer.layout import Layout, fits, rounded
from remezcli.solvers.integer.search import Search, best_integers

_MOST_OPTIMIZED_UNKNOWNS = 1000  # a longer stage gains more from a few more taps than from the time that a search takes
_MOST_GROWTH = 1.3  # of a stage's length, and a few taps more: past that, it is the bits that are short
_HOPELESS = 1.15  # times the aim: later rounds of the integer search seldom gain this much
_ENOUGH = 0.995  # times the aim: the search's grid may miss a peak by a little
_DRIFT = 0.005  # of a stage's gain, or as much as plain rounding gives


class WordLength(NamedTuple):
    bits: int
    frac_bits: int | None  # the most that a stage may have; None for as many as fit
    optimize: bool


class _Rounded(NamedTuple):
    error: float
    taps: Array  # without the gain of `up`
    stored: Taps


class Quantiser:
    """Turns a settled cascade's stages into integers. `stored` has each slot's taps as they will be written."""

    def __init__(self, cascade: Cascade, word: WordLength) -> None:
        self._cascade, self._word = cascade, word
        self.stored: dict[Slot, Taps] = {}
        self.out_of_bits: set[Slot] = set()  # the stages that missed their aim at every length

    def refine(self) -> None:
        cascade = self._cascade
        for slot in cascade.in_turn:
            best = self._shortest(slot)
            if best.error > cascade.aim:
                self.out_of_bits.add(slot)
            self.stored[slot] = best.stored
            cascade.replace(slot, best.taps)

    def _shortest(self, slot: Slot) -> _Rounded:
        """Return the first integers that meet the aim as the stage grows, or else the best."""
        cascade = self._cascade
        least = len(cascade.filters[slot].taps)
        longest = _MOST_GROWTH * least + 8
        tried: list[_Rounded] = []
        while least <= longest:
            try:
                designed = cascade.design(slot, least)
            except Infeasible:
                if tried:
                    break
                raise
            tried.append(self._cic(slot, designed) if slot.job is Job.CIC else self._quantised(slot, designed))
            if tried[-1].error <= cascade.aim:
                break
            length = len(designed.taps)
            least = length + 1 + int(length * min(tried[-1].error - 1, 1) * len(tried) / 40)
        return min(tried, key=lambda each: each.error)

    def _up(self, slot: Slot) -> int:
        return slot.down if self._cascade.demand.transposed else slot.up

    def _cic(self, slot: Slot, designed: Designed) -> _Rounded:
        """A shift brings its gain to between 1/2 and 1, and the equaliser makes up the rest."""
        order = (len(designed.taps) - 1) // (slot.down - 1)
        integers = cic_integers(slot.down, order)
        shape = Stage(Taps(integers, up=self._up(slot), down=slot.down // self._up(slot)), "cic", order)
        stored = Taps.of_integers(integers, FixedPoint(shape.cic_growth, int(integers.max()).bit_length() + 1))
        return _Rounded(0.0, stored.values / self._up(slot), stored)

    def _quantised(self, slot: Slot, designed: Designed) -> _Rounded:
        bits, up = self._word.bits, self._up(slot)
        most = 2 ** (bits - 1) - 1
        frac_bits = bits - 1 - floor(log2(up * np.abs(designed.taps).max()))
        if self._word.frac_bits is not None:
            frac_bits = min(frac_bits, self._word.frac_bits)
        while True:
            step = 2.0**-frac_bits / up
            layout = _layout(slot, len(designed.taps), step)
            start = rounded(layout, designed.taps / step, None)
            if fits(start, most):
                break
            frac_bits -= 1
        if not start.any() or (layout.fixed != np.rint(layout.fixed)).any():
            raise Infeasible(slot)

        def judged(integers: Array) -> _Rounded:
            error = weighted_error(StageFilter(slot, integers * step), designed.bands)
            return _Rounded(error, integers * step, Taps.of_integers(integers + 0.0, FixedPoint(frac_bits, bits)))

        plain = judged(start)
        searchable = self._word.optimize and len(layout.first) <= _MOST_OPTIMIZED_UNKNOWNS
        if plain.error <= self._cascade.aim or not searchable:
            return plain
        wanted = [_in_steps(band, step) for band in designed.bands]
        bounds = [_in_steps(band, step) for band in _elsewhere(slot, designed, step)]
        search = Search(layout, designed.taps / step, start, wanted, bounds, most, keep_sum=False)
        found = best_integers(search._replace(hopeless=_HOPELESS, enough=_ENOUGH * self._cascade.aim))
        return min([plain, *(judged(each) for each in found if fits(each, most))], key=lambda each: each.error)


def _elsewhere(slot: Slot, designed: Designed, step: float) -> list[Band]:
    """Return bounds that keep a stage near its float response outside its bands, where the others rely on it."""
    ideal = StageFilter(slot, designed.taps)
    drift = max(_DRIFT * float(np.abs(designed.taps).sum()), 2 * step * len(designed.taps) ** 0.5)
    edges = [0.0, *(edge for band in designed.bands for edge in (band.low, band.high)), NYQUIST]
    gaps = zip(edges[::2], edges[1::2], strict=True)
    return [Band(low, high, lambda own: ideal(own / slot.spread), 1 / drift) for low, high in gaps if high > low]


def _layout(slot: Slot, length: int, step: float) -> Layout:
    basis = Basis(length, antisymmetric=False)
    free, fixed = basis.structure(2 if slot.kind == "halfband" else None)
    return Layout(basis.taps(fixed) / step, np.flatnonzero(free[::-1]), 1)


def _in_steps(band: Band, step: float) -> Band:
    return band._replace(
        gain=lambda own: sample(band.gain, own) / step, weight=lambda own: sample(band.weight, own) * step
    )
