"""What there is to say about a chain, besides its verdict."""

from __future__ import annotations

from collections.abc import Sequence

from remezcli.design.gap_notes import GapPeak
from remezcli.design.result import Assessment
from remezcli.measure.aliasing import Leak, worst_leak
from remezcli.measure.measurement import GapResult, Measurement
from remezcli.model.arrays import Array
from remezcli.model.chain import Stage
from remezcli.model.figures import figure, span
from remezcli.model.gains import from_decibels
from remezcli.model.notes import Note, WarningNote, with_fields
from remezcli.model.precision import GAP_PEAK_DB
from remezcli.model.taps import FixedPoint
from remezcli.model.target import Target
from remezcli.spec.model import Spec


@with_fields
class Aliases(WarningNote):
    """A gap holds frequencies that the output's rate folds onto a passband."""

    leak: Leak

    def __str__(self) -> str:
        leak = self.leak
        return (
            f"no stopband covers {span(leak.edges)}, which aliases onto the passband: {figure(leak.frequency)} comes "
            f"out at {figure(leak.partner)} with a gain of {leak.level_db:.1f} dB. Extend a stopband over it"
        )


@with_fields
class Images(WarningNote):
    """A gap holds the copies of a passband that raising the rate makes."""

    leak: Leak

    def __str__(self) -> str:
        leak = self.leak
        return (
            f"no stopband covers {span(leak.edges)}, which holds an image of the passband: {figure(leak.partner)} also "
            f"appears at {figure(leak.frequency)} with a gain of {leak.level_db:.1f} dB. "
            "Extend a stopband over it"
        )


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


def chain_notes(result: Assessment) -> list[Note]:
    spec, target = result.spec, result.target
    assert spec.resample is not None
    notes = _peak_warnings(result.measurement, target) if spec.resample.is_planned else []
    return notes + _leak_warnings(result.coefficients, target, spec) + _format_notes(result.chain, spec)


def _peak_warnings(measured: Measurement, target: Target) -> list[Note]:
    """A gap between two stopbands is left free on purpose, so it may rise as far as the passbands do."""
    ceiling = target.largest_gain * from_decibels(GAP_PEAK_DB)
    return [GapRises(gap) for gap in measured.transitions if gap.has_peak and gap.peak > ceiling]


def _leak_warnings(taps: Array, target: Target, spec: Spec) -> list[Note]:
    """Warn where the bands leave a way onto the passband, or out of it, that the equivalent filter lets through."""
    assert spec.resample is not None
    notes: list[Note] = []
    if aliasing := worst_leak(taps, target, spec.resample.to):
        notes.append(Aliases(aliasing))
    if imaging := worst_leak(taps, target, spec.fs):
        notes.append(Images(imaging))
    return notes


def _format_notes(stages: Sequence[Stage], spec: Spec) -> list[Note]:
    asked = spec.quantize.frac_bits if spec.quantize else None
    notes: list[Note] = []
    for number, stage in enumerate(stages, 1):
        used = stage.taps.number_format
        if asked is not None and stage.kind != "cic" and isinstance(used, FixedPoint) and used.frac_bits < asked:
            notes.append(FewerFractionalBits(number, used.frac_bits, asked))
    return notes
