"""The least squared error that keeps the constrained bands' limits.

It is a quadratic program on the error's peaks, which are added until none is over its limit. Where the gain jumps
between touching bands, the slope into the jump is left free, and so finds its own width (Selesnick, Lang and Burrus,
"Constrained least square design of FIR filters without specified transition bands", 1996).
"""

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.precision import SOLVER_ROUNDING, SOLVER_WITHIN
from remezcli.model.problem import NO_POINTS, Band, Multipliers, Points, Problem
from remezcli.solvers.cone.coordinates import Coordinates
from remezcli.solvers.cone.interior import ConeProgram, solve_program
from remezcli.solvers.cone.scan import ComplexScanner, spread
from remezcli.solvers.cone.working_set import NEAR_LIMIT, WorkingSet, clearance_and_tolerance, has_stalled
from remezcli.solvers.exchange.extrema import Errors
from remezcli.solvers.least_squares.panels import quadrature
from remezcli.solvers.loop import Iteration, Settings, Solution

_RADIUS = 1 - SOLVER_WITHIN / 50  # of the limits: the error rises a little higher between the points
_BINDING = 0.99  # of its limit: a point with less is not an active constraint
_SETTLED = 1.05  # of its limit: a peak this low has found its place
_SLOPE_RIPPLES = np.arange(0, 8, 1 / 6)  # from a jump: even a slope down to −250 dB has ended by then
_FIRST_PRICE = 100.0  # of doubling the limits, in units of the squared error
_PRICE_RISE = 30.0  # of the penalty for passing a limit, each time that one is still passed
_HIGHEST_PRICE = 1e7  # a limit that is passed even at this price is taken to be out of reach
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
        self._jumps = np.array([band.jumps for band in problem.bands])
        self._survey()
        self.lower = self.squared
        if self.constrained > _FAR_OVER and not self._jumps.any():
            self._penalise()
        self.working = WorkingSet.of(NO_POINTS, np.zeros(0, complex))
        self.multipliers = Multipliers(NO_POINTS, np.zeros(0))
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
                    outward = -np.exp(1j * np.angle(self.scanner.errors(self.taps, points)[0]))
                    self.working = self.working.plus(points, np.full(len(reach), outward))

    def _survey(self) -> None:
        self.taps = self.coordinates.taps
        self.peaks = _limited_peaks(self.scanner, self.taps)
        self.constrained = float(self.peaks.values.max(initial=0))
        self.squared = float(self.masses @ np.abs(self.scanner.errors(self.taps, self.nodes)) ** 2)

    def add_peaks(self) -> bool:
        """Renew the working set. Return whether a point that bound the filter was let go, for being on a free slope."""
        working, peaks = self.working, self.peaks.take(self.peaks.values > NEAR_LIMIT)
        on_slope = _on_slope(self.scanner, self.taps, working.points)
        band = peaks.points.band
        first, last = np.diff(band, prepend=-1) > 0, np.diff(band, append=len(self.problem.bands)) > 0
        overshoots = ((first & self._jumps[band, 0]) | (last & self._jumps[band, 1])) & (peaks.values > _SETTLED)
        facing = overshoots * np.exp(1j * np.angle(self.scanner.errors(self.taps, peaks.points)))
        self.working = working.take(~on_slope | ((working.marks != 0) & ~self._binding)).plus(peaks.points, facing)
        return bool((on_slope & self._binding).any())

    def solve(self, clearance: float, tolerance: float) -> None:
        """Solve on the working set, starting `clearance` inside the limits. The present squared error is the unit."""
        points, previous, facing = self.working
        unit = max(self.squared**0.5, SOLVER_ROUNDING * self.problem.scale)
        weight, errors = self.problem.responses(points)[1], self.scanner.errors(self.taps, points)
        rows, is_disc = self.coordinates.rows(points.frequency, weight * unit), facing == 0
        faced = [part * toward[:, None] for part, toward in zip(rows, self.coordinates.parts(facing), strict=True)]
        order = np.argsort(~is_disc, kind="stable")
        program = ConeProgram(
            rows=[part[is_disc] for part in rows],
            errors=self.coordinates.parts(errors[is_disc]),
            radii=np.full(np.count_nonzero(is_disc), _RADIUS),
            slopes=-np.hstack(faced)[~is_disc],
            values=_RADIUS - (errors * facing.conj()).real[~is_disc],
            widening=np.full((len(facing), 1), 1 / self.price),
            curvature=2 * np.eye(len(self.coordinates.offset)),
            slope=2 * self.coordinates.offset / unit,
        )
        outcome = solve_program(program, previous[order], clearance, tolerance)
        multipliers = outcome.multipliers[np.argsort(order)]
        self.coordinates.move(outcome.unknowns * unit)
        self._survey()
        errors = self.scanner.errors(self.taps, points)
        self._binding = np.where(is_disc, np.abs(errors), (errors * facing.conj()).real) > _BINDING
        self.lower = max(self.squared - outcome.gap * unit**2, 0.0)
        self.too_tight = bool(outcome.deltas[0] > tolerance * self.price)
        self.working = self.working._replace(multipliers=multipliers * (unit**2 / (self.squared or 1)))
        # A multiplier of |error|² is half that of |error|. It would overstate a half-plane that is far from binding.
        values = multipliers * unit**2 / 2 * (self._binding | is_disc)
        points, _, values = WorkingSet.of(points, values).plus(*self.penalty[::2])
        self.multipliers = Multipliers(points, values * self.problem.responses(points)[1] ** 2)


