"""The narrowest transition that a length allows."""

from __future__ import annotations

from dataclasses import replace
from math import ceil, floor, log, log10

from remezcli.design.fixed_length import as_written, float_design
from remezcli.design.ideal import held_margin, least_margin
from remezcli.design.result import Design, Options
from remezcli.errors import SolverError
from remezcli.model.gains import InverseCic, Line, Polyline
from remezcli.spec.model import Spec

_PRECISION = 1e-5  # of the gap
_NARROWEST = 1e-3  # in ripples
_MOST_BACKOFFS = 8
_EASING = 0.01  # of the gap


def free_edge(spec: Spec, options: Options) -> Design:
    """If even the widest gap misses the limits, that miss."""
    search = _EdgeSearch(spec, options)
    aim = 1 - least_margin(spec)
    for _ in range(_MOST_BACKOFFS):
        design = as_written(search.narrowest(aim), options)
        if design.met or not design.unquantized_measurement.met:
            break
        aim -= max((1 - aim) / 2, 1.1 * (design.as_written.worst_ratio - 1))
        aim = max(aim, design.unquantized_measurement.worst_ratio / 3)
    return design


def eased(spec: Spec, edge: float) -> Spec:
    """The spec with its gap a little wider than the narrowest: taps in another precision stop a little sooner."""
    assert spec.auto_edge is not None
    index, side = spec.auto_edge
    edge += _EASING * (edge - _wall(spec, index, side))
    return spec.with_edge((max if side else min)(edge, spec.bands[index].edges[side]))


class _EdgeSearch:
    def __init__(self, spec: Spec, options: Options) -> None:
        assert spec.auto_edge is not None and spec.taps is not None
        self._spec, self._length, self._options = spec, spec.taps, options
        index, side = spec.auto_edge
        self._outward = 1 if side else -1
        self._anchor = spec.bands[index].edges[side]
        gain = spec.bands[index].gain
        self._sloped = isinstance(gain, Line) and gain.start != gain.end
        self._wall = _wall(spec, index, side)
        self._designs: dict[float, Design] = {}

    def _design(self, gap: float) -> Design:
        if gap not in self._designs:
            # A round figure, on the safe side, that can be pasted into the spec.
            digits = 1 - floor(log10(gap * _PRECISION))
            steps = (floor if self._outward > 0 else ceil)((self._wall - self._outward * gap) * 10.0**digits)
            edge = self._outward * max(self._outward * float(f"{steps}e{-digits}"), self._outward * self._anchor)
            moved = self._spec.with_edge(edge)
            design = float_design(moved, self._length, self._options, least_margin(moved))
            self._designs[gap] = replace(design, edge_found=edge)
        return self._designs[gap]

    def _can_design(self, gap: float) -> bool:
        try:
            self._design(gap)
        except SolverError:
            return False
        return True

    def narrowest(self, aim: float) -> Design:
        def height(gap: float) -> float:
            measured = self._design(gap).measurement
            slack = held_margin(self._spec)
            return log(max(measured.worst_ratio - slack, 1e-30) / aim)

        ripple = self._spec.fs / self._length
        widest = max(abs(self._wall - self._anchor), 1e-12 * ripple)
        if self._sloped:  # a band of no width would lose its slope, and seem to meet its limit
            widest -= min(ripple, widest / 2)
        narrow = wide = min(4 * ripple, widest)
        while height(wide) > 0:
            if wide == widest:
                return self._design(wide)
            narrow, wide = wide, min(1.5 * wide, widest)
            if wide == widest and not self._can_design(wide):  # the band has shrunk to nothing: the miss stands
                return self._design(narrow)
        while height(narrow) <= 0:
            if narrow < _NARROWEST * ripple:
                return self._design(narrow)
            narrow, wide = narrow / 2, narrow
        over, under, last_side = height(narrow), height(wide), 0
        while wide - narrow > _PRECISION * wide:  # regula falsi, Illinois variant
            gap = narrow + (wide - narrow) * min(max(over / (over - under), 0.02), 0.98)
            if (found := height(gap)) > 0:
                narrow, over, under, last_side = gap, found, under / (2 if last_side > 0 else 1), 1
            else:
                wide, under, over, last_side = gap, found, over / (2 if last_side < 0 else 1), -1
        return self._design(wide)


def _wall(spec: Spec, index: int, side: int) -> float:
    """Where the edge would have to stop: at the next band, or at the end of the axis or of the band's curve."""
    gain, nearest = spec.bands[index].gain, min if side else max
    beyond = spec.bands[index + 1 :] if side else spec.bands[:index]
    walls = [spec.nyquist * side, *(band.edges[1 - side] for band in beyond)]
    if spec.factor and spec.bands[index].is_stopband != bool(side):
        walls.append(spec.nyquist / spec.factor)
    if isinstance(gain, Polyline):
        walls.append(float(gain.frequencies[-side]))
    if isinstance(gain, InverseCic) and side:
        walls.append(spec.fs / gain.delay)
    return nearest(walls)
