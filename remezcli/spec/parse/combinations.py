"""Features that make no sense together, refused by name."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from remezcli.errors import Mistake
from remezcli.model.precision import SMALLEST_MINIMUM_PHASE_LIMIT
from remezcli.spec.model import Spec


def mistakes(spec: Spec) -> Iterator[Mistake]:
    for rule in (_search, _structure, _minimum_phase, _transition, _quantize, solver_mistakes):
        yield from rule(spec)


def _search(spec: Spec) -> Iterator[Mistake]:
    if spec.auto_edge:
        place = spec.bands[spec.auto_edge[0]].place
        if not spec.taps:
            yield place.mistake("edges", 'an "auto" edge needs a length. Add taps, or give the edge a frequency')
        if not all(band.limit for band in spec.bands):
            yield place.mistake("edges", 'an "auto" edge moves as far as the limits allow. Give every band a limit')
        if spec.bands[spec.auto_edge[0]].edges[0] == (spec.nyquist if spec.auto_edge[1] else 0):
            yield place.mistake("edges", 'the "auto" edge has no room to move. Swap the two edges')
    elif not spec.taps and spec.has_limits and not (spec.antisymmetric or spec.factor):
        gains = {band.flat_gain for band in spec.bands if band.limit}
        unlimited = [band for band in spec.bands if not band.limit]
        if spec.holds_limits and unlimited and len(gains) == 1 and None not in gains:
            message = (
                "has no limit, so one tap would meet the others. Give it a limit, or add taps to minimise its error"
            )
            yield unlimited[0].place.mistake("", message)


def _structure(spec: Spec) -> Iterator[Mistake]:
    if spec.kind == "nyquist" and not spec.factor:
        yield spec.place.mistake("factor", "missing. A Nyquist filter needs its L, as in factor = 4")
    if spec.factor and spec.kind != "nyquist" and (spec.kind, spec.factor) != ("halfband", 2):
        yield spec.place.mistake("factor", 'only goes with kind = "nyquist". Set that, or remove it')
    elif spec.factor:
        cutoff = spec.nyquist / spec.factor
        for band in spec.bands:
            if band.flat_gain not in (0, 1):
                yield band.place.mistake("gain", f"a {spec.kind} filter has gains of 1 and 0 only. Scale it afterwards")
            elif not (band.edges[0] > cutoff if band.is_stopband else band.edges[1] < cutoff):
                side = "stopband must start above" if band.is_stopband else "passband must end below"
                yield band.place.mistake("edges", f"a {spec.kind} filter's {side} its cutoff, {cutoff:.12g}")


def _minimum_phase(spec: Spec) -> Iterator[Mistake]:
    if spec.phase != "minimum":
        return
    if spec.kind != "multiband":
        yield spec.place.mistake("phase", f"a {spec.kind} filter is defined by its linear phase. Remove phase")
    for band in spec.bands:
        if band.gain_marks(spec.fs).min() < 0:
            yield band.place.mistake("gain", "a minimum-phase filter has only a magnitude. Give a gain of 0 or more")
        if band.is_stopband and band.limit and band.limit.deviation < SMALLEST_MINIMUM_PHASE_LIMIT * spec.largest_gain:
            message = "minimum phase is designed on the squared magnitude, which float64 holds to 120 dB. Ask for less"
            yield band.place.mistake(band.limit.key, message)
    for point in spec.points:
        if point.gain < 0:
            yield point.place.mistake("gain", "a minimum-phase filter has only a magnitude. Give a gain of 0 or more")


def _transition(spec: Spec) -> Iterator[Mistake]:
    constraint, alpha, place = spec.transition
    gaps = [above.edges[0] - below.edges[1] for below, above in pairwise(spec.bands) if above.edges[0] > below.edges[1]]
    if alpha and constraint != "none" and gaps and alpha * spec.fs >= min(gaps):
        most = min(gaps) / spec.fs
        yield place.mistake(
            "alpha", f"leaves nothing of the narrowest gap. It is a fraction of Nyquist: use under {most:g}"
        )


def _quantize(spec: Spec) -> Iterator[Mistake]:
    if not spec.quantize:
        return
    place = spec.quantize.place
    if spec.quantize.bits is None:
        if not spec.has_limits:
            yield place.mistake("bits", '"min" needs limits to meet. Give the bands limits, or give a width')
        if spec.auto_edge:
            yield place.mistake("bits", '"min" and an "auto" edge would both use up the margin. Give one a number')
    if spec.factor and spec.factor & (spec.factor - 1):
        message = f"no binary fraction is exactly 1/{spec.factor}, the centre tap. Use a power of two, or float taps"
        yield spec.place.mistake("factor", message)


def solver_mistakes(spec: Spec) -> Iterator[Mistake]:
    options = spec.solver
    if options.algorithm == "auto":
        return
    beyond = {
        "held ripples": spec.holds_limits,
        "exact points": spec.points,
        "minimum phase": spec.phase == "minimum",
        f"a {spec.kind} filter": spec.factor,
    }
    for feature in filter(beyond.get, beyond):
        message = f'{options.algorithm} solves plain minimax, and cannot design {feature}. Use "auto"'
        yield options.place.mistake("algorithm", message)
