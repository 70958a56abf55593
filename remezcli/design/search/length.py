"""The shortest length that meets the limits, in float64.

Any reference whose level is over 1 proves a length too short. So the search first walks by the levels of first
references alone, which are cheap, and only then runs the exchange, from the shortest length that they leave open.
"""

from __future__ import annotations

from dataclasses import replace

from remezcli.design.estimate import estimated_length, hardest_step
from remezcli.design.fixed_length import design_at
from remezcli.design.ideal import settings_of
from remezcli.design.job import Job
from remezcli.design.margins import NO_MARGIN
from remezcli.design.posing import most_taps, pose, pose_relaxed, refuse_if_too_long
from remezcli.design.result import Design, Trial
from remezcli.model.evidence import Scope, Shortest
from remezcli.model.problem import Points
from remezcli.model.structures.multiband import Multiband
from remezcli.model.target import Target
from remezcli.solvers.bracket import Probe, first_enough
from remezcli.solvers.exchange.solve import Solver
from remezcli.solvers.outlook import outlook_of
from remezcli.spec.keys import MOST_TAPS
from remezcli.spec.lengths import allowed_lengths

_FAR_PAST = 2  # times max_taps: no formula is out by this much on a long filter
_SHORT_FILTER = 64  # taps: the formulas' error on a short one
_MOST_FREE_TRIALS = 6
_SURELY_NEEDED = 0.8  # of the estimated length


def shortest_float(job: Job) -> Design:
    """Find the shortest design that meets the limits; if none in the budget does, the best of the longest."""
    _refuse_if_far_too_long(job)
    if job.target.structure.complex_error:
        from remezcli.design.phased.search import shortest_phased

        return shortest_phased(job)
    return _Search(job).result()


def is_far_too_long(job: Job) -> bool:
    return estimated_length(job.target, job.spec.parity).taps > _FAR_PAST * job.spec.max_taps + _SHORT_FILTER


def _refuse_if_far_too_long(job: Job) -> None:
    spec = job.spec
    guess = estimated_length(job.target, spec.parity).taps
    if is_far_too_long(job) and (step := hardest_step(job.target, spec.parity)):
        last_resort = "raise max_taps" if guess < MOST_TAPS else "filter in stages"
        raise spec.error(
            "max_taps",
            f"the limits need about {guess:,.0f} taps, far past max_taps = {spec.max_taps:,}, because of the gap from "
            f"{step.edges[0]:.12g} to {step.edges[1]:.12g}. Widen that gap, relax the limits, or {last_resort}",
        )
    refuse_if_too_long(job.target, int(_SURELY_NEEDED * guess) | 1)


