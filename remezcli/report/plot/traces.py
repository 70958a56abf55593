"""The curves that a plot draws, thinned to what a picture can show without losing a peak."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Literal

import numpy as np

from remezcli.design.result import Assessment, Design
from remezcli.measure.complex_response import CentredResponse, error_peaks, weighted_error
from remezcli.measure.error_function import AnyResponse, judged_band, response_of
from remezcli.measure.passbands import phase_traces
from remezcli.measure.peaks import find_peaks
from remezcli.measure.response import Response
from remezcli.model.arrays import Array, sample
from remezcli.model.formulation import formulated_band
from remezcli.model.gains import corners
from remezcli.model.problem import Band
from remezcli.model.region import Region, Requirement
from remezcli.model.symmetry import Symmetry, symmetry_of
from remezcli.model.taps import Taps

_COLUMNS = 1500  # more than a picture has pixels across a panel
_SAMPLES_PER_RIPPLE = 8  # for the shape alone: the peaks are found exactly, and added
_LEAST_SAMPLES = 3000  # across the axis, so that a short filter's curve is smooth too
_LEAST_IN_A_BAND = 200  # so that a narrow one is smooth in a panel of its own
_MOST_BANDS_APART = 50  # traced one by one, with their edges exact

Trace = tuple[Array, Array]
Shape = Callable[[Array, Array], Array]  # of the frequencies and the amplitudes there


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


def _grid_across(band: Band, length: int) -> Array:
    """Sample a band, in cycles per sample, finely enough to show each ripple of so many taps."""
    density = max(_SAMPLES_PER_RIPPLE * length, _LEAST_SAMPLES)
    return np.linspace(band.low, band.high, int((band.high - band.low) * density) + _LEAST_IN_A_BAND)


def decibels(amplitude: Array) -> Array:
    """Give the magnitude in dB, with a floor in place of −∞."""
    level: Array = 20 * np.log10(np.maximum(np.abs(amplitude), 1e-20))
    return level


class Traces:
    """The curves of one filter. Frequencies come out in the unit of `fs`."""

    def __init__(self, result: Assessment) -> None:
        self.result, self.target = result, result.target
        self.design = result if isinstance(result, Design) else None  # existing taps have no history
        self.regions = result.target.regions(result.weighted_error or 1.0)
        if result.chain[-1].ratio or len(result.chain) > 1:
            symmetry = self.target.structure.symmetry if result.measurement.signed else Symmetry.NONE
            self.response = response_of(result.equivalent, self.target, symmetry, result.chain)
        else:
            self.response = self._response_of(result.equivalent.at_nominal_gain())
        self.unquantized = None
        if self.design and self.design.quantization:
            self.unquantized = self._response_of(Taps(self.design.unrounded.coefficients))

    @staticmethod
    def of(result: Assessment) -> Traces:
        """Give the curves that suit a filter's kind of error."""
        return _PhasedTraces(result) if result.target.structure.complex_error else Traces(result)

    def magnitude(self, response: AnyResponse) -> Trace:
        """Trace the magnitude in dB, along the whole axis."""
        inner = [edge / self.target.fs for band in self.target.bands[:_MOST_BANDS_APART] for edge in band.edges]
        pieces = [
            self._along(response, Band(low, high, 0.0, 1.0), lambda f, amplitude: decibels(amplitude))
            for low, high in pairwise(np.unique([self.result.spec.lowest_frequency / self.target.fs, *inner, 0.5]))
        ]
        return np.concatenate([x for x, _ in pieces]), np.concatenate([y for _, y in pieces])

    def departure(self, response: AnyResponse, region: Region) -> Trace:
        """Trace the magnitude in dB from the region's gain."""
        band = judged_band(self.target, region, response)
        return self._along(response, band, lambda f, amplitude: decibels(amplitude) - decibels(sample(band.gain, f)))

    def error(self, response: AnyResponse) -> Trace:
        """Trace the weighted error in every region."""
        return joined([self._error_in(response, region) for region in self.regions])

    def across_passbands(self, quantity: Literal["delay", "error"]) -> Trace:
        """Trace the group delay in samples, or the phase error in degrees."""
        passbands = phase_traces(self.result.coefficients, self.target)
        return joined([thinned(band.frequency, getattr(band, quantity)) for band in passbands])

    def errors_at(self, response: AnyResponse, frequencies: Array) -> Array:
        """Give the weighted error at frequencies in the unit of `fs`; NaN outside every region."""
        errors, slack = np.full(len(frequencies), np.nan), 1e-12 * self.target.fs
        for region in sorted(self.regions, key=lambda each: not each.is_transition):  # a shared edge is the band's
            inside = (region.edges[0] - slack <= frequencies) & (frequencies <= region.edges[1] + slack)
            at = frequencies[inside] / self.target.fs
            errors[inside] = self._weighted_error(response, region)(at, response(at))
        return errors

    def limits(self, region: Region) -> tuple[Array, Array, Array]:
        """Give frequencies across a region, the size of the gain at each, and the distance from it allowed."""
        assert region.limit is not None
        low, high = region.edges
        frequency = np.union1d(
            np.linspace(low or 1e-9 * high, high, _LEAST_IN_A_BAND), corners(region.gain, region.edges)
        )
        gain, weight = (sample(each, frequency / region.fs) for each in (region.wanted, region.deviation_weight))
        gain, allowed = np.abs(gain), region.limit.deviation / weight
        judged = slice(None)
        if any(region.jumps):  # the slope into a jump has no limit
            kept = np.flatnonzero(np.abs(np.abs(self.response(frequency / region.fs)) - gain) <= allowed)
            if len(kept):
                judged = slice(kept[0] if region.jumps[0] else None, kept[-1] + 1 if region.jumps[1] else None)
        return frequency[judged], gain[judged], allowed[judged]

    def iterates(self) -> Iterator[tuple[int, AnyResponse]]:
        """List the first few iterations' filters and the last, by number. Some kinds have none."""
        if self.design and self.design.unrounded.iterates:
            count = len(self.design.iterations)
            for number, taps in enumerate(self.design.unrounded.iterates[: count - 1], 1):
                yield number, self._response_of(Taps(taps))
            yield count, self.unquantized or self.response

    def _response_of(self, taps: Taps) -> AnyResponse:
        return response_of(taps, self.target, symmetry_of(taps, self.target.structure.symmetry))

    def _error_in(self, response: AnyResponse, region: Region) -> Trace:
        return self._along(response, judged_band(self.target, region, response), self._weighted_error(response, region))

    def _along(self, response: AnyResponse, band: Band, shape: Shape) -> Trace:
        samples = _grid_across(band, response.length)
        if self.target.is_equaliser and band.high:  # whose axis is logarithmic
            samples = np.union1d(samples, np.geomspace(band.low or samples[1] / 100, band.high, _LEAST_SAMPLES))
        if callable(band.weight) and band.low == 0:  # which may be infinite there
            samples = samples[1:]
        frequency = np.union1d(samples, find_peaks(response, [band])[0].frequency)
        return thinned(frequency * self.target.fs, shape(frequency, response(frequency)))

    def _weighted_error(self, response: AnyResponse, region: Region) -> Shape:
        """Weight a region's error. A constrained one is scaled so that its limit stands at the error of the others."""
        band = judged_band(self.target, region, response)
        scale = self.result.weighted_error if region.requirement is Requirement.CONSTRAINT else 1.0
        return lambda f, amplitude: scale * sample(band.weight, f) * (amplitude - sample(band.gain, f))


