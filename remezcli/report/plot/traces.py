"""The curves that a plot draws, thinned to what a picture can show without losing a peak."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Literal

import numpy as np

from remezcli.design.result import Assessment, Design
from remezcli.measure.error_function import error_function_of
from remezcli.measure.passbands import phase_traces
from remezcli.model.arrays import Array, sample
from remezcli.model.chain import Stage
from remezcli.model.gains import corners
from remezcli.model.problem import Band
from remezcli.model.region import Region, Requirement
from remezcli.model.taps import Taps

_COLUMNS = 1500  # more than a picture has pixels across a panel
_SAMPLES_PER_RIPPLE = 8  # for the shape alone: the peaks are found exactly, and added
_LEAST_SAMPLES = 3000  # across the axis, so that a short filter's curve is smooth too
_LEAST_IN_A_BAND = 200  # so that a narrow one is smooth in a panel of its own
_MOST_BANDS_APART = 50  # traced one by one, with their edges exact

Trace = tuple[Array, Array]


def thinned(x: Array, y: Array) -> Trace:
    """Keep the least and the greatest point of each column, in order."""
    if len(x) <= 4 * _COLUMNS:
        return x, y
    each = -(-len(x) // _COLUMNS)
    columns = np.pad(y, (0, -len(y) % each), mode="edge").reshape(-1, each)
    picks = np.stack([columns.argmin(axis=1), columns.argmax(axis=1)]) + each * np.arange(len(columns))
    kept = np.unique(np.minimum([0, *picks.ravel(), len(x) - 1], len(x) - 1))
    return x[kept], y[kept]


def joined(pieces: list[Trace]) -> Trace:
    """Make one line, broken between the pieces."""
    x, y = (np.concatenate([np.append(piece[axis], np.nan) for piece in pieces] or [np.zeros(0)]) for axis in (0, 1))
    return x, y


def decibels(amplitude: Array) -> Array:
    """Give the magnitude in dB, with a floor in place of −∞."""
    level: Array = 20 * np.log10(np.maximum(np.abs(amplitude), 1e-20))
    return level


class Curves:
    """The magnitude and the error of some taps, read as the verdict reads them. Frequencies are in the unit of `fs`."""

    def __init__(self, stages: Sequence[Stage], result: Assessment) -> None:
        self._result, self._fs = result, result.target.fs
        self._function = error_function_of(stages, result.target)
        self.regions = result.target.regions(result.weighted_error or 1.0)
        self.length = self._function.response.length

    def gain(self, frequencies: Array) -> Array:
        """Give the magnitude at these frequencies."""
        gain: Array = np.abs(self._function.response(frequencies / self._fs))
        return gain

    def from_the_gain(self, region: Region, frequencies: Array) -> Array:
        """Give the magnitude at these frequencies, in dB from the region's gain."""
        level: Array = decibels(self.gain(frequencies)) - decibels(sample(region.wanted, frequencies / self._fs))
        return level

    def magnitude(self) -> Trace:
        """Trace the magnitude in dB, along the whole axis."""
        spec, bands = self._result.spec, self._result.target.bands[:_MOST_BANDS_APART]
        edges = np.unique([spec.lowest_frequency, *(edge for band in bands for edge in band.edges), self._fs / 2])
        pieces = [self._across(Band(low, high, 0.0, 1.0)) for low, high in pairwise(edges / self._fs)]
        x, y = zip(*(thinned(each, decibels(self.gain(each))) for each in pieces), strict=True)
        return np.concatenate(x), np.concatenate(y)

    def departure(self, regions: Sequence[Region]) -> Trace:
        """Trace the magnitude in dB from each region's gain."""
        return self._in_each(regions, self.from_the_gain)

    def error(self) -> Trace:
        """Trace the weighted error in every region."""
        return self._in_each(self.regions, self._weighted_error)

    def errors_at(self, frequencies: Array) -> Array:
        """Give the weighted error at these frequencies; NaN outside every region."""
        errors, slack = np.full(len(frequencies), np.nan), 1e-12 * self._fs
        for region in sorted(self.regions, key=lambda each: not each.is_transition):  # a shared edge is the band's
            inside = (region.edges[0] - slack <= frequencies) & (frequencies <= region.edges[1] + slack)
            errors[inside] = self._weighted_error(region, frequencies[inside])
        return errors

    def _weighted_error(self, region: Region, frequencies: Array) -> Array:
        """A constrained region's is scaled so that its limit stands at the error of the others."""
        error = self._function.error(self._function.band(region), frequencies / self._fs)
        scale = self._result.weighted_error if region.requirement is Requirement.CONSTRAINT else 1.0
        return scale * (np.abs(error) if np.iscomplexobj(error) else error)

    def _in_each(self, regions: Sequence[Region], curve: Callable[[Region, Array], Array]) -> Trace:
        samples = (self._across(self._function.band(region)) for region in regions)
        return joined([thinned(each, curve(region, each)) for region, each in zip(regions, samples, strict=True)])

    def _across(self, band: Band) -> Array:
        """Sample a band finely enough to show each ripple, and at each peak."""
        density = max(_SAMPLES_PER_RIPPLE * self.length, _LEAST_SAMPLES)
        samples = np.linspace(band.low, band.high, int((band.high - band.low) * density) + _LEAST_IN_A_BAND)
        if self._result.target.is_equaliser and band.high:  # whose axis is logarithmic
            samples = np.union1d(samples, np.geomspace(band.low or samples[1] / 100, band.high, _LEAST_SAMPLES))
        if callable(band.weight):  # which may be infinite at DC
            samples = samples[samples != 0]
        frequencies: Array = self._fs * np.union1d(samples, self._function.peaks([band])[0].frequency)
        return frequencies


class Traces(Curves):
    """The curves of a result, with its limits and its history."""

    def __init__(self, result: Assessment) -> None:
        super().__init__(result.chain, result)
        self.result, self.target = result, result.target
        self.design = design = result if isinstance(result, Design) else None  # existing taps have no history
        self.unquantized = self._of(design.unrounded.coefficients) if design and design.quantization else None

    def across_passbands(self, quantity: Literal["delay", "error"]) -> Trace:
        """Trace the group delay in samples, or the phase error in degrees."""
        passbands = phase_traces(self.result.coefficients, self.target)
        return joined([thinned(band.frequency, getattr(band, quantity)) for band in passbands])

    def limits(self, region: Region) -> tuple[Array, Array, Array]:
        """Give frequencies across a region, the size of the gain at each, and the distance from it allowed."""
        assert region.limit is not None
        judged = {band.edges: band.judged for band in self.result.measurement.bands}  # a slope has no limit
        low, high = edges = judged.get(region.edges) or region.edges
        frequency = np.union1d(np.linspace(low or 1e-9 * high, high, _LEAST_IN_A_BAND), corners(region.gain, edges))
        gain, weight = (sample(each, frequency / region.fs) for each in (region.wanted, region.deviation_weight))
        return frequency, np.abs(gain), region.limit.deviation / weight

    def iterates(self) -> Iterator[tuple[int, Curves]]:
        """List the first few iterations' filters and the last, by number. Some kinds have none."""
        if self.design and self.design.unrounded.iterates:
            count = len(self.design.iterations)
            yield from enumerate(map(self._of, self.design.unrounded.iterates[: count - 1]), 1)
            yield count, self.unquantized or self

    def _of(self, taps: Array) -> Curves:
        return Curves([Stage(Taps(taps))], self.result)
