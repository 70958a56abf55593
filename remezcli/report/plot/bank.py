"""A bank's panels, in which its members are overlaid."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from remezcli.report.plot.panels import MISS, delay_axes, frequency_axis, magnitude_range
from remezcli.report.plot.traces import Trace, Traces, thinned

_MOST_NAMED = 8


def _overlay(axes: Axes, members: Sequence[Traces], trace: Callable[[Traces], Trace]) -> None:
    shades = colormaps["viridis"](np.linspace(0, 0.85, len(members)))
    for traces, shade in zip(members, shades, strict=True):
        result = traces.result
        label = f"{result.spec.member}{'' if result.met else ' MISSES'}"
        is_named = len(members) <= _MOST_NAMED or traces in (members[0], members[-1])
        axes.plot(*trace(traces), color=shade if result.met else MISS, label=label if is_named else None)


def magnitude(axes: Axes, members: Sequence[Traces]) -> None:
    """Draw each member's magnitude, in dB."""
    _overlay(axes, members, Traces.magnitude)
    magnitude_range(axes, members, max(np.max(line.get_ydata()) for line in axes.lines))
    frequency_axis(axes, members[0], "Magnitude", "dB")


def weighted_error(axes: Axes, members: Sequence[Traces]) -> None:
    """Draw each member's weighted error."""
    _overlay(axes, members, Traces.error)
    frequency_axis(axes, members[0], "Weighted error", "")


def impulse_response(axes: Axes, members: Sequence[Traces]) -> None:
    """Draw each member's taps."""
    _overlay(axes, members, lambda each: thinned(np.arange(each.result.taps), each.result.coefficients.real))
    axes.set(title="Impulse response" + ", real part" * members[0].result.spec.is_complex, xlabel="tap")
    axes.legend(frameon=False)


def delay(axes: Axes, members: Sequence[Traces]) -> None:
    """Draw each member's group delay across its passbands, in samples."""
    _overlay(axes, members, lambda each: each.across_passbands("delay"))
    delay_axes(axes, members[0])
