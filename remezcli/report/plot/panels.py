"""One function for each panel of a plot."""

from collections.abc import Callable, Sequence
from math import ceil, inf
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from remezcli.model.arrays import Array
from remezcli.model.figures import figure
from remezcli.model.gains import to_decibels
from remezcli.model.region import Region
from remezcli.report.plot.traces import Curves, Trace, Traces, decibels, thinned

TRACE, BENEATH, MISS, NOTE, MASK = "#1f5fa8", "#a9a9a9", "#d62728", "#e08a00", "#fbe2de"
_LEAST_RATE_WITH_PREFIXES = 1e4  # such as k and M, on the axis
_MOST_MARKERS = 400
_MOST_STEMS = 300
_MOST_TRANSITION_PEAKS = 4  # more labels would overlap
_OFF_THE_PANEL = 1000  # dB
_LEAST_DEPTH_DB, _MOST_DEPTH_DB = 40, 340  # float64's rounding is 320 dB down
_UNDER_THE_STOPBAND_DB = 25  # enough to show the shape of its lobes
_WIDEST_PASSBAND_DB = 40
_EYE_TRACES, _ACROSS_A_SYMBOL = 200, 24


def frequency_axis(axes: Axes, traces: Traces, title: str, unit: str, span: tuple[float, float] | None = None) -> None:
    """Title a panel, and label its frequencies in the unit of `fs`."""
    target = traces.target
    span = span or (traces.result.spec.lowest_frequency, target.nyquist)
    axes.set(title=title, ylabel=unit, xlabel=f"frequency (fs = {figure(target.fs)})", xlim=span)
    if target.fs >= _LEAST_RATE_WITH_PREFIXES:
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))


def magnitude_range(axes: Axes, drawn: Sequence[Traces], top: float) -> None:
    """Show from the highest level, in dB, to some way under the deepest stopband and its limit."""
    stopbands = (band for each in drawn for band in each.result.measurement.bands if band.region.is_stopband)
    deepest = min((min(band.deviation, band.limit or inf) for band in stopbands), default=inf)
    depth = np.clip(top - to_decibels(deepest) + _UNDER_THE_STOPBAND_DB, _LEAST_DEPTH_DB, _MOST_DEPTH_DB)
    axes.set_ylim(top - depth, top + 0.07 * depth)


def legend(axes: Axes) -> None:
    """Name each labelled curve once, above the panel."""
    handles, labels = axes.get_legend_handles_labels()
    if labels:
        unique = dict(zip(labels, handles, strict=True))
        above: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 0.98), "ncols": 6}
        axes.legend(unique.values(), unique, **above, frameon=False, columnspacing=1, handlelength=1.2)


def _both(axes: Axes, traces: Traces, trace: Callable[[Curves], Trace]) -> Array:
    """Draw the filter's curve, over the unquantised one if there is one."""
    if traces.unquantized:
        axes.plot(*trace(traces.unquantized), color=BENEATH, label="unquantised")
    x, y = trace(traces)
    axes.plot(x, y, color=TRACE, label=f"{traces.result.tap_bits} bits" if traces.unquantized else None)
    return y


def _mask(axes: Axes, x: Array, bottom: Array, top: Array) -> None:
    for bound, far in ((top, _OFF_THE_PANEL), (bottom, -_OFF_THE_PANEL)):
        axes.fill_between(x, bound, far, color=MASK, linewidth=0, label="limits")


def _mark_misses(axes: Axes, traces: Traces, level: Callable[[Region, Array], Array]) -> None:
    for result in traces.result.measurement.limited:
        if not result.met and result is not traces.result.measurement.images:  # a sum is at no one frequency
            y = level(result.region, np.array([result.frequency]))
            axes.plot(result.frequency, y, "X", color=MISS, markersize=8, label="miss", clip_on=True, zorder=5)


