"""Complex taps with linear phase, by the exchange.

Their centred response is real: a sum of cosines and sines, with one term for each tap. Cut open at any frequency and
shrunk to half its length, the circle becomes the axis of a real filter with twice the taps, whose ripples are just as
wide. The exchange runs there unchanged, with taps + 1 alternations. Only evaluating and interpolating differ.
"""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from remezcli.model.arrays import Array, turns
from remezcli.model.problem import NO_POINTS, Points, Problem
from remezcli.solvers.circle.unrolling import as_shifted_real, unrolled, widest_middle
from remezcli.solvers.exchange.equiripple import EquirippleSolver
from remezcli.solvers.exchange.extrema import Scanner
from remezcli.solvers.exchange.interpolation.multipole import Boxes, Ghosts, MultipoleInterpolant, boxes_for
from remezcli.solvers.exchange.interpolation.spectrum import REACH, Sampler, Spectrum
from remezcli.solvers.exchange.solve import Solver
from remezcli.solvers.loop import Settings, Solution


def _harmonics(series: Array) -> Array:
    """Return c, where the amplitude is Σ Re(c × exp(2πj × k × place)) for k = taps − 1, taps − 3, ... down to 0 or 1.

    The series holds the real parts in rising order, and then the imaginary ones. Harmonic 0 has no imaginary part.
    """
    count = (len(series) + 1) // 2
    harmonics = series[:count].astype(complex)
    harmonics.imag[len(series) % 2 :] = series[count:]
    return harmonics


class _UnrolledSpectrum(Spectrum):
    def table(self, series: Array) -> Array:
        odd = len(series) % 2
        bins = np.zeros(self.size // 2 + 1, complex)
        bins[1 - odd : len(series) : 2] = _harmonics(series) / 2
        bins[0] *= 2
        if odd:  # the amplitude repeats after half of the transform
            amplitude = np.fft.irfft(bins[::2], self.size // 2, norm="forward")
            return np.concatenate([amplitude[-REACH:], amplitude, amplitude[: REACH + 1]])
        amplitude = np.fft.irfft(bins, self.size, norm="forward")
        return np.concatenate([amplitude[-REACH:], amplitude[: self.size // 2 + REACH + 1]])


class _CircleSampler(Sampler):
    """Recovers a series from its amplitude in the middles of `count` equal arcs."""

    def __init__(self, length: int, count: int) -> None:
        self.factor = np.ones(count)
        self._odd = length % 2
        self._bins = slice(1 - self._odd, length, 2)
        self._turn = np.exp(-0.5j * np.pi / count * np.arange(length)[self._bins]) * (2 / count)
        self._turn[0] /= 1 + self._odd

    def series(self, amplitude: Array) -> Array:
        harmonics = np.fft.rfft(amplitude, 2 * len(amplitude))[self._bins] * self._turn
        return np.concatenate([harmonics.real, harmonics.imag[self._odd :]])


class _CircleBoxes(Boxes):
    """The same boxes and kernels, with nodes of their own on both halves of the circle."""

    def __init__(self, half: Boxes) -> None:
        super().__init__(2 * half.count)
        self.log_kernel, self.cot_kernel = half.log_kernel, half.cot_kernel

    def far_field(self, kernel: Array, charges: Array) -> Array:
        """Find the field on the proxies of these charges, which have no mirror images."""
        return np.fft.irfft(np.einsum("pqk,qk->pk", kernel, np.fft.rfft(charges)))


class _CircleInterpolant(MultipoleInterpolant):
    """Trigonometric interpolation, ℓ(ω) Σ wⱼyⱼ cot((ω − ωⱼ)/2) with ℓ(ω) = ∏ 2 sin((ω − ωⱼ)/2).

    These are the real exchange's sums without the mirror images, and the first and the last box are neighbours.
    """

    def _placed(self, position: Array) -> Array:
        return position

    def _ghosts(self, in_first_box: Array, in_last_box: Array) -> tuple[Ghosts, Ghosts]:
        turn, position = self._boxes.count, self._position
        return Ghosts(in_last_box, position[in_last_box], -turn), Ghosts(in_first_box, position[in_first_box], turn)

    def _own_logs(self) -> float:
        return 0.0

    def _divisor(self, targets: Array) -> float:
        return 1.0


class _CircleEquirippleSolver(EquirippleSolver):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        boxes = _CircleBoxes(boxes_for(problem.basis.terms // 2 + 1))
        self._interpolant = partial(_CircleInterpolant, boxes=boxes)
        self._sampler = _CircleSampler(problem.basis.terms, boxes.targets)


class _CircleSolver(Solver):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.equiripple = _CircleEquirippleSolver(problem)

    @cached_property
    def scanner(self) -> Scanner:
        scanner = Scanner(self.problem)
        scanner.spectrum = _UnrolledSpectrum(self.problem.basis)
        return scanner

    def starts(self, given: Points | None) -> Iterator[Points]:
        """Take the starts of the real filter with one more term, less the last point, which is the first again."""
        wider = Solver(self.problem.with_length(self.problem.length + 2))
        return (reference.take(slice(-1)) for reference in wider.starts(None))


def solve_on_circle(problem: Problem, settings: Settings) -> Solution:
    """Solve a problem whose bands have no phase or lag, and do not overlap."""
    length = problem.length
    if shifted := as_shifted_real(problem):
        real, origin = shifted
        solution = Solver(real).solve(settings)
        taps = solution.taps
    else:
        origin = widest_middle(problem)
        real = unrolled(problem, origin)
        solution = _CircleSolver(real).solve(settings)
        half = _harmonics(real.basis.series(solution.taps)) / 2
        half[0] *= 1 + length % 2
        taps = np.concatenate([half[::-1], half[length % 2 :].conj()])
    taps = problem.space.nearest(taps * turns(np.array([origin]), np.arange(length) - (length - 1) / 2))
    return solution._replace(taps=taps, reference=NO_POINTS)  # which was on the other axis
