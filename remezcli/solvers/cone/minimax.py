"""The least largest complex error over the continuous bands.

A cone program is solved on a few points to each ripple. The error's peaks are added, and it is solved again from where
it stopped, until no peak is left out. Constraints may be exceeded at a price, so that each program has a solution, and
the price rises until they are kept.
"""

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.precision import SOLVER_ROUNDING
from remezcli.model.problem import Multipliers, Problem
from remezcli.solvers.cone.coordinates import Coordinates
from remezcli.solvers.cone.interior import ConeProgram, solve_program
from remezcli.solvers.cone.scan import ComplexScanner, ErrorSizes, spread
from remezcli.solvers.cone.working_set import NEAR_LIMIT, WorkingSet, clearance_and_tolerance, has_stalled
from remezcli.solvers.loop import Iteration, Settings, Solution

_FIRST_PER_RIPPLE = 2.5  # just over the two that fix a response; the peaks are added later
_IDLE = 0.02  # of the mean multiplier: a point with less hardly binds, and may give way to a peak beside it
_SAME_PEAK = 0.05  # in ripples: a new point this near an old one does its work, to about 1%
# A program may exceed the limits at a price. Where that is above their multipliers' sum, it does not choose to.
_PRICE_OVER_PULL = 30.0
_OUT_OF_REACH = 100.0  # times the scale: limits that cost an error this large count as infeasible
_SHARES = (0.8, 0.5, 0.2)  # of the new filter in a mixture
_MIXED_WITHIN = 0.03  # of the bound: filters further off are not worth mixing
_PATIENT_ROUNDS, _SETTLED_FOR = 8, 4  # after so many rounds, so many times the tolerance will do
_RESCALE = 30.0  # when δ has moved by this factor, the coordinates no longer suit the constrained bands


class _MinimaxRounds:
    def __init__(self, problem: Problem, tolerance: float) -> None:
        self.problem = problem
        self.scanner = ComplexScanner(problem)
        self.grid = spread(problem, _FIRST_PER_RIPPLE)
        self.working = WorkingSet.of(self.grid, np.ones(len(self.grid.band), bool))  # the marked points always stay
        self.tolerance = tolerance
        self.price = _PRICE_OVER_PULL  # of doubling the limits, in units of δ
        self.pull = 1.0  # δ's relative rise, for each relative tightening of the limits
        self.floor = SOLVER_ROUNDING * problem.scale
        self.lower = 0.0
        self.multipliers: Multipliers | None = None
        self.coordinates = self._coordinates_for(problem.scale / 100)
        self._survey()

    def _coordinates_for(self, delta: float, taps: Array | None = None) -> Coordinates:
        """Make coordinates in which an error of `delta` counts like a constraint."""
        self._suited_delta = delta
        return Coordinates(
            self.problem, self.grid, np.where(self.problem.constrained[self.grid.band], delta, 1.0), taps
        )

    def _survey(self) -> None:
        self.taps = self.coordinates.taps
        self.peaks, self.upper, self.constrained = self._scan(self.taps)

    def _scan(self, taps: Array) -> tuple[ErrorSizes, float, float]:
        """Find these taps' peaks, and the highest in the minimised bands and in the constrained ones."""
        self.scanner.load(taps)
        peaks = self.scanner.peaks()
        constrained = self.problem.constrained[peaks.points.band]
        return peaks, float(peaks.sizes[~constrained].max()), float(peaks.sizes[constrained].max(initial=0))

    def best_with(self, best: Solution) -> Solution:
        """Give the best of an earlier filter, the present one, and mixtures of the two.

        Far from the transition bands, a long filter's error is almost free, and each program lets it rise between
        different points. The error is convex in the taps, so a mixture has less of either rise.
        """
        mixtures = [best, best._replace(taps=self.taps, upper=self.upper, constrained=self.constrained)]
        if max(self.upper - self.lower, best.upper - self.lower) < _MIXED_WITHIN * self.lower:
            for share in _SHARES:
                taps = best.taps + share * (self.taps - best.taps)
                _, upper, constrained = self._scan(taps)
                mixtures.append(best._replace(taps=taps, upper=upper, constrained=constrained))
            self.scanner.load(self.taps)
        return min(mixtures, key=lambda each: (max(each.constrained, 1), each.upper))

    @property
    def inset(self) -> float:
        """How far inside their limits the points are kept, since the error rises a little higher between them.

        It may cost δ half of the tolerance, which is little where a cap has only a ripple to give.
        """
        return max(self.tolerance / 2 / self.pull, SOLVER_ROUNDING)

    @property
    def gap(self) -> float:
        """How far the filter is from solving the continuous problem, as a fraction of δ."""
        unproven = (self.upper - self.lower - self.floor) / max(self.upper, self.floor)
        return min(max(unproven, (self.constrained - 1 + self.inset) * self.pull), 1.0)

    def add_peaks(self) -> None:
        """Add the peaks that are near their limits, and drop the idle points whose places they take.

        Any other idle point stays. Far from a transition band the multipliers are tiny, yet without it the error there
        would rise.
        """
        working, peaks = self.working, self.peaks
        limits = np.where(self.problem.constrained[peaks.points.band], 1, self.lower)
        tall = peaks.points.take(peaks.sizes > NEAR_LIMIT * limits)
        binding = working.multipliers > _IDLE / working.size
        places, reach = np.sort(tall.frequency), _SAME_PEAK / self.problem.length
        below, above = (np.searchsorted(places, working.points.frequency + side) for side in (-reach, reach))
        kept = working.marks | binding | (below == above)
        self.working = working.take(kept).plus(tall, np.zeros(len(tall.band), bool))

    def solve(self, clearance: float, tolerance: float) -> None:
        """Solve on the working set, starting `clearance` inside the discs. Errors are in units of the present δ."""
        problem, points, delta = self.problem, self.working.points, max(self.upper, self.floor)
        constrained = problem.constrained[points.band]
        if constrained.any() and not 1 / _RESCALE < delta / self._suited_delta < _RESCALE:
            self.coordinates = self._coordinates_for(delta, self.taps)
        unit = np.where(constrained, 1.0, delta)
        curvature, slope = self.coordinates.rounding_cost()
        deltas, inset = 1 + constrained.any(), self.inset
        program = ConeProgram(
            rows=self.coordinates.rows(points.frequency, problem.responses(points)[1] * delta / unit),
            errors=self.scanner.errors(points) / unit,
            radii=constrained * (1 - inset),
            widening=np.column_stack([~constrained, constrained / self.price])[:, :deltas],
            costs=np.ones(deltas),
            curvature=curvature / len(unit),
            slope=slope / (len(unit) * delta),
            facing=np.zeros(len(unit)),
        )
        outcome = solve_program(program, self.working.multipliers, clearance, tolerance)
        self.coordinates.move(outcome.unknowns * delta)
        self._survey()
        reached = float(outcome.deltas[0]) * delta
        pull = float(outcome.multipliers[constrained].sum())
        self.lower = max(float(outcome.deltas.sum()) - outcome.gap - pull * inset, 0.0) * delta
        in_next_units = delta / max(self.upper, self.floor)
        self.pull = max(pull * in_next_units, 1.0)
        self.price = max(_PRICE_OVER_PULL * self.pull, self.price / _PRICE_OVER_PULL)
        self.working = self.working._replace(
            multipliers=outcome.multipliers * np.where(constrained, in_next_units, 1.0)
        )
        # The multipliers of |error| become those of its square, divided by the size of the error where they act.
        self.multipliers = Multipliers(points, outcome.multipliers * np.where(constrained, delta * reached, 1.0))