def magnitude(axes: Axes, traces: Traces) -> None:
    """Draw the magnitude in dB, against the limits."""
    curve = _both(axes, traces, Curves.magnitude)
    for band in (band for band in traces.regions if band.limit):
        x, gain, deviation = traces.limits(band)
        least = np.where(gain > deviation, decibels(gain - deviation), -_OFF_THE_PANEL)
        _mask(axes, x, least, decibels(gain + deviation))
    _mark_misses(axes, traces, lambda band, at: decibels(traces.gain(at)))
    peaks = [(each.peak_db, each.frequency) for each in traces.result.measurement.transitions if each.has_peak]
    for level, at in sorted(peaks, reverse=True)[:_MOST_TRANSITION_PEAKS]:
        axes.plot(at, level, "v", color=NOTE, label="peak between bands")
        axes.annotate(f"{level:+.1f} dB", (at, level), xytext=(6, 0), textcoords="offset points")
    magnitude_range(axes, [traces], curve.max())
    frequency_axis(axes, traces, "Magnitude", "dB")
    legend(axes)


def passband(axes: Axes, traces: Traces) -> None:
    """Draw each passband's departure from its gain, in dB."""
    bands = [band for band in traces.regions if not band.is_transition and not band.is_stopband]
    # Decibels from a gain of 0 mean nothing, but a differentiator's 0 at DC is only an edge.
    bands = [band for band in bands if band.gain_marks[int(band.edges[0] == 0) :].all()]
    curve = _both(axes, traces, lambda curves: curves.departure(bands))
    reach = float(np.nanmax(np.abs(curve), initial=1e-13))
    if traces.result.met and bands and all(band.also_constrained for band in bands):
        reach = 0.0  # so that a slope into a jump does not dwarf the ripple
    for band in (band for band in bands if band.limit):
        x, gain, deviation = traces.limits(band)
        top, bottom = decibels(1 + deviation / gain), decibels(np.maximum(1 - deviation / gain, 0))
        _mask(axes, x, bottom, top)
        reach = max(reach, top.min())
    _mark_misses(axes, traces, traces.from_the_gain)
    low, high = (bands[0].edges[0], bands[-1].edges[1]) if bands else (0.0, 0.0)
    margin = (high - low) / 50 or traces.target.fs / 1000
    height = 1.35 * min(reach, _WIDEST_PASSBAND_DB)
    axes.set_ylim(-height, height)
    frequency_axis(axes, traces, "Passband", "dB from the gain asked", (low - margin, high + margin))


def weighted_error(axes: Axes, traces: Traces) -> None:
    """Draw the weighted error, with its extremal frequencies."""
    _both(axes, traces, Curves.error)
    if traces.design:
        extremal = traces.design.unrounded.measurement.extremal_frequencies
        marked = extremal[:: ceil(len(extremal) / _MOST_MARKERS) or 1]
        label = f"{len(extremal):,} extremal points"
        if len(marked) < len(extremal):
            label += f" ({len(marked)} shown)"
        if len(marked):
            errors = (traces.unquantized or traces).errors_at(marked)
            axes.plot(marked, errors, "o", color=NOTE, markersize=3, label=label)
    if traces.target.objective == "minimax":
        for side in (1,) if traces.target.structure.complex_error else (1, -1):
            axes.axhline(side * traces.result.lower_bound, color="black", linestyle=":", linewidth=0.8)
    frequency_axis(axes, traces, "Weighted error", "")
    legend(axes)


def impulse_response(axes: Axes, traces: Traces) -> None:
    """Draw the taps."""
    taps = traces.result.coefficients
    index = np.arange(len(taps))
    parts = [(taps.real, TRACE, "real"), (taps.imag, NOTE, "imaginary")]
    for part, colour, label in parts if np.iscomplexobj(taps) else [(taps, TRACE, "")]:
        if len(taps) <= _MOST_STEMS:
            axes.vlines(index, 0, part, color=colour, linewidth=0.7)
            axes.plot(index, part, "o", color=colour, markersize=2.5, label=label)
        else:
            axes.plot(*thinned(index, part), color=colour, label=label)
    legend(axes)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(title="Impulse response", xlabel="tap")


