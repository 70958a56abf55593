"""The panels of a filter that follows a table, on a logarithmic frequency axis."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from remezcli.model.arrays import Array, sample
from remezcli.model.gains import Polyline
from remezcli.model.problem import lowest_octave
from remezcli.report.plot import panels
from remezcli.report.plot.traces import Traces, decibels, thinned

_SAMPLES = 3000  # across the axis
_TOGETHER = "#2a9d55"
_DEEPEST_TAP_DB = 120


def _on_octaves(axes: Axes, traces: Traces) -> Array:
    """Make the axis logarithmic, from an octave under the bands to Nyquist, and give frequencies along it."""
    target = traces.target
    span = lowest_octave([band.as_band() for band in target.bands]) * target.fs / 2, target.nyquist
    axes.set(xscale="log", xlim=span)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.grid(which="minor", axis="x", alpha=0.1)
    return np.union1d(np.geomspace(*span, _SAMPLES), np.clip([band.edges for band in target.bands], *span))


def responses(axes: Axes, traces: Traces) -> None:
    """Draw the filter over the curve that it follows; and with `invert`, the measurement and the two together."""
    fs, frequency = traces.target.fs, _on_octaves(axes, traces)
    level = decibels(traces.gain(frequency))
    for band in traces.target.bands:
        inside = (band.edges[0] <= frequency) & (frequency <= band.edges[1])
        x = frequency[inside]
        if isinstance(band.gain, Polyline) and (table := band.gain.measured):
            measured = decibels(table.at(x, band.edges, fs))
            axes.plot(x, measured, color=panels.BENEATH, label="measured")
            axes.plot(x, measured + level[inside], color=_TOGETHER, label="together")
        axes.plot(x, decibels(sample(band.wanted, x / fs)), color=panels.NOTE, label="asked")
    axes.plot(frequency[:-1], level[:-1], color=panels.TRACE, label="filter")  # which may be zero at Nyquist
    panels.frequency_axis(axes, traces, "Magnitude", "dB", axes.get_xlim())
    panels.legend(axes)


def error(axes: Axes, traces: Traces) -> None:
    """Draw the filter's departure from the curve, against any limit."""
    panels.passband(axes, traces)
    _on_octaves(axes, traces)
    axes.set_title("Error")


def decay(axes: Axes, traces: Traces) -> None:
    """Draw the taps in dB, where an echo shows."""
    levels = decibels(traces.result.coefficients)
    axes.plot(*thinned(np.arange(len(levels)), levels - levels.max()), color=panels.TRACE)
    axes.set(title="Decay", xlabel="tap", ylabel="dB from the largest tap", ylim=(-_DEEPEST_TAP_DB, 5))
