"""The shortest length that meets the limits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from math import pi

from remezcli.core.bracket import Probe, first_enough
from remezcli.core.gridfree import Settings
from remezcli.design.estimate import hardest_step, herrmann, kaiser
from remezcli.design.fixed_length import design_at
from remezcli.design.ideal import MOST_LINEAR_PROGRAM_TAPS, goal_of
from remezcli.design.result import Design, Options, Trial
from remezcli.spec.expansion import expanded, follows_level, is_plain_halfband, with_mirror
from remezcli.spec.keys import MOST_TAPS
from remezcli.spec.lengths import allowed_lengths
from remezcli.spec.model import SolverOptions, Spec, Transition

_FAR_PAST = 2  # times max_taps: no formula is out by this much on a long filter
_MINIMUM_PHASE_SAVING = 0.8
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
        mend = "Widen that gap, relax the limits" + (
            ", or raise max_taps" if guess < MOST_TAPS else ", or filter in stages"
        )
        raise spec.error(
            "max_taps",
            f"the limits need about {guess:,.0f} taps, far past max_taps = {spec.max_taps:,}, because of the gap from "
            f"{step.edges[0]:.12g} to {step.edges[1]:.12g}. {mend}",
        )


def shortest_float(spec: Spec, options: Options) -> Design:
    """In float64. If no length in the budget meets the limits, the best of the longest."""
    _refuse_if_far_too_long(spec)
    search = _Search(spec, options)
    length = None
    if spec.phase == "linear" and not is_plain_halfband(expanded(spec)):
        # No filter is shorter than the shortest for the limits alone, and usually that is the answer.
        length = search.first(search.bound)
        if length is None or not search.solve(length).enough:
            known_short = spec.max_taps if length is None else length - 1
            length = search.first(search.solve, known_short)
    else:
        length = search.first(search.solve)
    if length is None:
        length = min((lengths[-1] for lengths in search.ranges), key=lambda length: search.solve(length).error)
    return replace(search.designs[length], lengths_tried=tuple(search.trials.values()))


class _Search:
    def __init__(self, spec: Spec, options: Options) -> None:
        self._spec, self._options = spec, options
        budget = spec.max_taps
        if spec.factor and not is_plain_halfband(expanded(spec)):
            goal_of(expanded(spec), int(0.8 * estimated_length(spec)[0]) | 1, 0.0)  # refuses what is past its limit
            budget = min(budget, MOST_LINEAR_PROGRAM_TAPS)
        self.ranges = [lengths for lengths in allowed_lengths(spec, budget) if lengths]
        self.trials: dict[int, Trial] = {}
        self.designs: dict[int, Design] = {}
        self._limits_alone = _limits_alone(spec)

    def first(self, probe: Callable[[int], Probe], known_short: int = 0) -> int | None:
        guess, slope = estimated_length(self._spec)
        guess = known_short + 1 if known_short else guess
        best = None
        for lengths in self.ranges:
            shorter = range(lengths.start, min(lengths.stop, best or lengths.stop), lengths.step)
            best = first_enough(probe, shorter, best - 1 if best else guess, slope, known_short) or best
        return best

    def bound(self, length: int) -> Probe:
        """Any reference with a level over 1 proves a length too short, so most runs stop after a step or two."""
        self._options.announce(f"trying {length:,} taps")
        goal = goal_of(self._limits_alone, length, 0.0)
        if not goal.floor:
            return Probe(True, 0.0)
        solution = goal.solver(1.0).solve(Settings(decide_at=1.0, watch=self._options.watch))
        enough = solution.lower <= 1 and not (
            solution.converged and solution.upper > 1 + 1e-3 * (solution.lower < 0.99)
        )
        self.trials[length] = Trial(length, solution.lower, enough)
        return Probe(enough, solution.lower if solution.converged or not enough else float("nan"))

    def solve(self, length: int) -> Probe:
        if length not in self.designs:
            self.designs[length] = design_at(self._spec, length, self._options)
        design = self.designs[length]
        ratio = design.measurement.worst_ratio
        self.trials[length] = Trial(length, ratio, design.met)
        return Probe(design.met, ratio)


def _limits_alone(spec: Spec) -> Spec:
    bands = tuple(band._replace(weight=None) for band in with_mirror(spec).bands if band.limit)
    transition = Transition() if follows_level(spec) else spec.transition
    return expanded(replace(spec, bands=bands, transition=transition, solver=SolverOptions()))