def zeros(axes: Axes, traces: Traces) -> None:
    """Draw the zeros in the z-plane."""
    roots = np.roots(traces.result.coefficients)
    near = roots[np.abs(roots) < 2.5]
    circle = np.exp(2j * np.pi * np.linspace(0, 1, 400))
    axes.plot(circle.real, circle.imag, color=BENEATH)
    axes.plot(near.real, near.imag, "o", color=TRACE, markerfacecolor="none", markersize=4)
    axes.set_aspect("equal", adjustable="datalim")
    beyond = f" ({len(roots) - len(near)} more far outside)" if len(near) < len(roots) else ""
    axes.set(title=f"Zeros{beyond}", xlabel="real", ylabel="imaginary")


def delay(axes: Axes, traces: Traces) -> None:
    """Draw the group delay across the passbands, in samples."""
    axes.plot(*traces.across_passbands("delay"), color=TRACE)
    delay_axes(axes, traces)


def delay_axes(axes: Axes, traces: Traces) -> None:
    """Label a panel of group delay, and leave room about its curves so that a flat one's rounding is not magnified."""
    low, high = axes.get_ylim()
    axes.set_ylim(low - 0.1, high + 0.1)
    frequency_axis(axes, traces, "Group delay in the passband", "samples", axes.get_xlim())


def phase_error(axes: Axes, traces: Traces) -> None:
    """Draw the phase error across the passbands, in degrees."""
    axes.plot(*traces.across_passbands("error"), color=TRACE)
    frequency_axis(axes, traces, "Phase error in the passband", "degrees", axes.get_xlim())


def eye(axes: Axes, traces: Traces) -> None:
    """Draw a pulse's eye diagram: random binary symbols, as the filter at the other end gives them."""
    pulse, taps = traces.target.pulse, traces.result.coefficients
    assert pulse
    reach = int(len(taps) / pulse.samples_per_symbol) + 2  # symbols: further ones would not show
    others = np.arange(-reach, reach + 1.0)
    times = np.linspace(-1, 1, 2 * _ACROSS_A_SYMBOL + 1)
    one_symbol = np.array([pulse.reception(taps, time + others) @ taps for time in times])
    symbols = np.random.default_rng(0).choice([-1.0, 1.0], (len(others), _EYE_TRACES))
    axes.plot(times, one_symbol @ symbols / (one_symbol[_ACROSS_A_SYMBOL, reach] or 1), color=TRACE, alpha=0.2)
    axes.set(title=f"Eye: interference {traces.result.isi_db:.1f} dB down", xlabel="symbols", xlim=(-1, 1))


def iteration_errors(axes: Axes, traces: Traces) -> None:
    """Draw the weighted error of the first iterations, and of the last."""
    iterates = list(traces.iterates())
    shades = colormaps["autumn"](np.linspace(0.75, 0.05, max(len(iterates) - 1, 1)))
    for (number, curves), colour in zip(iterates, [*shades[: len(iterates) - 1], TRACE], strict=False):
        axes.plot(*curves.error(), color=colour, label=str(number))
    level = traces.design.unrounded.measurement.weighted_error if traces.design else 0.0
    if iterates and level and max(np.abs(axes.get_ylim())) > 4 * level:
        axes.set_ylim(-4 * level, 4 * level)
    if not iterates:
        axes.text(0.5, 0.5, "These taps have no iterates to show.", ha="center", transform=axes.transAxes)
    frequency_axis(axes, traces, "Error at each iteration", "")
    legend(axes)


def convergence(axes: Axes, traces: Traces) -> None:
    """Draw the largest error and the lower bound at each iteration."""
    steps = traces.design.iterations if traces.design else ()
    numbers = np.arange(1, len(steps) + 1)
    minimised = "largest error" if traces.result.squared_error is None else "squared error"
    axes.plot(numbers, [step.largest for step in steps], "o-", color=MISS, markersize=3, label=minimised)
    axes.plot(numbers, [step.levelled for step in steps], "o-", color=TRACE, markersize=3, label="lower bound")
    if steps and 0 < 10 * min(step.levelled for step in steps) < max(step.largest for step in steps):
        axes.set_yscale("log")
        axes.yaxis.set(major_formatter="{x:g}", minor_formatter="")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(title="Convergence", xlabel="iteration")
    legend(axes)
