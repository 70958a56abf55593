"""Following one run of the exchange, to tell when it should end."""

import numpy as np

from remezcli.model.precision import EPSILON, SOLVER_ROUNDING, SOLVER_WITHIN
from remezcli.model.problem import Problem
from remezcli.solvers.exchange.equiripple import DELTA_ROUNDING, Fit

# Constraints that leave the other bands an error of this many times the problem's scale count as out of reach:
# the filter would be a thousand times louder there than any band asks for.
_OUT_OF_REACH = 1e3

CLEAR_OF_NOISE = 8.0  # a figure has to be this many times the noise in it to be believed
_PURE_ROUNDING = 64 * EPSILON  # of the problem's scale: no iteration brings the noise lower
_LEAST_RISE = 1 + 1e-12  # of δ: a smaller one is rounding
_PATIENCE = 40  # iterations: a misplaced ripple can travel for this long before δ shows any gain
_PATIENCE_IN_NOISE = 4
_PATIENCE_NEAR_THE_END = 2  # once the filter is as near the optimum as is promised
_ITERATIONS_TO_ESTIMATE = 3  # after these δ is seldom far below the optimum
_COST_OF_CONSTRAINTS = 4.0  # an iterate is a little over its limits, and correcting that costs the others more


class Progress:
    """The latest iterate's δ, its `excess` over that δ and the `noise` in both, and the best of each so far."""

    def __init__(self, problem: Problem, tolerance: float, decide_at: float | None) -> None:
        self._problem, self._tolerance, self._decide_at = problem, tolerance, decide_at
        self._delta = self._best_delta = self._noise = 0.0
        self._merit = self._best_merit = -np.inf
        self._excess = self._best_excess = np.inf
        self._count = self._stalled = 0

    def note(self, fit: Fit, largest: float, rounding: float) -> None:
        """Take in an iterate, with its largest error and the rounding in evaluating it."""
        self._delta, self._merit = max(fit.delta, self._problem.forced_error), fit.merit
        self._noise = fit.misfit + rounding
        self._excess = largest - self._delta + self._noise
        delta_rose = self._delta > self._best_delta * (2.0 if self._delta_is_noise() else _LEAST_RISE)
        slack_fell = self._best_merit < self._merit < 0
        self._stalled = 0 if delta_rose or slack_fell or self._excess < self._best_excess / 2 else self._stalled + 1
        self._count += 1
        self._best_delta = max(self._best_delta, self._delta)
        self._best_merit = max(self._best_merit, self._merit)
        self._best_excess = min(self._best_excess, self._excess)

    def has_converged(self) -> bool:
        """Tell whether the run has answered what it was asked."""
        is_answered = self._is_within_tolerance() or self._is_as_near_as_rounding_allows() or self._is_decided()
        return bool(is_answered) and not self.is_infeasible()

    def has_failed(self) -> bool:
        """Tell whether the run has stalled, or has shown the constraints to be out of reach."""
        is_in_noise = self._excess_is_noise() or self._delta_is_noise()
        return self._stalled >= (_PATIENCE_IN_NOISE if is_in_noise else _PATIENCE) or self.is_infeasible()

    def has_come_close(self) -> bool:
        """Tell whether some iterate's error was within twice its δ."""
        return self._best_excess < self._best_delta

    def is_infeasible(self) -> bool:
        """Tell whether the constraints force so large a δ that they count as out of reach."""
        return self._problem.has_constraints and self._merit > _OUT_OF_REACH * self._problem.scale

    def _is_within_tolerance(self) -> bool:
        return self._excess <= self._tolerance * self._delta + DELTA_ROUNDING * self._problem.scale

    def _is_as_near_as_rounding_allows(self) -> bool:
        """Tell whether the filter is as near the optimum as is promised, and more iterations would not help."""
        scale = self._problem.scale
        if self._excess > SOLVER_WITHIN * self._delta + SOLVER_ROUNDING * scale:
            return False
        # Where an exact point sets the error, points close in on it from both sides, and each step adds to the noise.
        is_forced = self._delta == self._problem.forced_error > 0
        is_pure_rounding = self._excess_is_noise() and self._noise < _PURE_ROUNDING * scale
        return self._stalled >= _PATIENCE_NEAR_THE_END or is_forced or is_pure_rounding

    def _is_decided(self) -> bool:
        """Tell whether the optimum is known to lie on one side of `decide_at`, and its size is roughly known too."""
        if self._decide_at is None:
            return False
        delta, excess = self._delta, self._excess
        if max(self._merit, self._problem.forced_error) > self._decide_at + DELTA_ROUNDING * self._problem.scale:
            return excess < delta / 2 or self._count >= _ITERATIONS_TO_ESTIMATE
        reach = _COST_OF_CONSTRAINTS * excess if self._problem.has_constraints else excess
        return delta + reach < self._decide_at and excess < delta

    def _delta_is_noise(self) -> bool:
        return self._delta < CLEAR_OF_NOISE * self._noise

    def _excess_is_noise(self) -> bool:
        # A first iterate's noise is mostly that of having no filter to correct, unless it is small anyway.
        noise_will_stay = self._count > 1 or CLEAR_OF_NOISE * self._noise < SOLVER_ROUNDING * self._problem.scale
        return self._excess < CLEAR_OF_NOISE * self._noise and noise_will_stay
