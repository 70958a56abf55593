"""A stage's work, clock by clock: when it takes an input, what each multiplier does, and when a sum is complete.

A stage repeats one *period*, in which it takes `down` inputs and gives `up` outputs. Each *step* of the period takes a
clock. A sample is known by its *index*: 0 is the newest that the period's first output needs, and older ones are
negative. A step's input arrives before its products are formed.

An output's products are dealt to the *lanes*, each of which has one multiplier, in runs of neighbouring taps. A lane
works from its oldest sample to its newest, so a decimator can sum while its inputs are still arriving.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from remezcli.implement.datapath import RunningStage
from remezcli.model.chain import Factor

Reads = dict[int, int]  # the index of the sample that a port reads at a step. At any other step it reads 0.


class Cadence(NamedTuple):
    """For each step, whether it takes an input, and whether it completes an output."""

    takes: tuple[bool, ...]
    emits: tuple[bool, ...]

    @classmethod
    def of(cls, factor: Factor, least_steps: Sequence[int]) -> Cadence:
        """Give each output at least so many steps, and space its new inputs evenly through them."""
        takes: list[bool] = []
        emits: list[bool] = []
        for inputs, least in zip(_new_inputs(factor), least_steps, strict=True):
            steps = max(inputs, least, 1)
            due = {number * steps // inputs for number in range(inputs)}
            takes += (step in due for step in range(steps))
            emits += (step == steps - 1 for step in range(steps))
        return cls(tuple(takes), tuple(emits))

    @classmethod
    def of_every_sample(cls, factor: Factor) -> Cadence:
        """Take a step for each sample at the rate times `up`, though it is a zero or its output is dropped."""
        ticks = range(1 - factor.down, (factor.up - 1) * factor.down + 1)  # the first output is at tick 0
        return cls(*(tuple(tick % every == 0 for tick in ticks) for every in factor))

    @property
    def steps(self) -> int:
        """The steps in a period, each of which takes a clock."""
        return len(self.takes)

    @property
    def inputs(self) -> int:
        """The samples that a period takes."""
        return sum(self.takes)

    @property
    def first_step(self) -> int:
        """The step that takes sample 0. A reset starts there, since those before it would only sum silence."""
        return max(step for step in range(self.emits.index(True) + 1) if self.takes[step])

    @property
    def newest(self) -> tuple[int, ...]:
        """For each step, the index of the last sample that was taken."""
        before = sum(self.takes[: self.first_step + 1])
        return tuple(taken - before for taken in accumulate(self.takes))


class Lane(NamedTuple):
    """At each step it forms tap × newer, or tap × (newer ± older) where a symmetric pair is folded."""

    taps: tuple[int, ...]  # 0 where it is idle
    ports: list[Reads]  # of the newer samples, and of any older ones

    @property
    def constant(self) -> int | None:
        """Its tap, if it has only one and so needs no table."""
        first, *others = set(self.taps) - {0}
        return None if others else first

    @property
    def is_shift(self) -> bool:
        """Whether its only tap is ± a power of two, so that it needs no multiplier."""
        return _is_power_of_two(self.constant or 0)


class Schedule(NamedTuple):
    """What each lane does at each step of a period."""

    cadence: Cadence
    lanes: tuple[Lane, ...]
    fold_sign: int  # −1 for antisymmetric taps

    @property
    def costs(self) -> tuple[int, int, int]:
        """Its multipliers, its ports and its lanes, which are to be few in that order."""
        lanes = self.lanes
        return sum(not lane.is_shift for lane in lanes), sum(len(lane.ports) for lane in lanes), len(lanes)


class _Product(NamedTuple):
    tap: int
    newer: int
    older: int | None


def cheapest_schedule(stage: RunningStage, most_steps: int) -> Schedule:
    """Find the fewest multipliers with which a period fits in so many steps, which are at least `up` and `down`.

    Folding costs an adder and a second read for each lane, and a lane apart costs a read, so each is used only where
    it saves a multiplier.
    """
    taps = stage.taps.tolist()
    fold_sign = 1 if taps == taps[::-1] else -1 if taps == [-tap for tap in reversed(taps)] else 0
    largest = max(taps, key=abs)  # a half-band filter's centre, which a shift can apply
    schedules = [
        _dealt(_products(stage, folds), stage.stage.factor, most_steps, apart, fold_sign)
        for folds in ((False, True) if fold_sign else (False,))
        for apart in ((0, largest) if _is_power_of_two(largest) else (0,))
    ]
    return min(schedules, key=lambda schedule: schedule.costs)


def _is_power_of_two(tap: int) -> bool:
    return abs(tap).bit_count() == 1


def _new_inputs(factor: Factor) -> list[int]:
    """Count, for each output of a period, the inputs that arrive since the output before it."""
    up, down = factor
    return [number * down // up - (number - 1) * down // up for number in range(up)]


def _products(stage: RunningStage, folds: bool) -> list[list[_Product]]:
    """List each output's products, newest first, without those of the taps that are 0."""
    taps, up, spread = stage.taps.tolist(), stage.up, stage.stage.spread
    outputs = []
    for number in range(up):
        newest, phase = divmod(number * stage.down, up)
        places = range(phase, len(taps), up)
        is_folded = folds and len(taps) - 1 - phase in places  # else its mirror image is another phase
        products = []
        for age, place in enumerate(places):
            mirror_age = len(places) - 1 - age
            if taps[place] and not (is_folded and mirror_age < age):
                older = newest - mirror_age * spread if is_folded and mirror_age > age else None
                products.append(_Product(taps[place], newest - age * spread, older))
        outputs.append(products)
    return outputs


def _dealt(outputs: list[list[_Product]], factor: Factor, most_steps: int, apart: int, fold_sign: int) -> Schedule:
    """Deal products to the fewest lanes. In each output, one product of the tap `apart` has a lane of its own."""
    alone = [[product for product in products if product.tap == apart][:1] for products in outputs]
    shared = [[each for each in products if each not in own] for products, own in zip(outputs, alone, strict=True)]
    new_inputs = _new_inputs(factor)

    def steps_with(lanes: int) -> list[int]:
        return [max(-(-len(products) // lanes), inputs, 1) for products, inputs in zip(shared, new_inputs, strict=True)]

    too_few = bisect_left(range(1, max(map(len, shared))), True, key=lambda lanes: sum(steps_with(lanes)) <= most_steps)
    steps = steps_with(too_few + 1)
    runs = [
        [products[lane * count : (lane + 1) * count] for products, count in zip(shared, steps, strict=True)]
        for lane in range(too_few + 1)
    ]
    lanes = tuple(_lane(each, steps) for each in (*runs, alone) if any(each))
    return Schedule(Cadence.of(factor, steps), lanes, fold_sign)


def _lane(runs: list[list[_Product]], steps: list[int]) -> Lane:
    """Lay a run into each output's steps, so that its newest sample is read at the last."""
    ends = zip(runs, accumulate(steps), strict=True)
    at = {step: product for run, end in ends for step, product in enumerate(reversed(run), end - len(run))}
    newer = {step: product.newer for step, product in at.items()}
    older = {step: product.older for step, product in at.items() if product.older is not None}
    taps = tuple(at[step].tap if step in at else 0 for step in range(sum(steps)))
    return Lane(taps, [newer, older] if older else [newer])
