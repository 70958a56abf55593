"""The sample rate that a log's column of times shows, set beside the spec's."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.figures import figure

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_SPELLINGS = {"s": "s|secs?|seconds?", "ms": "ms|msec|milli(?:second)?s", "us": "[uµμ]s|usec|micro(?:second)?s"}
_TIME = re.compile(r"t(?![a-z])|ts$|.*(?:time|zeit|elapsed|epoch)")
_STAMP = re.compile(r"(?:(\d{4})[-/](\d\d)[-/](\d\d))?.*?(?:(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?).*)?")
_PERIODS = (60, 3600, 86400, 7 * 86400, 365.25 * 86400)  # in which a slow log's fs may be counted
_AGREES_WITHIN = 0.02  # a logger's clock may drift so far, and a cutoff that moves by as much matters little
_GAPS_BEYOND = 0.25  # of the mean step: a median so far from it shows gaps, and not times that were rounded
_FEWEST_ROWS = 3


def units_of(name: str, values: Array) -> list[str]:
    """Give the units that a rising column may be in, if it is one of times and not of row numbers."""
    words = re.findall(r"[^\W\d_]+", name.lower())
    named = [unit for unit in _SECONDS if any(re.fullmatch(_SPELLINGS.get(unit, unit), word) for word in words)]
    is_time = (_TIME.match(name.lower()) or not name) and not (np.diff(values) == 1).all()
    return named[-1:] or (["s", "ms", "us", "ns"] if is_time else [])


def seconds_of(stamps: Sequence[str]) -> Array | None:
    """Read times of day, and dates that begin with the year. None if any of these is something else."""
    seconds = []
    for stamp in stamps:
        parts = _STAMP.fullmatch(stamp[:60])
        if not parts or not any(parts.groups()):
            return None
        year, month, day, hour, minute, second = (float(each.replace(",", ".")) for each in parts.groups("0"))
        try:
            days = date(int(year), int(month), int(day)).toordinal() if year else 0
        except ValueError:
            return None
        seconds.append(((days * 24 + hour) * 60 + minute) * 60 + second)
    return np.array(seconds)


def on_another_rate(name: str, times: Array, units: Sequence[str], fs: float) -> str | None:
    """Say what rate a column's times show in the likeliest of their units, unless it may be `fs`."""
    steps = np.diff(times)
    if len(times) < _FEWEST_ROWS or not units or steps.min() < 0 or not steps.any():
        return None
    ticks = np.flatnonzero(steps)
    if len(ticks) == len(steps):  # the median passes over gaps, and the mean over times that were rounded
        estimates = [float(np.median(steps)), float(steps.mean())]
    elif len(ticks) > 1:  # a clock that is coarser than the samples is exact only as it ticks
        estimates = [float((times[ticks[-1]] - times[ticks[0]]) / (ticks[-1] - ticks[0]))]
    else:
        return None
    for step in (each * _SECONDS[unit] for each in estimates for unit in units):
        periods = (1, *_PERIODS) if step >= _PERIODS[0] else (1,)
        if any(abs(step * fs / period - 1) <= _AGREES_WITHIN for period in periods):
            return None
    step = estimates[0] if abs(estimates[0] / estimates[-1] - 1) > _GAPS_BEYOND else estimates[-1]
    unit = min(units, key=lambda unit: abs(np.log(step * _SECONDS[unit] * fs)))
    rate, assumed = float(f"{1 / (step * _SECONDS[unit]):.4g}"), f", if they are in {unit}" if len(units) > 1 else ""
    return (
        f"the times in {name} show {rate:,.12g} rows a second{assumed}, and the spec has fs = {figure(fs)}. "
        f"So the filter acted at {rate / fs:.3g} times its frequencies. Set fs = {rate:.12g}"
    )
