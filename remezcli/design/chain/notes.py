"""What there is to say about a chain, besides its verdict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from remezcli.design.gap_notes import GapPeak
from remezcli.design.result import Assessment, Judged
from remezcli.measure.aliasing import Leak, Unfiltered, is_fatal, leaks
from remezcli.measure.measurement import GapResult, Measurement
from remezcli.model.chain import Stage
from remezcli.model.gains import from_decibels
from remezcli.model.notes import Note, WarningNote, with_fields
from remezcli.model.precision import GAP_PEAK_DB
from remezcli.model.taps import FixedPoint
from remezcli.model.target import Target
from remezcli.spec.model import Spec


@with_fields
class Leaks(WarningNote):
    """A gap lets through aliases or images that are louder than a stopband may be."""

    leak: Leak

    def __str__(self) -> str:
        return str(self.leak)


@with_fields
class FewerFractionalBits(Note):
    number: int  # the stage's
    frac_bits: int
    asked: int

    def __str__(self) -> str:
        return (
            f"stage {self.number} has a tap too large for {self.asked} fractional bits, so it has {self.frac_bits}. "
            "Each file gives every stage's own"
        )


@with_fields
class GapRises(WarningNote):
    """A gap rises well above the passbands. A chain that was designed here has its gaps capped."""

    gap: GapResult

    def __str__(self) -> str:
        return f"{GapPeak(self.gap).fact}. Cover it with a band, or design the chain again"


def with_leaks_judged(result: Judged) -> Judged:
    """Make a miss of each leak that leaves the change of rate no use, and warn of the others.

    A search has no say in a gap, so this comes after it.
    """
    spec, target = result.spec, result.target
    assert spec.resample is not None
    found = leaks(result.coefficients, target, spec.fs, spec.resample.to)
    warnings = [Leaks(leak) for leak in found if not is_fatal(leak, target)]
    result = replace(result, findings=(*result.findings, *warnings))
    return result.with_faults(*(Unfiltered(leak) for leak in found if is_fatal(leak, target)))


def chain_notes(result: Assessment) -> list[Note]:
    spec, target = result.spec, result.target
    notes = _peak_warnings(result.measurement, target) if spec.is_planned else []
    return notes + _format_notes(result.chain, spec)


def _peak_warnings(measured: Measurement, target: Target) -> list[Note]:
    """A gap between two stopbands is left free on purpose, so it may rise as far as the passbands do."""
    ceiling = target.largest_gain * from_decibels(GAP_PEAK_DB)
    return [GapRises(gap) for gap in measured.transitions if gap.has_peak and gap.peak > ceiling]


def _format_notes(stages: Sequence[Stage], spec: Spec) -> list[Note]:
    asked = spec.quantize.frac_bits if spec.quantize else None
    notes: list[Note] = []
    for number, stage in enumerate(stages, 1):
        used = stage.taps.number_format
        if asked is not None and stage.kind != "cic" and isinstance(used, FixedPoint) and used.frac_bits < asked:
            notes.append(FewerFractionalBits(number, used.frac_bits, asked))
    return notes
