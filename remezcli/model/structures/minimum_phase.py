"""The minimum-phase filter."""

from collections.abc import Sequence

import numpy as np

from remezcli.model.arrays import Array
from remezcli.model.evidence import Scope
from remezcli.model.gains import Edges
from remezcli.model.notes import Fault
from remezcli.model.structures.base import LengthClass, Objection, Structure
from remezcli.model.symmetry import Symmetry
from remezcli.model.taps import Taps

_OVERSAMPLING = 16  # FFT bins a tap
_BIAS = 0.01  # of the least delay: about what zeros on the unit circle take off it, at that oversampling
_QUIETEST = 1e-12  # of the largest magnitude: stands for an exact zero under the logarithm
# The delay to spare, as a share of the way from minimum to maximum phase. Linear phase is half of the way.
_SPARE_IN_FLOATS = 0.05
_SPARE_IN_INTEGERS = 0.4  # coarse rounding moves the stopband's zeros to both sides of the circle
_SPARE_SAMPLES = 0.5  # where all the zeros are on the circle, the way has no length
_REVERSED = 0.9  # of the way
_SURE_SIGN = 4  # LSBs: the search for integers can take a smaller tap across zero


class MinimumPhase(Structure):
    """Taps with no symmetry and every zero inside the unit circle, which gives their magnitude the least delay."""

    title = "a minimum-phase filter"
    symmetry = Symmetry.NONE
    magnitude_only = True
    length_classes = (LengthClass(1, 0),)
    scope = Scope.ALL  # any filter has the magnitude of a minimum-phase one of its length

    def least_length(self, parity: int, exact_at: Sequence[float]) -> int:
        """Find the least length of this parity (1 for odd) that has a pair of zeros for each exact point."""
        least = 1 + 2 * len(exact_at)  # a null takes a pair of zeros
        return least + (least + parity) % 2

    def objection_to(self, edges: Edges, gains: Array, fs: float) -> Objection | None:
        """Refuse a negative gain."""
        if gains.min() < 0:
            return Objection("gain", f"{self.title} has only a magnitude. Give a gain of 0 or more")
        return None

    def faults(self, taps: Taps) -> list[Fault]:
        """Compare the taps' mean delay with the least that their magnitude allows.

        Finding the zeros would cost O(n³), and those on the circle fall to either side of it with rounding.
        """
        if not taps.values.any():
            return []
        values = taps.values if taps.lsb else np.trim_zeros(taps.values, "b")
        delay, least = mean_and_least_delay(values)
        way = max(len(values) - 1 - 2 * least, 0.0)
        spare = _SPARE_IN_INTEGERS if taps.lsb else _SPARE_IN_FLOATS
        if delay - least <= spare * way + _BIAS * least + _SPARE_SAMPLES:
            return []
        text = (
            f"the taps do not have minimum phase: they delay by {delay:.1f} samples on average, and taps of the "
            f"same magnitude response can do with {least:.1f}"
        )
        if delay - least > _REVERSED * way:
            text += ". They have maximum phase, as if stored time-reversed: reverse them"
        return [Fault(text)]

    def is_negated(self, taps: Taps) -> bool:
        """Tell whether the taps are the negative of a minimum-phase filter.

        Minimum-phase taps have one sign at DC, at Nyquist and in their first tap. Read it where it is clear.
        """
        values = taps.values
        louder_end = max(values.sum(), values[::2].sum() - values[1::2].sum(), key=abs)
        if abs(louder_end) > np.linalg.norm(values) / 2:  # half of the root mean square of the gain
            return bool(louder_end < 0)
        return bool((np.trim_zeros(values)[:1] < -_SURE_SIGN * taps.lsb).any())


def mean_and_least_delay(taps: Array) -> tuple[float, float]:
    """Give the taps' mean delay in samples, and that of the minimum-phase taps with their magnitude."""
    return _mean_delay(taps), _mean_delay(_with_minimum_phase(taps))


def _mean_delay(taps: Array) -> float:
    """Find the centre of the taps' energy, which is their group delay averaged with |H|² as its weight."""
    energy = np.square(taps / np.abs(taps).max())
    return float((np.arange(len(taps)) * energy).sum() / energy.sum())


def _with_minimum_phase(taps: Array) -> Array:
    """Estimate the minimum-phase taps of the same magnitude, by folding the real cepstrum."""
    size = 1 << max(12, (_OVERSAMPLING * len(taps) - 1).bit_length())
    # The bins are shifted by a half, so that none falls on a zero at DC, at Nyquist or at a simple fraction.
    shift = np.exp(-1j * np.pi * np.arange(size) / size)
    magnitude = np.abs(np.fft.fft(taps * shift[: len(taps)], size))
    cepstrum = np.fft.ifft(np.log(np.maximum(magnitude / magnitude.max(), _QUIETEST)))
    cepstrum[1 : size // 2] *= 2
    cepstrum[size // 2 :] = 0
    return np.abs(np.fft.ifft(np.exp(np.fft.fft(cepstrum)))[: len(taps)])  # the shift leaves each tap's size alone
