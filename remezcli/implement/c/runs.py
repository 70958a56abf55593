"""Cutting taps into runs for the portable kernels: without their zeros, folded if they have symmetry, and short enough
for each run's sum to fit a register."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array

_COST_OF_A_RUN = 2  # in taps: each run has a loop of its own, which a few skipped zeros do not pay for


class TapRun(NamedTuple):
    """Taps that one loop sums: `length` of them, `stride` apart, from the index `first`."""

    first: int
    length: int
    stride: int


class Mirror(NamedTuple):
    """The symmetry or antisymmetry of a row of taps."""

    sign: int  # tap k is `sign` times tap `ends` − k
    ends: int


def mirror_of(rows: Array) -> Mirror | None:
    """Find a symmetry that every row has."""
    used = np.flatnonzero(rows.any(axis=0))
    if len(used) < 2:
        return None
    taps = rows[:, used[0] : used[-1] + 1]
    sign = next((sign for sign in (1, -1) if np.array_equal(taps, sign * taps[:, ::-1])), None)
    return Mirror(sign, int(used[0] + used[-1])) if sign else None


def covering_runs(rows: Array) -> list[TapRun]:
    """Cover every column that is not all zero. Every other tap of a half-band or a Hilbert filter is zero."""
    used = np.flatnonzero(rows.any(axis=0))

    def with_stride(stride: int) -> list[TapRun]:
        classes = (used[used % stride == rest] for rest in np.unique(used % stride))
        return [TapRun(int(each[0]), int(each[-1] - each[0]) // stride + 1, stride) for each in classes]

    strides = sorted({1, 2, max(int(np.gcd.reduce(np.diff(used))), 1)})
    return min(map(with_stride, strides), key=lambda runs: sum(run.length + _COST_OF_A_RUN for run in runs))


def bounded_runs(rows: Array, runs: list[TapRun], most: int) -> list[TapRun] | None:
    """Cut runs until, in every row, the sizes of each one's taps add up to `most` or less. None if one tap is over."""
    pieces = []
    for first, length, stride in runs:
        totals = np.pad(np.abs(rows[:, first::stride][:, :length]).cumsum(axis=1), ((0, 0), (1, 0)))
        cuts = [0]
        while (start := cuts[-1]) < length:
            fitting = int(np.count_nonzero((totals[:, start + 1 :] - totals[:, [start]]).max(axis=0) <= most))
            if not fitting:
                return None
            cuts.append(start + fitting)
        even = [length * k // (len(cuts) - 1) for k in range(len(cuts))]
        if np.diff(totals[:, even]).max() <= most:  # a short run would have no loop, and compilers order it badly
            cuts = even
        pieces += [TapRun(first + start * stride, end - start, stride) for start, end in pairwise(cuts)]
    return pieces
