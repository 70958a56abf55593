"""The first step of the route: a target as the problem that a solver takes, with the way back to taps."""

from remezcli.design.single.halfband import halved
from remezcli.design.single.margins import Margin
from remezcli.model.formulation import formulated_bands, formulated_regions, tap_space
from remezcli.model.precision import ROUNDING_LEVEL
from remezcli.model.problem import Band, DeltaBands, Problem
from remezcli.model.region import Requirement
from remezcli.model.symmetry import Symmetry
from remezcli.model.target import Target
from remezcli.solvers.delta_search import minimise
from remezcli.solvers.loop import Formulation, Settings

_FIRST_GUESS = 1e-3  # of the scale: an everyday δ, from which a problem whose bands follow δ starts
_ROUGH = Settings(tolerance=1e-2, max_iterations=30)


def formulate(target: Target, length: int, margin: Margin, relaxed: bool = False) -> Formulation:
    """Formulate a target, with its constraints kept `margin` inside.

    With `relaxed`, conditions that are dear to impose are left out, and the problem serves only for a lower bound.
    """
    if target.structure.magnitude_only and target.objective == "minimax" and target.largest_gain > 0:
        from remezcli.design.single.squared_magnitude import squared_magnitude  # late: only minimum phase needs it

        # If the error of Type A or B bands were minimised, |H|² would have to swing below zero in them.
        target = target.with_transitions_constrained()
        return squared_magnitude(_problem(target, length, margin), target, relaxed)
    if target.is_halved:
        return halved(_problem(target, length, margin))
    return Formulation(_problem(target, length, margin))


def _problem(target: Target, length: int, margin: Margin) -> Problem:
    def bands_at(delta: float) -> tuple[Band, ...]:
        """Weight each region so that an error of 1 means this δ, or for a constraint its limit less the margin."""
        regions = formulated_regions(target, delta)
        allowed = [
            1 - margin.fraction_of(region) if region.requirement is Requirement.CONSTRAINT else delta
            for region in regions
        ]
        bands = formulated_bands(target, regions, length)
        return tuple(band.weighted(1 / each) for band, each in zip(bands, allowed, strict=True))

    problem = Problem(tap_space(target, length, margin.of_conditions), bands_at(1.0))
    if not target.follows_delta:
        return problem
    guess = _FIRST_GUESS * problem.floor / ROUNDING_LEVEL
    if problem.floor and not target.constrains_bands and not target.constrains_transitions:
        # The optimum with free transition bands is a lower bound, and usually a close one.
        guess = minimise(_problem(target.with_transitions("none"), length, margin), _ROUGH).lower
    return Problem(problem.space, problem.bands, DeltaBands(bands_at, guess), problem.floor)


def can_be_foreseen(target: Target) -> bool:
    """Tell whether `foresee` applies to a target's own problem: it knows the minimax amplitude of real taps."""
    return target.objective == "minimax" and target.structure.symmetry is not Symmetry.NONE
