"""The one route from a target to the exchange and the linear program: a goal, with the way back to taps."""

from __future__ import annotations

from functools import partial

from remezcli.design.margins import Margin
from remezcli.design.reductions.base import Reduced, Reduction, Undo
from remezcli.design.reductions.halfband import HalfBandFold
from remezcli.design.reductions.sign import Negation
from remezcli.model.precision import ROUNDING_LEVEL
from remezcli.model.problem import Band, Problem
from remezcli.model.region import Duty, Region, times
from remezcli.model.target import Target
from remezcli.solvers.exchange.gridfree import Settings
from remezcli.solvers.goal import MOST_LINEAR_PROGRAM_TAPS, Goal
from remezcli.solvers.rescue import Optimum

_FIRST_GUESS = 1e-3  # of the scale: an everyday level, from which a goal that is not proportional starts
_ROUGH = Settings(tolerance=1e-2, max_iterations=30)
_TALLEST_POWER = 1e5  # over the gain squared: a gap so wide has many lobes, and one is all but sure to be negative
_LEAST_SLOPE_GAIN = 0.1  # see _rounding_level


def pose(target: Target, length: int, margin: Margin, relaxed: bool = False) -> Reduced:
    """Rewrite a target as a goal that a solver takes.

    With `relaxed`, conditions that are dear to impose are left out, and the undo checks them.
    """
    if target.structure.magnitude_only:
        target = target.with_gaps_held()  # as bands whose error is minimised, they would have to swing below zero
    posed = Reduced(_goal(target, length, margin), lambda found: found)
    for reduction in _reductions(target, relaxed):
        if reduction.accepts(target):
            inner = reduction.apply(posed.goal, target)
            undo = partial(_undo_both, inner.undo, posed.undo)
            posed = inner._replace(undo=undo, restriction=posed.restriction + inner.restriction)
    return posed


def pose_relaxed(target: Target, length: int, margin: Margin) -> Reduced | None:
    """Pose minimum phase with its gaps free, if the spec leaves them so and float64 can hold the peaks foreseen."""
    if not target.structure.magnitude_only or not target.gaps or target.gap_rule.constraint != "none":
        return None
    from remezcli.solvers.outlook import foresee

    posed = pose(target, length, margin, relaxed=True)
    peaks = foresee(posed.goal.problem(posed.goal.guess)).peaks if posed.goal.floor else ()
    return posed if all(peak.height < _TALLEST_POWER * target.largest_gain**2 for peak in peaks) else None


def most_taps(target: Target) -> int | None:
    """Give the longest filter that this target's solver takes, where that is less than a spec may ask."""
    needs_linear_program = target.structure.nyquist_factor and not HalfBandFold().accepts(target)
    return MOST_LINEAR_PROGRAM_TAPS if needs_linear_program else None


def refuse_if_too_long(target: Target, length: int) -> None:
    most = most_taps(target)
    if most and length > most:
        message = f"a filter of this kind is limited to {most:,} taps, and this needs {length:,}"
        raise target.place.error("kind", f"{message}. Widen the transition, or use a plain lowpass")


def _reductions(target: Target, relaxed: bool) -> list[Reduction]:
    reductions: list[Reduction] = [Negation(), HalfBandFold()]
    if target.structure.magnitude_only:  # imported late, as few runs need it
        from remezcli.design.reductions.squared import SquaredMagnitude

        reductions.append(SquaredMagnitude(relaxed))
    return reductions


def _undo_both(inner: Undo, outer: Undo, found: Optimum) -> Optimum | None:
    undone = inner(found)
    return outer(undone) if undone else None


def _goal(target: Target, length: int, margin: Margin) -> Goal:
    def bands_at(level: float) -> tuple[Band, ...]:
        regions = (region for region in target.regions(level) if region.duty is not Duty.CHECK)
        return tuple(_band(region, level, margin) for region in regions)

    structure = target.structure
    basis = structure.basis(length)
    minimised = tuple(band.as_band() for band in target.bands if band.duty is Duty.MINIMISE)
    problem = Problem(basis, minimised, target.pins, structure.nyquist_factor)
    floor = _rounding_level(target, problem)
    goal = Goal(
        basis, bands_at, floor, target.pins, structure.nyquist_factor, guess=_FIRST_GUESS * floor / ROUNDING_LEVEL
    )
    if not target.follows_level:
        return goal
    if floor and not target.holds_bands and not target.holds_gaps:
        # The optimum with free gaps is a lower bound, and usually a close one.
        free = _goal(target.with_gaps("none"), length, margin)
        goal = goal._replace(guess=free.solver(1.0).solve(_ROUGH).lower)
    return goal._replace(proportional=False)


def _band(region: Region, level: float, margin: Margin) -> Band:
    """Weight a region so that an error of 1 means this level, or if it is held, its limit less the margin."""
    allowed = 1 - margin.fraction_of(region) if region.duty is Duty.HOLD else level
    band = region.as_band()
    return band if allowed == 1 else band._replace(weight=times(band.weight, 1 / allowed))


def _rounding_level(target: Target, problem: Problem) -> float:
    """Find the weighted error below which float64 cannot tell one filter from another."""
    if not problem.spans:
        return 0.0
    gain = max(target.largest_gain, problem.extent[0])
    level = ROUNDING_LEVEL * gain * problem.extent[1]
    if target.structure.relative_error:
        # A relative error does not shrink with the gain, and its absolute rounding does, down to a point.
        return level * min(max(gain, _LEAST_SLOPE_GAIN), 1)
    return level
