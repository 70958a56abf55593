"""Where a band falls in the own frequency of a stage whose taps are spread. Frequencies are in cycles per sample.

Spreading taps by M squeezes their response M times, so that it repeats in M *image bands* between DC and Nyquist. Every
other one is its mirror image.
"""

from __future__ import annotations

from math import floor
from typing import NamedTuple

from remezcli.model.arrays import NYQUIST


class ImageBand(NamedTuple):
    """One of the `spread` equal parts of the axis, each of which has a whole image of a stage's response."""

    number: int  # from 0, at DC
    spread: int

    @classmethod
    def holding(cls, frequency: float, spread: int) -> ImageBand:
        """Find the image band that a frequency of the equivalent filter lies in."""
        return cls(floor(frequency * spread / NYQUIST), spread)

    def holds(self, frequency: float) -> bool:
        """Tell whether a frequency of the equivalent filter lies in it, edges included."""
        return self.number <= frequency * self.spread / NYQUIST <= self.number + 1

    @property
    def line(self) -> tuple[float, float]:
        """The scale and the offset that take the equivalent filter's frequencies to the stage's own."""
        return (-self.spread, (self.number + 1) * NYQUIST) if self.number % 2 else (self.spread, -self.number * NYQUIST)

    def own(self, frequency: float) -> float:
        """Give the stage's own frequency at one of the equivalent filter's."""
        scale, offset = self.line
        return offset + scale * frequency

    def own_edges(self, low: float, high: float) -> tuple[float, float]:
        """Give the stage's own edges, in order, for a band of the equivalent filter."""
        ends = self.own(low), self.own(high)
        return min(ends), max(ends)
