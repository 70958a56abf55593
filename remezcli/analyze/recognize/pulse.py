"""Recognising a textbook pulse in taps, by fitting its formula to them. Times are in samples from the centre."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from remezcli.analyze.recognize.profile import Profile
from remezcli.analyze.recognize.rounding import rounding_step
from remezcli.model.arrays import Array
from remezcli.model.choices import PulseShape
from remezcli.model.pulses import gaussian, raised_cosine, root_raised_cosine
from remezcli.model.taps import Taps

_LENGTHS = range(5, 1 << 16)  # a Gaussian fits any fewer taps, and more would take seconds
_FEWEST_ROUNDED = 8  # taps: fewer fit three numbers, or fit to within their rounding, by chance
_HIGHEST_END = 0.5  # of the largest tap: a moving average is the top of a very wide Gaussian
_COARSEST = 1 / 30  # of the largest tap: in coarser steps than 6 bits give, most lowpass filters are alike
_CLOSE = 3e-5  # of the largest tap: any RMS misfit this small passes, for a formula whose 0/0 was dodged by a nudge
_ROUNDED = 0.36  # steps: rounding leaves an RMS misfit of 0.29
_BY_CHANCE = 10  # over the count of taps: about three standard deviations
_LEAST_ROLLOFF = 0.02  # with none, it is a truncated sinc: an ordinary lowpass. DVB-S2X's least is 0.05
_USUAL_BT = (0.5, 0.3, 0.25, 0.35, 0.4, 0.2, 1.0)  # Bluetooth's and GSM's first
_FIT_STEPS, _NUDGE = 20, 1e-6  # Gauss-Newton takes under ten from these starts; the nudge gives the derivatives


_COSINES: dict[PulseShape, Callable[..., Array]] = {
    "root-raised-cosine": root_raised_cosine,
    "raised-cosine": raised_cosine,
}


class FoundPulse(NamedTuple):
    """A Gaussian's taps fix only `bandwidth`, so its BT and symbol are a usual pair that fits, or else None."""

    kind: PulseShape
    samples_per_symbol: float | None
    span: float | None  # in symbols, from the first tap to the last
    rolloff: float | None = None
    bt: float | None = None
    bandwidth: float | None = None  # BT over the samples a symbol: the −3 dB point, in cycles per sample


class _PulseFit(NamedTuple):
    """Taps, as fractions of the largest. A formula's parameters are the samples a symbol, and then any of its own."""

    values: Array
    times: Array
    formula: Callable[..., Array]

    def residual(self, parameters: Array) -> Array:
        """Give each tap less the formula's, at the best scale."""
        shape = self.formula(self.times / parameters[0], *parameters[1:])
        residual: Array = self.values - shape * (shape @ self.values) / (shape @ shape or 1.0)
        return residual

    def rms(self, parameters: Array) -> float:
        return float(np.sqrt(np.mean(self.residual(parameters) ** 2)))

    def best(self, *starts: Iterable[float]) -> Array:
        """Run Gauss-Newton from the best mix of these starts, with each step cut short until it helps."""
        best: Array = min(np.array(list(product(*starts))), key=self.rms)
        for _ in range(_FIT_STEPS):
            residual, rms = self.residual(best), self.rms(best)
            slopes = [(self.residual(best * (1 + _NUDGE * unit)) - residual) / _NUDGE for unit in np.eye(len(best))]
            step = np.linalg.lstsq(np.transpose(slopes), -residual, rcond=None)[0]  # in logs, to stay positive
            tries = (best * np.exp(np.clip(step, -1, 1) / 2**halvings) for halvings in range(6))
            if (better := next((each for each in tries if self.rms(each) < rms), None)) is None:
                break
            best = better
        return best


def find_pulse(taps: Taps, profile: Profile) -> FoundPulse | None:
    """Find the pulse that real taps are to within their rounding. Its centre is on a tap, or halfway between two."""
    at_dc = profile.magnitude[0]
    # A root-raised cosine is 3 dB down at half the symbol rate, and a raised cosine 6 dB.
    cutoffs = np.concatenate([profile.crossings(at_dc * fraction)[:1] for fraction in (0.5**0.5, 0.5)])
    if profile.length not in _LENGTHS or at_dc < profile.magnitude.max() / 2 or not len(cutoffs):
        return None
    peak, (first, last) = int(np.abs(taps.values).argmax()), np.flatnonzero(taps.values)[[0, -1]]
    values = taps.values[first : last + 1] / taps.values[peak]
    if max(values[0], values[-1]) > _HIGHEST_END:
        return None
    places = np.arange(len(values))
    times = places - round(2 * np.average(places, weights=values**4)) / 2  # which an end's extra tap hardly moves
    step, length = rounding_step(taps) / abs(taps.values[peak]), len(taps.values) - 1
    shows_through_rounding = step <= _COARSEST and len(values) >= _FEWEST_ROUNDED
    allowed = max(_ROUNDED * step, _CLOSE) if shows_through_rounding else _CLOSE
    untruncated = values + np.sign(values) * step / 2  # a cast to integers takes off half a step, on average
    for each in (values, untruncated) if allowed > _CLOSE else (values,):
        fit = _PulseFit(each, times, partial(gaussian, bt=1.0))
        if pulse := _gaussian(fit, cutoffs[0], allowed, length) or _cosine(fit, cutoffs, allowed, length):
            return pulse
    return None


