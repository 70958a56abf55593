"""What any taps do outside their limits' reach: in the transition bands, on slopes, and between stages."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from remezcli.design.result import Assessment
from remezcli.implement.datapath import Datapath
from remezcli.implement.word_lengths import clips_a_tone, is_too_noisy
from remezcli.measure.measurement import BandResult, Measurement, TransitionResult
from remezcli.model.chain import Stage
from remezcli.model.figures import figure, span
from remezcli.model.notes import Note, WarningNote
from remezcli.model.taps import FixedPoint
from remezcli.spec.model import Spec


@dataclass(frozen=True)
class TransitionPeak(WarningNote):
    """A transition band is over the default rule's ceiling, in a filter that is not held to it."""

    transition: TransitionResult

    def __str__(self) -> str:
        where = figure(float(f"{self.transition.frequency:.5g}"))
        band = f"the transition band {span(self.transition.edges)}"
        return f"{band} peaks at {self.transition.peak_db:+.1f} dB at {where}, above the bands beside it"


@dataclass(frozen=True)
class SlopeLeftOut(Note):
    """A band's limit was not judged on its slope into a jump."""

    band: BandResult
    judged: tuple[float, float]

    def __str__(self) -> str:
        low, high = (figure(float(f"{edge:.5g}")) for edge in self.judged)
        return f"the limit of {self.band.region.title} was judged from {low} to {high}. The rest of it is transition"


@dataclass(frozen=True)
class FewerFractionalBits(Note):
    """A stage's largest tap does not fit beside the spec's fractional bits."""

    number: int  # the stage's
    frac_bits: int
    asked: int

    def __str__(self) -> str:
        return (
            f"stage {self.number} has a tap too large for {self.asked} fractional bits, so it has {self.frac_bits}. "
            "Each file gives every stage's own"
        )


@dataclass(frozen=True)
class NarrowInnerWords(WarningNote):
    """Words between stages, whose width was not left open, let a tone clip or a limit be lost in their rounding."""

    clips: bool
    bits: int
    remedy: str

    def __str__(self) -> str:
        harm = "a loud tone clips" if self.clips else "the noise of rounding them can take a loud tone past the limits"
        return f"with {self.bits} bits between stages, {harm}. {self.remedy}"


def notes_on_response(result: Assessment) -> list[Note]:
    """List what the taps do outside their limits' reach: in the transition bands, on slopes, and between stages."""
    measured, spec = result.as_written, result.spec
    notes: list[Note] = [
        SlopeLeftOut(band, band.judged)
        for band in measured.bands
        if band.limit and band.judged and band.judged != band.edges and band.judged[0] < band.judged[1]
    ]
    if (
        spec.transition.constraint != "none" and measured.met
    ):  # from a published algorithm, or beside a Type A or B band
        notes += highest_peak(measured)
    if spec.change:
        notes += _format_notes(result.stages, spec)
    if len(result.chain) > 1 and result.tap_bits and all(stage.quantization for stage in result.chain):
        remedy = (
            "Remove inner_bits, to have the width chosen"
            if spec.datapath.inner_bits
            else "No inner_bits is enough: use fewer stages"
        )
        notes += inner_word_notes(result, result.datapath, remedy)
    return notes


def highest_peak(measured: Measurement) -> list[Note]:
    """Warn of the transition band that rises highest, if any is over its ceiling."""
    peaks = [transition for transition in measured.transitions if transition.has_peak]
    return [TransitionPeak(max(peaks, key=lambda transition: transition.peak))] if peaks else []


def inner_word_notes(result: Assessment, datapath: Datapath, remedy: str) -> list[Note]:
    """Warn if the words between a datapath's stages let a tone clip, or add too much noise."""
    assert datapath.inner_bits
    # With inner_bits given, the design made no room for the noise, and any margin is luck.
    is_noisy = is_too_noisy(datapath, result.measurement, counts_margin=not result.spec.datapath.inner_bits)
    clips = clips_a_tone(datapath, result.measurement)
    return [NarrowInnerWords(clips, datapath.inner_bits, remedy)] if clips or is_noisy else []


def _format_notes(stages: Sequence[Stage], spec: Spec) -> list[Note]:
    asked = spec.quantize.frac_bits if spec.quantize else None
    notes: list[Note] = []
    for number, stage in enumerate(stages, 1):
        used = stage.taps.number_format
        if asked is not None and stage.kind != "cic" and isinstance(used, FixedPoint) and used.frac_bits < asked:
            notes.append(FewerFractionalBits(number, used.frac_bits, asked))
    return notes
