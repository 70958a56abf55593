"""The shortest length that meets the limits, in float64.

Any reference whose δ is over 1 proves a length too short. So the search first walks by the δ of first
references alone, which are cheap, and only then runs the exchange, from the shortest length that they leave open.
"""

from dataclasses import replace

from remezcli.design.job import Job
from remezcli.design.length_formulas import hardest_step
from remezcli.design.quantize.as_written import design_at
from remezcli.design.result import Design, Trial
from remezcli.design.search.bisection import LengthSearch, below, between
from remezcli.design.search.growth import GrowthSearch, is_grown
from remezcli.design.single.formulation import formulate
from remezcli.design.single.margins import NO_MARGIN
from remezcli.design.single.optimum import float_design
from remezcli.design.single.solving import longest, refuse_if_too_long, settings_of
from remezcli.errors import SolverError
from remezcli.model.evidence import Scope, Shortest
from remezcli.model.figures import span
from remezcli.model.methods import EXCHANGE, MOST_TAPS, Feature, features_of
from remezcli.model.problem import Points
from remezcli.model.structures.base import Multiband
from remezcli.model.target import Target
from remezcli.solvers.bracket import Probe, first_enough
from remezcli.solvers.delta_search import solver_for
from remezcli.solvers.exchange.solve import Solver
from remezcli.solvers.outlook import outlook_of

_FAR_PAST = 2  # times max_taps: no formula is out by this much on a long filter
_SHORT_FILTER = 64  # taps: the formulas' error on a short one
_LIKELY_MET = 0.998  # with two bands, the first reference's δ is usually nearer the optimum than this
_MOST_FAILURES = 3  # lengths that a search may pass over
_SURELY_NEEDED = 0.8  # of the estimated length
_SURELY_NEEDED_WITH_NO_SYMMETRY = 0.7  # even minimum phase seldom does with less
_MOST_SYMBOLS = 100  # a root-raised cosine's stopband gains only 6 dB from each doubling of its span
_TRIED_IN_A_SYMBOL = 4  # lengths, at the least


def shortest_float(job: Job) -> Design:
    """Find the shortest design that meets the limits; if none in the budget does, the best of the longest."""
    _refuse_if_far_too_long(job)
    if job.target.is_textbook:
        return _shortest_textbook(job)
    return (GrowthSearch if is_grown(job.target) else _ExchangeSearch)(job).result()


def is_far_too_long(job: Job) -> bool:
    """Tell whether the estimated length is so far past `max_taps` that no search is worth starting."""
    return job.estimate.taps > _FAR_PAST * job.spec.max_taps + _SHORT_FILTER


def _refuse_if_far_too_long(job: Job) -> None:
    spec, guess = job.spec, job.estimate.taps
    if is_far_too_long(job) and (step := hardest_step(job.target, spec.parity)):
        last_resort = ", or raise max_taps in a spec file" if guess < MOST_TAPS else ""
        raise spec.error(
            "max_taps",
            f"the limits need about {guess:,.0f} taps, far past max_taps = {spec.max_taps:,}, because of the "
            f"transition band from {span(step.edges, spec.fs)}. Widen it, or filter in stages (--cascade, or --to a "
            f"lower rate){last_resort}",
        )
    if job.spec.solver.algorithm == "auto":
        share = _SURELY_NEEDED if job.target.structure.symmetry else _SURELY_NEEDED_WITH_NO_SYMMETRY
        refuse_if_too_long(job, min(int(share * guess) | 1, MOST_TAPS), is_estimate=True)


def _shortest_textbook(job: Job) -> Design:
    """Try a textbook pulse's lengths in turn, as its stopband rises and falls with them; else give the nearest miss."""
    assert job.target.pulse
    symbol = job.target.pulse.samples_per_symbol
    ranges = job.lengths(min(job.spec.max_taps, longest(job)))
    lengths = sorted(length for each in ranges for length in each)
    lengths = [length for length in lengths if length <= _MOST_SYMBOLS * symbol + lengths[0]]
    tried: list[Design] = []
    for length in lengths[:: max(int(symbol / _TRIED_IN_A_SYMBOL / job.spec.multiple_of), 1)]:
        tried.append(design_at(job, length))
        if tried[-1].met:
            break
    best = min(tried, key=lambda each: (not each.met, each.measurement.worst_ratio))
    trials = tuple(Trial(each.taps, each.measurement.worst_ratio, each.met) for each in tried)
    return replace(best, lengths_tried=trials, shortest=Shortest.FOUND if best.met else None)


