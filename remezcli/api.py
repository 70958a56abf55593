"""What the commands and `public.py` both call. Each function does the work, and then adds what is to be said of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from remezcli.design.bank import Bank
from remezcli.design.budget import with_budget_judged, with_float_sums_judged
from remezcli.design.designer import best_effort, design_all, member_job
from remezcli.design.job import Job, Options
from remezcli.design.result import Assessment, Design
from remezcli.design.single.attempts import settled_delta
from remezcli.diagnostics.design_notes import explained, notes_on_float32
from remezcli.model.chain import Reading
from remezcli.model.taps import Taps
from remezcli.model.target import Target
from remezcli.spec.model import Spec

if TYPE_CHECKING:
    from remezcli.analyze.recognize.facts import Analysis
    from remezcli.analyze.recognize.saving import Saving
    from remezcli.design.comparison import Run
    from remezcli.design.estimates import LengthEstimates, PlanEstimates


def design(spec: Spec, options: Options) -> Design | Bank[Design]:
    """Design a filter or a bank, with its warnings and notes, and after a miss with advice."""
    job = Job.of(spec, options)
    result = explained(job, design_all(job))
    return result.with_each(with_float_sums_judged) if options.sums_in_float else result


def check(spec: Spec) -> Design | Bank[Design]:
    """Design a spec, and note if its taps would not also pass as a float32 header."""
    result = design(spec, Options())
    return result.noting(*notes_on_float32(Job.of(spec), result))


def check_taps(readings: Sequence[Reading], spec: Spec, options: Options) -> Assessment | Bank[Assessment]:
    """Judge the existing taps of a filter, or of each member of a bank, and set them beside the optimum."""
    from remezcli.analyze.audit import audit
    from remezcli.diagnostics.audit_notes import notes_on_members, with_notes

    members = []
    for reading, member in zip(readings, spec.members, strict=True):
        options.announce(f"judging {member.member or 'the taps'}")
        judged = with_notes(audit(reading, Job.of(member, options)))
        members.append(with_float_sums_judged(judged) if reading.sums_in_float else judged)
    if not spec.bank:
        return with_budget_judged(members[0])
    bank = Bank(spec, tuple(members), findings=notes_on_members(members))
    return bank.with_each(partial(with_budget_judged, bank=bank))


def measure_taps(reading: Reading, spec: Spec, options: Options) -> Assessment:
    """Judge the existing taps of one filter, with no design to compare them with."""
    from remezcli.analyze.audit import Audit, measured_against
    from remezcli.diagnostics.audit_notes import with_notes

    job = Job.of(spec, options)
    return with_budget_judged(with_notes(Audit(job, reading, measured_against(reading, job)), is_compared=False))


def analyze(
    taps: Taps, fs: float, name: str, file: str, options: Options, seeks_shorter: bool
) -> tuple[Analysis, Saving | None]:
    """Find the bands of taps that have no spec, and with `seeks_shorter` how many taps the same limits would take."""
    from remezcli.analyze.recognize.facts import analyse
    from remezcli.analyze.recognize.saving import designable, saving
    from remezcli.diagnostics.analysis_notes import notes_on_analysis

    options.announce("measuring")
    analysis, in_integers = designable(analyse(taps, fs, name, file), options)
    analysis = replace(analysis, measured=replace(analysis.measured, findings=tuple(notes_on_analysis(analysis))))
    return analysis, saving(analysis, options, in_integers) if seeks_shorter else None


def compare(spec: Spec, member: int, options: Options) -> tuple[Design, list[Run]]:
    """Run every algorithm on a spec, or on one member of a bank, beside the default solver's design."""
    from remezcli.design.comparison import every_algorithm

    if spec.is_planned:
        message = "`compare` runs algorithms on one filter. For a chain's plans, use `remez estimate`"
        raise spec.error("cascade" if spec.cascade else "resample", message)
    job = member_job(Job.of(spec, options), member)
    # The published algorithms know no default rule for transition bands, so all are compared without it.
    return every_algorithm(job.with_target(job.target.with_transitions(job.target.transition_rule.constraint)))


def estimate(spec: Spec, options: Options) -> LengthEstimates | PlanEstimates:
    """Give what the formulas say of a spec's length or of its plans, beside what a search finds."""
    from remezcli.design.estimates import estimates

    return estimates(spec, options)


def expand(spec: Spec, member: int, options: Options) -> tuple[Spec, Target, float]:
    """Settle what a search decides of a spec's bands. Give the spec, its target, and the δ that its caps follow."""
    job = member_job(Job.of(spec, options), member)
    if job.spec.auto_edges or (job.target.follows_delta and not job.spec.taps):
        found = best_effort(job)
        job = Job.of(replace(found.spec, taps=found.taps), options)
    delta = settled_delta(job, job.spec.taps) if job.spec.taps and job.target.follows_delta else 1.0
    return job.spec, job.target, delta
