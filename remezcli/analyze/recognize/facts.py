"""All that `remez analyze` finds in taps."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from math import ceil, log2
from typing import Any, NamedTuple

import numpy as np

from remezcli.analyze.recognize.bands import BandFinder, FoundBand, is_differentiator
from remezcli.analyze.recognize.complex_taps import CircleBands
from remezcli.analyze.recognize.limits import spec_of, with_limits
from remezcli.analyze.recognize.plateaus import Kind, rippled_passbands
from remezcli.analyze.recognize.profile import Profile, significant, wrapped
from remezcli.analyze.recognize.pulse import FoundPulse, find_pulse
from remezcli.design.result import Assessment
from remezcli.errors import bad_file
from remezcli.measure.response import Response
from remezcli.measure.verdict import measure
from remezcli.model.arrays import folded, stored_parts
from remezcli.model.chain import Stage
from remezcli.model.evidence import NO_BOUND
from remezcli.model.gains import gain_marks
from remezcli.model.structures.minimum_phase import MinimumPhase, mean_and_least_delay
from remezcli.model.structures.nyquist import HalfBand
from remezcli.model.symmetry import Symmetry, symmetry_of
from remezcli.model.taps import Taps
from remezcli.spec.resolve import resolve

_HALF_POWER, _HALF_AMPLITUDE = 0.5**0.5, 0.5
_LONGEST_PHASE_TESTED = 1 << 16  # the test takes several FFTs of sixteen times the length
_NEAR_THE_LEAST = 0.1  # of the least delay
_NEAR_WITH_A_STOPBAND = 0.5  # whose zeros are on the unit circle, and fall to either side of it with rounding
_LOOSE_CURVE = 0.1  # of its largest gain: limits with a larger deviation say little about the response
_NEAR_THE_PEAK = 0.9  # 1 dB
_CENTRED = 0.01  # of a complex band's width
_WIDEST_BANDPASS = 0.6  # of the circle: an analytic filter passes half
_GAINS = (1e-15, 1e15)  # past these, the gains and limits would leave the range of a spec's numbers
_SHAPES = {  # by whether each band passes
    (True,): "flat",
    (True, False): "lowpass",
    (False, True): "highpass",
    (False, True, False): "bandpass",
    (True, False, True): "bandstop",
}


class PhaseFound(Enum):
    """The values are the JSON's."""

    LINEAR = "linear"
    MINIMUM = "minimum"
    MAXIMUM = "maximum"
    NONLINEAR = "nonlinear"  # and not known to be one of those two


_BandsAndPhase = tuple[dict[str, Any], list[FoundBand], PhaseFound, float | None]  # with top keys, and any delay


class Headroom(NamedTuple):
    """How far the output can exceed the input."""

    peak_gain: float  # for a sine wave
    sum_abs: float  # for any input
    worst_gain: float  # the same; with complex taps, for each of I and Q when both can be at full scale

    @property
    def bits(self) -> int:
        """The bits that the output needs above the input's."""
        return max(ceil(round(log2(self.worst_gain), 12)), 0)  # rounded, for sums that are a power of two


@dataclass(frozen=True, eq=False)
class Analysis:
    """`measured` holds the taps against `bands`, with no limits. `limits` are the keys of a spec that they meet."""

    measured: Assessment
    bands: tuple[FoundBand, ...]
    limits: dict[str, Any]
    shape: str
    pulse: FoundPulse | None
    phase: PhaseFound
    delay: float | None  # in samples, with linear phase
    half_power: list[float]  # the −3 dB points
    half_amplitude: list[float]  # the −6 dB points
    headroom: Headroom

    @property
    def has_loose_limits(self) -> bool:
        """Whether the response has no clear bands, and too much detail for the short curve that stands for it."""
        results = zip(self.bands, self.measured.measurement.bands, strict=True)
        return any(band.kind is Kind.CURVE and result.deviation > _LOOSE_CURVE * band.level for band, result in results)


