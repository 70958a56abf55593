"""The narrowest transition that a length allows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from math import ceil, floor, inf, log10

import numpy as np

from remezcli.design.job import Job
from remezcli.design.length_formulas import NEPERS_PER_TAP
from remezcli.design.quantize.as_written import as_written
from remezcli.design.result import Design
from remezcli.design.single.margins import band_margin, first_margin
from remezcli.design.single.optimum import float_design
from remezcli.errors import SolverError
from remezcli.measure.response import Response
from remezcli.model.gains import InverseCic, Line, Polyline, Slope
from remezcli.model.symmetry import Symmetry
from remezcli.solvers.bracket import Probe, first_enough
from remezcli.spec.model import AutoEdge, Spec

_PRECISION = 1e-5  # in ripples: the step between the widths that may be tried
_PRECISION_ABOUT_A_CUTOFF = 1e-3  # the same, where the edges need be no finer than their centring
_FIRST_WIDTH = 4.0  # in ripples: about what 70 dB takes
_NARROWEST = 1e-3  # in ripples
_LEAST_ROOM = 1e-12  # in ripples: stands for none at all
_NARROWING, _MOST_NARROWINGS = 0.85, 10  # down to a fifth of the first width, which is under one ripple
_MOST_BACKOFFS = 8  # a guard against a loop that does not settle
_OVERCORRECTION = 1.1  # times what rounding added, since the next design's rounding will fall differently
_LARGEST_CUT = 3  # by which one step may divide the float error, so that the aim stays above zero
_EASING = 0.01  # of the transition band's width
_CENTRED = 0.002  # of the transition band's width: 0.1 dB at the cutoff, or less
_POINTS_ACROSS, _MOST_SHIFTS = 2001, 4


def free_edge(job: Job) -> Design:
    """Move the "auto" edges as far as the limits allow.

    If even the widest transition bands miss them, give that miss.
    """
    aim = 1 - band_margin(job.target)
    search = _centred_search(job, aim)
    for _ in range(_MOST_BACKOFFS):
        found = search.narrowest(aim)
        design = as_written(job.with_edges(found.edges_found), found)
        if design.met or not found.met:
            break
        # Rounding broke a limit: aim lower by a little more than it added.
        excess, margin = design.as_written.worst_ratio - 1, 1 - aim
        aim -= max(margin / 2, _OVERCORRECTION * excess)
        aim = max(aim, found.measurement.worst_ratio / _LARGEST_CUT)
    return design


def _centred_search(job: Job, aim: float) -> _EdgeSearch:
    """Shift each transition band that has a cutoff, until the narrowest filter's gain there is a half."""
    search = trial = _EdgeSearch(job)
    edges, least_off = job.spec.auto_edges, inf
    for _ in range(_MOST_SHIFTS if edges[0].cutoff else 0):
        if not (found := trial.narrowest(aim)).met:
            break
        shares = _half_gain_shares(found)
        off = max(abs(share - edge.share) for share, edge in zip(shares, edges, strict=True))
        if off > least_off / 2:  # something else sets the edge, such as the passband's alias
            break
        search, least_off = trial, off
        if off <= _CENTRED:
            break
        edges = tuple(edge._replace(share=share) for share, edge in zip(shares, edges, strict=True))
        trial = _EdgeSearch(job.with_settings(auto_edges=edges), found.edges_found[1] - found.edges_found[0])
    return search


def _half_gain_shares(found: Design) -> list[float]:
    """Give the shares of each transition band that lie below and above the frequency where the gain is a half."""
    response, across = Response(found.coefficients, Symmetry.NONE), np.linspace(0, 1, _POINTS_ACROSS)
    shares = []
    for low, high in np.reshape(found.edges_found, (-1, 2)) / found.target.fs:
        below = float(across[np.abs(response(low + (high - low) * across) - 0.5).argmin()])
        shares += [below, 1 - below]
    return shares


def eased(job: Job, found: Sequence[float]) -> Job:
    """Put the edges a little back from those found, since taps in another precision stop a little sooner.

    A sloped gain or phase keeps the slope that it has with the edges found.
    """
    spec = job.spec
    whole, edges = spec.with_edges(found).bands, []
    for edge, frequency in zip(spec.auto_edges, found, strict=True):
        low, high = whole[edge.band].edges
        easing = min(_EASING * abs(frequency - _furthest(spec, edge)), (high - low) / 2)
        edges.append(frequency - easing if edge.side else frequency + easing)
    bands = []
    for band, before, after in zip(spec.bands, whole, spec.with_edges(edges).bands, strict=True):
        if before.edges != after.edges and isinstance(band.gain, Line):
            band = band._replace(gain=band.gain.cut(before.edges, after.edges))
        if before.edges != after.edges and isinstance(band.phase, Line):
            band = band._replace(phase=band.phase.cut(before.edges, after.edges))
        bands.append(band)
    return job.with_settings(bands=tuple(bands)).with_edges(edges)


def at_the_widest(job: Job) -> Job:
    """Put the "auto" edges where the transition bands are as wide as they can be."""
    search = _EdgeSearch(job)
    return job.with_edges(search.edges(search.widest))


