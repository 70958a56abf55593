"""Few adders that multiply one sample by many constants: after Hcub (Voronenko and Püschel, 2007).

Any wanted fundamental that one adder makes from those at hand is built, which is never a loss. When none is left, a
helper is built: the one that brings the rest nearest. A graph with no helper has the fewest adders possible; with
one, nothing is proven. Choosing the set and wiring it are apart, so each fundamental gets the least depth that the set
allows.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from remezcli.model.adders import Addend, Adder, AdderGraph, shifted_fundamental
from remezcli.model.arrays import Array

_WORK_OF_A_GRAPH, _WORK_OF_RIVALS = 800_000, 600_000  # about a second each
_EASY_BITS = 10  # each bit past these brings more helpers, and more to choose each from
_LEAST_POOL, _MOST_POOL = 8, 64  # one operand of each adder is among the first so many that were built
_MOST_RIVALS = 16  # graphs begun from another first helper: a small set would otherwise spend all the work on them

Ways = dict[int, list[tuple[int, int]]]  # for each fundamental, the pairs of others from which one adder makes it


def adder_graph(integers: Array, is_quick: bool = False) -> AdderGraph:
    """Build a small and shallow graph for these taps.

    A greedy choice among equal helpers is often an adder or two worse. So unless it `is_quick`, several first ones are
    each followed to the end.
    """
    wanted = fundamentals_of(integers)
    best = (builder := _Builder(wanted)).graph()
    if is_quick or len(best.adders) <= len(wanted) + 1:
        return best
    count = min(_WORK_OF_RIVALS // (len(best.adders) * builder.bits * builder.pool), _MOST_RIVALS)
    rivals = (_Builder(wanted).graph(helper) for helper in _Builder(wanted).best_helpers()[1:count])
    return min([best, *rivals], key=lambda each: (len(each.adders), each.depth))


def fundamentals_of(integers: Array) -> frozenset[int]:
    """Give the odd parts of the taps, but for 1. Each takes an adder, so their count is a bound on any graph's."""
    return frozenset(odd_parts(integers.astype(np.int64)).tolist()) - {0, 1}


def odd_parts(integers: Array) -> Array:
    """Give the size of each integer without its factors of two. That of 0 is 0."""
    sizes = np.abs(integers)
    odd: Array = sizes // np.maximum(sizes & -sizes, 1)
    return odd


