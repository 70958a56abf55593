"""A band's gain, limit and weight as functions of frequency, in cycles per sample."""

from __future__ import annotations

import numpy as np

from remezcli.model import problem
from remezcli.model.gains import ramp
from remezcli.model.problem import Array, Profile, sample
from remezcli.spec.model import Band, Spec

ROLLOFF_OCTAVES_TO_DC = 6  # there are infinitely many, so the tightening has to stop somewhere
_DECIBELS_PER_OCTAVE = 20 * np.log10(2)


def gain(spec: Spec, band: Band) -> Profile:
    flat = band.flat_gain
    return flat if flat is not None else lambda f: band.gain_at(f * spec.fs, spec.fs)


def emphasis(spec: Spec, band: Band, relative: bool) -> Profile:
    """What an error is multiplied by before it is compared with the band's limit, or weighted."""
    if relative:
        wanted = gain(spec, band)
        return (lambda f: 1 / np.abs(wanted(f))) if callable(wanted) else 1 / abs(wanted)
    if not band.rolloff_db_per_octave:
        return 1.0
    low, high = (edge / spec.fs for edge in band.edges)
    passbands = [other.edges for other in spec.bands if not other.is_stopband and other.role != "transition"]
    upward = low > 0 and (bool(spec.factor) or any(edges[1] <= band.edges[0] for edges in passbands))
    downward = high > 0 and any(edges[0] >= band.edges[1] for edges in passbands)

    def tightening(f: Array) -> Array:
        ratios = [f / low] if upward else []
        ratios += [high / np.maximum(f, high / 2**ROLLOFF_OCTAVES_TO_DC)] if downward else []
        factor: Array = np.min(ratios or [np.ones(len(f))], axis=0) ** (
            band.rolloff_db_per_octave / _DECIBELS_PER_OCTAVE
        )
        return factor

    return tightening


def weight(spec: Spec, band: Band) -> Profile:
    """What steers the design: the band's weight, or else one over its limit."""
    if band.weight is None:
        assert band.limit is not None
        return times(emphasis(spec, band, band.limit.relative), 1 / band.limit.deviation)
    start, end = band.weight
    line = start if start == end else lambda f: ramp(start, end, band.edges, f * spec.fs)
    return times(emphasis(spec, band, spec.is_relative(band)), line)


def times(a: Profile, b: Profile) -> Profile:
    return (lambda f: sample(a, f) * sample(b, f)) if callable(a) or callable(b) else a * b


def core_band(spec: Spec, band: Band, weighting: Profile | None = None) -> problem.Band:
    low, high = (edge / spec.fs for edge in band.edges)
    knots = [knot / spec.fs for knot in band.knots]
    if band.rolloff_db_per_octave:
        knots += sorted([high / 2**ROLLOFF_OCTAVES_TO_DC, float(np.sqrt(low * high))])
    return problem.Band(
        low, high, gain(spec, band), weight(spec, band) if weighting is None else weighting, tuple(knots)
    )


def pins(spec: Spec) -> tuple[tuple[float, float], ...]:
    return tuple((point.frequency / spec.fs, point.gain) for point in spec.points)
