"""Whether existing taps have the length, the stages and the number format that a spec asks of a design."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from remezcli.analyze.stored import fixed_point_of, stage_format
from remezcli.design.designer import best_effort
from remezcli.design.job import Job
from remezcli.model.chain import Stage, filters_of, stages_in_series
from remezcli.model.notes import Note, WarningNote
from remezcli.model.taps import Taps
from remezcli.spec.keys import MOST_BITS
from remezcli.spec.lengths import has_parity
from remezcli.spec.model import Quantize


@dataclass(frozen=True)
class LengthDiffers(WarningNote):
    """The number of taps breaks a key of the spec."""

    length: int
    setting: str  # the line of the spec that it breaks

    def __str__(self) -> str:
        return f"there are {self.length:,} taps, and the spec asks for {self.setting}"


@dataclass(frozen=True)
class PlanDiffers(WarningNote):
    """The stages break a key of the spec."""

    setting: str  # the line of the spec that the stages break

    def __str__(self) -> str:
        return f"the stages do not keep to the spec's {self.setting}"


@dataclass(frozen=True)
class HalfBandTrimmed(Note):
    """A half-band filter lacks the zeros at its ends."""

    length: int
    asked: int

    def __str__(self) -> str:
        return (
            f"there are {self.length:,} taps, taken for the spec's {self.asked:,} less zeros at both ends, "
            "which a half-band .coe file must leave out"
        )


@dataclass(frozen=True)
class NotQuantised(WarningNote):
    """The taps are not integers of the spec's format."""

    quantize: Quantize

    def __str__(self) -> str:
        bits, frac_bits = self.quantize.bits, self.quantize.frac_bits
        asked = f"integers of {bits or f'at most {MOST_BITS}'} bits"
        if frac_bits is not None:
            asked += f" with {frac_bits} fractional"
        return f"the spec's [quantize] asks for {asked}, and these taps are not such. They were judged as they stand"


def conformance_notes(chain: Sequence[Stage], unpadded_length: int, job: Job) -> list[Note]:
    """Warn of each key on number format, plan and length that the stages break."""
    spec = job.spec
    tapped = [stage.taps for stage in filters_of(chain) if stage.kind != "cic"]
    notes: list[Note] = []
    if spec.quantize and not all(fixed_point_of(taps.values, stage_format(spec.quantize, spec)) for taps in tapped):
        notes.append(NotQuantised(spec.quantize))
    if change := spec.change:
        broken = {
            "factors": bool(change.factors) and change.factors != tuple(stage.factor for stage in chain),
            f"max_stages = {change.max_stages}": not change.factors and stages_in_series(chain) > change.max_stages,
        }
        notes += [PlanDiffers(setting) for setting, is_broken in broken.items() if is_broken]
    for taps in tapped:
        notes += _length_notes(taps, unpadded_length if len(chain) == 1 else len(taps.values), job)
    return notes


def _length_notes(taps: Taps, unpadded_length: int, job: Job) -> list[Note]:
    length, spec = len(taps.values), job.spec
    if spec.taps and spec.taps in (length, unpadded_length):
        return []
    if spec.taps and spec.taps > length and _may_be_trimmed(taps, job):
        return [HalfBandTrimmed(length, spec.taps)]
    broken = {
        f"taps = {spec.taps}": spec.taps is not None,
        f"max_taps = {spec.max_taps}": spec.gives_max_taps and unpadded_length > spec.max_taps,
        f"multiple_of = {spec.multiple_of}": all(each % spec.multiple_of for each in (length, unpadded_length)),
        f'parity = "{spec.parity}"': not has_parity(spec, unpadded_length),
    }
    return [LengthDiffers(length, setting) for setting, is_broken in broken.items() if is_broken]


def _may_be_trimmed(taps: Taps, job: Job) -> bool:
    """Tell whether what half-band integers lack at their ends would be zeros: rounded, or in the spec's own design."""
    if not (taps.lsb and job.spec.quantize and job.spec.structure.nyquist_factor == 2):
        return False
    ours = best_effort(job)
    lacking = (ours.taps - len(taps.values)) // 2
    ends = (np.abs(each[:lacking]) for each in (ours.unrounded.coefficients, ours.coefficients))
    return any((end < taps.lsb).all() for end in ends)
