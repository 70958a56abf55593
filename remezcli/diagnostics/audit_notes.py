"""What there is to say of existing taps that have been held against a spec."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from remezcli.analyze.audit import Audit, longest_compared
from remezcli.design.designer import best_effort
from remezcli.design.job import Job
from remezcli.design.result import Assessment, Design
from remezcli.diagnostics.conformance import conformance_notes
from remezcli.diagnostics.design_notes import below_the_bound
from remezcli.diagnostics.response_notes import notes_on_response
from remezcli.diagnostics.spec_notes import notes_on_spec
from remezcli.measure.verdict import measure
from remezcli.model.notes import Caution, Note, Remark
from remezcli.model.taps import Float, Taps

_FAR_FROM_OPTIMAL = 1.05  # times the optimum's error: more than a grid costs
_UNLUCKY_ROUNDING = 4.0  # times what rounding costs the optimum: another design's falls differently, or is truncated
_MOST_OF_SILENCE = 0.2  # of the error of taps that are all zero
_FREE_SLOPE = "the slope beside a jump in gain has no limit. To judge it, leave a transition band"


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
    least, most = min(lengths := [member.taps for member in members]), max(lengths)
    text = f"the members have {least:,} to {most:,} taps, and a bank's have one length and one delay"
    return (Caution(text),) if least < most else ()


def _without_the_optimum(result: Assessment) -> Iterator[Note]:
    measured = result.measurement
    if measured.optimal:
        return
    if (length := measured.taps) > longest_compared(result.target):
        yield Remark(f"the optimum of {length:,} taps was not designed to compare them with: that could take minutes")
    if _passes_unjudged(result):
        gap = _FREE_SLOPE if result.target.has_limits else "the spec has no limits, so any would pass. Add limits"
        yield Caution(f"the taps were not compared with the optimum, and {gap}")


def _passes_unjudged(result: Assessment) -> bool:
    """Tell whether the taps pass with some of their response held to nothing but the optimum."""
    target = result.target
    return result.met and (not target.has_limits or target.has_jumps)


def _beside_the_optimum(job: Job, result: Assessment, optimum: Design) -> list[Note]:
    measured = result.measurement
    if measured.applicable(optimum.bound) != optimum.bound:
        # Taps that beat the optimum by peaking in a transition band are told of that miss, which is the reason.
        return [] if measured.has_transition_peak and not measured.met else [below_the_bound(optimum.bound)]
    if not _passes_unjudged(result) or measured.minimised <= _FAR_FROM_OPTIMAL * optimum.measurement.minimised:
        return []
    allowed = _error_allowed(optimum, result.equivalent.at_nominal_gain())
    if measured.minimised <= allowed + measured.minimised_rounding or _is_as_good_as_ours(job, result):
        return []
    gap = _FREE_SLOPE if job.target.has_limits else "the spec has no limits. Add limits"
    return [Caution(f"the taps are far from optimal, and may pass only because {gap}")]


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