def analyse(taps: Taps, fs: float, name: str, file: str) -> Analysis:
    """Find the bands of taps that run at `fs`, measure them, and write limits that they meet."""
    sum_abs = float(np.abs(taps.values).sum())
    if not _GAINS[0] < sum_abs < _GAINS[1]:
        cause = "are far too large or small to be a filter's. Give --frac-bits" if sum_abs else "are all zero"
        raise bad_file(file, f"its taps {cause}")
    profile = Profile.of_taps(taps.values)
    is_complex = np.iscomplexobj(taps.values)
    keys, bands, phase, delay = (_of_complex_taps if is_complex else _of_real_taps)(taps, profile, fs)
    keys = {"name": name, "fs": fs, **keys}
    pulse = None if is_complex else find_pulse(taps, profile)
    shape = _shape_round_the_circle(profile, bands, fs) if is_complex else _shape(keys.get("kind"), profile, bands)

    spec = spec_of(keys, bands, file)
    target = resolve(spec)
    measured = Assessment(
        spec=spec, target=target, chain=(Stage(taps),), measurement=measure(taps, target), optimum_bound=NO_BOUND
    )
    if shape == "lowpass" and not pulse and _is_a_lowpass_about_a_quarter(bands, fs) and _has_half_band_zeros(taps):
        shape = "halfband"
    worst_gain = float(np.abs(stored_parts(taps.values)).sum())
    return Analysis(
        measured=measured,
        bands=tuple(bands),
        limits=with_limits(keys, bands, measured),
        shape="lowpass" if pulse and shape != "halfband" else shape,
        pulse=pulse,
        phase=phase,
        delay=delay,
        half_power=_points_below(profile, bands, fs, _HALF_POWER),
        half_amplitude=_points_below(profile, bands, fs, _HALF_AMPLITUDE),
        headroom=Headroom(min(float(profile.magnitude.max()), sum_abs), sum_abs, worst_gain),
    )


def _of_real_taps(taps: Taps, profile: Profile, fs: float) -> _BandsAndPhase:
    core, delay, symmetry = _unpadded(taps)
    keys: dict[str, Any] = {}
    if symmetry is Symmetry.ODD:
        keys["kind"] = "differentiator" if is_differentiator(profile) else "hilbert"
        # The other parity would move the delay by half a sample, and the zeros at the ends.
        keys["parity"] = "odd" if len(core.values) % 2 else "even"
    sign = -1 if keys.get("kind") == "hilbert" else 1  # whose gain of 1 is −j
    finder = BandFinder(profile, Response(sign * core.values, symmetry), fs)
    bands = finder.differentiator_bands() if keys.get("kind") == "differentiator" else finder.bands(symmetry)
    phase = PhaseFound.LINEAR if symmetry else _phase(taps, bands)
    if phase is PhaseFound.MINIMUM and not MinimumPhase().is_negated(taps):
        keys["phase"] = "minimum"
    elif not symmetry:
        keys["phase"] = "any"
    if symmetry is Symmetry.EVEN and _is_a_lowpass_about_a_quarter(bands, fs) and not HalfBand().faults(core):
        objections = (HalfBand().objection_to(band.edges, gain_marks(band.gain, band.edges, fs), fs) for band in bands)
        keys |= {} if any(objections) else {"kind": "halfband"}
    return keys, bands, phase, delay if symmetry else None


def _of_complex_taps(taps: Taps, profile: Profile, fs: float) -> _BandsAndPhase:
    circle = CircleBands(taps, fs)
    keys, bands = circle.keys, circle.bands(profile)
    if circle.delay is None:
        return keys, bands, PhaseFound.NONLINEAR, None
    if bands[0].kind is not Kind.STOP and bands[0].edges[0] == -fs / 2:  # half a sample's delay turns the sign there
        keys["parity"] = "even" if circle.delay % 1 else "odd"
    return keys, bands, PhaseFound.LINEAR, circle.delay


def _unpadded(taps: Taps) -> tuple[Taps, float, Symmetry]:
    """Drop any zeros at the ends that hide a symmetry. Give what is left, where its centre was, and its symmetry."""
    if symmetry := symmetry_of(taps):
        return taps, (len(taps.values) - 1) / 2, symmetry
    first, last = np.flatnonzero(taps.values)[[0, -1]].tolist()
    core = taps._replace(values=taps.values[first : last + 1])
    return core, (first + last) / 2, symmetry_of(core)


