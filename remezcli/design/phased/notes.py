"""What there is to say of a chosen phase, and of least squares."""

from __future__ import annotations

from dataclasses import replace

from remezcli.model.notes import Note, with_fields
from remezcli.spec.edge_responses import imaginary_ends
from remezcli.spec.model import Spec


@with_fields
class ErrorStaysAtEnd(Note):
    end: str
    degrees: float

    def __str__(self) -> str:
        return (
            f"real taps have a real response at {self.end}, and the spec wants a phase of {self.degrees:.4g} degrees "
            "there, so the error beside it stays large at any length"
        )


def notes_on_ends(spec: Spec, length: int) -> list[Note]:
    """Point out what least squares lets pass at DC or Nyquist, and minimax would refuse."""
    if spec.objective == "minimax" or not spec.structure.complex_error:
        return []
    return [
        ErrorStaysAtEnd(end.name, end.degrees) for end in imaginary_ends(replace(spec, objective="minimax"), length)
    ]