class _EdgeSearch:
    """Searches on the transition bands' width. Each edge stands its share of that back from its furthest."""

    def __init__(self, job: Job, first_width: float | None = None) -> None:
        spec = self._spec = job.spec
        assert spec.taps is not None
        self._job, self._length = job.unrounded(), spec.taps
        self._ripple = spec.filter_rate / spec.taps
        self._first = first_width or _FIRST_WIDTH * self._ripple
        self._precision = _PRECISION_ABOUT_A_CUTOFF if spec.cutoffs else _PRECISION
        self._furthest = [_furthest(spec, edge) for edge in spec.auto_edges]
        self.widest = min(map(self._room, {edge.band for edge in spec.auto_edges}))
        self._designs: dict[float, Design] = {}

    def _room(self, index: int) -> float:
        """Give the width at which this band has shrunk as far as it may."""
        band = self._spec.with_edges(self._furthest).bands[index]
        room = max(band.edges[1] - band.edges[0], _LEAST_ROOM * self._ripple)
        if isinstance(band.gain, Slope) or (isinstance(band.gain, Line) and band.gain.start != band.gain.end):
            # A band of no width would lose its slope, and seem to meet its limit.
            room -= min(self._ripple, room / 2)
        return room / sum(edge.share for edge in self._spec.auto_edges if edge.band == index)

    def narrowest(self, aim: float) -> Design:
        """Design the narrowest transition band whose worst deviation is `aim` times its limit.

        The error falls with the width as it does with a filter's length, so the widths are counted in small steps and
        searched as lengths are.
        """
        step = self._precision * self._ripple
        slope, most = NEPERS_PER_TAP * self._precision, ceil(self.widest / step)
        least, first = min(ceil(_NARROWEST / self._precision), most), min(ceil(self._first / step), most)

        def probe(steps: int) -> Probe:
            error = self._limit_used(min(steps * step, self.widest)) / aim
            return Probe(error <= 1, error)

        found = first_enough(probe, range(least, most + 1), first, slope)
        if not found and self._job.target.transition_rule.constraint != "none":
            # A cap follows a sloped band's gain, so a wider one can be the harder.
            narrower = (ceil(first * _NARROWING**power) for power in range(1, _MOST_NARROWINGS + 1))
            if met := next((steps for steps in narrower if probe(steps).enough), None):
                found = first_enough(probe, range(least, met + 1), met, slope)
        return self._design(min(found * step, self.widest) if found else max(self._designs, default=self.widest))

    def _limit_used(self, width: float) -> float:
        """Give the worst deviation over its limit, without the margin that a constrained band has already."""
        try:
            design = self._design(width)
        except SolverError:
            if width < self.widest:
                raise
            return inf  # the band has shrunk to a point, and a narrower transition band's miss stands
        return design.measurement.worst_ratio - first_margin(design.target).of_bands

    def _design(self, width: float) -> Design:
        if width not in self._designs:
            self._job.options.announce(f"trying a transition band {width:.4g} wide")
            edges = self.edges(width)
            self._designs[width] = replace(float_design(self._job.with_edges(edges), self._length), edges_found=edges)
        return self._designs[width]

    def edges(self, width: float) -> tuple[float, ...]:
        """Give the edges as round figures, on the safe side, that can be pasted into the spec."""
        digits = 1 - floor(log10(width * self._precision))
        rounded = []
        for edge, furthest in zip(self._spec.auto_edges, self._furthest, strict=True):
            rounding, sign = (floor, -1) if edge.side else (ceil, 1)
            rounded.append(float(f"{rounding((furthest + sign * edge.share * width) * 10.0**digits)}e{-digits}"))
        bands = self._spec.with_edges(rounded).bands
        # Where rounding has taken an edge past its band's other one, the band is a point.
        upper_moves = {edge.band for edge in self._spec.auto_edges if edge.side}
        return tuple(
            max(bands[band].edges) if side else bands[band].edges[0] if band in upper_moves else min(bands[band].edges)
            for band, side, *_ in self._spec.auto_edges
        )


def _furthest(spec: Spec, edge: AutoEdge) -> float:
    """Find where an edge would have to stop: at its cutoff, the next band, or the end of the axis or of its curve."""
    if edge.cutoff:
        return edge.cutoff
    index, side = edge.band, edge.side
    band, cutoff = spec.bands[index], spec.structure.cutoff(spec.filter_rate)
    if side:
        stops = [spec.nyquist, *(other.edges[0] for other in spec.bands[index + 1 :])]
    else:
        stops = [spec.lowest_frequency, *(other.edges[1] for other in spec.bands[:index])]
    if spec.resample and side and not band.is_stopband:  # past the lower rate's Nyquist it would meet its own alias
        stops.append(min(spec.fs, spec.resample.to) / 2)
    if cutoff and band.is_stopband != bool(side):
        stops.append(cutoff)
    for curve in (band.gain, band.phase):
        if isinstance(curve, Polyline):
            stops.append(float(curve.frequencies[-1 if side else 0]))
    if isinstance(band.gain, InverseCic) and side:
        stops.append((band.gain.rate or spec.fs) / band.gain.delay)
    return min(stops) if side else max(stops)
