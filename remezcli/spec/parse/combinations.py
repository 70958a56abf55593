"""Features that make no sense together, refused by name."""

from collections.abc import Iterator
from itertools import pairwise
from math import gcd

import numpy as np

from remezcli.errors import Mistake
from remezcli.model.structures import KINDS
from remezcli.model.structures.base import Multiband
from remezcli.spec.mixes import unsolvable_mixes
from remezcli.spec.model import AutoEdge, Spec
from remezcli.spec.parse.pulse import pulse_mistakes
from remezcli.spec.resolve import constrains_bands


def mistakes(spec: Spec) -> Iterator[Mistake]:
    """Find the conflicts among the features of a spec that is otherwise sound."""
    rules = (_free_edge, _search, _structure, _transition, _quantize, _cascade, _in_time, _solvers)
    for rule in rules:
        yield from rule(spec)


def _free_edge(spec: Spec) -> Iterator[Mistake]:
    if not spec.auto_edges:
        return
    band = spec.bands[spec.auto_edges[0].band]
    if not spec.taps:
        yield band.place.mistake("edges", 'an "auto" edge needs a length. Add taps, or give the edge a frequency')
    if not all(each.limit for each in spec.bands):
        yield band.place.mistake("edges", 'an "auto" edge moves as far as the limits allow. Give every band a limit')
    for edge in spec.auto_edges:
        band = spec.bands[edge.band]
        if band.edges[0] == (spec.nyquist if edge.side else spec.lowest_frequency):
            yield band.place.mistake("edges", 'the "auto" edge has no room to move. Swap the two edges')
        if edge.cutoff is None and edge.side and AutoEdge(edge.band + 1, 0) in spec.auto_edges:
            yield band.place.mistake("edges", 'both sides of a transition band are "auto". Give one a frequency')


def _search(spec: Spec) -> Iterator[Mistake]:
    """Refuse a search that one tap would end: where every limit is on the same flat gain."""
    one_tap_is_legal = not spec.structure.quarter_turn and spec.structure.nyquist_factor is None
    limits_are_constraints = spec.objective != "minimax" or constrains_bands(spec)
    if spec.taps or spec.auto_edges or spec.pulse or not (one_tap_is_legal and limits_are_constraints):
        return
    gains = {band.flat_gain for band in spec.bands if band.limit}
    unlimited = [band for band in spec.bands if not band.limit]
    if unlimited and len(gains) == 1 and None not in gains and (gains == {0} or not spec.chooses_phase):
        message = "has no limit, so one tap would meet the others. Give it a limit, or add taps to minimise its error"
        yield unlimited[0].place.mistake("", message)


def _structure(spec: Spec) -> Iterator[Mistake]:
    conflicts = list(_kind(spec))
    yield from conflicts
    for band in () if conflicts else spec.bands:
        if objection := spec.structure.objection_to(band.edges, band.gain_marks, spec.filter_rate):
            yield band.place.mistake(*objection)
    for point in spec.points if spec.structure.magnitude_only else ():
        if objection := spec.structure.objection_to((point.frequency,) * 2, np.array([point.gain]), spec.filter_rate):
            yield point.place.mistake(*objection)


def _kind(spec: Spec) -> Iterator[Mistake]:
    """Find conflicts among `kind`, `phase` and `factor`."""
    structure = spec.structure
    if structure.takes_factor and spec.factor is None:
        yield spec.place.mistake("factor", "missing. A Nyquist filter needs its L, as in factor = 4")
    elif spec.factor not in (None, structure.nyquist_factor):
        yield spec.place.mistake("factor", 'only goes with kind = "nyquist". Set that, or remove it')
    if spec.phase != "linear" and KINDS[spec.kind] is not Multiband:
        yield spec.place.mistake("phase", f"{structure.title} is defined by its linear phase. Remove phase")
    elif spec.phase == "any" and (spec.chooses_phase or spec.pulse):
        cause = '"any" judges the magnitude alone, and delay, phase_deg, complex and [pulse] each ask for a phase'
        yield spec.place.mistake("phase", f"{cause}. Remove one or the other")


def _transition(spec: Spec) -> Iterator[Mistake]:
    constraint, alpha, place = spec.transition
    if alpha and constraint == "capped":
        message = 'a capped transition band has no inset. Remove alpha, or use constraint = "A" or "B"'
        yield place.mistake("alpha", message)
    widths = [width for below, above in pairwise(spec.bands) if (width := above.edges[0] - below.edges[1]) > 0]
    if alpha and constraint in ("A", "B") and widths and alpha * spec.filter_rate >= min(widths):
        most = min(widths) / spec.filter_rate
        message = f"leaves nothing of the narrowest transition band. It is a fraction of Nyquist: use under {most:g}"
        yield place.mistake("alpha", message)


def _quantize(spec: Spec) -> Iterator[Mistake]:
    if not spec.quantize:
        return
    place = spec.quantize.place
    if spec.has_free_gain and spec.member:
        yield place.mistake("free_gain", "a bank's members would each get a gain of their own. Remove it")
    if spec.minimizes_adders:
        if not spec.has_limits:
            yield place.mistake("minimize", '"adders" needs limits to meet. Give every band a limit')
        if spec.quantize.method == "round":
            yield place.mistake("method", 'minimize = "adders" is a search, and "round" forbids one. Remove method')
    elif spec.quantize.bits is None:
        if not spec.sets_any_limit:
            yield place.mistake("bits", '"min" needs limits to meet. Give the bands limits, or give a width')
        if spec.auto_edges:
            yield place.mistake("bits", '"min" and an "auto" edge would both use up the margin. Give one a number')
    factor = spec.structure.nyquist_factor
    up = spec.resample.change.up if spec.resample else 1  # the stored taps have this gain in them
    if factor and (factor // gcd(factor, up)).bit_count() > 1:
        message = f"no binary fraction is exactly 1/{factor}, the centre tap. Use a power of two, or float taps"
        yield spec.place.mistake("factor", message)


def _cascade(spec: Spec) -> Iterator[Mistake]:
    if spec.cascade and spec.resample:
        yield spec.place.mistake("cascade", "keeps the rate, and [resample] plans stages of its own. Remove one")
    elif spec.cascade and not spec.pulse and spec.passes_nothing:
        yield spec.place.mistake("band", "a cascade needs a passband. Add a band with gain = 1 for what is to be kept")


def _in_time(spec: Spec) -> Iterator[Mistake]:
    if spec.overshoot_percent is not None and not (spec.gain_at_dc or 0.0) > 0:
        message = "a step settles at the gain at DC, and this spec asks for none above 0. Start a passband at 0"
        yield spec.place.mistake("overshoot_percent", message)
    if spec.pulse:
        yield from pulse_mistakes(spec)


def _solvers(spec: Spec) -> Iterator[Mistake]:
    """Check a spec against the table of solvers. The exchange and the linear program take all else between them."""
    is_plain = spec.solver.algorithm == "auto" and spec.objective == "minimax" and not spec.chooses_phase
    is_in_time = spec.pulse or spec.overshoot_percent is not None
    if not is_plain or is_in_time or spec.change or (spec.minimizes_adders and spec.has_limits):
        yield from unsolvable_mixes(spec)
