"""The stages of one plan, optimised together (after Saramäki).

Giving each stage its own share of the ripple wastes taps. Here an outer stage only suppresses what would fold onto the
kept band, and lets its passband droop; the equaliser undoes the droop of them all. Each is designed in turn, weighted
by the response of the others, until the lengths settle.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from remezcli.design.chain import bands
from remezcli.design.chain.bands import Rest
from remezcli.design.chain.demand import Demand
from remezcli.design.chain.filters import Shape, Sketch, StageFilter
from remezcli.design.chain.shortest import LengthSearch
from remezcli.design.chain.slots import (
    MOST_CIC_DROOP,
    RIPPLE_SHARE,
    Job,
    Plan,
    Slot,
    cic_orders,
    estimated_multiplies,
)
from remezcli.model.chain import cic_integers
from remezcli.model.problem import NYQUIST, Array, Band, sample

MARGIN = 2e-5  # of each limit, so that another program's measurement agrees that it is met
_POINTS_PER_RIPPLE = 16
_EDGE_ROUNDING = 1e-9
_MENDED_RISE = 0.1  # of a passband's gain: room enough that a mend seldom takes more taps
_MENDED_FINENESS = 4  # a miss may lie between the points of a table, so a mend has more of them
_MOST_ROUNDS = 4
_ROUND_DOUBT = 0.93  # the later rounds may bring a plan down to this much of what its first one cost
_RESOLUTION = 0.005  # of a long stage's length: the last few taps take many solutions to find, and save little
_LONGEST = 3.0  # times its estimate, and a few taps more: a stage that needs more has no place in a good plan


class Infeasible(Exception):
    """A stage of this plan cannot do its job within the taps that it is allowed."""

    def __init__(self, slot: Slot) -> None:
        super().__init__(slot)
        self.slot = slot


class Designed(NamedTuple):
    """A stage's taps, and the bands that they were designed to."""

    taps: Array
    bands: list[Band]


def may_need_to_fall(plan: Plan, demand: Demand) -> bool:
    """Whether the outer stages may count on the equaliser to fall in its transition, sooner than it otherwise would.

    That is so for one that keeps the rate, if its transition's mirror image is in a stopband or it follows a CIC
    filter, which cannot grow. In any other plan it is cheaper for the outer stages to adapt.
    """
    inner = plan[0]
    if inner.job is not Job.EQUALISER or inner.factor != (1, 1):
        return False
    return (demand.pass_edge + demand.stop_edge) * inner.spread < 1 - _EDGE_ROUNDING or plan[-1].job is Job.CIC