class _Search:
    def __init__(self, job: Job) -> None:
        self._job = job
        self._guess, self._slope = estimated_length(job.target, job.spec.parity)
        budget = min(job.spec.max_taps, most_taps(job.target) or MOST_TAPS)
        self._ranges = [lengths for lengths in allowed_lengths(job.spec, budget) if lengths]
        if not self._ranges:
            raise job.spec.error("multiple_of", f"leaves no length up to {budget:,}, the limit for this kind. Lower it")
        self._limits = job.target.limits_alone()
        self._relaxation = _relaxation(self._limits)
        self._trials: dict[int, Trial] = {}
        self._proofs_with_ceilings: set[int] = set()  # lengths ruled out only under minimum phase's own ceilings
        self._last_reference: Points | None = None  # from which the next length can start
        self._designs: dict[int, Design] = {}

    def result(self) -> Design:
        ranges = self._open_lengths()
        if ranges and self._job.spec.solver.uses_a_grid:
            # What a grid still misses this far past the optimum's length is between its points, at any length.
            stop = _FAR_PAST * ranges[0].start + _SHORT_FILTER
            ranges, self._ranges = _below(ranges, stop), _below(self._ranges, stop)
        length = self._first_that_meets(ranges)
        if length and self._limits.structure.magnitude_only:
            length = self._shorter_with_free_gaps(length)
        while length and not self._design(length).met:  # the exchange saw it meet the limits by a hair
            length = self._first_that_meets(ranges)
        if length is None:
            nearest = min((self._design(lengths[-1]) for lengths in self._ranges), key=_worst_ratio)
            return replace(nearest, lengths_tried=tuple(self._trials.values()))
        shortest = Shortest.PROVEN if self._shorter_ones_are_ruled_out(length) else Shortest.FOUND
        return replace(self._design(length), lengths_tried=tuple(self._trials.values()), shortest=shortest)

    def _open_lengths(self) -> list[range]:
        """Drop from each range the lengths that first references rule out. The range that starts lower comes first."""
        opened: list[range] = []
        for lengths in self._ranges:
            # Only the lengths below those that another range has open can matter yet.
            stop = min([lengths.stop, *(other.start for other in opened)])
            candidates = range(lengths.start, stop, lengths.step)
            first = first_enough(self._probe_first_reference, candidates, stop if opened else self._guess, self._slope)
            rest = lengths[len(candidates) :] if first is None else lengths[lengths.index(first) :]
            if rest:
                opened.append(rest)
        return sorted(opened, key=lambda lengths: lengths.start)

    def _first_that_meets(self, ranges: list[range]) -> int | None:
        best = None
        for lengths in ranges:
            shorter = range(lengths.start, min(lengths.stop, best or lengths.stop), lengths.step)
            best = first_enough(self._probe, shorter, best or lengths.start, self._slope) or best
        return best

    def _shorter_ones_are_ruled_out(self, length: int) -> bool:
        """Tell whether each range's last length below this one, or a longer one, is proven too short."""
        proven = {trial.taps for trial in self._trials.values() if trial.proven_short}
        if self._design(length).optimum_bound.scope is not Scope.BOUNDED_GAPS:
            proven -= self._proofs_with_ceilings
        for lengths in self._ranges:
            shorter = range(lengths.start, min(length, lengths.stop), lengths.step)
            if shorter and not any(each >= shorter[-1] and each in lengths for each in proven):
                return False
        return True

    def _probe_first_reference(self, length: int) -> Probe:
        self._job.options.announce(f"trying {length:,} taps")
        posed = pose(self._relaxation, length, NO_MARGIN, relaxed=True)
        problem = posed.goal.problem(1.0)
        level = Solver(problem).first_level() if problem.spans and posed.goal.floor else 0.0
        if level > 1:
            self._trials[length] = Trial(length, level, met=False, proven_short=level > 1 + posed.restriction)
        return Probe(level <= 1, level)

    def _probe(self, length: int) -> Probe:
        if length not in self._trials:
            trial = self._decide(length)
            if trial is None or (trial.met and not self._meets_whenever_any_filter_does()):
                self._design(length)
            else:
                self._trials[length] = trial
        return Probe(self._trials[length].met, self._trials[length].ratio)

    def _decide(self, length: int) -> Trial | None:
        """Run the exchange on the limits alone, until it shows whether any filter meets them; None if it cannot."""
        self._job.options.announce(f"trying {length:,} taps")
        posed = pose(self._limits, length, NO_MARGIN)
        if not posed.goal.floor:
            return None
        solver = posed.goal.solver(1.0)
        if isinstance(solver, Solver) and not solver.problem.has_held and outlook_of(solver).is_too_tall:
            return None
        solution = solver.solve(settings_of(self._job)._replace(decide_at=1.0), self._last_reference)
        self._last_reference = solution.reference if solution.converged and isinstance(solver, Solver) else None
        rounding = posed.goal.floor if posed.goal.proportional else 0.0
        if solution.lower > 1 + rounding:
            if self._limits.structure.magnitude_only and solver.problem.held[solution.reference.band].any():
                self._proofs_with_ceilings.add(length)
            return Trial(
                length, solution.lower, met=False, proven_short=solution.lower > 1 + rounding + posed.restriction
            )
        if solution.converged and solution.upper < 1:
            return Trial(length, (solution.lower + solution.upper) / 2, met=True)
        return None

    def _shorter_with_free_gaps(self, length: int) -> int:
        """Try the lengths just below one found for minimum phase, with no ceiling on the gaps.

        Free gaps serve only at lengths where |H|² happens to stay above zero in them, so they cannot be bisected.
        """
        (lengths,) = self._ranges
        promising = []
        for shorter in reversed(lengths[: lengths.index(length)][-_MOST_FREE_TRIALS:]):
            posed = pose_relaxed(self._limits, shorter, NO_MARGIN)
            is_settled = shorter in self._trials and shorter not in self._proofs_with_ceilings
            if posed is None or (is_settled and shorter not in self._designs):
                break
            self._job.options.announce(f"trying {shorter:,} taps with free gaps")
            solution = posed.goal.solve_at(1.0, settings_of(self._job)._replace(decide_at=1.0))
            if solution.lower > 1:
                is_proven = solution.lower > 1 + posed.restriction
                self._trials[shorter] = Trial(shorter, solution.lower, met=False, proven_short=is_proven)
                self._proofs_with_ceilings.discard(shorter)
                break
            if solution.converged and posed.admits(solution):
                promising.append(shorter)
        return next((shorter for shorter in reversed(promising) if self._design(shorter).met), length)

    def _meets_whenever_any_filter_does(self) -> bool:
        """Tell whether the design is steered by the limits alone, and by a solver that reaches their optimum."""
        return not self._job.target.has_weights and not self._job.spec.solver.uses_a_grid

    def _design(self, length: int) -> Design:
        if length not in self._designs:
            design = self._designs[length] = design_at(self._job, length)
            was_proven = length in self._trials and self._trials[length].proven_short
            self._trials[length] = Trial(length, _worst_ratio(design), design.met, was_proven and not design.met)
        return self._designs[length]


def _below(ranges: list[range], stop: int) -> list[range]:
    return [range(each.start, min(each.stop, stop), each.step) for each in ranges if each.start < stop]


def _worst_ratio(design: Design) -> float:
    return design.measurement.worst_ratio


def _relaxation(limits: Target) -> Target:
    """Drop what the exchange's first reference cannot take. No filter for the limits is shorter than one for this."""
    free = limits.with_gaps("none")
    return replace(free, structure=Multiband()) if most_taps(free) else free
