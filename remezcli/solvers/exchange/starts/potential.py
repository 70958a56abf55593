"""Where the optimum's ripples lie, and how high it rises in each gap, from potential theory.

A *gap* is that theory's word for an interval between the bands: a transition band, or an unspecified end.

In x = cos ω the ripples spread like the equilibrium measure of the bands. Each band edge e has a *root* b in the gap
beside it, and the density is ∏ √|(x − b)/(x − e)|. From an edge to its root the error does not ripple: it grows by
exp(π r ∫ density), for r terms. That exponent (r times Green's function) is the edge's *rise*.

- In a free gap the two roots coincide, at the place where both sides have risen to the same height. A step in weight
  moves it toward the lighter band. Where it would leave the gap, that end of the band holds no ripples.
- In a capped gap that would rise above its cap, the roots part, each to where its side reaches the cap. The response
  ripples between them, at the cap's height.
"""

from bisect import bisect_left
from dataclasses import dataclass, field
from math import exp, inf, isfinite, log, pi, sqrt

import numpy as np

from remezcli.model.arrays import NYQUIST, Array, blocks, sample
from remezcli.model.problem import Points, Problem

RESOLUTION = 1e-3  # in ripples: touching bands are parted by this much, and a band of a few times it is a point

# A quadrature from an edge to its root, in a variable that takes away the square roots at both ends.
_ANGLES = (np.arange(8) + 0.5) * (np.pi / 16)
_NODES = np.sin(_ANGLES) ** 2
_WEIGHTS = np.sin(2 * _ANGLES) * (np.pi / 16)

_MOST_CARVED = 0.45  # of a band, from each side
_MOST_SWEEPS = 12  # two or three are usual
_SETTLED = 0.1  # in nepers of rise, which is about a thirtieth of a ripple
# A constrained band whose tolerance is this much of the largest gain is a cap: it shapes no ripple of its own.
_LOOSE = 0.2
_LEAST_STEP = 1e-3  # of the largest gain: a smaller step across a gap does not count as one
DELTA_WITHOUT_STEPS = 1e-3  # of the problem's scale: where only a curve's shape sets δ, it is guessed
_HIGHPASS = (1 / 32, -4 / 32, 6 / 32, -4 / 32, 1 / 32)  # a ripple apart: half of what turns that fast is error
_LARGEST_LOG = 700.0  # exp overflows soon after


@dataclass
class Side:
    """One edge of a band, as the gap beside it sees it."""

    limit: float  # the band's own edge
    edge: float  # where its ripples end
    reach: float  # how far the two may part
    gain: float
    weight: float
    constrained: bool
    rise: float = 0.0

    def log_height(self, log_delta: float) -> float:
        """Give the log of the error's envelope at the root."""
        return self.rise - log(self.weight) + (0.0 if self.constrained else log_delta)


