"""Finding the peaks of a complex weighted error over the continuous bands."""

import numpy as np

from remezcli.model.arrays import NYQUIST, Array
from remezcli.model.problem import Band, Points, Problem
from remezcli.solvers.exchange.extrema import Errors, Scanner, band_bounds, with_knots
from remezcli.solvers.exchange.interpolation.spectrum import OVERSAMPLING, REACH, Spectrum, Stencil

_PROBES_PER_RIPPLE = 16  # a probe is then within 0.5% of each peak
_CROWDED_RIPPLES = 8.0  # within about this many of an edge, ripples crowd as the square root of the distance
_FEWEST_RIPPLES = 3.0  # however narrow a band is, the error can turn a few times in it
_ACROSS = np.sin(np.linspace(0, np.pi / 2, 513)) ** 2  # where the count of ripples is tabulated, closest at the edges


def spread(problem: Problem, per_ripple: float, knots: bool = False) -> Points:
    """Return points that follow the ripples of every band, edges included; with `knots`, its corners too."""
    pieces = []
    for band in (problem.bands[index] for index in problem.spans):
        piece = _spread(problem, band.clear_of_dc(problem.length), per_ripple)
        pieces.append(with_knots(piece, band.knots, OVERSAMPLING * problem.length) if knots else piece)
    return Points(np.concatenate(pieces), np.repeat(list(problem.spans), [len(piece) for piece in pieces]))


def _spread(problem: Problem, band: Band, per_ripple: float) -> Array:
    if band.high == band.low:
        return np.array([band.low])
    ripples = (band.high - band.low) * max(problem.length, 2 * abs(band.lag))
    mirrored = not problem.space.is_complex  # a real filter's ripples run on through DC and Nyquist
    below = 0.0 if mirrored and band.low == 0 else _CROWDED_RIPPLES
    above = 0.0 if mirrored and band.high == NYQUIST else _CROWDED_RIPPLES
    up, down = ripples * _ACROSS, ripples * (1 - _ACROSS)
    count = (np.sqrt(up * (up + below)) - np.sqrt(down * (down + above))) / 2  # of the ripples up to each place
    count += np.linspace(0, _FEWEST_RIPPLES, len(count)) - count[0]
    steps = np.linspace(0, count[-1], int(per_ripple * count[-1]) + 2)
    across = np.sin(np.interp(steps, count, np.linspace(0, np.pi / 2, len(count)))) ** 2
    return np.append(np.minimum(band.low + (band.high - band.low) * across[:-1], band.high), band.high)


class _CircleSpectrum(Spectrum):
    """The centred response of any taps. A table has the bins from −Nyquist to Nyquist, and `REACH` more at each end."""

    def __init__(self, length: int) -> None:
        self.size = size = 1 << (max(OVERSAMPLING * length, 256) - 1).bit_length()
        self._bins = np.arange(-size // 2 - REACH, size // 2 + REACH + 1)
        self._half_sample = np.exp(-1j * np.pi / size * self._bins) if length % 2 == 0 else 1.0

    def table(self, series: Array) -> Array:
        middle = len(series) // 2
        centred = np.concatenate([series[middle:], np.zeros(self.size - len(series)), series[:middle]])
        table: Array = np.fft.fft(centred)[self._bins] * self._half_sample
        return table

    def stencil(self, frequencies: Array) -> Stencil:
        position = frequencies * self.size
        below = np.floor(position)
        fraction = np.minimum(position - below, 1 - 2.0**-53)  # just below DC, it would round to 1
        return Stencil.past(below.astype(np.intp) + self.size // 2, fraction)


class ComplexScanner(Scanner):
    """A `Scanner` of the weighted error's size, for any taps."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.spectrum = problem, _CircleSpectrum(problem.length)
        self.probes = spread(problem, _PROBES_PER_RIPPLE, knots=True)
        self.gain, self.weight = problem.responses(self.probes)
        self._at_probes = self.spectrum.stencil(self.probes.frequency)
        self.bounds = band_bounds(self.probes)
        self.has_knots = any(band.knots for band in problem.bands)

    def peaks(self, taps: Array) -> Errors:
        """Find every local maximum of the error's size."""
        return self.extrema(self.spectrum.table(taps))

    def errors(self, taps: Array, points: Points) -> Array:
        """Evaluate the complex weighted error at these points."""
        return self._complex(self.spectrum.table(taps), points)

    def error(self, table: Array, points: Points) -> Array:
        """Evaluate the weighted error's size at these points, from a table of the response."""
        return np.asarray(np.abs(self._complex(table, points)))

    def on_probes(self, table: Array) -> Array:
        """Evaluate the weighted error's size at every probe, from a table of the response."""
        return np.asarray(np.abs(self.weight * (self._at_probes.apply(table) - self.gain)))

    def _complex(self, table: Array, points: Points) -> Array:
        wanted, weight = self.problem.responses(points)
        return np.asarray(weight * (self.spectrum.interpolate(table, points.frequency) - wanted))