class _ExchangeSearch(LengthSearch):
    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self._deciding = settings_of(job, EXCHANGE)._replace(decide_at=1.0)
        self._relaxation = _relaxation(self._limits)
        self._proofs_with_ceilings: set[int] = set()  # lengths ruled out only under minimum phase's own ceilings
        # A stage's curved weights leave first references far from the optimum, and its chain has a close guess.
        self._starts_at_guess = job.terms.limits_suffice and any(
            callable(band.error_weight) for band in job.target.bands
        )
        may_fail = self._limits.structure.magnitude_only and not self._deciding.cap_is_final
        self._failures_allowed = _MOST_FAILURES if may_fail and not job.terms.limits_suffice else 0
        self._references: dict[int, Points] = {}
        self._first_deltas: dict[int, float] = {}

    def _open_lengths(self) -> list[range]:
        """Drop from each range the lengths that first references rule out. The range that starts lower comes first."""
        if self._starts_at_guess:
            return sorted(self._ranges, key=lambda lengths: round(self._guess) not in lengths)
        opened: list[range] = []
        for lengths in self._ranges:
            # Only the lengths below those that another range has open can matter yet.
            stop = min([lengths.stop, *(other.start for other in opened)])
            candidates = between(lengths, stop=stop)
            first = first_enough(self._probe_first_reference, candidates, stop if opened else self._guess, self._slope)
            if rest := between(lengths, first or stop):
                opened.append(rest)
        opened.sort(key=lambda lengths: lengths.start)
        if opened and self._job.spec.solver.uses_a_grid:
            # What a grid still misses this far past the optimum's length is between its points, at any length.
            stop = _FAR_PAST * opened[0].start + _SHORT_FILTER
            opened, self._ranges = below(opened, stop), below(self._ranges, stop)
        return opened

    def _first_tried(self, lengths: range) -> float:
        return self._guess if self._starts_at_guess else lengths.start

    def _design_anew(self, length: int) -> Design:
        """Start from cold, to give the filter that `taps = N` gives. A stage has no such twin, and goes on instead."""
        start = self._references.get(length) if self._job.terms.limits_suffice else None
        return design_at(self._job, length, float_design(self._job, length, start=start) if start else None)

    def _proofs_below(self, length: int) -> set[int]:
        proven = {trial.taps for trial in self._trials.values() if trial.proven_short}
        if self._design(length).optimum_bound.scope is Scope.BOUNDED_TRANSITIONS:
            return proven
        return proven - self._proofs_with_ceilings

    def _probe(self, length: int) -> Probe:
        """Pass over a length at which minimum phase defeats the solver, as the next often does not.

        That happens where one narrow transition band fixes δ, and the rest of the reference is free to drift.
        """
        try:
            return super()._probe(length)
        except SolverError:
            if not self._failures_allowed:
                raise
            self._failures_allowed -= 1
            self._trials[length] = Trial(length, 1.0, met=False)
            return Probe(False, 1.0)

    def _probe_first_reference(self, length: int) -> Probe:
        self._job.options.announce(f"trying {length:,} taps")
        formulated = formulate(self._relaxation, length, NO_MARGIN, relaxed=True)
        problem = formulated.problem
        delta = Solver(problem).first_delta() if problem.spans and problem.floor else 0.0
        self._first_deltas[length] = delta
        if delta > 1:
            self._trials[length] = Trial(length, delta, met=False, proven_short=delta > 1 + formulated.restriction)
        return Probe(delta <= 1, delta)

    def _decide(self, length: int) -> Trial | None:
        """Run the exchange on the limits alone, until it shows whether any filter meets them; None if it cannot."""
        if self._is_likely_the_answer(length) and self._design(length).met:
            return self._trials[length]
        self._job.options.announce(f"trying {length:,} taps")
        formulated = formulate(self._limits, length, NO_MARGIN)
        if not formulated.problem.floor:
            return None
        solver = solver_for(formulated.problem, self._deciding)
        may_need_rescue = not solver.problem.has_constraints and not self._job.terms.limits_suffice
        if may_need_rescue and isinstance(solver, Solver) and outlook_of(solver).is_too_tall:
            return None
        solution = solver.solve(self._deciding)
        self._references[length] = solution.reference
        rounding = 0.0 if formulated.problem.delta_bands else formulated.problem.floor
        if solution.lower > 1 + rounding:
            if self._limits.structure.magnitude_only and solver.problem.constrained[solution.reference.band].any():
                self._proofs_with_ceilings.add(length)
            is_proven = solution.lower > 1 + rounding + formulated.restriction
            return Trial(length, solution.lower, met=False, proven_short=is_proven)
        if solution.converged and solution.upper < 1 and solution.constrained <= 1:
            return Trial(length, (solution.lower + solution.upper) / 2, met=True)
        return None

    def _is_likely_the_answer(self, length: int) -> bool:
        """Tell whether to design a length at once. That saves the run that would decide it, and a fifth of the time."""
        is_plain = len(self._limits.bands) == 2 and self._limits.transition_rule.constraint == "none"
        is_plain = is_plain and not self._limits.structure.magnitude_only and self._meets_whenever_any_filter_does()
        return is_plain and not self._designs and 0 < self._first_deltas.get(length, 1.0) < _LIKELY_MET


def _relaxation(limits: Target) -> Target:
    """Drop what the exchange's first reference cannot take. No filter for the limits is shorter than one for this."""
    free = limits.with_transitions("none")
    return replace(free, structure=Multiband()) if Feature.FIXED_TAPS in features_of(free) else free
