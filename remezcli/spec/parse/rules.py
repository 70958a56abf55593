"""What makes a spec wrong as a whole, though each of its values is readable."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from remezcli.errors import Mistake
from remezcli.model.arrays import Array
from remezcli.model.figures import in_full
from remezcli.model.gains import FormulaCurve, InverseCic, Polyline, gain_marks
from remezcli.model.precision import ROUNDING_LEVEL, SMALLEST_LIMIT
from remezcli.spec.model import BandTable, Spec
from remezcli.spec.parse import combinations, phase_rules
from remezcli.spec.parse.length_rules import length_mistakes
from remezcli.spec.parse.resample import chain_mistakes
from remezcli.spec.parse.values import LARGEST
from remezcli.spec.resolve import is_relative

_USUAL_RATES = (1, 2, 2 * np.pi, 8e3, 16e3, 22050, 32e3, 44100, 48e3, 96e3, 192e3)


def mistakes(spec: Spec, given: set[str], unreadable: set[str], complete: bool) -> Iterator[Mistake]:
    """Find what is wrong with a spec as a whole, without blaming one mistake twice.

    `given` and `unreadable` are top-level keys. Unless `complete`, some of the spec could not be read.
    """
    if spec.resample and (wrong := list(chain_mistakes(spec, is_pulse="pulse" in given))):
        yield from wrong
        return  # the rules for one filter would only repeat these
    misplaced = [*_edges(spec), *_negative_frequencies(spec)]
    yield from misplaced
    faulty = {mistake.key.split(",")[0] for mistake in misplaced}
    sound = tuple(band for band in spec.bands if band.readable and band.place.label not in faulty)
    has_length = spec.taps or given & {"taps", "order"} or ("pulse" in given and not spec.pulse)
    if not has_length and len(sound) == len(spec.bands) > 0 and not spec.has_limits:
        yield _no_length(spec)
    if not spec.fs or not sound or "kind" in unreadable:
        return
    readable = spec if len(sound) == len(spec.bands) else replace(spec, bands=sound)
    with np.errstate(all="ignore"):
        unusable = [*_gains(readable), *_phase_curves(readable)]
    yield from unusable
    if unusable:
        return
    yield from _out_of_reach(readable, given, unreadable)
    if complete and not misplaced:
        yield from combinations.mistakes(spec)


def _no_length(spec: Spec) -> Mistake:
    if spec.pulse:
        return spec.pulse.place.mistake("span", "missing. Add span = 8, say, or a [[band]] with attenuation_db")
    message = "no length and no limits. Add taps = 101, say, or give each band ripple_db, attenuation_db or deviation"
    return spec.place.mistake("taps", message)


def _out_of_reach(spec: Spec, given: set[str], unreadable: set[str]) -> Iterator[Mistake]:
    """Find what no filter can give, in a spec whose bands are each sound."""
    if spec.objective == "minimax":
        yield from _touching(spec)
    yield from _limits(spec)
    yield from _points(spec)
    is_readable = not unreadable & {"taps", "order", "delay", "complex", "objective"}
    has_phase_rules = spec.chooses_phase or spec.objective != "minimax"
    impossible = list(phase_rules.mistakes(spec)) if is_readable and has_phase_rules else []
    yield from impossible
    if not impossible and not unreadable & {"taps", "order", "phase", "factor"}:
        yield from length_mistakes(spec, "order" if "order" in given else "taps", "max_taps" in given)


def _negative_frequencies(spec: Spec) -> Iterator[Mistake]:
    """Find frequencies below the axis: below zero for real taps, and below −fs/2 for complex ones."""
    places = [(band.place, "edges", min(band.edges)) for band in spec.bands]
    places += [(point.place, "frequency", point.frequency) for point in spec.points]
    for place, key, frequency in places:
        if frequency < 0 and not spec.is_complex:
            message = "Frequencies run from 0 to fs/2, as real taps mirror them. For complex taps, add complex = true"
            yield place.mistake(key, f"{frequency:g} is negative. {message}")
        elif spec.fs and frequency < -spec.nyquist:
            yield place.mistake(
                key, f"{in_full(frequency)} is below -fs/2, which is {in_full(-spec.nyquist)}. Raise it"
            )


def _phase_curves(spec: Spec) -> Iterator[Mistake]:
    for band in spec.bands:
        if isinstance(band.phase, Polyline):
            first, last = band.phase.frequencies[[0, -1]]
            if not first <= band.edges[0] <= band.edges[1] <= last:
                message = (
                    f"the curve covers only {in_full(first)} to {in_full(last)}. Add extend = true, or narrow the band"
                )
                yield band.place.mistake("phase_deg", message)
        elif band.phase and not np.abs(gain_marks(band.phase, band.edges, spec.filter_rate)).max() <= LARGEST:
            yield band.place.mistake("phase_deg", f"the curve passes {LARGEST:g}. Narrow the band")


def _edges(spec: Spec) -> Iterator[Mistake]:
    highest = max((max(band.edges) for band in spec.bands), default=0.0)
    for band in spec.bands:
        low, high = band.edges
        if spec.fs and max(low, high) > spec.nyquist:
            usual = next((rate for rate in _USUAL_RATES if rate / 2 >= highest > rate / 2.5), 2 * highest)
            yield band.place.mistake(
                "edges",
                f"{in_full(max(low, high))} is past Nyquist, which is {in_full(spec.nyquist)} at "
                f"fs = {in_full(spec.fs)}. Did you mean fs = {usual:.12g}? If not, lower the edge",
            )
        elif low > high:
            yield band.place.mistake("edges", f"reversed. Write the lower first: [{high:.12g}, {low:.12g}]")
    ordered = [band for band in spec.bands if band.edges[0] <= band.edges[1]]
    furthest = ordered[0] if ordered else None
    for band in ordered[1:]:
        assert furthest is not None
        if band.edges[0] < furthest.edges[1]:
            yield band.place.mistake(
                "edges",
                f"overlaps {furthest.place.label}, which runs to {in_full(furthest.edges[1])}. "
                "Start this band above that",
            )
        furthest = max(furthest, band, key=lambda each: each.edges[1])


def _gains(spec: Spec) -> Iterator[Mistake]:
    for band in (band for band in spec.bands if band.flat_gain is None):
        gain, (low, high) = band.gain, band.edges
        if isinstance(gain, Polyline) and not gain.frequencies[0] <= low <= high <= gain.frequencies[-1]:
            span = f"{in_full(gain.frequencies[0])} to {in_full(gain.frequencies[-1])}"
            yield band.place.mistake("gain", f"the curve covers only {span}. Add extend = true, or narrow the band")
            continue
        marks = band.gain_marks(spec.filter_rate)
        if isinstance(gain, InverseCic) and max(high, -low) * gain.delay >= (gain.rate or spec.fs):
            null = (gain.rate or spec.fs) / gain.delay
            yield band.place.mistake("edges", f"the CIC filter has a null at {in_full(null)}. End the band below it")
        elif not np.abs(marks).max() <= LARGEST:
            yield band.place.mistake("gain", f"the curve passes {LARGEST:g}. Narrow the band, or lower the power")
        elif is_relative(spec.structure, band.gain) or (band.limit and band.limit.relative):
            yield from _zero_under_a_relative_error(spec, band, marks)


def _zero_under_a_relative_error(spec: Spec, band: BandTable, gains: Array) -> Iterator[Mistake]:
    low, high = band.edges
    if spec.structure.relative_error and low == 0:
        gains = gains[1:]  # a slope's zero at DC cancels against the filter's own
    if isinstance(band.gain, FormulaCurve):  # whose zeros are found only to rounding
        gains = np.where(gains > ROUNDING_LEVEL * gains.max(), gains, 0.0)
    if not (low == high == 0 or gains.min() > 0 or gains.max() < 0):
        remedy = "Make the zero part a band of its own" if is_relative(spec.structure, band.gain) else "Use deviation"
        yield band.place.mistake("gain", f"reaches 0, where an error relative to it has no meaning. {remedy}")


def _touching(spec: Spec) -> Iterator[Mistake]:
    for below, above in pairwise(spec.bands):
        if below.edges[1] == above.edges[0]:
            end, start = below.gain_marks(spec.filter_rate)[-1], above.gain_marks(spec.filter_rate)[0]
            if abs(end - start) > ROUNDING_LEVEL * spec.largest_gain:
                yield above.place.mistake(
                    "edges",
                    f"touches {below.place.label} at {in_full(above.edges[0])}, where the gain jumps from "
                    f"{end:.15g} to {start:.15g}. No filter can jump: leave a transition band between them",
                )


def _limits(spec: Spec) -> Iterator[Mistake]:
    largest = spec.largest_gain if spec.has_limits else 0.0
    for band in spec.bands:
        if band.limit and band.limit.deviation < SMALLEST_LIMIT * (1 if band.limit.relative else largest):
            message = f"tighter than float64 taps can hold. Stay above {SMALLEST_LIMIT:g} of the gain (250 dB)"
            yield band.place.mistake(band.limit.key, message)
        if (
            band.rolloff_db_per_octave
            and all(other.is_stopband for other in spec.bands)
            and not (spec.structure.fixed_gain or spec.pulse)
        ):
            yield band.place.mistake("rolloff_db_per_octave", "there is no passband to roll off from. Add one")


def _points(spec: Spec) -> Iterator[Mistake]:
    for point, following in pairwise([*spec.points, None]):
        assert point is not None
        if point.frequency > spec.nyquist:
            yield point.place.mistake("frequency", f"past Nyquist, which is {in_full(spec.nyquist)}. Lower it")
        elif following and following.frequency == point.frequency:
            yield following.place.mistake("frequency", f"the same as {point.place.label}'s. Remove one")
        for band in spec.bands:
            if band.edges[0] <= point.frequency <= band.edges[1] and _contradicts(spec, band, point[:2]):
                cause = f"{point.gain:g} is outside what {band.place.label} allows there"
                yield point.place.mistake("gain", f"{cause}. Leave a transition band around it")


def _contradicts(spec: Spec, band: BandTable, point: tuple[float, float]) -> bool:
    wanted = float(band.gain.at(np.array(point[:1]), band.edges, spec.filter_rate)[0])
    if band.limit is None:
        return abs(point[1] - wanted) >= spec.largest_gain / 2 > 0
    return abs(point[1] - wanted) > band.limit.deviation * (abs(wanted) if band.limit.relative else 1)
