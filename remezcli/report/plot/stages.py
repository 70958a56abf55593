"""The panel that draws a chain's response over its stages'."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from remezcli.measure.chain_response import StageResponse, own_scales
from remezcli.model.arrays import Array
from remezcli.report.plot import panels
from remezcli.report.plot.traces import Traces, decibels

_COLUMNS = 1200
_BINS_PER_RIPPLE = 4
_LEAST_BINS = 512  # under the passband's edge
_FIRST_FREQUENCY = 0.25  # of the passband's edge
_LOWEST_ON_A_LINEAR_AXIS = 0.04  # of fs: a cascade's band may lie anywhere


def stages(axes: Axes, traces: Traces) -> None:
    """Draw on a logarithmic axis, where the stages at the low rate have as much room as those at the high one."""
    result, target = traces.result, traces.target
    edge = max(band.edges[1] for band in target.bands if not band.is_stopband) or target.fs / traces.length
    bins_for_the_passband = min(_LEAST_BINS * target.fs / edge, 1 << 22)
    size = 1 << int(max(_BINS_PER_RIPPLE * traces.length, bins_for_the_passband)).bit_length()
    first = max(int(_FIRST_FREQUENCY * edge / target.fs * size), 1)
    is_linear = result.spec.cascade and edge > _LOWEST_ON_A_LINEAR_AXIS * target.fs
    columns = np.linspace(0, size // 2, _COLUMNS) if is_linear else np.geomspace(first, size // 2, _COLUMNS)
    starts = np.unique(columns.astype(int))
    frequency = starts * target.fs / size

    cycles = np.arange(size // 2 + 1) / size

    def peaks(amplitude: Array) -> Array:
        """Give the highest gain in each column, in dB."""
        return decibels(np.maximum.reduceat(np.abs(amplitude), starts))

    top = 0.0
    scales = own_scales(result.stages, round(target.fs / result.spec.fs))
    for index, (stage, scale) in enumerate(zip(result.stages, scales, strict=True)):
        curve = peaks(StageResponse(stage, is_signed=False)(cycles * scale))
        role = f"spread {stage.spread}" if result.spec.cascade else stage.factor
        colour, label = colormaps["Set2"](index % 8), f"{index + 1}: {role}"
        axes.plot(frequency, curve, color=colour, linewidth=0.8, label=label)
        top = max(top, curve.max())
    whole = peaks(traces.gain(cycles * target.fs))
    axes.plot(frequency, whole, color=panels.TRACE, linewidth=1.3, label="chain")
    floors = [band.deviation for band in result.measurement.bands if band.region.is_stopband]
    bottom = min(decibels(np.array(floors)).min() if floors else 0.0, whole.max() - 20) - panels.UNDER_THE_STOPBAND_DB
    axes.set(xscale="linear" if is_linear else "log", ylim=(max(bottom, -panels.DEEPEST_DB), max(top, whole.max()) + 6))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")
    panels.frequency_axis(axes, traces, "Stages", "dB", (frequency[0], target.nyquist))
    axes.legend(loc="lower left", framealpha=0.9)
