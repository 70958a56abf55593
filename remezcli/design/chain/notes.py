"""What there is to say about a chain, besides its verdict."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from remezcli.design.conformance import NotQuantised, fixed_point_of
from remezcli.measure.aliasing import Leak, worst_leak
from remezcli.model.chain import Stage
from remezcli.model.figures import figure, span
from remezcli.model.gains import to_decibels
from remezcli.model.notes import Note, WarningNote
from remezcli.model.problem import Array
from remezcli.model.taps import FixedPoint
from remezcli.model.target import Target
from remezcli.spec.keys import DEFAULT_MAX_TAPS
from remezcli.spec.model import Spec


@dataclass(frozen=True)
class Aliases(WarningNote):
    """A gap holds frequencies that the output's rate folds onto a passband."""

    leak: Leak

    def __str__(self) -> str:
        leak = self.leak
        return (
            f"no stopband covers {span(leak.edges)}, which aliases onto the passband: {figure(leak.frequency)} comes "
            f"out at {figure(leak.partner)} with a gain of {to_decibels(leak.gain):.1f} dB. Extend a stopband over it"
        )


@dataclass(frozen=True)
class Images(WarningNote):
    """A gap holds the copies of a passband that raising the rate makes."""

    leak: Leak

    def __str__(self) -> str:
        leak = self.leak
        return (
            f"no stopband covers {span(leak.edges)}, which holds an image of the passband: {figure(leak.partner)} also "
            f"appears at {figure(leak.frequency)} with a gain of {to_decibels(leak.gain):.1f} dB. "
            "Extend a stopband over it"
        )


@dataclass(frozen=True)
class FewerFractionalBits(Note):
    number: int  # the stage's
    frac_bits: int
    asked: int

    def __str__(self) -> str:
        return (
            f"stage {self.number} has a tap too large for {self.asked} fractional bits, so it has {self.frac_bits}. "
            "Each file gives every stage's own"
        )


@dataclass(frozen=True)
class PlanDiffers(WarningNote):
    setting: str  # the line of the spec that the stages break

    def __str__(self) -> str:
        return f"the stages do not keep to the spec's {self.setting}"


def leak_warnings(taps: Array, target: Target, spec: Spec) -> list[Note]:
    """Warn where the bands leave a way onto the passband, or out of it, that the equivalent filter lets through."""
    assert spec.resample is not None
    notes: list[Note] = []
    if aliasing := worst_leak(taps, target, spec.resample.to):
        notes.append(Aliases(aliasing))
    if imaging := worst_leak(taps, target, spec.fs):
        notes.append(Images(imaging))
    return notes


def format_notes(stages: Sequence[Stage], spec: Spec) -> list[Note]:
    asked = spec.quantize.frac_bits if spec.quantize else None
    notes: list[Note] = []
    for number, stage in enumerate(stages, 1):
        used = stage.taps.number_format
        if asked is not None and stage.kind != "cic" and isinstance(used, FixedPoint) and used.frac_bits < asked:
            notes.append(FewerFractionalBits(number, used.frac_bits, asked))
    return notes


def conformance_notes(stages: Sequence[Stage], spec: Spec) -> list[Note]:
    """Warn of each key on the plan and the number format that existing stages break."""
    assert spec.resample is not None
    change = spec.resample.change
    tapped = [stage.coefficients for stage in stages if stage.kind != "cic"]
    broken = {
        "factors": bool(change.factors) and change.factors != tuple(stage.factor for stage in stages),
        f"max_stages = {change.max_stages}": not change.factors and len(stages) > change.max_stages,
        f"max_taps = {spec.max_taps}": spec.max_taps != DEFAULT_MAX_TAPS
        and any(len(taps) > spec.max_taps for taps in tapped),
        "cic = false": len(tapped) < len(stages) and not change.cic,
    }
    notes: list[Note] = [PlanDiffers(setting) for setting in filter(broken.get, broken)]
    if spec.quantize and not all(fixed_point_of(taps, spec.quantize._replace(frac_bits=None)) for taps in tapped):
        notes.append(NotQuantised(spec.quantize))
    return notes
