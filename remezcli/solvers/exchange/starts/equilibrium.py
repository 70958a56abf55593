"""A first reference from the phase of the optimum's ripples, as theory has it, in O(√r) quadrature nodes.

The phase follows the equilibrium measure (potential.py), bent by the steps in gain (hankel.py). There is a point
wherever it is a whole number of ripples, and the point nearest each gap is drawn onto the band's edge.
"""

from math import atan2, exp, pi, sqrt
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import NYQUIST, Array
from remezcli.model.problem import NO_POINTS, Points, Problem
from remezcli.solvers.exchange.starts.hankel import GainStep, phase_shift
from remezcli.solvers.exchange.starts.potential import RESOLUTION, GapRoots, Potential

_NARROW_GAP = 0.5  # in ripples: the ripples run on across a narrower one, unless the gain steps
_MOST_STEPS = 12  # only the hardest few bend the phase far from their own gaps
_LEAST_RISE = 0.2  # in nepers: a gap with less is too narrow for the theory, and is taken to have this much
_WHOLE = 1e-9  # in ripples: a phase this near a whole number is one, but for rounding


class _Stretch(NamedTuple):
    """An interval that holds ripples, and the gap at each end if a point belongs on that end."""

    low: float
    high: float
    below: GapRoots | None
    above: GapRoots | None


def equilibrium_reference(problem: Problem, potential: Potential) -> Points:
    """Place a first reference, or none if one-point bands leave no way to. Very narrow bands may repeat a point."""
    margin, solid = RESOLUTION / problem.length, potential.solid.values()
    # A band that is a mere point holds one, unless it lies on the edge of another.
    lone = [at for at in potential.points.values() if not any(a - margin <= at <= b + margin for a, b in solid)]
    count = problem.basis.terms + 1 - len(lone)
    if count < 0 or (count and not solid):
        return NO_POINTS
    frequencies = np.concatenate([_on_ripples(problem, potential, count) if count else [], lone])
    frequencies.sort()
    return problem.without_exact_points(problem.locate(frequencies))


def _on_ripples(problem: Problem, potential: Potential, count: int) -> Array:
    """Place `count` points, one wherever the phase is a whole number of ripples."""
    stretches = _stretches(problem, potential)
    nodes, angles, bounds = _measure(potential, stretches, 1 / problem.length)
    # A forced zero lies half a ripple from the nearest extremum.
    first, last = (0.5 * _has_zero_at(problem, end) for end in (0.0, NYQUIST))
    ripples = count - 1 + first + last
    phase = ripples / pi * angles - first

    gap_angles = {id(each.below): angles[bounds[at]] for at, each in enumerate(stretches)}
    gap_angles[id(potential.gaps[-1])] = pi
    stepped = [gap for gap in potential.gaps if gap.step and not gap.reaches_cap]
    stepped = sorted(stepped, key=potential.shortfall, reverse=True)[:_MOST_STEPS]
    if stepped and ripples:
        hardest = potential.shortfall(stepped[0])
        steps = [
            _step(gap, gap_angles[id(gap)], ripples, first, exp(potential.shortfall(gap) - hardest)) for gap in stepped
        ]
        phase += phase_shift(steps, angles)
    for stretch, start, stop in zip(stretches, bounds, bounds[1:], strict=False):
        _draw_to_edges(phase[start:stop], angles[start:stop], ripples, stretch)
    placed: Array = np.interp(np.arange(float(count)), np.maximum.accumulate(phase), nodes)
    return placed


def _stretches(problem: Problem, potential: Potential) -> list[_Stretch]:
    def if_open(gap: GapRoots) -> GapRoots | None:
        low, high = gap.edges
        return gap if gap.step or (high - low) * problem.length > _NARROW_GAP else None

    stretches = []
    for gap, following in zip(potential.gaps, [*potential.gaps[1:], None], strict=True):
        if gap.reaches_cap:
            stretches.append(_Stretch(max(gap.roots[0], 0.0), min(gap.roots[1], NYQUIST), None, None))
        if following:
            stretches.append(_Stretch(gap.edges[1], following.edges[0], if_open(gap), if_open(following)))
    return stretches


def _measure(potential: Potential, stretches: list[_Stretch], ripple: float) -> tuple[Array, Array, list[int]]:
    """Give nodes across the stretches, π times the measure below each, and where each stretch's nodes start."""
    nodes, middles, widths, bounds = [], [], [], [0]
    for low, high, _, _ in stretches:
        cells = int(24 + 16 * sqrt((high - low) / ripple))
        sines = np.sin(np.arange(2.0 * cells + 1) * (pi / (4 * cells)))
        spaced = low + (high - low) * sines**2  # crowded, to take away the square root at each end
        spaced[-1] = high
        nodes.append(spaced[::2])
        middles += [spaced[1:2], spaced[1::2]]
        widths += [np.zeros(1), sines[1::2] * sines[-2::-2] * ((high - low) / cells)]
        bounds.append(bounds[-1] + cells + 1)
    mass = (potential.density(np.concatenate(middles)) * np.concatenate(widths)).cumsum()
    return np.concatenate(nodes), mass * (pi / mass[-1]), bounds


def _has_zero_at(problem: Problem, end: float) -> bool:
    """Tell whether the weighted error must vanish at this end. A relative error can cancel a forced zero."""
    if end not in problem.basis.forced_zeros:
        return False
    band = (max if end else min)(problem.spans)
    low, high = problem.spans[band]
    if not problem.bands[band].relative or not problem.is_near_forced_zero(high if end else low):
        return True
    pair = np.clip([end, abs(end - 1 / problem.length)], low, high)
    reach = problem.target(Points(pair, np.array([band, band])))[1] * problem.basis.factor(pair)
    return bool(reach[0] < 0.5 * reach[1])


def _step(gap: GapRoots, angle: float, ripples: float, first: float, error: float) -> GainStep:
    """Describe a gap's step as it acts from afar: as a pole at half the gap's rise."""
    damping = max(gap.rise, _LEAST_RISE) / (2 * ripples)
    phase = ripples * angle - pi * first
    if len(gap.sides) == 1:  # the pole is its own conjugate
        return GainStep(angle, damping, phase, error / 2 * np.sign(gap.step))
    # With the root off centre, the nearer band takes more of the ripple that the step draws.
    low, high = gap.edges
    across = min(max((gap.centre - low) / (high - low), 0.1), 0.9)
    phase += 2 * atan2(sqrt(1 - across), sqrt(across)) - pi / 2
    return GainStep(angle, damping, phase, error * np.sign(gap.step))


def _draw_to_edges(phase: Array, angles: Array, ripples: float, stretch: _Stretch) -> None:
    """Bend a stretch's phase near each gap, so that it is whole on the edge."""
    first, last = np.ceil(phase[0] - _WHOLE), np.floor(phase[-1] + _WHOLE)
    if last <= first:
        return
    width = angles[-1] - angles[0]
    for gap, bend, far_end in (stretch.below, first - phase[0], -1), (stretch.above, last - phase[-1], 0):
        if gap and bend:
            reach = max(gap.rise / 2.4, pi * abs(bend)) / (ripples * width)  # fitted to a lone step's phase
            nearness = np.abs(angles - angles[far_end]) / width
            phase += bend * nearness * np.exp((nearness - 1) / reach)
