"""What there is to say of existing taps that have been held against a spec."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from remezcli.analyze.audit import Audit, longest_compared
from remezcli.design.designer import best_effort
from remezcli.design.job import Job
from remezcli.design.result import Assessment, Design
from remezcli.diagnostics.conformance import conformance_notes
from remezcli.diagnostics.design_notes import BelowTheBound
from remezcli.diagnostics.response_notes import notes_on_response
from remezcli.diagnostics.spec_notes import notes_on_spec
from remezcli.measure.verdict import measure
from remezcli.model.notes import Note, WarningNote
from remezcli.model.taps import Float, Taps

_FAR_FROM_OPTIMAL = 1.05  # times the optimum's error: more than a grid costs
_UNLUCKY_ROUNDING = 4.0  # times what rounding costs the optimum: another design's falls differently, or is truncated
_MOST_OF_SILENCE = 0.2  # of the error of taps that are all zero


@dataclass(frozen=True)
class FarFromOptimal(WarningNote):
    """Taps pass where nothing but the optimum judges them, and are far from it."""

    has_limits: bool

    def __str__(self) -> str:
        if self.has_limits:
            return (
                "the taps are far from optimal, and may pass only because the slope beside a jump in gain has no "
                "limit. To judge it, leave a transition band"
            )
        return "the taps are far from optimal, and pass only because the spec has no limits. Add limits"


@dataclass(frozen=True)
class TooLongToCompare(Note):
    """The optimum of so many taps would be slow to design."""

    length: int

    def __str__(self) -> str:
        return f"the optimum of {self.length:,} taps was not designed to compare them with, as that could take minutes"


@dataclass(frozen=True)
class NotCompared(WarningNote):
    """Taps pass where nothing but the optimum could judge them, and it was not designed."""

    has_limits: bool

    def __str__(self) -> str:
        if self.has_limits:
            return (
                "the taps were not compared with the optimum, and the slope beside a jump in gain has no limit, so a "
                "slope of any width would pass. To judge it, leave a transition band"
            )
        return "the spec has no limits, and the taps were not compared with the optimum, so any would pass. Add limits"


@dataclass(frozen=True)
class LengthsDiffer(WarningNote):
    """A bank's members have different numbers of taps."""

    least: int
    most: int

    def __str__(self) -> str:
        return f"the members have {self.least:,} to {self.most:,} taps, and a bank's have one length and one delay"


def with_notes(audit: Audit, is_compared: bool = True) -> Assessment:
    """Give an audit's result with its warnings and notes. `is_compared` adds those on its distance from the optimum."""
    job, reading, result, _ = audit
    notes = [*notes_on_spec(job.spec, job.target), *reading.notes, *notes_on_response(result)]
    notes += conformance_notes(result.chain, result.measurement.taps, job)
    if is_compared and not job.spec.is_planned:
        notes += _beside_the_optimum(job, result, audit.optimum) if audit.optimum else _without_the_optimum(result)
    return replace(result, findings=tuple(notes))


def notes_on_members(members: Sequence[Assessment]) -> tuple[Note, ...]:
    """Warn if the members of a bank differ in length."""
    lengths = {member.taps for member in members}
    return (LengthsDiffer(min(lengths), max(lengths)),) if len(lengths) > 1 else ()


def _without_the_optimum(result: Assessment) -> list[Note]:
    measured = result.measurement
    if measured.optimal:
        return []
    notes: list[Note] = [TooLongToCompare(measured.taps)] if measured.taps > longest_compared(result.target) else []
    return [*notes, NotCompared(result.target.has_limits)] if _passes_unjudged(result) else notes


def _passes_unjudged(result: Assessment) -> bool:
    """Tell whether the taps pass with some of their response held to nothing but the optimum."""
    target = result.target
    return result.met and (not target.has_limits or target.has_jumps)


def _beside_the_optimum(job: Job, result: Assessment, optimum: Design) -> list[Note]:
    measured = result.measurement
    if measured.applicable(optimum.bound) != optimum.bound:
        # Taps that beat the optimum by peaking in a transition band are told of that miss, which is the reason.
        return [] if measured.has_transition_peak and not measured.met else [BelowTheBound(optimum.bound)]
    if not _passes_unjudged(result) or measured.minimised <= _FAR_FROM_OPTIMAL * optimum.measurement.minimised:
        return []
    allowed = _error_allowed(optimum, result.equivalent.at_nominal_gain())
    if measured.minimised <= allowed + measured.minimised_rounding or _is_as_good_as_ours(job, result):
        return []
    return [FarFromOptimal(job.target.has_limits)]


def _is_as_good_as_ours(job: Job, result: Assessment) -> bool:
    """Tell whether the spec's own integers do no better, as they may not with very few bits."""
    if not job.spec.quantize:
        return False
    ours = best_effort(job.with_settings(taps=result.measurement.taps))
    return result.measurement.minimised <= _FAR_FROM_OPTIMAL * ours.measurement.minimised


def _error_allowed(optimum: Design, like: Taps) -> float:
    """Find the most error that a good design has, once it is rounded to the number format of these taps."""
    if like.number_format is Float.SINGLE:
        rounded = optimum.equivalent.in_single_precision()
    else:
        unit = like.resolution or 1.0  # which is 0 for floats that are all zero
        rounded = like._replace(values=np.rint(optimum.coefficients / unit) * unit)
    least = optimum.measurement.minimised
    cost = max(measure(rounded, optimum.target).minimised - least, 0.0)
    # A coarse format is no excuse for taps that do next to nothing.
    silence = measure(Taps(np.zeros(optimum.taps)), optimum.target).minimised
    share = _MOST_OF_SILENCE if optimum.squared_error is None else _MOST_OF_SILENCE**2
    return _FAR_FROM_OPTIMAL * least + min(_UNLUCKY_ROUNDING * cost, share * silence)
