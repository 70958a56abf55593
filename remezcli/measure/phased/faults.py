"""Taps that are the right filter stored the wrong way, which a spec with no limits would otherwise pass."""

from __future__ import annotations

import numpy as np

from remezcli.measure.phased.response import CentredResponse
from remezcli.model.notes import Fault, with_fields
from remezcli.model.phased import PhasedProblem
from remezcli.model.problem import Points
from remezcli.model.taps import Taps

_ACROSS = (np.arange(16) * 0.618034 + 0.3) % 1  # uneven, so that no delay turns them all by whole turns
_FAR = 0.5  # of the wanted response, in the mean square: no use as that filter
_MUCH_NEARER = 0.2


@with_fields
class StoredOtherwise(Fault):
    how: str
    mend: str

    def __str__(self) -> str:
        return f"the taps seem to be {self.how}: {self.mend} them"


class NotReal(Fault):
    def __str__(self) -> str:
        return "the taps are complex, and the spec asks for real ones. If they are meant to be, add complex = true"


def orientation_faults(taps: Taps, problem: PhasedProblem, response: CentredResponse) -> tuple[Fault, ...]:
    """Detect taps that are far from the wanted response, and would be near it negated, reversed or conjugated."""
    if not problem.tap_set.is_complex and np.iscomplexobj(taps.values) and taps.values.imag.any():
        return (NotReal(),)
    frequency = np.concatenate([band.low + (band.high - band.low) * _ACROSS for band in problem.bands])
    wanted, _ = problem.target(Points(frequency, np.arange(len(problem.bands)).repeat(len(_ACROSS))))
    direct, mirrored = response(frequency), response(-frequency)
    distance = np.linalg.norm(direct - wanted)
    if distance <= _FAR * np.linalg.norm(wanted):
        return ()
    others = {
        StoredOtherwise("of the opposite sign", "negate"): -direct,
        StoredOtherwise("in reverse order", "reverse"): mirrored,
        StoredOtherwise("conjugated", "conjugate"): mirrored.conj(),
    }
    nearer = [fault for fault, other in others.items() if np.linalg.norm(other - wanted) < _MUCH_NEARER * distance]
    return tuple(nearer[:1])
