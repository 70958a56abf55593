"""The warnings on the response in the gaps."""

from __future__ import annotations

from dataclasses import dataclass

from remezcli.measure.measurement import GapResult, Measurement
from remezcli.model.figures import figure, span
from remezcli.model.gains import to_decibels
from remezcli.model.notes import Note, WarningNote

_MOST_PEAKS = 4  # warned of one by one


@dataclass(frozen=True)
class GapPeak(WarningNote):
    """A gap rises well above its neighbours."""

    gap: GapResult

    @property
    def fact(self) -> str:
        gap = self.gap
        where = figure(float(f"{gap.frequency:.5g}"))
        rise = gap.peak_db - to_decibels(gap.neighbours)
        return (
            f"the gap {span(gap.edges)} peaks at {gap.peak_db:+.1f} dB at {where}, {rise:.1f} dB above its neighbours"
        )

    def __str__(self) -> str:
        constraint = self.gap.constraint
        if constraint is None:
            return f'{self.fact}. To bound it, add this line under [transition]: constraint = "capped"'
        if constraint.met and constraint.limit:  # the peak is in the inset
            return f"{self.fact}. Lower [transition] alpha"
        return f"{self.fact}. Use more taps"


@dataclass(frozen=True)
class MorePeaks(WarningNote):
    count: int

    def __str__(self) -> str:
        return f"{self.count} more gaps peak above their neighbours, less high"


@dataclass(frozen=True)
class GapsBounded(WarningNote):
    """The classical optimum was out of float64's reach."""

    peak_db: float

    def __str__(self) -> str:
        return (
            "the gaps are so wide that the optimum's taps are too large for float64, so the response in them was "
            f"bounded (it peaks at {self.peak_db:+.1f} dB). Narrow the widest gap, or use fewer taps"
        )


def peak_warnings(measured: Measurement) -> list[Note]:
    """Warn of the gaps that peak, the highest first."""
    peaks = sorted((gap for gap in measured.transitions if gap.has_peak), key=lambda gap: -gap.peak)
    warnings: list[Note] = [GapPeak(gap) for gap in peaks[:_MOST_PEAKS]]
    if len(peaks) > _MOST_PEAKS:
        warnings.append(MorePeaks(len(peaks) - _MOST_PEAKS))
    return warnings
