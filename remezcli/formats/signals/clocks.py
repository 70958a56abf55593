"""A log's column of times: the sample rate that it shows, and its gaps."""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.figures import counted, figure

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_SPELLINGS = {"s": "s|secs?|seconds?", "ms": "ms|msec|milli(?:second)?s", "us": "[uµμ]s|usec|micro(?:second)?s"}
_TIME = re.compile(r"t(?![a-z])|ts$|.*(?:time|zeit|elapsed|epoch)")
_STAMP = re.compile(r"(?:(0000)[-/](00)[-/](00))?.*?(?:(00?):(00):(00)(?:[.,](0+))?.*)?")  # with each digit as 0
_DIGITS_AS_ZERO = str.maketrans("123456789", "0" * 9)
_LONGEST_STAMP = 60  # characters
_PERIODS = (60, 3600, 86400, 7 * 86400, 365.25 * 86400)  # in which a slow log's fs may be counted
_AGREES_WITHIN = 0.02  # a logger's clock may drift so far, and a cutoff that moves by as much matters little
_USUAL_STEP = 0.9  # the quantile, which is past the shorter steps of times that jitter or were rounded
_A_GAP = 1.75  # usual steps: one missing row makes two


def units_of(name: str, values: Array) -> list[str]:
    """Give the units that a rising column may be in, if it is one of times and not of row numbers."""
    words = re.findall(r"[^\W\d_]+", name.lower())
    named = [unit for unit in _SECONDS if any(re.fullmatch(_SPELLINGS.get(unit, unit), word) for word in words)]
    is_time = (_TIME.match(name.lower()) or not name) and not (np.diff(values) == 1).all()
    return named[-1:] or (["s", "ms", "us", "ns"] if is_time else [])


def seconds_of(stamps: Sequence[str]) -> Array:
    """Read times of day, and dates that begin with the year. Anything else is NaN.

    Stamps that differ only in their digits are read together, since a log may have millions.
    """
    alike, seconds = defaultdict(list), np.full(len(stamps), np.nan)
    for row, layout in enumerate("\0".join(stamps).translate(_DIGITS_AS_ZERO).split("\0")):
        alike[layout[:_LONGEST_STAMP]].append(row)
    for layout, rows in alike.items():
        if not (found := _STAMP.fullmatch(layout)) or not found.lastindex:
            continue
        letters = np.array([stamps[row] for row in rows], f"U{len(layout)}").view(np.int32).reshape(len(rows), -1)
        fields = [letters[:, first:end] - ord("0") for first, end in found.regs[1:]]
        numbers = (digits @ 10.0 ** np.arange(digits.shape[1])[::-1] for digits in fields)
        year, month, day, hour, minute, second, fraction = numbers
        days = (12 * (year - 1970) + month - 1).astype(int).astype("M8[M]").astype("M8[D]").astype(int) + day
        minutes = (days * bool(found[1]) * 24 + hour) * 60 + minute
        seconds[rows] = 60 * minutes + second + fraction / 10 ** len(found[7] or "")
    return seconds


class Clock:
    """A column of times, in one of some units. Its `first` rows, of which some must rise, show its rate."""

    def __init__(self, name: str, first: Array, units: Sequence[str], fs: float) -> None:
        steps = np.diff(first)
        self._usual = np.quantile(steps[steps > 0], _USUAL_STEP, method="lower")
        periods = 1 / (fs * np.array([_SECONDS[unit] for unit in units]))
        by_the_mean, by_the_usual = (np.abs(step - periods).min() for step in (steps.mean(), self._usual))
        are_whole_ticks = np.isin(np.round(steps / self._usual, 2), (1, 2)).all()
        if are_whole_ticks and by_the_mean < by_the_usual / 2:  # as with 960 Hz in whole milliseconds
            self._usual = steps.max()
        self._name, self._units, self._steps = name, units, steps[steps <= _A_GAP * self._usual]
        self.ticks = np.flatnonzero(self._steps > 0)
        self._latest, self._gaps, self._longest = first[0], 0, (0.0, 0)  # the longest gap, and the line after it

    def follow(self, times: Array, lines: Sequence[int]) -> None:
        """Count the gaps in the next rows."""
        with np.errstate(all="ignore"):
            steps = np.nan_to_num(np.diff(times, prepend=self._latest) / self._usual, posinf=0)
        self._latest = times[-1]
        self._gaps += int(np.count_nonzero(steps > _A_GAP))
        self._longest = max(self._longest, (steps.max(), lines[steps.argmax()]))

    def on_gaps(self) -> str | None:
        """Say what gaps the rows so far have had."""
        gaps, (longest, line) = counted(self._gaps, "gap"), self._longest
        text = (
            f"the times in {self._name} have {gaps}, of up to {longest:,.0f} times the usual step (before line "
            f"{line:,}). The rows were taken as evenly spaced, so the output is wrong near a gap. Fill in the missing "
            "rows, or split the log"
        )
        return text if self._gaps else None

    def on_another_rate(self, fs: float) -> str | None:
        """Say what rate the times show in the likeliest of their units, unless it may be `fs`."""
        steps, ticks, units = self._steps, self.ticks, self._units
        if steps.min() < 0 or len(ticks) < 2:
            return None
        # A clock that is coarser than the rows is exact only as it ticks.
        step = float(np.mean(steps if steps.all() else steps[ticks[0] : ticks[-1]]))
        for seconds in (step * _SECONDS[unit] for unit in units):
            periods = (1, *_PERIODS) if seconds >= _PERIODS[0] else (1,)
            if any(abs(seconds * fs / period - 1) <= _AGREES_WITHIN for period in periods):
                return None
        unit = min(units, key=lambda unit: abs(np.log(step * _SECONDS[unit] * fs)))
        rate, assumed = float(f"{1 / (step * _SECONDS[unit]):.4g}"), f", if they are in {unit}" * (len(units) > 1)
        return (
            f"the times in {self._name} show {rate:,.12g} rows a second{assumed}, and the spec has fs = {figure(fs)}. "
            f"So the filter acted at {rate / fs:.3g} times its frequencies. Set fs = {rate:.12g}"
        )
