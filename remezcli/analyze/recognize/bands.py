"""The bands of a magnitude response, with edges and gains in round figures."""

from collections.abc import Callable
from itertools import takewhile
from math import ceil, log2, log10
from typing import NamedTuple

import numpy as np

from remezcli.analyze.recognize.plateaus import NO_RIPPLE, Kind, Plateau, plateaus
from remezcli.analyze.recognize.profile import Profile
from remezcli.model.arrays import Array
from remezcli.model.gains import Edges, Gain, Line, Polyline, Slope, from_decibels
from remezcli.model.symmetry import Symmetry

# A band with no ripple has no edge of its own, and ends by these conventions.
_SMOOTH_PASSBAND_DB = 0.1
_SMOOTH_STOPBAND_DB = 40.0
# An edge is the roundest frequency at which the error is between these multiples of the band's ripple.
_EDGE_ERRORS = (0.95, 1.01)
# How far a gain may lie from the middle of its ripple, in half ripples.
_OFF_CENTRE = 0.05
_OFF_CENTRE_FOR_UNITY = 0.75  # or for another power of two: a window's overshoot is larger than its first dip
_MOST_OFF_UNITY = 0.05  # of the gain: a band that ripples by decibels would seem to ripple by more
_MOST_CURVE_POINTS = 48  # more would follow a curve more closely, and make its spec harder to read and to edit
_CURVE_WITHIN = 0.002  # of the curve's largest gain: no more points are added once it is followed so closely
CURVE_SAMPLES = 1 << 13
_MOST_SLOPE_ERROR = 0.3  # of a differentiator's slope at DC: an extremum that is further off is past its passband


class FoundBand(NamedTuple):
    """A band that was found in a response."""

    kind: Kind
    edges: Edges  # in the unit of fs
    gain: Gain
    level: float  # the size of gain from which its −3 dB points count
    phase: Line | Polyline | None = None  # in degrees, for complex taps


def roundest(low: float, high: float) -> float:
    """Find the number with the fewest digits between two others, given in either order."""
    low, high = sorted((low, high))
    middle = (low + high) / 2
    first = -ceil(log10(abs(middle))) if middle else 0
    rounded = (round(middle, digits) for digits in range(first, first + 16))
    return next((each for each in rounded if low <= each <= high), middle)


