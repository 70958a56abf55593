"""The curves and panels of a filter whose error is complex."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from remezcli.measure.complex_response import CentredResponse, error_peaks, weighted_error
from remezcli.measure.error_function import AnyResponse
from remezcli.measure.phase import PhaseTrace, phase_traces
from remezcli.measure.response import Response
from remezcli.model.arrays import Array
from remezcli.model.formulation import formulated_band
from remezcli.model.problem import Band
from remezcli.model.region import Region, Requirement
from remezcli.model.taps import Taps
from remezcli.report.plot import panels
from remezcli.report.plot.traces import Shape, Trace, Traces, grid_across, thinned


class _Magnitude(Response):
    """The magnitude of real or complex taps, at any frequency, with the complex response behind it."""

    def __init__(self, taps: Array) -> None:
        self.length, self.signed = len(taps), False
        self.centred = CentredResponse(taps)

    def __call__(self, frequencies: Array) -> Array:
        magnitude: Array = np.abs(self.centred(frequencies))
        return magnitude


class PhasedTraces(Traces):
    """Its weighted error is the size of the complex one."""

    def error(self, response: AnyResponse, region: Region) -> Trace:
        """Trace the size of a region's complex weighted error."""
        band = formulated_band(self.target, region, response.length)
        return self._sampled(response, band, self._weighted_error(response, region))

    def _response_of(self, taps: Taps) -> Response:
        return _Magnitude(taps.values)

    def _along(self, response: AnyResponse, band: Band, shape: Shape) -> Trace:
        return self._sampled(response, Band(band.low, band.high, 0.0, 1.0), shape)

    def _sampled(self, response: AnyResponse, band: Band, shape: Shape) -> Trace:
        assert isinstance(response, _Magnitude)
        band = band.clear_of_dc(response.length)
        frequency = np.union1d(grid_across(band, response.length), error_peaks(response.centred, band).frequency)
        return thinned(frequency * self.target.fs, shape(frequency, response(frequency)))

    def _weighted_error(self, response: AnyResponse, region: Region) -> Shape:
        assert isinstance(response, _Magnitude)
        band = formulated_band(self.target, region, response.length)
        scale = self.result.weighted_error if region.requirement is Requirement.CONSTRAINT else 1.0
        return lambda f, magnitude: scale * np.abs(weighted_error(response.centred, band, f))


def _across_passbands(axes: Axes, traces: Traces, title: str, unit: str, of: Callable[[PhaseTrace], Array]) -> None:
    passbands = phase_traces(traces.result.coefficients, traces.target)
    for trace in passbands:
        axes.plot(*thinned(trace.frequency, of(trace)), color=panels.TRACE)
    axes.ticklabel_format(axis="y", useOffset=False)
    panels.frequency_axis(axes, traces, title, unit, axes.get_xlim() if passbands else None)


def phase_error(axes: Axes, traces: Traces) -> None:
    """Draw each passband's phase error, in degrees."""
    _across_passbands(axes, traces, "Phase error in the passband", "degrees", lambda trace: trace.error)


def delay(axes: Axes, traces: Traces) -> None:
    """Draw each passband's group delay, in samples."""
    _across_passbands(axes, traces, "Group delay in the passband", "samples", lambda trace: trace.delay)


DEFAULT = (*panels.DEFAULT, phase_error, delay)