@dataclass
class GapRoots:
    """The space between two bands. At an end of the axis one side is missing, and mirrors the other."""

    below: Side | None
    above: Side | None
    centre: float
    log_cap: float = inf
    step: float = 0.0  # in gain, from one side to the other
    excursion: float = 0.0  # in gain, from a side to an exact point or a one-point band within
    opening: float = 0.0  # the distance between the roots over the width, squared
    sides: list[Side] = field(init=False)

    def __post_init__(self) -> None:
        self.sides = [side for side in (self.below, self.above) if side]

    @property
    def edges(self) -> tuple[float, float]:
        """Where the ripples end on each side, in cycles per sample."""
        if self.below and self.above:
            return self.below.edge, self.above.edge
        reach = abs(self.sides[0].edge - self.centre)
        return self.centre - reach, self.centre + reach

    @property
    def roots(self) -> tuple[float, float]:
        """The lower and the upper root, in cycles per sample."""
        if not self.opening:
            return self.centre, self.centre
        low, high = self.edges
        reach = min(sqrt(self.opening) * (high - low) / 2, self.centre - low, high - self.centre)
        return self.centre - reach, self.centre + reach

    @property
    def reaches_cap(self) -> bool:
        """Whether the response rises to the cap, and ripples there."""
        return self.opening > 0 and self.roots[0] < self.roots[1]

    @property
    def rise(self) -> float:
        """The mean of the two sides' rises, in nepers."""
        return (self.sides[0].rise + self.sides[-1].rise) / 2

    def log_height(self, log_delta: float) -> float:
        """Give the log of the error's envelope at the roots, as the mean of the two sides'."""
        return (self.sides[0].log_height(log_delta) + self.sides[-1].log_height(log_delta)) / 2

    def log_height_needed(self) -> float:
        """Estimate the log of the height that the step takes, after Fuchs's error for a step by polynomials."""
        return log(max(abs(self.step), self.excursion) / sqrt(4 + 2 * pi * self.rise))

    def balance(self, log_delta: float, slope: float) -> float:
        """Move the roots so that both sides reach one height, and return how far apart the heights were.

        `slope` is π times the density of ripples here, were the gap not there.
        """
        below, above = self.below, self.above
        if not below or not above:
            return 0.0
        excess = below.log_height(log_delta) - above.log_height(log_delta)
        # The excess grows by π × slope for each unit that the root moves, and half as fast once it carves a band.
        inside = min(max(self.centre, below.limit), above.limit)
        wanted = (inside + self.centre) / 2 - excess / (pi * slope)
        free = 2 * wanted - min(max(wanted, below.limit), above.limit)
        self.centre = min(max(free, below.limit - below.reach), above.limit + above.reach)
        below.edge, above.edge = min(below.limit, self.centre), max(above.limit, self.centre)
        return abs(excess) if self.centre == free else 0.0

    def open(self, log_delta: float, slope: float) -> float:
        """Part the roots until the height is the cap's, by Newton's method, and return how far off the height was."""
        low, high = self.edges
        excess = self.log_height(log_delta) - self.log_cap
        if (excess <= 0 and not self.opening) or high <= low:
            return 0.0
        elliptic_k = log(1 + 4 / sqrt(max(self.opening, 0.02)))  # to a few per cent
        self.opening = min(max(self.opening + 4 * excess / (slope * (high - low) * elliptic_k), 0.0), 0.9999)
        return abs(excess)


