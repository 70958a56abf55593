"""The least squared error that keeps the constrained bands' limits.

It is a quadratic program on the error's peaks, which are added until none is over its limit. Where the gain jumps
between touching bands, the slope into the jump is left free, and so finds its own width (Selesnick, Lang and Burrus,
"Constrained least square design of FIR filters without specified transition bands", 1996).
"""

import numpy as np

from remezcli.model.precision import SOLVER_ROUNDING, SOLVER_WITHIN
from remezcli.model.problem import NO_POINTS, Band, Multipliers, Points, Problem
from remezcli.solvers.cone.coordinates import Coordinates
from remezcli.solvers.cone.interior import ConeProgram, limited_size, solve_program
from remezcli.solvers.cone.scan import ComplexScanner, spread
from remezcli.solvers.cone.working_set import NEAR_LIMIT, WorkingSet, clearance_and_tolerance, has_stalled
from remezcli.solvers.least_squares.panels import quadrature
from remezcli.solvers.loop import Iteration, Settings, Solution

_RADIUS = 1 - SOLVER_WITHIN / 50  # of the limits: the error rises a little higher between the points
_BINDING = 0.99  # of its limit: a point with less is not an active constraint
_LONGEST_STEP = 10.0  # the factor by which one program may bring the peaks down
_SETTLED = 1.05  # of its limit: a peak this low has found its place
_SLOPE_RIPPLES = np.arange(0, 8, 1 / 6)  # from a jump: even a slope down to −250 dB has ended by then
_FIRST_PRICE = 100.0  # of doubling the limits, in units of the squared error
_PRICE_RISE = 30.0  # of the penalty for passing a limit, each time that one is still passed
_HIGHEST_PRICE = 1e7  # a limit that is passed even at this price is taken to be out of reach
_PATIENCE = 10  # rounds in which the duality gap does not halve
_FAR_OVER = 100.0  # times its limit
_PENALTY = SOLVER_WITHIN / 5  # of the squared error, for constrained bands that are everywhere at their limits
_PENALTIES_PER_RIPPLE = 2
_GROWTH = 3.0  # of the squared error, past which the penalty is weighed again
_FIXED_SLOPES = (0.4, 8.0)  # the least and the most width, in ripples, on each side of a jump
_BISECTIONS = 8  # which find that width to 1%


