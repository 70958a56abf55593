"""Existing stages, held against a spec with [resample]."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from remezcli.design.chain.notes import chain_notes
from remezcli.design.existing.audit import MagnitudeOnly
from remezcli.design.existing.conformance import NotQuantised, fixed_point_of
from remezcli.design.job import Job
from remezcli.design.result import Assessment
from remezcli.measure.chain import measure_chain
from remezcli.model.chain import MOST_CIC_ORDER, Stage, cic_integers, equivalent_length
from remezcli.model.evidence import NO_BOUND
from remezcli.model.notes import Note, WarningNote, with_fields
from remezcli.model.precision import FLOAT32_ROUNDOFF
from remezcli.model.taps import Reading, Taps
from remezcli.spec.keys import DEFAULT_MAX_TAPS, MOST_TAPS
from remezcli.spec.model import Spec


@with_fields
class PlanDiffers(WarningNote):
    setting: str  # the line of the spec that the stages break

    def __str__(self) -> str:
        return f"the stages do not keep to the spec's {self.setting}"


def audit_chain(reading: Reading, job: Job) -> Assessment:
    """Judge the stages that were read, as one chain."""
    spec = job.spec
    assert spec.resample is not None
    change = spec.resample.change
    fastest = reading.stages[-1 if change.up > change.down else 0]
    stages = tuple(_recognised(taps, may_be_cic=change.cic and taps is fastest) for taps in reading.stages)
    if equivalent_length(stages) > MOST_TAPS:
        raise spec.error("resample", f"the stages' equivalent filter has over {MOST_TAPS:,} taps, the limit")
    taps, measured = measure_chain(stages, job.target)
    findings = [*reading.notes, *chain_notes(stages, taps, measured, job), *_conformance_notes(stages, spec)]
    if not measured.signed and not measured.faults:
        findings.append(MagnitudeOnly(measured.symmetry))
    return Assessment(
        spec=spec,
        target=job.target,
        filter=taps,
        stages=stages,
        measurement=measured,
        optimum_bound=NO_BOUND,
        findings=tuple(findings),
    )


def _recognised(taps: Taps, may_be_cic: bool) -> Stage:
    """Tell a CIC stage by its taps alone, whatever a file says of it, since it is counted as costing nothing."""
    ratio = taps.up * taps.down
    if not may_be_cic or ratio == 1 or min(taps.up, taps.down) > 1:
        return Stage(taps)
    order, left_over = divmod(len(taps.values) - 1, ratio - 1)
    if left_over or not 1 <= order <= MOST_CIC_ORDER:
        return Stage(taps)
    # The first tap and each other one may both have been rounded to float32.
    is_cic = np.allclose(taps.values, taps.values[0] * cic_integers(ratio, order), rtol=4 * FLOAT32_ROUNDOFF, atol=0)
    return Stage(taps, "cic", order) if is_cic else Stage(taps)


def _conformance_notes(stages: Sequence[Stage], spec: Spec) -> list[Note]:
    """Warn of each key on the plan and the number format that the stages break."""
    assert spec.resample is not None
    change = spec.resample.change
    tapped = [stage.coefficients for stage in stages if stage.kind != "cic"]
    longest = max(map(len, tapped), default=0)
    broken = {
        "factors": bool(change.factors) and change.factors != tuple(stage.factor for stage in stages),
        f"max_stages = {change.max_stages}": not change.factors and len(stages) > change.max_stages,
        # The default is a search's budget, and no demand of the spec's.
        f"max_taps = {spec.max_taps}": spec.max_taps != DEFAULT_MAX_TAPS and longest > spec.max_taps,
    }
    notes: list[Note] = [PlanDiffers(setting) for setting in filter(broken.get, broken)]
    # A stage with a large tap has fewer fractional bits than the spec's, so only the width is held to.
    if spec.quantize and not all(fixed_point_of(taps, spec.quantize._replace(frac_bits=None)) for taps in tapped):
        notes.append(NotQuantised(spec.quantize))
    return notes
