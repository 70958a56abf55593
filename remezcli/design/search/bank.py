"""The length and the number format that a bank's members share.

Each member is designed on the terms that the others have set so far: no fewer taps, and no more fractional bits. One
that needs other terms changes them, and the members before it are then designed again. The terms only ever tighten.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from remezcli.design.bank import Bank
from remezcli.design.job import Job, SearchTerms
from remezcli.design.result import Design
from remezcli.design.search.bisection import between
from remezcli.design.search.bits import fewest_bits
from remezcli.design.trying import Search
from remezcli.model.evidence import Shortest

# Members. A full search takes five times as long as one descent, so a larger bank takes the first integers that meet.
_MOST_SEARCHED_IN_FULL = 8


def best_bank(job: Job, designer: Search) -> Bank[Design]:
    """Find the bank that meets every limit in the fewest taps, or the fewest bits; else the nearest to doing so."""
    quantize = job.spec.quantize
    if not quantize or quantize.bits:
        return _BankSearch(job, designer).result()
    searches: dict[int | None, _BankSearch] = {}

    def worst_member(each: Job) -> Design:
        assert each.spec.quantize
        search = searches[each.spec.quantize.bits] = _BankSearch(each, designer)
        return search.first_miss() or search.result().worst

    return searches[fewest_bits(job, worst_member).tap_bits].result()


class _BankSearch:
    def __init__(self, job: Job, designer: Search) -> None:
        self._job, self._designer = job, designer
        specs = (replace(member, quantize=job.spec.quantize) for member in job.spec.members)
        self._members = [Job.of(spec, job.options) for spec in specs]
        self._terms = SearchTerms(lengths=())
        self._length, self._is_open = job.spec.taps, not job.spec.taps
        self._is_proven, self._has_missed = True, False
        self._designs: dict[int, Design] = {}
        self._order = list(range(len(self._members)))
        if self._is_open:
            self._terms = SearchTerms(_common_lengths(self._members))
            self._order.sort(key=lambda number: -self._members[number].estimate.taps)

    def first_miss(self) -> Design | None:
        """Design members until one misses, or all are done. A later call goes on from there."""
        while waiting := self._waiting():
            for number in waiting:
                design = self._designs[number] = self._design(number)
                self._tighten(design)
                if not design.met:
                    return design
        return None

    def result(self) -> Bank[Design]:
        """Design every member on the final terms, and give the bank."""
        while self.first_miss():
            self._has_missed = True  # so the others are only shown, at the length of the miss
        found = (self._designs[number] for number in range(len(self._members)))
        asked = self._job.spec.taps
        members = tuple(replace(each, spec=replace(each.spec, taps=asked), shortest=None) for each in found)
        shortest = Shortest.PROVEN if self._is_proven else Shortest.FOUND
        return Bank(self._job.spec, members, shortest if self._is_open and all(each.met for each in members) else None)

    def _waiting(self) -> list[int]:
        """List the members that have no design on the present terms. Those with the least to spare come first."""
        if new := [number for number in self._order if number not in self._designs]:
            return new
        stale = (number for number, design in self._designs.items() if not self._is_on_terms(design))
        return sorted(stale, key=lambda number: -self._designs[number].as_written.worst_ratio)

    def _is_on_terms(self, design: Design) -> bool:
        return design.taps == self._length and design.frac_bits == self._terms.most_frac_bits

    def _design(self, number: int) -> Design:
        """Try the present length, and search on from it if that misses."""
        options, place = self._job.options, f"member {number}"
        options = options._replace(announce=lambda doing: self._job.options.announce(f"{place}: {doing}"))
        job = self._members[number]._replace(options=options, terms=self._terms)
        is_quick = self._has_missed or len(self._members) > _MOST_SEARCHED_IN_FULL
        quick = job.on_terms(is_one_of_many=is_quick)
        if self._length:
            trial = quick.on_terms(may_give_up=self._is_open or self._has_missed)
            design = self._designer(trial.with_settings(taps=self._length))
            if design.met or self._has_missed:
                return design
            if not self._is_open:  # with weights, a quick search is one descent, and more may yet keep the limits
                is_cut_short = is_quick and job.spec.quantize and job.target.has_weights
                return self._designer(job.with_settings(taps=self._length)) if is_cut_short else design
        design = self._designer(quick)
        self._is_proven = self._is_proven and design.shortest is Shortest.PROVEN
        return design

    def _tighten(self, design: Design) -> None:
        self._length = design.taps
        lengths = tuple(between(each, design.taps) for each in self._terms.lengths or ())
        self._terms = SearchTerms(lengths, most_frac_bits=design.frac_bits)


def _common_lengths(members: Sequence[Job]) -> tuple[range, ...]:
    """List the lengths that every member can have. One with a gain at Nyquist, say, rules out a parity for all."""
    spec = members[0].spec
    by_class = [{each.start % each.step: each for each in member.lengths(spec.max_taps)} for member in members]
    shared = [residue for residue in by_class[0] if all(residue in classes for classes in by_class)]
    if not shared:
        raise spec.error("parameters", "some members need an odd length, and others an even one. Make two banks")
    return tuple(max((classes[residue] for classes in by_class), key=lambda each: each.start) for residue in shared)
