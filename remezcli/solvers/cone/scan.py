"""Finding the peaks of a complex weighted error over the continuous bands."""

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.problem import Points, Problem
from remezcli.solvers.exchange.extrema import Errors, Scanner, band_bounds, probes
from remezcli.solvers.exchange.interpolation.spectrum import OVERSAMPLING, REACH, Spectrum, Stencil

_PROBES_PER_RIPPLE = 16  # a probe is then within 0.5% of each peak
_CROWDED_RIPPLES = 4.0  # from each edge: with only two, a first grid's δ is 8% too low, and not 4%


def spread(problem: Problem, per_ripple: float, knots: bool = False) -> Points:
    """Return points that follow the ripples of every band, edges included; with `knots`, its corners too."""
    spans = {index: problem.bands[index].clear_of_dc(problem.length)[:2] for index in problem.spans}
    ripples = max(problem.length, *(2 * abs(band.lag) for band in problem.bands))
    return probes(problem, spans, per_ripple * ripples, per_ripple, knots, _CROWDED_RIPPLES)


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
        return Stencil(below.astype(np.intp) + self.size // 2, fraction)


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
