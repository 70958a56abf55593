"""What would mend a miss that only a chosen phase, or least squares, can have."""

from __future__ import annotations

from remezcli.design.fixed_length import float_design
from remezcli.design.job import Job
from remezcli.design.result import Design
from remezcli.errors import RemezError
from remezcli.solvers.bracket import Probe, first_enough
from remezcli.spec.lengths import can_serve

_FURTHEST = 8  # times the length that missed: slopes that were crowded have long had room by then
# Taps. A longer design takes seconds, which is too much for advice; and a complex error's slopes take several designs.
_MOST_TRIED, _MOST_OF_CHOSEN_PHASE = 600, 100
_SLOPE = 0.1  # nepers a tap: only the search's first step depends on it


def on_jumps(job: Job, missed: Design) -> str:
    """Find a longer filter that keeps the limits, where bands touch. Its transitions widen as far as they need to."""
    most = _MOST_OF_CHOSEN_PHASE // (1 + job.spec.is_complex) if job.target.structure.complex_error else _MOST_TRIED
    most = min(_FURTHEST * missed.taps + 32, most)

    def probe(length: int) -> Probe:
        try:
            measured = float_design(job, length).measurement
        except RemezError:
            return Probe(False, float("nan"))
        return Probe(measured.met, float("nan") if measured.met else measured.worst_ratio)

    longer = range(missed.taps + 2, most + 1, 2) if can_serve(job.spec, missed.taps + 2) else range(0)
    if length := first_enough(probe, longer, 2 * missed.taps, _SLOPE):
        return f"{length} taps would meet the limits{' before quantising' if job.spec.quantize else ''}."
    return "The slopes at the jumps need more room than was found. Use more taps, relax a limit, or leave a gap."


def why_none_was_found(missed: Design) -> str:
    """Say what to change after a search that found no length."""
    tried = f"No length that was tried, up to {max(trial.taps for trial in missed.lengths_tried):,}, meets the limits"
    if any(band.delay is not None and not band.is_stopband for band in missed.target.bands):
        return (
            f"{tried}: past a point, taps cannot make up for a short delay. Raise delay, widen a gap, or relax a limit."
        )
    return f"{tried}. Widen the narrowest gap, or relax a limit."