def is_differentiator(profile: Profile) -> bool:
    """Tell whether antisymmetric taps rise in a line from DC, and do not then stay level as a Hilbert transformer's."""
    magnitude = profile.magnitude / profile.magnitude.max()
    is_high = magnitude > 0.7
    first_high = int(is_high.argmax())
    # A line has 0.175 and 0.35 at these places, and a sine is high for twice as long as it takes to get there.
    is_line = magnitude[first_high // 4] > 0.12 and magnitude[first_high // 2] > 0.25
    return bool(is_line and np.count_nonzero(is_high) <= 2.2 * first_high)


class BandFinder:
    """`response` gives the sign of each gain, as the spec's kind counts it."""

    def __init__(self, profile: Profile, response: Callable[[Array], Array], fs: float) -> None:
        self._profile, self._response, self._fs = profile, response, fs
        self._heights = profile.heights
        self._lowest, self._highest = (fs * end for end in profile.ends)

    def bands(self, symmetry: Symmetry = Symmetry.NONE) -> list[FoundBand]:
        """Find the response's stopbands, flat passbands and curves, in order."""
        found = plateaus(self._profile)
        if symmetry is Symmetry.ODD:  # whose bare zeros at the ends are forced, and no stopbands
            ends = (range(1), range(len(self._heights) - 1, len(self._heights)))
            found = [each for each in found if each.kind is not Kind.STOP or each.extrema not in ends]
        level = max(self._heights[each.extrema].max() for each in found)
        bands: list[FoundBand] = []
        start = 0  # the first extremum of the last of them
        for plateau in found:
            band = self._band(plateau, level)
            if not bands or bands[-1].edges[1] < band.edges[0]:
                bands.append(band)
            elif Kind.STOP in (bands[-1].kind, band.kind):
                bands[-1:] = _apart(bands[-1], band)
            else:  # flat bands whose ripples overlap are the terraces of one slope
                bands[-1] = self._curve(range(start, plateau.extrema.stop))
                continue
            start = plateau.extrema.start
        return bands

    def differentiator_bands(self) -> list[FoundBand]:
        """Find the band in which the gain follows a line through DC, and any stopbands above it."""
        per_radian = self._profile.per_radian()
        is_away = np.abs(per_radian.heights / per_radian.heights[0] - 1) > _MOST_SLOPE_ERROR
        is_away[-1] |= len(is_away) == 2  # a fall that never turns is no ripple
        extrema = range(int(is_away.argmax()) if is_away.any() else len(is_away))
        passband = BandFinder(per_radian, self._response, self._fs)._passband(extrema)
        assert isinstance(passband.gain, Line)
        last = takewhile(lambda band: band.kind is Kind.STOP, reversed(self.bands(Symmetry.ODD)))
        stopbands = [band for band in last if band.edges[0] > passband.edges[1]]
        return [passband._replace(kind=Kind.SLOPE, gain=Slope(passband.gain.start)), *reversed(stopbands)]

    def _band(self, plateau: Plateau, level: float) -> FoundBand:
        if plateau.kind is Kind.CURVE:
            return self._curve(plateau.extrema)
        if plateau.kind is Kind.PASS:
            return self._passband(plateau.extrema)
        highest = float(self._heights[plateau.extrema].max())
        if len(plateau.extrema) == 1:
            highest = max(level * from_decibels(-_SMOOTH_STOPBAND_DB), 2 * highest)
        highest = max(highest, NO_RIPPLE * level)
        return FoundBand(Kind.STOP, self._edges(plateau.extrema, 0.0, highest), Line(0.0, 0.0), 0.0)

    def _passband(self, extrema: range) -> FoundBand:
        heights = self._heights[extrema]
        least, most = float(heights.min()), float(heights.max())
        is_smooth = len(extrema) == 1
        if is_smooth:
            least = most * from_decibels(-_SMOOTH_PASSBAND_DB)
        middle, ripple = (most + least) / 2, max((most - least) / 2, NO_RIPPLE * most)
        gain = 2.0 ** round(log2(middle))
        if abs(gain - middle) > min(_OFF_CENTRE_FOR_UNITY * ripple, _MOST_OFF_UNITY * middle):
            gain = roundest(middle - _OFF_CENTRE * ripple, middle + _OFF_CENTRE * ripple)
        low, high = self._edges(extrema, gain, max(most - gain, gain - least))
        gain *= float(np.sign(self._response(np.array([(low + high) / 2 / self._fs]))[0])) or 1.0
        return FoundBand(Kind.PASS, (low, high), Line(gain, gain), most if is_smooth else abs(gain))

    def _edges(self, extrema: range, gain: float, ripple: float) -> Edges:
        """Follow the response outward from the outermost extrema, until it leaves the ripple."""

        def edge(extremum: int, neighbour: int) -> float:
            if not 0 <= neighbour < len(self._heights):
                return self._lowest if neighbour < 0 else self._highest
            outward = np.sign(self._heights[neighbour] - self._heights[extremum])
            if abs(self._heights[neighbour] - gain) < ripple:  # it never leaves, so the band ends at the extremum
                frequency, slack = self._profile.frequency(extremum), self._profile.spacing / 2
                return roundest(self._fs * (frequency - slack), self._fs * (frequency + slack))
            levels = (gain + outward * error * ripple for error in _EDGE_ERRORS)
            return roundest(*(self._fs * self._profile.crossing(extremum, neighbour, level) for level in levels))

        low, high = edge(extrema[0], extrema[0] - 1), edge(extrema[-1], extrema[-1] + 1)
        return max(low, self._lowest), min(high, self._highest)

    def _curve(self, extrema: range) -> FoundBand:
        def edge(extremum: int) -> float:
            frequency = self._profile.frequency(extremum)
            slack = 0.05 / self._profile.length  # a twentieth of a ripple
            slack = min(slack, *(abs(frequency - end) for end in self._profile.ends))
            return roundest(self._fs * (frequency - slack), self._fs * (frequency + slack))

        edges = edge(extrema[0]), edge(extrema[-1])
        curve = followed(lambda at: self._response(at / self._fs), edges)
        return FoundBand(Kind.CURVE, edges, curve, float(np.abs(curve.gains).max()))


def followed(gain_at: Callable[[Array], Array], edges: Edges, within: float | None = None) -> Polyline:
    """Join points of a response by lines, adding each next point where the lines are furthest from it."""
    frequencies = np.linspace(*edges, CURVE_SAMPLES)
    gains, corners = gain_at(frequencies), [0, CURVE_SAMPLES - 1]
    tolerance, spacing = within or _CURVE_WITHIN * np.abs(gains).max(), frequencies[1] - frequencies[0]
    while len(corners) < _MOST_CURVE_POINTS:
        errors = np.abs(gains - np.interp(frequencies, frequencies[corners], gains[corners]))
        if errors.max() <= tolerance:
            break
        corners = sorted([*corners, int(errors.argmax())])
    inner = [roundest(each - spacing / 3, each + spacing / 3) for each in frequencies[corners[1:-1]].tolist()]
    rounded = [roundest(each - tolerance / 10, each + tolerance / 10) for each in gains[corners].tolist()]
    return Polyline(np.array([edges[0], *inner, edges[1]]), np.array(rounded), False)


def _apart(below: FoundBand, above: FoundBand) -> tuple[FoundBand, FoundBand]:
    """Part two bands that overlap, of which one or both are stopbands."""
    (low, end), (start, high) = below.edges, above.edges
    if below.kind is above.kind:  # the two levels of a stopband touch about the null between them
        end = start = roundest(start, end)
    elif below.kind is Kind.STOP:  # its lobe is as high as the peak beside it. A gain may not jump, so it draws back.
        end = _a_tenth_of_the_way(start, low)
    else:
        start = _a_tenth_of_the_way(end, high)
    return below._replace(edges=(low, end)), above._replace(edges=(start, high))


def _a_tenth_of_the_way(start: float, end: float) -> float:
    return roundest(start + (end - start) * 0.05, start + (end - start) * 0.15)