class _Builder:
    """A growing set of fundamentals, each one adder from those before it."""

    def __init__(self, wanted: frozenset[int]) -> None:
        self._wanted, self._left = wanted, set(wanted)
        self.bits = max(wanted, default=1).bit_length() + 1
        difficulty = len(wanted) * max(self.bits - _EASY_BITS, 0) ** 2
        self.pool = min(max(_WORK_OF_A_GRAPH // (difficulty or 1), _LEAST_POOL), _MOST_POOL)
        self._built: list[int] = []
        self._reach: set[int] = set()  # all that one more adder can make
        self._serves: dict[int, set[int]] = defaultdict(set)  # with the key built too, one adder makes each of these
        self._useful: set[int] = set()  # what is in both
        self._simplest: dict[int, tuple[int, int]] = {}  # of the helpers that serve each: its signed digits, and it
        self._build(1)

    def graph(self, helper: int | None = None) -> AdderGraph:
        """Build all that is wanted, with this helper first."""
        if helper:
            self._build(helper)
        while self._left:
            self._build(self.best_helpers()[0])
        return _wired(_ways_among(self._built, self.pool), self._wanted)

    def best_helpers(self) -> list[int]:
        """Rank what one adder can make: by the wanted fundamentals that would then take one more, then by size."""
        for value in sorted(self._left.difference(self._simplest)):
            self._aim_at(value)
        while not (votes := {each: count for each in self._useful if (count := len(self._serves[each] & self._left))}):
            # All are three adders away or more. Aim for the simplest number that any of them lacks.
            simplest = min(self._simplest[value] for value in self._left)[1]
            self._left.add(simplest)
            self._aim_at(simplest)
        self._useful = set(votes)
        return sorted(votes, key=lambda helper: (-votes[helper], helper))

    def _build(self, first: int) -> None:
        """Build this, and then each wanted fundamental that takes one adder, until none does."""
        ready = {first}
        while ready:
            value = min(ready)
            self._built.append(value)
            self._left.discard(value)
            made = set(_sums(value, [*self._built[: self.pool], value], self.bits)[0].tolist())
            self._reach |= made
            self._useful.update(filter(self._serves.__contains__, made))
            ready = (ready | made) & self._left
            if len(self._built) <= self.pool:
                for target in (self._left - ready) & self._simplest.keys():
                    self._note(target, _sums(target, [value], self.bits)[0])

    def _aim_at(self, value: int) -> None:
        """Find the helpers that serve a value. Sums and differences undo each other, so they are what it makes."""
        alone = np.array(_made_from_alone(value), np.int64)
        self._note(value, np.append(_sums(value, self._built[: self.pool], self.bits)[0], alone))

    def _note(self, value: int, helpers: Array) -> None:
        listed = helpers.tolist()
        for helper in listed:
            self._serves[helper].add(value)
        self._useful |= self._reach.intersection(listed)
        simplest = min(zip(map(_signed_digits, listed), listed, strict=True))
        self._simplest[value] = min(simplest, self._simplest.get(value, simplest))


def _sums(one: int, others: Iterable[int], bits: int) -> tuple[Array, Array]:
    """Give the fundamentals of up to so many bits that one adder makes from `one` and another, and that other."""
    other = np.array(others)[:, None]
    powers = 2.0 ** np.arange(1, bits + 1)  # in floats, which are exact for all that is kept and cannot overflow
    shifted = np.hstack([one * powers + other, one * powers - other, other * powers + one, other * powers - one])
    made = np.abs(np.hstack([shifted, odd_parts(one + other), odd_parts(one - other)]))
    rows, columns = np.nonzero((made > 0) & (made < 2.0**bits))
    return made[rows, columns].astype(np.int64), other[rows, 0]


def _made_from_alone(value: int) -> list[int]:
    """Give the fundamentals that make a value as both operands of one adder."""
    factors = ((1 << shift) + sign for shift in range(2, value.bit_length() + 1) for sign in (1, -1))
    return [value // factor for factor in factors if value % factor == 0]


def _wired(ways: Ways, wanted: frozenset[int]) -> AdderGraph:
    """Drop the idle helpers. Make each of the rest at the least depth, and there by the narrowest adder."""
    users = defaultdict(set)
    for value, pairs in ways.items():
        for operand in pairs[0]:  # an operand that a value cannot do without is in every pair
            users[operand].add(value)
    for helper in sorted(ways.keys() - wanted, reverse=True):
        if any(all(helper in pair for pair in ways[user]) for user in users[helper] & ways.keys()):
            continue
        others = {value: pairs for value, pairs in ways.items() if value != helper}
        if sum(map(len, _layers(others))) == len(others):
            ways = others
    adders: list[Adder] = []
    for depth, layer in enumerate(_layers(ways), 1):
        for value, pairs in sorted(layer.items()):
            choices = (adder for pair in pairs for adder in _adders_for(value, *pair, depth))
            adders.append(min(choices, key=lambda adder: (adder.right_shift, adder.first.value, adder)))
    return AdderGraph(tuple(adders))


def _ways_among(built: list[int], pool: int) -> Ways:
    ways, known, bits = {}, np.sort(built), max(built).bit_length()
    for value in built[1:]:
        partners, others = _sums(value, built[:pool], bits)
        is_known = known[np.minimum(np.searchsorted(known, partners), len(known) - 1)] == partners
        ways[value] = list(zip(partners[is_known].tolist(), others[is_known].tolist(), strict=True))
        ways[value] += [(each, each) for each in _made_from_alone(value) if each in built]
    return ways


def _layers(ways: Ways) -> Iterator[Ways]:
    """Give the fundamentals of each depth in turn, with the pairs of earlier ones that make each."""
    earlier, left = {1}, dict(ways)
    while True:
        usable = ((value, list(filter(earlier.issuperset, pairs))) for value, pairs in left.items())
        if not (layer := {value: pairs for value, pairs in usable if pairs}):
            return
        yield layer
        earlier.update(layer)
        left = {value: pairs for value, pairs in left.items() if value not in layer}


def _adders_for(value: int, one: int, other: int, depth: int) -> Iterator[Adder]:
    """Give the adders that make a value from two fundamentals."""
    for sign in (1, -1):
        for shifted, plain in ((one, other), (other, one)):
            rest = shifted_fundamental(value - sign * plain)
            if rest.fundamental == shifted:
                first, second = sorted((rest, Addend(plain, 0, sign)), key=lambda term: -term.value)
                yield Adder(value, first, second, 0, depth)
        larger, smaller = max(one, other), min(one, other)
        if larger > smaller and (total := shifted_fundamental(larger + sign * smaller)).fundamental == value:
            yield Adder(value, Addend(larger), Addend(smaller, 0, sign), total.shift, depth)


def _signed_digits(number: int) -> int:
    """Count the digits that are not zero in the canonical signed-digit form (Reitwiesner, 1960)."""
    return (3 * number ^ number).bit_count()
