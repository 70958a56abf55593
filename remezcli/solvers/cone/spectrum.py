"""The centred response of any taps, all round the unit circle, by FFT and local interpolation."""

import numpy as np

from remezcli.model.arrays import Array
from remezcli.solvers.exchange.interpolation.spectrum import OVERSAMPLING, REACH, Stencil


class CircleSpectrum:
    """Evaluates taps of one length. A table has the bins from −Nyquist to Nyquist, and `REACH` more at each end."""

    def __init__(self, length: int) -> None:
        self.length = length
        self.size = size = 1 << (max(OVERSAMPLING * length, 256) - 1).bit_length()
        self._bins = np.arange(-size // 2 - REACH, size // 2 + REACH + 1)
        self._half_sample = np.exp(-1j * np.pi / size * self._bins) if length % 2 == 0 else 1.0

    def table(self, taps: Array) -> Array:
        """Evaluate the response on every bin, with the middle tap's delay taken out."""
        middle = self.length // 2
        centred = np.concatenate([taps[middle:], np.zeros(self.size - self.length), taps[:middle]])
        table: Array = np.fft.fft(centred)[self._bins] * self._half_sample
        return table

    def stencil(self, frequencies: Array) -> Stencil:
        """Prepare to interpolate tables at these frequencies, in cycles per sample."""
        position = frequencies * self.size
        below = np.floor(position)
        fraction = np.minimum(position - below, 1 - 2.0**-53)  # just below DC, it would round to 1
        return Stencil.past(below.astype(np.intp) + self.size // 2, fraction)
