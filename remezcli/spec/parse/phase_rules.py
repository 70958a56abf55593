"""What no filter can give with a chosen phase, complex taps or least squares."""

from collections.abc import Iterator

import numpy as np

from remezcli.errors import Mistake
from remezcli.model.figures import count_of_taps, in_full
from remezcli.spec.edge_responses import imaginary_ends, joints
from remezcli.spec.model import BandTable, Spec
from remezcli.spec.resolve import rolloff_of

_FEW_SAMPLES = 16  # a narrow band can be delayed or predicted this far by the shortest filter
_INSTEAD = {
    "hilbert": "Remove kind, and give the band phase_deg = -90",
    "differentiator": "Remove kind, and give the band a sloped gain with phase_deg = 90",
}


def mistakes(spec: Spec) -> Iterator[Mistake]:
    """Check a spec whose bands are sound."""
    if spec.structure.complex_error:
        yield from _chosen_phase(spec)
        yield from _real_ends(spec)
        yield from _jumps(spec)
    elif spec.chooses_phase:
        key = "phase" if spec.structure.magnitude_only else "kind"
        remedy = _INSTEAD.get(spec.kind, f"Remove {key}, or those keys")
        keys = "complex" if spec.structure.quarter_turn else "delay, phase_deg or complex"
        message = f"{spec.structure.title} has a phase of its own, and takes no {keys}. {remedy}"
        yield spec.place.mistake(key, message)
    if spec.objective == "least-squares":
        yield from _least_squares(spec)


def _chosen_phase(spec: Spec) -> Iterator[Mistake]:
    delays = [(spec.place, spec.delay), *((band.place, band.delay) for band in spec.bands)]
    for place, delay in delays:
        if spec.taps and delay is not None and abs(delay - spec.taps / 2) > 1.5 * spec.taps + _FEW_SAMPLES:
            cause = f"{delay:g} samples is far outside the {count_of_taps(spec.taps)}"
            yield place.mistake("delay", f"{cause}. It is in samples: give 0 to {spec.taps - 1}")
    for band in spec.bands:
        if band.rolloff_db_per_octave and spec.is_complex and 0 in band.edges and not rolloff_of(spec, band).starts:
            message = "octaves are counted from the edge beside the passband, and DC has none. Move that edge off 0"
            yield band.place.mistake("rolloff_db_per_octave", message)
    frequencies = [point.frequency for point in spec.points]
    if -spec.nyquist in frequencies and spec.nyquist in frequencies:
        yield spec.points[0].place.mistake("frequency", "-fs/2 is the same frequency as fs/2. Remove one of the points")


def _lengths(spec: Spec) -> list[int]:
    """List the spec's length, or else one of each parity that its search may try."""
    if spec.taps:
        return [spec.taps]
    is_allowed = {3: spec.parity != "even" and spec.multiple_of % 2 == 1, 2: spec.parity != "odd"}
    return [length for length, allowed in is_allowed.items() if allowed]


def _real_ends(spec: Spec) -> Iterator[Mistake]:
    """Refuse a response at DC or Nyquist that is not real, unless some length of a search makes it so."""
    found = [imaginary_ends(spec, length) for length in _lengths(spec)]
    for end in found[0] if found and all(found) else ():
        cause = f"a phase of {end.degrees:.4g} degrees"
        remedy = "Start the band above 0" if end.name == "DC" else f"End the band below {in_full(spec.nyquist)}"
        if end.name == "Nyquist" and end.delay % 1:
            cause = f"the fractional delay of {end.delay:g} samples, which leaves {cause} there"
            remedy += ", or use a whole delay" if end.is_given else ", or use an odd number of taps"
        if end.key == "gain":
            remedy = "Move the point, or ask for a gain of 0"
        message = f"real taps have a real response at {end.name}, so they cannot give {cause}. {remedy}"
        yield end.place.mistake(end.key, message)


def _jumps(spec: Spec) -> Iterator[Mistake]:
    """Refuse a jump in phase between touching bands, or any jump across ±fs/2. `rules` has those in gain alone."""
    if spec.objective == "least-squares":
        return
    found = [[joint for joint in joints(spec, length) if joint.jumps] for length in _lengths(spec)]
    for joint in found[0] if found and all(found) else ():
        if joint.wraps or not joint.gain_jumps:
            where = "across fs/2, which is -fs/2 too" if joint.wraps else f"at {in_full(joint.above.edges[0])}"
            yield jump(joint.below, joint.above, f"{where}, where the response", *map(_polar, joint.responses))


def jump(below: BandTable, above: BandTable, where: str, end: str, start: str) -> Mistake:
    """Refuse a jump from the `end` of one band to the `start` of the next."""
    cause = f"touches {below.place.label} {where} jumps from {end} to {start}"
    return above.place.mistake("edges", f"{cause}. No filter can jump: leave a transition band between them")


def _polar(response: complex) -> str:
    return f"{abs(response):.6g} at {np.degrees(np.angle(response)):.4g} degrees" if response else "0"


def _least_squares(spec: Spec) -> Iterator[Mistake]:
    if not spec.auto_edges and all(band.edges[0] == band.edges[1] for band in spec.bands):
        yield spec.place.mistake("objective", "one-point bands have no squared error to integrate. Widen a band")
    if not spec.taps and spec.has_limits and any(joint.jumps for joint in joints(spec, 3)):
        cause = "where the gain jumps, the transition widens until any length meets the limits"
        yield spec.place.mistake("taps", f"{cause}. Add taps, or a transition band")
