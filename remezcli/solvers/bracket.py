"""The first length in a range that is long enough, given that the error falls with length."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from math import isfinite, log
from typing import NamedTuple


class Probe(NamedTuple):
    enough: bool
    error: float  # roughly, where 1 is just enough; NaN if unknown


def first_enough(probe: Callable[[int], Probe], lengths: range, guess: float, slope: float) -> int | None:
    """Secant steps on the log of the error, safeguarded by bisection. `slope` is its expected fall per tap."""
    short, enough = -1, len(lengths)
    seen: list[tuple[int, float]] = []
    widths: list[int] = []
    while enough - short > 1:
        at = min(max(bisect_left(lengths, guess), short + 1), enough - 1)
        length, outcome = lengths[at], probe(lengths[at])
        short, enough = (short, at) if outcome.enough else (at, enough)
        widths.append(enough - short)
        bracketed = short >= 0 and enough < len(lengths)
        informative = isfinite(outcome.error) and outcome.error > 0
        if informative:
            height = log(outcome.error)
            if seen:
                secant = (seen[-1][1] - height) / (length - seen[-1][0])
                informative = secant > slope / 30
                slope = min(max(secant, slope / 3), slope * 3)
            seen.append((length, height))
            guess = min(max(length + height / slope, length / 3), length * 3 + 8)
        if bracketed and (not informative or (len(widths) > 3 and widths[-1] > widths[-4] / 2)):
            guess = lengths[(short + enough) // 2]
        elif not bracketed and (not informative or len(widths) > 3):
            stride = lengths.step * 2 ** (len(widths) - 1) if seen and seen[-1][0] == length else length / 2
            guess = min(guess, length - stride) if outcome.enough else max(guess, length + stride)
    return lengths[enough] if enough < len(lengths) else None
