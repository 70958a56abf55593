"""The panels that only an equaliser, a chain or a bank has."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from remezcli.measure.chain_response import stage_responses
from remezcli.model.arrays import Array, sample
from remezcli.model.gains import Polyline
from remezcli.model.problem import lowest_octave
from remezcli.model.symmetry import Symmetry
from remezcli.report.plot import panels
from remezcli.report.plot.traces import Trace, Traces, decibels, thinned

_SAMPLES = 3000  # across the axis
_TOGETHER = "#2a9d55"
_DEEPEST_TAP_DB = 120
_COLUMNS = 1200
_SAMPLES_PER_RIPPLE = 4
_FIRST_FREQUENCY = 0.25  # of the passband's edge
_LOWEST_ON_A_LINEAR_AXIS = 0.04  # of fs: a cascade's band may lie anywhere
_MOST_NAMED = 8  # of a bank's members, in the legend


def _on_octaves(axes: Axes, traces: Traces) -> Array:
    """Make the axis logarithmic, from an octave under the bands to Nyquist, and give frequencies along it."""
    target = traces.target
    span = lowest_octave([band.as_band() for band in target.bands]) * target.fs / 2, target.nyquist
    axes.set(xscale="log", xlim=span)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.grid(which="minor", axis="x", alpha=0.1)
    return np.union1d(np.geomspace(*span, _SAMPLES), np.clip([band.edges for band in target.bands], *span))


def equaliser_responses(axes: Axes, traces: Traces) -> None:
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


def equaliser_error(axes: Axes, traces: Traces) -> None:
    """Draw the filter's departure from the curve, against any limit."""
    panels.passband(axes, traces)
    _on_octaves(axes, traces)
    axes.set_title("Error")


def decay(axes: Axes, traces: Traces) -> None:
    """Draw the taps in dB, where an echo shows."""
    levels = decibels(traces.result.coefficients)
    axes.plot(*thinned(np.arange(len(levels)), levels - levels.max()), color=panels.TRACE)
    axes.set(title="Decay", xlabel="tap", ylabel="dB from the largest tap", ylim=(-_DEEPEST_TAP_DB, 5))


def stages(axes: Axes, traces: Traces) -> None:
    """Draw on a logarithmic axis, where the stages at the low rate have as much room as those at the high one."""
    result, target = traces.result, traces.target
    edge = max(band.edges[1] for band in target.bands if not band.is_stopband) or target.fs / traces.length
    is_linear = result.spec.cascade and edge > _LOWEST_ON_A_LINEAR_AXIS * target.fs
    ends = 0 if is_linear else _FIRST_FREQUENCY * edge, target.nyquist
    columns = np.linspace(*ends, _COLUMNS) if is_linear else np.geomspace(*ends, _COLUMNS)
    frequency = np.union1d(columns, np.linspace(*ends, _SAMPLES_PER_RIPPLE * traces.length // 2))

    def peaks(amplitude: Array) -> Array:
        """Give the highest gain in each column, in dB."""
        return decibels(np.maximum.reduceat(np.abs(amplitude), np.searchsorted(frequency, columns)))

    responses = stage_responses(result.stages, target.up, Symmetry.NONE)
    for index, (stage, (response, scale)) in enumerate(zip(result.stages, responses, strict=True)):
        curve = peaks(response.anywhere(frequency / target.fs * scale))
        role = f"spread {stage.spread}" if result.spec.cascade else stage.factor
        axes.plot(columns, curve, color=colormaps["Set2"](index % 8), linewidth=0.8, label=f"{index + 1}: {role}")
    axes.plot(columns, peaks(traces.gain(frequency)), color=panels.TRACE, linewidth=1.3, label="chain")
    panels.magnitude_range(axes, [traces], max(np.max(line.get_ydata()) for line in axes.lines))
    axes.set_xscale("linear" if is_linear else "log")
    axes.xaxis.set(major_formatter="{x:g}", minor_formatter="")
    panels.frequency_axis(axes, traces, "Stages", "dB", ends)
    axes.legend(loc="lower left", framealpha=0.9)


def _overlay(axes: Axes, members: Sequence[Traces], trace: Callable[[Traces], Trace]) -> None:
    shades = colormaps["viridis"](np.linspace(0, 0.85, len(members)))
    for traces, shade in zip(members, shades, strict=True):
        result = traces.result
        label = f"{result.spec.member}{'' if result.met else ' MISSES'}"
        is_named = len(members) <= _MOST_NAMED or traces in (members[0], members[-1])
        axes.plot(*trace(traces), color=shade if result.met else panels.MISS, label=label if is_named else None)


def bank_magnitude(axes: Axes, members: Sequence[Traces]) -> None:
    """Draw each member's magnitude, in dB."""
    _overlay(axes, members, Traces.magnitude)
    panels.magnitude_range(axes, members, max(np.max(line.get_ydata()) for line in axes.lines))
    panels.frequency_axis(axes, members[0], "Magnitude", "dB")


def bank_weighted_error(axes: Axes, members: Sequence[Traces]) -> None:
    """Draw each member's weighted error."""
    _overlay(axes, members, Traces.error)
    panels.frequency_axis(axes, members[0], "Weighted error", "")


def bank_impulse_response(axes: Axes, members: Sequence[Traces]) -> None:
    """Draw each member's taps."""
    _overlay(axes, members, lambda each: thinned(np.arange(each.result.taps), each.result.coefficients.real))
    axes.set(title="Impulse response" + ", real part" * members[0].result.spec.is_complex, xlabel="tap")
    axes.legend(frameon=False)


def bank_delay(axes: Axes, members: Sequence[Traces]) -> None:
    """Draw each member's group delay across its passbands, in samples."""
    _overlay(axes, members, lambda each: each.across_passbands("delay"))
    panels.delay_axes(axes, members[0])
