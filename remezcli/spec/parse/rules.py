"""What makes a spec wrong as a whole, though each of its values is readable."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from remezcli.errors import Mistake
from remezcli.model.figures import in_full
from remezcli.model.gains import FormulaCurve, Gain, InverseCic, Polyline, gain_marks
from remezcli.model.precision import ROUNDING_LEVEL, SMALLEST_LIMIT
from remezcli.spec.model import BandTable, Spec
from remezcli.spec.parse import combinations, phase_rules
from remezcli.spec.parse.length_rules import length_mistakes
from remezcli.spec.parse.resample import chain_mistakes
from remezcli.spec.parse.tables import Table
from remezcli.spec.parse.values import LARGEST
from remezcli.spec.resolve import is_relative

_USUAL_RATES = (1, 2, 2 * np.pi, 8e3, 16e3, 22050, 32e3, 44100, 48e3, 96e3, 192e3)


def mistakes(spec: Spec, top: Table, is_complete: bool) -> Iterator[Mistake]:
    """Find what is wrong with a spec as a whole, without blaming one mistake twice.

    `top` has the top-level keys as they were given. Unless `is_complete`, some of the spec could not be read.
    """
    if spec.resample and (wrong := list(chain_mistakes(spec, spec.resample, is_pulse="pulse" in top))):
        yield from wrong
        return  # the rules for one filter would only repeat these
    misplaced = [*_edges(spec), *_negative_frequencies(spec)]
    yield from misplaced
    faulty = {mistake.key.split(",")[0] for mistake in misplaced}
    sound = tuple(band for band in spec.bands if band.readable and band.place.label not in faulty)
    has_length = spec.taps or "taps" in top or "order" in top or ("pulse" in top and not spec.pulse)
    if not has_length and len(sound) == len(spec.bands) > 0 and not spec.has_limits:
        yield _no_length(spec)
    unreadable = top.spellings.keys() - top.values.keys()
    if not spec.fs or not sound or "kind" in unreadable:
        return
    spec = replace(spec, bands=sound)
    with np.errstate(all="ignore"):
        unusable = [mistake for band in sound for mistake in (*_gain(spec, band), *_phase(spec, band))]
    yield from unusable
    if unusable:
        return
    yield from (*_touching(spec), *_limits(spec), *_points(spec))
    is_readable = not unreadable & {"taps", "order", "delay", "complex", "objective"}
    impossible = list(phase_rules.mistakes(spec)) if is_readable else []
    yield from impossible
    if not impossible and not unreadable & {"taps", "order", "phase", "factor"}:
        yield from length_mistakes(spec, "order" if "order" in top else "taps")
    if is_complete and not misplaced:
        yield from combinations.mistakes(spec)


def _no_length(spec: Spec) -> Mistake:
    if spec.pulse:
        return spec.pulse.place.mistake("span", "missing. Add span = 8, say, or a [[band]] with attenuation_db")
    message = "no length and no limits. Add taps = 101, say, or give each band ripple_db, attenuation_db or deviation"
    return spec.place.mistake("taps", message)


def _negative_frequencies(spec: Spec) -> Iterator[Mistake]:
    """Find frequencies below the axis: below zero for real taps, and below −fs/2 for complex ones."""
    places = [(band.place, "edges", min(band.edges)) for band in spec.bands]
    places += [(point.place, "frequency", point.frequency) for point in spec.points]
    for place, key, frequency in places:
        if frequency < 0 and not spec.is_complex:
            message = "Frequencies run from 0 to fs/2, as real taps mirror them. For complex taps, add complex = true"
            yield place.mistake(key, f"{in_full(frequency)} is negative. {message}")
        elif spec.fs and frequency < -spec.nyquist:
            lowest = f"-fs/2, which is {in_full(-spec.nyquist)}"
            yield place.mistake(key, f"{in_full(frequency)} is below {lowest}. Raise it")


def _edges(spec: Spec) -> Iterator[Mistake]:
    highest = max((max(band.edges) for band in spec.bands), default=0.0)
    furthest: BandTable | None = None
    for band in spec.bands:
        low, high = band.edges
        if spec.fs and max(low, high) > spec.nyquist:
            usual = next((rate for rate in _USUAL_RATES if rate / 2 >= highest > rate / 2.5), 2 * highest)
            cause = f"is past Nyquist, which is {in_full(spec.nyquist)} at fs = {in_full(spec.fs)}"
            typed = f'"{rate}"' if " " in (rate := in_full(usual)) else rate
            remedy = f"Did you mean fs = {typed}? If not, lower the edge"
            yield band.place.mistake("edges", f"{in_full(max(low, high))} {cause}. {remedy}")
        elif low > high:
            yield band.place.mistake("edges", f"reversed. Write the lower first: [{high:.12g}, {low:.12g}]")
        if low <= high and furthest and low < furthest.edges[1]:
            cause = f"overlaps {furthest.place.label}, which runs to {in_full(furthest.edges[1])}"
            yield band.place.mistake("edges", f"{cause}. Start this band above that")
        if low <= high and (not furthest or high > furthest.edges[1]):
            furthest = band


def _uncovered(band: BandTable, key: str, curve: Gain) -> list[Mistake]:
    first, last = curve.frequencies[[0, -1]] if isinstance(curve, Polyline) else band.edges
    message = f"the curve covers only {in_full(first)} to {in_full(last)}. Add extend = true, or narrow the band"
    return [] if first <= band.edges[0] and band.edges[1] <= last else [band.place.mistake(key, message)]


def _phase(spec: Spec, band: BandTable) -> Iterator[Mistake]:
    if band.phase:
        yield from _uncovered(band, "phase_deg", band.phase)
        if not np.abs(gain_marks(band.phase, band.edges, spec.filter_rate)).max() <= LARGEST:
            yield band.place.mistake("phase_deg", f"the curve passes {LARGEST:g}. Narrow the band")


def _gain(spec: Spec, band: BandTable) -> Iterator[Mistake]:
    if band.flat_gain is not None:
        return
    gain, (low, high), marks = band.gain, band.edges, band.gain_marks(spec.filter_rate)
    if uncovered := _uncovered(band, "gain", gain):
        yield from uncovered
    elif isinstance(gain, InverseCic) and max(high, -low) * gain.delay >= (gain.rate or spec.fs):
        null = (gain.rate or spec.fs) / gain.delay
        yield band.place.mistake("edges", f"the CIC filter has a null at {in_full(null)}. End the band below it")
    elif not np.abs(marks).max() <= LARGEST:
        yield band.place.mistake("gain", f"the curve passes {LARGEST:g}. Narrow the band, or lower the power")
    elif is_relative(spec.structure, gain) or (band.limit and band.limit.relative):
        if spec.structure.relative_error and low == 0:
            marks = marks[1:]  # a slope's zero at DC cancels against the filter's own
        if isinstance(gain, FormulaCurve):  # whose zeros are found only to rounding
            marks = np.where(marks > ROUNDING_LEVEL * marks.max(), marks, 0.0)
        if not (low == high == 0 or marks.min() > 0 or marks.max() < 0):
            remedy = "Make the zero part a band of its own" if is_relative(spec.structure, gain) else "Use deviation"
            yield band.place.mistake("gain", f"reaches 0, where an error relative to it has no meaning. {remedy}")


def _touching(spec: Spec) -> Iterator[Mistake]:
    for below, above in pairwise(spec.bands if spec.objective == "minimax" else ()):
        if below.edges[1] == above.edges[0]:
            end, start = below.gain_marks(spec.filter_rate)[-1], above.gain_marks(spec.filter_rate)[0]
            if abs(end - start) > ROUNDING_LEVEL * spec.largest_gain:
                where = f"at {in_full(above.edges[0])}, where the gain"
                yield phase_rules.jump(below, above, where, f"{end:.15g}", f"{start:.15g}")


def _limits(spec: Spec) -> Iterator[Mistake]:
    largest = spec.largest_gain if spec.has_limits else 0.0
    has_passband = spec.structure.fixed_gain or spec.pulse or not all(band.is_stopband for band in spec.bands)
    for band in spec.bands:
        if band.limit and band.limit.deviation < SMALLEST_LIMIT * (1 if band.limit.relative else largest):
            message = f"tighter than float64 taps can hold. Stay above {SMALLEST_LIMIT:g} of the gain (250 dB)"
            yield band.place.mistake(band.limit.key, message)
        if band.rolloff_db_per_octave and not has_passband:
            yield band.place.mistake("rolloff_db_per_octave", "there is no passband to roll off from. Add one")


def _points(spec: Spec) -> Iterator[Mistake]:
    for point, following in zip(spec.points, [*spec.points[1:], None], strict=False):
        if point.frequency > spec.nyquist:
            yield point.place.mistake("frequency", f"past Nyquist, which is {in_full(spec.nyquist)}. Lower it")
        elif following and following.frequency == point.frequency:
            yield following.place.mistake("frequency", f"the same as {point.place.label}'s. Remove one")
        for band in (band for band in spec.bands if band.edges[0] <= point.frequency <= band.edges[1]):
            wanted = float(band.gain.at(np.array([point.frequency]), band.edges, spec.filter_rate)[0])
            error, limit = abs(point.gain - wanted), band.limit
            is_outside = limit and error > limit.deviation * (abs(wanted) if limit.relative else 1)
            if is_outside or (not limit and error >= spec.largest_gain / 2 > 0):
                cause = f"{point.gain:g} is outside what {band.place.label} allows there"
                yield point.place.mistake("gain", f"{cause}. Leave a transition band around it")
