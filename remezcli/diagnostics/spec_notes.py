"""What is questionable in a spec, whatever the taps."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from remezcli.diagnostics.idle_keys import idle_keys
from remezcli.model.gains import Polyline, from_decibels, to_decibels
from remezcli.model.notes import Note, WarningNote
from remezcli.model.target import Target
from remezcli.spec.model import Spec
from remezcli.spec.resolve import is_long_with_no_limit

_NOTICEABLE = from_decibels(1.0)  # a reference within 1 dB of the passband's gain misleads nobody


@dataclass(frozen=True)
class ErrorStaysAtEnd(Note):
    """The phase asked at DC or Nyquist, in degrees, is one that real taps cannot have."""

    end: str
    degrees: float

    def __str__(self) -> str:
        return (
            f"real taps have a real response at {self.end}, and the spec wants a phase of {self.degrees:.4g} degrees "
            "there, so the error beside it stays large at any length"
        )


@dataclass(frozen=True)
class AttenuationReference(Note):
    """`attenuation_db` is counted from a gain that no passband has."""

    reference: float
    passband_gain: float  # the nearest to it

    def __str__(self) -> str:
        shift = to_decibels(self.passband_gain / self.reference)
        return (
            f"attenuation_db is counted from a gain of {self.reference:g} (the largest flat gain, or 1 where none is "
            f"flat). The passband's is {self.passband_gain:.4g} at {'most' if shift < 0 else 'least'}, so a stopband "
            f"lies {abs(shift):.3g} dB {'less' if shift < 0 else 'further'} below it than the figure says. "
            "To be exact, give the stopband a deviation"
        )


class AttenuationOverstated(AttenuationReference, WarningNote):
    """The passband is below that gain, so the filter attenuates less than its spec seems to ask."""


class LeftToMinimax(Note):
    """A long filter follows a table, and asks for something that the equalisers' default does not take."""

    def __str__(self) -> str:
        return (
            "the largest error was minimised, which can end a long filter in an echo. A table is followed in dB only "
            "if every gain is above 0, with no exact point, kind, algorithm, change of rate or [transition] constraint"
        )


def notes_on_spec(spec: Spec, target: Target) -> list[Note]:
    """List what is questionable in a spec, whatever the taps."""
    notes = [*spec.notes, *idle_keys(spec, target), *_attenuation_notes(target)]
    if is_long_with_no_limit(spec) and not (spec.gives_objective or spec.chooses_phase):
        has_table = any(isinstance(band.gain, Polyline) for band in spec.bands)
        notes += [LeftToMinimax()] if has_table and target.objective == "minimax" else []
    if spec.objective == "least-squares" and spec.structure.complex_error and spec.taps:
        from remezcli.spec.edge_responses import imaginary_ends

        # Least squares lets pass at DC and Nyquist what minimax would refuse.
        ends = imaginary_ends(replace(spec, objective="minimax"), spec.taps)
        notes += [ErrorStaysAtEnd(end.name, end.degrees) for end in ends]
    return notes


def _attenuation_notes(target: Target) -> list[Note]:
    marks = [np.abs(band.gain_marks) for band in target.bands if not band.is_stopband]
    if not marks or not any(band.limit and band.limit.key == "attenuation_db" for band in target.bands):
        return []
    reference, loudest = target.reference_gain, max(marks, key=np.max)
    if 0 < loudest.max() * _NOTICEABLE < reference:
        # A differentiator's gain starts from zero, so 1 is as natural a reference as any.
        kind = AttenuationReference if target.structure.relative_error else AttenuationOverstated
        return [kind(reference, float(loudest.max()))]
    if loudest.min() > reference * _NOTICEABLE:
        return [AttenuationReference(reference, float(loudest.min()))]
    return []