def minimise_peak(problem: Problem, settings: Settings) -> Solution:
    """Minimise the largest weighted error. The measurement says how near the optimum a run that stalled has come."""
    tolerance, decide_at = settings.tolerance, settings.decide_at
    finest = tolerance / 4  # for each program: the rest is for the peaks between its points
    search = _MinimaxRounds(problem, tolerance)
    best = Solution(search.taps, 0.0, search.upper, constrained=search.constrained)
    history: list[Iteration] = []
    gaps: list[float] = []
    gap = 1.0
    while best.upper > search.floor or best.constrained > 1:
        if len(history) == settings.max_iterations:
            return best._replace(iterations=tuple(history), exhausted=True)
        search.solve(*clearance_and_tolerance(gap, finest))
        history.append(Iteration(search.lower, search.upper, int(np.count_nonzero(~search.working.marks))))
        if search.lower >= best.lower:
            best = best._replace(lower=search.lower, multipliers=search.multipliers)
        best = search.best_with(best)
        kept = best.constrained <= 1
        enough = tolerance if len(history) < _PATIENT_ROUNDS else _SETTLED_FOR * tolerance
        if kept and best.upper <= best.lower * (1 + enough) + search.floor:
            break
        if decide_at is not None and _is_decided(best, decide_at):
            break
        gap = max(search.gap, finest)
        gaps.append(min(gap, 1 - best.lower / best.upper) if kept and not problem.constrained.any() else gap)
        is_out_of_reach = not kept and best.lower > _OUT_OF_REACH * problem.scale
        if has_stalled(gaps) or is_out_of_reach:
            break
        search.add_peaks()
    return best._replace(iterations=tuple(history))


def _is_decided(best: Solution, threshold: float) -> bool:
    return best.lower > threshold or (best.constrained <= 1 and best.upper < threshold)
