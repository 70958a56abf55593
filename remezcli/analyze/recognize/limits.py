"""A spec that existing taps meet: the bands found in them, with what they reach rounded outward."""

from collections.abc import Mapping, Sequence
from decimal import ROUND_UP
from math import floor
from typing import Any

from remezcli.analyze.recognize.bands import FoundBand
from remezcli.analyze.recognize.plateaus import Kind
from remezcli.analyze.stored import width_of
from remezcli.design.result import Assessment
from remezcli.measure.decibels import in_decibels
from remezcli.measure.measurement import BandResult
from remezcli.model.figures import rounded
from remezcli.model.gains import Polyline
from remezcli.model.precision import SMALLEST_LIMIT, SMALLEST_MINIMUM_PHASE_LIMIT
from remezcli.model.taps import FixedPoint, Taps
from remezcli.spec.keys import MOST_BITS
from remezcli.spec.model import Spec
from remezcli.spec.parse.loading import build_spec
from remezcli.spec.parse.tables import Source

_CLEARANCE = 1 + 1e-4  # over what was measured, so that no other machine's rounding turns the limit into a miss
_ABOVE_ROUNDING = 100  # times the tightest limit that a spec may have, for the same reason
_LARGER_TAP = 1.25  # a shorter filter's cutoff moves into the transition band, and its centre tap grows with it


def spec_of(keys: Mapping[str, Any], bands: Sequence[FoundBand], file: str) -> Spec:
    """Make a spec with these bands and no limits, to measure by."""
    tables = [_band(band) for band in bands]
    # A spec with no limits needs a length, which measuring ignores.
    length = 4 if keys.get("parity") == "even" else 3
    length += 2 * round(keys.get("delay", 0) / 2)  # and a delay must lie near the taps
    return build_spec({**keys, "taps": length, "band": tables}, Source(file, name=keys["name"]))


def with_limits(keys: Mapping[str, Any], bands: Sequence[FoundBand], measured: Assessment) -> dict[str, Any]:
    """Give the keys of the spec. It has no length, so that designing it finds the shortest."""
    measurement = measured.measurement
    results = zip(bands, measurement.bands, strict=True)
    mapping = {**keys, "band": [_band(band) | _limit(band, result, measured) for band, result in results]}
    if measurement.has_transition_peak:  # which the default rule would make a miss
        mapping["transition"] = {"constraint": "none"}
    number_format = measured.equivalent.number_format
    if isinstance(number_format, FixedPoint) and width_of(measured.equivalent) <= MOST_BITS:
        bits = width_of(measured.equivalent) if number_format.bits else min(roomy_width(measured.equivalent), MOST_BITS)
        mapping["quantize"] = {"bits": bits, "frac_bits": number_format.frac_bits}
    return mapping


def roomy_width(taps: Taps) -> int:
    """Give the width that also holds the taps of a new design, whose largest may be larger."""
    return width_of(taps._replace(values=_LARGER_TAP * taps.values))


def _band(band: FoundBand) -> dict[str, Any]:
    phase = {"phase_deg": band.phase.as_keys()["gain"]} if band.phase else {}
    return {"edges": list(band.edges), **band.gain.as_keys(), **phase}


def _limit(band: FoundBand, result: BandResult, measured: Assessment) -> dict[str, float]:
    target = measured.target
    least = _ABOVE_ROUNDING * SMALLEST_LIMIT
    if target.structure.magnitude_only and band.kind is Kind.STOP:
        least = SMALLEST_MINIMUM_PHASE_LIMIT
    least *= 1.0 if result.region.deviation_is_relative else target.largest_gain
    deviation = _CLEARANCE * max(result.deviation, least)
    decibels = in_decibels(target, result.region, deviation)
    # An attenuation counts from the largest flat gain, so it needs one.
    if band.kind is Kind.STOP and decibels and decibels.value > 1 and target.reference_gain == target.largest_gain:
        return {"attenuation_db": floor(10 * decibels.value) / 10}
    if band.kind in (Kind.PASS, Kind.SLOPE) and decibels and not isinstance(band.phase, Polyline):
        return {"ripple_db": rounded(decibels.value, 3, ROUND_UP)}
    return {"deviation": rounded(deviation, 3, ROUND_UP)}