class Potential:
    """The measure of a problem's bands. A band that is a single point, or a cap, carries none of its own.

    Beside constrained bands it depends on the optimum. That is estimated from steps and corners, unless it is
    `assumed`.
    """

    def __init__(self, problem: Problem, assumed: float | None = None) -> None:
        self._problem, self._is_delta_assumed = problem, assumed is not None
        self.caps = _caps(problem)
        narrowest = 4 * RESOLUTION / problem.length
        self.solid = {
            index: (low, high)
            for index, (low, high) in problem.spans.items()
            if high - low > narrowest and index not in self.caps
        }
        points = problem.spans.keys() - self.solid - self.caps.keys()
        self.points = {index: problem.spans[index][0] for index in sorted(points)}  # the bands that are mere points
        self.gaps = self._gaps() if self.solid else []
        self.corner_delta = max((_delta_of_corners(problem, index) for index in self.solid), default=0.0)
        # A start survives too low a guess better than too high a one, so the guess stops at 1, where limits are met.
        guess = min(DELTA_WITHOUT_STEPS * problem.scale, 1.0) if problem.scale else 1.0
        self.log_delta = log(assumed or self.corner_delta or guess)
        for gap in self.gaps:
            gap.balance(self.log_delta, pi * problem.length)
        for _ in range(_MOST_SWEEPS if self.gaps else 0):
            if self._sweep() < _SETTLED:
                break

    @property
    def delta(self) -> float:
        """The optimum, roughly."""
        self._estimate_delta()
        return exp(min(self.log_delta, _LARGEST_LOG))

    @property
    def has_steps(self) -> bool:
        """Whether the gain steps across any gap. If not, and there are no corners, `delta` is a mere guess."""
        return any(gap.step or gap.excursion for gap in self.gaps)

    def shortfall(self, gap: GapRoots) -> float:
        """Give the log of the height that a gap needs for its step, over the height that it reaches."""
        return gap.log_height_needed() - gap.log_height(self.log_delta)

    def highest_peak(self, delta: float) -> float:
        """Foresee the amplitude's highest peak in any gap that has no cap, if the optimum is `delta`.

        It is seldom out by more than ten times. In a narrow gap it says only that there is no peak.
        """
        log_delta, highest = log(delta) if delta else -inf, -inf
        for gap in self.gaps:
            low, high = gap.below.limit if gap.below else 0.0, gap.above.limit if gap.above else NYQUIST
            if gap.log_cap == inf and (high - low) * self._problem.length > 2 * RESOLUTION:
                highest = max(highest, gap.log_height(log_delta))
        return exp(min(highest, _LARGEST_LOG)) / 2

    def _gaps(self) -> list[GapRoots]:
        problem = self._problem
        lows, highs = zip(*self.solid.values(), strict=True)
        stops = [low - RESOLUTION / problem.length for low in lows[1:]]
        highs = (*map(min, highs, stops), highs[-1])
        edges = [edge for pair in zip(lows, highs, strict=True) for edge in pair]
        bands = np.array(list(self.solid)).repeat(2)
        gains, weights = problem.target(Points(np.array(edges), bands))
        weights = np.fmin(np.fmax(weights, 1e-100), 1e100)  # one may be zero or infinite at an edge
        reaches = [_MOST_CARVED * (high - low) for low, high in zip(lows, highs, strict=True) for _ in range(2)]
        sides = list(
            map(Side, edges, edges, reaches, gains.tolist(), weights.tolist(), problem.constrained[bands].tolist())
        )
        gaps = [GapRoots(None, sides[0], 0.0)]
        for below, above in zip(sides[1:-1:2], sides[2::2], strict=True):
            gaps.append(GapRoots(below, above, (below.edge + above.edge) / 2, step=above.gain - below.gain))
        gaps.append(GapRoots(sides[-1], None, NYQUIST))
        for gap, direction in (gaps[0], 1), (gaps[-1], -1):
            if gap.centre in problem.basis.forced_zeros:  # the amplitude is odd about it
                gap.step = 2 * direction * gap.sides[0].gain
        for gap in gaps:
            if abs(gap.step) <= _LEAST_STEP * problem.extent[0]:
                gap.step = 0.0
        for index, tolerance in self.caps.items():
            gap = gaps[bisect_left(list(self.solid), index)]
            gap.log_cap = min(gap.log_cap, log(2 * tolerance))
        lone = [(at, float(sample(problem.bands[index].gain, np.array([at]))[0])) for index, at in self.points.items()]
        for frequency, gain in (*problem.exact_gains, *lone):
            gap = gaps[bisect_left(highs, frequency)]
            excursion = min(abs(gain - side.gain) for side in gap.sides)
            if (not gap.above or frequency < gap.above.limit) and excursion > _LEAST_STEP * problem.extent[0]:
                gap.excursion = max(gap.excursion, excursion)
        return gaps

    def _pairs(self) -> tuple[Array, Array]:
        """List every edge, in order, and its root."""
        edges = [edge for gap in self.gaps for edge in gap.edges]
        roots = [root for gap in self.gaps for root in gap.roots]
        return np.array(edges[1:-1]), np.array(roots[1:-1])

    def density(self, frequencies: Array) -> Array:
        """Evaluate the measure per unit of frequency, with a mass of 1 in all."""
        return _density(frequencies, *self._pairs())

    def _sweep(self) -> float:
        """Measure every rise, move every root, and return the largest error in height that was found."""
        edges, roots = self._pairs()
        ramps = roots - edges
        nodes = edges[:, None] + ramps[:, None] * _NODES
        density = _density(nodes.ravel(), edges, roots).reshape(nodes.shape)
        rises = (density * _WEIGHTS).sum(axis=1) * np.abs(ramps) * (pi * self._problem.length / 2)
        for side, rise in zip((side for gap in self.gaps for side in gap.sides), rises.tolist(), strict=True):
            side.rise = rise if isfinite(rise) else 0.0  # a root on its edge gives 0/0
        worst = self._estimate_delta() if self._problem.has_constraints else 0.0
        for gap in (gap for gap in self.gaps if len(gap.sides) == 2 or gap.log_cap < inf):
            slope = self._slope(gap)
            worst = max(worst, gap.open(self.log_delta, slope), gap.balance(self.log_delta, slope))
        return worst

    def _slope(self, gap: GapRoots) -> float:
        """Find π times the density of ripples that the other gaps leave here, from the rise that this one has."""
        (low, high), (first, last) = gap.edges, gap.roots
        usual = pi * self._problem.length
        ramps = (high - low) - (last - first)
        if ramps <= 0:
            return usual
        lopsided = max(abs(2 * gap.centre - low - high) / (high - low), sqrt(gap.opening))
        return max(2 * gap.rise / ramps / (1 + (pi / 2 - 1) * lopsided), usual / 100)

    def _estimate_delta(self) -> float:
        """Set δ to the least at which every step and corner can be made, and return how far it moved."""
        changes = []
        for gap in self.gaps:
            share = 1 - (gap.sides[0].constrained + gap.sides[-1].constrained) / 2
            if (gap.step or gap.excursion) and share:
                changes.append(self.shortfall(gap) / share)
        if not changes or self._is_delta_assumed:
            return 0.0
        if self.corner_delta:
            changes.append(log(self.corner_delta) - self.log_delta)
        self.log_delta += max(changes)
        return abs(max(changes))


