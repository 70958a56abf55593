"""The bands that a spec implies: a half-band filter's stopband, and Type A and B transition bands."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from remezcli.model.gains import Line
from remezcli.model.precision import EPSILON
from remezcli.model.problem import sample
from remezcli.spec import profiles
from remezcli.spec.model import Band, Limit, Spec, Transition

DEFAULT_ALPHA = 0.0005
_DEFAULT_ALPHA_OF_GAP = 0.01


def with_mirror(spec: Spec) -> Spec:
    """A half-band or Nyquist filter given one side of its cutoff gets the other, with the same limit."""
    if not spec.factor or len({band.is_stopband for band in spec.bands}) == 2:
        return spec
    band = spec.bands[0] if spec.bands[0].is_stopband else spec.bands[-1]
    twice_cutoff = spec.fs / spec.factor
    limit = band.limit and Limit(band.limit.deviation, False)
    if not band.is_stopband:
        edges = (twice_cutoff - band.edges[1], spec.nyquist)
        stopband = Band(edges, Line(0.0, 0.0), limit, band.weight, role="mirror", place=band.place)
        return replace(spec, bands=(*spec.bands, stopband))
    if spec.factor > 2 or band.rolloff_db_per_octave:
        return spec  # the passband is whatever the stopband leaves
    passband = Band((0.0, twice_cutoff - band.edges[0]), Line(1.0, 1.0), limit, band.weight, role="mirror")
    return replace(spec, bands=(passband._replace(place=band.place), *spec.bands))


def is_plain_halfband(spec: Spec) -> bool:
    """Whether the two bands mirror each other, so that the problem folds to one band at half the length."""
    if spec.factor != 2 or len(spec.bands) != 2 or spec.points or spec.holds_limits:
        return False
    passband, stopband = spec.bands
    mirrored = np.abs(np.add(passband.edges, stopband.edges[::-1]) - spec.nyquist).max() <= 1e-14 * spec.fs
    flat = all(not band.rolloff_db_per_octave and len(set(band.weight or ())) < 2 for band in spec.bands)
    return bool(mirrored) and flat


def follows_level(spec: Spec) -> bool:
    """Whether the transition limits depend on the error reached."""
    return spec.transition.constraint != "none" and any(band.weight for band in spec.bands)


def expanded(spec: Spec, level: float = 1.0) -> Spec:
    """With Ahsan and Saramäki's (section 3.3) band in each gap. A weighted band's ripple is `level` / its weight."""
    spec = with_mirror(spec)
    constraint, alpha, place = spec.transition
    if constraint == "none":
        return spec
    bands = [spec.bands[0]]
    for below, above in pairwise(spec.bands):
        low, high = below.edges[1], above.edges[0]
        inset = (
            alpha * spec.nyquist if alpha else min(DEFAULT_ALPHA * spec.nyquist, _DEFAULT_ALPHA_OF_GAP * (high - low))
        )
        if high - low > 2 * inset:
            corners = _corners(spec, below, 1, level) + _corners(spec, above, 0, level)
            top = max(corners) if constraint == "A" else max(map(abs, corners))
            bottom = min(corners) if constraint == "A" else -top
            gain, deviation = (top + bottom) / 2, max((top - bottom) / 2, EPSILON * abs(top))
            edges = (_tidy(low + inset), _tidy(high - inset))
            band = Band(edges, Line(gain, gain), name=f"Type {constraint}", role="transition", place=place)
            deviation /= abs(gain) if spec.is_relative(band) else 1
            if all(each.weight for each in spec.bands):
                bands.append(band._replace(weight=(level / deviation,) * 2))
            else:
                bands.append(band._replace(limit=Limit(deviation, spec.is_relative(band))))
        bands.append(above)
    return replace(spec, bands=tuple(bands), transition=Transition())


def _corners(spec: Spec, band: Band, side: int, level: float) -> list[float]:
    """The least and the most that the amplitude may be at this edge of the band."""
    edge = np.array([band.edges[side] / spec.fs])
    gain = float(sample(profiles.gain(spec, band), edge)[0])
    with np.errstate(divide="ignore"):
        ripple = (level if band.weight else 1.0) / float(sample(profiles.weight(spec, band), edge)[0])
    return [gain - ripple, gain + ripple]


def _tidy(frequency: float) -> float:
    """0.2005, and not 0.20050000000000001."""
    return float(f"{frequency:.15g}")
