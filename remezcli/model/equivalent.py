"""Facts about a chain of stages, from their taps alone."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from math import cos, gcd, pi, prod
from typing import NamedTuple

import numpy as np

from remezcli.model.arrays import Array, in_phases
from remezcli.model.chain import (
    Stage,
    at_whole_samples,
    equivalent_spreads,
    in_phases_with_ends,
    is_series,
    stages_after,
    terms_of,
)
from remezcli.model.taps import Taps, with_zeros_between

_FINEST, _COARSEST = 256, 16  # FFT bins for each tap of a phase, which bound a gain to 0.002% and to 0.5%
_QUICK_BINS = 1 << 18
_MOST_SUMMED_DIRECTLY = 256  # taps in the shorter of two filters: past this, FFTs convolve them sooner
_ROUNDING = 1e-14  # of the sum of |taps|: a product of symmetric stages is no further from symmetry than this


class ErrorPath(NamedTuple):
    """What the stages between one signal and the output do to an error in that signal."""

    peak_gain: float
    power_gain: float  # of white noise
    dc_gain: float


class _Spaced(NamedTuple):
    """Taps that lie `step` samples apart."""

    taps: Array
    step: int

    @property
    def dense(self) -> Array:
        return with_zeros_between(self.taps, self.step)

    def convolved(self, other: _Spaced) -> _Spaced:
        step = gcd(self.step, other.step)
        few, many = sorted(
            (each._replace(step=each.step // step) for each in (self, other)), key=lambda each: len(each.taps)
        )
        length = 1 + sum((len(each.taps) - 1) * each.step for each in (few, many))
        if len(few.taps) > _MOST_SUMMED_DIRECTLY:
            size = 1 << length.bit_length()
            return _Spaced(np.fft.irfft(np.fft.rfft(few.dense, size) * np.fft.rfft(many.dense, size))[:length], step)
        product = np.zeros(length)
        for index, tap in enumerate(few.taps):
            product[index * few.step :: many.step][: len(many.taps)] += tap * many.taps
        return _Spaced(product, step)


def propagated(stages: Sequence[Stage], responses: Iterable[Array], frequencies: Array) -> Array:
    """Give a network's complex response from those of its stages, at frequencies in cycles per sample."""
    signals: list[Array] = [np.ones(1)]
    for terms, response in zip(terms_of(stages), responses, strict=True):
        delayed = (
            sign * signals[source] * (np.exp(-2j * pi * delay * frequencies) if delay else 1)
            for source, delay, sign in terms
        )
        signals.append(response * sum(delayed))
    return signals[-1]


def equivalent_filter(stages: Sequence[Stage]) -> Taps:
    """Return the one filter that does what the chain does, at the input rate times every whole-number `up`.

    The gain that makes good each `up` is taken out, so a passband that keeps the signal's amplitude is at 1. No one
    filter does what an interpolated stage does, so that is taken `at_whole_samples`.
    """
    stages = at_whole_samples(stages)
    if len(stages) == 1 and is_series(stages):
        return stages[0].taps.spread_out().at_unit_gain()
    each = [
        _Spaced(stage.coefficients / stage.up, step)
        for stage, step in zip(stages, equivalent_spreads(stages), strict=True)
    ]
    if is_series(stages):  # the most spread first, which keeps all but the last product short
        taps = reduce(_Spaced.convolved, sorted(each, key=lambda spaced: -spaced.step)).dense
    else:
        signals = [_Spaced(np.ones(1), 1)]
        for own, terms in zip(each, terms_of(stages), strict=True):
            total = np.zeros(max((len(signals[term.source].dense) + term.delay for term in terms), default=1))
            for source, delay, sign in terms:
                total[delay:][: len(signals[source].dense)] += sign * signals[source].dense
            signals.append(own.convolved(_Spaced(total, 1)))
        taps = signals[-1].dense
    if np.abs(taps - taps[::-1]).max() <= _ROUNDING * np.abs(taps).sum():
        taps = (taps + taps[::-1]) / 2
    return Taps(taps)


def peak_gain(taps: Array, up: int) -> float:
    """Return the largest output that an input within ±1 can give: the largest sum of |taps| in any one phase.

    With complex taps, that is of either part of the output, while each part of the input is within ±1.
    """
    return float(in_phases(np.abs(taps.real) + np.abs(taps.imag), up).sum(axis=1).max())


def peak_gains(stages: Sequence[Stage]) -> list[float]:
    """Return the largest output of each stage that the chain's input can cause, while it stays within ±1."""
    return [_peak_gain_of(stages[:count]) for count in range(1, len(stages) + 1)]


def _peak_gain_of(stages: Sequence[Stage]) -> float:
    """Find the last stage's peak gain. An interpolated one's is that of some phase, as a line lies between its ends."""
    *before, last = stages
    if not last.ratio:
        return peak_gain(*_as_one(stages))
    taps, up = _as_one(before) if before else (np.ones(1), 1)
    # A phase's taps meet every `down`-th tap of the stages before it, so it filters each of these columns.
    columns = in_phases(taps, prod(stage.down for stage in before)).T
    size = len(columns) + last.history
    spectra = np.fft.rfft(columns, size, axis=0)
    phases = np.fft.rfft(in_phases_with_ends(last.coefficients, last.phases)[:-1], size)
    return max(peak_gain(np.fft.irfft(spectra * each[:, None], size, axis=0).ravel(), up) for each in phases)


def tone_gains(stages: Sequence[Stage]) -> list[float]:
    """Bound the output of each stage but the last, for any tone that is within ±1 at the chain's input and output."""
    *inner, whole = (_as_one(stages[:count]) for count in range(1, len(stages) + 1))
    oversampling = min(max(_QUICK_BINS // len(whole[0]), _COARSEST), _FINEST)
    size = 1 << (oversampling * len(whole[0]) // whole[1]).bit_length()

    def gains(taps: Array, up: int) -> Array:
        """Give a tone's largest output at each frequency: that of the phase with the most gain there."""
        largest: Array = np.abs(np.fft.rfft(in_phases(taps, up), size)).max(axis=0)
        return largest

    loudest_input = 1 / np.maximum(gains(*whole), 1)
    # Between bins, a trigonometric polynomial falls from its peak no faster than a cosine does.
    between_bins = 1 / cos(pi / (2 * oversampling))
    return [min(between_bins * float((loudest_input * gains(*each)).max()), peak_gain(*each)) for each in inner]


def paths_to_the_output(stages: Sequence[Stage]) -> list[ErrorPath]:
    """Describe the way from each stage's output to the chain's."""
    paths = []
    for signal in range(1, len(stages)):
        rest = stages_after(stages, signal)
        taps, up = _as_one(rest)
        peak = _peak_gain_of(rest) if rest[-1].ratio else peak_gain(taps, up)
        paths.append(ErrorPath(peak, float(np.square(taps).sum()) / up, float(taps.sum()) / up))
    return [*paths, ErrorPath(1.0, 1.0, 1.0)]


def _as_one(stages: Sequence[Stage]) -> tuple[Array, int]:
    up = prod(stage.up for stage in at_whole_samples(stages))
    return up * equivalent_filter(stages).values, up