class _QuadraticRounds:
    """A point of the working set is marked with zero, or with the one direction in which its error is limited.

    The overshoot beside a jump moves away as it is pressed down, and the slope takes its place. A limit on the
    overshoot alone still holds there. One on both sides would not, and dropping it lets the overshoot come back.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.scanner = ComplexScanner(problem)
        self.nodes, self.masses = quadrature(problem)
        self.coordinates = Coordinates(problem, self.nodes, np.sqrt(self.masses))
        self.penalty = WorkingSet.of(NO_POINTS, np.zeros(0))
        self.price = _FIRST_PRICE
        self.too_tight = False  # the last program could not keep the limits
        self._survey()
        self.lower = self.squared
        if self.constrained > _FAR_OVER and not any(any(band.jumps) for band in problem.bands):
            self._penalise()
        self.working = WorkingSet.of(self.peaks.points.take(slice(0)), np.zeros(0, complex))
        self.multipliers = Multipliers(self.working.points, self.working.multipliers)
        if not all(part.terms for part in problem.space.parts):  # the error is real, so an overshoot has one known sign
            self._bar_overshoots()
        self._binding = np.zeros(self.working.size, bool)

    def _penalise(self) -> None:
        """Add the constrained bands' mean square to the cost, so lightly that it moves the optimum by nothing.

        A filter that peaks far over its caps has directions that cost almost nothing, and the programs lose them in
        rounding. The weights are multipliers too, so the bound still holds.
        """
        points = spread(self.problem, _PENALTIES_PER_RIPPLE)
        points = points.take(self.problem.constrained[points.band])
        before = 0.0
        while self.squared > _GROWTH * before:
            before = self.squared
            weights = np.full(len(points.band), _PENALTY * before / len(points.band))
            self.penalty = WorkingSet.of(points, weights)
            nodes, _, masses = WorkingSet.of(self.nodes, self.masses).plus(points, weights)
            self.coordinates = Coordinates(self.problem, nodes, np.sqrt(masses))
            self._survey()

    def _bar_overshoots(self) -> None:
        for index, band in enumerate(self.problem.bands):
            for jumps, edge, inward in zip(band.jumps, (band.low, band.high), (1, -1), strict=True):
                if jumps:
                    reach = _SLOPE_RIPPLES / self.problem.length
                    reach = reach[reach <= (band.high - band.low) / sum(band.jumps)]
                    points = Points(edge + inward * reach, np.full(len(reach), index))
                    outward = -np.exp(1j * np.angle(self.scanner.errors(points)[0]))
                    self.working = self.working.plus(points, np.full(len(reach), outward))

    def _survey(self) -> None:
        self.taps = self.coordinates.taps
        self.scanner.load(self.taps)
        peaks = self.scanner.peaks()
        self.peaks = peaks.take(self.problem.constrained[peaks.points.band])
        self.constrained = float(self.peaks.sizes.max(initial=0))
        self.squared = float(self.masses @ np.abs(self.scanner.errors(self.nodes)) ** 2)

    def add_peaks(self) -> bool:
        """Renew the working set. Return whether a point that bound the filter was let go, for being on a free slope."""
        working, peaks = self.working, self.peaks.take(self.peaks.sizes > NEAR_LIMIT)
        on_slope = self.scanner.on_slope(working.points)
        band = peaks.points.band
        jumps = np.array([each.jumps for each in self.problem.bands])[band]
        first, last = np.diff(band, prepend=-1) > 0, np.diff(band, append=len(self.problem.bands)) > 0
        overshoots = ((first & jumps[:, 0]) | (last & jumps[:, 1])) & (peaks.sizes > _SETTLED)
        facing = overshoots * np.exp(1j * np.angle(self.scanner.errors(peaks.points)))
        self.working = working.take(~on_slope | ((working.marks != 0) & ~self._binding)).plus(peaks.points, facing)
        return bool((on_slope & self._binding).any())

    def solve(self, clearance: float, tolerance: float) -> None:
        """Solve on the working set, starting `clearance` inside the limits. The present squared error is the unit."""
        points, previous, facing = self.working
        unit = max(self.squared**0.5, SOLVER_ROUNDING * self.problem.scale)
        eased = max(1.0, self.constrained / _LONGEST_STEP)  # this program's limits, over the real ones
        program = ConeProgram(
            rows=self.coordinates.rows(points.frequency, self.problem.responses(points)[1] * (unit / eased)),
            errors=self.scanner.errors(points) / eased,
            radii=np.full(len(facing), _RADIUS),
            widening=np.ones((len(facing), 1)),
            costs=np.array([self.price]),
            curvature=2 * np.eye(len(self.coordinates.offset)),
            slope=2 * self.coordinates.offset / unit,
            facing=facing,
        )
        outcome = solve_program(program, previous, clearance, tolerance)
        self.coordinates.move(outcome.unknowns * unit)
        self._survey()
        errors = self.scanner.errors(points) / eased
        self._binding = limited_size(errors, facing) > _BINDING
        self.lower = max(self.squared - outcome.gap * unit**2, 0.0)
        self.too_tight = bool(outcome.deltas[0] > tolerance)
        self.working = self.working._replace(multipliers=outcome.multipliers * (unit**2 / (self.squared or 1)))
        # A multiplier of |error|² is half that of |error|. It would overstate a half-plane that is far from binding.
        values = outcome.multipliers * (unit / eased) ** 2 / 2
        every = WorkingSet.of(points, values * (self._binding | (facing == 0))).plus(*self.penalty[::2])
        self.multipliers = Multipliers(every.points, every.marks)


def _solve(problem: Problem, settings: Settings) -> Solution:
    search = _QuadraticRounds(problem)
    history: list[Iteration] = []
    gaps: list[float] = []
    exhausted = False
    while search.price <= _HIGHEST_PRICE and not has_stalled(gaps, _PATIENCE):
        freed = search.add_peaks()
        unproven = 1 - search.lower / search.squared if search.squared else 0.0
        if search.constrained <= 1 and not freed and unproven <= settings.tolerance:
            break
        if exhausted := len(history) == settings.max_iterations:
            break
        if search.too_tight and not freed:
            search.price *= _PRICE_RISE
        gaps.append(max(search.constrained - _RADIUS, unproven, (_SETTLED - 1) * freed))
        search.solve(*clearance_and_tolerance(gaps[-1], finest=(1 - _RADIUS) / 4))
        history.append(Iteration(search.lower, search.squared, search.working.size))
    solution = Solution(search.taps, search.lower, search.squared, iterations=tuple(history))
    return solution._replace(multipliers=search.multipliers, exhausted=exhausted, constrained=search.constrained)


def _with_slopes(band: Band, width: float) -> Band:
    """Return the band less a slope of this width at each jump."""
    width = min(width, (band.high - band.low) / max(sum(band.jumps), 1))
    low = band.low + width * band.jumps[0]
    return band._replace(low=low, high=max(band.high - width * band.jumps[1], low), jumps=(False, False))


def least_squares_within_limits(problem: Problem, settings: Settings) -> Solution:
    """Minimise 2∫(weight × |error|)² df over the minimised bands. `lower` and `upper` are of that integral.

    A complex error need not dip to zero before a jump, and its last dip can come and go for ever. The slopes are then
    given a fixed width, which makes the problem convex: the widest at which no peak grows on them.
    """
    best = _solve(problem, settings)
    if best.constrained <= 1 or not any(any(band.jumps) for band in problem.bands):
        return best
    scanner = ComplexScanner(problem)
    narrow, wide = _FIXED_SLOPES
    for _ in range(_BISECTIONS):
        ripples = (narrow * wide) ** 0.5
        bands = tuple(_with_slopes(band, ripples / problem.length) for band in problem.bands)
        fitted = _solve(problem.with_bands(bands), settings)
        scanner.load(fitted.taps)
        peaks = scanner.peaks()
        has_grown = peaks.sizes[problem.constrained[peaks.points.band]].max(initial=0) > 1
        keeps_limits = fitted.constrained <= 1
        if keeps_limits and not has_grown:
            best = fitted
        narrow, wide = (narrow, ripples) if keeps_limits and has_grown else (ripples, wide)
    return best
