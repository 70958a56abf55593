"""What Python users and the commands both call. Each function does the work, and then adds what is to be said of it.

`remezcli` exports the first three. The rest take a loaded spec and `Options`, for the commands.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from remezcli.analyze.stored import as_stored
from remezcli.design.bank import Bank
from remezcli.design.designer import best_effort, design_all, member_job
from remezcli.design.job import Job, Options
from remezcli.design.result import Assessment, Design
from remezcli.design.single.attempts import settled_delta
from remezcli.diagnostics.design_notes import explained
from remezcli.diagnostics.float32 import with_float32_note
from remezcli.diagnostics.wording import every_miss
from remezcli.errors import RemezError, bad_file
from remezcli.measure.measurement import Measurement
from remezcli.measure.verdict import measure
from remezcli.model.taps import Reading, Taps
from remezcli.model.target import Target
from remezcli.spec.model import Spec
from remezcli.spec.parse.loading import SpecSource, load_spec
from remezcli.spec.resolve import resolve

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from remezcli.analyze.recognize.facts import Analysis
    from remezcli.analyze.recognize.saving import Saving
    from remezcli.design.comparison import Run
    from remezcli.design.estimates import LengthEstimates, PlanEstimates

_LARGEST_TAP = 1e100  # its square, and its product with any weight, still fit in float64


class LimitError(RemezError):
    """The filter misses a limit. `design` is that filter, measured."""

    def __init__(self, message: str, design: Design) -> None:
        super().__init__(message, design)
        self.design = design

    def __str__(self) -> str:
        return str(self.args[0])


def design_filter(spec: SpecSource, *, allow_miss: bool = False, float32: bool = False) -> Design:
    """Design the optimal filter for a spec, and measure it.

    `spec` is whatever `load_spec` takes. With `float32`, the limits must also hold for the taps rounded to single
    precision. Raises LimitError if a limit is missed (unless `allow_miss`), SolverError if no result can be
    verified, and SpecError for a spec that is wrong, or that turns out to be impossible as written.
    """
    (result,) = design(_of_one_filter(spec, "Use design_bank"), Options(float32=float32)).members
    if not result.met and not allow_miss:
        raise LimitError("\n".join([*every_miss(result), result.advice]).strip(), result)
    return result


def design_bank(spec: SpecSource, *, allow_miss: bool = False, float32: bool = False) -> Bank[Design]:
    """Design every member of a spec whose parameters have lists, at one length and in one number format.

    It raises as `design_filter` does, and a LimitError's `design` is the member that misses by most.
    """
    result = design(load_spec(spec), Options(float32=float32))
    bank = result if isinstance(result, Bank) else Bank(result.spec, (result,), result.shortest, result.advice)
    if not bank.met and not allow_miss:
        raise LimitError("\n".join([*every_miss(bank), bank.advice]).strip(), bank.worst)
    return bank


def measure_filter(taps: ArrayLike, spec: SpecSource) -> Measurement:
    """Measure any taps (real, unless the spec is complex) against a spec, over its continuous bands.

    Taps with the symmetry of the spec's kind are judged by their signed amplitude, and others by their magnitude.
    """
    spec = _of_one_filter(spec, "Measure against one of its members")
    try:
        array = np.asarray(taps)
        usable = array.dtype.kind in ("iufc" if spec.is_complex else "iuf") and array.ndim == 1 and array.size > 0
        array = array.astype(complex if spec.is_complex else float) if usable else array
        usable = usable and np.abs(array).max() < _LARGEST_TAP
    except ValueError:
        usable = False
    if not usable:
        raise bad_file("taps", "must be a one-dimensional sequence of finite real numbers")
    if spec.auto_edges:
        raise spec.error("", 'an "auto" edge cannot be measured. Use the design\'s spec, or give the edge a frequency')
    return measure(as_stored(Taps.of_floats(array), spec), resolve(spec))


def design(spec: Spec, options: Options) -> Design | Bank[Design]:
    """Design a filter or a bank, with its warnings and notes, and after a miss with advice."""
    job = Job.of(spec, options)
    return explained(job, design_all(job))


def check(spec: Spec) -> Design | Bank[Design]:
    """Design a spec, and note if its taps would not also pass as a float32 header."""
    return with_float32_note(Job.of(spec), design(spec, Options()))


def check_taps(readings: Sequence[Reading], spec: Spec, options: Options) -> Assessment | Bank[Assessment]:
    """Judge the existing taps of a filter, or of each member of a bank, and set them beside the optimum."""
    from remezcli.analyze.audit import audit
    from remezcli.diagnostics.audit_notes import notes_on_members, with_notes

    members = []
    for reading, member in zip(readings, spec.members, strict=True):
        options.announce(f"judging {member.member or 'the taps'}")
        members.append(with_notes(audit(reading, Job.of(member, options))))
    return Bank(spec, tuple(members), findings=notes_on_members(members)) if spec.bank else members[0]


def measure_taps(reading: Reading, spec: Spec, options: Options) -> Assessment:
    """Judge the existing taps of one filter, with no design to compare them with."""
    from remezcli.analyze.audit import Audit, measured_against
    from remezcli.diagnostics.audit_notes import with_notes

    job = Job.of(spec, options)
    return with_notes(Audit(job, reading, measured_against(reading, job)), is_compared=False)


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


def _of_one_filter(source: SpecSource, remedy: str) -> Spec:
    spec = load_spec(source)
    if spec.bank:
        raise spec.error("parameters", f"its lists make a bank, of {len(spec.bank):,} filters. {remedy}")
    return spec
