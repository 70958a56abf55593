"""Whether existing taps have the length, the stages and the number format that a spec asks of a design."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from remezcli.analyze.stored import fixed_point_of, stage_format
from remezcli.design.designer import best_effort
from remezcli.design.job import Job
from remezcli.model.chain import Stage, filters_of, stages_in_series
from remezcli.model.notes import Caution, Note, Remark
from remezcli.model.taps import Taps
from remezcli.spec.keys import MOST_BITS
from remezcli.spec.lengths import has_parity


def conformance_notes(chain: Sequence[Stage], unpadded_length: int, job: Job) -> Iterator[Note]:
    """Warn of each key on number format, plan and length that the stages break."""
    spec, quantize = job.spec, job.spec.quantize
    tapped = [stage.taps for stage in filters_of(chain) if stage.kind != "cic"]
    if quantize and not all(fixed_point_of(taps.values, stage_format(quantize, spec)) for taps in tapped):
        asked = f"integers of {quantize.bits or f'at most {MOST_BITS}'} bits"
        asked += "" if quantize.frac_bits is None else f" with {quantize.frac_bits} fractional"
        yield Caution(
            f"the spec's [quantize] asks for {asked}, and these taps are not such. They were judged as they stand"
        )
    if change := spec.change:
        if change.factors and change.factors != tuple(stage.factor for stage in chain):
            yield Caution("the stages do not keep to the spec's factors")
        if not change.factors and stages_in_series(chain) > change.max_stages:
            yield Caution(f"the stages do not keep to the spec's max_stages = {change.max_stages}")
    for taps in tapped:
        yield from _length_notes(taps, unpadded_length if len(chain) == 1 else len(taps.values), job)


def _length_notes(taps: Taps, unpadded_length: int, job: Job) -> list[Note]:
    length, spec = len(taps.values), job.spec
    if spec.taps and spec.taps in (length, unpadded_length):
        return []
    found = "there is 1 tap" if length == 1 else f"there are {length:,} taps"
    if spec.taps and spec.taps > length and _may_be_trimmed(taps, job):
        zeros = "zeros at both ends, which a half-band .coe file must leave out"
        return [Remark(f"{found}, taken for the spec's {spec.taps:,} less {zeros}")]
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
