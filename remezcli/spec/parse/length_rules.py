"""What makes a spec's length wrong, or leaves its search with no length to try."""

from collections.abc import Iterator
from itertools import count

from remezcli.errors import Mistake
from remezcli.model.methods import MOST_TAPS
from remezcli.model.symmetry import Symmetry
from remezcli.spec.lengths import allowed_lengths, gain_on_forced_zero, has_parity, shortest_legal
from remezcli.spec.model import Spec


def length_mistakes(spec: Spec, key: str) -> Iterator[Mistake]:
    """Check the length. `key` is "taps" or "order", as the spec has it."""
    if_even, if_odd = gain_on_forced_zero(spec, 2), gain_on_forced_zero(spec, 3)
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
    if zero := gain_on_forced_zero(spec, length):
        least = 2 if structure.symmetry is Symmetry.ODD else 1
        options = " or ".join(_setting(key, other) for other in (length + 1, length - 1) if other >= least)
        return (
            f"{'an odd' if length % 2 else 'an even'} number of taps ({length}) forces a zero at {zero.end}, "
            f"where {zero.place.label} wants a gain. Use {options}"
        )
    if not structure.allows_length(length):
        return f"{structure.length_rule}. Use {_setting(key, next(filter(structure.allows_length, count(length))))}"
    least = shortest_legal(spec, length % 2)
    if length < least:
        needs = "this many exact points" if spec.points else structure.title
        return f"too short for {needs}. Use {_setting(key, least)} or more"
    return None


def _search_mistakes(spec: Spec) -> Iterator[Mistake]:
    ranges = [lengths for lengths in allowed_lengths(spec, MOST_TAPS) if lengths]
    if not ranges:
        if_odd = gain_on_forced_zero(spec, 3)
        zero = if_odd or gain_on_forced_zero(spec, 2)
        need = "even" if if_odd else "odd"
        reason = f"any other forces a zero at {zero.end}" if zero else "that is what this kind of filter has"
        culprit = "multiple_of" if spec.parity in ("any", need) else "parity"
        yield spec.place.mistake(culprit, f"leaves no length. It must be {need}, since {reason}. Change or remove it")
    elif (least := min(lengths[0] for lengths in ranges)) > spec.max_taps:
        yield spec.place.mistake("max_taps", f"below {least}, the least length that the spec allows. Raise it")
