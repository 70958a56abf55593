"""The Parks-McClellan program's last step, which SciPy's remez inherits.

It finds the taps by an inverse DFT of the polynomial at 2r − 1 equally spaced frequencies, and a sample within 1e-6 of
a reference point (in cos ω) takes that point's value. That moves the taps by 1e-9 or so, and to reproduce them is to
do the same.
"""

import numpy as np

from remezcli.model.arrays import NYQUIST, Array
from remezcli.model.problem import Points, Problem
from remezcli.model.series import Basis
from remezcli.solvers.exchange.interpolation.spectrum import Sampler, Spectrum, chebyshev_points

_SNAP = 1e-6  # the program's FSH: a sample this near a node takes that node's value
_MOST_HARM = 0.25  # of δ. In a long filter the step can do far more, and is then left out.


def with_snapped_samples(problem: Problem, series: Array, reference: Points, delta: float) -> Array:
    """Give the series as that step would leave it. `delta` is the weighted error on the reference."""
    basis = problem.basis
    if (problem.bands[0].low, problem.bands[-1].high) != (0, NYQUIST):  # the program then samples elsewhere
        return series
    polynomials = Basis(2 * basis.terms - 1, False)
    samples = np.arange(basis.terms) / polynomials.length
    x, nodes = -np.cos(2 * np.pi * samples), -np.cos(2 * np.pi * reference.frequency)
    nearest = np.minimum(np.searchsorted(nodes, x - _SNAP), len(nodes) - 1)
    snapped = (np.abs(nodes[nearest] - x) < _SNAP) & (basis.factor(samples) > 0)

    spectrum = Spectrum(basis)
    table = spectrum.table(series)
    there, here = (spectrum.interpolate(table, f) / basis.factor(f) for f in (reference.frequency[nearest], samples))
    change = np.where(snapped, there - here, 0.0)
    if not change.any() or np.abs(change * basis.factor(samples)).max() * problem.extent[1] > _MOST_HARM * delta:
        return series
    cosines = polynomials.series(np.fft.fftshift(np.fft.irfft(change, polynomials.length)))
    sampler, spectrum = Sampler(basis, basis.terms + 1), Spectrum(polynomials)
    values = spectrum.interpolate(spectrum.table(cosines), chebyshev_points(basis.terms + 1))
    moved: Array = series + sampler.series(sampler.factor * values)
    return moved