def _on_slope(scanner: ComplexScanner, taps: Array, points: Points) -> Array:
    """Tell which points lie between a jump in the gain and the error's nearest dip."""
    found, sizes = np.zeros(len(points.band), bool), scanner.on_probes(scanner.spectrum.table(taps))
    for index, band in enumerate(scanner.problem.bands):
        own = scanner.probes.band == index
        frequency, steps = scanner.probes.frequency[own], np.diff(sizes[own])
        rises, falls = frequency[:-1][steps > 0], frequency[1:][steps < 0]
        if band.jumps[0]:
            found |= (points.band == index) & (points.frequency < rises.min(initial=band.high))
        if band.jumps[1]:
            found |= (points.band == index) & (points.frequency > falls.max(initial=band.low))
    return found


def _limited_peaks(scanner: ComplexScanner, taps: Array) -> Errors:
    """Find the constrained bands' peaks that are on no slope. A far edge counts, even if a slope starts there."""
    points = scanner.peaks(taps).points
    for index, (low, high, *_, jumps) in enumerate(scanner.problem.bands):
        if sum(jumps) == 1 and (far := high if jumps[0] else low) not in points.frequency[points.band == index]:
            points = (
                WorkingSet.of(points, points.band).plus(Points(np.array([far]), np.array([index])), np.zeros(1)).points
            )
    points = points.take(scanner.problem.constrained[points.band] & ~_on_slope(scanner, taps, points))
    return Errors(points, np.abs(scanner.errors(taps, points)))


def _solve(problem: Problem, settings: Settings) -> Solution:
    search = _QuadraticRounds(problem)
    history: list[Iteration] = []
    gaps: list[float] = []
    exhausted = False
    while search.price <= _HIGHEST_PRICE and not has_stalled(gaps):
        freed = search.add_peaks()
        unproven = 1 - search.lower / search.squared if search.squared else 0.0
        if search.constrained <= 1 and not freed and unproven <= settings.tolerance:
            break
        if exhausted := len(history) == settings.max_iterations:
            break
        if search.too_tight and not freed:
            search.price *= _PRICE_RISE
        gaps.append(max(search.constrained - _RADIUS, unproven, (_SETTLED - 1) * freed))
        search.solve(*clearance_and_tolerance(gaps, finest=(1 - _RADIUS) / 4))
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
        has_grown = _limited_peaks(scanner, fitted.taps).values.max(initial=0) > 1
        keeps_limits = fitted.constrained <= 1
        if keeps_limits and not has_grown:
            best = fitted
        narrow, wide = (narrow, ripples) if keeps_limits and has_grown else (ripples, wide)
    return best
