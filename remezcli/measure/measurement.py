"""What measuring finds. Frequencies are in the unit of `fs`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from remezcli.model.gains import to_decibels
from remezcli.model.precision import GAP_PEAK_DB, OPTIMAL_WITHIN
from remezcli.model.problem import Array
from remezcli.spec.model import Band


class BandResult(NamedTuple):
    band: Band
    deviation: float  # the worst, in the terms of the band's limit
    frequency: float  # where that is
    weighted_error: float

    @property
    def edges(self) -> tuple[float, float]:
        return self.band.edges

    @property
    def limit(self) -> float | None:
        return self.band.limit.deviation if self.band.limit else None

    @property
    def met(self) -> bool:
        return self.limit is None or self.deviation <= self.limit


class GapResult(NamedTuple):
    edges: tuple[float, float]
    peak: float
    frequency: float
    neighbours: float  # the largest magnitude in the bands beside it
    constraint: BandResult | None  # its Type A or B band

    @property
    def peak_db(self) -> float:
        return to_decibels(self.peak)

    @property
    def has_peak(self) -> bool:
        return self.peak_db > to_decibels(self.neighbours) + GAP_PEAK_DB


class PointResult(NamedTuple):
    frequency: float
    gain: float
    reached: float
    met: bool


@dataclass(frozen=True, eq=False)
class Measurement:
    """Taps held against a spec, over its continuous bands.

    `weighted_error` is the largest of the errors that the spec minimises. No filter of this length and kind has one
    below `lower_bound`; 0 there means that these taps prove nothing. `faults` are misses other than of a limit.
    """

    taps: int
    type: int | None  # 1 to 4, or None without linear phase
    bands: tuple[BandResult, ...]
    transitions: tuple[GapResult, ...]
    points: tuple[PointResult, ...]
    weighted_error: float
    lower_bound: float
    rounding: float  # how much of the weighted error float64 rounding can account for
    extremal_frequencies: Array
    alternations: int
    alternations_needed: int
    ripple_class: str | None  # "extra-ripple" or "maximal-ripple"
    faults: tuple[str, ...]

    @property
    def limited(self) -> list[BandResult]:
        """Every band that has a limit, Type A and B bands too, in order."""
        bands = [*self.bands, *(gap.constraint for gap in self.transitions if gap.constraint)]
        return sorted((band for band in bands if band.limit), key=lambda band: band.edges)

    @property
    def met(self) -> bool:
        return not self.faults and all(band.met for band in self.limited) and all(point.met for point in self.points)

    @property
    def worst_ratio(self) -> float:
        """The largest deviation as a fraction of its limit."""
        return max((band.deviation / band.limit for band in self.limited if band.limit), default=0.0)

    @property
    def optimal(self) -> bool:
        return self.weighted_error <= self.lower_bound * (1 + OPTIMAL_WITHIN) + self.rounding
