"""Which lengths a spec can have, and what is said of one that it cannot."""

from collections.abc import Iterator
from itertools import count
from math import lcm
from typing import NamedTuple

from remezcli.errors import Mistake
from remezcli.model.methods import MOST_TAPS
from remezcli.model.place import Place
from remezcli.model.symmetry import Symmetry
from remezcli.spec.edge_responses import phase_mistakes
from remezcli.spec.model import Spec

_NO_GAIN = 1e-14  # of the largest gain: a line that is meant to end at zero can miss it by rounding


class ForcedZero(NamedTuple):
    """An end of the axis where the spec wants a gain and every filter of some length is zero."""

    end: str  # "DC" or "Nyquist"
    place: Place
    key: str  # the key that asks for the gain


def _gain_on_forced_zero(spec: Spec, length: int) -> ForcedZero | None:
    """Find where, if anywhere, this length cannot give the gain that the spec wants."""
    for zero in spec.structure.forced_zeros(length):
        end, frequency = ("Nyquist", spec.nyquist) if zero else ("DC", 0.0)
        for band in spec.bands:
            if frequency in band.edges:
                gain = band.gain_marks[-1 if zero else 0]
                if abs(gain) > _NO_GAIN * spec.largest_gain:
                    return ForcedZero(end, band.place, "edges")
        for point in spec.points:
            if point.frequency == frequency and point.gain:
                return ForcedZero(end, point.place, "gain")
    return None


def _cannot_follow(spec: Spec, length: int) -> bool:
    """Tell whether this length cannot give the response that the spec wants at the ends of the axis, or at joints."""
    if spec.structure.complex_error:
        return any(phase_mistakes(spec, length))
    return _gain_on_forced_zero(spec, length) is not None


def _shortest_legal(spec: Spec, parity: int) -> int:
    """Find the least length of this parity (1 for odd) that leaves room for the spec's exact points."""
    return spec.structure.least_length(parity, [point.frequency / spec.filter_rate for point in spec.points])


def can_serve(spec: Spec, length: int) -> bool:
    """Tell whether the spec's kind of filter, with its gains and exact points, exists at this length."""
    return not _cannot_follow(spec, length) and _why_illegal(spec, length, "taps") is None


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
            least = max(_shortest_legal(spec, parity), first)
            ranges.append(range(least + (first - least) % step, most + 1, step))
    return ranges


def length_mistakes(spec: Spec, key: str) -> Iterator[Mistake]:
    """Check the length. `key` is "taps" or "order", as the spec has it."""
    if_even, if_odd = _gain_on_forced_zero(spec, 2), _gain_on_forced_zero(spec, 3)
    if if_even and if_odd:
        message = f"{spec.structure.title} is zero at {if_even.end}, at any length. Start above 0, or ask for 0 there"
        yield if_even.place.mistake(if_even.key, message)
    elif not spec.taps:
        yield from _search_mistakes(spec)
    elif reason := _why_illegal(spec, spec.taps, key):
        yield spec.place.mistake(key, reason)
    else:
        conflicts = {
            "parity": not has_parity(spec, spec.taps),
            "multiple_of": spec.taps % spec.multiple_of != 0,
            "max_taps": spec.gives_max_taps and spec.taps > spec.max_taps,
        }
        for other in filter(conflicts.get, conflicts):
            yield spec.place.mistake(other, f"conflicts with {_setting(key, spec.taps)}. Remove one of them")


def _setting(key: str, length: int) -> str:
    return f"order = {length - 1}" if key == "order" else f"taps = {length}"


def _why_illegal(spec: Spec, length: int, key: str) -> str | None:
    structure = spec.structure
    if zero := _gain_on_forced_zero(spec, length):
        least = 2 if structure.symmetry is Symmetry.ODD else 1
        options = " or ".join(_setting(key, other) for other in (length + 1, length - 1) if other >= least)
        return (
            f"{'an odd' if length % 2 else 'an even'} number of taps ({length}) forces a zero at {zero.end}, "
            f"where {zero.place.label} wants a gain. Use {options}"
        )
    if not structure.allows_length(length):
        return f"{structure.length_rule}. Use {_setting(key, next(filter(structure.allows_length, count(length))))}"
    least = _shortest_legal(spec, length % 2)
    if length < least:
        needs = "this many exact points" if spec.points else structure.title
        return f"too short for {needs}. Use {_setting(key, least)} or more"
    return None


def _search_mistakes(spec: Spec) -> Iterator[Mistake]:
    ranges = [lengths for lengths in allowed_lengths(spec, MOST_TAPS) if lengths]
    if_odd = _gain_on_forced_zero(spec, 3)
    zero = if_odd or _gain_on_forced_zero(spec, 2)
    if not ranges and not zero and spec.parity != "any" and spec.structure.allows_length(2):
        yield spec.place.mistake("multiple_of", f'leaves no length with parity = "{spec.parity}". Change one of them')
    elif not ranges:
        need = "even" if if_odd else "odd"
        reason = f"any other forces a zero at {zero.end}" if zero else "that is what this kind of filter has"
        culprit = "multiple_of" if spec.parity in ("any", need) else "parity"
        yield spec.place.mistake(culprit, f"leaves no length. It must be {need}, since {reason}. Change or remove it")
    elif (least := min(lengths[0] for lengths in ranges)) > spec.max_taps:
        yield spec.place.mistake("max_taps", f"below {least}, the least length that the spec allows. Raise it")