def _cosine(taps: _PulseFit, cutoffs: Array, allowed: float, length: int) -> FoundPulse | None:
    """Find the cosine pulse with the fewest digits that fits as well as any."""
    fits = {kind: taps._replace(formula=formula) for kind, formula in _COSINES.items()}
    bests = {kind: fit.best(0.5 / cutoffs, np.linspace(0.1, 0.9, 5)) for kind, fit in fits.items()}
    least = min(fit.rms(bests[kind]) for kind, fit in fits.items())
    if least > allowed or len(taps.values) < _FEWEST_ROUNDED:
        return None
    for digits, (kind, fit) in product(sorted(np.ndindex(8, 8), key=sum), fits.items()):
        samples, rolloff = parameters = np.array([round(*pair) for pair in zip(bests[kind], digits, strict=True)])
        if samples and fit.rms(parameters) <= _as_good(least, taps.values):
            is_possible = _LEAST_ROLLOFF <= rolloff <= 1 and 1 + rolloff <= samples <= length / 2 + 1
            if is_possible and _beats_a_windowed_sinc(fit, parameters, length):
                return FoundPulse(kind, float(samples), float(length / samples), float(rolloff))
            break
    return None


def _beats_a_windowed_sinc(fit: _PulseFit, parameters: Array, length: int) -> bool:
    """A tie goes to the pulse only if its figures are round ones: quarters of a sample, and roll-offs in 0.05s."""
    samples, rolloff = parameters
    own, rival = fit.rms(parameters), _as_a_windowed_sinc(fit, samples, length)
    if round(4 * samples, 6).is_integer() and round(20 * rolloff, 6).is_integer():
        return own <= _as_good(rival, fit.values)
    return _as_good(own, fit.values) < rival


def _as_good(least: float, values: Array) -> float:
    """Allow rounder parameters as much more misfit as fitting could have taken out of the rounding, by chance."""
    return max(least * (1 + _BY_CHANCE / len(values)), _CLOSE / 10)


def _gaussian(fit: _PulseFit, cutoff: float, allowed: float, length: int) -> FoundPulse | None:
    best = fit.best([1 / cutoff])
    if fit.rms(best) > allowed:
        return None
    as_good = _as_good(fit.rms(best), fit.values)
    pairs = [(bt, round(bt * best[0])) for bt in _USUAL_BT]
    pairs = [(bt, samples) for bt, samples in pairs if samples > 1 and fit.rms(np.array([samples / bt])) <= as_good]
    if not pairs:
        return FoundPulse("gaussian", None, None, bandwidth=float(1 / best[0]))
    bt, samples = min(pairs, key=lambda pair: length % pair[1] not in (0, pair[1] - 1))  # whole symbols first
    return FoundPulse("gaussian", samples, length / samples, bt=bt, bandwidth=bt / samples)


def _as_a_windowed_sinc(fit: _PulseFit, samples: float, length: int) -> float:
    """Find the least misfit of the usual windows. Rounding can hide a raised cosine's own window."""
    place = np.clip(2 * fit.times / length, -1, 1)
    windows: list[Callable[[float], Array]] = [
        lambda share: 1 - share * np.sin(np.pi / 2 * place) ** 2,  # rectangular, Hamming and Hann
        lambda share: np.cos(np.pi / 2 * place) ** 2 - 0.16 * share * np.sin(np.pi * place) ** 2,  # Blackman
        lambda share: np.i0(min(10 * share, 40) * np.sqrt(1 - place**2)),  # Kaiser
    ]
    sincs = [fit._replace(formula=lambda time, share, of=window: np.sinc(time) * of(share)) for window in windows]
    return min(sinc.rms(sinc.best([samples], np.linspace(0.1, 1, 4))) for sinc in sincs)