class Cascade:
    """One plan's stages. Each call of `refine` designs them all once more."""

    def __init__(
        self, demand: Demand, plan: Plan, most_taps: int, guesses: dict[Slot, float], must_fall: bool = False
    ) -> None:
        """`guesses` has the multiplies that each slot last took in other plans, from which its search starts.

        With `must_fall`, the equaliser's transition is held to what the outer stages leave for it to suppress.
        """
        self._must_fall = must_fall
        self.demand, self.plan, self.most_taps = demand, plan, most_taps
        self.aim = 1 - 2 * MARGIN  # for each stage's weighted error
        self.capped = len(demand.shaped) > 1 or demand.shaped[0].low > 0
        self.filters: dict[Slot, StageFilter] = {}
        self._guesses = dict(guesses)
        self._fineness = 1  # of the tables of the others' response
        self._equaliser = next((slot for slot in plan if slot.job is Job.EQUALISER), None)

    @property
    def cost(self) -> float:
        return sum(slot.cost(each.multiplies, self.demand) for slot, each in self.filters.items())

    @property
    def lengths(self) -> list[int]:
        return [len(each.taps) for each in self.filters.values()]

    @property
    def in_turn(self) -> list[Slot]:
        """The slots in the order of their design: the equaliser, which undoes the others' droop, comes last."""
        return sorted(self.plan, key=lambda slot: slot.job is Job.EQUALISER)

    def settle(self, to_beat: float) -> None:
        """Refine until the lengths repeat. A plan that is clearly dearer than `to_beat` gets a single round."""
        self.refine()
        if len(self.plan) == 1 or _ROUND_DOUBT * self.cost > to_beat:
            return
        # A length can swing between two values. The cheaper is kept: if it misses, the caller lengthens it again.
        rounds = []
        for _ in range(_MOST_ROUNDS - 1):
            before = self.lengths
            self.refine()
            rounds.append((self.cost, dict(self.filters)))
            if self.lengths == before or self.cost > to_beat:
                break
        self.filters = min(reversed(rounds), key=lambda each: each[0])[1]

    def refine(self) -> None:
        """Design each stage against the others, the equaliser last."""
        for slot in self.in_turn:
            self.replace(slot, self.design(slot, 1).taps)
            self._guesses[slot] = self.filters[slot].multiplies

    def mend(self) -> None:
        """Design each stage again after a miss, none shorter, and in a way that cannot swing as `refine` can."""
        self._fineness = _MENDED_FINENESS
        for slot in self.in_turn:
            if slot.job is Job.SUPPRESSOR:
                self._mend_suppressor(slot)
            else:
                self.replace(slot, self.design(slot, len(self.filters[slot].taps)).taps)
            self._guesses[slot] = self.filters[slot].multiplies

    def replace(self, slot: Slot, taps: Array) -> None:
        """Put new taps in a slot. The equaliser is scaled so that the passband's weakest part stays as it was."""
        before = self._least_gain(slot)
        self.filters[slot] = StageFilter(slot, taps)
        if slot != self._equaliser and self._equaliser in self.filters:
            lifted = self.filters[self._equaliser].taps * before / self._least_gain(slot)
            self.filters[self._equaliser] = StageFilter(self._equaliser, lifted)

    def design(self, slot: Slot, least: int) -> Designed:
        """Return the shortest taps, of `least` or more, that do a slot's job beside the others as they stand."""
        match slot.job:
            case Job.EQUALISER:
                return self._design_equaliser(slot, least)
            case Job.SUPPRESSOR:
                return self._design_suppressor(slot, least)
            case Job.HALFBAND | Job.FLAT_HALFBAND:
                return self._design_halfband(slot, least)
            case Job.CIC:
                return self._design_cic(slot, least)

    def _design_equaliser(self, slot: Slot, least: int) -> Designed:
        flat = [each for each in self.plan if each.job is Job.FLAT_HALFBAND]
        ripple_used = sum(map(self._ripple, flat))
        demand, rest = self.demand, self._rest(slot)
        falling = bands.transition_band(slot, demand, rest) if self._must_fall else None
        capped_to = min(demand.stop_edge, NYQUIST / slot.spread) if self.capped else 0.0
        if falling:  # the cap stops short of it, since bands that touch with different gains would fix the error
            capped_to = min(capped_to, demand.pass_edge + 0.9 * (falling.low / slot.spread - demand.pass_edge))
        wanted = bands.shaped_bands(slot, demand, self._rest(slot, *flat), ripple_used, capped_to)
        above = [*([falling] if falling else []), *bands.stopbands(slot, demand, rest)]
        search = LengthSearch(wanted + above, self.aim)
        length = self._length(search, slot, least)
        if least > 1 and not above:
            # Nothing holds its response up to Nyquist, where the other parity's is quite different.
            length += (length - len(self.filters[slot].taps)) % 2
        if length > self.most_taps:
            raise Infeasible(slot)
        return Designed(search.best_taps(length), wanted + above)

    def _design_suppressor(self, slot: Slot, least: int) -> Designed:
        """The passband only has to lie between 1 and the most droop. Afterwards its peak is scaled to 1."""
        stopbands = bands.stopbands(slot, self.demand, self._rest(slot), self._least_gain(slot))
        if not stopbands:
            return Designed(np.ones(1), [])
        centre, reach = (self.demand.most_droop + 1) / 2, (self.demand.most_droop - 1) / 2
        passband = Band(0.0, self.demand.pass_edge * slot.spread, centre, 1 / reach)

        def excess(error: float) -> float:
            """The stopbands' error over the passband's least gain."""
            return error / max(centre - error * reach, 1e-9)

        search = LengthSearch([passband, *stopbands], self.aim, excess)
        taps = search.best_taps(self._length(search, slot, least))
        gains = self._passband_gains(StageFilter(slot, taps))
        scale = gains.max() / gains.min()
        return Designed(taps / gains.max(), [_times_weight(band, scale) for band in stopbands])

    def _mend_suppressor(self, slot: Slot) -> None:
        """Keep the passband at or just above what it was, so that the equaliser need lift no image more than it did."""
        assert self._equaliser is not None
        before, stopbands = self.filters[slot], bands.stopbands(slot, self.demand, self._rest(slot))
        if weighted_error(before, stopbands) <= self.aim:
            return
        passband = Band(
            0.0,
            self.demand.pass_edge * slot.spread,
            lambda own: before(own / slot.spread) * (1 + _MENDED_RISE / 2),
            lambda own: 2 / (_MENDED_RISE * before(own / slot.spread)),
        )
        search = LengthSearch([passband, *stopbands], self.aim)
        taps = search.best_taps(self._length(search, slot, len(before.taps)))
        peak = self._passband_gains(StageFilter(slot, taps)).max()
        self.filters[slot] = StageFilter(slot, taps / peak)
        self.filters[self._equaliser] = StageFilter(self._equaliser, self.filters[self._equaliser].taps * peak)

    def _design_halfband(self, slot: Slot, least: int) -> Designed:
        stopbands = bands.stopbands(slot, self.demand, self._rest(slot))
        pass_edge = self.demand.pass_edge * slot.spread
        pass_weight = 1 / self._ripple_allowed(slot) if slot.job is Job.FLAT_HALFBAND else 0.0
        search = LengthSearch([bands.halfband_band(stopbands, pass_edge, pass_weight)], self.aim)
        half = search.best_taps(self._length(search, slot, least // 2 + 1))
        taps = np.zeros(2 * len(half) - 1)
        taps[::2], taps[len(half) - 1] = half / 2, 0.5
        return Designed(taps, [Band(0.0, pass_edge, 1.0, pass_weight), *stopbands] if pass_weight else stopbands)

    def _design_cic(self, slot: Slot, least: int) -> Designed:
        stopbands = bands.stopbands(slot, self.demand, self._rest(slot), self._least_gain(slot))
        highest = None
        for order in cic_orders(slot.down, self.demand):
            candidate = StageFilter(slot, cic_integers(slot.down, order) / float(slot.down) ** order)
            droop = float(self._passband_gains(candidate).min())
            if droop < 1 / MOST_CIC_DROOP:
                break
            highest = Designed(candidate.taps, stopbands)
            if len(candidate.taps) >= least and weighted_error(candidate, stopbands) <= self.aim * droop:
                return highest
        if highest and self._equaliser and self._equaliser not in self.filters:
            return highest  # it cannot grow, so it is not given up for a sketch of the equaliser
        raise Infeasible(slot)

    def _length(self, search: LengthSearch, slot: Slot, least: int) -> int:
        estimate = estimated_multiplies(slot, self.demand)
        most = self.most_taps if len(self.plan) == 1 else min(self.most_taps, int(_LONGEST * estimate) + 32)
        guess = self._guesses.get(slot, estimate)
        if slot.kind == "halfband":  # what is designed is its taps other than the centre and the zeros
            length = search.shortest(guess - 1, min(most, (self.most_taps + 1) // 2), only_even=True)
            least += least % 2
        else:
            length = search.shortest(guess, most, resolution=_RESOLUTION if len(self.plan) > 1 else 0.0)
        if length is None or least > most:
            raise Infeasible(slot)
        return least if least > length and search.probe(least).enough else max(length, least + (least - length) % 2)

    def _rest(self, *left_out: Slot) -> Rest:
        shapes: list[Shape] = []
        for slot in self.plan:
            if slot not in left_out:
                shapes.append(self.filters.get(slot) or Sketch(slot, self.demand))
        if self._equaliser and self._equaliser not in (*left_out, *self.filters):
            shapes.append(_Gain(1 / float(np.prod([self._least_gain(slot) for slot in self.plan]))))
        return Rest(shapes, self._fineness)

    def _passband_gains(self, stage: StageFilter) -> Array:
        low, high = self.demand.passbands[0].low, self.demand.pass_edge
        return stage(np.linspace(low, high, 33 + int(_POINTS_PER_RIPPLE * stage.span * (high - low))))

    def _least_gain(self, slot: Slot) -> float:
        """Return the lowest passband gain of a stage that droops, and 1 for any other."""
        if slot.job in (Job.SUPPRESSOR, Job.CIC) and slot in self.filters:
            return float(self._passband_gains(self.filters[slot]).min())
        return 1.0

    def _ripple(self, slot: Slot) -> float:
        return float(np.abs(self._passband_gains(self.filters[slot]) - 1).max())

    def _ripple_allowed(self, slot: Slot) -> float:
        """Share the passband's limit. The inner stages are the longest, so they choose first."""
        left = self.demand.ripple - sum(map(self._ripple, self.plan[: self.plan.index(slot)]))
        if left <= 0:
            raise Infeasible(slot)
        return left if slot == self.plan[-1] else RIPPLE_SHARE * left


class _Gain(NamedTuple):
    gain: float
    span: int = 0

    def __call__(self, frequencies: Array) -> Array:
        return np.full(frequencies.shape, self.gain)


def _times_weight(band: Band, scale: float) -> Band:
    return band._replace(weight=lambda own: scale * sample(band.weight, own))


def weighted_error(stage: StageFilter, wanted: list[Band]) -> float:
    """Return a stage's largest weighted error in its own bands, on a fine grid."""
    worst = 0.0
    for band in wanted:
        own = np.linspace(
            band.low, band.high, 129 + int(4 * _POINTS_PER_RIPPLE * len(stage.taps) * (band.high - band.low))
        )
        error = sample(band.weight, own) * (stage(own / stage.slot.spread) - sample(band.gain, own))
        worst = max(worst, float(np.abs(error).max()))
    return worst