class _Magnitude(Response):
    """The magnitude of real or complex taps, at any frequency, with the complex response behind it."""

    def __init__(self, taps: Array) -> None:
        self.length, self.signed = len(taps), False
        self.centred = CentredResponse(taps)

    def __call__(self, frequencies: Array) -> Array:
        magnitude: Array = np.abs(self.centred(frequencies))
        return magnitude


class _PhasedTraces(Traces):
    """The curves of a filter whose error is complex. Its weighted error is the size of that."""

    def _error_in(self, response: AnyResponse, region: Region) -> Trace:
        band = formulated_band(self.target, region, response.length)
        return self._sampled(response, band, self._weighted_error(response, region))

    def _response_of(self, taps: Taps) -> Response:
        return _Magnitude(taps.values)

    def _along(self, response: AnyResponse, band: Band, shape: Shape) -> Trace:
        return self._sampled(response, Band(band.low, band.high, 0.0, 1.0), shape)

    def _sampled(self, response: AnyResponse, band: Band, shape: Shape) -> Trace:
        assert isinstance(response, _Magnitude)
        band = band.clear_of_dc(response.length)
        frequency = np.union1d(_grid_across(band, response.length), error_peaks(response.centred, band).frequency)
        return thinned(frequency * self.target.fs, shape(frequency, response(frequency)))

    def _weighted_error(self, response: AnyResponse, region: Region) -> Shape:
        assert isinstance(response, _Magnitude)
        band = formulated_band(self.target, region, response.length)
        scale = self.result.weighted_error if region.requirement is Requirement.CONSTRAINT else 1.0
        return lambda f, magnitude: scale * np.abs(weighted_error(response.centred, band, f))
