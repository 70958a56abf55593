"""The panel that draws a chain's response over its stages'."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from remezcli.measure.chain_response import stage_responses
from remezcli.model.arrays import Array
from remezcli.model.symmetry import Symmetry
from remezcli.report.plot import panels
from remezcli.report.plot.traces import Traces, decibels

_COLUMNS = 1200
_SAMPLES_PER_RIPPLE = 4
_FIRST_FREQUENCY = 0.25  # of the passband's edge
_LOWEST_ON_A_LINEAR_AXIS = 0.04  # of fs: a cascade's band may lie anywhere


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
