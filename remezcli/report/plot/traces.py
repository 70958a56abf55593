"""The curves that a plot draws, thinned to what a picture can show without losing a peak."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from remezcli.design.ideal import CannotHold, held_margin, ideal_filter
from remezcli.design.result import Design
from remezcli.measure.peaks import find_peaks
from remezcli.measure.response import Response, symmetry
from remezcli.model.problem import Array, Band, sample
from remezcli.solvers.loop import Iteration
from remezcli.spec import model, profiles
from remezcli.spec.expansion import expanded

_COLUMNS = 1500
_SAMPLES_PER_RIPPLE = 8
_MOST_ITERATES = 6

Trace = tuple[Array, Array]


def thinned(x: Array, y: Array) -> Trace:
    """The least and the greatest point of each column, in order."""
    if len(x) <= 4 * _COLUMNS:
        return x, y
    each = -(-len(x) // _COLUMNS)
    columns = np.pad(y, (0, -len(y) % each), mode="edge").reshape(-1, each)
    picks = np.stack([columns.argmin(axis=1), columns.argmax(axis=1)]) + each * np.arange(len(columns))
    kept = np.unique(np.minimum([0, *picks.ravel(), len(x) - 1], len(x) - 1))
    return x[kept], y[kept]


def decibels(amplitude: Array) -> Array:
    level: Array = 20 * np.log10(np.maximum(np.abs(amplitude), 1e-20))
    return level


class Traces:
    """Frequencies come out in the unit of `fs`."""

    def __init__(self, design: Design) -> None:
        self.design, self.spec = design, design.spec
        self.bands = expanded(design.spec, design.weighted_error or 1.0).bands
        self.response = self.response_of(design.coefficients)
        self.unquantized = self.response_of(design.unquantized) if design.quantization else None

    def response_of(self, taps: Array) -> Response:
        wanted = -1 if self.spec.antisymmetric else 1
        return Response(self.spec.sign * taps, wanted if symmetry(taps) == wanted else 0)

    def _along(self, response: Response, stretch: Band, shape: Callable[[Array, Array], Array]) -> Trace:
        low, high = stretch[:2]
        count = int((high - low) * max(_SAMPLES_PER_RIPPLE * response.length, 3000)) + 200
        peaks = find_peaks(response, [stretch])[0].frequency
        frequency = np.union1d(np.linspace(low, high, count)[int(callable(stretch.weight) and low == 0) :], peaks)
        return thinned(frequency * self.spec.fs, shape(frequency, response(frequency)))

    def magnitude(self, response: Response) -> Trace:
        """In dB, from DC to Nyquist."""
        edges = np.unique([0.0, *(edge / self.spec.fs for band in self.spec.bands[:50] for edge in band.edges), 0.5])
        pieces = [
            self._along(response, Band(low, high, 0.0, 1.0), lambda f, amplitude: decibels(amplitude))
            for low, high in pairwise(edges)
        ]
        return np.concatenate([x for x, _ in pieces]), np.concatenate([y for _, y in pieces])

    def departure(self, response: Response, band: model.Band) -> Trace:
        """In dB from the band's gain."""
        stretch = profiles.core_band(self.spec, band)
        return self._along(
            response, stretch, lambda f, amplitude: decibels(amplitude) - decibels(sample(stretch.gain, f))
        )

    def _weighing(self, band: model.Band) -> Callable[[Array, Array], Array]:
        """A held band's error is scaled so that its limit stands at the error of the others."""
        stretch = profiles.core_band(self.spec, band)
        scale = self.design.weighted_error if self.spec.holds_limits and not band.weight else 1.0
        return lambda f, amplitude: scale * sample(stretch.weight, f) * (amplitude - sample(stretch.gain, f))

    def error(self, response: Response, band: model.Band) -> Trace:
        return self._along(response, profiles.core_band(self.spec, band), self._weighing(band))

    def errors_at(self, response: Response, frequencies: Array) -> Array:
        errors, slack = np.full(len(frequencies), np.nan), 1e-12 * self.spec.fs
        for band in self.bands:
            inside = (band.edges[0] - slack <= frequencies) & (frequencies <= band.edges[1] + slack)
            at = frequencies[inside] / self.spec.fs
            errors[inside] = self._weighing(band)(at, response(at))
        return errors

    def limits(self, band: model.Band) -> tuple[Array, Array, Array]:
        """Frequencies, the size of the gain at each, and the deviation allowed."""
        assert band.limit is not None
        low, high = band.edges
        frequency = np.union1d(np.linspace(low or 1e-9 * high, high, 200), band.knots) / self.spec.fs
        emphasis = sample(profiles.emphasis(self.spec, band, band.limit.relative), frequency)
        gain = np.abs(sample(profiles.gain(self.spec, band), frequency))
        return frequency * self.spec.fs, gain, band.limit.deviation / emphasis

    def iterates(self) -> Iterator[tuple[int, Response]]:
        """The first few iterations' filters and the last, by running the design again. Some kinds have none."""
        design, spec = self.design, self.spec
        if not design.iterations or spec.phase == "minimum":
            return
        kept: list[Array] = []

        def watch(iteration: Iteration, series: Callable[[], Array]) -> None:
            kept.append(series() if len(kept) < _MOST_ITERATES - 1 else np.zeros(0))

        try:
            ideal_filter(spec, design.taps, held_margin(spec), watch)
        except CannotHold:
            return
        basis = spec.basis(design.taps)
        for number, series in enumerate(kept[: min(len(design.iterations), _MOST_ITERATES) - 1], 1):
            if len(series) == basis.terms and np.isfinite(series).all():
                yield number, self.response_of(spec.sign * basis.taps(series))
        yield len(design.iterations), self.unquantized or self.response
