"""What makes a spec wrong as a whole, though each of its values is readable."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from remezcli.errors import Mistake
from remezcli.model.figures import count_of_taps, in_full
from remezcli.model.gains import Computed, FormulaCurve, Gain, InverseCic, Polyline, gain_marks
from remezcli.model.precision import ROUNDING_LEVEL, SMALLEST_LIMIT, SMALLEST_MINIMUM_PHASE_LIMIT
from remezcli.model.region import Region
from remezcli.spec.edge_responses import gain_jumps, jumps, phase_mistakes
from remezcli.spec.lengths import has_parity, length_mistakes
from remezcli.spec.model import Spec
from remezcli.spec.parse import combinations
from remezcli.spec.parse.resample import chain_mistakes
from remezcli.spec.parse.tables import Table
from remezcli.spec.parse.values import LARGEST
from remezcli.spec.resolve import is_relative, rolloff_of

_USUAL_RATES = (1, 2, 2 * np.pi, 8e3, 16e3, 22050, 32e3, 44100, 48e3, 96e3, 192e3)
_FEW_SAMPLES = 16  # a narrow band can be delayed or predicted this far by the shortest filter
_INSTEAD = {
    "hilbert": "Remove kind, and give the band phase_deg = -90",
    "differentiator": "Remove kind, and give the band a sloped gain with phase_deg = 90",
}


def mistakes(spec: Spec, top: Table) -> Iterator[Mistake]:
    """Find what is wrong with a spec as a whole, without blaming one mistake twice.

    `top` has the top-level keys as they were given. Its source has the mistakes in single values.
    """
    if spec.resample and (wrong := list(chain_mistakes(spec, spec.resample, top))):
        yield from wrong
        return  # the rules for one filter would only repeat these
    misplaced = [*_edges(spec), *_negative_frequencies(spec)]
    yield from misplaced
    faulty = {mistake.key.split(",")[0] for mistake in misplaced}
    readable = (band for band in spec.bands if band.place not in top.source.faulty_bands)
    sound = tuple(band for band in readable if band.place.label not in faulty)
    has_every_band = len(sound) == len(spec.bands) > 0 and not top.source.faulty_bands
    has_length = spec.taps or "taps" in top or "order" in top or ("pulse" in top and not spec.pulse)
    if has_every_band and not has_length and not spec.has_limits:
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
    yield from (*gain_jumps(spec), *_limits(spec), *_points(spec))
    if has_every_band:
        yield from _rolloffs(spec)
    is_readable = not unreadable & {"taps", "order", "delay", "complex", "objective"}
    on_phase = _chosen_phase if spec.structure.complex_error else _own_phase
    impossible = [*on_phase(spec), *_least_squares(spec)] if is_readable else []
    yield from impossible
    if not impossible and not unreadable & {"taps", "order", "phase", "factor"}:
        yield from length_mistakes(spec, "order" if "order" in top else "taps")
    if not top.source.mistakes and not misplaced:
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
    furthest: Region | None = None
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


def _uncovered(band: Region, key: str, curve: Gain | Computed) -> list[Mistake]:
    first, last = curve.frequencies[[0, -1]] if isinstance(curve, Polyline) else band.edges
    message = f"the curve covers only {in_full(first)} to {in_full(last)}. Add extend = true, or narrow the band"
    return [] if first <= band.edges[0] and band.edges[1] <= last else [band.place.mistake(key, message)]


def _phase(spec: Spec, band: Region) -> Iterator[Mistake]:
    if band.phase:
        yield from _uncovered(band, "phase_deg", band.phase)
        if not np.abs(gain_marks(band.phase, band.edges, spec.filter_rate)).max() <= LARGEST:
            yield band.place.mistake("phase_deg", f"the curve passes {LARGEST:g}. Narrow the band")


def _gain(spec: Spec, band: Region) -> Iterator[Mistake]:
    if band.flat_gain is not None:
        return
    gain, (low, high), marks = band.gain, band.edges, band.gain_marks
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


def _limits(spec: Spec) -> Iterator[Mistake]:
    for band in spec.bands:
        if not band.limit:
            continue
        deviation, gain = band.limit.deviation, 1 if band.limit.relative else spec.largest_gain
        if deviation < SMALLEST_LIMIT * gain:
            message = f"tighter than float64 taps can hold. Stay above {SMALLEST_LIMIT:g} of the gain (250 dB)"
            yield band.place.mistake(band.limit.key, message)
        elif spec.structure.magnitude_only and band.is_stopband and deviation < SMALLEST_MINIMUM_PHASE_LIMIT * gain:
            message = "minimum phase is designed on the squared magnitude, which float64 holds to 120 dB. Ask for less"
            yield band.place.mistake(band.limit.key, message)


def _rolloffs(spec: Spec) -> Iterator[Mistake]:
    has_passband = spec.structure.fixed_gain or spec.pulse or not all(band.is_stopband for band in spec.bands)
    for band in spec.bands:
        rolloff = rolloff_of(spec, band)
        if rolloff and not has_passband:
            yield band.place.mistake("rolloff_db_per_octave", "there is no passband to roll off from. Add one")
        elif rolloff and not rolloff.starts and spec.is_complex and 0 in band.edges:
            message = "octaves are counted from the edge beside the passband, and DC has none. Move that edge off 0"
            yield band.place.mistake("rolloff_db_per_octave", message)


def _points(spec: Spec) -> Iterator[Mistake]:
    if spec.is_complex and {-spec.nyquist, spec.nyquist} <= {point.frequency for point in spec.points}:
        yield spec.points[0].place.mistake("frequency", "-fs/2 is the same frequency as fs/2. Remove one of the points")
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


def _own_phase(spec: Spec) -> Iterator[Mistake]:
    if spec.chooses_phase:
        key = "phase" if spec.structure.magnitude_only else "kind"
        remedy = _INSTEAD.get(spec.kind, f"Remove {key}, or those keys")
        keys = "complex" if spec.structure.quarter_turn else "delay, phase_deg or complex"
        yield spec.place.mistake(key, f"{spec.structure.title} has a phase of its own, and takes no {keys}. {remedy}")


def _chosen_phase(spec: Spec) -> Iterator[Mistake]:
    """Refuse a delay that is far off, and a phase that no length which may be tried can follow."""
    for place, delay in [(spec.place, spec.delay), *((band.place, band.delay) for band in spec.bands)]:
        if spec.taps and delay is not None and abs(delay - spec.taps / 2) > 1.5 * spec.taps + _FEW_SAMPLES:
            cause = f"{delay:g} samples is far outside the {count_of_taps(spec.taps)}"
            yield place.mistake("delay", f"{cause}. It is in samples: give 0 to {spec.taps - 1}")
    parities = [length for length in (3, 2) if has_parity(spec, length) and (spec.multiple_of % 2 or length == 2)]
    at_each_length = [list(phase_mistakes(spec, length)) for length in ([spec.taps] if spec.taps else parities)]
    if at_each_length and all(at_each_length):
        yield from at_each_length[0]


def _least_squares(spec: Spec) -> Iterator[Mistake]:
    if spec.objective != "least-squares":
        return
    if not spec.auto_edges and all(band.edges[0] == band.edges[1] for band in spec.bands):
        yield spec.place.mistake("objective", "one-point bands have no squared error to integrate. Widen a band")
    if not spec.taps and spec.has_limits and jumps(spec, 3):
        cause = "where the gain jumps, the transition widens until any length meets the limits"
        yield spec.place.mistake("taps", f"{cause}. Add taps, or a transition band")
