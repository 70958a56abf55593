"""The first length in a range that is long enough, given that the error falls with length."""

from bisect import bisect_left
from collections.abc import Callable
from math import isfinite, log
from typing import NamedTuple

_LEAST_SLOPE = 1 / 30  # of the expected one: on a flatter stretch a secant step would leap too far
_MOST_CHANGE = 3.0  # by which one step may multiply the slope, or the length
_SECANT_STEPS = 3  # in which the bracket has to halve, or to be found


class Probe(NamedTuple):
    """What trying one length showed."""

    enough: bool
    error: float  # roughly, where 1 is just enough; NaN if unknown


def first_enough(probe: Callable[[int], Probe], lengths: range, guess: float, slope: float) -> int | None:
    """Find the first length that is enough, by secant steps on the log of the error, safeguarded by bisection.

    `slope` is the log's expected fall for each tap.
    """
    below, above = -1, len(lengths)  # the indices of the longest that is short, and of the shortest that is enough
    secant = _Secant(slope)
    widths: list[int] = []
    while above - below > 1:
        at = min(max(bisect_left(lengths, guess), below + 1), above - 1)
        length, outcome = lengths[at], probe(lengths[at])
        below, above = (below, at) if outcome.enough else (at, above)
        widths.append(above - below)
        has_error = isfinite(outcome.error) and outcome.error > 0
        if has_error:
            guess = secant.step(length, outcome.error)
        is_guided, is_late = has_error and secant.is_steep, len(widths) > _SECANT_STEPS
        is_bracketed = below >= 0 and above < len(lengths)
        if is_bracketed:
            is_slow = is_late and widths[-1] > widths[-1 - _SECANT_STEPS] / 2
            if not is_guided or is_slow:
                guess = lengths[(below + above) // 2]
        elif not is_guided or is_late:  # gallop, to find the bracket's other end
            stride = lengths.step * 2 ** (len(widths) - 1) if has_error else length / 2
            guess = min(guess, length - stride) if outcome.enough else max(guess, length + stride)
    return lengths[above] if above < len(lengths) else None


class _Secant:
    def __init__(self, slope: float) -> None:
        self._slope = slope
        self._last: tuple[int, float] | None = None
        self.is_steep = True  # the error fell between the last two lengths, by enough to be a guide

    def step(self, length: int, error: float) -> float:
        """Take in one length's error, and estimate the length at which the error is 1."""
        height = log(error)
        if self._last:
            seen = (self._last[1] - height) / (length - self._last[0])
            self.is_steep = seen > _LEAST_SLOPE * self._slope
            self._slope = min(max(seen, self._slope / _MOST_CHANGE), self._slope * _MOST_CHANGE)
        self._last = length, height
        longest = length * _MOST_CHANGE + 8  # the addend lets a filter of a tap or two grow
        return min(max(length + height / self._slope, length / _MOST_CHANGE), longest)