def _delta_of_corners(problem: Problem, index: int) -> float:
    """Estimate the error that a band's corners force, from the part of its gain that turns faster than the ripples."""
    band, (low, high), ripple = problem.bands[index], problem.spans[index], 1 / problem.length
    if not band.knots or band.constrained:
        return 0.0
    knots = np.array(band.knots)
    knots = knots[(low + 2 * ripple < knots) & (knots < high - 2 * ripple)]
    fast = sum(tap * sample(band.gain, knots + shift * ripple) for shift, tap in enumerate(_HIGHPASS, -2))
    return float(np.abs(fast * sample(band.weight, knots)).max(initial=0.0))


def _caps(problem: Problem) -> dict[int, float]:
    """Give the tolerance of each constrained band that only keeps a gap in bounds."""
    caps = {}
    for index in problem.spans:
        if problem.constrained[index]:
            middle = Points(np.array([sum(problem.spans[index]) / 2]), np.array([index]))
            tolerance = 1 / max(float(problem.target(middle)[1][0]), 1e-100)
            if tolerance > _LOOSE * problem.extent[0]:
                caps[index] = tolerance
    return caps


def _density(frequencies: Array, edges: Array, roots: Array) -> Array:
    """Compute 2 ∏ √|(x − root)/(x − edge)|, where x = sin²πf and each difference keeps its relative accuracy."""
    count, every = len(frequencies), np.concatenate([frequencies, edges, roots])
    sines, cosines = np.sin(np.pi * every) ** 2, np.sin(np.pi * (NYQUIST - every)) ** 2
    products = np.empty(count)
    for block in blocks(count, 2 * len(edges)):
        differences = sines[block] * cosines[count:, None] - cosines[block] * sines[count:, None]
        products[block] = (differences[len(edges) :] / differences[: len(edges)]).prod(axis=0)
    density: Array = 2 * np.sqrt(np.abs(products))
    return density
