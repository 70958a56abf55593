"""The stretches that no band covers, and how high they rise."""

from __future__ import annotations

from remezcli.measure.measurement import BandResult, GapResult
from remezcli.measure.peaks import Peaks
from remezcli.spec.model import Spec

_SILENT = 1e-9  # of the largest gain: no gap has a peak below this


def gap_spans(spec: Spec) -> list[tuple[float, float]]:
    edges = [0.0, *(edge for band in spec.bands if band.role != "transition" for edge in band.edges), spec.nyquist]
    return [(low, high) for low, high in zip(edges[::2], edges[1::2], strict=True) if high > low]


def gap_results(
    spec: Spec, gaps: list[tuple[float, float]], peaks: list[Peaks], results: list[BandResult], heights: list[float]
) -> tuple[GapResult, ...]:
    beside: dict[float, float] = {}
    for band, height in zip(spec.bands, heights, strict=False):
        for edge in band.edges:
            beside[edge] = max(beside.get(edge, 0.0), height)
    constraints = [result for result in results if result.band.role == "transition"]
    quiet = _SILENT * max(heights)
    found = []
    for (low, high), each in zip(gaps, peaks, strict=True):
        peak, where = each.worst
        below = beside.get(low, 0.0)
        if spec.kind == "differentiator" and low:  # its gain is meant to go on rising past the edge
            below *= where * spec.fs / low
        if spec.factor and low < spec.nyquist / spec.factor:
            below = max(below, 1.0)
        constraint = next((result for result in constraints if low <= result.edges[0] <= high), None)
        found.append(
            GapResult((low, high), peak, where * spec.fs, max(below, beside.get(high, 0.0), quiet), constraint)
        )
    return tuple(found)