def _phase(taps: Taps, bands: Sequence[FoundBand]) -> PhaseFound:
    """Place taps without symmetry between the least and the most delay that their magnitude allows."""
    values = np.trim_zeros(taps.values, "b")
    if len(values) > _LONGEST_PHASE_TESTED:
        return PhaseFound.NONLINEAR
    delay, least = mean_and_least_delay(values)
    # A spec's own test allows more, where a long quiet tail makes the most delay far off.
    has_stopband = any(band.kind is Kind.STOP for band in bands)
    near = (_NEAR_WITH_A_STOPBAND if has_stopband else _NEAR_THE_LEAST) * least + 0.5  # and half a sample
    if delay - least <= near and not MinimumPhase().faults(taps):
        return PhaseFound.MINIMUM
    is_reversed = len(values) - 1 - delay - least <= near and delay > (len(values) - 1) / 2
    return PhaseFound.MAXIMUM if is_reversed else PhaseFound.NONLINEAR


def _has_half_band_zeros(taps: Taps) -> bool:
    """Tell a half-band filter at any gain, and with any centre tap: in full-scale integers that is an LSB short."""
    core, _, symmetry = _unpadded(taps)
    is_used = significant(core.values)
    centre = len(is_used) // 2
    is_halved = len(is_used) % 2 and np.count_nonzero(is_used[centre % 2 :: 2]) == 1 and is_used[centre]
    return bool(symmetry is Symmetry.EVEN and centre > 1 and is_halved)


def _is_a_lowpass_about_a_quarter(bands: Sequence[FoundBand], fs: float) -> bool:
    return [band.kind for band in bands] == [Kind.PASS, Kind.STOP] and bands[0].edges[1] < fs / 4 < bands[1].edges[0]


def _shape(kind: str | None, profile: Profile, bands: Sequence[FoundBand]) -> str:
    if kind in ("differentiator", "halfband"):
        return kind
    has_curve = any(band.kind is Kind.CURVE for band in bands)
    # Antisymmetric taps have a zero at DC, which is no stopband.
    rippled = () if kind == "hilbert" else tuple(rippled_passbands(profile, may_be_uneven=has_curve))
    if has_curve and not rippled:
        return "lowpass" if _only_falls(profile) else "equaliser"
    passes = [band.kind is Kind.PASS for band in bands]
    if kind == "hilbert" and passes == [True]:
        return kind
    # Two levels of one stopband count as one band.
    distinct = [each for index, each in enumerate(passes) if each or index == 0 or passes[index - 1]]
    found = None if has_curve else _SHAPES.get(tuple(distinct))
    return found or _SHAPES.get(rippled, "multiband")


def _only_falls(profile: Profile) -> bool:
    """Tell whether a response is at its highest about DC, and stays under half of that from some point on."""
    magnitude = profile.magnitude / profile.magnitude.max()
    is_one_fall = np.count_nonzero(np.diff(magnitude > _HALF_POWER)) == 1 and magnitude[-1] < _HALF_AMPLITUDE
    return bool(is_one_fall and magnitude[0] > _NEAR_THE_PEAK)


def _shape_round_the_circle(profile: Profile, bands: Sequence[FoundBand], fs: float) -> str:
    kinds = [band.kind for band in bands]
    if Kind.CURVE in kinds:
        return "equaliser"
    if Kind.STOP not in kinds:
        return "flat" if len({band.level for band in bands}) == 1 else "multiband"
    is_cut = kinds[0] is Kind.PASS and bands[0].edges[0] == -fs / 2  # so that it is two bands of the spec
    if kinds.count(Kind.PASS) - is_cut > 1:
        return "multiband"
    passed = np.flatnonzero(profile.magnitude > profile.magnitude.max() / 2)[[0, -1]] * profile.spacing
    middle, width = folded(profile.ends[0] + passed.mean()), np.ptp(passed)
    if min(middle, 0.5 - middle) < _CENTRED * min(width, 1 - width):
        return "lowpass" if middle < 0.25 else "highpass"
    return "bandstop" if width > _WIDEST_BANDPASS else "bandpass"


def _points_below(profile: Profile, bands: Sequence[FoundBand], fs: float, fraction: float) -> list[float]:
    """Find where the response passes a fraction of the loudest passband's gain, or of a differentiator's line."""
    if bands[0].kind is Kind.SLOPE:
        profile = profile.per_radian()
    level = max(band.level for band in bands)
    return sorted((wrapped(profile.crossings(fraction * level)) * fs).tolist())
