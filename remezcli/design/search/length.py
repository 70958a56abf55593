"""The shortest length that meets the limits.

Any reference whose level is over 1 proves a length too short. So the search first walks by the levels of first
references alone, which are cheap, and only then solves, from the shortest length that they leave open.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from math import pi

from remezcli.design.estimate import hardest_step, herrmann, kaiser
from remezcli.design.fixed_length import design_at, verified
from remezcli.design.ideal import Ideal, goal_of, settings_of
from remezcli.design.result import Design, Options, Trial
from remezcli.model.problem import Array
from remezcli.solvers.bracket import Probe, first_enough
from remezcli.solvers.exchange.solve import Solver
from remezcli.solvers.goal import MOST_LINEAR_PROGRAM_TAPS
from remezcli.solvers.loop import Iteration
from remezcli.spec.expansion import expanded, is_plain_halfband, with_mirror
from remezcli.spec.keys import MOST_TAPS
from remezcli.spec.lengths import allowed_lengths
from remezcli.spec.model import Spec, Transition

_FAR_PAST = 2  # times max_taps: no formula is out by this much on a long filter
_MINIMUM_PHASE_SAVING = 0.8
_CLEAR = 1e-4  # an error this far under its limit needs no second measurement to count, unless it is the answer
_SLOPE = 1.68  # Kaiser's 14.6 dB, in nepers, per tap and per cycle/sample of transition


def estimated_length(spec: Spec) -> tuple[float, float]:
    """A first guess, and the expected fall of the log of the error per tap."""
    step = hardest_step(spec)
    if step is None:
        return 16.0, pi / 20
    guess = max((kaiser(step) + herrmann(step)) / 2, 1.0)
    return guess * (_MINIMUM_PHASE_SAVING if spec.phase == "minimum" else 1), _SLOPE * step.width


def is_far_too_long(spec: Spec) -> bool:
    return estimated_length(spec)[0] > _FAR_PAST * spec.max_taps + 64


def _refuse_if_far_too_long(spec: Spec) -> None:
    if is_far_too_long(spec) and (step := hardest_step(spec)):
        guess = estimated_length(spec)[0]
        last_resort = "raise max_taps" if guess < MOST_TAPS else "filter in stages"
        raise spec.error(
            "max_taps",
            f"the limits need about {guess:,.0f} taps, far past max_taps = {spec.max_taps:,}, because of the gap from "
            f"{step.edges[0]:.12g} to {step.edges[1]:.12g}. Widen that gap, relax the limits, or {last_resort}",
        )


def shortest_float(spec: Spec, options: Options) -> Design:
    """In float64. If no length in the budget meets the limits, the best of the longest."""
    _refuse_if_far_too_long(spec)
    search = _Search(spec, options)
    length = search.shortest()
    lengths = [length] if length else [lengths[-1] for lengths in search.ranges]
    design = min(map(search.design, lengths), key=lambda design: design.measurement.worst_ratio)
    return replace(design, lengths_tried=tuple(search.trials.values()))


class _ProvedShort(Exception):
    pass


class _Search:
    def __init__(self, spec: Spec, options: Options) -> None:
        self._spec, self._options = spec, options
        self._guess, self._slope = estimated_length(spec)
        self._folds = is_plain_halfband(expanded(spec))
        budget = spec.max_taps
        if spec.factor and not self._folds:
            goal_of(expanded(spec), int(0.8 * self._guess) | 1, 0.0)  # refuses what is past its limit
            budget = min(budget, MOST_LINEAR_PROGRAM_TAPS)
        self.ranges = [lengths for lengths in allowed_lengths(spec, budget) if lengths]
        if not self.ranges:
            raise spec.error("multiple_of", f"leaves no length up to {budget:,}, the limit for this kind. Lower it")
        self.trials: dict[int, Trial] = {}
        self._designs: dict[int, Design] = {}
        self._limits_alone = _limits_alone(spec)
        self._solved: dict[int, Ideal] = {}
        self._opened: dict[int, Solver] = {}  # by parity: the solver, with its start, of the first open length

    def shortest(self) -> int | None:
        if self._spec.phase == "minimum" or self._folds:
            return self._first(self.ranges, self._guess)
        # Each parity's first open length, or one past the other's. The nearer is solved first.
        opened: list[range] = []
        for lengths in self.ranges:
            past = opened[0].start if opened else lengths.stop
            earlier = range(lengths.start, min(past, lengths.stop), lengths.step)
            first = first_enough(self._bound, earlier, past - 1 if opened else self._guess, self._slope)
            opened += filter(
                None, [range(first or earlier.start + len(earlier) * earlier.step, lengths.stop, lengths.step)]
            )
        self.trials = {length: trial for length, trial in self.trials.items() if not trial.met}
        opened.sort(key=lambda lengths: lengths.start)
        return self._first(opened, 0)

    def _first(self, ranges: list[range], guess: float) -> int | None:
        best = None
        for lengths in ranges:
            shorter = range(lengths.start, min(lengths.stop, best or lengths.stop), lengths.step)
            best = first_enough(self._solve, shorter, best - 1 if best else guess, self._slope) or best
        return best

    def _bound(self, length: int) -> Probe:
        self._options.announce(f"trying {length:,} taps")
        solver = Solver(goal_of(self._limits_alone, length, 0.0).problem(1.0))
        level = solver.first_level() if solver.problem.spans else 0.0
        self.trials[length] = Trial(length, level, level <= 1)
        if level <= 1 and self._spec.transition.constraint == "none":
            self._opened[length % 2] = solver
        return Probe(level <= 1, level)

    def _solve(self, length: int) -> Probe:
        ratio = self._plain_ratio(length) if self._is_plain() else None
        if ratio is None:
            design = self.design(length)
            self.trials[length] = Trial(length, design.measurement.worst_ratio, design.met)
        else:
            self.trials[length] = Trial(length, ratio, ratio <= 1)
        return Probe(self.trials[length].met, self.trials[length].ratio)

    def _is_plain(self) -> bool:
        """Whether the design is the minimax filter of the limits alone."""
        spec = self._spec
        unweighted = not any(band.weight for band in spec.bands)
        return unweighted and spec.phase == "linear" and not spec.factor and spec.solver.algorithm == "auto"

    def _plain_ratio(self, length: int) -> float | None:
        """The same run as a design at this length makes, broken off once its level proves the length too short.

        None if it takes the whole design, measured, to tell.
        """
        spec, seen = self._spec, []
        goal = goal_of(expanded(spec), length, 0.0)
        if not goal.floor:
            return None
        solver = self._opened.pop(length % 2, None)
        if solver is None or solver.problem.basis.length != length:
            solver = Solver(goal.problem(1.0))

        def watch(iteration: Iteration, series: Callable[[], Array]) -> None:
            seen.append(iteration)
            if self._options.watch:
                self._options.watch(iteration, series)
            if iteration.levelled > 1 + goal.floor and (len(seen) > 1 or iteration.gap < 0.1):
                raise _ProvedShort

        self._options.announce(f"designing {length:,} taps")
        try:
            solution = solver.solve(settings_of(spec, watch))
        except _ProvedShort:
            return seen[-1].levelled
        if not solution.converged or solution.upper <= 2 * goal.floor:
            return None
        self._solved[length] = Ideal(spec.sign * goal.basis.taps(solution.series) + 0.0, solution)
        return solution.upper if solution.upper < 1 - _CLEAR - 10 * goal.floor else None

    def design(self, length: int) -> Design:
        if length in self._solved and length not in self._designs:
            self._designs[length] = verified(self._spec, self._solved[length])
        if length not in self._designs:
            self._designs[length] = design_at(self._spec, length, self._options)
        return self._designs[length]


def _limits_alone(spec: Spec) -> Spec:
    """No filter for the spec is shorter than the shortest for this."""
    bands = tuple(band._replace(weight=None) for band in with_mirror(spec).bands if band.limit)
    return replace(spec, bands=bands, transition=Transition(), factor=None)
