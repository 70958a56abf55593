"""Taps from anywhere, held against a spec and against the optimum of their length."""

from __future__ import annotations

from dataclasses import dataclass

from remezcli.design.conformance import as_stored, conformance_notes
from remezcli.design.designer import best_effort
from remezcli.design.fixed_length import float_design
from remezcli.design.gap_notes import peak_warnings
from remezcli.design.job import Job
from remezcli.design.notes import BelowTheBound, notes_on_spec
from remezcli.design.result import Assessment, Design
from remezcli.design.search.edge import eased
from remezcli.errors import RemezError
from remezcli.measure.measurement import Measurement
from remezcli.measure.verdict import measure
from remezcli.model.notes import Note, WarningNote
from remezcli.model.symmetry import Symmetry
from remezcli.model.taps import Reading
from remezcli.spec.lengths import can_serve
from remezcli.spec.model import SolverOptions

_FAR_FROM_OPTIMAL = 1.05  # times the optimum's error: more than a grid costs


@dataclass(frozen=True)
class MagnitudeOnly(WarningNote):
    found: Symmetry

    def __str__(self) -> str:
        if self.found is Symmetry.ODD:
            return (
                "the taps are antisymmetric, so they shift the phase by 90 degrees, which the spec does not ask for; "
                'only their magnitude was judged. If the shift is meant, set kind = "hilbert"'
            )
        return "the taps do not have linear phase, so only their magnitude was judged"


class FarFromOptimal(WarningNote):
    def __str__(self) -> str:
        return "the taps are far from optimal, and pass only because the spec has no limits. Add limits"


def audit(reading: Reading, job: Job) -> Assessment:
    """Judge existing taps."""
    if job.spec.auto_edge:
        job = job.with_edge(eased(job, best_effort(job).edge_found or 0.0))
    spec, target = job.spec, job.target
    taps = as_stored(reading.taps, spec)
    measured = measure(taps, target)
    notes = [*notes_on_spec(spec, target), *reading.notes, *peak_warnings(measured)]
    notes += conformance_notes(taps, measured.taps, spec)
    if not measured.signed and not measured.faults and not target.structure.magnitude_only:
        notes.append(MagnitudeOnly(measured.symmetry))
    bound = measured.bound
    if optimum := _optimum(job, measured.taps):
        bound = optimum.bound
        notes += _beside_the_optimum(measured, optimum, is_fixed_point=bool(taps.step))
    return Assessment(
        spec=spec, target=target, filter=taps, measurement=measured, optimum_bound=bound, findings=tuple(notes)
    )


def _optimum(job: Job, length: int) -> Design | None:
    if not can_serve(job.spec, length):
        return None
    try:
        return float_design(job.unrounded().with_settings(solver=SolverOptions()), length)
    except RemezError:
        return None


def _beside_the_optimum(measured: Measurement, optimum: Design, is_fixed_point: bool) -> list[Note]:
    if measured.applicable(optimum.bound) != optimum.bound:
        return [BelowTheBound(optimum.bound)]
    is_far = measured.minimised > _FAR_FROM_OPTIMAL * optimum.measurement.minimised + measured.minimised_rounding
    return [FarFromOptimal()] if is_far and not optimum.target.has_limits and not is_fixed_point else []
