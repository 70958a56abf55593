"""Which lengths a spec can have."""

from math import lcm
from typing import NamedTuple

from remezcli.model.place import Place
from remezcli.spec.edge_responses import imaginary_ends, joints
from remezcli.spec.model import Spec

_NO_GAIN = 1e-14  # of the largest gain: a line that is meant to end at zero can miss it by rounding


class ForcedZero(NamedTuple):
    """An end of the axis where the spec wants a gain and every filter of some length is zero."""

    end: str  # "DC" or "Nyquist"
    place: Place
    key: str  # the key that asks for the gain


def gain_on_forced_zero(spec: Spec, length: int) -> ForcedZero | None:
    """Find where, if anywhere, this length cannot give the gain that the spec wants."""
    for zero in spec.structure.forced_zeros(length):
        end, frequency = ("Nyquist", spec.nyquist) if zero else ("DC", 0.0)
        for band in spec.bands:
            if frequency in band.edges:
                gain = band.gain_marks(spec.filter_rate)[-1 if zero else 0]
                if abs(gain) > _NO_GAIN * spec.largest_gain:
                    return ForcedZero(end, band.place, "edges")
        for point in spec.points:
            if point.frequency == frequency and point.gain:
                return ForcedZero(end, point.place, "gain")
    return None


def _cannot_follow(spec: Spec, length: int) -> bool:
    """Tell whether this length cannot give the response that the spec wants at the ends of the axis, or at joints."""
    if not spec.structure.complex_error:
        return gain_on_forced_zero(spec, length) is not None
    jumps = spec.objective == "minimax" and any(joint.jumps for joint in joints(spec, length))
    return jumps or bool(imaginary_ends(spec, length))


def shortest_legal(spec: Spec, parity: int) -> int:
    """Find the least length of this parity (1 for odd) that leaves room for the spec's exact points."""
    return spec.structure.least_length(parity, [point.frequency / spec.filter_rate for point in spec.points])


def can_serve(spec: Spec, length: int) -> bool:
    """Tell whether the spec's kind of filter, with its gains and exact points, exists at this length."""
    if not spec.structure.allows_length(length) or _cannot_follow(spec, length):
        return False
    return length >= shortest_legal(spec, length % 2)


def has_parity(spec: Spec, length: int) -> bool:
    """Tell whether a length has the parity that the spec asks for."""
    return spec.parity in ("any", "odd" if length % 2 else "even")


def allowed_lengths(spec: Spec, most: int) -> list[range]:
    """List the lengths that a search may try, as ranges along which the least error never rises."""
    ranges = []
    for period, residue in spec.structure.length_classes:
        if period == 1 and spec.parity != "any":
            period, residue = 2, int(spec.parity == "odd")
        parity = residue % 2 if period > 1 else 1  # where any length will do, the least is odd
        if not has_parity(spec, parity) or _cannot_follow(spec, parity + 2):
            continue
        step = lcm(period, spec.multiple_of)
        multiples = range(spec.multiple_of, step + 1, spec.multiple_of)
        first = next((length for length in multiples if length % period == residue), None)
        if first is not None:
            least = max(shortest_legal(spec, parity), first)
            ranges.append(range(least + (first - least) % step, most + 1, step))
    return ranges
