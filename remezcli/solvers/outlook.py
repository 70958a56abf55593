"""What can be told of a problem's optimum before any exchange: its error, its peaks, and whether float64 holds it."""

from typing import NamedTuple

from remezcli.model.precision import EPSILON, ROUNDING_LEVEL, SOLVER_ROUNDING, SOLVER_WITHIN
from remezcli.model.problem import Problem
from remezcli.solvers.exchange.solve import Solver

_MISESTIMATE = 300.0  # the most that a foreseen error or peak is out by, in all but one random spec in a thousand
_UTMOST_MISESTIMATE = 1e6  # and in those, which have bands far narrower than a ripple


class Outlook(NamedTuple):
    """Estimates, from Green's function of the bands. They guide the work, and prove nothing."""

    delta: float  # the optimum's weighted error; with no step or corner in the gain, only a lower bound on it
    peak: float  # the highest in any transition band or unspecified end that no constrained band covers
    is_below_rounding: bool  # the length is clearly more than the problem can use
    swamping: float  # the rounding that this peak causes in the bands, over what an optimum may be missed by

    @property
    def is_too_tall(self) -> bool:
        """Whether float64 is most unlikely to hold the optimum."""
        return self.swamping > _MISESTIMATE

    @property
    def is_far_too_tall(self) -> bool:
        """Whether it is not even worth a try."""
        return self.swamping > _UTMOST_MISESTIMATE


def foresee(problem: Problem) -> Outlook:
    """Estimate a problem's optimum, for about the cost of half an iteration."""
    return outlook_of(Solver(problem))


def outlook_of(solver: Solver) -> Outlook:
    """Estimate the optimum of a solver's problem. The solver keeps what was worked out, for its own run."""
    problem, potential = solver.problem, solver.potential
    delta = potential.delta if potential.has_steps else max(solver.first_delta(), potential.corner_delta)
    # Steps and corners are not all that sets the error: a sloped band can keep it far above their share.
    is_below_rounding = potential.has_steps and delta < ROUNDING_LEVEL * problem.scale / _MISESTIMATE
    if is_below_rounding and (proven := solver.first_delta()):
        delta, is_below_rounding = proven, False
    peak = potential.highest_peak(delta)
    noise = EPSILON * problem.extent[1] * peak
    allowed = SOLVER_WITHIN * delta + SOLVER_ROUNDING * problem.scale
    return Outlook(delta, peak, is_below_rounding, noise / allowed if noise else 0.0)
