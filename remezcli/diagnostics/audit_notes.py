"""Notes on existing taps beside a spec: their distance from its optimum, and the keys that they break."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from remezcli.analyze.audit import Audit, longest_compared
from remezcli.analyze.stored import fixed_point_of, stage_format
from remezcli.design.designer import best_effort
from remezcli.design.job import Job
from remezcli.design.result import Assessment, Design
from remezcli.diagnostics.design_notes import below_the_bound
from remezcli.diagnostics.response_notes import notes_on_response
from remezcli.diagnostics.spec_notes import notes_on_spec
from remezcli.measure.verdict import measure
from remezcli.model.chain import filters_of, stages_in_series
from remezcli.model.notes import Caution, Note
from remezcli.model.taps import Float, Taps
from remezcli.spec.keys import MOST_BITS
from remezcli.spec.lengths import has_parity

_FAR_FROM_OPTIMAL = 1.05  # times the optimum's error: more than a grid costs
_UNLUCKY_ROUNDING = 4.0  # times what rounding costs the optimum: another design's falls differently, or is truncated
_MOST_OF_SILENCE = 0.2  # of the error of taps that are all zero
_FREE_SLOPE = "the slope beside a jump in gain has no limit. To judge it, leave a transition band"


def with_notes(audit: Audit, is_compared: bool = True) -> Assessment:
    """Give an audit's result with its warnings and notes. `is_compared` adds those on its distance from the optimum."""
    job, reading, result, optimum = audit
    notes = [*notes_on_spec(job.spec, job.target), *reading.notes, *notes_on_response(result)]
    notes += _on_keys_broken(job, result)
    if is_compared and not job.spec.is_planned:
        notes += _on_the_optimum(job, result, optimum)
    return replace(result, findings=tuple(notes))


def notes_on_members(members: Sequence[Assessment]) -> tuple[Note, ...]:
    """Warn if the members of a bank differ in length."""
    least, most = min(lengths := [member.taps for member in members]), max(lengths)
    text = f"the members have {least:,} to {most:,} taps, and a bank's have one length and one delay"
    return (Caution(text),) if least < most else ()


def _on_the_optimum(job: Job, result: Assessment, optimum: Design | None) -> Iterator[Note]:
    """Warn of taps that pass with some of their response held to nothing but the optimum, unless they are near it."""
    measured, target = result.measurement, result.target
    passes_unjudged = result.met and (not target.has_limits or target.has_jumps)
    gap = _FREE_SLOPE if target.has_limits else "the spec has no limits, so any would pass. Add limits"
    if not optimum:
        if not measured.optimal and (length := measured.taps) > longest_compared(target):
            yield Note(f"the optimum of {length:,} taps was not designed for comparison: that could take minutes")
        if not measured.optimal and passes_unjudged:
            yield Caution(f"the taps were not compared with the optimum, and {gap}")
    elif measured.applicable(optimum.bound) != optimum.bound:
        # Taps that beat the optimum by peaking in a transition band are told of that miss, which is the reason.
        if measured.met or not measured.has_transition_peak:
            yield below_the_bound(optimum.bound)
    elif passes_unjudged and measured.minimised > _FAR_FROM_OPTIMAL * optimum.measurement.minimised:
        allowed = _error_allowed(optimum, result.equivalent.at_nominal_gain()) + measured.minimised_rounding
        if measured.minimised > allowed and not _is_as_good_as_ours(job, result):
            yield Caution(f"the taps are far from optimal, and {gap}")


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


def _on_keys_broken(job: Job, result: Assessment) -> Iterator[Note]:
    """Warn of each key on number format, plan and length that the stages break."""
    spec, quantize, chain = job.spec, job.spec.quantize, result.chain
    tapped = [stage.taps for stage in filters_of(chain) if stage.kind != "cic"]
    if quantize and not all(fixed_point_of(taps.values, stage_format(quantize, spec)) for taps in tapped):
        asked = f"integers of {quantize.bits or f'at most {MOST_BITS}'} bits"
        asked += "" if quantize.frac_bits is None else f" with {quantize.frac_bits} fractional"
        yield Caution(
            f"the spec's [quantize] asks for {asked}, which these taps are not. They were judged as they stand"
        )
    if change := spec.change:
        if change.factors and change.factors != tuple(stage.factor for stage in chain):
            yield Caution("the stages do not keep to the spec's factors")
        if not change.factors and stages_in_series(chain) > change.max_stages:
            yield Caution(f"the stages do not keep to the spec's max_stages = {change.max_stages}")
    for taps in tapped:
        yield from _length_notes(taps, result.measurement.taps if len(chain) == 1 else len(taps.values), job)


def _length_notes(taps: Taps, unpadded_length: int, job: Job) -> list[Note]:
    length, spec = len(taps.values), job.spec
    if spec.taps and spec.taps in (length, unpadded_length):
        return []
    found = "there is 1 tap" if length == 1 else f"there are {length:,} taps"
    if spec.taps and spec.taps > length and _may_be_trimmed(taps, job):
        zeros = "zeros at both ends, which a half-band .coe file must leave out"
        return [Note(f"{found}, taken for the spec's {spec.taps:,} less {zeros}")]
    broken = {
        f"taps = {spec.taps}": spec.taps is not None,
        f"max_taps = {spec.max_taps}": spec.gives_max_taps and unpadded_length > spec.max_taps,
        f"multiple_of = {spec.multiple_of}": all(each % spec.multiple_of for each in (length, unpadded_length)),
        f'parity = "{spec.parity}"': not has_parity(spec, unpadded_length),
    }
    return [Caution(f"{found}, and the spec asks for {setting}") for setting, is_broken in broken.items() if is_broken]


def _may_be_trimmed(taps: Taps, job: Job) -> bool:
    """Tell whether what half-band integers lack at their ends would be zeros: rounded, or in the spec's own design."""
    if not (taps.lsb and job.spec.quantize and job.spec.structure.nyquist_factor == 2):
        return False
    ours = best_effort(job)
    lacking = (ours.taps - len(taps.values)) // 2
    ends = (np.abs(each[:lacking]) for each in (ours.unrounded.coefficients, ours.coefficients))
    return any((end < taps.lsb).all() for end in ends)
