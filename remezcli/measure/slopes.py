"""Leaving the slope into a jump unjudged, where least squares lets two bands of different gain touch."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from remezcli.measure.peaks import Peaks
from remezcli.model.arrays import Array
from remezcli.model.precision import EPSILON
from remezcli.model.region import Region


def off_the_slopes(region: Region, peaks: Peaks, error_at: Callable[[Array], Array]) -> Peaks:
    """Drop the error at each edge where the response jumps. What is left runs as far as the last peak before it.

    A band that is all slope is judged at the point that is furthest from its jumps.
    """
    if not any(region.jumps):
        return peaks
    edges = np.divide(region.edges, region.fs)
    jumps = np.array(region.jumps)
    kept = np.abs(peaks.frequency[:, None] - edges[jumps]).min(axis=1) > EPSILON
    if kept.any():
        return peaks._replace(frequency=peaks.frequency[kept], error=peaks.error[kept])
    furthest = edges.mean(keepdims=True) if jumps.all() else edges[~jumps]
    return peaks._replace(frequency=furthest, error=error_at(furthest))


def judged_part(region: Region, kept: Peaks) -> tuple[float, float] | None:
    """Give the edges of what `off_the_slopes` kept of a band, in the unit of fs; None if that is all of it."""
    if not any(region.jumps):
        return None
    low = float(kept.frequency.min()) * region.fs if region.jumps[0] else region.edges[0]
    high = float(kept.frequency.max()) * region.fs if region.jumps[1] else region.edges[1]
    return low, high
